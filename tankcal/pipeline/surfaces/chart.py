"""A tank's surfaces laid flat, so that one pipeline can screen and reduce the points of any shape."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from tankcal.kernels.points import in_boxes
from tankcal.model.arrays import Flags, Floats, Ints, Labels
from tankcal.model.geometry import Side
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
    outward: int = 1  # the sign of w out of the liquid


class Charted(NamedTuple):
    """Points in the coordinates of each part: u and v along it, and w off it, which is NaN for those of another."""

    places: Sequence[tuple[Floats, Floats, Floats]]
    offsets: Floats  # what else the chart needs to label them


class Hollow(NamedTuple):
    """A bottom that falls to a pole on the tank's axis."""

    part: int
    pole: tuple[float, float]  # in plan, from the datum
    radius: float  # of its rim
    power: int  # of the distance from the pole, by which it rises: 1 for a cone, 2 for a dish
    plate_m: float  # how far the datum is said to be over the steel


class Feet(NamedTuple):
    """The part that each point stands over, however far from it, and the point's coordinates there."""

    part: Ints  # −1 for none, as over the eaves
    u: Floats
    v: Floats
    w: Floats


@dataclass(frozen=True, repr=False)
class Chart(ABC):
    parts: tuple[Part, ...]
    # (k, 2, 3): the lowest and highest corner of each box in which nothing is the tank, from the datum
    excluded: Floats = field(default_factory=lambda: np.zeros((0, 2, 3)), kw_only=True)

    # The names of the surfaces, and then of where a point lies that is left out. "inside" is among those.
    LABELS: ClassVar[tuple[str, ...]]

    @property
    @abstractmethod
    def side(self) -> Side:
        """From which it was surveyed."""

    @property
    def hollow(self) -> Hollow | None:
        """Its bottom, if that is one."""
        return None

    @abstractmethod
    def feet(self, points: Floats) -> Feet:
        """`points` are (3, n), from the datum."""

    @abstractmethod
    def placed(self, part: int, u: Floats, v: Floats, w: Floats) -> Floats:
        """(3, n), from the datum: the points that have these coordinates."""

    @abstractmethod
    def charted(self, points: Floats) -> Charted:
        """`points` are (3, n), from the datum."""

    def admitted(self, points: Floats) -> Charted:
        """As `charted`, but a point that is excluded belongs to no part."""
        charted = self.charted(points)
        if not len(self.excluded):
            return charted
        barred = in_boxes(points, self.excluded)
        return Charted([(u, v, np.where(barred, np.nan, w)) for u, v, w in charted.places], charted.offsets)

    @abstractmethod
    def labelled(self, points: Floats, charted: Charted, on_steel: Sequence[Flags]) -> Labels:
        """Each point's place in LABELS, given which of them lie on each part."""


def surface_name(part: str) -> Message:
    """What messages call a part. In Russian it is in the genitive."""
    return Message(f"scans.surface.{part}")
