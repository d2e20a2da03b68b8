"""PLY and PCD: a header in words, then records in text or binary.

They are streamed here, because Open3D loads a file whole and returns what it could read of a cut one. Compressed PCD
cannot be streamed, and does go through Open3D.
"""

import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tankcal.io.clouds.lines import BLOCK_BYTES, LineCursor, Lines, first_bytes
from tankcal.io.clouds.source import Source, damaged, read_into
from tankcal.io.clouds.tally import Tally, flag_fields, marks_of
from tankcal.io.tables.rows import COLUMN_LIMIT
from tankcal.io.text import open_file
from tankcal.model.arrays import Floats
from tankcal.model.cloud import CHUNK_POINTS, Chunk
from tankcal.model.errors import refusal
from tankcal.model.findings import notice
from tankcal.model.keys.reading import ReadingKeys
from tankcal.model.messages import Message

PLY_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
PLY_TYPES |= {"float": "f4", "double": "f8", "int64": "i8", "uint64": "u8"}
PLY_TYPES |= {np.dtype(kind).name: kind for kind in PLY_TYPES.values()}  # int8 to float64
PLY_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_COMPRESSED = "compressed"


@dataclass(frozen=True)
class _Records:
    fields: Sequence[tuple[str, str]]  # name and numpy's type, one for each number in a record
    count: int
    storage: str  # "" for text, a byte order, or compressed
    start: int  # in bytes
    line: int  # that `start` is on
    lines_before: int = 0  # of other elements, in text


class RecordSource(Source):
    has_columns = True

    def __init__(self, path: Path, name: str, records: _Records, roles: Sequence[str] | None) -> None:
        super().__init__(path)
        self.format, self.expected_points, self._records = name, records.count, records
        names = [name.lower() for name, _ in records.fields]
        axes, self._flags = coordinate_places(names, roles, path), flag_fields(names)
        if set("xyz") <= set(names) and axes != coordinate_places(names, None, path):
            self.warn(notice("clouds.columns-overruled", file=self.name))
        self._flags = {place: kind for place, kind in self._flags.items() if place not in axes}
        self._places = [*axes, *self._flags]
        self._sizes = [np.dtype(kind).itemsize for _, kind in records.fields]
        self.rereads_quickly = records.storage in ("<", ">")
        held = max(path.stat().st_size - records.start, 0) // sum(self._sizes)
        if self.rereads_quickly and held < records.count:
            raise damaged(path, Message("clouds.points-missing", promised=records.count, held=held))

    def blocks(self, tally: Tally) -> Iterator[Chunk]:
        records = self._records
        read = {"": self._text, _COMPRESSED: self._compressed}.get(records.storage, self._binary)
        for x, y, z, *flags in read() if records.count else ():
            yield Chunk(*tally.usable(x, y, z, marks_of(self._flags, flags)))

    def _text(self) -> Iterator[list[Floats]]:
        records = self._records
        cursor = LineCursor(Lines(self.path, "ascii", records.start, records.line))
        for _ in cursor.numbers(records.lines_before, (0,)):
            pass
        yield from cursor.numbers(records.count, self._places)

    def _binary(self) -> Iterator[list[Floats]]:
        records, size = self._records, sum(self._sizes)
        batch = BLOCK_BYTES // size
        with open_file(self.path) as file:
            file.seek(records.start)
            for done in range(0, records.count, batch):
                count = min(batch, records.count - done)
                read_into(data := np.empty(count * size, np.uint8), file, self.path)
                fields = [(records.storage + records.fields[at][1], sum(self._sizes[:at])) for at in self._places]
                with np.errstate(invalid="ignore"):
                    columns = [np.ndarray(count, kind, data, at, size).astype(np.float64) for kind, at in fields]
                yield columns

    def _compressed(self) -> Iterator[list[Floats]]:
        records = self._records
        with open_file(self.path) as file:
            file.seek(records.start)
            packed, unpacked = struct.unpack("<II", file.read(8).ljust(8, b"\xff"))
        if records.start + 8 + packed > self.path.stat().st_size or unpacked != records.count * sum(self._sizes):
            raise damaged(self.path, Message("clouds.pcd-points-missing", promised=records.count))
        try:
            import open3d
        except (ImportError, OSError) as error:
            raise refusal("clouds.pcd-needs-open3d", self.path, reason=error) from None
        try:
            with open3d.utility.VerbosityContextManager(open3d.utility.VerbosityLevel.Error):
                held = open3d.t.io.read_point_cloud(self.path, format="pcd").point
            named = dict(zip("xyz", held["positions"].numpy().T, strict=True))
            names = (records.fields[at][0] for at in self._places)
            columns = [named[name] if name in named else held[name].numpy().ravel() for name in names]
        except (RuntimeError, KeyError):
            columns = [np.empty(0)]
        if any(len(column) != records.count for column in columns):
            raise damaged(self.path, Message("clouds.pcd-undecodable"))
        for start in range(0, records.count, CHUNK_POINTS):
            yield [column[start : start + CHUNK_POINTS].astype(np.float64) for column in columns]


