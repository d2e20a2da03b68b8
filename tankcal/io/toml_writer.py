"""Writes the little of TOML that a survey needs."""

import json
from collections.abc import Mapping


def toml_text(document: Mapping[str, object]) -> str:
    """Plain values, then tables and lists of tables, one level deep. None and empty tables are left out.

    >>> print(toml_text({"format": 1, "scan": [{"file": "a.laz", "station": (0.5, 2, 3), "units": None}]}), end="")
    format = 1
    <BLANKLINE>
    [[scan]]
    file = "a.laz"
    station = [0.5, 2, 3]
    """
    plain, tables = {}, []
    for name, value in document.items():
        if isinstance(value, Mapping):
            tables += [f"[{name}]\n{lines}"] if (lines := _toml_lines(value)) else []
        elif isinstance(value, list) and all(isinstance(entry, Mapping) for entry in value):
            tables += [f"[[{name}]]\n{_toml_lines(entry)}" for entry in value]
        else:
            plain[name] = value
    return "\n".join([_toml_lines(plain), *tables])


def _toml_lines(table: Mapping[str, object]) -> str:
    # JSON's numbers, booleans, strings and arrays are TOML's too, but for one control character.
    texts = {key: json.dumps(value, ensure_ascii=False, allow_nan=False) for key, value in table.items()}
    return "".join(f"{key} = {text}\n" for key, text in texts.items() if text != "null").replace("\x7f", "\\u007f")
