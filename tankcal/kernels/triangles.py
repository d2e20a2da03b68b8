"""Loops over the triangles of a closed surface: slicing it by parallel planes, and telling what it encloses."""

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels.compiling import inlined, kernel

Floats = NDArray[np.float64]


@inlined
def mean_depth(level: float, low: float, middle: float, high: float) -> float:
    """How deep a triangle with corners at these heights lies under a level above `low`, with 0 for its dry part."""
    if level <= middle:
        return (level - low) ** 3 / (3 * (middle - low) * (high - low))
    depth = level - (low + middle + high) / 3
    if level < high:
        depth += (high - level) ** 3 / (3 * (high - middle) * (high - low))
    return depth


@kernel
def summed_depths(heights: Floats, weights: Floats, levels: Floats) -> Floats:
    """At each of the rising `levels`, the weighted sum of the mean depths of triangles with `heights` (m, 3).

    If the weights are their plans, negative where they face up, that is the volume which they enclose under it.
    """
    sums, drowned, moments = np.zeros(levels.size), np.zeros(levels.size + 1), np.zeros(levels.size + 1)
    for i in range(weights.size):
        a, b, c = heights[i, 0], heights[i, 1], heights[i, 2]
        low, middle, high = min(a, b, c), max(min(a, b), min(max(a, b), c)), max(a, b, c)
        k = np.searchsorted(levels, low, side="right")
        while k < levels.size and levels[k] < high:
            sums[k] += weights[i] * mean_depth(levels[k], low, middle, high)
            k += 1
        drowned[k] += weights[i]
        moments[k] += weights[i] * (a + b + c) / 3
    weight, moment = 0.0, 0.0
    for k in range(levels.size):
        weight, moment = weight + drowned[k], moment + moments[k]
        sums[k] += weight * levels[k] - moment
    return sums


@kernel
def windings(corners: Floats, points: Floats) -> NDArray[np.int64]:
    """For points (3, n) in rising order of x: the triangles above each that face up, less those that face down."""
    counts = np.zeros(points.shape[1], np.int64)
    for i in range(corners.shape[0]):
        a, b, c = corners[i, 0], corners[i, 1], corners[i, 2]
        k, last = np.searchsorted(points[0], min(a[0], b[0], c[0]), side="right"), max(a[0], b[0], c[0])
        while k < counts.size and points[0, k] <= last:
            x, y = points[0, k], points[1, k]
            u = (b[0] - x) * (c[1] - y) - (c[0] - x) * (b[1] - y)
            v = (c[0] - x) * (a[1] - y) - (a[0] - x) * (c[1] - y)
            w = (a[0] - x) * (b[1] - y) - (b[0] - x) * (a[1] - y)
            if u * v > 0 and v * w > 0 and (u * a[2] + v * b[2] + w * c[2]) / (u + v + w) > points[2, k]:
                counts[k] += 1 if u > 0 else -1
            k += 1
    return counts
