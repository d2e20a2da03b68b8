"""A table from a tape protocol (GOST 8.346, 9.1 and annex Д; NML 3-14, 21 and 23)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean

import numpy as np

from tankcal.model.capacity import Capacity, stated
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.graduation import Graduation
from tankcal.model.keys.methods.tape import Dent, Ring, Tape
from tankcal.model.messages import Message
from tankcal.model.standard import TapeRules
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall
from tankcal.pipeline.methods.fittings import neck_immersion_mm
from tankcal.pipeline.methods.geometric import BodyStages, corrected, refuse_foreign_keys, room_within
from tankcal.pipeline.methods.tape.budget import tape_variations
from tankcal.pipeline.methods.tape.checks import tape_checks
from tankcal.pipeline.methods.tape.shell import Shell, reduce_shell, straightness_mm
from tankcal.pipeline.methods.tape.slope import Slope, slope_of
from tankcal.pipeline.shapes.cylindrical import CylindricalBody
from tankcal.pipeline.shapes.shape import Shape
from tankcal.pipeline.shapes.sized import SizedGeometry, TapedCourse, TapedDent, metres
from tankcal.pipeline.volume.body import Body, Hoop
from tankcal.pipeline.volume.corrections import (
    REFERENCE_TEMPERATURE_C,
    STEEL_EXPANSION_PER_K,
    WallState,
    with_wall_temperature,
)
from tankcal.pipeline.volume.polyhedra import polyhedron_of

_DENT_PERCENT = 50.0  # expanded uncertainty of a dent's volume, whose true shape is not recorded
_MOST_RINGED = 0.25  # of the shell's length: rings that cover more have a wrong area


@dataclass(frozen=True, repr=False)
class TapeStages(BodyStages):
    shell: Shell
    slope: Slope | None
    size_m3: float  # the nominal capacity, or else the room within the body


def graduate_tape(survey: Survey, tape: Tape, shape: Shape, rules: TapeRules) -> Graduation:
    tank, kind = survey.tank, _kind_of_body(survey, tape, shape)
    shell = reduce_shell(tape, kind, rules)
    slope = slope_of(tape, shell)
    body = kind(shell.bands, tuple(end.form for end in shell.ends), slope.tangent if slope else 0.0)
    body.refuse_meeting_heads("tape.head")
    body = replace(body, hoops=tuple(_hoops(tape.ring, body)))
    lean_deg = slope.direction_deg if slope else tape.tilt_direction_deg
    body = body.dipped_by_tape(tape, lean_deg, metres(tank.reference_height_mm)).gauged(tape)

    room = room_within(body, tape_variations(survey.uncertainty, tape, shell, slope, body), tank.max_level_mm, "tape")
    size_m3 = tank.nominal_m3 or float(room.layers.sum())
    if body.hoops:
        rings = stated("deadwood", "%", survey.uncertainty.deadwood_percent, -room.terms["rings"] / 100)
        room = room.plus(influences=[rings])
    room = _with_dents(tape.dent, room, body) if tape.dent else room
    by_steel_tape = partial(_by_steel_tape, survey.conditions.wall_temperature_c or survey.conditions.air_temperature_c)
    at_20_c = with_wall_temperature if tape.instrument == "laser" else by_steel_tape
    return Graduation(
        "tape",
        corrected(survey, shape, body, room, _wall(shell, body), at_20_c),
        _journal(tape, shell, slope, body.taped_geometry()),
        body.levels_mm(neck_immersion_mm(survey.neck)),
        tape_checks(rules, tape, shell, body, size_m3),
        (*shell.notices, *body.notices, *_omissions(tape, shell, slope, body)),
        stages=TapeStages(body, shell, slope, size_m3),
        inner_face=partial(polyhedron_of, body),
    )


def _kind_of_body(survey: Survey, tape: Tape, shape: Shape) -> type[CylindricalBody]:
    """Refuses a shape that cannot be taped, and the keys that a protocol for this one has no use for."""
    if not issubclass(shape.body, CylindricalBody):
        raise refusal("methods.tape-not-cylinder", place="tape", shape=shape.name)
    refuse_foreign_keys(tape, "tape", shape.body.FOREIGN_TAPE_KEYS, shape.name)
    for table in ("head", "course"):
        if getattr(survey, table):
            raise refusal("methods.tape-own-table", place=table, table=table)
    return shape.body


def _hoops(rings: Sequence[Ring], body: Body) -> Iterator[Hoop]:
    narrowest, length_mm = min(min(band.radius_m, band.half_width_m) for band in body.bands), 1000 * body.length_m
    for number, ring in enumerate(rings, 1):
        height, width, place = ring.height_mm / 1000, ring.area_mm2 / ring.height_mm / 1000, f"tape.ring[{number}]"
        if height >= narrowest or width * len(ring.from_front_mm) > _MOST_RINGED * body.length_m:
            raise refusal("methods.rings-close-tank", place=place)
        if max(ring.from_front_mm) > length_mm:
            raise refusal("methods.ring-beyond-shell", place=f"{place}.from_front_mm", length_mm=length_mm)
        yield from (Hoop(x / 1000, height, width) for x in ring.from_front_mm)


def _with_dents(dents: Sequence[Dent], capacity: Capacity, body: Body) -> Capacity:
    """Each is a spherical cap, spread over the heights that it covers; one with no level, over the whole tank."""
    lowest, highest = body.level_range_mm()
    layers, parts = capacity.layers, []
    for number, dent in enumerate(dents, 1):
        radius, depth = fmean(dent.diameter_mm) / 2, fmean(dent.depth_mm)
        if depth > radius or radius > 1000 * body.bands[0].radius_m:
            raise refusal("methods.dent-impossible", place=f"tape.dent[{number}]")
        volume, weights = math.pi * depth * (3 * radius**2 + depth**2) / 6e9, layers
        if dent.level_mm is not None:
            if not lowest <= dent.level_mm <= highest:
                raise refusal("methods.dent-outside", place=f"tape.dent[{number}].level_mm")
            volume *= dent.level_mm <= capacity.top_mm
            weights = layers * np.maximum(1 - ((capacity.middles_mm - dent.level_mm) / radius) ** 2, 0) ** 1.5
        parts.append((1 if dent.bulge else -1) * volume * weights / max(weights.sum(), 1e-300))
    term = np.maximum(np.sum(parts, axis=0), -layers)
    return capacity.plus({"dents": term}, [stated("dents", "%", _DENT_PERCENT, np.abs(parts).sum(axis=0) / 100)])


def _wall(shell: Shell, body: Body) -> Wall | None:
    """None unless every plate was measured."""
    plates = 1000 * np.array([course.plate_m for course in shell.courses])
    seams, none = np.cumsum([band.length_m for band in body.bands])[list(shell.own_bands)], np.zeros_like(plates)
    return Wall(body.level_mm(seams, 0.0), plates, none, none, none) if plates.all() else None


def _by_steel_tape(celsius: Sequence[float] | None, state: WallState, capacity: Capacity, dimensions: int) -> Capacity:
    """A steel tape that is as warm as a steel wall reads the wall's size at 20 °C, so only their differences count."""
    wall, per_kelvin = state.expansion_per_k if state.is_steel else 0.0, dimensions * capacity.layers
    unlike = stated("wall_temperature", "°C", state.uncertainty.wall_temperature_c, -STEEL_EXPANSION_PER_K * per_kelvin)
    if wall == STEEL_EXPANSION_PER_K:
        return capacity.plus(influences=[unlike])
    if not celsius:
        raise refusal(
            "methods.unlike-expansion", place="conditions.wall_temperature_c", remedy=Message("common.add-it")
        )
    cooling = per_kelvin * (REFERENCE_TEMPERATURE_C - fmean(celsius))
    expansion = stated("expansion", "%", state.uncertainty.expansion_percent, wall * cooling / 100)
    return capacity.plus({"wall_temperature": (wall - STEEL_EXPANSION_PER_K) * cooling}, [unlike, expansion])


