"""Finds the step that coordinates were rounded to, from the values alone.

A file's own precision says nothing of what its numbers went through before: single precision at a map's offsets leaves
steps of centimetres or decimetres, which stay when the numbers are stored again with more digits.
"""

import math
from collections.abc import Sequence

import numpy as np

from tankcal.model.arrays import Floats, Ints
from tankcal.model.cloud import COARSEST_STEP_M, FINE_STEP_M

_BATCH = 32_000  # values; an ordinary axis shows that it is fine in its first batch
_MOST_LEVELS = 200_000  # more than any coarse step leaves over a site
_RARE = 0.1  # of the mean count of a value; a few points typed in among rounded ones are rarer
_FEW_LEVELS, _MANY_LEVELS = 8, 30
_FEW_CROWDED_LEVELS, _CROWDED = 4, 50  # with so many points at each value, fewer values are proof
# The mean of unit vectors at each value's phase. A step of 4 mm that was written again to 1 mm gives 0.9. Chance gives
# the first to few values, and the second to many, less than once in a million times.
_COHERENCE_OF_FEW, _COHERENCE_OF_MANY = 0.99, 0.8
_ALONE = 0.8  # of the values, the share that have a multiple of the step to themselves
_REPEATED = 4  # points at one value
_JUDGED_LEVELS = 2_000
_TWOS, _TENS = 2.0 ** np.arange(-30, 12), 10.0 ** np.arange(-9, 4)
_USUAL_STEPS = np.unique(np.concatenate([_TWOS, _TENS, 2 * _TENS, 5 * _TENS]))


class Levels:
    """The different values along one axis, and how often each came, until they are seen to be fine."""

    def __init__(self, unit_m: float) -> None:
        self.unit_m = unit_m
        self._values, self._counts = np.empty(0), np.empty(0, np.int64)
        self._is_fine = False

    def add(self, values: Floats) -> None:
        for start in range(0, values.size, _BATCH):
            if self._is_fine:
                return
            batch = values[start : start + _BATCH]
            self._values, places = np.unique(np.concatenate([self._values, batch]), return_inverse=True)
            self._counts = np.bincount(places, np.append(self._counts, np.ones(batch.size))).astype(np.int64)
            gaps = np.diff(self._common()[0])
            if gaps.size > _MOST_LEVELS or (gaps.size > _MANY_LEVELS and np.median(gaps) * self.unit_m < FINE_STEP_M):
                self._is_fine, self._values, self._counts = True, np.empty(0), np.empty(0, np.int64)

    def step(self) -> float:
        """The coarsest that fits, in the file's unit; 0 if none that matters does."""
        values, counts = self._common()
        fewest = _FEW_CROWDED_LEVELS if counts.sum() > _CROWDED * counts.size else _FEW_LEVELS
        if values.size < fewest or not np.abs(values).max() < 1e15:
            return 0.0
        gaps = np.diff(values)
        usual = float(np.quantile(gaps, 0.5, method="lower"))
        own = float(gaps[np.abs(gaps - usual) <= usual / 2].mean())  # for a step in another unit, or an odd scale
        steps = _USUAL_STEPS[(FINE_STEP_M / self.unit_m <= _USUAL_STEPS) & (2 * usual >= _USUAL_STEPS)]
        some = np.random.default_rng(0).permutation(values)[:_JUDGED_LEVELS]  # every other would fit twice the step
        found = next((float(step) for step in steps[::-1] if _fits(values, some, step)), 0.0)
        return own if own > max(1.2 * found, FINE_STEP_M / self.unit_m) and _fits(values, some, own) else found

    def is_by_design(self, step: float) -> bool:
        """Whether these are sections at chosen places, such as rings at round heights, and not rounded values.

        Rounding leaves no multiple out, and gives each a count of its own. Nor does anyone round to 0.3 m.
        """
        values, counts = self._common()
        adjacent = np.diff(values) < 1.5 * step
        regular = np.where(adjacent, counts[1:] == counts[:-1], counts[1:] >= _REPEATED)
        usual = any(math.isclose(step, each) for each in (*_TWOS, *_TENS))
        return bool(regular.mean() > 0.5 or (step * self.unit_m > COARSEST_STEP_M and not usual))

    def _common(self) -> tuple[Floats, Ints]:
        common = self._counts >= _RARE * self._counts.sum() / max(self._counts.size, 1)
        return self._values[common], self._counts[common]


def steps_of(axes: Sequence[Levels]) -> list[float]:
    """Sections are laid along one axis, so steps along two are always rounding."""
    steps = [axis.step() for axis in axes]
    alone = np.count_nonzero(steps) == 1
    return [0.0 if step and alone and axis.is_by_design(step) else step for axis, step in zip(axes, steps, strict=True)]


def _fits(values: Floats, some: Floats, step: float) -> bool:
    """Whether the values lie on multiples of the step from any origin, each on its own."""
    coherence = abs(np.exp(2j * math.pi * (some - some[0]) / step).mean())
    needed = _COHERENCE_OF_MANY if values.size >= _MANY_LEVELS else _COHERENCE_OF_FEW
    return bool(coherence > needed and np.mean(np.diff(values) > step / 2) >= _ALONE)
