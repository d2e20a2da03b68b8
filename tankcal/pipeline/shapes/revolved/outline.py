"""The tank's rough form in a sample of points: how far its barrel runs, and which standard heads close it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels import revolved as kernels
from tankcal.model.arrays import Flags, Floats
from tankcal.model.findings import Notice
from tankcal.model.geometry import Side
from tankcal.pipeline.fitting.robust import robust_least_squares, scatter
from tankcal.pipeline.fitting.wall_search import LEAST_POINTS, one_per_cube
from tankcal.pipeline.shapes.revolved.axis_search import Axis
from tankcal.pipeline.shapes.revolved.meridians import HeadFit, HeadSearch, Meridian, fit_head
from tankcal.pipeline.shapes.revolved.trend import AROUND, barrel_trend

SHORTEST_IN_RADII = 0.6  # a shorter barrel could be the belt of a sphere
RIM_ANGLES = np.linspace(0, 2 * math.pi, 241)
_RING_POINTS = 16  # in a row along the axis, which are tested for going round it
_GAP_M = 0.15  # a longer break in the points may be the barrel's end
_CUBES_PER_RADIUS = 25  # points are thinned to these, so that what is near the scanner counts no more
_USUAL_SEARCH = HeadSearch()
_BEYOND_DEEPEST = 0.5  # in radii: so far beyond the longest cone that is tried, points may still be a head's
_END_MARGIN = 0.4  # in radii: so near an end, a head may already be curving in
_BAND_SIGMAS = 4  # the band holds practically all of the barrel's points
_LEAST_BAND_M = 0.015  # welds and laps stand out about this far
_DEEPEST_INWARD = 1.6  # in radii: how far back from the last sighting a head is sought
_IN_LINE = 0.94  # the mean direction of points is longer than this if they do not go round
_CLEAR_OF_BARREL = 0.85  # of the radius: points within this are a head's
_HEAD_BY_GAP_M = 0.05  # a head so near a break closes the barrel there
_LONGEST_GAP = 3  # in radii: beyond it, the next stretch is another tank
_STRAY_GAP = 5  # times the length of the next ring of points: what lies before such a gap is false
_RIM_MARGIN = 0.3  # in radii, left out at the end
_RIM_STRETCH = 0.5  # in radii, from which a rim's own form is taken
_RIM_CHANGE_M = 0.002  # by which that is likely to differ from the barrel's
_WALL_DEPTH = 0.05  # of the radius: a deeper head is no wall
_WALL_BAND_M = 0.02  # a wall's own unevenness
_BEYOND_FROM = 1.1  # in radii: the ring outside the barrel in which a wall would go on
_BEYOND_TO = 1.45  # it has nearly the area of the head
_WALL_SHARE = 0.5  # of the head's points, that a wall has in that ring


@dataclass(frozen=True)
class Barrel:
    """The stretch of a cylinder that points were seen on."""

    axis: Axis
    span: tuple[float, float]
    on: Floats  # (3, n): those points in the axis's frame, thinned evenly

    @property
    def volume(self) -> float:
        return math.pi * self.axis.radius**2 * (self.span[1] - self.span[0])


@dataclass(frozen=True)
class FittedOutline:
    """The base that the measured surfaces are laid over. The axis starts at the low rim."""

    axis: Axis
    length: float
    heads: tuple[Meridian, Meridian]
    rims: Floats  # (2, angles): each rim's radius over the barrel's, at RIM_ANGLES; a head is as oval as its rim
    fineness: int = 1  # times the rings and spokes of a small head
    sure_depths: tuple[float, float] = (-math.inf, -math.inf)  # that each head is known to reach, seen or not

    def chart(self, points: Floats, reach: float) -> tuple[NDArray[np.uint8], Floats]:
        """Each point's part, and its u, v and w there: see `kernels.revolved.chart`."""
        depths = [float(head.vertices[0, 0]) for head in self.heads]
        limits = [(min(d, 0) - reach, max(d, 0) + reach, h.corner) for d, h in zip(depths, self.heads, strict=True)]
        low, high = (head.segments for head in self.heads)
        local = self.axis.local(points)
        return kernels.chart(local, self.axis.radius, self.length, low, high, self.rims, np.array(limits))

    def on_part(self, part: int, u: Floats, v: Floats, w: Floats) -> tuple[Floats, Floats]:
        """The inverse of `chart`, in the axis's frame: points (3, n), and the normals out of the tank there."""
        radius = self.axis.radius
        if part == kernels.BARREL:
            cos, sin = np.cos(u / radius), np.sin(u / radius)
            return np.array([(radius + w) * cos, (radius + w) * sin, v]), np.array([cos, sin, 0 * v])
        end, run, angle = part - kernels.LOW_HEAD, np.hypot(u, v), np.arctan2(v, u) % (2 * math.pi)
        outward, radial = normals = self.heads[end].normals(run)
        depth, distance = self.heads[end].at(run) + w * normals
        distance *= np.interp(angle, RIM_ANGLES, self.rims[end])
        cos, sin, sign = np.cos(angle), np.sin(angle), 2 * end - 1
        points = np.array([distance * cos, distance * sin, end * self.length + sign * depth])
        return points, np.array([radial * cos, radial * sin, sign * outward])


