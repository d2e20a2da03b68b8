"""`tankcal budget`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    result: Annotated[Path, typer.Argument(help="A folder that `tankcal run` wrote.", readable=False)],
    level_mm: Annotated[float | None, typer.Option(help="The level.  [default: the table's top]")] = None,
    from_mm: Annotated[float | None, typer.Option(help="With this, the budget of a transfer from this level.")] = None,
    limit_percent: Annotated[
        float | None, typer.Option(help="Also find the smallest transfer, up and down, that meets this limit.")
    ] = None,
    reading_mm: Annotated[
        float, typer.Option(help="The expanded uncertainty of each dip, to add to the table's own.")
    ] = 0.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Show a table's uncertainty budget at a level or between two."""
    import json

    from tankcal.documents.content.volume_budget import budget_sheet, volume_budget
    from tankcal.documents.render.terminal import printout
    from tankcal.io.results import load_result

    budget = volume_budget(load_result(result), level_mm, from_mm, limit_percent, reading_mm)
    typer.echo(json.dumps(budget.as_json(), allow_nan=False) if as_json else printout(budget_sheet(budget)))
