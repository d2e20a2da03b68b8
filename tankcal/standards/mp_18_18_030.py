"""MP 18-18/030: vertical steel tanks by total station or scanner."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from tankcal.model.arrays import Flags, Ints
from tankcal.model.capacity import Capacity
from tankcal.model.errors import refusal
from tankcal.model.findings import Check, Notice, OpenPoint, at_most, notice
from tankcal.model.forms import Forms, PrintedForm
from tankcal.model.graduation import CourseError, Graduation
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.messages import Message, cited
from tankcal.model.standard import Limit, Standard
from tankcal.model.survey import Survey
from tankcal.model.tolerances import Range, Tolerance
from tankcal.pipeline.shapes.vertical.roof import Roof, flotation_uncertainty_mm
from tankcal.pipeline.shapes.vertical.shell import Shell
from tankcal.pipeline.shapes.vertical.volume_model import VerticalModel
from tankcal.pipeline.volume.budget import combine
from tankcal.standards import paperwork
from tankcal.standards.nml_3_14 import NML

_TITLE = Message("common.mp-18-18-030")
_clause = partial(cited, _TITLE)

LAPLACE = 1.96  # the procedure's coverage factor, by which it also divides the stated uncertainties
_LIMIT_PERCENT = 0.05  # 6.3
_INTERVAL_YEARS = Tolerance(5, _clause("1.2"))
_CONSTANT_KEY, _RANGE_CONSTANT_MM = "uncertainty.range_constant_mm", Tolerance(4, _clause("6.2"))
_NAMED_SIZE_M3 = (9000, 12000)  # what the tanks of 10 000 m³ that 6.2 names may hold
_AIR = {
    "air-temperature": ("air_temperature_c", Range(-20, 40, "°C", _clause("9.1"))),
    "air-pressure": ("air_pressure_hpa", Range(800, 1067, "hPa", _clause("9.1"))),
}
_HEIGHT_SPREAD_MM = Tolerance(2, _clause("11.2.1"))  # which refers to GOST 8.570; the figure is GOST 8.346's
_THICKNESS_READINGS = 8  # of each course: twice at each of four points (11.7.4)
_RECORDS = {
    "tank.reference_height_mm": _clause("11.2.1"),
    "tank.dead_level_mm": _clause("11.4"),
    **dict.fromkeys(("conditions.air_temperature_c", "conditions.air_pressure_hpa"), _clause("11.1.2")),
    **dict.fromkeys(("tank.id", "tank.nominal_m3"), _clause("13.8")),
    "laboratory.name": _clause("13.3"),
}
_CYLINDER_UNKNOWNS = 5  # that the points of a course must outnumber
_FORM = PrintedForm(  # annex И
    "vertical",
    (
        *("tank", "purpose", "owner", "site", "type", "nominal", "error", "reference_height", "max_level", "total"),
        *("dead_level", "dead", "survey_date", "next_date"),
    ),
    is_agreed=True,
    counts_sheets=True,
)


class MP(Standard):
    name = "mp-18-18-030"
    title = _TITLE
    only_shape = "vertical"
    forms = Forms(without_uncertainty_column=(only_shape,), printed=_FORM, methods=("points",), sizes_m3=_NAMED_SIZE_M3)
    leaves_scans_alone = True
    # It says nothing of tapes, doses or necks.
    tape_rules = NML.tape_rules
    fitting_rules = replace(
        NML.fitting_rules, yearly_height=replace(NML.fitting_rules.yearly_height, spread_mm=_HEIGHT_SPREAD_MM)
    )
    dose_rules = replace(NML.dose_rules, asks_two_runs=False)

    def own_limit(self, survey: Survey, method: str) -> Limit:
        return Limit(_LIMIT_PERCENT, _clause("6.3"))

    def refuse_unusable(self, survey: Survey) -> None:
        passed_over = ["dead_space", "neck", *["liquid"] * (not survey.doses)] if survey.by_points else []
        for key in passed_over:
            if getattr(survey, key):
                remedy = Message("standards.give-outlet") if key == "dead_space" else Message("common.remove-it")
                raise refusal("standards.not-with-points", place=key, remedy=remedy, key=key)

    def missing(self, survey: Survey) -> list[str]:
        """The swelling under the product is part of the table (12.37, Е.6), and needs both."""
        given = {"conditions.stored_density_kg_m3": survey.conditions.stored_density_kg_m3, "course": survey.course}
        return [
            key for key, value in given.items() if not value and survey.by_points and survey.tank.material == "steel"
        ]

    def missing_records(self, survey: Survey) -> Iterator[OpenPoint]:
        yield from paperwork.missing_keys(survey, _RECORDS)
        yield from paperwork.missing_instruments(survey, _clause("6.5"))
        yield from paperwork.missing_next_date(survey, _INTERVAL_YEARS)
        few = [str(n) for n, course in enumerate(survey.course, 1) if len(course.thickness_mm) < _THICKNESS_READINGS]
        if few and not survey.documents.thickness_from:
            what = Message("standards.record.thickness", courses=", ".join(few))
            yield paperwork.missing("documents.thickness_from", _clause("11.7.4"), what)

    def with_own_errors(self, survey: Survey, graduation: Graduation) -> Graduation:
        if not isinstance(graduation.model, VerticalModel):
            return graduation
        by_course = procedure_limits(graduation.model, graduation.capacity)
        limit, source = self.limit(survey, graduation.method), _clause("12.9.5")
        check = at_most("procedure-error", by_course[-1].inventory_percent, limit.percent, "%", source=source)
        analyses = graduation.analyses.but(procedure=by_course)
        return replace(graduation, checks=(check, *graduation.checks), analyses=analyses)

    def checks(self, survey: Survey, graduation: Graduation, total_m3: float) -> Iterator[Check]:
        yield from paperwork.interval_checks(survey.documents, _INTERVAL_YEARS)
        yield from paperwork.certificate_checks(survey, _clause("6.5"))
        for name, (key, allowed) in _AIR.items():
            if readings := getattr(survey.conditions, key):
                yield allowed.within(name, readings, f"conditions.{key}")
        if _is_constant_poor(survey) and _holds_constant(survey, total_m3):
            constant, advice = survey.uncertainty.range_constant_mm, Message("standards.better-instrument")
            yield _RANGE_CONSTANT_MM.at_most("range-constant", constant, "mm", _CONSTANT_KEY, advice)

    def notices(self, survey: Survey, total_m3: float) -> Iterator[Notice]:
        if _is_constant_poor(survey) and not _holds_constant(survey, total_m3):
            value, most = survey.uncertainty.range_constant_mm, _RANGE_CONSTANT_MM.limit
            yield notice("standards.outside-procedure", key=_CONSTANT_KEY, value=value, low=0, high=most, clause="6.2")


def _is_constant_poor(survey: Survey) -> bool:
    return survey.by_points and survey.uncertainty.range_constant_mm > _RANGE_CONSTANT_MM.limit


def _holds_constant(survey: Survey, total_m3: float) -> bool:
    """6.2 names one size of tank. For another it binds only if the survey asks for this standard."""
    least, most = _NAMED_SIZE_M3
    return survey.tank.standard is not None or least <= (survey.tank.nominal_m3 or total_m3) <= most


def procedure_limits(model: VerticalModel, capacity: Capacity) -> list[CourseError]:
    """By course, in per cent: its own volume (12.54), and all up to its top for inventory and transfers (12.56-57)."""
    shell, wall, roof, stated = model.shell, model.wall, model.roof, model.state.uncertainty
    tops = [float(top) for top in (wall.top_mm[:-1] if wall else ()) if top < capacity.top_mm] + [capacity.top_mm]
    edges = np.array([capacity.lowest_mm, *tops], dtype=np.float64)
    volumes = capacity.volume_at(edges)
    shared = _shared_variance(stated, capacity, shell, outside=model.outside)
    deadwood = capacity.summed_to(np.abs(capacity.terms.get("deadwood", 0 * capacity.layers)), edges)
    deadwood *= stated.deadwood_percent / 100 / LAPLACE
    bottom = _bottom_volume(capacity) * stated.bottom_table_percent / 100 / LAPLACE
    afloat = _roof_uncertainty(stated, roof) * float(np.median(capacity.layers)) if roof else 0.0
    course_of_row = np.searchsorted(edges[1:-1], 1000 * shell.height)
    rows = []
    for index, top in enumerate(tops):
        own, whole = volumes[index + 1] - volumes[index], volumes[index + 1]
        in_course, up_to = (_relief(shell, course_of_row, first, index) for first in (index, 0))
        roof_below = afloat if roof and roof.touch_mm < top else 0.0
        roof_here = roof_below if roof and roof.float_mm > edges[index] else 0.0
        course = math.hypot(deadwood[index + 1] - deadwood[index], bottom * (index == 0), roof_here) / own
        stock = math.hypot(deadwood[index + 1], bottom, roof_below) / whole
        variances = {
            "course_percent": shared + in_course**2 + course**2,
            "inventory_percent": shared + up_to**2 + stock**2,
            "transfer_percent": shared + up_to**2 + (deadwood[index + 1] / whole) ** 2,
        }
        percents = {key: 100 * LAPLACE * math.sqrt(value) for key, value in variances.items()}
        scatter, points = _scatter(shell, course_of_row, index, index)
        rows.append({"top_mm": top, **percents, "points": points, "scatter_mm": scatter and 1000 * scatter})
    ours = combine(capacity, edges[1:]).expanded_m3 / volumes[1:]
    return [
        CourseError.model_validate({**row, "budget_percent": 100 * share})
        for row, share in zip(rows, ours, strict=True)
    ]


def _shared_variance(stated: Uncertainty, capacity: Capacity, shell: Shell, *, outside: bool) -> float:
    """The relative terms that all three formulas have: the radius by types A and B, the tilt, and the temperature."""
    cylinder = shell.cylinder
    assert cylinder.covariance is not None
    # The cylinder was fitted to cells; the procedure counts single points.
    cells_per_point = np.count_nonzero(shell.points) / shell.points.sum()
    per_point = cells_per_point * (1 + (shell.noise / max(cylinder.scatter, 1e-9)) ** 2 * (1 - cells_per_point))
    wall_mm = [stated.plate_mm, stated.paint_mm] if outside else []
    type_b = math.hypot(stated.range_constant_mm, *wall_mm) / 1000 / LAPLACE
    radius = 4 * (cylinder.covariance[4, 4] * per_point + type_b**2) / cylinder.radius**2
    tilt = (cylinder.tilt * cylinder.tilt_uncertainty()[0]) ** 2 * per_point
    heat = combine(capacity, capacity.top_mm).contributions_m3.get("wall_temperature", np.zeros(1))[0]
    return float(radius + tilt + (heat * 2 / LAPLACE / capacity.layers.sum()) ** 2)


def _relief(shell: Shell, course_of_row: Ints, first: int, last: int) -> float:
    """2σ/R for the mean radial deviation of some courses, each about its own mean (Г.20 to Г.22)."""
    scatter, count = _scatter(shell, course_of_row, first, last)
    # A course with no points is known no better than the shell's scatter.
    return 2 * (shell.cylinder.scatter if scatter is None else scatter / math.sqrt(count)) / shell.cylinder.radius


def _scatter(shell: Shell, course_of_row: Ints, first: int, last: int) -> tuple[float | None, int]:
    """The standard deviation of those courses' points, if there are enough of them, and their number."""
    points = shell.points
    squares = count = 0.0
    for course in range(first, last + 1):
        rows: Flags = course_of_row == course
        weights, deviations = points[:, rows], shell.deviation[:, rows]
        if weights.any():
            spread = (deviations - np.average(deviations, weights=weights)) ** 2 + shell.noise**2
            squares, count = squares + float((weights * spread).sum()), count + float(weights.sum())
    return math.sqrt(squares / (count - _CYLINDER_UNKNOWNS)) if count > _CYLINDER_UNKNOWNS else None, round(count)


def _bottom_volume(capacity: Capacity) -> float:
    """What the tank holds until its bottom is covered."""
    uneven = np.flatnonzero(np.abs(capacity.terms.get("bottom", capacity.terms.get("bottom_table", 0))) > 1e-9)
    return float(capacity.layers[: uneven[-1] + 1].sum()) if uneven.size else 0.0


def _roof_uncertainty(stated: Uncertainty, roof: Roof) -> float:
    immersion = stated.roof_immersion_mm if roof.keys.extra_immersion_mm else 0.0
    shares = (percent / 100 for percent in (stated.roof_mass_percent, stated.density_percent, stated.roof_area_percent))
    return flotation_uncertainty_mm(roof.draught_mm, stated.roof_level_mm, immersion, *shares) / LAPLACE
