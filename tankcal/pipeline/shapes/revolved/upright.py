"""A standing vessel or a sphere as its points show it, and the graduation that follows from that and the survey."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tankcal.kernels import revolved as kernels
from tankcal.model.arrays import Floats, Maps
from tankcal.model.capacity import Capacity
from tankcal.model.errors import refusal
from tankcal.model.findings import Check, Findings, Notice, notice
from tankcal.model.geometry import ScannedGeometry
from tankcal.model.graduation import Graduation
from tankcal.model.inputs import EarlierTable
from tankcal.model.keys.settings import Settings, ShapeLimits
from tankcal.model.measurement import Heights
from tankcal.model.messages import Message
from tankcal.model.records import Record
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall
from tankcal.pipeline.discrepancies.frame import datum_off_bottom
from tankcal.pipeline.shapes.dents import dent_check
from tankcal.pipeline.shapes.drawing import WallDent
from tankcal.pipeline.shapes.revolved import mesh, plating
from tankcal.pipeline.shapes.revolved.outline import FittedOutline, TankLocation
from tankcal.pipeline.shapes.revolved.patches import Patches
from tankcal.pipeline.surfaces.chart import Hollow, surface_name
from tankcal.pipeline.surfaces.coverage import unseen_check
from tankcal.pipeline.surfaces.scan import Scan
from tankcal.pipeline.surfaces.sensitivity import with_stated_instrument
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.plausibility import DATUM_REMEDY, datum_miss_mm
from tankcal.pipeline.volume import corrections
from tankcal.pipeline.volume.bottom_table import with_earlier_table
from tankcal.pipeline.volume.deadwood import with_deadwood
from tankcal.pipeline.volume.heights import resolve_wall
from tankcal.pipeline.volume.table import top_level

CONES = ("conical", "truncated-cone")
_DATUM_SIGMAS = 3.0  # of the bottom's level at the datum, by which the two may differ besides
_PLATE_M, _ON_PLATE_M, _LEAST_ON_PLATE = 0.15, 0.003, 4  # so many returns so near the datum, in plan and in height
_STEEPEST_SEAT = 0.2  # the cosine of the slope of any bottom that a bob can rest on
_NOMINAL_MATCH = (0.7, 1.3)  # the nominal capacity over that at the typed top, where the two agree
_COURSES_SLACK_MM = 100  # by which the courses may end short unremarked
_PLATE_STEP_MM = 2.0  # by which the next plate may differ from the last that was declared


class PlatedCourse(Record):
    top_mm: float
    thickness_mm: float
    paint_mm: float


class UprightDent(Record):
    kind: str
    depth_mm: float
    bearing_deg: float
    level_mm: float
    diameter_mm: float | None = None

    @classmethod
    def of(cls, dent: WallDent) -> Self:
        kind, depth, bearing, level, diameter = dent
        return cls(kind=kind, depth_mm=depth, bearing_deg=bearing, level_mm=level, diameter_mm=diameter)


class UprightGeometry(ScannedGeometry):
    """Diameters are inner ones; all else is of the surveyed face. Bearings run clockwise from the datum."""

    centre_m: tuple[float, float, float]  # of a sphere, or of the foot of a shell
    courses: list[PlatedCourse] = []
    dents: list[UprightDent] = []  # of a shell or a sphere
    level_at_datum_mm: float = 0.0  # of the steel under it


@dataclass(frozen=True, repr=False)
class MeasuredUpright(ABC):
    """Its courses are counted by level, and run on over its heads."""

    location: TankLocation
    face: mesh.FaceMesh
    room: Capacity  # within the surveyed face, with how the errors of measuring it reach it
    geometry: UprightGeometry
    maps: Maps
    coverage: Findings
    datum_slack_mm: float | None  # how well the bottom under it is known; None if it is on a plate that was seen

    @abstractmethod
    def loaded(self, survey: Survey, capacity: Capacity, wall: Wall | None) -> Capacity:
        """With what the steel gives under its product, and less what it gave when it was surveyed."""

    @abstractmethod
    def inner_diameter_mm(self, inset: mesh.Inset) -> float:
        """If the liquid lies so deep under the surveyed face."""

    def default_top(self, highest_mm: float) -> tuple[int, Notice]:
        return math.ceil(highest_mm), notice("horizontal.top-at-highest-point", top_mm=math.ceil(highest_mm))

    @property
    def coursed_to_mm(self) -> float:
        """The level that the declared courses should reach."""
        return self.room.top_mm

    def graduation(self, survey: Survey, heights: Heights, bottom_table: EarlierTable | None) -> Graduation:
        state, uncertainty = corrections.WallState.of(survey), survey.uncertainty
        outside = self.location.side == "outside"
        wall = resolve_wall(survey.course, heights, outside=outside)
        removed = self._along_axis(corrections.plating_of(state, wall)) if outside else None
        inset = plating.inset_of(removed.wall) if removed else np.zeros_like
        inner = self.face.rings(inset)
        slack_mm = (self.datum_slack_mm or 0.0) + (removed.plate_mm if removed else 0.0)
        bottom_mm, miss_mm = self._bottom_under_datum(Declaration.of(survey), inner, slack_mm)
        lowest_mm, highest_mm = mesh.level_range_mm(inner)
        top_mm, assumed = self.default_top(highest_mm)
        notices = [*self.location.notices, *(removed.notices if removed else ())]
        if survey.tank.max_level_mm is None:
            notices.append(assumed)
        else:
            top_mm = top_level(survey.tank.max_level_mm, math.ceil(highest_mm), Message("volume.highest-inner-point"))

        capacity = with_stated_instrument(uncertainty, self.room.up_to(top_mm))
        if removed:
            capacity = plating.with_wall_removed(uncertainty, capacity, self.face, removed)
        capacity = self.loaded(survey, corrections.with_wall_temperature(state, capacity, None), wall)
        capacity = corrections.with_datum(uncertainty, with_deadwood(survey.deadwood, uncertainty, capacity))
        if bottom_table:
            capacity = with_earlier_table(uncertainty, capacity, bottom_table)

        geometry = self.geometry.but(
            lowest_level_mm=lowest_mm,
            highest_level_mm=highest_mm,
            level_at_datum_mm=bottom_mm,
            diameter_mm=self.inner_diameter_mm(inset),
            courses=list(_courses(wall)) if wall else [],
        )
        if wall and outside and (last := float(wall.top_mm[-1])) < min(top_mm, self.coursed_to_mm) - _COURSES_SLACK_MM:
            short = notice("vertical.courses-short", courses_mm=last, top_mm=top_mm)
            notices.append(short.in_doubt("course", _PLATE_STEP_MM, "plate", above_mm=last))
        about_datum = tuple(datum_off_bottom(miss_mm, slack_mm, uncertainty.datum_mm, capacity))
        graduation = Graduation(
            "points",
            capacity,
            geometry,
            maps=self.maps,
            discrepancies=about_datum,
            inner_face=lambda: mesh.joined(inner),
        )
        return graduation.plus(
            [*self.coverage.checks, *_dent_checks(survey.shape, geometry.dents)], [*notices, *self.coverage.notices]
        )

    def _along_axis(self, by_level: corrections.Plating) -> corrections.Plating:
        wall, start_mm = by_level.wall, 1000 * self.location.outline.axis.origin[2]
        return replace(by_level, wall=replace(wall, top_mm=wall.top_mm - start_mm))

    def _bottom_under_datum(
        self, declared: Declaration, inner: Sequence[Floats], slack_mm: float
    ) -> tuple[float, float]:
        level = mesh.bottom_under_datum_mm([inner[kernels.LOW_HEAD][:, :-1]])  # without the lid that closes it
        if level is None:
            raise refusal("vessels.datum-beside", place=declared.datum_key, remedy=DATUM_REMEDY)
        return level, 0.0 if self.datum_slack_mm is None else datum_miss_mm(declared, level, slack_mm)


def _dent_checks(limits: ShapeLimits, dents: Sequence[UprightDent]) -> Iterator[Check]:
    for dent in dents:
        place = Message("vessels.place", bearing_deg=dent.bearing_deg, level_mm=dent.level_mm)
        yield dent_check(limits, dent.kind, dent.depth_mm, place)


def _courses(wall: Wall) -> Iterator[PlatedCourse]:
    for top, plate, paint in zip(wall.top_mm, wall.thickness_mm, wall.paint_mm, strict=True):
        yield PlatedCourse(top_mm=top, thickness_mm=plate, paint_mm=paint)


def rough_volume(declared: Declaration, outline: FittedOutline) -> float:
    """To hold the nominal capacity against. That may be what the tank holds at the table's top, however low that is."""
    (low, high), start = (head.vertices for head in outline.heads), outline.axis.origin[2]
    level, radius = np.append(start - low[0], start + outline.length + high[0, ::-1]), np.append(low[1], high[1, ::-1])
    held = np.cumsum(math.pi / 3 * np.diff(level) * (radius[1:] ** 2 + radius[1:] * radius[:-1] + radius[:-1] ** 2))
    tabled = float(np.interp((declared.max_level_mm or math.inf) / 1000, level, np.append(0, held)))
    return tabled if _NOMINAL_MATCH[0] * tabled < (declared.nominal_m3 or 0) < _NOMINAL_MATCH[1] * tabled else held[-1]


