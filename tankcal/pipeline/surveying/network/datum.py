"""The motions that a network's observations leave open, and the coordinates that can hold them."""

import numpy as np
from scipy import linalg

from tankcal.model.arrays import Flags, Floats


class FreeMotions:
    """Those of the points' coordinates. Flags are over all parameters, of which the coordinates come first."""

    def __init__(self, motions: Floats, points: Floats, unknown: Flags) -> None:
        self.defect, self.unknown = motions.shape[1], unknown[: points.size].reshape(-1, 3)
        self.basis = linalg.orth(motions[: points.size], rcond=1e-14)
        whole = linalg.orth(_similarity_motions(points, self.unknown), rcond=1e-10)
        bending = np.linalg.norm((self.basis - whole @ (whole.T @ self.basis)).reshape(len(points), -1), axis=1)
        self.rigid = bool(bending.max() < 1e-5) and self.basis.shape[1] == self.defect  # it moves only as a whole
        self.loosest: Flags = bending > 0.7 * bending.max()  # the points that move most against the rest

    def are_held_by(self, anchors: Flags) -> bool:
        held = self._at(anchors)
        return bool(len(held) and np.linalg.matrix_rank(held, tol=1e-7) == self.defect)

    def loose_part(self, anchors: Flags) -> Flags:
        """The coordinates, (points, 3), that can move while the anchors stay put; none, if every point can."""
        strength, ways = np.linalg.eigh(self._at(anchors).T @ self._at(anchors))
        moving = (np.linalg.norm(self.basis @ ways[:, strength < 1e-13], axis=1) > 1e-6).reshape(-1, 3)
        moving[:, :2] = moving[:, :2].any(axis=1, keepdims=True)
        return moving & (self.unknown.any(axis=1) & ~moving.any(axis=1)).any()

    def _at(self, anchors: Flags) -> Floats:
        return self.basis[anchors[: self.unknown.size] & self.unknown.ravel()]


def _similarity_motions(points: Floats, unknown: Flags) -> Floats:
    """(coordinates, 8): the whole network shifted, turned about each axis, and stretched in plan and in height."""
    points = points - (points * unknown).sum(axis=0) / np.maximum(unknown.sum(axis=0), 1)
    fields = [np.broadcast_to(axis, points.shape) for axis in np.eye(3)]
    fields += [np.cross(points, axis) for axis in np.eye(3)] + [points * [1, 1, 0], points * [0, 0, 1]]
    return (np.stack(fields, axis=-1) * unknown[:, :, None]).reshape(points.size, -1)
