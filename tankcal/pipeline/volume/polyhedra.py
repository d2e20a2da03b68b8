"""The exact volume of a polyhedron under any plane, and a chain of solids as a polyhedron."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tankcal.kernels.triangles import summed_depths
from tankcal.model.arrays import Floats
from tankcal.model.polyhedron import Polyhedron
from tankcal.pipeline.volume.body import Band, Body
from tankcal.pipeline.volume.heads import HeadForm
from tankcal.pipeline.volume.solids import Box, Dome, Taper, Wedge

_AROUND, _ALONG_ARC = 360, 120  # corners of a circle, and rings of a curved piece of a head
_ANGLES = np.arange(_AROUND) * math.tau / _AROUND
# Its corners stand a little outside the unit circle, so that it has that circle's area.
_CIRCLE = np.array([np.sin(_ANGLES), -np.cos(_ANGLES)]) * math.sqrt(_ANGLES[1] / math.sin(_ANGLES[1]))
_SQUARE = np.array([[1.0, 1, -1, -1], [-1, 1, 1, -1]])


def volumes_below(solid: Polyhedron, level_mm: Floats, falls: tuple[float, float] = (0.0, 0.0)) -> Floats:
    """Under planes that pass the origin at these rising levels, and fall so much for each metre along x and y."""
    up, level_m = np.array([*falls, 1.0]), level_mm / 1000
    volumes = summed_depths((solid.vertices @ up)[solid.triangles], -solid.vector_areas[:, 2], level_m)
    if solid.specks is None:
        return volumes
    drowned_at = np.searchsorted(level_m, solid.specks[:, :3] @ up, side="right")
    return volumes - np.bincount(drowned_at, solid.specks[:, 3], level_m.size + 1)[:-1].cumsum()


def wetted_areas(solid: Polyhedron, level_mm: Floats) -> Floats:
    """Of the steel under the liquid, as its mean between each two levels."""
    areas, level_m = np.linalg.norm(solid.vector_areas, axis=1), level_mm / 1000
    return np.diff(summed_depths(solid.vertices[solid.triangles, 2], areas, level_m)) / np.diff(level_m)


def polyhedron_of(body: Body) -> Polyhedron:
    """Without its hoops. A lying one runs along x from its front; an upright one leans towards +x."""
    section = _SQUARE if isinstance(body.BAND[1], Box) else _CIRCLE
    ends = np.cumsum([0.0, *(band.length_m for band in body.bands)])
    rings = [_ring(section, band, x) for number, band in enumerate(body.bands) for x in ends[number : number + 2]]
    if body.heads:
        rings[:0] = list(_head(body.heads[0], body.bands[0], 0.0, -1))[::-1]
        rings += _head(body.heads[1], body.bands[-1], ends[-1], 1)
    distinct = [rings[0], *(ring for last, ring in pairwise(rings) if not np.array_equal(ring, last))]
    x, y, side = np.moveaxis(np.array(distinct), 1, 0)
    (along, across), (datum_x, datum_y, datum_side) = body.rises, body.datum_place_m
    forward = across * (x - datum_x) - along * (y - datum_y)
    return Polyhedron.of_rings(np.stack([forward, side - datum_side, along * x + across * y - body.datum_m], axis=-1))


def _ring(section: Floats, band: Band, x_m: Floats | float, scale: float = 1.0, centre: float = 0.0) -> Floats:
    """(3, n): x, y and the distance to the side."""
    side, y = scale * section
    return np.array(np.broadcast_arrays(x_m, band.radius_m * (y + centre), band.half_width_m * side))


def _head(head: HeadForm, band: Band, rim_m: float, outward: int) -> Iterator[Floats]:
    """Its rings after the rim."""
    depth = outward * head.depth_m
    if isinstance(head.solid, Wedge):
        yield _ring(_CIRCLE, band, rim_m + depth * (1 + head.solid.deep_at * _CIRCLE[1]) / 2)
    for piece in head.solid.pieces if isinstance(head.solid, Dome) else ():
        shares = np.linspace(0, 1, 2 if isinstance(piece, Taper) else _ALONG_ARC)[1:]
        for u, radius, centre in zip(*np.broadcast_arrays(*piece.at(shares)[:3]), strict=True):
            yield _ring(_CIRCLE, band, rim_m + depth * u, radius, centre)
