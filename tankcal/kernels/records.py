"""A loop over the records of a binary file of points."""

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels.compiling import kernel

Floats = NDArray[np.float64]


@kernel
def scaled(whole: NDArray[np.int32], scales: Floats, offsets: Floats) -> Floats:
    """(3, n): coordinates from their stored integers (n, 3), in one sweep over the records."""
    values = np.empty((3, whole.shape[0]))
    x, y, z = values[0], values[1], values[2]
    x_scale, y_scale, z_scale, x0, y0, z0 = scales[0], scales[1], scales[2], offsets[0], offsets[1], offsets[2]
    for i in range(x.size):
        x[i], y[i], z[i] = whole[i, 0] * x_scale + x0, whole[i, 1] * y_scale + y0, whole[i, 2] * z_scale + z0
    return values
