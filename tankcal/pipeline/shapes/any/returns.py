"""Thins a stream of any length to a bounded set of returns, evenly spread, each with the ray that made it."""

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
_NEAREST_M = 0.05  # some files put the rays that had no return at the station


@dataclass(frozen=True, repr=False)
class Returns:
    points: Floats  # (n, 3), from the datum
    rays: Floats  # (n, 3), from the station to the point
    source: Ints

    def __getitem__(self, chosen: Ints | Flags) -> "Returns":
        return Returns(self.points[chosen], self.rays[chosen], self.source[chosen])


def thinned(stream: PointStream, sample: Sample, stations: Floats, excluded: Floats) -> Returns:
    """A return's chance grows with the square of its range, which makes up for the spreading of the rays.

    It hardly depends on the return's noise. Keeping one return in each cell of a grid would, and would move a wall that
    lies near to a face of the cells. The set is the same in whatever order the points come.
    """
    squares = np.square(sample.points - stations[sample.source].T).sum(axis=0)
    largest = _FARTHEST**2 * float(np.median(squares))
    squares = np.clip(squares, _NEAREST_M**2, max(largest, _NEAREST_M**2))
    share = np.clip(_RETURNS_PER_M2 * 4 * np.pi * squares.mean(), *_RETURNS) / sample.total
    rate = 2 / _NEAREST_M**2
    if share < 1:
        rate = brentq(lambda each: np.minimum(each * squares, 1).mean() - share, 0, rate, xtol=1e-14)
    kept = stream.reduced(Message("scans.task.measuring"), lambda: _Kept(stations, excluded, rate, largest))
    rows = np.hstack(kept.rows)
    rows = rows[:, np.lexsort(rows[::-1])]
    rows = rows[:, np.diff(rows, prepend=np.inf).any(axis=0)]
    points, source = np.ascontiguousarray(rows[:3].T), rows[3].astype(np.int64)
    return Returns(points, points - stations[source], source)


class _Kept:
    def __init__(self, stations: Floats, excluded: Floats, rate: float, largest: float) -> None:
        self.rows = [np.zeros((4, 0))]
        self._stations, self._excluded, self._rate, self._largest = stations, excluded, rate, largest

    def add(self, points: Floats, source: int) -> None:
        squares = np.square(points - self._stations[source][:, None]).sum(axis=0)
        chance = self._rate * np.minimum(squares, self._largest) * (squares > _NEAREST_M**2)
        chosen = np.ascontiguousarray(points[:, kernels.random_keys(points) < chance * 2.0**32])
        if len(self._excluded):
            chosen = chosen[:, ~kernels.in_boxes(chosen, self._excluded)]
        self.rows.append(np.vstack([chosen, np.full(chosen.shape[1], source)]))

    def absorb(self, other: "_Kept") -> None:
        self.rows += other.rows
