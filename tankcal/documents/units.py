"""The units in which levels and volumes can be put out. Every factor is exact, by definition."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from tankcal.documents.language import volume_decimals
from tankcal.model.units import INCH_MM, VOLUME_UNITS_M3


class LevelUnit(NamedTuple):
    mm: float
    decimals: int
    finest_mm: float = 1.0  # the grid on which a gauge's points are chosen
    usual_step_mm: float | None = None  # absent: the result's own


_INCH = LevelUnit(INCH_MM, 4, INCH_MM / 16, INCH_MM / 4)
LEVEL_UNITS: Mapping[str, LevelUnit] = {
    "mm": LevelUnit(1.0, 0),
    "cm": LevelUnit(10.0, 1),
    "m": LevelUnit(1000.0, 3),
    "in": _INCH,
    "ft": LevelUnit(12 * INCH_MM, 4, 0.005 * 12 * INCH_MM, 0.02 * 12 * INCH_MM),
    "ft-in": _INCH,  # inches, written as whole feet and the rest
}


def decimals_in(unit: str, total_m3: float) -> int:
    """The fewest that are no coarser than the printed table's.

    >>> [decimals_in(unit, 1000) for unit in ("m3", "l", "bbl", "us-gal")]
    [3, 0, 3, 1]
    """
    return max(math.ceil(volume_decimals(total_m3) + math.log10(VOLUME_UNITS_M3[unit]) - 1e-9), 0)
