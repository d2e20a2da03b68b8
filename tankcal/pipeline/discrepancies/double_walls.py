"""Two sheets of returns where there is one plate: stations that do not agree, in one file or in several.

The sheets show only where two stations saw the same steel. The error is there too where one of them prevails, so it
is reckoned from the shift that the gap betrays, over the whole tank.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.cloud import FINE_STEP_M
from tankcal.model.discrepancy import Discrepancy, Effect
from tankcal.model.measurement import ScanGap
from tankcal.model.messages import Message
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.fitting.mixtures import two_sheets

_LEAST_POINTS, _MOST_POINTS = 2_500, 150_000  # of one source on one part
_WINDOW_M = 0.03  # from the measured surface
_POINTS_PER_BLOCK, _LEAST_IN_BLOCK = 14, 5  # a block's mean stands for the steel's own relief
_POINTS_PER_REGION, _LEAST_IN_REGION = 1_500, 400  # over a region, the gap and the stations' shares hardly change
_LEAST_REGIONS = 3  # fewer may be a grating, or a sheet that lies loose
_WILD_GAPS = 2.2  # a return that is so many gaps from the others is on neither sheet
_PAIRS = 300  # of nearest neighbours in a region
_ALIKE = 0.3  # the correlation between such neighbours, over which the two sheets lie side by side: that is relief
_ROUNDING_SLACK = 1.3  # a gap up to so many steps of the coordinates is their rounding
_WIDEST_COVERED_M = 0.0025  # a sound registration leaves no more
_UPPER = 0.8  # the quantile of the regions' gaps that stands for the whole shift
_FACING = math.sqrt(0.5)  # a surface whose normal rises more shows shifts in height, and any other those sideways


class _Region(NamedTuple):
    gap: float
    rise: float  # of its normal, without sign
    file: int
    part: int
    u: float
    v: float


def find_double_walls(scene: Scene) -> Iterator[Discrepancy]:
    regions = [each for part in range(len(scene.chart.parts)) for each in _doubled(scene, part)]
    for way in ("sideways", "in-height"):
        own = [each for each in regions if (each.rise > _FACING) == (way == "in-height")]
        if len(own) < _LEAST_REGIONS:
            continue
        shift = float(np.quantile([each.gap for each in own], _UPPER, method="lower"))
        widest = max(own, key=lambda each: each.gap)
        place = scene.placed(widest.part, np.array([widest.u]), np.array([widest.v]))
        file = scene.scan.stream.point_files[widest.file]
        yield Discrepancy(
            "double-wall",
            Message(
                f"findings.double-wall.{way}", file=file.cloud.name, gap_mm=1000 * shift, level_mm=1000 * place[2, 0]
            ),
            Message("findings.double-wall.remedy"),
            file.key,
            "covered" if shift < _WIDEST_COVERED_M else "contradiction",
            _shifted(scene, *((0.0, shift) if way == "in-height" else (shift, 0.0))),
        )


def gaps_between_sources(scene: Scene, gaps: Sequence[ScanGap]) -> Iterator[Discrepancy]:
    """Their own check judges the wide ones. Any that is more than noise widens the uncertainty."""
    for part, patches in enumerate(scene.patches):
        real = [each for each in gaps if each.surface == scene.chart.parts[part].name and each.gap > each.detectable]
        if not real:
            continue
        # A scan that supplies little of the surface moves little of it.
        worst = max(real, key=lambda each: each.effect_m3)
        shift = min(worst.gap, 2 * worst.effect_m3 / float(patches.area.sum()))
        first, second = worst.scans
        yield Discrepancy(
            "scans-apart",
            Message("findings.scans-apart", first=first, second=second, gap_mm=1000 * worst.gap),
            Message("findings.double-wall.remedy"),
            "registration",
            "covered",
            _shifted(scene, shift, shift, [part]),
        )


def _shifted(scene: Scene, sideways: float, in_height: float, parts: Sequence[int] = ()) -> Effect:
    """The most that shifts of this size do to the table.

    Sideways, that is when the shifted station has the side that it moved to for itself: the shift times the tank's
    silhouette. In height, it is when the datum belongs to the other station: the shift times the liquid's surface.
    """
    chosen = [scene.patches[part] for part in parts or range(len(scene.patches))]
    places, normals, area = (np.concatenate(each, axis=-1) for each in zip(*chosen, strict=True))
    silhouette, surface = area * np.hypot(normals[0], normals[1]) / math.pi, -area * normals[2]
    return Effect.of_parts(places[2], sideways * silhouette + in_height * surface)


def _doubled(scene: Scene, part: int) -> Iterator[_Region]:
    sampled, surface = scene.sampled[part], scene.scan.reduction.surfaces[part]
    # A cell's detail is made of these very points, and would take up part of the gap.
    depth = sampled.depth + scene.away(part) * surface.detail[sampled.cell]
    near = np.abs(depth) < _WINDOW_M
    for source in np.flatnonzero(np.bincount(sampled.source[near]) >= _LEAST_POINTS):
        rows = np.flatnonzero(near & (sampled.source == source))
        rows = rows[:: rows.size // _MOST_POINTS + 1]
        yield from _doubled_in_source(scene, part, int(source), sampled.u[rows], sampled.v[rows], depth[rows])


def _doubled_in_source(scene: Scene, part: int, source: int, u: Floats, v: Floats, depth: Floats) -> Iterator[_Region]:
    grid, file = scene.chart.parts[part].grid, scene.scan.sample.sources[source].file
    block = grid.with_cells(u.size / _POINTS_PER_BLOCK).cell_at(u, v)
    region = grid.with_cells(u.size / _POINTS_PER_REGION, least_across=2).cell_at(u, v)
    residual = _from_the_others(block, depth)
    kept = np.isfinite(residual)
    likely = _gaps(residual, region, kept)[region]
    # A few returns from a ladder or the roof shift the mean of their block, and its other points look like a sheet.
    kept &= (likely > 0) & (np.bincount(block, np.abs(residual) > _WILD_GAPS * likely) == 0)[block]
    gaps, steps = _gaps(residual, region, kept), np.array(scene.scan.stream.point_files[file].cloud.steps_m)
    for number in np.flatnonzero(gaps > FINE_STEP_M):
        own = np.flatnonzero(kept & (region == number))
        middle = np.array([[u[own].mean()], [v[own].mean()]])
        normal = np.abs(scene.normals(part, *middle)[:, 0])
        some = own[:: own.size // _PAIRS + 1]
        beside = own[grid.nearest((u[own], v[own]), (u[some], v[some]), 2)[1][:, 1]]
        is_relief = np.mean(residual[some] * residual[beside]) > _ALIKE * np.mean(residual[some] ** 2)
        if not is_relief and gaps[number] > _ROUNDING_SLACK * (normal @ steps):
            yield _Region(float(gaps[number]), float(normal[2]), file, part, *middle[:, 0])


def _gaps(residual: Floats, region: Ints, kept: Flags) -> Floats:
    """For each region; 0 where it shows one sheet, or too few of its points are kept."""
    enough = np.bincount(region, kept) >= _LEAST_IN_REGION
    gaps, used = np.zeros(enough.size), kept & enough[region]
    if used.any():
        gaps[enough] = two_sheets(residual[used], np.cumsum(enough)[region[used]] - 1)
    return gaps


def _from_the_others(block: Ints, depth: Floats) -> Floats:
    """Each point's depth less the mean of the others in its block; NaN where those are too few."""
    counts, sums = np.bincount(block)[block], np.bincount(block, depth)[block]
    return np.where(counts >= _LEAST_IN_BLOCK, depth - (sums - depth) / np.maximum(counts - 1, 1), np.nan)
