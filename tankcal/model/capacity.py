"""The type that every method ends in: the volume of each millimetre, by term, with its sensitivities."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tankcal.model.arrays import Floats
from tankcal.model.findings import Notice

LAYER_M = 0.001
COVERAGE_FACTOR = 2.0

Source = Literal["stated", "measured", "default"]


@dataclass(frozen=True)
class Influence:
    """One named uncertain input, and what one unit of error in it does to each layer.

    Each row of `sensitivity` (m³ in the layer, per `unit`) is an error that all layers share. Rows are independent
    of each other and have the same standard uncertainty: one row for a range constant, one a course for plates.
    """

    name: str
    unit: str
    standard_uncertainty: float
    sensitivity: Floats  # (rows, layers); a single row may be given as (layers,)
    distribution: Literal["normal", "rectangular"] = "normal"
    evaluation: Literal["A", "B"] = "B"
    degrees_of_freedom: float = math.inf
    source: Source | None = None  # of its uncertainty; a result of format 1 does not say

    def __post_init__(self) -> None:
        object.__setattr__(self, "sensitivity", np.atleast_2d(self.sensitivity))

    @property
    def total_sensitivity(self) -> float:
        """Of the total capacity. Independent rows add in quadrature, and so have no sign."""
        rows = self.sensitivity.sum(axis=1)
        return float(rows[0] if rows.size == 1 else np.linalg.norm(rows))


def stated(name: str, unit: str, expanded: float, sensitivity: Floats, *, bounded: bool = False) -> Influence:
    """A type B input, from its expanded uncertainty. One that is `bounded` is known only by a range."""
    return Influence(name, unit, expanded / COVERAGE_FACTOR, sensitivity, "rectangular" if bounded else "normal")


@dataclass(frozen=True)
class Capacity:
    """Layer i lies between the levels `lowest_mm + i` and `lowest_mm + i + 1`, and holds the sum of its terms (m³).

    >>> tank = Capacity(-2, {"cylinder": np.full(12, 0.5), "deadwood": np.full(12, -0.1)})
    >>> tank.top_mm, round(float(tank.volume_at(3)), 9)
    (10, 2.0)
    """

    lowest_mm: int
    terms: Mapping[str, Floats]
    influences: tuple[Influence, ...] = ()
    notices: tuple[Notice, ...] = ()  # what was assumed on the way

    def plus(
        self,
        terms: Mapping[str, Floats] | None = None,
        influences: Iterable[Influence] = (),
        notices: Iterable[Notice] = (),
    ) -> "Capacity":
        """With more terms and influences. One whose name is there already adds to it, as the same input."""
        summed = dict(self.terms)
        for name, term in (terms or {}).items():
            summed[name] = summed[name] + term if name in summed else term
        merged = {influence.name: influence for influence in self.influences}
        for new in influences:
            old = merged.get(new.name)
            merged[new.name] = replace(old, sensitivity=old.sensitivity + new.sensitivity) if old else new
        return Capacity(self.lowest_mm, summed, tuple(merged.values()), (*self.notices, *notices))

    def down_to(self, lowest_mm: int) -> "Capacity":
        """With empty layers added underneath."""
        added = max(self.lowest_mm - lowest_mm, 0)
        return Capacity(
            self.lowest_mm - added,
            {name: np.pad(term, (added, 0)) for name, term in self.terms.items()},
            tuple(
                replace(each, sensitivity=np.pad(each.sensitivity, ((0, 0), (added, 0)))) for each in self.influences
            ),
            self.notices,
        )

    def up_to(self, top_mm: int) -> "Capacity":
        """Without the layers above this level."""
        kept = top_mm - self.lowest_mm
        return Capacity(
            self.lowest_mm,
            {name: term[:kept] for name, term in self.terms.items()},
            tuple(replace(each, sensitivity=each.sensitivity[:, :kept]) for each in self.influences),
            self.notices,
        )

    @property
    def layers(self) -> Floats:
        return np.sum(list(self.terms.values()), axis=0)

    @property
    def top_mm(self) -> int:
        return self.lowest_mm + len(next(iter(self.terms.values())))

    @property
    def edges_mm(self) -> Floats:
        """The levels between the layers, from the lowest to the top."""
        return np.arange(self.lowest_mm, self.top_mm + 1, dtype=np.float64)

    @property
    def middles_mm(self) -> Floats:
        """The level at the middle of each layer."""
        return self.edges_mm[:-1] + 0.5

    def summed_to(self, per_layer: Floats, level_mm: ArrayLike) -> Floats:
        """Any quantity given for each layer, added up from the bottom to these levels."""
        return np.interp(np.asarray(level_mm, dtype=np.float64), self.edges_mm, np.append(0.0, np.cumsum(per_layer)))

    def volume_at(self, level_mm: ArrayLike) -> Floats:
        return self.summed_to(self.layers, level_mm)
