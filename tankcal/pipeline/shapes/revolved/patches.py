"""Each surface as patches: how much of it the survey saw, and how errors in it reach the volume."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tankcal.kernels import revolved as kernels
from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.capacity import Capacity, Influence
from tankcal.model.geometry import SurfaceCoverage
from tankcal.pipeline.shapes.revolved.outline import FittedOutline
from tankcal.pipeline.surfaces.coverage import coverage_of
from tankcal.pipeline.surfaces.estimation import Surface
from tankcal.pipeline.surfaces.sensitivity import SurfaceSensitivity, sampling_influence

_BANDS = 24  # of level, within which errors are summed
_HEAD_PATCHES = (24, 72)  # rings and angles
_GAP_SHARE_OF_RADIUS = 0.12  # a narrower gap is bridged by the surface's own form


@dataclass(frozen=True)
class Patches:
    """Maps are (angles, steps): along the barrel from its low end, or along a head's meridian from its pole."""

    part: int  # by the kernel's numbers
    name: str
    surface: Surface
    angle: Floats  # radians from the top, clockwise as seen from the low end
    run: Floats
    u: Floats
    v: Floats
    offset: Floats  # from the outline, outwards
    area: Floats
    filled: Flags  # no point fell in its cell
    unseen: Flags  # it is further from a point than the survey's own pattern explains
    nearest_point: Ints

    @property
    def coverage(self) -> SurfaceCoverage:
        return coverage_of(self.surface, self.area, self.filled, self.unseen)


def patches_of(outline: FittedOutline, part: int, name: str, surface: Surface) -> Patches:
    grid, radius = surface.grid, outline.axis.radius
    if part == kernels.BARREL:
        u, v = (each.reshape(grid.columns, grid.rows) for each in grid.centres())
        angle, run, area = u[:, 0] / radius, v[0], np.full(u.shape, grid.cell_area)
    else:
        meridian = outline.heads[part - kernels.LOW_HEAD]
        rings, angles = (outline.fineness * count for count in _HEAD_PATCHES)
        angle = (np.arange(angles) + 0.5) * 2 * math.pi / angles
        run = (np.arange(rings) + 0.5) * meridian.length / rings
        u, v = np.outer(np.cos(angle), run), np.outer(np.sin(angle), run)
        area = np.tile(meridian.at(run)[1] * 2 * math.pi / angles * meridian.length / rings, (angles, 1))
    filled, gap, nearest = surface.support(u, v)
    unseen = gap > _widest_gap(outline, surface)
    return Patches(part, name, surface, angle, run, u, v, surface.at(u, v), area, filled, unseen, nearest)


def _widest_gap(outline: FittedOutline, surface: Surface) -> float:
    return max(_GAP_SHARE_OF_RADIUS * outline.axis.radius, surface.spacing)


def sensitivity_of(
    outline: FittedOutline, patches: Patches, capacity: Capacity, highest_mm: float
) -> SurfaceSensitivity:
    """The bands are closest at the bottom and the top, where the most steel is wetted in a millimetre."""
    u, v, axis = patches.u.ravel(), patches.v.ravel(), outline.axis
    level = 1000 * axis.to_survey(outline.on_part(patches.part, u, v, patches.offset.ravel())[0])[2]
    seen_u, seen_v, seen_w, source = patches.surface.cell_points[patches.nearest_point.ravel()].T
    points, normals = outline.on_part(patches.part, seen_u, seen_v, seen_w)
    edges = (
        capacity.lowest_mm + (highest_mm - capacity.lowest_mm) * np.sin(np.linspace(0, math.pi / 2, _BANDS + 1)) ** 2
    )
    wetted = np.clip((capacity.edges_mm - edges[:-1, None]) / np.diff(edges)[:, None], 0, 1)
    return SurfaceSensitivity(
        surface=patches.surface,
        u=u,
        v=v,
        points=axis.to_survey(points),
        normals=axis.rotation.T @ normals,
        source=source.astype(np.int64),
        area=patches.area.ravel(),
        band=np.searchsorted(edges[1:-1], level),
        to_layers=np.diff(wetted, axis=1),
    )


def sampling_of(outline: FittedOutline, patches: Patches, sensitivity: SurfaceSensitivity) -> Influence:
    """The surface between and beyond the points. A head whose middle was not seen may also be cut off flat there."""
    influence = sampling_influence(f"{patches.name}_sampling", sensitivity)
    blind = np.asarray(patches.unseen.all(axis=0))
    if patches.part == kernels.BARREL or not blind[0]:
        return influence
    meridian = outline.heads[patches.part - kernels.LOW_HEAD]
    edge = patches.run[blind.argmin()] + _widest_gap(outline, patches.surface)
    depth, sure = meridian.at(patches.run)[0], outline.sure_depths[patches.part - kernels.LOW_HEAD]
    cut = np.where((patches.run < edge) & (depth > sure), depth - max(meridian.at(np.array([edge]))[0, 0], sure), 0)
    swept = (patches.area * cut * meridian.normals(patches.run)[0]).ravel()
    row = np.bincount(sensitivity.band, swept, len(sensitivity.to_layers)) @ sensitivity.to_layers / math.sqrt(3)
    return replace(influence, sensitivity=np.vstack([influence.sensitivity, row]))
