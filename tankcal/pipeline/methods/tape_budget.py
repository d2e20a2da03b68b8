"""What is uncertain in a tape protocol: our budget's inputs, and the error that GOST 8.346 itself would state."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.keys.methods.tape import Tape
from tankcal.model.survey import Survey
from tankcal.pipeline.methods import geometric
from tankcal.pipeline.methods.geometric import (
    SLOPE_UNIT,
    STEP,
    STEP_M,
    Variation,
    bounded,
    certified,
    steeper,
    with_bands_grown,
)
from tankcal.pipeline.methods.tape_checks import OVALITY_LIMIT, straightness_mm
from tankcal.pipeline.methods.tape_shell import Shell
from tankcal.pipeline.methods.tape_slope import Slope
from tankcal.pipeline.volume.body import Band, Body, Slicer

_UNMEASURED_SLOPE = 0.01  # half-width, where a protocol gives none
_UNMEASURED_FORM = 0.001  # half-width of a course's mean diameter about its only measured section, as a share
_LEVEL_SLOPE = 0.0005  # GOST 8.346, Д.50


def tape_variations(survey: Survey, tape: Tape, shell: Shell, slope: Slope | None, body: Body) -> Iterator[Variation]:
    stated = survey.uncertainty
    outer = shell.bands_of(*(index for index, course in enumerate(shell.courses) if course.from_outside))
    yield certified("tape", "%", stated.tape_percent, [_scaled(body, 1 + STEP / 100)])
    yield certified("reading", "mm", stated.reading_mm, list(_misread(shell, slope, body)))
    yield from _between_sections(shell, body)
    if outer:
        thicker = [_wider(body, outer, -2 * STEP_M)]
        yield certified("plate", "mm", stated.plate_mm, thicker)
        yield certified("paint", "mm", stated.paint_mm, thicker)
    yield certified("head_depth", "mm", stated.head_depth_mm, geometric.with_deeper_heads(body, by_m=STEP_M))
    yield certified("head_form", "%", stated.head_form_percent, geometric.with_deeper_heads(body, by_share=STEP / 100))
    if slope is None:
        yield bounded("slope", SLOPE_UNIT, 1000 * _UNMEASURED_SLOPE, [steeper(body)])
    elif slope.scatter is not None:
        yield Variation("lean", SLOPE_UNIT, 1000 * slope.scatter, [steeper(body)], "normal", slope.degrees_of_freedom)
    elif not slope.base_m:
        yield certified("slope", SLOPE_UNIT, 1000 * stated.slope, [steeper(body)])
    known = bool(tape.dip_from_front_mm or tape.mark_from_back_mm) or tape.dip_from_axis_mm is not None
    yield geometric.dip_variation(survey, body, known=known)
    if not body.upright and (bow := straightness_mm(tape)):
        # A parabolic bow lies up to two thirds of its depth from its own mean, and its direction is not recorded.
        yield bounded("straightness", "mm", 2 / 3 * bow, [_raised(body, STEP_M)])


def _scaled(body: Body, factor: float) -> Body:
    bands = tuple(Band(b.length_m * factor, b.radius_m * factor, b.half_width_m * factor) for b in body.bands)
    heads = tuple(replace(head, depth_m=head.depth_m * factor) for head in body.heads)
    return replace(body, bands=bands, heads=heads, dip_m=body.dip_m * factor)


def _wider(body: Body, bands: list[int], by_m: float) -> Body:
    return with_bands_grown(body, bands, radius_m=by_m / 2, half_width_m=by_m / 2)


def _flatter(body: Body, bands: list[int], by_m: float) -> Body:
    """With the width greater than the height by so much more, and the same mean."""
    return with_bands_grown(body, bands, radius_m=-by_m / 4, half_width_m=by_m / 4)


def _raised(body: Body, by_m: float) -> Body:
    return replace(body, datum_height_m=body.datum_height_m + by_m)


def _misread(shell: Shell, slope: Slope | None, body: Body) -> Iterator[Body]:
    """Errors that repeating does not show: one for each kind of reading round the shell, and one for each length."""
    courses = list(enumerate(shell.courses))
    if inner := shell.bands_of(*(index for index, course in courses if not course.from_outside)):
        yield _wider(body, inner, STEP_M)
    if girths := shell.bands_of(*(index for index, course in courses if course.from_outside)):
        yield _wider(body, girths, STEP_M / math.pi)
    if widths := shell.bands_of(*(index for index, course in courses if course.from_outside and course.both_ways)):
        yield _flatter(body, widths, 2 * STEP_M)
    for band in shell.own_bands:
        yield with_bands_grown(body, [band], length_m=STEP_M)
    if slope and slope.base_m and slope.scatter is None:
        yield steeper(body, math.sqrt(2) * STEP_M / slope.base_m)


def _between_sections(shell: Shell, body: Body) -> Iterator[Variation]:
    """Type A: a course's few sections are a sample of its form, and the shell under the tape is one more."""
    courses = shell.courses
    each = [(shell.bands_of(index), course) for index, course in enumerate(courses)]
    wider = [_wider(body, bands, STEP_M / math.sqrt(len(course.diameters))) for bands, course in each]
    usual_mm = 1000 * fmean(float(course.diameters.mean()) for course in courses)
    scatter, freedom = _pooled([course.diameters for course in courses])
    if freedom:
        under_tape = [] if body.upright else [_raised(body, STEP_M / 2)]
        yield Variation("sections", "mm", 1000 * scatter, wider + under_tape, "normal", freedom)
    else:
        yield bounded("sections", "mm", _UNMEASURED_FORM * usual_mm, wider)
    if body.upright:
        return
    scatter, freedom = _pooled([course.across - course.along_y for course in courses if course.both_ways])
    if freedom:
        flatter = [_flatter(body, bands, STEP_M / math.sqrt(len(c.diameters))) for bands, c in each if c.both_ways]
        yield Variation("ovality", "mm", 1000 * scatter, [*flatter, _raised(body, STEP_M / 4)], "normal", freedom)
    if unmeasured := [band for bands, course in each if not course.both_ways for band in bands]:
        # With one diameter alone the other is free, and so is the area; a circumference fixes the area.
        girths = all(course.from_outside for course in courses if not course.both_ways)
        varied = (
            _flatter(body, unmeasured, STEP_M)
            if girths
            else with_bands_grown(body, unmeasured, half_width_m=STEP_M / 2)
        )
        yield bounded("unmeasured_ovality", "mm", 2 * OVALITY_LIMIT * usual_mm, [varied])


