"""Whether a stored result is as it was written, and as its survey gives it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from tankcal.calibration import conclude, measure
from tankcal.io.inputs import input_names, survey_hash
from tankcal.io.results.audit import Audit, audit_folder, changed_inputs, differences, unequal_array
from tankcal.io.results.manifest import MEASUREMENT, SUMMARY, Change, file_hash, fingerprint
from tankcal.io.results.measurements import stored_points
from tankcal.io.survey import load_survey
from tankcal.io.text import unreadable
from tankcal.model.cloud import Progress
from tankcal.model.errors import InputError, refusal
from tankcal.model.messages import Message
from tankcal.model.result import Result
from tankcal.model.survey import Survey


@dataclass(frozen=True)
class Verification:
    audit: Audit
    changes: tuple[Change, ...]
    fingerprint: str | None  # absent if the result cannot be read
    recomputed: bool

    @property
    def verified(self) -> bool:
        return not self.changes


def verify(
    folder: str | PathLike[str],
    survey: str | PathLike[str] | None = None,
    *,
    printed: str | None = None,
    progress: Progress | None = None,
) -> Verification:
    """`printed` is the fingerprint on a signed page. Nothing is written."""
    if printed is not None and not re.fullmatch("[0-9A-F]{16}", _digits(printed)):
        raise refusal("results.no-fingerprint", place="--fingerprint", printed=f"{printed!r:.40}")
    audit = audit_folder(Path(folder))
    changes, stored, recomputed = list(audit.changes), audit.result, False
    own = fingerprint(stored) if stored else None
    if own and printed and _digits(printed) != _digits(own):
        changes.append(Change(SUMMARY, "differs", Message("results.other-fingerprint", own=own, printed=printed)))
    if survey is not None and stored:
        found, recomputed = _against_survey(audit.folder, stored, load_survey(survey), progress)
        changes += found
    return Verification(audit, tuple(changes), own, recomputed)


def _digits(printed: str) -> str:
    """Typed on a Russian keyboard, four of its letters may be Cyrillic."""
    return re.sub(r"[\s\-‐-―]", "", printed).upper().translate(str.maketrans("АВСЕ", "ABCE"))


def _against_survey(
    folder: Path, stored: Result, survey: Survey, progress: Progress | None
) -> tuple[list[Change], bool]:
    """The changes, and whether the table could be computed again. The points are always read afresh."""
    levels = stored.table.level_mm
    step = max(round(levels[1] - levels[0]), 1)
    trials = stored.analyses.get("monte_carlo", {}).get("trials", 0)
    try:
        measurement = measure(survey, progress=progress)
        fresh = conclude(measurement, survey, step_mm=step, monte_carlo=trials)
    except InputError as error:
        changes = list(changed_inputs(stored.inputs, survey_hash(survey) | dict(_hashes(input_names(survey)))))
        if not changes:
            raise
        return [*changes, Change(survey.path.name, "differs", Message("results.now-refused", cause=error.cause))], False
    changes = [*changed_inputs(stored.inputs, fresh.inputs), *differences(folder, stored, fresh)]
    # A measurement that no run would take is harmless. One that it would take must give the same tank.
    points = stored_points(folder, measurement, lambda: measurement.files)
    if points and unequal_array(conclude(replace(measurement, points=points), survey), fresh):
        changes.append(Change(MEASUREMENT, "differs", Message("results.other-measurement")))
    return changes, True


def _hashes(paths: Mapping[str, Path]) -> Iterator[tuple[str, str]]:
    for name, path in paths.items():
        try:
            yield name, file_hash(path)
        except OSError as error:
            raise unreadable(path, error) from None
