"""The compression of LAZ, which lazrs undoes. What lazrs takes on trust is checked here first."""

import math
import multiprocessing
import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import BinaryIO

import lazrs
import numpy as np
from numpy.typing import NDArray

from tankcal.io.clouds.source import damaged
from tankcal.model.errors import InputError
from tankcal.model.messages import Message

BUFFER_BYTES = 48_000_000

_WANTED = (
    lazrs.SELECTIVE_DECOMPRESS_XY_RETURNS_CHANNEL
    | lazrs.SELECTIVE_DECOMPRESS_Z
    | lazrs.SELECTIVE_DECOMPRESS_CLASSIFICATION
    | lazrs.SELECTIVE_DECOMPRESS_FLAGS
)
_UNCHUNKED, _CHUNKED, _LAYERED = 1, 2, 3  # kinds of compressor
_DESCRIPTION = struct.Struct("<H10xI16xH")  # the compressor, the points in a chunk, and how many items follow
_ITEM = struct.Struct("<3H")  # its kind, its size and its version
_ENDLESS = 2**32 - 2  # points in a chunk; one more means that chunks vary, and lazrs panics if there is then no index
# By kind of item, its size and its layers. Extra bytes may be of any size, and in layers have one each.
_ITEMS = {6: (20, 0), 7: (8, 0), 8: (6, 0), 9: (29, 0), 10: (30, 9), 11: (6, 1), 12: (8, 2), 13: (29, 1)}
_EXTRA_BYTES, _LAYERED_EXTRA_BYTES = 0, 14
_MOST_RECORD_BYTES = 2_000  # lazrs makes kilobytes of tables for each byte of a record
_UNCHUNKED_SLACK_BYTES = 8  # no index says where such points end

_FORKED = Event()
if multiprocessing.parent_process() and multiprocessing.get_start_method() == "fork":
    _FORKED.set()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_FORKED.set)


def has_threads() -> bool:
    """lazrs starts its threads once. A forked process inherits none of them, and would wait for them for ever."""
    return not _FORKED.is_set()


