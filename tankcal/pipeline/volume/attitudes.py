"""Tables by trim and heel, for any method that gives the tank's inner face."""

import math
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.attitudes import Attitudes
from tankcal.model.capacity import Capacity
from tankcal.model.errors import refusal
from tankcal.model.findings import notice
from tankcal.model.graduation import Graduation
from tankcal.model.keys.methods.meshes import Attitude
from tankcal.model.messages import joined, named
from tankcal.model.polyhedron import Polyhedron
from tankcal.model.result import Result
from tankcal.pipeline.volume.polyhedra import volumes_below

_MOST_ROWS = 1_000_000  # as many as a spreadsheet opens
_TOP_SHARE = 0.05  # of the table's volume: what its corrections do to this, they are taken to do above it
# Terms that are known by level alone.
_PLACELESS = ("deadwood", "thin_plates", "rings", "dents", "overruled", "bottom_table", "doses")
_ROUNDING = 1e-9  # of the tank's volume


def with_attitudes(result: Result, graduation: Graduation, keys: Attitude | None) -> Result:
    if keys is None:
        return result
    if graduation.inner_face is None:
        method, shape = named("method", result.method), graduation.geometry.shape
        raise refusal("attitudes.no-surface", place="attitude", method=method, shape=shape)
    levels = result.table.level_mm
    if (rows := len(keys.trim_m) * len(keys.heel_deg) * levels.size) > _MOST_ROWS:
        raise refusal("attitudes.too-long", place="attitude", rows=rows, most=_MOST_ROWS)
    terms = [named("term", name) for name in _PLACELESS if name in result.capacity.terms]
    warnings = [notice("attitudes.placeless", terms=joined(terms))] if terms else []
    tables = tilted_tables(graduation.inner_face(), result.capacity, levels, keys)
    return replace(result, attitudes=tables, warnings=(*result.warnings, *warnings))


def tilted_tables(face: Polyhedron, capacity: Capacity, level_mm: Floats, keys: Attitude) -> Attitudes:
    """The face tells at which level on an even keel the same room is filled, and the table what that level holds.

    So every correction of the table holds at every attitude, and on an even keel the two are the same.
    """
    edges, held = capacity.edges_mm, capacity.volume_at(capacity.edges_mm)
    room = np.maximum.accumulate(volumes_below(face, edges))
    near_top = min(int(np.searchsorted(room, (1 - _TOP_SHARE) * room[-1])), room.size - 1) - 1
    above_top = (held[-1] - held[near_top]) / (room[-1] - room[near_top])
    slack, lowest = _ROUNDING * room[-1], room[-capacity.lowest_mm]

    def filled(trim_m: float, heel_deg: float) -> Floats:
        return volumes_below(face, level_mm, (trim_m / (keys.length_m or 1), math.tan(math.radians(heel_deg))))

    def volumes(trim_m: float, heel_deg: float) -> Floats:
        if not (trim_m or heel_deg):
            return capacity.volume_at(level_mm)
        tilted = filled(trim_m, heel_deg)
        return np.interp(tilted, room, held) + above_top * np.maximum(tilted - room[-1], 0)

    def corrections(trim_m: float, heel_deg: float) -> Floats:
        if not (trim_m or heel_deg):
            return np.zeros_like(level_mm)
        tilted = filled(trim_m, heel_deg)
        within = (tilted > lowest - slack) & (tilted < room[-1] + slack)
        return np.where(within, np.interp(tilted, room, edges).clip(0) - level_mm, np.nan)

    return Attitudes(
        np.array(keys.trim_m),
        np.array(keys.heel_deg),
        level_mm,
        np.array([[volumes(trim, heel) for heel in keys.heel_deg] for trim in keys.trim_m]),
        np.array([corrections(trim, 0) for trim in keys.trim_m]),
        np.array([corrections(0, heel) for heel in keys.heel_deg]),
    )
