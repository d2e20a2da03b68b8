"""Convex solids, each given by its planes: rows (a, b, c, d) with a·x + b·y + c·z + d ≤ 0 inside."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection

from tankcal.model.arrays import Floats


def plane(outwards: ArrayLike, through: ArrayLike) -> Floats:
    normal = np.asarray(outwards, np.float64) / np.linalg.norm(np.asarray(outwards, np.float64))
    return np.append(normal, -normal @ np.asarray(through, np.float64))


def block(low: ArrayLike, high: ArrayLike) -> Floats:
    return np.array([plane(sign * axis, corner) for sign, corner in ((-1, low), (1, high)) for axis in np.eye(3)])


def volumes_below(planes: Floats, heights: Floats) -> Floats:
    """Exact: between the heights of its corners the volume is a cubic, which four clipped hulls fix.

    >>> volumes_below(block((0, 0, 0), (2, 3, 1)), np.array([-1, 0.25, 2])).round(9).tolist()
    [0.0, 1.5, 6.0]
    """
    corners = _corners(planes)
    knots, volumes = np.unique(corners[:, 2].round(9)), np.zeros(heights.size)
    for low, high in pairwise(knots):
        at = low + (high - low) * np.array([0.25, 0.5, 0.75, 1])
        cubic = np.polynomial.Polynomial.fit(at, [_volume_under(corners, height) for height in at], 3)
        volumes = np.where(heights > low, cubic(np.minimum(heights, high)), volumes)
    return volumes


def spans(planes: Floats, start: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """The ranges at which rays (3, n) from one point enter it and leave it. One that misses it leaves it first."""
    closing = planes[:, :3] @ steps
    with np.errstate(divide="ignore", invalid="ignore"):
        ranges = -(planes @ np.append(start, 1))[:, None] / closing
    return np.where(closing < 0, ranges, 0).max(axis=0), np.where(closing >= 0, ranges, np.inf).min(axis=0)


def _corners(planes: Floats) -> Floats:
    widest = linprog(
        [0, 0, 0, -1], np.column_stack([planes[:, :3], np.ones(len(planes))]), -planes[:, 3], bounds=(None, None)
    )
    return np.asarray(HalfspaceIntersection(planes, widest.x[:3]).intersections)


def _volume_under(corners: Floats, height: float) -> float:
    under, over = corners[corners[:, 2] <= height], corners[corners[:, 2] > height]
    cuts = (
        under[:, None]
        + (over - under[:, None]) * ((height - under[:, 2, None]) / (over[:, 2] - under[:, 2, None]))[..., None]
    )
    return float(ConvexHull(np.vstack([under, cuts.reshape(-1, 3)])).volume)
