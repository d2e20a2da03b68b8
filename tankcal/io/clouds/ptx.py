"""Leica's PTX: for each scan, the grid's size, the scanner's position and axes, a matrix, and a row for every ray."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tankcal.io.clouds.counted import LineCursor
from tankcal.io.clouds.lines import Lines
from tankcal.io.clouds.poses import Pose, is_near_origin, is_seen_from_origin
from tankcal.io.clouds.source import Source, cut_short, finite
from tankcal.model.arrays import Point
from tankcal.model.cloud import Chunk
from tankcal.model.keys.reading import METRES_PER_UNIT, ReadingKeys

RIGID_TOLERANCE = 1e-5  # matrices are written to six decimals

_HEADER_WIDTHS = [1, 1, 3, 3, 3, 3, 4, 4, 4, 4]


def is_ptx(start: str) -> bool:
    rows = [words for line in start[:4000].split("\n") if (words := line.split())][:3]
    return [len(row) for row in rows] == _HEADER_WIDTHS[:3] and all(row[0].isdigit() for row in rows[:2])


class PtxSource(Source):
    format = "PTX"

    def __init__(self, path: Path, keys: ReadingKeys) -> None:
        super().__init__(path)
        self._lines = Lines(path, keys.encoding)
        self._unit = METRES_PER_UNIT[keys.units or "m"]
        self.expected_points = path.stat().st_size // 40

    def blocks(self) -> Iterator[Chunk]:
        cursor, number = LineCursor(self._lines), 0
        while cursor.has_more():
            yield from self._scan_blocks(cursor, number)
            number += 1
        self.scans = number

    def _scan_blocks(self, cursor: LineCursor, number: int) -> Iterator[Chunk]:
        columns, rows, position, pose = self._header(cursor, number)
        station: Point | None = None
        done, judged = 0, False
        for x, y, z in cursor.numbers(columns * rows, (0, 1, 2)):
            returned = (x != 0) | (y != 0) | (z != 0)
            points = finite(x, y, z, returned)
            if len(points[0]) and not judged:
                judged = True
                row = (done + np.flatnonzero(returned & np.isfinite([x, y, z]).all(axis=0))) % rows
                x_m, y_m, z_m = (axis * self._unit for axis in points)
                if pose.is_station(x_m, y_m, z_m) or is_seen_from_origin(x_m, y_m, z_m, row.astype(np.float64)):
                    station = pose.translation
                elif any(position) and position != pose.translation:  # the points were written already moved
                    moved = zip(pose.apply(*points), position, strict=True)
                    station = position if is_near_origin(*((axis - at) * self._unit for axis, at in moved)) else None
            done += len(x)
            yield Chunk(*pose.apply(*points), station, number)

    def _header(self, cursor: LineCursor, number: int) -> tuple[int, int, Point, Pose]:
        place = f"line {cursor.line}"
        lines = [cursor.words() for _ in _HEADER_WIDTHS]
        try:
            columns, rows = int(lines[0][0]), int(lines[1][0])
            east, north, up = map(float, lines[2])
            matrix = np.array([[float(word) for word in line] for line in lines[6:]])
            sound = min(columns, rows) >= 0 and np.abs([east, north, up, *matrix.flat]).max() < 1e12
        except (ValueError, IndexError):
            sound = False
        if not sound or [len(line) for line in lines] != _HEADER_WIDTHS:
            raise cut_short(self.path, f"the ten lines that begin scan {number + 1} are not as PTX has them", place)
        rotation = matrix[:3, :3].T  # points are row vectors, and the translation is the last row
        error = np.abs([*(rotation.T @ rotation - np.eye(3)).flat, *(matrix[:, 3] - [0, 0, 0, 1])]).max()
        if error > RIGID_TOLERANCE or np.linalg.det(rotation) < 0:
            self.warn(
                "matrix-not-rigid",
                "{file}: the matrix of scan {scan} is not a turn and a shift alone, and multiplies volumes by "
                "{factor:.6f}. It was applied as written.",
                scan=number + 1,
                factor=float(np.linalg.det(rotation)),
            )
        return columns, rows, (east, north, up), Pose(rotation, tuple(matrix[3, :3].tolist()))
