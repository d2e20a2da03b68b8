"""Steel has no step higher than a lap. One that runs along a surface is the edge of a cladding or a lining."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tankcal.model.arrays import Flags, Floats
from tankcal.model.discrepancy import Discrepancy
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.surfaces.chart import surface_name
from tankcal.pipeline.surfaces.grid import Grid

_POINTS_PER_BLOCK = 12  # on the whole, so that the thinly covered side still has some
_MOST_BLOCKS = 12_000
_LOWEST_M = 0.009  # no plate is so thin that a lower step would be more than a lap
_OVER_LAP_MM = 4.0  # for the weld's bead, the paint and the noise
_SMOOTH_SHARE = 0.3  # of a step: the most by which the sheets on its two sides may slope or scatter in a block
_LEAST_BLOCKS, _LEAST_LENGTH_M = 6, 1.0
# The edge of a sheet that was left out counts only if that may be a course: neither a stair nor a plinth.
_RING_SHARE, _LEAST_COURSE_M = 0.3, 0.8
_LEAST_POINTS = 2_500  # single sightings are too far apart to tell a step from a slope
_AGREEING_SHARE = 0.7  # of a block's returns, for it to show one sheet
_RIM_BLOCKS = (1, 3)  # the screen may leave out the rim of a sheet, and keep its middle
_SPREAD = 0.15  # of a sheet's volume, which is known only in whole blocks


@dataclass(frozen=True, repr=False)
class Step:
    found: Discrepancy
    height_mm: float

    def unexplained(self, survey: Survey) -> Iterator[Discrepancy]:
        """A lap steps by a plate's thickness. Plates that nobody declared may be twice as thick as is assumed."""
        plates = [size for course in survey.course for size in course.thickness_mm]
        assumed_mm = survey.settings.assumed_plate_mm * (1 if plates else 2)
        if self.height_mm > max([*plates, assumed_mm]) + _OVER_LAP_MM:
            yield self.found


class _Edge(NamedTuple):
    """Maps are of a part's blocks."""

    height_m: float
    along: Flags
    in_front: Flags  # the sheet on the instrument's side of it, as far as its other edge
    is_joined: bool  # both of its sides were taken for the steel
    is_course: bool  # that sheet goes round the tank, and is as high as a course


def find_steps(scene: Scene) -> Iterator[Step]:
    for part, sampled in enumerate(scene.sampled):
        if sampled.u.size < _LEAST_POINTS:
            continue
        grid, height, is_steel = _blocks(scene, part)
        edges = [edge for axis in (0, 1) for edge in _edges(grid, height, is_steel, axis)]
        # Any other is the rim of a stand-off, and is judged with it.
        edges = [each for each in edges if each.is_joined or (each.is_course and scene.chart.side == "outside")]
        reported = np.zeros_like(is_steel)
        for edge in sorted(edges, key=lambda each: -each.height_m):
            if reported[edge.in_front].mean() < 0.5:  # not another edge of the same sheet
                reported |= edge.in_front
                yield _step(scene, part, grid, edge, in_table=is_steel[edge.in_front].mean() > 0.5)


