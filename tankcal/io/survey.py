"""Reads `survey.toml`, and words what is wrong with one."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Sequence
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from tankcal.io.spelling import in_other_unit, misspelt
from tankcal.io.text import alternatives, read_text_with_doubt
from tankcal.model.catalogues import template
from tankcal.model.errors import InputError, refusal
from tankcal.model.messages import Message, at_line, either, verbatim
from tankcal.model.survey import Survey

SURVEY_NAME = "survey.toml"
SURVEY_NAMES = frozenset((SURVEY_NAME, f"{SURVEY_NAME}.txt"))  # in any letter case; Notepad adds the .txt
_SURVEY_LIMIT_BYTES = 2_000_000
NEWEST_FORMAT = 1
_UNCERTAINTY = "uncertainty"  # its keys bear the names of the values whose uncertainties they are
_LOOKS_ALIKE = 0.6  # a key so near an unknown one would be picked from a list as if it had been suggested

_Location = Sequence[int | str]
# Text pasted from a page or a document brings no-break spaces, which TOML allows in strings and comments alone.
_STRING_OR_SPACE = re.compile(
    r"(#.*|\"{3}[\s\S]*?(?:\"{3}|\Z)|'{3}[\s\S]*?(?:'{3}|\Z)|\"(?:[^\"\\\n]|\\.)*+\"?|'[^'\n]*+'?)"
    r"|[\xa0\u2000-\u200b\u202f\u3000\ufeff]"
)
_BLANK = re.compile(r"(\w+)\s*=[^#\"']*\?")  # that `tankcal init` wrote for a value
_HEADER = re.compile(r"^\s*\[+\s*([A-Za-z][\w.]*)\s*\]", re.MULTILINE)
_TYPING_SLIPS = {
    r"^```": Message("survey.slip.fence"),
    r"=\s*[-+]?\d+,\d": Message("survey.slip.comma"),
    r"[“”«»„]": Message("survey.slip.quotes"),
    r'"[^"]*\\': Message("survey.slip.backslash"),
    r"=\s*(#.*)?$": Message("survey.slip.no-value"),
    r"=\s*(True|False|TRUE|FALSE)": Message("survey.slip.capitals"),
    r"=\s*[^\W\d]": Message("survey.slip.unquoted"),
    r"=\s*[-+]?[\d.]+\s+\S": Message("survey.slip.unit"),
}


def load_survey(path: str | PathLike[str]) -> Survey:
    """Reads and checks a `survey.toml`, given by its own path or its folder's. Raises `InputError`."""
    file = survey_file(Path(path))
    keys = _lowered(_parse(file), file)
    version = keys.get("format")
    if isinstance(version, int) and version > NEWEST_FORMAT:
        raise refusal("survey.newer-format", file, "format", version=version)
    try:
        return Survey.model_validate(keys).stored_at(file)
    except ValidationError as failure:
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        first = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise _refusal(first, file) from None


def survey_file(path: Path) -> Path:
    """The survey that a path means: the file itself, or the one in that folder."""
    if not path.is_dir():
        return path
    if (path / SURVEY_NAME).exists():
        return path / SURVEY_NAME
    for file in sorted(path.glob("[sS]*")):
        if file.name.lower() in SURVEY_NAMES:
            return file
    raise refusal("survey.not-in-folder", path, name=SURVEY_NAME)


