"""The standards' checks on a run of doses, and ours on its plausibility."""

from collections.abc import Iterator

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity
from tankcal.model.doses import Run
from tankcal.model.errors import InputError
from tankcal.model.findings import Check, Notice, at_least, at_most, notice
from tankcal.model.keys.methods.liquid import Doses, Liquid
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.methods.contents import Contents
from tankcal.pipeline.methods.curve import Points
from tankcal.pipeline.methods.rules import (
    GOST,
    NML,
    agreement,
    cite,
    dose_percent,
    reference_height_change,
    twice,
    within,
)
from tankcal.pipeline.volume.budget import combine

_FASTEST_MM_S = 0.3
_ODD_STEP = 0.25  # share by which a step's section may stand out from both its neighbours unremarked
_WRONG_STEP = 1.3  # the factor at which it fails the survey, before the levels' own errors are allowed for
_LONG_RUN = 20  # steps
# Two levels, each good to `uncertainty.level_mm`, at the worst of many points.
_LEVEL_ALLOWANCE = 3.0


def table_run_checks(
    survey: Survey, rule: str, keys: Doses, run: Run, points: Points, full_m3: float, table: Capacity
) -> Iterator[Check]:
    """For the run that makes the table."""
    steps = np.diff(points.level_mm, prepend=min(points.level_mm[0], 0))
    limit, clause = (30, "5.3.5.4") if rule == GOST else (50, "22.1")
    advice = Message("Doses are too large for the table between them: repeat the run with smaller ones.")
    place = f"{run.name}, {run.places[points.rows[points.groups == steps.argmax()][0]]}"
    yield at_most("level-step", steps.max(), limit, "mm", source=cite(rule, clause), place=place, advice=advice)
    advice = Message("The standard asks for a better instrument.")
    stated, source = survey.uncertainty, cite(rule, "table 2")
    dose_limit = 0.1 if rule == NML and keys.source == "measures" else 0.15
    yield at_most(
        "dose-accuracy",
        dose_percent(survey),
        dose_limit,
        "%",
        source=source,
        place="uncertainty.dose_percent",
        advice=advice,
    )
    yield at_most(
        "level-accuracy",
        stated.level_mm,
        1 if rule == GOST else 2,
        "mm",
        source=source,
        place="uncertainty.level_mm",
        advice=advice,
    )
    if rule == GOST:
        place = "uncertainty.liquid_temperature_c"
        yield at_most(
            "thermometer-accuracy", stated.liquid_temperature_c, 0.2, "°C", source=source, place=place, advice=advice
        )
    if rule == GOST and keys.dynamic_mm:
        start, end = 100 * table.volume_at(keys.dynamic_mm) / full_m3
        advice, source = "The first and last twentieths must be filled dose by dose.", cite(GOST, "9.2.4")
        yield at_least("dynamic-start", start, 5, "%", source=source, place="doses[1].dynamic_mm", advice=advice)
        yield at_most("dynamic-end", end, 95, "%", source=source, place="doses[1].dynamic_mm", advice=advice)


def run_checks(survey: Survey, rule: str, keys: Doses, run: Run, place: str) -> Iterator[Check]:
    """For every run."""
    yield from _temperature_checks(survey.liquid or Liquid(), rule, run)
    if keys.tape_level_mm:
        source = cite(GOST, "9.2.3.10")
        yield agreement("tape-level", keys.tape_level_mm, 2, source, f"{place}.tape_level_mm")
        if rule == GOST:
            yield twice(keys.tape_level_mm, source, f"{place}.tape_level_mm")
    if keys.reference_height_after_mm:
        advice = Message("The tank moved or sagged under the liquid: secure it, and repeat the run.")
        key = f"{place}.reference_height_after_mm"
        yield from reference_height_change(
            survey, "reference-height-after", keys.reference_height_after_mm, "9.2.3.11", key, advice
        )
    timed = np.isfinite(run.time_s) & np.isfinite(run.level_mm)
    if rule == GOST and timed.sum() > 1:
        speed = np.abs(np.diff(run.level_mm[timed])) / np.diff(run.time_s[timed])
        row = f"{run.name}, {run.places[np.flatnonzero(timed)[speed.argmax() + 1]]}"
        source, advice = cite(GOST, "5.3.5.8"), "The level moved too fast to be read well: repeat the run more slowly."
        yield at_most("filling-speed", speed.max(), _FASTEST_MM_S, "mm/s", source=source, place=row, advice=advice)
    if keys.flow_range_l_min:
        flows = run.flow_l_min[run.flow_l_min > 0]
        if not len(flows):
            raise InputError(
                Message("{name} has no flow to check", name=run.name),
                Message("add the column flow_l_min"),
                place=f"{place}.flow_range_l_min",
            )
        yield within("meter-flow", flows.tolist(), *keys.flow_range_l_min, "l/min", cite(GOST, "5.3.5.5"), run.name)


def _temperature_checks(liquid: Liquid, rule: str, run: Run) -> Iterator[Check]:
    columns = [each[np.isfinite(each)] for each in (run.dose_temperature_c, run.tank_temperature_c)]
    columns = [each for each in columns if len(each)]
    if not columns:
        return
    source = cite(rule, "5.3.5.1" if rule == GOST else "15")
    coldest = 2 if rule == GOST and (liquid.kind == "product" or liquid.mobile_rig) else 5
    yield within("liquid-temperature", np.concatenate(columns).tolist(), coldest, 35, "°C", source, run.name)
    if rule == NML:  # GOST 8.346 asks only that a larger change be corrected for (5.3.5.3), and every change is
        change = max(np.abs(each - each[0]).max() for each in columns)
        advice = Message("Let the water and the tank settle to one temperature, and repeat the run.")
        yield at_most("temperature-change", change, 2, "°C", source=source, place=run.name, advice=advice)


