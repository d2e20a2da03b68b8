"""The loop that maps points onto the two halves of a sphere."""

import math

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels.compiling import kernel
from tankcal.kernels.revolved import HIGH_HEAD, LOW_HEAD

Floats = NDArray[np.float64]


@kernel
def chart(local: Floats, radius: float) -> tuple[NDArray[np.uint8], Floats]:
    """As `revolved.chart`, for points (3, n) from the centre. The halves are two heads with no barrel between them."""
    parts, mapped = np.empty(local.shape[1], np.uint8), np.empty((3, local.shape[1]))
    for i in range(local.shape[1]):
        x, y, z = local[0, i], local[1, i], local[2, i]
        distance = math.sqrt(x * x + y * y) + 1e-12
        stretch = radius * math.atan2(distance, abs(z)) / distance
        parts[i] = HIGH_HEAD if z > 0 else LOW_HEAD
        mapped[0, i], mapped[1, i], mapped[2, i] = stretch * x, stretch * y, math.sqrt(distance**2 + z * z) - radius
    return parts, mapped
