"""The processing journal (MP 18-18/030, form Ж.3; GOST 8.346, forms Е and И)."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tankcal.documents.content.entries import Entries
from tankcal.documents.content.facts import Facts
from tankcal.documents.language import NO_VALUE
from tankcal.documents.render.pdf import Block, heading, note, table
from tankcal.model.capacity import COVERAGE_FACTOR

_SURFACES = ("shell", "barrel", "bottom", "low_head", "high_head")
_SECTIONS = 12  # upright ones, round the shell
_IN_COURSE = (0.2, 0.5, 0.8)  # the level sections of each course, as shares of its height


def journal(facts: Facts) -> Iterator[Block]:
    say, geometry = facts.say, facts.geometry
    yield heading(say("pdf.journal.title"))
    parts = {
        "sizes": _cylinder(facts) if "cylinder" in geometry else Entries(say, "geometry").one(geometry),
        "courses": _courses(facts),
        "heads": Entries(say, "heads").many(geometry.get("heads", ())),
        "deviations": _deviations(facts),
        "floating_roof": Entries(say, "roof").one(geometry.get("floating_roof", {})),
        "doses": _doses(facts),
        "levels": _levels(facts),
        "terms": _terms(facts),
        "registration": _registration(facts),
        "surfaces": _surfaces(facts),
        "points": _points(facts),
        "objects": _objects(facts),
    }
    for key, part in parts.items():
        if blocks := list(part):
            yield from (heading(say(f"pdf.journal.{key}"), 2), *blocks)


def _cylinder(facts: Facts) -> Iterator[Block]:
    say, cylinder, capacity = facts.say, facts.geometry["cylinder"], facts.result.capacity
    grown = capacity.terms["wall_temperature"][-1] if "wall_temperature" in capacity.terms else 0.0
    at_20 = math.sqrt(1 + grown / (capacity.layers[-1] - grown))
    values = (
        (f"radius_{facts.geometry['side']}", cylinder["radius_mm"], 1, cylinder["radius_sd_mm"]),
        ("radius_at_20", cylinder["radius_mm"] * at_20, 1, cylinder["radius_sd_mm"]),
        ("shell_height", facts.result.levels_mm.get("limit_level"), 0, None),
        ("tilt", cylinder["tilt"], 5, cylinder["tilt_sd"]),
        ("tilt_direction", cylinder["tilt_direction_deg"], 1, cylinder["tilt_direction_sd_deg"]),
        ("scatter", cylinder["scatter_mm"], 1, None),
    )
    rows = [
        [
            say(f"pdf.journal.{key}"),
            say.number(value, decimals, grouped=False),
            say.figures(sd and COVERAGE_FACTOR * sd),
        ]
        for key, value, decimals, sd in values
    ]
    yield table([say("pdf.quantity"), say("pdf.value"), say("pdf.journal.fit_uncertainty")], rows, "lr", [3, 1, 1.3])


def _courses(facts: Facts) -> Iterator[Block]:
    courses, capacity = facts.geometry.get("courses", []), facts.result.capacity
    if "cylinder" in facts.geometry and courses:
        edges = [capacity.lowest_mm, *(course["top_mm"] for course in courses)]
        more = {"capacity_m3": np.diff(capacity.volume_at(edges))}
        if "liquid_head" in capacity.terms:
            more["liquid_head_m3"] = np.diff(capacity.summed_to(capacity.terms["liquid_head"], edges))
        courses = [{**course, **{key: each[n] for key, each in more.items()}} for n, course in enumerate(courses)]
    yield from Entries(facts.say, "courses" if facts.shape == "vertical" else "rings").many(courses)
    if "cylinder" in facts.geometry and courses and courses[-1]["top_mm"] > capacity.top_mm:
        yield note(facts.say("pdf.journal.cut_at_top", level=facts.mm(capacity.top_mm)))


def _deviations(facts: Facts) -> Iterator[Block]:
    """Table Ж.3.2, read off the shell's map at the nearest cell."""
    say, maps = facts.say, facts.result.maps
    if "shell_deviation_mm" not in maps:
        return
    levels, top = maps["shell_level_mm"], facts.result.capacity.top_mm
    tops = [course["top_mm"] for course in facts.geometry.get("courses", ())] or np.linspace(0, top, 5)[1:].tolist()
    wanted = [low + share * (high - low) for low, high in zip([0, *tops], tops, strict=False) for share in _IN_COURSE]
    bearings = np.arange(_SECTIONS) * 360 / _SECTIONS
    columns = np.abs((maps["shell_bearing_deg"] - bearings[:, None] + 180) % 360 - 180).argmin(axis=1)
    rows = []
    for row in dict.fromkeys(int(np.abs(levels - level).argmin()) for level in reversed(wanted)):
        cells = [say.number(float(each), signed=True) for each in maps["shell_deviation_mm"][columns, row]]
        unseen = maps["shell_unseen"][columns, row]
        cells = [f"({cell})" if hidden else cell for cell, hidden in zip(cells, unseen, strict=True)]
        rows.append([say.number(float(levels[row]), grouped=False), *cells])
    head = [Entries(say, "any").label("level_mm"), *(f"{bearing:.0f}°" for bearing in bearings)]
    yield table(head, rows, "r", [1.6, *[1] * _SECTIONS])
    yield note(f"{say('pdf.journal.deviations_note')} {say('pdf.bearings')}")


