"""LAS 1.0 to 1.4 (ASPRS) and LAZ, with COPC.

The header is read here and checked against the file's size, since a reader that trusts it returns part of a cut file.
"""

import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tankcal.io.clouds.source import Source, cut_short
from tankcal.io.text import open_file
from tankcal.model.arrays import Floats
from tankcal.model.cloud import CHUNK_POINTS, Chunk
from tankcal.model.errors import InputError
from tankcal.model.messages import Message

_RECORD_BYTES = (20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67)  # by point format
_BUFFER_BYTES = 48_000_000
_COMPILED_POINTS = 3_000_000  # from here on, a kernel saves more than loading the compiler takes
_LASZIP = (b"laszip encoded", 22204)
_PROJECTION = b"LASF_Projection"
_WKT_BIT = 16
_LAYERED = 3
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
            elif not header.count and header.end - header.start > 100:
                raise cut_short(path, "its header counts no points, and there are some")
        self.format = "LAZ" if header.compressed else "LAS"
        self.expected_points = header.count
        self.rereads_quickly = not header.compressed
        projection = {number: data for (user, number), data in header.records.items() if user == _PROJECTION}
        if any(data.strip(b"\x00' \"") for data in projection.values()):
            from tankcal.io.clouds.geokeys import declared_in_las

            middle = (header.bounds[0] + header.bounds[1]) / 2, (header.bounds[2] + header.bounds[3]) / 2
            self.declared = declared_in_las(projection, header.prefers_wkt, middle, header.scales[0], self)

    def blocks(self) -> Iterator[Chunk]:
        header = self._header
        batch = max(min(CHUNK_POINTS * (4 if header.compressed else 1), _BUFFER_BYTES // header.record_bytes), 1)
        buffer = np.empty(min(batch, header.count) * header.record_bytes, np.uint8)
        with open_file(self.path) as file:
            file.seek(header.start)
            decompressor = None
            for done in range(0, header.count, batch):
                count = min(batch, header.count - done)
                data = buffer[: count * header.record_bytes]
                if header.compressed:
                    decompressor = self._decompress(decompressor, file, data)
                elif file.readinto(data) != len(data):  # type: ignore[attr-defined]
                    raise cut_short(self.path, "it became shorter while it was read")
                whole = np.ndarray((count, 3), "<i4", data, strides=(header.record_bytes, 4))
                for start in range(0, count, CHUNK_POINTS):
                    x, y, z = values = self._scaled(whole[start : start + CHUNK_POINTS])
                    for axis in range(3):
                        self._check_bounds(values[axis], axis)
                    yield Chunk(x, y, z)

    def _scaled(self, whole: Any) -> Floats:
        scales, offsets = np.array(self._header.scales), np.array(self._header.offsets)
        if self._header.count < _COMPILED_POINTS:
            return np.multiply(whole.T, scales[:, None], order="C") + offsets[:, None]
        from tankcal.kernels.records import scaled

        return scaled(whole, scales, offsets)

    def _check_bounds(self, values: Floats, axis: int) -> None:
        header = self._header
        highest, lowest = header.bounds[2 * axis : 2 * axis + 2]
        # LAZ has no checksum. Damage garbles the rest of a compressed chunk, which a sparse look will meet.
        if header.compressed and highest > lowest:
            some, margin = values[::61], 0.01 * (highest - lowest) + 2 * abs(header.scales[axis])
            if some.max() > highest + margin or some.min() < lowest - margin:
                template = "{file}: it has points outside the bounds in its header, and may be damaged."
                self.warn("points-beyond-header", template)

    def _decompress(self, decompressor: Any, file: BinaryIO, into: Any) -> Any:
        import lazrs

        header = self._header
        try:
            if decompressor is None:
                parallel = 0 < self._largest_chunk * header.record_bytes <= _BUFFER_BYTES
                kind = lazrs.ParLasZipDecompressor if parallel else lazrs.LasZipDecompressor
                wanted = lazrs.DecompressionSelection(
                    lazrs.SELECTIVE_DECOMPRESS_XY_RETURNS_CHANNEL | lazrs.SELECTIVE_DECOMPRESS_Z
                )
                decompressor = kind(file, header.records[_LASZIP], wanted)
            decompressor.decompress_many(into)
        except BaseException as error:
            if not _from_lazrs(error):
                raise
            raise cut_short(self.path, f"its {header.count:,} points cannot be decompressed") from None
        return decompressor


def _from_lazrs(error: BaseException) -> bool:
    return type(error).__name__ in ("LazrsError", "PanicException", "OverflowError")  # a panic is no Exception


def _read_header(file: BinaryIO, path: Path) -> _Header:
    size = path.stat().st_size
    data = file.read(375)
    if len(data) < 227:
        raise cut_short(path, "it ends inside its header")
    (encoding,), (major, minor) = struct.unpack_from("<H", data, 6), data[24:26]
    header_bytes, start, record_count, point_format, record_bytes, count = struct.unpack_from("<HIIBHI", data, 94)
    numbers = struct.unpack_from("<12d", data, 131)
    if major != 1 or point_format & 63 >= len(_RECORD_BYTES):
        cause = Message(
            "this is LAS {major}.{minor} with point format {point_format}, which tankcal does not read",
            major=major,
            minor=minor,
            point_format=point_format & 63,
        )
        raise InputError(cause, Message("export it as LAS 1.2 or 1.4"), path)
    if not 227 <= header_bytes <= start <= size:
        raise cut_short(path, "it ends before its points begin")
    if record_bytes < _RECORD_BYTES[point_format & 63]:
        raise cut_short(path, f"records of {record_bytes} bytes are too short for point format {point_format & 63}")
    for axis, scale, offset in zip("xyz", numbers[:3], numbers[3:6], strict=True):
        if not (1e-20 < abs(scale) < 1e6 and abs(offset) < 1e12):
            cause = Message(
                "its header gives {axis} a scale of {scale:g} and an offset of {offset:g}, so {axis} is lost",
                axis=axis,
                scale=scale,
                offset=offset,
            )
            raise InputError(cause, Message("export it again, with a scale such as 0.0001"), path)
    records, end = _read_records(file, header_bytes, record_count, start, "<2x16sHH32x", path), size
    if minor >= 3 and header_bytes >= 235:  # waveforms may follow the points
        (waveforms,) = struct.unpack_from("<Q", data, 227)
        end = waveforms if start + count * record_bytes <= waveforms < size else size
    if minor >= 4 and header_bytes >= 375:
        extended_start, extended_count, long_count = struct.unpack_from("<QIQ", data, 235)
        count = long_count or count
        if extended_count and extended_start >= start:
            records |= _read_records(file, extended_start, extended_count, size, "<2x16sHQ32x", path)
            end = min(end, extended_start)
    compressed = bool(point_format & 128) or (bool(point_format & 64) and _LASZIP in records)
    return _Header(
        *(bool(encoding & _WKT_BIT), start, end, compressed, record_bytes, count),
        *(numbers[:3], numbers[3:6], numbers[6:], records),
    )


def _read_records(
    file: BinaryIO, position: int, count: int, end: int, layout: str, path: Path
) -> dict[tuple[bytes, int], bytes]:
    records, head = {}, struct.Struct(layout)
    for _ in range(min(count, 100_000)):
        if position + head.size > end and "Q" not in layout:  # some writers count a record that they then leave out
            break
        if position + head.size > end:
            raise cut_short(path, "the records that its header lists are not all there")
        file.seek(position)
        user, number, length = head.unpack(file.read(head.size))
        position += head.size + length
        if position > end:
            raise cut_short(path, "the records that its header lists are not all there")
        key = user.partition(b"\x00")[0], number
        if key == _LASZIP or key[0] == _PROJECTION:
            records[key] = file.read(min(length, 1_000_000))
    return records


def _check_plain(file: BinaryIO, header: _Header, path: Path) -> None:
    held, odd = divmod(header.end - header.start, header.record_bytes)
    end = header.start + header.count * header.record_bytes
    if held < header.count:
        raise cut_short(path, f"its header promises {header.count:,} points, and it holds {held:,}")
    file.seek(end)
    if held > header.count and not (odd and header.count) and any(file.read(header.record_bytes)):
        raise cut_short(path, f"its header counts {header.count:,} points, and it holds {held:,}")
    if end - header.start > 8192:  # an interrupted copy may leave the full size, filled with zeros
        file.seek(end - 4096)
        if not any(file.read(4096)):
            raise cut_short(path, "its last points are nothing but zeros")


def _check_compressed(file: BinaryIO, header: _Header, path: Path) -> int:
    """Checks the table of chunks, which ends a LAZ file. Returns the most points in a chunk; 0 if it has none."""
    import lazrs

    description = header.records.get(_LASZIP, b"")
    if len(description) < 34:
        raise cut_short(path, "it is marked as compressed, and does not say how")
    if description[0] == 1:  # from before LAZ had chunks
        return 0
    file.seek(header.start)
    table = int.from_bytes(file.read(8), "little", signed=True)
    if table == -1:  # written to a stream
        file.seek(-8, 2)
        table = int.from_bytes(file.read(8), "little", signed=True)
    if not header.start + 8 < table <= header.end - 8:
        raise cut_short(path, "the index that ends a LAZ file is missing")
    file.seek(table)
    version, count = struct.unpack("<II", file.read(8))
    try:
        layout = lazrs.LazVlr(description)
        if version or not 0 < count <= (table - header.start) // 20 + 1 or layout.item_size() != header.record_bytes:
            raise cut_short(path, "its index does not fit its points")
        file.seek(header.start)
        points, sizes = zip(*lazrs.read_chunk_table(file, layout), strict=True)
    except BaseException as error:
        if not _from_lazrs(error):
            raise
        raise cut_short(path, "the index that ends a LAZ file cannot be read") from None
    if sum(sizes) > table - header.start - 8:
        raise cut_short(path, "its index does not fit its points")
    used = count - (sizes[-1] < header.record_bytes)  # a writer may end with an empty chunk
    fixed = not layout.uses_variable_size_chunks()
    if math.ceil(header.count / max(points[0], 1)) != used if fixed else sum(points) != header.count:
        raise cut_short(path, f"its header counts {header.count:,} points, which is not what it holds")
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
            raise cut_short(path, "its index does not fit its points")
        position, held = position + size, held + count
    if held != header.count:
        raise cut_short(path, f"its header counts {header.count:,} points, and it holds {held:,}")
