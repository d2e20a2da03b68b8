"""Finds an upright round wall in an uncleaned sample of points, with no seed: random circles, then a trimmed fit."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tankcal.kernels.cylinder import circle_support
from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.pipeline.fitting.cylinder import Cylinder, fit_cylinder
from tankcal.pipeline.fitting.robust import INDEPENDENT_POINTS, scatter

SECTORS = 36  # of ten degrees
LEAST_POINTS = 30  # several for each of a cylinder's five unknowns
RADII_M = (0.2, 80.0)  # from a drum to beyond the largest tanks built
_TRIALS = 6_000  # triples drawn, most of which give no likely circle
_SCORED = 1_200  # of the likely circles; the scoring is what takes the time
_VOTERS = 2_500  # points that score them
_REFINED = 4  # the best circles that are fitted in full: a tank, its bund, its neighbours
_LEAN = 0.02  # the tilt that a trial circle allows for
_STEEPEST_LEAN = 0.1  # no standing tank leans more
_HARMONICS = 6  # enough for the lobes of a buckled shell
_LIKELY_OUT_OF_ROUND, _MOST_OUT_OF_ROUND = 0.01, 0.025  # of the radius
_LEAST_ARC_OUT_OF_ROUND = 0.75  # of the circle, for a wall that only harmonics can follow
_MOST_HARMONIC_FITS = 15  # each reaches a little further round
_GAINED = 1.04  # harmonics are kept if they take in this many times the circle's points
_LEAST_CONTRAST = 3.0  # points on the wall, to those in as thick a layer beside it
_MOST_OF_CIRCLE = 0.6  # more than the four walls of a square room touch
_PAIRS = 2_000  # of points, whose distances give the size of the scene
_CUBE_SHARE = 0.015  # of that size: some two hundred cubes round a tank
_CUBE_M = (0.02, 0.3)  # no finer than a scanner's noise allows, and no coarser than a small tank can bear
_AROUND_SLACK_M = 0.5  # a trial circle is rough, and the place may be close to the wall
_CLEAR_ARC = 0.9  # of the circle: a wall that shows all round ends the search
_CLEAR_SHARE = 0.2  # if it also has this share of the points
_SAME_CIRCLE = 0.1  # of the radius: circles this close would refine to the same wall
_FLOOR_WEIGHT = 0.02  # points with none above or below still vote a little: sightings are sparse
_FULL_COLUMN = 12  # points, from which a column of them has the full weight
_LEAST_WEIGHT = 0.2  # of a column with fewer
_HEIGHT_WINDOWS = 8  # a triple is drawn within one of so many parts of the height
_OFFERS = 6  # partners offered to a point, of which it takes a near one
_LEAST_SPREAD = 0.1  # of the radius squared: points nearly in line give a wild circle
_TRIAL_BAND_M = 0.04  # a wall lies within this of a trial circle
_TRIAL_BAND_SHARE = 0.006  # and this share of the radius
_QUICK_FITS = 7  # to the voters alone, while the band narrows
_BAND_SIGMAS = 3.5  # the band holds all but a few in ten thousand of the wall's points
_LEAST_BAND_M = 0.02  # welds and laps stand out about this far
_SETTLED = 0.004  # a change in the count of the wall's points that ends the fits
_BULK = (0.1, 0.9)  # quantiles of height that leave out the floor and the roof
_EXTENT = (0.02, 0.98)  # quantiles of height that leave out false returns
_LEAST_HEIGHT_BANDS = 10  # a floor or a roof cuts a cylinder in a ring a few bands high
_LEAST_HEIGHT_RADII = 0.1  # and no tank is flatter than this
_ROWS = 12  # of patches up the wall
_LEAST_ROWS = 3  # for a sector to be seen: a quarter of the height


@dataclass(frozen=True)
class RoundWall:
    cylinder: Cylinder
    tolerance: float  # the wall lies within this of the cylinder
    points: Floats  # (3, n): those on it, thinned evenly
    seen: Flags  # for each sector, whether a fair part of the wall's height shows there
    support: int  # how many patches of the wall have points

    def is_tank(self, least_seen: float) -> bool:
        return shows_round(self.seen, least_seen, _MOST_OF_CIRCLE)


class _HarmonicFit(NamedTuple):
    cylinder: Cylinder
    form: Floats  # of its `_harmonics`
    tolerance: float  # about those
    gain: float  # the points on it, to those on the circle that it started from


def thin(points: Floats) -> tuple[Floats, float]:
    """One point of each small cube, so that what is near the scanner counts no more than what is far; and its side."""
    half = min(points.shape[1] // 2, _PAIRS)
    apart = np.linalg.norm(points[:, :half] - points[:, half : 2 * half], axis=0)
    side = float(np.clip(_CUBE_SHARE * np.median(apart), *_CUBE_M))
    return np.ascontiguousarray(one_per_cube(points, side)), side


def one_per_cube(points: Floats, side: float) -> Floats:
    """In the order that they came in."""
    return points[:, np.sort(np.unique(cube_keys(points, side), return_index=True)[1])]


def cube_keys(points: Floats, side: float) -> Ints:
    """A number for the square or cube that each point is in. Those more than a million apart may share one."""
    keys = np.zeros(points.shape[1], np.int64)
    for index in np.floor(np.clip(points / side, -1e15, 1e15)).astype(np.int64):
        keys = (keys << 20) | (index & 0xFFFFF)
    return keys


def find_walls(points: Floats, side: float, *, around: tuple[float, float] | None = None) -> list[RoundWall]:
    """The round walls among thinned points, best first; with `around`, only those that enclose that place."""
    random = np.random.default_rng(0)
    voters = _upright_points(points, side, random)
    circles = _trial_circles(voters, random)
    if around:
        circles = circles[
            np.hypot(circles[:, 0] - around[0], circles[:, 1] - around[1]) < circles[:, 3] + _AROUND_SLACK_M
        ]
    circles = np.ascontiguousarray(circles[:_SCORED])
    scores = circle_support(voters, circles, _LEAN)
    walls = []
    for _ in range(_REFINED):
        if not scores.size or scores.max() <= 0:
            break
        best = circles[scores.argmax()]
        if wall := _refined(points, voters, best):
            walls.append(wall)
            if wall.seen.mean() > _CLEAR_ARC and wall.points.shape[1] > _CLEAR_SHARE * points.shape[1]:
                break
        alike = np.abs(circles[:, [0, 1, 3]] - best[[0, 1, 3]]).max(axis=1) < _SAME_CIRCLE * best[3]
        scores[alike] = 0
    return sorted(walls, key=lambda wall: -wall.support)


def _upright_points(points: Floats, side: float, random: np.random.Generator) -> Floats:
    """A draw that favours points with others above or below them, sorted by height."""
    _, column, counts = np.unique(cube_keys(points[:2], 2 * side), return_inverse=True, return_counts=True)
    mean = np.bincount(column, points[2]) / counts
    spread = np.bincount(column, np.abs(points[2] - mean[column])) / counts
    weights = _FLOOR_WEIGHT + (spread[column] > 2 * side) * np.clip(counts[column] / _FULL_COLUMN, _LEAST_WEIGHT, 1)
    drawn = np.argsort(random.exponential(size=weights.size) / weights)[:_VOTERS]
    return np.ascontiguousarray(points[:, drawn[np.argsort(points[2, drawn])]])


def _trial_circles(voters: Floats, random: np.random.Generator) -> Floats:
    """(n, 5): x, y, z, radius and tolerance of circles through three points at about one height."""
    count = voters.shape[1]
    first = random.integers(count, size=_TRIALS)
    window = max(count // _HEIGHT_WINDOWS, 8)
    offers = np.clip(first[:, None, None] + random.integers(-window, window + 1, (_TRIALS, 2, _OFFERS)), 0, count - 1)
    # Among several tanks, three points of the same one are likelier to be drawn from close by.
    apart = np.hypot(voters[0, offers] - voters[0, first, None, None], voters[1, offers] - voters[1, first, None, None])
    apart[np.arange(_OFFERS) > random.integers(_OFFERS, size=(_TRIALS, 1, 1)) + np.zeros((1, 2, 1))] = np.inf
    others = np.take_along_axis(offers, apart.argmin(axis=2)[..., None], axis=2)[..., 0]
    (bx, cx), (by, cy) = (voters[axis, others].T - voters[axis, first] for axis in (0, 1))
    with np.errstate(all="ignore"):
        twice = 2 * (bx * cy - by * cx)
        east = (cy * (bx**2 + by**2) - by * (cx**2 + cy**2)) / twice
        north = (bx * (cx**2 + cy**2) - cx * (bx**2 + by**2)) / twice
        radius = np.hypot(east, north)
        good = (radius > RADII_M[0]) & (radius < RADII_M[1]) & (np.abs(twice) > _LEAST_SPREAD * radius**2)
    circles = np.column_stack(
        [
            voters[0, first] + east,
            voters[1, first] + north,
            voters[2, first],
            radius,
            _TRIAL_BAND_M + _TRIAL_BAND_SHARE * radius,
        ]
    )
    return circles[good]


def _refined(points: Floats, voters: Floats, circle: Floats) -> RoundWall | None:
    """Fits the points near a trial circle, in a band that narrows to the wall's own scatter."""
    x, y, z, radius, tolerance = map(float, circle)
    cylinder, widest = Cylinder(x, y, 0.0, 0.0, radius), tolerance
    for step, among in enumerate([voters] * _QUICK_FITS + [points] * 2):
        off = cylinder.deviations(among)
        near = np.abs(off) < tolerance + (_LEAN * np.abs(among[2] - z) if step == 0 else 0)
        if near.sum() < LEAST_POINTS:
            return None
        cylinder = fit_cylinder(among[:, near], start=cylinder)
        if not (RADII_M[0] < cylinder.radius < RADII_M[1] and cylinder.tilt < _STEEPEST_LEAN):
            return None
        spread = scatter(cylinder.deviations(among[:, near]))
        tolerance = min(max(_BAND_SIGMAS * spread, _LEAST_BAND_M, 0.5 * tolerance), 2 * widest)
    tolerance = max(_BAND_SIGMAS * spread, _LEAST_BAND_M)
    harmonic = _harmonic_fit(voters, cylinder, tolerance)
    if harmonic and (harmonic.gain > _GAINED or tolerance > widest):
        form = _harmonics(harmonic.cylinder, points, voters) @ harmonic.form
        wall = _standing_clear(points, replace(harmonic.cylinder, scatter=spread), form, harmonic.tolerance, widest)
        # Harmonics can join the pieces of a scattered survey, so a wall far from round must show most of the way round.
        if wall and (
            wall.tolerance < harmonic.tolerance + widest / 2 or _longest_arc(wall.seen) >= _LEAST_ARC_OUT_OF_ROUND
        ):
            return wall
    return _standing_clear(points, replace(cylinder, scatter=spread), np.zeros(points.shape[1]), tolerance, widest)


