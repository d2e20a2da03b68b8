"""The processing journal (MP 18-18/030, form Ж.3; GOST 8.346, forms Е and И)."""

import math
from collections.abc import Iterator

import numpy as np

from tankcal.documents.content.entries import Entries
from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Block, Heading, Table, Text, headed
from tankcal.documents.language import NO_VALUE
from tankcal.model.capacity import COVERAGE_FACTOR
from tankcal.model.geometry import InnerObject, ScannedGeometry
from tankcal.model.registration_report import RegistrationReport
from tankcal.pipeline.shapes.sized import TapedCourse
from tankcal.pipeline.shapes.vertical.geometry import (
    FittedCylinder,
    GivenBottom,
    MeasuredBottom,
    RoofGeometry,
)

# The sizes that are listed first, in this order
_SCANNED_SIZES = ("side", "slope", "diameter_mm", "length_mm", "dip_from_low_end_mm", "highest_level_mm")
_STATED_SIZES = ("highest_level_mm", "length_mm", "slope", "gauge_pipe", "datum_height_mm", "dip_from_low_end_mm")
_BY_SECTION = ("diameters_mm", "widths_mm", "wall_mm")
_SECTIONS = 12  # upright ones, round the shell
_IN_COURSE = (0.2, 0.5, 0.8)  # the level sections of each course, as shares of its height


def journal(facts: Facts) -> Iterator[Block]:
    say, geometry = facts.say, facts.geometry
    yield Heading(say("pdf.journal.title"), 1)
    parts = {
        "sizes": _sizes(facts),
        "courses": _courses(facts),
        "heads": Entries(say, "heads").many(geometry.heads),
        "deviations": _deviations(facts),
        "floating_roof": Entries(say, "roof").one(geometry.part(RoofGeometry)),
        "doses": _doses(facts),
        "levels": _levels(facts),
        "terms": _terms(facts),
        "registration": _registration(facts),
        "surfaces": _surfaces(facts),
        "points": _points(facts),
        "objects": _objects(facts),
    }
    for key, blocks in parts.items():
        yield from headed(say(f"pdf.journal.{key}"), blocks)


def _sizes(facts: Facts) -> Iterator[Block]:
    say, geometry, capacity = facts.say, facts.geometry, facts.result.capacity
    cylinder = geometry.part(FittedCylinder)
    if not (cylinder and isinstance(geometry, ScannedGeometry)):
        first = _SCANNED_SIZES if isinstance(geometry, ScannedGeometry) else _STATED_SIZES
        yield from Entries(say, "geometry").one({**dict.fromkeys(("shape", *first)), **geometry.as_json()})
        return
    grown = capacity.terms["wall_temperature"][-1] if "wall_temperature" in capacity.terms else 0.0
    at_20 = math.sqrt(1 + grown / (capacity.layers[-1] - grown))
    values = (
        (f"radius_{geometry.side}", cylinder.radius_mm, 1, cylinder.radius_sd_mm),
        ("radius_at_20", cylinder.radius_mm * at_20, 1, cylinder.radius_sd_mm),
        ("shell_height", facts.result.levels_mm.get("limit_level"), 0, None),
        ("tilt", cylinder.tilt, 5, cylinder.tilt_sd),
        ("tilt_direction", cylinder.tilt_direction_deg, 1, cylinder.tilt_direction_sd_deg),
        ("scatter", cylinder.scatter_mm, 1, None),
    )
    rows = [
        [
            say(f"pdf.journal.{key}"),
            say.number(value, decimals, grouped=False),
            say.figures(sd and COVERAGE_FACTOR * sd),
        ]
        for key, value, decimals, sd in values
    ]
    yield Table([say("pdf.quantity"), say("pdf.value"), say("pdf.journal.fit_uncertainty")], rows, "lr", [3, 1, 1.3])


