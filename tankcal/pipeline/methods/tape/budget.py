"""What is uncertain in a tape protocol."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

from tankcal.model.arrays import Floats
from tankcal.model.keys.methods.tape import Tape
from tankcal.model.keys.settings import Uncertainty
from tankcal.pipeline.methods.tape.shell import Shell, straightness_mm
from tankcal.pipeline.methods.tape.slope import Slope
from tankcal.pipeline.shapes.cylindrical import CylindricalBody
from tankcal.pipeline.volume.body import STEP, STEP_M, Band, Body, Variation, bounded, certified

# Half-widths of what a protocol leaves out.
_UNMEASURED_SLOPE = 0.01
_UNMEASURED_FORM = 0.001  # of a course's mean diameter about its only measured section, as a share
_UNMEASURED_OVALITY = 0.003  # of its diameter: as much as GOST 8.346 allows (formula 3)


def tape_variations(
    stated: Uncertainty, tape: Tape, shell: Shell, slope: Slope | None, body: CylindricalBody
) -> Iterator[Variation]:
    yield certified("tape", "%", stated.tape_percent, [_scaled(body, 1 + STEP / 100)])
    yield certified("reading", "mm", stated.reading_mm, _misread(shell, slope, body))
    yield _sections(shell, body)
    if body.IS_DIPPED_ON_SHELL:
        yield from _ovality(shell, body)
    if outer := shell.bands_where(lambda course: course.from_outside):
        thicker = [body.wider(outer, -2 * STEP_M)]
        yield certified("plate", "mm", stated.plate_mm, thicker)
        yield certified("paint", "mm", stated.paint_mm, thicker)
    yield certified("head_depth", "mm", stated.head_depth_mm, body.with_deeper_heads(by_m=STEP_M))
    yield certified("head_form", "%", stated.head_form_percent, body.with_deeper_heads(by_share=STEP / 100))
    steeper = [body.steeper(STEP_M)]
    if slope is None:
        yield bounded("slope", "mm/m", 1000 * _UNMEASURED_SLOPE, steeper)
    elif slope.scatter is not None:
        yield Variation("lean", "mm/m", 1000 * slope.scatter, steeper, slope.degrees_of_freedom)
    elif not slope.base_m:
        yield certified("slope", "mm/m", 1000 * stated.slope, steeper)
    is_dip_known = bool(tape.dip_from_front_mm or tape.mark_from_back_mm) or tape.dip_from_axis_mm is not None
    yield body.dip_variation(stated.dip_position_mm, is_dip_known)
    if body.IS_DIPPED_ON_SHELL and (bow := straightness_mm(tape)):
        # A parabolic bow lies up to two thirds of its depth from its own mean, and its direction is not recorded.
        yield bounded("straightness", "mm", 2 / 3 * bow, [body.with_datum_raised(STEP_M)])


def _scaled(body: Body, factor: float) -> Body:
    bands = (Band(band.length_m * factor, band.radius_m * factor, band.half_width_m * factor) for band in body.bands)
    heads = (replace(head, depth_m=head.depth_m * factor) for head in body.heads)
    return replace(body, bands=tuple(bands), heads=tuple(heads), dip_m=body.dip_m * factor)


def _flatter(body: Body, bands: list[int], by_m: float) -> Body:
    """With the width greater than the height by so much more, and the same mean."""
    return body.grown(bands, -by_m / 4, by_m / 4)


def _misread(shell: Shell, slope: Slope | None, body: Body) -> Iterator[Body]:
    """Errors that repeating does not show: one for each kind of reading round the shell, and one for each length."""
    if inner := shell.bands_where(lambda course: not course.from_outside):
        yield body.wider(inner, STEP_M)
    if girths := shell.bands_where(lambda course: course.from_outside):
        yield body.wider(girths, STEP_M / math.pi)
    if widths := shell.bands_where(lambda course: course.from_outside and course.both_ways):
        yield _flatter(body, widths, 2 * STEP_M)
    for band in shell.own_bands:
        yield body.grown([band], length_m=STEP_M)
    if slope and slope.base_m and slope.scatter is None:
        yield body.steeper(math.sqrt(2) * STEP_M / slope.base_m)


def _sections(shell: Shell, body: CylindricalBody) -> Variation:
    """Type A: a course's few sections are a sample of its form, and the shell under the dip tape is one more."""
    wider = [body.wider(bands, STEP_M / math.sqrt(len(course.diameters))) for course, bands in shell.by_course()]
    scatter, freedom = _pooled([course.diameters for course in shell.courses])
    if not freedom:
        return bounded("sections", "mm", _UNMEASURED_FORM * _usual_diameter_mm(shell), wider)
    under_tape = [body.with_datum_raised(STEP_M / 2)] if body.IS_DIPPED_ON_SHELL else []
    return Variation("sections", "mm", 1000 * scatter, wider + under_tape, freedom)


def _ovality(shell: Shell, body: Body) -> Iterator[Variation]:
    measured = [(course, bands) for course, bands in shell.by_course() if course.both_ways]
    scatter, freedom = _pooled([course.across - course.along_y for course, _ in measured])
    if freedom:
        flatter = [_flatter(body, bands, STEP_M / math.sqrt(len(course.diameters))) for course, bands in measured]
        yield Variation("ovality", "mm", 1000 * scatter, [*flatter, body.with_datum_raised(STEP_M / 4)], freedom)
    if unmeasured := shell.bands_where(lambda course: not course.both_ways):
        # With one diameter alone the other is free, and so is the area; a circumference fixes the area.
        by_girth = all(course.from_outside or course.both_ways for course in shell.courses)
        varied = _flatter(body, unmeasured, STEP_M) if by_girth else body.grown(unmeasured, half_width_m=STEP_M / 2)
        yield bounded("unmeasured_ovality", "mm", _UNMEASURED_OVALITY * _usual_diameter_mm(shell), [varied])


def _usual_diameter_mm(shell: Shell) -> float:
    return 1000 * fmean(float(course.diameters.mean()) for course in shell.courses)


def _pooled(groups: list[Floats]) -> tuple[float, int]:
    """The standard deviation within the groups, and its degrees of freedom."""
    freedom = sum(len(group) - 1 for group in groups)
    squares = sum(float(((group - group.mean()) ** 2).sum()) for group in groups)
    return math.sqrt(squares / max(freedom, 1)), freedom
