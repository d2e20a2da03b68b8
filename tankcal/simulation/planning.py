"""What to expect of a survey before it is made: its simulation, calibrated as the real one will be.

This is the one module here that uses the pipeline, and nothing else here imports it.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TypedDict

import numpy as np

from tankcal.calibration import calibrate
from tankcal.model.cloud import Progress
from tankcal.model.errors import InputError
from tankcal.model.findings import Check, Notice, failures
from tankcal.model.messages import Message, joined, named
from tankcal.model.result import Result
from tankcal.simulation.truth import Truth
from tankcal.simulation.values import Entries

_SHARES_OF_HEIGHT = (0.1, 0.5, 1.0)


class Gaps(TypedDict):
    percent: float
    places: list[Entries]


@dataclass(frozen=True)
class Level:
    level_mm: float
    volume_m3: float
    uncertainty_m3: float
    error_m3: float  # that this simulation made


@dataclass(frozen=True)
class Verdict:
    """A survey will do if it passes every binding check, and no part is so unseen that another station is asked for."""

    will_do: bool
    reasons: list[str]

    def summary(self) -> Iterator[tuple[str, str]]:
        """Each line's heading and text."""
        verdict = Message("simulation.will-do") if self.will_do else Message("simulation.will-not-do")
        yield Message("simulation.row-verdict"), verdict
        yield from (("", reason) for reason in self.reasons)


@dataclass(frozen=True)
class Plan(Verdict):
    """Of a survey that would not be refused."""

    uncertainty_percent: float
    limit_percent: float
    with_all_seen_percent: float
    variance_percent: dict[str, float]  # by input, the largest first
    levels: list[Level]
    unseen: dict[str, Gaps]  # by part of the tank
    warnings: list[Notice]

    def summary(self) -> Iterator[tuple[str, str]]:
        gaps = [
            Message("simulation.far", percent=gaps["percent"], part=named("part", part, " "))
            for part, gaps in self.unseen.items()
        ]
        stated = Message("simulation.uncertainty", percent=self.uncertainty_percent, limit=self.limit_percent)
        at_best = Message("simulation.with-all-seen", percent=self.with_all_seen_percent) if gaps else ""
        largest = [
            joined([named("input", name, " "), f"{share:.0f} %"], " ") for name, share in self.variance_percent.items()
        ][:3]
        if gaps:
            yield Message("simulation.row-far"), joined(gaps)
        yield Message("simulation.row-uncertainty"), joined([stated, at_best], "; ")
        yield from (("", Message("simulation.level", **asdict(level))) for level in self.levels)
        yield Message("simulation.row-variance"), joined(largest)
        yield from super().summary()
        if gaps and self.with_all_seen_percent > self.limit_percent:
            yield "", Message("simulation.not-enough")


def expectation(folder: Path, truth: Truth, *, progress: Progress | None = None) -> Verdict:
    """Calibrates a simulated survey."""
    try:
        result = calibrate(folder, progress=progress)
    except InputError as refusal:
        return Verdict(False, [Message("simulation.would-be-refused", cause=refusal.cause)])
    reasons: list[str] = [_would_fail(check) for check in failures(result.checks)]
    reasons += [warning.message for warning in result.warnings if warning.code.endswith("-unseen")]
    variance, check = float(result.budget.combined_m3[-1]) ** 2, result.uncertainty_check
    shares = {name: 100 * float(part[-1]) ** 2 / variance for name, part in result.budget.contributions_m3.items()}
    of_gaps = sum(share for name, share in shares.items() if name.endswith(("_sampling", "unseen")))
    return Plan(
        will_do=not reasons,
        reasons=reasons,
        uncertainty_percent=check.value,
        limit_percent=check.limit,
        with_all_seen_percent=check.value * max(1 - of_gaps / 100, 0) ** 0.5,
        variance_percent=dict(sorted(shares.items(), key=lambda item: -item[1])),
        levels=_levels(result, truth),
        unseen={
            name: Gaps(percent=part["unseen_percent"], places=part.get("unseen", []))
            for name, part in result.geometry.items()
            if isinstance(part, dict) and "unseen_percent" in part
        },
        warnings=list(result.warnings),
    )


def _would_fail(check: Check) -> Message:
    name = named("check", check.name)
    name = Message("simulation.check-at", name=name, place=check.place) if check.place else name
    limit = joined([f"{check.limit:.4g}", check.unit], " ")
    return Message("simulation.would-fail", check=name, measured=check.value, limit=limit)


def _levels(result: Result, truth: Truth) -> list[Level]:
    """The dead level, and some shares of the height."""
    table, top = result.table, min(result.table.level_mm[-1], truth.level_mm[-1])
    wanted = [result.levels_mm.get("dead_level", top), *(share * top for share in _SHARES_OF_HEIGHT)]
    rows = np.unique(np.searchsorted(table.level_mm, np.minimum(wanted, top), side="right") - 1)
    error = table.volume_m3 - np.interp(table.level_mm, truth.level_mm, truth.volume_m3.round(6))  # as truth.csv has it
    columns = np.column_stack([table.level_mm, table.volume_m3, table.uncertainty_m3, error])
    return [Level(*row) for row in columns[rows].tolist()]
