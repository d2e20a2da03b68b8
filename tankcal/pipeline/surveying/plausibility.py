"""Holds what was found against what was typed, and names the usual slips: units, swapped axes, another tank."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from statistics import fmean
from typing import NamedTuple, NoReturn

import numpy as np

from tankcal.model.arrays import Floats, Point
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.geometry import Side
from tankcal.model.keys.reading import METRES_PER_UNIT
from tankcal.model.messages import Message
from tankcal.pipeline.surveying.declaration import SUMP_OVER_DATUM_MM, Declaration
from tankcal.pipeline.surveying.stream import PointStream, Sample

LENGTH_UNITS = {unit: METRES_PER_UNIT[unit] for unit in ("mm", "cm", "ft", "in")}
STATION_REACH_M = 300.0  # no station stands farther than this from all that was surveyed
UNIT_MATCH = 1.5  # a tank's real volume is within this factor of its nominal one
_QUERIED = 1.5  # times the nominal capacity, or its inverse
_REFUSED = 5.0  # likewise: this is another tank
_DIAMETERS_M = (0.5, 130.0)  # of any tank that is built
DATUM_REMEDY = Message("scans.give-datum")
_SWAPPED = Message("scans.swapped")
# What the ratio of found to nominal volume is after each slip.
_SLIPS = {
    LENGTH_UNITS["ft"] ** -3: Message("scans.slip.feet"),
    LENGTH_UNITS["ft"] ** 3: Message("scans.slip.metres"),
    LENGTH_UNITS["in"] ** -3: Message("scans.slip.inches"),
    LENGTH_UNITS["cm"] ** -3: Message("scans.slip.centimetres"),
    LENGTH_UNITS["mm"] ** -3: Message("scans.slip.millimetres"),
    LENGTH_UNITS["ft"] ** -2: Message("scans.slip.feet-in-plan"),
    LENGTH_UNITS["ft"] ** -1: Message("scans.slip.feet-in-height"),
    1e-3: Message("scans.slip.litres"),
    0.158987: Message("scans.slip.barrels"),
}
_SLIP_REMEDIES = {
    LENGTH_UNITS["ft"] ** -2: Message("scans.set-plan-unit"),
    LENGTH_UNITS["ft"] ** -1: Message("scans.set-height-unit"),
}
_BOXED_POINTS = 20_000  # enough to find the box round the points
_BOX = (0.002, 0.998)  # quantiles that leave out false returns
_OUTSIDE_REACH_M = (50.0, 50.0, 5.0)  # how much further a station may stand, in plan and in height, from outside
_FEET_RATIOS = (2.4, 4.5)  # of a tank's height in feet to a top level that was typed right
_LEAST_COURSES, _WIDEST_PLATE_M = 3, 3.6  # no mill rolls wider plates for tanks, and 1.2 m are 3.9 feet
_TRIPOD_M = (2.4, 3.2)  # a lower station stands on a tripod in metres, and a higher one on a tripod in feet
_DATUM_BEYOND_M = 0.1  # a datum may be this far outside the rough wall
_SUMP_RIM_MM = 50  # a sump whose top is this near to the bottom is the one under the datum


class UsualTank(NamedTuple):
    """A typical tank of some shape."""

    nominal_m3: float
    slenderness: float  # its length over its diameter
    highest_m: float  # hardly any is higher


def check_nominal(declared: Declaration, volume_m3: float, files: str) -> list[Notice]:
    """Refuses a size that is off by a unit's factor, or by more than five; queries one that is off by half."""
    nominal = declared.nominal_m3
    if nominal is None:
        return []
    ratio = volume_m3 / nominal
    mismatch = refusal(
        "scans.off-nominal", place="tank.nominal_m3", files=files, volume_m3=volume_m3, ratio=ratio, nominal_m3=nominal
    )
    factor = min(_SLIPS, key=lambda slip: abs(math.log(ratio / slip)))
    if abs(math.log(ratio / factor)) < math.log(UNIT_MATCH):
        remedy = _SLIP_REMEDIES.get(factor, Message("scans.slip.remedy"))
        raise refusal("scans.slip", place=mismatch.place, remedy=remedy, mismatch=mismatch.cause, slip=_SLIPS[factor])
    if abs(math.log(ratio)) > math.log(_REFUSED):
        raise mismatch
    if abs(math.log(ratio)) > math.log(_QUERIED):
        return [notice("scans.nominal-differs", found_m3=volume_m3, nominal_m3=nominal).in_doubt("tank.nominal_m3")]
    return []


