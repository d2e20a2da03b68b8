"""The standard shape that is nearest to a head, as the base that its measured surface is laid over."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from tankcal.kernels import horizontal as kernels
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.pipeline.robust import scatter
from tankcal.pipeline.small.heads import HeadForm, head_form

LEAST_POINTS = 20
_TURNS = 48
_BARREL_M = 100.0
_FLAT_M = 0.002
_CORNER_M = 0.012
_MOST_FITTED = 900
_RIM_RANGE = (-0.6, 0.4)  # in radii, from where the barrel was last seen
_SIMPLER = 1.06  # a shape with more sizes must cut the misfit by this factor


@dataclass(frozen=True)
class Meridian:
    """A head's outline from its pole to its rim, in straight pieces."""

    form: HeadForm

    @cached_property
    def vertices(self) -> Floats:
        """(2, m): depth and radius, at even steps of direction. Corners are kept."""
        line = np.array(self.form.profile())[:, ::-1]
        line = line[:, np.append(np.hypot(*np.diff(line)) > 1e-7, True)]
        turned = np.cumsum(np.abs(np.diff(np.arctan2(*np.diff(line)))))
        if not turned.size or turned[-1] < 1e-6:
            return line[:, [0, -1]]
        kept = np.searchsorted(turned, turned[-1] * np.arange(1, _TURNS) / _TURNS) + 1
        return line[:, np.unique([0, *kept, line.shape[1] - 1])]

    @cached_property
    def segments(self) -> Floats:
        """As the kernels take it, with the barrel as its last piece."""
        line = np.column_stack([self.vertices, [-_BARREL_M, self.form.radius_m]])
        return kernels.segments_of(np.ascontiguousarray(line))

    @property
    def length(self) -> float:
        return float(self.segments[-1, 5])

    @property
    def corner(self) -> float:
        """How near the rim a point could belong to either surface. A head that dishes inward meets it sharply."""
        run = np.linspace(0, 0.25 * self.length, 100)
        depth, radius = self.at(self.length - run)
        apart = np.where(depth < 0, self.form.radius_m - radius, run)
        return float(run[min(int(np.searchsorted(apart, _CORNER_M)), run.size - 1)])

    def at(self, run: Floats) -> Floats:
        """(2, n): depth and radius at these distances from the pole."""
        return np.array([np.interp(run, self.segments[:, 5], each) for each in self.vertices])

    def normals(self, run: Floats) -> Floats:
        """(2, n): out of the tank. At a vertex, the step that moves both its pieces by one."""
        pieces = np.array([self.segments[:-1, 3], -self.segments[:-1, 2]])
        before, after = (pieces[:, np.searchsorted(self.segments[1:-1, 5], run + by)] for by in (-1e-9, 1e-9))
        return (before + after) / (1 + np.sum(before * after, axis=0))


@dataclass(frozen=True)
class HeadFit:
    meridian: Meridian
    rim: float  # the depth at which it meets the barrel
    misfit: float


