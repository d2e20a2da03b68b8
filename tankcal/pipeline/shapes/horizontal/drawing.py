"""How a horizontal tank is drawn. Its low end is on the left."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Floats, Maps
from tankcal.model.geometry import Geometry
from tankcal.pipeline.shapes.dents import find_dents
from tankcal.pipeline.shapes.drawing import (
    WALL_MESH,
    Mesh,
    Sizes,
    SurfaceMap,
    TankDrawing,
    WallDent,
    drawn_from_sizes,
    standing_at,
)
from tankcal.pipeline.shapes.horizontal.geometry import BarrelDent, HorizontalGeometry
from tankcal.pipeline.shapes.outline import FLAT_HEAD, Outline, dip_share_along, oval, rays
from tankcal.pipeline.shapes.revolved.drawing import head_mesh
from tankcal.pipeline.shapes.sized import SizedGeometry


def draw_horizontal(geometry: Geometry, maps: Maps) -> TankDrawing:
    radius, heads = (geometry.diameter_mm or 1.0) / 2, tuple(geometry.heads) or (FLAT_HEAD, FLAT_HEAD)
    outline = Outline(
        False, radius, geometry.length_mm or 0, heads, slope=geometry.slope or 0, dip_share=dip_share_along(geometry)
    )
    sizes = Sizes(geometry.diameter_mm, geometry.length_mm)
    if isinstance(geometry, HorizontalGeometry):
        return _surveyed(geometry, maps, outline, sizes)
    assert isinstance(geometry, SizedGeometry)
    outline = replace(
        outline, section=oval(geometry.section_mm), heads=heads[:: -1 if geometry.low_end == "back" else 1]
    )
    return drawn_from_sizes(outline, sizes, geometry.lowest_level_mm)


def _surveyed(geometry: HorizontalGeometry, maps: Maps, outline: Outline, sizes: Sizes) -> TankDrawing:
    barrel, seams = _barrel(maps), [course.top_mm for course in geometry.courses]
    dents = barrel_dents(maps, outline.radius_mm, seams) if geometry.dents is None else geometry.dents
    heads = [SurfaceMap.stored(maps, name, "angle_deg", "from_pole_mm") for name in ("low_head", "high_head")]
    wall = barrel.coarser(*WALL_MESH)
    around = rays(wall.angle_deg)
    meshes = [
        Mesh(outline.swept(around, outline.radius_mm, wall.rings_mm), outline.swept(around, wall.value_mm, 0), wall),
        *(head_mesh(outline, end, head, wall) for end, head in enumerate(heads)),
    ]
    return TankDrawing(
        outline,
        sizes,
        () if outline.is_lopsided else standing_at(geometry.lowest_level_mm or 0, meshes),
        {surface.name: surface for surface in (barrel, *heads)},
        seams_mm=seams,
        plan_m=_plan_m(outline, np.array(geometry.axis_m)[:, :2]),
        dents=[WallDent(d.kind, d.depth_mm, d.from_top_deg, d.from_low_end_mm, d.diameter_mm) for d in dents],
    )


def barrel_dents(maps: Maps, radius_mm: float, seams_mm: Sequence[float]) -> list[BarrelDent]:
    return [
        BarrelDent(kind=kind, depth_mm=depth, from_top_deg=angle, from_low_end_mm=run, diameter_mm=diameter)
        for kind, depth, angle, run, diameter in find_dents(_barrel(maps), radius_mm, seams_mm)
    ]


def _barrel(maps: Maps) -> SurfaceMap:
    return replace(SurfaceMap.stored(maps, "barrel", "angle_deg", "from_low_end_mm"), is_wall=True)


def _plan_m(outline: Outline, axis_m: Floats) -> Floats:
    """The points of the plan are complex numbers here, which a product turns."""
    low, high = outline.meridian(0), outline.meridian(1)
    along = np.append(outline.along(0, low.depth_mm), outline.along(1, high.depth_mm)[::-1])
    side = (along + 1j * np.append(low.radius_mm, high.radius_mm[::-1])) / 1000
    start, end = axis_m @ [1, 1j]
    plan = start + np.append(side, side[::-1].conj()) * (end - start) / abs(end - start)
    return np.array([plan.real, plan.imag])
