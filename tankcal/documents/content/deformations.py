"""The inventory of deformations (GOST 8.346, form В; NML 3-14, annex B). What was not measured stays blank."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tankcal.documents.content.entries import Entries
from tankcal.documents.content.facts import Field
from tankcal.documents.content.shared import PdfFacts, checks_table
from tankcal.documents.render.pdf import Block, Document, fields, heading, note, title

_FORMS = ("ovality_mm", "taper_mm", "barrel_mm")
_SECTIONS = (0.2, 0.5, 0.8)  # of a course's length
_CHECKS = re.compile(
    r"out-of-plumb|roundness|dent.*|bulge|settlement|bottom-(bulge|hollow)|slope|straightness|ovality|taper|barrel"
)


def deformations(facts: PdfFacts) -> Document:
    say, geometry = facts.say, facts.geometry
    courses, straightness = _courses(facts)
    form = geometry.get("form", {})
    dents = _dents(facts)
    parts = {
        "courses": Entries(say, "form").many(courses),
        "dents": Entries(say, "form").many(dents),
        "bottom": Entries(say, "form").many(form.get("bottom_bulges", ())),
        "settlement": _settlement(facts, form.get("settlement")),
        "limits": _limits(facts),
    }
    name = say("pdf.form.title")
    blocks = [facts.parties.letterhead(), title(name.upper(), facts.tank, above_mm=0)]
    blocks.append(fields([*facts.kind(), *_summary(facts, courses, straightness, dents)]))
    if facts.result.maps:
        blocks.append(note(say("pdf.form.from_map") + (f" {say('pdf.bearings')}" if "cylinder" in geometry else "")))
    for key, part in parts.items():
        if found := list(part):
            blocks += [heading(say(f"pdf.form.{key}"), 2), *found]
    return facts.document(name, [*blocks, facts.parties.signatures("verifier", "approver")])


def _summary(
    facts: PdfFacts,
    courses: Sequence[Mapping[str, Any]],
    straightness: float | None,
    dents: Sequence[Mapping[str, Any]],
) -> Iterator[Field]:
    say, geometry = facts.say, facts.geometry
    for key in _FORMS:
        sizes = [abs(course[key]) for course in courses if course.get(key) is not None]
        yield say(f"pdf.form.{key}"), facts.mm(max(sizes, default=None), 1)
    yield say("pdf.form.straightness"), facts.mm(straightness, 1)
    deepest = max(dents, key=lambda dent: dent["depth_mm"], default={})
    yield say("pdf.form.dent_depth"), facts.mm(deepest.get("depth_mm"), 1)
    yield say("pdf.form.dent_diameter"), facts.mm(deepest.get("diameter_mm"))
    if span := (geometry.get("shell") or geometry.get("barrel") or {}).get("deviation_mm"):
        yield (
            say("pdf.form.deviations"),
            "; ".join(say.quantity(say.number(each, 1, signed=True), "mm") for each in span),
        )
    tilt = geometry["cylinder"]["tilt"] if "cylinder" in geometry else geometry.get("slope")
    degrees = say.quantity(say.number(math.degrees(math.atan(tilt or 0)), 3), "°")
    yield say("pdf.form.tilt"), "" if tilt is None else f"{say.number(tilt, 4)} ({degrees})"
    yield say("pdf.survey_date"), facts.date("survey_date")


def _courses(facts: PdfFacts) -> tuple[list[dict[str, Any]], float | None]:
    """Each course's form, and how far the axis strays from a straight line."""
    maps, courses = facts.result.maps, facts.geometry.get("courses", [])
    for part, along in (("shell", "shell_level_mm"), ("barrel", "barrel_from_low_end_mm")):
        if along in maps:
            ends = [course["top_mm"] for course in courses] or [facts.result.capacity.top_mm]
            return mapped_form(maps[f"{part}_deviation_mm"], maps[f"{part}_unseen"], maps[along], ends)
    measured = [{key: course[key] for key in _FORMS if key in course} for course in courses]
    return measured if any(measured) else [], facts.geometry.get("straightness_mm")