def fit_head(depth: Floats, distance: Floats, radius: float) -> HeadFit | None:
    """The head among points given by their depth beyond the barrel's last sighting and their distance from the axis."""
    every = depth.size // (2 * _MOST_FITTED) + 1
    inner = distance < 0.93 * radius
    if inner.sum() < LEAST_POINTS:
        return None
    rim, shape, *sizes = _vote(depth[inner][::every] / radius, distance[inner][::every] / radius)
    rim, deep, small = (radius * each for each in (rim, *sizes))
    rough = _meridian(shape, radius, np.array([deep, small]))
    assert rough is not None
    run, offset = kernels.feet(depth - rim, distance, rough.segments)
    near = np.flatnonzero((np.abs(offset) < 0.02 + 0.08 * radius) & (run < rough.length + 0.4 * radius))
    if np.count_nonzero(inner[near]) < LEAST_POINTS:
        return None
    near = near[:: near.size // _MOST_FITTED + 1]
    best = None
    for family, start in _starts(radius, rim, deep, small):
        found = _fitted(family, radius, start, depth[near], distance[near])
        if found and (best is None or found.misfit * _SIMPLER < best.misfit):
            best = found
    return best


def _meridian(shape: str, radius: float, sizes: Floats) -> Meridian | None:
    """`sizes` are the depth, and the radius of a knuckle or of a cone's small end. None if they are impossible."""
    depth = float(sizes[0]) if sizes.size else 0.0
    if abs(depth) < _FLAT_M:
        return Meridian(head_form("flat", radius, None))
    depth = float(np.clip(depth, -radius, radius)) if shape == "spherical" else depth
    small = float(sizes[1]) if shape == "truncated-cone" else None
    knuckle = float(sizes[1]) if shape == "torispherical" else None
    if any(size is not None and size < 0.01 * radius for size in (small, knuckle)):
        return None
    try:
        return Meridian(head_form(shape, radius, depth, small_radius_m=small, knuckle_radius_m=knuckle))
    except InputError:
        return None


@cache
def _ballot() -> tuple[list[tuple[str, float, float]], Floats]:
    """Rough shapes on a barrel of radius 1, with the depth of each at 100 radii."""
    out = (np.arange(100) + 0.5) / 100
    shapes, depths = [], []
    for deep in map(float, np.concatenate([np.arange(-25, 25) / 25, np.arange(1, 2.5, 0.05)])):
        kinds = {("elliptical", 0.0): deep * np.sqrt(1 - out**2), ("conical", 0.0): deep * (1 - out)}
        kinds |= {("truncated-cone", s): deep * np.minimum((1 - out) / (1 - s), 1) for s in (0.2, 0.35, 0.5, 0.7)}
        if 0 < abs(deep) < 1:
            kinds["spherical", 0.0] = head_form("spherical", 1.0, deep).depth_at(out)
        shapes += [(shape, deep, small) for shape, small in kinds]
        depths += kinds.values()
    return shapes, np.array(depths)


def _vote(depth: Floats, distance: Floats) -> tuple[float, str, float, float]:
    """The rim, shape and sizes that most points agree on, in radii. No ring counts for much more than its share."""
    shapes, depths = _ballot()
    ring = (100 * distance).astype(np.int64)
    crowd = np.bincount(ring // 5)[ring // 5]
    weight = np.minimum(1, np.median(crowd) / crowd)
    width, (first, last) = 0.0125, _RIM_RANGE
    count = round((last - first) / width) + 2
    slot = np.clip((depth - depths[:, ring] - first) / width + 1, 0, count - 1).astype(np.int64)
    slot += count * np.arange(len(shapes))[:, None]
    votes = np.bincount(slot.ravel(), np.tile(weight, len(shapes)), count * len(shapes)).reshape(-1, count)[:, 1:-1]
    votes = votes[:, :-2] + 1.5 * votes[:, 1:-1] + votes[:, 2:]
    best, place = np.unravel_index(votes.argmax(), votes.shape)
    return first + (int(place) + 1.5) * width, *shapes[best]


def _starts(radius: float, rim: float, deep: float, small: float) -> Iterator[tuple[str, Floats]]:
    """The simplest shapes first. Each starts with its pole where the vote put it."""
    yield "flat", np.array([rim + deep / 2])
    deep = deep or 2 * _FLAT_M
    for shape in ("spherical", "conical", "elliptical"):
        yield shape, np.array([rim, min(deep, 0.98 * radius) if shape == "spherical" else deep])
    yield "truncated-cone", np.array([rim, deep, small or 0.15 * radius])
    dished = float(np.clip(deep + math.copysign(0.03 * radius, deep), -0.9 * radius, 0.9 * radius))
    yield "torispherical", np.array([rim + deep - dished, dished, 0.45 * abs(dished)])


def _fitted(shape: str, radius: float, sizes: Floats, depth: Floats, distance: Floats) -> HeadFit | None:
    """Gauss-Newton with Cauchy's weights on the offsets. `sizes` begin with the rim's depth."""

    def offsets(trial: Floats) -> Floats | None:
        meridian = _meridian(shape, radius, trial[1:])
        return meridian and kernels.feet(depth - trial[0], distance, meridian.segments)[1]

    def misfit(off: Floats) -> float:
        return float(np.minimum(np.abs(off), 0.02 * radius).mean())

    off = offsets(sizes)
    if off is None:
        return None
    nudge = 0.002 * radius
    for _ in range(12):
        moved = [offsets(sizes - nudge * unit) for unit in np.eye(sizes.size)]
        slopes = np.array([0 * off if each is None else (off - each) / nudge for each in moved])
        weighted = slopes / (1 + (off / (3 * max(scatter(off), 1e-3))) ** 2)
        step = -np.linalg.solve(weighted @ slopes.T + 1e-3 * np.eye(sizes.size), weighted @ off)
        before = misfit(off)
        for share in (1.0, 0.4, 0.1):
            if (trial := offsets(sizes + share * step)) is not None and misfit(trial) < before:
                sizes, off = sizes + share * step, trial
                break
        if misfit(off) > 0.997 * before:
            break
    meridian = _meridian(shape, radius, sizes[1:])
    return meridian and HeadFit(meridian, float(sizes[0]), misfit(off))
