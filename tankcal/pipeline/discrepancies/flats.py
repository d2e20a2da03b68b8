"""Finds the patches of a floor that are dead flat, and from whose shore the steel rises at once on every side."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tankcal.kernels.cells import groups
from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.pipeline.discrepancies.floor import Floor
from tankcal.pipeline.fitting.neighbours import nearest

_LEAST_POOL = 10  # blocks
STILL_M = 0.0015  # what is flat within this is as flat as a liquid
_TOLERANCES_M = (0.0003, 0.0006, 0.0012, 0.0025, 0.005)  # from still water to crusted sludge
_STEEPEST = 0.1  # no cloud is further off level and still shows a tank
_INNER = 0.85  # of a block's neighbours; a patch in which none has so many is a line
_SEEDS, _SEED_BLOCKS, _REFITS = 48, 24, 3  # for tilted planes: how many are tried, and each is first fitted to so many
_LEVELS_TRIED = 3
_MOST_POOLS = 6
_FINER = 0.3  # twice the tolerance is worth taking if it holds a quarter more: 2 to this power
_SPIKE = 4.0  # times the area that as thick a layer just above it has; the lowest line of a drum has 2.4
_FLATTER = 1.5  # half that spike will do for a patch that a plane fits so much better than the tank's own shape does
# Some plane touches any hollow floor along a stretch, so one that rises by so many tolerances must stand out more.
_LEVEL_TOLERANCES, _TILTED_SPIKE = 4.0, 7.0
_SPILLING = 0.12  # of the shore, that may lie lower: a liquid would run off there
_GROWTH = 0.3  # of its area: the shore's slope is taken over so much dry steel
_EASING = 2.0  # a shore is no bank if it is this much steeper a little further up: the plate only curves away
_LEAST_DRY = 0.03  # of its area; with less, the floor is simply level
# A bob sinks through a liquid, so what lies this near to the datum in so many blocks round it is steel.
AT_DATUM_M, _ROUND_DATUM = 0.001, 12
_WIDEST_PLATE_M = 1.2  # of an annular plate


class Flat(NamedTuple):
    blocks: Flags
    plane: Floats  # z = a + b·x + c·y
    tolerance: float
    volume_m3: float


class FlatSearch:
    def __init__(self, floor: Floor) -> None:
        self._floor, self._height = floor, floor.places[2]
        self._design = np.column_stack([np.ones_like(floor.area), floor.places[:2].T])
        self._plan = np.column_stack([floor.places[:2].T, np.zeros_like(floor.area)])
        self._neighbours = floor.neighbours
        rows = np.column_stack([self._design, self._height])
        self._products = (self._design[:, :, None] * rows[:, None]).reshape(-1, 12)

    def patches(self) -> Iterator[Flat]:
        """The largest first. Each is taken at the least tolerance that holds nearly all of it."""
        found = [
            patch
            for tolerance in _TOLERANCES_M
            for plane in (*self._level_planes(tolerance), self._tilted_plane(tolerance))
            for patch in self._on_plane(plane, tolerance)
        ]
        taken = np.zeros(self._height.size, np.bool_)
        found.sort(key=lambda each: -self._floor.area[each.blocks].sum() / each.tolerance**_FINER)
        distinct = []
        for patch in found:
            if not (taken & patch.blocks).any():
                taken |= patch.blocks
                distinct.append(patch)
        yield from (each for each in distinct[:_MOST_POOLS] if not self._is_steel(each))

    def _level_planes(self, tolerance: float) -> Iterator[Floats]:
        """At the spikes of the count of blocks by level."""
        levels = np.sort(self._height)
        below, low, high, above = (np.searchsorted(levels, levels + tolerance * each) for each in (-3, -1, 1, 3))
        excess = (high - low) - (above - high) - (low - below)
        for _ in range(_LEVELS_TRIED):
            if excess[best := excess.argmax()] < _LEAST_POOL / 2:
                return
            yield np.array([levels[best], 0.0, 0.0])
            excess[below[best] : above[best]] = 0

    def _tilted_plane(self, tolerance: float) -> Floats:
        """Of planes that are grown from here and there, the one with the most blocks on it and the fewest beside."""
        seeds = np.linspace(0, self._height.size - 1, _SEEDS).astype(np.int64)
        planes = _solved(self._products[nearest(self._plan, self._plan[seeds], _SEED_BLOCKS)[1]].sum(axis=1))
        for _ in range(_REFITS):
            planes = _solved((np.abs(self._height - planes @ self._design.T) < tolerance) @ self._products)
        apart = np.abs(self._height - planes @ self._design.T)
        excess = 2 * (apart < tolerance).sum(axis=1) - (apart < 3 * tolerance).sum(axis=1)
        return planes[np.where(np.hypot(*planes.T[1:]) < _STEEPEST, excess, -np.inf).argmax()]

    def _on_plane(self, plane: Floats, tolerance: float) -> Iterator[Flat]:
        group = self._joined(np.abs(self._height - self._design @ plane) < tolerance)
        sizes = np.bincount(group)
        for number in np.argsort(-sizes)[:_LEVELS_TRIED]:
            if sizes[number] >= _LEAST_POOL and (patch := self._grown(group == number, tolerance)):
                yield patch

    def _grown(self, blocks: Flags, tolerance: float) -> Flat | None:
        """With a plane of its own, if it has a shore."""
        for _ in range(_REFITS - 1):
            plane = _solved(blocks @ self._products)
            over = self._height - self._design @ plane
            blocks = self._joined_to(blocks, np.abs(over) < tolerance)
            if blocks.sum() < _LEAST_POOL:
                return None
        if math.hypot(*plane[1:]) > _STEEPEST or np.sum(blocks[self._neighbours[blocks]].mean(axis=1) > _INNER) < 2:
            return None
        shore = np.zeros_like(blocks)
        shore[self._neighbours[self._neighbours[blocks]]] = True
        shore &= np.abs(over) > tolerance + 2 * self._floor.noise / np.sqrt(self._floor.counts)
        returns = self._floor.counts[shore]  # the image of the wall's foot lies lower too, but has few of them
        if returns.size < _LEAST_POOL / 2 or np.average(over[shore] < 0, weights=returns) > _SPILLING:
            return None
        from_ideal = np.linalg.lstsq(self._design[blocks], self._floor.offset[blocks])[1].sum()
        is_sure = tolerance < STILL_M and from_ideal > _FLATTER**2 * np.sum(over[blocks] ** 2)
        is_level = np.ptp(self._design[blocks] @ plane) < _LEVEL_TOLERANCES * tolerance
        spike = _TILTED_SPIKE if not is_level else _SPIKE / 2 if is_sure else _SPIKE
        volume_m3 = self._volume(blocks, over / tolerance, spike) * tolerance
        return Flat(blocks, plane, tolerance, volume_m3) if volume_m3 else None

    def _volume(self, blocks: Flags, over: Floats, spike: float) -> float:
        """From how the wetted area would grow if it were filled further; 0 if it is no pool. Heights are tolerances.

        It is exact for a cone, and too large for any other hollow: by a third for a bowl, and twice for a level drum.
        """
        area, over = self._floor.area, np.median(np.column_stack([over, over[self._neighbours]]), axis=1)
        own, near, far = (self._wetted(blocks, over, top) for top in (1, 3, 9))
        first, second = near - own, (far - near) / 3
        if spike * first > own or first > _EASING * second:
            return 0.0
        basin = np.flatnonzero(self._joined_to(blocks, over > -1))
        basin = basin[np.argsort(over[basin])]
        wetted = np.cumsum(area[basin])
        if (dry := wetted[-1] - own) < _LEAST_DRY * own:
            return 0.0
        marks = own + min(_GROWTH * own, dry / 2) * np.array([0.5, 1.5])
        (low, high), (narrow, wide) = np.interp(marks, wetted, over[basin]), np.sqrt(marks)
        depth_per_width = (high - low) / (wide - narrow)
        width = max(narrow - low / max(depth_per_width, 1e-9), math.sqrt(own - min(first, own / 2)))
        return float(width**3 * depth_per_width / 3)

    def _wetted(self, blocks: Flags, over: Floats, top: float) -> float:
        """The area under that height. From a block in it to one beyond, the steel is taken to rise evenly."""
        wet = self._joined_to(blocks, (over > -1) & (over < top))
        low, high = over[wet, None], over[self._neighbours[wet]]
        shares = np.where(high > top, 2 * (top - low) / np.maximum(high - low, 1e-9), 1.0)
        return float(self._floor.area[wet] @ shares.mean(axis=1))

    def _is_steel(self, patch: Flat) -> bool:
        around = nearest(self._plan, np.zeros((1, 3)), _ROUND_DATUM)[1][0]
        needed = 1 / _ROUND_DATUM if is_annular(self._floor, patch) else 1 - _SPILLING
        return abs(patch.plane[0]) < AT_DATUM_M + patch.tolerance and patch.blocks[around].mean() >= needed

    def _joined(self, members: Flags) -> Ints:
        return groups(np.where(members[:, None] & members[self._neighbours], self._neighbours, -1))

    def _joined_to(self, blocks: Flags, members: Flags) -> Flags:
        group = self._joined(members)
        return members & (np.bincount(group, blocks) > 0)[group]


def _solved(sums: Floats) -> Floats:
    """Planes by least squares, from the sums of products (..., 12)."""
    sums = sums.reshape(*sums.shape[:-1], 3, 4)
    return np.linalg.solve(sums[..., :3] + 1e-9 * np.eye(3), sums[..., 3:])[..., 0].astype(np.float64)


def is_annular(floor: Floor, patch: Flat) -> bool:
    """Whether it is a narrow ring, as an annular plate is."""
    plan = floor.places[:2, patch.blocks]
    out = np.linalg.norm(plan - (plan.min(axis=1, keepdims=True) + plan.max(axis=1, keepdims=True)) / 2, axis=0)
    return bool(np.ptp(out) < min(_WIDEST_PLATE_M, out.min()))
