"""E57 (ASTM E2807), read through libE57Format's buffers, a block at a time."""

import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from pye57 import libe57

from tankcal.io.clouds.poses import Pose, is_near_origin, is_seen_from_origin
from tankcal.io.clouds.source import Declared, Source, cut_short, finite
from tankcal.io.markup import check_xml
from tankcal.io.text import open_file
from tankcal.model.arrays import Floats, Point
from tankcal.model.cloud import CHUNK_POINTS, Chunk
from tankcal.model.errors import InputError

XML_LIMIT_BYTES = 100_000_000

_CARTESIAN = ("cartesianX", "cartesianY", "cartesianZ", "cartesianInvalidState")
_SPHERICAL = ("sphericalRange", "sphericalAzimuth", "sphericalElevation", "sphericalInvalidState")
_PAGE, _CHECKSUM = 1024, 4


class E57Source(Source):
    format = "E57"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with open_file(path) as file:
            _check_envelope(file, path)
        with self._image() as image:
            root, scans = image.root(), _scans(image)
            self.scans = len(scans)
            self.expected_points = sum(scan["points"].childCount() for scan in scans)
            text = root["coordinateMetadata"].value().strip() if root.isDefined("coordinateMetadata") else ""
        self.declared = Declared(1.0, 1.0, 1.0, _projected_crs(text) if any(map(str.isdigit, text)) else None)

    def blocks(self) -> Iterator[Chunk]:
        with self._image() as image:
            for number, scan in enumerate(_scans(image)):
                if scan["points"].childCount():
                    yield from self._scan_blocks(image, scan, number)

    @contextmanager
    def _image(self) -> Iterator[Any]:
        try:
            with closing(libe57.ImageFile(os.fsencode(self.path), "r")) as image:
                yield image
        except (libe57.E57Exception, UnicodeError, AttributeError, TypeError) as error:  # or a node of the wrong kind
            raise cut_short(self.path, str(error).strip().partition("\n")[0][:100]) from None

    def _scan_blocks(self, image: Any, scan: Any, number: int) -> Iterator[Chunk]:
        prototype = libe57.StructureNode(scan["points"].prototype())
        names = next((each for each in (_CARTESIAN, _SPHERICAL) if all(map(prototype.isDefined, each[:3]))), None)
        if names is None:
            cause = "it has neither Cartesian nor spherical coordinates"
            raise InputError(cause, "export the scan again", self.path, f"scan {number + 1}")
        fields = [name for name in names if prototype.isDefined(name)]
        first = prototype[fields[0]]
        single = isinstance(first, libe57.FloatNode) and first.precision() == libe57.E57_SINGLE
        pose = self._pose(scan, number)
        gridded = not pose.turns and _is_gridded_about_origin(image, scan, prototype, fields, self.path)
        station: Point | None = None
        judged = False
        for columns in _records(image, scan, fields, self.path):
            x, y, z = _local_points(columns, fields)
            if len(x) and not judged:
                judged = True
                polar = prototype.isDefined(_SPHERICAL[0]) and is_near_origin(x, y, z)
                station = pose.translation if gridded or polar or pose.is_station(x, y, z) else None
                if single:
                    self.check_single_precision(x, y, z)
            yield Chunk(*pose.apply(x, y, z), station, number)

    def _pose(self, scan: Any, number: int) -> Pose:
        """Each part is read by its name, since writers differ in their order, and any may be absent."""
        w, x, y, z = quaternion = np.array([_number(scan, f"pose/rotation/{part}") for part in "wxyz"])
        east, north, up = (_number(scan, f"pose/translation/{part}") for part in "xyz")
        if not np.abs([*quaternion, east, north, up]).max() < 1e12:
            raise cut_short(self.path, "its pose is not a number", f"scan {number + 1}")
        length = float(np.linalg.norm(quaternion))
        if scan.isDefined("pose/rotation") and abs(length - 1) > 1e-3:
            template = "{file}: the rotation of scan {scan} has length {length:.4g}, not 1. Check that the scans fit."
            self.warn("pose-not-unit", template, scan=number + 1, length=length)
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        turn = 2 * (w * cross + cross @ cross) / length**2 if length > 1e-9 else 0.0
        return Pose(np.eye(3) + turn, (east, north, up))


