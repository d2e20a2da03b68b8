"""A table from a tape protocol (GOST 8.346, 9.1 and annex Д; NML 3-14, 21 and 23)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from tankcal.model.capacity import Capacity, stated
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.graduation import Graduation
from tankcal.model.keys.methods.tape import Tape
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall
from tankcal.pipeline.methods import geometric
from tankcal.pipeline.methods.geometric import metres
from tankcal.pipeline.methods.rules import GOST, field_rule
from tankcal.pipeline.methods.tape_budget import stated_error_percent, tape_variations
from tankcal.pipeline.methods.tape_checks import course_form_mm, straightness_mm, tape_checks
from tankcal.pipeline.methods.tape_shell import Shell, reduce_shell
from tankcal.pipeline.methods.tape_slope import Slope, slope_of
from tankcal.pipeline.shapes.sized import SizedGeometry
from tankcal.pipeline.volume.body import Body, Hoop
from tankcal.pipeline.volume.corrections import (
    REFERENCE_TEMPERATURE_C,
    STEEL_EXPANSION_PER_K,
    WallState,
    with_datum,
    with_liquid_head,
    with_wall_temperature,
)
from tankcal.pipeline.volume.deadwood import with_deadwood

_DENT_PERCENT = 50.0  # expanded uncertainty of a dent's volume, whose true shape is not recorded
_FOREIGN_KEYS = {
    "horizontal": ("plumb", "dip_from_axis_mm", "tilt_direction_deg"),
    "vertical": ("levels", "dip_from_front_mm", "mark_from_back_mm"),
}


def measure_tape(survey: Survey, tape: Tape) -> Graduation:
    _refuse_foreign(survey, tape)
    rule = field_rule(survey)
    shell = reduce_shell(survey, tape)
    slope = slope_of(tape, shell)
    body, notices = _body(survey, tape, shell, slope)
    capacity = geometric.slice_body(survey, body, tape_variations(survey, tape, shell, slope, body))
    total = float(capacity.layers.sum())
    capacity = _with_dents(tape, _with_ring_uncertainty(survey, capacity), body)
    if body.upright:
        capacity = _with_swelling(survey, capacity, shell, body)
    capacity = _at_reference_temperature(
        survey, tape, with_deadwood(survey.deadwood, survey.uncertainty, capacity), 2 if body.upright else 3
    )
    geometry = geometric.describe(body) | _describe(tape, shell, slope, body)
    if rule == GOST:
        levels = np.arange(10.0, capacity.top_mm + 1, 10)
        percent = stated_error_percent(shell, slope, body, survey.tank.nominal_m3 or total, levels)
        geometry["error_by_standard"] = {"level_mm": levels.tolist(), "percent": percent.round(3).tolist()}
    return Graduation(
        "tape",
        with_datum(survey.uncertainty, capacity),
        geometry=SizedGeometry.model_validate(geometry),
        levels_mm=geometric.levels_of(survey, body),
        checks=tape_checks(survey, tape, rule, shell, body, total),
        notices=(*shell.notices, *notices, *_omissions(tape, shell, slope, body)),
    )


def _refuse_foreign(survey: Survey, tape: Tape) -> None:
    shape = survey.tank.shape
    if shape not in _FOREIGN_KEYS:
        raise InputError(
            Message("a tape protocol is for cylinders, and this tank is {shape}", shape=shape),
            Message("give [dimensions]"),
            place="tape",
        )
    geometric.refuse_keys(tape, "tape", _FOREIGN_KEYS[shape], shape)
    for table in ("head", "course"):
        if getattr(survey, table):
            raise InputError(
                Message("a tape protocol has its own table for this"),
                Message("write it as [[tape.{table}]]", table=table),
                place=table,
            )
    if shape == "vertical" and (tape.slope or 0) < 0:
        raise InputError(
            Message("a lean has no sign"), Message("drop it, and give tilt_direction_deg"), place="tape.slope"
        )


def _body(survey: Survey, tape: Tape, shell: Shell, slope: Slope | None) -> tuple[Body, list[Notice]]:
    body = Body(survey.tank.shape, shell.bands, tuple(end.form for end in shell.ends), slope.tangent if slope else 0.0)
    geometric.refuse_meeting_heads(body, "tape.head")
    body = replace(body, hoops=tuple(_hoops(tape, body)))
    if body.upright:
        return geometric.dipped_upright(body, tape, "tape", slope.direction_deg if slope else tape.tilt_direction_deg)
    if not tape.mark_from_back_mm:
        return geometric.dipped_lying(body, tape, metres(tape.dip_from_front_mm), "tape.dip_from_front_mm")
    # Д.28: a plumb line from the gauge mark meets the shell nearer to the low end.
    height = metres(survey.tank.reference_height_mm)
    if height is None and body.slope and not tape.gauge_pipe:
        raise InputError(
            Message("the foot of a plumb dip follows from the reference height"),
            Message("add it"),
            place="tank.reference_height_mm",
        )
    drift = 0.0 if tape.gauge_pipe else (height or 0) * body.rises[0]
    return geometric.dipped_lying(
        body, tape, body.length_m - fmean(tape.mark_from_back_mm) / 1000 - drift, "tape.mark_from_back_mm"
    )


def _hoops(tape: Tape, body: Body) -> Iterator[Hoop]:
    narrowest = min(min(band.radius_m, band.half_width_m) for band in body.bands)
    for number, ring in enumerate(tape.ring, 1):
        height, width = ring.height_mm / 1000, ring.area_mm2 / ring.height_mm / 1000
        if height >= narrowest or width * len(ring.from_front_mm) > body.length_m / 4:
            raise InputError(
                Message("the rings would close the tank"),
                Message("check their height and area"),
                place=f"tape.ring[{number}]",
            )
        if max(ring.from_front_mm) > 1000 * body.length_m:
            raise InputError(
                Message(
                    "the ring is beyond the cylindrical part, {length_m:.0f} mm long", length_m=1000 * body.length_m
                ),
                Message("check its place"),
                place=f"tape.ring[{number}].from_front_mm",
            )
        yield from (Hoop(x / 1000, height, width) for x in ring.from_front_mm)


def _with_ring_uncertainty(survey: Survey, capacity: Capacity) -> Capacity:
    if "rings" not in capacity.terms:
        return capacity
    per_percent = -capacity.terms["rings"] / 100
    return capacity.plus(influences=[stated("deadwood", "%", survey.uncertainty.deadwood_percent, per_percent)])


def _with_dents(tape: Tape, capacity: Capacity, body: Body) -> Capacity:
    """Each is a spherical cap, spread over the heights that it covers; one with no level, over the whole tank."""
    if not tape.dent:
        return capacity
    lowest, highest = body.level_range_mm()
    layers, parts = capacity.layers, []
    for number, dent in enumerate(tape.dent, 1):
        radius, depth = fmean(dent.diameter_mm) / 2, fmean(dent.depth_mm)
        if depth > radius or radius > 1000 * body.bands[0].radius_m:
            raise InputError(
                Message("no dent has this diameter and depth"), Message("check both"), place=f"tape.dent[{number}]"
            )
        if dent.level_mm is not None and not lowest <= dent.level_mm <= highest:
            raise InputError(
                Message("the dent is outside the tank"),
                Message("check its level"),
                place=f"tape.dent[{number}].level_mm",
            )
        weights = layers
        if dent.level_mm is not None:
            weights = layers * np.maximum(1 - ((capacity.middles_mm - dent.level_mm) / radius) ** 2, 0) ** 1.5
        counted = 1.0 if dent.level_mm is None or dent.level_mm <= capacity.top_mm else 0.0
        volume = math.pi * depth * (3 * radius**2 + depth**2) / 6e9 * counted
        parts.append((1 if dent.bulge else -1) * volume * weights / max(weights.sum(), 1e-300))
    term = np.maximum(np.sum(parts, axis=0), -layers)
    return capacity.plus({"dents": term}, [stated("dents", "%", _DENT_PERCENT, np.abs(parts).sum(axis=0) / 100)])


def _with_swelling(survey: Survey, capacity: Capacity, shell: Shell, body: Body) -> Capacity:
    plates = 1000 * np.array([course.plate_m for course in shell.courses])
    seams = np.cumsum([band.length_m for band in body.bands])[list(shell.own_bands)]
    none = np.zeros_like(plates)
    wall = Wall(body.level_mm(seams, 0.0), plates, none, none, none) if plates.all() else None
    return with_liquid_head(WallState.of(survey), capacity, wall, body.bands[0].radius_m)


def _at_reference_temperature(survey: Survey, tape: Tape, capacity: Capacity, dimensions: int) -> Capacity:
    """A steel tape that is as warm as a steel wall reads the wall's size at 20 °C, so only their differences count."""
    if tape.instrument == "laser":
        return with_wall_temperature(WallState.of(survey), capacity, dimensions)
    wall = 0.0 if survey.tank.material == "concrete" else WallState.of(survey).expansion_per_k
    per_kelvin = dimensions * capacity.layers
    unlike = stated(
        "wall_temperature", "°C", survey.uncertainty.wall_temperature_c, -STEEL_EXPANSION_PER_K * per_kelvin
    )
    if wall == STEEL_EXPANSION_PER_K:
        return capacity.plus(influences=[unlike])
    readings = survey.conditions.wall_temperature_c or survey.conditions.air_temperature_c
    if not readings:
        raise InputError(
            Message("the wall and the tape expand differently"),
            Message("add it"),
            place="conditions.wall_temperature_c",
        )
    cooling = per_kelvin * (REFERENCE_TEMPERATURE_C - fmean(readings))
    expansion = stated("expansion", "%", survey.uncertainty.expansion_percent, wall * cooling / 100)
    return capacity.plus({"wall_temperature": (wall - STEEL_EXPANSION_PER_K) * cooling}, [unlike, expansion])


