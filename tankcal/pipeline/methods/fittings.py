"""The gauge mark, the neck and the outlet: their checks and their levels (GOST 8.346: 9.2.5, Д.11, Ж.5)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean

from tankcal.model.errors import refusal
from tankcal.model.findings import Check, notice
from tankcal.model.geometry import Geometry
from tankcal.model.graduation import Graduation
from tankcal.model.keys.methods.fittings import DeadSpace, Neck, YearlyCheck
from tankcal.model.keys.tank import Tank
from tankcal.model.messages import Message
from tankcal.model.standard import FittingRules, HeightRule
from tankcal.model.survey import Survey
from tankcal.pipeline.shapes.shape import Shape

_ADD_IT = Message("common.add-it")


def neck_immersion_mm(neck: Neck | None) -> float:
    return fmean(neck.immersion_mm) if neck else 0.0


def fitting_checks(rules: FittingRules, survey: Survey) -> Iterator[Check]:
    repeated = [
        ("reference-height", "tank", {"reference_height_mm": rules.yearly_height.spread_mm}),
        ("reference-height", "gauge", {"reference_height_mm": rules.yearly_height.spread_mm}),
        ("neck", "neck", dict.fromkeys(("immersion_mm", "height_mm"), rules.neck_mm)),
        ("dead-space", "dead_space", rules.dead_space_mm),
    ]
    for name, table, tolerances in repeated:
        for key, tolerance in tolerances.items():
            if len(readings := getattr(getattr(survey, table), key, None) or ()) > 1:
                yield tolerance.spread(name, readings, f"{table}.{key}")
    yield from yearly_checks(rules.yearly_height, survey.tank, survey.yearly_check)


def yearly_checks(rule: HeightRule, tank: Tank, yearly: YearlyCheck | None) -> Iterator[Check]:
    if yearly:
        place, advice = "yearly_check.reference_height_mm", Message("methods.height-changed")
        yield from height_checks(rule, "yearly-reference-height", tank, yearly.reference_height_mm, place, advice)


def height_checks(
    rule: HeightRule, name: str, tank: Tank, readings_mm: Sequence[float], place: str, advice: Message
) -> Iterator[Check]:
    """A later reference height against the table's own, in per cent of that (annex М)."""
    if not tank.reference_height_mm:
        raise refusal("methods.no-reference-height", place=place)
    change = 100 * (fmean(readings_mm) / fmean(tank.reference_height_mm) - 1)
    yield replace(rule.change_percent.at_most(name, change, "%", place, advice), of_tank=True)
    if len(readings_mm) > 1:
        yield rule.spread_mm.spread("reference-height", readings_mm, place)


def with_levels(survey: Survey, shape: Shape, graduation: Graduation) -> Graduation:
    """With the reference height, the dead level and the shape's own levels, where the method has not set them."""
    tank, levels, geometry = survey.tank, dict(graduation.levels_mm), graduation.geometry
    datum_height = geometry.datum_height_mm or 0.0
    if survey.datum and "points" in graduation.method:
        datum_height = survey.datum.plate_height_mm
    if tank.reference_height_mm:
        levels.setdefault("reference_height", fmean(tank.reference_height_mm))
    if survey.dead_space:
        if tank.dead_level_mm:
            raise refusal("methods.dead-level-twice", place="dead_space")
        if not shape.has_low_end:
            raise refusal("methods.dead-space-not-lying", place="dead_space", shape=shape.name)
        outlet = _outlet_level_mm(tank, survey.dead_space, geometry, datum_height)
        levels["dead_level"] = max(outlet, 0.0)
        if outlet < 0:
            graduation = graduation.plus(notices=[notice("methods.outlet-below-datum", depth_mm=-outlet)])
    elif tank.dead_level_mm:
        levels.setdefault("dead_level", fmean(tank.dead_level_mm))
    if diameter := (survey.liquid and survey.liquid.diameter_mm) or geometry.diameter_mm:
        sizes = geometry.but(diameter_mm=diameter, datum_height_mm=datum_height)
        for name, level in shape.levels_mm(sizes, neck_immersion_mm(survey.neck)).items():
            levels.setdefault(name, level)
    return replace(graduation, levels_mm=levels)


def _outlet_level_mm(tank: Tank, keys: DeadSpace, geometry: Geometry, datum_height_mm: float) -> float:
    """The outlet's height over the shell, plus what the shell rises between the dip point and the outlet."""
    if keys.slope is None and geometry.slope is None and (keys.end or keys.from_high_end_mm):
        raise refusal("methods.slope-unknown", place="dead_space.slope")
    slope = abs(geometry.slope or 0.0) if keys.slope is None else keys.slope
    plumb_share = 1.0 if geometry.gauge_pipe else 1 / math.hypot(1, slope)
    along_pipe = _height(tank, keys, plumb_share) + (slope * _towards_high_end(keys, geometry) if slope else 0)
    # A pipe is placed by the reference height, which counts from the datum already.
    return along_pipe * plumb_share - (0.0 if keys.pipe_mm else datum_height_mm)


def _height(tank: Tank, keys: DeadSpace, plumb_share: float) -> float:
    """As measured, or from the length of a suction pipe that hangs from the neck's lid (formulas 8а and 8б)."""
    if not keys.pipe_mm:
        return fmean(keys.height_mm or ())
    if not tank.reference_height_mm:
        raise refusal("methods.pipe-needs-height", place="tank.reference_height_mm", remedy=_ADD_IT)
    flange = fmean(keys.staff_on_mark_mm) - fmean(keys.staff_on_flange_mm)
    lid = flange + fmean(tank.reference_height_mm) * plumb_share + keys.gasket_mm
    pipe = fmean(keys.pipe_mark_mm) + fmean(keys.pipe_mm)
    if pipe > lid:
        raise refusal("methods.pipe-too-long", place="dead_space.pipe_mm", pipe_mm=pipe, lid_mm=lid)
    return lid - pipe


def _towards_high_end(keys: DeadSpace, geometry: Geometry) -> float:
    """From the dip point to the outlet, along the tank."""
    length = geometry.length_mm
    if keys.dip_from_high_end_mm:
        dip = fmean(keys.dip_from_high_end_mm)
    elif length and geometry.dip_from_low_end_mm is not None:
        dip = length - geometry.dip_from_low_end_mm
    else:
        raise refusal("methods.dip-place-needed", place="dead_space.dip_from_high_end_mm", remedy=_ADD_IT)
    outlet = fmean(keys.from_high_end_mm) if keys.from_high_end_mm else {"high": 0.0, "low": length}.get(keys.end or "")
    if outlet is None:
        raise refusal("methods.outlet-place-needed", place="dead_space.from_high_end_mm", remedy=_ADD_IT)
    for key, distance in (("from_high_end_mm", outlet), ("dip_from_high_end_mm", dip)):
        if length and distance > length:
            raise refusal("methods.beyond-shell", place=f"dead_space.{key}", distance_mm=distance, length_mm=length)
    return dip - outlet
