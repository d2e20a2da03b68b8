"""A title over sections of labelled rows."""

from collections.abc import Iterable

Rows = Iterable[tuple[str, str]]


def sheet(title: str, *sections: Rows) -> list[str]:
    lines = [title]
    for section in sections:
        rows = [f"  {label:<26}{text}".rstrip() for label, text in section]
        lines += ["", *rows] if rows else []
    return lines
