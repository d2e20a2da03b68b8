"""What the points show and the table does not account for."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.messages import Message
from tankcal.model.survey import Survey

# What becomes of one that is not small against the uncertainty:
#   "harmless": nothing, and it is not listed; it is kept only so that the engineer may overrule the labelling
#   "covered": it widens the uncertainty, whatever its size
#   "clutter": it may leave with the crew, so only a large one is open
#   "open": the result is a draft
#   "contradiction": the result fails
Grade = Literal["harmless", "covered", "clutter", "open", "contradiction"]

_LEVELS = 64  # at which an effect is kept
_PLACES = 300


@dataclass(frozen=True)
class Effect:
    """By how much the volume up to each level would change. Below the first it is nothing; above the last, the same."""

    level_mm: Floats
    volume_m3: Floats

    @staticmethod
    def of_parts(level_m: Floats, volume_m3: Floats) -> "Effect":
        """From small volumes, each at its level.

        >>> Effect.of_parts(np.array([0.1, 0.3]), np.array([2.0, 1.0])).at(np.array([0, 200, 400])).tolist()
        [0.0, 2.0, 3.0]
        """
        level_mm = 1000 * np.ravel(level_m)
        span = (level_mm.min() - 0.5, level_mm.max() + 0.5)
        sums, edges = np.histogram(level_mm, _LEVELS, span, weights=np.ravel(volume_m3))
        return Effect(edges, np.append(0.0, np.cumsum(sums)))

    def at(self, level_mm: Floats) -> Floats:
        return np.interp(level_mm, self.level_mm, self.volume_m3, left=0.0)

    def times(self, factor: float) -> "Effect":
        return Effect(self.level_mm, factor * self.volume_m3)

    @property
    def largest_m3(self) -> float:
        return float(self.volume_m3[np.abs(self.volume_m3).argmax()])


@dataclass(frozen=True, repr=False)
class Discrepancy:
    code: str  # of its warning, check or open point
    description: Message  # what was seen, as a sentence; its place and size are added to it
    remedy: Message  # as a sentence
    key: str  # of the survey, that settles it
    grade: Grade
    effect: Effect  # of taking it the other way than the table does; where it cannot be told, the most that is likely
    places: Floats = field(default_factory=lambda: np.zeros((3, 0)))  # on it, from the datum; none if it is everywhere
    in_table: bool = False  # the table takes it for the tank's own surface
    spread: float | None = None  # the effect's expanded uncertainty as a share of it; None if it cannot be measured

    def __post_init__(self) -> None:
        object.__setattr__(self, "places", self.places[:, :: self.places.shape[1] // _PLACES + 1])

    def above(self, level_mm: float) -> "Discrepancy":
        """Where an earlier table holds up to that level, whatever lies there."""
        levels = np.maximum(self.effect.level_mm, level_mm)
        return replace(self, effect=Effect(levels, self.effect.at(levels) - self.effect.at(np.array([level_mm]))))

    def unexplained(self, survey: Survey) -> Iterator["Discrepancy"]:
        yield self


class Evidence(Protocol):
    """What one test found among the points. It is a dataclass of plain values and arrays, so it can be stored."""

    def unexplained(self, survey: Survey) -> Iterable[Discrepancy]:
        """What is left of it once the survey's declared parts are taken into account."""