def _doses(facts: Facts) -> Iterator[Block]:
    say, liquid = facts.say, facts.geometry.get("liquid")
    if not liquid:
        return
    entries, columns = Entries(say, "liquid"), ("level_mm", "volume_m3", "tank_temperature_c")
    yield from entries.one({key: value for key, value in liquid.items() if key not in columns})
    doses, fine = np.diff(liquid["volume_m3"], prepend=0.0).tolist(), facts.decimals + 1
    records = zip(range(1, len(doses) + 1), liquid["level_mm"], doses, *map(liquid.get, columns[1:]), strict=True)
    rows = [
        [
            say.number(value, decimals, grouped=False)
            for value, decimals in zip(record, (0, 1, fine, fine, 1), strict=True)
        ]
        for record in records
    ]
    head = [say("pdf.number"), *map(entries.label, ("level_mm", "dose_m3", *columns[1:]))]
    yield table(head, rows, "cr", [0.4, 1, 1, 1, 1]) | {"size": 8}
    runs = [
        {"file": run["file"], "difference_m3": max(run["difference_m3"], key=abs)}
        for run in liquid.get("later_runs", ())
    ]
    yield from Entries(say, "later_runs").many(runs)
    yield from Entries(say, "join").one(facts.geometry.get("join", {}))


def _levels(facts: Facts) -> Iterator[Block]:
    say, result, rows = facts.say, facts.result, []
    for key, level in sorted(result.levels_mm.items(), key=lambda each: each[1]):
        volume = facts.volume_below(key)
        expanded = float(np.interp(level, result.table.level_mm, result.table.uncertainty_m3))
        known = volume is not None and volume >= 10**-facts.decimals and level >= 0
        rows.append(
            [
                say.name("level", key),
                say.number(level, grouped=False),
                say.number(volume, facts.decimals, grouped=False),
                say.figures(100 * expanded / volume) if volume and known else NO_VALUE,
            ]
        )
    labels = Entries(say, "any")
    head = [say("pdf.quantity"), labels.label("level_mm"), labels.label("capacity_m3"), say("pdf.uncertainty_column")]
    yield table(head, rows, "lr", [2.2, 1, 1, 1.2])


def _terms(facts: Facts) -> Iterator[Block]:
    say, total = facts.say, facts.result.volumes_m3["total"]
    terms = {say.name("term", name): float(term.sum()) for name, term in facts.result.capacity.terms.items()}
    rows = [
        [name, say.number(volume, facts.decimals, grouped=False), say.number(100 * volume / total, 3)]
        for name, volume in (*terms.items(), (say.name("volume", "total"), total))
    ]
    head = [say("pdf.journal.term"), Entries(say, "any").label("volume_m3"), say("pdf.journal.share")]
    yield table(head, rows, "lr", marks={len(rows) - 1: "total"})


def _registration(facts: Facts) -> Iterator[Block]:
    entries, found = Entries(facts.say, "registered"), facts.geometry.get("registration", {})
    yield from entries.one(found)
    for key in ("scans", "residuals", "overlaps"):
        yield from entries.many(found.get(key, ()))


def _surfaces(facts: Facts) -> Iterator[Block]:
    say = facts.say
    parts: Mapping[str, Any] = {key: facts.geometry[key] for key in _SURFACES if key in facts.geometry}
    keys = ("noise_mm", "filled_percent", "unseen_percent")
    entries = Entries(say, "surface")
    rows = [
        [say.name("part", name), *(entries.value(key, part[key]) for key in keys)]
        for name, part in parts.items()
        if all(key in part for key in keys)
    ]
    if rows:
        yield table([say("pdf.journal.surface"), *map(entries.label, keys)], rows, "lr", [1, 1, 1, 1])
    yield from Entries(say, "floor").one({k: v for k, v in parts.get("bottom", {}).items() if k not in keys})


def _points(facts: Facts) -> Iterator[Block]:
    say, counts = facts.say, facts.geometry.get("points")
    if counts:
        rows = [
            [say.name("label", key), say.number(count), say.number(100 * count / counts["total"], 1)]
            for key, count in sorted(counts.items(), key=lambda each: each[0] == "total")
            if count
        ]
        head = [say("pdf.journal.where"), say("pdf.journal.count"), say("pdf.journal.share")]
        yield table(head, rows, "lr", [3, 1, 1], {len(rows) - 1: "total"})


def _objects(facts: Facts) -> Iterator[Block]:
    if found := facts.geometry.get("objects"):
        yield from Entries(facts.say, "objects").many([{**each, "declared": bool(each["declared"])} for each in found])
        yield note(facts.say("pdf.journal.objects_note"))
