"""Finds the surveys under a root, and checks that each has a folder of its own for its result."""

from pathlib import Path, PurePosixPath

from tankcal.io.results import DOCUMENT_FILES, RESULT_FILES
from tankcal.io.results.batches import INDEX, LISTING, SHEET, UNFINISHED
from tankcal.io.survey import SURVEY_NAME, SURVEY_NAMES
from tankcal.io.trees import folders_under
from tankcal.model.batch import Row
from tankcal.model.errors import refusal
from tankcal.model.messages import Message

_SURVEY_LIMIT = 20_000
_TAKEN_NAMES = {name.lower() for name in (SHEET, LISTING, INDEX, UNFINISHED, *RESULT_FILES, *DOCUMENT_FILES)}


def find_surveys(root: Path, out: Path) -> tuple[list[str], list[Row]]:
    """The paths of the surveys to run, and the rows of the folders that cannot be."""
    if not root.is_dir():
        code = "workers.not-a-folder" if root.exists() else "results.no-folder"
        raise refusal(code, root, remedy=Message("workers.name-root"))
    names, refused = [], []
    for name, files in folders_under(root):
        if isinstance(files, OSError):
            refused.append(Row.stopped(name, "refused", refusal("workers.unreadable", name, reason=files.strerror)))
        elif not SURVEY_NAMES.intersection(map(str.lower, files)):
            continue
        elif _TAKEN_NAMES.intersection(PurePosixPath(name.lower()).parts):
            refused.append(Row.stopped(name, "refused", refusal("workers.name-taken", name)))
        else:
            names.append(name)
    if not names and not refused:
        raise refusal("workers.no-surveys", root, name=SURVEY_NAME)
    if len(names) > _SURVEY_LIMIT:
        raise refusal("workers.too-many", root, limit=_SURVEY_LIMIT)
    homes = {(root / name).resolve() for name in names}
    for name in (name for name in names if (out / name).resolve() in homes):
        raise refusal("workers.among-inputs", out / name, folder=root / "results")
    return names, refused