def datum_slack_mm(outline: FittedOutline, bottom: Patches, scan: Scan) -> float | None:
    """A datum on a dip plate that the points show needs no height typed for it."""
    x, y, z = scan.reduction.inner.points
    if np.count_nonzero((np.hypot(x, y) < _PLATE_M) & (np.abs(z) < _ON_PLATE_M)) >= _LEAST_ON_PLATE:
        return None
    u, v, _ = outline.chart(np.zeros((3, 1)), outline.axis.radius)[1]
    spread = math.sqrt(bottom.surface.spline.covariance_of_sums(u, v, np.ones((1, 1)))[0, 0])
    steepness = max(abs(float(outline.on_part(bottom.part, u, v, np.zeros(1))[1][2, 0])), _STEEPEST_SEAT)
    return _DATUM_SIGMAS * 1000 * spread / steepness


def hollow_of(declared: Declaration, outline: FittedOutline, part: int) -> Hollow:
    head = outline.heads[0]
    x, y, _ = map(float, outline.axis.moved(-head.depth).origin)
    power = 1 if head.form.shape in CONES else 2
    return Hollow(part, (x, y), outline.axis.radius, power, declared.datum.plate_height_mm / 1000)


def wetted(outline: FittedOutline, patches: Patches, max_level_mm: float | None) -> Floats:
    """The area of each patch, or none if it lies over the table's top."""
    places = outline.on_part(patches.part, patches.u.ravel(), patches.v.ravel(), patches.offset.ravel())[0]
    level_mm = 1000 * outline.axis.to_survey(places)[2].reshape(patches.area.shape)
    return patches.area * (level_mm <= (max_level_mm or math.inf))


