"""LAS 1.0 to 1.4 (ASPRS) and LAZ, with COPC.

The header is read here and checked against the file's size, since a reader that trusts it returns part of a cut file.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from tankcal.io.clouds.geokeys import declared_in_las
from tankcal.io.clouds.laz import BUFFER_BYTES, Compressed
from tankcal.io.clouds.source import LARGEST_OFFSET, Source, damaged, read_into
from tankcal.io.clouds.tally import WITHHELD_BIT, Marks, Reason, Tally, is_noise
from tankcal.io.text import open_file
from tankcal.kernels.records import scaled
from tankcal.model.cloud import CHUNK_POINTS, Chunk
from tankcal.model.errors import refusal
from tankcal.model.findings import notice
from tankcal.model.messages import Message

_RECORD_BYTES = (20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67)  # by point format
_SHORT_HEADER, _WAVEFORM_HEADER, _LONG_HEADER = 227, 235, 375  # bytes, in LAS 1.2, 1.3 and 1.4
_COMPRESSED_BIT, _OLDER_COMPRESSED_BIT, _FORMAT_BITS = 128, 64, 63
_EMPTY_LAZ_BYTES = 100  # room for an index of no chunks
_TAIL_BYTES = 4096  # an interrupted copy may leave the full size, filled with zeros
_BOUNDS_MARGIN = 0.01  # of the extent; writers round their bounds, or keep stale ones
_RECORD, _EXTENDED_RECORD = struct.Struct("<2x16sHH32x"), struct.Struct("<2x16sHQ32x")  # user, number and length
_LASZIP = (b"laszip encoded", 22204)
_PROJECTION = b"LASF_Projection"
_WKT_BIT = 16
_FLAGS_AT = 15  # in a record; the class follows them, or before point format 6 shares their byte
_FIRST_WIDE_FORMAT, _OLD_WITHHELD_BIT, _OLD_CLASS_BITS = 6, 128, 31


@dataclass(frozen=True)
class _Header:
    prefers_wkt: bool
    start: int  # of the points
    end: int  # of the room for them
    compressed: bool
    point_format: int
    record_bytes: int
    count: int
    scales: tuple[float, ...]
    offsets: tuple[float, ...]
    bounds: tuple[float, ...]  # highest and lowest x, y, z
    records: dict[tuple[bytes, int], bytes]  # those on compression and projection


class LasSource(Source):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with open_file(path) as file:
            self._header = header = _read_header(file, path)
            described = header.records.get(_LASZIP, b"")
            self._laz = Compressed(path, described, header.start, header.end, header.count, header.record_bytes)
            self._chunks = self._laz.checked_chunks(file) if header.compressed and header.count else []
            if not header.compressed:
                _check_plain(file, header, path)
            elif not header.count and header.end - header.start > _EMPTY_LAZ_BYTES:
                raise damaged(path, Message("clouds.las-uncounted"))
        self.format = "LAZ" if header.compressed else "LAS"
        self.expected_points = header.count
        self.rereads_quickly = not header.compressed
        projection = {number: data for (user, number), data in header.records.items() if user == _PROJECTION}
        if any(data.strip(b"\x00' \"") for data in projection.values()):
            self.declared = declared_in_las(projection, header.prefers_wkt, header.bounds, header.scales[0], self)

    def blocks(self, tally: Tally) -> Iterator[Chunk]:
        header = self._header
        scales, offsets = np.array(header.scales), np.array(header.offsets)
        with open_file(self.path) as file:
            for data in self._records(file) if header.count else ():
                records = data.reshape(-1, header.record_bytes)
                whole = np.ndarray((len(records), 3), "<i4", data, strides=(header.record_bytes, 4))
                for start in range(0, len(records), CHUNK_POINTS):
                    part = slice(start, start + CHUNK_POINTS)
                    x, y, z = scaled(whole[part], scales, offsets)
                    chunk = Chunk(*tally.usable(x, y, z, self._marks(records[part]), finite=True))
                    if header.compressed and chunk.x.size:
                        self._check_bounds(chunk)
                    yield chunk

    def _records(self, file: BinaryIO) -> Iterator[NDArray[np.uint8]]:
        """Their bytes, in one buffer that is filled again."""
        header = self._header
        batch = max(min(CHUNK_POINTS * (4 if header.compressed else 1), BUFFER_BYTES // header.record_bytes), 1)
        if header.compressed:
            yield from self._laz.records(file, batch, self._chunks)
            return
        buffer = np.empty(min(batch, header.count) * header.record_bytes, np.uint8)
        file.seek(header.start)
        for done in range(0, header.count, batch):
            read_into(data := buffer[: min(batch, header.count - done) * header.record_bytes], file, self.path)
            yield data

    def _marks(self, records: NDArray[np.uint8]) -> Marks:
        """A withheld point is deleted, by the specification."""
        flags = records[:, _FLAGS_AT].copy()
        if self._header.point_format < _FIRST_WIDE_FORMAT:
            return {Reason.WITHHELD: flags & _OLD_WITHHELD_BIT > 0, Reason.NOISE: is_noise(flags & _OLD_CLASS_BITS)}
        return {Reason.WITHHELD: flags & WITHHELD_BIT > 0, Reason.NOISE: is_noise(records[:, _FLAGS_AT + 1].copy())}

    def _check_bounds(self, chunk: Chunk) -> None:
        """LAZ has no checksum. Damage garbles the rest of a compressed chunk, which a sparse look will meet."""
        some = np.array([chunk.x[::61], chunk.y[::61], chunk.z[::61]])
        highest, lowest = np.reshape(self._header.bounds, (3, 2)).T
        with np.errstate(invalid="ignore", over="ignore"):
            margin = _BOUNDS_MARGIN * (highest - lowest) + 2 * np.abs(self._header.scales)
            outside = (some.max(axis=1) > highest + margin) | (some.min(axis=1) < lowest - margin)
        if (outside & (highest > lowest)).any():
            self.warn(notice("clouds.points-beyond-header", file=self.name))


def _read_header(file: BinaryIO, path: Path) -> _Header:
    size = path.stat().st_size
    data = file.read(_LONG_HEADER)
    if len(data) < _SHORT_HEADER:
        raise damaged(path, Message("clouds.ends-in-header"))
    (encoding,), (major, minor) = struct.unpack_from("<H", data, 6), data[24:26]
    header_bytes, start, record_count, flags, record_bytes, count = struct.unpack_from("<HIIBHI", data, 94)
    point_format = flags & _FORMAT_BITS
    scales, offsets = struct.unpack_from("<3d", data, 131), struct.unpack_from("<3d", data, 155)
    if major != 1 or point_format >= len(_RECORD_BYTES):
        raise refusal("clouds.las-version", path, major=major, minor=minor, point_format=point_format)
    if not _SHORT_HEADER <= header_bytes <= start <= size:
        raise damaged(path, Message("clouds.las-no-points"))
    if record_bytes < _RECORD_BYTES[point_format]:
        raise damaged(path, Message("clouds.las-short-records", size=record_bytes, point_format=point_format))
    for axis, scale, offset in zip("xyz", scales, offsets, strict=True):
        if not (1e-20 < abs(scale) < 1e6 and abs(offset) < LARGEST_OFFSET):
            raise refusal("clouds.las-scale", path, axis=axis, scale=scale, offset=offset)
    records, end = _read_records(file, header_bytes, record_count, start, _RECORD, path), size
    if minor >= 3 and header_bytes >= _WAVEFORM_HEADER:  # waveforms may follow the points
        (waveforms,) = struct.unpack_from("<Q", data, _SHORT_HEADER)
        end = waveforms if start + count * record_bytes <= waveforms < size else size
    if minor >= 4 and header_bytes >= _LONG_HEADER:
        extended_start, extended_count, long_count = struct.unpack_from("<QIQ", data, _WAVEFORM_HEADER)
        count = long_count or count
        if extended_count and extended_start >= start:
            records |= _read_records(file, extended_start, extended_count, size, _EXTENDED_RECORD, path)
            end = min(end, extended_start)
    compressed = bool(flags & _COMPRESSED_BIT or (flags & _OLDER_COMPRESSED_BIT and _LASZIP in records))
    prefers_wkt, bounds = bool(encoding & _WKT_BIT), struct.unpack_from("<6d", data, 179)
    return _Header(
        prefers_wkt, start, end, compressed, point_format, record_bytes, count, scales, offsets, bounds, records
    )


def _read_records(
    file: BinaryIO, position: int, count: int, end: int, head: struct.Struct, path: Path
) -> dict[tuple[bytes, int], bytes]:
    records = {}
    for _ in range(min(count, 100_000)):
        if position + head.size > end and head is _RECORD:  # some writers count a record that they then leave out
            break
        file.seek(min(position, end))
        user, number, length = head.unpack(file.read(head.size).ljust(head.size))
        position += head.size + length
        if position > end:
            raise damaged(path, Message("clouds.las-records-missing"))
        key = user.partition(b"\x00")[0], number
        if key == _LASZIP or key[0] == _PROJECTION:
            records[key] = file.read(min(length, 1_000_000))
    return records


def _check_plain(file: BinaryIO, header: _Header, path: Path) -> None:
    held, odd = divmod(header.end - header.start, header.record_bytes)
    end = header.start + header.count * header.record_bytes
    if held < header.count:
        raise damaged(path, Message("clouds.points-missing", promised=header.count, held=held))
    file.seek(end)
    after = file.read(min(header.end - end, _TAIL_BYTES + header.record_bytes))
    if held > header.count and any(after) and (not (odd and header.count) or _is_point(after, header)):
        raise damaged(path, Message("clouds.las-miscounted", counted=header.count, held=held))
    if end - header.start > 2 * _TAIL_BYTES:
        file.seek(end - _TAIL_BYTES)
        if not any(file.read(_TAIL_BYTES)):
            raise damaged(path, Message("clouds.las-zeros"))


def _is_point(record: bytes, header: _Header) -> bool:
    """Whether it lies about where the others do, unlike padding or a record of the writer's own."""
    axes = zip(struct.unpack_from("<3i", record), header.scales, header.offsets, strict=True)
    point = (whole * scale + offset for whole, scale, offset in axes)
    limits = zip(point, header.bounds[::2], header.bounds[1::2], strict=True)
    return any(record[:12]) and all(2 * low - high <= value <= 2 * high - low for value, high, low in limits)
