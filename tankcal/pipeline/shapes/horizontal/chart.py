"""The surfaces of a horizontal tank: its barrel, with the seams that show on it, and both heads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Self

import numpy as np

from tankcal.kernels import revolved as kernels
from tankcal.model.discrepancy import Evidence
from tankcal.model.errors import InputError, refusal
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.shapes.horizontal.beyond import rooms_beyond
from tankcal.pipeline.shapes.horizontal.geometry import PARTS
from tankcal.pipeline.shapes.horizontal.locating import refuse_unseen_head
from tankcal.pipeline.shapes.horizontal.measurement import MeasuredHorizontal, measure_horizontal
from tankcal.pipeline.shapes.horizontal.wear_plates import without_wear_plates
from tankcal.pipeline.shapes.revolved.chart import LEFT_OUT, Layout, RevolvedChart, parts_of
from tankcal.pipeline.shapes.revolved.outline import TankLocation
from tankcal.pipeline.shapes.revolved.seams import Courses, courses_of, find_seams
from tankcal.pipeline.shapes.revolved.trend import barrel_trend, head_trend
from tankcal.pipeline.surfaces.scan import Scan
from tankcal.pipeline.surfaces.screening import CellSampler, Screen
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.stream import Sample
from tankcal.pipeline.volume.heights import resolve_wall

_SAME_SEAM_M = 0.1  # a declared seam this near to one that shows is that one


@dataclass(frozen=True, repr=False)
class HorizontalChart(RevolvedChart[MeasuredHorizontal]):
    courses: Courses | None = None  # known once it is screened

    LABELS = (*PARTS, *LEFT_OUT)
    LAYOUTS = MappingProxyType(
        {kernels.BARREL: Layout(PARTS[0], (600, 9_000), 2_400)}
        | {head: Layout(PARTS[head], (150, 700), 600) for head in (kernels.LOW_HEAD, kernels.HIGH_HEAD)}
    )

    def screened(self, samplers: Sequence[CellSampler]) -> tuple[Self, tuple[Screen, ...]]:
        outline = self.location.outline
        radius, span = outline.axis.radius, (0.0, outline.length)
        trends = [barrel_trend(radius, span), *(head_trend(head.length) for head in outline.heads)]
        barrel, *heads = (self.screen_of(part, *each) for part, each in enumerate(zip(samplers, trends, strict=True)))
        seams = find_seams(barrel)
        courses = courses_of(outline.length, resolve_wall(self.declared.courses, {}, outside=False), seams)
        if courses.source == "declared":
            unseen = [end for end in courses.ends[:-1] if not np.any(np.abs(seams - end) < _SAME_SEAM_M)]
            seams = np.append(seams, unseen)
        barrel = replace(barrel, trend=barrel_trend(radius, span, seams, barrel.grid.height))
        return replace(self, courses=courses), (barrel, *heads)

    def without_supports(self, part: int, found: Screen) -> Screen:
        return without_wear_plates(found) if part == kernels.BARREL and self.side == "outside" else found

    def too_few_points(self, part: int) -> InputError:
        if part != kernels.BARREL:
            refuse_unseen_head(part - kernels.LOW_HEAD, self.files)
        return refusal("horizontal.barrel-too-few", self.files)

    def measured(self, scan: Scan) -> MeasuredHorizontal:
        assert self.courses is not None
        return measure_horizontal(self.declared.settings, self.location, self.courses, scan, self.patches(scan))

    def evidence(self, scene: Scene) -> list[Evidence]:
        return list(rooms_beyond(scene, self.location.outline)) if self.side == "inside" else []


def chart_of(declared: Declaration, location: TankLocation, sample: Sample, files: str) -> HorizontalChart:
    parts = parts_of(location.outline, HorizontalChart.LAYOUTS, sample, declared.settings)
    return HorizontalChart(parts, declared, location, files)
