"""Holds what was found against what was typed, and names the usual slips: units, swapped axes, another tank."""

import math
from typing import NamedTuple, NoReturn

import numpy as np

from tankcal.model.arrays import Floats, Point
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.reading import METRES_PER_UNIT
from tankcal.model.messages import Message
from tankcal.pipeline.surveying.declaration import DATUM_QUERIED_MM, Declaration
from tankcal.pipeline.surveying.stream import PointStream, Sample

_NAMES = {"mm": "millimetres", "cm": "centimetres", "ft": "feet", "in": "inches"}
LENGTH_UNITS = {unit: METRES_PER_UNIT[unit] for unit in _NAMES}
STATION_REACH_M = 300.0  # no station stands farther than this from all that was surveyed
_UNIT_MATCH = 1.5  # a tank's real volume is within this factor of its nominal one
_QUERIED = 1.5
_REFUSED = 5.0
_DIAMETERS_M = (0.5, 130.0)
DATUM_REMEDY = Message(
    "give the point where the dip tape's bob touches the bottom; if that is a raised plate, set datum.plate_height_mm"
)
_SWAPPED = "its x and y seem to be swapped: give the easting first"
# What the ratio of found to nominal volume is after each slip.
_SLIPS = {
    LENGTH_UNITS["ft"] ** -3: "feet read as metres (a factor of 3.281 in length)",
    LENGTH_UNITS["ft"] ** 3: "metres read as feet (a factor of 0.3048 in length)",
    LENGTH_UNITS["in"] ** -3: "inches read as metres (a factor of 39.37 in length)",
    1e6: "centimetres read as metres (a factor of 100 in length)",
    1e9: "millimetres read as metres (a factor of 1000 in length)",
    LENGTH_UNITS["ft"] ** -2: "feet read as metres in plan only (a factor of 3.281 in x and y)",
    LENGTH_UNITS["ft"] ** -1: "heights in feet read as metres (a factor of 3.281 in z)",
    1e-3: "a nominal capacity typed in litres (a factor of 1000)",
    0.158987: "a nominal capacity typed in barrels (a factor of 6.29)",
}


class UsualTank(NamedTuple):
    """A typical tank of some shape."""

    nominal_m3: float
    slenderness: float  # its length over its diameter


def check_nominal(declared: Declaration, volume_m3: float, files: str) -> list[Notice]:
    """Refuses a size that is off by a unit's factor, or by more than five; queries one that is off by half."""
    nominal = declared.nominal_m3
    if nominal is None:
        return []
    ratio = volume_m3 / nominal
    found = f"the tank in {files} holds about {volume_m3:,.4g} m³, {ratio:.3g} times its nominal {nominal:,g} m³"
    factor = min(_SLIPS, key=lambda slip: abs(math.log(ratio / slip)))
    if abs(math.log(ratio / factor)) < math.log(_UNIT_MATCH):
        remedy = Message("set `units` in [[scan]], or correct the nominal capacity")
        raise InputError(
            Message("{found}: this looks like {slips}", found=found, slips=_SLIPS[factor]),
            remedy,
            place="tank.nominal_m3",
        )
    if abs(math.log(ratio)) > math.log(_REFUSED):
        raise InputError(
            found, Message("check that the files are this tank's, and their units"), place="tank.nominal_m3"
        )
    if abs(math.log(ratio)) > math.log(_QUERIED):
        return [
            notice(
                "nominal-differs",
                "The surveyed tank holds about {found_m3:.0f} m³, but tank.nominal_m3 is {nominal_m3:g}.",
                found_m3=volume_m3,
                nominal_m3=nominal,
            )
        ]
    return []


def check_typed_points(declared: Declaration, stream: PointStream, sample: Sample) -> None:
    """Refuses a datum or a station that was typed in its file's own unit, and a station far from the points."""
    if not sample.points.size:
        return
    low, high = np.quantile(sample.points[:, :20_000], [0.002, 0.998], axis=1)
    room = (high - low) / 2 + 1

    def beyond(index: int, point: Point, pose: Floats) -> Floats:
        """How far a typed point lies outside the box round the points, along each axis."""
        at = (pose @ (*stream.feeds[index].cloud.place(point), 1.0))[:3] - stream.origin
        return np.maximum(np.maximum(low - at, at - high), 0.0)

    def refuse_if_in_own_unit(index: int, point: Point, pose: Floats, reach: Floats, key: str) -> None:
        cloud = stream.feeds[index].cloud
        plan, height = cloud.metres_per_unit
        metres = point[0] * plan, point[1] * plan, point[2] * height
        if (beyond(index, point, pose) > reach).any() and (beyond(index, metres, pose) <= reach).all():
            raise InputError(
                Message(
                    "the point lies away from the tank, and seems to be typed in the file's own unit "
                    "({plan} in {name})",
                    plan=_unit_words(plan, height),
                    name=cloud.name,
                ),
                Message(
                    "give the datum and the stations in metres, as `tankcal info` prints them; this one is then "
                    "[{metres:.4f}, {metres_2:.4f}, {metres_3:.4f}]",
                    metres=metres[0],
                    metres_2=metres[1],
                    metres_3=metres[2],
                ),
                place=key,
            )

    if declared.datum.point:
        refuse_if_in_own_unit(0, declared.datum.point, np.eye(4), room, "datum.point")
    for index, feed in enumerate(stream.feeds):
        if feed.station is None:
            continue
        pose, key = next(iter(feed.poses.values()), np.eye(4)), f"{feed.key}.station"
        reach = room if declared.side == "inside" else room + np.array([50.0, 50.0, 5.0])
        refuse_if_in_own_unit(index, feed.station, pose, reach, key)
        # With the datum astray too, the cloud's own unit is the likelier fault, and the search for the tank names it.
        datum_is_near = (np.maximum(low, -high) <= room).all()
        if datum_is_near and (away := float(np.linalg.norm(beyond(index, feed.station, pose)))) > STATION_REACH_M:
            swapped = beyond(index, (feed.station[1], feed.station[0], feed.station[2]), pose)
            remedy = Message("give it in metres, in the frame that `tankcal info` prints, or leave it out")
            remedy = _SWAPPED if (swapped <= reach).all() else remedy
            raise InputError(
                Message("the station lies {away:,.0f} m from the surveyed points", away=away), remedy, place=key
            )


