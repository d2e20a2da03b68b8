"""Cholesky's method for a banded matrix. SciPy's way to LAPACK is slow to import, and holds the interpreter's lock.

Row j of a `band` is column j of the matrix from the diagonal down, and then SPARE zeros, which let the loops take four
columns at a time in whole vector steps. Indices are unsigned: a test for negative ones would stop them vectorising.
"""

import math

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from tankcal.kernels.compiling import summing_kernel

Floats = NDArray[np.float64]

SPARE = 12
_ONE = np.uint64(1)


@summing_kernel
def factorise(band: Floats) -> bool:
    """Overwrites the matrix with its lower factor, and says whether it was positive definite."""
    count, depth = band.shape[0], band.shape[1] - SPARE
    flat, step = band.reshape(-1), uint64(band.shape[1] - 1)  # row i of column j is at j * step + i
    for pair in range(0, count, 2):
        one, two = uint64(pair) * step + uint64(pair), uint64(pair + 1) * step + uint64(pair)
        first, left = max(pair - depth + 1, 0), pair  # the earlier columns that are still to be taken off
        while left > first and left >= 4 and pair + 1 < count:
            d = uint64(left - 1) * step + uint64(pair)
            a, b, c = d - step - step - step, d - step - step, d - step
            a1, b1, c1, d1 = flat[a], flat[b], flat[c], flat[d]
            a2, b2, c2, d2 = flat[a + _ONE], flat[b + _ONE], flat[c + _ONE], flat[d + _ONE]
            for i in range(uint64((depth - (pair - left) + 6) // 8 * 8)):
                ai, bi, ci, di = flat[a + i], flat[b + i], flat[c + i], flat[d + i]
                flat[one + i] -= a1 * ai + b1 * bi + c1 * ci + d1 * di
                flat[two + i] -= a2 * ai + b2 * bi + c2 * ci + d2 * di
            left -= 4
        band[pair, -1] = 0.0  # where the second column's entry above its diagonal fell
        for j in range(pair, min(pair + 2, count)):
            own = uint64(j) * step + uint64(j)
            for k in range(first if left > first else pair, j):
                if not left <= k < pair:
                    a = uint64(k) * step + uint64(j)
                    a1 = flat[a]
                    for i in range(uint64(depth - (j - k))):
                        flat[own + i] -= a1 * flat[a + i]
            if not flat[own] > 0:
                return False
            inverse = 1 / math.sqrt(flat[own])
            for i in range(uint64(depth)):
                flat[own + i] *= inverse
    return True


@summing_kernel
def solve_lower(factor: Floats, sides: Floats) -> None:
    """Overwrites each row of `sides` (m, n) with the factor's inverse times it."""
    count, depth = factor.shape[0], factor.shape[1] - SPARE
    flat, step = factor.reshape(-1), uint64(factor.shape[1] - 1)
    for first in range(0, count, 4):
        end = min(first + 4, count)
        for side in range(sides.shape[0]):
            for j in range(first, end):
                for k in range(first, j):
                    sides[side, j] -= sides[side, k] * factor[k, j - k]
                sides[side, j] /= factor[j, 0]
        rest, rows = uint64(end), uint64(min((depth + 6) // 8 * 8, count - end))
        a = uint64(first) * step + rest
        b, c, d = a + step, a + step + step, a + step + step + step
        for side in range(sides.shape[0] if rows else 0):
            a1, b1, c1, d1 = sides[side, end - 4], sides[side, end - 3], sides[side, end - 2], sides[side, end - 1]
            for i in range(rows):
                sides[side, rest + i] -= a1 * flat[a + i] + b1 * flat[b + i] + c1 * flat[c + i] + d1 * flat[d + i]


@summing_kernel
def solve_upper(factor: Floats, side: Floats) -> None:
    """Overwrites `side` with the inverse of the factor's transpose times it."""
    count, width = factor.shape
    for j in range(count - 1, -1, -1):
        below, rest, known = factor[j, 1 : min(width, count - j)], side[j + 1 :], 0.0
        for i in range(below.size):
            known += below[i] * rest[i]
        side[j] = (side[j] - known) / factor[j, 0]
