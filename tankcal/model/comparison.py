"""What a comparison of two tables takes and gives. Every difference is B less A."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.gauging import TankTable
from tankcal.model.result import Result


@dataclass(frozen=True)
class Criterion:
    """When two tables agree."""

    tolerance: float = 1e-6  # as a share of the full volume
    within_uncertainty: bool = False  # allow the combined expanded uncertainty, where it is the larger
    strict: bool = False  # the range of levels, the uncertainties and the verdict must agree too

    def __post_init__(self) -> None:
        if not 0 <= self.tolerance < 1:
            raise refusal("tables.compare-tolerance", place="--tolerance", tolerance=self.tolerance)
        if self.strict and self.within_uncertainty:
            raise refusal("tables.compare-two-criteria")


@dataclass(frozen=True)
class Side:
    """One of the two things compared."""

    table: TankTable | None
    result: Result | None = None
    fault: str = ""  # why there is no table, or why it cannot be trusted
    refused: bool = False  # its batch refused the survey


@dataclass(frozen=True)
class Differences:
    """Two tables at the levels that they share."""

    level_mm: Floats
    a_m3: Floats
    b_m3: Floats
    allowed_m3: Floats
    uncertainty_m3: Floats | None  # of the difference, k = 2, for independent surveys
    full_m3: float

    @property
    def difference_m3(self) -> Floats:
        return self.b_m3 - self.a_m3

    @property
    def beyond(self) -> int:
        """How many levels differ by more than is allowed."""
        return int(np.count_nonzero(np.abs(self.difference_m3) > self.allowed_m3))

    @property
    def largest(self) -> int:
        """The row with the largest difference."""
        return int(np.argmax(np.abs(self.difference_m3)))

    @property
    def normalised(self) -> Floats:
        """Eₙ, the difference over its expanded uncertainty; NaN where there is none."""
        known = np.zeros_like(self.a_m3) if self.uncertainty_m3 is None else self.uncertainty_m3
        return np.divide(self.difference_m3, known, out=np.full_like(known, np.nan), where=known > 0)


@dataclass(frozen=True)
class Comparison:
    name: str  # the survey's path in its batch
    differences: Differences | None = None
    faults: tuple[str, ...] = ()  # each a reason why the two do not agree
    notes: tuple[str, ...] = ()  # what else differs, or was left out
    terms_m3: Mapping[str, Floats] = field(default_factory=dict)  # the change in each term that moved, largest first
    settings: Mapping[str, tuple[object, object]] = field(default_factory=dict)  # those that differ, in A and in B
    inputs: tuple[str, ...] = ()  # the files that differ
    statuses: Mapping[str, str] = field(default_factory=dict)  # of A and of B, where each is a result

    @property
    def outcome(self) -> Literal["differ", "agree", "skipped"]:
        return "differ" if self.faults else "agree" if self.differences else "skipped"
