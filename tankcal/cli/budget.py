"""`tankcal budget`."""

from typing import Annotated

import typer

from tankcal.cli.flags import (
    JSON,
    ResultArgument,
)
from tankcal.cli.terminal import Terminal, speaking


@speaking(JSON)
def command(
    terminal: Terminal,
    result: ResultArgument,
    level_mm: Annotated[float | None, typer.Option(help="The level.  [default: the table's top]")] = None,
    from_mm: Annotated[float | None, typer.Option(help="With this, the budget of a transfer from this level.")] = None,
    limit_percent: Annotated[
        float | None, typer.Option(help="Also find the smallest transfer, up and down, that meets this limit.")
    ] = None,
    reading_mm: Annotated[
        float, typer.Option(help="The expanded uncertainty of each dip, to add to the table's own.")
    ] = 0.0,
) -> None:
    """Show a table's uncertainty budget at a level or between two."""
    from tankcal.documents.content.volume_budget import budget_sheet, volume_budget
    from tankcal.io.results import load_result

    budget = volume_budget(load_result(result), level_mm, from_mm, limit_percent, reading_mm)
    terminal.sheet(budget_sheet(budget, terminal.say), budget.as_json())
