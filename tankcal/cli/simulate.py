"""`tankcal simulate`: a virtual survey with its true table, and what to expect of such a survey."""

import json
import textwrap
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import typer

from tankcal.cli.progress import showing_progress
from tankcal.model.errors import InputError
from tankcal.model.messages import Message

_OF_THE_COMMAND = ("out", "no_plan", "as_json")
_WIDTH, _INDENT = 118, 16


def _option(help_: str, metavar: str = "NUMBER", *names: str) -> Any:
    return typer.Option(*names, help=help_, metavar=metavar, show_default=False)


def command(
    out: Annotated[
        Path | None, _option("Keep the survey: a new or empty folder, or an earlier simulation.", "FOLDER")
    ] = None,
    seed: Annotated[int | None, _option("Chooses the tank and the noise. Default 0.", "N")] = None,
    id: Annotated[str | None, _option("The tank's name in the survey.", "TEXT")] = None,
    shape: Annotated[str | None, _option("vertical (default) or horizontal.", "WORD")] = None,
    nominal_m3: Annotated[float | None, _option("Default 2000, or 25 if horizontal.")] = None,
    diameter_mm: Annotated[float | None, _option("Inner diameter. Default: as is usual for the volume.")] = None,
    height_mm: Annotated[float | None, _option("Height of a vertical shell.")] = None,
    length_mm: Annotated[float | None, _option("Length of a horizontal shell, without its heads.")] = None,
    joints: Annotated[str | None, _option("butt, or lapped: telescopic or alternating.", "WORD")] = None,
    roughness: Annotated[float | None, _option("Scales ovality, waves and dents: 0 is perfect. Default 1.")] = None,
    lean_percent: Annotated[float | None, _option("Lean of a vertical tank, 0 to 3.")] = None,
    lean: Annotated[str | None, _option("rigid (seams and bottom tilt too) or sheared.", "WORD")] = None,
    bottom: Annotated[str | None, _option("cone-up, cone-down or flat.", "WORD")] = None,
    bottom_slope_percent: Annotated[float | None, _option("Slope of the bottom's cone.")] = None,
    roof: Annotated[str | None, _option("cone, dome, open or floating.", "WORD")] = None,
    slope_percent: Annotated[float | None, _option("Slope of a horizontal tank.")] = None,
    heads: Annotated[
        str | None, _option("Each flat, spherical, elliptical, conical, truncated-cone or torispherical.", "LOW,HIGH")
    ] = None,
    head_depths_mm: Annotated[str | None, _option("Depths of the two heads.", "LOW,HIGH")] = None,
    wall_temperature_c: Annotated[float | None, _option("The wall's temperature during the survey.")] = None,
    stored_density_kg_m3: Annotated[float | None, _option("Density of the product.")] = None,
    fill_level_mm: Annotated[float | None, _option("What the tank holds while surveyed from outside.")] = None,
    clutter: Annotated[str | None, _option("Only these things, or none. Default: all but a sump.", "A,B")] = None,
    without: Annotated[str | None, _option("Things to leave out, such as column,puddle,stairs.", "A,B")] = None,
    declare_manhole: Annotated[bool, _option("Declare its neck as deadwood.", "", "--declare-manhole")] = False,
    method: Annotated[
        str | None, _option("scan (default), total-station, traverse; tape, doses or dimensions.", "WORD")
    ] = None,
    source: Annotated[str | None, _option("Of doses: measures (default) or meter.", "WORD")] = None,
    liquid: Annotated[str | None, _option("Of doses: water (default) or product.", "WORD")] = None,
    side: Annotated[str | None, _option("inside (default) or outside.", "WORD")] = None,
    stations: Annotated[int | None, _option("How many stations, evenly spread.", "N")] = None,
    station: Annotated[
        list[str] | None, _option("A station, in metres from the middle of the bottom or axis. Repeat it.", "X,Y,Z")
    ] = None,
    off_centre: Annotated[float | None, _option("Inside stations' distance from the axis, in radii.")] = None,
    points: Annotated[int | None, _option("Points in all. Default 1000000, or 1200 sightings.", "N")] = None,
    sections: Annotated[int | None, _option("Vertical sections that a total station sights.", "N")] = None,
    heights_per_course: Annotated[int | None, _option("Sightings of a course in a section. Default 3.", "N")] = None,
    range_noise_mm: Annotated[float | None, _option("Standard deviation. Default 2; total station 1.")] = None,
    angle_noise_arcsec: Annotated[float | None, _option("Standard deviation. Default 2.")] = None,
    range_constant_mm: Annotated[float | None, _option("What the ranges lack. Default 0.")] = None,
    wrong_shots: Annotated[int | None, _option("Sightings that fall short. Default 6; traverse 0.", "N")] = None,
    two_faces: Annotated[bool, _option("Read the traverse on both faces.", "", "--two-faces")] = False,
    blunder_mm: Annotated[float | None, _option("An error in the length of one leg of the traverse.")] = None,
    uncertainty: Annotated[
        list[str] | None, _option("A stated uncertainty, k = 2, such as datum_mm=1. Repeat it.", "KEY=NUMBER")
    ] = None,
    hidden_errors: Annotated[bool, _option("Let the stated inputs err by it.", "", "--hidden-errors")] = False,
    format: Annotated[str | None, _option("laz (default), las, e57, ptx or csv.", "WORD")] = None,
    frame: Annotated[str | None, _option("registered (default), merged, unregistered or utm.", "WORD")] = None,
    offset_m: Annotated[str | None, _option("The coordinates of the tank.", "X,Y,Z")] = None,
    heading_deg: Annotated[float | None, _option("Turns the whole site clockwise.")] = None,
    classes: Annotated[bool, _option("Keep each point's true class in LAS user_data.", "", "--classes")] = False,
    no_plan: Annotated[bool, _option("Only write the survey, without calibrating it.", "", "--no-plan")] = False,
    as_json: Annotated[bool, _option("Print the truth and what to expect as JSON.", "", "--json")] = False,
) -> None:
    """Survey a virtual tank, and say what to expect of a real one. The survey comes with its true table.

    What is not given is drawn from the seed, or chosen to suit the tank. Without --out, nothing is kept.
    """
    given = {name: value for name, value in locals().items() if value is not None and name not in _OF_THE_COMMAND}
    from tankcal.simulation import simulate

    if no_plan and not out:
        raise InputError(
            Message("with neither a plan nor a folder there is nothing to do"), Message("add --out"), place="--no-plan"
        )
    with TemporaryDirectory(prefix="tankcal-") as scratch, showing_progress() as progress:
        try:
            folder = simulate(out or Path(scratch, "survey"), progress=progress, **_fields(given))
        except InputError as refusal:
            if refusal.place and not refusal.file:
                refusal.place = "--station" if station and refusal.place == "stations" else _flag(refusal.place)
            raise
        facts = json.loads((folder / "truth.json").read_text(encoding="utf-8"))
        if not no_plan:
            from tankcal.simulation.planning import expectation

            facts["expected"] = expectation(folder, progress=progress)
    typer.echo(json.dumps(facts, indent=1) if as_json else _summary(out, facts))


