"""Finds the surveys under a root, and checks that each has a folder of its own for its result."""

from pathlib import Path, PurePosixPath

from tankcal.io.results import DOCUMENT_FILES, RESULT_FILES
from tankcal.io.results.batches import INDEX, LISTING, SHEET, UNFINISHED
from tankcal.io.survey import SURVEY_NAME, SURVEY_NAMES
from tankcal.io.trees import folders_under
from tankcal.model.batch import Row
from tankcal.model.errors import InputError
from tankcal.model.messages import Message

_SURVEY_LIMIT = 20_000
_TAKEN_NAMES = {name.lower() for name in (SHEET, LISTING, INDEX, UNFINISHED, *RESULT_FILES, *DOCUMENT_FILES)}


def find_surveys(root: Path, out: Path) -> tuple[list[str], list[Row]]:
    """The paths of the surveys to run, and the rows of the folders that cannot be."""
    if not root.is_dir():
        cause = Message("this is a file, not a folder") if root.exists() else Message("there is no such folder")
        raise InputError(cause, Message("name the folder that the surveys are under"), root)
    names, refused = [], []
    for name, files in folders_under(root):
        if isinstance(files, OSError):
            error = InputError(
                Message("the folder cannot be read ({strerror})", strerror=files.strerror),
                Message("check its permissions"),
                name,
            )
        elif not SURVEY_NAMES.intersection(map(str.lower, files)):
            continue
        elif _TAKEN_NAMES.intersection(PurePosixPath(name.lower()).parts):
            error = InputError(
                Message("a folder has the name of a file that the batch writes"), Message("rename it"), name
            )
        else:
            names.append(name)
            continue
        refused.append(Row(name, "refused", str(error)))
    if not names and not refused:
        raise InputError(
            Message("there is no {survey_name} under it", survey_name=SURVEY_NAME),
            Message("write one with `tankcal init`, or name another"),
            root,
        )
    if len(names) > _SURVEY_LIMIT:
        raise InputError(
            Message("there are more than {survey_limit:,} surveys under it", survey_limit=_SURVEY_LIMIT),
            Message("run them in parts"),
            root,
        )
    homes = {(root / name).resolve() for name in names}
    for name in (name for name in names if (out / name).resolve() in homes):
        remedy = Message("name a folder for the results alone, such as {root}", root=root / "results")
        raise InputError(Message("results would be written among a survey's own files"), remedy, out / name)
    return names, refused
