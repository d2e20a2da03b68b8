"""The tolerances between a tape protocol's repeats, and the limits of form that allow the geometric method."""

from collections.abc import Iterator
from statistics import fmean

import numpy as np

from tankcal.model.findings import Check, at_least, at_most
from tankcal.model.keys.base import Section
from tankcal.model.keys.methods.tape import Tape
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.methods.rules import GOST, NML, agreement, by_liquid, cite, condensed, slope_checks, twice
from tankcal.pipeline.methods.tape_shell import PERIMETER_LIMIT, Course, Shell
from tankcal.pipeline.volume.body import Body

OVALITY_LIMIT = 0.0015  # of the sum of the two diameters: GOST 8.346, formula 3
_TAPER_LIMIT = 0.003  # of the sum of the four: formulas 4 to 6

# By key: the check's name, the greatest spread in mm (None where the standard sets none), and the clause.
_Tolerances = dict[str, tuple[str, float | None, str]]
_COURSE: dict[str, _Tolerances] = {
    GOST: {
        "diameter_mm": ("diameter", 1, "9.1.6.3"),
        "width_mm": ("diameter", 1, "9.1.6.3"),
        "circumference_mm": ("circumference", 3, "9.1.6.4"),
        "thickness_mm": ("thickness", 0.1, "9.1.6.5"),
        "outer_width_mm": ("outer-diameter", 2, "9.1.6.6"),
        "length_mm": ("length", 2, "9.1.7.2"),
    },
    NML: {
        "diameter_mm": ("diameter", None, ""),
        "width_mm": ("diameter", None, ""),
        "outer_width_mm": ("outer-diameter", None, ""),
        "circumference_mm": ("circumference", 2, "21.7 a"),
        "length_mm": ("length", 2, "21.7 b"),
        "thickness_mm": ("thickness", 0.5, "21.7 c"),
    },
}
_HEAD: dict[str, _Tolerances] = {
    GOST: {
        "thickness_mm": ("thickness", 0.1, "9.1.6.5"),
        "projection_mm": ("projection", 2, "9.1.8.3"),
        "recess_mm": ("projection", 2, "9.1.8.3"),
        "depth_mm": ("head-depth", 2, "9.1.9.2"),
        "flange_mm": ("flange", 1, "9.1.10.1"),
        "small_diameter_mm": ("small-diameter", 2, "9.1.11.1"),
    },
    NML: {
        "depth_mm": ("head-depth", 2, "21.5 a"),
        "projection_mm": ("projection", 3, "21.5 b"),
        "perimeter_mm": ("perimeter", 3, "21.5 c"),
        "thickness_mm": ("thickness", 0.5, "21.7 c"),
    },
}
_WHOLE: dict[str, _Tolerances] = {
    GOST: {"mark_from_back_mm": ("dip-position", None, ""), "dip_from_front_mm": ("dip-position", None, "")},
    NML: {
        "mark_from_back_mm": ("dip-position", 5, "21.7 e"),
        "dip_from_front_mm": ("dip-position", 5, "21.7 e"),
        "total_length_mm": ("length", 2, "21.7 b"),
        "inner_length_mm": ("inner-length", 2, "21.7 f"),
    },
}
_FROM_DRAWINGS = ("thickness_mm", "flange_mm")  # may stand once
# Straightness, a dent's diameter and its depth, in mm, and their clause.
_FORM = {GOST: (10, 100, 5, "9.1.1"), NML: (2, 500, 100, "19.2")}


def tape_checks(survey: Survey, tape: Tape, rule: str, shell: Shell, body: Body, total_m3: float) -> tuple[Check, ...]:
    checks = [*_repeats(tape, "tape", _WHOLE[rule], rule), *_closures(tape, body), *_form(tape, rule, shell)]
    for number, (keys, course) in enumerate(zip(tape.course, shell.courses, strict=True), 1):
        place = f"tape.course[{number}]"
        checks += _repeats(keys, place, _COURSE[rule], rule)
        advice = Message(
            "Measure each course at both ends and in the middle: give a list of readings for each section."
        )
        source = cite(rule, "9.1.6.2" if rule == GOST else "21.1")
        checks.append(
            at_least("sections-taken", len(course.diameters), 3, "", source=source, place=place, advice=advice)
        )
        if rule == GOST:
            checks += _course_form(course, place)
    for number, head in enumerate(tape.head, 1):
        checks += _repeats(head, f"tape.head[{number}]", _HEAD[rule], rule)
    if rule == GOST:
        checks += [*slope_checks(survey, body.slope, binding=True), *_gost_scope(survey, tape, total_m3)]
    return condensed(checks)


def straightness_mm(tape: Tape) -> float | None:
    """GOST 8.346, 9.1.5: the gap under a taut tape at a hollow line, or half the two end gaps at a humped one."""
    gaps = [*(tape.hollow_mm or ()), *([fmean(tape.end_gaps_mm)] if tape.end_gaps_mm else [])]
    return max(gaps, default=None)