def _flag(field: str) -> str:
    return "--" + field.replace("_", "-")


def _fields(given: dict[str, Any]) -> dict[str, Any]:
    """Turns the options that hold lists into a scenario's fields."""
    fields = dict(given)
    for name in given.keys() & {"heads", "clutter", "without"}:
        fields[name] = [word for word in given[name].lower().replace(",", " ").split() if word != "none"]
    for name in given.keys() & {"head_depths_mm", "offset_m"}:
        fields[name] = _numbers(name, given[name], 3 if name == "offset_m" else 2)
    if listed := fields.pop("station", None):
        if "stations" in given:
            raise InputError(
                Message("the stations are both counted and listed"), Message("remove --stations"), place="stations"
            )
        fields["stations"] = [_numbers("station", text, 3) for text in listed]
    if stated := fields.pop("uncertainty", None):
        pairs = [text.partition("=") for text in stated]
        fields["uncertainty"] = {key.strip(): _numbers("uncertainty", value, 1)[0] for key, _, value in pairs}
    return fields


def _numbers(name: str, text: str, count: int) -> list[float]:
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != count:
        wanted = "KEY=NUMBER" if count == 1 else f"{count} numbers between commas"
        raise InputError(
            Message("{text!r} cannot be read", text=text),
            Message("give {wanted}, with decimal points", wanted=wanted),
            place=name,
        )
    return numbers


def _summary(out: Path | None, facts: dict[str, Any]) -> str:
    lying = "heads" in facts
    size = f"{2 * facts['radius_m']:.2f} m across, {facts['length_m']:.2f} m {'long' if lying else 'high'}"
    if lying:
        form = f"slope {facts['slope']:.2%}, heads {' and '.join(head['shape'] for head in facts['heads'])}"
    else:
        form = f"lean {facts['tilt']:.2%}, bottom {facts['bottom']}, roof {facts['roof']}"
    rows = {
        "Simulated tank": f"{size}, {form}".replace("%", " %"),
        "True capacity": f"{sum(facts['volumes_at_top_m3'].values()):.3f} m³ at {facts['top_level_mm']} mm",
        "Stations": "; ".join(",".join(f"{value:g}" for value in each) for each in facts["stations_on_site_m"]),
        "Out of sight": ", ".join(
            f"{share:g} % of the {part.replace('_', ' ')}" for part, share in facts["unseen_percent"].items()
        ),
    }
    lines = [*rows.items(), *(_expected(facts["expected"]) if "expected" in facts else ())]
    wrapped = [
        textwrap.fill(text, _WIDTH, initial_indent=name.ljust(_INDENT), subsequent_indent=" " * _INDENT)
        for name, text in lines
        if text
    ]
    written = [f"{'Written':<{_INDENT}}{out}: {', '.join([*facts['files'], 'truth.json'])}"] if out else []
    return "\n".join([*wrapped, *written])


def _expected(plan: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if "levels" in plan:
        gaps = (f"{part['percent']:.1f} % of the {name}" for name, part in plan["unseen"].items())
        yield "Far from points", ", ".join(gaps).replace("_", " ")
        limit = f"(k = 2; limit {plan['limit_percent']:g} %)"
        seen = f"; {plan['with_all_seen_percent']:.3f} % if all were seen" if plan["unseen"] else ""
        yield "Uncertainty", f"{plan['uncertainty_percent']:.3f} % of the capacity {limit}{seen}"
        for row in plan["levels"]:
            volume = f"{row['volume_m3']:,.3f} ± {row['uncertainty_m3']:.3f} m³"
            yield "", f"{volume} at {row['level_mm']:.0f} mm; this simulation erred by {row['error_m3']:+.3f}"
        largest = (f"{name} {share:.0f} %" for name, share in list(plan["variance_percent"].items())[:3])
        yield "Of its variance", ", ".join(largest).replace("_", " ")
    yield "Verdict", f"Such a survey {'will do' if plan['will_do'] else 'will not do'}."
    yield from (("", reason) for reason in plan["reasons"])
    if plan.get("with_all_seen_percent", 0) > plan.get("limit_percent", 0) and plan["unseen"]:
        yield "", "Seeing more of the tank will not be enough: the largest inputs must be known better."
