"""The barrel's courses: as declared, as its steps in radius show them, or equal belts."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.wall import Wall
from tankcal.pipeline.fitting.robust import robust_least_squares
from tankcal.pipeline.surfaces.screening import Screen

_SECTORS = 24  # round the barrel, in which a step is sought apart
_STEP_M = 0.01  # along the barrel
_WINDOW = 14  # steps on each side of a seam
_LEAST_STEP_M = 0.0007  # a smaller step is within the plates' own unevenness
_COURSE_M = (0.35, 3.2)  # the narrowest and the widest plate that is rolled
_BELT_M = 1.5  # a usual plate's width, where no seam shows
_LEAST_SECTORS = _SECTORS // 3  # a third of the way round
_SUDDEN = 1.5  # midway between a step's ratio of 1 and a slope's of 2
_STEP_SIGMAS = 5  # high, because every centimetre of the barrel is tried


@dataclass(frozen=True)
class Courses:
    ends: Floats  # metres from the low rim, where each one ends
    source: Literal["declared", "detected", "equal belts"]


def courses_of(length: float, wall: Wall | None, seams: Floats) -> Courses:
    if wall is not None:
        tops = wall.top_mm[:-1] / 1000
        return Courses(np.append(tops[tops < length], length), "declared")
    if seams.size and np.diff([0, *seams, length]).max() < _COURSE_M[1]:
        return Courses(np.append(seams, length), "detected")
    return Courses(np.linspace(0, length, max(round(length / _BELT_M), 1) + 1)[1:], "equal belts")


def find_seams(screen: Screen) -> Floats:
    """The places along the barrel where its radius steps the same way in most sectors, and more than it slopes."""
    grid = screen.grid
    u, v, w, _ = screen.sample.transpose(2, 0, 1)
    on = np.abs(screen.offsets()) < screen.band
    u, v, w = u[on], v[on], w[on]
    design = screen.trend.at(u, v)
    w = w - design @ robust_least_squares(design, w, screen.trend.sizes)
    count = math.ceil(grid.v[1] / _STEP_M) + 1
    cell = np.minimum(u / grid.u[1] * _SECTORS, _SECTORS - 1).astype(np.int64) * count + (v / _STEP_M).astype(np.int64)
    totals = [np.bincount(cell, each, _SECTORS * count) for each in (w, np.ones_like(w))]
    sums, counts = np.array(totals, dtype=np.float64).reshape(2, _SECTORS, count)
    near, far = (_jumps(sums, counts, window) for window in (_WINDOW, 2 * _WINDOW))
    enough = np.isfinite(near).sum(axis=0) >= _LEAST_SECTORS
    near, far = (np.where(enough, each, 0.0) for each in (near, far))
    step = np.nanmean(near, axis=0)
    error = np.nanstd(near, axis=0) / np.sqrt(np.isfinite(near).sum(axis=0))
    # A slope gives twice the difference over twice the distance, and a step the same.
    sudden = np.abs(np.nanmean(far, axis=0)) < _SUDDEN * np.abs(step)
    strength = np.abs(step) * ((np.abs(step) > np.maximum(_LEAST_STEP_M, _STEP_SIGMAS * error)) & sudden)
    along = (np.arange(count) + 1) * _STEP_M
    strength[(along < _COURSE_M[0]) | (along > grid.v[1] - _COURSE_M[0])] = 0
    seams = []
    while strength.any():
        seams.append(along[strength.argmax()])
        strength[np.abs(along - seams[-1]) < _COURSE_M[0]] = 0
    return np.sort(np.array(seams, dtype=np.float64))


def _jumps(sums: Floats, counts: Floats, window: int) -> Floats:
    """(sectors, steps): the mean of the window after each step, less that of the window before; NaN if one is empty."""
    totals = np.cumsum(np.pad([sums, counts], ((0, 0), (0, 0), (window, window))), axis=2)
    held, points = totals[..., window:] - totals[..., :-window]
    means = np.where(points > 0, held / np.maximum(points, 1), np.nan)
    return means[:, window:] - means[:, :-window]
