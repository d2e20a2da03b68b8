"""How a mesh's triangles meet."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tankcal.model.arrays import Ints


@dataclass(frozen=True, repr=False)
class Edges:
    """Triangle t has the sides 3t, 3t + 1 and 3t + 2."""

    ends: Ints  # (sides, 2): the vertices that each runs between
    edge: Ints  # that each side lies on
    count: Ints  # of the sides on each edge

    @staticmethod
    def of(triangles: Ints) -> "Edges":
        ends = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2).astype(np.int64)
        _, edge, count = np.unique((ends.min(axis=1) << 32) + ends.max(axis=1), return_inverse=True, return_counts=True)
        return Edges(ends, edge, count)

    @property
    def open_ends(self) -> Ints:
        """Of each edge that leaves a face with no partner."""
        sides = np.flatnonzero(self.count[self.edge] % 2)
        return self.ends[sides[np.unique(self.edge[sides], return_index=True)[1]]]

    @property
    def ways(self) -> Ints:
        """±1 for each side. Those on an edge of a closed surface cancel, if its faces are turned alike."""
        return np.sign(self.ends[:, 1] - self.ends[:, 0])

    def pairs(self) -> Ints:
        """(2, n): the sides on each edge that has two."""
        sides = np.flatnonzero(self.count[self.edge] == 2)
        return sides[np.argsort(self.edge[sides], kind="stable")].reshape(-1, 2).T


def groups(count: int, first: Ints, second: Ints) -> Ints:
    """A number for each of `count` things, the same for all that are linked by these pairs."""
    links = coo_array((np.ones(first.size, bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def members(group: Ints) -> list[Ints]:
    """The things in each group."""
    order = np.argsort(group, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group[order])) + 1)
