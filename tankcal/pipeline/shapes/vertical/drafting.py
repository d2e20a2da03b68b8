"""What `tankcal init` says of a vertical tank."""

from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.pipeline.fitting.cylinder import Cylinder
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.shapes.drafting import DIAMETER, Example, Footing, Form, Sketching, TapeForm
from tankcal.pipeline.shapes.vertical.floor_search import find_floor

_DIP_FROM_WALL_M = 0.7  # where a gauge hatch usually is
_FLOOR_DEPTHS_M = (0.0, 1.0, 2.0)  # a total station's lowest sightings of the wall may be this far above the floor
_FLOOR_PLAY_M = 0.2  # a floor that is no further under the wall's foot is merely uneven
_LEAST_FLOOR_SEEN = 0.15  # of the section; less may be the top of a fitting
_ON_FLOOR_M, _CLEAR_OF_WALL_M = 0.1, 0.15  # these keep coils and the wall's foot out of the floor's level
_NEAREST_POINTS = 15  # whose median is the floor's level at the dip point

_ORDER, _HEADS = "from the bottom up", ("the bottom", "the top")
FORM = Form(
    dimensions=(
        DIAMETER,
        Example("height_mm", 4700, "of the shell", required=True),
        Example("slope", 0.005, "its tilt"),
    ),
    heads=_HEADS,
    tape=TapeForm(
        attitude_table="tape.plumb",
        attitude=(
            Example("largest_mm", [12, 12], "the widest gap between the wall and a plumb line gives the tilt"),
            Example("distance_mm", 4500, "the line's length"),
        ),
        course_order=_ORDER,
        heads=_HEADS,
    ),
)


class VerticalSketching(Sketching):
    size_wording = "drafting.vertical-size"
    usual_height_m = (1.0, 26.0)
    has_floor = swells = True
    course_order = _ORDER
    usual_plate_mm = 8

    def height(self, tank: RoughTank) -> float:
        return tank.length

    def footing(self, tank: RoughTank, points: Floats) -> Footing:
        """Near the wall: on the floor, or if none shows, level with the wall's foot."""
        foot = tank.start + np.array([max(tank.radius - _DIP_FROM_WALL_M, tank.radius / 2), 0, 0])
        for depth in _FLOOR_DEPTHS_M:
            if (dip_point := _floor_near(points, tank, foot - [0, 0, depth])) is not None:
                return Footing(_carried_down(tank, tank.start[2] - dip_point[2]), dip_point, floor_seen=True)
        return Footing(tank, foot)


def _carried_down(tank: RoughTank, depth: float) -> RoughTank:
    if depth <= _FLOOR_PLAY_M:
        return tank
    start, length = tank.start - depth * tank.direction, tank.length + depth
    return replace(tank, start=start, length=length, volume=tank.volume * length / tank.length)


def _floor_near(points: Floats, tank: RoughTank, guess: Floats) -> Floats | None:
    reach, (tilt_x, tilt_y, _) = guess[0] - tank.start[0], tank.direction / tank.direction[2]
    points = np.ascontiguousarray(points - guess[:, None])
    floor = find_floor(points, Cylinder(-reach, 0.0, tilt_x, tilt_y, tank.radius), 0.0, tank.tolerance, 1.0)
    if floor is None or not floor.at_datum or floor.seen < _LEAST_FLOOR_SEEN:
        return None
    x, y, z = points[0] + reach, points[1], points[2]
    over = z - floor.cone @ [np.ones_like(x), x, y, np.hypot(x, y)]
    on = np.flatnonzero((np.abs(over) < _ON_FLOOR_M) & (np.hypot(x, y) < tank.radius - _CLEAR_OF_WALL_M))
    nearest = on[np.argsort(np.hypot(points[0, on], points[1, on]))[:_NEAREST_POINTS]]
    return guess + np.array([0, 0, floor.level_at_datum + (np.median(over[nearest]) if on.size else 0)])
