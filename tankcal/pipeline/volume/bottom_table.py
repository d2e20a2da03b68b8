"""The bottom from an earlier or volumetric table, which holds, deadwood and all, up to its last row."""

import math
from dataclasses import replace

import numpy as np

from tankcal.model.capacity import Capacity, stated
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.inputs import EarlierTable
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.messages import Message

_SECTION_REFUSED = 1.25  # times the surveyed section: no such table belongs to this tank
_SECTION_QUERIED = 0.03  # share by which the last rows may differ from the surveyed section unremarked
_UNIT_SLIP = 0.2  # a table that never reaches this share of the section is in other units, or another tank's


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
        raise InputError(
            Message(
                "the table runs from {level_mm:g} to {last:g} mm, so it does not give the volume at level 0",
                level_mm=table.level_mm[0],
                last=last,
            ),
            Message("add the row for level 0, with the volume that lies below the datum"),
            table.name,
        )
    if last >= capacity.top_mm:
        raise InputError(
            Message("the table reaches {last:g} mm, so it would replace the whole survey", last=last),
            Message("set bottom.up_to_mm to the level up to which it should hold"),
            table.name,
        )


def _compare_sections(table: EarlierTable, last: float, capacity: Capacity) -> list[Notice]:
    """The table's last step should hold what the survey finds just above it."""
    before = float(table.level_mm[table.level_mm < last][-1])
    theirs = float(np.diff(np.interp([before, last], table.level_mm, table.volume_m3))[0]) / (last - before)
    ratio = theirs / float(np.diff(capacity.volume_at([last, last + 1]))[0])
    if not _UNIT_SLIP < ratio < _SECTION_REFUSED:
        raise InputError(
            Message(
                "at {last:g} mm the table gains {ratio:.3g} times as much for each millimetre as the surveyed tank",
                last=last,
                ratio=ratio,
            ),
            Message(
                "check that it is this tank's, that it goes on until the bottom is covered, and the units in its header"
            ),
            table.name,
        )
    notices = []
    if abs(ratio - 1) > _SECTION_QUERIED:
        notices.append(
            notice(
                "bottom-table-short",
                "{file} ends at {level_mm:g} mm with {percent:.0f} % of the surveyed section. If the bottom is not covered "
                "there, all volumes above are too large: extend the table.",
                file=table.name,
                level_mm=last,
                percent=100 * ratio,
            )
        )
    if last > capacity.top_mm / 4:
        notices.append(
            notice(
                "bottom-table-long",
                "{file} stands in for the survey up to {level_mm:g} mm. Set bottom.up_to_mm to use less of it.",
                file=table.name,
                level_mm=last,
            )
        )
    return notices
