"""Plain values of a survey or a result, as labelled tables. A key's last words are its unit."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import get_args

from pydantic import BaseModel

from tankcal.documents.document import Table
from tankcal.documents.language import NO_VALUE, Language
from tankcal.model.records import Json, Record

# With the decimals of a computed value. The longer of two endings comes first.
_UNITS = {
    "_mm_per_m": ("mm/m", 1),
    "_per_m2": ("1/m²", 0),
    "_per_mpa": ("1/MPa", 6),
    "_per_c": ("1/°C", 7),
    "_per_k": ("1/K", 7),
    "_per_l": ("1/l", 3),
    "_kg_m3": ("kg/m³", 1),
    "_l_min": ("l/min", 1),
    "_m_s2": ("m/s²", 4),
    "_m_s": ("m/s", 1),
    "_percent": ("%", 2),
    "_arcsec": ("arcsec", 1),
    "_mm2": ("mm²", 0),
    "_deg": ("°", 1),
    "_ppm": ("ppm", 1),
    "_hpa": ("hPa", 0),
    "_kpa": ("kPa", 1),
    "_mpa": ("MPa", 3),
    "_gpa": ("GPa", 0),
    "_mm": ("mm", 1),
    "_m2": ("m²", 1),
    "_m3": ("m³", 3),
    "_kg": ("kg", 0),
    "_m": ("m", 3),
    "_c": ("°C", 1),
    "_l": ("l", 1),
}
# Keys whose text is one of our own words. Any other text is the user's, and is shown as it is.
WORD_KEYS = frozenset(
    {"shape", "material", "standard", "side", "kind", "source", "direction", "instrument", "lengths", "deep_side"}
    | {"end", "distances", "units", "height_units", "from", "low_end", "group", "signs", "roof_sign", "gauged_by"}
)
_NOT_READINGS = (
    "trim_m",
    "heel_deg",
    "point",
    "station",
    "holes_mm",
    "end_gaps_mm",
    "flow_range_l_min",
    "dynamic_mm",
    "from_front_mm",
    "unfit_mm",
)
_MOST_COLUMNS = 8
_SIDE_BY_SIDE = 4


def split_unit(key: str) -> tuple[str, str, int | None]:
    """A key's stem, its unit, and the decimals that suit a computed value.

    >>> split_unit("stored_density_kg_m3"), split_unit("slope")
    (('stored_density', 'kg/m³', 1), ('slope', '', None))
    """
    ending = next((ending for ending in _UNITS if key.endswith(ending)), None)
    return (key.removesuffix(ending), *_UNITS[ending]) if ending else (key, "", None)


@dataclass(frozen=True)
class Entries:
    """Values that were `typed` are shown digit for digit, and repeated readings with their mean."""

    say: Language
    section: str
    typed: bool = False

    def wording(self, key: str) -> str | None:
        """The section's own wording for a key, or else the general one."""
        stem, last = split_unit(key)[0], self.section.rpartition(".")[2]
        keys = (f"{last}.{key}", f"{last}.{stem}", f"any.{key}", f"any.{stem}")
        return next(filter(None, (self.say.find(f"labels.{each}") for each in keys)), None)

    def label(self, key: str) -> str:
        stem, unit, _ = split_unit(key)
        if (wording := self.wording(key)) is None:
            self.say.untranslated.add(f"labels.{self.section}.{key}")
            wording = stem.replace("_", " ").capitalize()
        return f"{wording},\u00a0{self.say.unit(unit)}" if unit else wording

    def value(self, key: str, value: object) -> str:
        if value is None:
            return NO_VALUE
        if isinstance(value, bool):
            return self.say("common.yes" if value else "common.no")
        if isinstance(value, str):
            return self.say.name("word", value) if key in WORD_KEYS else self.say.worded(value)
        if isinstance(value, list | tuple):
            return self._several(key, value)
        assert isinstance(value, int | float)
        if self.typed:
            return self.say.exact(value)
        decimals = 0 if isinstance(value, int) else split_unit(key)[2]
        if decimals is None:
            return self.say.figures(value, 3, most_decimals=6)
        return self.say.number(value, decimals, grouped=isinstance(value, int) and not split_unit(key)[1])

    def _several(self, key: str, values: Sequence[object]) -> str:
        if any(isinstance(each, list | tuple) for each in values):
            return "\n".join(self.value(key, each) for each in values)
        listed = "; ".join(self.value(key, each) for each in values)
        readings = [each for each in values if isinstance(each, float)]
        if self.typed and key not in _NOT_READINGS and len(readings) == len(values) and len(set(readings)) > 1:
            return f"{listed} ({self.say.exact(round(fmean(readings), 3))})"
        return listed

    def shown(self, record: Record | Json) -> Json:
        """Of computed values, those that have a label; the rest is for programs, and stays in `result.json`."""
        return {
            key: value
            for key, value in _plain(record).items()
            if _is_given(value) and not is_nested(value) and (self.typed or self.wording(key))
        }

    def one(self, record: Record | Json | None, but: Collection[str] = ()) -> Iterator[Table]:
        values = self.shown(record or {})
        if rows := [[self.label(key), self.value(key, value)] for key, value in values.items() if key not in but]:
            yield Table([], rows, "ll", [1.3, 1])

    def by_columns(self, columns: Mapping[str, Sequence[float]]) -> Iterator[Table]:
        return self.many(dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))

    def many(self, given: Iterable[Record | Json]) -> Iterator[Table]:
        """A row for each record; or a column, where they have too many keys for the sheet's width."""
        records = [_plain(record) for record in given]
        keys = list(dict.fromkeys(key for record in records for key in self.shown(record)))
        keys.sort(key=lambda key: key not in ("name", "file", "shape", "kind"))
        labels, number = [self.label(key) for key in keys], self.say("pdf.number")
        rows = [[str(n), *(self.value(key, each.get(key)) for key in keys)] for n, each in enumerate(records, 1)]
        if 0 < len(keys) <= _MOST_COLUMNS:
            longest = [max(len(line) for row in rows for line in row[n + 1].split("\n")) for n in range(len(keys))]
            yield Table([number, *labels], rows, "c", [4.5, *(min(max(each, 12), 24) for each in longest)])
        for first in range(0, len(rows) if len(keys) > _MOST_COLUMNS else 0, _SIDE_BY_SIDE):
            head, *body = zip([number, *labels], *rows[first : first + _SIDE_BY_SIDE], strict=True)
            yield Table(head, body, "lc", [1.8, *[1] * (len(head) - 1)])


def _plain(record: Record | Json) -> Json:
    return record.as_json() if isinstance(record, Record) else record


def _is_given(value: object) -> bool:
    return bool(value) if isinstance(value, list | tuple) else value is not None


def is_nested(value: object) -> bool:
    """Whether this is a table, or a list of tables."""
    first = value[0] if isinstance(value, list | tuple) and value else value
    return isinstance(first, Mapping)


def table_model(model: type[BaseModel] | None, key: str) -> type[BaseModel] | None:
    """The model of the table, or of each of the tables, that a key holds."""
    found = [model.model_fields[key].annotation] if model and key in model.model_fields else []
    while found:
        if isinstance(annotation := found.pop(), type) and issubclass(annotation, BaseModel):
            return annotation
        found += get_args(annotation)
    return None
