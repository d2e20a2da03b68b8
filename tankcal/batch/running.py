"""A batch from start to end."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

from tankcal.batch.cluster import connected, run_on_cluster
from tankcal.batch.finding import find_surveys
from tankcal.batch.workers import run_here
from tankcal.documents.content.index_page import index_page
from tankcal.documents.files import rendered
from tankcal.documents.language import Language
from tankcal.io.folders import sweep, write_whole
from tankcal.io.results.batch_state import STATE, claiming, is_ours, refuse_foreign_summaries
from tankcal.io.results.batches import INDEX, write_summary
from tankcal.io.results.manifest import SUMMARY
from tankcal.model.batch import Job, Options, Row


def run_batch(
    root: Path,
    out: Path,
    options: Options,
    report: Callable[[Row, int, int], None],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
) -> list[Row]:
    """A row for each survey, in the order of their paths. `report` gets each with the number done and the total."""
    root, out = root.absolute(), out.absolute()
    names, rows = find_surveys(root, out)
    total = len(names) + len(rows)
    refuse_foreign_summaries(out, with_index=bool(options.documents))
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connected(scheduler))
        claim = stack.enter_context(claiming(out))
        nested = _make_nested_folders(out, names)
        for done, row in enumerate(rows, 1):
            report(row, done, total)
        jobs = [Job(name, root, out, options, claim, fresh) for name in names]
        with closing(run_here(jobs, workers) if client is None else run_on_cluster(jobs, client)) as finished:
            for row in finished:
                rows.append(row)
                report(row, len(rows), total)
        _tidy(out, names, nested)
        rows = [_marked(row, out) for row in sorted(rows, key=lambda row: PurePosixPath(row.survey))]
        write_summary(out, rows)
        _write_index(out, rows, options)
    return rows


def _make_nested_folders(out: Path, names: Sequence[str]) -> list[Path]:
    """A folder that holds only a result is exchanged whole, which would lose one being written inside it."""
    surveys = set(map(PurePosixPath, names)) - {PurePosixPath()}
    nested = [out / each for each in sorted(surveys, reverse=True) if surveys.intersection(each.parents)]
    for folder in nested:
        with suppress(OSError):  # its own job will say why
            folder.mkdir(parents=True, exist_ok=True)
    return nested


def _tidy(out: Path, names: Sequence[str], nested: Sequence[Path]) -> None:
    """Removes what killed batches left, and folders that stayed empty."""
    for home in {out, out / STATE, *(out / name for name in names), *(out / Path(name).parent for name in names)}:
        sweep(home)
    for folder in nested:
        with suppress(OSError):
            folder.rmdir()


def _marked(row: Row, out: Path) -> Row:
    with suppress(OSError):
        return replace(row, outdated=bool(row.reason) and (out / row.survey / SUMMARY).exists())
    return row


def _write_index(out: Path, rows: Sequence[Row], options: Options) -> None:
    if options.documents:
        say = Language(options.lang)
        write_whole(out / INDEX, rendered(index_page(rows, say), INDEX, say))
    elif is_ours(out / INDEX):  # it would show an earlier batch
        with suppress(OSError):
            (out / INDEX).unlink()
