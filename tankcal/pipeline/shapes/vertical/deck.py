"""Looks among the points for a roof or pontoon that rests on its legs, whether or not the survey declares one."""

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.pipeline.shapes.vertical.locating import TankLocation

_LOWEST_M = 0.5  # over the bottom
_UNDER_EAVES_M = 1.0  # the fixed roof's trusses lie above this
_THICK_M, _STEP_M = 0.3, 0.05  # the slab in which a deck's points lie, and the step by which it is sought
_ACROSS = 12  # patches across the diameter
# Heating coils and roof trusses span the tank too, but stop few of the rays; a scaffold stops many, but is narrow.
_SHARE_OF_POINTS = 0.12
_SHARE_OF_SECTION = 0.4


def deck_level_mm(location: TankLocation, sample: Floats) -> float | None:
    """The middle level of a sheet that spans the tank clear of its bottom and its top. `sample` is (3, n)."""
    radius = location.cylinder.radius
    _, deviation, x, y, over = location.unrolled(sample)
    within = (
        (deviation < -2 * location.tolerance) & (over > _LOWEST_M) & (sample[2] < location.full_top - _UNDER_EAVES_M)
    )
    if location.side != "inside" or within.sum() < _SHARE_OF_POINTS * within.size:
        return None
    x, y, z = x[within], y[within], sample[2, within]
    lows, ordered = np.arange(z.min() - _STEP_M, z.max(), _STEP_M), np.sort(z)
    low = lows[np.argmax(np.searchsorted(ordered, lows + _THICK_M) - np.searchsorted(ordered, lows))]
    on = (z >= low) & (z < low + _THICK_M)
    patches = np.histogram2d(x[on], y[on], _ACROSS, [(-radius, radius)] * 2)[0]
    spans = np.count_nonzero(patches > 1) >= _SHARE_OF_SECTION * np.pi / 4 * _ACROSS**2
    return 1000 * float(np.median(z[on])) if spans and on.sum() >= _SHARE_OF_POINTS * within.size else None
