"""The binary part of an E57 file (ASTM E2807): pages with checksums, packets, and a stream of bits for each field.

libE57Format decodes these a value at a time while it holds the interpreter's lock, and takes longer over that than all
the rest of a run. The tests hold this reader to it.
"""

import struct
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from tankcal.io.clouds.source import damaged, read_into
from tankcal.io.text import open_file
from tankcal.kernels.records import checksums, unpack
from tankcal.model.arrays import Floats
from tankcal.model.messages import Message

PAGE, PAYLOAD = 1024, 1020
_LEAST_PAGES = 132  # twice the longest packet
_OVERHANG = 16  # bytes past its data that `unpack` may look at
_CASTAGNOLI = 0x82F63B78
SECTION = struct.Struct("<B7xQQQ")  # its kind, its length, and where its data and its index begin
_PACKET = struct.Struct("<BxH")  # its kind, and its length less one
INDEX, DATA, _EMPTY = range(3)


@dataclass(frozen=True)
class Field:
    """A value is a float of 32 or 64 bits, or (an integer of so many bits + `least`) × `scale` + `offset`."""

    stream: int
    bits: int
    is_float: bool = False
    least: int = 0
    scale: float = 1.0
    offset: float = 0.0

    @property
    def is_bounded(self) -> bool:
        """Whether every value must be finite."""
        return not self.is_float and abs(self.scale) + abs(self.offset) < 1e200


@dataclass(frozen=True)
class Section:
    """One scan's records."""

    path: Path
    start: int  # in the file
    count: int
    streams: int

    def records(self, fields: Sequence[Field], size: int, *, checked: bool = False) -> Generator[Floats]:
        """New arrays (fields, n), of about `size` records. `checked` skips the checksums, for a second reading."""
        size = max(size // 8, 1) * 8  # so that each block ends on a byte's edge
        streams = [_Stream(field) for field in fields]
        with open_file(self.path) as file, ThreadPoolExecutor(1) as checker:
            pages = _Pages(file, self.path, max(size // 128, _LEAST_PAGES), None if checked else checker)
            packets = self._packets(pages)
            for done in range(0, self.count, size):
                values = np.empty((len(fields), min(size, self.count - done)))
                for stream, row in zip(streams, values, strict=True):
                    while not stream.holds(row.size):
                        if (packet := next(packets, None)) is None:
                            raise damaged(self.path, Message("clouds.e57-fewer", promised=self.count))
                        for other in streams:
                            other.add(packet[other.field.stream])
                    stream.take(row)
                pages.vouch()
                yield values

    def _packets(self, pages: "_Pages") -> Iterator[list[memoryview]]:
        """What each packet of data holds of each stream."""
        kind, length, first, _ = SECTION.unpack(pages.read(_logical(self.start), SECTION.size))
        at, end = _logical(first), _logical(self.start) + length
        if kind != 1 or not 0 < self.start < first:
            raise damaged(self.path, Message("clouds.e57-elsewhere"))
        sizes = struct.Struct(f"<4x{1 + self.streams}H")
        while at < end:
            kind, last = _PACKET.unpack(pages.read(at, _PACKET.size))
            packet, at = pages.read(at, last + 1), at + last + 1
            if kind in (INDEX, _EMPTY) and len(packet) % 4 == 0:
                continue
            count, *lengths = sizes.unpack_from(packet) if len(packet) >= sizes.size else (-1,)
            if kind != DATA or count != self.streams or sizes.size + sum(lengths) > len(packet):
                raise damaged(self.path, Message("clouds.e57-packet"))
            yield [packet[low:high] for low, high in pairwise(accumulate(lengths, initial=sizes.size))]


class _Stream:
    """One field's bytes, between the packets and the values."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self._pieces: list[memoryview] = []
        self._length = 0

    def holds(self, count: int) -> bool:
        return 8 * self._length >= self.field.bits * count

    def add(self, piece: memoryview) -> None:
        self._pieces.append(piece)
        self._length += len(piece)

    def take(self, values: Floats) -> None:
        field, data = self.field, b"".join([*self._pieces, bytes(_OVERHANG)])
        if field.is_float:
            with np.errstate(invalid="ignore"):  # a signalling NaN
                values[:] = np.frombuffer(data, f"<f{field.bits // 8}", values.size)
        elif field.bits:
            words = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))
            unpack(words, field.bits, field.least, field.scale, field.offset, values)
        else:
            values[:] = field.least * field.scale + field.offset
        rest = memoryview(data)[field.bits * values.size // 8 : self._length]
        self._pieces, self._length = [rest], len(rest)


class _Pages:
    """The file as it is without the checksum that ends each page. It is read `count` pages at a time, forwards."""

    def __init__(self, file: BinaryIO, path: Path, count: int, checker: Executor | None) -> None:
        self._file, self._path, self._count, self._checker = file, path, count, checker
        self._checks: list[Future[None]] = []
        self._start, self._held = 0, memoryview(b"")

    def read(self, at: int, length: int) -> memoryview:
        if not self._start <= at <= self._start + len(self._held) - length:
            self._start, self._held = at - at % PAYLOAD, self._load(at // PAYLOAD)
        data = self._held[at - self._start : at - self._start + length]
        if len(data) < length:
            raise damaged(self._path, Message("clouds.e57-past-end"))
        return data

    def vouch(self) -> None:
        """Waits for the checksums of all that was read."""
        while self._checks:
            self._checks.pop(0).result()

    def _load(self, first: int) -> memoryview:
        count = min(self._count, self._path.stat().st_size // PAGE - first)
        if count <= 0:
            return memoryview(b"")
        pages = np.empty((count, PAGE // 4), "<u4")
        self._file.seek(first * PAGE)
        read_into(pages, self._file, self._path)
        if self._checker:
            self._checks.append(self._checker.submit(self._check, pages, first))
        return pages[:, :-1].copy().view(np.uint8).reshape(-1).data

    def _check(self, pages: NDArray[np.uint32], first: int) -> None:
        if (wrong := np.flatnonzero(checksums(pages, _tables()) != pages[:, -1].byteswap())).size:
            place = Message("clouds.byte", number=(first + wrong[0]) * PAGE)
            raise damaged(self._path, Message("clouds.e57-checksum"), place)


def check_pages(file: BinaryIO, path: Path, start: int, length: int) -> None:
    """The checksums of the pages that hold so many bytes of data, from a place in the file."""
    with ThreadPoolExecutor(1) as checker:
        pages = _Pages(file, path, length // PAYLOAD + 2, checker)
        pages.read(_logical(start), length)
        pages.vouch()


def paged(data: bytes) -> bytes:
    """In whole pages, each with its checksum."""
    pages = np.zeros((-(-len(data) // PAYLOAD), PAGE // 4), "<u4")
    pages[:, :-1] = np.frombuffer(data.ljust(len(pages) * PAYLOAD, b"\x00"), "<u4").reshape(len(pages), -1)
    pages[:, -1] = checksums(pages, _tables()).byteswap()
    return pages.tobytes()


def physical(logical: int) -> int:
    return logical // PAYLOAD * PAGE + logical % PAYLOAD


def _logical(place: int) -> int:
    return place // PAGE * PAYLOAD + place % PAGE


@cache
def _tables() -> NDArray[np.uint32]:
    """Of CRC-32C, as `checksums` takes them."""
    sums, tables = np.arange(256, dtype=np.uint32), []
    for _ in range(4):
        for _ in range(8):
            sums = sums >> 1 ^ _CASTAGNOLI * (sums & 1)
        tables.append(sums)
    return np.array(tables)
