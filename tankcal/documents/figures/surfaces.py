"""A result's measured surfaces in one form, with the colour scale that the plots and the page share."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.model.result import Result

# Lighter at every step, so that it reads in grey; blue to yellow, which the common colour blindnesses keep apart.
COLOURS = ("#14163f", "#1d4189", "#2b74b8", "#8896a3", "#e5aa52", "#fad366", "#fff7c4")

# Each surface's second coordinate and its values, as `Result.maps` names them.
_MAPS = {
    "shell": ("bearing_deg", "level_mm", "deviation_mm"),
    "bottom": ("bearing_deg", "from_axis_mm", "level_mm"),
    "barrel": ("angle_deg", "from_low_end_mm", "deviation_mm"),
    "low_head": ("angle_deg", "from_pole_mm", "deviation_mm"),
    "high_head": ("angle_deg", "from_pole_mm", "deviation_mm"),
}
_OFF_SCALE_PERCENT = 0.1  # so that one nozzle or sump does not take the whole scale
LEAST_HALF_SCALE_MM = 5.0  # so that an instrument's noise does not look like damage


@dataclass(frozen=True)
class Surface:
    """Cells by (angle, run). Angles rise clockwise; the run is along a wall's axis, or out from a disc's middle."""

    name: str
    angle_deg: Floats
    run_mm: Floats
    value_mm: Floats  # the bottom's level; elsewhere the deviation from the fitted shape, outwards
    filled: Flags  # no point fell in the cell
    unseen: Flags  # nor near it
    scale_mm: tuple[float, float]  # the ends of its colour scale

    @property
    def is_wall(self) -> bool:
        return self.name in ("shell", "barrel")

    @property
    def angle_edges_deg(self) -> Floats:
        return _edges(self.angle_deg)

    @property
    def run_edges_mm(self) -> Floats:
        edges = _edges(self.run_mm)
        return edges if self.is_wall else np.append(0.0, edges[1:])

    def coarser(self, angles: int, runs: int) -> "Surface":
        """With at most so many cells each way. A merged cell is unseen if any part of it is."""
        shape = self.value_mm.shape
        first = [
            np.arange(0, count, math.ceil(count / most)) for count, most in zip(shape, (angles, runs), strict=True)
        ]

        def mean(values: Floats | Flags, *axes: int) -> Floats:
            merged = values.astype(np.float64)
            for place, axis in enumerate(axes):
                counts = np.diff(first[axis], append=shape[axis])
                merged = (np.add.reduceat(merged, first[axis], place).swapaxes(place, -1) / counts).swapaxes(place, -1)
            return merged

        angle, run, value = mean(self.angle_deg, 0), mean(self.run_mm, 1), mean(self.value_mm, 0, 1)
        filled, unseen = mean(self.filled, 0, 1) == 1, mean(self.unseen, 0, 1) > 0
        return Surface(self.name, angle, run, value, filled, unseen, self.scale_mm)


def surfaces(result: Result) -> dict[str, Surface]:
    """Those that the result has, the wall first. Only a survey by points has any; a lying tank's share one scale."""
    found, maps = {}, result.maps
    for name, keys in _MAPS.items():
        if f"{name}_unseen" in maps:
            angle, run, value = (np.asarray(maps[f"{name}_{key}"], np.float64) for key in keys)
            order = np.argsort(angle % 360)
            filled, unseen = maps[f"{name}_filled"][order], maps[f"{name}_unseen"][order]
            scale = _scale(value[order], unseen, about_zero=name != "bottom")
            found[name] = Surface(name, angle[order] % 360, run, value[order], filled, unseen, scale)
    if "barrel" not in found:
        return found
    widest = min(each.scale_mm for each in found.values())
    return {name: replace(each, scale_mm=widest) for name, each in found.items()}


def wall_radius_mm(result: Result) -> float:
    geometry = result.geometry
    return float(geometry["cylinder"]["radius_mm"] if "cylinder" in geometry else geometry["diameter_mm"] / 2)


def datum_from_axis_mm(result: Result) -> float:
    """Of a vertical tank surveyed by points, where the datum lies at bearing 0."""
    return 1000 * math.dist(result.geometry["datum_m"][:2], result.geometry["cylinder"]["centre_m"][:2])


def seams_mm(result: Result) -> list[float]:
    """Where each course ends, along the wall's run."""
    return [float(course["top_mm"]) for course in result.geometry.get("courses", ()) if "top_mm" in course]


def round_number(most: float) -> float:
    """The largest of 1, 2, 5, 10, 20 … and their tenths that is no more than a positive number.

    >>> round_number(47), round_number(0.5), round_number(1000)
    (20.0, 0.5, 1000.0)
    """
    power = 10.0 ** math.floor(math.log10(most))
    return max((each * power for each in (1, 2, 5) if each * power <= most), default=power)


def _scale(value: Floats, unseen: Flags, *, about_zero: bool) -> tuple[float, float]:
    seen = value if unseen.all() else value[~unseen]
    low, high = map(float, np.percentile(seen, [_OFF_SCALE_PERCENT, 100 - _OFF_SCALE_PERCENT]))
    middle = 0.0 if about_zero else (low + high) / 2
    half = max(middle - low, high - middle, LEAST_HALF_SCALE_MM)
    step = round_number(half / 5)
    return step * math.floor((middle - half) / step), step * math.ceil((middle + half) / step)


def _edges(middles: Floats) -> Floats:
    if middles.size == 1:
        return middles + np.array([-0.5, 0.5]) * max(abs(float(middles[0])), 1.0)
    between = (middles[1:] + middles[:-1]) / 2
    return np.concatenate([[2 * middles[0] - between[0]], between, [2 * middles[-1] - between[-1]]])
