"""A vertical tank as its points show it, and the graduation that follows from that and the survey."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tankcal.model.arrays import Maps, Point
from tankcal.model.capacity import COVERAGE_FACTOR, Capacity, Influence
from tankcal.model.findings import Findings, Notice
from tankcal.model.graduation import Graduation
from tankcal.model.inputs import EarlierTable
from tankcal.model.measurement import Heights
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall
from tankcal.pipeline.discrepancies.frame import datum_off_bottom, unconfirmed_lean
from tankcal.pipeline.fitting.cylinder import Cylinder
from tankcal.pipeline.shapes.vertical import geometry as records
from tankcal.pipeline.shapes.vertical.bottom import Bottom, bottom_sensitivity, model_bottom, with_bottom
from tankcal.pipeline.shapes.vertical.coverage import Coverage, bottom_coverage, points_per_m2, shell_coverage
from tankcal.pipeline.shapes.vertical.extent import check_fill
from tankcal.pipeline.shapes.vertical.form import check_form, shell_dents
from tankcal.pipeline.shapes.vertical.inner_face import inner_face
from tankcal.pipeline.shapes.vertical.locating import TankLocation
from tankcal.pipeline.shapes.vertical.roof import Roof, resolve_roof, roof_notices
from tankcal.pipeline.shapes.vertical.shell import Shell, model_shell, shell_capacity, shell_sensitivity
from tankcal.pipeline.shapes.vertical.volume_model import VerticalModel
from tankcal.pipeline.surfaces.scan import Scan
from tankcal.pipeline.surfaces.sensitivity import instrument_influences, sampling_influence, with_stated_instrument
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.plausibility import datum_miss_mm
from tankcal.pipeline.volume.corrections import WallState, swelling_m3
from tankcal.pipeline.volume.heights import resolve_wall

_DATUM_SIGMAS = 3.0  # of the bottom's level at the datum, by which the two may differ besides
_PLATE_M, _ON_PLATE_M, _LEAST_ON_PLATE = 0.15, 0.003, 4  # so many returns so near the datum, in plan and in height


@dataclass(frozen=True, repr=False)
class MeasuredVertical:
    location: TankLocation
    shell: Shell
    bottom: Bottom | None
    room: Capacity  # within the surfaces, with how the errors of measuring them reach it
    datum_mm: tuple[float, float]  # by how much the bottom under it is too high, and how well that is known
    geometry: records.VerticalGeometry
    maps: Maps
    findings: Findings

    def graduation(self, survey: Survey, heights: Heights, bottom_table: EarlierTable | None) -> Graduation:
        location, state, outside = self.location, WallState.of(survey), self.location.side == "outside"
        wall = resolve_wall(survey.course, heights, outside=outside)
        roof = resolve_roof(survey.floating_roof, state.stored_density_kg_m3, survey.uncertainty, heights)
        about_fill = check_fill(state, location, survey.settings.unsurveyed_top_mm)
        room, flat = with_stated_instrument(survey.uncertainty, self.room), not (self.bottom or bottom_table)
        model = VerticalModel(room, self.shell, outside, flat, state, wall, survey.deadwood, roof, bottom_table)
        capacity = model.capacity()

        form, form_checks = check_form(
            survey.shape,
            state.elastic_modulus_gpa,
            self.shell,
            self.bottom,
            wall,
            room.top_mm / 1000,
            self.geometry.form.dents,
        )
        geometry = self.geometry.but(courses=list(self._courses(wall)) if wall else [], form=form)
        levels = {"limit_level": float(wall.top_mm[-1])} if wall else {}  # 12.3.5
        if roof:
            geometry = geometry.but(floating_roof=_roof_geometry(roof))
            levels |= {"touch_level": roof.touch_mm, "float_level": roof.float_mm}
        findings = self.findings.plus(form_checks, [*about_fill, *roof_notices(roof, bottom_table)])
        cylinder = self.shell.cylinder
        off_level = 1000 * (cylinder.x * cylinder.tilt_x + cylinder.y * cylinder.tilt_y) * float(capacity.layers.max())
        findings = findings.plus(
            notices=unconfirmed_lean(
                cylinder.tilt, survey.settings.greatest_lean, off_level, confirmed=survey.confirmed.lean
            )
        )
        about_datum = datum_off_bottom(*self.datum_mm, survey.uncertainty.datum_mm, capacity)
        swelling = swelling_m3(state, wall, self.shell.cylinder.radius, room.top_mm / 1000)
        omissions = dict.fromkeys(("conditions.stored_density_kg_m3", "conditions.fill_level_mm", "course"), swelling)
        graduation = Graduation(
            "points",
            capacity,
            geometry,
            levels,
            maps=self.maps,
            model=model,
            inner_face=partial(inner_face, location, self.shell, self.bottom, capacity),
            discrepancies=tuple(about_datum),
            omissions_m3=omissions,
        )
        return graduation.plus(findings.checks, findings.notices)

    def _courses(self, wall: Wall) -> Iterator[records.CourseGeometry]:
        for low, top, plate, paint in zip(
            [0.0, *wall.top_mm], wall.top_mm, wall.thickness_mm, wall.paint_mm, strict=False
        ):
            radius = 1000 * self.shell.radius_at(np.linspace(low, top, 101)[1::2]).mean()
            inner = radius - (plate + paint if self.location.side == "outside" else 0)
            yield records.CourseGeometry(top_mm=top, thickness_mm=plate, paint_mm=paint, inner_radius_mm=inner)


def measure_vertical(
    declared: Declaration, location: TankLocation, top_mm: int, notices: Sequence[Notice], scan: Scan
) -> MeasuredVertical:
    shell_surface, *floors = scan.reduction.surfaces
    shell = model_shell(location, shell_surface)
    coverage = shell_coverage(declared.settings, location, shell, shell_surface, scan.screens[0], top_mm / 1000)
    findings, maps = Findings(notices=tuple(notices)), _shell_maps(shell, coverage)
    seen = 1000 * shell.deviation[~shell.filled]
    geometry = records.VerticalGeometry(
        shape="vertical",
        side=location.side,
        datum_m=scan.stream.origin,
        cylinder=_cylinder_geometry(scan.stream.origin, shell.cylinder),
        shell=records.ShellGeometry(
            surveyed_mm=(1000 * location.foot, 1000 * location.top),
            deviation_mm=(seen.min(), seen.max()),
            **dict(coverage.shares),
        ),
        bottom=records.GivenBottom(from_="table" if declared.bottom_from == "table" else "flat"),
        form=records.Form(dents=shell_dents(maps, 1000 * shell.cylinder.radius, top_mm)),
    )
    bottom = model_bottom(location, floors[0], shell_surface) if floors else None
    datum_mm = _datum_miss(declared, bottom, scan) if bottom else (0.0, 0.0)
    findings += coverage.findings
    if bottom:
        coverage = bottom_coverage(declared.settings, location, bottom, floors[0])
        geometry = geometry.but(bottom=_bottom_geometry(bottom, coverage, points_per_m2(bottom, floors[0])))
        findings, maps = findings + coverage.findings, {**maps, **_bottom_maps(bottom, coverage)}
    room = _room_within(location, shell, bottom, top_mm, scan)
    return MeasuredVertical(location, shell, bottom, room, datum_mm, scan.described(geometry), maps, findings)


def _datum_miss(declared: Declaration, bottom: Bottom, scan: Scan) -> tuple[float, float]:
    """A datum on a dip plate that the points show needs no height typed for it."""
    x, y, z = scan.reduction.inner.points
    if np.count_nonzero((np.hypot(x, y) < _PLATE_M) & (np.abs(z) < _ON_PLATE_M)) >= _LEAST_ON_PLATE:
        return 0.0, 0.0
    slack_mm = _DATUM_SIGMAS * 1000 * bottom.spread_at_datum
    return datum_miss_mm(declared, 1000 * bottom.level_at_datum, slack_mm), slack_mm


def _room_within(location: TankLocation, shell: Shell, bottom: Bottom | None, top_mm: int, scan: Scan) -> Capacity:
    surfaces, sighted = scan.reduction.surfaces, scan.frame.sighted
    room = shell_capacity(shell, min(bottom.lowest_mm, 0) if bottom else 0, top_mm)
    room = with_bottom(room, bottom) if bottom else room
    sensitivities = {"shell": shell_sensitivity(location, shell, surfaces[0], room)}
    if bottom:
        sensitivities["bottom"] = bottom_sensitivity(location, bottom, surfaces[1], room)
    influences = instrument_influences(list(sensitivities.values()), scan.stations)
    influences += [sampling_influence(f"{name}_sampling", sensitivity) for name, sensitivity in sensitivities.items()]
    if sighted and sighted.unadjusted:  # formulas 12.16 and 12.17, for a traverse that the user chose not to adjust
        cylinder, (x, y, _) = shell.cylinder, scan.stream.origin
        patch = sighted.radius_patch(cylinder.x + x, cylinder.y + y, cylinder.radius)
        room = room.plus({"traverse_patch": room.layers * ((1 + patch / cylinder.radius) ** 2 - 1)})
        per_mm = 2 * room.layers / cylinder.radius / 1000  # the patch supposes a spiral, which errors need not make
        influences.append(Influence("misclosure", "1", 1 / COVERAGE_FACTOR, sighted.unadjusted.wall_error_mm * per_mm))
    return room.plus(influences=influences)


def _cylinder_geometry(origin: Point, cylinder: Cylinder) -> records.FittedCylinder:
    assert cylinder.covariance is not None
    tilt, direction = cylinder.tilt_uncertainty()
    return records.FittedCylinder(
        radius_mm=1000 * cylinder.radius,
        centre_m=(origin[0] + cylinder.x, origin[1] + cylinder.y, origin[2]),
        tilt=cylinder.tilt,
        tilt_x=cylinder.tilt_x,
        tilt_y=cylinder.tilt_y,
        tilt_direction_deg=math.degrees(cylinder.tilt_direction(0, 0)),
        scatter_mm=1000 * cylinder.scatter,
        radius_sd_mm=1000 * math.sqrt(cylinder.covariance[4, 4]),
        tilt_sd=tilt,
        tilt_direction_sd_deg=math.degrees(direction),
        covariance=cylinder.covariance.tolist(),
    )


def _bottom_geometry(bottom: Bottom, coverage: Coverage, density: float) -> records.MeasuredBottom:
    level_mm = 1000 * bottom.height
    return records.MeasuredBottom(
        from_="points",
        level_mm=(level_mm.min(), level_mm.max()),
        mean_level_mm=float(np.average(level_mm, weights=bottom.area)),
        centre_over_edge_mm=level_mm[0].mean() - level_mm[-1].mean(),
        level_at_datum_mm=1000 * bottom.level_at_datum,
        points_per_m2=density,
        **dict(coverage.shares),
    )


def _roof_geometry(roof: Roof) -> records.RoofGeometry:
    return records.RoofGeometry(
        mass_kg=roof.mass_kg,
        density_kg_m3=roof.density_kg_m3,
        draught_mm=roof.draught_mm,
        displaced_m3=roof.immersed(np.array([roof.draught_mm]))[0],
        unfit_mm=roof.unfit_mm,
    )


def _shell_maps(shell: Shell, coverage: Coverage) -> Maps:
    return {
        "shell_bearing_deg": 360 - np.degrees(shell.angle[::-1]),
        "shell_level_mm": 1000 * shell.height,
        "shell_deviation_mm": (1000 * shell.deviation[::-1]).astype(np.float32),
        "shell_filled": shell.filled[::-1],
        "shell_unseen": coverage.unseen[::-1],
    }


def _bottom_maps(bottom: Bottom, coverage: Coverage) -> Maps:
    return {
        "bottom_bearing_deg": np.degrees(-np.arctan2(bottom.y[-1], bottom.x[-1]))[::-1] % 360,
        "bottom_from_axis_mm": 1000 * np.hypot(bottom.x, bottom.y).mean(axis=1),
        "bottom_level_mm": (1000 * bottom.height.T[::-1]).astype(np.float32),
        "bottom_filled": bottom.filled.T[::-1],
        "bottom_unseen": coverage.unseen.T[::-1],
    }
