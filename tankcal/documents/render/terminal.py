"""Blocks as plain text."""

from collections.abc import Iterable, Iterator

from tankcal.documents.document import Block, Fields, Heading, Items, Table, Text, Title, Verdict
from tankcal.model.text import printable

_GAP = "  "


def as_text(blocks: Iterable[Block]) -> str:
    """With no margin and no blank lines.

    >>> print(as_text([Title("Courses"), Table(["course", "top, mm"], [["first", "1490"]], "lr")]))
    Courses
    course  top, mm
    first      1490
    """
    return "\n".join(line for block in blocks for line in _lines(block))


def printout(blocks: Iterable[Block]) -> str:
    """For a terminal: a blank line parts the blocks, and all but a title are set in from the margin."""
    blocks = list(blocks)
    labels = [label for block in blocks if isinstance(block, Fields) for label, _ in block.rows]
    parts = []
    for block in blocks:
        if isinstance(block, Fields):  # all of them line up
            room = max([block.letters, *(len(label) + len(_GAP) for label in labels)])
            block = Items([f"{label:<{room}}{value}" for label, value in block.rows])
        margin = "" if isinstance(block, Title) else _GAP
        parts.append("\n".join((margin + line).rstrip() for line in _lines(block)))
    return "\n\n".join(filter(None, parts))


def _lines(block: Block) -> Iterator[str]:
    match block:
        case Title(text) | Heading(text) | Text(text) | Verdict(text):
            yield printable(text)
        case Items(texts):
            yield from map(printable, texts)
        case Fields(rows):
            yield from _lines(Table((), rows))
        case Table() if block.rows:
            yield from [printable(block.caption)] if block.caption else []
            yield from _grid(block)
            yield from [block.footnote] if block.footnote else []


def _grid(table: Table) -> Iterator[str]:
    rows = [[printable(cell) for cell in row] for row in (table.head, *table.rows) if row]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if table.letters:  # which hold the gaps too
        widths = [max(width + 1, room) for width, room in zip(widths, table.letters, strict=True)]
    gap = "" if table.letters else _GAP
    for row in rows:
        cells = zip(row, widths, table.sides, strict=True)
        yield gap.join(cell.ljust(width) if side == "l" else cell.rjust(width) for cell, width, side in cells).rstrip()
