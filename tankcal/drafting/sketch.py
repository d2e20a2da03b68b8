"""What the points say of the tank: their unit, its size, and the side that it was surveyed from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.keys.reading import METRES_PER_UNIT
from tankcal.model.messages import Message
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.fitting.wall_search import thin
from tankcal.pipeline.shapes.choice import SCANNED_SHAPES
from tankcal.pipeline.shapes.drafting import Sketching
from tankcal.pipeline.shapes.recognition import recognise

_CLEAR_OF_WALL_M = 0.15  # further than a dent or a weld
_MIDDLE_REACH = 0.35  # of the length, either way from the middle; roofs and heads lie beyond
_CLEAR_MAJORITY, _STRAY_POINTS = 5, 10  # one side has so many times the other's points, and more than stray echoes


@dataclass(frozen=True)
class Sketch:
    tank: RoughTank
    floor_seen: bool  # or a deep bottom, from either side
    unit: str  # that the points must be in, for the tank to be of a usual size
    side: str | None
    evidence: Message  # of the side

    @property
    def size_in_words(self) -> Message:
        tank, code = self.tank, sketching_of(self.tank).size_wording
        return Message(code, diameter_m=2 * tank.radius, length_m=tank.length, volume_m3=float(f"{tank.volume:.2g}"))


def sketching_of(tank: RoughTank) -> Sketching:
    return SCANNED_SHAPES[tank.shape].sketching


def sketch_tank(points: Floats, stations: Floats, tanks: Sequence[RoughTank]) -> Sketch | None:
    """`tanks` are those that the points show if they are in metres."""
    unit, tank = _in_metres(points, tanks)
    if tank is None:
        return None
    points, stations = points * METRES_PER_UNIT[unit], stations * METRES_PER_UNIT[unit]
    tank, floor_seen, with_heads = sketching_of(tank).footing(tank, points)
    side, evidence = _side_by_stations(with_heads or tank, stations, floor_seen) or _side_by_clutter(tank, points)
    return Sketch(tank, floor_seen or with_heads is not None, unit, side, evidence)


def _in_metres(points: Floats, tanks: Sequence[RoughTank]) -> tuple[str, RoughTank | None]:
    for unit in ("m", "ft", "mm", "cm") if tanks else ("mm", "cm", "ft"):
        for tank in (tanks if unit == "m" else recognise(points * METRES_PER_UNIT[unit]))[:1]:
            least, most = sketching_of(tank).usual_height_m
            if least <= sketching_of(tank).height(tank) <= most:
                return unit, tank
    return "m", next(iter(tanks), None)


def _side_by_stations(tank: RoughTank, stations: Floats, floor_seen: bool) -> tuple[str | None, Message] | None:
    """The side decides whether the plate comes off, so on mixed evidence it is left open."""
    if not stations.size:
        return ("inside", Message("drafting.side.floor")) if floor_seen else None
    within = tank.within(stations, sketching_of(tank).station_margin_m)
    if within.all():
        return "inside", Message("drafting.side.stations-in")
    if within.any():
        return None, Message("drafting.side.stations-both")
    if floor_seen:
        return None, Message("drafting.side.floor-alone")
    return "outside", Message("drafting.side.stations-round")


def _side_by_clutter(tank: RoughTank, points: Floats) -> tuple[str | None, Message]:
    points = thin(points)[0]
    (along, offsets), off_wall = tank.local(points), tank.deviations(points)
    inner = np.sum((off_wall < -_CLEAR_OF_WALL_M) & (np.abs(along / tank.length - 0.5) < _MIDDLE_REACH))
    outer = np.sum((off_wall > _CLEAR_OF_WALL_M) & (along < tank.length) & sketching_of(tank).clear_of_necks(offsets))
    if outer > _CLEAR_MAJORITY * inner + _STRAY_POINTS:
        return "outside", Message("drafting.side.things-round")
    if inner > _CLEAR_MAJORITY * outer + _STRAY_POINTS:
        return "inside", Message("drafting.side.things-in")
    return None, Message("drafting.side.unknown")
