"""Looks levels up in a table: the volume, its rise, and the uncertainty from the table's own budget."""

from collections.abc import Sequence

import numpy as np

from tankcal.gauging.refusals import Refusals
from tankcal.gauging.rounding import rounded
from tankcal.model.arrays import Flags, Floats
from tankcal.model.capacity import COVERAGE_FACTOR
from tankcal.model.gauging import TankTable
from tankcal.pipeline.volume.budget import volume_errors

_BLOCK = 4096  # rows at a time, each of which takes an error from every input
_UPRIGHT_SPREAD = 1.1  # of the largest section to the least: more than deadwood makes, less than a lying cylinder


def volume_at(table: TankTable, level_mm: Floats, refusals: Refusals, code: str = "gauging.level-outside") -> Floats:
    """To the litre (clause 14). Nothing is extrapolated: a level outside the table is refused with `code`."""
    low, high = table.level_mm[[0, -1]]
    refusals.add(~((level_mm >= low) & (level_mm <= high)), code, level=level_mm, low=low, high=high)
    return rounded(np.interp(level_mm, table.level_mm, table.volume_m3), 3)


def is_unfit(table: TankTable, level_mm: Floats) -> Flags:
    low, high = table.unfit_mm or (np.inf, np.inf)
    return (level_mm >= low) & (level_mm <= high)


def rise_at(table: TankTable, level_mm: Floats) -> Floats:
    """m³ for each millimetre, over the centimetre on either side, which evens out the rounding of the rows."""
    ends = [np.clip(level_mm + step, table.level_mm[0], table.level_mm[-1]) for step in (-10, 10)]
    below, above = (np.interp(end, table.level_mm, table.volume_m3) for end in ends)
    return (above - below) / np.maximum(ends[1] - ends[0], 1e-9)


def is_upright(table: TankTable) -> bool:
    """Whether the section stays the same with height, above the bottom and a floating roof's zone."""
    lowest = min(table.unfit_mm[1], table.level_mm[-1] - 1) if table.unfit_mm else table.level_mm[0]
    levels = lowest + np.linspace(0.1, 1, 7) * (table.level_mm[-1] - lowest)
    slices = np.diff(np.interp(levels, table.level_mm, table.volume_m3))
    return bool(slices.max() <= _UPRIGHT_SPREAD * slices.min())


def table_uncertainty(table: TankTable, terms: Sequence[tuple[Floats, Floats]]) -> Floats:
    """The expanded uncertainty of Σ weight × V(level), for `terms` of (levels, weights); NaN if the table has none.

    With a budget, an error that two levels share cancels in their difference. With only a figure for each row, the
    levels count as independent, which overstates the uncertainty of a difference.
    """
    count = terms[0][0].size
    if table.capacity is None:
        if table.uncertainty_m3 is None:
            return np.full(count, np.nan)
        parts = [weight * np.interp(level, table.level_mm, table.uncertainty_m3) for level, weight in terms]
        return np.sqrt(np.square(parts).sum(axis=0))
    capacity, edges = table.capacity, table.capacity.edges_mm
    by_input = [volume_errors(capacity, influence, edges) for influence in capacity.influences]
    errors = np.ascontiguousarray(np.vstack([np.zeros_like(edges), *by_input]).T)
    rows = [np.nan_to_num(level - edges[0]).round().clip(0, edges.size - 1).astype(np.intp) for level, _ in terms]
    variance = np.empty(count)
    for start in range(0, count, _BLOCK):
        block = slice(start, start + _BLOCK)
        summed = sum(errors[row[block]] * weight[block, None] for row, (_, weight) in zip(rows, terms, strict=True))
        variance[block] = np.einsum("ij,ij->i", summed, summed)
    return COVERAGE_FACTOR * np.sqrt(variance)
