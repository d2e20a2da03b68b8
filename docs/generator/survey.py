"""The keys of `survey.toml`, from their types and from the docstring under each."""

import datetime
import json
from collections.abc import Iterator, Sequence
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from docs.generator.source import Field, classes_in, fields_of, quoted, table
from tankcal.model.keys.base import Section
from tankcal.model.survey import Survey

_INTRODUCTION = """\
- Coordinates are metres in the cloud's frame, with z up, as `tankcal info` prints them.
- Levels are millimetres above the datum, where the dip tape's bob touches the bottom.
- Paths count from the survey's folder. Keys may be in any letter case, and an unknown key is refused.
- A key of the type *readings* takes one number, or a list of repeated readings, which are averaged.
- A date is written `2025-03-01` or `"01.03.2025"`. A table in double brackets may be repeated.
- A survey may have 2 MB, 200 courses and 10,000 readings of one value."""
# By the end of a key's name, the longest first.
_UNITS = {
    "_mm_per_m": "mm/m", "_per_mpa": "1/MPa", "_percent": "%", "_arcsec": "″", "_kg_m3": "kg/m³", "_l_min": "L/min",
    "_per_k": "1/K", "_per_l": "1/L", "_m_s2": "m/s²", "_m_s": "m/s", "_mm2": "mm²", "_deg": "°", "_gpa": "GPa",
    "_hpa": "hPa", "_mpa": "MPa", "_ppm": "ppm", "_kg": "kg", "_m2": "m²", "_m3": "m³", "_mm": "mm", "_c": "°C",
    "_l": "L", "_m": "m",
}  # fmt: skip
_WORDS = {bool: "true or false", int: "whole number", float: "number", str: "text", datetime.date: "date"}
_POINT = "[x, y, z]"


def page() -> Iterator[str]:
    tables = list(_tables(Survey, ""))
    yield "# The keys of survey.toml"
    yield _INTRODUCTION
    yield " · ".join(f"[{name}](#{name.replace('.', '')})" for name, *_ in tables)
    yield _keys(Survey)
    for name, field, kind in tables:
        header = f"[[{name}]]" if "tuple[" in str(field.annotation) else f"[{name}]"
        yield from (f"## `{header}`", _meaning(field), _keys(kind))


def _tables(owner: type[Section], prefix: str) -> Iterator[tuple[str, Field, type[Section]]]:
    for field in fields_of(owner):
        for kind in classes_in(field.annotation):
            yield prefix + field.name, field, kind
            yield from _tables(kind, f"{prefix}{field.name}.")


def _keys(kind: type[Section]) -> str:
    keys = [field for field in fields_of(kind) if not any(classes_in(field.annotation))]
    rows = [_row(field, kind.model_fields[field.name]) for field in keys]
    return table(("key", "type", "unit", "default", "meaning"), rows)


def _row(field: Field, info: FieldInfo) -> tuple[str, ...]:
    kind = _type(field.annotation)
    unit = next((unit for end, unit in _UNITS.items() if field.name.endswith(end)), "m" * (_POINT in kind))
    return f"`{field.name}`", kind, unit, _default(info), _meaning(field)


def _meaning(field: Field) -> str:
    if not field.docstring:
        raise ValueError(f"The survey key {field.name} needs a docstring under it, which says what it means.")
    return field.docstring


def _default(info: FieldInfo) -> str:
    if info.is_required():
        return "required"
    value = info.get_default(call_default_factory=True)
    value = value[0] if isinstance(value, tuple) and len(value) == 1 else value
    if value in (None, "", (), {}):
        return ""
    return f"{value:g}" if type(value) in (int, float) else f"`{json.dumps(value)}`"


def _type(annotation: object, rules: Sequence[object] = ()) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        more = [rule for each in arguments[1:] for rule in getattr(each, "metadata", [each])]
        return _type(arguments[0], [*more, *rules])
    if origin in (Union, UnionType):
        return " or ".join(_type(each, rules) for each in arguments if each is not NoneType)
    if origin is Literal:
        return quoted(arguments)
    if origin is dict:
        return f"names, each with {_type(arguments[1])}"
    if origin is tuple and arguments[-1] is not ...:
        return _POINT if len(arguments) == 3 else f"pair of {_type(arguments[0])}"
    if origin is tuple:
        return _list(_type(arguments[0]), {getattr(getattr(rule, "func", None), "__name__", "") for rule in rules})
    return ", ".join(filter(None, (_WORDS[annotation], _bounds(rules))))


def _list(item: str, validators: set[str]) -> str:
    if "_as_list" not in validators:
        return f"list of {item}"
    return item.replace("number", "readings") if item.startswith("number") else f"{item}, or a list"


def _bounds(rules: Sequence[object]) -> str:
    bounds = {name: getattr(rule, name) for rule in rules for name in ("ge", "gt", "le") if hasattr(rule, name)}
    shown = {name: f"{value:,.10g}".replace("-", "−") for name, value in bounds.items()}
    if "ge" in shown and "le" in shown:
        return f"{shown['ge']} to {shown['le']}"
    signs = {"ge": "≥", "gt": ">", "le": "≤"}
    return ", ".join(f"{signs[name]} {value}" for name, value in shown.items())
