"""The barrel unrolled and both heads laid flat, each as its offset from the tank's outline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tankcal.kernels import horizontal as kernels
from tankcal.model.arrays import Flags, Floats, Labels
from tankcal.model.discrepancy import Evidence
from tankcal.model.errors import refusal
from tankcal.model.geometry import Side
from tankcal.model.measurement import Sheet
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.shapes.horizontal.beyond import rooms_beyond
from tankcal.pipeline.shapes.horizontal.doubling_plates import without_suspect_cells
from tankcal.pipeline.shapes.horizontal.locating import TankLocation, refuse_unseen_head
from tankcal.pipeline.shapes.horizontal.measurement import MeasuredHorizontal, measure_horizontal
from tankcal.pipeline.shapes.horizontal.outline import PARTS
from tankcal.pipeline.shapes.horizontal.patches import patches_of
from tankcal.pipeline.shapes.horizontal.seams import Courses, courses_of, find_seams
from tankcal.pipeline.shapes.horizontal.trend import barrel_trend, head_trend
from tankcal.pipeline.shapes.shape import FoundTank
from tankcal.pipeline.surfaces.chart import Charted, Feet, Part, surface_name
from tankcal.pipeline.surfaces.grid import Grid
from tankcal.pipeline.surfaces.scan import Scan
from tankcal.pipeline.surfaces.screening import CellSampler, Screen, TooFewPoints, screen
from tankcal.pipeline.surfaces.trend import Trend
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.stream import Sample
from tankcal.pipeline.volume.heights import resolve_wall

# The least and most cells: no more than the steel's own unevenness calls for.
_BARREL_CELLS, _HEAD_CELLS = (600, 9_000), (150, 700)
_CELLS_PER_POINT = 2  # keeps sparse sightings apart
_KNOTS = (2_400, 600, 600)  # at most, on the barrel and on each head
_REACH_IN_RADII = 0.3  # from the outline; in a narrow tank, the settings' reach would take in what stands on its axis
_NOISIEST_M = 0.025  # points that scatter more show no surface
_BESIDE_M = 0.03  # a point left out so near the outline is neither inside nor outside
_SAME_SEAM_M = 0.1  # a declared seam this near to one that shows is that one
_STATION_CLEARANCE_M = 3.0  # how far from a tank's end a scanner usually stands


@dataclass(frozen=True, repr=False)
class HorizontalChart(FoundTank[MeasuredHorizontal]):
    location: TankLocation
    files: str
    courses: Courses | None = None  # known once it is screened

    LABELS = (*PARTS, "inside", "outside", "beside")

    @property
    def likely_station(self) -> tuple[float, float, float, float]:
        """On the axis over the datum, or on a ring round the tank."""
        axis, half = self.location.outline.axis, self.location.outline.length / 2
        along, ring = (half, half + _STATION_CLEARANCE_M) if self.location.side == "outside" else (axis.datum[2], 0.0)
        x, y, z = map(float, axis.moved(along).origin)
        return x, y, z, ring

    @property
    def side(self) -> Side:
        return self.location.side

    def feet(self, points: Floats) -> Feet:
        outline = self.location.outline
        part, (u, v, w) = outline.chart(np.ascontiguousarray(points), outline.axis.radius)
        return Feet(np.where(part == kernels.NOWHERE, -1, part.astype(np.int64)), u, v, w)

    def placed(self, part: int, u: Floats, v: Floats, w: Floats) -> Floats:
        outline = self.location.outline
        return outline.axis.to_survey(outline.on_part(part, u, v, w)[0])

    def charted(self, points: Floats) -> Charted:
        part, (u, v, w) = self.location.outline.chart(points, self.parts[0].reach)
        return Charted([(u, v, np.where(part == number, w, np.nan)) for number in range(len(PARTS))], w)

    def labelled(self, points: Floats, charted: Charted, on_steel: Sequence[Flags]) -> Labels:
        labels = np.full(charted.offsets.size, self.LABELS.index("beside"), np.uint8)
        labels[charted.offsets < -_BESIDE_M] = self.LABELS.index("inside")
        labels[charted.offsets > _BESIDE_M] = self.LABELS.index("outside")
        for number, on_part in enumerate(on_steel):
            labels[on_part] = number
        return labels

    def screened(self, samplers: Sequence[CellSampler]) -> tuple[Self, tuple[Screen, ...]]:
        outline = self.location.outline
        radius, span = outline.axis.radius, (0.0, outline.length)
        trends = [barrel_trend(radius, span), *(head_trend(head.length) for head in outline.heads)]
        barrel, *heads = (self._screen(part, *each) for part, each in enumerate(zip(samplers, trends, strict=True)))
        seams = find_seams(barrel)
        courses = courses_of(outline.length, resolve_wall(self.declared.courses, {}, outside=False), seams)
        if courses.source == "declared":
            unseen = [end for end in courses.ends[:-1] if not np.any(np.abs(seams - end) < _SAME_SEAM_M)]
            seams = np.append(seams, unseen)
        barrel = replace(barrel, trend=barrel_trend(radius, span, seams, barrel.grid.height))
        return replace(self, courses=courses), (barrel, *heads)

    def _screen(self, part: int, sampler: CellSampler, trend: Trend) -> Screen:
        try:
            found = screen(sampler, trend, self.declared.settings)
        except TooFewPoints:
            if part != kernels.BARREL:
                refuse_unseen_head(part - kernels.LOW_HEAD, self.files)
            raise refusal("horizontal.barrel-too-few", self.files) from None
        if found.noise > _NOISIEST_M:
            raise refusal(
                "horizontal.no-surface", self.files, surface=surface_name(PARTS[part]), noise_mm=1000 * found.noise
            )
        return without_suspect_cells(found, outside=self.location.side == "outside")

    def measured(self, scan: Scan) -> MeasuredHorizontal:
        assert self.courses is not None
        return measure_horizontal(self.declared.settings, self.location, self.courses, scan)

    def evidence(self, scene: Scene) -> list[Evidence]:
        return list(rooms_beyond(scene, self.location.outline)) if self.side == "inside" else []

    def sheets(self, scan: Scan, tank: MeasuredHorizontal) -> list[Sheet]:
        outline, sheets = self.location.outline, []
        for part, surface in enumerate(scan.reduction.surfaces):
            patches = patches_of(outline, part, surface)
            places = self.placed(part, patches.u.ravel(), patches.v.ravel(), patches.offset.ravel())
            places = places.T.reshape(*patches.offset.shape, 3)
            along = slice(None, None, -1 if part == kernels.HIGH_HEAD else 1)  # so that all face the same way
            sheets.append(Sheet(places[:, along], patches.offset[:, along], patches.filled[:, along]))
        return sheets

    def deviations(self, tank: MeasuredHorizontal, points: Floats, labels: Labels, charted: Charted) -> Floats:
        """Outwards from the outline."""
        return charted.offsets


def chart_of(declared: Declaration, location: TankLocation, sample: Sample, files: str) -> HorizontalChart:
    outline = location.outline
    reach = min(declared.settings.deviation_limit_mm / 1000, _REACH_IN_RADII * outline.axis.radius)
    part, (_, _, w) = outline.chart(sample.points, reach)
    counts = np.bincount(part[np.abs(w) < outline.axis.tolerance], minlength=len(PARTS))
    wanted = _CELLS_PER_POINT * counts * sample.total / sample.points.shape[1]
    around = (0, 2 * math.pi * outline.axis.radius)
    grids = [Grid.of(around, (0, outline.length), float(np.clip(wanted[0], *_BARREL_CELLS)), closed=True)]
    for head, cells in zip(outline.heads, wanted[1:], strict=False):
        across = (-head.length, head.length)
        grids.append(Grid.of(across, across, float(np.clip(cells, *_HEAD_CELLS))))
    parts = tuple(Part(name, grid, reach, knots) for name, grid, knots in zip(PARTS, grids, _KNOTS, strict=True))
    return HorizontalChart(parts, declared, location, files)