def check_scale(
    declared: Declaration, height_m: float, usual: UsualTank, stations_m: Sequence[float] = ()
) -> list[Notice]:
    """With no nominal capacity, other sizes must show that the points are in metres, or at least not deny it.

    `stations_m` are the heights of the instrument over the datum, where it stands on a tripod.
    """
    if declared.nominal_m3 or declared.units_stated:
        return []
    tops_m = [fmean(course.top_mm) / 1000 for course in declared.courses if course.top_mm]
    typed_m = max([*tops_m, (declared.max_level_mm or 0) / 1000])
    plate_m = float(np.median(np.diff(tops_m, prepend=0))) if len(tops_m) >= _LEAST_COURSES else None
    lowest_m = min(stations_m, default=None)
    if (
        typed_m
        and _FEET_RATIOS[0] < height_m / typed_m < _FEET_RATIOS[1]
        and not (lowest_m and lowest_m < _TRIPOD_M[0])
    ):
        clue = Message("scans.scale.typed-top", height_m=height_m, typed_m=typed_m)
    elif plate_m and plate_m > _WIDEST_PLATE_M:
        clue = Message("scans.scale.plates", plate_m=plate_m)
    elif plate_m or (lowest_m and lowest_m < _TRIPOD_M[0]):
        return []
    elif lowest_m and lowest_m > _TRIPOD_M[1]:
        clue = Message("scans.scale.stations", height_m=lowest_m)
    elif height_m > usual.highest_m:
        clue = Message("scans.scale.size", height_m=height_m)
    else:
        return []
    return [notice("scans.scale-doubtful", clue=clue).settled_by("tank.nominal_m3")]


def check_typed_points(declared: Declaration, stream: PointStream, sample: Sample) -> None:
    """Refuses a datum or a station that was typed in its file's own unit, and a station far from the points."""
    if not sample.points.size:
        return
    low, high = np.quantile(sample.points[:, :_BOXED_POINTS], _BOX, axis=1)
    room = (high - low) / 2 + 1

    def beyond(index: int, point: Point, pose: Floats) -> Floats:
        """How far a typed point lies outside the box round the points, along each axis."""
        at = (pose @ (*stream.point_files[index].cloud.place(point), 1.0))[:3] - stream.origin
        return np.maximum(np.maximum(low - at, at - high), 0.0)

    def refuse_if_in_own_unit(index: int, point: Point, pose: Floats, reach: Floats, key: str) -> None:
        cloud = stream.point_files[index].cloud
        plan, height = cloud.metres_per_unit
        metres = point[0] * plan, point[1] * plan, point[2] * height
        if (beyond(index, point, pose) > reach).any() and (beyond(index, metres, pose) <= reach).all():
            unit = Message("scans.file-unit" if plan == height else "scans.file-units", plan_m=plan, height_m=height)
            raise refusal("scans.point-in-file-unit", place=key, unit=unit, name=cloud.name, point=as_typed(metres, 4))

    if declared.datum.point:
        refuse_if_in_own_unit(0, declared.datum.point, np.eye(4), room, "datum.point")
    for index, file in enumerate(stream.point_files):
        if file.station is None:
            continue
        pose, key = next(iter(file.poses.values()), np.eye(4)), f"{file.key}.station"
        reach = room if declared.side == "inside" else room + np.array(_OUTSIDE_REACH_M)
        refuse_if_in_own_unit(index, file.station, pose, reach, key)
        # With the datum astray too, the cloud's own unit is the likelier fault, and the search for the tank names it.
        datum_is_near = (np.maximum(low, -high) <= room).all()
        if datum_is_near and (away := float(np.linalg.norm(beyond(index, file.station, pose)))) > STATION_REACH_M:
            swapped = beyond(index, (file.station[1], file.station[0], file.station[2]), pose)
            remedy = Message("scans.give-station")
            remedy = _SWAPPED if (swapped <= reach).all() else remedy
            raise refusal("scans.station-far", place=key, remedy=remedy, distance_m=away)


