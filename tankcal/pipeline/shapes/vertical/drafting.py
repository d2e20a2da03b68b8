"""What `tankcal init` says of a vertical tank."""

from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.messages import Message
from tankcal.pipeline.fitting.cylinder import Cylinder
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.shapes.drafting import DIAMETER, PAIR, SLOPE, Entry, Footing, Form, Sketching, TapeForm
from tankcal.pipeline.shapes.revolved.axis_search import Axis
from tankcal.pipeline.shapes.revolved.side import SEEN_FROM_OUTSIDE
from tankcal.pipeline.shapes.vertical.floor_search import find_floor
from tankcal.pipeline.shapes.vertical.vessel.heads import FLATTEST_CONE, rough_depth

_DIP_FROM_WALL_M = 0.7  # where a gauge hatch usually is
_FLOOR_DEPTHS_M = (0.0, 1.0, 2.0)  # a total station's lowest sightings of the wall may be this far above the floor
_FLOOR_PLAY_M = 0.2  # a floor that is no further under the wall's foot is merely uneven
_HEAD_LACKS = 0.5  # of the cylinder round it: a dish lacks a third, and a cone two
_HEADS_WITHIN, _POLES = 0.9, (0.002, 0.998)  # of the radius; and quantiles of height that leave out false returns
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
        if whole := _with_heads(tank, points):
            return Footing(replace(tank, volume=whole.volume), with_heads=whole)
        foot = tank.start + np.array([max(tank.radius - _DIP_FROM_WALL_M, tank.radius / 2), 0, 0])
        for depth in _FLOOR_DEPTHS_M:
            if (level := _floor_level(points, tank, foot - [0, 0, depth])) is not None:
                return Footing(_carried_down(tank, tank.start[2] - level), floor_seen=True)
        return Footing(tank)


def _with_heads(tank: RoughTank, points: Floats) -> RoughTank | None:
    local = Axis.through(tank.start, tank.direction, tank.radius).local(points)
    low, around = local[2] < tank.length / 2, np.abs(np.hypot(local[0], local[1]) / tank.radius - 2) < 0.8
    ground = float(np.median(local[2, low & around])) if np.mean(low & around) > SEEN_FROM_OUTSIDE else -np.inf
    clear = local[2] > ground + _FLOOR_PLAY_M
    below = rough_depth(local[:, low & clear], tank.radius, upwards=False)
    if not below > FLATTEST_CONE * tank.radius:
        return None
    above = max(0.0, rough_depth(local[:, ~low], tank.radius, upwards=True))
    # Legs or a skirt lengthen the wall, so the poles are taken from the heads' own points.
    first, last = np.quantile(local[2, clear & (np.hypot(local[0], local[1]) < _HEADS_WITHIN * tank.radius)], _POLES)
    height = float((last if above else tank.length) - first)
    volume = tank.volume * (height - _HEAD_LACKS * (below + above)) / tank.length
    return replace(tank, start=tank.start + first * tank.direction, length=height, volume=volume)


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
