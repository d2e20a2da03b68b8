"""`tankcal batch`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tankcal.cli.flags import (
    DocumentsOption,
    FinalOption,
    FreshOption,
    StepOption,
)
from tankcal.cli.terminal import Terminal, finish, speaking
from tankcal.model.errors import refusal
from tankcal.model.messages import Message, joined, listed

if TYPE_CHECKING:
    from tankcal.model.batch import Row

_INTERRUPTED = 130


@speaking()
def command(
    terminal: Terminal,
    root: Annotated[Path, typer.Argument(help="The folder that the surveys are under.", readable=False)],
    out: Annotated[Path, typer.Option(help="The folder for the results and summary.csv.")],
    workers: Annotated[
        int | None, typer.Option(min=1, max=512, help="Surveys to run at once.  [default: one for each core]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler's workers instead.")
    ] = None,
    step_mm: StepOption = 10,
    documents: DocumentsOption = "",
    fresh: FreshOption = False,
    require_final: FinalOption = False,
) -> None:
    """Run every survey under a folder. Those that are unchanged are skipped."""
    from tankcal.batch.running import run_batch
    from tankcal.documents.files import chosen_kinds
    from tankcal.io.results.batches import SHEET
    from tankcal.model.batch import VERDICTS, Options

    if workers and scheduler is not None:
        raise refusal("commands.workers-twice", place="--workers")
    kinds = chosen_kinds(documents)
    options = Options(step_mm, kinds, terminal.say.code) if kinds else Options(step_mm)
    try:
        with _showing_rows(terminal) as report:
            rows = run_batch(root, out, options, report, workers=workers, scheduler=scheduler, fresh=fresh)
    except KeyboardInterrupt:
        terminal.note(Message("commands.interrupted"))
        raise typer.Exit(_INTERRUPTED) from None
    verdicts = [row.verdict for row in rows]
    counts = {each: verdicts.count(each) for each in VERDICTS if each in verdicts}
    tally = joined(Message(f"commands.tally.{each}", number=number) for each, number in counts.items())
    lines: list[str] = [
        Message("commands.surveys", total=len(rows), tally=tally, unchanged=sum(row.unchanged for row in rows))
    ]
    drafts = sum(row.status == "draft" for row in rows)
    lines += [Message("standing.drafts", number=drafts)] if drafts else []
    lines += [f"  {_line(row, terminal)}" for row in rows if row.status != "final"]
    terminal.lines([*lines, Message("commands.written", path=out / SHEET)])
    finish(passed=set(verdicts) == {"passed"} and not (require_final and drafts))


def _line(row: "Row", terminal: Terminal) -> str:
    start = terminal.worded(joined([row.survey, Message(f"commands.verdict.{row.verdict}")], ": "))
    if row.capacity_m3 is None:
        return f"{start}. {terminal.worded(row.refusal or row.reason)}"
    checks = ", ".join(terminal.say.keyword("check", name) for name in row.failed_checks)
    parts = [
        f"{start} ({checks})" if checks else start,
        Message(f"standing.row.{row.status}", keys=listed((each.key for each in row.open_points), 4))
        if row.verdict == "passed"
        else "",
        Message("commands.capacity", volume_m3=row.capacity_m3, percent=row.uncertainty_percent),
        Message("commands.warnings", number=len(row.warnings)) if row.warnings else "",
        Message("commands.row-unchanged") if row.unchanged else "",
        Message("commands.row-reused") if row.reused else "",
    ]
    return terminal.worded(joined(parts))


@contextmanager
def _showing_rows(terminal: Terminal) -> Iterator[Callable[["Row", int, int], None]]:
    """A line for each survey on standard error, and in a terminal a bar under them."""
    if not sys.stderr.isatty():
        yield lambda row, done, total: terminal.note(f"[{done}/{total}] {_line(row, terminal)}")
        return
    from rich import progress
    from rich.console import Console

    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn())
    title = terminal.say("commands.surveys-bar")
    with progress.Progress(title, *columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)

        def report(row: "Row", done: int, total: int) -> None:
            bar.console.out(_line(row, terminal), highlight=False)
            bar.update(task, completed=done, total=total)

        yield report
