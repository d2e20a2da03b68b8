"""Writers of a labelled cloud (LAZ) and of a mesh (PLY), as CloudCompare reads them."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import laspy
import numpy as np
from numpy.typing import NDArray

from tankcal.io.clouds.writers import las_header, las_records, las_writer
from tankcal.model.arrays import Ints, Point
from tankcal.model.measurement import LabelledPoints, Sheet
from tankcal.model.polyhedron import Polyhedron

_FIRST_CLASS = 64  # LAS keeps the classes under this for its own meanings
_REACH_M = 200_000.0  # what 32 bits hold at 0.1 mm


def write_labelled(path: Path, origin: Point, batches: Iterable[LabelledPoints]) -> None:
    header = las_header("1.4", 6, np.array(origin), "tankcal")
    header.add_extra_dim(laspy.ExtraBytesParams("deviation_mm", "f4"))
    with las_writer(path, header, compressed=True) as writer:
        for points, labels, deviation in batches:
            record = las_records(header, np.clip(points, -_REACH_M, _REACH_M))
            record["classification"], record["deviation_mm"] = _FIRST_CLASS + labels, 1000 * deviation
            writer.write_points(record)


def write_mesh(path: Path, origin: Point, sheets: Sequence[Sheet]) -> None:
    fields = [("x", "<f8"), ("y", "<f8"), ("z", "<f8"), ("scalar_deviation_mm", "<f4"), ("scalar_filled", "<f4")]
    columns = [
        np.column_stack([at.reshape(-1, 3) + origin, 1000 * off.ravel(), filled.ravel()])
        for at, off, filled, _ in sheets
    ]
    vertices = np.rec.fromarrays(list(np.vstack(columns).T), dtype=fields)
    firsts = np.cumsum([0, *map(len, columns)])
    corners = np.vstack([first + triangles_of(sheet) for first, sheet in zip(firsts, sheets, strict=False)])
    _write_ply(path, vertices, corners)


def write_polyhedron(path: Path, origin: Point, solid: Polyhedron) -> None:
    places = np.rec.fromarrays(list((solid.vertices + origin).T), dtype=[(axis, "<f8") for axis in "xyz"])
    _write_ply(path, places, solid.triangles)


def _write_ply(path: Path, vertices: NDArray[np.void], corners: Ints) -> None:
    fields = [(field[0], field[1]) for field in vertices.dtype.descr]
    faces = np.empty(len(corners), [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, corners
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(vertices)}",
        *(f"property {'double' if kind == '<f8' else 'float'} {name}" for name, kind in fields),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    path.write_bytes("\n".join(header).encode("ascii") + vertices.tobytes() + faces.tobytes())


def triangles_of(sheet: Sheet) -> Ints:
    if sheet.triangles is not None:
        return sheet.triangles
    own = np.arange(sheet.deviation.size).reshape(sheet.deviation.shape)
    beside = np.roll(own, -1, axis=0)
    a, b, c, d = (corner.ravel() for corner in (own[:, :-1], beside[:, :-1], beside[:, 1:], own[:, 1:]))
    return np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])])