def _courses(facts: Facts) -> Iterator[Block]:
    """Those of a fitted upright cylinder come with what each holds."""
    capacity, tops = facts.result.capacity, facts.course_tops_mm
    courses = [course.as_json() for course in facts.geometry.courses]
    is_fitted = tops and facts.geometry.part(FittedCylinder)
    if is_fitted:
        edges = [capacity.lowest_mm, *tops]
        more = {"capacity_m3": np.diff(capacity.volume_at(edges))}
        if "liquid_head" in capacity.terms:
            more["liquid_head_m3"] = np.diff(capacity.summed_to(capacity.terms["liquid_head"], edges))
        courses = [{**course, **{key: each[n] for key, each in more.items()}} for n, course in enumerate(courses)]
    yield from Entries(facts.say, "courses" if tops else "rings").many(
        {key: value for key, value in course.items() if key not in _BY_SECTION} for course in courses
    )
    yield from _sections(facts)
    if is_fitted and tops[-1] > capacity.top_mm:
        yield Text(facts.say("pdf.journal.cut_at_top", level=facts.mm(capacity.top_mm)), "note")


def _sections(facts: Facts) -> Iterator[Table]:
    """Table Е.1 of GOST 8.346. Outer diameters are those of a course that was taped from outside."""
    say, rows = facts.say, []
    for number, course in enumerate(facts.geometry.parts(TapedCourse), 1):
        sections = list(zip(course.widths_mm, course.diameters_mm, strict=True))
        is_named = len(sections) == len(_IN_COURSE) and not facts.drawing.outline.upright
        names = say("forms.sections").split() if is_named else [str(n + 1) for n in range(len(sections))]
        for name, inner in zip(names, sections, strict=True):
            outer = (course.wall_mm and each + 2 * course.wall_mm for each in inner)
            figures = (facts.level_figure(each, 1) for each in (*inner, *outer, course.diameter_mm))
            rows.append([str(number), name, *figures])
    ways = ("first", "second") if facts.drawing.outline.upright else ("level", "upright")
    keys = ["section", *(f"{side}_{way}_mm" for side in ("inner", "outer") for way in ways), "course_mm"]
    if rows:
        yield Table([say("common.course_title"), *map(Entries(say, "sections").label, keys)], rows, "ccr")


def _deviations(facts: Facts) -> Iterator[Block]:
    """Table Ж.3.2, read off the shell's map at the nearest cell."""
    say, maps = facts.say, facts.result.maps
    if "shell_deviation_mm" not in maps:
        return
    levels, top = maps["shell_level_mm"], facts.result.capacity.top_mm
    tops = facts.course_tops_mm or np.linspace(0, top, 5)[1:].tolist()
    wanted = [low + share * (high - low) for low, high in zip([0, *tops], tops, strict=False) for share in _IN_COURSE]
    bearings = np.arange(_SECTIONS) * 360 / _SECTIONS
    columns = np.abs((maps["shell_bearing_deg"] - bearings[:, None] + 180) % 360 - 180).argmin(axis=1)
    rows = []
    for row in dict.fromkeys(int(np.abs(levels - level).argmin()) for level in reversed(wanted)):
        figures = [say.number(float(each), signed=True) for each in maps["shell_deviation_mm"][columns, row]]
        unseen = maps["shell_unseen"][columns, row]
        cells = [f"({cell})" if hidden else cell for cell, hidden in zip(figures, unseen, strict=True)]
        rows.append([facts.level_figure(float(levels[row])), *cells])
    head = [Entries(say, "any").label("level_mm"), *(f"{bearing:.0f}°" for bearing in bearings)]
    yield Table(head, rows, "r", [1.6, *[1] * _SECTIONS])
    yield Text(f"{say('pdf.journal.deviations_note')} {say('pdf.bearings')}", "note")