def judge_coverage(declared: Declaration, outline: FittedOutline, name: str, patches: Sequence[Patches]) -> Findings:
    """Of what the table rests on, among the patches of one surface."""
    areas = [wetted(outline, each, declared.max_level_mm) for each in patches]
    if not (whole := sum(float(area.sum()) for area in areas)):
        return Findings()
    share = 100 * sum(float(area[each.unseen].sum()) for area, each in zip(areas, patches, strict=True)) / whole
    check = unseen_check(name, patches[0].coverage.but(unseen_percent=share), declared.settings)
    return Findings((check,), tuple(_about_unseen(declared.settings, name, share)))


def _about_unseen(settings: Settings, name: str, percent: float) -> Iterator[Notice]:
    if percent > settings.unseen_warning_percent:
        yield notice("vessels.surface-unseen", surface=surface_name(name), percent=percent)


def maps_of(outline: FittedOutline, patches: Sequence[Patches]) -> Maps:
    """Deviations are outwards from the fitted shape."""
    maps: Maps = {}
    for each in patches:
        is_wall = each.part == kernels.BARREL
        maps = {
            **maps,
            f"{each.name}_bearing_deg": bearings_deg(outline, each.angle),
            f"{each.name}_{'level' if is_wall else 'from_pole'}_mm": 1000
            * (each.run + is_wall * outline.axis.origin[2]),
            f"{each.name}_deviation_mm": (1000 * each.offset).astype(np.float32),
            f"{each.name}_filled": each.filled,
            f"{each.name}_unseen": each.unseen,
        }
    return maps


def bearings_deg(outline: FittedOutline, angle: Floats) -> Floats:
    """Clockwise from above, from the line from the axis to the datum."""
    x, y, _ = outline.axis.datum
    return np.degrees(math.atan2(y, x) - angle) % 360
