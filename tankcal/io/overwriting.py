"""Keeps a file that the user names for an output from replacing an input, a result or a batch's summary."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from tankcal.io.batches import LISTING, SHEET
from tankcal.io.results import ARRAYS, OUTPUT_FILES, SUMMARY
from tankcal.model.errors import InputError
from tankcal.model.messages import Message


def refuse_unwritable(path: Path, endings: Collection[str], inputs: Iterable[Path | None]) -> None:
    if path.suffix.lower() not in endings:
        raise InputError(
            Message("it cannot be written in this form"),
            Message("end its name in {endings}", endings=" or ".join(endings)),
            path,
        )
    with suppress(OSError, RuntimeError):  # writing will say what is wrong with such a path
        if belongs_to_result(path) or any(each and each.exists() and path.samefile(each) for each in inputs):
            raise InputError(Message("this would overwrite an input or a result"), Message("name another file"), path)


def belongs_to_result(path: Path) -> bool:
    """Whether a result or a batch in that folder has this name for one of its files, written or not."""
    for each in (path, path.resolve()):
        name = each.name.lower().rstrip(". ")  # Windows drops those
        marks = (SUMMARY, ARRAYS) if name in (SUMMARY, *OUTPUT_FILES) else (LISTING,) if name == SHEET else ()
        if any(each.with_name(mark).exists() for mark in marks):
            return True
    return False
