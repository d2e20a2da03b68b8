"""Whether the points bear out a head that was fitted to them, whether it is deep, and the stub at its outlet."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tankcal.kernels import revolved as kernels
from tankcal.model.arrays import Floats, Ints
from tankcal.pipeline.fitting.robust import robust_least_squares
from tankcal.pipeline.shapes.revolved.meridians import HeadFit, Meridian
from tankcal.pipeline.shapes.revolved.outline import Barrel, rounded_distance
from tankcal.pipeline.volume.heads import head_form

# In radii. A storage tank's cone falls by 1 in 10 at the most, and its floor settles into no dish as deep as this.
FLATTEST_CONE, FLATTEST_DISH = 0.12, 0.04
_LEAST_DEPTH_M = 0.05  # a floor's own unevenness is less
_LEAST_KNUCKLE_M, _LEAST_KNUCKLE = 0.03, 0.02  # and in radii: a smaller one is a weld, or mixed returns in the corner
_RINGS, _SECTORS, _CLEAR_OF_SHELL = 10, 12, 0.93  # the cells that an end is counted in, out to this share of the radius
_LEAST_CELLS = 12
_BAND_M, _BAND_SHARE = 0.015, 0.01  # a head lies within this of its standard shape, and this share of the radius
_NEAR_SHARE = 0.3  # of the radius: points further from the head say nothing against it
_LEAST_ON = 0.6  # of the cells that have points near it, those that have one on it
_LEAST_RINGS, _RING_SECTORS = 3, 3  # it must show in so many rings, each in so many sectors
_LEAST_UNDER = 6  # cells with points under a head, for the bottom to go on there
_WIDEST_STUB = 0.4  # in radii
_STUB_BAND_M = 0.015  # its wall and its end lie within this of where they are put
_LEAST_IN_STUB = 4  # returns, on its wall or on its end
_STRAYS = 0.05  # of the returns in it, that may have grazed its mouth
_ROUGHEST_MOUTH_M = 0.08  # with a wider gap in the returns, its radius would be a guess


def _cells(local: Floats, radius: float) -> Ints:
    ring = _RINGS * np.hypot(local[0], local[1]) / (_CLEAR_OF_SHELL * radius)
    sector = np.arctan2(local[1], local[0]) / math.tau % 1 * _SECTORS
    return ring.astype(np.int64) * _SECTORS + sector.astype(np.int64) % _SECTORS


def rough_depth(local: Floats, radius: float, *, upwards: bool) -> float:
    """How far the points within the wall hang under their edge, or rise over it; NaN if there are too few."""
    cell = _cells(local, radius)
    order = np.lexsort((local[2], cell))[: np.count_nonzero(cell < _RINGS * _SECTORS)]
    _, first, counts = np.unique(cell[order], return_index=True, return_counts=True)
    if first.size < _LEAST_CELLS:
        return math.nan
    x, y, z = local[:, order[first + counts // 2]] / radius
    out, middle = np.hypot(x, y), float(np.median(z))
    form = robust_least_squares(np.column_stack([np.ones_like(x), x, y, out, out**2]), z - middle, np.full(5, 10.0))
    return float(form[3] + form[4]) * (-radius if upwards else radius)


def is_knuckled(head: Meridian) -> bool:
    return head.knuckle > max(_LEAST_KNUCKLE * head.form.radius_m, _LEAST_KNUCKLE_M)


def is_deep(head: Meridian) -> bool:
    is_cone = head.form.shape == "conical" and not head.knuckle
    return abs(head.depth) > max((FLATTEST_CONE if is_cone else FLATTEST_DISH) * head.form.radius_m, _LEAST_DEPTH_M)


@dataclass(frozen=True)
class End:
    """A head at one end of a barrel."""

    barrel: Barrel
    end: int
    fit: HeadFit
    rim: Floats  # its radius over the barrel's, by angle
    on_cells: Ints  # of each ring, those that have a point on it
    near_cells: int  # that have one near it

    @classmethod
    def of(cls, barrel: Barrel, end: int, fit: HeadFit, rim: Floats, points: Floats) -> Self:
        radius = barrel.axis.radius
        local = barrel.axis.local(points)
        local = local[:, np.hypot(local[0], local[1]) < _CLEAR_OF_SHELL * radius]
        depth, distance = (2 * end - 1) * (local[2] - barrel.span[end]), rounded_distance(local[0], local[1], rim)
        off, cell = np.abs(kernels.feet(depth - fit.rim, distance, fit.meridian.segments)[1]), _cells(local, radius)
        near = (off < _NEAR_SHARE * radius) & (np.abs(off - (radius - distance)) > 1e-9)  # and not nearer to the barrel
        on_cells = np.bincount(np.unique(cell[off < _BAND_M + _BAND_SHARE * radius]) // _SECTORS, minlength=_RINGS)
        return cls(barrel, end, fit, rim, on_cells, np.unique(cell[near]).size)

    @property
    def datum_under_m(self) -> float:
        """How far the datum lies under a bottom head, along the axis."""
        x, y, along = self.barrel.axis.datum
        return float(self.rim_along - along - np.interp(math.hypot(x, y), *self.fit.meridian.vertices[::-1]))

    def goes_on_to_datum(self, points: Floats) -> bool:
        """Whether points lie between a bottom head and the datum's level, round the axis."""
        axis, local = self.barrel.axis, self.barrel.axis.local(points)
        distance = np.hypot(local[0], local[1])
        off = kernels.feet(self.rim_along - local[2], distance, self.fit.meridian.segments)[1]
        under = (off > _BAND_M + _BAND_SHARE * axis.radius) & (local[2] > axis.datum[2] - _BAND_M)
        under &= distance < _CLEAR_OF_SHELL * axis.radius
        return np.unique(_cells(local[:, under], axis.radius)).size >= _LEAST_UNDER

    @property
    def rim_along(self) -> float:
        return self.barrel.span[self.end] + (2 * self.end - 1) * self.fit.rim

    @property
    def rim_level(self) -> float:
        return float(self.barrel.axis.moved(self.rim_along).origin[2])

    @property
    def _rings_seen(self) -> int:
        return int(np.count_nonzero(self.on_cells >= _RING_SECTORS))

    @property
    def is_borne_out(self) -> bool:
        return bool(self._rings_seen >= _LEAST_RINGS and self.on_cells.sum() >= _LEAST_ON * self.near_cells)

    @property
    def is_well_seen(self) -> bool:
        return 2 * self._rings_seen > _RINGS


