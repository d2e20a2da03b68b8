"""Wide sheets of points that stand off the measured surface, where it is only interpolated.

A sump, a bulkhead's boss or a course of another diameter is such a sheet, and is the tank. So is a pool of water or a
platform, and is not. The table leaves all of them out, so each is reported with the room that it stands for.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tankcal.kernels import horizontal as kernels
from tankcal.kernels.points import random_keys
from tankcal.model.arrays import Flags, Floats
from tankcal.model.findings import Findings, at_most, notice
from tankcal.model.keys.tank import Deadwood
from tankcal.model.messages import Message
from tankcal.pipeline.shapes.horizontal.outline import PARTS, FittedOutline
from tankcal.pipeline.shapes.horizontal.patches import Patches
from tankcal.pipeline.surfaces.chart import surface_name
from tankcal.pipeline.surfaces.coverage import mean_angle_deg
from tankcal.pipeline.surfaces.screening import CellSampler, Screen
from tankcal.pipeline.surveying.stream import Sample
from tankcal.pipeline.volume.deadwood import solid_volume

_NEIGHBOURS = 8  # the ring of cells round a cell
_ALIKE = 6  # of them, for a cell to be within a sheet and not on a pipe or an edge
_UNDER_NECK = 0.8  # the cosine of the angle from the top
_QUERIED_PERCENT = 0.02  # of the tank's volume; less is not worth a warning
_LIMIT_SHARE = 0.4  # of the limit on the uncertainty
_BARE_RING = 0.2  # of its cells: a ring with fewer on the surface hardly shows it


@dataclass(frozen=True)
class StandOff:
    part: int
    area_m2: float
    volume_m3: float  # between them and the surface
    steel_m3: float  # of those that must be the tank: they lie behind the surface, or go all the way round
    angle_deg: float


def find_stand_offs(
    outline: FittedOutline, screens: Sequence[Screen], patches: Sequence[Patches], sample: Sample, *, outside: bool
) -> list[StandOff]:
    """The screens reach only so far from each surface: what lies further behind it comes from the sample."""
    found = []
    part, (u, v, w) = outline.chart(sample.points, outline.axis.radius)
    drawn = random_keys(np.ascontiguousarray(sample.points))
    for screen, each in zip(screens, patches, strict=True):
        far = CellSampler(screen.grid, outline.axis.radius)
        far.add(u, v, np.where((part == each.part) & ((-w if outside else w) > screen.reach), w, np.nan), drawn, 0)
        points = np.where(np.isnan(screen.sample[:, -1:, :1]), far.kept, screen.sample)
        found.append(_stand_off(replace(screen, sample=points), each, outline.axis.radius, outside))
    return found


def _stand_off(screen: Screen, patches: Patches, radius: float, outside: bool) -> StandOff:
    grid, surface = screen.grid, patches.surface
    cells = np.flatnonzero(np.isfinite(screen.sample[:, -1, 2]))
    u, v = screen.sample[cells, -1, :2].T
    off, bare = np.zeros(cells.size), surface.points[cells] == 0
    off[bare] = np.nanmedian(screen.sample[cells[bare], :, 2], axis=1) - surface.at(u[bare], v[bare])
    off *= np.abs(off) > screen.band
    standing = np.flatnonzero(off)
    around, own = grid.nearest((u, v), (u[standing], v[standing]), _NEIGHBOURS + 1)[1], off[standing, None]
    alike = (off[around] * own > 0) & (np.abs(off[around] - own) < grid.width + screen.band)
    within = alike.sum(axis=1) > _ALIKE
    sheet = np.zeros(cells.size, np.bool_)
    sheet[around[within][alike[within]]] = True

    on_barrel = patches.part == kernels.BARREL
    angle, run = (u / radius, v) if on_barrel else (np.arctan2(v, u), np.hypot(u, v))
    ring = _in_bare_ring(run, ~bare, grid.height)
    behind = off < 0 if outside else off > 0
    if on_barrel:  # necks are no part of the table, and saddles no part of the tank
        sheet &= ring | (behind if outside else ~behind | (np.cos(angle) < _UNDER_NECK))
    room = grid.cell_area * np.abs(off) * sheet
    middle = mean_angle_deg(room, angle)
    area = grid.cell_area * int(sheet.sum())
    return StandOff(patches.part, area, float(room.sum()), float(room[behind | ring].sum()), middle)


def judge_stand_offs(
    deadwood: Sequence[Deadwood], found: Sequence[StandOff], total_m3: float, limit_percent: float
) -> Findings:
    """Declared deadwood may be what was seen, so only the room beyond its volume fails the check."""
    notices = [
        notice(
            "horizontal.sheet-off-surface",
            surface=surface_name(PARTS[each.part]),
            area_m2=each.area_m2,
            angle_deg=each.angle_deg,
            volume_m3=each.volume_m3,
        )
        for each in found
        if 100 * each.volume_m3 > _QUERIED_PERCENT * total_m3
    ]
    declared = sum(abs(solid_volume(item)) for item in deadwood)
    percent = 100 * max(sum(each.steel_m3 for each in found) - declared, 0) / total_m3
    advice = Message("horizontal.steel-left-out")
    return Findings(
        (at_most("steel-left-out", percent, _LIMIT_SHARE * limit_percent, "%", advice=advice),), tuple(notices)
    )


def _in_bare_ring(run: Floats, seen: Flags, step: float) -> Flags:
    """Which cells are in a ring round the axis that hardly shows the surface anywhere."""
    ring = (run / step).astype(np.int64)
    return (np.bincount(ring, seen) < _BARE_RING * np.bincount(ring))[ring]
