"""The colours, lines and magnifications that the plots, the page and the notebooks share."""

import math

import numpy as np

from tankcal.pipeline.shapes.drawing import SurfaceMap, TankDrawing

INK, FAINT, PALE = "#1c2430", "#8a929c", "#c9ced4"
# Lighter at every step, so that it reads in grey; blue to yellow, which the common colour blindnesses keep apart.
COLOURS = ("#14163f", "#1d4189", "#2b74b8", "#8896a3", "#e5aa52", "#fad366", "#fff7c4")
# Okabe and Ito's colours, each with dashes of its own for print in grey.
LINES = (
    ("#0072b2", ()),
    ("#d55e00", (5, 2)),
    ("#009e73", (1, 1.5)),
    ("#cc79a7", (6, 1.5, 1, 1.5)),
    ("#e69f00", (2.5, 1.5)),
    ("#56b4e9", (9, 2)),
    ("#777777", (4, 1.2, 1, 1.2, 1, 1.2)),
)
LEAST_HALF_SCALE_MM = 5.0  # so that an instrument's noise does not look like damage
_OFF_SCALE_PERCENT = 0.1  # so that one nozzle or sump does not take the whole scale


def scale_mm(tank: TankDrawing, surface: SurfaceMap) -> tuple[float, float]:
    """The ends of a surface's colour scale. All the maps of deviations share the widest of theirs."""
    return min(_own_scale_mm(other) for other in tank.surfaces.values() if other.is_level == surface.is_level)


def magnification(room_mm: float, largest_mm: float) -> float:
    """The round factor, of 1 or more, by which the largest deviation still fits into this room."""
    return round_number(max(room_mm / max(largest_mm, 1.0), 1.0))


def round_number(most: float) -> float:
    """The largest of 1, 2, 5, 10, 20 … and their tenths that is no more than a positive number.

    >>> round_number(47), round_number(0.5), round_number(1000)
    (20.0, 0.5, 1000.0)
    """
    power = 10.0 ** math.floor(math.log10(most))
    return max((digit * power for digit in (1, 2, 5) if digit * power <= most), default=power)


def _own_scale_mm(surface: SurfaceMap) -> tuple[float, float]:
    seen = surface.value_mm if surface.unseen.all() else surface.value_mm[~surface.unseen]
    low, high = map(float, np.percentile(seen, [_OFF_SCALE_PERCENT, 100 - _OFF_SCALE_PERCENT]))
    middle = (low + high) / 2 if surface.is_level else 0.0
    half = max(middle - low, high - middle, LEAST_HALF_SCALE_MM)
    step = round_number(half / 5)
    return step * math.floor((middle - half) / step), step * math.ceil((middle + half) / step)
