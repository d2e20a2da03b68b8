"""Holds what was found against what was typed, and names the usual slips: units, swapped axes, another tank."""

import math
from typing import NoReturn

import numpy as np

from tankcal.model.arrays import Point
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.survey import Survey
from tankcal.pipeline.placement import Placed

FOOT_M = 0.3048
LENGTH_UNITS = {"mm": 0.001, "cm": 0.01, "ft": FOOT_M}
_UNIT_MATCH = 1.5  # a tank's real volume is within this factor of its nominal one
_QUERIED = 1.5
_REFUSED = 5.0
# What the ratio of found to nominal volume is after each slip.
_SLIPS = {
    FOOT_M**-3: "feet read as metres (a factor of 3.281 in length)",
    FOOT_M**3: "metres read as feet (a factor of 0.3048 in length)",
    0.0254**-3: "inches read as metres (a factor of 39.37 in length)",
    1e6: "centimetres read as metres (a factor of 100 in length)",
    1e9: "millimetres read as metres (a factor of 1000 in length)",
    FOOT_M**-2: "feet read as metres in plan only (a factor of 3.281 in x and y)",
    FOOT_M**-1: "heights in feet read as metres (a factor of 3.281 in z)",
    1e-3: "a nominal capacity typed in litres (a factor of 1000)",
    0.158987: "a nominal capacity typed in barrels (a factor of 6.29)",
}


def check_nominal(survey: Survey, volume_m3: float, files: str) -> list[Notice]:
    """Refuses a size that is off by a unit's factor, or by more than five; queries one that is off by half."""
    nominal = survey.tank.nominal_m3
    if nominal is None:
        return []
    ratio = volume_m3 / nominal
    found = f"the tank in {files} holds about {volume_m3:,.4g} m³, {ratio:.3g} times its nominal {nominal:,g} m³"
    factor = min(_SLIPS, key=lambda slip: abs(math.log(ratio / slip)))
    if abs(math.log(ratio / factor)) < math.log(_UNIT_MATCH):
        remedy = "set `units` in [[scan]], or correct the nominal capacity"
        raise InputError(f"{found}: this looks like {_SLIPS[factor]}", remedy, place="tank.nominal_m3")
    if abs(math.log(ratio)) > math.log(_REFUSED):
        raise InputError(found, "check that the files are this tank's, and their units", place="tank.nominal_m3")
    if abs(math.log(ratio)) > math.log(_QUERIED):
        message = "The surveyed tank holds about {found_m3:.0f} m³, but tank.nominal_m3 is {nominal_m3:g}."
        return [notice("nominal-differs", message, found_m3=volume_m3, nominal_m3=nominal)]
    return []


def refuse_units(unit: str, files: str) -> NoReturn:
    raise InputError(
        f"the points show no tank in metres, but they do in {unit} (a factor of {1 / LENGTH_UNITS[unit]:.4g})",
        f'set units = "{unit}" in [[scan]], and give the datum and stations in metres',
        files,
    )


def refuse_datum_outside(survey: Survey, placed: Placed, centre: Point, radius: float) -> NoReturn:
    """`centre` is the middle of the tank's floor, from the datum; `radius` its extent in plan."""
    typed = np.array(placed.origin)
    tank = typed + np.array(centre)

    def within(x: float, y: float) -> bool:
        return math.hypot(x - tank[0], y - tank[1]) < radius + 0.1

    remedy = "give the point where the dip tape touches the bottom, in metres, in the frame that `tankcal info` prints"
    for metres in {feed.cloud.metres_per_unit[0] for feed in placed.feeds} | set(LENGTH_UNITS.values()):
        if metres != 1 and within(*(typed[:2] * metres)):
            remedy = (
                f"it seems to be typed in the file's own unit, of {metres:.7g} m: give it and the stations in metres"
            )
    if within(typed[1], typed[0]):
        remedy = "its x and y seem to be swapped: give the easting first"
    raise InputError(
        f"the datum lies {math.hypot(*centre[:2]) - radius:,.2f} m outside the tank that was found, whose floor is "
        f"centred near [{tank[0]:.2f}, {tank[1]:.2f}, {tank[2]:.2f}]",
        remedy,
        place=datum_key(survey),
    )


def datum_key(survey: Survey) -> str:
    ways = ("point", "name", "gauge_mark")
    return "datum." + next((way for way in ways if getattr(survey.datum, way, None)), "point")
