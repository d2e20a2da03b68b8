"""Decides what becomes of each warning that may hide an error: it stays one, widens the uncertainty, or is open."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity
from tankcal.model.discrepancy import Effect
from tankcal.model.findings import Doubt, Notice
from tankcal.model.graduation import Graduation
from tankcal.model.messages import Message, joined
from tankcal.model.survey import Survey
from tankcal.pipeline.discrepancies.weighing import NEGLIGIBLE, widened, yardstick_of


def with_doubts_weighed(graduation: Graduation, survey: Survey) -> Graduation:
    """Doubts of one code are one error, such as a map's scale in every file, so the largest of them counts."""
    capacity, notices = graduation.capacity, (*graduation.notices, *graduation.capacity.notices)
    doubts = [each for each in notices if isinstance(each, Doubt) and not _is_settled(each, survey)]
    effects = {
        code: _largest(capacity, [each for each in doubts if each.code == code])
        for code in dict.fromkeys(each.code for each in doubts)
    }
    keyless = {each.code for each in doubts if not each.key}
    covered = _covered(capacity, effects, keyless, survey.settings.finding_limit) if doubts else {}

    def decided(warning: Notice) -> Notice:
        if not isinstance(warning, Doubt):
            return warning
        plain = Notice(warning.code, warning.message, warning.values)
        if warning.code in covered or warning not in doubts:
            return plain
        effect, way = effects[warning.code], "status.state-it" if warning.until_stated else "status.mend-or-check"
        message = joined([warning.message, Message(way, key=warning.key, warning=warning.code)], " ")
        return replace(plain, message=message).settled_by(warning.key, abs(effect.largest_m3) if effect else None)

    capacity = widened(replace(capacity, notices=()), [each for each in covered.values() if each])
    return replace(
        graduation,
        capacity=replace(capacity, notices=tuple(map(decided, graduation.capacity.notices))),
        notices=tuple(map(decided, graduation.notices)),
    )


def _is_settled(doubt: Doubt, survey: Survey) -> bool:
    if doubt.until_stated:
        return survey.states(doubt.key)
    return bool(doubt.key) and doubt.code in survey.confirmed.checked


def _covered(
    capacity: Capacity, effects: dict[str, Effect | None], keyless: set[str], limit: float
) -> dict[str, Effect | None]:
    """Those that need no word from the engineer, each with what it widens the uncertainty by, if anything."""
    level_mm, yardstick = yardstick_of(capacity)
    ratios = {code: np.abs(effect.at(level_mm)) / yardstick for code, effect in effects.items() if effect}
    covered, total = {}, np.zeros_like(level_mm)
    for code in sorted(ratios, key=lambda code: ratios[code].max()):
        if code in keyless or (total + ratios[code]).max() <= limit:
            total += ratios[code] * (code not in keyless)
            covered[code] = effects[code] if ratios[code].max() >= NEGLIGIBLE else None
    return covered


def _largest(capacity: Capacity, doubts: Sequence[Doubt]) -> Effect | None:
    if any(each.size is None for each in doubts):
        return None
    return Effect(capacity.edges_mm, np.max([_effect_m3(capacity, each) for each in doubts], axis=0))


def _effect_m3(capacity: Capacity, doubt: Doubt) -> Floats:
    """At each edge of the layers."""
    counted = capacity.middles_mm > (-np.inf if doubt.above_mm is None else doubt.above_mm)
    if doubt.of == "level":
        per_unit = capacity.layers * counted
    else:
        rows = [each.sensitivity for each in capacity.influences if each.name == doubt.of]
        layers = np.vstack([capacity.layers * (doubt.of == "volume"), *rows])
        per_unit = np.abs(np.cumsum(layers * counted, axis=1)).sum(axis=0)
    return abs(doubt.size or 0.0) * np.append(0.0, per_unit)
