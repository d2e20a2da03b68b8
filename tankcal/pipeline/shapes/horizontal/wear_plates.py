"""The wear plates between a barrel and its saddles, which are no part of the shell and are bridged.

Such a plate is a short, raised band under the belly, with a step at its edge. A lapped course is raised at the crown
as well, and a bulge has no step. The saddle need not be in the cloud. Maps here are (sectors, steps along the barrel).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.pipeline.fitting.robust import robust_least_squares
from tankcal.pipeline.surfaces.screening import Screen

_SECTORS, _STEP_M = 36, 0.05
_THICKEST_M = 0.03  # what stands further out is the saddle itself
_RAISED_M = 0.0025  # half the thinnest plate that is used
_WIDTHS = range(5, 31)  # in steps
_EDGE = 2  # steps on each side of an edge
_FROM_TOP_DEG = 180 - np.abs((np.arange(_SECTORS) + 0.5) * 360 / _SECTORS - 180)
_CROWN_DEG = 70  # no plate comes so near to the top
_HORNS_DEG = range(80, 140, 10)  # where one may end
_LEAST_BLOCKS, _LEAST_SECTORS = 8, 3  # that show it, and its edge
_THIN_SHARE = 0.4  # of the usual count: a block with fewer returns may hold only the mixed ones in a shadow


def without_wear_plates(found: Screen) -> Screen:
    """For a barrel that was seen from outside. The plates' returns go too, or their edges would pass for cladding."""
    grid, covered = found.grid, np.zeros(found.grid.size, np.bool_)
    arc, along = grid.centres()
    from_top_deg = 180 - np.abs(360 * arc / grid.u[1] - 180)
    for start, end, horn_deg in _plates(_raised(found)):
        beyond = np.maximum(_STEP_M * start - along, along - _STEP_M * end)
        covered |= (beyond < _STEP_M + grid.height / 2) & (from_top_deg > horn_deg - 360 / _SECTORS)
    return replace(
        found,
        facets=np.where(covered[:, None], np.nan, found.facets),
        sample=np.where(covered[:, None, None], np.nan, found.sample),
        cell_points=found.cell_points[~covered[grid.cell_at(*found.cell_points[:, :2].T)]],
    )


def _raised(found: Screen) -> Floats:
    """How far each block stands out, beyond what its sector does and what the crown does there; NaN if unseen."""
    u, v, w, _ = found.sample[np.isfinite(found.sample[..., 2])].T
    design = found.trend.at(u, v)
    w = w - design @ robust_least_squares(design, w, found.trend.sizes)
    blocks = replace(found.grid, columns=_SECTORS, rows=int(found.grid.v[1] / _STEP_M) + 1)
    block = replace(blocks, v=(0.0, _STEP_M * blocks.rows)).cell_at(u, v)[near := np.abs(w) < _THICKEST_M]
    counts, sums = (np.bincount(block, each, blocks.size).reshape(_SECTORS, -1) for each in (None, w[near]))
    height = np.where(counts >= _THIN_SHARE * np.median(counts[counts > 0]), sums / np.maximum(counts, 1), np.nan)
    height -= _median(height[_FROM_TOP_DEG < _CROWN_DEG])
    return height - _median(height.T)[:, None]


def _plates(raised: Floats) -> Iterator[tuple[int, int, int]]:
    """The first step of each, the step after its last, and the angle from the top at which it ends."""
    votes = np.nan_to_num(np.clip(raised / _RAISED_M - 1, -1, 1))
    under = np.greater.outer(_FROM_TOP_DEG, _HORNS_DEG).T
    sums = np.pad(np.cumsum(under @ votes, axis=1), ((0, 0), (1, 0)))
    starts = np.arange(raised.shape[1])
    ends = np.minimum(np.add.outer(_WIDTHS, starts), starts.size)
    scores = sums[:, ends] - sums[:, None, starts]  # (horns, widths, starts)
    while scores.max() >= _LEAST_BLOCKS:
        horn, width, start = map(int, np.unravel_index(scores.argmax(), scores.shape))
        end = int(ends[width, start])
        scores[:, (starts < end) & (ends > start)] = 0
        steps = _step_at(raised, under[horn], start), -_step_at(raised, under[horn], end)
        if any(step > _RAISED_M for step in steps) and not _goes_on(raised, under[horn], start, end):
            yield start, end, _HORNS_DEG[horn]


def _goes_on(raised: Floats, sectors: Flags, start: int, end: int) -> bool:
    """Beyond an end or a horn. Then it is a cladding, whose edges must stay to be found."""
    first, last = np.flatnonzero(sectors)[[0, -1]]
    around = (
        raised[sectors, max(start - 3 * _EDGE, 0) : max(start - _EDGE, 0)],
        raised[sectors, end + _EDGE : end + 3 * _EDGE],
        raised[first - 2, start:end],
        raised[last + 2, start:end],
    )
    level = max(_median(raised[sectors, start:end].reshape(-1, 1))[0] / 2, _RAISED_M)
    return any(each.size and _median(each.reshape(-1, 1))[0] > level for each in around)


def _step_at(raised: Floats, sectors: Flags, place: int) -> float:
    """NaN where too little is seen on both sides."""
    padded = np.pad(raised[sectors], ((0, 0), (_EDGE, _EDGE)), constant_values=np.nan).T
    before, after = (_median(padded[first : first + _EDGE], least=1) for first in (place, place + _EDGE))
    return float(_median((after - before)[:, None])[0])


def _median(values: Floats, least: int = _LEAST_SECTORS) -> Floats:
    """Along the first axis, of those that are numbers; NaN where they are too few."""
    count, ordered = np.isfinite(values).sum(axis=0), np.sort(values, axis=0)
    middle = np.take_along_axis(ordered, np.array([np.maximum(count - 1, 0) // 2, count // 2]), axis=0).mean(axis=0)
    return np.where(count >= least, middle, np.nan)
