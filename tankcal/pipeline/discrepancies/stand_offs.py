"""Sheets of returns that stand off a measured surface, where it is only bridged.

Rays that pass through the surface and land on more steel have found a sump, a nozzle's neck, or the steel under a
cladding that was taken for the shell. A wide sheet in front of it is a platform, a lining or a pool.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tankcal.kernels.cells import groups
from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.discrepancy import Discrepancy, Grade
from tankcal.model.keys.tank import Deadwood
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.discrepancies.sheets import mirrored, sheet_normals
from tankcal.pipeline.surfaces.chart import surface_name
from tankcal.pipeline.surfaces.grid import Grid
from tankcal.pipeline.volume.deadwood import height_range, solid_volume

_LEAST_RETURNS = 4
_MANY_RETURNS = 30  # from so many, it can be told whether they form a sheet
_MANY_WITHIN_RIM = 100  # the same where not one of them lands beyond the rim, as false ones would
_MOST_GROUPS = 40  # on each side of each part
_NEIGHBOURS = 6
_LINK_CELLS, _LINK_SPACINGS = 2.0, 2.0  # crossings within the larger of these are of one opening
_RASTER = 4_000
_SHEET_SHARE = 0.3  # the rest may lie along edges
_ENCLOSED_SHARE = 0.75  # ranges that went wrong in a puddle land beyond its rim as often as not
_DEEPEST_M = {"down": 2.5, "sideways": 1.0}  # further behind an opening lies the world outside
_FACING = 0.8  # the cosine of the tilt up to which a surface faces up, or down
_PARALLEL = 0.9  # the cosine of the angle within which a sheet runs along the surface
_BASE_SHARE = 0.15  # of the returns, that must lie on a recess's far end for its depth to be known
_NECK_IN_WIDTHS = 0.3  # how far a nozzle's neck stands out at the least
_WIDE_M2, _WIDE_M = 0.5, 0.35  # a narrower sheet in front is part of an object, and is judged with it
_STEEL_M2 = 4.0  # a wider sheet behind the surface is no fitting
_SLIGHT_M = 0.06  # a few returns no deeper than this are a dent that the surface has smoothed over
_DEEPEST_SHARE = 0.93  # of many returns, the deepest few may be false
_LEAST_SPREAD = 0.05
_LEVEL_SLACK_MM = 100.0
_SEEN_OF_DECLARED = 1.3  # what is seen may be so much larger than what was declared, by the rough way it is measured


class _Strays(NamedTuple):
    """Returns off one part's surface, each with its foot on the surface and the place where its ray crossed it."""

    points: Floats  # (3, n)
    source: Ints
    depth: Floats
    feet: Floats  # (2, n): u and v
    crossings: Floats

    def some(self, which: Flags | Ints) -> "_Strays":
        return _Strays._make(each[..., which] for each in self)


@dataclass(frozen=True, repr=False)
class StandOffs:
    found: Sequence[Discrepancy]
    least_m3: Sequence[float]  # of each: what was seen of it, without the guess at what was not

    def unexplained(self, survey: Survey) -> Iterator[Discrepancy]:
        """Declared deadwood has no place in plan, so it is matched by its levels, and used up by its volume."""
        room = [_SEEN_OF_DECLARED * -solid_volume(item) for item in survey.deadwood]
        for found, seen in sorted(zip(self.found, self.least_m3, strict=True), key=lambda pair: -abs(pair[1])):
            left = seen
            for number, item in enumerate(survey.deadwood):
                if found.grade != "harmless" and room[number] * left > 0 and _spans(item, found.places):
                    taken = math.copysign(min(abs(room[number]), abs(left)), left)
                    room[number], left = room[number] - taken, left - taken
            if left:
                yield replace(found, effect=found.effect.times(left / seen))


def _spans(item: Deadwood, places: Floats) -> bool:
    (low, high), level_mm = height_range(item), 1000 * places[2]
    return bool(np.mean((level_mm > low - _LEVEL_SLACK_MM) & (level_mm < high + _LEVEL_SLACK_MM)) > 0.5)


