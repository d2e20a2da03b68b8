"""How measured heads are drawn, and the standing vessels and spheres that they close."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Maps
from tankcal.pipeline.shapes.drawing import (
    DISC_MESH,
    WALL_MESH,
    Mesh,
    Sizes,
    SurfaceMap,
    TankDrawing,
    WallDent,
    standing_at,
)
from tankcal.pipeline.shapes.outline import CIRCLE, Outline, rays
from tankcal.pipeline.shapes.revolved.upright import UprightGeometry

_FADING_POWER = 8  # of the share of the radius: a head's own deviations give way to the barrel's close to the rim


def head_mesh(outline: Outline, end: int, head: SurfaceMap, barrel: SurfaceMap | None) -> Mesh:
    """A head is as oval as its rim, and follows the rim when that is magnified."""
    depth, out = outline.meridian(end, head.rings_mm / head.run_edges_mm[-1])
    steps, share, spokes = np.gradient([depth, out], axis=1), out / outline.radius_mm, rays(head.angle_deg)
    along_axis, from_axis = np.array([steps[1] if end else -steps[1], -steps[0]]) / np.hypot(*steps)
    rim, own = np.zeros_like(head.value_mm), head.value_mm
    if barrel:
        rim, own = np.outer(barrel.ring_at(-end, head.angle_deg), share), own * (1 - share**_FADING_POWER)
    shift = outline.swept(spokes, rim + own * from_axis, own * along_axis)
    return Mesh(outline.swept(spokes, out, outline.along(end, depth)), shift, head)


def draw_upright(
    geometry: UprightGeometry, maps: Maps, outline: Outline, heads: Sequence[str], wall: SurfaceMap | None = None
) -> TankDrawing:
    """`heads` are the names of those that were measured, the low one first. The datum lies at the bearing 0."""
    discs = [SurfaceMap.stored(maps, name, "bearing_deg", "from_pole_mm") for name in heads]
    datum_mm = float(1000 * np.hypot(*np.subtract(geometry.datum_m, geometry.centre_m)[:2]))
    depth, out = outline.meridian(0)
    run = np.append(0, np.cumsum(np.hypot(np.diff(depth), np.diff(out))))
    discs[0] = replace(discs[0], datum_mm=float(np.interp(datum_mm, out, run)))
    outline, coarse = (
        replace(outline, dip_share=(1 - datum_mm / outline.radius_mm) / 2),
        wall and wall.coarser(*WALL_MESH),
    )
    meshes = [head_mesh(outline, end, disc.coarser(*DISC_MESH), coarse) for end, disc in enumerate(discs)]
    if coarse:
        around, along = rays(coarse.angle_deg), coarse.rings_mm - coarse.rings_mm[0]
        meshes[:0] = [
            Mesh(outline.swept(around, outline.radius_mm, along), outline.swept(around, coarse.value_mm, 0), coarse)
        ]
    return TankDrawing(
        outline,
        Sizes(geometry.diameter_mm),
        standing_at(geometry.lowest_level_mm or 0, meshes),
        {surface.name: surface for surface in (wall, *discs) if surface},
        seams_mm=[course.top_mm for course in geometry.courses],
        dents=[WallDent(d.kind, d.depth_mm, d.bearing_deg, d.level_mm, d.diameter_mm) for d in geometry.dents],
        plan_m=np.array(geometry.centre_m)[:2, None] + CIRCLE * outline.radius_mm / 1000,
    )
