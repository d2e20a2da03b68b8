"""How a cavity is drawn: as its hull's triangles, and by where it was not seen."""

from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Maps, Point
from tankcal.model.geometry import Geometry
from tankcal.pipeline.shapes.any.geometry import CavityGeometry
from tankcal.pipeline.shapes.any.hull import Hull
from tankcal.pipeline.shapes.drawing import SeenPlaces, TankDrawing
from tankcal.pipeline.shapes.meshed import draw_meshed, picture_of
from tankcal.pipeline.shapes.outline import Outline

_MOST_PLACES = 30_000


def maps_of(hull: Hull, origin: Point) -> Maps:
    """Its picture, turned to lie along x; and places on it, in plan in the survey's frame and with their levels."""
    axes = hull.lattice.axes
    if np.ptp(hull.vertices @ axes[1]) > np.ptp(hull.vertices @ axes[0]):
        axes = np.array([axes[1], -axes[0], axes[2]])
    shown = np.random.default_rng(0).permutation(len(hull.node))[:_MOST_PLACES]
    return {
        **picture_of(replace(hull.face, vertices=hull.vertices @ axes.T)),
        "hull_places_m": (hull.middles[shown] + np.array([origin[0], origin[1], 0])).round(3),
        "hull_unseen": hull.is_unseen[shown],
    }


def draw_cavity(geometry: Geometry, maps: Maps) -> TankDrawing:
    """By doses alone, nothing is known of its form."""
    if not isinstance(geometry, CavityGeometry):
        return TankDrawing(Outline(False, 0.5, 2.0))
    places, unseen = np.asarray(maps["hull_places_m"], np.float64), np.asarray(maps["hull_unseen"], np.bool_)
    return replace(draw_meshed(maps), seen=SeenPlaces(places, unseen, geometry.next_station_m))
