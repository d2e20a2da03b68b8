"""Streams a large text file in blocks of whole lines, and parses regular blocks with pyarrow."""

import codecs
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow
from pyarrow import csv

from tankcal.io.clouds.source import damaged
from tankcal.io.encodings import detect_encoding, doubt_about
from tankcal.io.tables.rows import SPACES
from tankcal.io.text import LINE_LIMIT, SAMPLE_BYTES, long_line, open_file
from tankcal.model.arrays import Floats, Ints
from tankcal.model.findings import Notice
from tankcal.model.messages import Message, at_line

BLOCK_BYTES = 8_000_000
SMALL_BYTES = 400_000  # so little is read row by row, which takes no time worth saving

_NEWLINE, _SPACE = ord("\n"), ord(" ")
_UNWRITTEN = bytes(64)  # what an interrupted copy leaves

Columns = tuple[list[Floats], pyarrow.ChunkedArray | None]  # of numbers, and of labels


class Block(NamedTuple):
    """Whole lines, in an encoding that extends ASCII, each ending in "\\n" or "\\r\\n" unless it ends the file."""

    data: bytes
    line: int  # the number of the first

    def line_ends(self) -> Ints:
        ends = np.flatnonzero(np.frombuffer(self.data, np.uint8) == _NEWLINE) + 1
        return ends if self.data.endswith(b"\n") or not self.data else np.append(ends, len(self.data))

    def split(self, lines: int) -> tuple["Block", "Block"]:
        """Its first lines, or all that it has, and the rest."""
        ends = self.line_ends()[:lines]
        at = int(ends[-1]) if len(ends) else 0
        return Block(self.data[:at], self.line), Block(self.data[at:], self.line + len(ends))


def first_bytes(path: Path) -> bytes:
    with open_file(path) as file:
        return file.read(SAMPLE_BYTES)


class Lines:
    """A text file's lines from byte `start` on, which is line `first_line`."""

    def __init__(self, path: Path, encoding: str | None = None, start: int = 0, first_line: int = 1) -> None:
        self.path, self._start, self._first_line = path, start, first_line
        name = encoding or detect_encoding(first_bytes(path), whole=False)
        self._wide = name if name.startswith(("utf-16", "utf-32")) else None
        self._narrow = "utf-8" if self._wide or (name == "utf-8-sig" and not encoding) else encoding
        self._is_sure = bool(self._wide or encoding)
        self.encoding_notice: Notice | None = None  # if it is in doubt, once the lines have been read

    def decode(self, data: bytes) -> str:
        return data.decode(self._narrow or "ascii", "backslashreplace")

    def _judge_encoding(self, block: Block) -> None:
        """The code page is judged where letters first show it, which may be far into the file."""
        if not (self._is_sure or self.encoding_notice or block.data.isascii()):
            self._narrow = self._narrow or detect_encoding(block.data)
            self.encoding_notice = doubt_about(block.data, self._narrow, self.path, block.line)
            self._is_sure = len(block.data) > BLOCK_BYTES // 2  # that is evidence enough, and looking takes time

    def __iter__(self) -> Iterator[Block]:
        line, rest = self._first_line, b""
        for piece in self._pieces():
            if b"\r" in piece and re.search(rb"\r[^\n]", piece[:SAMPLE_BYTES] + b"\n" + piece[-SAMPLE_BYTES:]):
                piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if b"\x00" in piece and _UNWRITTEN in piece:
                raise damaged(self.path, Message("clouds.zeros"))
            end = piece.rfind(b"\n") + 1
            if end:
                block, rest = Block(b"".join((rest, memoryview(piece)[:end])), line), b""
                line += int(np.count_nonzero(np.frombuffer(block.data, np.uint8) == _NEWLINE))
                self._judge_encoding(block)
                yield block
            rest += piece[end:]
            if len(rest) > 4 * LINE_LIMIT:
                raise long_line(self.path, line)
        if rest := rest.rstrip(b"\x00\x1a").replace(b"\r", b"\n"):
            self._judge_encoding(Block(rest, line))
            yield Block(rest, line)

    def _pieces(self) -> Iterator[bytes]:
        """The file's bytes without a byte-order mark, wide encodings as UTF-8, and no CR parted from its LF."""
        decoder = codecs.getincrementaldecoder(self._wide)() if self._wide else None
        with open_file(self.path) as file:
            file.seek(self._start)
            held, first = b"", True
            size = self.path.stat().st_size  # a file that is still being written is not followed
            while piece := file.read(max(min(BLOCK_BYTES, size - file.tell()), 0)):
                if decoder:
                    try:
                        piece = decoder.decode(piece, len(piece) < BLOCK_BYTES).encode()
                    except UnicodeError:
                        raise damaged(self.path, Message("clouds.invalid-text", encoding=self._wide)) from None
                piece, first = held + (piece.removeprefix(codecs.BOM_UTF8) if first else piece), False
                piece, held = (piece[:-1], b"\r") if piece.endswith(b"\r") else (piece, b"")
                yield piece
            yield b"\n" if held else b""