def compare_runs(
    survey: Survey, table: Capacity, contents: Contents, points: Points, name: str
) -> tuple[Check, dict[str, object]]:
    """A later run against the table (NML 3-14, 22.3), at its worst point, and the whole comparison for the record."""
    level, volume = points.level_mm, points.of(contents.volume_m3)
    shared = (level >= 0) & (level <= table.top_mm + 1)
    if shared.sum() < 2 - contents.from_empty:
        raise InputError(
            Message("this run has no levels in common with the first"), Message("check it, and its units"), name
        )
    level, volume = level[shared], volume[shared]
    above = np.minimum(level + 1, table.top_mm)
    area = (table.volume_at(above) - table.volume_at(above - 2)) / 2
    expected = table.volume_at(level) + area * np.maximum(level - table.top_mm, 0)
    budget = combine(table, level).contributions_m3
    between = np.hypot(budget["interpolation"], budget.get("first_dose", 0.0))
    slack = _LEVEL_ALLOWANCE * (survey.uncertainty.level_mm * area + between)
    if not contents.from_empty:  # then only the change from its lowest level can be compared
        volume, expected, slack = volume - volume[0], expected - expected[0], np.hypot(slack, slack[0])
    difference = volume - expected
    allowed = (survey.liquid or Liquid()).repeat_limit_percent / 100 * expected + slack
    worst = int((np.abs(difference) / np.maximum(allowed, 1e-12)).argmax())
    check = at_most(
        "second-run",
        difference[worst],
        allowed[worst],
        "m³",
        source=cite(NML, "22.3"),
        place=f"{name}, at {level[worst]:g} mm",
        advice=Message("The runs disagree: look for a dose that was not logged, a leak, or air in the meter."),
    )
    return check, {"file": name, "level_mm": level.tolist(), "difference_m3": difference.tolist()}


def odd_steps(survey: Survey, run: Run, points: Points, volume_m3: Floats) -> tuple[list[Check], list[Notice]]:
    """A dose that was not logged, or logged twice, shows as one step unlike those on both sides of it.

    A fitting may explain a step that is a little out of line; none explains one that is far out.
    """
    steps = np.diff(points.level_mm)
    area = np.diff(volume_m3) / steps
    if len(area) < 3:
        return [], []
    # The last step of a long run is held to the one before it, but only from above: a neck may take next to nothing.
    after = np.append(area[2:], 0.0 if len(area) >= _LONG_RUN else area[-1])
    usual = np.clip(area[1:], np.minimum(area[:-1], after), np.maximum(area[:-1], after))
    ratio = np.maximum(area[1:], 1e-12) / np.maximum(usual, 1e-12)
    shortest = np.minimum.reduce([steps[:-1], steps[1:], np.append(steps[2:], np.inf)])
    noise = _LEVEL_ALLOWANCE * survey.uncertainty.level_mm / shortest

    def place(step: int) -> str:
        return run.places[points.rows[points.groups == step + 2][0]]

    notices = [
        notice(
            "dose-out-of-line",
            "{file}, {place}: from {from_mm:g} to {to_mm:g} mm the tank takes {percent:.0f} % as much for each millimetre "
            "as beside it. Unless a fitting explains that, a dose or a level is wrong, and so is the table.",
            file=run.name,
            place=place(step),
            from_mm=float(points.level_mm[step + 1]),
            to_mm=float(points.level_mm[step + 2]),
            percent=float(100 * ratio[step]),
        )
        for step in np.flatnonzero(np.abs(ratio - 1) > np.maximum(_ODD_STEP, noise))[:5]
    ]
    factor, limit = np.maximum(ratio, 1 / ratio), _WRONG_STEP * (1 + noise) ** 2
    worst = int((factor / limit).argmax())
    advice = Message(
        "This step is unlike those beside it: look for a dose that was mistyped, left out or logged twice."
    )
    where = f"{run.name}, {place(worst)}"
    return [at_most("dose-in-line", factor[worst], limit[worst], "times", place=where, advice=advice)], notices


def join_check(survey: Survey, liquid: Capacity, geometry: Capacity, points: Points, join_mm: int) -> Check:
    """Both methods should find the same section where they meet; if not, the doses have not covered the bottom."""
    lower = points.level_mm[points.level_mm <= join_mm - 20]
    span = [float(lower[-1]) if len(lower) else 0.0, join_mm]
    ratio = float(np.diff(liquid.volume_at(span))[0] / max(np.diff(geometry.volume_at(span))[0], 1e-12))
    noise = 100 * 2 * survey.uncertainty.level_mm / (span[1] - span[0])
    return at_most(
        "join-section",
        100 * (ratio - 1),
        (survey.liquid or Liquid()).join_limit_percent + noise,
        "%",
        source="liquid.join_limit_percent",
        place=f"{span[0]:g} to {join_mm} mm",
        advice=Message(
            "The doses and the geometry find different sections here: go on with doses until the bottom is covered."
        ),
    )
