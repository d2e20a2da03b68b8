"""The budget of one volume, or of one transfer, as a record and as a sheet to read."""

import math
from collections.abc import Iterator

import numpy as np

from tankcal.documents.document import Block, Items, Table, Title
from tankcal.documents.language import IN_ENGLISH, Language
from tankcal.model.capacity import COVERAGE_FACTOR, Capacity, stated
from tankcal.model.errors import refusal
from tankcal.model.records import Record
from tankcal.model.result import Result
from tankcal.pipeline.volume.budget import combine, reading_error, smallest_transfer

_COLUMN_LETTERS = (24, 24, 16, 10, 14)


class BudgetLine(Record):
    name: str
    standard_uncertainty: float
    unit: str
    distribution: str
    evaluation: str
    contribution_m3: float


class LevelChange(Record):
    change_mm: int | float
    volume_m3: float


class SmallestTransfer(Record):
    from_mm: int | float
    limit_percent: float
    rising: LevelChange | None
    falling: LevelChange | None


class VolumeBudget(Record):
    tank_id: str
    level_mm: int | float
    from_mm: float | None
    volume_m3: float
    inputs: list[BudgetLine]  # the largest first
    combined_m3: float
    degrees_of_freedom: float | None
    expanded_m3: float
    expanded_percent: float | None
    smallest_transfer: SmallestTransfer | None = None


def volume_budget(
    result: Result,
    level_mm: float | None = None,
    from_mm: float | None = None,
    limit_percent: float | None = None,
    reading_mm: float = 0.0,
) -> VolumeBudget:
    """The smallest transfers start at `from_mm`, or without it at `level_mm`."""
    capacity = result.capacity
    level_mm = capacity.top_mm if level_mm is None else level_mm
    for flag, level in (("--level-mm", level_mm), ("--from-mm", from_mm)):
        if level is not None and not 0 <= level <= capacity.top_mm:
            raise refusal("documents.budget-level", place=flag, level=level, top_mm=capacity.top_mm)
    if not 0 <= reading_mm <= capacity.top_mm:
        raise refusal("documents.budget-reading", place="--reading-mm", reading_mm=reading_mm)
    budget = combine(capacity, level_mm, from_mm=from_mm)
    dips = math.hypot(*reading_error(capacity, [each for each in (level_mm, from_mm) if each is not None], reading_mm))
    volume = abs(float(capacity.volume_at(level_mm) - (0 if from_mm is None else capacity.volume_at(from_mm))))
    expanded = math.hypot(budget.expanded_m3[0], dips)
    freedom = float(budget.degrees_of_freedom[0] * (expanded / max(budget.expanded_m3[0], 1e-30)) ** 4)
    read = [stated("dips", "mm", reading_mm, np.zeros(1))] if reading_mm else []
    parts = {name: float(each[0]) for name, each in budget.contributions_m3.items()} | {"dips": dips / COVERAGE_FACTOR}
    inputs = sorted([*capacity.influences, *read], key=lambda each: -parts[each.name])
    found = VolumeBudget(
        tank_id=result.tank_id,
        level_mm=level_mm,
        from_mm=from_mm,
        volume_m3=volume,
        inputs=[BudgetLine(**vars(each), contribution_m3=parts[each.name]) for each in inputs],
        combined_m3=expanded / COVERAGE_FACTOR,
        degrees_of_freedom=freedom if math.isfinite(freedom) else None,
        expanded_m3=expanded,
        expanded_percent=100 * expanded / volume if volume else None,
    )
    if limit_percent is None:
        return found
    start = level_mm if from_mm is None else from_mm
    return found.but(smallest_transfer=_smallest(capacity, start, limit_percent, reading_mm))


def budget_sheet(budget: VolumeBudget, say: Language = IN_ENGLISH) -> list[Block]:
    title = "terminal.budget.at" if budget.from_mm is None else "terminal.budget.between"
    head = [say("terminal.budget.input"), say("terminal.budget.standard"), say("terminal.budget.type")]
    rows = [_row(line, budget.combined_m3, say) for line in budget.inputs]
    return [
        Title(say(title, tank=budget.tank_id, volume=budget.volume_m3, start=budget.from_mm, level=budget.level_mm)),
        Table([*head, say.unit("m³"), say("terminal.budget.share")], rows, "lllr", letters=_COLUMN_LETTERS),
        Items(list(_conclusion(budget, say))),
    ]


def _row(line: BudgetLine, combined_m3: float, say: Language) -> list[str]:
    law = say.keyword("word", line.distribution if say.is_english or line.distribution == "normal" else "bounded")
    return [
        say.keyword("input", line.name),
        say("terminal.budget.surveyed")
        if line.unit == "1"
        else say.amount(line.standard_uncertainty, ".3g", line.unit),
        f"{line.evaluation}, {law}",
        say.formatted(line.contribution_m3, ".4f"),
        say.amount(100 * (line.contribution_m3 / max(combined_m3, 1e-150)) ** 2, ".1f", "%"),
    ]


def _conclusion(budget: VolumeBudget, say: Language) -> Iterator[str]:
    percent = "" if budget.expanded_percent is None else f" = {say.amount(budget.expanded_percent, '.3f', '%')}"
    yield say("terminal.budget.combined", combined=budget.combined_m3, expanded=budget.expanded_m3, percent=percent)
    if smallest := budget.smallest_transfer:
        yield say("terminal.budget.smallest", start=smallest.from_mm, limit=smallest.limit_percent)
        for way, found in (("terminal.budget.rising", smallest.rising), ("terminal.budget.falling", smallest.falling)):
            change = say("terminal.budget.change", **dict(found)) if found else say("terminal.none")
            yield f"  {say(way):<8} {change}"


def _smallest(capacity: Capacity, from_mm: float, limit_percent: float, reading_mm: float) -> SmallestTransfer:
    if not 0 < limit_percent < 100:
        raise refusal("documents.budget-limit", place="--limit-percent", limit_percent=limit_percent)

    def least(sign: int) -> LevelChange | None:
        change = smallest_transfer(capacity, from_mm, limit_percent, falling=sign < 0, reading_mm=reading_mm)
        if change is None:
            return None
        volume = capacity.volume_at(from_mm + sign * change) - capacity.volume_at(from_mm)
        return LevelChange(change_mm=change, volume_m3=abs(float(volume)))

    return SmallestTransfer(from_mm=from_mm, limit_percent=limit_percent, rising=least(1), falling=least(-1))