def _omissions(tape: Tape, shell: Shell, slope: Slope | None, body: CylindricalBody) -> Iterator[Notice]:
    if slope is None:
        yield notice("methods.slope-assumed", key=body.SLOPE_TABLE)
    one_way = [
        str(number)
        for number, course in enumerate(shell.courses, 1)
        if not course.both_ways and (body.IS_DIPPED_ON_SHELL or not course.from_outside)  # a girth fixes the area
    ]
    if one_way:
        yield notice("methods.ovality-unmeasured", courses=", ".join(one_way))
    if straightness_mm(tape) is None:
        yield notice("methods.straightness-unmeasured")


def _journal(tape: Tape, shell: Shell, slope: Slope | None, geometry: SizedGeometry) -> SizedGeometry:
    """With the journal (GOST 8.346, annex Е) and the inventory of deformations (annex В; NML 3-14, annex B)."""
    courses = [
        TapedCourse(
            length_mm=1000 * shell.bands[band].length_m,
            diameter_mm=1000 * float(course.diameters.mean()),
            diameters_mm=(1000 * course.along_y).tolist(),
            widths_mm=(1000 * course.across).tolist(),
            wall_mm=1000 * (course.plate_m + course.paint_m) if course.from_outside else None,
            **{f"{name}_mm": size for name, (size, _) in course.form_mm().items()},
        )
        for course, band in zip(shell.courses, shell.own_bands, strict=True)
    ]
    dents = [
        TapedDent(diameter_mm=fmean(dent.diameter_mm), depth_mm=fmean(dent.depth_mm), bulge=dent.bulge)
        for dent in tape.dent
    ]
    geometry = geometry.but(courses=courses, flanges_mm=[1000 * end.flange_m for end in shell.ends], dents=dents)
    if (bow := straightness_mm(tape)) is not None:
        geometry = geometry.but(straightness_mm=bow)
    if slope and slope.direction_deg is not None:
        geometry = geometry.but(tilt_direction_deg=slope.direction_deg)
    return geometry
