"""LAS 1.0 to 1.4 (ASPRS) and LAZ, with COPC.

The header is read here and checked against the file's size, since a reader that trusts it returns part of a cut file.
"""

import math
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

import lazrs
import numpy as np
from numpy.typing import NDArray

from tankcal.io.clouds.geokeys import declared_in_las
from tankcal.io.clouds.source import LARGEST_OFFSET, Source, damaged, read_into
from tankcal.io.text import open_file
from tankcal.kernels.records import scaled
from tankcal.model.arrays import Floats
from tankcal.model.cloud import CHUNK_POINTS, Chunk
from tankcal.model.errors import refusal
from tankcal.model.findings import notice
from tankcal.model.messages import Message

_RECORD_BYTES = (20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67)  # by point format
_BUFFER_BYTES = 48_000_000
_SHORT_HEADER, _WAVEFORM_HEADER, _LONG_HEADER = 227, 235, 375  # bytes, in LAS 1.2, 1.3 and 1.4
_COMPRESSED_BIT, _OLDER_COMPRESSED_BIT, _FORMAT_BITS = 128, 64, 63
_COORDINATES = lazrs.SELECTIVE_DECOMPRESS_XY_RETURNS_CHANNEL | lazrs.SELECTIVE_DECOMPRESS_Z
_EMPTY_LAZ_BYTES = 100  # room for an index of no chunks
_TAIL_BYTES = 4096  # an interrupted copy may leave the full size, filled with zeros
_BOUNDS_MARGIN = 0.01  # of the extent; writers round their bounds, or keep stale ones
_RECORD, _EXTENDED_RECORD = struct.Struct("<2x16sHH32x"), struct.Struct("<2x16sHQ32x")  # user, number and length
_LASZIP = (b"laszip encoded", 22204)
_PROJECTION = b"LASF_Projection"
_WKT_BIT = 16
_UNCHUNKED, _LAYERED = 1, 3  # kinds of compressor
_LAYERS = {10: 9, 11: 1, 12: 2, 13: 1}  # by kind of item; extra bytes have one each


