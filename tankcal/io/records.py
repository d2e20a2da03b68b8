"""Writes the rows of a log's results as CSV that a spreadsheet can open safely."""

import codecs
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tankcal.io.folders import replacing_file
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError

# Where a cell would start with a formula, also if the file is opened with another separator than the comma.
_FORMULA = r"(^|[;\t\r\n])([\s\x22]*[=+\-@＝＋－＠])"


class Numbers(NamedTuple):
    values: Floats  # NaN is an empty cell
    decimals: int


Cells = Numbers | Sequence[str]


def refuse_overwriting(out: Path, inputs: Iterable[Path]) -> None:
    from tankcal.io.results import OUTPUT_FILES, SUMMARY

    if out.suffix.lower() not in (".csv", ".txt"):
        raise InputError("the results are written as CSV", "give a name that ends in .csv", out)
    taken = False
    with suppress(OSError):
        taken = out.name.lower() in OUTPUT_FILES and out.with_name(SUMMARY).exists()
        taken = taken or any(each.exists() and out.samefile(each) for each in inputs)
    if taken:
        raise InputError("the results would overwrite an input or a calibration", "name another file with --out", out)


def write_records(path: Path, columns: Mapping[str, Cells]) -> None:
    """UTF-8 with the mark by which Excel knows it. The file is written aside, and then takes its name."""
    import pyarrow as pa
    from pyarrow import csv

    table = pa.table({name: _array(cells) for name, cells in columns.items()})
    with replacing_file(path) as aside, aside.open("wb") as file:
        file.write(codecs.BOM_UTF8 + ",".join(columns).encode("ascii") + b"\n")
        csv.write_csv(table, file, csv.WriteOptions(include_header=False, batch_size=16_384))


def _array(cells: Cells) -> Any:
    import pyarrow as pa
    from pyarrow import compute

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
