"""Tells a vessel from a flat-bottomed tank, and finds its shell and heads."""

import math
from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.geometry import Side
from tankcal.model.messages import Message
from tankcal.pipeline.fitting.wall_search import RoundWall
from tankcal.pipeline.shapes.revolved.axis_search import Axis
from tankcal.pipeline.shapes.revolved.meridians import HeadSearch, Meridian
from tankcal.pipeline.shapes.revolved.outline import (
    Barrel,
    FittedOutline,
    TankLocation,
    find_head,
    trace_barrel,
)
from tankcal.pipeline.shapes.revolved.side import NECK_M, SEEN_FROM_OUTSIDE, SURROUNDINGS_M, judged_side, known_stations
from tankcal.pipeline.shapes.revolved.upright import CONES, rough_volume
from tankcal.pipeline.shapes.vertical.vessel.heads import (
    FLATTEST_DISH,
    End,
    is_deep,
    is_knuckled,
    rough_depth,
    with_cut_end,
    with_stub,
)
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.plausibility import UsualTank, check_nominal, check_scale
from tankcal.pipeline.surveying.stream import PointStream, Sample
from tankcal.pipeline.volume.heads import head_form

SKIRT_M = 0.03  # the inner face of a skirt lies no further within the shell's outer one
_USUAL = UsualTank(nominal_m3=50.0, slenderness=1.5, highest_m=24.0)
_FINENESS = 3
_STEEPEST_CONE = 4.5  # its depth in radii: a hopper of 77°
_CLEARLY_DEEP = 0.2  # in radii, by which both the datum and the points hang under the foot of the wall
_DEEP_TOP = 0.15  # in radii: a flatter top is a roof, which no table runs into
_KNUCKLE_M, _KNUCKLE_SHARE = 0.3, 0.15  # so much of a head, or of the radius if less, may pass for the wall
_WIDEST_FLANGED_M = 4.0  # the radius up to which a flat bottom is pressed or spun with a knuckle
_INTO_HEAD_M = 0.03  # a table that passes the rim by less loses nothing to the head
_UNDER_DATUM = 0.05  # in radii: a datum on an uneven bottom may be so far over the rim
_LOWEST_DECK_M = 0.5  # over the datum
_LEAST_SHELL = 0.05  # in radii
_SKIRT_SECTORS = 24  # of 36; legs show in fewer


@dataclass(frozen=True)
class VesselLocation(TankLocation):
    has_top: bool  # otherwise the outline ends in a flat lid, where the shell was last seen
    has_skirt: bool


