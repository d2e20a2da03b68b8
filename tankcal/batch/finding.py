"""Finds the surveys under a root, and checks that each has a folder of its own for its result."""

from pathlib import Path, PurePosixPath

from tankcal.io.batches import INDEX, LISTING, SHEET, UNFINISHED
from tankcal.io.results import DOCUMENT_FILES, RESULT_FILES
from tankcal.io.survey import SURVEY_NAME, SURVEY_NAMES
from tankcal.io.trees import folders_under
from tankcal.model.batch import Row
from tankcal.model.errors import InputError

_SURVEY_LIMIT = 20_000
_TAKEN_NAMES = {name.lower() for name in (SHEET, LISTING, INDEX, UNFINISHED, *RESULT_FILES, *DOCUMENT_FILES)}


def find_surveys(root: Path, out: Path) -> tuple[list[str], list[Row]]:
    """The paths of the surveys to run, and the rows of the folders that cannot be."""
    if not root.is_dir():
        cause = "this is a file, not a folder" if root.exists() else "there is no such folder"
        raise InputError(cause, "name the folder that the surveys are under", root)
    names, refused = [], []
    for name, files in folders_under(root):
        if isinstance(files, OSError):
            error = InputError(f"the folder cannot be read ({files.strerror})", "check its permissions", name)
        elif not SURVEY_NAMES.intersection(map(str.lower, files)):
            continue
        elif _TAKEN_NAMES.intersection(PurePosixPath(name.lower()).parts):
            error = InputError("a folder has the name of a file that the batch writes", "rename it", name)
        else:
            names.append(name)
            continue
        refused.append(Row(name, "refused", str(error)))
    if not names and not refused:
        raise InputError(f"there is no {SURVEY_NAME} under it", "write one with `tankcal init`, or name another", root)
    if len(names) > _SURVEY_LIMIT:
        raise InputError(f"there are more than {_SURVEY_LIMIT:,} surveys under it", "run them in parts", root)
    homes = {(root / name).resolve() for name in names}
    for name in (name for name in names if (out / name).resolve() in homes):
        remedy = f"name a folder for the results alone, such as {root / 'results'}"
        raise InputError("results would be written among a survey's own files", remedy, out / name)
    return names, refused
