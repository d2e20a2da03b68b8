"""Writers of point clouds, a block at a time."""

import datetime
import struct
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, BinaryIO
from xml.etree.ElementTree import Element, SubElement, tostring

import laspy
import numpy as np
import pyarrow
import pyarrow.csv
import pyproj
from scipy.spatial.transform import Rotation

from tankcal.io.clouds.e57_records import DATA, INDEX, PAGE, PAYLOAD, SECTION, paged, physical
from tankcal.io.clouds.laz import has_threads
from tankcal.model.arrays import Flags, Floats, Ints

_RESOLUTION_M = 0.0001
_E57_NAMESPACE = "http://www.astm.org/COMMIT/E57/2010-e57-v1.0"
_E57_LIST = {"type": "Vector", "allowHeterogeneousChildren": "1"}
_E57_LEAVES = {str: "String", int: "Integer", float: "Float"}
_E57_LEAST = -(2**31)
_E57_HEADER = struct.Struct("<8s2I4Q")  # mark, version, the file's length, the XML's place and length, a page's length
_E57_PACKET = struct.Struct("<BxHH3H")  # its kind, its length less one, and its streams' count and lengths
_E57_INDEX = struct.Struct("<BxHH18xQ")  # its kind, its length less one, its entries, and where record 0 is
_E57_PACKET_POINTS = 5_000  # a packet holds at most 64 KiB
_E57_PAGES_AT_ONCE = 4_000


@dataclass(frozen=True)
class Block:
    """Consecutive rays of a scan, in the instrument's frame."""

    points: Floats  # (rays, 3)
    returned: Flags
    classes: Ints


@dataclass(frozen=True)
class Sweep:
    """One scan: a grid of rays, column after column, and its pose. `blocks` is read once."""

    axes: Floats  # (3, 3): its columns are the instrument's axes in the survey's frame
    station: Floats
    columns: int
    rows: int
    blocks: Iterable[Block]


def _placed(sweeps: Iterable[Sweep]) -> Iterator[tuple[Floats, Ints]]:
    for sweep in sweeps:
        for block in sweep.blocks:
            yield block.points[block.returned] @ sweep.axes.T + sweep.station, block.classes[block.returned]


def write_las(path: Path, sweeps: Sequence[Sweep], *, classes: bool = False, epsg: int | None = None) -> None:
    """LAS 1.2, or LAZ by the file's name, to 0.1 mm. Each point's class goes into `user_data` if asked for."""
    header = las_header("1.2", 0, np.round(sweeps[0].station, -2), "tankcal simulate")
    if epsg:
        header.add_crs(pyproj.CRS.from_epsg(epsg))
    with las_writer(path, header, compressed=path.suffix.lower() == ".laz") as writer:
        for points, labels in _placed(sweeps):
            record = las_records(header, (points - header.offsets).T)
            if classes:
                record["user_data"] = labels
            writer.write_points(record)


def las_writer(path: Path, header: laspy.LasHeader, *, compressed: bool) -> laspy.LasWriter:
    backend = laspy.LazBackend.LazrsParallel if has_threads() else laspy.LazBackend.Lazrs
    return laspy.open(path, mode="w", header=header, do_compress=compressed, laz_backend=backend)


def las_header(version: str, point_format: int, origin: Floats, software: str) -> laspy.LasHeader:
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.scales, header.offsets, header.generating_software = np.full(3, _RESOLUTION_M), origin, software
    header.creation_date = datetime.date(2000, 1, 1)  # the same points give the same bytes on any day
    return header


def las_records(header: laspy.LasHeader, points: Floats) -> laspy.PackedPointRecord:
    """Single returns at points (3, n) from the header's origin."""
    records = laspy.PackedPointRecord.zeros(points.shape[1], header.point_format)
    records["X"], records["Y"], records["Z"] = np.rint(points / _RESOLUTION_M)
    records["return_number"] = records["number_of_returns"] = np.ones(points.shape[1], np.uint8)
    return records


def _write_rows(file: BinaryIO, columns: Iterable[Floats | Ints], separator: str) -> None:
    table = pyarrow.table({str(index): column for index, column in enumerate(columns)})
    pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False, delimiter=separator))


def _rounded(points: Floats) -> Floats:
    return np.round(points.T, 4) + 0.0  # no negative zeros


def write_csv(path: Path, sweeps: Sequence[Sweep], *, numbered: bool = False) -> None:
    """Columns x, y, z in metres, after a running point number if asked for."""
    written = 0
    with path.open("wb") as file:
        file.write(b"point,x,y,z\n" if numbered else b"x,y,z\n")
        for points, _ in _placed(sweeps):
            numbers = [written + 1 + np.arange(len(points))] if numbered else []
            _write_rows(file, [*numbers, *_rounded(points)], ",")
            written += len(points)


