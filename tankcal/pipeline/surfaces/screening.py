"""Which cells show the surface, and which show something in front of it or behind it.

Steel is continuous: however deep a dent is, it joins the wall around it by gentle slopes. A ladder, a toolbox or a
reflection stands off by a step. So cells are tested within themselves (is there one thin layer of points?) and against
their neighbours (do they join up with the main surface?), and never by their distance from the ideal shape.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels import cells as cell_kernels
from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.keys.settings import Settings
from tankcal.pipeline.fitting.robust import robust_least_squares, scatter
from tankcal.pipeline.surfaces.grid import Grid
from tankcal.pipeline.surfaces.spline import Observations, Roughness, SplineFit
from tankcal.pipeline.surfaces.trend import Trend

LEAST_CELLS_SEEN = 12  # with fewer, not even the trend can be fitted
FEW_POINTS = 10_000  # up to this many on a surface are sightings, each of which counts; more are a scan
_SLOTS = 8  # points kept in a cell: enough to tell one layer from two
_NEIGHBOURS = 8  # the ring of cells round a cell
_ITERATIONS = 2  # of fitting the surface and testing the cells again
_KNOTS = 2_000  # at most: the screen needs the surface only to within its band
_JOINED_SHARE = 0.7  # of its neighbours, for a cell to be inside a region and not on a wire or an edge
_ANCHORED_SHARE = 0.2  # of a region's cells, that must lie on the surface found so far
_UPRIGHT_M = 0.1  # other points this near a cell's layer mean that something stands on it
_SPIKE_BANDS = 3.0  # a cell that stands further out of its neighbours may be a wrong shot
_SPIKE_SUPPORT = 0.25  # a real dent shows in some neighbour with at least this share of its depth
_GRAZING_POINTS = 3  # no more than these make a grazing return
_GRAZING_BANDS = 0.5  # and it stands at least this far out
_MIXED_RETURN_SHARE = 0.08  # of the points that the steel beside them has
_ISOLATED_CELLS = 12  # a smaller group cannot vouch for itself
_LINKED_CELLS_APART = 3.0  # cells further apart are not of one group
_STRAY_SHARE = 0.2  # if more cells than this are isolated, the survey is sparse there, and they are no strays
_LEAST_NOISE_M = 1e-4  # no scanner does better, and exact data still need a scale
_CLUTTER_SHARE = 0.25  # of a layer's points, that may stand beside it
_GRAZING_RANK = 3  # grazing returns come in twos, so the third neighbour must lean their way
_GRAZING_SUPPORT = 0.5  # by this share of their height


class TooFewPoints(Exception):
    """There is next to nothing near the base shape."""


class CellSampler:
    """Keeps up to eight points of each cell from a stream, whatever its order."""

    def __init__(self, grid: Grid, reach: float) -> None:
        self.grid, self.reach = grid, reach
        self._keys = np.full((grid.size, _SLOTS), np.iinfo(np.uint32).max, np.uint32)
        self.kept = np.full((grid.size, _SLOTS, 4), np.nan)  # u, v, w and the source

    def add(self, u: Floats, v: Floats, w: Floats, keys: NDArray[np.uint32], source: int) -> None:
        cells = cell_kernels.cells_of(u, v, w, self.grid.packed, self.reach)
        cell_kernels.keep_lowest_keys(cells, keys, u, v, w, source, self._keys, self.kept)

    def absorb(self, other: "CellSampler") -> None:
        cell_kernels.merge_lowest_keys(other._keys, other.kept, self._keys, self.kept)

    @property
    def thinning(self) -> Floats:
        """About how many of each cell's points one kept point stands for: the more there were, the lower its keys."""
        return 2.0**32 / (self._keys[:, 0] + 1.0)

    @property
    def noise(self) -> float:
        """Roughly, from pairs of points that share a cell or lie in cells that follow each other."""
        paired = self.kept[~np.isnan(self.kept[:, -2, 2]), -2:, 2]
        single = self.kept[~np.isnan(self.kept[:, -1, 2]), -1, 2]
        apart = np.diff(paired).ravel() if 2 * len(paired) > len(single) else np.diff(single)
        return scatter(apart) / np.sqrt(2) if apart.size else 0.0


