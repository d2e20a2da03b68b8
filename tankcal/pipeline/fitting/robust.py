"""Estimates that a minority of wild values cannot move."""

import numpy as np

from tankcal.model.arrays import Floats

_TUKEY = 4.685  # in standard deviations: 95 % as efficient as least squares on normal errors
_MOST_ROWS = 4_000  # more would cost time and hardly move the fit
_SIGMA_PER_MEDIAN = 1.4826  # the standard deviation of normal errors over their median size
_ITERATIONS = 8  # the weights have settled by then
_LEAST_SCALE_M = 1e-3  # so that exact data do not reject their own rounding
INDEPENDENT_POINTS = 100  # neighbouring points share their errors, so any number of them count as this many


def scatter(residuals: Floats) -> float:
    """The standard deviation of normal errors about zero, from their median size."""
    return _SIGMA_PER_MEDIAN * float(np.median(np.abs(residuals)))


def robust_least_squares(design: Floats, values: Floats, sizes: Floats, start: Floats | None = None) -> Floats:
    """Tukey's biweight, from `start` or zero.

    `sizes` are the unknowns' likely sizes, which hold any that are ill seen.
    """
    every = -(-len(values) // _MOST_ROWS) | 1
    design, values = design[::every], values[::every]
    solution = np.zeros(design.shape[1]) if start is None else start
    for _ in range(_ITERATIONS):
        residuals = values - design @ solution
        scale = max(scatter(residuals), _LEAST_SCALE_M)
        weighted = design.T * np.maximum(1 - (residuals / (_TUKEY * scale)) ** 2, 0) ** 2
        hold = np.diag((scale / sizes) ** 2) * max(len(values) / INDEPENDENT_POINTS, 1)
        solution = np.linalg.solve(weighted @ design + hold, weighted @ values)
    return solution
