"""From all the points on a surface to its height everywhere."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tankcal.kernels import cells as cell_kernels
from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.pipeline.surfaces.grid import Grid
from tankcal.pipeline.surfaces.screening import FEW_POINTS, Screen, facet_height
from tankcal.pipeline.surfaces.spline import Observations, Spline, SplineFit

MOST_KNOTS = 3_000  # bounds the time of the factorisation
_LEAST_KNOTS = 400  # even a sparse survey must be able to show a dent
_SHARED_VARIANCE = 0.15  # of a point's variance, the part that more points in its cell do not average away
_ORDER = 3  # of the random field: smooth enough to bridge a shadow as a plate would
_ROW_PRIOR = 0.05  # of the columns: a row seen only in a few places says little about the rest
_DETAIL_SIGMAS = 3  # a residual beyond this is steel, however smooth the rest is


class CellSums:
    """Adds up, cell by cell, every point of a stream that lies on the screened surface."""

    def __init__(self, screen: Screen) -> None:
        self.screen = screen
        self.sums = np.zeros((screen.grid.size, 5))

    def add(self, u: Floats, v: Floats, w: Floats) -> Flags:
        """Says which of these points were on the surface."""
        screen = self.screen
        cells = cell_kernels.cells_of(u, v, w, screen.grid.packed, screen.reach)
        return cell_kernels.sum_near_facets(cells, u, v, w, screen.facets, screen.band, self.sums)


class Support(NamedTuple):
    """What the points say of some places on a surface."""

    filled: Flags  # no point fell in its cell
    gap: Floats  # to the nearest measured point, its own cell's if there is one
    nearest_point: Ints  # that point's row in `Surface.cell_points`


@dataclass(frozen=True)
class Surface:
    """A smooth spline, plus in each cell the detail that the spline is too coarse for."""

    grid: Grid
    spline: Spline
    detail: Floats  # for each cell
    points: Ints  # in each cell; a cell with none is filled from around it
    measured: Observations  # the mean of each cell that has points; in a sparse survey, the points
    noise: float  # of a single point
    spacing: float  # the usual distance from a cell with points to the ring of such cells round it
    cell_points: Floats  # (n, 4): u, v, w and source of one point in each such cell

    def at(self, u: Floats, v: Floats) -> Floats:
        """The height at places in an array of any shape."""
        return self.spline.at(u.ravel(), v.ravel()).reshape(u.shape) + self.detail[self.grid.cell_at(u, v)]

    def support(self, u: Floats, v: Floats) -> Support:
        seen, cell = (self.cell_points[:, 0], self.cell_points[:, 1]), self.grid.cell_at(u, v)
        of_cell = np.full(self.grid.size, -1)
        of_cell[self.grid.cell_at(*seen)] = np.arange(len(self.cell_points))
        index = of_cell[cell]
        distance, bare = np.hypot(seen[0][index] - u, seen[1][index] - v), index < 0
        distance[bare], index[bare] = self.grid.nearest(seen, (u[bare], v[bare]))
        return Support(self.points[cell] == 0, distance, index)


def estimate(totals: CellSums, most_knots: int = MOST_KNOTS) -> Surface:
    """Fits the cells' means. A cell's weight stops growing after a few points, so that steel counts by its area."""
    screen, grid = totals.screen, totals.screen.grid
    cells = np.flatnonzero(totals.sums[:, 0])
    count = totals.sums[cells, 0]
    u, v, off, squares = totals.sums[cells, 1:].T / count
    weight = 1 / (_SHARED_VARIANCE + (1 - _SHARED_VARIANCE) / count)
    means = Observations(u, v, facet_height(screen.facets[cells], u, v) + off, weight)
    values, owner = (
        _singly(screen, cells, count, means) if count.sum() <= FEW_POINTS else (means, np.arange(cells.size))
    )
    knots = grid.with_cells(min(max(2 * cells.size, _LEAST_KNOTS), most_knots))
    spline = SplineFit(knots, screen.trend, values, screen.noise).likeliest(_ORDER)
    within = float((count * (squares - off**2)).sum())
    freedom = float((count - 1).sum())
    noise = np.sqrt(max(within, 0) / freedom) if values is means and freedom > cells.size / 2 else spline.noise
    residuals = np.bincount(owner, values.w - spline.at(values.u, values.v)) / np.bincount(owner)
    detail = _detail(grid, cells, residuals, noise**2 / count)
    points = totals.sums[:, 0].astype(np.int64)
    return Surface(grid, spline, detail, points, values, float(noise), screen.spacing, screen.cell_points)


def _singly(screen: Screen, cells: Ints, count: Floats, means: Observations) -> tuple[Observations, Ints]:
    """The points of each cell that was sampled whole, the means of the others, and the index in `cells` of each.

    Two sightings in one cell may lie on either side of a seam, where their mean would say nothing of either course.
    """
    u, v, w, _ = screen.sample[cells].transpose(2, 0, 1)
    on = np.abs(screen.offsets()[cells]) <= screen.band
    whole = on.sum(axis=1) == count
    on &= whole[:, None]
    columns = zip((u, v, w, np.ones_like(w)), (means.u, means.v, means.w, means.weight), strict=True)
    values = Observations(*(np.append(points[on], mean[~whole]) for points, mean in columns))
    return values, np.append(np.nonzero(on)[0], np.flatnonzero(~whole))


def _detail(grid: Grid, cells: Ints, residuals: Floats, variances: Floats) -> Floats:
    """The share of each residual that is steel and not noise.

    Round a shell, a row's mean (a seam) is shared by all of it.
    """
    detail = np.zeros(grid.size)
    if grid.closed:
        row = cells % grid.rows
        counts = np.bincount(row, minlength=grid.rows)
        means = np.bincount(row, residuals, grid.rows) / (counts + _ROW_PRIOR * grid.columns)
        detail += np.tile(means, grid.columns)
        residuals = residuals - means[row]
    real = np.maximum(max(float(np.mean(residuals**2 - variances)), 0.0), residuals**2 - _DETAIL_SIGMAS**2 * variances)
    detail[cells] += residuals * real / (real + variances + 1e-18)
    return detail