def coordinate_places(names: Sequence[str], roles: Sequence[str] | None, path: Path) -> list[int]:
    """Of x, y and z among a record's fields. `roles` are of the fields in order, or of the coordinates alone."""
    named = [names.index(axis) for axis in "xyz" if axis in names]
    if not roles:
        if len(named) < 3:
            raise refusal("clouds.no-coordinates", path)
        return named
    meant = sorted(named) if len(roles) == len(named) else range(len(names))
    if max(map(roles.index, "xyz")) >= len(meant):
        raise refusal("clouds.too-many-columns", path, width=len(names))
    return [meant[roles.index(axis)] for axis in "xyz"]


def open_ply(path: Path, keys: ReadingKeys) -> RecordSource:
    lines, position = _header(rb"end_header[ \t]*", path)
    storage, elements = None, []
    try:
        for word, *rest in filter(None, lines):
            if word == "format":
                storage = PLY_ORDERS[rest[0]]
            elif word == "element":
                elements.append((rest[0], _count(rest[1]), list[tuple[str, str]]()))
            elif word == "property":
                elements[-1][2].append((rest[-1], "" if rest[0] == "list" else PLY_TYPES[rest[0]]))
        index = [name for name, _, _ in elements].index("vertex")
    except (LookupError, ValueError):
        storage = None
    if storage is None:
        raise damaged(path, Message("clouds.ply-header"))
    (_, count, fields), before = elements[index], [(rows, held) for _, rows, held in elements[:index] if rows]
    passed = [(rows, kind) for rows, held in before for _, kind in held] if storage else []  # in bytes, not by lines
    if not all(kind for _, kind in [*passed, *fields]):
        raise refusal("clouds.ply-lists", path)
    position += sum(rows * np.dtype(kind).itemsize for rows, kind in passed)
    lines_before = sum(rows for rows, _ in before)
    records = _Records(fields, count, storage, position, len(lines) + 1, lines_before)
    return RecordSource(path, "PLY", records, keys.columns)


def open_pcd(path: Path, keys: ReadingKeys) -> RecordSource:
    lines, position = _header(rb"DATA [\w ]*", path)
    header = {line[0]: line[1:] for line in lines if line}
    try:
        names = header["FIELDS"]
        counts = [min(_count(word), COLUMN_LIMIT) for word in header.get("COUNT", ["1"] * len(names))]
        kinds = [f"{kind.lower()}{size}" for kind, size in zip(header["TYPE"], header["SIZE"], strict=True)]
        fields = [(name, kind) for name, kind, count in zip(names, kinds, counts, strict=True) for _ in range(count)]
        grid = _count(header.get("WIDTH", ["0"])[0]) * _count(header.get("HEIGHT", ["1"])[0])
        count = _count(header["POINTS"][0]) if "POINTS" in header else grid
        storage = {"ascii": "", "binary": "<", "binary_compressed": _COMPRESSED}[header["DATA"][0]]
        sound = set(kinds) <= set(PLY_TYPES.values()) and len(fields) < COLUMN_LIMIT and count >= grid
    except (LookupError, ValueError):
        sound = False
    if not sound:
        raise damaged(path, Message("clouds.pcd-header"))
    return RecordSource(path, "PCD", _Records(fields, count, storage, position, len(lines) + 1), keys.columns)


def _header(last_line: bytes, path: Path) -> tuple[list[list[str]], int]:
    """The words of each line of the header, and where it ends."""
    start = first_bytes(path)
    line_end = rb"\r?\n" if b"\n" in start[:200] else rb"\r"
    end = re.search(rb"[\r\n]" + last_line + line_end, start)
    if not end:
        raise damaged(path, Message("clouds.header-endless"))
    return [line.decode("latin-1").split() for line in start[: end.end()].splitlines()], end.end()


def _count(word: str) -> int:
    if not word.isdigit():
        raise ValueError(word)
    return int(word)
