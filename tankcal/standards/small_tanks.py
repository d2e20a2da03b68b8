"""The limits and verdicts of GOST 8.346 and NML 3-14, for a tank measured by any method."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

from tankcal.model.errors import InputError
from tankcal.model.findings import Check, Notice, at_most, notice
from tankcal.model.graduation import Graduation
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.methods.dead_space import dead_level, dead_space_checks
from tankcal.pipeline.methods.rules import (
    GOST,
    MP,
    NML,
    TITLES,
    agreement,
    cite,
    condensed,
    neck_immersion_mm,
    reference_height_change,
    slope_checks,
    standard_of,
    within,
)

NML_LIMITS_PERCENT = {"vertical": 0.2, "horizontal": 0.3, "sphere": 0.5, "rectangular": 0.5}
_SCOPE_M3 = {GOST: (3.0, 200.0), NML: (0.0, 500.0)}
_NOMINAL_REFUSED = (0.02, 10.0)  # total capacity over the nominal one: beyond these, a unit is wrong
_NOMINAL_QUERIED = (0.75, 1.35)  # wide enough for a nominal capacity that leaves out the heads
_LEAST_DEAD_LEVEL_MM = 2


def judge(survey: Survey, measurement: Graduation) -> Graduation:
    """With the limit for this kind of tank, method and standard, the standard's levels, and its own verdicts."""
    standard = standard_of(survey, measurement.method)
    total = float(measurement.capacity.layers.sum())
    _refuse_impossible(survey, measurement, total)
    levels, notices = _levels(survey, measurement)
    checks = [
        *_reference_height_checks(survey),
        *_neck_checks(survey, standard),
        *dead_space_checks(survey),
        *_condition_checks(survey, standard, measurement.method),
        *_nominal_checks(survey, standard, total),
    ]
    if "points" in measurement.method and measurement.geometry.slope is not None:
        checks += slope_checks(survey, measurement.geometry.slope, binding=survey.tank.standard is not None)
    made = {(check.name, check.place) for check in measurement.checks}
    return replace(
        measurement,
        geometry=measurement.geometry.but(standard=standard),
        levels_mm=levels,
        checks=(*measurement.checks, *condensed(check for check in checks if (check.name, check.place) not in made)),
        notices=(
            *measurement.notices,
            *notices,
            *_scope_notices(survey, standard, total),
            *_doubts(survey, measurement, total),
        ),
    )


def _refuse_impossible(survey: Survey, measurement: Graduation, total_m3: float) -> None:
    tank, top = survey.tank, measurement.capacity.top_mm
    if tank.nominal_m3 and not _NOMINAL_REFUSED[0] < total_m3 / tank.nominal_m3 < _NOMINAL_REFUSED[1]:
        raise InputError(
            Message(
                "the tank holds {total_m3:.4g} m³ at {top} mm, and its nominal capacity is {nominal_m3:g} m³",
                total_m3=total_m3,
                top=top,
                nominal_m3=tank.nominal_m3,
            ),
            Message(
                "check the units: the nominal capacity is in cubic metres, sizes in millimetres, "
                "doses as their column says"
            ),
            place="tank.nominal_m3",
        )
    if metres := [each for each in tank.dead_level_mm or () if 0 < each < _LEAST_DEAD_LEVEL_MM]:
        raise InputError(
            Message("{metres:g} mm is too low for an outlet", metres=metres[0]),
            Message(
                "give it in millimetres: {metres:g} m is {metres_2:g} mm", metres=metres[0], metres_2=1000 * metres[0]
            ),
            place="tank.dead_level_mm",
        )
    if tank.reference_height_mm and min(tank.reference_height_mm) < top / 2:
        raise InputError(
            Message(
                "a reference height of {reference_height_mm:g} mm lies deep in a tank that is filled to {top} mm",
                reference_height_mm=min(tank.reference_height_mm),
                top=top,
            ),
            Message("give the height of the gauge mark above the datum, in millimetres"),
            place="tank.reference_height_mm",
        )


def _doubts(survey: Survey, measurement: Graduation, total_m3: float) -> Iterator[Notice]:
    """A capacity far from the nominal one, and tables that the survey's method passes over."""
    if "points" in measurement.method:  # those have checks of their own
        return
    nominal, top = survey.tank.nominal_m3, measurement.capacity.top_mm
    highest = measurement.geometry.highest_level_mm
    whole = top > 0.9 * highest if highest else not survey.tank.max_level_mm
    if nominal and not _NOMINAL_QUERIED[0] * whole < total_m3 / nominal < _NOMINAL_QUERIED[1]:
        yield notice(
            "far-from-nominal",
            "The tank holds {total_m3:.4g} m³ at the table's top, and its nominal capacity is {nominal_m3:g} m³. "
            "Check the sizes and their units.",
            total_m3=total_m3,
            nominal_m3=nominal,
        )
    passed_over = {
        "[datum]": survey.datum,
        "[gauge]": survey.gauge,
        "[outlet]": survey.outlet,
        "bottom.flat": survey.bottom.flat,
        "[[course]]": survey.course and not (survey.dimensions and survey.tank.shape == "vertical"),
    }
    if unused := [name for name, given in passed_over.items() if given]:
        yield notice(
            "keys-unused", "This method has no use for {keys}: the table is the same without.", keys=", ".join(unused)
        )


