"""`tankcal info`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tankcal.cli.progress import showing_progress
from tankcal.model.errors import InputError
from tankcal.model.messages import Message

if TYPE_CHECKING:
    from tankcal.drafting.description import Description
    from tankcal.model.keys.reading import ReadingKeys

_MOST_STATIONS = 12


def command(
    file: Annotated[Path, typer.Argument(help="A point cloud, a table of points or a dump.", readable=False)],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON value.")] = False,
    units: Annotated[str | None, typer.Option(help="m, cm, mm, ft, us-ft or in, in place of the file's.")] = None,
    height_units: Annotated[str | None, typer.Option(help="The same for heights, where they differ.")] = None,
    columns: Annotated[str | None, typer.Option(help="The columns in order, as in label,y,x,z.")] = None,
    crs: Annotated[str | None, typer.Option(help="The coordinate system, as in EPSG:32635.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: a point or a comma.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The text's encoding, as in windows-1251.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The workbook's sheet.")] = None,
) -> None:
    """Show a file's points, bounds in metres, units and stations.

    The options are the keys of a survey's [[scan]], so they can be tried here first.
    """
    import json
    from dataclasses import asdict

    from tankcal.drafting.description import describe_file

    typed = {"units": units, "height_units": height_units, "columns": columns, "crs": crs}
    typed |= {"decimal": decimal, "encoding": encoding, "sheet": sheet}
    keys = _reading_keys(typed)
    try:
        with showing_progress() as progress:
            found = describe_file(file, keys, progress)
    except InputError as refusal:
        refusal.file = refusal.file or file
        if "[[scan]]" in refusal.remedy and (key := re.search(rf"`?({'|'.join(typed)})(`| =)", refusal.remedy)):
            refusal.remedy += f" (for this command, --{key[1].replace('_', '-')})"
        raise
    for warning in found.warnings:
        typer.echo(f"Warning: {warning.message}", err=True)
    typer.echo(json.dumps(asdict(found), allow_nan=False) if as_json else "\n".join(_lines(file, found)))


def _reading_keys(typed: Mapping[str, str | None]) -> "ReadingKeys":
    from pydantic import ValidationError

    from tankcal.model.keys.reading import ReadingKeys

    try:
        return ReadingKeys.model_validate({key: value for key, value in typed.items() if value is not None})
    except ValidationError as failure:
        error = failure.errors()[0]
        option, own = f"--{str(error['loc'][0]).replace('_', '-')}", error.get("ctx", {}).get("error")
        if isinstance(own, InputError):
            raise InputError(own.cause, own.remedy, place=option) from None
        rule = error["msg"].replace("Input should", "it should")
        raise InputError(Message("{input!r:.60} cannot be right", input=error["input"]), rule, place=option) from None


def _lines(file: Path, found: "Description") -> Iterator[str]:
    facts = {"format": found.format, "points": f"{found.points:,}"}
    facts |= {name.replace("_", " "): f"{count:,}" for name, count in found.dump.items() if count}
    if found.scans > 1:
        facts["scans"] = str(found.scans)
    if found.labels:
        facts["different names"] = f"{found.labels:,}"
    if found.units:
        same = found.units == found.height_units
        facts["read in"] = found.units if same else f"{found.units}, heights in {found.height_units}"
    if found.crs:
        facts["coordinate system"] = found.crs
    yield str(file)
    width = max(map(len, facts))
    yield from (f"  {name:{width}}  {value}" for name, value in facts.items())
    if found.min_m and found.max_m:
        yield f"\n  {'':10}{'x, m':>16}{'y, m':>16}{'z, m':>16}"
        yield _row("least", found.min_m)
        yield _row("greatest", found.max_m)
        yield _row("extent", [high - low for low, high in zip(found.min_m, found.max_m, strict=True)])
    yield from (_row("station", station) for station in found.stations_m[:_MOST_STATIONS])
    if hidden := len(found.stations_m[_MOST_STATIONS:]):
        yield f"  {hidden} more stations are listed by --json."


def _row(name: str, values: Sequence[float]) -> str:
    return f"  {name:10}" + "".join(f"{value:16.4f}" for value in values)
