"""`tankcal.calibrate`: the pipeline, joined to the readers."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from os import PathLike
from pathlib import Path

from tankcal.io.inputs import input_files, open_inputs
from tankcal.io.manifest import file_hash
from tankcal.io.survey import load_survey
from tankcal.model.cloud import Progress
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.model.result import Result
from tankcal.model.survey import Survey
from tankcal.pipeline import calibration


def calibrate(
    survey: Survey | str | PathLike[str], *, step_mm: int = 10, monte_carlo: int = 0, progress: Progress | None = None
) -> Result:
    """The graduation table and uncertainty budget of a survey: a `survey.toml`, its folder, or a loaded `Survey`.

    Nothing is written. Input that cannot give a trustworthy table raises `InputError`. `monte_carlo` is a number
    of trials with which to check the budget. `progress` is called with the task, the points done and those expected.
    """
    survey = survey if isinstance(survey, Survey) else load_survey(survey)
    hashing = ThreadPoolExecutor(1)
    try:
        files = input_names(survey)
        stamps = {path: _stamp(path) for path in files.values()}
        hashes = {name: hashing.submit(file_hash, path) for name, path in files.items()}
        with open_inputs(survey) as inputs:
            result = calibration.calibrate(survey, inputs, step_mm=step_mm, trials=monte_carlo, progress=progress)
        # A file is read more than once, and its hash must be that of the points that were used.
        if changed := next((path for path, stamp in stamps.items() if _stamp(path) != stamp), None):
            raise InputError(
                Message("the file changed while it was read"), Message("let any copying finish, and run again"), changed
            )
        return replace(result, inputs={name: each.result() for name, each in hashes.items()})
    except InputError as refusal:
        refusal.file = refusal.file or survey.path
        raise
    finally:
        hashing.shutdown(wait=False, cancel_futures=True)


def input_names(survey: Survey) -> Mapping[str, Path]:
    """The survey and its files, named from its folder, so that a result says nothing of where it was made."""
    paths = [*([survey.path] if survey.path.is_file() else []), *input_files(survey).values()]
    folder = survey.path.parent
    return {(path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix(): path for path in paths}


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
