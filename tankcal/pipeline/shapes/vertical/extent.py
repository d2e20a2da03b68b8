"""Holds the datum and the table's top against what was surveyed, so that no table rests on guesswork."""

import math
from statistics import fmean
from typing import NoReturn

import numpy as np

from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.vertical.finding import Site
from tankcal.pipeline.surveying.plausibility import datum_key
from tankcal.pipeline.volume.deadwood import height_range, solid_volume

_DATUM_REMEDY = Message(
    "give the point where the dip tape's bob touches the bottom; if that is a raised plate, set datum.plate_height_mm"
)
_DATUM_QUERIED_MM = 10.0
_UNSURVEYED_SHARE = 0.2  # of the surveyed height, for tanks too low for `unsurveyed_top_mm` to be the limit
_STEEPEST_BOTTOM = 0.04  # bounds how far a datum can be from the wall's foot where the bottom is not seen
_FOOT_SLACK_M = 0.3
_FIRST_SIGHTING_M = 2.0  # the procedure's lowest sighting is three quarters up the first course


def table_top(survey: Survey, site: Site, wall: Wall | None) -> tuple[int, list[Notice]]:
    """The table's top level: as typed; or else the top of the shell."""
    surveyed, typed = 1000 * site.top, survey.tank.max_level_mm
    slack = min(survey.settings.unsurveyed_top_mm, _UNSURVEYED_SHARE * surveyed)
    if surveyed < 100:
        raise InputError(
            Message(
                "the datum is {foot:.2f} m above the foot of the wall, and none of the wall is above it",
                foot=-site.foot,
            ),
            _DATUM_REMEDY,
            place=datum_key(survey),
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


def check_floor(survey: Survey, site: Site, *, needed: bool) -> list[Notice]:
    """Where the bottom comes from elsewhere, the floor that was seen may be water or sludge, so it only warns."""
    floor = site.floor
    if needed and floor is None:
        refuse_no_bottom()
    if needed and floor and not floor.at_datum:
        check_datum_on_bottom(survey, 1000 * floor.level_at_datum)
    if (
        not needed
        and floor
        and floor.at_datum
        and abs(1000 * floor.level_at_datum) > survey.settings.datum_tolerance_mm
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


def check_datum_on_wall(survey: Survey, site: Site) -> list[Notice]:
    """With no bottom to hold the datum against, the foot of the wall still bounds it."""
    if site.floor and site.floor.at_datum:
        return []
    play = _FOOT_SLACK_M + (_STEEPEST_BOTTOM + site.cylinder.tilt) * site.cylinder.radius
    foot = site.foot + survey.datum.plate_height_mm / 1000 if survey.datum else site.foot
    if foot < -play:
        raise InputError(
            Message("the wall goes on for {foot:.2f} m below the datum", foot=-site.foot),
            _DATUM_REMEDY,
            place=datum_key(survey),
        )
    if foot > play + _FIRST_SIGHTING_M and not survey.bottom.file:
        raise InputError(
            Message("the lowest of the wall is {foot:.2f} m above the datum", foot=site.foot),
            _DATUM_REMEDY,
            place=datum_key(survey),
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


def check_datum_on_bottom(survey: Survey, bottom_mm: float, slack_mm: float = 0.0) -> list[Notice]:
    """`bottom_mm` is the level of the bottom that was found under the datum.

    Only a declared plate or sump explains it.
    """
    plate = survey.datum.plate_height_mm if survey.datum else 0.0
    sumps = [height_range(item) for item in survey.deadwood if solid_volume(item) < 0]
    miss = bottom_mm + plate
    if miss > 0 and any(low <= _DATUM_QUERIED_MM and abs(high - bottom_mm) < 50 + slack_mm for low, high in sumps):
        return []
    if abs(miss) > survey.settings.datum_tolerance_mm + slack_mm:
        cause = Message(
            "the datum is {bottom_mm:,.0f} mm {value} the bottom that was found",
            bottom_mm=abs(bottom_mm),
            value="below" if bottom_mm > 0 else "above",
        )
        raise InputError(cause, _DATUM_REMEDY, place=datum_key(survey))
    if abs(miss) > _DATUM_QUERIED_MM + slack_mm:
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


def check_fill(survey: Survey, site: Site) -> list[Notice]:
    """The bulge under the fill can be taken off only with both its level and its density."""
    conditions = survey.conditions
    if not conditions.fill_level_mm or not np.any(conditions.fill_level_mm) or survey.tank.material == "concrete":
        return []
    if site.side == "inside":
        return [notice("fill-ignored", "conditions.fill_level_mm is not used in a survey from inside.")]
    if not conditions.fill_density_kg_m3:
        cause = Message("the tank held liquid when it was surveyed, and its density is not given")
        raise InputError(
            cause, Message("add it, so that the bulge can be taken off"), place="conditions.fill_density_kg_m3"
        )
    if (fill := fmean(conditions.fill_level_mm)) > 1000 * site.top + survey.settings.unsurveyed_top_mm:
        cause = Message("the fill level, {fill:g} mm, is above the wall that was surveyed", fill=fill)
        raise InputError(cause, Message("give it in millimetres above the datum"), place="conditions.fill_level_mm")
    return []