def write_ptx(path: Path, sweeps: Sequence[Sweep]) -> None:
    """Leica PTX: every ray of each grid in the instrument's frame, with zeros where nothing came back."""
    with path.open("wb") as file:
        for sweep in sweeps:
            *axes, station = (" ".join(f"{value:.10f}" for value in row) for row in (*sweep.axes.T, sweep.station))
            lines = [sweep.columns, sweep.rows, station, *axes, *(f"{axis} 0" for axis in axes), f"{station} 1"]
            file.write("".join(f"{line}\n" for line in lines).encode("ascii"))
            for block in sweep.blocks:
                points = np.where(block.returned[:, None], block.points, 0.0)
                _write_rows(file, [*_rounded(points), np.full(len(points), 0.5)], " ")


def write_e57(path: Path, sweeps: Sequence[Sweep]) -> None:
    """ASTM E57: one scan for each sweep, in the instrument's frame to 0.1 mm, with its pose."""
    root = Element("e57Root", type="Structure", xmlns=_E57_NAMESPACE)
    about = {"formatName": "ASTM E57 3D Imaging Data File", "guid": _guid("file", sweeps[0])}
    _fill(root, {**about, "versionMajor": 1, "versionMinor": 0})
    scans, _ = (SubElement(root, name, _E57_LIST) for name in ("data3D", "images2D"))
    with tempfile.TemporaryFile(dir=path.parent) as data:  # as yet without the checksums, so that it can be amended
        data.write(bytes(_E57_HEADER.size))
        for number, sweep in enumerate(sweeps, 1):
            scan = SubElement(scans, "vectorChild", type="Structure")
            _fill(scan, {"guid": _guid(f"scan {number}", sweep), "name": f"station {number}", "pose": _e57_pose(sweep)})
            scan.append(_write_e57_points(data, sweep))
        start, length = data.tell(), data.write(tostring(root, "UTF-8", xml_declaration=True))
        size = -(-data.tell() // PAYLOAD) * PAGE
        data.seek(0)
        data.write(_E57_HEADER.pack(b"ASTM-E57", 1, 0, size, physical(start), length, PAGE))
        data.seek(0)
        with path.open("wb") as file:
            while piece := data.read(_E57_PAGES_AT_ONCE * PAYLOAD):
                file.write(paged(piece))


def _guid(name: str, sweep: Sweep) -> str:
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, f'{name} {sweep.station.tolist()} {sweep.axes.tolist()}')}}}"


def _e57_pose(sweep: Sweep) -> dict[str, dict[str, float]]:
    x, y, z, w = Rotation.from_matrix(sweep.axes).as_quat().tolist()
    translation = dict(zip("xyz", map(float, sweep.station), strict=True))
    return {"rotation": {"w": w, "x": x, "y": y, "z": z}, "translation": translation}


def _fill(node: Element, parts: Mapping[str, object]) -> None:
    """A part is a plain value, or a mapping of further parts."""
    for name, part in parts.items():
        if isinstance(part, Mapping):
            _fill(SubElement(node, name, type="Structure"), part)
        else:
            SubElement(node, name, type=_E57_LEAVES[type(part)]).text = str(part)


def _write_e57_points(data: IO[bytes], sweep: Sweep) -> Element:
    """Writes a section: its header, packets with a stream of 32-bit integers for each axis, and an index."""
    start, count = data.tell(), 0
    first = physical(start + data.write(bytes(SECTION.size)))
    for block in sweep.blocks:
        whole = (np.rint(block.points[block.returned] / _RESOLUTION_M) - _E57_LEAST).astype("<u4")
        count += len(whole)
        for at in range(0, len(whole), _E57_PACKET_POINTS):
            streams = whole[at : at + _E57_PACKET_POINTS].T.tobytes()
            data.write(_E57_PACKET.pack(DATA, _E57_PACKET.size + len(streams) - 1, 3, *[len(streams) // 3] * 3))
            data.write(streams)
    index = physical(data.tell())
    data.write(_E57_INDEX.pack(INDEX, _E57_INDEX.size - 1, 1, first))
    length = data.tell() - start
    data.seek(start)
    data.write(SECTION.pack(1, length, first, index))
    data.seek(start + length)
    points = Element("points", type="CompressedVector", fileOffset=str(physical(start)), recordCount=str(count))
    prototype = SubElement(points, "prototype", type="Structure")
    limits = {"minimum": str(_E57_LEAST), "maximum": str(-_E57_LEAST - 1), "scale": str(_RESOLUTION_M)}
    for axis in "XYZ":
        SubElement(prototype, f"cartesian{axis}", limits, type="ScaledInteger")
    SubElement(points, "codecs", _E57_LIST)
    return points
