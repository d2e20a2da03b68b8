"""The bottom from an earlier or volumetric table, which holds, deadwood and all, up to its last row."""

import math
from dataclasses import replace

import numpy as np

from tankcal.model.capacity import Capacity, stated
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.inputs import EarlierTable
from tankcal.model.keys.settings import Uncertainty

_SECTION_REFUSED = 1.25  # times the surveyed section: no such table belongs to this tank
_SECTION_QUERIED = 0.03  # share by which the last rows may differ from the surveyed section unremarked
_UNIT_SLIP = 0.2  # a table that never reaches this share of the section is in other units, or another tank's
_LONG_SHARE = 0.25  # of the height: an earlier table that goes higher holds more than the bottom


def with_earlier_table(uncertainty: Uncertainty, capacity: Capacity, table: EarlierTable) -> Capacity:
    """Puts the table in place of every term up to its last row, so that nothing there is counted twice."""
    last = table.last_level_mm
    _refuse_range(table, last, capacity)
    notices = _compare_sections(table, last, capacity)
    capacity = capacity.down_to(math.floor(table.level_mm[0]) - 1)
    edges = capacity.edges_mm
    held = np.interp(np.minimum(edges, last), table.level_mm, table.volume_m3, left=0.0)
    term = np.diff(held)
    surveyed = np.clip(edges[1:] - last, 0, 1)
    above = Capacity(
        capacity.lowest_mm,
        {name: values * surveyed for name, values in capacity.terms.items()},
        tuple(replace(each, sensitivity=each.sensitivity * surveyed) for each in capacity.influences),
        capacity.notices,
    )
    influence = stated("bottom_table", "%", uncertainty.bottom_table_percent, term / 100)
    return above.plus({"bottom_table": term}, [influence], notices)


def _refuse_range(table: EarlierTable, last: float, capacity: Capacity) -> None:
    if table.level_mm[0] > 0 or last <= 0:
        raise refusal("volume.earlier-table-no-zero", table.name, first_mm=table.level_mm[0], last_mm=last)
    if last >= capacity.top_mm:
        raise refusal("volume.earlier-table-whole", table.name, last_mm=last)


def _compare_sections(table: EarlierTable, last: float, capacity: Capacity) -> list[Notice]:
    """The table's last step should hold what the survey finds just above it."""
    before = float(table.level_mm[table.level_mm < last][-1])
    theirs = float(np.diff(np.interp([before, last], table.level_mm, table.volume_m3))[0]) / (last - before)
    ratio = theirs / float(np.diff(capacity.volume_at([last, last + 1]))[0])
    if not _UNIT_SLIP < ratio < _SECTION_REFUSED:
        raise refusal("volume.earlier-table-section", table.name, last_mm=last, ratio=ratio)
    notices = []
    if abs(ratio - 1) > _SECTION_QUERIED:
        short = notice("volume.bottom-table-short", file=table.name, level_mm=last, percent=100 * ratio)
        notices.append(short.in_doubt("bottom.file", _level_error_mm(ratio, last), "level", above_mm=last))
    if last > capacity.top_mm * _LONG_SHARE:
        notices.append(notice("volume.bottom-table-long", file=table.name, level_mm=last))
    return notices


def _level_error_mm(ratio: float, last_mm: float) -> float:
    """With too small a section, a dry cone goes on rising; a cylinder round it bounds what that takes from the tank."""
    if ratio > 1:
        return (ratio - 1) * last_mm
    dry = math.sqrt(1 - ratio)  # of the radius
    return dry**2 * last_mm * dry / (1 - dry)
