"""Looks a level up at a trim and a heel: on straight lines between rows and columns, and never beyond them."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from tankcal.gauging.refusals import Refusals
from tankcal.gauging.rounding import rounded
from tankcal.model.arrays import Flags, Floats
from tankcal.model.attitudes import Corrections, ShipTable


def volume_at_attitude(
    table: ShipTable, level_mm: Floats, trim_m: Floats, heel_deg: Floats, rows: Flags, refusals: Refusals
) -> Floats:
    """To the litre. Only these `rows` are refused. Both corrections are looked up at the level as it was read."""

    def refuse_outside(values: Floats, axis: Floats, code: str) -> None:
        outside = rows & ~((values >= axis[0] - 1e-9) & (values <= axis[-1] + 1e-9))
        refusals.add(outside, code, value=values, low=axis[0], high=axis[-1])

    def corrected(values: Floats, axis: Floats, by: Corrections | None, code: str) -> tuple[Floats, Floats]:
        """What is added to the level, and what is left of the trim or heel for the volumes."""
        refuse_outside(values, by.at if by else axis, code)
        if by is None:
            return np.zeros_like(values), values
        return _interpolated(by.level_mm, (by.at, table.level_mm), (values, level_mm)), np.zeros_like(values)

    refuse_outside(level_mm, table.level_mm, "attitudes.level-outside")
    for_trim, trim_m = corrected(trim_m, table.trim_m, table.by_trim, "attitudes.trim-outside")
    for_heel, heel_deg = corrected(heel_deg, table.heel_deg, table.by_heel, "attitudes.heel-outside")
    level = level_mm + for_trim + for_heel
    refusals.add(rows & np.isnan(level), "attitudes.empty-cell", level=level_mm)
    refuse_outside(level, table.level_mm, "attitudes.corrected-outside")
    volume = _interpolated(table.volume_m3, (table.trim_m, table.heel_deg, table.level_mm), (trim_m, heel_deg, level))
    refusals.add(rows & np.isnan(volume), "attitudes.empty-cell", level=level_mm)
    return rounded(volume, 3)


def _interpolated(grid: Floats, axes: Sequence[Floats], values: Sequence[Floats]) -> Floats:
    """An axis may have one entry, and an empty cell counts only where it has weight."""
    places = np.array(
        [np.interp(np.nan_to_num(each), axis, np.arange(axis.size)) for axis, each in zip(axes, values, strict=True)]
    )
    below, total = np.floor(places).astype(np.intp), np.zeros(places.shape[1])
    for steps in product((0, 1), repeat=len(axes)):
        corner = below + np.array(steps)[:, None]
        weight = (1 - np.abs(places - corner)).prod(axis=0)
        total += np.where(weight > 0, weight * grid[tuple(np.minimum(corner, np.array(grid.shape)[:, None] - 1))], 0)
    return total
