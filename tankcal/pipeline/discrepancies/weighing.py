"""Puts the size of each discrepancy into the verdict: a small one widens the uncertainty, a large one stops it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Floats, Point
from tankcal.model.capacity import COVERAGE_FACTOR, Capacity, Influence
from tankcal.model.discrepancy import Discrepancy, Effect
from tankcal.model.findings import Check, Notice
from tankcal.model.geometry import Finding
from tankcal.model.graduation import Graduation
from tankcal.model.keys.settings import Settings
from tankcal.model.messages import Message, joined
from tankcal.pipeline.volume.budget import combine

_STEP_MM = 5
# Towards the lowest point the uncertainty falls to nothing, and a puddle would outweigh it. So a discrepancy is held
# against no less than this share of the uncertainty at the top. The widening still covers it at every level.
_LEAST_SHARE_OF_TOP = 0.1
NEGLIGIBLE = 0.01  # of the uncertainty: not worth a line


def weighed(graduation: Graduation, settings: Settings, origin: Point, limit_percent: float) -> Graduation:
    """Small ones are added up, the smallest first, so that many of them cannot pass for one.

    Clutter that would widen a sound table past `limit_percent` is open instead, since one word settles it.
    """
    capacity = graduation.capacity
    level_mm, yardstick = yardstick_of(capacity)
    sized = [(np.abs(each.effect.at(level_mm)), each) for each in graduation.discrepancies if each.grade != "harmless"]
    limits = {"covered": math.inf, "clutter": settings.clutter_limit}
    spare_m3 = _spare_m3(float(yardstick[-1]), limit_percent / 100 * float(capacity.layers.sum()))
    sums: dict[float, Floats] = {}
    covered, findings = [], []
    for size_m3, each in sorted(sized, key=lambda pair: float(np.max(pair[0] / yardstick))):
        if (ratio := float(np.max(size_m3 / yardstick))) < NEGLIGIBLE:
            continue
        limit = limits.get(each.grade, settings.finding_limit)
        total = sums.get(limit, 0) + size_m3
        finding = _finding(each, origin, float(size_m3.max()), ratio)
        together = float(np.max(total / yardstick))
        is_too_wide = each.grade == "clutter" and together > settings.finding_limit and total[-1] > spare_m3
        if together <= limit and not is_too_wide:
            sums[limit] = total
            covered.append(each.effect)
        else:
            graduation, finding = _stopped(graduation, each, finding, together, limit)
        findings.append(finding)
    geometry = graduation.geometry.but(findings=findings[::-1])
    return replace(graduation, capacity=widened(capacity, covered), geometry=geometry, discrepancies=())


def _spare_m3(expanded_m3: float, allowed_m3: float) -> float:
    """The most that `widened` can cover within what is allowed; any amount, if that is exceeded already."""
    return math.sqrt(3 * (allowed_m3**2 - expanded_m3**2)) / COVERAGE_FACTOR if expanded_m3 < allowed_m3 else math.inf


def yardstick_of(capacity: Capacity) -> tuple[Floats, Floats]:
    """Levels, and the uncertainty that an effect is held against at each."""
    level_mm = np.append(np.arange(0.0, capacity.top_mm, _STEP_MM), capacity.top_mm)
    expanded = combine(capacity, level_mm).expanded_m3
    return level_mm, np.maximum(expanded, max(_LEAST_SHARE_OF_TOP * expanded[-1], 1e-9))


def _stopped(
    graduation: Graduation, found: Discrepancy, finding: Finding, ratio: float, limit: float
) -> tuple[Graduation, Finding]:
    advice = joined([finding.message, found.remedy], " ")
    if found.grade == "contradiction":
        source = "settings.finding_limit"
        check = Check(found.code, ratio, limit, "times", False, source, "", advice, True, found.key, finding.effect_m3)
        return graduation.plus([check]), finding.but(outcome="failed")
    values = {**found.description.values, "volume_m3": finding.effect_m3}
    warning = Notice(found.code, advice, values, found.key, finding.effect_m3)
    return graduation.plus(notices=[warning]), finding.but(outcome="open")


def _finding(found: Discrepancy, origin: Point, effect_m3: float, ratio: float) -> Finding:
    near = tuple(middle_of(found.places) + origin) if found.places.size else None
    message = joined(
        [found.description, *_whereabouts(found, near), Message("findings.size", volume_m3=effect_m3)], " "
    )
    return Finding(
        code=found.code, message=message, near=near, effect_m3=effect_m3, times_uncertainty=ratio, outcome="covered"
    )


def _whereabouts(found: Discrepancy, near: Point | None) -> Iterator[Message]:
    if near is not None:
        point = f"[{', '.join(f'{each:.3f}' for each in near)}]"  # as survey.toml takes it, in any language
        low_mm, high_mm = round(1000 * found.places[2].min()), round(1000 * found.places[2].max())
        yield Message("findings.place", point=point, low_mm=low_mm, high_mm=high_mm)


def middle_of(places: Floats) -> Floats:
    """The one that is nearest to their mean, and so lies on the thing itself, though that be a ring."""
    return places[:, np.linalg.norm(places - places.mean(axis=1, keepdims=True), axis=0).argmin()]


def widened(capacity: Capacity, effects: Sequence[Effect]) -> Capacity:
    """Their sum bounds the error, which may lie anywhere within it."""
    if not effects:
        return capacity
    if any(each.at(np.zeros(1))[0] for each in effects):
        capacity = capacity.down_to(-1)
    bound = np.sum([np.abs(each.at(capacity.edges_mm[1:])) for each in effects], axis=0)
    rows = np.diff(bound, prepend=0.0)
    return capacity.plus(influences=[Influence("unexplained", "1", 1 / math.sqrt(3), rows, "rectangular")])