@dataclass(frozen=True)
class TankLocation:
    """The tank, roughly, in metres from the datum."""

    outline: FittedOutline
    side: Side
    notices: tuple[Notice, ...]


def trace_barrel(points: Floats, axis: Axis, near: Floats | None = None, *, whole: bool = False) -> Barrel | None:
    """Follows a cylinder to its ends, refitting it on the way.

    Unless all that lies on the cylinder is the `whole` barrel, as it is from inside, this is the stretch at `near`.
    """
    points = one_per_cube(points[:, axis.is_near(axis.local(points))], axis.radius / _CUBES_PER_RADIUS)
    for step in range(3):
        local = axis.local(points)
        on = np.abs(axis.deviations(local)) < axis.tolerance
        place = None if near is None else float(axis.local(near[:, None])[2, 0])
        span = _span(local, on, axis.radius, place, whole)
        if span is None:
            return None
        margin = min(_END_MARGIN * axis.radius, (span[1] - span[0]) / 4)
        middle = on & (local[2] > span[0] + margin) & (local[2] < span[1] - margin)
        if middle.sum() < LEAST_POINTS:
            return None
        if step < 2:
            axis = axis.refitted(local[:, middle])
    assert span is not None
    trend, deviation = barrel_trend(axis.radius, span), axis.deviations(local)
    design = trend.at(axis.radius * np.arctan2(local[1], local[0]), local[2])
    off = deviation - design @ robust_least_squares(design[middle], deviation[middle], trend.sizes)
    on = np.abs(off) < max(_BAND_SIGMAS * scatter(off[middle]), _LEAST_BAND_M)
    span = _span(local, on, axis.radius, place, whole) or span
    return Barrel(axis, span, local[:, on & (local[2] >= span[0]) & (local[2] <= span[1])])


def find_head(
    points: Floats, barrel: Barrel, end: int, search: HeadSearch = _USUAL_SEARCH
) -> tuple[HeadFit | None, Floats]:
    """The head at the low (0) or high (1) end, if one shows; and the rim's radius over the barrel's, by angle."""
    radius, rim = barrel.axis.radius, _rim(barrel, end)
    local = barrel.axis.local(points)
    depth = (2 * end - 1) * (local[2] - barrel.span[end])
    nearest = -min(_DEEPEST_INWARD * radius, (barrel.span[1] - barrel.span[0]) / 2) - search.back
    furthest = (search.deepest + _BEYOND_DEEPEST) * radius
    near = (depth > nearest) & (depth < furthest) & (np.hypot(*local[:2]) < 2 * radius)
    x, y, depth = one_per_cube(np.array([*local[:2], depth])[:, near], radius / _CUBES_PER_RADIUS)
    distance = rounded_distance(x, y, rim)
    within = distance < radius + barrel.axis.tolerance
    head = fit_head(depth[within], distance[within], radius, search)
    return (None if head is None or _is_wall(head, depth, distance / radius) else head), rim


def rounded_distance(x: Floats, y: Floats, rim: Floats) -> Floats:
    """From the axis, as it would be if the rim were round."""
    return np.hypot(x, y) / np.interp(np.arctan2(y, x) % (2 * math.pi), RIM_ANGLES, rim)


