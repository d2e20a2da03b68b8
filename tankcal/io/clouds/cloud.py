"""Tells a file's format by its content, and presents it as a `Cloud`."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from tankcal.io.clouds.delimited import TextSource, WorkbookSource
from tankcal.io.clouds.e57 import E57Source
from tankcal.io.clouds.frame import Frame
from tankcal.io.clouds.las import LasSource
from tankcal.io.clouds.lines import first_bytes
from tankcal.io.clouds.obj import ObjSource, is_obj
from tankcal.io.clouds.ptx import PtxSource, is_ptx
from tankcal.io.clouds.records import open_pcd, open_ply
from tankcal.io.clouds.source import NoPoints, Source
from tankcal.io.clouds.tally import Reason, Tally
from tankcal.io.dumps import OBSERVATIONS, detect_dump
from tankcal.io.encodings import detect_encoding
from tankcal.io.tables.rows import OLD_OFFICE_MARK, ZIP_MARK
from tankcal.io.text import decode
from tankcal.model.arrays import Point
from tankcal.model.cloud import CHUNK_POINTS, Air, Chunk
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.reading import ReadingKeys
from tankcal.model.messages import Message

_READERS: dict[bytes, Callable[[Path, ReadingKeys], Source]] = {
    rb"LASF": lambda path, _: LasSource(path),
    rb"ASTM-E57": lambda path, _: E57Source(path),
    rb"(\xef\xbb\xbf)?ply\s": open_ply,
    rb"(\xef\xbb\xbf)?(#.*\n|\s)*+(VERSION .*\n)?FIELDS ": open_pcd,
}
# These give the message that names what the file is.
_NOT_READ_BY_MARK = {
    rb"\x1f\x8b|7z\xbc\xaf|Rar!|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd": "clouds.is-archive",
    rb"%PDF": "clouds.is-pdf",
    rb"AC10\d\d": "clouds.is-dwg",
    rb"\s*(999\s.*\s+)?0\s+SECTION\s": "clouds.is-dxf",
    rb"CCB2": "clouds.is-cloudcompare",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE|html)": "clouds.is-markup",
    rb"solid\b.*\s+facet\s": "clouds.is-stl",
    rb"(\xef\xbb\xbf)?((ST)?C?N?OFF\s+[\d#]|# vtk |#VRML|glTF|Kaydara FBX|; FBX)": "clouds.is-mesh",
}
_NOT_READ_BY_SUFFIX = {
    ".rcs .rcp": "clouds.is-recap",
    ".fls .fws .lsproj": "clouds.is-faro",
    ".zfs .zfprj": "clouds.is-zf",
    ".rxp .rdbx": "clouds.is-riegl",
    ".lgs .lgsx .ptg .imp .blk": "clouds.is-cyclone",
    ".tzf .tzs .rwp": "clouds.is-trimble",
    ".clr .cl3": "clouds.is-topcon",
    ".zlas": "clouds.is-zlas",
    ".stl": "clouds.is-stl",
}
_LEFT_OUT = {
    Reason.WITHHELD: "clouds.points-withheld",
    Reason.NOISE: "clouds.points-noise",
    Reason.INVALID: "clouds.points-invalid",
    Reason.NAN: "clouds.rows-without-return",
}


class FileCloud:
    """A `Cloud` read from a file. Nothing is held open between readings."""

    def __init__(self, source: Source, frame: Frame, air: Air) -> None:
        self.source, self.frame, self.air = source, frame, air
        self.path, self.name, self.format = source.path, source.name, source.format
        self.expected_points, self.rereads_quickly = source.expected_points, source.rereads_quickly
        self.metres_per_unit = frame.metres_per_unit[0], frame.metres_per_unit[2]
        self.crs_name, self.is_geographic, self.anchor = frame.crs_name, frame.projection is not None, frame.anchor
        self.named_points: Mapping[str, Sequence[Point]] = {}
        self.left_out: Mapping[Reason, int] = {}
        self._steps: Point = (0.0, 0.0, 0.0)  # along the file's own axes, in its units

    @property
    def scans(self) -> int:
        return self.source.scans

    @property
    def notices(self) -> Sequence[Notice]:
        left_out = (notice(_LEFT_OUT[why], file=self.name, count=count) for why, count in self.left_out.items())
        return (*self.source.notices.values(), *self.frame.notices, *left_out, *self._about_steps())

    @property
    def steps_m(self) -> Point:
        return self.frame.lengths(self._steps)

    def _about_steps(self) -> list[Notice]:
        if not (step := max(self._steps)):
            return []
        is_binary = step < 1 and math.log2(step).is_integer()
        code = "clouds.coordinates-coarse" if is_binary else "clouds.coordinates-coarse.rounded"
        return [notice(code, file=self.name, step=step, step_mm=1000 * max(self.steps_m))]

    def place(self, point: Point) -> Point:
        """A point typed in metres, as `tankcal info` prints them, in the frame of the chunks."""
        return self.frame.place(point)

    def chunks(self, size: int = CHUNK_POINTS) -> Iterator[Chunk]:
        empty, tally = True, Tally(self.frame.unit_lengths_m)
        for block in self.source.blocks(tally):
            x, y, z = self.frame.apply(block.x, block.y, block.z)
            station = block.station and self.frame.apply_to([block.station])[0]
            empty = empty and not x.size
            yield from Chunk(x, y, z, station, block.scan).parts(size)
        self.left_out, self._steps = +tally.left_out, tally.steps()
        if empty and (count := tally.left_out.total()):
            raise NoPoints(Message("clouds.none-usable", count=count), Message("clouds.no-points.remedy"), self.path)
        if empty:
            raise NoPoints(Message("clouds.no-points"), Message("clouds.no-points.remedy"), self.path)
        named = self.source.named_points
        moved = iter(self.frame.apply_to([point for points in named.values() for point in points]))
        self.named_points = {label: [next(moved) for _ in points] for label, points in named.items()}


def open_cloud(path: Path, keys: ReadingKeys | None = None, *, near: Point | None = None) -> FileCloud:
    """A file of points in any format that we read. Raises `InputError`, here or while its chunks are read.

    `near` is the survey's datum point. It stays where it is when a map's scale is undone, and it selects the local
    frame of geographic coordinates. Use `open_clouds` for several files of one survey, which may have no such point.
    """
    keys = keys or ReadingKeys()
    source = _open_source(Path(path), keys)
    if keys.columns and not source.has_columns and [role for role in keys.columns if role in "xyz"] != list("xyz"):
        raise refusal("clouds.columns-fixed", path, format=source.format)
    stated: Air = "corrected" if keys.air_corrected else "raw"
    return FileCloud(source, Frame(source, keys, near), source.air if keys.air_corrected is None else stated)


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
        if key != "encoding" and getattr(keys, key) not in (field.default, True):  # its ranges are corrected
            raise refusal("clouds.key-on-dump", path, format=name, key=key)
    return name


def _open_source(path: Path, keys: ReadingKeys) -> Source:
    if not (start := first_bytes(path)):
        raise refusal("clouds.empty", path)
    for mark, reader in _READERS.items():
        if re.match(mark, start):
            return reader(path, keys)
    if start.startswith((ZIP_MARK, OLD_OFFICE_MARK)):
        return WorkbookSource(path, keys)
    text = _as_text(start, path, keys.encoding)
    if is_ptx(text):
        return PtxSource(path, keys)
    if is_obj(text):
        return ObjSource(path, keys)
    if dump := dump_format(path, keys):  # its records hold numbers side by side too
        raise refusal("clouds.is-dump", path, format=dump)
    return TextSource(path, keys, text)


def _as_text(start: bytes, path: Path, encoding: str | None) -> str:
    """Whatever is no plain text is refused, by name where it is known."""
    if kind := next((kind for mark, kind in _NOT_READ_BY_MARK.items() if re.match(mark, start)), None):
        raise refusal("clouds.not-read", path, kind=Message(kind))
    detected = detect_encoding(start, whole=False)
    try:
        return decode(start, path, encoding or detected, whole=False)
    except InputError:
        if detected.startswith(("utf-16", "utf-32")):
            raise
        kinds = (kind for suffixes, kind in _NOT_READ_BY_SUFFIX.items() if path.suffix.lower() in suffixes.split())
        raise refusal("clouds.not-read", path, kind=Message(next(kinds, "clouds.is-binary"))) from None
