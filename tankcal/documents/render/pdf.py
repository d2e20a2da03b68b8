"""A document as a PDF. Its blocks go to typst as JSON, which `document.typ` sets."""

import base64
import json
import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from importlib.resources import files

import typst

from tankcal.documents.document import Block, Document, Heading, Items, Picture, Row, Section, Table
from tankcal.documents.language import Language

_UNBROKEN, _PIECE = 22, 13  # letters: `document.typ` breaks a longer run into pieces of that length
_CAPTIONS = ("laboratory", "position", "signature", "stamped", "stamp", "name", "date")
_CROWDED = 7  # columns, from which a table is set in small type
_WORDS_SHARE = 2.2  # of a column of words, to one of figures


def render(document: Document, say: Language) -> bytes:
    """The same document always gives the same bytes: no clock time and no font of the system's goes into it."""
    blocks = list(_flattened(document.blocks))
    pictures = {f"{place}.svg": block.draw("svg") for place, block in enumerate(blocks) if isinstance(block, Picture)}
    pictures |= {f"{place}.svg": _in_svg(png) for place, block in enumerate(blocks) if (png := _png(block))}
    data = vars(document) | {
        "sheets_before": document.sheets_before(),
        "through": say.find("forms.through"),
        "blocks": [
            {"kind": type(block).__name__.lower(), **_fields(block, place)} for place, block in enumerate(blocks)
        ],
        "lang": say.code,
        "sheet": say.find("common.sheet"),
        "fingerprint": f"{say('common.fingerprint')} {document.fingerprint}",
        "captions": {key: say(f"pdf.caption.{key}") for key in _CAPTIONS},
    }
    text = json.dumps(data, ensure_ascii=False).encode("utf-8", "replace").decode("utf-8")
    sources = {"main.typ": (files(__package__) / "document.typ").read_bytes(), **pictures}
    return typst.compile(sources, font_paths=_fonts(), sys_inputs={"data": text}, pdf_tags=False)  # type: ignore


@cache
def _fonts() -> typst.Fonts:
    return typst.Fonts(include_system_fonts=False)


def _flattened(blocks: Iterable[Block]) -> Iterator[Block]:
    """A section's title, and a caption, become headings."""
    for block in blocks:
        match block:
            case Section(title, inner):
                yield from (Heading(title), *_flattened(inner))
            case Table(rows=[]) | Items(texts=[]):
                pass
            case Table(caption=caption) | Items(caption=caption) if caption:
                yield from (Heading(caption), replace(block, caption=""))
            case _:
                yield block


def _fields(block: Block, place: int) -> dict[str, object]:
    if isinstance(block, Picture):
        return {"file": f"{place}.svg", "caption": block.caption}
    if not isinstance(block, Table):
        values = {name: _plain(value) for name, value in vars(block).items() if not isinstance(value, bytes)}
        return values | {"file": f"{place}.svg" if _png(block) else ""}
    return vars(block) | {
        "sides": block.sides,
        "widths": block.widths or [_WORDS_SHARE if side == "l" else 1 for side in block.sides],
        "longest": [_longest_words(column) for column in zip(*filter(None, [block.head]), *block.rows, strict=True)],
        "size": 8 if block.small or len(block.sides) >= _CROWDED else 9,
    }


def _png(block: Block) -> bytes:
    return next((value for value in vars(block).values() if isinstance(value, bytes)), b"")


def _in_svg(png: bytes) -> bytes:
    """Typst is given its files as text."""
    size = 'width="{}" height="{}"'.format(*struct.unpack(">II", png[16:24]))
    image = f'<image {size} href="data:image/png;base64,{base64.b64encode(png).decode()}"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{image}</svg>'.encode()


def _plain(value: object) -> object:
    """A named tuple keeps its names."""
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return value._asdict()
    return [_plain(member) for member in value] if isinstance(value, list | tuple) else value


def _longest_words(column: Row) -> list[str]:
    """What a column must be wide enough for."""
    runs = (run for cell in column for run in cell.replace("\n", " ").split(" "))
    words = {run if len(run) < _UNBROKEN else run[:_PIECE] for run in runs}
    return sorted(words, key=lambda word: (len(word), word))[-3:]