def find_stand_offs(scene: Scene) -> StandOffs:
    found = [
        each
        for part in range(len(scene.chart.parts))
        for behind in (True, False)
        for group in _grouped(scene, part, _strays(scene, part, behind))
        if (each := _stand_off(scene, part, group))
    ]
    return StandOffs([each for each, _ in found], [least for _, least in found])


def _strays(scene: Scene, part: int, behind: bool) -> _Strays:
    """Those whose rays crossed the surface where next to no steel was seen."""
    sampled, screen, reduction = scene.sampled[part], scene.scan.screens[part], scene.scan.reduction
    off = (sampled.depth if behind else -sampled.depth) > screen.band
    points, source = scene.placed(part, sampled.u[off], sampled.v[off], sampled.depth[off]), sampled.source[off]
    for far in (reduction.inner, reduction.outer) if behind else ():
        feet = scene.chart.feet(far.points)
        beyond = (feet.part == part) & (scene.away(part) * feet.w > screen.reach)
        points, source = np.hstack([points, far.points[:, beyond]]), np.append(source, far.source[beyond])
    feet = scene.depths(points)
    crossings = scene.crossings(part, points, source) if behind else feet
    grid, steel = screen.grid, np.abs(sampled.depth) < screen.band / 2
    covered = np.bincount(sampled.cell, steel, grid.size) > np.bincount(sampled.cell, minlength=grid.size) / 4
    kept = (feet.part == part) & (crossings.part == part) & ~covered[grid.cell_at(crossings.u, crossings.v)]
    return _Strays(points, source, feet.w, np.array(feet[1:3]), np.array(crossings[1:3])).some(kept)


def _grouped(scene: Scene, part: int, strays: _Strays) -> list[_Strays]:
    """By the opening that their rays went through."""
    if strays.depth.size < _LEAST_RETURNS:
        return []
    surface = scene.scan.reduction.surfaces[part]
    grid, own = surface.grid, (strays.crossings[0], strays.crossings[1])
    cells, first, of_stray = np.unique(grid.cell_at(*own), return_index=True, return_inverse=True)
    places = own[0][first], own[1][first]
    every = np.hstack([surface.cell_points[:, :2].T, places])
    spacing = grid.nearest((every[0], every[1]), places, 4)[0][:, -1]
    distance, neighbours = grid.nearest(places, places, 2 * _NEIGHBOURS)
    linked = distance < np.maximum(_LINK_CELLS * grid.width, _LINK_SPACINGS * spacing)[:, None]
    group = groups(np.where(linked, neighbours, -1))[of_stray]
    sizes = np.bincount(group, minlength=cells.size)
    return [strays.some(group == each) for each in np.argsort(-sizes)[:_MOST_GROUPS] if sizes[each] >= _LEAST_RETURNS]


