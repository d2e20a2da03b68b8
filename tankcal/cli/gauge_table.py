"""`tankcal gauge-table`."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated

import typer

from tankcal.cli.flags import (
    ResultArgument,
)
from tankcal.cli.terminal import Terminal, finish, speaking
from tankcal.model.errors import refusal
from tankcal.model.messages import Message, joined


@speaking("Print the points and their error as JSON.")
def command(
    terminal: Terminal,
    result: ResultArgument,
    out: Annotated[Path | None, typer.Option(help="The file to write.  [default: print it]", readable=False)] = None,
    points: Annotated[
        int | None, typer.Option(min=2, help="As many as the gauge holds, placed to make the worst error least.")
    ] = None,
    level_unit: Annotated[str, typer.Option(metavar="mm|cm|m|in|ft|ft-in", help="ft-in is two columns.")] = "mm",
    volume_unit: Annotated[
        str, typer.Option(metavar="m3|l|bbl|us-gal|imp-gal|ft3", help="A barrel is 42 US gallons.")
    ] = "m3",
    step_mm: Annotated[
        float | None, typer.Option(help="Between rows, or between the levels that --points may choose.")
    ] = None,
    step_in: Annotated[float | None, typer.Option(help="The same, in inches.")] = None,
    decimals: Annotated[
        int | None, typer.Option(min=0, max=9, help="Of the volumes.  [default: to the litre, or finer]")
    ] = None,
    separator: Annotated[
        str | None,
        typer.Option(
            metavar="comma|semicolon|tab|space", help="Between columns.  [default: comma, unless that is the mark]"
        ),
    ] = None,
    decimal_mark: Annotated[str, typer.Option(metavar="point|comma", help="Of every number.")] = "point",
    header: Annotated[bool, typer.Option(help="A line with the columns' names.")] = True,
    remarks: Annotated[bool, typer.Option(help="Lines that start with #: the tank, fingerprint and error.")] = True,
    crlf: Annotated[bool, typer.Option("--crlf", help="End lines as Windows does.")] = False,
) -> None:
    """Write a result's table as text for a level gauge."""
    from tankcal.documents.content.facts import Facts
    from tankcal.documents.content.gauge_table import gauge_table, stated_error, table_text
    from tankcal.documents.units import LEVEL_UNITS
    from tankcal.io.folders import write_whole
    from tankcal.io.gauge_text import DECIMAL_MARKS, SEPARATORS, Layout, refuse_taken
    from tankcal.io.results import load_result
    from tankcal.io.results.manifest import fingerprint
    from tankcal.model.units import INCH_MM, VOLUME_UNITS_M3

    if step_mm is not None and step_in is not None:
        raise refusal("commands.step-twice")
    mark = DECIMAL_MARKS[_among(decimal_mark, DECIMAL_MARKS, "--decimal-mark")]
    between = _among(separator or ("semicolon" if mark == "," else "comma"), SEPARATORS, "--separator")
    layout, say = Layout(SEPARATORS[between], mark, header, "\r\n" if crlf else "\n"), terminal.say
    units = _among(level_unit, LEVEL_UNITS, "--level-unit"), _among(volume_unit, VOLUME_UNITS_M3, "--volume-unit")
    loaded = load_result(result)
    if out:
        refuse_taken(out, loaded.inputs)
    step_mm = step_mm if step_in is None else round(step_in * INCH_MM, 9)
    table = gauge_table(loaded, *units, step_mm=step_mm, points=points, decimals=decimals)
    text = table_text(table, loaded, say, layout, remarks=remarks)
    if out:
        write_whole(out, text.encode("utf-8"))
    if terminal.as_json:
        about = {"tank_id": loaded.tank_id, "fingerprint": fingerprint(loaded), "passed": loaded.passed}
        worst = {"worst_error_m3": table.worst_error_m3, "worst_level_mm": table.worst_level_mm}
        columns = {name: each.values.round(each.decimals).tolist() for name, each in table.columns.items()}
        terminal.lines((), {**about, "status": loaded.status, "points": table.levels.values.size, **worst, **columns})
    elif not out:
        typer.echo(text.encode("utf-8"), nl=False)
    notes = [*Facts(loaded, say).restrictions(), say(f"standing.table.{loaded.status}")]
    for note in (stated_error(table, loaded, say), *notes, *([say("commands.written", path=out)] if out else [])):
        terminal.note(note)
    finish(passed=loaded.passed)


def _among(given: str, choices: Collection[str], option: str) -> str:
    signs = {",": "comma", ";": "semicolon", "\t": "tab", "\\t": "tab", " ": "space", ".": "point", "m³": "m3"}
    word = signs.get(given, given.strip().lower().replace("_", "-"))
    if word not in choices:
        code = "commands.ambiguous" if word.startswith("gal") else "commands.unknown"
        raise refusal(
            code, place=option, remedy=Message("commands.choose", choices=joined(choices)), given=f"{given!r:.40}"
        )
    return word
