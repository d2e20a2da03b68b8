"""Chooses the few points of a curve between which straight lines depart from it least at the worst place."""

import heapq
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels.polyline import fewest_lines
from tankcal.model.arrays import Flags, Floats

Indices = NDArray[np.intp]

_CLOSE = 1e-9  # to the least error, as a share of it
_NOISE = 1e-13  # of the arithmetic, as a share of the largest value
_COARSE_POINTS = 500  # candidates of the first, quick search


def best_points(x: Floats, y: Floats, corner_y: Floats, allowed: Flags, most: int) -> Indices:
    """Both ends, and no more than `most` allowed points in all. Lines join their `corner_y`, and are judged by `y`.

    The tolerance is bisected, and each trial is an exact shortest path, so the choice is the best there is for any
    curve. Going as far as possible with each line would not be, unless the curve bends only one way.

    >>> x = np.arange(9.0)
    >>> best_points(x, x**2, x**2, np.full(9, True), 3).tolist()
    [0, 4, 8]
    """
    best, candidates = np.array([0, x.size - 1]), np.flatnonzero(allowed)
    if candidates.size > 4 * _COARSE_POINTS:  # a near answer, found quickly, rules out most points
        coarse = np.zeros_like(allowed)
        coarse[candidates[:: candidates.size // _COARSE_POINTS]] = coarse[-1] = True
        best = _improved(x, y, corner_y, coarse, most, best)
    return _filled(x, y, corner_y, allowed, most, _improved(x, y, corner_y, allowed, most, best))


def _errors(x: Floats, y: Floats, corner_y: Floats, points: Indices) -> Floats:
    span = slice(points[0], points[-1] + 1)
    return np.abs(np.interp(x[span], x[points], corner_y[points]) - y[span])


def _improved(x: Floats, y: Floats, corner_y: Floats, allowed: Flags, most: int, best: Indices) -> Indices:
    low, high, noise = 0.0, float(_errors(x, y, corner_y, best).max()), _NOISE * np.abs(y).max()
    mirrored = -x[::-1], y[::-1].copy(), corner_y[::-1].copy()
    tolerance = high * (1 + _CLOSE) + noise
    while high - low > _CLOSE * high + noise:
        lines, before = fewest_lines(x, y, corner_y, allowed, tolerance, most - 1)
        if lines[-1] < most:
            path = [x.size - 1]
            while path[-1]:
                path.append(int(before[path[-1]]))
            best = np.array(path[::-1])
            high = min(tolerance, float(_errors(x, y, corner_y, best).max()))
            # A point that lies on no short enough path now lies on none at a smaller tolerance.
            back, _ = fewest_lines(*mirrored, (lines < most)[::-1].copy(), tolerance + noise, most - 1)
            allowed = lines + back[::-1] < most
        else:
            low = tolerance
        tolerance = (low + high) / 2
    return best


def _filled(x: Floats, y: Floats, corner_y: Floats, allowed: Flags, most: int, points: Indices) -> Indices:
    """Points to spare go into the worst lines, each where that line errs most, unless this makes it worse."""
    chosen, limit = points.tolist(), _errors(x, y, corner_y, points).max() * (1 + _CLOSE) + _NOISE * np.abs(y).max()

    def line(start: int, end: int) -> tuple[float, int, int]:
        return -float(_errors(x, y, corner_y, np.array([start, end])).max()), start, end

    waiting = sorted(line(*ends) for ends in pairwise(chosen))
    while waiting and len(chosen) < most:
        _, start, end = heapq.heappop(waiting)
        inner = np.flatnonzero(allowed[start + 1 : end]) + 1
        if inner.size:
            worst = inner[_errors(x, y, corner_y, np.array([start, end]))[inner].argmax()]
            for corner in (start + int(worst), start + int(inner[inner.size // 2])):
                halves = line(start, corner), line(corner, end)
                if -min(halves)[0] <= limit:
                    chosen.append(corner)
                    for half in halves:
                        heapq.heappush(waiting, half)
                    break
    return np.array(sorted(chosen))
