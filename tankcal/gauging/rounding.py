"""Rounding, and comparing with a limit, as they are done on paper."""

import numpy as np
from numpy.typing import ArrayLike

from tankcal.model.arrays import Flags, Floats


def rounded(value: ArrayLike, decimals: int = 0) -> Floats:
    """A half goes away from zero, also where binary fractions leave it a hair short.

    >>> rounded([0.5, 2.5, -2.5]).tolist(), float(rounded(1.0005, 3))
    ([1.0, 3.0, -3.0], 1.001)
    """
    scaled = np.asarray(value, dtype=np.float64) * 10.0**decimals
    return np.trunc(scaled * (1 + 1e-14) + np.copysign(0.5, scaled)) / 10.0**decimals + 0.0


def exceeds(value: Floats, limit: Floats | float) -> Flags:
    """As a failed `at_most`; but a figure that does not apply exceeds nothing."""
    return value > limit * (1 + 1e-9)