@dataclass(frozen=True)
class Compressed:
    """A file's compressed points, as its header has them."""

    path: Path
    description: bytes
    start: int
    end: int  # of the room for them
    count: int
    record_bytes: int

    def records(self, file: BinaryIO, batch: int, chunks: Sequence[tuple[int, int]]) -> Iterator[NDArray[np.uint8]]:
        """`batch` at a time, in one buffer. `chunks` are as `checked_chunks` gave them."""
        compressor, _, _ = _DESCRIPTION.unpack_from(self.description)
        largest = max((points for points, _ in chunks), default=_ENDLESS)
        parallel = has_threads() and largest * self.record_bytes <= BUFFER_BYTES
        description = self._unchunked() if compressor == _UNCHUNKED else self.description
        with self._refusing(Message("clouds.laz-undecodable", counted=self.count)):
            file.seek(self.start)
            kind = lazrs.ParLasZipDecompressor if parallel else lazrs.LasZipDecompressor
            decoder = kind(file, description, lazrs.DecompressionSelection(_WANTED))
            yield from self._decoded(decoder, self.count, batch)
            if compressor == _UNCHUNKED:
                self._check_spent(decoder, self._size() - self.end + _UNCHUNKED_SLACK_BYTES)
            elif compressor == _CHUNKED:
                self._check_last_chunk(file, chunks, batch)

    def checked_chunks(self, file: BinaryIO) -> list[tuple[int, int]]:
        """The points and bytes of each, from the index that ends the file. LASzip 1 wrote neither chunks nor index."""
        compressor, layers = self._checked_description()
        if compressor == _UNCHUNKED:
            return []
        file.seek(self.start)
        index = int.from_bytes(file.read(8), "little", signed=True)
        if index == -1:  # written to a stream
            file.seek(-8, 2)
            index = int.from_bytes(file.read(8), "little", signed=True)
        if not self.start + 8 < index <= self.end - 8:
            raise damaged(self.path, Message("clouds.laz-no-index"))
        file.seek(index)
        version, count = struct.unpack("<II", file.read(8))
        if version or not 0 < count <= (index - self.start) // 20 + 1:
            raise damaged(self.path, Message("clouds.laz-index-misfit"))
        with self._refusing(Message("clouds.laz-index-unreadable")):
            layout = lazrs.LazVlr(self.description)
            file.seek(self.start)
            chunks = lazrs.read_chunk_table(file, layout)
        points, sizes = zip(*chunks, strict=True)
        if sum(sizes) > index - self.start - 8:
            raise damaged(self.path, Message("clouds.laz-index-misfit"))
        used = count - (sizes[-1] < self.record_bytes)  # a writer may end with an empty chunk
        fixed = not layout.uses_variable_size_chunks()
        if math.ceil(self.count / max(points[0], 1)) != used if fixed else sum(points) != self.count:
            raise self._miscounted()
        if compressor == _LAYERED:
            self._check_layers(file, sizes[:used], layers)
        return chunks[:used]

    def _checked_description(self) -> tuple[int, int]:
        """The compressor, and the layers of a record."""
        compressor, _, count = _DESCRIPTION.unpack_from(self.description.ljust(_DESCRIPTION.size, b"\x00"))
        listed = self.description[_DESCRIPTION.size :][: count * _ITEM.size]
        items = list(_ITEM.iter_unpack(listed)) if len(listed) == count * _ITEM.size else []
        sizes, layers = [size for _, size, _ in items], 0
        sound = compressor in (_UNCHUNKED, _CHUNKED, _LAYERED) and sum(sizes) == self.record_bytes <= _MOST_RECORD_BYTES
        for kind, size, _ in items:
            extra = {_EXTRA_BYTES: (size, 0), _LAYERED_EXTRA_BYTES: (size, size)}
            own_size, own_layers = (_ITEMS | extra).get(kind, (0, 0))
            sound &= 0 < size == own_size and bool(own_layers) == (compressor == _LAYERED)
            layers += own_layers
        if not sound:
            raise damaged(self.path, Message("clouds.laz-undescribed"))
        return compressor, layers

    def _check_layers(self, file: BinaryIO, sizes: Sequence[int], layers: int) -> None:
        """Each chunk of LAS 1.4's formats counts its points and its layers' bytes, for which lazrs makes room."""
        head = struct.Struct(f"<{self.record_bytes}x{1 + layers}I")
        position, held = self.start + 8, 0
        for size in sizes:
            file.seek(position)
            count, *lengths = head.unpack(file.read(head.size).ljust(head.size, b"\xff"))
            if head.size + sum(lengths) > size:
                raise damaged(self.path, Message("clouds.laz-index-misfit"))
            position, held = position + size, held + count
        if held != self.count:
            raise damaged(self.path, Message("clouds.las-miscounted", counted=self.count, held=held))

    def _check_last_chunk(self, file: BinaryIO, chunks: Sequence[tuple[int, int]], batch: int) -> None:
        """Only the header says how many points it has. The right number takes exactly its bytes to decode."""
        *whole, (_, size) = chunks
        start = self.start + 8 + sum(size for _, size in whole)
        file.seek(start)
        decoder = lazrs.LasZipDecompressor(file, self._unchunked())
        for _ in self._decoded(decoder, self.count - sum(points for points, _ in whole), batch):
            pass
        self._check_spent(decoder, self._size() - start - size)

    def _check_spent(self, decoder: lazrs.LasZipDecompressor, after_bytes: int) -> None:
        """That the decoder has left no more of the file than the bytes that follow the points."""
        with suppress(lazrs.LazrsError):
            for done in range(0, after_bytes + 1, BUFFER_BYTES):
                decoder.read_raw_bytes_into(bytearray(min(BUFFER_BYTES, after_bytes + 1 - done)))
            raise self._miscounted()

    def _decoded(self, decoder: lazrs.LasZipDecompressor, count: int, batch: int) -> Iterator[NDArray[np.uint8]]:
        buffer = np.empty(min(batch, count) * self.record_bytes, np.uint8)
        for done in range(0, count, batch):
            decoder.decompress_many(data := buffer[: min(batch, count - done) * self.record_bytes])
            yield data

    def _unchunked(self) -> bytes:
        """The description of the same items in one run, with no index."""
        return struct.pack("<H10sI", _UNCHUNKED, self.description[2:12], _ENDLESS) + self.description[16:]

    def _size(self) -> int:
        return self.path.stat().st_size

    def _miscounted(self) -> InputError:
        return damaged(self.path, Message("clouds.laz-miscounted", counted=self.count))

    @contextmanager
    def _refusing(self, detail: Message) -> Iterator[None]:
        try:
            yield
        except BaseException as error:  # a panic is no Exception
            if type(error).__name__ in ("LazrsError", "PanicException", "OverflowError"):
                raise damaged(self.path, detail) from None
            raise
