"""Any value as tables of bounded size: numbers, arrays, mappings, records and lists of them."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from os import PathLike
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel

from tankcal.documents.document import Block, Fields, Fold, Table, Text, Title
from tankcal.documents.figures.series import round_rows
from tankcal.model.arrays import Floats
from tankcal.model.messages import Message
from tankcal.model.records import Record

Named = Mapping[str, object]

# So that a notebook stays quick to show and small to save, whatever it is given.
MOST_ROWS, _MOST_COLUMNS, _MOST_LISTED, _MOST_LETTERS, _DEEPEST = 200, 40, 12, 1000, 4
_SOME_ROWS = 15
# For a computed number, by the unit that ends its key.
_DECIMALS = {"mm": 2, "m": 4, "m3": 4, "deg": 5, "arcsec": 2, "percent": 3, "c": 2, "kg": 0, "x": 4, "y": 4, "z": 4}


def fields(value: object) -> Iterator[Block]:
    """The view of a record that has none of its own."""
    yield Title(type(value).__name__)
    if type(value).__module__.startswith("tankcal.pipeline.") and not isinstance(value, Record):
        yield Text(Message("views.units"))
    yield from contents(value)


def all_fields(value: object) -> Fold:
    return Fold(Message("views.all-fields"), [Text(Message("views.units")), *contents(value)])


def contents(value: object, key: str = "", depth: int = 0) -> Iterator[Block]:
    """Simple values side by side, records that are alike as the rows of one table, and the rest folded."""
    keyed = named(value)
    if keyed is not None:
        parts = keyed
    elif isinstance(value, list | tuple) and _is_nested(value):
        parts = {str(number): item for number, item in enumerate(value)}
    else:
        yield Text(word(value, key))
        return
    first = dict(islice(parts.items(), MOST_ROWS))
    rows = {name: row for name, item in first.items() if (row := named(item)) is not None}
    if len(rows) == len(first) and _are_alike(list(rows.values())):
        yield from rows_table([{"": name, **row} if keyed else row for name, row in rows.items()])
    else:
        deep = {name: item for name, item in first.items() if depth < _DEEPEST and _is_nested(item)}
        yield Fields([(name, word(item, name)) for name, item in first.items() if name not in deep])
        yield from (Fold(name, contents(item, name, depth + 1)) for name, item in deep.items())
    yield from more(len(parts))


def rows_table(rows: Sequence[Named], caption: str = "") -> Iterator[Block]:
    """Records as rows. The numbers of a column have the same decimals."""
    keys = list(dict.fromkeys(key for row in rows[:MOST_ROWS] for key in row))[:_MOST_COLUMNS]
    columns = {key: [_alone(row.get(key)) for row in rows[:MOST_ROWS]] for key in keys}
    align = "".join("r" if any(map(_is_number, column)) else "l" for column in columns.values())
    cells = zip(*(_words(column, key) for key, column in columns.items()), strict=True)
    yield Table(keys, list(cells), align, caption=caption)
    yield from more(len(rows))


def columns_table(columns: Mapping[str, ArrayLike | None], rows: Iterable[int]) -> Iterator[Block]:
    """These rows of the columns that are given."""
    given = {name: np.asarray(values) for name, values in columns.items() if values is not None}
    return rows_table([{name: values[row] for name, values in given.items()} for row in rows])


def some_rows(title: str, level_mm: Floats, columns: Mapping[str, ArrayLike | None]) -> Iterator[Block]:
    """Of a table by level, at a round step."""
    rows = round_rows(level_mm.size, _SOME_ROWS)
    yield Title(Message("views.some-rows", title=title, shown=rows.size, rows=level_mm.size))
    yield from columns_table({"level_mm": level_mm, **columns}, rows)


def more(count: int) -> Iterator[Block]:
    if count > MOST_ROWS:
        yield Text(Message("views.first-rows", shown=MOST_ROWS, rows=count))


def word(value: object, key: str = "", depth: int = 0) -> str:
    """One cell. A number that was typed keeps its digits.

    >>> word(7489.412345678, "radius_mm"), word(5123456.12345, "y_m"), word(np.arange(20.0))
    ('7,489.41', '5,123,456.12345', '20 values, from 0 to 19')
    """
    match value:
        case np.generic() | np.ndarray():
            return word(value.tolist(), key, depth) if value.size <= _MOST_LISTED else _array(np.asarray(value), key)
        case bool():
            return str(Message("common.yes" if value else "common.no"))
        case int() | float():
            return _words([value], key)[0]
        case Mapping() if not depth:
            parts = [f"{name} {word(item, str(name), 1)}" for name, item in islice(value.items(), _MOST_LISTED)]
            return "; ".join(parts + ["…"] * (len(value) > _MOST_LISTED))
        case list() | tuple() | range() | set() | frozenset() if named(value) is None:
            if len(value) > _MOST_LISTED or depth > 1:
                return str(Message("views.values", size=f"{len(value):,}"))
            listed = "; ".join(word(item, key, depth + 1) for item in value)
            return f"({listed})" if depth else listed
        case str() | Exception() | PathLike():
            text = str(value)
            return text[:_MOST_LETTERS] + "…" * (len(text) > _MOST_LETTERS)
    return "" if value is None else type(value).__name__


def named(value: object) -> Named | None:
    """The fields of any kind of record, or the items of a mapping."""
    if isinstance(value, BaseModel):
        return value.as_json() if isinstance(value, Record) else value.model_dump(mode="json", exclude_none=True)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return value._asdict()
    return {str(name): item for name, item in value.items()} if isinstance(value, Mapping) else None


def _alone(value: object) -> object:
    """A reading that was not repeated stands in its column as a number."""
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)


def _words(column: Sequence[object], key: str) -> list[str]:
    numbers = [float(value) for value in column if _is_number(value) and math.isfinite(value)]
    typed = (count for count in range(8) if all(_has_decimals(number, count) for number in numbers))
    unit = "" if "_per_" in key else key.rpartition("_")[2]
    largest = max(map(abs, numbers), default=0.0) or 1.0
    significant = min(max(4 - math.floor(math.log10(largest)), 0), 12)
    decimals = next(typed, 1 if key.endswith("bearing_deg") else _DECIMALS.get(unit, significant))
    return [_figure(value, decimals) if _is_number(value) else word(value, key) for value in column]


def _has_decimals(value: float, count: int) -> bool:
    """But for the last bits. Nobody types more than twelve digits."""
    return round(value, count) == float(f"{value:.15g}") == float(f"{value:.12g}")


def _figure(value: float, decimals: int) -> str:
    return "" if math.isnan(value) else f"{value:z,.{decimals}f}".replace("inf", "∞")


def _array(values: NDArray[np.generic], key: str) -> str:
    size = " × ".join(f"{length:,}" for length in values.shape)
    if values.dtype.kind == "b":
        return str(Message("views.flags", size=size, raised=np.count_nonzero(values)))
    known = values[np.isfinite(values)] if values.dtype.kind in "iuf" else values[:0]
    if not known.size:
        return str(Message("views.values", size=size))
    low, high = _words([known.min(), known.max()], key)
    return str(Message("views.values-between", size=size, low=low, high=high))


def _is_nested(value: object) -> bool:
    if isinstance(value, list | tuple) and value and named(value[0]) is not None:
        return True
    return bool(named(value))


def _are_alike(records: Sequence[Named]) -> bool:
    """Whether they share half of their keys, and each of their values fits a cell."""
    keys = [set(record) for record in records]
    if not keys or max(map(len, keys)) > _MOST_COLUMNS:
        return False
    flat = all(_fits(value) for record in records for value in record.values())
    return flat and 2 * len(set.intersection(*keys)) >= len(set.union(*keys))


def _fits(value: object) -> bool:
    if isinstance(value, Mapping):
        return len(value) <= _MOST_LISTED and not any(map(_is_nested, value.values()))
    return not _is_nested(value)
