"""What `tankcal init` says of a vertical tank."""

from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.messages import Message
from tankcal.pipeline.fitting.cylinder import Cylinder
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.shapes.drafting import DIAMETER, PAIR, SLOPE, Entry, Footing, Form, Sketching, TapeForm
from tankcal.pipeline.shapes.vertical.floor_search import find_floor

_DIP_FROM_WALL_M = 0.7  # where a gauge hatch usually is
_FLOOR_DEPTHS_M = (0.0, 1.0, 2.0)  # a total station's lowest sightings of the wall may be this far above the floor
_FLOOR_PLAY_M = 0.2  # a floor that is no further under the wall's foot is merely uneven
_LEAST_FLOOR_SEEN = 0.15  # of the section; less may be the top of a fitting

_ORDER, _HEADS = Message("drafting.from-bottom"), (Message("drafting.bottom"), Message("drafting.top"))
FORM = Form(
    dimensions=(DIAMETER, Entry("height_mm", required=True, hint="shell"), SLOPE),
    heads=_HEADS,
    tape=TapeForm(
        attitude_table="tape.plumb",
        attitude=(Entry("largest_mm", PAIR), Entry("distance_mm", hint="plumb-line")),
        course_order=_ORDER,
        heads=_HEADS,
    ),
)


class VerticalSketching(Sketching):
    size_wording = "drafting.vertical-size"
    usual_height_m = (1.0, 26.0)
    has_floor = swells = True
    course_order = _ORDER

    def height(self, tank: RoughTank) -> float:
        return tank.length

    def footing(self, tank: RoughTank, points: Floats) -> Footing:
        """The floor is looked for near the wall."""
        foot = tank.start + np.array([max(tank.radius - _DIP_FROM_WALL_M, tank.radius / 2), 0, 0])
        for depth in _FLOOR_DEPTHS_M:
            if (level := _floor_level(points, tank, foot - [0, 0, depth])) is not None:
                return Footing(_carried_down(tank, tank.start[2] - level), floor_seen=True)
        return Footing(tank)


def _carried_down(tank: RoughTank, depth: float) -> RoughTank:
    if depth <= _FLOOR_PLAY_M:
        return tank
    start, length = tank.start - depth * tank.direction, tank.length + depth
    return replace(tank, start=start, length=length, volume=tank.volume * length / tank.length)


def _floor_level(points: Floats, tank: RoughTank, guess: Floats) -> float | None:
    reach, (tilt_x, tilt_y, _) = guess[0] - tank.start[0], tank.direction / tank.direction[2]
    points = np.ascontiguousarray(points - guess[:, None])
    floor = find_floor(points, Cylinder(-reach, 0.0, tilt_x, tilt_y, tank.radius), 0.0, tank.tolerance, 1.0)
    if floor is None or not floor.at_datum or floor.seen < _LEAST_FLOOR_SEEN:
        return None
    return guess[2] + floor.level_at_datum
