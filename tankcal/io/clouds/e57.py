"""E57 (ASTM E2807): its scans, their fields and their poses, as libE57Format finds them in the file's XML."""

import os
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from pye57 import libe57

from tankcal.io.clouds.crs import parse_crs
from tankcal.io.clouds.e57_records import PAGE, PAYLOAD, Field, Section
from tankcal.io.clouds.poses import Pose, is_near_origin, is_seen_from_origin
from tankcal.io.clouds.source import LARGEST_OFFSET, Declared, Source, damaged, finite
from tankcal.io.markup import check_xml
from tankcal.io.text import open_file
from tankcal.model.arrays import Floats, Point
from tankcal.model.cloud import CHUNK_POINTS, Chunk
from tankcal.model.errors import refusal
from tankcal.model.findings import notice
from tankcal.model.messages import Message, verbatim

XML_LIMIT_BYTES = 100_000_000

_UNIT_QUATERNION = 1e-3  # rounding leaves its length far nearer 1 than this
_CARTESIAN = ("cartesianX", "cartesianY", "cartesianZ", "cartesianInvalidState")
_SPHERICAL = ("sphericalRange", "sphericalAzimuth", "sphericalElevation", "sphericalInvalidState")
_INDICES = ("rowIndex", "columnIndex")


@dataclass(frozen=True)
class _Scan:
    number: int
    section: Section
    fields: Sequence[Field]  # three coordinates, and their state if the file has it
    indices: Sequence[Field]  # of the scanner's grid
    spherical: bool  # the fields are
    has_ranges: bool  # whether or not they are
    pose: Pose

    def local_points(self, columns: Floats) -> tuple[Floats, Floats, Floats]:
        one, two, three = columns[:3]
        valid = columns[3] == 0 if len(self.fields) > 3 else None
        if valid is not None or not all(field.is_bounded for field in self.fields):
            one, two, three = finite(one, two, three, valid)
        if not self.spherical:
            return one, two, three
        level = one * np.cos(three)
        return level * np.cos(two), level * np.sin(two), one * np.sin(three)


class E57Source(Source):
    format = "E57"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with open_file(path) as file:
            starts = _section_starts(file, path)
        try:
            with closing(libe57.ImageFile(os.fsencode(path), "r")) as image:
                root = image.root()
                nodes = _children(root["data3D"]) if root.isDefined("data3D") else []
                listed = [self._scan(node, number, starts) for number, node in enumerate(nodes)]
                text = root["coordinateMetadata"].value().strip() if root.isDefined("coordinateMetadata") else ""
        except (libe57.E57Exception, UnicodeError, AttributeError, TypeError) as error:  # or a node of the wrong kind
            raise damaged(path, verbatim(str(error).strip().partition("\n")[0][:100])) from None
        self._scans = [scan for scan in listed if scan]
        self._stations: dict[int, Point | None] = {}
        self._checked = False
        self.scans = len(listed)
        self.expected_points = sum(scan.section.count for scan in self._scans)
        self.rereads_quickly = not any(scan.spherical for scan in self._scans)
        crs = parse_crs(text) if any(map(str.isdigit, text)) else None
        self.declared = Declared(1.0, 1.0, 1.0, crs if crs and crs.is_projected else None)  # metres, whatever it says

    def blocks(self) -> Iterator[Chunk]:
        for scan in self._scans:
            for columns in scan.section.records(scan.fields, CHUNK_POINTS, checked=self._checked):
                x, y, z = scan.local_points(columns)
                if len(x) and scan.number not in self._stations:
                    self._stations[scan.number] = _station(scan, x, y, z)
                    if scan.fields[0].is_float and scan.fields[0].bits == 32:
                        self.check_single_precision(x, y, z)
                scan.pose.move(x, y, z)
                yield Chunk(x, y, z, self._stations.get(scan.number), scan.number)
        self._checked = True

    def _scan(self, node: libe57.StructureNode, number: int, starts: Sequence[int]) -> _Scan | None:
        """None for one with no points."""
        place, count = Message("clouds.scan", number=number + 1), node["points"].childCount()
        if not count:
            return None
        if not 0 < count <= 8 * self.path.stat().st_size or number >= len(starts):
            raise damaged(self.path, Message("clouds.e57-no-room", promised=count), place)
        leaves = _leaves(libe57.StructureNode(node["points"].prototype()))
        named = ((leaf.pathName().lstrip("/"), _field(leaf, stream)) for stream, leaf in enumerate(leaves))
        numeric = {name: field for name, field in named if field}
        names = next((group for group in (_CARTESIAN, _SPHERICAL) if numeric.keys() >= set(group[:3])), None)
        if names is None:
            raise refusal("clouds.e57-no-coordinates", self.path, place)
        fields, indices = ([numeric[name] for name in group if name in numeric] for group in (names, _INDICES))
        section = Section(self.path, starts[number], count, len(leaves))
        pose = self._pose(node, number)
        return _Scan(number, section, fields, indices, names is _SPHERICAL, _SPHERICAL[0] in numeric, pose)

    def _pose(self, scan: libe57.StructureNode, number: int) -> Pose:
        """Each part is read by its name, since writers differ in their order, and any may be absent."""
        w, x, y, z = quaternion = np.array([_number(scan, f"pose/rotation/{part}") for part in "wxyz"])
        east, north, up = (_number(scan, f"pose/translation/{part}") for part in "xyz")
        if not np.abs([*quaternion, east, north, up]).max() < LARGEST_OFFSET:
            raise damaged(self.path, Message("clouds.e57-pose"), Message("clouds.scan", number=number + 1))
        length = float(np.linalg.norm(quaternion))
        if scan.isDefined("pose/rotation") and abs(length - 1) > _UNIT_QUATERNION:
            self.warn(notice("clouds.pose-not-unit", file=self.name, scan=number + 1, length=length))
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        turn = 2 * (w * cross + cross @ cross) / length**2 if length > 1e-9 else 0.0
        return Pose(np.eye(3) + turn, (east, north, up))


