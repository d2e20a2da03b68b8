"""Holds the datum and the table's top against what was surveyed, so that no table rests on guesswork."""

import math
from typing import NoReturn

from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.vertical.locating import TankLocation
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.plausibility import DATUM_REMEDY, datum_miss_mm
from tankcal.pipeline.volume.corrections import WallState

_UNSURVEYED_SHARE = 0.2  # of the surveyed height, for tanks too low for `unsurveyed_top_mm` to be the limit
_STEEPEST_BOTTOM = 0.04  # bounds how far a datum can be from the wall's foot where the bottom is not seen
_STEEPEST_FLOOR = 0.15  # a steeper cone is the bottom of a vessel, which was not found as one
_FOOT_SLACK_M = 0.3  # the foot of the wall is often hidden so far up
_FIRST_SIGHTING_M = 2.0  # the procedure's lowest sighting is three quarters up the first course
_LEAST_WALL_MM = 100  # over the datum; with less, the datum is at the top or above it
_LOWEST_TOP_SHARE = 0.02  # of the surveyed height: a lower top was typed in other units
_TOP_SLACK_MM = 100  # by which the table may pass the points or the courses unremarked
_FAR_TOP_MM = 300  # a kerb or a roof's edge hides less of the wall; beyond this the wall itself may have ended
_PLATE_STEP_MM = 3.0  # by which courses that are not listed may be thinner than the last one that is
_END_SPACINGS = 3  # sparse sightings may stop this many spacings short of the foot or the top


def table_top(declared: Declaration, location: TankLocation, wall: Wall | None) -> tuple[int, list[Notice]]:
    """The table's top level: as typed; or else the top of the shell."""
    surveyed, typed = 1000 * location.top, declared.max_level_mm
    slack = min(declared.settings.unsurveyed_top_mm, _UNSURVEYED_SHARE * surveyed)
    if surveyed < _LEAST_WALL_MM:
        raise refusal(
            "vertical.datum-above-wall", place=declared.datum_key, remedy=DATUM_REMEDY, distance_m=-location.foot
        )
    if typed is not None:
        top, key = typed, "tank.max_level_mm"
    elif wall is not None and wall.top_mm[-1] > 1000 * location.full_top - slack:
        top, key = float(wall.top_mm[-1]), f"course[{len(wall.top_mm)}].top_mm"
    else:
        top, key = 10 * math.floor(100 * location.full_top), ""
    if top > surveyed + slack:
        raise refusal("vertical.top-unsurveyed", place=key, top_mm=top, surveyed_mm=surveyed)
    if top < _LOWEST_TOP_SHARE * surveyed:
        raise refusal("vertical.top-too-low", place=key, top_mm=top, surveyed_mm=surveyed)
    notices = []
    if top > surveyed + _TOP_SLACK_MM + 1000 * location.spacing:
        beyond = notice("vertical.top-extrapolated", surveyed_mm=surveyed, top_mm=top)
        is_far = top > surveyed + _FAR_TOP_MM + _END_SPACINGS * 1000 * location.spacing
        notices.append(beyond.in_doubt(key, 1.0, above_mm=surveyed) if is_far else beyond)
    if not key:
        notices.append(notice("vertical.top-assumed", top_mm=top))
    if wall is not None and top > wall.top_mm[-1] + _TOP_SLACK_MM:
        short = notice("vertical.courses-short", courses_mm=(last := float(wall.top_mm[-1])), top_mm=top)
        notices.append(short.in_doubt("course", _PLATE_STEP_MM, "plate", above_mm=last))
    return math.ceil(top), notices


def check_floor(declared: Declaration, location: TankLocation, *, needed: bool) -> list[Notice]:
    """Where the bottom comes from elsewhere, the floor that was seen may be water or sludge, so it is not refused."""
    floor = location.floor
    if needed and floor is None:
        refuse_no_bottom()
    if needed and floor and floor.at_datum and abs(floor.cone[3]) > _STEEPEST_FLOOR:
        raise refusal("vessels.bottom-unknown", place="scan")
    if needed and floor and not floor.at_datum:
        datum_miss_mm(declared, 1000 * floor.level_at_datum)
    if (
        not needed
        and floor
        and floor.at_datum
        and abs(1000 * floor.level_at_datum) > declared.settings.datum_tolerance_mm
    ):
        level_mm = 1000 * floor.level_at_datum
        return [notice("vertical.floor-off-datum", level_mm=level_mm).in_doubt(declared.datum_key, level_mm, "level")]
    return []


def refuse_no_bottom() -> NoReturn:
    raise refusal("vertical.no-bottom", place="bottom")


def check_datum_on_wall(declared: Declaration, location: TankLocation) -> list[Notice]:
    """With no bottom to hold the datum against, the foot of the wall still bounds it."""
    if location.floor and location.floor.at_datum:
        return []
    play = _FOOT_SLACK_M + (_STEEPEST_BOTTOM + location.cylinder.tilt) * location.cylinder.radius
    foot = location.foot + declared.datum.plate_height_mm / 1000
    if foot < -play:
        raise refusal(
            "vertical.wall-below-datum", place=declared.datum_key, remedy=DATUM_REMEDY, distance_m=-location.foot
        )
    if foot > play + _FIRST_SIGHTING_M and declared.bottom_from != "table":
        raise refusal(
            "vertical.wall-above-datum", place=declared.datum_key, remedy=DATUM_REMEDY, distance_m=location.foot
        )
    if foot > min(_FOOT_SLACK_M + _END_SPACINGS * location.spacing, play + _FIRST_SIGHTING_M):
        return [notice("vertical.datum-far-from-foot", foot_mm=1000 * location.foot)]
    return []


def check_fill(state: WallState, location: TankLocation, unsurveyed_top_mm: float) -> list[Notice]:
    """The bulge under the fill can be taken off only with both its level and its density."""
    if not state.fill_level_mm or not state.is_steel:
        return []
    if location.side == "inside":
        return [notice("vertical.fill-ignored").in_doubt("conditions.fill_level_mm")]
    if not state.fill_density_kg_m3:
        raise refusal("vertical.fill-without-density", place="conditions.fill_density_kg_m3")
    if (fill := state.fill_level_mm) > 1000 * location.top + unsurveyed_top_mm:
        raise refusal("vertical.fill-too-high", place="conditions.fill_level_mm", level_mm=fill)
    return []
