"""`tankcal info`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tankcal.cli.flags import (
    JSON,
    option_name,
)
from tankcal.cli.progress import showing_progress
from tankcal.cli.terminal import Terminal, speaking
from tankcal.documents.language import Language
from tankcal.model.errors import InputError, refusal
from tankcal.model.messages import Message, verbatim

if TYPE_CHECKING:
    from tankcal.drafting.description import Description
    from tankcal.model.keys.reading import ReadingKeys

_MOST_STATIONS = 12
_ROW_LETTERS = 10


@speaking(JSON)
def command(
    terminal: Terminal,
    file: Annotated[Path, typer.Argument(help="A point cloud, a table of points or a dump.", readable=False)],
    units: Annotated[str | None, typer.Option(help="m, cm, mm, ft, us-ft or in, in place of the file's.")] = None,
    height_units: Annotated[str | None, typer.Option(help="The same for heights, where they differ.")] = None,
    up: Annotated[str | None, typer.Option(help="The axis that points up, as in y or -z.")] = None,
    columns: Annotated[str | None, typer.Option(help="The columns in order, as in label,y,x,z.")] = None,
    crs: Annotated[str | None, typer.Option(help="The coordinate system, as in EPSG:32635.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: a point or a comma.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The text's encoding, as in windows-1251.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The workbook's sheet.")] = None,
) -> None:
    """Show a file's points, bounds in metres, units and stations.

    The options are the keys of a survey's [[scan]], so they can be tried here first.
    """
    from dataclasses import asdict

    from tankcal.drafting.description import describe_file

    typed = {"units": units, "height_units": height_units, "up": up, "columns": columns, "crs": crs}
    typed |= {"decimal": decimal, "encoding": encoding, "sheet": sheet}
    keys = _reading_keys(typed)
    try:
        with showing_progress(terminal) as progress:
            about = describe_file(file, keys, progress)
    except InputError as error:
        error.file = error.file or file
        if "[[scan]]" in error.remedy and (key := re.search(rf"`?({'|'.join(typed)})(`| =)", error.remedy)):
            error.remedy = Message("clouds.info-as-option", first=error.remedy, option=option_name(key[1]))
        raise
    terminal.warn(about.warnings)
    terminal.lines(_lines(file, about, terminal.say), asdict(about))


def _reading_keys(typed: Mapping[str, str | None]) -> "ReadingKeys":
    from pydantic import ValidationError

    from tankcal.model.keys.reading import ReadingKeys

    try:
        return ReadingKeys.model_validate({key: value for key, value in typed.items() if value is not None})
    except ValidationError as failure:
        error = failure.errors()[0]
        option, own = option_name(str(error["loc"][0])), error.get("ctx", {}).get("error")
        if isinstance(own, InputError):
            raise InputError(own.cause, own.remedy, place=option) from None
        rule = verbatim(error["msg"].replace("Input should", "it should"))
        raise refusal("clouds.info-wrong-option", place=option, remedy=rule, text=error["input"]) from None


def _lines(file: Path, about: "Description", say: Language) -> Iterator[str]:
    units = about.units
    if units and units != about.height_units:
        units = say("clouds.info-units", plan=units, height=about.height_units)
    counts = {**about.left_out, **about.dump, "scans": about.scans if about.scans > 1 else 0, "labels": about.labels}
    facts = {"format": about.format, "points": say.formatted(about.points, ",")}
    facts |= {key: say.formatted(count, ",") for key, count in counts.items() if count}
    facts |= {key: text for key, text in (("read_in", units), ("crs", about.crs)) if text}
    yield str(file)
    width = max(len(_heading(key, say)) for key in facts)
    yield from (f"  {_heading(key, say):{width}}  {text}" for key, text in facts.items())
    if about.min_m and about.max_m:
        yield ""
        yield f"  {'':{_ROW_LETTERS}}" + "".join(f"{say('clouds.info-axis', axis=axis):>16}" for axis in "xyz")
        yield _row(say, "least", about.min_m)
        yield _row(say, "greatest", about.max_m)
        yield _row(say, "extent", [high - low for low, high in zip(about.min_m, about.max_m, strict=True)])
    yield from (_row(say, "station", station) for station in about.stations_m[:_MOST_STATIONS])
    if hidden := len(about.stations_m[_MOST_STATIONS:]):
        yield f"  {say('clouds.info-more-stations', hidden=hidden)}"


def _heading(key: str, say: Language) -> str:
    return say(f"clouds.info-{key.replace('_', '-')}")


def _row(say: Language, key: str, values: Sequence[float]) -> str:
    return f"  {_heading(key, say):{_ROW_LETTERS}}" + "".join(say.formatted(value, "16.4f") for value in values)
