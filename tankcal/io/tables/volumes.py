"""Reads a table of volume by level: an earlier graduation table, a bottom table, or our own `table.csv`."""

from pathlib import Path

import numpy as np

from tankcal.io.tables.columns import Column, names
from tankcal.io.tables.sheets import Sheet, read_sheet
from tankcal.model.arrays import Flags, Floats
from tankcal.model.errors import refusal
from tankcal.model.messages import Message, at_line

_FARTHEST_MM, _LARGEST_M3 = 1e6, 1e9  # far beyond any tank

LEVEL = Column(
    "level",
    names(
        "fill level, liquid level, filling height, innage, dip, height, depth, gauge, "
        "уровень наполнения, уровень, высота наполнения, высота, взлив, "
        "nivel, nivelul, nivel de umplere, înălțime, înălțimea, înălțimea de umplere, cota, h, н"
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
        raise refusal("tables.one-row", path)
    _refuse_first(np.abs(levels) > _FARTHEST_MM, Message("tables.level-too-far"), sheet, path)
    _refuse_first((volumes < 0) | (volumes > _LARGEST_M3), Message("tables.volume-impossible"), sheet, path)
    levels[:] = levels.round(6)  # 1.001 m is 1001 mm, and not 1000.9999999999999
    _refuse_first(np.diff(levels, prepend=-np.inf) <= 0, Message("tables.level-stands"), sheet, path)
    _refuse_first(np.diff(volumes, prepend=0) < 0, Message("tables.volume-falls"), sheet, path)
    return sheet


def _refuse_first(wrong: Flags, cause: Message, sheet: Sheet, path: Path) -> None:
    for row in np.flatnonzero(wrong)[:1]:
        level, volume = sheet.numbers["level"][row], sheet.numbers["volume"][row]
        raise refusal("tables.wrong-row", path, at_line(sheet.lines[row]), cause=cause, level=level, volume=volume)