def _doses(facts: Facts) -> Iterator[Block]:
    say, liquid = facts.say, facts.geometry.liquid
    if not liquid:
        return
    entries, fine = Entries(say, "liquid"), facts.decimals + 1
    columns = {
        "level_mm": (liquid.level_mm, 1),
        "dose_m3": (np.diff(liquid.volume_m3, prepend=0.0).tolist(), fine),
        "volume_m3": (liquid.volume_m3, fine),
        "tank_temperature_c": (liquid.tank_temperature_c, 1),
    }
    yield from entries.one(liquid, but=columns)
    figures = [[say.number(each, decimals, grouped=False) for each in values] for values, decimals in columns.values()]
    rows = [[str(number), *row] for number, row in enumerate(zip(*figures, strict=True), 1)]
    yield Table([say("pdf.number"), *map(entries.label, columns)], rows, "cr", [0.4, 1, 1, 1, 1], small=True)
    runs = [{"file": run.file, "difference_m3": max(run.difference_m3, key=abs)} for run in liquid.later_runs]
    yield from Entries(say, "later_runs").many(runs)
    yield from Entries(say, "join").one(facts.geometry.join)


def _levels(facts: Facts) -> Iterator[Block]:
    say, result, rows = facts.say, facts.result, []
    for key, level in sorted(result.levels_mm.items(), key=lambda each: each[1]):
        volume = facts.volume_below(key)
        expanded = float(np.interp(level, result.table.level_mm, result.table.uncertainty_m3))
        known = volume is not None and volume >= 10**-facts.decimals and level >= 0
        rows.append(
            [
                facts.level(key)[0],
                facts.level_figure(level),
                facts.volume_figure(volume),
                say.figures(100 * expanded / volume) if volume and known else NO_VALUE,
            ]
        )
    labels = Entries(say, "any")
    head = [say("pdf.quantity"), labels.label("level_mm"), labels.label("capacity_m3"), say("pdf.uncertainty_column")]
    yield Table(head, rows, "lr", [2.2, 1, 1, 1.2])


def _terms(facts: Facts) -> Iterator[Block]:
    say, total = facts.say, facts.result.volumes_m3["total"]
    terms = {say.name("term", name): float(term.sum()) for name, term in facts.result.capacity.terms.items()}
    rows = [
        [name, facts.volume_figure(volume), say.number(100 * volume / total, 3)]
        for name, volume in (*terms.items(), (say.name("volume", "total"), total))
    ]
    head = [say("pdf.journal.term"), Entries(say, "any").label("volume_m3"), say("pdf.journal.share")]
    yield Table(head, rows, "lr", marks={len(rows) - 1: "total"})


def _registration(facts: Facts) -> Iterator[Block]:
    if found := facts.geometry.part(RegistrationReport):
        entries = Entries(facts.say, "registered")
        yield from (*entries.one(found), *entries.many(found.scans), *entries.many(found.residuals))


def _surfaces(facts: Facts) -> Iterator[Block]:
    say, geometry = facts.say, facts.geometry
    entries, keys = Entries(say, "surface"), ("noise_mm", "filled_percent", "unseen_percent")
    rows = [
        [say.name("part", name), *(entries.value(key, getattr(surface, key)) for key in keys)]
        for name, surface in geometry.surfaces.items()
    ]
    if rows:
        yield Table([say("pdf.journal.surface"), *map(entries.label, keys)], rows, "lr", [1, 1, 1, 1])
    yield from Entries(say, "floor").one(geometry.part(MeasuredBottom) or geometry.part(GivenBottom), but=keys)


def _points(facts: Facts) -> Iterator[Block]:
    say, geometry = facts.say, facts.geometry
    if isinstance(geometry, ScannedGeometry):
        rows = [
            [say.name("label", key), say.number(count), say.number(100 * count / geometry.points["total"], 1)]
            for key, count in sorted(geometry.points.items(), key=lambda each: each[0] == "total")
            if count
        ]
        head = [say("pdf.journal.where"), say("pdf.journal.count"), say("pdf.journal.share")]
        yield Table(head, rows, "lr", [3, 1, 1], {len(rows) - 1: "total"})


def _objects(facts: Facts) -> Iterator[Block]:
    if found := facts.geometry.parts(InnerObject):
        yield from Entries(facts.say, "objects").many(
            {**each.as_json(), "declared": bool(each.declared)} for each in found
        )
        yield Text(facts.say("pdf.journal.objects_note"), "note")
