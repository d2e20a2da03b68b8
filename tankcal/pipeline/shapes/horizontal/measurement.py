"""A horizontal tank as its points show it, and the graduation that follows from that and the survey."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tankcal.model.arrays import Floats, Maps, Point
from tankcal.model.capacity import COVERAGE_FACTOR, Capacity
from tankcal.model.errors import refusal
from tankcal.model.findings import Check, Findings, Notice, notice
from tankcal.model.geometry import WallCoverage
from tankcal.model.graduation import Graduation
from tankcal.model.inputs import EarlierTable
from tankcal.model.keys.settings import Settings, ShapeLimits
from tankcal.model.measurement import Heights
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.discrepancies.frame import datum_off_bottom, unconfirmed_lean
from tankcal.pipeline.shapes.dents import dent_check
from tankcal.pipeline.shapes.horizontal.checks import check_wall, judge_coverage
from tankcal.pipeline.shapes.horizontal.drawing import barrel_dents
from tankcal.pipeline.shapes.horizontal.geometry import PARTS, BarrelCourse, HorizontalGeometry
from tankcal.pipeline.shapes.horizontal.locating import DATUM_REMEDY
from tankcal.pipeline.shapes.revolved import mesh, plating
from tankcal.pipeline.shapes.revolved.measuring import (
    ScannedHead,
    diameter_mm,
    head_geometry,
    refitted_axis,
    room_within,
)
from tankcal.pipeline.shapes.revolved.outline import TankLocation
from tankcal.pipeline.shapes.revolved.patches import Patches
from tankcal.pipeline.shapes.revolved.seams import Courses
from tankcal.pipeline.surfaces.chart import surface_name
from tankcal.pipeline.surfaces.estimation import Surface
from tankcal.pipeline.surfaces.scan import Scan
from tankcal.pipeline.surfaces.sensitivity import with_stated_instrument
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.plausibility import datum_miss_mm
from tankcal.pipeline.volume import corrections
from tankcal.pipeline.volume.bottom_table import with_earlier_table
from tankcal.pipeline.volume.deadwood import with_deadwood
from tankcal.pipeline.volume.heights import resolve_wall
from tankcal.pipeline.volume.table import top_level

_UNSEEN_BOTTOM_MM = 10.0  # from outside, how far the bottom may be from where the sides put it
_MISFIT_SHARE = 0.01  # of the diameter: a head that is further from every standard shape is queried


@dataclass(frozen=True, repr=False)
class MeasuredHorizontal:
    location: TankLocation
    face: mesh.FaceMesh
    barrel_offset: Floats  # of each cell from the outline, (angles, rings)
    room: Capacity  # within the surveyed face, with how the errors of measuring it reach it
    courses: Courses
    geometry: HorizontalGeometry
    maps: Maps
    coverage: Findings
    lowest_steel_mm: float  # the expanded uncertainty of its height that the noise and the gaps in the points leave

    def graduation(self, survey: Survey, heights: Heights, bottom_table: EarlierTable | None) -> Graduation:
        state, uncertainty, outside = (
            corrections.WallState.of(survey),
            survey.uncertainty,
            self.location.side == "outside",
        )
        wall = resolve_wall(survey.course, heights, outside=False)
        removed = corrections.plating_of(state, wall) if outside else None
        inset = plating.inset_of(removed.wall) if removed else np.zeros_like
        inner = self.face.rings(inset)
        slack_mm = removed.plate_mm + _UNSEEN_BOTTOM_MM if removed else 0.0
        bottom_mm, miss_mm = _bottom_under_datum(Declaration.of(survey), inner, slack_mm)
        lowest_mm, highest_mm = mesh.level_range_mm(inner)
        top_mm = top_level(survey.tank.max_level_mm, math.ceil(highest_mm), Message("volume.highest-inner-point"))

        capacity = with_stated_instrument(uncertainty, self.room.up_to(top_mm))
        if removed:
            capacity = plating.with_wall_removed(uncertainty, capacity, self.face, removed)
        heights_mm = uncertainty.datum_mm, uncertainty.range_constant_mm, removed.plate_mm if removed else 0.0
        capacity = corrections.with_lowest_steel(capacity, math.hypot(self.lowest_steel_mm, *heights_mm))
        capacity = corrections.with_wall_temperature(state, capacity, 3)  # the whole volume: GOST 8.346, Ж.4.1
        capacity = corrections.with_datum(uncertainty, with_deadwood(survey.deadwood, uncertainty, capacity))
        if bottom_table:
            capacity = with_earlier_table(uncertainty, capacity, bottom_table)

        geometry = self._with_diameters(inset).but(
            lowest_level_mm=lowest_mm, highest_level_mm=highest_mm, level_at_datum_mm=bottom_mm
        )
        about_wall = [
            *(removed.notices if removed else ()),
            *check_wall(wall, self.location.outline, outside=outside),
        ]
        axis, length = self.location.outline.axis, self.location.outline.length
        off_level = 1000 * axis.slope * (length / 2 - axis.datum[2]) * float(capacity.layers.max())
        lean = math.hypot(axis.slope, axis.datum[1] / axis.radius)  # a rolled cloud has its datum up the side
        about_slope = unconfirmed_lean(lean, survey.settings.greatest_slope, off_level, confirmed=survey.confirmed.lean)
        about_datum = tuple(datum_off_bottom(miss_mm, slack_mm, uncertainty.datum_mm, capacity))
        findings = Findings(notices=(*self.location.notices, *about_wall, *about_slope)) + self.coverage
        findings = findings.plus(notices=_notices(geometry, survey.tank.max_level_mm, state.fill_level_mm))
        findings = findings.plus(_dent_checks(survey.shape, geometry))
        return Graduation(
            "points",
            capacity,
            geometry,
            {},
            findings.checks,
            findings.notices,
            maps=self.maps,
            inner_face=partial(mesh.joined, inner),
            discrepancies=about_datum,
        )

    def _with_diameters(self, inset: mesh.Inset) -> HorizontalGeometry:
        run, offset = self.face.along[1:-1], self.barrel_offset
        radii = self.location.outline.axis.radius + offset - inset(run)
        angle, courses = (np.arange(len(offset)) + 0.5) * math.tau / len(offset), []
        for start, end in zip([0.0, *self.courses.ends], self.courses.ends, strict=False):
            apart = np.abs(run - (start + end) / 2)
            section = radii[:, apart <= max((end - start) / 2 - run[0], apart.min())].mean(axis=1)
            top, right, bottom, left = 1000 * np.interp(np.arange(4) * math.pi / 2, angle, section, period=math.tau)
            sizes = {"vertical_diameter_mm": top + bottom, "horizontal_diameter_mm": left + right}
            courses.append(BarrelCourse(top_mm=1000 * end, diameter_mm=diameter_mm(section), **sizes))
        return self.geometry.but(diameter_mm=diameter_mm(radii), courses=courses)


def measure_horizontal(
    settings: Settings, location: TankLocation, courses: Courses, scan: Scan, patches: Sequence[Patches]
) -> MeasuredHorizontal:
    outline, surfaces = location.outline, scan.reduction.surfaces
    coverage = sum((judge_coverage(settings, each, scan.stream.files) for each in patches), Findings())
    face = mesh.mesh_of(outline, dict(enumerate(surfaces)))
    room = room_within(face, PARTS, patches, scan.stations)
    geometry = scan.described(_geometry(scan.stream.origin, location, patches, courses))
    maps = _maps(patches)
    geometry = geometry.but(dents=barrel_dents(maps, 1000 * outline.axis.radius, [1000 * end for end in courses.ends]))
    return MeasuredHorizontal(
        location,
        face,
        patches[0].offset,
        room,
        courses,
        geometry,
        maps,
        coverage,
        _lowest_steel_mm(surfaces[0]),
    )


def _lowest_steel_mm(barrel: Surface) -> float:
    """At the belly of the low end."""
    place = np.array([barrel.grid.u[1] / 2]), np.zeros(1)
    variance = barrel.spline.covariance_of_sums(*place, np.ones((1, 1)))[0, 0] + np.mean(barrel.detail**2)
    return 1000 * COVERAGE_FACTOR * math.sqrt(variance)


def _geometry(
    origin: Point, location: TankLocation, patches: Sequence[Patches], courses: Courses
) -> HorizontalGeometry:
    outline, barrel = location.outline, patches[0]
    axis, deviation_mm = refitted_axis(outline, barrel)
    heads = [head_geometry(outline, each) for each in patches[1:]]
    low, high = (
        ScannedHead(**head.as_json(), **dict(each.coverage)) for head, each in zip(heads, patches[1:], strict=True)
    )
    start, end = (tuple(origin + axis.moved(along).origin) for along in (0, outline.length))
    return HorizontalGeometry(
        shape="horizontal",
        side=location.side,
        datum_m=origin,
        slope=axis.slope,
        heading_deg=axis.heading_deg,
        axis_m=(start, end),
        length_mm=1000 * outline.length,
        dip_from_low_end_mm=1000 * outline.axis.datum[2],
        courses_from=courses.source,
        heads=heads,
        barrel=WallCoverage(deviation_mm=deviation_mm, **dict(barrel.coverage)),
        low_head=low,
        high_head=high,
    )


def _maps(patches: Sequence[Patches]) -> Maps:
    """Deviations are outwards from the fitted shape."""
    maps: Maps = {}
    for name, each in zip(PARTS, patches, strict=True):
        maps = {
            **maps,
            f"{name}_angle_deg": np.degrees(each.angle),
            f"{name}_{'from_pole' if each.part else 'from_low_end'}_mm": 1000 * each.run,
            f"{name}_deviation_mm": (1000 * each.offset).astype(np.float32),
            f"{name}_filled": each.filled,
            f"{name}_unseen": each.unseen,
        }
    return maps


def _bottom_under_datum(declared: Declaration, inner: Sequence[Floats], slack_mm: float) -> tuple[float, float]:
    level = mesh.bottom_under_datum_mm(inner)
    if level is None:
        raise refusal("horizontal.datum-beside-head", place=declared.datum_key, remedy=DATUM_REMEDY)
    return level, datum_miss_mm(declared, level, slack_mm)


def _dent_checks(limits: ShapeLimits, geometry: HorizontalGeometry) -> Iterator[Check]:
    for dent in geometry.dents or ():
        place = Message("horizontal.on-barrel", from_top_deg=dent.from_top_deg, from_low_end_mm=dent.from_low_end_mm)
        yield dent_check(limits, dent.kind, dent.depth_mm, place)


def _notices(geometry: HorizontalGeometry, max_level_mm: float | None, fill_level_mm: float) -> Iterator[Notice]:
    if max_level_mm is None:
        yield notice("horizontal.top-at-highest-point", top_mm=math.ceil(geometry.highest_level_mm or 0))
    if fill_level_mm:
        # From outside, a fill stretches the hoop by far less than the uncertainty. From inside, it hides the bottom.
        unused = notice("horizontal.fill-not-corrected")
        yield unused.in_doubt("conditions.fill_level_mm") if geometry.side == "inside" else unused
    for name, head in zip(PARTS[1:], geometry.heads, strict=True):
        if (head.misfit_mm or 0) > _MISFIT_SHARE * (geometry.diameter_mm or 0):
            yield notice("horizontal.head-unusual", surface=surface_name(name), misfit_mm=head.misfit_mm)
