"""What faces up in a tank, as small blocks with the mean place of each one's returns."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tankcal.kernels.points import in_boxes
from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.fitting.neighbours import nearest

_FACING_UP = 0.5  # the cosine of the steepest slope that a pool is sought on
_POINTS_PER_BLOCK, _MOST_BLOCKS = 10, 4_000
_MOST_POINTS = 80_000
_SLENDER = 3  # round a barrel, blocks are so much narrower and longer, as its pools are
_NEIGHBOURS = 8
_MAJORITY = 0.6  # of a block's returns, for it to show one sheet


class Floor(NamedTuple):
    places: Floats  # (3, n), from the datum
    offset: Floats  # from the ideal shape
    area: Floats  # in plan, with that of the empty blocks that are nearest to each
    over_surface: Floats  # how far each lies over the measured surface
    excluded: Flags
    counts: Floats  # of returns
    noise: float  # of one
    neighbours: Ints  # (n, 8)


def floor_of(scene: Scene) -> Floor | None:
    """Of the part that has the most of it."""
    part = int(np.argmax([each.area @ (each.normals[2] < -_FACING_UP) for each in scene.patches]))
    share, screen = float(np.mean(scene.patches[part].normals[2] < -_FACING_UP)), scene.scan.screens[part]
    if not share:
        return None
    u, v, w = _returns(scene, part)
    grid = screen.grid.with_cells(min(max(u.size / _POINTS_PER_BLOCK, 1), _MOST_BLOCKS / share))
    if grid.closed:
        grid = replace(grid, columns=grid.columns * _SLENDER, rows=grid.rows // _SLENDER)
    centres = grid.centres()
    plan = -scene.normals(part, *centres)[2]
    is_floor = (plan > _FACING_UP) & scene.holds(part, *centres)
    block = grid.cell_at(u, v)
    rows = np.flatnonzero(is_floor[block])
    rows = rows[:: rows.size // _MOST_POINTS + 1]
    if not rows.size:
        return None
    points = scene.chart.placed(part, u[rows], v[rows], w[rows])
    blocks, block = np.unique(block[rows], return_inverse=True)
    # A pool is thin in height, and a sloping plate in its distance from the ideal shape.
    kept = _in_layer(block, points[2], screen.band / 2) | _in_layer(block, w[rows], screen.band / 2)
    counts = np.bincount(block, kept).astype(np.float64)
    shown = counts >= _MAJORITY * np.bincount(block)
    if not shown.any():
        return None
    means = np.array([np.bincount(block, each * kept)[shown] / counts[shown] for each in (*points, w[rows])])
    places = means[:3]
    own = centres[0][blocks[shown]], centres[1][blocks[shown]]
    everywhere = centres[0][is_floor], centres[1][is_floor]
    area = grid.cell_area * plan[is_floor] * scene.stretch(part, *everywhere)
    area = np.bincount(grid.nearest(own, everywhere)[1], area, places.shape[1]).astype(np.float64)
    over = np.nan_to_num(-scene.depths(places).w)
    in_blocks = np.column_stack([*grid.scaled(*own), np.zeros_like(area)])
    neighbours = nearest(in_blocks, in_blocks, _NEIGHBOURS + 1)[1][:, 1:]
    return Floor(
        places, means[3], area, over, in_boxes(places, scene.chart.excluded), counts[shown], screen.noise, neighbours
    )


def _returns(scene: Scene, part: int) -> Floats:
    """(3, n): u, v and w, without those under the surface, which are mirror images or lie in a sump.

    Those that were excluded are among them, since a pool is a spirit level all the same.
    """
    screen = scene.scan.screens[part]
    kept = screen.sample[np.isfinite(screen.sample[..., 2])][scene.sampled[part].depth < screen.band / 2, :3].T
    if not len(scene.chart.excluded):
        return kept
    points = np.ascontiguousarray(scene.scan.sample.points)
    barred = np.ascontiguousarray(points[:, in_boxes(points, scene.chart.excluded)])
    charted = np.array(scene.chart.charted(barred).places[part])
    return np.hstack([kept, charted[:, np.abs(charted[2]) < scene.chart.parts[part].reach]])


def _in_layer(block: Ints, height: Floats, thickness: float) -> Flags:
    """Which lie so near to their block's median."""
    counts = np.bincount(block)
    ordered = height[np.argsort(block + (height - height.min()) / (2 * np.ptp(height) + 1e-9))]
    return np.abs(height - ordered[np.cumsum(counts) - (counts + 1) // 2][block]) < thickness
