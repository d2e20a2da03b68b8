"""Holds the datum and the table's top against what was surveyed, so that no table rests on guesswork."""

import math
from typing import NoReturn

from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.messages import Message
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.vertical.finding import Site
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.plausibility import DATUM_REMEDY, check_datum_on_bottom
from tankcal.pipeline.volume.corrections import WallState

_UNSURVEYED_SHARE = 0.2  # of the surveyed height, for tanks too low for `unsurveyed_top_mm` to be the limit
_STEEPEST_BOTTOM = 0.04  # bounds how far a datum can be from the wall's foot where the bottom is not seen
_FOOT_SLACK_M = 0.3
_FIRST_SIGHTING_M = 2.0  # the procedure's lowest sighting is three quarters up the first course


def table_top(declared: Declaration, site: Site, wall: Wall | None) -> tuple[int, list[Notice]]:
    """The table's top level: as typed; or else the top of the shell."""
    surveyed, typed = 1000 * site.top, declared.max_level_mm
    slack = min(declared.settings.unsurveyed_top_mm, _UNSURVEYED_SHARE * surveyed)
    if surveyed < 100:
        raise InputError(
            Message(
                "the datum is {foot:.2f} m above the foot of the wall, and none of the wall is above it",
                foot=-site.foot,
            ),
            DATUM_REMEDY,
            place=declared.datum_key,
        )
    if typed is not None:
        top, key = typed, "tank.max_level_mm"
    elif wall is not None and wall.top_mm[-1] > 1000 * site.full_top - slack:
        top, key = float(wall.top_mm[-1]), f"course[{len(wall.top_mm)}].top_mm"
    else:
        top, key = 10 * math.floor(100 * site.full_top), ""
    if top > surveyed + slack:
        raise InputError(
            Message(
                "the table would reach {top:.0f} mm, but the wall was surveyed only up to {surveyed:.0f} mm",
                top=top,
                surveyed=surveyed,
            ),
            Message("lower tank.max_level_mm, check the datum's height, or survey the upper courses"),
            place=key,
        )
    if top < 0.02 * surveyed:
        cause = Message(
            "the table would end at {top:g} mm in a tank that is {surveyed:.0f} mm high", top=top, surveyed=surveyed
        )
        raise InputError(cause, Message("give the level in millimetres"), place=key)
    notices = []
    if top > surveyed + 100 + 1000 * site.spacing:
        notices.append(
            notice(
                "top-extrapolated",
                "The wall was surveyed up to {surveyed_mm:.0f} mm; from there to {top_mm:.0f} mm it is extrapolated.",
                surveyed_mm=surveyed,
                top_mm=top,
            )
        )
    if not key:
        notices.append(
            notice(
                "top-assumed",
                "tank.max_level_mm is not given: the table ends at the top of the surveyed wall, {top_mm:.0f} mm.",
                top_mm=top,
            )
        )
    if wall is not None and top > wall.top_mm[-1] + 100:
        notices.append(
            notice(
                "courses-short",
                "The courses end at {courses_mm:.0f} mm; the last one's thickness is used up to {top_mm:.0f} mm.",
                courses_mm=float(wall.top_mm[-1]),
                top_mm=top,
            )
        )
    return math.ceil(top), notices


def check_floor(declared: Declaration, site: Site, *, needed: bool) -> list[Notice]:
    """Where the bottom comes from elsewhere, the floor that was seen may be water or sludge, so it only warns."""
    floor = site.floor
    if needed and floor is None:
        refuse_no_bottom()
    if needed and floor and not floor.at_datum:
        check_datum_on_bottom(declared, 1000 * floor.level_at_datum)
    if (
        not needed
        and floor
        and floor.at_datum
        and abs(1000 * floor.level_at_datum) > declared.settings.datum_tolerance_mm
    ):
        return [
            notice(
                "floor-off-datum",
                "The points show a floor at level {level_mm:.0f} mm under the datum. Check the datum's height.",
                level_mm=1000 * floor.level_at_datum,
            )
        ]
    return []


def refuse_no_bottom() -> NoReturn:
    raise InputError(
        Message("the points show no bottom near the datum"),
        Message("check the datum's height; or add [bottom], with an earlier table as `file`, or with flat = true"),
        place="bottom",
    )


def check_datum_on_wall(declared: Declaration, site: Site) -> list[Notice]:
    """With no bottom to hold the datum against, the foot of the wall still bounds it."""
    if site.floor and site.floor.at_datum:
        return []
    play = _FOOT_SLACK_M + (_STEEPEST_BOTTOM + site.cylinder.tilt) * site.cylinder.radius
    foot = site.foot + declared.datum.plate_height_mm / 1000
    if foot < -play:
        raise InputError(
            Message("the wall goes on for {foot:.2f} m below the datum", foot=-site.foot),
            DATUM_REMEDY,
            place=declared.datum_key,
        )
    if foot > play + _FIRST_SIGHTING_M and declared.bottom_from != "table":
        raise InputError(
            Message("the lowest of the wall is {foot:.2f} m above the datum", foot=site.foot),
            DATUM_REMEDY,
            place=declared.datum_key,
        )
    if foot > min(_FOOT_SLACK_M + 3 * site.spacing, play + _FIRST_SIGHTING_M):
        return [
            notice(
                "datum-far-from-foot",
                "The surveyed wall starts at level {foot_mm:.0f} mm. Unless its foot was hidden, "
                "the datum's height is wrong.",
                foot_mm=1000 * site.foot,
            )
        ]
    return []


def check_fill(state: WallState, site: Site, unsurveyed_top_mm: float) -> list[Notice]:
    """The bulge under the fill can be taken off only with both its level and its density."""
    if not state.fill_level_mm or not state.is_steel:
        return []
    if site.side == "inside":
        return [notice("fill-ignored", "conditions.fill_level_mm is not used in a survey from inside.")]
    if not state.fill_density_kg_m3:
        cause = Message("the tank held liquid when it was surveyed, and its density is not given")
        raise InputError(
            cause, Message("add it, so that the bulge can be taken off"), place="conditions.fill_density_kg_m3"
        )
    if (fill := state.fill_level_mm) > 1000 * site.top + unsurveyed_top_mm:
        cause = Message("the fill level, {fill:g} mm, is above the wall that was surveyed", fill=fill)
        raise InputError(cause, Message("give it in millimetres above the datum"), place="conditions.fill_level_mm")
    return []
