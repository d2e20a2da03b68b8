"""A tank as a bare sample of points shows it, before anything is measured."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Flags, Floats


@dataclass(frozen=True)
class RoughTank:
    """The cylindrical part of the surveyed face, in metres, to a few centimetres."""

    shape: str
    start: Floats  # of the axis, at its low end
    direction: Floats
    radius: float
    length: float
    volume: float  # with the heads, if any were seen
    tolerance: float  # the wall lies within this of the cylinder
    surroundings: float  # how far from it points are still near it
    heads: tuple[str | None, ...] = ()  # their shapes, the low one first, if it has heads; None for one not seen

    def local(self, points: Floats) -> tuple[Floats, Floats]:
        """For points (3, n): how far along the axis each is, and its offset (3, n) from it."""
        relative = points - self.start[:, None]
        along = self.direction @ relative
        return along, relative - np.outer(self.direction, along)

    def deviations(self, points: Floats) -> Floats:
        """Outwards from its wall."""
        return np.linalg.norm(self.local(points)[1], axis=0) - self.radius

    def within(self, points: Floats, margin: float = 0.0) -> Flags:
        along, offset = self.local(points)
        inside = np.linalg.norm(offset, axis=0) < self.radius + margin
        return inside & (along > -margin) & (along < self.length + margin)

    def on_wall(self, points: Floats) -> Flags:
        along, offset = self.local(points)
        near = np.abs(np.linalg.norm(offset, axis=0) - self.radius) < self.tolerance
        return near & (along > 0) & (along < self.length)


# The tanks of one shape among points (3, n).
Recogniser = Callable[[Floats], list[RoughTank]]