def _repeats(table: Section, name: str, tolerances: _Tolerances, rule: str) -> Iterator[Check]:
    for key, (check, limit, clause) in tolerances.items():
        given = list(getattr(table, key) or ())
        by_section = bool(given) and isinstance(given[0], tuple)
        for number, readings in enumerate(given if by_section else [given] if any(given) else [], 1):
            place = f"{name}.{key}[{number}]" if by_section else f"{name}.{key}"
            if key not in _FROM_DRAWINGS:
                yield twice(readings, cite(rule, "9.1.2" if rule == GOST else "21.7"), place)
            if limit is not None and len(readings) > 1:
                yield agreement(check, readings, limit, cite(rule, clause), place)


def _closures(tape: Tape, body: Body) -> Iterator[Check]:
    """The parts against the whole, wherever the whole was measured too."""
    advice = Message("The parts do not add up to the whole: look for a missing course or a misread length.")
    if tape.total_length_mm:
        gap = sum(fmean(course.length_mm) for course in tape.course) - fmean(tape.total_length_mm)
        source, place = cite(NML, "21.7 b"), "tape.total_length_mm"
        yield at_most("length-closure", gap, 2, "mm", source=source, place=place, advice=advice)
    if tape.inner_length_mm:
        gap = 1000 * (body.length_m + sum(float(head.depth_at(0.0)) for head in body.heads)) - fmean(
            tape.inner_length_mm
        )
        source, place = cite(NML, "21.7 f"), "tape.inner_length_mm"
        yield at_most("inner-length-closure", gap, 3, "mm", source=source, place=place, advice=advice)


def _form(tape: Tape, rule: str, shell: Shell) -> Iterator[Check]:
    straight, wide, deep, clause = _FORM[rule]
    source = cite(rule, clause)
    if (bow := straightness_mm(tape)) is not None:
        yield at_most(
            "straightness",
            bow,
            straight,
            "mm",
            source=source,
            place="tape",
            advice=by_liquid(Message("The shell is bent")),
        )
    for number, dent in enumerate(tape.dent, 1):
        place, advice = f"tape.dent[{number}]", by_liquid(Message("The dent or bulge is too large"))
        yield at_most("dent-diameter", fmean(dent.diameter_mm), wide, "mm", source=source, place=place, advice=advice)
        yield at_most("dent-depth", fmean(dent.depth_mm), deep, "mm", source=source, place=place, advice=advice)
    if tape.asymmetry_mm is not None:
        source, advice = cite(NML, "19.2"), by_liquid(Message("The courses are twisted against each other"))
        yield at_most("symmetry", tape.asymmetry_mm, 300, "mm", source=source, place="tape.asymmetry_mm", advice=advice)
    for number, end in enumerate(shell.ends, 1):
        if end.perimeter_error is not None:
            yield at_most(
                "head-perimeter",
                100 * end.perimeter_error,
                100 * PERIMETER_LIMIT,
                "%",
                source=cite(NML, "19.2"),
                place=f"tape.head[{number}].perimeter_mm",
                advice=by_liquid(Message("The head has no regular shape")),
            )


def course_form_mm(course: Course) -> dict[str, tuple[float, float]]:
    """Ovality, taper and barrel shape, each with its limit: GOST 8.346, formulas 3 to 6 as amended."""
    first, second = 1000 * np.array(course.as_printed)
    both, middle = first + second, len(first) // 2
    form = {}
    if course.both_ways:
        form["ovality"] = (abs(first.mean() - second.mean()), OVALITY_LIMIT * both.mean())
    if len(both) > 1:
        form["taper"] = (abs(first[0] - first[-1]) + abs(second[0] - second[-1]), _TAPER_LIMIT * (both[0] + both[-1]))
    if len(both) > 2:
        form["barrel"] = max((abs(both[middle] - end), _TAPER_LIMIT * (both[middle] + end)) for end in both[[0, -1]])
    return {name: (float(value), float(limit)) for name, (value, limit) in form.items()}


def _course_form(course: Course, place: str) -> Iterator[Check]:
    advice = by_liquid(Message("The course is too far from a cylinder"))
    for name, (value, limit) in course_form_mm(course).items():
        yield at_most(name, value, limit, "mm", source=cite(GOST, "9.1.15.1"), place=place, advice=advice)


def _gost_scope(survey: Survey, tape: Tape, total_m3: float) -> Iterator[Check]:
    size = survey.tank.nominal_m3 or total_m3
    advice = "" if size > 10 else by_liquid(Message("GOST 8.346 does not allow the geometric method up to 10 m³"))
    yield Check("capacity-for-tape", size, 10, "m³", size > 10, cite(GOST, "table 1"), advice=advice)
    if tape.buried:
        yield Check(
            "above-ground", 1, 0, "", False, cite(GOST, "5.3.2"), "tape.buried", by_liquid(Message("It is buried"))
        )
    if tape.wind_m_s is not None:
        source, advice = cite(GOST, "5.3.4.2"), "Measure again in calmer weather."
        yield at_most("wind", tape.wind_m_s, 10, "m/s", source=source, place="tape.wind_m_s", advice=advice)
