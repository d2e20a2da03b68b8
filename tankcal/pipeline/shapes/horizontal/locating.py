"""Where the tank is, and the side it was surveyed from. Anything else is refused, with the likeliest cause."""

import math
from typing import NoReturn

import numpy as np

from tankcal.kernels import points as point_kernels
from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice
from tankcal.model.geometry import Side
from tankcal.model.keys.settings import Settings
from tankcal.model.messages import Message
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.shapes.revolved.axis_search import Axis, find_axes
from tankcal.pipeline.shapes.revolved.outline import (
    SHORTEST_IN_RADII,
    Barrel,
    FittedOutline,
    TankLocation,
    find_head,
    trace_barrel,
)
from tankcal.pipeline.shapes.revolved.side import NECK_M, SURROUNDINGS_M, judged_side, known_stations
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.plausibility import (
    UsualTank,
    check_nominal,
    check_scale,
    refuse_datum_outside,
    refuse_other_unit,
)
from tankcal.pipeline.surveying.stream import PointStream, Sample

STEEPEST_SLOPE = 0.3  # a steeper tank is not a horizontal one
_USUAL = UsualTank(nominal_m3=25.0, slenderness=2.2, highest_m=3.6)
_ENDS = (Message("horizontal.end.low"), Message("horizontal.end.high"))
DATUM_REMEDY = Message("horizontal.give-datum")
_LEAST_POINTS = 300  # with fewer, the normals cannot be found
_NEAR_DATUM_M = 5.0  # the barrel is first sought so near the datum, clear of its neighbours
_DATUM_SLACK_M = 0.15  # the rough ends are known to about this
_DATUM_UP_THE_SIDE = 0.3  # of the radius: a dip this far above the barrel's lowest line is not at its bottom
_SLICE_POINTS = 1_500  # kept of each slice of the barrel, half a radius long
_SLICES = 400  # they span more than any tank's length
_UNDER_DATUM_M = 0.5  # points further below it are the ground
_LEAST_IN_SLICE = 5  # fewer are false returns
_NECK_SHARE = 0.3  # of the radius: half the width of a neck


def locate_tank(declared: Declaration, stream: PointStream, sample: Sample) -> TankLocation:
    """The barrel that holds the datum, and its heads."""
    files = stream.files
    if sample.total < _LEAST_POINTS:
        raise refusal("horizontal.too-few-points", files, total=sample.total)
    stations = known_stations(sample)
    axis = _axis_at_datum(declared, sample.points) or _refuse(declared, stream, sample, files)
    points = _even_sample(stream, sample, axis)
    barrel = trace_barrel(points, axis, whole=True) or _refuse(declared, stream, sample, files)
    if (declared.side or ("inside" if any(_within(barrel, stations)) else "outside")) == "outside":
        barrel = trace_barrel(points, axis, np.zeros(3)) or barrel
    side, assumed = _side(declared, barrel, stations, sample.points)
    outline = _with_heads(points, barrel, files)
    volume = math.pi * outline.axis.radius**2 * outline.length + sum(head.form.volume_m3 for head in outline.heads)
    notices = check_nominal(declared, volume, files) + check_scale(declared, 2 * outline.axis.radius, _USUAL)
    _check_datum(declared, stream, outline)
    return TankLocation(outline, side, (*notices, *assumed))


def refuse_unseen_head(end: int, files: str) -> NoReturn:
    raise refusal("horizontal.head-unseen", place="scan", end=_ENDS[end], files=files)


def _axis_at_datum(declared: Declaration, points: Floats) -> Axis | None:
    near = (np.hypot(points[0], points[1]) < _NEAR_DATUM_M) & (points[2] > -_UNDER_DATUM_M)
    for among in (points[:, near], points):
        for axis in find_axes(among, declared.settings.least_shell_seen):
            if axis.slope < STEEPEST_SLOPE and abs(axis.datum[1]) < axis.radius and axis.datum[0] < 0:
                return axis
    return None


def _even_sample(stream: PointStream, sample: Sample, axis: Axis) -> Floats:
    """The sample; or, where it leaves the far end of a long tank thin, one drawn evenly along the axis."""

    def slices(points: Floats) -> Floats:
        local = axis.local(points)
        index = np.clip(2 * local[2] / axis.radius + _SLICES / 2, 0, _SLICES - 1).astype(np.int64)
        return np.where(axis.is_near(local), index, _SLICES)

    counts = np.bincount(slices(sample.points), minlength=_SLICES + 1)
    ends = np.flatnonzero(counts[:-1] >= _LEAST_IN_SLICE)
    if sample.thinning < 2 or not ends.size or min(counts[ends[:3]].sum(), counts[ends[-3:]].sum()) > _SLICE_POINTS / 3:
        return sample.points
    bars = np.append(_SLICE_POINTS / ((counts[:-1] + 1) * sample.thinning), 0) * 2.0**32
    kept, drawn = [], []
    for points, _, _ in stream.batches(Message("scans.task.ends")):
        keys = point_kernels.random_keys(points)
        chosen = keys < bars[slices(points)]
        kept.append(points[:, chosen])
        drawn.append(keys[chosen])
    return np.concatenate(kept, axis=1)[:, np.argsort(np.concatenate(drawn))]


