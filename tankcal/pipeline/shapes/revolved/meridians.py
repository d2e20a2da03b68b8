"""The standard shape that is nearest to a head, as the base that its measured surface is laid over."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from tankcal.kernels import revolved as kernels
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.pipeline.fitting.robust import scatter
from tankcal.pipeline.volume.heads import HeadForm, head_form

LEAST_POINTS = 20  # several for each size of a head
_TURNS = 48  # straight pieces of a meridian, at most
_BARREL_M = 100.0  # longer than any barrel
_FLAT = 0.015  # in radii: a shallower head is a flat one, a little out of true
_CORNER_M = 0.012  # a point this near to both surfaces is given to neither
_MOST_FITTED = 700  # points: the fit is only the base of the measured surface
_RIM_RANGE = (-0.6, 0.4)  # in radii, from where the barrel was last seen
_SIMPLER = 1.06  # a shape with more sizes must cut the misfit by this factor
_RIVAL = 0.6  # of the most votes: the points of such a shape may be the head too
_CORNERED = ("flat", "conical", "truncated-cone")
_CORNER_SHARE = 0.25  # of the meridian, in which the corner is sought
_LEAST_SIZE = 0.01  # of the radius, for a knuckle or a disc
_LEAST_CROWN = 0.03  # of the radius: a dished head is deeper than its knuckle by this
_CLEAR_OF_BARREL = 0.93  # of the radius: points within this are not the barrel's
_TRIAL_BAND_M = 0.02  # a head lies within this of a template
_TRIAL_BAND_SHARE = 0.05  # and this share of the radius
_THROUGH_M = 0.1  # and a place that is said to be on it, within this
_BARREL_SHARE = 0.3  # of the radius: so much barrel is fitted with the head, to place the rim
_POLE_SHARE = 0.1  # of the radius: points nearer the axis are favoured alike
_WORTH_ROUNDING = 5  # times the least misfit: a knuckle cannot make up for more
_USUAL_KNUCKLE = 0.1  # of the radius, to start from
_DISCS = (0.15, 0.25, 0.33, 0.4, 0.47, 0.55, 0.63, 0.7)  # the radii of a truncated cone's end that are tried, in radii
_RIM_STEP = 0.0125  # in radii, between the places that are voted on
_DEEPEST_DISH = 0.97  # of the radius: short of a hemisphere, which has no knuckle
_KNUCKLE_OF_DEPTH = 0.45  # to start from
_INNERMOST = 5  # points, which place the end of a cone
_CAPPED = 0.02  # of the radius: a nozzle further off counts no more
_NUDGE = 0.002  # of the radius, for the derivatives
_MOST_STEPS = 12  # a fit that has not settled by then is of the wrong shape
_CAUCHY_SIGMAS = 3  # at which a point has half its weight
_STEP_SHARES = (1.0, 0.4, 0.1)  # tried in turn, until one lowers the misfit
_SETTLED = 0.997  # a step that leaves more of the misfit is the last


@dataclass(frozen=True)
class Meridian:
    """A head's outline from its pole to its rim, in straight pieces."""

    form: HeadForm
    knuckle: float = 0.0  # the radius that rounds a flat or conical head into the barrel

    @property
    def setback(self) -> float:
        """How far the knuckle moves the rim into the barrel, from the corner that it replaces."""
        return self.knuckle * math.tan(self._corner_turn / 2)

    @property
    def depth(self) -> float:
        return self.form.depth_m + self.setback

    @property
    def _corner_turn(self) -> float:
        return math.atan2(self.form.radius_m - (self.form.small_radius_m or 0), self.form.depth_m)

    @cached_property
    def vertices(self) -> Floats:
        """(2, m): depth and radius, at even steps of direction. Corners are kept."""
        if self.knuckle:
            turn = np.linspace(self._corner_turn, 0, _TURNS // 4)
            arc = np.array([self.knuckle * np.sin(turn), self.form.radius_m - self.knuckle * (1 - np.cos(turn))])
            return np.column_stack([Meridian(self.form).vertices[:, :-1] + [[self.setback], [0]], arc])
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
        run = np.linspace(0, _CORNER_SHARE * self.length, 100)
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


class HeadSearch(NamedTuple):
    """Where a head is sought. Depths are beyond the barrel's last sighting."""

    deepest: float = 2.5  # in radii, of the cones that are tried
    through: tuple[float, float] | None = None  # the depth and the distance from the axis of a place that is on it
    back: float = 0.0  # how much further back along the barrel its rim may be, if that goes on as a skirt


@dataclass(frozen=True)
class _Candidate:
    """A shape to fit. `sizes` are the corner's place, the depth and any radii, as `meridian` reads them."""

    shape: str
    radius: float
    sizes: Floats
    rounded: bool = False  # if so, the last size is the radius of a knuckle

    def meridian(self) -> Meridian | None:
        """None if the sizes are impossible."""
        radius, sizes = self.radius, [float(size) for size in self.sizes[1:]]
        if any(size < _LEAST_SIZE * radius for size in sizes[self.shape != "flat" :]):
            return None
        knuckle = sizes.pop() if self.rounded else 0.0
        if self.shape == "flat":
            return Meridian(head_form("flat", radius, None), knuckle) if knuckle < radius / 2 else None
        depth = min(max(sizes[0], -radius), radius) if self.shape == "spherical" else sizes[0]
        small = sizes[1] if self.shape == "truncated-cone" else None
        dished = sizes[1] if self.shape == "torispherical" else None
        if abs(depth) < (dished + _LEAST_CROWN * radius if dished else _FLAT * radius):
            return None
        if knuckle and (depth < 0 or knuckle > (radius - (small or 0)) / 2):
            return None
        try:
            form = head_form(self.shape, radius, depth, small_radius_m=small, knuckle_radius_m=dished)
        except InputError:
            return None
        return Meridian(form, knuckle)

    def feet(self, depth: Floats, distance: Floats) -> Floats | None:
        """(2, n): how far from the rim each point's foot is, positive on the barrel; and its offset."""
        if (meridian := self.meridian()) is None:
            return None
        found = kernels.feet(depth - self.sizes[0] + meridian.setback, distance, meridian.segments)
        return found - [[meridian.length], [0]]


def fit_head(depth: Floats, distance: Floats, radius: float, search: HeadSearch) -> HeadFit | None:
    """The head among points given by their depth beyond the barrel's last sighting and their distance from the axis."""
    inner = distance < _CLEAR_OF_BARREL * radius
    if inner.sum() < LEAST_POINTS:
        return None
    every = int(inner.sum()) // _MOST_FITTED + 1
    voted = _vote(depth[inner][::every], distance[inner][::every], radius, search)
    near, most = np.zeros_like(inner), max(votes for votes, _ in voted.values())
    for votes, candidate in voted.values():
        if votes >= _RIVAL * most and (feet := candidate.feet(depth, distance)) is not None:
            near |= (np.abs(feet[1]) < _TRIAL_BAND_M + _TRIAL_BAND_SHARE * radius) & (feet[0] < _BARREL_SHARE * radius)
    if np.count_nonzero(inner & near) < LEAST_POINTS:
        return None
    # The points are in no order. More are taken from the middle, which has little area and says most about the shape.
    chosen = np.flatnonzero(near)
    chosen = chosen[np.argsort(np.arange(chosen.size) * (distance[chosen] + _POLE_SHARE * radius))[:_MOST_FITTED]]
    depth, distance = depth[chosen], distance[chosen]
    fits = [fit for candidate in _starts(voted, most) if (fit := _fitted(candidate, depth, distance))]
    for cone, _ in [fit for fit in fits if fit[0].shape == "conical"]:
        fits += filter(None, [_fitted(_cut_off(cone, depth, distance), depth, distance)])
    if not fits:
        return None
    least = min(misfit for _, misfit in fits)
    for candidate, _ in sorted(
        (fit for fit in fits if fit[0].shape in _CORNERED and fit[1] < _WORTH_ROUNDING * least), key=_penalised_misfit
    )[:2]:
        rounded = replace(candidate, sizes=np.append(candidate.sizes, _USUAL_KNUCKLE * radius), rounded=True)
        fits += filter(None, [_fitted(rounded, depth, distance)])
    candidate, misfit = min(fits, key=_penalised_misfit)
    meridian = candidate.meridian()
    assert meridian is not None
    return HeadFit(meridian, float(candidate.sizes[0]) - meridian.setback, misfit)


def _penalised_misfit(fit: tuple[_Candidate, float]) -> float:
    return fit[1] * _SIMPLER ** fit[0].sizes.size


@cache
def _templates(deepest: float) -> tuple[list[tuple[str, tuple[float, ...]]], Floats]:
    """Rough shapes and their sizes on a barrel of radius 1, with the depth of each at 100 radii."""
    out = (np.arange(100) + 0.5) / 100
    kinds: dict[tuple[str, tuple[float, ...]], Floats] = {("flat", ()): 0 * out}
    for deep in map(
        float, np.concatenate([np.arange(-25, 0) / 25, np.arange(1, 26) / 25, np.arange(21, round(20 * deepest)) / 20])
    ):
        kinds["elliptical", (deep,)] = deep * np.sqrt(1 - out**2)
        kinds["conical", (deep,)] = deep * (1 - out)
        for small in _DISCS if -0.5 < deep < 1.5 else ():
            kinds["truncated-cone", (deep, small)] = deep * np.minimum((1 - out) / (1 - small), 1)
        if abs(deep) < 1:
            crown = (1 + deep**2) / (2 * deep)
            kinds["spherical", (deep,)] = deep - crown * (1 - np.sqrt(1 - (out / crown) ** 2))
    return list(kinds), np.array(list(kinds.values()))


def _vote(depth: Floats, distance: Floats, radius: float, search: HeadSearch) -> dict[str, tuple[float, _Candidate]]:
    """For each shape, the place and sizes that most points agree on. No ring counts for much more than its share."""
    kinds, depths = _templates(search.deepest)
    ring = (100 * distance / radius).astype(np.int64)
    ring_points = np.bincount(ring // 5)[ring // 5]
    weight = np.minimum(1, np.median(ring_points) / ring_points)
    width, first, last = _RIM_STEP, _RIM_RANGE[0] - search.back / radius, _RIM_RANGE[1]
    count = round((last - first) / width) + 2
    slot = np.clip((depth / radius - depths[:, ring] - first) / width + 1, 0, count - 1).astype(np.int64)
    slot += count * np.arange(len(kinds))[:, None]
    votes = np.bincount(slot.ravel(), np.tile(weight, len(kinds)), count * len(kinds)).reshape(-1, count)[:, 1:-1]
    votes = votes[:, :-2] + 1.5 * votes[:, 1:-1] + votes[:, 2:]
    if search.through:
        deep, out = np.array(search.through) / radius
        misses = first + (np.arange(votes.shape[1]) + 1.5) * width + depths[:, [min(int(100 * out), 99)]] - deep
        votes *= np.abs(misses) < _THROUGH_M / radius + _TRIAL_BAND_SHARE
    most, rims = votes.max(axis=1), first + (votes.argmax(axis=1) + 1.5) * width
    best = {kinds[index][0]: index for index in np.argsort(most, kind="stable")}
    return {
        shape: (float(most[index]), _Candidate(shape, radius, radius * np.array([rims[index], *kinds[index][1]])))
        for shape, index in best.items()
    }


def _starts(voted: Mapping[str, tuple[float, _Candidate]], most: float) -> Iterator[_Candidate]:
    """A torispherical head has no template: it lies between a spherical and an elliptical one."""
    yield from (candidate for votes, candidate in voted.values() if votes >= _RIVAL * most / 2)
    like = max(voted["spherical"], voted["elliptical"], key=lambda each: each[0])[1]
    (rim, deep), radius = like.sizes, like.radius
    more = _USUAL_KNUCKLE * radius * (like.shape == "spherical")
    dished = float(np.clip(deep + math.copysign(more, deep), -_DEEPEST_DISH * radius, _DEEPEST_DISH * radius))
    yield _Candidate("torispherical", radius, np.array([rim + deep - dished, dished, _KNUCKLE_OF_DEPTH * abs(dished)]))


def _cut_off(cone: _Candidate, depth: Floats, distance: Floats) -> _Candidate:
    """The cone, ending where its innermost points do. So small a disc wins no vote."""
    rim, deep = cone.sizes
    end = float(np.median(depth[np.argsort(distance)[:_INNERMOST]])) - rim
    return _Candidate("truncated-cone", cone.radius, np.array([rim, end, cone.radius * (1 - end / deep)]))


def _fitted(candidate: _Candidate, depth: Floats, distance: Floats) -> tuple[_Candidate, float] | None:
    """Gauss-Newton with Cauchy's weights on the offsets; and the mean of their sizes, each capped."""

    def offsets(trial: Floats) -> Floats | None:
        feet = replace(candidate, sizes=trial).feet(depth, distance)
        return None if feet is None else feet[1]

    def misfit(off: Floats) -> float:
        return float(np.minimum(np.abs(off), _CAPPED * candidate.radius).mean())

    sizes, nudge = candidate.sizes, _NUDGE * candidate.radius
    if (off := offsets(sizes)) is None:
        return None
    for _ in range(_MOST_STEPS):
        moved = [offsets(sizes - nudge * unit) for unit in np.eye(sizes.size)]
        slopes = np.array([0 * off if each is None else (off - each) / nudge for each in moved])
        weighted = slopes / (1 + (off / (_CAUCHY_SIGMAS * max(scatter(off), 1e-3))) ** 2)
        step = -np.linalg.solve(weighted @ slopes.T + 1e-3 * np.eye(sizes.size), weighted @ off)
        before = misfit(off)
        for share in _STEP_SHARES:
            if (trial := offsets(sizes + share * step)) is not None and misfit(trial) < before:
                sizes, off = sizes + share * step, trial
                break
        if misfit(off) > _SETTLED * before:
            break
    return replace(candidate, sizes=sizes), misfit(off)