def one_of(choices: Iterable[str], code: str = "scans.or") -> str:
    """With "or" between every two."""
    return reduce(lambda others, last: Message(code, others=others, last=last), choices)


def as_typed(point: Iterable[float], decimals: int) -> str:
    """As survey.toml takes it, in any language."""
    return f"[{', '.join(f'{coordinate:.{decimals}f}' for coordinate in point)}]"


def assumed_side(inside: bool) -> tuple[Side, list[Notice]]:
    side: Side = "inside" if inside else "outside"
    return side, [notice("scans.side-assumed", side=Message(f"scans.side.{side}"))]


def refuse_other_unit(
    declared: Declaration, points: Floats, radii_of: Callable[[Floats], Iterable[float]], usual: UsualTank, files: str
) -> None:
    """Where no tank shows in metres, looks for one in each other unit. `radii_of` gives the tanks among points."""
    for metres in LENGTH_UNITS.values():
        for radius in radii_of(points * metres):
            _refuse_units(declared, 2 * radius / metres, usual, files)


def _refuse_units(declared: Declaration, diameter: float, usual: UsualTank, files: str) -> NoReturn:
    """For a round wall too large to be in metres. The nominal capacity, if given, picks among the units that fit."""
    expected = math.cbrt(4 * (declared.nominal_m3 or usual.nominal_m3) / (math.pi * usual.slenderness))
    units = sorted(LENGTH_UNITS, key=lambda unit: abs(math.log(diameter * LENGTH_UNITS[unit] / expected)))
    possible = [unit for unit in units[1:] if _DIAMETERS_M[0] < diameter * LENGTH_UNITS[unit] < _DIAMETERS_M[1]]
    units = units[:1] + ([] if declared.nominal_m3 else possible)
    sizes = (
        Message(
            "scans.size-in-unit",
            diameter_m=diameter * LENGTH_UNITS[unit],
            unit=Message(f"scans.unit.{unit}"),
            factor=1 / LENGTH_UNITS[unit],
        )
        for unit in units
    )
    choices = one_of(f'"{unit}"' for unit in units)
    raise refusal("scans.wrong-unit", files, sizes=one_of(sizes, "scans.or-else"), choices=choices)


def refuse_datum_outside(declared: Declaration, stream: PointStream, centre: Point, radius: float) -> NoReturn:
    """`centre` is the middle of the tank's floor, from the datum; `radius` its extent in plan."""
    typed = np.array(stream.origin)
    tank = typed + np.array(centre)

    def within(x: float, y: float) -> bool:
        return math.hypot(x - tank[0], y - tank[1]) < radius + _DATUM_BEYOND_M

    remedy = Message("scans.give-datum-in-metres")
    own = {file.cloud.metres_per_unit[0] for file in stream.point_files} - {1.0}
    for metres in (*LENGTH_UNITS.values(), *own):
        if within(*(typed[:2] * metres)):
            remedy = Message("scans.datum-in-file-unit" if metres in own else "scans.datum-in-unit", metres=metres)
    if within(typed[1], typed[0]):
        remedy = _SWAPPED
    distance = math.hypot(*centre[:2]) - radius
    raise refusal(
        "scans.datum-outside", place=declared.datum_key, remedy=remedy, distance_m=distance, centre=as_typed(tank, 2)
    )


def datum_miss_mm(declared: Declaration, bottom_mm: float, slack_mm: float = 0.0) -> float:
    """How much higher the bottom under the datum was found than it should be. Far too much is refused.

    Only a declared plate or sump explains it.
    """
    plate = declared.datum.plate_height_mm
    miss = bottom_mm + plate
    if miss > 0 and any(
        low <= SUMP_OVER_DATUM_MM and abs(high - bottom_mm) < _SUMP_RIM_MM + slack_mm for low, high in declared.sumps_mm
    ):
        return 0.0
    if abs(miss) > declared.settings.datum_tolerance_mm + slack_mm:
        code = "scans.datum-below-bottom" if bottom_mm > 0 else "scans.datum-above-bottom"
        raise refusal(code, place=declared.datum_key, remedy=DATUM_REMEDY, distance_mm=abs(bottom_mm))
    return miss