def _omissions(tape: Tape, shell: Shell, slope: Slope | None, body: Body) -> Iterator[Notice]:
    if slope is None:
        key = "[tape.plumb]" if body.upright else "[tape.levels]"
        yield notice(
            "slope-assumed", "The slope was not measured, and is taken as 0. Add {key}, or tape.slope.", key=key
        )
    one_way = [
        str(n) for n, c in enumerate(shell.courses, 1) if not c.both_ways and not (body.upright and c.from_outside)
    ]
    if one_way:
        yield notice(
            "ovality-unmeasured",
            "Course {courses}: taken as round, since only one direction was measured. Add width_mm or outer_width_mm.",
            courses=", ".join(one_way),
        )
    if straightness_mm(tape) is None:
        yield notice(
            "straightness-unmeasured",
            "The shell's straightness was not measured, so it was not checked. Add tape.hollow_mm or tape.end_gaps_mm.",
        )


def _describe(tape: Tape, shell: Shell, slope: Slope | None, body: Body) -> dict[str, Any]:
    """The journal (GOST 8.346, annex Е) and the inventory of deformations (annex В; NML 3-14, annex B)."""
    courses = [
        {
            "length_mm": 1000 * shell.bands[band].length_m,
            "diameter_mm": 1000 * float(course.diameters.mean()),
            "diameters_mm": (1000 * course.along_y).tolist(),
            "widths_mm": (1000 * course.across).tolist(),
            **{f"{name}_mm": value for name, (value, _) in course_form_mm(course).items()},
        }
        for course, band in zip(shell.courses, shell.own_bands, strict=True)
    ]
    dents = [{"diameter_mm": fmean(d.diameter_mm), "depth_mm": fmean(d.depth_mm), "bulge": d.bulge} for d in tape.dent]
    found = {
        "courses": courses,
        "flanges_mm": [1000 * end.flange_m for end in shell.ends],
        "dents": dents,
        "straightness_mm": straightness_mm(tape),
        "tilt_direction_deg": slope and slope.direction_deg,
        "low_end": None if body.upright else "back" if body.slope < 0 else "front",
    }
    return {key: value for key, value in found.items() if value is not None}
