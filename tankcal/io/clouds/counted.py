"""Reads a stated number of lines of numbers, as PTX, PLY and PCD hold them."""

from collections.abc import Iterator, Sequence

import numpy as np

from tankcal.io.clouds.lines import SMALL_BYTES, Block, Lines, parse_regular
from tankcal.io.clouds.source import damaged
from tankcal.io.tables.rows import SPACES
from tankcal.model.arrays import Floats
from tankcal.model.messages import Message, at_line


class LineCursor:
    """Takes lines from a file, one or many at a time. Empty lines are passed over."""

    def __init__(self, lines: Lines) -> None:
        self._path = lines.path
        self._blocks = iter(lines)
        self._block = Block(b"", 1)

    @property
    def line(self) -> int:
        return self._block.line

    def has_more(self) -> bool:
        while not self._block.data or self._block.data.isspace():
            block = next(self._blocks, None)
            if block is None:
                return False
            self._block = block
        return True

    def words(self) -> list[bytes]:
        """The next line's words; none at the end of the file."""
        if not self.has_more():
            return []
        data = self._block.data
        text, _, rest = (filled := data.lstrip()).partition(b"\n")
        self._block = Block(rest, self.line + data.count(b"\n", 0, len(data) - len(filled)) + 1)
        return text.replace(b",", b".").split()

    def numbers(self, count: int, places: Sequence[int]) -> Iterator[list[Floats]]:
        """The columns at `places` of the next `count` lines, in blocks. Any fault in them is refused."""
        left, above = count, list[list[bytes]]()
        while left:
            if not self.has_more():
                raise damaged(self._path, Message("clouds.rows-missing", promised=count, held=count - left))
            block, self._block = self._block.split(left)
            if not block.data.endswith(b"\n") and _is_cut(block.data.split(), above):
                raise damaged(self._path, Message("clouds.ends-in-row"), at_line(block.line))
            above = [line.split() for line in block.data[-2000:].split(b"\n")[1:] if line.strip()]
            data = block.data.replace(b",", b".") if b"," in block.data else block.data
            parsed = parse_regular(data, SPACES, places) if len(data) > SMALL_BYTES else None
            columns = parsed[0] if parsed else self._row_by_row(Block(data, block.line), places)
            left -= len(columns[0])
            yield columns

    def _row_by_row(self, block: Block, places: Sequence[int]) -> list[Floats]:
        values: list[float] = []
        for line, text in enumerate(block.data.split(b"\n"), block.line):
            if words := text.split():
                try:
                    values.extend([float(words[place]) for place in places])
                except (ValueError, IndexError):
                    raise damaged(self._path, Message("clouds.row-without-point"), at_line(line)) from None
        return list(np.array(values).reshape(-1, len(places)).T.copy())


def _is_cut(words: Sequence[bytes], above: Sequence[Sequence[bytes]]) -> bool:
    """Whether a last row with no line end has fewer numbers than those above it, or fewer decimals than all have."""
    if not above:
        return False
    decimals = {len(row[-1].partition(b".")[2]) for row in above}
    shorter = len(above) >= 3 and len(decimals) == 1 and len(words[-1].partition(b".")[2]) < min(decimals)
    return shorter or len(words) < len(above[-1])