def _unit_words(plan: float, height: float) -> str:
    return f"{plan:.7g} m" if plan == height else f"{plan:.7g} m in plan and {height:.7g} m in height"


def refuse_units(declared: Declaration, diameter: float, usual: UsualTank, files: str) -> NoReturn:
    """For a round wall too large to be in metres. The nominal capacity, if given, picks among the units that fit."""
    expected = math.cbrt(4 * (declared.nominal_m3 or usual.nominal_m3) / (math.pi * usual.slenderness))
    units = sorted(LENGTH_UNITS, key=lambda unit: abs(math.log(diameter * LENGTH_UNITS[unit] / expected)))
    possible = [unit for unit in units[1:] if _DIAMETERS_M[0] < diameter * LENGTH_UNITS[unit] < _DIAMETERS_M[1]]
    units = units[:1] + ([] if declared.nominal_m3 else possible)
    sizes = (
        f"{diameter * LENGTH_UNITS[unit]:.3g} m across in {_NAMES[unit]} (a factor of {1 / LENGTH_UNITS[unit]:.4g})"
        for unit in units
    )
    choices = " or ".join(f'"{unit}"' for unit in units)
    raise InputError(
        Message("the points show no tank in metres, but one that is {sizes}", sizes=", or ".join(sizes)),
        Message("set units = {choices} in [[scan]], and give the datum and stations in metres", choices=choices),
        files,
    )


def refuse_datum_outside(declared: Declaration, stream: PointStream, centre: Point, radius: float) -> NoReturn:
    """`centre` is the middle of the tank's floor, from the datum; `radius` its extent in plan."""
    typed = np.array(stream.origin)
    tank = typed + np.array(centre)

    def within(x: float, y: float) -> bool:
        return math.hypot(x - tank[0], y - tank[1]) < radius + 0.1

    remedy = Message(
        "give the point where the dip tape touches the bottom, in metres, in the frame that `tankcal info` prints"
    )
    own = {feed.cloud.metres_per_unit[0] for feed in stream.feeds} - {1.0}
    for metres in (*LENGTH_UNITS.values(), *own):
        if within(*(typed[:2] * metres)):
            unit = "the file's own unit," if metres in own else "a unit"
            remedy = Message(
                "it seems to be typed in {unit} of {metres:.7g} m: give it and the stations in metres",
                unit=unit,
                metres=metres,
            )
    if within(typed[1], typed[0]):
        remedy = _SWAPPED
    raise InputError(
        Message(
            "the datum lies {radius:,.2f} m outside the tank that was found, whose floor is "
            "centred near [{tank:.2f}, {tank_2:.2f}, {tank_3:.2f}]",
            radius=math.hypot(*centre[:2]) - radius,
            tank=tank[0],
            tank_2=tank[1],
            tank_3=tank[2],
        ),
        remedy,
        place=declared.datum_key,
    )


def check_datum_on_bottom(declared: Declaration, bottom_mm: float, slack_mm: float = 0.0) -> list[Notice]:
    """`bottom_mm` is the level of the bottom that was found under the datum.

    Only a declared plate or sump explains it.
    """
    plate = declared.datum.plate_height_mm
    miss = bottom_mm + plate
    if miss > 0 and any(
        low <= DATUM_QUERIED_MM and abs(high - bottom_mm) < 50 + slack_mm for low, high in declared.sumps_mm
    ):
        return []
    if abs(miss) > declared.settings.datum_tolerance_mm + slack_mm:
        cause = Message(
            "the datum is {bottom_mm:,.0f} mm {value} the bottom that was found",
            bottom_mm=abs(bottom_mm),
            value="below" if bottom_mm > 0 else "above",
        )
        raise InputError(cause, DATUM_REMEDY, place=declared.datum_key)
    if abs(miss) > DATUM_QUERIED_MM + slack_mm:
        return [
            notice(
                "datum-off-bottom",
                "The bottom under the datum was found at level {bottom_mm:.0f} mm, where {expected_mm:.0f} mm is expected. "
                "Unless the tape lands on a plate (datum.plate_height_mm), every level is out by that much.",
                bottom_mm=bottom_mm,
                expected_mm=0 - plate,
            )
        ]
    return []
