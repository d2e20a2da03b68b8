"""Loops for a bicubic B-spline on even knots. Places are in knot intervals; the columns wrap round if they must."""

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels.compiling import kernel, summing_kernel

Floats = NDArray[np.float64]


@kernel
def _basis(place: float, weights: Floats) -> int:
    """Fills the four weights at a place, and gives the index of the first."""
    first = int(place)
    t = place - first
    weights[0] = (1 - t) * (1 - t) * (1 - t) / 6
    weights[1] = (4 + t * t * (3 * t - 6)) / 6
    weights[3] = t * t * t / 6
    weights[2] = 1 - weights[0] - weights[1] - weights[3]
    return first


@kernel
def evaluate(u: Floats, v: Floats, coefficients: Floats) -> Floats:
    across, up, values = np.empty(4), np.empty(4), np.zeros(u.size)
    for i in range(u.size):
        column, row = _basis(u[i], across), _basis(v[i], up)
        for a in range(4):
            wrapped = (column + a) % coefficients.shape[0]
            for b in range(4):
                values[i] += across[a] * up[b] * coefficients[wrapped, row + b]
    return values


@kernel
def spread(u: Floats, v: Floats, values: Floats, totals: Floats) -> None:
    """The transpose of `evaluate`, for several quantities: adds `values` (n, m) onto `totals` (columns, rows, m)."""
    across, up = np.empty(4), np.empty(4)
    for i in range(u.size):
        column, row = _basis(u[i], across), _basis(v[i], up)
        for a in range(4):
            wrapped = (column + a) % totals.shape[0]
            for b in range(4):
                weight = across[a] * up[b]
                for k in range(values.shape[1]):
                    totals[wrapped, row + b, k] += weight * values[i, k]


@kernel
def add_normal_matrix(u: Floats, v: Floats, weights: Floats, stencil: Floats) -> None:
    """Adds BᵀWB to `stencil` (columns, rows, 7, 7): each coefficient's entries for those up to three knots away."""
    across, up = np.empty(4), np.empty(4)
    for i in range(u.size):
        column, row = _basis(u[i], across), _basis(v[i], up)
        for a in range(4):
            wrapped = (column + a) % stencil.shape[0]
            for b in range(4):
                own = weights[i] * across[a] * up[b]
                for c in range(4):
                    for d in range(4):
                        stencil[wrapped, row + b, 3 + c - a, 3 + d - b] += own * across[c] * up[d]


@summing_kernel
def solve_lower(factor: Floats, sides: Floats) -> None:
    """Overwrites each row of `sides` (m, n) with L⁻¹ times it, for a banded L with column j in `factor[j]`."""
    count, bands = factor.shape
    for j in range(count):
        below = factor[j, 1 : min(bands, count - j)]
        for k in range(sides.shape[0]):
            rest = sides[k, j + 1 :]
            own = sides[k, j] = sides[k, j] / factor[j, 0]
            for i in range(below.size):
                rest[i] -= own * below[i]
