"""The trends of barrels and heads."""

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.pipeline.surfaces.trend import SEAM_STEP_M, Trend, across_span, harmonics, seam_steps

_HARMONICS = 9  # enough for the flats that saddles press
_CHANGING = 5  # the harmonics that may change along the barrel
AROUND = slice(4, 4 + 2 * _HARMONICS)  # where the harmonics are among the trend's columns
_FREE_M = 0.05  # for forms that the data always settle
_OVALITY = 5e-3  # of the radius; higher harmonics are smaller
_SAG_M = 0.003  # between the saddles
_RINGS = 8  # of a head, each of which may depart from the standard shape
_RING_M = 0.002  # by about this much, as a pressed head does
_WARP = 2e-3  # of a head's radius


def barrel_trend(radius: float, span: tuple[float, float], seams: Floats | None = None, ramp: float = 1.0) -> Trend:
    """Over the arc and the length: harmonics that change along the barrel, a sag, and a step `ramp` wide at seams."""
    steps = np.empty(0) if seams is None else seams

    def at(arc: Floats, along: Floats) -> Floats:
        place, around = across_span(along, *span), harmonics(arc / radius, _HARMONICS)
        sag = [each * (place**2 - 1 / 3) for each in around[:2]]
        changing = [each * place for each in around[: 2 * _CHANGING]]
        return np.array([np.ones_like(arc), place, *sag, *around, *changing, *seam_steps(along, steps, ramp)]).T

    waves = np.repeat([_FREE_M if k == 1 else _OVALITY * radius * (2 / k) ** 2 for k in range(1, _HARMONICS + 1)], 2)
    sizes = [_FREE_M, _FREE_M, _SAG_M, _SAG_M, *waves, *waves[: 2 * _CHANGING] / 2, *[SEAM_STEP_M] * steps.size]
    return Trend(at, np.array(sizes))


def head_trend(length: float) -> Trend:
    """Over a head whose meridian is this long: a shift, a tilt, a bulge, two warps, and rings that depart alike."""

    def at(u: Floats, v: Floats) -> Floats:
        x, y = u / length, v / length
        out = np.minimum(np.sqrt(x * x + y * y), 1)
        rings = [np.maximum(1 - np.abs(_RINGS * out - k), 0) for k in range(_RINGS + 1)]
        return np.array([np.ones_like(x), x, y, out**2, x * x - y * y, 2 * x * y, *rings]).T

    return Trend(at, np.array([_FREE_M] * 4 + [_WARP * length] * 2 + [_RING_M] * (_RINGS + 1)))
