"""Walks a tree of surveys or of results."""

import os
from collections.abc import Iterator
from pathlib import Path

from tankcal.model.errors import refusal

_FOLDER_LIMIT = 100_000


def folders_under(root: Path) -> Iterator[tuple[str, list[str] | OSError]]:
    """Each folder's path from the root ("." is the root), with the names of its files or the error that hides them.

    Links are followed, unless they lead back up. Folders whose names start with a dot are passed over.
    """
    waiting: list[tuple[Path, tuple[Path, ...]]] = [(root, (root.resolve(),))]
    for _ in range(_FOLDER_LIMIT):
        folder, trail = waiting.pop()
        name = folder.relative_to(root).as_posix()
        try:
            with os.scandir(folder) as listing:
                is_folder = {entry.name: os.path.isdir(entry) for entry in listing}  # noqa: PTH112 (never raises)
        except OSError as error:
            yield name, error
        else:
            yield name, sorted(each for each in is_folder if not is_folder[each])
            for inner in sorted((each for each in is_folder if is_folder[each] and each[0] != "."), reverse=True):
                real = (folder / inner).resolve()
                if not any(passed.is_relative_to(real) for passed in trail):
                    waiting.append((folder / inner, (*trail, real)))
        if not waiting:
            return
    raise refusal("tables.too-many-folders", root, limit=_FOLDER_LIMIT)