def locate_vessel(
    declared: Declaration, stream: PointStream, sample: Sample, wall: RoundWall, thinned: Floats
) -> VesselLocation | None:
    """None for a tank whose bottom is flat, sloped or a shallow cone, and whose table ends within its shell."""
    cylinder, stations = wall.cylinder, known_stations(sample)
    origin, direction = np.array([cylinder.x, cylinder.y, 0]), np.array([cylinder.tilt_x, cylinder.tilt_y, 1])
    axis = Axis.through(origin, direction, cylinder.radius)
    foot, middle, top = np.quantile(axis.local(wall.points)[2], [0.001, 0.5, 0.999])
    local = axis.local(thinned)
    around = float(np.mean((axis.deviations(local) > SURROUNDINGS_M) & (local[2] < middle)))
    side = declared.side or _likely_side(axis, stations, around)
    wanted = (declared.max_level_mm or 0) / 1000
    may_reach_top = wanted > top - min(_KNUCKLE_M, _KNUCKLE_SHARE * axis.radius) and (
        rough_depth(local[:, local[2] > middle], axis.radius, upwards=True) > _DEEP_TOP * axis.radius
    )
    hanging = rough_depth(local[:, local[2] < middle], axis.radius, upwards=False) / axis.radius
    # That quick look spares most tanks the search. From outside, the ground would pass for a flat bottom.
    is_likely = may_reach_top or (abs(hanging) > FLATTEST_DISH if side == "inside" else not math.isnan(hanging))
    is_due = side == "inside" and declared.bottom_from == "points"
    may_be_flanged = is_due and axis.radius < _WIDEST_FLANGED_M
    if not (is_likely or may_be_flanged):
        return None
    points = sample.points
    if side == "inside":
        points = _without_images(points, axis, min(np.nan_to_num(hanging), 0) * axis.radius)
    if (barrel := trace_barrel(points, axis, whole=True)) is None:
        return None
    low, has_skirt = _bottom(declared, points, barrel, side)
    wall_reaches_datum = foot - axis.datum[2] < _UNDER_DATUM * axis.radius
    if side == "inside" and low and wall_reaches_datum and low.datum_under_m > _LOWEST_DECK_M:
        return None  # that is a floating roof on its legs
    is_flanged = may_be_flanged and low is not None and is_knuckled(low.fit.meridian)
    if not (is_likely or is_flanged):
        return None
    if is_due and low is None and min(hanging, foot / axis.radius) > _CLEARLY_DEEP:
        raise refusal("vessels.bottom-unknown", place="scan")
    high = _end(sample.points, low.barrel if low else barrel, 1, HeadSearch(deepest=_STEEPEST_CONE))
    if not (is_flanged or (low and is_deep(low.fit.meridian)) or _runs_into(high, wanted)):
        return None
    if low is None:
        assert high is not None
        raise refusal("vessels.top-without-bottom", place="tank.max_level_mm", rim_mm=1000 * high.rim_level)
    if declared.bottom_from == "flat":
        raise refusal("vessels.flat-bottom", place="bottom.flat", remedy=Message("common.remove-it"))
    low = with_cut_end(low, sample.points)
    if side == "inside" and not declared.sumps_mm:
        low = with_stub(low, sample.points, declared.datum.plate_height_mm / 1000)
        _refuse_bottom_over_datum(declared, low, points)
    high = high if high and (declared.max_level_mm or high.is_well_seen) else None
    outline = _outline(declared, low, high)
    height = outline.length + sum(max(head.depth, 0) for head in outline.heads)
    notices = check_nominal(declared, rough_volume(declared, outline), stream.files) + check_scale(
        declared, height, _USUAL
    )
    side, assumed = judged_side(declared.side, _within(outline, stations, high is not None), around)
    return VesselLocation(outline, side, (*notices, *assumed), high is not None, has_skirt)


def _likely_side(axis: Axis, stations: Floats, around: float) -> Side:
    if not stations.size:
        return "inside" if around < SEEN_FROM_OUTSIDE else "outside"
    return "inside" if np.all((axis.deviations(axis.local(stations)) < 0) & (stations[2] > 0)) else "outside"


def _without_images(points: Floats, axis: Axis, lowest_rim: float) -> Floats:
    """A puddle mirrors the shell, which then seems to go on under the bottom. Only an inward head's rim lies there."""
    local = axis.local(points)
    under = local[2] < axis.datum[2] + 2 * lowest_rim - _UNDER_DATUM * axis.radius
    return points[:, ~(under & (axis.deviations(local) > -2 * axis.tolerance))]


def _end(points: Floats, barrel: Barrel, end: int, search: HeadSearch) -> End | None:
    fit, rim = find_head(points, barrel, end, search)
    return found if fit and (found := End.of(barrel, end, fit, rim, points)).is_borne_out else None


