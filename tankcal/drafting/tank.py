"""What the points say of the tank: their unit, the side that it was surveyed from, and a place on its bottom."""

from dataclasses import dataclass, replace

import numpy as np

from tankcal.drafting.frames import View
from tankcal.model.arrays import Floats
from tankcal.model.keys.reading import METRES_PER_UNIT
from tankcal.pipeline.fitting.cylinder import Cylinder
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.fitting.wall_search import thin
from tankcal.pipeline.shapes.recognition import recognise
from tankcal.pipeline.shapes.vertical.floor_search import find_floor

# The heights of vertical tanks and the diameters of horizontal ones; outside these, the unit is in doubt.
_USUAL_M = {"vertical": (1.0, 26.0), "horizontal": (0.5, 5.0)}
_DIP_FROM_WALL_M = 0.7
_CLEAR_M = 0.15
_FLOOR_SEEN = 0.15
_FLOOR_DEPTHS_M = (0.0, 1.0, 2.0)  # under the lowest of the wall
_FLOOR_PLAY_M = 0.2
_LEAST_THINGS = 10  # points


@dataclass(frozen=True)
class Seen:
    tank: RoughTank
    unit: str  # that the points must be in, for the tank to be of a usual size
    side: str | None
    evidence: str  # of the side
    has_floor: bool
    bottom: Floats  # a point of the bottom, in metres


def see_tank(view: View) -> Seen | None:
    unit, tank = _in_metres(view)
    if tank is None:
        return None
    view = replace(view, points=view.points * METRES_PER_UNIT[unit], stations=view.stations * METRES_PER_UNIT[unit])
    floor = _floor(view.points, tank) if tank.shape == "vertical" else None
    if floor is not None and (lower := tank.start[2] - floor[2]) > _FLOOR_PLAY_M:
        length = tank.length + lower
        tank = replace(
            tank, start=tank.start - lower * tank.direction, length=length, volume=tank.volume * length / tank.length
        )
    bottom = _bottom(tank) if floor is None else floor
    return Seen(tank, unit, *_side(view, tank, has_floor=floor is not None), floor is not None, bottom)


def _in_metres(view: View) -> tuple[str, RoughTank | None]:
    as_read = view.tanks[0] if view.tanks else None
    for unit in ("m", "ft", "mm", "cm") if as_read else ("mm", "cm", "ft"):
        for tank in (view.tanks if unit == "m" else recognise(view.points * METRES_PER_UNIT[unit]))[:1]:
            least, most = _USUAL_M[tank.shape]
            if least <= (tank.length if tank.shape == "vertical" else 2 * tank.radius) <= most:
                return unit, tank
    return "m", as_read


def _bottom(tank: RoughTank) -> Floats:
    """Under the middle of a horizontal tank; near the wall of a vertical one, level with its foot."""
    if tank.shape == "vertical":
        return tank.start + np.array([max(tank.radius - _DIP_FROM_WALL_M, tank.radius / 2), 0, 0])
    up = np.array([0.0, 0.0, 1.0]) - tank.direction[2] * tank.direction
    return tank.start + tank.direction * tank.length / 2 - tank.radius * up / np.linalg.norm(up)


def _floor(points: Floats, tank: RoughTank) -> Floats | None:
    """A place on the floor near the wall. A total station's lowest sightings of the wall may be well above it."""
    found = (_floor_near(points, tank, _bottom(tank) - [0, 0, depth]) for depth in _FLOOR_DEPTHS_M)
    return next((each for each in found if each is not None), None)


def _floor_near(points: Floats, tank: RoughTank, guess: Floats) -> Floats | None:
    reach, (tilt_x, tilt_y, _) = guess[0] - tank.start[0], tank.direction / tank.direction[2]
    points = np.ascontiguousarray(points - guess[:, None])
    floor = find_floor(points, Cylinder(-reach, 0.0, tilt_x, tilt_y, tank.radius), 0.0, tank.tolerance, 1.0)
    if floor is None or not floor.at_datum or floor.seen < _FLOOR_SEEN:
        return None
    x, y, z = points[0] + reach, points[1], points[2]
    over = z - floor.cone @ [np.ones_like(x), x, y, np.hypot(x, y)]
    on = np.flatnonzero((np.abs(over) < 0.1) & (np.hypot(x, y) < tank.radius - _CLEAR_M))
    nearest = on[np.argsort(np.hypot(points[0, on], points[1, on]))[:15]]
    return guess + np.array([0, 0, floor.level_at_datum + (np.median(over[nearest]) if on.size else 0)])


def _side(view: View, tank: RoughTank, *, has_floor: bool) -> tuple[str | None, str]:
    """The side decides whether the plate comes off, so without evidence it is left open."""
    within = tank.within(view.stations, 0.1 * (tank.shape == "horizontal")) if view.stations.size else np.zeros(0)
    if within.size and within.all():
        return "inside", "the stations stand in the tank"
    if within.any():
        return None, "stations stand both in the tank and outside it"
    if within.size and not has_floor:
        return "outside", "the stations stand round the tank"
    if has_floor:
        return (None, "the floor shows, but no station is inside") if within.size else ("inside", "the floor shows")
    points = thin(view.points)[0]
    along, offset = tank.local(points)
    off = np.linalg.norm(offset, axis=0) - tank.radius
    # Roofs and heads lie within the cylinder, and from inside a ray leaves it through a neck, which points upwards.
    inner = int(np.sum((off < -_CLEAR_M) & (np.abs(along / tank.length - 0.5) < 0.35)))
    beyond = int(np.sum((off > _CLEAR_M) & (along < tank.length) & ((offset[2] < 0) | (tank.shape == "vertical"))))
    if beyond > 5 * inner + _LEAST_THINGS:
        return "outside", "things show round the wall, and hardly any within it"
    if inner > 5 * beyond + _LEAST_THINGS:
        return "inside", "things show within the wall, and hardly any round it"
    return None, "the points do not show it"