def _stand_off(scene: Scene, part: int, strays: _Strays) -> tuple[Discrepancy, float] | None:
    screen, behind = scene.scan.screens[part], bool(strays.depth[0] > 0)
    normals = scene.normals(part, *strays.crossings)
    facing = float(normals[2].mean()) * (1 if scene.chart.side == "inside" else -1)  # up, out of the liquid
    if behind and facing > _FACING:  # a neck is no part of the table
        return None
    opening = _Opening(scene, part, strays)
    real = opening.encloses(strays.feet) & (strays.depth < _DEEPEST_M["down" if facing < -_FACING else "sideways"])
    if behind:
        real &= ~mirrored(scene, strays.points, scene.placed(part, *strays.crossings), normals)
    sheets = sheet_normals(strays.points, scene.rays(strays.points, strays.source), screen.noise)
    in_sheet = real & np.isfinite(sheets[0])
    if in_sheet.sum() >= max(_SHEET_SHARE * real.sum(), _NEIGHBOURS):
        real = in_sheet if in_sheet.sum() >= _MANY_RETURNS else real
    elif not (behind and scene.chart.side == "inside" and _is_sparse_recess(opening, strays.depth, real, in_sheet)):
        return None
    base = real & (np.abs((sheets * normals).sum(axis=0)) > _PARALLEL)
    is_measured = base.sum() >= max(_BASE_SHARE * real.sum(), _LEAST_RETURNS)
    u, v = opening.raster(strays.feet[:, real])
    if not u.size or not (behind or is_measured):
        return None
    area_m2 = opening.patch_m2 * float(scene.stretch(part, u, v).sum())
    is_dent = behind and area_m2 < _STEEL_M2 and _is_dent(scene, strays.depth[real])
    if is_dent:
        base, is_measured = real, True
    if is_measured:
        depth = strays.depth[base][screen.grid.nearest((strays.feet[0, base], strays.feet[1, base]), (u, v))[1]]
    else:
        depth = np.full_like(u, np.quantile(strays.depth[real], _DEEPEST_SHARE, method="higher"))
    effect = scene.moved(part, u, v, depth, opening.patch_m2)
    least_m3 = effect.largest_m3
    if not is_measured:  # its far end was not seen
        likely = min(math.sqrt(area_m2), 1.0) * (1 if facing < -_FACING else _NECK_IN_WIDTHS)
        effect = scene.moved(part, u, v, np.maximum(depth, likely), opening.patch_m2)
    code, grade = _graded(scene, behind, facing, area_m2, opening.width(u, v))
    sizes = {"area_m2": area_m2, "depth_mm": 1000 * float(np.abs(depth).max())}
    return Discrepancy(
        code,
        Message(f"findings.{code}", surface=surface_name(scene.chart.parts[part].name), **sizes),
        Message(f"findings.{code}.remedy"),
        "deadwood" if code == "recess" else "include" if behind else "exclude",
        "covered" if is_dent else grade,
        effect,
        np.hstack([scene.placed(part, u, v, depth * share)[:, ::3] for share in (0.1, 1.0)]),
        spread=_LEAST_SPREAD + opening.rim_share(u, v) if is_measured else None,
    ), least_m3


def _is_dent(scene: Scene, depth: Floats) -> bool:
    """Round the legs that a hollow bottom stands on, the surface is bridged, and so is a dent there."""
    return scene.chart.side == "outside" and scene.chart.hollow is not None and bool(depth.max() < _SLIGHT_M)


def _is_sparse_recess(opening: "_Opening", depth: Floats, enclosed: Flags, in_sheet: Flags) -> bool:
    """Returns that are too far apart to follow a narrow wall's curve must all lie under one bare opening."""
    is_slight = enclosed.sum() <= _NEIGHBOURS and depth.max() < _SLIGHT_M
    enough = _MANY_WITHIN_RIM if enclosed.all() else _MANY_RETURNS
    is_scatter = depth.size >= enough and in_sheet.mean() < _SHEET_SHARE / 3
    return enclosed.mean() >= _ENCLOSED_SHARE and not (is_slight or is_scatter) and opening.is_bare


def _graded(scene: Scene, behind: bool, facing: float, area_m2: float, width_m: float) -> tuple[str, Grade]:
    if behind and (area_m2 > _STEEL_M2 and (scene.chart.side == "outside" or facing > -_FACING)):
        return "steel-left-out", "contradiction"
    if behind:  # every tank has a manhole, and few surveys declare it
        return "recess", "open" if facing < -_FACING or scene.chart.side == "outside" else "clutter"
    # From outside, what stands in front is stairs and saddles, and takes no room in the tank.
    is_wide = scene.chart.side == "inside" and area_m2 > _WIDE_M2 and width_m > _WIDE_M
    return "sheet-off-surface", "clutter" if is_wide else "harmless"


