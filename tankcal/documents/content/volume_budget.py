"""The budget of one volume, or of one transfer, as plain values and as a sheet to read."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tankcal.model.capacity import COVERAGE_FACTOR, Capacity, stated
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.model.result import Result
from tankcal.model.text import printable
from tankcal.pipeline.volume.budget import combine, reading_error, smallest_transfer


def budget_facts(
    result: Result,
    level_mm: float | None = None,
    from_mm: float | None = None,
    limit_percent: float | None = None,
    reading_mm: float = 0.0,
) -> dict[str, Any]:
    """The smallest transfers start at `from_mm`, or without it at `level_mm`."""
    capacity = result.capacity
    level_mm = capacity.top_mm if level_mm is None else level_mm
    for flag, level in (("--level-mm", level_mm), ("--from-mm", from_mm)):
        _refuse_level(result, flag, level)
    if not 0 <= reading_mm <= capacity.top_mm:
        raise InputError(
            Message("a dip cannot be uncertain by {reading_mm:g} mm", reading_mm=reading_mm),
            Message("give 0 or more"),
            place="--reading-mm",
        )
    budget = combine(capacity, level_mm, from_mm=from_mm)
    dips = math.hypot(*reading_error(capacity, [each for each in (level_mm, from_mm) if each is not None], reading_mm))
    volume = abs(float(capacity.volume_at(level_mm) - (0 if from_mm is None else capacity.volume_at(from_mm))))
    expanded = math.hypot(budget.expanded_m3[0], dips)
    freedom = float(budget.degrees_of_freedom[0] * (expanded / max(budget.expanded_m3[0], 1e-30)) ** 4)
    read = [stated("dips", "mm", reading_mm, np.zeros(1))] if reading_mm else []
    parts = {name: float(each[0]) for name, each in budget.contributions_m3.items()} | {"dips": dips / COVERAGE_FACTOR}
    inputs = [
        {
            "name": each.name,
            "standard_uncertainty": each.standard_uncertainty,
            "unit": each.unit,
            "distribution": each.distribution,
            "evaluation": each.evaluation,
            "contribution_m3": parts[each.name],
        }
        for each in sorted([*capacity.influences, *read], key=lambda each: -parts[each.name])
    ]
    facts = {
        "tank_id": result.tank_id,
        "level_mm": level_mm,
        "from_mm": from_mm,
        "volume_m3": volume,
        "inputs": inputs,
        "combined_m3": expanded / COVERAGE_FACTOR,
        "degrees_of_freedom": freedom if math.isfinite(freedom) else None,
        "expanded_m3": expanded,
        "expanded_percent": 100 * expanded / volume if volume else None,
    }
    if limit_percent is None:
        return facts
    start = level_mm if from_mm is None else from_mm
    return facts | {"smallest_transfer": _smallest(capacity, start, limit_percent, reading_mm)}


def budget_lines(facts: Mapping[str, Any]) -> Iterator[str]:
    level, start = facts["level_mm"], facts["from_mm"]
    span = f"at {level:g} mm" if start is None else f"from {start:g} to {level:g} mm"
    yield f"{printable(facts['tank_id'])}: {facts['volume_m3']:,.4f} m³ {span}"
    yield ""
    yield f"  {'input':<24}{'standard uncertainty':<24}{'type':<16}{'m³':>10}{'of variance':>14}"
    for each in facts["inputs"]:
        size = "from the survey" if each["unit"] == "1" else f"{each['standard_uncertainty']:.3g} {each['unit']}"
        kind = f"{each['evaluation']}, {each['distribution']}"
        share = 100 * (each["contribution_m3"] / max(facts["combined_m3"], 1e-150)) ** 2
        yield f"  {each['name']:<24}{size:<24}{kind:<16}{each['contribution_m3']:>10.4f}{share:>12.1f} %"
    percent = "" if facts["expanded_percent"] is None else f" = {facts['expanded_percent']:.3f} %"
    yield ""
    yield f"  Combined {facts['combined_m3']:.4f} m³; expanded {facts['expanded_m3']:.4f} m³{percent} (k = 2)"
    if smallest := facts.get("smallest_transfer"):
        yield f"  Smallest transfer from {smallest['from_mm']:g} mm that meets {smallest['limit_percent']:g} %:"
        for way in ("rising", "falling"):
            found = smallest[way]
            yield f"    {way:<9}" + (f"{found['change_mm']:g} mm, {found['volume_m3']:,.3f} m³" if found else "none")


def _smallest(capacity: Capacity, from_mm: float, limit_percent: float, reading_mm: float) -> dict[str, Any]:
    if not 0 < limit_percent < 100:
        raise InputError(
            Message("the limit is {limit_percent:g} %", limit_percent=limit_percent),
            Message("give one above 0 and below 100"),
            place="--limit-percent",
        )
    found: dict[str, Any] = {"from_mm": from_mm, "limit_percent": limit_percent}
    for way, sign in (("rising", 1), ("falling", -1)):
        change = smallest_transfer(capacity, from_mm, limit_percent, falling=sign < 0, reading_mm=reading_mm)
        found[way] = change and {
            "change_mm": change,
            "volume_m3": abs(float(capacity.volume_at(from_mm + sign * change) - capacity.volume_at(from_mm))),
        }
    return found


def _refuse_level(result: Result, flag: str, level: float | None) -> None:
    if level is not None and not 0 <= level <= result.capacity.top_mm:
        cause = Message("{level:g} mm is outside the table", level=level)
        raise InputError(
            cause, Message("give a level from 0 to {top_mm} mm", top_mm=result.capacity.top_mm), place=flag
        )
