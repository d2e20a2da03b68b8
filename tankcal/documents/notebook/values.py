"""Any value as tables of bounded size: numbers, arrays, mappings, records and lists of them."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from tankcal.documents.notebook.blocks import MOST_ROWS, Block, Fold, Grid, Text, Title

_MOST_LISTED, _MOST_COLUMNS, _DEEPEST = 12, 40, 4
# For a computed number, by the unit that ends its key.
_DECIMALS = {"mm": 2, "m": 4, "m3": 4, "deg": 5, "arcsec": 2, "percent": 3, "c": 2, "kg": 0, "x": 4, "y": 4, "z": 4}


def fields(value: Any) -> Iterator[Block]:
    """The view of a record that has none of its own."""
    yield Title(type(value).__name__)
    if type(value).__module__.startswith("tankcal.pipeline."):
        yield Text("In metres and radians, where a name gives no unit.")
    yield from contents(value)


def all_fields(value: Any) -> Fold:
    return Fold("All fields, in metres and radians where a name gives no unit", contents(value))


def contents(value: Any, key: str = "", depth: int = 0) -> Iterator[Block]:
    """Simple values side by side, records that are alike as the rows of one table, and the rest folded."""
    named = _named(value)
    if named is None and not _nested(value):
        yield Text(word(value, key))
        return
    count = len(value if named is None else named)
    first = dict(islice(enumerate(value) if named is None else named.items(), MOST_ROWS))
    rows = [_named(each) for each in first.values()]
    if _alike(rows):
        names = [{} if named is None else {"": str(name)} for name in first]
        yield grid([{**name, **(row or {})} for name, row in zip(names, rows, strict=True)])
    else:
        deep = {name: each for name, each in first.items() if depth < _DEEPEST and _nested(each)}
        yield Grid((), [(str(name), word(each, str(name))) for name, each in first.items() if name not in deep])
        yield from (Fold(str(name), contents(each, str(name), depth + 1)) for name, each in deep.items())
    yield from more(count)


def grid(rows: Sequence[Mapping[Any, Any]], caption: str = "") -> Grid:
    """Records as rows. The numbers of a column have the same decimals."""
    keys = list(dict.fromkeys(key for row in rows[:MOST_ROWS] for key in row))[:_MOST_COLUMNS]
    columns = {key: [_alone(row.get(key)) for row in rows[:MOST_ROWS]] for key in keys}
    align = "".join("r" if any(map(_is_number, column)) else "l" for column in columns.values())
    cells = zip(*(_words(column, str(key)) for key, column in columns.items()), strict=True)
    return Grid([str(key) for key in keys], list(cells), align, caption)


def _alone(value: Any) -> Any:
    """A reading that was not repeated stands in its column as a number."""
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


def more(count: int) -> Iterator[Block]:
    if count > MOST_ROWS:
        yield Text(f"The first {MOST_ROWS} of {count:,}.")


def word(value: Any, key: str = "", depth: int = 0) -> str:
    """One cell. A number that was typed keeps its digits.

    >>> word(7489.412345678, "radius_mm"), word(5123456.12345, "y_m"), word(np.arange(20.0))
    ('7,489.41', '5,123,456.12345', '20 values, from 0 to 19')
    """
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, np.ndarray):
        return word(value.tolist(), key, depth) if value.size <= _MOST_LISTED else _array(value, key)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if _is_number(value):
        return _words([value], key)[0]
    if (named := _named(value)) is not None:
        if not isinstance(value, Mapping) or depth:
            return type(value).__name__
        parts = [f"{name} {word(each, str(name), 1)}" for name, each in islice(named.items(), _MOST_LISTED)]
        return "; ".join(parts + ["…"] * (len(named) > _MOST_LISTED))
    if isinstance(value, list | tuple | range | set | frozenset):
        if len(value) > _MOST_LISTED or depth > 1:
            return f"{len(value):,} values"
        listed = "; ".join(word(each, key, depth + 1) for each in value)
        return f"({listed})" if depth else listed
    if value is None or isinstance(value, str | Exception) or hasattr(value, "__fspath__"):
        return "" if value is None else str(value)
    return type(value).__name__


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)


def _words(column: Sequence[Any], key: str) -> list[str]:
    numbers = [float(each) for each in column if _is_number(each) and math.isfinite(each)]
    typed = (count for count in range(8) if all(_has_decimals(each, count) for each in numbers))
    unit = "" if "_per_" in key else key.rpartition("_")[2]
    largest = max(map(abs, numbers), default=0.0) or 1.0
    significant = min(max(4 - math.floor(math.log10(largest)), 0), 12)
    decimals = next(typed, 1 if key.endswith("bearing_deg") else _DECIMALS.get(unit, significant))
    return [_figure(each, decimals) if _is_number(each) else word(each, key) for each in column]


def _has_decimals(value: float, count: int) -> bool:
    """But for the last bits. Nobody types more than twelve digits."""
    return round(value, count) == float(f"{value:.15g}") == float(f"{value:.12g}")


def _figure(value: float, decimals: int) -> str:
    return "" if math.isnan(value) else f"{value:z,.{decimals}f}".replace("inf", "∞")


def _array(values: np.ndarray, key: str) -> str:
    size = " × ".join(f"{each:,}" for each in values.shape)
    if values.dtype.kind == "b":
        return f"{size} flags, {np.count_nonzero(values):,} set"
    known = values[np.isfinite(values)] if values.dtype.kind in "iuf" else values[:0]
    ends = " to ".join(_words([known.min(), known.max()], key)) if known.size else ""
    return f"{size} values, from {ends}" if ends else f"{size} values"


def _named(value: Any) -> Mapping[Any, Any] | None:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return value._asdict()
    return value if isinstance(value, Mapping) else None


def _nested(value: Any) -> bool:
    if isinstance(value, list | tuple) and value and _named(value[0]) is not None:
        return True
    return bool(_named(value))


def _alike(rows: Sequence[Mapping[Any, Any] | None]) -> bool:
    """Whether these records share half of their keys, and each of their values fits a cell."""
    records = [row for row in rows if row is not None and len(row) <= _MOST_COLUMNS]
    if not records or len(records) < len(rows):
        return False
    keys = [set(row) for row in records]
    flat = all(_fits(each) for row in records for each in row.values())
    return flat and 2 * len(set.intersection(*keys)) >= len(set.union(*keys))


def _fits(value: Any) -> bool:
    if isinstance(value, Mapping):
        return len(value) <= _MOST_LISTED and not any(map(_nested, value.values()))
    return not _nested(value)
