"""From a capacity to its table, budget, characteristic volumes and verdict."""

import math
from collections.abc import Sequence

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity
from tankcal.model.errors import refusal
from tankcal.model.findings import Check, at_most, notice
from tankcal.model.graduation import Graduation
from tankcal.model.messages import Message, named
from tankcal.model.result import LEVEL_VOLUMES, Budget, Result, Table
from tankcal.model.standard import Limit
from tankcal.model.survey import Survey


def table_levels(capacity: Capacity, step_mm: int) -> Floats:
    """From level 0 by whole steps, and the top level."""
    if step_mm < 1 or step_mm != int(step_mm):
        raise refusal("volume.step", place="step_mm", step_mm=step_mm)
    return np.append(np.arange(0.0, capacity.top_mm, step_mm), capacity.top_mm)


def tabulate(capacity: Capacity, budget: Budget, unfit_mm: Sequence[float] | None = None) -> Table:
    """Formulas 12.52 and 12.53, but with each coefficient on the row below its step, where a dip is looked up."""
    volumes = capacity.volume_at(budget.level_mm)
    coefficients = np.diff(volumes) / np.diff(budget.level_mm)
    levels = budget.level_mm
    # A row stands for the dips from its level up to the next row's.
    unfit = (np.append(levels[1:], np.inf) > unfit_mm[0]) & (levels <= unfit_mm[1]) if unfit_mm else None
    return Table(levels, volumes, np.append(coefficients, coefficients[-1]), budget.expanded_m3, unfit)


def tabulated(survey: Survey, graduation: Graduation, budget: Budget, limit: Limit) -> Result:
    capacity = graduation.capacity
    table = tabulate(capacity, budget, graduation.geometry.unfit_mm)
    _refuse_unsound(table)
    levels = {**graduation.levels_mm, "lowest_level": float(capacity.lowest_mm), "max_level": float(capacity.top_mm)}
    if levels.get("dead_level", 0) >= capacity.top_mm:
        place = "dead_space" if survey.dead_space else "outlet" if survey.outlet else "tank.dead_level_mm"
        raise refusal("volume.dead-level-high", place=place, level_mm=levels["dead_level"], top_mm=capacity.top_mm)
    notices = [*graduation.notices, *capacity.notices]
    if levels.get("reference_height", np.inf) < capacity.top_mm:
        notices.append(
            notice("volume.reference-height-low", height_mm=levels["reference_height"], top_mm=capacity.top_mm)
        )
    return Result(
        survey.tank.id or survey.path.resolve().parent.name,
        graduation.method,
        table,
        budget,
        capacity,
        graduation.geometry.as_json(),
        levels,
        {name: float(capacity.volume_at(levels[level])) for level, name in LEVEL_VOLUMES.items() if level in levels},
        (_verdict(limit, table, budget), *graduation.checks),
        tuple({each.message: each for each in notices}.values()),
        survey.model_dump(mode="json"),
        graduation.analyses.as_json(),
        graduation.maps,
        stages=graduation.stages,
        inner_face=graduation.inner_face,
    )


def _verdict(limit: Limit, table: Table, budget: Budget) -> Check:
    """Only the total capacity is judged (12.9.5)."""
    largest = max(budget.contributions_m3, key=lambda name: budget.contributions_m3[name][-1], default="none")
    return at_most(
        "uncertainty",
        100 * table.uncertainty_m3[-1] / table.volume_m3[-1],
        limit.percent,
        "%",
        source=limit.source,
        advice=Message("volume.largest-part", input=named("input", largest)),
    )


def _refuse_unsound(table: Table) -> None:
    """The last guard: whatever led here, such a table is not written."""
    sound = np.isfinite(table.volume_m3 + table.uncertainty_m3) & (table.coefficient_m3_per_mm > -1e-9)
    if not sound.all() or table.volume_m3[-1] <= 0:
        raise refusal("volume.not-rising", level_mm=table.level_mm[np.argmin(sound)])


def top_level(stated_mm: float | None, top_mm: int, what: str) -> int:
    """`tank.max_level_mm` if it is given and possible, else the top."""
    if stated_mm is None:
        return top_mm
    if stated_mm > top_mm:
        raise refusal("volume.max-level-high", place="tank.max_level_mm", stated_mm=stated_mm, what=what, top_mm=top_mm)
    if stated_mm < top_mm / 100:
        raise refusal("volume.max-level-low", place="tank.max_level_mm", stated_mm=stated_mm, what=what, top_mm=top_mm)
    return math.ceil(stated_mm)
