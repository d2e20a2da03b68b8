"""Keeps a cloud's decoded points, so that a slow format is decoded once however often it is streamed."""

import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from tankcal.io.clouds.cloud import FileCloud
from tankcal.model.arrays import Point
from tankcal.model.cloud import CHUNK_POINTS, Chunk

MEMORY_POINTS = 3_000_000  # for all the clouds of a survey; the rest goes to a temporary file


@dataclass(frozen=True)
class _OnDisk:
    offset: int
    count: int
    station: Point | None
    scan: int


class Spool(FileCloud):
    """A cloud that replays its first reading, or if the disk is full is simply decoded again.

    The temporary file has no name to leave behind, even if the process is killed.
    """

    def __init__(self, cloud: FileCloud, memory_points: int = MEMORY_POINTS) -> None:
        super().__init__(cloud.source, cloud.frame, cloud.air)
        self._memory_points = memory_points
        self._kept: list[Chunk | _OnDisk] | None = None
        self._file: IO[bytes] | None = None
        self._has_room = True

    def chunks(self, size: int = CHUNK_POINTS) -> Iterator[Chunk]:
        if self._kept is None:
            yield from self._recorded(size)
            return
        for kept in self._kept:
            yield from (kept if isinstance(kept, Chunk) else self._read(kept)).parts(size)

    def release(self) -> None:
        """Frees the memory and the file. The cloud can still be streamed."""
        if self._file:
            self._file.close()
        self._kept, self._file = None, None

    def _recorded(self, size: int) -> Iterator[Chunk]:
        self.release()
        kept: list[Chunk | _OnDisk] = []
        count = 0
        for chunk in super().chunks(size):
            count += chunk.x.size
            if self._has_room:
                try:
                    kept.append(chunk if count <= self._memory_points else self._write(chunk))
                except OSError:
                    self._has_room, kept = False, []
                    self.release()
            yield chunk
        self._kept = kept if self._has_room else None

    def _write(self, chunk: Chunk) -> _OnDisk:
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0, prefix="tankcal-")  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        offset = self._file.tell()
        for values in (chunk.x, chunk.y, chunk.z):
            if self._file.write(np.ascontiguousarray(values).data) != values.nbytes:
                raise OSError("the disk is full")
        return _OnDisk(offset, chunk.x.size, chunk.station, chunk.scan)

    def _read(self, kept: _OnDisk) -> Chunk:
        assert self._file is not None
        self._file.seek(kept.offset)
        x, y, z = np.fromfile(self._file, np.float64, 3 * kept.count).reshape(3, kept.count)
        return Chunk(x, y, z, kept.station, kept.scan)
