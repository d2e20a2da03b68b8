"""Writers of point clouds, a block at a time."""

import datetime
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import laspy
import numpy as np
import pyarrow
import pyarrow.csv
import pyproj
from pye57 import libe57
from scipy.spatial.transform import Rotation

from tankcal.model.arrays import Flags, Floats, Ints

_RESOLUTION_M = 0.0001
_E57_BUFFER_POINTS = 100_000
_E57_REACH = 2**24 - 1  # steps of the resolution to either side: 1.7 km, beyond any instrument
_E57_LEAVES = {str: libe57.StringNode, int: libe57.IntegerNode, float: libe57.FloatNode}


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
    with laspy.open(path, mode="w", header=header) as writer:
        for points, labels in _placed(sweeps):
            record = las_records(header, (points - header.offsets).T)
            if classes:
                record["user_data"] = labels
            writer.write_points(record)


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
    image = libe57.ImageFile(str(path), "w")
    try:
        image.extensionsAdd("", libe57.E57_V1_0_URI)
        scans = libe57.VectorNode(image, True)
        about = {"formatName": "ASTM E57 3D Imaging Data File", "guid": _guid("file", sweeps[0])}
        lists = {"data3D": scans, "images2D": libe57.VectorNode(image, True)}
        _filled(image, image.root(), {**about, "versionMajor": 1, "versionMinor": 0, **lists})
        for number, sweep in enumerate(sweeps, 1):
            parts = {"guid": _guid(f"scan {number}", sweep), "name": f"station {number}", "pose": _e57_pose(sweep)}
            scans.append(scan := _filled(image, libe57.StructureNode(image), parts))
            _write_e57_points(image, scan, sweep)
    except BaseException:
        image.cancel()
        raise
    image.close()


def _guid(name: str, sweep: Sweep) -> str:
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, f'{name} {sweep.station.tolist()} {sweep.axes.tolist()}')}}}"


def _e57_pose(sweep: Sweep) -> dict[str, dict[str, float]]:
    x, y, z, w = Rotation.from_matrix(sweep.axes).as_quat().tolist()
    translation = dict(zip("xyz", map(float, sweep.station), strict=True))
    return {"rotation": {"w": w, "x": x, "y": y, "z": z}, "translation": translation}


def _filled(image: libe57.ImageFile, node: libe57.StructureNode, parts: Mapping[str, object]) -> libe57.StructureNode:
    """A part is a node, a plain value, or a mapping of further parts."""
    for name, part in parts.items():
        if isinstance(part, Mapping):
            part = _filled(image, libe57.StructureNode(image), part)
        node.set(name, _E57_LEAVES[type(part)](image, part) if type(part) in _E57_LEAVES else part)
    return node


def _write_e57_points(image: libe57.ImageFile, scan: libe57.StructureNode, sweep: Sweep) -> None:
    prototype, buffers = libe57.StructureNode(image), libe57.VectorSourceDestBuffer()
    staged = np.zeros((3, _E57_BUFFER_POINTS))
    for name, column in zip(("cartesianX", "cartesianY", "cartesianZ"), staged, strict=True):
        prototype.set(name, libe57.ScaledIntegerNode(image, 0, -_E57_REACH, _E57_REACH, _RESOLUTION_M, 0.0))
        buffers.append(libe57.SourceDestBuffer(image, name, column, _E57_BUFFER_POINTS, True, True))
    records = libe57.CompressedVectorNode(image, prototype, libe57.VectorNode(image, True))
    scan.set("points", records)
    with closing(records.writer(buffers)) as writer:
        for block in sweep.blocks:
            points = block.points[block.returned]
            for start in range(0, len(points), _E57_BUFFER_POINTS):
                part = points[start : start + _E57_BUFFER_POINTS]
                staged[:, : len(part)] = part.T
                writer.write(len(part))
