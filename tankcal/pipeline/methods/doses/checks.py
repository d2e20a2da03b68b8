"""The standards' checks on a run of doses, and ours on its plausibility."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tankcal.model.capacity import Capacity
from tankcal.model.doses import Run
from tankcal.model.errors import refusal
from tankcal.model.findings import Check, Findings, at_most, notice
from tankcal.model.geometry import LaterRun
from tankcal.model.keys.methods.liquid import Liquid
from tankcal.model.keys.tank import Tank
from tankcal.model.messages import Message, joined
from tankcal.model.standard import DoseRules
from tankcal.model.tolerances import Range
from tankcal.pipeline.methods.doses.contents import Contents, Dosing
from tankcal.pipeline.methods.doses.curve import Curve
from tankcal.pipeline.methods.fittings import height_checks
from tankcal.pipeline.volume.budget import combine

_ODD_STEP = 0.25  # share by which a step's section may stand out from both its neighbours unremarked
_WRONG_STEP = 1.3  # the factor at which it fails the survey, before the levels' own errors are allowed for
_MOST_REMARKED = 5  # odd steps; more would bury the other warnings
_LONG_RUN = 20  # steps
# Two levels, each good to `uncertainty.level_mm`, at the worst of many points.
_LEVEL_ALLOWANCE = 3.0


def table_run_checks(
    rules: DoseRules, dosing: Dosing, curve: Curve, table: Capacity, full_m3: float
) -> Iterator[Check]:
    """For the run that makes the table."""
    keys, stated = curve.contents.keys, dosing.uncertainty
    steps = np.diff(curve.level_mm, prepend=min(curve.level_mm[0], 0))
    place = joined([curve.contents.run.name, curve.place(int(steps.argmax()))])
    yield rules.level_step_mm.at_most(
        "level-step", steps.max(), "mm", place, Message("methods.doses-large")
    ).settled_by(f"{curve.contents.entry}.file")
    instruments = [
        ("dose-accuracy", rules.dose_percent[keys.source], dosing.dose_percent, "%", "dose_percent"),
        ("level-accuracy", rules.level_mm, stated.level_mm, "mm", "level_mm"),
        ("thermometer-accuracy", rules.thermometer_c, stated.liquid_temperature_c, "°C", "liquid_temperature_c"),
    ]
    for name, tolerance, value, unit, key in instruments:
        if tolerance:
            yield tolerance.at_most(name, value, unit, f"uncertainty.{key}", Message("standards.better-instrument"))
    if (ends := rules.dosed_ends_percent) and keys.dynamic_mm:
        start, end = 100 * table.volume_at(keys.dynamic_mm) / full_m3
        key, advice = "doses[1].dynamic_mm", Message("standards.ends-by-doses")
        yield ends.at_least("dynamic-start", start, "%", key, advice)
        yield replace(ends, limit=100 - ends.limit).at_most("dynamic-end", end, "%", key, advice)


def run_checks(rules: DoseRules, liquid: Liquid, tank: Tank, contents: Contents) -> Iterator[Check]:
    """For every run."""
    keys, run, entry = contents.keys, contents.run, contents.entry
    yield from (check.settled_by(f"{entry}.file") for check in _temperature_checks(rules, liquid, run))
    if keys.tape_level_mm:
        yield rules.tape_level_mm.spread("tape-level", keys.tape_level_mm, f"{entry}.tape_level_mm")
        if rules.least_dips:
            yield rules.least_dips.count(keys.tape_level_mm, f"{entry}.tape_level_mm")
    if after := keys.reference_height_after_mm:
        key, advice = f"{entry}.reference_height_after_mm", Message("methods.tank-moved")
        yield from height_checks(rules.reference_height, "reference-height-after", tank, after, key, advice)
    timed = np.flatnonzero(np.isfinite(run.time_s) & np.isfinite(run.level_mm))
    if rules.speed_mm_s and len(timed) > 1:
        speed = np.abs(np.diff(run.level_mm[timed])) / np.diff(run.time_s[timed])
        row = joined([run.name, run.places[timed[speed.argmax() + 1]]])
        yield rules.speed_mm_s.at_most(
            "filling-speed", speed.max(), "mm/s", row, Message("methods.too-fast")
        ).settled_by(f"{entry}.file")
    if keys.flow_range_l_min:
        if not (flows := run.flow_l_min[run.flow_l_min > 0].tolist()):
            raise refusal("methods.no-flow", place=f"{entry}.flow_range_l_min", name=run.name)
        allowed = Range(*keys.flow_range_l_min, "l/min", rules.meter_flow)
        yield allowed.within("meter-flow", flows, run.name).settled_by(f"{entry}.flow_range_l_min")


def _temperature_checks(rules: DoseRules, liquid: Liquid, run: Run) -> Iterator[Check]:
    columns = [each[np.isfinite(each)] for each in (run.dose_temperature_c, run.tank_temperature_c)]
    if not (columns := [each for each in columns if len(each)]):
        return
    allowed = rules.cold_liquid_c if liquid.kind == "product" or liquid.mobile_rig else rules.liquid_c
    yield allowed.within("liquid-temperature", np.concatenate(columns).tolist(), run.name)
    if rules.temperature_change_c:
        change, advice = max(np.abs(each - each[0]).max() for each in columns), Message("methods.let-it-settle")
        yield rules.temperature_change_c.at_most("temperature-change", change, "°C", run.name, advice)


def compare_runs(rules: DoseRules, dosing: Dosing, table: Capacity, later: Curve) -> tuple[Check, LaterRun]:
    """A later run against the table, at its worst point, and the whole comparison for the record."""
    name, from_empty = later.contents.run.name, later.contents.from_empty
    shared = (later.level_mm >= 0) & (later.level_mm <= table.top_mm + 1)
    if shared.sum() < 2 - from_empty:
        raise refusal("methods.runs-apart", name)
    level, volume = later.level_mm[shared], later.volume_m3[shared]
    above = np.minimum(level + 1, table.top_mm)
    area = (table.volume_at(above) - table.volume_at(above - 2)) / 2
    expected = table.volume_at(level) + area * np.maximum(level - table.top_mm, 0)
    budget = combine(table, level).contributions_m3
    between = np.hypot(budget["interpolation"], budget.get("first_dose", 0.0))
    slack = _LEVEL_ALLOWANCE * (dosing.uncertainty.level_mm * area + between)
    if not from_empty:  # then only the change from its lowest level can be compared
        volume, expected, slack = volume - volume[0], expected - expected[0], np.hypot(slack, slack[0])
    difference, allowed = volume - expected, dosing.liquid.repeat_limit_percent / 100 * expected + slack
    worst = int((np.abs(difference) / np.maximum(allowed, 1e-12)).argmax())
    place, advice = Message("methods.run-at", file=name, level_mm=level[worst]), Message("methods.runs-disagree")
    check = at_most(
        "second-run", difference[worst], allowed[worst], "m³", source=rules.second_run, place=place, advice=advice
    )
    check = check.settled_by(f"{later.contents.entry}.file")
    return check, LaterRun(file=name, level_mm=level.tolist(), difference_m3=difference.tolist())


def odd_steps(curve: Curve, level_error_mm: float) -> Findings:
    """A dose that was not logged, or logged twice, shows as one step unlike those on both sides of it.

    A fitting may explain a step that is a little out of line; none explains one that is far out.
    """
    steps, name, key = np.diff(curve.level_mm), curve.contents.run.name, f"{curve.contents.entry}.file"
    area = np.diff(curve.volume_m3) / steps
    if len(area) < 3:
        return Findings()
    # The last step of a long run is held to the one before it, but only from above: a neck may take next to nothing.
    after = np.append(area[2:], 0.0 if len(area) >= _LONG_RUN else area[-1])
    usual = np.clip(area[1:], np.minimum(area[:-1], after), np.maximum(area[:-1], after))
    ratio = np.maximum(area[1:], 1e-12) / np.maximum(usual, 1e-12)
    shortest = np.minimum.reduce([steps[:-1], steps[1:], np.append(steps[2:], np.inf)])
    noise = _LEVEL_ALLOWANCE * level_error_mm / shortest
    notices = tuple(
        notice(
            "methods.dose-out-of-line",
            file=name,
            place=curve.place(step + 2),
            from_mm=curve.level_mm[step + 1],
            to_mm=curve.level_mm[step + 2],
            percent=100 * ratio[step],
        ).in_doubt(key, steps[step + 1] * (ratio[step] - 1), "level", above_mm=curve.level_mm[step + 1])
        for step in np.flatnonzero(np.abs(ratio - 1) > np.maximum(_ODD_STEP, noise))[:_MOST_REMARKED]
    )
    factor, limit = np.maximum(ratio, 1 / ratio), _WRONG_STEP * (1 + noise) ** 2
    worst = int((factor / limit).argmax())
    place, advice = joined([name, curve.place(worst + 2)]), Message("methods.step-odd")
    check = at_most("dose-in-line", factor[worst], limit[worst], "times", place=place, advice=advice)
    return Findings((check.settled_by(key),), notices)