def _blocks(scene: Scene, part: int) -> tuple[Grid, Floats, Flags]:
    """How far the returns of each block lie behind the ideal shape, NaN if they scatter; and which are the steel."""
    sampled, screen, surface = scene.sampled[part], scene.scan.screens[part], scene.scan.reduction.surfaces[part]
    fine, w = screen.grid, scene.away(part) * screen.sample[..., 2][np.isfinite(screen.sample[..., 2])]
    grid = Grid.of(fine.u, fine.v, min(w.size / _POINTS_PER_BLOCK, _MOST_BLOCKS), closed=fine.closed)
    block = grid.cell_at(sampled.u, sampled.v)
    counts = np.bincount(block, minlength=grid.size)
    ordered, starts = w[np.lexsort((w, block))], np.cumsum(counts) - counts
    height = np.where(counts > 0, ordered[np.minimum(starts + counts // 2, w.size - 1)], np.nan)
    agreeing = np.bincount(block, np.abs(w - height[block]) < screen.band, grid.size)
    height[agreeing < _AGREEING_SHARE * counts] = np.nan
    is_steel = np.bincount(block, surface.points[sampled.cell] > 0, grid.size) > counts / 2
    return grid, height.reshape(grid.columns, grid.rows), is_steel.reshape(grid.columns, grid.rows)


def _edges(grid: Grid, height: Floats, is_steel: Flags, axis: int) -> Iterator[_Edge]:
    """Those that are crossed by going along u (axis 0), or along v."""
    wraps, (pace, side) = grid.closed and axis == 0, np.roll((grid.width, grid.height), axis)
    height, is_steel = np.moveaxis(height, axis, 0), np.moveaxis(is_steel, axis, 0)
    jump = _jumps(height, wraps)
    for sign in (1, -1):
        stepped = sign * jump > 0
        # Where a block or two show nothing, the edge still goes on.
        chains, count = ndimage.label(ndimage.binary_dilation(stepped, np.ones((3, 3), np.bool_)))
        for chain in range(1, count + 1):
            along = stepped & (chains == chain)
            blocks = int(along.any(axis=0).sum())
            if blocks < max(_LEAST_BLOCKS, _LEAST_LENGTH_M / side):
                continue
            in_front = _sheet(along, sign * jump < 0, -sign, wraps)
            is_ring = grid.closed and axis == 1 and blocks > _RING_SHARE * grid.columns
            is_course = is_ring and in_front.sum() / blocks * pace > _LEAST_COURSE_M
            is_joined = any(_is_joined(height, is_steel, along, reach) for reach in _RIM_BLOCKS)
            if in_front.any():
                height_m = float(np.median(np.abs(jump[along])))
                yield _Edge(height_m, np.moveaxis(along, 0, axis), np.moveaxis(in_front, 0, axis), is_joined, is_course)


def _is_joined(height: Floats, is_steel: Flags, edge: Flags, reach: int) -> bool:
    """Whether, so many blocks to either side of an edge, there are two sheets that were both taken for the steel."""
    before, after = (np.roll(np.where(is_steel, height, np.nan), by, axis=0)[edge] for by in (reach, -reach))
    return bool(np.mean(np.abs(after - before) > _LOWEST_M) > 0.5)


def _jumps(height: Floats, wraps: bool) -> Floats:
    """Along the first axis; 0 where there is no step.

    A step may fall anywhere in a block, so it is measured between the two pairs of blocks on either side of that.
    """
    padded = np.pad(height, ((2, 2), (0, 0)), "wrap")
    if not wraps:
        padded[:2] = padded[-2:] = np.nan
    far_before, before, _, after, far_after = (padded[start : start + len(height)] for start in range(5))
    jump, slopes = after - before, np.array([before - far_before, far_after - after])
    size = np.minimum(np.abs(jump), np.abs(jump - slopes.sum(axis=0)))
    return np.where((size > _LOWEST_M) & (np.abs(slopes).max(axis=0) < _SMOOTH_SHARE * size), jump, 0.0)


def _sheet(edge: Flags, other_edges: Flags, direction: int, wraps: bool) -> Flags:
    """The blocks from an edge to the next one that steps back; round a closed surface, half way at the most."""
    sheet, count = np.zeros_like(edge), len(edge)
    other_edges = ndimage.binary_dilation(other_edges, np.ones((1, 5), np.bool_))
    for start, line in zip(*np.nonzero(edge), strict=True):
        path = start + direction * np.arange(1, count // 2 if wraps else count)
        path = path % count if wraps else path[(path >= 0) & (path < count)]
        sheet[path[~np.logical_or.accumulate(other_edges[path, line])], line] = True
    return sheet


def _step(scene: Scene, part: int, grid: Grid, edge: _Edge, *, in_table: bool) -> Step:
    u, v = grid.centres()
    sheet, along = edge.in_front.ravel(), edge.along.ravel()
    depth = np.full(sheet.sum(), edge.height_m if in_table else -edge.height_m)
    surface, height_mm = surface_name(scene.chart.parts[part].name), 1000 * edge.height_m
    found = Discrepancy(
        "step",
        Message("findings.step", surface=surface, height_mm=height_mm),
        Message("findings.step.remedy"),
        "scan",
        "contradiction",
        scene.moved(part, u[sheet], v[sheet], depth, grid.width * grid.height),
        scene.placed(part, u[along], v[along]),
        in_table=bool(in_table),
        spread=None if in_table else _SPREAD,
    )
    return Step(found, height_mm)
