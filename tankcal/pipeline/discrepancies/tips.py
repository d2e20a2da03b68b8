"""Finds a flat, level end in a hollow bottom, under which the meridian would go on."""

import math
from typing import NamedTuple

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.discrepancy import Effect
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.fitting.robust import robust_least_squares
from tankcal.pipeline.surfaces.chart import Hollow

_LEAST_RETURNS = 4  # on the end, clear of its shore
_LEAST_DRY = 20  # returns, that the meridian is continued from
_LEVEL_M, _LEVEL_NOISES = 0.001, 2.0  # what lies within their sum of one level is on it
_DRY_M = 0.25  # the meridian is taken from a ring as wide as the end's radius, and at least so wide
_CLEAR_OF_SHELL = 0.93  # of the radius
_LEAST_ON = 0.7  # of the returns that are clear of the shore; a dry dish touches a level in few of them
_WITHIN_SHORE = 0.9  # of its radius: a datum further out may be on the dry steel
_FOLLOWED = 0.3  # of the room under it: a surface that leaves less has bridged it
_RINGS, _SPOKES, _SLICES = 16, 18, 8


class FlatTip(NamedTuple):
    places: Floats
    area_m2: float
    tolerance: float
    effect: Effect  # of the room between the measured surface and the continued meridian


def flat_tip(scene: Scene, hollow: Hollow) -> FlatTip | None:
    """None if the datum stands on it, since a bob sinks through a liquid."""
    sampled, screen = scene.sampled[hollow.part], scene.scan.screens[hollow.part]
    near = np.abs(sampled.depth) < screen.band
    x, y, z = scene.placed(hollow.part, sampled.u[near], sampled.v[near], sampled.depth[near])
    x, y = x - hollow.pole[0], y - hollow.pole[1]
    out, tolerance = np.hypot(x, y), _LEVEL_M + _LEVEL_NOISES * screen.noise
    level = float(np.quantile(z[np.argsort(out)[: 2 * _LEAST_RETURNS - 1]], 0.5, method="lower"))
    level = float(np.median(z[np.abs(z - level) < tolerance]))
    on = np.abs(z - level) < tolerance
    seen = float(np.quantile(out[on], 0.9))
    dry = np.flatnonzero((z > level + tolerance) & (out > seen) & (out < _CLEAR_OF_SHELL * hollow.radius))
    if dry.size < _LEAST_DRY:
        return None
    dry = dry[out[dry] <= max(seen + max(seen, _DRY_M), np.sort(out[dry])[_LEAST_DRY - 1])]
    design = np.column_stack([np.ones_like(x), out**hollow.power, x, y])[dry]
    lowest, rise = robust_least_squares(design, z[dry] - level, np.array([10, 10, 0.05, 0.05]))[:2]
    clear = lowest + rise * out**hollow.power < -2 * tolerance
    if rise <= 0 or np.sum(on & clear) < max(_LEAST_RETURNS, _LEAST_ON * clear.sum()):
        return None
    shore = float((-lowest / rise) ** (1 / hollow.power))
    if math.hypot(*hollow.pole) < _WITHIN_SHORE * shore and abs(level + hollow.plate_m) < tolerance:
        return None
    rings = np.repeat((np.arange(_RINGS) + 0.5) * shore / _RINGS, _SPOKES)
    turns = np.arange(rings.size) * math.tau / _SPOKES
    places = np.array(
        [hollow.pole[0] + rings * np.cos(turns), hollow.pole[1] + rings * np.sin(turns), level + 0 * rings]
    )
    area, deep = math.pi * shore**2 * rings / rings.sum(), -lowest - rise * rings**hollow.power
    missed = np.maximum(deep + np.nan_to_num(scene.depths(places).w), 0)
    if area @ missed < _FOLLOWED * (area @ deep):
        return None
    levels = level - deep + np.outer((np.arange(_SLICES) + 0.5) / _SLICES, missed)
    effect = Effect.of_parts(levels, np.tile(area * missed / _SLICES, _SLICES))
    return FlatTip(places, float(area.sum()), tolerance, effect)
