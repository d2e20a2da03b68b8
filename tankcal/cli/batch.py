"""`tankcal batch`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tankcal.cli.documents import DocumentsOption, LangOption
from tankcal.model.errors import InputError
from tankcal.model.messages import Message

if TYPE_CHECKING:
    from tankcal.model.batch import Row

_INTERRUPTED = 130


def command(
    root: Annotated[Path, typer.Argument(help="The folder that the surveys are under.", readable=False)],
    out: Annotated[Path, typer.Option(help="The folder for the results and summary.csv.")],
    workers: Annotated[
        int | None, typer.Option(min=1, max=512, help="Surveys to run at once.  [default: one for each core]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler's workers instead.")
    ] = None,
    step_mm: Annotated[int, typer.Option(min=1, help="The tables' step.")] = 10,
    documents: DocumentsOption = "",
    lang: LangOption = "en",
    fresh: Annotated[bool, typer.Option("--fresh", help="Measure every survey again.")] = False,
) -> None:
    """Run every survey under a folder. Those that are unchanged are skipped."""
    from tankcal.batch.running import run_batch
    from tankcal.documents.files import chosen_kinds
    from tankcal.documents.language import Language
    from tankcal.io.results.batches import SHEET
    from tankcal.model.batch import VERDICTS, Options

    if workers and scheduler is not None:
        raise InputError(
            Message("a cluster has its own workers"),
            Message("give --workers or --scheduler, not both"),
            place="--workers",
        )
    kinds, language = chosen_kinds(documents), Language(lang)
    options = Options(step_mm, kinds, language.code) if kinds else Options(step_mm)
    try:
        with _showing_rows() as report:
            rows = run_batch(root, out, options, report, workers=workers, scheduler=scheduler, fresh=fresh)
    except KeyboardInterrupt:
        typer.echo("Interrupted. The finished results are kept: run the same command to go on.", err=True)
        raise typer.Exit(_INTERRUPTED) from None
    verdicts = [row.verdict for row in rows]
    tally = ", ".join(f"{verdicts.count(each)} {each}" for each in VERDICTS if each in verdicts)
    lines = [f"Surveys: {len(rows)} ({tally}); {sum(row.unchanged for row in rows)} unchanged and skipped"]
    lines += [f"  {_line(row)}" for row in rows if row.verdict != "passed"]
    typer.echo("\n".join([*lines, f"Written to {out / SHEET}"]))
    raise typer.Exit(0 if set(verdicts) == {"passed"} else 1)


def _line(row: "Row") -> str:
    from tankcal.model.text import printable

    if row.capacity_m3 is None:
        return printable(f"{row.survey}: {row.verdict}. {row.reason}")
    checks = f" ({', '.join(row.failed_checks)})" if row.failed_checks else ""
    figures = f"{row.capacity_m3:,.3f} m³ ± {row.uncertainty_percent:.3f} %"
    more = [*([f"warnings: {len(row.warnings)}"] if row.warnings else []), *(["unchanged"] if row.unchanged else [])]
    more += ["measurement reused"] * row.reused
    return printable(", ".join([f"{row.survey}: {row.verdict}{checks}", figures, *more]))


@contextmanager
def _showing_rows() -> Iterator[Callable[["Row", int, int], None]]:
    """A line for each survey on standard error, and in a terminal a bar under them."""
    if not sys.stderr.isatty():
        yield lambda row, done, total: typer.echo(f"[{done}/{total}] {_line(row)}", err=True)
        return
    from rich import progress
    from rich.console import Console

    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn())
    with progress.Progress("Surveys", *columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)

        def report(row: "Row", done: int, total: int) -> None:
            bar.console.out(_line(row), highlight=False)
            bar.update(task, completed=done, total=total)

        yield report