@dataclass(frozen=True)
class Screen:
    """Where the surface is, as a plane in each cell that shows it."""

    grid: Grid
    trend: Trend
    reach: float
    facets: Floats  # (cells, 3): w = a + b·u + c·v; NaN where the cell does not show the surface
    noise: float  # of a single point
    band: float  # a point further than this from its facet is not on the surface
    spacing: float  # the usual distance from a cell with points to the ring of such cells round it
    sample: Floats  # (cells, slots, 4): u, v, w and source of the sampled points; NaN in an empty slot
    cell_points: Floats  # (n, 4): u, v, w and source of one point on the surface in each such cell

    def offsets(self) -> Floats:
        """(cells, slots): how far each sampled point is from the surface; NaN where its cell does not show that."""
        u, v, w, _ = self.sample.T
        return (w - facet_height(self.facets, u, v)).T


@dataclass(frozen=True)
class _Layers:
    """For each occupied cell, its layer of points nearest the surface found so far."""

    u: Floats
    v: Floats
    off: Floats  # from that surface
    count: Floats
    cluttered: Flags
    slot: Ints  # of one point in the layer


def screen(
    sampler: CellSampler, trend: Trend, settings: Settings, *, least_noise: float = 0.0, stray_m: float = np.inf
) -> Screen:
    """Finds the surface among the sampled points.

    A cell with no neighbour within `stray_m` is taken for a false return.
    """
    grid = sampler.grid
    cells = np.flatnonzero(~np.isnan(sampler.kept[:, -1, 2]))
    if cells.size < LEAST_CELLS_SEEN:
        raise TooFewPoints
    used = int((~np.isnan(sampler.kept[:, :, 2])).any(axis=0).sum())
    u, v, w, source = np.ascontiguousarray(sampler.kept[cells, -used:].transpose(2, 1, 0))
    places, thinning = (u[-1], v[-1]), sampler.thinning[cells]
    distance, neighbours = grid.nearest(places, places, _NEIGHBOURS + 1)
    distance, neighbours = distance[:, 1:], neighbours[:, 1:]

    at_centres = trend.at(*grid.centres())
    facets = _facets(grid, at_centres @ robust_least_squares(at_centres[cells], w[-1], trend.sizes))
    off = w - facet_height(facets[cells], u, v)
    noise = max(scatter(off[-1] - off[-1][neighbours[:, 0]]) / np.sqrt(2), least_noise, _LEAST_NOISE_M)
    largest_step = settings.largest_step_mm / 1000
    band = max(min(settings.band_sigmas * noise, largest_step / 2), settings.least_band_mm / 1000)
    allowed = np.minimum(band + settings.steepest_dent * distance, largest_step)
    close = distance <= _LINKED_CELLS_APART * max(grid.width, grid.height)
    anchor = min(max(band, 2 * scatter(off[-1])), largest_step)
    knots = grid.with_cells(min(2 * cells.size, _KNOTS))

    for iteration in range(_ITERATIONS + 1):
        layers = _nearest_layers(u, v, w - facet_height(facets[cells], u, v), band)
        joined = np.abs(layers.off[neighbours] - layers.off[:, None]) <= allowed
        anchored = np.abs(layers.off) <= (anchor if iteration == 0 else band)
        around = np.sort(layers.off[neighbours], axis=1)
        sound = ~layers.cluttered & ~_spikes(layers.off, around, band) & ~_false_returns(joined, distance, stray_m)
        scanned = layers.count.sum() > FEW_POINTS
        if scanned and iteration:
            sound &= ~_grazing_returns(layers, around, band)
        shown = sound & (anchored | _anchored_regions(sound, anchored, joined, neighbours))
        if scanned:
            mixed = _mixed_returns(layers.count * thinning, neighbours)
            shown &= ~(mixed | _isolated_groups(shown & ~mixed, joined & close, neighbours)) | (
                anchored & (iteration == _ITERATIONS)
            )
        if shown.sum() < LEAST_CELLS_SEEN:
            raise TooFewPoints
        if iteration < _ITERATIONS:
            height = layers.off + facet_height(facets[cells], layers.u, layers.v)
            values = Observations(layers.u[shown], layers.v[shown], height[shown], np.sqrt(layers.count[shown]))
            spline = SplineFit(knots, trend, values, noise).solve(Roughness())
            facets = _facets(grid, spline.at(*grid.centres(), at_centres))

    found = np.full_like(facets, np.nan)
    found[cells[shown]] = facets[cells[shown]]
    found[cells[shown], 0] += layers.off[shown]
    cell_points = np.column_stack([values[layers.slot, np.arange(cells.size)][shown] for values in (u, v, w, source)])
    # No shown cell has much between one band and two, so the wider band clips no noise and lets in no clutter.
    return Screen(
        grid, trend, sampler.reach, found, noise, 2 * band, float(np.median(distance[:, -1])), sampler.kept, cell_points
    )


