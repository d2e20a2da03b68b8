"""The pieces that a document is made of, as the JSON that `document.typ` sets, and the call to typst."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any

from tankcal.documents.language import Language

Block = dict[str, Any]
Row = Sequence[str]

_UNBROKEN = 22  # letters; as in document.typ


@dataclass(frozen=True)
class Document:
    """The title, the subject, the fingerprint and any `flag` head or foot each sheet; a `stamp` lies across it."""

    title: str
    subject_label: str
    subject: str
    fingerprint: str
    blocks: Sequence[Block]
    owner: str = ""
    flag: str = ""
    stamp: str = ""
    numbered: bool = False
    pictures: Mapping[str, bytes] = field(default_factory=dict)


def typeset(document: Document, language: Language) -> bytes:
    """The same document always gives the same bytes: no clock time and no font of the system's goes into it."""
    import typst

    data = {
        **{key: value for key, value in vars(document).items() if key != "pictures"},
        "lang": language.code,
        "sheet": language.find("common.sheet"),
        "fingerprint": f"{language('common.fingerprint')} {document.fingerprint}",
        "captions": {key: language(f"pdf.caption.{key}") for key in ("position", "signature", "name", "date")},
    }
    text = json.dumps(data, ensure_ascii=False).encode("utf-8", "replace").decode("utf-8")
    sources = {"main.typ": (files(__package__) / "document.typ").read_bytes(), **document.pictures}
    return typst.compile(sources, font_paths=_fonts(), sys_inputs={"data": text}, pdf_tags=False)  # type: ignore


@cache
def _fonts() -> Any:
    import typst

    return typst.Fonts(include_system_fonts=False)


def title(text: str, *lines: str, above_mm: float = 6) -> Block:
    return {"kind": "title", "text": text, "lines": [line for line in lines if line], "above": above_mm}


def heading(text: str, level: int = 1) -> Block:
    return {"kind": "heading", "text": text, "level": level}


def paragraph(text: str) -> Block:
    return {"kind": "paragraph", "text": text}


def note(text: str) -> Block:
    return {"kind": "note", "text": text}


def verdict(text: str, *, passed: bool = True) -> Block:
    return {"kind": "verdict", "text": text, "passed": passed}


def items(texts: Iterable[str]) -> Block:
    return {"kind": "items", "items": list(texts)}


def fields(rows: Iterable[tuple[str, str]]) -> Block:
    """Labels with their values. An empty value is a line to fill in by hand."""
    return {"kind": "fields", "rows": list(rows)}


def table(
    head: Row,
    rows: Iterable[Row],
    sides: str = "",
    widths: Sequence[float] = (),
    marks: Mapping[int, str] | None = None,
) -> Block:
    """`sides` aligns each column (l, c or r; the last letter goes on), and `marks` shades rows by their number."""
    rows = list(rows)
    count = len(head or rows[0])
    sides = (sides or "r").ljust(count, (sides or "r")[-1])
    return {
        "kind": "table",
        "head": head,
        "rows": rows,
        "sides": sides,
        "widths": widths or [2.2 if side == "l" else 1 for side in sides],
        "marks": {str(row): mark for row, mark in (marks or {}).items()},
        "longest": [_longest_words(column) for column in zip(*([head] if head else []), *rows, strict=True)],
        "size": 9 if count < 7 else 8,
    }


def _longest_words(column: Row) -> list[str]:
    """What a column must be wide enough for. A run longer than these is broken into shorter pieces."""
    words = {word if len(word) < _UNBROKEN else word[:13] for cell in column for word in re.split("[ \n]", cell)}
    return sorted(words, key=lambda word: (len(word), word))[-3:]


def page_break() -> Block:
    return {"kind": "page"}