class LineCursor:
    """Takes a stated number of lines, as PTX, PLY and PCD hold them. Empty lines are passed over."""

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
            columns = numbers_in(block, places, self._path, above)
            above = last_rows(block)
            left -= len(columns[0])
            yield columns


def numbers_in(block: Block, places: Sequence[int], path: Path, above: Sequence[Sequence[bytes]]) -> list[Floats]:
    """The columns at `places` of lines of words. `above` are the `last_rows` of the block before."""
    if not block.data.endswith(b"\n") and block.data.strip() and _is_cut(block.data.split(), above):
        raise damaged(path, Message("clouds.ends-in-row"), at_line(block.line))
    data = block.data.replace(b",", b".") if b"," in block.data else block.data
    if len(data) > SMALL_BYTES and (parsed := parse_regular(data, SPACES, places)):
        return parsed[0]
    values: list[float] = []
    for line, text in enumerate(data.split(b"\n"), block.line):
        if words := text.split():
            try:
                values.extend([float(words[place]) for place in places])
            except (ValueError, IndexError):
                raise damaged(path, Message("clouds.row-without-point"), at_line(line)) from None
    return list(np.array(values).reshape(-1, len(places)).T.copy())


def last_rows(block: Block) -> list[list[bytes]]:
    return [line.split() for line in block.data[-2000:].split(b"\n")[1:] if line.strip()]


def _is_cut(words: Sequence[bytes], above: Sequence[Sequence[bytes]]) -> bool:
    """Whether a last row with no line end has fewer numbers than those above it, or fewer decimals than all have."""
    if not above:
        return False
    decimals = {len(row[-1].partition(b".")[2]) for row in above}
    shorter = len(above) >= 3 and len(decimals) == 1 and len(words[-1].partition(b".")[2]) < min(decimals)
    return shorter or len(words) < len(above[-1])


def parse_regular(
    data: bytes, separator: str, numbers: Sequence[int], label: int | None = None, *, decimal: str = "."
) -> Columns | None:
    """The columns at `numbers`, and the one at `label`.

    None unless every line has the same count of cells, and a number in each of those columns. NaN is a number here.
    """
    result = _parse(data, separator, numbers, label, decimal)
    if result is None and separator == SPACES and len(squeezed := _single_spaced(data)) and squeezed != data:
        return _parse(squeezed, separator, numbers, label, decimal)
    return result


def _parse(data: bytes, separator: str, numbers: Sequence[int], label: int | None, decimal: str) -> Columns | None:
    types = {f"f{place}": pyarrow.float64() for place in numbers}
    if label is not None:
        types[f"f{label}"] = pyarrow.string()
    if separator == SPACES:  # a doubled space before the last wanted column must show, as an empty cell
        first = data[: data.find(b"\n")].split(b" ")[: max(numbers) + 1]
        if not all(first) or b"\t" in data:
            return None
    reading, parsing = csv.ReadOptions(autogenerate_column_names=True), csv.ParseOptions(delimiter=separator)
    converting = csv.ConvertOptions(
        column_types=types, include_columns=list(types), null_values=[], decimal_point=decimal, check_utf8=False
    )
    try:
        table = csv.read_csv(pyarrow.py_buffer(data), reading, parsing, converting)
    except (pyarrow.ArrowInvalid, KeyError):
        return None
    columns = [
        np.concatenate([np.frombuffer(part.buffers()[1], np.float64, len(part)) for part in column.chunks if len(part)])
        for column in table.columns[: len(numbers)]
    ]
    return columns, None if label is None else table.column(len(numbers))


def _single_spaced(data: bytes) -> bytes:
    """With one space between cells, and none at either end of a line."""
    text = np.frombuffer(data.replace(b"\t", b" ").replace(b"\r", b" "), np.uint8)
    filled = text > _SPACE
    text = text[(text != _SPACE) | np.append(filled[1:], False)]
    return text[(text != _SPACE) | np.append(False, text[:-1] != _NEWLINE)].tobytes()
