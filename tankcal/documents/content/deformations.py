"""The inventory of deformations (GOST 8.346, form В; NML 3-14, annex B). What was not measured stays blank."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from tankcal.documents.content.checks import checks_table
from tankcal.documents.content.entries import Entries
from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Block, Document, Field, Fields, Table, Text, Title, headed
from tankcal.model.arrays import Flags, Floats
from tankcal.model.geometry import WallCoverage
from tankcal.model.records import Record
from tankcal.pipeline.shapes.sized import SizedGeometry
from tankcal.pipeline.shapes.vertical.geometry import FittedCylinder, Form, Settlement

_SECTIONS = (0.2, 0.5, 0.8)  # of a course's length
# Those of form. The inventory lists the ones that were not met; the report has them all.
_CHECKS = re.compile(
    r"out-of-plumb|roundness|dent.*|bulge|settlement|bottom-(bulge|hollow)|slope|straightness|ovality|taper|barrel"
)


class CourseForm(Record):
    ovality_mm: float | None = None
    taper_mm: float | None = None
    barrel_mm: float | None = None


class Dent(Record):
    """A dent or a bulge, with what the method tells of its size and place."""

    kind: str
    diameter_mm: float | None = None
    depth_mm: float
    bearing_deg: float | None = None
    level_mm: float | None = None
    from_top_deg: float | None = None
    from_low_end_mm: float | None = None


def deformations(facts: Facts) -> Document:
    say, form, entries = facts.say, facts.geometry.part(Form), Entries(facts.say, "form")
    (courses, straightness), dents, name = _courses(facts), _dents(facts), say("pdf.form.title")
    blocks: list[Block] = [
        facts.parties.letterhead(),
        Title(name, [facts.tank]),
        Fields([*facts.kind(), *_summary(facts, courses, straightness, dents)]),
    ]
    if facts.result.maps:
        bearings = f" {say('pdf.bearings')}" if facts.geometry.part(FittedCylinder) else ""
        blocks.append(Text(say("pdf.form.from_map") + bearings, "note"))
    missed = [check for check in facts.result.checks if _CHECKS.fullmatch(check.name) and not check.passed]
    blocks += [
        *headed(say("pdf.form.courses"), entries.many(courses)),
        *headed(say("pdf.form.dents"), [*entries.many(dents), *dent_reference(facts)]),
        *headed(say("pdf.form.bottom"), entries.many(form.bottom_bulges if form else ())),
        *headed(say("pdf.form.settlement"), _settlement(facts, form.settlement if form else None)),
        *headed(say("pdf.form.limits"), [checks_table(missed, say)] if missed else []),
    ]
    return facts.document(name, [*blocks, *facts.standing.of_table(), facts.parties.signatures("verifier", "approver")])


def _summary(
    facts: Facts, courses: Sequence[CourseForm], straightness: float | None, dents: Sequence[Dent]
) -> Iterator[Field]:
    say, geometry = facts.say, facts.geometry
    for key in CourseForm.model_fields:
        sizes = [abs(size) for course in courses if (size := getattr(course, key)) is not None]
        yield say(f"pdf.form.{key}"), facts.mm(max(sizes, default=None), 1)
    yield say("pdf.form.straightness"), facts.mm(straightness, 1)
    deepest = max(dents, key=lambda dent: dent.depth_mm, default=None)
    yield say("pdf.form.dent_depth"), facts.mm(deepest.depth_mm, 1) if deepest else ""
    yield say("pdf.form.dent_diameter"), facts.mm(deepest.diameter_mm) if deepest else ""
    if extremes := [each for wall in geometry.parts(WallCoverage) for each in wall.deviation_mm]:
        span = (say.quantity(say.number(each, 1, signed=True), "mm") for each in (min(extremes), max(extremes)))
        yield say("pdf.form.deviations"), "; ".join(span)
    tilt = cylinder.tilt if (cylinder := geometry.part(FittedCylinder)) else geometry.slope
    degrees = say.quantity(say.number(math.degrees(math.atan(tilt or 0)), 3), "°")
    yield say("pdf.form.tilt"), "" if tilt is None else f"{say.number(tilt, 4)} ({degrees})"
    yield facts.survey_date()


def _courses(facts: Facts) -> tuple[list[CourseForm], float | None]:
    """Each course's form, and how far the axis strays from a straight line."""
    geometry, tank = facts.geometry, facts.drawing
    if wall := tank.wall:
        return mapped_form(wall.value_mm, wall.unseen, wall.run_mm, tank.seams_mm or [facts.result.capacity.top_mm])
    forms = [CourseForm.model_validate(course.as_json()) for course in geometry.courses]
    return forms, geometry.straightness_mm if isinstance(geometry, SizedGeometry) else None


def mapped_form(
    deviation: Floats, unseen: Flags, along: Floats, ends: Sequence[float]
) -> tuple[list[CourseForm], float | None]:
    """What a rod would find at three sections of each course, from radial deviations by (even angle, place along).

    Only diameters with both ends seen count for the ovality.
    """
    count, courses = len(deviation), []
    centres: list[tuple[float, complex]] = []
    first, second = np.arange(count), (np.arange(count) + count // 2) % count
    for start, end in zip([0.0, *ends], ends, strict=False):
        rows = [int(np.abs(along - (start + share * (end - start))).argmin()) for share in _SECTIONS]
        sections = deviation[:, rows]
        diameters, seen = sections[first] + sections[second], ~(unseen[first] | unseen[second])[:, rows]
        spans = [float(np.ptp(each[kept])) for each, kept in zip(diameters.T, seen.T, strict=True) if kept.sum() > 1]
        near, middle, far = diameters.mean(axis=0).tolist()
        taper, barrel = abs(far - near), abs(middle - (near + far) / 2)
        courses.append(CourseForm(ovality_mm=max(spans), taper_mm=taper, barrel_mm=barrel) if spans else CourseForm())
        centres += zip(along[rows], 2 * np.fft.rfft(sections, axis=0)[1] / count, strict=True)
    places, offsets = (np.array(each) for each in zip(*centres, strict=True))
    if places[-1] <= places[0]:
        return courses, None
    chord = offsets[0] + (offsets[-1] - offsets[0]) * (places - places[0]) / (places[-1] - places[0])
    return courses, float(np.abs(offsets - chord).max())


def dent_reference(facts: Facts) -> Iterator[Text]:
    """What the depths on the wall's map are measured from, if it has any dent."""
    if dents := facts.drawing.dents:
        yield Text(facts.say("plots.dents.reference" if dents[0].diameter_mm else "plots.dents.earlier"), "note")


def _dents(facts: Facts) -> list[Dent]:
    """Those that were taped, or found on the wall's map."""
    geometry, tank = facts.geometry, facts.drawing
    if isinstance(geometry, SizedGeometry):
        return [Dent(kind="bulge" if each.bulge else "dent", **each.as_json()) for each in geometry.dents]
    place = ("bearing_deg", "level_mm") if tank.outline.upright else ("from_top_deg", "from_low_end_mm")
    return [
        Dent(kind=kind, diameter_mm=diameter, depth_mm=depth, **dict(zip(place, (angle, run), strict=True)))
        for kind, depth, angle, run, diameter in tank.dents
    ]


def _settlement(facts: Facts, settlement: Settlement | None) -> Iterator[Table]:
    if settlement:
        entries, keys = Entries(facts.say, "settlement"), ("bearing_deg", "level_mm", "out_of_plane_mm")
        yield from entries.one(settlement, but=keys)
        yield from entries.by_columns({key: getattr(settlement, key) for key in keys})
