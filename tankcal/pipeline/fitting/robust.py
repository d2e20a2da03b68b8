"""Estimates that a minority of wild values cannot move."""

import numpy as np

from tankcal.model.arrays import Floats

_TUKEY = 4.685
_MOST_ROWS = 4_000


def scatter(residuals: Floats) -> float:
    """The standard deviation of normal errors about zero, from their median size."""
    return 1.4826 * float(np.median(np.abs(residuals)))


def robust_least_squares(design: Floats, values: Floats, sizes: Floats, start: Floats | None = None) -> Floats:
    """Tukey's biweight, from `start` or zero.

    `sizes` are the unknowns' likely sizes, which hold any that are ill seen.
    """
    every = -(-len(values) // _MOST_ROWS) | 1
    design, values = design[::every], values[::every]
    solution = np.zeros(design.shape[1]) if start is None else start
    for _ in range(8):
        residuals = values - design @ solution
        scale = max(scatter(residuals), 1e-3)
        weighted = design.T * np.maximum(1 - (residuals / (_TUKEY * scale)) ** 2, 0) ** 2
        # Neighbouring residuals are far from independent: the rows count as a hundred at most.
        hold = np.diag((scale / sizes) ** 2) * max(len(values) / 100, 1)
        solution = np.linalg.solve(weighted @ design + hold, weighted @ values)
    return solution
