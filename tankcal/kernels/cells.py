"""Loops that reduce points to the cells of a grid, for any surface given as a value w over two coordinates u and v.

A `grid` is u₀, v₀, the cell's width and height, and the numbers of columns and rows. Cells are numbered by column,
then row. A point whose w is NaN is passed over.
"""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from tankcal.kernels.compiling import inlined, kernel

Floats = NDArray[np.float64]
Keys = NDArray[np.uint32]


@kernel
def cells_of(u: Floats, v: Floats, w: Floats, grid: Floats, reach: float) -> NDArray[np.int32]:
    """Each point's cell; −1 off the grid, or where |w| is beyond `reach`."""
    u0, v0, per_u, per_v, columns, rows = grid[0], grid[1], 1.0 / grid[2], 1.0 / grid[3], grid[4], grid[5]
    cells = np.empty(u.size, np.int32)
    for i in range(u.size):
        column, row = np.floor((u[i] - u0) * per_u), np.floor((v[i] - v0) * per_v)
        near = (abs(w[i]) <= reach) & (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
        cells[i] = np.int32(column * rows + row if near else -1.0)
    return cells


@kernel
def keep_lowest_keys(
    cells: NDArray[np.int32], keys: Keys, u: Floats, v: Floats, w: Floats, source: int, held: Keys, kept: Floats
) -> None:
    """Keeps, in each cell, the few points that have the lowest random keys: a fair sample, in whatever order they come.

    `held` (cells, slots) has each cell's keys, highest first; `kept` (cells, slots, 4) has u, v, w and `source`.
    """
    for i in range(cells.size):
        cell = uint64(cells[i])
        if cells[i] >= 0 and keys[i] < held[cell, 0]:
            _insert(cell, keys[i], u[i], v[i], w[i], float(source), held, kept)


@kernel
def merge_lowest_keys(other_held: Keys, other_kept: Floats, held: Keys, kept: Floats) -> None:
    """Offers to `held` and `kept` all that `keep_lowest_keys` put into two other such arrays."""
    for cell in range(held.shape[0]):
        for slot in range(held.shape[1]):
            if other_held[cell, slot] < held[cell, 0]:
                u, v, w, source = other_kept[cell, slot]
                _insert(uint64(cell), other_held[cell, slot], u, v, w, source, held, kept)


@inlined
def _insert(cell: uint64, key: int, u: float, v: float, w: float, source: float, held: Keys, kept: Floats) -> None:
    slot = uint64(0)
    for following in range(uint64(1), uint64(held.shape[1])):
        if held[cell, following] <= key:
            break
        held[cell, slot] = held[cell, following]
        for k in range(4):
            kept[cell, slot, k] = kept[cell, following, k]
        slot = uint64(following)
    held[cell, slot] = key
    kept[cell, slot, 0], kept[cell, slot, 1], kept[cell, slot, 2], kept[cell, slot, 3] = u, v, w, source


@kernel
def sum_near_facets(
    cells: NDArray[np.int32], u: Floats, v: Floats, w: Floats, facets: Floats, band: float, sums: Floats
) -> NDArray[np.bool_]:
    """Adds the points within `band` of their cell's facet to its sums, and says which they were.

    A facet is the plane w = a + b·u + c·v; one with a NaN takes nothing. The sums are of 1, u, v, the distance
    from the facet, and its square.
    """
    taken = np.zeros(cells.size, np.bool_)
    for i in range(cells.size):
        if cells[i] < 0:
            continue
        cell, across, up = uint64(cells[i]), u[i], v[i]
        off = w[i] - (facets[cell, 0] + facets[cell, 1] * across + facets[cell, 2] * up)
        if abs(off) <= band:
            taken[i] = True
            sums[cell, 0] += 1.0
            sums[cell, 1] += across
            sums[cell, 2] += up
            sums[cell, 3] += off
            sums[cell, 4] += off * off
    return taken


@kernel
def groups(links: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each item, the lowest index among all that it is joined to, however remotely. A link of −1 is none."""
    root = np.arange(links.shape[0])
    for i in range(links.shape[0]):
        for k in range(links.shape[1]):
            if links[i, k] < 0 or root[links[i, k]] == root[i]:
                continue
            a, b = i, links[i, k]
            while root[a] != a:
                root[a] = root[root[a]]
                a = root[a]
            while root[b] != b:
                root[b] = root[root[b]]
                b = root[b]
            root[max(a, b)] = min(a, b)
    for i in range(root.size):
        root[i] = root[root[i]]
    return root
