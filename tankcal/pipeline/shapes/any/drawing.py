"""How a cavity is drawn: by sections along its length, and by where it was not seen."""

import math

import numpy as np

from tankcal.model.arrays import Floats, Maps, Point
from tankcal.model.geometry import Geometry
from tankcal.pipeline.shapes.any.geometry import CavityGeometry
from tankcal.pipeline.shapes.any.hull import Hull
from tankcal.pipeline.shapes.drawing import Mesh, SeenPlaces, Sizes, TankDrawing
from tankcal.pipeline.shapes.outline import Outline

_ANGLES, _SECTIONS = 96, 48
_MOST_PLACES = 30_000


def maps_of(hull: Hull, origin: Point) -> Maps:
    """Places on the hull, in plan in the survey's frame and with their levels; and its sections."""
    shown = np.random.default_rng(0).permutation(len(hull.node))[:_MOST_PLACES]
    return {
        "hull_places_m": (hull.middles[shown] + [origin[0], origin[1], 0]).round(3),
        "hull_unseen": hull.is_unseen[shown],
        "hull_sections_mm": (1000 * _sections(hull)).astype(np.float32),
    }


def _sections(hull: Hull) -> Floats:
    """(angles, sections, 3), closed at both ends: the outermost face on each ray from the middle of each section."""
    axes = hull.lattice.axes
    if np.ptp(hull.vertices @ axes[1]) > np.ptp(hull.vertices @ axes[0]):
        axes = np.array([axes[1], -axes[0], axes[2]])
    places, normals = hull.middles @ axes.T, hull.vector_areas @ axes.T
    places[:, :2] -= [places[:, 0].min(), (places[:, 1].min() + places[:, 1].max()) / 2]
    angles, sections = np.arange(_ANGLES) * math.tau / _ANGLES, []
    for run in np.linspace(0, places[:, 0].max(), _SECTIONS):
        near = np.abs(places[:, 0] - run) <= hull.lattice.step
        if not near.any():
            continue
        flat, facing = places[near, 1:] @ [1, 1j], normals[near, 1:] @ [1, 1j]
        middle = complex(flat.real.min() + flat.real.max(), flat.imag.min() + flat.imag.max()) / 2
        turned = (flat - middle) * np.exp(-1j * angles)[:, None]
        face = (turned.real - 1e3 * np.maximum(np.abs(turned.imag) - hull.lattice.step, 0)).argmax(axis=1)
        hit, normal = turned[np.arange(_ANGLES), face], facing[face] * np.exp(-1j * angles)
        slide = np.clip(hit.imag * normal.imag / np.maximum(normal.real, 1e-12), -hull.lattice.step, hull.lattice.step)
        ring = middle + (hit.real + slide) * np.exp(1j * angles)
        sections.append(np.column_stack([np.full(_ANGLES, run), ring.real, ring.imag]))
    first, last = (np.tile(each.mean(axis=0), (_ANGLES, 1)) for each in (sections[0], sections[-1]))
    return np.stack([first, sections[0], *sections, sections[-1], last], axis=1)


def draw_cavity(geometry: Geometry, maps: Maps) -> TankDrawing:
    """Without a scan, nothing is known of its form."""
    if not isinstance(geometry, CavityGeometry):
        return TankDrawing(Outline(False, 0.5, 2.0))
    height = (geometry.highest_level_mm or 0) - (geometry.lowest_level_mm or 0)
    grid = np.asarray(maps["hull_sections_mm"], np.float64)
    middle = grid[:, grid.shape[1] // 2, 1:].T
    section = (middle - middle.mean(axis=1, keepdims=True)) / (height / 2)
    places, unseen = np.asarray(maps["hull_places_m"], np.float64), np.asarray(maps["hull_unseen"], np.bool_)
    return TankDrawing(
        Outline(False, height / 2, geometry.length_mm or 0, section=section),
        Sizes(None, geometry.length_mm, geometry.width_mm, height),
        [Mesh(grid, 0 * grid)],
        seen=SeenPlaces(places, unseen, geometry.next_station_m),
    )
