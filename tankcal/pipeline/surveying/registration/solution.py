"""All poses and all targets by one least-squares adjustment."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.pipeline.surveying.registration.poses import TILTS, UP, Body, Errors, Poses, displacements
from tankcal.pipeline.surveying.registration.ties import Reading

_MOST_ITERATIONS = 20
_CONVERGED_M = 1e-8
_HOLD = 1e-2  # the weight of every unknown's start, per m² or rad²: what the targets leave open stays finite
_LEAST_REDUNDANCY = 1e-3


@dataclass(frozen=True)
class Solution:
    """Unknowns are six motions for each body, then three for each target. Rows are divided by their deviations."""

    bodies: Sequence[Body]
    readings: Sequence[Reading]
    keys: Sequence[str]
    poses: Poses
    targets: Floats  # (keys, 3)
    residuals: Floats  # (readings, 3): where the body puts the target, less where it is
    design: sparse.csr_array  # every row stores nine values: its body's six, then its target's three
    free: Flags
    cofactors: Floats  # zero for what is held

    @cached_property
    def sd(self) -> Floats:
        return np.array([reading.sd for reading in self.readings])

    @cached_property
    def owners(self) -> Ints:
        return np.array([reading.body for reading in self.readings])

    @cached_property
    def views(self) -> Counter[str]:
        """How many readings each target has."""
        return Counter(reading.key for reading in self.readings)

    @property
    def squares(self) -> float:
        return float(((self.residuals / self.sd) ** 2).sum())

    @property
    def redundancy(self) -> int:
        return self.residuals.size - int(self.free.sum())

    @property
    def variance_factor(self) -> float | None:
        return self.squares / self.redundancy if self.redundancy > 0 else None

    def response(self, shifts: Floats) -> Floats:
        """How the unknowns move when the readings are shifted by (k, readings, 3), in the survey's frame."""
        return -(self.cofactors @ (self.design.T @ (shifts / self.sd).reshape(len(shifts), self.sd.size).T)).T

    def explained_by(self, rows: Ints, shifts: Floats) -> tuple[float, int, Floats]:
        """Tests whether these readings are wrong by some mixture of the patterns `shifts` (rows, 3, patterns).

        Gives the part of `squares` that this explains, its degrees of freedom, and the size of each pattern.
        """
        patterns = (shifts / self.sd[rows, :, None]).reshape(3 * len(rows), -1)
        sizes = np.maximum(np.linalg.norm(patterns, axis=0), 1e-12)
        patterns = patterns / sizes
        columns, places = np.unique(self.design.indices.reshape(-1, 3, 9)[rows, 0], return_inverse=True)
        blocks = self.design.data.reshape(-1, 3, 9)[rows].transpose(0, 2, 1) @ patterns.reshape(len(rows), 3, -1)
        absorbed = np.zeros((columns.size, sizes.size))
        np.add.at(absorbed, places.ravel(), blocks.reshape(-1, sizes.size))
        left = patterns.T @ patterns - absorbed.T @ self.cofactors[np.ix_(columns, columns)] @ absorbed
        values, vectors = np.linalg.eigh(left)
        values, vectors = values[values > _LEAST_REDUNDANCY], vectors[:, values > _LEAST_REDUNDANCY]
        shown = vectors.T @ (patterns.T @ (self.residuals[rows] / self.sd[rows]).ravel())
        return float((shown**2 / values).sum()), len(values), vectors @ (shown / values) / sizes

    def errors(self, levelling_sd: float, network_rows: int) -> Errors:
        """The covariance is scaled up by the variance factor, never down."""
        random = np.zeros((self.free.sum(), self.free.size))
        random[:, self.free] = np.linalg.cholesky(self.cofactors[np.ix_(self.free, self.free)]).T
        random *= np.sqrt(max(self.variance_factor or 1.0, 1.0))
        still = np.zeros((network_rows, 3))
        network = np.stack([still if each.network is None else each.network for each in self.readings], axis=1)
        constant, scale = (
            np.array([[self.poses.turns[each.body] @ getattr(each, name) for each in self.readings]])
            for name in ("per_constant", "per_scale")
        )
        registration = np.vstack([random, levelling_sd * self._under_tilts()])
        return Errors(registration, *map(self.response, (network, constant, scale)))

    def arms(self, rows: Ints) -> Floats:
        return _arms(self.poses, [self.readings[row] for row in rows])

    def _under_tilts(self) -> Floats:
        """A scan that is held level is as wrong as its compensator, and pulls the others after its targets."""
        found = [np.zeros((0, self.free.size))]
        for number, body in enumerate(self.bodies):
            if body.levelled and body.own_frame:
                rows = np.flatnonzero(self.owners == number)
                shifts = np.zeros((2, *self.sd.shape))
                shifts[:, rows] = displacements(self.arms(rows))[:, :, TILTS].transpose(2, 0, 1)
                found.append(self.response(shifts))
                found[-1][:, 6 * number :][:, TILTS] += np.eye(2)
        return np.vstack(found)


def marks(poses: Poses, readings: Sequence[Reading]) -> Floats:
    """(readings, 3): where each reading puts the point that has its name."""
    return np.array([poses.carry(each.body, each.point) - each.lift * UP for each in readings])


def solve(bodies: Sequence[Body], readings: Sequence[Reading], poses: Poses) -> Solution:
    """Gauss-Newton from rough poses."""
    numbers = {key: number for number, key in enumerate(dict.fromkeys(each.key for each in readings))}
    target = np.array([numbers[each.key] for each in readings])
    free = np.concatenate([*(body.free for body in bodies), np.ones(3 * len(numbers), np.bool_)])
    sd, targets = np.array([each.sd for each in readings]), np.zeros((len(numbers), 3))
    targets[target] = marks(poses, readings)
    for _ in range(_MOST_ITERATIONS):
        design = _design(poses, readings, target, sd, free.size)
        normal = (design.T @ design).toarray()[np.ix_(free, free)] + _HOLD * np.eye(free.sum())
        step = np.zeros(free.size)
        step[free] = np.linalg.solve(
            normal, (design.T @ ((targets[target] - marks(poses, readings)) / sd).ravel())[free]
        )
        poses = poses.moved(step[: 6 * len(bodies)].reshape(-1, 6))
        targets = targets + step[6 * len(bodies) :].reshape(-1, 3)
        if np.abs(step).max() < _CONVERGED_M:
            break
    cofactors = np.zeros((free.size, free.size))
    cofactors[np.ix_(free, free)] = np.linalg.inv(normal)
    residuals = marks(poses, readings) - targets[target]
    return Solution(bodies, readings, list(numbers), poses, targets, residuals, design, free, cofactors)


def _arms(poses: Poses, readings: Sequence[Reading]) -> Floats:
    return np.reshape([poses.turns[each.body] @ (each.point - poses.pivots[each.body]) for each in readings], (-1, 3))


def _design(poses: Poses, readings: Sequence[Reading], target: Ints, sd: Floats, size: int) -> sparse.csr_array:
    by_pose = displacements(_arms(poses, readings))
    values = np.concatenate([by_pose, -by_pose[:, :, :3]], axis=2) / sd[:, :, None]
    owners = np.array([each.body for each in readings])
    columns = np.hstack([6 * owners[:, None] + np.arange(6), 6 * len(poses.turns) + 3 * target[:, None] + np.arange(3)])
    starts = 9 * np.arange(sd.size + 1)
    return sparse.csr_array((values.ravel(), np.repeat(columns, 3, axis=0).ravel(), starts), shape=(sd.size, size))
