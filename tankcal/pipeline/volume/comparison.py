"""Compares two tables level by level."""

from collections.abc import Iterator, Mapping

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.model.comparison import Comparison, Criterion, Differences, Side
from tankcal.model.errors import refusal
from tankcal.model.gauging import TankTable
from tankcal.model.messages import Message, joined
from tankcal.model.result import Result
from tankcal.pipeline.volume.budget import combine

_ROUNDING = 1e-9  # of the full volume: what table.csv may lose, and the least that is ever allowed
_MOVED = 0.1  # a term is named if it moved by this share of the tolerance
_UNLIKE_HEIGHTS_MM = 1  # reference heights are stated to the millimetre


def compare(a: Side | None, b: Side | None, criterion: Criterion, name: str = "") -> Comparison:
    """A side is None where its batch has no such survey."""
    sides = {"A": a, "B": b}
    absent = Message("tables.compare-absent")
    faults = [_of(key, side.fault if side else absent) for key, side in sides.items() if not side or side.fault]
    if a and b and a.refused and b.refused:
        return Comparison(name, notes=tuple(faults))
    if not (a and a.table and b and b.table):
        return Comparison(name, faults=tuple(faults))
    levels = _common_levels(a.table, b.table)
    unlike = list(_unlike_ranges(a.table, b.table))
    if not levels.size:
        return Comparison(name, faults=(*faults, Message("tables.compare-no-levels"), *unlike))
    differences = _differences(a.table, b.table, levels, criterion)
    if differences.beyond:
        worst = np.argmax(np.abs(differences.difference_m3) / differences.allowed_m3)
        at_worst = {
            "level": levels[worst],
            "difference": differences.difference_m3[worst],
            "allowed": differences.allowed_m3[worst],
        }
        faults.append(Message("tables.compare-beyond", count=differences.beyond, total=levels.size, **at_worst))
    least = max(criterion.tolerance, _ROUNDING) * differences.full_m3
    if not criterion.within_uncertainty:
        unlike += _unlike_uncertainties(a.table, b.table, levels, least)
    notes = list(_notes(a.table, b.table, levels, criterion))
    if a.result and b.result:
        unlike += _unlike_verdicts(a.result, b.result)
        notes += _unlike_titles(a.result, b.result)
    return Comparison(
        name,
        differences,
        (*faults, *(unlike if criterion.strict else ())),
        (*(() if criterion.strict else unlike), *notes),
        *(_causes(a.result, b.result, levels, _MOVED * least) if a.result and b.result else ({}, {}, ())),
        {key: side.result.status for key, side in (("A", a), ("B", b)) if side.result},
    )


def _of(side: str, text: str) -> Message:
    return joined([side, text], ": ")


def _knows(table: TankTable, levels: Floats) -> Flags:
    """A result has the volume at any level, and a table only at its rows."""
    return np.isin(levels, table.level_mm) | (table.capacity is not None)


def _within_both(levels: Floats, a: TankTable, b: TankTable) -> Floats:
    return levels[(levels >= max(a.level_mm[0], b.level_mm[0])) & (levels <= min(a.level_mm[-1], b.level_mm[-1]))]


def _common_levels(a: TankTable, b: TankTable) -> Floats:
    """The rows of either that both know, and the rest of the coarser table's."""
    levels = _within_both(np.union1d(a.level_mm, b.level_mm), a, b)
    chosen = _knows(a, levels) & _knows(b, levels)
    if a.capacity is None and b.capacity is None:
        in_a, in_b = np.isin(levels, a.level_mm), np.isin(levels, b.level_mm)
        chosen |= in_a if in_a.sum() <= in_b.sum() else in_b
    return levels[chosen]


def _volumes(table: TankTable, levels: Floats) -> Floats:
    return table.capacity.volume_at(levels) if table.capacity else np.interp(levels, table.level_mm, table.volume_m3)


def _uncertainties(table: TankTable, levels: Floats) -> Floats | None:
    if table.capacity:
        return combine(table.capacity, levels).expanded_m3
    if table.uncertainty_m3 is None or not np.isfinite(table.uncertainty_m3).all():
        return None
    return np.interp(levels, table.level_mm, table.uncertainty_m3)


def _interpolation_error(table: TankTable, levels: Floats) -> Floats:
    """What a straight line between two rows misses if the table's bends at both of them lie between them."""
    steps = np.diff(table.level_mm)
    bends = np.abs(np.diff(np.diff(table.volume_m3) / steps))
    bends = np.pad(bends, 1, "edge") if bends.size else np.zeros(2)
    row = np.clip(np.searchsorted(table.level_mm, levels) - 1, 0, steps.size - 1)
    return np.where(_knows(table, levels), 0.0, (bends[row] + bends[row + 1]) * steps[row] / 4)