def _parse(file: Path) -> dict[str, object]:
    text, warning = read_text_with_doubt(file, limit_bytes=_SURVEY_LIMIT_BYTES)
    if warning:  # its names go into certificates
        place = at_line(int(warning.values["line"]))
        raise refusal("survey.encoding-unclear", file, place, encoding=warning.values["encoding"])
    text = _STRING_OR_SPACE.sub(lambda match: match[1] or " ", text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise refusal("survey.too-deep", file) from None
    except ValueError as error:
        located = re.search(r"^(.*) \(at line (\d+), column", str(error))
        if not located:
            raise refusal("survey.toml-unfinished", file, reason=error) from None
        number, reason = int(located[2]), located[1]
        *above, line = (each.strip() for each in text.split("\n")[:number])
        if blank := _BLANK.match(line):
            key = ".".join([*_HEADER.findall("\n".join(above))[-1:], blank[1]])
            raise refusal("survey.blank", file, at_line(number), key=key) from None
        remedy = next((remedy for slip, remedy in _TYPING_SLIPS.items() if re.search(slip, line)), None)
        raise refusal("survey.toml", file, at_line(number), remedy=remedy, reason=reason, line=line[:80]) from None


def _lowered(value: object, file: Path) -> Any:
    """Keys in any letter case are the same keys."""
    if isinstance(value, list):
        return [_lowered(item, file) for item in value]
    if not isinstance(value, dict):
        return value
    lowered: dict[str, object] = {}
    for key, item in value.items():
        if key.lower() in lowered:
            raise refusal("survey.key-twice", file, key)
        lowered[key.lower()] = _lowered(item, file)
    return lowered


def _refusal(error: ErrorDetails, file: Path) -> InputError:
    location, kind, given = error["loc"], error["type"], error["input"]
    own = error.get("ctx", {}).get("error")
    if isinstance(own, InputError):
        return InputError(own.cause, own.remedy, file, _key_path([*location, *filter(None, [own.place])]))
    place = _key_path(location)
    if kind == "extra_forbidden":
        return refusal("survey.unknown-key", file, place, remedy=_hint(location))
    if kind == "missing" and isinstance(location[-1], int):
        return refusal("survey.three-coordinates", file, _key_path(location[:-1]))
    if kind == "missing":
        return refusal("survey.required", file, place, remedy=Message("common.add-it"))
    if kind == "tuple_type" and isinstance(given, dict):
        return refusal("survey.repeated-table", file, place, key=place)
    if kind == "model_type":
        return refusal("survey.single-table", file, place, key=place)
    if given == "":
        return refusal("survey.empty", file, place)
    if kind == "float_type" or (location == ("format",) and isinstance(given, str)):
        return refusal("survey.no-number", file, place, given=f"{given!r:.60}")
    return refusal("survey.breaks-rule", file, place, given=f"{given!r:.60}", rule=_rule(error))


def _rule(error: ErrorDetails) -> Message:
    """The rule that a value broke, by the type of pydantic's error. For a type that we lack, its own words serve."""
    kind, limits = error["type"], error.get("ctx", {})
    if not template(f"survey.rule.{kind}"):
        return verbatim(error["msg"])
    if kind == "literal_error":
        return Message("survey.rule.literal_error", choices=either(re.split(", | or ", limits["expected"])))
    if kind in ("too_short", "too_long"):
        subject = Message("survey.the-list") if limits["field_type"] == "Tuple" else limits["field_type"]
        limits = {**limits, "subject": subject, "count": limits.get("min_length") or limits["max_length"]}
    return Message(f"survey.rule.{kind}", **limits)


def _key_path(location: _Location) -> str:
    """`("course", 2, "top_mm", 0)` as `course[3].top_mm`: entries count from 1, and readings are not numbered."""
    parts = list(location)
    if parts and isinstance(parts[-1], int) and _table_at(parts[:-1]) is None:
        parts.pop()
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")


def _tables_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _tables_in(inner)


def _table_at(location: _Location) -> type[BaseModel] | None:
    table: type[BaseModel] | None = Survey
    for part in location:
        if table and isinstance(part, str):
            field = table.model_fields.get(part)
            table = next(_tables_in(field.annotation), None) if field else None
    return table


def _hint(location: _Location) -> Message:
    """A key is suggested only if it means the same: one that merely looks alike would give a wrong table."""
    key, table = str(location[-1]), _table_at(location[:-1])
    known = list(table.model_fields) if table else []
    tables = {name: home.model_fields for name in Survey.model_fields if (home := _table_at([name]))}
    every_key = [*Survey.model_fields, *chain.from_iterable(tables.values())]
    if meant := misspelt(key, known, every_key):
        return Message("survey.nearest-key", key=meant)
    homes = [name for name, keys in tables.items() if key in keys]
    if values := [f"[{home}]" for home in homes if home != _UNCERTAINTY]:
        return Message("survey.move-key", tables=alternatives(values[:3]))
    if meant := in_other_unit(key, known, every_key):
        return Message("survey.key-has-unit", key=meant)
    if homes:
        return Message("survey.key-of-uncertainty")
    if difflib.get_close_matches(key, known, n=1, cutoff=_LOOKS_ALIKE):
        return Message("survey.no-such-meaning")
    return Message("survey.known-keys", keys=", ".join(known))