@dataclass(frozen=True)
class _Header:
    prefers_wkt: bool
    start: int  # of the points
    end: int  # of the room for them
    compressed: bool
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
            self._largest_chunk = _check_compressed(file, header, path) if header.compressed and header.count else 0
            if not header.compressed:
                _check_plain(file, header, path)
            elif not header.count and header.end - header.start > _EMPTY_LAZ_BYTES:
                raise damaged(path, Message("clouds.las-uncounted"))
        self.format = "LAZ" if header.compressed else "LAS"
        self.expected_points = header.count
        self.rereads_quickly = not header.compressed
        projection = {number: data for (user, number), data in header.records.items() if user == _PROJECTION}
        if any(data.strip(b"\x00' \"") for data in projection.values()):
            middle = (header.bounds[0] + header.bounds[1]) / 2, (header.bounds[2] + header.bounds[3]) / 2
            self.declared = declared_in_las(projection, header.prefers_wkt, middle, header.scales[0], self)

    def blocks(self) -> Iterator[Chunk]:
        header = self._header
        batch = max(min(CHUNK_POINTS * (4 if header.compressed else 1), _BUFFER_BYTES // header.record_bytes), 1)
        buffer = np.empty(min(batch, header.count) * header.record_bytes, np.uint8)
        scales, offsets = np.array(header.scales), np.array(header.offsets)
        failure = Message("clouds.laz-undecodable", counted=header.count)
        with open_file(self.path) as file, _refusing_lazrs(self.path, failure):
            file.seek(header.start)
            fill = self._filler(file)
            for done in range(0, header.count, batch):
                count = min(batch, header.count - done)
                fill(data := buffer[: count * header.record_bytes])
                whole = np.ndarray((count, 3), "<i4", data, strides=(header.record_bytes, 4))
                for start in range(0, count, CHUNK_POINTS):
                    x, y, z = values = scaled(whole[start : start + CHUNK_POINTS], scales, offsets)
                    if header.compressed:
                        self._check_bounds(values)
                    yield Chunk(x, y, z)

    def _filler(self, file: BinaryIO) -> Callable[[NDArray[np.uint8]], None]:
        """What fills a buffer with the next records."""
        header = self._header
        if not (header.compressed and header.count):
            return partial(read_into, file=file, path=self.path)
        parallel = 0 < self._largest_chunk * header.record_bytes <= _BUFFER_BYTES
        kind = lazrs.ParLasZipDecompressor if parallel else lazrs.LasZipDecompressor
        return kind(file, header.records[_LASZIP], lazrs.DecompressionSelection(_COORDINATES)).decompress_many

    def _check_bounds(self, values: Floats) -> None:
        """LAZ has no checksum. Damage garbles the rest of a compressed chunk, which a sparse look will meet."""
        some, (highest, lowest) = values[:, ::61], np.reshape(self._header.bounds, (3, 2)).T
        with np.errstate(invalid="ignore", over="ignore"):
            margin = _BOUNDS_MARGIN * (highest - lowest) + 2 * np.abs(self._header.scales)
            outside = (some.max(axis=1) > highest + margin) | (some.min(axis=1) < lowest - margin)
        if (outside & (highest > lowest)).any():
            self.warn(notice("clouds.points-beyond-header", file=self.name))


@contextmanager
def _refusing_lazrs(path: Path, detail: Message) -> Iterator[None]:
    try:
        yield
    except BaseException as error:  # a panic is no Exception
        if type(error).__name__ in ("LazrsError", "PanicException", "OverflowError"):
            raise damaged(path, detail) from None
        raise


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
    return _Header(prefers_wkt, start, end, compressed, record_bytes, count, scales, offsets, bounds, records)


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
    if held > header.count and not (odd and header.count) and any(file.read(header.record_bytes)):
        raise damaged(path, Message("clouds.las-miscounted", counted=header.count, held=held))
    if end - header.start > 2 * _TAIL_BYTES:
        file.seek(end - _TAIL_BYTES)
        if not any(file.read(_TAIL_BYTES)):
            raise damaged(path, Message("clouds.las-zeros"))


def _check_compressed(file: BinaryIO, header: _Header, path: Path) -> int:
    """Checks the table of chunks, which ends a LAZ file. Returns the most points in a chunk; 0 if it has none."""
    description = header.records.get(_LASZIP, b"")
    if len(description) < 34:
        raise damaged(path, Message("clouds.laz-undescribed"))
    if description[0] == _UNCHUNKED:  # from before LAZ had chunks
        return 0
    file.seek(header.start)
    table = int.from_bytes(file.read(8), "little", signed=True)
    if table == -1:  # written to a stream
        file.seek(-8, 2)
        table = int.from_bytes(file.read(8), "little", signed=True)
    if not header.start + 8 < table <= header.end - 8:
        raise damaged(path, Message("clouds.laz-no-index"))
    file.seek(table)
    version, count = struct.unpack("<II", file.read(8))
    with _refusing_lazrs(path, Message("clouds.laz-index-unreadable")):
        layout = lazrs.LazVlr(description)
        if version or not 0 < count <= (table - header.start) // 20 + 1 or layout.item_size() != header.record_bytes:
            raise damaged(path, Message("clouds.laz-index-misfit"))
        file.seek(header.start)
        points, sizes = zip(*lazrs.read_chunk_table(file, layout), strict=True)
    if sum(sizes) > table - header.start - 8:
        raise damaged(path, Message("clouds.laz-index-misfit"))
    used = count - (sizes[-1] < header.record_bytes)  # a writer may end with an empty chunk
    fixed = not layout.uses_variable_size_chunks()
    if math.ceil(header.count / max(points[0], 1)) != used if fixed else sum(points) != header.count:
        raise damaged(path, Message("clouds.laz-miscounted", counted=header.count))
    if description[0] == _LAYERED:
        _check_layers(file, header, sizes[:used], path)
    return int(max(points))


def _check_layers(file: BinaryIO, header: _Header, sizes: Sequence[int], path: Path) -> None:
    """Each chunk of LAS 1.4's formats counts its points and its layers' bytes, for which lazrs makes room unchecked."""
    items = header.records[_LASZIP][34:]
    layers = sum(_LAYERS.get(kind, size) for kind, size, _ in struct.iter_unpack("<3H", items[: len(items) // 6 * 6]))
    head = struct.Struct(f"<{header.record_bytes}x{1 + layers}I")
    position, held = header.start + 8, 0
    for size in sizes:
        file.seek(position)
        count, *lengths = head.unpack(file.read(head.size).ljust(head.size, b"\xff"))
        if head.size + sum(lengths) > size:
            raise damaged(path, Message("clouds.laz-index-misfit"))
        position, held = position + size, held + count
    if held != header.count:
        raise damaged(path, Message("clouds.las-miscounted", counted=header.count, held=held))
