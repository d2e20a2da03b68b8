"""Holds a shape's own table against the same points measured as a cavity of any form.

The two share the instrument and its errors, so they test the finding of the steel and not the ranges.
"""

from dataclasses import replace

import numpy as np

from tankcal.model.capacity import Capacity
from tankcal.model.findings import at_most, notice
from tankcal.model.geometry import CrossCheck
from tankcal.model.graduation import Graduation
from tankcal.pipeline.volume.budget import combine

_KEY = "settings.cross_check"
_SHARE, _LAYER_MM = 0.0005, 0.5  # what a cavity of any form is held to: of the volume, and of the widest layer
_NOT_ROOM = ("deadwood", "floating_roof", "liquid_head", "wall_temperature")
_STEP_MM = 10


def cross_checked(own: Graduation, second: Capacity, from_mm: float | None) -> Graduation:
    """Both are counted from `from_mm`, if an earlier table holds up to there."""
    capacity, start = own.capacity, min(own.capacity.lowest_mm, second.lowest_mm) if from_mm is None else from_mm
    level_mm = np.append(np.arange(max(start, 0.0), capacity.top_mm, _STEP_MM), capacity.top_mm)
    room = np.sum([term for name, term in capacity.terms.items() if name not in _NOT_ROOM], axis=0)
    volume = capacity.summed_to(room, level_mm) - capacity.summed_to(room, start)
    difference = second.volume_at(level_mm) - second.volume_at(start) - volume
    # A declared sump or manhole is part of the cavity, if the rays went into it.
    added = capacity.summed_to(capacity.terms.get("deadwood", 0 * room).clip(0), level_mm)
    limit = _SHARE * volume + _LAYER_MM * room.max() + combine(second, level_mm).expanded_m3 + added
    worst = int(np.abs(difference / limit).argmax())
    found = CrossCheck(
        difference_m3=difference[-1],
        difference_percent=100 * difference[-1] / max(volume[-1], 1e-9),
        worst_level_mm=level_mm[worst],
        worst_difference_m3=difference[worst],
        limit_m3=limit[worst],
    )
    warning = notice("cavity.cross-check", volume_m3=found.worst_difference_m3, level_mm=found.worst_level_mm)
    size = abs(found.worst_difference_m3)
    check = at_most("cross-check", size, found.limit_m3, "m³", source=_KEY, binding=False)
    warnings = [] if check.passed else [warning.settled_by(_KEY, size)]
    return replace(own, geometry=own.geometry.but(cross_check=found)).plus([check], warnings)