def _section_starts(file: BinaryIO, path: Path) -> list[int]:
    """Checks the header and the XML, and gives the place of each scan's points, which libE57Format keeps to itself."""
    size, header = path.stat().st_size, file.read(48)
    if len(header) < 48:
        raise damaged(path, Message("clouds.ends-in-header"))
    length, xml_start, xml_length, page = struct.unpack_from("<4Q", header, 16)
    if length != size:
        raise damaged(path, Message("clouds.e57-length", promised=length, held=size))
    if page != PAGE or xml_start + xml_length > size:
        raise damaged(path, Message("clouds.e57-header"))
    if xml_length > XML_LIMIT_BYTES:
        raise refusal("clouds.e57-xml-too-large", path, megabytes=XML_LIMIT_BYTES / 1e6)
    starts: list[int] = []

    def visit(names: Sequence[str], attributes: Mapping[str, str]) -> None:
        if len(names) == 4 and (names[1], names[3]) == ("data3D", "points"):
            starts.append(int(attributes.get("fileOffset", 0)))

    check_xml(_logical_bytes(file, xml_start, xml_length), path, visit)
    return starts


def _logical_bytes(file: BinaryIO, start: int, length: int) -> Iterator[bytes]:
    """Bytes without the checksum that ends each page."""
    file.seek(start)
    while length > 0 and (page := file.read(PAGE - file.tell() % PAGE)):
        payload = page[: PAYLOAD - PAGE]
        yield payload[:length]
        length -= len(payload)


def _children(node: libe57.Node) -> list[libe57.Node]:
    return [node[index] for index in range(len(node))]


def _leaves(node: libe57.Node) -> list[libe57.Node]:
    """A record's fields, in the order of their streams."""
    if isinstance(node, libe57.StructureNode | libe57.VectorNode):
        return [leaf for child in _children(node) for leaf in _leaves(child)]
    return [node]


def _field(node: libe57.Node, stream: int) -> Field | None:
    """None for text."""
    if isinstance(node, libe57.FloatNode):
        return Field(stream, 32 if node.precision() == libe57.E57_SINGLE else 64, is_float=True)
    if not isinstance(node, libe57.IntegerNode | libe57.ScaledIntegerNode):
        return None
    scaling = (node.scale(), node.offset()) if isinstance(node, libe57.ScaledIntegerNode) else (1.0, 0.0)
    return Field(stream, (node.maximum() - node.minimum()).bit_length(), False, node.minimum(), *scaling)


def _number(scan: libe57.StructureNode, name: str) -> float:
    if not scan.isDefined(name):
        return 0.0
    node = scan[name]
    return float(node.scaledValue() if isinstance(node, libe57.ScaledIntegerNode) else node.value())


def _station(scan: _Scan, x: Floats, y: Floats, z: Floats) -> Point | None:
    """Judged by the scan's first points."""
    polar = scan.has_ranges and is_near_origin(x, y, z)
    return scan.pose.translation if polar or scan.pose.is_station(x, y, z) or _is_gridded_about_origin(scan) else None


def _is_gridded_about_origin(scan: _Scan) -> bool:
    if not scan.indices or scan.spherical or scan.pose.turns:
        return False
    with closing(scan.section.records([*scan.fields, *scan.indices], CHUNK_POINTS)) as records:
        columns = next(records)
    columns = columns[:, np.isfinite(columns[:3]).all(axis=0) & (columns[3] == 0 if len(scan.fields) > 3 else True)]
    x, y, z = columns[:3]
    return any(is_seen_from_origin(x, y, z, index) for index in columns[len(scan.fields) :])
