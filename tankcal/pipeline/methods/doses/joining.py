"""Doses below and geometry above (NML 3-14, 7)."""

import math
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity
from tankcal.model.errors import refusal
from tankcal.model.findings import Check, at_most, notice
from tankcal.model.geometry import Join
from tankcal.model.graduation import Graduation
from tankcal.model.messages import Message
from tankcal.model.standard import DoseRules
from tankcal.pipeline.methods.doses.contents import Dosing

_LEAST_SPAN_MM = 20  # over which a section is compared; a shorter one shows only the errors of its levels


def under_geometry(
    doses: Graduation, geometric: Graduation, read_mm: Floats, dosing: Dosing, rules: DoseRules
) -> Graduation:
    """The doses hold, deadwood and all, up to the join; each layer above it is the geometry's."""
    below, above, up_to = doses.capacity, geometric.capacity, dosing.liquid.up_to_mm
    if up_to and up_to > below.top_mm:
        raise refusal("methods.join-too-high", place="liquid.up_to_mm", top_mm=below.top_mm)
    level = min(below.top_mm, math.floor(up_to or above.top_mm), above.top_mm)
    join = Join(level_mm=level, doses_m3=float(below.volume_at(level)), geometry_m3=float(above.volume_at(level)))
    geometry = geometric.geometry.but(liquid=doses.geometry.liquid, join=join)
    if geometry.gauge_pipe is None:
        geometry = geometry.but(gauge_pipe=doses.geometry.gauge_pipe)
    if level == above.top_mm:
        alone = replace(doses, capacity=below.up_to(level), geometry=geometry, levels_mm=geometric.levels_mm)
        return alone.plus(notices=[notice("methods.geometry-unused", **join.as_json())])
    lowest = min(above.lowest_mm, below.lowest_mm)
    lower = _only_between(below.down_to(lowest), lowest, level, above.top_mm)
    upper = _only_between(above.down_to(lowest), level, above.top_mm, above.top_mm)
    capacity, method = upper.plus(lower.terms, lower.influences, lower.notices), f"liquid+{geometric.method}"
    both = replace(geometric, method=method, capacity=capacity, geometry=geometry, model=None, stages=doses.stages)
    return both.plus(
        [*doses.checks, _section_check(lower, above, read_mm, level, dosing)],
        [*doses.notices, *([] if rules.allows_joining else [notice("standards.methods-combined")])],
    )


def _only_between(capacity: Capacity, from_mm: int, to_mm: int, top_mm: int) -> Capacity:
    """Cut or extended to a new top, and with the layers outside two levels emptied."""
    floors = np.arange(capacity.lowest_mm, top_mm)
    kept, source = (from_mm <= floors) & (floors < to_mm), np.minimum(floors, to_mm - 1) - capacity.lowest_mm
    return replace(
        capacity,
        terms={name: term[source] * kept for name, term in capacity.terms.items()},
        influences=tuple(replace(each, sensitivity=each.sensitivity[:, source] * kept) for each in capacity.influences),
    )


def _section_check(doses: Capacity, geometric: Capacity, read_mm: Floats, join_mm: int, dosing: Dosing) -> Check:
    """Both methods should find the same section where they meet; if not, the doses have not covered the bottom."""
    lower = read_mm[read_mm <= join_mm - _LEAST_SPAN_MM]
    span = [float(lower[-1]) if len(lower) else 0.0, join_mm]
    ratio = float(np.diff(doses.volume_at(span))[0] / max(np.diff(geometric.volume_at(span))[0], 1e-12))
    noise = 100 * 2 * dosing.uncertainty.level_mm / (span[1] - span[0])
    return at_most(
        "join-section",
        100 * (ratio - 1),
        dosing.liquid.join_limit_percent + noise,
        "%",
        source="liquid.join_limit_percent",
        place=Message("methods.between-levels", low_mm=span[0], high_mm=join_mm),
        advice=Message("methods.bottom-uncovered"),
    ).settled_by("liquid.up_to_mm")
