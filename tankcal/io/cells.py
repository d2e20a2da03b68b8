"""Columns that are ready to be written or shown."""

from collections.abc import Sequence
from typing import NamedTuple

from tankcal.model.arrays import Floats


class Numbers(NamedTuple):
    values: Floats  # NaN is an empty cell
    decimals: int


Cells = Numbers | Sequence[str]
