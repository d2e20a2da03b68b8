"""Loops for a bicubic B-spline on even knots. Places are in knot intervals; the columns wrap round if they must."""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from tankcal.kernels.compiling import inlined, kernel

Floats = NDArray[np.float64]


@inlined
def _basis(place: float) -> tuple[int, tuple[float, float, float, float]]:
    """The index of the first of four coefficients, and their weights at a place."""
    t = place - int(place)
    one, two, four = (1 - t) * (1 - t) * (1 - t) / 6, (4 + t * t * (3 * t - 6)) / 6, t * t * t / 6
    return int(place), (one, two, 1 - one - two - four, four)


@inlined
def _wrapped(column: int, columns: int) -> np.uint64:
    return uint64(column - columns if column >= columns else column)


@kernel
def evaluate(u: Floats, v: Floats, coefficients: Floats) -> Floats:
    values = np.empty(u.size)
    for i in range(u.size):
        (column, across), (row, up), value = _basis(u[i]), _basis(v[i]), 0.0
        for a in range(4):
            wrapped = _wrapped(column + a, coefficients.shape[0])
            for b in range(4):
                value += across[a] * up[b] * coefficients[wrapped, uint64(row + b)]
        values[i] = value
    return values


@kernel
def spread(u: Floats, v: Floats, values: Floats, totals: Floats) -> None:
    """The transpose of `evaluate`, for several quantities: adds `values` (n, m) onto `totals` (columns, rows, m)."""
    for i in range(u.size):
        (column, across), (row, up) = _basis(u[i]), _basis(v[i])
        for a in range(4):
            wrapped = _wrapped(column + a, totals.shape[0])
            for b in range(4):
                weight = across[a] * up[b]
                for k in range(values.shape[1]):
                    totals[wrapped, uint64(row + b), k] += weight * values[i, k]


@kernel
def add_normal_matrix(u: Floats, v: Floats, weights: Floats, stencil: Floats) -> None:
    """Adds BᵀWB to `stencil` (columns, rows, 7, 7): each coefficient's entries for those up to three knots away."""
    flat = stencil.reshape(-1)
    for i in range(u.size):
        (column, across), (row, up) = _basis(u[i]), _basis(v[i])
        for a in range(4):
            first = np.int64(_wrapped(column + a, stencil.shape[0])) * stencil.shape[1] + row
            for b in range(4):
                own, corner = weights[i] * across[a] * up[b], uint64(49 * (first + b) + 7 * (3 - a) + 3 - b)
                for c in range(4):
                    for d in range(4):
                        flat[corner + uint64(7 * c + d)] += own * across[c] * up[d]
