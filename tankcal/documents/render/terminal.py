"""Blocks as plain text."""

from collections.abc import Iterable, Iterator

from tankcal.documents.document import Block, Fields, Heading, Items, Table, Text, Title, Verdict
from tankcal.model.text import printable


def as_text(blocks: Iterable[Block]) -> str:
    """With no margin and no blank lines.

    >>> print(as_text([Title("Courses"), Table(["course", "top, mm"], [["first", "1490"]], "lr")]))
    Courses
    course  top, mm
    first      1490
    """
    return "\n".join(line for block in blocks for line in _lines(block))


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


def _grid(table: Table) -> Iterator[str]:
    rows = [[printable(cell) for cell in row] for row in (table.head, *table.rows) if row]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, widths, table.sides, strict=True)
        yield "  ".join(cell.ljust(width) if side == "l" else cell.rjust(width) for cell, width, side in cells).rstrip()
