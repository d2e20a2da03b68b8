"""The room within a cavity's hull, with how each error of measuring reaches it."""

import math

import numpy as np

from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.capacity import Capacity, Influence
from tankcal.pipeline.shapes.any.enclosure import Enclosure
from tankcal.pipeline.shapes.any.measurement import in_layers
from tankcal.pipeline.shapes.any.plates import Plates
from tankcal.pipeline.shapes.any.shadows import Shadows, depth_doubts, grouped, hidden_room, shadows_of
from tankcal.pipeline.shapes.any.steel import tree_of
from tankcal.pipeline.surfaces.sensitivity import Facets, instrument_influences
from tankcal.pipeline.surveying.stations import Stations
from tankcal.pipeline.volume.polyhedra import volumes_below

_BANDS = 256  # of level
# The standard uncertainty of the whole hull's place, in steps of the lattice: edges, and patches that fit imperfectly.
_CONTOURING = 0.001


def room_within(found: Enclosure, plates: Plates, on_plates: Flags, stations: Stations) -> tuple[Capacity, Shadows]:
    hull, steel = found.hull, found.steel
    levels_mm = 1000 * hull.vertices[:, 2]
    lowest_mm, top_mm = min(math.floor(levels_mm.min()), 0), math.ceil(levels_mm.max())
    layers = np.diff(volumes_below(hull.face, np.arange(lowest_mm, top_mm + 1, dtype=np.float64)))
    bands = min(_BANDS, layers.size)
    to_layers = np.arange(bands)[:, None] == np.arange(layers.size) * bands // layers.size
    shares = to_layers / to_layers.sum(axis=1, keepdims=True)

    def band_at(places: Floats) -> Ints:
        return ((1000 * places[:, 2] - lowest_mm) * bands / layers.size).astype(np.int64).clip(0, bands - 1)

    def by_level(places: Floats, volumes: Floats) -> Floats:
        return np.bincount(band_at(places), volumes, bands) @ shares

    def facets(rows: Ints, places: Floats, vector_areas: Floats) -> Facets:
        areas = np.linalg.norm(vector_areas, axis=1)
        normals = vector_areas.T / np.maximum(areas, 1e-30)
        return Facets(steel.returns.points[rows].T, normals, steel.returns.source[rows], areas, band_at(places), shares)

    # A face moves with the return that is nearest to it. A plate that was seen from one side keeps its thickness.
    seen = np.flatnonzero((steel.owner >= 0) & ~on_plates)
    apart, nearest = tree_of(steel.returns.points[seen]).query(hull.middles)
    paired = ~plates.is_one_sided
    rows = np.flatnonzero(on_plates)[paired]
    faces = -steel.offsets_and_normals()[1][rows] * plates.area[paired, None]
    moving = [facets(seen[nearest], hull.middles, hull.vector_areas), facets(rows, plates.places[paired], faces)]

    doubt, shadow = grouped(found, depth_doubts(found, apart))
    hidden_m, each_m3 = hidden_room(found)
    unseen = [by_level(hull.middles, doubt * (shadow == each)) for each in np.unique(shadow)]
    unseen.append(in_layers(hidden_m, np.full(hidden_m.size, each_m3), lowest_mm, top_mm))
    scatter = np.hypot(_CONTOURING * found.lattice.step, steel.noise / np.sqrt(seen.size))
    influences = (
        *instrument_influences(moving, stations),
        Influence("hull_sampling", "mm", 1000 * scatter, by_level(hull.middles, hull.areas) / 1000, source="default"),
        Influence("unseen", "1", 1.0, np.array(unseen), source="measured"),
    )
    return Capacity(lowest_mm, {"room": layers}, influences), shadows_of(found, doubt, shadow, apart, hidden_m.size)
