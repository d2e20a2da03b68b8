"""A scan's pose, and whether it tells where the instrument stood."""

from dataclasses import dataclass

import numpy as np

from tankcal.kernels.records import pose_in_place
from tankcal.model.arrays import Floats, Point

STATION_RANGE_M = 150.0  # a station has half its points nearer than this
_GRID_TOLERANCE = np.radians(0.2)  # nine points in ten lie this near their row's elevation
_GRID_SPAN = np.radians(10.0)  # over less, elevation looks even from anywhere


@dataclass(frozen=True)
class Pose:
    """Takes a scan's own coordinates p to the file's: rotation · p + translation."""

    rotation: Floats
    translation: Point

    @property
    def turns(self) -> bool:
        return not np.array_equal(self.rotation, np.eye(3))

    def move(self, x: Floats, y: Floats, z: Floats) -> None:
        pose_in_place(x, y, z, self.rotation, np.array(self.translation))

    def is_station(self, x: Floats, y: Floats, z: Floats) -> bool:
        """Whether this is an instrument's pose, judged by points in the scan's own coordinates.

        No pose at all is not, nor is a shift by round hundreds or to a place far from the points: those are offsets
        that keep a merged cloud's numbers small.
        """
        if not self.turns and self.translation[0] % 100 == 0 and self.translation[1] % 100 == 0:
            return False
        return is_near_origin(x, y, z)


def is_near_origin(x: Floats, y: Floats, z: Floats) -> bool:
    return len(x) > 0 and bool(np.median(np.hypot(np.hypot(x[::7], y[::7]), z[::7])) < STATION_RANGE_M)


def is_seen_from_origin(x: Floats, y: Floats, z: Floats, index: Floats) -> bool:
    """Whether elevation about the origin goes evenly with the grid's row, as it does only from the instrument."""
    if len(x) < 50 or np.ptp(index) == 0:
        return False
    elevation = np.arctan2(z, np.hypot(x, y))
    line = np.polynomial.Polynomial.fit(index, elevation, 1)(index)
    return bool(np.ptp(line) > _GRID_SPAN and np.percentile(np.abs(elevation - line), 90) < _GRID_TOLERANCE)
