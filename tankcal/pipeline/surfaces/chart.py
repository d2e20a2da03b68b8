"""A tank's surfaces laid flat, so that one pipeline can screen and reduce the points of any shape."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from tankcal.model.arrays import Flags, Floats, Labels
from tankcal.model.messages import Message
from tankcal.pipeline.surfaces.estimation import MOST_KNOTS
from tankcal.pipeline.surfaces.grid import Grid


@dataclass(frozen=True)
class Part:
    """One of the surfaces."""

    name: str
    grid: Grid
    reach: float  # no point further than this from the ideal shape is considered
    most_knots: int = MOST_KNOTS


class Charted(NamedTuple):
    """Points in the coordinates of each part: u and v along it, and w off it, which is NaN for those of another."""

    places: Sequence[tuple[Floats, Floats, Floats]]
    offsets: Floats  # what else the chart needs to label them


@dataclass(frozen=True, repr=False)
class Chart(ABC):
    parts: tuple[Part, ...]

    # The names of the surfaces, and then of where a point lies that is left out. "inside" is among those.
    LABELS: ClassVar[tuple[str, ...]]

    @abstractmethod
    def charted(self, points: Floats) -> Charted:
        """`points` are (3, n), from the datum."""

    @abstractmethod
    def labelled(self, points: Floats, charted: Charted, on_steel: Sequence[Flags]) -> Labels:
        """Each point's place in LABELS, given which of them lie on each part."""


def surface_name(part: str) -> Message:
    """What messages call a part. In Russian it is in the genitive."""
    return Message(f"scans.surface.{part}")
