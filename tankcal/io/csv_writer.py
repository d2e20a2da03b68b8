"""Writes columns of numbers and text as CSV that a spreadsheet can open safely."""

import codecs
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

from tankcal.io.cells import Cells, Numbers
from tankcal.io.folders import replacing_file

# Where a cell would start with a formula, also if the file is opened with another separator than the comma.
_FORMULA = r"(^|[;\t\r\n])([\s\x22]*[=+\-@＝＋－＠])"


def write_csv(path: Path, columns: Mapping[str, Cells]) -> None:
    """UTF-8 with the mark by which Excel knows it. The file is written aside, and then takes its name."""
    table = pa.table({name: _array(cells) for name, cells in columns.items()})
    with replacing_file(path) as aside, aside.open("wb") as file:
        file.write(codecs.BOM_UTF8 + ",".join(columns).encode("ascii") + b"\n")
        csv.write_csv(table, file, csv.WriteOptions(include_header=False, batch_size=16_384))


def _array(cells: Cells) -> pa.Array:
    if isinstance(cells, Numbers):
        # Whole numbers of the last place, seen as decimals: quicker than converting each binary fraction exactly.
        scaled = cells.values * 10.0**cells.decimals * (1 + 1e-14)
        empty = ~(np.abs(scaled) < 1e18)
        whole = pa.array(np.where(empty, 0, scaled).round().astype(np.int64), mask=empty)
        return whole.cast(pa.decimal128(30, 0)).view(pa.decimal128(30, cells.decimals)) if cells.decimals else whole
    texts = pa.array(cells, pa.string())
    if not compute.any(compute.match_substring_regex(texts, _FORMULA)).as_py():  # far quicker than replacing nothing
        return texts
    return compute.replace_substring_regex(texts, _FORMULA, r"\1'\2")
