"""Reads a log of a tank's metered deliveries, each with the gauge's reading after it."""

from pathlib import Path

import numpy as np

from tankcal.io.tables.columns import CUBIC_METRES, optional
from tankcal.io.tables.dips import DATE, DIP
from tankcal.io.tables.logs import read_log_sheet, unused_columns
from tankcal.model.errors import refusal
from tankcal.model.gauging import Log

_MOST_ROWS = 20_000
_RECEIVED = optional("received", "in, inflow, filled, receipt, приём, принято, приход, primit, intrare", CUBIC_METRES)
_DISPENSED = optional(
    "dispensed", "out, outflow, sold, sales, drawn, отпуск, отпущено, расход, livrat, ieșire, vândut", CUBIC_METRES
)


def load_deliveries(path: Path) -> Log:
    """As `level_mm`, and `metered_m3` into the tank since the row before, which is NaN where nothing is logged.

    A row with no reading adds its volumes to the next one's.
    """
    sheet = read_log_sheet(path, (DIP, _RECEIVED, _DISPENSED, DATE), (DIP.key,))
    for error in sheet.unread.values():
        raise error
    moved = [way * sheet.numbers[key] for key, way in (("received", 1), ("dispensed", -1)) if key in sheet.numbers]
    if not moved:
        raise refusal("attitudes.no-deliveries", path)
    if len(sheet.lines) > _MOST_ROWS:
        raise refusal("tables.too-many-rows", path, limit=_MOST_ROWS)
    read = np.flatnonzero(~np.isnan(sheet.numbers[DIP.key]))
    metered, logged = (
        np.diff(each.cumsum()[read], prepend=0) for each in (np.nansum(moved, 0), np.isfinite(moved).sum(0))
    )
    columns = {"level_mm": sheet.numbers[DIP.key][read], "metered_m3": np.where(logged > 0, metered, np.nan)}
    notices = (*sheet.notices, *unused_columns(path, sheet.unused))
    return Log(columns, lines=[sheet.lines[row] for row in read.tolist()], file=str(path), notices=notices)
