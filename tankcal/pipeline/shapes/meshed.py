"""A tank that is known as triangles, whatever its shape: what is kept of it, and how it is drawn."""

import numpy as np

from tankcal.model.arrays import Floats, Maps, Point
from tankcal.model.geometry import Geometry
from tankcal.model.polyhedron import Polyhedron
from tankcal.pipeline.shapes.drawing import Mesh, Sizes, TankDrawing
from tankcal.pipeline.shapes.outline import Outline

PICTURE = "facet_corners_mm"  # among a result's maps
_MOST_FACETS = 30_000  # that a browser turns with no graphics card
_FINEST_CELLS, _COARSER = 200, 0.8  # along each side of the tank, within which corners are merged to make so few
_SIDE_LEVELS = 101


class MeshGeometry(Geometry):
    """`length_mm` and `width_mm` are its whole extent along x and y."""

    datum_m: Point
    width_mm: float
    triangles: int
    inner_bodies: int


def picture_of(solid: Polyhedron) -> Maps:
    """For a result's maps: its triangles, or few enough that look like them."""
    places, triangles, cells = solid.vertices, solid.triangles, float(_FINEST_CELLS)
    shares = (places - places.min(axis=0)) / np.ptp(places, axis=0)
    while len(triangles) > _MOST_FACETS:
        cell = np.unique(np.rint(cells * shares) @ (_FINEST_CELLS + 1.0) ** np.arange(3), return_inverse=True)[1]
        places = np.column_stack([np.bincount(cell, axis) for axis in solid.vertices.T]) / np.bincount(cell)[:, None]
        triangles, cells = cell[solid.triangles], _COARSER * cells
        triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    return {PICTURE: (1000 * places[triangles]).astype(np.float32)}


def draw_meshed(maps: Maps) -> TankDrawing:
    corners = maps[PICTURE].astype(np.float64)
    low, (length, width, height) = corners.min(axis=(0, 1)), np.ptp(corners, axis=(0, 1))
    outline = Outline(False, height / 2, length, dip_share=-low[0] / length)
    level = low[2] + height * np.linspace(1e-6, 1 - 1e-6, _SIDE_LEVELS)
    side = np.array([level, *(2 * (_ends_mm(corners, level) - low[0]) / length - 1)])
    meshes = [Mesh(corners, 0 * corners, is_loose=True)]
    return TankDrawing(outline, Sizes(None, length, width, height), meshes, side_view=side)


def _ends_mm(corners: Floats, level_mm: Floats) -> Floats:
    """(2, levels): the least and the greatest x at each."""
    (x, _, z), (run, _, rise) = corners.reshape(-1, 3).T, (np.roll(corners, 1, axis=1) - corners).reshape(-1, 3).T
    ends = []
    for level in level_mm:
        is_cut = (z < level) != (z + rise < level)
        cuts = x[is_cut] + run[is_cut] * (level - z[is_cut]) / rise[is_cut]
        ends.append((cuts.min(), cuts.max()) if cuts.size else (0.0, 0.0))
    return np.array(ends).T
