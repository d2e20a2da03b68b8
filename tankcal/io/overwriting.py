"""Keeps a file that the user names for an output from replacing an input, a result or a batch's summary."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from tankcal.io.results import OUTPUT_FILES
from tankcal.io.results.batches import LISTING, SHEET
from tankcal.io.results.manifest import ARRAYS, SUMMARY
from tankcal.io.text import alternatives
from tankcal.model.errors import refusal


def refuse_unwritable(path: Path, endings: Collection[str], inputs: Iterable[Path | None]) -> None:
    if path.suffix.lower() not in endings:
        raise refusal("tables.wrong-ending", path, endings=alternatives(endings))
    with suppress(OSError, RuntimeError):  # writing will say what is wrong with such a path
        if belongs_to_result(path) or any(file and file.exists() and path.samefile(file) for file in inputs):
            raise refusal("tables.would-overwrite", path)


def belongs_to_result(path: Path) -> bool:
    """Whether a result or a batch in that folder has this name for one of its files, written or not."""
    for alias in (path, path.resolve()):
        name = alias.name.lower().rstrip(". ")  # Windows drops those
        marks = (SUMMARY, ARRAYS) if name in (SUMMARY, *OUTPUT_FILES) else (LISTING,) if name == SHEET else ()
        if any(alias.with_name(mark).exists() for mark in marks):
            return True
    return False
