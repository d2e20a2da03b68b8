"""All poses and all targets by one least-squares adjustment."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from tankcal.model.arrays import Floats, Ints
from tankcal.pipeline.surveying.network.misfit import Misfit
from tankcal.pipeline.surveying.registration.poses import TILTS, UP, Body, Errors, Poses, displacements
from tankcal.pipeline.surveying.registration.ties import Reading

_MOST_ITERATIONS = 20
_CONVERGED_M = 1e-8
_HOLD = 1e-2  # the weight of every unknown's start, per m² or rad²: what the targets leave open stays finite
_LEAST_REDUNDANCY = 1e-3  # an error of which less than this share shows in the residuals cannot be tested


class Solution:
    """Gauss-Newton from rough poses.

    Unknowns are six motions for each body, then three for each target. Rows are divided by their deviations.
    """

    def __init__(self, bodies: Sequence[Body], readings: Sequence[Reading], poses: Poses) -> None:
        self.bodies, self.readings = bodies, readings
        self.views = Counter(reading.key for reading in readings)  # how many readings each target has
        self.shared = Counter(each.body for each in readings if self.views[each.key] > 1)  # and each body, of those
        self.keys, self.owners = list(self.views), np.array([reading.body for reading in readings])
        self.sd, self.targets = np.array([reading.sd for reading in readings]), np.zeros((len(self.keys), 3))
        self.free = free = np.concatenate([*(body.free for body in bodies), np.ones(self.targets.size, np.bool_)])
        numbers = {key: number for number, key in enumerate(self.keys)}
        target, size = np.array([numbers[reading.key] for reading in readings]), 6 * len(bodies)
        # Each reading has a block of nine columns: its body's six, then its target's three.
        self._columns = np.hstack([6 * self.owners[:, None] + np.arange(6), size + 3 * target[:, None] + np.arange(3)])
        places = np.repeat(self._columns, 3, axis=0).ravel(), 9 * np.arange(self.sd.size + 1)
        self.targets[target] = marks(poses, readings)
        for _ in range(_MOST_ITERATIONS):
            self.arms = np.array([poses.turns[each.body] @ (each.point - poses.pivots[each.body]) for each in readings])
            by_pose = displacements(self.arms)
            self._blocks = np.dstack([by_pose, -by_pose[:, :, :3]]) / self.sd[:, :, None]
            self.design = sparse.csr_array((self._blocks.ravel(), *places), shape=(self.sd.size, free.size))
            normal = (self.design.T @ self.design).toarray()[np.ix_(free, free)] + _HOLD * np.eye(free.sum())
            step, misses = np.zeros(free.size), (self.targets[target] - marks(poses, readings)) / self.sd
            step[free] = np.linalg.solve(normal, (self.design.T @ misses.ravel())[free])
            poses = poses.moved(step[:size].reshape(-1, 6))
            self.targets += step[size:].reshape(-1, 3)
            if np.abs(step).max() < _CONVERGED_M:
                break
        self.poses, self.cofactors = poses, np.zeros((free.size, free.size))  # zero for what is held
        self.cofactors[np.ix_(free, free)] = np.linalg.inv(normal)
        self.residuals = marks(poses, readings) - self.targets[target]  # where the body puts it, less where it is
        self.misfit = Misfit(float(((self.residuals / self.sd) ** 2).sum()), self.sd.size - int(free.sum()))

    def response(self, shifts: Floats) -> Floats:
        """How the unknowns move when the readings are shifted by (k, readings, 3), in the survey's frame."""
        return -(self.cofactors @ (self.design.T @ (shifts / self.sd).reshape(len(shifts), self.sd.size).T)).T

    def explained_by(self, rows: Ints, shifts: Floats) -> tuple[Misfit, float]:
        """Tests whether these readings are wrong by some mixture of the patterns `shifts` (rows, 3, patterns).

        Gives the part of the misfit that this explains, and the size of the mixture.
        """
        patterns = (shifts / self.sd[rows, :, None]).reshape(3 * len(rows), -1)
        sizes = np.maximum(np.linalg.norm(patterns, axis=0), 1e-12)
        patterns = patterns / sizes
        columns, places = np.unique(self._columns[rows], return_inverse=True)
        blocks = self._blocks[rows].transpose(0, 2, 1) @ patterns.reshape(len(rows), 3, -1)
        absorbed = np.zeros((columns.size, sizes.size))
        np.add.at(absorbed, places.ravel(), blocks.reshape(-1, sizes.size))
        left = patterns.T @ patterns - absorbed.T @ self.cofactors[np.ix_(columns, columns)] @ absorbed
        values, vectors = np.linalg.eigh(left)
        values, vectors = values[values > _LEAST_REDUNDANCY], vectors[:, values > _LEAST_REDUNDANCY]
        shown = vectors.T @ (patterns.T @ (self.residuals[rows] / self.sd[rows]).ravel())
        mixture = vectors @ (shown / values) / sizes
        return Misfit(float((shown**2 / values).sum()), len(values)), float(np.linalg.norm(mixture))

    def errors(self, levelling_sd: float, network_rows: int) -> Errors:
        """The covariance is scaled up by the variance factor, never down."""
        random = np.zeros((self.free.sum(), self.free.size))
        random[:, self.free] = np.linalg.cholesky(self.cofactors[np.ix_(self.free, self.free)]).T
        random *= np.sqrt(self.misfit.scale)
        still = np.zeros((network_rows, 3))
        network = np.stack([still if each.network is None else each.network for each in self.readings], axis=1)
        constant, scale = (
            np.array([[self.poses.turns[each.body] @ getattr(each, name) for each in self.readings]])
            for name in ("per_constant", "per_scale")
        )
        registration = np.vstack([random, levelling_sd * self._under_tilts()])
        return Errors(registration, *map(self.response, (network, constant, scale)))

    def _under_tilts(self) -> Floats:
        """A scan that is held level is as wrong as its compensator, and pulls the others after its targets."""
        motions = [np.zeros((0, self.free.size))]
        for number, body in enumerate(self.bodies):
            if body.levelled and body.own_frame:
                rows = np.flatnonzero(self.owners == number)
                shifts = np.zeros((2, *self.sd.shape))
                shifts[:, rows] = displacements(self.arms[rows])[:, :, TILTS].transpose(2, 0, 1)
                motions.append(self.response(shifts))
                motions[-1][:, 6 * number :][:, TILTS] += np.eye(2)
        return np.vstack(motions)


def marks(poses: Poses, readings: Sequence[Reading]) -> Floats:
    """(readings, 3): where each reading puts the point that has its name."""
    return np.array([poses.carry(each.body, each.point) - each.lift * UP for each in readings])
