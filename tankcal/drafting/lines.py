"""The lines of a draft. Only what was seen is in force: every guess and every example stays a comment."""

import textwrap

from tankcal.io.toml_writer import toml_text
from tankcal.model.text import printable
from tankcal.pipeline.shapes.drafting import Example

MARK = "FILL IN"
_WIDTH = 118


def note(text: str) -> str:
    lines = textwrap.wrap(printable(text), _WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n".join(f"## {line}" for line in lines)


def given(key: str, value: object, comment: str = "") -> str:
    """A value that was seen.

    >>> print(given("file", 'Бак "1".laz', "LAZ"))
    file = "Бак \\"1\\".laz"  # LAZ
    """
    return toml_text({key: value}).strip() + (f"  # {printable(comment)}" if comment else "")


def optional(key: str, value: object, comment: str = "") -> str:
    return f"# {given(key, value, comment)}"


def marked(key: str, value: object, comment: str = "") -> str:
    """A value that the user must supply; `value` is a proposal or an example."""
    return optional(key, value, f"{MARK}: {comment}" if comment else MARK)


def examples(keys: tuple[Example, ...]) -> list[str]:
    return [(marked if required else optional)(key, value, comment) for key, value, comment, required in keys]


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
    keys, header = [], ""
    for line in text.split("\n"):
        bare = line.removeprefix("# ")
        if bare.startswith("["):
            header = bare.split()[0].strip("[]")
        elif _is_marked(line):
            keys.append(f"{header}.{bare.split()[0]}")
    return list(dict.fromkeys(keys))
