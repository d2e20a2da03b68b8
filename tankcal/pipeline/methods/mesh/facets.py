"""What flat facets cut off, where they stand for curved plates."""

import math

import numpy as np

from tankcal.model.polyhedron import Polyhedron
from tankcal.pipeline.methods.mesh.edges import Edges, groups

_FLAT, _SHARP = math.radians(0.05), math.radians(31)  # between two faces; a circle has twelve sides or more


def cut_off_m3(solid: Polyhedron) -> float:
    """An arc through strips of width w that turn by θ holds w²θ/12 more for each metre of their length.

    Only a facet that is bent gently to two others or more is taken for such a strip, so a lone knuckle is none.
    """
    edges, vectors = Edges.of(solid.triangles), solid.vector_areas
    sides, areas = edges.pairs(), np.linalg.norm(vectors, axis=1)
    sides = sides[:, (areas[sides // 3] > 0).all(axis=0)]
    one, other = sides // 3
    run = np.diff(solid.vertices[edges.ends[sides[0]]], axis=1)[:, 0]
    length = np.linalg.norm(run, axis=1)
    turn = np.arctan2(
        (np.cross(vectors[one], vectors[other]) * run).sum(1) / length, (vectors[one] * vectors[other]).sum(1)
    )
    is_flat = np.abs(turn) < _FLAT
    facet, is_gentle = groups(areas.size, one[is_flat], other[is_flat]), ~is_flat & (np.abs(turn) < _SHARP)
    first, second = facet[one[is_gentle]], facet[other[is_gentle]]
    neighbours = np.bincount(
        np.unique(np.append((first << 32) + second, (second << 32) + first)) >> 32, minlength=areas.size
    )
    is_curved = is_gentle & (neighbours[facet[one]] > 1) & (neighbours[facet[other]] > 1)
    width = 2 * np.minimum(areas[one], areas[other]) / length
    return float((width**2 * turn * length)[is_curved].sum() / 12)
