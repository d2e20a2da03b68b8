"""Tells a file's format by its content, and presents it as a `Cloud`."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from tankcal.io.clouds.frame import Frame, build_frame
from tankcal.io.clouds.source import NoPoints, Source
from tankcal.io.dumps import OBSERVATIONS, detect_dump
from tankcal.io.encodings import detect_encoding
from tankcal.io.tables.rows import OLD_OFFICE_MARK, ZIP_MARK
from tankcal.io.text import SAMPLE_BYTES, decode, open_file
from tankcal.model.arrays import Point
from tankcal.model.cloud import CHUNK_POINTS, Chunk
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice
from tankcal.model.keys.reading import ReadingKeys
from tankcal.model.messages import Message

_NOT_READ_BY_MARK = {
    rb"\x1f\x8b|7z\xbc\xaf|Rar!|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd": "a compressed archive",
    rb"%PDF": "a PDF document",
    rb"AC10\d\d": "an AutoCAD drawing (DWG)",
    rb"\s*(999\s.*\s+)?0\s+SECTION\s": "an AutoCAD drawing (DXF)",
    rb"CCB2": "a CloudCompare project (BIN)",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE|html)": "an XML or HTML document",
    rb"solid\b.*\s+facet\s": "a mesh (STL)",
}
_NOT_READ_BY_SUFFIX = {
    ".rcs .rcp": "an Autodesk ReCap file",
    ".fls .fws .lsproj": "a FARO scan",
    ".zfs .zfprj": "a Z+F scan",
    ".rxp .rdbx": "a RIEGL scan",
    ".lgs .lgsx .ptg .imp .blk": "a Leica Cyclone file",
    ".tzf .tzs .rwp": "a Trimble scan",
    ".clr .cl3": "a Topcon scan",
    ".zlas": "an Esri zLAS file",
    ".stl": "a mesh (STL)",
}
_EXPORT = "unpack it, or export the points as E57, LAS, LAZ or text"


class FileCloud:
    """A `Cloud` read from a file. Nothing is held open between readings."""

    def __init__(self, source: Source, frame: Frame) -> None:
        self._source = source
        self._frame = frame
        self.name = source.path.name
        self.path = source.path
        self.format = source.format
        self.expected_points = source.expected_points
        self.rereads_quickly = source.rereads_quickly
        self.metres_per_unit: tuple[float, float] = frame.metres_per_unit[0], frame.metres_per_unit[2]
        self.crs_name = frame.crs_name
        self.is_geographic = frame.project is not None
        self.anchor = frame.anchor  # the point that stays put when a map's scale is undone; None if none is

    @property
    def scans(self) -> int:
        return self._source.scans

    @property
    def named_points(self) -> Mapping[str, Sequence[Point]]:
        return self._named_points if "_read" in vars(self) else {}

    @property
    def notices(self) -> Sequence[Notice]:
        return (*self._source.notices.values(), *self._frame.notices)

    def place(self, point: Point) -> Point:
        """A point typed in metres, as `tankcal info` prints them, in the frame of the chunks."""
        return self._frame.place(point)

    def chunks(self, size: int = CHUNK_POINTS) -> Iterator[Chunk]:
        empty = True
        for block in self._source.blocks():
            x, y, z = self._frame.apply(block.x, block.y, block.z)
            station = block.station and self._frame.apply_to([block.station])[0]
            empty = empty and not x.size
            yield from Chunk(x, y, z, station, block.scan).parts(size)
        if empty:
            raise NoPoints(file=self.path)
        self._read = True

    @cached_property
    def _named_points(self) -> dict[str, list[Point]]:
        named = self._source.named_points
        moved = iter(self._frame.apply_to([point for points in named.values() for point in points]))
        return {label: [next(moved) for _ in points] for label, points in named.items()}


def open_cloud(path: Path, keys: ReadingKeys | None = None, *, near: Point | None = None) -> FileCloud:
    """A file of points in any format that we read. Raises `InputError`, here or while its chunks are read.

    `near` is the survey's datum point. It stays where it is when a map's scale is undone, and it selects the local
    frame of geographic coordinates. Use `open_clouds` for several files of one survey, which may have no such point.
    """
    keys = keys or ReadingKeys()
    source = _open_source(Path(path), keys)
    return FileCloud(source, build_frame(source.declared, keys, near, lambda: _centre(source), source.path))


def open_clouds(files: Iterable[tuple[Path, ReadingKeys]], *, near: Point | None = None) -> list[FileCloud]:
    """Several files in one frame. Without `near`, the first file that needs a fixed point chooses it for all."""
    clouds = []
    for path, keys in files:
        clouds.append(open_cloud(path, keys, near=near))
        near = clouds[-1].anchor or near
    return clouds


def dump_format(path: Path, keys: ReadingKeys) -> str | None:
    """The format of a total station's file that is given as a scan; None for a file of points.

    A table with both readings and coordinates is one of points if `columns` is set. Other keys do not apply to a dump,
    and are refused, since passing over a unit or a map's scale would give a wrong table.
    """
    name = detect_dump(path)
    if name is None or (name == OBSERVATIONS and keys.columns):
        return None
    for key, field in ReadingKeys.model_fields.items():
        if key != "encoding" and getattr(keys, key) != field.default:
            cause = Message(
                "this is a total station's file ({name}), to which `{key}` does not apply", name=name, key=key
            )
            raise InputError(cause, Message("leave it out, or export the points as a table of coordinates"), path)
    return name


def _centre(source: Source) -> Point | None:
    """A point among the file's points, in its own units."""
    for block in source.blocks():
        if len(block.x):
            step = len(block.x) // 1000 + 1
            x, y, z = (float(np.median(axis[::step])) for axis in (block.x, block.y, block.z))
            return x, y, z
    return None


