"""GOST 8.346 with its amendment 1: horizontal steel tanks, by tape or by liquid."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.findings import Check, OpenPoint
from tankcal.model.forms import Forms, PrintedForm
from tankcal.model.graduation import Graduation
from tankcal.model.messages import Message, cited
from tankcal.model.standard import Limit, Standard
from tankcal.model.survey import Survey
from tankcal.model.tolerances import Range, Tolerance
from tankcal.pipeline.methods.doses.contents import dose_percent
from tankcal.pipeline.methods.geometric import slope_checks
from tankcal.pipeline.methods.tape import TapeStages
from tankcal.pipeline.methods.tape.shell import straightness_mm
from tankcal.pipeline.shapes.sized import ErrorByStandard
from tankcal.pipeline.volume.body import Band, Slicer
from tankcal.standards import borrowed, paperwork

_TITLE = Message("common.gost-8346")
_clause = partial(cited, _TITLE)
_TABLE_1, _TABLE_2 = (_clause(Message("common.table", number=number)) for number in (1, 2))
_THICKNESS_MM = Tolerance(0.1, _clause("9.1.6.5"))

_FINE_DOSE_PERCENT, _FINE_LIMIT_PERCENT, _LIMIT_PERCENT = 0.1, 0.2, 0.25  # 5.1.2
_AIR_BY_TAPE = Range(5, 35, "°C", _clause("5.3.4.1"))
_AIR_BY_LIQUID = Range(5, 35, "°C", _clause("5.3.5.1"))
_AIR_BY_MOBILE_RIG = replace(_AIR_BY_LIQUID, least=-15)
_INTERVAL_YEARS = Tolerance(5, _clause("К.18"))
_RECORDS = {
    "tank.reference_height_mm": _clause("9.1.14.1"),
    "tank.dead_level_mm": _clause("9.1.14.4"),
    "conditions.air_temperature_c": _clause("5.3"),
    "tank.id": _clause("11.3"),
    "laboratory.name": _clause("6.1"),
}

# The errors that table 1 allows a diameter and a length, in per cent: below 100 m³, and from there up.
_LARGE_M3, _SMALL_ERRORS, _LARGE_ERRORS = 100, (0.08, 0.1), (0.06, 0.08)
_FROM_OUTSIDE_PERCENT = 0.02  # more, of a diameter
_DIP_POINT_ERROR_M = 0.005
_LEVEL_SLOPE = 0.0005  # a tank with less counts as level (Д.50)
_ERROR_STEP_MM = 10.0
_FORM = PrintedForm(  # annex Л
    "horizontal",
    ("type", "number", "heads", "owner", "error", "dead_level", "program", "next_date"),
    names_laboratory=False,
    is_unalterable=True,
)


class GOST(Standard):
    name = "gost-8.346"
    title = _TITLE
    only_shape = "horizontal"
    scope_m3 = (3.0, 200.0)
    forms = Forms(
        printed=_FORM,
        methods=("tape", "liquid"),
        sizes_m3=scope_m3,
        numbered_through=("table", "deformations", "reference-height", "report"),  # 11.2 and 11.3
    )
    tape_rules = borrowed.tape_rules(
        tank_repeats=dict.fromkeys(("mark_from_back_mm", "dip_from_front_mm")),
        course_repeats={
            **dict.fromkeys(("diameter_mm", "width_mm"), Tolerance(1, _clause("9.1.6.3"))),
            "circumference_mm": Tolerance(3, _clause("9.1.6.4")),
            "thickness_mm": _THICKNESS_MM,
            "outer_width_mm": Tolerance(2, _clause("9.1.6.6")),
            "length_mm": Tolerance(2, _clause("9.1.7.2")),
        },
        head_repeats={
            "thickness_mm": _THICKNESS_MM,
            **dict.fromkeys(("projection_mm", "recess_mm"), Tolerance(2, _clause("9.1.8.3"))),
            "depth_mm": Tolerance(2, _clause("9.1.9.2")),
            "flange_mm": Tolerance(1, _clause("9.1.10.1")),
            "small_diameter_mm": Tolerance(2, _clause("9.1.11.1")),
        },
        least_readings=Tolerance(2, _clause("9.1.2")),
        least_sections=Tolerance(3, _clause("9.1.6.2")),
        straightness_mm=Tolerance(10, _clause("9.1.1")),
        dent_diameter_mm=Tolerance(100, _clause("9.1.1")),
        dent_depth_mm=Tolerance(5, _clause("9.1.1")),
        slope=Tolerance(0.03, _clause("9.1.1")),
        course_form={
            "ovality": Tolerance(0.0015, _clause("9.1.15.1")),  # formula 3
            **dict.fromkeys(("taper", "barrel"), Tolerance(0.003, _clause("9.1.15.1"))),  # formulas 4 to 6
        },
        above_m3=Tolerance(10, _TABLE_1),
        above_ground=_clause("5.3.2"),
        wind_m_s=Tolerance(10, _clause("5.3.4.2")),
        unmeasured_flange_mm=100,  # note to 9.1.10.1
    )
    dose_rules = borrowed.dose_rules(
        level_step_mm=Tolerance(30, _clause("5.3.5.4")),
        dose_percent=dict.fromkeys(("measures", "meter"), Tolerance(0.15, _TABLE_2)),
        level_mm=Tolerance(1, _TABLE_2),
        thermometer_c=Tolerance(0.2, _TABLE_2),
        liquid_c=Range(5, 35, "°C", _clause("5.3.5.1")),  # a change of it need only be corrected for (5.3.5.3)
        cold_liquid_c=Range(2, 35, "°C", _clause("5.3.5.1")),
        least_dips=Tolerance(2, _clause("9.2.3.10")),
        speed_mm_s=Tolerance(0.3, _clause("5.3.5.8")),
        dosed_ends_percent=Tolerance(5, _clause("9.2.4")),
        allows_joining=False,  # 4.1
    )
    fitting_rules = borrowed.fitting_rules(neck_mm=Tolerance(3, _clause("9.1.12.1")))

    def own_limit(self, survey: Survey, method: str) -> Limit:
        """The geometric method has an error to state (5.1.3) and no limit: it gets the wider one for liquid."""
        is_fine = method == "liquid" and dose_percent(survey.uncertainty, survey.doses[0]) <= _FINE_DOSE_PERCENT
        return Limit(_FINE_LIMIT_PERCENT if is_fine else _LIMIT_PERCENT, _clause("5.1.2"))

    def missing_records(self, survey: Survey) -> Iterator[OpenPoint]:
        yield from paperwork.missing_keys(survey, _RECORDS)
        yield from paperwork.missing_instruments(survey, _clause("5.2.3"))
        yield from paperwork.missing_next_date(survey, _INTERVAL_YEARS)
        if survey.tape:
            yield from paperwork.missing_keys(survey, {"tape.wind_m_s": _clause("5.3.4.2")})
            if straightness_mm(survey.tape) is None:
                yield paperwork.missing("tape.hollow_mm", _clause("9.1.5"))
        if survey.doses and not survey.doses[0].tape_level_mm:
            what = Message("standards.record.tape-level")
            yield paperwork.missing("doses[1].tape_level_mm", _clause("9.2.3.10"), what)

    def with_own_errors(self, survey: Survey, graduation: Graduation) -> Graduation:
        if not isinstance(graduation.stages, TapeStages):
            return graduation
        levels = np.arange(_ERROR_STEP_MM, graduation.capacity.top_mm + 1, _ERROR_STEP_MM)
        percent = _tape_error_percent(graduation.stages, levels).round(3)
        error = ErrorByStandard(level_mm=levels.tolist(), percent=percent.tolist())
        return replace(graduation, geometry=graduation.geometry.but(error_by_standard=error))

    def checks(self, survey: Survey, graduation: Graduation, total_m3: float) -> Iterator[Check]:
        method, slope = graduation.method, graduation.geometry.slope
        by_liquid = _AIR_BY_MOBILE_RIG if survey.liquid and survey.liquid.mobile_rig else _AIR_BY_LIQUID
        is_chosen = survey.tank.standard is not None
        yield from paperwork.interval_checks(survey.documents, _INTERVAL_YEARS)
        yield from paperwork.certificate_checks(survey, _clause("5.2.3"))
        air = (
            by_liquid
            if method == "liquid"
            else _AIR_BY_TAPE
            if "tape" in method or (is_chosen and not survey.by_points)
            else None
        )
        if air and (readings := survey.conditions.air_temperature_c):
            yield air.within("air-temperature", readings, "conditions.air_temperature_c")
        if "points" in method and slope is not None:
            yield from slope_checks(self.tape_rules.slope, slope, binding=is_chosen)
        if "+" in method and is_chosen:
            advice = Message("standards.one-method")
            yield Tolerance(1, _clause("4.1")).at_most("methods-used", 2, "", "tank.standard", advice)


def _tape_error_percent(taped: TapeStages, level_mm: Floats) -> Floats:
    """Д.60 and Д.60в if the tank slopes, Д.60г if not.

    Those formulas are the derivatives of one mean cylinder's volume, times the errors that table 1 allows. They
    are taken numerically, since the printed θ₂ and θ₃ have lost the terms in which the length moves the low end.
    """
    body, shell, mean = taped.body, taped.shell, taped.body.mean_band
    diameter_percent, length_percent = _LARGE_ERRORS if taped.size_m3 >= _LARGE_M3 else _SMALL_ERRORS
    diameter_percent += _FROM_OUTSIDE_PERCENT * any(course.from_outside for course in shell.courses)
    length_error = length_percent / 100 * math.hypot(*(shell.bands[band].length_m for band in shell.own_bands))
    radius, dip = (mean.radius_m + mean.half_width_m) / 2, body.dip_from_low_end_m
    tangent = abs(body.slope) if abs(body.slope) >= _LEVEL_SLOPE else 0.0
    bands = (Band(body.length_m, radius, radius),)
    plain = replace(body, bands=bands, heads=(), hoops=(), slope=tangent, dip_m=dip, dip_band=0)
    # The dip point is measured from the high end, so a longer tank is longer below it.
    longer = replace(plain.grown([0], length_m=length_error), dip_m=dip + length_error)
    varied = [plain.wider([0], 2 * radius * diameter_percent / 100), longer]
    if tangent:
        base = (taped.slope and taped.slope.base_m) or body.length_m
        tangent_error = (math.sqrt(2) + tangent * (0.3 + 0.15 * (base - 1))) / 1000 / base
        varied += [plain.steeper(tangent_error), replace(plain, dip_m=dip + _DIP_POINT_ERROR_M)]
    slicer = Slicer(level_mm)
    volume = slicer.total(plain)
    errors = np.sqrt(np.sum([(slicer.total(each) - volume) ** 2 for each in varied], axis=0))
    return (110 if tangent else 100) * errors / volume