def _bottom(declared: Declaration, points: Floats, barrel: Barrel, side: Side) -> tuple[End | None, bool]:
    """And whether it hangs in a skirt.

    From outside, a skirt or legs carry the cylinder on below the rim, and the ground is there too. So the head is
    sought anywhere along it that passes through the datum, and then again without what it stands on.
    """
    if side == "inside":
        back = min(barrel.axis.radius, (barrel.span[1] - barrel.span[0]) / 4)  # where some images are left
        return _end(points, barrel, 0, HeadSearch(_STEEPEST_CONE, back=back)), False

    def through_datum(barrel: Barrel) -> End | None:
        x, y, along = barrel.axis.datum
        through = barrel.span[0] - along + declared.datum.plate_height_mm / 1000, math.hypot(x, y)
        return _end(points, barrel, 0, HeadSearch(_STEEPEST_CONE, through, barrel.span[1] - barrel.span[0]))

    if (first := through_datum(barrel)) is None:
        return None, False
    local = barrel.axis.local(points)
    under = (local[2] < first.rim_along) & (barrel.axis.deviations(local) > -SKIRT_M)
    has_skirt = _goes_round(barrel.on[:, barrel.on[2] < first.rim_along - _KNUCKLE_M])
    shell = trace_barrel(points[:, ~under], barrel.axis, whole=True)
    points = points[:, ~under] if has_skirt else points
    return (through_datum(shell) if shell else None), has_skirt


def _refuse_bottom_over_datum(declared: Declaration, low: End, points: Floats) -> None:
    """Where it is the fitted bottom that is wrong. Otherwise the datum is blamed, once the bottom is measured."""
    if (under_mm := 1000 * low.datum_under_m) < declared.settings.datum_tolerance_mm:
        return
    if low.goes_on_to_datum(points):
        raise refusal("vessels.bottom-goes-on", place="scan", distance_mm=under_mm)
    if (small := low.fit.meridian.form.small_radius_m) and math.hypot(*low.barrel.axis.datum[:2]) < small:
        raise refusal("vessels.datum-under-end", place="scan", distance_mm=under_mm)


def _goes_round(local: Floats) -> bool:
    return np.unique(np.degrees(np.arctan2(local[1], local[0])) // 10).size >= _SKIRT_SECTORS


def _runs_into(top: End | None, level: float) -> bool:
    if top is None or top.fit.meridian.depth < _DEEP_TOP * top.barrel.axis.radius:
        return False
    return level > top.rim_level + _INTO_HEAD_M


def _outline(declared: Declaration, low: End, high: End | None) -> FittedOutline:
    axis, first = low.barrel.axis, low.rim_along
    if high:
        last, top, rim = high.rim_along, high.fit.meridian, high.rim
    else:
        last, top, rim = _open_top(declared, low.barrel), Meridian(head_form("flat", axis.radius, None)), low.rim
    # A bottom reaches its datum, seen or not; and only a cone may be cut off where it was not seen.
    reached = (first - float(axis.datum[2]), -math.inf)
    heads = low.fit.meridian, top
    sure = [depth if head.form.shape in CONES else math.inf for head, depth in zip(heads, reached, strict=True)]
    length = max(last - first, _LEAST_SHELL * axis.radius)
    return FittedOutline(axis.moved(first), length, heads, np.array([low.rim, rim]), _FINENESS, (sure[0], sure[1]))


def _open_top(declared: Declaration, barrel: Barrel) -> float:
    """Where the shell ends, if no top was seen. A head may begin there, so the table may not go on."""
    axis, last = barrel.axis, barrel.span[1]
    level, wanted = float(axis.moved(last).origin[2]), (declared.max_level_mm or 0) / 1000
    if wanted > level + _INTO_HEAD_M:
        raise refusal("vessels.top-unseen", place="tank.max_level_mm", top_mm=1000 * wanted, shell_mm=1000 * level)
    return last + max(wanted - level + axis.radius * math.hypot(*axis.rotation[2, :2]), 0)


def _within(outline: FittedOutline, stations: Floats, has_top: bool) -> list[bool]:
    """Which stations stand in the vessel, or hang in its neck."""
    if not has_top:
        stations = np.vstack([stations[:2], np.minimum(stations[2], outline.axis.origin[2] + outline.length / 2)])
    return list(outline.chart(np.ascontiguousarray(stations), math.inf)[1][2] < NECK_M)
