"""How a vertical tank is drawn. Its datum lies at the bearing 0."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

import numpy as np

from tankcal.model.arrays import Maps
from tankcal.model.geometry import Geometry
from tankcal.pipeline.shapes.drawing import (
    DISC_MESH,
    WALL_MESH,
    Foot,
    Mesh,
    Sizes,
    SurfaceMap,
    TankDrawing,
    WallDent,
    drawn_from_sizes,
)
from tankcal.pipeline.shapes.outline import CIRCLE, FLAT_HEAD, Outline, oval, rays
from tankcal.pipeline.shapes.revolved.drawing import draw_upright
from tankcal.pipeline.shapes.sized import SizedGeometry
from tankcal.pipeline.shapes.vertical.geometry import Settlement, VerticalGeometry
from tankcal.pipeline.shapes.vertical.vessel.measurement import PARTS, VesselGeometry


def draw_vertical(geometry: Geometry, maps: Maps) -> TankDrawing:
    if isinstance(geometry, VerticalGeometry):
        return _surveyed(geometry, maps)
    if isinstance(geometry, VesselGeometry):
        return _vessel(geometry, maps)
    assert isinstance(geometry, SizedGeometry)
    diameter, heads = geometry.diameter_mm or 1.0, tuple(geometry.heads) or (FLAT_HEAD, FLAT_HEAD)
    dip_share = 0.5 - (geometry.dip_from_axis_mm or 0) / diameter
    outline = Outline(
        True, diameter / 2, geometry.length_mm or 0, heads, oval(geometry.section_mm), dip_share=dip_share
    )
    drawing = drawn_from_sizes(outline, Sizes(geometry.diameter_mm), geometry.lowest_level_mm)
    return replace(drawing, seams_mm=_taped_seams_mm(geometry))


def _taped_seams_mm(geometry: SizedGeometry) -> list[float]:
    """The courses hang below the top head and its flange."""
    if not geometry.courses or geometry.highest_level_mm is None:
        return []
    top = geometry.highest_level_mm - max(geometry.heads[1].depth_mm, 0) - sum(geometry.flanges_mm[1:])
    lengths = np.array([course.length_mm for course in geometry.courses])
    return [float(level) for level in np.round(top - (lengths.sum() - lengths.cumsum()))]


def _vessel(geometry: VesselGeometry, maps: Maps) -> TankDrawing:
    shell = replace(SurfaceMap.stored(maps, "shell", "bearing_deg", "level_mm"), is_wall=True)
    outline = Outline(
        True,
        (geometry.diameter_mm or 1.0) / 2,
        geometry.length_mm or 0,
        (*geometry.heads, FLAT_HEAD)[:2],
        slope=geometry.slope or 0,
        towards_deg=geometry.tilt_direction_deg,
    )
    return draw_upright(geometry, maps, outline, PARTS[1 : 1 + len(geometry.heads)], shell)


def _surveyed(geometry: VerticalGeometry, maps: Maps) -> TankDrawing:
    cylinder, settlement = geometry.cylinder, geometry.form.settlement
    radius, datum_mm = cylinder.radius_mm, 1000 * math.dist(geometry.datum_m[:2], cylinder.centre_m[:2])
    shell = replace(SurfaceMap.stored(maps, "shell", "bearing_deg", "level_mm"), is_wall=True)
    surfaces = {"shell": shell}
    if "bottom_unseen" in maps:
        bottom = SurfaceMap.stored(maps, "bottom", "bearing_deg", "from_axis_mm", "level_mm")
        surfaces["bottom"] = replace(bottom, is_level=True, datum_mm=datum_mm)
    outline = Outline(
        True,
        radius,
        shell.run_edges_mm[-1],
        slope=cylinder.tilt,
        towards_deg=cylinder.tilt_direction_deg,
        dip_share=(1 - datum_mm / radius) / 2,
    )
    return TankDrawing(
        outline,
        Sizes(2 * fmean([course.inner_radius_mm for course in geometry.courses] or [radius])),
        list(_meshes(outline, shell.coarser(*WALL_MESH), surfaces.get("bottom"))),
        surfaces,
        seams_mm=[course.top_mm for course in geometry.courses],
        plan_m=np.array(cylinder.centre_m)[:2, None] + CIRCLE * radius / 1000,
        foot=_foot(settlement) if settlement else None,
        dents=[WallDent(d.kind, d.depth_mm, d.bearing_deg, d.level_mm, d.diameter_mm) for d in geometry.form.dents],
    )


def _meshes(outline: Outline, shell: SurfaceMap, bottom: SurfaceMap | None) -> Iterator[Mesh]:
    """The lean is a shift like the rest, and the shell stands on the bottom's edge, its top square to its axis."""
    radius, level, around = outline.radius_mm, shell.rings_mm, rays(shell.angle_deg)
    lean = outline.slope * rays(np.array([outline.towards_deg]))
    place = outline.swept(around, radius, level.clip(0))
    shift = outline.swept(around, shell.value_mm, 0) + outline.swept(lean, level, 0)
    if bottom is None:
        yield Mesh(place, shift, shell)
        return
    bottom = bottom.coarser(*DISC_MESH)
    edge = bottom.ring_at(-1, shell.angle_deg)
    plane = edge.mean() - radius * (lean * around).sum(axis=0)
    shift[..., 2] += edge[:, None] + np.outer(plane - edge, level / level[-1])
    yield Mesh(place, shift, shell)
    spokes, out = rays(bottom.angle_deg), bottom.rings_mm / bottom.run_edges_mm[-1]
    moved = outline.swept(spokes, np.outer(shell.ring_at(0, bottom.angle_deg), out), bottom.value_mm)
    yield Mesh(outline.swept(spokes, radius * out, 0), moved, bottom)


def _foot(settlement: Settlement) -> Foot:
    bearing = np.linspace(0, 360, 181)
    level = settlement.mean_mm + settlement.amplitude_mm * np.cos(np.radians(bearing - settlement.highest_bearing_deg))
    return Foot(settlement.bearing_deg, settlement.level_mm, np.array([bearing, level]), settlement.r2)