def _span(local: Floats, on: Flags, radius: float, near: float | None, whole: bool) -> tuple[float, float] | None:
    """Where points go round the cylinder. The ground or a pipe that runs along it touches it in a line only."""
    x, y, along = local[:, on][:, np.argsort(local[2, on])]
    if along.size < LEAST_POINTS:
        return None
    turns = np.convolve((x + 1j * y) / np.hypot(x, y), np.full(_RING_POINTS, 1 / _RING_POINTS), "valid")
    ringed = np.convolve(np.abs(turns) < _IN_LINE, np.ones(_RING_POINTS)) > 0
    along = along[ringed]
    if along.size < LEAST_POINTS:
        return None
    inner = np.sort(local[2, np.hypot(local[0], local[1]) < _CLEAR_OF_BARREL * radius])
    gaps = np.diff(along)
    closed = (
        np.searchsorted(inner, along[1:] + _HEAD_BY_GAP_M) - np.searchsorted(inner, along[:-1] - _HEAD_BY_GAP_M)
        >= _RING_POINTS
    )
    runs = np.split(
        along, 1 + np.flatnonzero((gaps > _LONGEST_GAP * radius) | ((gaps > _GAP_M) & closed & (not whole)))
    )
    runs = [run for run in runs if run.size >= LEAST_POINTS]
    if not runs:
        return None
    if whole:
        return _start(runs[0]), -_start(-runs[-1][::-1])
    long = [run for run in runs if run[-1] - run[0] > SHORTEST_IN_RADII * radius] or runs
    run = max(long, key=len) if near is None else min(long, key=lambda run: max(run[0] - near, near - run[-1]))
    return _start(run), -_start(-run[::-1])


def _start(run: Floats) -> float:
    """Where a sorted run begins, past any false returns that happen to lie on the cylinder before it."""
    count = min(run.size - _RING_POINTS - 3, 4 * _RING_POINTS)
    onward = run[_RING_POINTS + 1 :][:count] - run[1 : count + 1]
    strays = np.flatnonzero(np.diff(run)[:count] > np.maximum(_GAP_M, _STRAY_GAP * onward))
    return float(run[2 + (strays[-1] + 1 if strays.size else 0)])


def _rim(barrel: Barrel, end: int) -> Floats:
    """From the last stretch of the barrel, short of where a head may already be curving in."""
    radius, length = barrel.axis.radius, barrel.span[1] - barrel.span[0]
    trend = barrel_trend(radius, barrel.span)
    inward = np.abs(barrel.on[2] - barrel.span[end])
    margin = min(_RIM_MARGIN * radius, length / 4)
    design = trend.at(radius * np.arctan2(barrel.on[1], barrel.on[0]), barrel.on[2])
    deviation = barrel.axis.deviations(barrel.on)
    overall = robust_least_squares(design, deviation, trend.sizes)
    rim = trend.at(radius * RIM_ANGLES, np.full(RIM_ANGLES.size, barrel.span[end])) @ overall
    last = (inward > margin) & (inward < margin + _RIM_STRETCH * radius)
    if last.sum() > LEAST_POINTS:
        around = [0, *range(AROUND.start, AROUND.stop)]
        left = (deviation - design @ overall)[last]
        change = robust_least_squares(design[last][:, around], left, np.full(len(around), _RIM_CHANGE_M))
        rim += trend.at(radius * RIM_ANGLES, 0 * RIM_ANGLES)[:, around] @ change
    return 1 + rim / radius


def _is_wall(head: HeadFit, depth: Floats, out: Floats) -> bool:
    """A wall behind a hidden head looks like a flat one, but goes on beyond the barrel. `out` is in radii."""
    form = head.meridian.form
    if abs(form.depth_m) > _WALL_DEPTH * form.radius_m:
        return False
    plane = np.abs(depth - head.rim) < _WALL_BAND_M + abs(form.depth_m)
    return bool(
        np.count_nonzero(plane & (out > _BEYOND_FROM) & (out < _BEYOND_TO))
        > _WALL_SHARE * np.count_nonzero(plane & (out < 1))
    )
