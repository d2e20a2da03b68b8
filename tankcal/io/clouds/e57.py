"""E57 (ASTM E2807): its scans, their fields and their poses, from the file's XML."""

import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from tankcal.io.clouds.crs import parse_crs
from tankcal.io.clouds.e57_records import PAGE, PAYLOAD, Field, Section, check_pages
from tankcal.io.clouds.poses import Pose, is_near_origin, is_seen_from_origin
from tankcal.io.clouds.source import LARGEST_OFFSET, Declared, Source, damaged
from tankcal.io.clouds.tally import Tally, flag_fields, marks_of
from tankcal.io.markup import check_xml
from tankcal.io.text import open_file
from tankcal.model.arrays import Floats, Point
from tankcal.model.cloud import CHUNK_POINTS, Chunk
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import notice
from tankcal.model.messages import Message

XML_LIMIT_BYTES = 100_000_000

_HEADER_BYTES = 48
_UNIT_QUATERNION = 1e-3  # rounding leaves its length far nearer 1 than this
_CARTESIAN = ("cartesianX", "cartesianY", "cartesianZ")
_SPHERICAL = ("sphericalRange", "sphericalAzimuth", "sphericalElevation")
_INDICES = ("rowIndex", "columnIndex")
_STATES = {_CARTESIAN: "cartesianInvalidState", _SPHERICAL: "sphericalInvalidState"}
_LEAST_INTEGER, _GREATEST_INTEGER = -(2**63), 2**63 - 1


@dataclass(frozen=True)
class _Scan:
    number: int
    section: Section
    fields: Sequence[Field]  # three coordinates, and then the flags
    flags: Mapping[int, str]  # see `flag_fields`
    indices: Sequence[Field]  # of the scanner's grid
    spherical: bool  # the fields are
    has_ranges: bool  # whether or not they are
    pose: Pose

    def local_points(self, columns: Floats, tally: Tally) -> tuple[Floats, Floats, Floats]:
        one, two, three = columns[:3]
        marks, finite = marks_of(self.flags, columns[3:]), all(field.is_bounded for field in self.fields[:3])
        one, two, three = tally.usable(
            one, two, three, marks, scan=None if self.spherical else self.number, finite=finite
        )
        if not self.spherical:
            return one, two, three
        level = one * np.cos(three)
        return level * np.cos(two), level * np.sin(two), one * np.sin(three)


class E57Source(Source):
    format = "E57"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with open_file(path) as file:
            root = _read_xml(file, path)
        try:
            listed = [self._scan(node, number) for number, node in enumerate(root.iterfind("data3D/*"))]
        except InputError:
            raise
        except ValueError as error:
            raise damaged(path, Message("clouds.e57-number", reason=error)) from None
        text = root.findtext("coordinateMetadata", "").strip()
        self._scans = [scan for scan in listed if scan]
        self._stations: dict[int, Point | None] = {}
        self._checked = False
        self.scans = len(listed)
        self.expected_points = sum(scan.section.count for scan in self._scans)
        self.rereads_quickly = not any(scan.spherical for scan in self._scans)
        crs = parse_crs(text) if any(map(str.isdigit, text)) else None
        self.declared = Declared(1.0, 1.0, 1.0, crs if crs and crs.is_projected else None)  # metres, whatever it says

    def blocks(self, tally: Tally) -> Iterator[Chunk]:
        for scan in self._scans:
            for columns in scan.section.records(scan.fields, CHUNK_POINTS, checked=self._checked):
                x, y, z = scan.local_points(columns, tally)
                if len(x) and scan.number not in self._stations:
                    self._stations[scan.number] = _station(scan, x, y, z)
                scan.pose.move(x, y, z)
                yield Chunk(x, y, z, self._stations.get(scan.number), scan.number)
        self._checked = True

    def _scan(self, node: Element, number: int) -> _Scan | None:
        """None for one with no points."""
        place, points = Message("clouds.scan", number=number + 1), node.find("points")
        if points is None or (prototype := points.find("prototype")) is None:
            raise refusal("clouds.e57-no-coordinates", self.path, place)
        count, start = int(points.get("recordCount", "")), int(points.get("fileOffset", ""))
        if not count:
            return None
        if not 0 < count <= 8 * self.path.stat().st_size or start <= 0:
            raise damaged(self.path, Message("clouds.e57-no-room", promised=count), place)
        leaves = list(_leaves(prototype))
        numeric = {name: field for stream, (name, leaf) in enumerate(leaves) if (field := _field(leaf, stream))}
        names = next((group for group in _STATES if numeric.keys() >= set(group)), None)
        if names is None or (not any(numeric[name].bits for name in names) and count > CHUNK_POINTS):
            raise refusal("clouds.e57-no-coordinates", self.path, place)
        superseded = set(_STATES.values()) - {_STATES[names]} if _STATES[names] in numeric else set()
        others = [name for name in numeric if name not in superseded]
        flags = flag_fields(others)
        fields = [numeric[name] for name in (*names, *(others[at] for at in flags))]
        indices = [numeric[name] for name in _INDICES if name in numeric]
        section, pose = Section(self.path, start, count, len(leaves)), self._pose(node, number)
        return _Scan(number, section, fields, flags, indices, names is _SPHERICAL, _SPHERICAL[0] in numeric, pose)

    def _pose(self, scan: Element, number: int) -> Pose:
        """Each part is read by its name, since writers differ in their order, and any may be absent."""
        w, x, y, z = quaternion = np.array([_number(scan.find(f"pose/rotation/{part}")) for part in "wxyz"])
        east, north, up = (_number(scan.find(f"pose/translation/{part}")) for part in "xyz")
        if not np.abs([*quaternion, east, north, up]).max() < LARGEST_OFFSET:
            raise damaged(self.path, Message("clouds.e57-pose"), Message("clouds.scan", number=number + 1))
        length = float(np.linalg.norm(quaternion))
        if scan.find("pose/rotation") is not None and abs(length - 1) > _UNIT_QUATERNION:
            self.warn(notice("clouds.pose-not-unit", file=self.name, scan=number + 1, length=length))
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        turn = 2 * (w * cross + cross @ cross) / length**2 if length > 1e-9 else 0.0
        return Pose(np.eye(3) + turn, (east, north, up))