def _standing_clear(
    points: Floats, cylinder: Cylinder, form: Floats, tolerance: float, widest: float
) -> RoundWall | None:
    """The wall that lies `form` off the cylinder at each point, if it is thin and stands out from its sides."""
    off = np.abs(cylinder.deviations(points) - form)
    beside = np.count_nonzero((off > tolerance) & (off < 2 * tolerance))
    on, out_of_round = points[:, off < tolerance], float(np.abs(form[off < tolerance]).max(initial=0))
    if tolerance > 2 * widest or on.shape[1] < max(_LEAST_CONTRAST * beside, LEAST_POINTS):
        return None
    if out_of_round > widest + _MOST_OUT_OF_ROUND * cylinder.radius:
        return None
    return _with_sectors_seen(cylinder, tolerance, on, out_of_round)


def _harmonic_fit(voters: Floats, cylinder: Cylinder, tolerance: float) -> _HarmonicFit | None:
    """A circle fits only one lobe of a wall that is far from round. This follows it on from there, by harmonics."""
    near = np.abs(cylinder.deviations(voters)) < tolerance
    at_first = before = int(near.sum())
    sizes = _LIKELY_OUT_OF_ROUND * cylinder.radius * np.repeat([2 / max(k, 2) for k in range(_HARMONICS + 1)], 4) ** 2
    for _ in range(_MOST_HARMONIC_FITS):
        if near.sum() < LEAST_POINTS:
            return None
        cylinder = fit_cylinder(voters[:, near], start=cylinder, most_steps=3)
        waves, off = _harmonics(cylinder, voters, voters), cylinder.deviations(voters)
        weight = min(INDEPENDENT_POINTS / near.sum(), 1) / (tolerance / _BAND_SIGMAS) ** 2
        covariance = np.linalg.inv(weight * waves[near].T @ waves[near] + np.diag(sizes**-2))
        form = covariance @ (weight * waves[near].T @ off[near])
        off = off - waves @ form
        tolerance = max(_BAND_SIGMAS * scatter(off[near]), _LEAST_BAND_M)
        uncertainty = np.sqrt(((waves @ covariance) * waves).sum(axis=1))
        near = np.abs(off) < tolerance + np.where(uncertainty < tolerance, uncertainty, 0)
        if abs(near.sum() - before) < _SETTLED * before:
            break
        before = int(near.sum())
    return _HarmonicFit(cylinder, form, tolerance, np.count_nonzero(np.abs(off) < tolerance) / at_first)


