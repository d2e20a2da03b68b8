"""Reads a table of volume by level: an earlier graduation table, a bottom table, or our own `table.csv`."""

from pathlib import Path

import numpy as np

from tankcal.io.tables.columns import Column
from tankcal.io.tables.sheets import Sheet, read_sheet
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.messages import Message

LEVEL = Column(
    "level",
    (
        *("fill level", "liquid level", "filling height", "innage", "dip", "height", "depth", "gauge"),
        *("уровень наполнения", "уровень", "высота наполнения", "высота", "взлив"),
        *("nivel", "nivelul", "nivel de umplere", "înălțime", "înălțimea", "înălțimea de umplere", "cota", "h", "н"),
    ),
    units={"mm": 1.0, "cm": 10.0, "dm": 100.0, "m": 1000.0, "in": 25.4, "ft": 304.8},
)
VOLUME = Column(
    "volume",
    ("capacity", "vol", "вместимость", "объём", "ёмкость", "volum", "volumul", "capacitate", "capacitatea", "v"),
    units={"m3": 1.0, "l": 0.001, "hl": 0.1, "bbl": 0.158987294928, "ft3": 0.028316846592},
)


def read_volume_table(path: Path) -> tuple[Floats, Floats]:
    """Levels in millimetres and volumes in m³, from a table whose header gives both units.

    A row that cannot be read, a level that does not rise and a volume that falls are refused by their line.
    """
    sheet = read_volume_sheet(path)
    return sheet.numbers["level"], sheet.numbers["volume"]


def read_volume_sheet(path: Path, *more: Column) -> Sheet:
    """As `read_volume_table`, with the lines, the units found, the notices and any `more` columns."""
    sheet = read_sheet(path, (LEVEL, VOLUME, *more))
    levels, volumes = sheet.numbers["level"], sheet.numbers["volume"]
    if len(levels) < 2:
        raise InputError(Message("the table has only one row"), Message("give the volume at two levels or more"), path)
    _refuse_first(np.abs(levels) > 1e6, Message("the level is beyond 1 km"), sheet, path)
    _refuse_first((volumes < 0) | (volumes > 1e9), Message("the volume is negative or beyond any tank's"), sheet, path)
    levels[:] = levels.round(6)  # 1.001 m is 1001 mm, and not 1000.9999999999999
    _refuse_first(
        np.diff(levels, prepend=-np.inf) <= 0, Message("the level does not rise from the row before"), sheet, path
    )
    _refuse_first(np.diff(volumes, prepend=0) < 0, Message("the volume falls from the row before"), sheet, path)
    return sheet


def _refuse_first(wrong: np.ndarray, cause: Message, sheet: Sheet, path: Path) -> None:
    for row in np.flatnonzero(wrong)[:1]:
        values = f"{sheet.numbers['level'][row]:.10g} mm, {sheet.numbers['volume'][row]:.10g} m³"
        remedy = Message("correct the row; the table must go from the bottom up, each volume counted from the bottom")
        raise InputError(
            Message("{cause} ({values})", cause=cause, values=values), remedy, path, f"line {sheet.lines[row]}"
        )