class _Opening:
    """The part of a surface over which a group of rays found no steel."""

    def __init__(self, scene: Scene, part: int, strays: _Strays) -> None:
        sampled, screen = scene.sampled[part], scene.scan.screens[part]
        self._grid, self._behind, self._crossings = screen.grid, bool(strays.depth[0] > 0), strays.crossings
        self._spacing = self._spacing_of(strays.crossings)
        self._reach = max(1.5 * self._grid.width, self._spacing)
        self._frame = _frame_round(self._grid, strays.crossings, 2 * self._reach)
        across = (sampled.u - self._frame.u[0]) % (self._grid.u[1] - self._grid.u[0] if self._grid.closed else np.inf)
        near = (across < self._frame.u[1] - self._frame.u[0]) & (sampled.v > self._frame.v[0])
        near &= (sampled.v < self._frame.v[1]) & (np.abs(sampled.depth) < screen.band / 2)
        self._steel = np.array([sampled.u[near], sampled.v[near]])
        self._steel_spacing = self._spacing_of(self._steel)
        self.patch_m2 = self._frame.width * self._frame.height

    @property
    def is_bare(self) -> bool:
        """Among ranges that went wrong, others went right."""
        to_steel = self._distance(self._steel, self._crossings)
        return bool(np.mean(to_steel > self._distance(self._crossings, self._crossings, 2)) >= 0.5)

    def encloses(self, feet: Floats) -> Flags:
        to_crossing = self._distance(self._crossings, feet)
        bare = self._distance(self._steel, feet) > self._steel_spacing
        return (to_crossing < 1.5 * self._reach) | (bare & (to_crossing < 2 * self._reach))

    def raster(self, feet: Floats) -> tuple[Floats, Floats]:
        """The middles of its patches: those nearer to a ray that went through than to one that found steel."""
        places = np.array(self._frame.centres())
        to_own, to_steel = (self._distance(each, places) for each in (np.hstack([self._crossings, feet]), self._steel))
        within = to_own < np.minimum(to_steel, self._spacing)
        within |= self._behind & (to_own < self._reach) & (to_steel > self._steel_spacing)
        within &= (places[1] > self._grid.v[0]) & (places[1] < self._grid.v[1])
        return places[0, within], places[1, within]

    def rim_share(self, u: Floats, v: Floats) -> float:
        """Of its area, what lies so near its rim that the rays cannot tell."""
        return min(max(self._spacing, self._steel_spacing) / self.width(u, v), 1.0)

    def width(self, u: Floats, v: Floats) -> float:
        """Of the largest circle that fits into it."""
        places, outside = np.array(self._frame.centres()), np.ones(self._frame.size, np.bool_)
        outside[self._frame.cell_at(u, v)] = False
        return 2 * float(self._distance(places[:, outside], np.array([u, v])).max())

    def _distance(self, among: Floats, to: Floats, rank: int = 1) -> Floats:
        if not among.size:
            return np.full(to.shape[1], np.inf)
        return self._grid.nearest((among[0], among[1]), (to[0], to[1]), rank)[0].reshape(to.shape[1], -1)[:, -1]

    def _spacing_of(self, places: Floats) -> float:
        """The side of the square that each has to itself."""
        if places.shape[1] < _LEAST_RETURNS:
            return self._grid.width
        return float(np.median(self._distance(places, places[:, :: places.shape[1] // 500 + 1], _LEAST_RETURNS)))


def _frame_round(grid: Grid, places: Floats, margin: float) -> Grid:
    """A fine grid over some places. Round a closed surface, it starts after the widest gap between them."""
    u, v = np.sort(places[0]), places[1]
    low, high = u[0] - margin, u[-1] + margin
    if grid.closed:
        round_ = grid.u[1] - grid.u[0]
        gaps = np.diff(u, append=u[0] + round_)
        low = u[gaps.argmax()] + gaps.max() - min(margin, gaps.max() / 2)
        high = low + min(round_ - gaps.max() + 2 * margin, round_)
    return Grid.of((float(low), float(high)), (float(v.min() - margin), float(v.max() + margin)), _RASTER)
