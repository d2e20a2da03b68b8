"""Nearest neighbours."""

import numpy as np
from scipy.spatial import KDTree

from tankcal.model.arrays import Floats, Ints


def nearest(among: Floats, to: Floats, count: int) -> tuple[Floats, Ints]:
    """(m, count): the distances from each of `to` (m, 3) to the nearest of `among` (n, 3), in order, and their indices.

    Where there are too few, the distance is infinite and the index is 0.
    """
    distances, found = KDTree(among, balanced_tree=False).query(to, range(1, count + 1))
    return distances, np.where(found < len(among), found, 0)
