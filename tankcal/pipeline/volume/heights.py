"""The tank's heights, typed or taken from named points: seams, reference heights and the dead level.

Clauses and formulas are of MP 18-18/030.
"""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from tankcal.model.errors import refusal
from tankcal.model.findings import Check, at_most
from tankcal.model.keys.tank import Course, Gauge, Outlet
from tankcal.model.measurement import Heights
from tankcal.model.messages import Message, cited
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall

MOST_COURSES = 200  # far more than any tank has
_LEAST_COURSE_MM = 20.0  # a lower course is a slip in typing, or the same seam twice
_REPEATS_MM = {"thickness_mm": (0.3, "11.7.4"), "paint_mm": (0.2, "11.7.5"), "lap_mm": (2.0, "11.7.6")}


def named_points(survey: Survey) -> dict[str, Sequence[str]]:
    """The surveyed points whose heights the survey asks for, by the key that names them."""
    gauge, outlet, roof = survey.gauge, survey.outlet, survey.floating_roof
    names = {
        "gauge.flange_point": gauge and gauge.flange_point,
        "outlet.bottom_point": outlet and outlet.bottom_point,
        "outlet.top_point": outlet and outlet.top_point,
        "floating_roof.touch_point": roof and roof.touch_point,
        **{f"course[{number}].top_point": course.top_point for number, course in enumerate(survey.course, 1)},
    }
    return {key: given for key, given in names.items() if given}


def levels_of(heights: Heights, names: Sequence[str] | None, key: str) -> Sequence[float]:
    if key not in heights:
        raise refusal("volume.no-surveyed-points", place=key, name=(names or [""])[0])
    return heights[key]


def resolve_wall(courses: Sequence[Course], heights: Heights, *, outside: bool) -> Wall | None:
    """Averages each course's readings (12.7). A seam seen from outside lies a signed lap away from the inner one."""
    if not courses:
        return None
    if len(courses) > MOST_COURSES:
        raise refusal("volume.too-many-courses", place="course", count=len(courses), most=MOST_COURSES)
    seen = [
        fmean(each.top_mm or levels_of(heights, each.top_point, f"course[{n}].top_point"))
        for n, each in enumerate(courses, 1)
    ]
    lap = np.array([fmean(course.lap_mm) for course in courses[:-1]] + [0.0])
    top = np.array(seen) + (lap if outside else 0)
    for number, (below, above) in enumerate(zip([0.0, *top], top, strict=False), 1):
        if above - below < _LEAST_COURSE_MM:
            key = f"course[{number}].{'top_mm' if courses[number - 1].top_mm else 'top_point'}"
            lower = Message(
                "volume.course-below" if number > 1 else "volume.the-datum", number=number - 1, top_mm=below
            )
            raise refusal("volume.course-order", place=key, number=number, top_mm=above, below=lower)
    thickness, paint = (
        np.array([fmean(getattr(each, key)) for each in courses]) for key in ("thickness_mm", "paint_mm")
    )
    return Wall(top, thickness, paint, lap, np.array([course.stiffener_mm for course in courses]))


def repeat_checks(courses: Sequence[Course]) -> list[Check]:
    """The spread of each course's repeated readings, against the tolerances of 11.7."""
    return [
        at_most(
            f"{key.removesuffix('_mm')}-repeats",
            max(readings) - min(readings),
            limit,
            "mm",
            source=cited(Message("common.mp-18-18-030"), clause),
            place=f"course[{number}].{key}",
            advice=Message("volume.readings-disagree"),
        ).settled_by(f"course[{number}].{key}")
        for number, course in enumerate(courses, 1)
        for key, (limit, clause) in _REPEATS_MM.items()
        if len(readings := getattr(course, key)) > 1
    ]


def characteristic_levels(survey: Survey, heights: Heights) -> dict[str, float]:
    """Those of the reference heights (12.6, 12.7) and the dead level (12.12, 12.13) that the survey gives."""
    found = {"residue_level": survey.tank.residue_level_mm}
    if survey.tank.reference_height_mm:
        found["reference_height"] = fmean(survey.tank.reference_height_mm)
    if survey.gauge:
        found["gauge_reference_height"] = _gauge_height(survey.gauge, survey.tank.reference_height_mm, heights)
    if survey.outlet and survey.tank.dead_level_mm:
        raise refusal("volume.dead-level-twice", remedy=Message("common.keep-one"), place="tank.dead_level_mm")
    if dead := _outlet_bottoms(survey.outlet, heights) if survey.outlet else survey.tank.dead_level_mm:
        found["dead_level"] = fmean(dead)
    return found


def _gauge_height(gauge: Gauge, mark_mm: Sequence[float] | None, heights: Heights) -> float:
    if gauge.flange_point:
        return fmean(levels_of(heights, gauge.flange_point, "gauge.flange_point"))
    if gauge.reference_height_mm:
        return fmean(gauge.reference_height_mm) + fmean(gauge.datum_offset_mm)
    if not mark_mm:
        raise refusal("volume.flange-without-mark", place="tank.reference_height_mm", remedy=Message("common.add-it"))
    return fmean(mark_mm) + fmean(gauge.flange_above_mark_mm or ())


def _outlet_bottoms(outlet: Outlet, heights: Heights) -> Sequence[float]:
    if outlet.bottom_point:
        return levels_of(heights, outlet.bottom_point, "outlet.bottom_point")
    diameter = fmean(outlet.diameter_mm) if outlet.diameter_mm else fmean(outlet.circumference_mm or ()) / math.pi
    tops = outlet.top_mm or levels_of(heights, outlet.top_point, "outlet.top_point")
    return [top - diameter + fmean(outlet.wall_mm or ()) for top in tops]
