"""What kind of tank a bare sample of points shows, and roughly where and how large it is."""

import math

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.keys.settings import Settings
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.fitting.wall_search import LEAST_POINTS, RoundWall, find_walls, thin
from tankcal.pipeline.shapes.horizontal.outline import LyingTank, recognise_horizontal
from tankcal.pipeline.shapes.vertical.finding import wall_heights


def recognise(points: Floats, shape: str | None = None) -> list[RoughTank]:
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
    distinct: list[RoughTank] = []
    for each in sorted(found, key=lambda each: -int(each.on_wall(thinned).sum())):
        if not any(other.within((each.start + each.direction * each.length / 2)[:, None])[0] for other in distinct):
            distinct.append(each)
    return distinct


def _upright(wall: RoundWall, shift: Floats) -> RoughTank:
    cylinder = wall.cylinder
    foot, top, _ = wall_heights(wall)
    foot = max(foot, float(np.quantile(wall.points[2], 0.002)))  # a ring of the foundation may pass for the wall
    direction = np.array([cylinder.tilt_x, cylinder.tilt_y, 1.0])
    start = shift + [cylinder.x, cylinder.y, 0.0] + foot * direction
    volume = math.pi * cylinder.radius**2 * (top - foot)
    direction /= np.linalg.norm(direction)
    return RoughTank(
        "vertical", start, direction, cylinder.radius, top - foot, volume, wall.tolerance, 1 + 0.3 * cylinder.radius
    )


def _lying(tank: LyingTank, shift: Floats) -> RoughTank:
    heading, radius = math.radians(tank.heading_deg), tank.diameter_m / 2
    direction = np.array([math.sin(heading), math.cos(heading), tank.slope]) / math.hypot(1, tank.slope)
    up = np.array([0.0, 0.0, 1.0]) - direction[2] * direction
    start = shift + tank.bottom_m + radius * up / np.linalg.norm(up) - direction * tank.length_m / 2
    tolerance = 0.012 + 0.025 * radius
    return RoughTank(
        "horizontal", start, direction, radius, tank.length_m, tank.volume_m3, tolerance, 1 + radius, tank.heads
    )
