"""A second look at the cells where something else could pass for the steel.

The screen accepts whatever joins the surface gently. So does a doubling plate under a saddle or round a neck, and so
do the mixed returns that trail from the tank's outline into its shadow. Such cells stay only if the rest of the
surface leads to them.
"""

from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.pipeline.surfaces.grid import Grid
from tankcal.pipeline.surfaces.screening import LEAST_CELLS_SEEN, Screen
from tankcal.pipeline.surfaces.spline import Observations, Roughness, SplineFit

_FITTING_M = 0.15  # points this near the steel belong to something that is welded to it
_PAD_M = 0.18  # and the plate under that reaches about this far round it
_NEIGHBOURS = 12  # points whose spread measures the density at a cell
_THIN = 2.0  # times the usual spread: a quarter of the usual density
_KNOTS = 1_500  # at most: the trusted cells need only bridge a plate's width
_ROUNDS = 3  # of admitting suspect cells, each reaching further
_SLACK_M = 0.001  # the steel's own unevenness: far less than any doubling plate
_SLACK_IN_FRONT, _SLACK_BEHIND = 0.005, 0.04  # of the distance to the nearest cell that is trusted
_SIGMAS = 2.5  # of the noise, by which a cell may be off besides
_LEAST_TRUSTED = 1 / 8  # of the cells; with fewer there is nothing to judge the rest by
_SETTLED = 0.005  # of the cells: a round that admits fewer is the last
_OUTLIER_SIGMAS = 3  # beyond this, a single point is not noise
_FEW_WEIGHT = 1.5  # the root of a count of more than two
_STRETCH_ROWS = 4  # of cells, over which the density is taken as even
_BLOCKS = 64
_FITTING_POINTS = 3  # a false return stands alone


def without_suspect_cells(found: Screen, *, outside: bool, by_blocks: bool = False) -> Screen:
    """`by_blocks` is for a large surface, whose points thin out with the range in every direction."""
    grid, (u, v, w, _) = found.grid, found.sample.transpose(2, 0, 1)
    off = np.abs(found.offsets())
    # In a cell with few points, one that is just within the band would move the mean.
    spoilt = ((off > found.band / 2) & (off <= found.band)).any(axis=1) & np.isnan(off[:, 0])
    on = (off < found.band / 2) & ~spoilt[:, None]
    cells = np.flatnonzero(on.any(axis=1))
    if cells.size < 4 * LEAST_CELLS_SEEN:
        return found
    count = on[cells].sum(axis=1)
    mean_u, mean_v, mean_w = (np.sum(each[cells], axis=1, where=on[cells]) / count for each in (u, v, w))
    means = Observations(mean_u, mean_v, mean_w, np.sqrt(count))
    spread = grid.nearest((u[on], v[on]), (means.u, means.v), _NEIGHBOURS)[0][:, -1]
    trusted = ~_sparse(_regions(grid, means, by_blocks), spread) & ~_by_fittings(found, means.u, means.v, means.w)
    trusted &= ~_outliers(found, means)
    if trusted.sum() < max(cells.size * _LEAST_TRUSTED, LEAST_CELLS_SEEN):
        return found
    for _ in range(_ROUNDS):
        if trusted.all():
            break
        agree = _continuing(found, means.where(trusted), means.where(~trusted), 1 if outside else -1)
        trusted[~trusted] = agree
        if agree.sum() < _SETTLED * cells.size:
            break
    kept = np.zeros(grid.size, np.bool_)
    kept[cells[trusted]] = True
    seen = kept[grid.cell_at(found.cell_points[:, 0], found.cell_points[:, 1])]
    return replace(found, facets=np.where(kept[:, None], found.facets, np.nan), cell_points=found.cell_points[seen])


def _continuing(found: Screen, trusted: Observations, suspect: Observations, front: int) -> Flags:
    """Which suspect cells lie where the trusted ones put the steel, as do the points round them.

    `front` is the sign of an offset towards the scanner. Little but a dent lies the other way.
    """
    grid, places = found.grid, (suspect.u, suspect.v)
    knots = grid.with_cells(min(trusted.w.size, _KNOTS))
    spline = SplineFit(knots, found.trend, trusted, found.noise).solve(Roughness())
    own = suspect.w - spline.at(*places)
    slope = np.where(front * own > 0, _SLACK_IN_FRONT, _SLACK_BEHIND)
    slack = _SLACK_M + slope * grid.nearest((trusted.u, trusted.v), places)[0]
    agree = np.abs(own) < slack + _SIGMAS * found.noise / suspect.weight
    u, v, w, _ = found.sample[np.isfinite(found.sample[..., 2])].T
    neighbours = grid.nearest((u, v), places, _NEIGHBOURS)[1]
    some, back = np.unique(neighbours, return_inverse=True)
    off = (w[some] - spline.at(u[some], v[some]))[back.reshape(neighbours.shape)]
    agree &= np.abs(own - np.median(off, axis=1)) < _SLACK_M + _SIGMAS * found.noise
    return agree & ((np.abs(off) > slack[:, None] + _OUTLIER_SIGMAS * found.noise).sum(axis=1) < 2)


def _outliers(found: Screen, means: Observations) -> Flags:
    """Cells of a point or two that stand apart from their neighbours."""
    few = np.flatnonzero(means.weight < _FEW_WEIGHT)
    around = found.grid.nearest((means.u, means.v), (means.u[few], means.v[few]), 9)[1][:, 1:]
    apart = np.zeros(means.w.size, np.bool_)
    apart[few] = np.abs(means.w[few] - np.median(means.w[around], axis=1)) > _SLACK_M + _SIGMAS * found.noise
    return apart


def _regions(grid: Grid, cells: Observations, by_blocks: bool) -> Ints:
    """Over each of which the density is taken as even: a block, or else a stretch of barrel or a whole head."""
    if by_blocks:
        return grid.with_cells(_BLOCKS).cell_at(cells.u, cells.v)
    return (cells.v / (_STRETCH_ROWS * grid.height)).astype(np.int64) * grid.closed


def _sparse(stretch: Ints, spread: Floats) -> Flags:
    """Where points lie far sparser than they do in the same region."""
    usual = np.zeros(stretch.max() + 1)
    for each in np.unique(stretch):
        usual[each] = np.median(spread[stretch == each])
    return spread > _THIN * usual[stretch]


def _by_fittings(found: Screen, u: Floats, v: Floats, w: Floats) -> Flags:
    """Which of these places on the surface are near a saddle, a neck, a nozzle or a stiffener."""
    grid, (all_u, all_v, all_w, _) = found.grid, found.sample.transpose(2, 0, 1)
    apart = np.abs(all_w - w[grid.nearest((u, v), grid.centres())[1], None])
    standing = (apart > found.band) & (apart < _FITTING_M)
    if standing.sum() < _FITTING_POINTS:
        return np.zeros(u.size, np.bool_)
    places = all_u[standing], all_v[standing]
    return grid.nearest(places, (u, v), _FITTING_POINTS)[0][:, -1] < _PAD_M + grid.width