@dataclass(frozen=True)
class StubbedMeridian(Meridian):
    """A head that ends in a short, blanked pipe on its axis."""

    stub_radius: float = 0.0
    stub_depth: float = 0.0  # of its end
    stub_doubt: float = 0.0  # by which its radius may be out

    @cached_property
    def vertices(self) -> Floats:
        depth, radius = Meridian(self.form, self.knuckle).vertices
        mouth, beyond = np.interp(self.stub_radius, radius, depth), radius > self.stub_radius + 1e-6
        stub = [[self.stub_depth, self.stub_depth, mouth], [0, self.stub_radius, self.stub_radius]]
        return np.hstack([stub, [depth[beyond], radius[beyond]]])


def with_cut_end(bottom: End, points: Floats) -> End:
    """The small flat end of a steep cone has too few returns to count in the fit, and is looked for by itself."""
    head, local = bottom.fit.meridian, bottom.barrel.axis.local(points)
    depth, distance = bottom.rim_along - local[2], np.hypot(local[0], local[1])
    off = kernels.feet(depth, distance, head.segments)[1]
    on_cone = np.sort(depth[np.abs(off) < _STUB_BAND_M / 2])
    if head.form.shape != "conical" or head.depth <= 0 or on_cone.size < _LEAST_IN_STUB:
        return bottom
    last = on_cone[-_LEAST_IN_STUB]
    within = depth[(off < -_STUB_BAND_M) & (depth > last - _STUB_BAND_M)]
    at_datum = bottom.rim_along - bottom.barrel.axis.datum[2]
    if (end := _level_of(within)) is None and np.any(np.abs(within - at_datum) < _STUB_BAND_M / 3):
        end = float(at_datum)
    if end is None or end < head.depth / 2:
        return bottom
    radius, deep = head.form.radius_m, end - head.setback
    cut = head_form("truncated-cone", radius, deep, small_radius_m=radius * (1 - deep / head.form.depth_m))
    return replace(bottom, fit=replace(bottom.fit, meridian=Meridian(cut, head.knuckle)))


def _level_of(depths: Floats) -> float | None:
    """If they are of a flat plate."""
    if depths.size < _LEAST_IN_STUB or np.median(np.abs(depths - np.median(depths))) > _STUB_BAND_M / 3:
        return None
    return float(np.median(depths))


def with_stub(bottom: End, points: Floats, plate_m: float) -> End:
    """Where rays pass through a hole on the axis, and its end shows or holds the datum. Any other is left a recess."""
    axis, head = bottom.barrel.axis, bottom.fit.meridian
    local = axis.local(points)
    depth, distance = bottom.rim_along - local[2], np.hypot(local[0], local[1])
    off = kernels.feet(depth, distance, head.segments)[1]
    beyond = (distance < _WIDEST_STUB * axis.radius) & (off > _STUB_BAND_M / 2) & (off < axis.radius)
    beyond &= depth > np.interp(distance, *head.vertices[::-1]) + _STUB_BAND_M
    if beyond.sum() < _LEAST_IN_STUB:
        return bottom
    least = float(np.quantile(distance[beyond], 1 - _STRAYS))
    on_head = np.sort(distance[np.abs(off) < _STUB_BAND_M / 2])
    around = on_head[on_head > least - _STUB_BAND_M]
    if not around.size or around[0] - least > _ROUGHEST_MOUTH_M or on_head.size - around.size > beyond.sum() / 2:
        return bottom
    on_wall = beyond & (np.abs(distance - least) < _STUB_BAND_M / 2)
    radius, doubt = (least + around[0]) / 2, max(around[0] - least, _STUB_BAND_M / 2)
    if on_wall.sum() >= _LEAST_IN_STUB and np.std(depth[on_wall]) > _STUB_BAND_M:
        radius = float(np.median(distance[on_wall]))
    mouth = float(np.interp(radius, *head.vertices[::-1])) + _STUB_BAND_M
    end, (x, y, along) = _level_of(depth[(distance < radius - _STUB_BAND_M) & (depth > mouth)]), axis.datum
    if end is None and math.hypot(x, y) < radius:
        end = bottom.rim_along - along + plate_m
    if end is None or end < mouth:
        return bottom
    stubbed = StubbedMeridian(head.form, head.knuckle, float(radius), float(end), float(doubt))
    return replace(bottom, fit=replace(bottom.fit, meridian=stubbed))
