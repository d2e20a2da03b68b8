"""What kind of tank a bare sample of points shows, and roughly where and how large it is."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.model.keys.settings import Settings
from tankcal.pipeline.horizontal.outline import RoughTank, recognise_horizontal
from tankcal.pipeline.vertical.finding import wall_heights
from tankcal.pipeline.wall_search import LEAST_POINTS, RoundWall, find_walls, thin


@dataclass(frozen=True)
class Rough:
    """The cylindrical part of the surveyed face, in metres, to a few centimetres."""

    shape: Literal["vertical", "horizontal"]
    start: Floats  # of the axis, at its low end
    direction: Floats
    radius: float
    length: float
    volume: float  # with the heads, if any were seen
    tolerance: float  # the wall lies within this of the cylinder
    heads: tuple[str | None, ...] = ()

    def local(self, points: Floats) -> tuple[Floats, Floats]:
        """For points (3, n): how far along the axis each is, and its offset (3, n) from it."""
        relative = points - self.start[:, None]
        along = self.direction @ relative
        return along, relative - np.outer(self.direction, along)

    def within(self, points: Floats, margin: float = 0.0) -> Flags:
        along, offset = self.local(points)
        inside = np.linalg.norm(offset, axis=0) < self.radius + margin
        return inside & (along > -margin) & (along < self.length + margin)

    def on_wall(self, points: Floats) -> Flags:
        along, offset = self.local(points)
        near = np.abs(np.linalg.norm(offset, axis=0) - self.radius) < self.tolerance
        return near & (along > 0) & (along < self.length)


def recognise(points: Floats, shape: str | None = None) -> list[Rough]:
    """The tanks among points (3, n) in no order, z up; first the one whose wall has most of them."""
    if points.shape[1] < LEAST_POINTS:
        return []
    middle = np.median(points, axis=1)
    centred = points - middle[:, None]
    thinned, side = thin(centred)
    found = []
    if shape != "horizontal":
        least = Settings().least_shell_seen
        found += [_upright(wall, middle) for wall in find_walls(thinned, side) if wall.is_tank(least)]
    if shape != "vertical" and (lying := recognise_horizontal(centred)):
        found.append(_lying(lying, middle))
    thinned = thinned + middle[:, None]
    distinct: list[Rough] = []
    for each in sorted(found, key=lambda each: -int(each.on_wall(thinned).sum())):
        if not any(other.within((each.start + each.direction * each.length / 2)[:, None])[0] for other in distinct):
            distinct.append(each)
    return distinct


def _upright(wall: RoundWall, shift: Floats) -> Rough:
    cylinder = wall.cylinder
    foot, top, _ = wall_heights(wall)
    foot = max(foot, float(np.quantile(wall.points[2], 0.002)))  # a ring of the foundation may pass for the wall
    direction = np.array([cylinder.tilt_x, cylinder.tilt_y, 1.0])
    start = shift + [cylinder.x, cylinder.y, 0.0] + foot * direction
    volume = math.pi * cylinder.radius**2 * (top - foot)
    direction /= np.linalg.norm(direction)
    return Rough("vertical", start, direction, cylinder.radius, top - foot, volume, wall.tolerance)


def _lying(tank: RoughTank, shift: Floats) -> Rough:
    heading, radius = math.radians(tank.heading_deg), tank.diameter_m / 2
    direction = np.array([math.sin(heading), math.cos(heading), tank.slope]) / math.hypot(1, tank.slope)
    up = np.array([0.0, 0.0, 1.0]) - direction[2] * direction
    start = shift + tank.bottom_m + radius * up / np.linalg.norm(up) - direction * tank.length_m / 2
    tolerance = 0.012 + 0.025 * radius
    return Rough("horizontal", start, direction, radius, tank.length_m, tank.volume_m3, tolerance, tank.heads)