def _levels(survey: Survey, measurement: Graduation) -> tuple[dict[str, float], list[Notice]]:
    tank, levels, geometry = survey.tank, dict(measurement.levels_mm), measurement.geometry
    notices: list[Notice] = []
    datum_height = geometry.datum_height_mm or 0.0
    if survey.datum and "points" in measurement.method:
        datum_height = survey.datum.plate_height_mm
    if tank.reference_height_mm:
        levels.setdefault("reference_height", fmean(tank.reference_height_mm))
    if survey.dead_space:
        levels["dead_level"], notices = dead_level(survey, survey.dead_space, geometry, datum_height)
    elif tank.dead_level_mm:
        levels.setdefault("dead_level", fmean(tank.dead_level_mm))
    diameter = (survey.liquid and survey.liquid.diameter_mm) or geometry.diameter_mm
    if tank.shape == "horizontal" and diameter:  # formula 9
        levels.setdefault("limit_level", diameter - neck_immersion_mm(survey) - datum_height)
    return levels, notices


def _reference_height_checks(survey: Survey) -> Iterator[Check]:
    stated, source = survey.tank.reference_height_mm, cite(GOST, "9.1.14.1")
    if stated and len(stated) > 1:
        yield agreement("reference-height", stated, 2, source, "tank.reference_height_mm")
    yield from yearly_checks(survey)


def yearly_checks(survey: Survey) -> Iterator[Check]:
    if survey.yearly_check:
        advice = Message(
            "Empty the tank and measure again. If the change stays and its cause cannot be removed, "
            "the tank must be calibrated anew."
        )
        readings, place = survey.yearly_check.reference_height_mm, "yearly_check.reference_height_mm"
        yield from reference_height_change(survey, "yearly-reference-height", readings, "9.1.14.3", place, advice)


def _neck_checks(survey: Survey, standard: str) -> Iterator[Check]:
    source = cite(GOST, "9.1.12.1") if standard == GOST else cite(NML, "21.7 d")
    for key in ("immersion_mm", "height_mm"):
        if len(readings := getattr(survey.neck, key, None) or ()) > 1:
            yield agreement("neck", readings, 3, source, f"neck.{key}")


def _condition_checks(survey: Survey, standard: str, method: str) -> Iterator[Check]:
    """The weather that the standards prescribe for work by tape or by liquid."""
    conditions = survey.conditions
    if standard == MP or not ("tape" in method or method == "liquid"):
        return
    source = cite(GOST, "5.3.4.1" if "tape" in method else "5.3.5.1") if standard == GOST else cite(NML, "15")
    if conditions.air_temperature_c:
        rig = standard == GOST and method == "liquid" and survey.liquid and survey.liquid.mobile_rig
        place = "conditions.air_temperature_c"
        yield within("air-temperature", conditions.air_temperature_c, -15 if rig else 5, 35, "°C", source, place)
    if standard == NML and conditions.wall_temperature_c:
        place = "conditions.wall_temperature_c"
        yield within("wall-temperature", conditions.wall_temperature_c, 5, 35, "°C", source, place)
    if standard == NML and conditions.air_pressure_hpa:
        place = "conditions.air_pressure_hpa"
        yield within("air-pressure", conditions.air_pressure_hpa, 860, 1060, "hPa", source, place)


def _nominal_checks(survey: Survey, standard: str, total_m3: float) -> Iterator[Check]:
    """NML 3-14, formula 73. It binds only a survey that asks for that rule."""
    if standard == NML and survey.tank.nominal_m3:
        yield at_most(
            "nominal-capacity",
            100 * (survey.tank.nominal_m3 - total_m3) / total_m3,
            NML_LIMITS_PERCENT[survey.tank.shape],
            "%",
            source=cite(NML, "formula 73"),
            place="tank.nominal_m3",
            advice=Message(
                "The tank holds {total_m3:.4f} m³ at the table's top. Check that this is its full level.",
                total_m3=total_m3,
            ),
            binding=survey.tank.standard == NML,
        )


def _scope_notices(survey: Survey, standard: str, total_m3: float) -> Iterator[Notice]:
    size = survey.tank.nominal_m3 or total_m3
    least, most = _SCOPE_M3.get(standard, (0.0, size))
    if not least <= size <= most:
        yield notice(
            "outside-scope",
            "{standard} covers tanks of {least_m3:g} to {most_m3:g} m³; "
            "its limit is applied to this one of {size_m3:.4g} m³.",
            standard=TITLES[standard],
            least_m3=least,
            most_m3=most,
            size_m3=size,
        )
    if survey.tank.standard == NML and not survey.tank.nominal_m3:
        yield notice(
            "nominal-missing",
            "NML 3-14 judges the nominal capacity against the measured one, and none is given. Set tank.nominal_m3.",
        )
