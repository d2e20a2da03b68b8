"""Whether a stored result is as it was written, and as its survey gives it. See docs/verify.md."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from tankcal.calibration import calibrate
from tankcal.io.inputs import input_names, survey_hash
from tankcal.io.results.audit import Audit, audit_folder, changed_inputs, differences
from tankcal.io.results.manifest import SUMMARY, Change, file_hash, fingerprint
from tankcal.io.survey import load_survey
from tankcal.io.text import unreadable
from tankcal.model.cloud import Progress
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.model.result import Result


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
        remedy = Message("copy the 16 digits and letters from the foot of a page")
        raise InputError(
            Message("{printed!r:.40} is not a fingerprint", printed=printed), remedy, place="--fingerprint"
        )
    audit = audit_folder(Path(folder))
    changes, stored, recomputed = list(audit.changes), audit.result, False
    own = fingerprint(stored) if stored else None
    if own and printed and _digits(printed) != _digits(own):
        changes.append(Change(SUMMARY, "differs", f"its fingerprint is {own}, and the page has {printed}"))
    if survey is not None and stored:
        found, fresh = _recomputed(survey, stored, progress)
        changes += [*found, *(differences(audit.folder, stored, fresh) if fresh else ())]
        recomputed = fresh is not None
    return Verification(audit, tuple(changes), own, recomputed)


def _digits(printed: str) -> str:
    """Typed on a Russian keyboard, four of its letters may be Cyrillic."""
    return re.sub(r"[\s\-‐-―]", "", printed).upper().translate(str.maketrans("АВСЕ", "ABCE"))


def _recomputed(
    survey: str | PathLike[str], stored: Result, progress: Progress | None
) -> tuple[list[Change], Result | None]:
    """With the step and the number of trials that the stored result shows."""
    loaded, levels = load_survey(survey), stored.table.level_mm
    step = max(round(levels[1] - levels[0]), 1)
    trials = stored.analyses.get("monte_carlo", {}).get("trials", 0)
    try:
        fresh = calibrate(loaded, step_mm=step, monte_carlo=trials, progress=progress)
    except InputError as refusal:
        changes = list(changed_inputs(stored.inputs, survey_hash(loaded) | dict(_hashes(input_names(loaded)))))
        if not changes:
            raise
        return [*changes, Change(loaded.path.name, "differs", f"it is now refused: {refusal.cause}")], None
    return list(changed_inputs(stored.inputs, fresh.inputs)), fresh


def _hashes(paths: Mapping[str, Path]) -> Iterator[tuple[str, str]]:
    for name, path in paths.items():
        try:
            yield name, file_hash(path)
        except OSError as error:
            raise unreadable(path, error) from None