def _open_source(path: Path, keys: ReadingKeys) -> Source:
    with open_file(path) as file:
        start = file.read(SAMPLE_BYTES)
    if not start:
        raise InputError(Message("the file is empty, and has no points"), Message("copy or export it again"), path)
    if start.startswith(b"LASF"):
        from tankcal.io.clouds.las import LasSource

        return LasSource(path)
    if start.startswith(b"ASTM-E57"):
        from tankcal.io.clouds.e57 import E57Source

        return E57Source(path)
    if re.match(rb"(\xef\xbb\xbf)?ply\s", start):
        from tankcal.io.clouds.records import open_ply

        return open_ply(path, start)
    if re.match(rb"(\xef\xbb\xbf)?(#.*\n|\s)*(VERSION .*\n)?FIELDS ", start):
        from tankcal.io.clouds.records import open_pcd

        return open_pcd(path, start)
    return _open_text(path, keys, start)


def _open_text(path: Path, keys: ReadingKeys, start: bytes) -> Source:
    from tankcal.io.clouds.delimited import TextSource, WorkbookSource
    from tankcal.io.clouds.ptx import PtxSource, is_ptx

    if start.startswith((ZIP_MARK, OLD_OFFICE_MARK)):
        return WorkbookSource(path, keys)
    for mark, name in _NOT_READ_BY_MARK.items():
        if re.match(mark, start):
            raise InputError(Message("this is {name}, which tankcal does not read", name=name), _EXPORT, path)
    try:
        text = decode(start, path, keys.encoding or detect_encoding(start, whole=False), whole=False)
    except InputError:
        if detect_encoding(start, whole=False).startswith(("utf-16", "utf-32")):
            raise
        names = (name for suffixes, name in _NOT_READ_BY_SUFFIX.items() if path.suffix.lower() in suffixes.split())
        cause = Message(
            "this is {names}, which tankcal does not read",
            names=next(names, "a damaged file, or one in a binary format"),
        )
        raise InputError(cause, _EXPORT, path) from None
    if is_ptx(text):
        return PtxSource(path, keys)
    if dump := dump_format(path, keys):  # its records hold numbers side by side too
        raise InputError(
            Message("this is a total station's file ({dump})", dump=dump),
            Message("list it under [[observations]]"),
            path,
        )
    return TextSource(path, keys, text)