def _check_envelope(file: BinaryIO, path: Path) -> None:
    size, header = path.stat().st_size, file.read(48)
    if len(header) < 48:
        raise cut_short(path, "it ends inside its header")
    length, xml_start, xml_length, page = struct.unpack_from("<4Q", header, 16)
    if length != size:
        raise cut_short(path, f"its header promises {length:,} bytes, and it has {size:,}")
    if page != _PAGE or xml_start + xml_length > size:
        raise cut_short(path, "its header does not fit it")
    if xml_length > XML_LIMIT_BYTES:
        cause = f"its XML is larger than the limit of {XML_LIMIT_BYTES / 1e6:g} MB"
        raise InputError(cause, "export the scans to separate files", path)
    check_xml(_logical_bytes(file, xml_start, xml_length), path)


def _logical_bytes(file: BinaryIO, start: int, length: int) -> Iterator[bytes]:
    """Bytes without the checksum that ends each page."""
    file.seek(start)
    while length > 0 and (page := file.read(_PAGE - file.tell() % _PAGE)):
        yield page[:-_CHECKSUM][:length]
        length -= len(page) - _CHECKSUM


def _scans(image: Any) -> list[Any]:
    root = image.root()
    return [root["data3D"][index] for index in range(len(root["data3D"]))] if root.isDefined("data3D") else []


def _projected_crs(text: str) -> Any:
    from tankcal.io.clouds.geokeys import parse_crs

    crs = parse_crs(text)
    return crs if crs and crs.is_projected else None  # lengths are metres whatever it says


def _number(scan: Any, name: str) -> float:
    if not scan.isDefined(name):
        return 0.0
    node = scan[name]
    return float(node.scaledValue() if isinstance(node, libe57.ScaledIntegerNode) else node.value())


def _records(image: Any, scan: Any, fields: Sequence[str], path: Path) -> Iterator[list[Floats]]:
    """The fields of all records, in buffers that the next block overwrites."""
    promised = scan["points"].childCount()
    arrays = [np.empty(max(min(promised, CHUNK_POINTS), 1)) for _ in fields]
    buffers = libe57.VectorSourceDestBuffer()
    for name, array in zip(fields, arrays, strict=True):
        buffers.append(libe57.SourceDestBuffer(image, name, array, len(array), True, True))
    held = 0
    with closing(scan["points"].reader(buffers)) as reader:
        while held < promised and (count := reader.read()):
            held += count
            yield [array[:count] for array in arrays]
    if held != promised:
        raise cut_short(path, f"a scan promises {promised:,} points, and holds {held:,}")


def _local_points(columns: Sequence[Floats], fields: Sequence[str]) -> tuple[Floats, Floats, Floats]:
    valid = columns[3] == 0 if len(fields) > 3 else None
    one, two, three = finite(columns[0], columns[1], columns[2], valid)
    if fields[0] == _CARTESIAN[0]:
        return one, two, three
    level = one * np.cos(three)
    return level * np.cos(two), level * np.sin(two), one * np.sin(three)


def _is_gridded_about_origin(image: Any, scan: Any, prototype: Any, fields: Sequence[str], path: Path) -> bool:
    indices = [name for name in ("rowIndex", "columnIndex") if prototype.isDefined(name)]
    if not indices or fields[0] != _CARTESIAN[0]:
        return False
    with closing(_records(image, scan, [*fields, *indices], path)) as records:  # type: ignore[type-var]
        columns = next(records)
    keep = np.isfinite(columns[:3]).all(axis=0) & (columns[3] == 0 if len(fields) > 3 else True)
    x, y, z = (column[keep] for column in columns[:3])
    return any(is_seen_from_origin(x, y, z, index[keep]) for index in columns[len(fields) :])
