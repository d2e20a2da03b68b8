"""The law of propagation of uncertainty (JCGM 100, 5.1), at every level."""

import numpy as np
from numpy.typing import ArrayLike

from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity, Influence
from tankcal.model.result import Budget


def combine(capacity: Capacity, level_mm: ArrayLike | None = None, *, from_mm: ArrayLike | None = None) -> Budget:
    """The budget of the volume up to each level (by default, every millimetre), or between `from_mm` and each level.

    An input's effects on the layers are added with their signs before they are squared: an error that all layers
    share grows with the volume, and cancels in what two levels have in common.

    >>> radius = Influence("radius", "mm", 0.5, np.full(100, 0.01))
    >>> combine(Capacity(0, {"cylinder": np.ones(100)}, (radius,)), [50, 100]).expanded_m3
    array([0.5, 1. ])
    """
    levels = capacity.edges_mm if level_mm is None else np.atleast_1d(np.asarray(level_mm, dtype=np.float64))
    contributions = {}
    variance, shares = np.zeros_like(levels), np.zeros_like(levels)
    for influence in capacity.influences:
        errors = volume_errors(capacity, influence, levels)
        if from_mm is not None:
            errors = errors - volume_errors(capacity, influence, np.broadcast_to(from_mm, levels.shape))
        own = (errors**2).sum(axis=0)
        contributions[influence.name] = np.sqrt(own)
        variance += own
        shares += own**2 / influence.degrees_of_freedom
    # Welch-Satterthwaite, formula G.2b
    freedom = np.divide(variance**2, shares, out=np.full_like(levels, np.inf), where=shares > 1e-12 * variance**2)
    return Budget(levels, contributions, np.sqrt(variance), freedom)


def volume_errors(capacity: Capacity, influence: Influence, level_mm: Floats) -> Floats:
    """(rows, levels): the signed error in m³ that one standard uncertainty of each row makes."""
    return influence.standard_uncertainty * np.array(
        [capacity.summed_to(row, level_mm) for row in influence.sensitivity]
    )


def reading_error(capacity: Capacity, level_mm: ArrayLike, reading_mm: float) -> Floats:
    """The volume that an error of `reading_mm` in a dip stands for, at each level."""
    return reading_mm * np.interp(np.asarray(level_mm, dtype=np.float64), capacity.middles_mm, capacity.layers)


def smallest_transfer(
    capacity: Capacity, from_mm: float, limit_percent: float, *, falling: bool = False, reading_mm: float = 0.0
) -> float | None:
    """The least change of level from `from_mm`, in mm, whose expanded uncertainty meets the limit; None if none does.

    `reading_mm` is the expanded uncertainty of each of the two dips. Most of the table's own share is in proportion
    to the transfer, so a limit under that share is never met.
    """
    ends = capacity.edges_mm[capacity.edges_mm >= 0]
    ends = ends[ends < from_mm][::-1] if falling else ends[ends > from_mm]
    moved = np.abs(capacity.volume_at(ends) - capacity.volume_at(from_mm))
    dips = np.hypot(reading_error(capacity, ends, reading_mm), reading_error(capacity, from_mm, reading_mm))
    met = np.hypot(combine(capacity, ends, from_mm=from_mm).expanded_m3, dips) <= moved * limit_percent / 100
    return abs(float(ends[met.argmax()]) - from_mm) if met.any() else None
