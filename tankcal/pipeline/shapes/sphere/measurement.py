"""A sphere's two halves as measured surfaces, and how its steel gives under pressure."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Self

import numpy as np

from tankcal.kernels.revolved import HIGH_HEAD, LOW_HEAD
from tankcal.model.arrays import Floats, Maps
from tankcal.model.capacity import Capacity, stated
from tankcal.model.errors import InputError, refusal
from tankcal.model.geometry import WallCoverage
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.dents import find_dents
from tankcal.pipeline.shapes.drawing import SurfaceMap
from tankcal.pipeline.shapes.revolved import mesh
from tankcal.pipeline.shapes.revolved.chart import LEFT_OUT, Layout, RevolvedChart
from tankcal.pipeline.shapes.revolved.measuring import room_within
from tankcal.pipeline.shapes.revolved.patches import Patches
from tankcal.pipeline.shapes.revolved.upright import (
    MeasuredUpright,
    UprightDent,
    UprightGeometry,
    datum_slack_mm,
    hollow_of,
    judge_coverage,
    maps_of,
)
from tankcal.pipeline.shapes.sphere.outline import half_trend
from tankcal.pipeline.surfaces.chart import Hollow, surface_name
from tankcal.pipeline.surfaces.scan import Scan
from tankcal.pipeline.surfaces.screening import CellSampler, Screen
from tankcal.pipeline.volume import corrections

HALVES = ("lower_half", "upper_half")
_POISSON = 0.3  # of steel
_MEMBRANE = (1 - _POISSON) / 2  # what a sphere's radius gives, to what a cylinder's of the same plate does
_PLACES = 400  # up the sphere, at which its plates are averaged: equal heights have equal areas
_STATION_RING = 2.5  # in radii: how far from its axis a scanner usually stands
_CELLS, _KNOTS = (600, 16_000), 3_000


class SphereGeometry(UprightGeometry):
    lower_half: WallCoverage
    upper_half: WallCoverage


@dataclass(frozen=True, repr=False)
class MeasuredSphere(MeasuredUpright):
    @property
    def _heights(self) -> Floats:
        """Evenly from pole to pole, over the centre."""
        return self.location.outline.axis.radius * ((2 * np.arange(_PLACES) + 1) / _PLACES - 1)

    def inner_diameter_mm(self, inset: mesh.Inset) -> float:
        """Of the sphere with its volume."""
        return 1000 * (math.cbrt(6 * self.room.layers.sum() / math.pi) - 2 * float(inset(self._heights).mean()))

    def loaded(self, survey: Survey, capacity: Capacity, wall: Wall | None) -> Capacity:
        state, axis, conditions = corrections.WallState.of(survey), self.location.outline.axis, survey.conditions
        pressure_kpa = (conditions.working_pressure_kpa or 0) - (conditions.fill_pressure_kpa or 0)
        if wall and pressure_kpa:
            plate_mm = wall.bearing_mm(1000 * (axis.origin[2] + self._heights))
            capacity = with_pressure(state, capacity, pressure_kpa, axis.radius, plate_mm)
        if wall and self.location.side == "outside":
            capacity = corrections.with_fill_removed(state, capacity, wall, axis.radius, _MEMBRANE)
        if state.stored_density_kg_m3:
            capacity = corrections.with_liquid_head(state, capacity, wall, axis.radius, _MEMBRANE)
        return capacity


def with_pressure(
    state: corrections.WallState, capacity: Capacity, pressure_kpa: float, radius_m: float, plate_mm: Floats
) -> Capacity:
    """A thin sphere's membrane strain, (1 − ν)·p·R/(2·E·δ), as its mean over the plates. It grows about its datum."""
    strain = _MEMBRANE * pressure_kpa * radius_m / (state.elastic_modulus_gpa * 1000 * plate_mm)
    growth, term = corrections.per_strain(capacity), corrections.grown(capacity, float(strain.mean()))
    influences = [
        stated("elastic_modulus", "%", state.uncertainty.elastic_modulus_percent, -term / 100, bounded=True),
        stated("plate", "mm", state.uncertainty.plate_mm, -growth * (strain / plate_mm).mean()),
    ]
    return capacity.plus({"pressure": term}, influences)