def _pooled(groups: list[Floats]) -> tuple[float, int]:
    freedom = sum(len(group) - 1 for group in groups)
    squares = sum(float(((group - group.mean()) ** 2).sum()) for group in groups)
    return math.sqrt(squares / max(freedom, 1)), freedom


def stated_error_percent(shell: Shell, slope: Slope | None, body: Body, size_m3: float, level_mm: Floats) -> Floats:
    """The error of a horizontal tank's table by GOST 8.346: Д.60 and Д.60в if it slopes, Д.60г if not.

    Those formulas are the derivatives of one mean cylinder's volume, times the errors that table 1 allows.
    """
    large, outside = size_m3 >= 100, any(course.from_outside for course in shell.courses)
    diameter_error = ((0.06 if large else 0.08) + 0.02 * outside) / 100
    length_error = (
        (0.08 if large else 0.1) / 100 * math.hypot(*(shell.bands[band].length_m for band in shell.own_bands))
    )
    radius = fmean([(b.radius_m + b.half_width_m) / 2 for b in body.bands], [b.length_m for b in body.bands])
    tangent = abs(body.slope) if abs(body.slope) >= _LEVEL_SLOPE else 0.0
    dip = body.dip_m if body.slope >= 0 else body.length_m - body.dip_m
    plain = replace(
        body, bands=(Band(body.length_m, radius, radius),), heads=(), hoops=(), slope=tangent, dip_m=dip, dip_band=0
    )
    # The dip point is measured from the high end, so a longer tank is longer below it.
    longer = replace(with_bands_grown(plain, length_m=length_error), dip_m=dip + length_error)
    varied = [_wider(plain, [0], 2 * radius * diameter_error), longer]
    if tangent:
        base = (slope and slope.base_m) or body.length_m
        tangent_error = (math.sqrt(2) + tangent * (0.3 + 0.15 * (base - 1))) / 1000 / base
        varied += [steeper(plain, tangent_error), replace(plain, dip_m=dip + 0.005)]
    slicer = Slicer(level_mm)
    volume = slicer.total(plain)
    errors = np.sqrt(np.sum([(slicer.total(each) - volume) ** 2 for each in varied], axis=0))
    return (110 if tangent else 100) * errors / volume
