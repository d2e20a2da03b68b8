"""Where the faults of the tank "known" were put. Bearings run clockwise from its datum."""

import math
from typing import NamedTuple


class Fault(NamedTuple):
    bearing_deg: float
    at_m: float  # a level, or a distance from the axis
    size_mm: float


DENT, HUMP = Fault(60, 5.5, 30), Fault(240, 3.5, 40)
LEAN, LEAN_DEG = 0.004, 270
BLIND_DEG = (130, 160)


def at_bearing(bearing_deg, out):
    return out * math.cos(math.radians(bearing_deg)), -out * math.sin(math.radians(bearing_deg))
