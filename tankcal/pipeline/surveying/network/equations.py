"""The observation equations of a network, linearised all at once."""

import math
from collections.abc import Mapping, Sequence
from typing import get_args

import numpy as np
from scipy import sparse

from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.network import ANGULAR, IN_HEIGHT, IN_PLAN, Kind, Observation

_CODES = {kind: code for code, kind in enumerate(get_args(Kind))}
_SHORTEST_M = 1e-9


class Equations:
    """Observations as arrays. The parameters are x, y and z of each point in turn, then each circle's orientation."""

    def __init__(self, observations: Sequence[Observation], index: Mapping[str, int]) -> None:
        self.point_count = len(index)
        self.kind = np.array([_CODES[each.kind] for each in observations], dtype=np.int64)
        self.start = np.array([index.get(each.start, -1) for each in observations], dtype=np.int64)
        self.end = np.array([index[each.end] for each in observations], dtype=np.int64)
        self.back = np.array([index.get(each.back, -1) for each in observations], dtype=np.int64)
        self.circle = np.array([each.circle for each in observations], dtype=np.int64)
        self.value = np.array([each.value for each in observations], dtype=np.float64)
        self.sd = np.array([each.sd for each in observations], dtype=np.float64)
        self.lift = np.array([each.lift for each in observations], dtype=np.float64)
        self.between_marks = False  # whether derivatives leave out the heights of instrument and target
        self.size = 3 * self.point_count + int(self.circle.max(initial=-1)) + 1

    def of(self, *kinds: Kind) -> Flags:
        return np.array([kind in kinds for kind in _CODES])[self.kind]

    def needing(self, plan: Flags, height: Flags) -> Flags:
        """The observations that depend on the plan position, or on the height, of the points so flagged."""
        ends = np.stack([self.start, self.end, self.back])
        in_plan, in_height = (np.append(flags, False)[ends].any(axis=0) for flags in (plan, height))
        return (in_plan & self.of(*IN_PLAN)) | (in_height & self.of(*IN_HEIGHT))

    def observed(self, rows: Flags) -> Flags:
        """The parameters that these observations depend on."""
        points = np.zeros((self.point_count + 1, 3), dtype=np.bool_)
        for ends in (self.start, self.end, self.back):
            points[ends[rows & self.of(*IN_PLAN)], :2] = True
            points[ends[rows & self.of(*IN_HEIGHT)], 2] = True
        circles = np.isin(np.arange(self.size - 3 * self.point_count), self.circle[rows])
        return np.append(points[:-1], circles)

    def oriented(self, coordinates: Floats, rows: Flags) -> Floats:
        """All parameters: these coordinates, and the orientations that suit them."""
        parameters = np.append(coordinates, np.zeros(self.size - coordinates.size))
        residuals, _ = self.linearised(parameters)
        rows = rows & self.of("direction")
        turns = np.zeros(self.size - coordinates.size, dtype=np.complex128)
        np.add.at(turns, self.circle[rows], np.exp(1j * residuals[rows]))
        return np.append(coordinates, np.angle(turns))

    def linearised(self, parameters: Floats) -> tuple[Floats, sparse.csr_array]:
        """Computed less observed values, and their derivatives by the parameters."""
        points = np.vstack([parameters[: 3 * self.point_count].reshape(-1, 3), np.zeros(3)])
        ray = points[self.end] - points[self.start]
        computed, by_end = self._along(ray + np.outer(self.lift, (0, 0, 1)))
        by_end = self._along(ray)[1] if self.between_marks else by_end

        angles = np.flatnonzero(self.of("angle"))
        backward, by_back = _azimuth(points[self.back[angles]] - points[self.start[angles]])
        computed[angles] -= backward
        by_start = -by_end
        by_start[angles] += by_back

        turned = np.flatnonzero(self.circle >= 0)
        circles = 3 * self.point_count + self.circle[turned]
        by_circle = np.where(self.of("direction")[turned], -1.0, 1.0)
        computed[turned] += by_circle * parameters[circles]

        every, started = np.arange(len(ray)), np.flatnonzero(self.start >= 0)
        entries = [
            (by_circle, turned, circles),
            _entries(every, self.end, by_end),
            _entries(started, self.start[started], by_start[started]),
            _entries(angles, self.back[angles], -by_back),
        ]
        values, rows, columns = (np.concatenate(part) for part in zip(*entries, strict=True))
        residuals = computed - self.value
        residuals = np.where(self.of(*ANGULAR), (residuals + math.pi) % math.tau - math.pi, residuals)
        return residuals, sparse.csr_array((values, (rows, columns)), shape=(len(ray), self.size))

    def unit_rows(self, parameters: Floats, rows: Flags) -> sparse.csr_array:
        """The design matrix with every observation in metres at its target, so that weights cannot hide its rank."""
        design = self.linearised(parameters)[1][rows]
        by_points = design[:, : 3 * self.point_count]
        size = np.sqrt(np.asarray(by_points.multiply(by_points).sum(axis=1)).ravel())
        return sparse.diags_array(1 / np.where(size > 0, size, 1e-2), format="csr") @ design

    def _along(self, ray: Floats) -> tuple[Floats, Floats]:
        """What each observation would read along its ray, and the gradient of that."""
        computed, gradient = np.zeros(len(ray)), np.zeros_like(ray)
        for rows, reading in (
            (self.of("direction", "angle", "azimuth"), _azimuth),
            (self.of("zenith"), _zenith),
            (self.of("slope"), _length),
            (self.of("distance"), _plan_length),
        ):
            computed[rows], gradient[rows] = reading(ray[rows])
        for axis, rows in enumerate((self.of("x", "dx"), self.of("y", "dy"), self.of("z", "dz"))):
            computed[rows], gradient[rows, axis] = ray[rows, axis], 1.0
        return computed, gradient


def _entries(rows: Ints, points: Ints, gradient: Floats) -> tuple[Floats, Ints, Ints]:
    return gradient.ravel(), np.repeat(rows, 3), (3 * points[:, None] + np.arange(3)).ravel()


def _length(ray: Floats) -> tuple[Floats, Floats]:
    length = np.maximum(np.linalg.norm(ray, axis=1), _SHORTEST_M)
    return length, ray / length[:, None]


def _plan_length(ray: Floats) -> tuple[Floats, Floats]:
    return _length(ray * [1.0, 1.0, 0.0])


def _azimuth(ray: Floats) -> tuple[Floats, Floats]:
    length, unit = _plan_length(ray)
    return np.arctan2(ray[:, 0], ray[:, 1]), unit[:, [1, 0, 2]] * [1.0, -1.0, 0.0] / length[:, None]


def _zenith(ray: Floats) -> tuple[Floats, Floats]:
    length, unit = _plan_length(ray)
    gradient = unit * ray[:, 2:]
    gradient[:, 2] = -length
    return np.arctan2(length, ray[:, 2]), gradient / (length**2 + ray[:, 2] ** 2)[:, None]
