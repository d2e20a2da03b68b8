"""Leica's PTX: for each scan, the grid's size, the scanner's position and axes, a matrix, and a row for every ray."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tankcal.io.clouds.lines import LineCursor, Lines
from tankcal.io.clouds.poses import Pose, is_near_origin, is_seen_from_origin
from tankcal.io.clouds.source import LARGEST_OFFSET, Source, damaged
from tankcal.io.clouds.tally import Reason, Tally
from tankcal.model.arrays import Floats, Point
from tankcal.model.cloud import Chunk
from tankcal.model.findings import notice
from tankcal.model.keys.reading import METRES_PER_UNIT, ReadingKeys
from tankcal.model.messages import Message, at_line

RIGID_TOLERANCE = 1e-5  # matrices are written to six decimals

_ROW_BYTES = 40  # roughly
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
        self.expected_points = path.stat().st_size // _ROW_BYTES

    def blocks(self, tally: Tally) -> Iterator[Chunk]:
        cursor, number = LineCursor(self._lines), 0
        while cursor.has_more():
            yield from self._scan_blocks(cursor, number, tally)
            number += 1
        self.scans = number

    def _scan_blocks(self, cursor: LineCursor, number: int, tally: Tally) -> Iterator[Chunk]:
        columns, rows, position, pose = self._header(cursor, number)
        station: Point | None = None
        done, judged = 0, False
        for x, y, z in cursor.numbers(columns * rows, (0, 1, 2)):
            returned = (x != 0) | (y != 0) | (z != 0)
            points = tally.usable(x, y, z, {Reason.INVALID: ~returned}, scan=number)
            if len(points[0]) and not judged:
                row = (done + np.flatnonzero(returned & np.isfinite([x, y, z]).all(axis=0))) % rows
                station, judged = self._station(np.array(points), row.astype(np.float64), position, pose), True
            done += len(x)
            pose.move(*points)
            yield Chunk(*points, station, number)

    def _station(self, points: Floats, row: Floats, position: Point, pose: Pose) -> Point | None:
        """Judged by the scan's first points (3, n), and their rows in its grid."""
        x, y, z = points * self._unit
        if pose.is_station(x, y, z) or is_seen_from_origin(x, y, z, row):
            return pose.translation
        if not any(position) or position == pose.translation:
            return None
        pose.move(*points)  # they may have been written already moved, with the station in the header alone
        return position if is_near_origin(*(points - np.array(position)[:, None]) * self._unit) else None

    def _header(self, cursor: LineCursor, number: int) -> tuple[int, int, Point, Pose]:
        place = at_line(cursor.line)
        lines = [cursor.words() for _ in _HEADER_WIDTHS]
        try:
            columns, rows = int(lines[0][0]), int(lines[1][0])
            east, north, up = map(float, lines[2])
            matrix = np.array([[float(word) for word in line] for line in lines[6:]])
            sound = min(columns, rows) >= 0 and np.abs([east, north, up, *matrix.flat]).max() < LARGEST_OFFSET
        except (ValueError, IndexError):
            sound = False
        if not sound or [len(line) for line in lines] != _HEADER_WIDTHS:
            raise damaged(self.path, Message("clouds.ptx-header", scan=number + 1), place)
        rotation = matrix[:3, :3].T.copy()  # points are row vectors, and the translation is the last row
        error = np.abs([*(rotation.T @ rotation - np.eye(3)).flat, *(matrix[:, 3] - [0, 0, 0, 1])]).max()
        factor = np.linalg.det(rotation)
        if error > RIGID_TOLERANCE or factor < 0:
            self.warn(
                notice("clouds.matrix-not-rigid", file=self.name, scan=number + 1, factor=factor).in_doubt(
                    "file", float(factor) - 1
                )
            )
        return columns, rows, (east, north, up), Pose(rotation, tuple(matrix[3, :3].tolist()))
