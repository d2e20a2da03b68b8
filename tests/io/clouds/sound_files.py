"""A small sound file for each reader of points, and how it is fuzzed."""

import struct

import numpy as np

from tankcal.drafting.description import describe_file
from tankcal.io.clouds.e57_records import paged, physical
from tests.cloud_writers import (
    MAP,
    as_laszip_1,
    cartesian,
    obj_text,
    pcd_bytes,
    ply_bytes,
    ptx_text,
    rows_text,
    some_points,
    write_e57,
    write_las,
    write_workbook,
)
from tests.io.fuzzing import damaged, fuzz

POINTS = some_points(20)
_POSE = {"translation": {"x": 1, "y": 2, "z": 3}, "rotation": {"w": 0.8, "x": 0, "y": 0, "z": 0.6}}
_GRID = {"rowIndex": np.arange(20), "cartesianInvalidState": np.arange(20) % 7 == 0}
_POLAR = dict(zip(("sphericalRange", "sphericalAzimuth", "sphericalElevation"), np.abs(POINTS.T), strict=True))
_HEIGHTS = 'PROJCS["a",GEOGCS["b",DATUM["c",SPHEROID["d",6378137,298.3]],PRIMEM["e",0],UNIT["degree",0.0174532925]],'
_HEIGHTS += 'PROJECTION["Transverse_Mercator"],UNIT["metre",1],VERTCS["f",VDATUM["g"],UNIT["foot",0.3048]]]'
WRITERS = {
    "las": lambda path: write_las(path, POINTS + MAP, crs="EPSG:32635"),
    "laz": lambda path: write_las(path, POINTS),
    "14.laz": lambda path: write_las(path, POINTS + MAP, version="1.4", point_format=6, crs="EPSG:32635"),
    "e57": lambda path: write_e57(path, [(cartesian(POINTS), {"translation": {"x": 1, "y": 2, "z": 3}})] * 2),
    "grid.e57": lambda path: write_e57(path, [(cartesian(POINTS) | _GRID, None), (_POLAR, _POSE)], single=True),
    "old.laz": lambda path: as_laszip_1(write_las(path, POINTS)),
    "colour.laz": lambda path: write_las(path, POINTS, point_format=3, extra=True),
    "wkt.las": lambda path: write_las(path, POINTS + MAP, wkt=_HEIGHTS),
    "degrees.las": lambda path: write_las(path, POINTS / [1e5, 1e5, 1] + 45, scale=[1e-9, 1e-9, 1e-4], crs="EPSG:4326"),
    "obj": lambda path: path.write_bytes(obj_text(POINTS).encode()),
    "flags.csv": lambda path: path.write_bytes(
        rows_text(POINTS, "{x},{y},{z},2,0", "X,Y,Z,Classification,Withheld").encode()
    ),
    "xlsx": lambda path: write_workbook(path, points=[list("xyz"), *POINTS.tolist()]),
    "ply": lambda path: path.write_bytes(ply_bytes(POINTS, "binary_little_endian")),
    "pcd": lambda path: path.write_bytes(pcd_bytes(POINTS, "binary")),
    "text.ply": lambda path: path.write_bytes(ply_bytes(POINTS, "ascii")),
    "text.pcd": lambda path: path.write_bytes(pcd_bytes(POINTS, "ascii")),
    "ptx": lambda path: path.write_bytes(ptx_text(POINTS).encode()),
    "pts": lambda path: path.write_bytes(rows_text(POINTS, "{x} {y} {z} 17", "20").encode()),
    "csv": lambda path: path.write_bytes(rows_text(POINTS, "т{n};{x};{y};{z}", "Точка;X, м;Y, м;H").encode("cp1251")),
    "txt": lambda path: path.write_bytes(rows_text(POINTS, "{n},{x},{y},{z}").encode("utf-16")),
}


def written(folder, kind):
    WRITERS[kind](path := folder / f"scan.{kind}")
    return path


def fuzzed(folder, kind, seeds):
    return fuzz(_described, written(folder, kind), seeds, _damaged_e57 if kind.endswith("e57") else damaged)


def _described(path):
    found = describe_file(path)
    assert not found.points or np.isfinite([found.min_m, found.max_m, *found.stations_m]).all()


def _damaged_e57(data, seed):
    """Mostly with right lengths and checksums again, since they would otherwise stop nearly all damage."""
    if seed % 4 == 0:
        return damaged(data, seed)
    data = b"".join(data[at : at + 1020] for at in range(0, len(data), 1024))
    start = data.index(b"<?xml")
    points, xml = data[48:start], data[start:][: int.from_bytes(data[32:40], "little")]
    if seed % 4 == 1:
        points = damaged(points, seed)[: len(points)].ljust(len(points))
    else:
        at = seed * 97 % len(xml)  # the harness favours the first bytes
        xml = xml[:at] + damaged(xml[at : at + 400], seed) + xml[at + 400 :]
    size = -(-(start + len(xml)) // 1020) * 1024
    return paged(data[:16] + struct.pack("<4Q", size, physical(start), len(xml), 1024) + points + xml)
