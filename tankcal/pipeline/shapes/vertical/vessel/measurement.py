"""A vessel's shell and heads as measured surfaces, and how its steel gives under the liquid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Self

import numpy as np

from tankcal.kernels.revolved import BARREL, HIGH_HEAD, LOW_HEAD
from tankcal.model.arrays import Floats
from tankcal.model.capacity import LAYER_M, Capacity, Influence
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Findings, Notice, notice
from tankcal.model.geometry import HeadGeometry, WallCoverage
from tankcal.model.graduation import Graduation
from tankcal.model.inputs import EarlierTable
from tankcal.model.measurement import Heights
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall
from tankcal.pipeline.discrepancies.frame import unconfirmed_lean
from tankcal.pipeline.shapes.dents import find_dents
from tankcal.pipeline.shapes.drawing import SurfaceMap
from tankcal.pipeline.shapes.revolved import mesh
from tankcal.pipeline.shapes.revolved.chart import LEFT_OUT, Layout, RevolvedChart, parts_of
from tankcal.pipeline.shapes.revolved.measuring import (
    ScannedHead,
    diameter_mm,
    head_geometry,
    refitted_axis,
    room_within,
)
from tankcal.pipeline.shapes.revolved.outline import FittedOutline
from tankcal.pipeline.shapes.revolved.seams import find_seams
from tankcal.pipeline.shapes.revolved.trend import barrel_trend, head_trend
from tankcal.pipeline.shapes.revolved.upright import (
    MeasuredUpright,
    UprightDent,
    UprightGeometry,
    bearings_deg,
    datum_slack_mm,
    hollow_of,
    judge_coverage,
    maps_of,
)
from tankcal.pipeline.shapes.shape import refuse_floating_roof
from tankcal.pipeline.shapes.vertical.vessel.heads import StubbedMeridian
from tankcal.pipeline.shapes.vertical.vessel.locating import SKIRT_M, VesselLocation
from tankcal.pipeline.surfaces.chart import Charted, Hollow, surface_name
from tankcal.pipeline.surfaces.scan import Scan
from tankcal.pipeline.surfaces.screening import CellSampler, Screen
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.stream import Sample
from tankcal.pipeline.volume import corrections

PARTS = ("shell", "bottom_head", "top_head")  # by the kernel's numbers
_TERMS = ("cylinder", *PARTS[1:])
_HEAD_CELLS, _HEAD_KNOTS = (150, 6_000), 1_600
_MISFIT_SHARE = 0.01  # of the diameter: a head that is further from every standard shape is queried
_STATION_RING = 2.0  # in diameters: how far from the axis a scanner usually stands


class VesselGeometry(UprightGeometry):
    """`slope` is the tangent of its lean, and `length_mm` the height of its shell."""

    tilt_direction_deg: float
    dip_from_axis_mm: float
    shell: WallCoverage
    bottom_head: ScannedHead
    top_head: ScannedHead | None = None


@dataclass(frozen=True, repr=False)
class MeasuredVessel(MeasuredUpright):
    location: VesselLocation

    def graduation(self, survey: Survey, heights: Heights, bottom_table: EarlierTable | None) -> Graduation:
        refuse_floating_roof(survey)
        graduation, axis = super().graduation(survey, heights, bottom_table), self.location.outline.axis
        tilt = axis.rotation[2, :2] / axis.rotation[2, 2]
        off_level = 1000 * float(axis.origin[:2] @ tilt * graduation.capacity.layers.max())
        greatest, confirmed = survey.settings.greatest_lean, survey.confirmed.lean
        return graduation.plus(notices=unconfirmed_lean(math.hypot(*tilt), greatest, off_level, confirmed=confirmed))

    def inner_diameter_mm(self, inset: mesh.Inset) -> float:
        return diameter_mm(self.location.outline.axis.radius + self.face.barrel - inset(self.face.along)[:, None])

    @property
    def coursed_to_mm(self) -> float:
        """The lowest point of the shell's top. A head that has no course of its own is of the shell's plate."""
        return 1000 * float(self.face.rings()[0][2, -2].min())

    def default_top(self, highest_mm: float) -> tuple[int, Notice]:
        if self.location.has_top:
            return super().default_top(highest_mm)
        top_mm = 10 * math.floor(self.coursed_to_mm / 10)
        return top_mm, notice("vertical.top-assumed", top_mm=top_mm)

    def loaded(self, survey: Survey, capacity: Capacity, wall: Wall | None) -> Capacity:
        """Each layer of a head gives as a ring of the shell would, if it were as narrow."""
        state, radius = corrections.WallState.of(survey), self.location.outline.axis.radius
        share = np.clip(capacity.layers / (math.pi * radius**2 * LAYER_M), 0, 1) ** 1.5
        if wall and self.location.side == "outside":
            capacity = corrections.with_fill_removed(state, capacity, wall, radius, share)
        return corrections.with_liquid_head(state, capacity, wall, radius, share)


@dataclass(frozen=True, repr=False)
class VesselChart(RevolvedChart[MeasuredVessel]):
    location: VesselLocation

    LABELS = (*PARTS, *LEFT_OUT)
    LAYOUTS = MappingProxyType(
        {BARREL: Layout(PARTS[BARREL], (600, 9_000), 2_400)}
        | {head: Layout(PARTS[head], _HEAD_CELLS, _HEAD_KNOTS) for head in (LOW_HEAD, HIGH_HEAD)}
    )

    @classmethod
    def of(cls, declared: Declaration, location: VesselLocation, sample: Sample, files: str) -> Self:
        layouts = {number: each for number, each in cls.LAYOUTS.items() if number != HIGH_HEAD or location.has_top}
        return cls(parts_of(location.outline, layouts, sample, declared.settings), declared, location, files)

    @property
    def likely_station(self) -> tuple[float, float, float, float]:
        """In its middle, or on a ring round its bottom."""
        axis, length = self.location.outline.axis, self.location.outline.length
        x, y, z = map(float, axis.moved(length / 2).origin)
        return (x, y, z, 0.0) if self.side == "inside" else (x, y, 0.0, 2 * _STATION_RING * axis.radius)

    @property
    def hollow(self) -> Hollow | None:
        outline = self.location.outline
        is_hollow = outline.heads[0].form.depth_m > 0 and not isinstance(outline.heads[0], StubbedMeridian)
        return hollow_of(self.declared, outline, LOW_HEAD) if is_hollow else None

    def charted(self, points: Floats) -> Charted:
        """A skirt leaves the bottom as gently as a bulge would, so what is as wide as it is given to no part."""
        charted = super().charted(points)
        if self.location.has_skirt:
            axis = self.location.outline.axis
            charted.places[LOW_HEAD][2][axis.deviations(axis.local(points)) > -SKIRT_M - self._narrowing] = np.nan
        return charted

    @property
    def _narrowing(self) -> float:
        """The most by which the bottom's rim lies within the shell's circle."""
        outline = self.location.outline
        return outline.axis.radius * (1 - float(outline.rims[0].min()))

    def screened(self, samplers: Sequence[CellSampler]) -> tuple[Self, tuple[Screen, ...]]:
        outline = self.location.outline
        radius, span = outline.axis.radius, (0.0, outline.length)
        trends = [barrel_trend(radius, span), *(head_trend(head.length) for head in outline.heads)]
        shell, *heads = (self.screen_of(part, sampler, trends[part]) for part, sampler in enumerate(samplers))
        return self, (replace(shell, trend=barrel_trend(radius, span, find_seams(shell), shell.grid.height)), *heads)

    def too_few_points(self, part: int) -> InputError:
        return refusal("vessels.part-unseen", place="scan", surface=surface_name(PARTS[part]), files=self.files)

    def measured(self, scan: Scan) -> MeasuredVessel:
        outline, patches = self.location.outline, self.patches(scan)
        face = replace(mesh.mesh_of(outline, dict(enumerate(scan.reduction.surfaces))), has_coursed_heads=True)
        axis, deviation_mm = refitted_axis(outline, patches[BARREL])
        heads = [head_geometry(outline, each) for each in patches[LOW_HEAD:]]
        pairs = zip(heads, patches[LOW_HEAD:], strict=True)
        bottom, *top = (ScannedHead(**head.as_json(), **dict(each.coverage)) for head, each in pairs)
        lean = outline.axis.rotation @ (axis.rotation[2] * [1, 1, 0])
        maps = maps_of(outline, patches)
        shell = replace(SurfaceMap.stored(maps, PARTS[BARREL], "bearing_deg", "level_mm"), is_wall=True)
        geometry = VesselGeometry(
            shape="vertical",
            side=self.side,
            datum_m=scan.stream.origin,
            centre_m=tuple(scan.stream.origin + axis.origin),
            slope=math.hypot(*axis.rotation[2, :2]) / axis.rotation[2, 2],
            tilt_direction_deg=float(bearings_deg(outline, np.arctan2(lean[1], lean[0]))),
            dip_from_axis_mm=1000 * math.hypot(*axis.datum[:2]),
            length_mm=1000 * outline.length,
            heads=heads,
            dents=[UprightDent.of(dent) for dent in find_dents(shell, 1000 * axis.radius)],
            shell=WallCoverage(deviation_mm=deviation_mm, **dict(patches[BARREL].coverage)),
            bottom_head=bottom,
            top_head=top[0] if top else None,
        )
        coverage = sum((judge_coverage(self.declared, outline, each.name, [each]) for each in patches), Findings())
        terms = _TERMS if self.location.has_top else (*_TERMS[:2], _TERMS[0])
        room = _with_stub_in_doubt(room_within(face, terms, patches, scan.stations), outline)
        return MeasuredVessel(
            self.location,
            face,
            room,
            scan.described(geometry),
            maps,
            coverage.plus(notices=_about_heads(heads, 2000 * axis.radius)),
            datum_slack_mm(outline, patches[LOW_HEAD], scan),
        )


def _with_stub_in_doubt(room: Capacity, outline: FittedOutline) -> Capacity:
    """Few rays reach the wall of a stub, if any do."""
    if not isinstance(head := outline.heads[0], StubbedMeridian):
        return room
    end_mm, mouth_mm = 1000 * (outline.axis.origin[2] - head.vertices[0, 1:3])
    per_mm = 2 * math.pi * head.stub_radius * LAYER_M**2 * ((room.middles_mm > end_mm) & (room.middles_mm < mouth_mm))
    doubt = Influence(
        "stub_radius", "mm", 1000 * head.stub_doubt / math.sqrt(3), per_mm, "rectangular", source="measured"
    )
    return room.plus(influences=[doubt])


def _about_heads(heads: Sequence[HeadGeometry], diameter_mm: float) -> list[Notice]:
    return [
        notice("horizontal.head-unusual", surface=surface_name(name), misfit_mm=head.misfit_mm)
        for name, head in zip(PARTS[LOW_HEAD:], heads, strict=False)
        if (head.misfit_mm or 0) > _MISFIT_SHARE * diameter_mm
    ]
