"""Sparse normal equations, solved by eliminating points that share no observation with each other.

Each such point is a 3 × 3 block. What remains, the core, is little more than the stations, and is factored dense.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from scipy import linalg, sparse

from tankcal.model.arrays import Flags, Floats, Ints

_RANK_TOLERANCE = 1e-11
_CHUNK_ROWS = 1_000


@dataclass(frozen=True)
class Partition:
    """Which parameters are eliminated by point, which are in the core, and which are held for the datum's sake."""

    leaves: Ints  # (points, 3) parameters
    idle: Flags  # (points, 3): those of them that are not unknowns
    core: Ints
    held: Ints
    point_count: int


def point_blocks(normal: sparse.csr_array, parameters: Ints, idle: Flags) -> Floats:
    """The 3 × 3 diagonal blocks of these points, with 1 on the diagonal for a parameter that is no unknown."""
    blocks = np.zeros((len(parameters), 3, 3))
    for offset in range(3):
        diagonal = normal.diagonal(offset)
        for axis in range(3 - offset):
            blocks[:, axis, axis + offset] = blocks[:, axis + offset, axis] = diagonal[parameters[:, axis]]
    return blocks + idle[:, :, None] * np.eye(3)


def partition(design: sparse.csr_array, unknown: Flags, point_count: int) -> Partition:
    """Chooses the points to eliminate, those with the fewest neighbours first."""
    coordinates = np.flatnonzero(unknown[: 3 * point_count])
    owner = sparse.csr_array(
        (np.ones(len(coordinates)), (coordinates, coordinates // 3)), shape=(len(unknown), point_count)
    )
    pattern = design.copy()
    pattern.data[:] = 1.0
    touched = pattern @ owner
    graph = (touched.T @ touched).tocsr()
    degree = np.diff(graph.indptr)
    taken, chosen = degree == 0, []
    for point in np.argsort(degree, kind="stable"):
        if not taken[point]:
            chosen.append(point)
            taken[graph.indices[graph.indptr[point] : graph.indptr[point + 1]]] = True
    leaves = 3 * np.sort(np.array(chosen, dtype=np.int64))[:, None] + np.arange(3)
    core = np.setdiff1d(np.flatnonzero(unknown), leaves)
    return Partition(leaves, ~unknown[leaves], core, np.zeros(0, np.int64), point_count)


def _reduced(normal: sparse.csr_array, parts: Partition) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The inverse of the leaves' blocks, and how all parameters follow the core and the held ones."""
    size, leaves = normal.shape[0], parts.leaves
    inverse = np.linalg.inv(point_blocks(normal, leaves, parts.idle)) - parts.idle[:, :, None] * np.eye(3)
    rows, columns = np.repeat(leaves, 3, axis=1).ravel(), np.tile(leaves, 3).ravel()
    own = sparse.csr_array((inverse.ravel(), (rows, columns)), shape=(size, size))
    kept = np.append(parts.core, parts.held)
    select = sparse.csr_array((np.ones(len(kept)), (kept, np.arange(len(kept)))), shape=(size, len(kept)))
    return own, (select - own @ (normal @ select)).tocsr()


def with_datum(design: sparse.csr_array, parts: Partition) -> Partition:
    """Finds the rank defect by pivoted Cholesky, and holds one parameter for each. Rows must be of like size."""
    if not len(parts.core):
        return parts
    normal = (design.T @ design).tocsr()
    _, follow = _reduced(normal, parts)
    scale = 1 / np.sqrt(np.maximum(normal.diagonal()[parts.core], 1e-6))
    core = (normal[parts.core] @ follow).toarray() * scale * scale[:, None]
    _, order, rank, _ = linalg.lapack.dpstrf(core, tol=_RANK_TOLERANCE)
    rank = rank if core.diagonal().max() > _RANK_TOLERANCE else 0  # LAPACK never tests the first pivot
    ordered = parts.core[order - 1]
    return replace(parts, core=np.sort(ordered[:rank]), held=ordered[rank:])


class Normals:
    """The factored normal equations of a weighted design matrix, with the held parameters at zero."""

    def __init__(self, design: sparse.csr_array, parts: Partition) -> None:
        normal = (design.T @ design).tocsr()
        self._own, follow = _reduced(normal, parts)
        rank, self._point_count = len(parts.core), parts.point_count
        core = (normal[parts.core] @ follow).toarray()
        self._follow = follow[:, :rank].tocsr()
        self._factor = linalg.cho_factor(core[:, :rank]) if rank else None
        # The ways in which the network can move without changing any observation.
        self.motions: Floats = follow[:, rank:].toarray() - self._follow @ self._solve_core(core[:, rank:])

    def _solve_core(self, right: Floats) -> Floats:
        return linalg.cho_solve(self._factor, right) if self._factor and right.size else right

    def solve(self, right: Floats) -> Floats:
        return self._own @ right + self._follow @ self._solve_core(self._follow.T @ right)

    @cached_property
    def _inverse(self) -> Floats:
        return np.ascontiguousarray(self._solve_core(np.eye(self._follow.shape[1])))

    @cached_property
    def by_point(self) -> Floats:
        """(points, 3, 3): the covariance of each point's coordinates."""
        select = sparse.eye_array(self._own.shape[0], format="csr")
        axes = [select[axis : 3 * self._point_count : 3] for axis in range(3)]
        blocks = np.zeros((self._point_count, 3, 3))
        for row, column in combinations_with_replacement(range(3), 2):
            blocks[:, row, column] = blocks[:, column, row] = self.covariances(axes[row], axes[column])
        return blocks

    def covariance_matrix(self, functions: sparse.csr_array) -> Floats:
        """Of the linear functions of the parameters that the rows hold."""
        follow = functions @ self._follow
        return (functions @ self._own @ functions.T).toarray() + follow @ (follow @ self._inverse).T

    def covariances(self, left: sparse.csr_array, right: sparse.csr_array) -> Floats:
        """For each row, the covariance of the two linear functions of the parameters that it holds."""
        size = self._follow.shape[1]
        result = np.asarray((left @ self._own).multiply(right).sum(axis=1)).ravel()
        left, right = left @ self._follow, right @ self._follow
        # Rows that start in the same column involve the same few stations, and need little of the inverse.
        rows = np.flatnonzero(np.diff(left.indptr))
        rows = rows[np.argsort(np.minimum.reduceat(left.indices, left.indptr[rows]), kind="stable")]
        for first in range(0, len(rows), _CHUNK_ROWS):
            chunk = rows[first : first + _CHUNK_ROWS]
            one, other = left[chunk], right[chunk]
            used = np.flatnonzero(np.bincount(np.append(one.indices, other.indices), minlength=size))
            spread = one[:, used] @ self._inverse[np.ix_(used, used)]
            result[chunk] += np.einsum("ij,ij->i", spread, other[:, used].toarray())
        return result
