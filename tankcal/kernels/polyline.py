"""Straight lines between points of a curve that stay within a tolerance of it, as a shortest path."""

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels.compiling import kernel

Floats = NDArray[np.float64]
Whole = NDArray[np.int64]


@kernel
def fewest_lines(
    x: Floats, y: Floats, corner_y: Floats, allowed: NDArray[np.bool_], tolerance: float, most: int
) -> tuple[Whole, Whole]:
    """For each allowed point, the fewest lines that reach it from the first, and the corner before it.

    A corner lies at `corner_y`, which is `y` as it is rounded in print. A point that needs more than `most` lines gets
    `most + 1`. The slopes that pass every point so far form a wedge, and a scan ends when the wedge closes.
    """
    lines, before = np.full(x.size, most + 1, np.int64), np.zeros(x.size, np.int64)
    lines[0] = 0
    for start in range(x.size - 1):
        count = lines[start] + 1
        if count > most or abs(corner_y[start] - y[start]) > tolerance:
            continue
        low, high = -np.inf, np.inf
        for end in range(start + 1, x.size):
            per_x, rise = 1.0 / (x[end] - x[start]), y[end] - corner_y[start]
            low, high = max(low, (rise - tolerance) * per_x), min(high, (rise + tolerance) * per_x)
            if low > high:
                break
            if count < lines[end] and allowed[end] and low <= (corner_y[end] - corner_y[start]) * per_x <= high:
                lines[end], before[end] = count, start
    return lines, before