def _with_heads(points: Floats, barrel: Barrel, files: str) -> FittedOutline:
    (low, low_rim), (high, high_rim) = (find_head(points, barrel, end) for end in (0, 1))
    if low is None or high is None:
        refuse_unseen_head(int(low is not None), files)
    first, last = barrel.span[0] - low.rim, barrel.span[1] + high.rim
    if last - first < SHORTEST_IN_RADII * barrel.axis.radius:
        raise refusal("horizontal.no-barrel", place="tank.shape", files=files)
    return FittedOutline(
        barrel.axis.moved(first), last - first, (low.meridian, high.meridian), np.array([low_rim, high_rim])
    )


def _check_datum(declared: Declaration, stream: PointStream, outline: FittedOutline) -> None:
    """Roughly; the measured bottom is held against it later."""
    up, across, along = outline.axis.datum
    radius, (low, high) = outline.axis.radius, (max(head.depth, 0) for head in outline.heads)
    if not -low - _DATUM_SLACK_M < along < outline.length + high + _DATUM_SLACK_M:
        _refuse_datum(declared, stream, outline.axis, (0.0, outline.length))
    plate = declared.datum.plate_height_mm / 1000
    if up + radius - plate > _DATUM_UP_THE_SIDE * radius:
        raise refusal(
            "horizontal.datum-up-the-side",
            place=declared.datum_key,
            up_mm=1000 * (up + radius),
            across_mm=1000 * abs(across),
        )


def _refuse_datum(declared: Declaration, stream: PointStream, axis: Axis, span: tuple[float, float]) -> NoReturn:
    up, _, along = axis.datum
    x, y, z = map(float, axis.to_survey(np.array([-axis.radius, 0, np.clip(along, *span)])))
    if math.hypot(x, y) > axis.radius:
        refuse_datum_outside(declared, stream, (x, y, z), axis.radius)
    beyond = max(span[0] - along, along - span[1])
    if beyond > 0:
        raise refusal("horizontal.datum-beyond-end", place=declared.datum_key, remedy=DATUM_REMEDY, distance_m=beyond)
    code = "horizontal.datum-above" if up > -axis.radius else "horizontal.datum-below"
    raise refusal(code, place=declared.datum_key, remedy=DATUM_REMEDY, distance_m=abs(z))


def _refuse(declared: Declaration, stream: PointStream, sample: Sample, files: str) -> NoReturn:
    least = declared.settings.least_shell_seen
    points = sample.points - (centre := np.median(sample.points, axis=1))[:, None]
    for found in find_axes(points, least)[:1]:
        if found.slope >= STEEPEST_SLOPE:
            angle = math.degrees(math.atan(found.slope))
            raise refusal("horizontal.too-steep", place="tank.shape", files=files, angle_deg=angle)
        if barrel := trace_barrel(sample.points, Axis(found.origin + centre, found.rotation, found.radius)):
            check_nominal(declared, barrel.volume, files)
            _refuse_datum(declared, stream, barrel.axis, barrel.span)

    def radii_of(scaled: Floats) -> list[float]:
        return [axis.radius for axis in find_axes(scaled, least) if axis.slope < STEEPEST_SLOPE]

    refuse_other_unit(declared, points, radii_of, _USUAL, files)
    raise refusal("horizontal.not-found", place="tank.shape", total=sample.total, files=files)


def _within(barrel: Barrel, stations: Floats) -> list[bool]:
    """Which stations stand in the tank, or hang in its neck."""
    up, across, along = barrel.axis.local(stations)
    radius = barrel.axis.radius
    in_neck = (np.abs(across) < _NECK_SHARE * radius) & (up > 0) & (up < radius + NECK_M)
    return list(((np.hypot(up, across) < radius) | in_neck) & (along > barrel.span[0]) & (along < barrel.span[1]))


def _side(declared: Declaration, barrel: Barrel, stations: Floats, points: Floats) -> tuple[Side, list[Notice]]:
    local = barrel.axis.local(points)
    # From inside, only the neck lets a ray out, and it points upwards.
    around = float(np.mean((barrel.axis.deviations(local) > SURROUNDINGS_M) & (local[0] < 0)))
    return judged_side(declared.side, _within(barrel, stations), around)


def recognise_horizontal(points: Floats) -> RoughTank | None:
    """The horizontal tank that a sample (3, n), in metres with z up, shows; None if its main round wall is not one."""
    points = points[:, np.isfinite(points).all(axis=0)]
    if not points.size:
        return None
    centre = np.median(points, axis=1)
    points = (points - centre[:, None])[:, np.random.default_rng(0).permutation(points.shape[1])]
    axes = find_axes(points, Settings().least_shell_seen)
    barrel = trace_barrel(points, axes[0]) if axes and axes[0].slope < STEEPEST_SLOPE else None
    if barrel is None:
        return None
    axis, (low, high) = barrel.axis, (find_head(points, barrel, end)[0] for end in (0, 1))
    first, last = barrel.span[0] - (low.rim if low else 0), barrel.span[1] + (high.rim if high else 0)
    if last - first < SHORTEST_IN_RADII * axis.radius:
        return None
    volume = math.pi * axis.radius**2 * (last - first) + sum(h.meridian.form.volume_m3 for h in (low, high) if h)
    trend = tuple(head.meridian.form.shape if head else None for head in (low, high))
    start, surroundings = centre + axis.moved(first).origin, 1 + axis.radius
    return RoughTank(
        "horizontal", start, axis.rotation[2], axis.radius, last - first, volume, axis.tolerance, surroundings, trend
    )