def _read_xml(file: BinaryIO, path: Path) -> Element:
    """After checking the header. Names keep their prefixes."""
    size, header = path.stat().st_size, file.read(_HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        raise damaged(path, Message("clouds.ends-in-header"))
    length, xml_start, xml_length, page = struct.unpack_from("<4Q", header, 16)
    if length != size:
        raise damaged(path, Message("clouds.e57-length", promised=length, held=size))
    if page != PAGE or xml_start + xml_length > size:
        raise damaged(path, Message("clouds.e57-header"))
    if xml_length > XML_LIMIT_BYTES:
        raise refusal("clouds.e57-xml-too-large", path, megabytes=XML_LIMIT_BYTES / 1e6)
    check_xml(_logical_bytes(file, xml_start, xml_length), path)
    check_pages(file, path, 0, _HEADER_BYTES)
    check_pages(file, path, xml_start, xml_length)
    parser, builder = expat.ParserCreate(), TreeBuilder()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(b"".join(_logical_bytes(file, xml_start, xml_length)), True)
    except expat.ExpatError as error:
        raise refusal("tables.xml-broken", path, reason=error) from None
    return builder.close()


def _logical_bytes(file: BinaryIO, start: int, length: int) -> Iterator[bytes]:
    """Bytes without the checksum that ends each page."""
    file.seek(start)
    while length > 0 and (page := file.read(PAGE - file.tell() % PAGE)):
        payload = page[: PAYLOAD - PAGE]
        yield payload[:length]
        length -= len(payload)


def _leaves(node: Element, above: str = "") -> Iterator[tuple[str, Element]]:
    """A record's fields by their paths, in the order of their streams."""
    for child in node:
        if child.get("type") in ("Structure", "Vector"):
            yield from _leaves(child, f"{above}{child.tag}/")
        else:
            yield above + child.tag, child


def _field(node: Element, stream: int) -> Field | None:
    """None for text. What is left out has the standard's default."""
    if node.get("type") == "Float":
        return Field(stream, 32 if node.get("precision") == "single" else 64, is_float=True)
    if node.get("type") not in ("Integer", "ScaledInteger"):
        return None
    least, greatest = int(node.get("minimum", _LEAST_INTEGER)), int(node.get("maximum", _GREATEST_INTEGER))
    if not _LEAST_INTEGER <= least <= greatest <= _GREATEST_INTEGER:
        raise ValueError(f"{least}, {greatest}")
    return Field(stream, (greatest - least).bit_length(), False, least, *_scaling(node))


def _scaling(node: Element) -> tuple[float, float]:
    scaled = node.get("type") == "ScaledInteger"
    return (float(node.get("scale", 1)), float(node.get("offset", 0))) if scaled else (1.0, 0.0)


def _number(node: Element | None) -> float:
    """An element with no text is 0, as one that is absent."""
    if node is None:
        return 0.0
    scale, offset = _scaling(node)
    return float((node.text or "").strip() or 0) * scale + offset


def _station(scan: _Scan, x: Floats, y: Floats, z: Floats) -> Point | None:
    """Judged by the scan's first points."""
    polar = scan.has_ranges and is_near_origin(x, y, z)
    return scan.pose.translation if polar or scan.pose.is_station(x, y, z) or _is_gridded_about_origin(scan) else None


def _is_gridded_about_origin(scan: _Scan) -> bool:
    if not scan.indices or scan.spherical or scan.pose.turns:
        return False
    with closing(scan.section.records([*scan.fields, *scan.indices], CHUNK_POINTS)) as records:
        columns = next(records)
    marks = marks_of(scan.flags, columns[3 : len(scan.fields)])
    columns = columns[:, np.isfinite(columns[:3]).all(axis=0) & ~np.any([*marks.values()], axis=0)]
    x, y, z = columns[:3]
    return any(is_seen_from_origin(x, y, z, index) for index in columns[len(scan.fields) :])
