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


def smallest_transfer(
    capacity: Capacity, from_mm: float, limit_percent: float, *, falling: bool = False
) -> float | None:
    """The least change of level from `from_mm`, in mm, from which on every transfer meets the limit; None if none does.

    Most of the uncertainty of a transfer is in proportion to it, so a limit under that share is never met.
    """
    ends = capacity.edges_mm[capacity.edges_mm >= 0]
    ends = ends[ends < from_mm][::-1] if falling else ends[ends > from_mm]
    moved = np.abs(capacity.volume_at(ends) - capacity.volume_at(from_mm))
    failing = np.flatnonzero(combine(capacity, ends, from_mm=from_mm).expanded_m3 > moved * limit_percent / 100)
    first = int(failing[-1]) + 1 if failing.size else 0
    return abs(float(ends[first]) - from_mm) if first < ends.size else None
