"""Reads `survey.toml`, and words what is wrong with one."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from tankcal.io.text import read_text_with_doubt
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.model.survey import Survey

SURVEY_NAME = "survey.toml"
SURVEY_NAMES = frozenset((SURVEY_NAME, f"{SURVEY_NAME}.txt"))  # in any letter case; Notepad adds the .txt
_SURVEY_LIMIT_BYTES = 2_000_000
NEWEST_FORMAT = 1

_Location = Sequence[int | str]
# Text pasted from a page or a document brings no-break spaces, which TOML allows in strings and comments alone.
_STRING_OR_SPACE = re.compile(
    r"(#.*|\"{3}[\s\S]*?(?:\"{3}|\Z)|'{3}[\s\S]*?(?:'{3}|\Z)|\"(?:[^\"\\\n]|\\.)*+\"?|'[^'\n]*+'?)"
    r"|[\xa0\u2000-\u200b\u202f\u3000\ufeff]"
)
_TYPING_SLIPS = {
    r"^```": "remove this line, which came with pasted text",
    r"=\s*[-+]?\d+,\d": "write numbers with a decimal point, as in 1.5",
    r"[“”«»„]": 'use straight quotes, as in "text"',
    r'"[^"]*\\': "write paths with forward slashes, or between single quotes",
    r"=\s*(#.*)?$": "fill in the value, or remove the line",
    r"=\s*(True|False|TRUE|FALSE)": "write true and false in small letters",
    r"=\s*[^\W\d]": 'put text in quotes, as in shape = "vertical"',
    r"=\s*[-+]?[\d.]+\s+\S": "write the number alone, without spaces or a unit",
}


def load_survey(path: str | PathLike[str]) -> Survey:
    """Reads and checks a `survey.toml`, given by its own path or its folder's. Raises `InputError`."""
    file = survey_file(Path(path))
    keys = _lowered(_parse(file), file)
    version = keys.get("format")
    if isinstance(version, int) and version > NEWEST_FORMAT:
        raise InputError(
            Message("format {version} is newer than this tankcal reads", version=version),
            Message("upgrade tankcal"),
            file,
            "format",
        )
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
    raise InputError(
        Message("the folder has no {survey_name}", survey_name=SURVEY_NAME),
        Message("write one with `tankcal init`, or name another folder"),
        path,
    )


def _parse(file: Path) -> dict[str, Any]:
    text, doubt = read_text_with_doubt(file, limit_bytes=_SURVEY_LIMIT_BYTES)
    if doubt:  # its names go into certificates
        cause = Message(
            "the encoding cannot be told: some letters do not fit {encoding}", encoding=doubt.values["encoding"]
        )
        raise InputError(cause, Message("check them, and save the file as UTF-8"), file, f"line {doubt.values['line']}")
    text = _STRING_OR_SPACE.sub(lambda found: found[1] or " ", text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(
            Message("the brackets are nested too deeply"), Message("check that this is a survey"), file
        ) from None
    except ValueError as error:
        found = re.search(r"^(.*) \(at line (\d+), column", str(error))
        if not found:
            raise InputError(
                Message("this is not valid TOML: {error}", error=error), Message("check the file's last lines"), file
            ) from None
        line = text.split("\n")[int(found[2]) - 1].strip()
        slips = (remedy for slip, remedy in _TYPING_SLIPS.items() if re.search(slip, line))
        remedy = next(slips, "correct the line: each is `key = value`, `[table]` or `[[table]]`, and stands once")
        raise InputError(
            Message("this is not valid TOML ({found}): {line}", found=found[1], line=line[:80]),
            remedy,
            file,
            f"line {found[2]}",
        ) from None


def _lowered(value: Any, file: Path) -> Any:
    """Keys in any letter case are the same keys."""
    if isinstance(value, list):
        return [_lowered(item, file) for item in value]
    if not isinstance(value, dict):
        return value
    lowered: dict[str, Any] = {}
    for key, item in value.items():
        if key.lower() in lowered:
            raise InputError(
                Message("the key is given twice, in different letter case"), Message("keep one"), file, key
            )
        lowered[key.lower()] = _lowered(item, file)
    return lowered


def _refusal(error: ErrorDetails, file: Path) -> InputError:
    location, kind, given = error["loc"], error["type"], error["input"]
    own = error.get("ctx", {}).get("error")
    if isinstance(own, InputError):
        return InputError(own.cause, own.remedy, file, _key_path([*location, *filter(None, [own.place])]))
    place = _key_path(location)
    if kind == "extra_forbidden":
        return InputError(Message("unknown key"), _nearest_key(location), file, place)
    if kind == "missing" and isinstance(location[-1], int):
        return InputError(
            Message("a point needs three coordinates"), Message("write it as [x, y, z]"), file, _key_path(location[:-1])
        )
    if kind == "missing":
        return InputError(Message("this key is required"), Message("add it"), file, place)
    if kind == "tuple_type" and isinstance(given, dict):
        return InputError(
            Message("this table can be repeated"),
            Message("write it with double brackets, [[{place}]]", place=place),
            file,
            place,
        )
    if kind == "model_type":
        return InputError(
            Message("a single table is expected here"), Message("write it once, as [{place}]", place=place), file, place
        )
    if given == "":
        return InputError(Message("the value is empty"), Message("fill it in, or remove the line"), file, place)
    if kind == "float_type" or (location == ("format",) and isinstance(given, str)):
        remedy = Message("write it without quotes, and any decimals after a point")
        return InputError(Message("{given!r:.60} is not a number", given=given), remedy, file, place)
    rule = error["msg"].removeprefix("Value error, ").replace("Input should", "it should").replace("Tuple", "the list")
    return InputError(
        Message("{given!r:.60} cannot be right: {rule}", given=given, rule=rule),
        Message("check the value and its unit"),
        file,
        place,
    )


def _key_path(location: _Location) -> str:
    """`("course", 2, "top_mm", 0)` as `course[3].top_mm`: entries count from 1, and readings are not numbered."""
    parts = list(location)
    if parts and isinstance(parts[-1], int) and _table_at(parts[:-1]) is None:
        parts.pop()
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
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


def _nearest_key(location: _Location) -> str:
    key, table = str(location[-1]), _table_at(location[:-1])
    known = list(table.model_fields) if table else []
    close = difflib.get_close_matches(key, known, n=1, cutoff=0.8)
    homes = [name for name in Survey.model_fields if (home := _table_at([name])) and key in home.model_fields]
    if homes and not close:
        return f"move it to [{'] or ['.join(homes[:3])}]"
    close = close or difflib.get_close_matches(key, known, n=1, cutoff=0.5)
    return f"did you mean {close[0]}?" if close else f"remove it; the keys here are {', '.join(known)}"