def _differences(a: TankTable, b: TankTable, levels: Floats, criterion: Criterion) -> Differences:
    full = float(max(a.volume_m3[-1], b.volume_m3[-1]))
    stated = [each for each in (_uncertainties(a, levels), _uncertainties(b, levels)) if each is not None]
    uncertainty = np.linalg.norm(stated, axis=0) if stated else None
    allowed = np.full_like(levels, max(criterion.tolerance, _ROUNDING) * full)
    if criterion.within_uncertainty:
        if uncertainty is None:
            raise refusal("tables.compare-no-uncertainty", place="--within-uncertainty")
        allowed = np.maximum(allowed, uncertainty)
    allowed += _interpolation_error(a, levels) + _interpolation_error(b, levels)
    return Differences(levels, _volumes(a, levels), _volumes(b, levels), allowed, uncertainty, full)


def _unlike_ranges(a: TankTable, b: TankTable) -> Iterator[Message]:
    for key, own, other in (("A", a.level_mm, b.level_mm), ("B", b.level_mm, a.level_mm)):
        for alone in (own[own < other[0]], own[own > other[-1]]):
            if alone.size > 1:
                yield Message("tables.compare-lone-levels", side=key, low=alone[0], high=alone[-1])
            elif alone.size:
                yield Message("tables.compare-lone-level", side=key, level=alone[0])


def _unlike_uncertainties(a: TankTable, b: TankTable, levels: Floats, least_m3: float) -> Iterator[Message]:
    levels = levels[_knows(a, levels) & _knows(b, levels)]
    in_a, in_b = _uncertainties(a, levels), _uncertainties(b, levels)
    if in_a is not None and in_b is not None and np.any(np.abs(in_b - in_a) > least_m3):
        row = np.argmax(np.abs(in_b - in_a))
        yield Message("tables.compare-uncertainties", level=levels[row], a=in_a[row], b=in_b[row])


def _unlike_verdicts(a: Result, b: Result) -> Iterator[Message]:
    if a.passed != b.passed:
        yield Message("tables.compare-b-failed") if a.passed else Message("tables.compare-a-failed")


def _unlike_titles(a: Result, b: Result) -> Iterator[Message]:
    if a.tank_id != b.tank_id:
        yield Message("tables.compare-tanks", a=a.tank_id, b=b.tank_id)
    if a.method != b.method:
        yield Message("tables.compare-methods", a=a.method, b=b.method)
    heights = [each.levels_mm.get("reference_height", np.nan) for each in (a, b)]
    if abs(heights[0] - heights[1]) >= _UNLIKE_HEIGHTS_MM:
        yield Message("tables.compare-heights", a=heights[0], b=heights[1])


def _notes(a: TankTable, b: TankTable, levels: Floats, criterion: Criterion) -> Iterator[Message]:
    for key, table in (("A", a), ("B", b)):
        yield from (_of(key, warning.message) for warning in table.notices)
        if between := np.count_nonzero(~_knows(table, levels)):
            yield Message("tables.compare-interpolated", side=key, count=between)
        if passed_over := np.count_nonzero(~np.isin(_within_both(table.level_mm, a, b), levels)):
            yield Message("tables.compare-passed-over", side=key, count=passed_over)
        if criterion.within_uncertainty and _uncertainties(table, levels[:1]) is None:
            yield Message("tables.compare-exact", side=key)


def _causes(
    a: Result, b: Result, levels: Floats, least_m3: float
) -> tuple[dict[str, Floats], dict[str, tuple[object, object]], tuple[str, ...]]:
    """The terms that moved, and the settings and input files that differ. Two methods divide a tank differently."""
    if a.method != b.method:
        return {}, {}, ()
    names = {**a.capacity.terms, **b.capacity.terms}
    changes = {name: _term(b, name, levels) - _term(a, name, levels) for name in names}
    sizes = {name: float(np.abs(change).max()) for name, change in changes.items()}
    terms = {name: changes[name] for name in sorted(sizes, key=lambda name: -sizes[name]) if sizes[name] > least_m3}
    settings = _unequal(dict(_flattened(a.settings)), dict(_flattened(b.settings)))
    return terms, settings, tuple(_unequal(a.inputs, b.inputs))


def _term(result: Result, name: str, levels: Floats) -> Floats:
    capacity = result.capacity
    return capacity.summed_to(capacity.terms[name], levels) if name in capacity.terms else np.zeros_like(levels)


def _unequal(a: Mapping[str, object], b: Mapping[str, object]) -> dict[str, tuple[object, object]]:
    return {key: (a.get(key), b.get(key)) for key in {**a, **b} if a.get(key) != b.get(key)}


def _flattened(value: object, key: str = "") -> Iterator[tuple[str, object]]:
    """By the keys that refusals use, such as `course[3].top_mm`."""
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and all(isinstance(item, Mapping) for item in value):
        for number, item in enumerate(value, 1):
            yield from _flattened(item, f"{key}[{number}]")
    else:
        yield key, value[0] if isinstance(value, list) and len(value) == 1 else value  # a single reading