def _harmonics(cylinder: Cylinder, points: Floats, voters: Floats) -> Floats:
    """(n, m): harmonics round the cylinder, and each times the height as the voters span it."""
    east, north = cylinder.from_axis(points)
    turns = np.vander(np.exp(1j * np.arctan2(north, east)), _HARMONICS + 1, increasing=True)
    low, high = np.quantile(voters[2], _BULK)
    height = np.clip((2 * points[2, :, None] - low - high) / max(high - low, 1e-3), -1.5, 1.5)
    return np.stack([turns.real, turns.imag, turns.real * height, turns.imag * height], axis=2).reshape(east.size, -1)


def shows_round(seen: Flags, least_arc: float, least_in_pieces: float) -> bool:
    """Flat walls touch a circle in patches: a tank shows in one long run of sectors, or in most of them."""
    return _longest_arc(seen) >= least_arc or float(seen.mean()) >= max(least_arc, least_in_pieces)


def _longest_arc(seen: Flags) -> float:
    """The share of the circle in the longest unbroken run of seen sectors."""
    breaks = np.flatnonzero(~np.tile(seen, 2))
    return 1.0 if not breaks.size else float(np.diff(breaks).max() - 1) / SECTORS


def sectors_of(cylinder: Cylinder, points: Floats) -> Ints:
    east, north = cylinder.from_axis(points)
    return np.floor(np.arctan2(north, east) * SECTORS / (2 * math.pi)).astype(np.int64) % SECTORS


def _with_sectors_seen(cylinder: Cylinder, tolerance: float, on: Floats, out_of_round: float) -> RoundWall | None:
    """Where on its circle the wall shows. The ring in which a floor or a roof cuts a cylinder is too low to be one."""
    low, high = np.quantile(on[2], _EXTENT)
    if high - low < max(_LEAST_HEIGHT_BANDS * tolerance, _LEAST_HEIGHT_RADII * cylinder.radius):
        return None
    patches = np.zeros((SECTORS, _ROWS), np.bool_)
    patches[sectors_of(cylinder, on), np.clip(_ROWS * (on[2] - low) / (high - low), 0, _ROWS - 1).astype(np.int64)] = (
        True
    )
    seen = patches.sum(axis=1) >= _LEAST_ROWS
    if on.shape[1] < _ROWS * SECTORS:  # a total station's sections may be further apart than the sectors
        seen = seen | np.any([np.roll(seen, a) & np.roll(seen, -b) for a, b in ((1, 1), (1, 2), (2, 1))], axis=0)
    area = cylinder.radius * (high - low) * patches[seen].mean() * seen.mean() if seen.any() else 0.0
    return RoundWall(cylinder, tolerance + out_of_round, on, seen, round(1000 * area)) if area else None