def mapped_form(
    deviation: Any, unseen: Any, along: Any, ends: Sequence[float]
) -> tuple[list[dict[str, Any]], float | None]:
    """What a rod would find at three sections of each course, from radial deviations by (even angle, place along).

    Only diameters with both ends seen count for the ovality.
    """
    count, courses = len(deviation), []
    centres: list[tuple[float, complex]] = []
    first, second = np.arange(count), (np.arange(count) + count // 2) % count
    for start, end in zip([0.0, *ends], ends, strict=False):
        rows = [int(np.abs(along - (start + share * (end - start))).argmin()) for share in _SECTIONS]
        sections = deviation[:, rows].astype(np.float64)
        diameters, seen = sections[first] + sections[second], ~(unseen[first] | unseen[second])[:, rows]
        spans = [float(np.ptp(each[kept])) for each, kept in zip(diameters.T, seen.T, strict=True) if kept.sum() > 1]
        near, middle, far = diameters.mean(axis=0).tolist()
        form = (max(spans), abs(far - near), abs(middle - (near + far) / 2)) if spans else (None,) * 3
        courses.append(dict(zip(_FORMS, form, strict=True)))
        centres += zip(along[rows], 2 * np.fft.rfft(sections, axis=0)[1] / count, strict=True)
    places, offsets = (np.array(each) for each in zip(*centres, strict=True))
    if places[-1] <= places[0]:
        return courses, None
    chord = offsets[0] + (offsets[-1] - offsets[0]) * (places - places[0]) / (places[-1] - places[0])
    return courses, float(np.abs(offsets - chord).max())


def _dents(facts: PdfFacts) -> list[dict[str, Any]]:
    geometry, maps = facts.geometry, facts.result.maps
    if "barrel_deviation_mm" not in maps:
        taped = [{"kind": "bulge" if each["bulge"] else "dent", **each} for each in geometry.get("dents", ())]
        return geometry.get("form", {}).get("dents") or taped
    along = maps["barrel_from_low_end_mm"]
    local = local_deviations(maps["barrel_deviation_mm"], along, [each["top_mm"] for each in geometry["courses"]])
    local[maps["barrel_filled"]] = 0
    found = []
    for kind, depths in (("dent", -local), ("bulge", local)):
        angle, row = np.unravel_index(depths.argmax(), depths.shape)
        place = {"from_top_deg": float(maps["barrel_angle_deg"][angle]), "from_low_end_mm": float(along[row])}
        found.append({"kind": kind, "depth_mm": float(depths[angle, row]), **place})
    return found


def local_deviations(deviation: Any, along: Any, ends: Sequence[float]) -> Any:
    """Less each section's own size, and less the shape that its whole course shares."""
    local = deviation - np.median(deviation, axis=0).astype(np.float64)
    course = np.searchsorted(ends[:-1], along)
    for rows in (course == each for each in np.unique(course)):
        local[:, rows] -= np.median(local[:, rows], axis=1, keepdims=True)
    return local


def _settlement(facts: PdfFacts, settlement: Mapping[str, Any] | None) -> Iterator[Block]:
    if settlement:
        entries, keys = Entries(facts.say, "settlement"), ("bearing_deg", "level_mm", "out_of_plane_mm")
        yield from entries.one({key: value for key, value in settlement.items() if key not in keys})
        stations = zip(*(settlement[key] for key in keys), strict=True)
        yield from entries.many([dict(zip(keys, station, strict=True)) for station in stations])


def _limits(facts: PdfFacts) -> Iterator[Block]:
    """The checks of form that were not met; the report has them all."""
    if missed := [check for check in facts.result.checks if _CHECKS.fullmatch(check.name) and not check.passed]:
        yield checks_table(missed, facts.say)
