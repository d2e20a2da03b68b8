"""A table from doses of liquid (GOST 8.346, 9.2; NML 3-14, 22), alone or under a geometric one (NML 3-14, 7)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from tankcal.model.capacity import Capacity
from tankcal.model.doses import Run
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.geometry import DoseJournal, DoseReadings, Geometry, LaterRun
from tankcal.model.graduation import Graduation, Stages
from tankcal.model.keys.methods.liquid import Liquid
from tankcal.model.keys.tank import MAX_LEVEL_MM
from tankcal.model.messages import Message, joined
from tankcal.model.standard import DoseRules
from tankcal.model.survey import Survey
from tankcal.model.tolerances import condensed
from tankcal.pipeline.methods.doses.checks import compare_runs, odd_steps, run_checks, table_run_checks
from tankcal.pipeline.methods.doses.contents import Contents, Dosing, contents_of
from tankcal.pipeline.methods.doses.curve import Curve, capacity_of, curve_of
from tankcal.pipeline.methods.doses.joining import under_geometry
from tankcal.pipeline.methods.fittings import neck_immersion_mm
from tankcal.pipeline.shapes.shape import Shape
from tankcal.pipeline.volume.table import top_level

_LOWEST_TOP_MM, _LOWEST_JOIN_MM = 100, 20  # doses that end lower, alone or under geometry, were typed in metres
_SECTION_M2 = (0.01, 20_000)  # the least and greatest mean section of any tank
_UNIT_SLIP = 50  # doses that give so many times more or less than the geometry are in other units
_OVERFILL_MM = 10  # by which a level may pass the top of a tank whose neck is not given
_FLATTEST = 100  # a volume over the cube of its level; a full lying tank 10 diameters long gives 8
_PRODUCT_PERCENT = 350  # by which diesel fuel expands more than water
_BESIDE_DOSES = ("dose_temperature_c", "tank_temperature_c", "pressure_mpa", "flow_l_min")
_MOST_KEPT_ROWS = 1000  # of a log, for the protocol: three times what doses of 10 mm give in the largest lying tank
_SHORT_SHARE = 0.02  # of the limit level, by which doses may stop short of it unremarked


@dataclass(frozen=True, repr=False)
class DoseStages(Stages):
    contents: tuple[Contents, ...]  # of each run


def graduate_doses(
    survey: Survey, runs: Sequence[Run], geometric: Graduation | None, shape: Shape, rules: DoseRules
) -> Graduation:
    """The first run makes the table, and the others check it."""
    dosing, logs = Dosing.of(survey), enumerate(zip(survey.doses, runs, strict=True), 1)
    contents = tuple(contents_of(dosing, keys, run, f"doses[{number}]") for number, (keys, run) in logs)
    curve, *later = (curve_of(each) for each in contents)
    if survey.bottom.file:
        raise refusal("methods.bottom-twice", place="bottom.file")
    _refuse_unsound(curve, geometric)
    for each in contents:
        _refuse_overfilled(each, _ceilings_mm(survey, shape, geometric))

    spaced = curve.spaced(survey.uncertainty.level_mm)
    capacity = capacity_of(spaced, shape, survey.uncertainty)
    full_m3 = survey.tank.nominal_m3 or float((geometric.capacity if geometric else capacity).layers.sum())
    checks = list(table_run_checks(rules, dosing, curve, capacity, full_m3))
    for each in contents:
        checks += run_checks(rules, dosing.liquid, survey.tank, each)
    steps = odd_steps(spaced, survey.uncertainty.level_mm)
    repeats = [compare_runs(rules, dosing, capacity, each) for each in later]
    journal = _journal(dosing.liquid, curve, [record for _, record in repeats]).but(readings=[*map(_as_logged, runs)])
    doses = Graduation(
        "liquid",
        capacity,
        Geometry(shape=shape.name, gauge_pipe=dosing.liquid.gauge_pipe, liquid=journal),
        checks=condensed([*checks, *steps.checks, *(check for check, _ in repeats)]),
        notices=(*(found for each in contents for found in each.notices), *steps.notices, *_omissions(survey, rules)),
        stages=DoseStages(contents),
    )
    if geometric:
        return under_geometry(doses, geometric, curve.level_mm, dosing, rules)
    if dosing.liquid.up_to_mm:
        raise refusal("methods.nothing-to-join", place="liquid.up_to_mm")
    top = top_level(survey.tank.max_level_mm, capacity.top_mm, Message("methods.highest-dosed"))
    return replace(doses, capacity=capacity.up_to(top)).plus(notices=_queries(survey, dosing.liquid, shape, capacity))


def _refuse_unsound(curve: Curve, geometric: Graduation | None) -> None:
    """The first run must give whole volumes, in believable units."""
    contents, run = curve.contents, curve.contents.run
    if not contents.from_empty and contents.keys.direction == "fill":
        raise refusal("methods.start-unknown", run.name, run.places[0], level_mm=run.level_mm[0])
    if not contents.from_empty:
        raise refusal("methods.end-unknown", run.name, run.places[-1], level_mm=run.level_mm[-1])
    top, volume = float(curve.level_mm[-1]), float(contents.volume_m3.max())
    if top < (_LOWEST_JOIN_MM if geometric else _LOWEST_TOP_MM):
        raise refusal("methods.levels-in-metres", run.name, top_mm=top)
    if not _SECTION_M2[0] < 1000 * volume / top < _SECTION_M2[1]:
        raise refusal("methods.section-impossible", run.name, volume_m3=volume, top_mm=top)
    if geometric:
        level = min(top, geometric.capacity.top_mm)
        ratio = float(np.interp(level, curve.level_mm, curve.volume_m3) / geometric.capacity.volume_at(level))
        if not 1 / _UNIT_SLIP < ratio < _UNIT_SLIP:
            raise refusal("methods.doses-unlike-geometry", run.name, level_mm=level, ratio=ratio)


def _ceilings_mm(survey: Survey, shape: Shape, geometric: Graduation | None) -> Iterator[tuple[float, Message]]:
    """The levels that no liquid can pass."""
    yield MAX_LEVEL_MM, Message("methods.greatest-level")
    if survey.tank.reference_height_mm:
        yield fmean(survey.tank.reference_height_mm), Message("methods.gauge-mark")
    diameter = survey.liquid.diameter_mm if survey.liquid and shape.is_diameter_high else None
    if top := geometric.geometry.highest_level_mm if geometric else diameter:
        neck = fmean(survey.neck.height_mm) if survey.neck and survey.neck.height_mm else 0.0
        yield top + neck + _OVERFILL_MM, Message("methods.top-of-neck")


def _refuse_overfilled(contents: Contents, ceilings_mm: Iterator[tuple[float, Message]]) -> None:
    ceiling, what = min(ceilings_mm)
    for row in np.flatnonzero(contents.level_mm > ceiling):
        place, level = joined([contents.run.places[row], "level_mm"]), contents.level_mm[row]
        raise refusal("methods.overfilled", contents.run.name, place, level_mm=level, what=what, ceiling_mm=ceiling)


def _omissions(survey: Survey, rules: DoseRules) -> Iterator[Notice]:
    if survey.liquid is None or "kind" not in survey.liquid.model_fields_set:
        yield notice("methods.liquid-assumed").in_doubt(
            "liquid.kind", _PRODUCT_PERCENT, "liquid_expansion", until_stated=True
        )
    if rules.least_dips and not survey.doses[0].tape_level_mm:
        yield notice("methods.gauge-unchecked")
    if rules.asks_two_runs and survey.tank.standard and len(survey.doses) == 1:
        yield notice("standards.single-run")


def _queries(survey: Survey, liquid: Liquid, shape: Shape, capacity: Capacity) -> Iterator[Notice]:
    """About a table by doses alone."""
    reached, held = capacity.top_mm, float(capacity.layers.sum())
    if survey.deadwood:
        yield notice("methods.deadwood-in-doses")
    if shape.is_diameter_high and held > _FLATTEST * (reached / 1000) ** 3:
        yield notice("methods.levels-low", volume_m3=held, level_mm=reached).in_doubt("doses[1].file")
    if liquid.diameter_mm and not survey.tank.max_level_mm:
        limit = liquid.diameter_mm - neck_immersion_mm(survey.neck)
        if reached < limit * (1 - _SHORT_SHARE):
            yield notice("methods.doses-stop-short", level_mm=reached, limit_mm=limit)


def _journal(liquid: Liquid, curve: Curve, later_runs: list[LaterRun]) -> DoseJournal:
    contents = curve.contents
    return DoseJournal(
        file=contents.run.name,
        kind=liquid.kind,
        source=contents.keys.source,
        direction=contents.keys.direction,
        gauge_offset_mm=contents.gauge_offset_mm or 0.0,
        level_mm=curve.level_mm.tolist(),
        volume_m3=curve.volume_m3.tolist(),
        tank_temperature_c=curve.of(contents.tank_temperature_c).tolist(),
        later_runs=later_runs,
    )


def _as_logged(run: Run) -> DoseReadings:
    logged = {"level_mm": run.level_mm, "dose_l": 1000 * run.dose_m3, **{key: vars(run)[key] for key in _BESIDE_DOSES}}
    columns = {
        key: [None if np.isnan(each) else each for each in values[:_MOST_KEPT_ROWS].round(6).tolist()]
        for key, values in logged.items()
        if not np.isnan(values).all()
    }
    return DoseReadings(file=run.name, rows=run.level_mm.size, columns=columns)
