"""The lines of a draft. Only what was seen is in force: every guess and every example stays a comment."""

import textwrap
from collections.abc import Iterable
from typing import Any

from tankcal.io.toml_writer import toml_text
from tankcal.model.text import printable

MARK = "FILL IN"
_WIDTH = 118


def note(text: str) -> str:
    lines = textwrap.wrap(printable(text), _WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n".join(f"## {line}" for line in lines)


def given(key: str, value: Any, why: str = "") -> str:
    """A value that was seen.

    >>> print(given("file", 'Бак "1".laz', "LAZ"))
    file = "Бак \\"1\\".laz"  # LAZ
    """
    return toml_text({key: value}).strip() + (f"  # {printable(why)}" if why else "")


def optional(key: str, value: Any, why: str = "") -> str:
    return f"# {given(key, value, why)}"


def marked(key: str, value: Any, why: str = "") -> str:
    """A value that the user must supply; `value` is a proposal or an example."""
    return optional(key, value, f"{MARK}: {why}" if why else MARK)


def table(header: str, *lines: str) -> str:
    """A table is in force only if one of its lines is, since most tables cannot stand empty."""
    kept = [line for line in lines if line]
    if all(line.startswith("#") for line in kept):
        header = f"# {header}" + f"  # {MARK}" * any(map(_is_marked, kept))
    return "\n".join([header, *kept])


def _is_marked(line: str) -> bool:
    return line.startswith("# ") and f"  # {MARK}" in line


def marked_keys(text: str) -> list[str]:
    """The keys that are left to fill in, each once, with their tables.

    >>> marked_keys(table("[[course]]", marked("top_mm", 1500), optional("paint_mm", 0.3)))
    ['course.top_mm']
    """
    found, header = [], ""
    for line in text.split("\n"):
        bare = line.removeprefix("# ")
        if bare.startswith("["):
            header = bare.split()[0].strip("[]")
        elif _is_marked(line):
            found.append(f"{header}.{bare.split()[0]}")
    return list(dict.fromkeys(found))


def joined(blocks: Iterable[str]) -> str:
    return "\n\n".join(block for block in blocks if block)