@dataclass(frozen=True, repr=False)
class SphereChart(RevolvedChart[MeasuredSphere]):
    LABELS = (*HALVES, *LEFT_OUT)
    LAYOUTS = MappingProxyType(
        {LOW_HEAD: Layout(HALVES[0], _CELLS, _KNOTS), HIGH_HEAD: Layout(HALVES[1], _CELLS, _KNOTS)}
    )

    @property
    def likely_station(self) -> tuple[float, float, float, float]:
        """At its centre, or on a ring round its lowest point."""
        axis = self.location.outline.axis
        x, y, z = map(float, axis.origin)
        return (x, y, z, 0.0) if self.side == "inside" else (x, y, z - axis.radius, _STATION_RING * axis.radius)

    @property
    def hollow(self) -> Hollow:
        return hollow_of(self.declared, self.location.outline, 0)

    def screened(self, samplers: Sequence[CellSampler]) -> tuple[Self, tuple[Screen, ...]]:
        trend = half_trend(self.location.outline.axis.radius)
        return self, tuple(self.screen_of(part, sampler, trend) for part, sampler in enumerate(samplers))

    def too_few_points(self, part: int) -> InputError:
        return refusal("vessels.part-unseen", place="scan", surface=surface_name(HALVES[part]), files=self.files)

    def measured(self, scan: Scan) -> MeasuredSphere:
        outline, patches = self.location.outline, self.patches(scan)
        face = mesh.mesh_of(outline, dict(zip(self.numbers, scan.reduction.surfaces, strict=True)))
        # A chord lies within its arc by a twelfth of its square over the radius, on the whole.
        chord_gap = float(np.mean(np.diff(face.runs[0]) ** 2)) / (12 * outline.axis.radius)
        face = replace(face, heads=tuple(half + chord_gap for half in face.heads), has_coursed_heads=True)
        (lower, upper), maps = map(_half, patches), maps_of(outline, patches)
        geometry = SphereGeometry(
            shape="sphere",
            side=self.side,
            datum_m=scan.stream.origin,
            centre_m=tuple(scan.stream.origin + outline.axis.origin),
            dents=list(_dents(maps, 1000 * outline.axis.radius, 1000 * outline.axis.origin[2])),
            lower_half=lower,
            upper_half=upper,
        )
        return MeasuredSphere(
            self.location,
            face,
            room_within(face, ("sphere",) * 3, patches, scan.stations),
            scan.described(geometry),
            maps,
            judge_coverage(self.declared, outline, "sphere", patches),
            datum_slack_mm(outline, patches[0], scan),
        )


def _half(patches: Patches) -> WallCoverage:
    seen_mm = 1000 * patches.offset[~patches.unseen]
    return WallCoverage(deviation_mm=(seen_mm.min(), seen_mm.max()), **dict(patches.coverage))


def _dents(maps: Maps, radius_mm: float, centre_mm: float) -> Iterator[UprightDent]:
    """On the map of both halves from pole to pole, which makes a dent the wider the nearer to a pole it is."""
    lower, upper = (SurfaceMap.stored(maps, name, "bearing_deg", "from_pole_mm") for name in HALVES)
    value, filled, unseen = (
        np.hstack([getattr(lower, key), getattr(upper, key)[:, ::-1]]) for key in ("value_mm", "filled", "unseen")
    )
    run_mm = np.append(lower.run_mm, math.pi * radius_mm - upper.run_mm[::-1])
    for dent in find_dents(
        SurfaceMap("sphere", lower.angle_deg, run_mm, value, filled, unseen, is_wall=True), radius_mm
    ):
        turn = dent.run_mm / radius_mm
        level_mm, diameter_mm = (
            centre_mm - radius_mm * math.cos(turn),
            (dent.diameter_mm or 0) * math.sqrt(math.sin(turn)),
        )
        yield UprightDent.of(dent._replace(run_mm=level_mm, diameter_mm=diameter_mm))
