"""The tolerances between a tape protocol's repeats, and the limits of form that allow the geometric method."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

from tankcal.model.findings import Check
from tankcal.model.keys.base import Section
from tankcal.model.keys.methods.tape import Tape
from tankcal.model.messages import Message
from tankcal.model.standard import TapeRules
from tankcal.model.tolerances import Repeats, Tolerance, condensed
from tankcal.pipeline.methods.geometric import by_liquid, slope_checks
from tankcal.pipeline.methods.tape.shell import Shell, straightness_mm
from tankcal.pipeline.volume.body import Body

# A check of repeats is named after its key, but for these.
_SIZE_NAMES = {
    "width_mm": "diameter",
    "outer_width_mm": "outer-diameter",
    "total_length_mm": "length",
    "recess_mm": "projection",
    "depth_mm": "head-depth",
    "mark_from_back_mm": "dip-position",
    "dip_from_front_mm": "dip-position",
}
_FROM_DRAWINGS = ("thickness_mm", "flange_mm")  # may stand once


def tape_checks(rules: TapeRules, tape: Tape, shell: Shell, body: Body, size_m3: float) -> tuple[Check, ...]:
    checks = [*_repeats(tape, "tape", rules.tank_repeats, rules.least_readings), *_closures(rules, tape, body)]
    form = list(_deformations(rules, tape))
    for number, (keys, course) in enumerate(zip(tape.course, shell.courses, strict=True), 1):
        place, advice = f"tape.course[{number}]", Message("methods.three-sections")
        checks += _repeats(keys, place, rules.course_repeats, rules.least_readings)
        checks.append(rules.least_sections.at_least("sections-taken", len(course.diameters), "", place, advice))
        for name, (size, diameters) in course.form_mm().items():
            if share := rules.course_form.get(name):
                tolerance = replace(share, limit=share.limit * diameters)
                form.append(tolerance.at_most(name, size, "mm", place, by_liquid(Message("methods.not-cylinder"))))
    for number, (head, end) in enumerate(zip(tape.head, shell.ends, strict=False), 1):
        checks += _repeats(head, f"tape.head[{number}]", rules.head_repeats, rules.least_readings)
        if end.perimeter_error is not None:
            place, advice = f"tape.head[{number}].perimeter_mm", by_liquid(Message("methods.head-irregular"))
            percent = 100 * end.perimeter_error
            form.append(rules.head_perimeter_percent.at_most("head-perimeter", percent, "%", place, advice))
    checks += slope_checks(rules.slope, body.slope, binding=True)
    return condensed([*checks, *(replace(check, of_tank=True) for check in form), *_scope(rules, tape, size_m3)])


def _repeats(table: Section, name: str, repeats: Repeats, least_readings: Tolerance) -> Iterator[Check]:
    for key, tolerance in repeats.items():
        given, size = getattr(table, key) or (), _SIZE_NAMES.get(key, key.removesuffix("_mm").replace("_", "-"))
        if given and isinstance(given[0], tuple):
            series = {f"{name}.{key}[{section}]": readings for section, readings in enumerate(given, 1)}
        else:
            series = {f"{name}.{key}": given} if any(given) else {}
        for place, readings in series.items():
            if key not in _FROM_DRAWINGS:
                yield least_readings.count(readings, place)
            if tolerance and len(readings) > 1:
                yield tolerance.spread(size, readings, place)


def _closures(rules: TapeRules, tape: Tape, body: Body) -> Iterator[Check]:
    """The parts against the whole, wherever the whole was measured too."""
    advice = Message("methods.parts-and-whole")
    if tape.total_length_mm:
        gap = sum(fmean(course.length_mm) for course in tape.course) - fmean(tape.total_length_mm)
        yield rules.length_closure_mm.at_most("length-closure", gap, "mm", "tape.total_length_mm", advice)
    if tape.inner_length_mm:
        parts_m = body.length_m + sum(float(head.depth_at(0.0)) for head in body.heads)
        gap = 1000 * parts_m - fmean(tape.inner_length_mm)
        yield rules.inner_length_closure_mm.at_most("inner-length-closure", gap, "mm", "tape.inner_length_mm", advice)


def _deformations(rules: TapeRules, tape: Tape) -> Iterator[Check]:
    if (bow := straightness_mm(tape)) is not None:
        place, advice = Message("methods.tape-table"), by_liquid(Message("methods.shell-bent"))
        yield rules.straightness_mm.at_most("straightness", bow, "mm", place, advice)
    for number, dent in enumerate(tape.dent, 1):
        entry, advice = f"tape.dent[{number}]", by_liquid(Message("methods.dent-large"))
        yield rules.dent_diameter_mm.at_most("dent-diameter", fmean(dent.diameter_mm), "mm", entry, advice)
        yield rules.dent_depth_mm.at_most("dent-depth", fmean(dent.depth_mm), "mm", entry, advice)
    if tape.asymmetry_mm is not None:
        advice = by_liquid(Message("methods.courses-twisted"))
        yield rules.asymmetry_mm.at_most("symmetry", tape.asymmetry_mm, "mm", "tape.asymmetry_mm", advice)


def _scope(rules: TapeRules, tape: Tape, size_m3: float) -> Iterator[Check]:
    """Whether the standard allows a tape for this tank, and on that day."""
    if least := rules.above_m3:
        is_large = size_m3 > least.limit
        advice = "" if is_large else by_liquid(Message("methods.too-small-to-tape", least_m3=least.limit))
        yield Check("capacity-for-tape", size_m3, least.limit, "m³", is_large, least.source, advice=advice).settled_by(
            "doses"
        )
    if rules.above_ground and tape.buried:
        advice = by_liquid(Message("methods.buried"))
        yield Check("above-ground", 1, 0, "", False, rules.above_ground, "tape.buried", advice, key="doses")
    if rules.wind_m_s and tape.wind_m_s is not None:
        yield rules.wind_m_s.at_most("wind", tape.wind_m_s, "m/s", "tape.wind_m_s", Message("methods.calmer-weather"))
