"""Thins a stream of any length to a bounded set of returns, evenly spread, each with the ray that made it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from tankcal.kernels import points as kernels
from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.messages import Message
from tankcal.pipeline.surveying.stream import PointStream, Sample

_RETURNS_PER_M2 = 2500  # of the sphere at the usual range: several rows on a stiffener 100 mm high
_RETURNS = (300_000, 1_200_000)  # their noise averages to micrometres, and the most bounds the memory
_FARTHEST = 5.0  # times the median range: what is seen beyond, as through a hatch, is not favoured further
_CLOSEST_M = 0.012  # between returns: closer neighbours would show their noise, and not the plane that they lie in
_RINGS = 60  # of elevation, in which the rays are counted
_NEAREST_M = 0.05  # some files put the rays that had no return at the station


@dataclass(frozen=True, repr=False)
class Returns:
    points: Floats  # (n, 3), from the datum
    rays: Floats  # (n, 3), from the station to the point
    source: Ints

    def __getitem__(self, chosen: Ints | Flags) -> "Returns":
        return Returns(self.points[chosen], self.rays[chosen], self.source[chosen])


def thinned(stream: PointStream, sample: Sample, stations: Floats, excluded: Floats) -> Returns:
    """A return's chance is in proportion to the area that it stands for, square to its ray.

    That hardly depends on its noise. Keeping one return in each cell of a grid would, and would move a wall that lies
    near to a face of the cells. The set is the same in whatever order the points come.
    """
    rays = sample.points - stations[sample.source].T
    squares, _, rings = _polar(rays)
    counts = np.bincount(sample.source * _RINGS + rings, minlength=len(stations) * _RINGS).reshape(-1, _RINGS)
    farthest = _FARTHEST**2 * float(np.median(squares))
    spread = _Spread(math.tau * math.pi / _RINGS / (sample.thinning * counts.clip(1)), farthest)
    wanted = np.clip(_RETURNS_PER_M2 * 4 * math.pi * np.minimum(squares, farthest).mean(), *_RETURNS)
    areas, per_m2 = spread.areas(rays, sample.source), 1 / _CLOSEST_M**2

    def excess(rate: float) -> float:
        return float(sample.total * np.minimum(rate * areas, 1).mean() - wanted)

    if excess(per_m2) > 0:
        per_m2 = brentq(excess, 0, per_m2)
    kept = stream.reduced(Message("scans.task.measuring"), lambda: _Kept(stations, excluded, spread, per_m2))
    rows = np.hstack(kept.rows)
    rows = rows[:, np.lexsort(rows[::-1])]
    rows = rows[:, np.diff(rows, prepend=np.inf).any(axis=0)]
    points, source = np.ascontiguousarray(rows[:3].T), rows[3].astype(np.int64)
    return Returns(points, points - stations[source], source)


def _polar(rays: Floats) -> tuple[Floats, Floats, Ints]:
    """Of rays (3, n): their squares, the cosines of their elevations, and their rings."""
    level = rays[0] ** 2 + rays[1] ** 2
    squares = level + rays[2] ** 2
    rings = (np.arctan2(np.sqrt(level), rays[2]) * (_RINGS / math.pi)).astype(np.int64).clip(0, _RINGS - 1)
    return squares, np.sqrt(level / np.maximum(squares, 1e-12)), rings


@dataclass(frozen=True)
class _Spread:
    """How thickly each station's rays lie. They crowd towards the zenith and the nadir."""

    steradians: Floats  # (stations, rings): for each ray, if its ring were at the horizon
    farthest: float  # the square of a range

    def areas(self, rays: Floats, source: Ints | int) -> Floats:
        squares, cosines, rings = _polar(rays)
        return self.steradians[source, rings] * cosines * np.minimum(squares, self.farthest) * (squares > _NEAREST_M**2)


class _Kept:
    def __init__(self, stations: Floats, excluded: Floats, spread: _Spread, per_m2: float) -> None:
        self.rows = [np.zeros((4, 0))]
        self._stations, self._excluded, self._spread, self._per_m2 = stations, excluded, spread, per_m2

    def add(self, points: Floats, source: int) -> None:
        chance = self._per_m2 * self._spread.areas(points - self._stations[source][:, None], source)
        chosen = np.ascontiguousarray(points[:, kernels.random_keys(points) < chance * 2.0**32])
        if len(self._excluded):
            chosen = chosen[:, ~kernels.in_boxes(chosen, self._excluded)]
        self.rows.append(np.vstack([chosen, np.full(chosen.shape[1], source)]))

    def absorb(self, other: "_Kept") -> None:
        self.rows += other.rows