def _facets(grid: Grid, at_centres: Floats) -> Floats:
    slopes = np.gradient(at_centres.reshape(grid.columns, grid.rows), grid.width, grid.height)
    along_u, along_v = (slope.ravel() for slope in slopes)
    u, v = grid.centres()
    return np.column_stack([at_centres - along_u * u - along_v * v, along_u, along_v])


def facet_height(facets: Floats, u: Floats, v: Floats) -> Floats:
    return facets[:, 0] + facets[:, 1] * u + facets[:, 2] * v


def _nearest_layers(u: Floats, v: Floats, off: Floats, band: float) -> _Layers:
    """The test within a cell (after Д.2.5 and Д.2.6). Arrays are (slots, cells), NaN where a slot is empty."""
    alike = sum(np.abs(off - other) <= band for other in off)
    isolated = (alike == 1) & (np.max(alike, axis=0) > 2)
    slot = np.argmin(np.where(np.isnan(off) | isolated, np.inf, np.abs(off)), axis=0)
    middle = np.take_along_axis(off, slot[None], axis=0)[0]
    for _ in range(2):
        inside = np.abs(off - middle) <= band
        count = inside.sum(axis=0)
        middle = np.sum(off, axis=0, where=inside) / count
    beside = ((np.abs(off - middle) > 2 * band) & (np.abs(off - middle) < _UPRIGHT_M + band)).sum(axis=0)
    mean_u, mean_v = (np.sum(each, axis=0, where=inside) / count for each in (u, v))
    return _Layers(mean_u, mean_v, middle, count, beside > count * _CLUTTER_SHARE, slot)


def _spikes(off: Floats, around: Floats, band: float) -> Flags:
    """Cells that stand far out of their neighbours, none of which leans their way: wrong shots."""
    height, support = _standing_out(off, around, 1)
    return (height > _SPIKE_BANDS * band) & (support < _SPIKE_SUPPORT * height)


def _grazing_returns(layers: _Layers, around: Floats, band: float) -> Flags:
    """A point or two that stand a little out of a scanned surface: beams that grazed an edge on their way to it.

    Were one a real dent, it would be too narrow to hold anything; kept, it would make the whole surface seem rough.
    """
    height, support = _standing_out(layers.off, around, _GRAZING_RANK)
    return (layers.count <= _GRAZING_POINTS) & (height > _GRAZING_BANDS * band) & (support < _GRAZING_SUPPORT * height)


def _standing_out(off: Floats, around: Floats, rank: int) -> tuple[Floats, Floats]:
    """How far each cell stands from its neighbours' median, and how far the `rank`th furthest of them leans its way.

    `around` is (cells, neighbours), each row in order.
    """
    usual = (around[:, _NEIGHBOURS // 2 - 1] + around[:, _NEIGHBOURS // 2]) / 2
    return np.abs(off - usual), np.abs(np.where(off > usual, around[:, -rank], around[:, rank - 1]) - usual)


def _false_returns(joined: Flags, distance: Floats, stray_m: float) -> Flags:
    isolated = (joined & (distance <= stray_m)).sum(axis=1) < 2
    return isolated & ((distance[:, 1] > stray_m).mean() < _STRAY_SHARE)


def _mixed_returns(points: Floats, neighbours: Ints) -> Flags:
    """Cells with far fewer points than the best within two steps. They too may only confirm the rest.

    Beams that graze a pipe hang in its shadow, as a sheet that meets the floor as gently as a dent does. The denser
    the scan, the more points that sheet has, but never more than a small share of what the steel beside it has.
    """
    steps = np.ascontiguousarray(neighbours.T)
    return points < _MIXED_RETURN_SHARE * points[steps].max(axis=0)[steps].max(axis=0)


def _isolated_groups(shown: Flags, linked: Flags, neighbours: Ints) -> Flags:
    """Small groups of cells in a scan's shadows. They would steer the whole gap, so they may only confirm the rest."""
    group = cell_kernels.groups(np.where(linked & shown[:, None] & shown[neighbours], neighbours, -1))
    small = shown & (np.bincount(group)[group] < _ISOLATED_CELLS)
    return small & (small.sum() < _STRAY_SHARE * shown.sum())


def _anchored_regions(sound: Flags, anchored: Flags, joined: Flags, neighbours: Ints) -> Flags:
    """The cells of every continuous region that lies, in good part, on the surface found so far."""
    inner = sound & (joined.mean(axis=1) >= _JOINED_SHARE)
    region = cell_kernels.groups(np.where(joined & inner[:, None] & inner[neighbours], neighbours, -1))
    return inner & (np.bincount(region, anchored) >= _ANCHORED_SHARE * np.bincount(region))[region]
