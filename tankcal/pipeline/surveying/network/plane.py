"""Points and poses in a level frame, and the fit of one set of points to another.

Plan positions are complex numbers, north + i·east, so that a phase is an azimuth.
"""

import cmath
import math
from collections.abc import Iterable, Sequence
from itertools import combinations
from statistics import median
from typing import NamedTuple

from tankcal.model.arrays import Point

_MOST_TRIED = 8  # pairs, of which every two are tried as the seed of a consensus

Bundle = dict[str, float]  # directions that share a zero, by target


class Spot(NamedTuple):
    place: complex
    height: float | None

    @property
    def xyz(self) -> Point:
        return self.place.imag, self.place.real, self.height or 0.0

    def rise_to(self, other: "Spot") -> float | None:
        return None if self.height is None or other.height is None else other.height - self.height

    def apart(self, other: "Spot") -> float:
        return math.hypot(abs(self.place - other.place), self.rise_to(other) or 0.0)


class Pose(NamedTuple):
    """Where an instrument's centre is, and the azimuth of its circle's zero; or the origin and north of any frame."""

    place: complex
    height: float
    orientation: float

    def at(self, vector: complex) -> complex:
        return self.place + vector * cmath.rect(1, self.orientation)

    def carried(self, spot: Spot) -> Spot:
        """A point that is given in this one's frame."""
        return Spot(self.at(spot.place), None if spot.height is None else self.height + spot.height)

    def carrying(self, other: "Pose") -> "Pose":
        """A pose that is given in this one's frame."""
        return Pose(self.at(other.place), self.height + other.height, self.orientation + other.orientation)

    def inverse(self) -> "Pose":
        return Pose(-self.place * cmath.rect(1, -self.orientation), -self.height, -self.orientation)


ORIGIN = Pose(0j, 0.0, 0.0)
Pair = tuple[Spot, Spot]  # one point in two frames


def turn(angle: float) -> float:
    """The same angle, between -π and π."""
    return math.remainder(angle, math.tau)


def similarity(sources: Sequence[complex], targets: Sequence[complex]) -> tuple[complex, complex]:
    """The factor (a turn and a scale) and the shift that bring points nearest to their targets."""
    source, target = sum(sources) / len(sources), sum(targets) / len(targets)
    spread = sum(abs(each - source) ** 2 for each in sources)
    moment = sum((b - target) * (a - source).conjugate() for a, b in zip(sources, targets, strict=True))
    factor = moment / spread if spread and moment else 1 + 0j
    return factor, target - factor * source


def rigid_fit(pairs: Sequence[Pair]) -> Pose:
    """The shift and turn about the vertical that bring the first of each pair nearest to the second."""
    sources, targets = [a.place for a, _ in pairs], [b.place for _, b in pairs]
    orientation = cmath.phase(similarity(sources, targets)[0])
    rises = [rise for a, b in pairs if (rise := a.rise_to(b)) is not None]
    place = (sum(targets) - sum(sources) * cmath.rect(1, orientation)) / len(pairs)
    return Pose(place, median(rises or [0.0]), orientation)


def consensus(pairs: Sequence[Pair], tolerance: float) -> list[Pair]:
    """The largest set of pairs that one rigid motion explains."""
    best: list[Pair] = []
    for trial in (pairs, *combinations(pairs[:: math.ceil(len(pairs) / _MOST_TRIED)], 2)):
        pose = rigid_fit(trial)
        best = max(best, [(a, b) for a, b in pairs if pose.carried(a).apart(b) <= tolerance], key=len)
        if len(best) == len(pairs):
            break
    return best


def robust_fit(pairs: Sequence[Pair], tolerance: float) -> Pose:
    """By the pairs that agree, or by all if no two do."""
    fitting = consensus(pairs, tolerance)
    return rigid_fit(fitting if len(fitting) >= 2 else pairs)


def merged(bundles: Iterable[Bundle]) -> list[Bundle]:
    """Bundles that share a target become one."""
    result: list[Bundle] = []
    for bundle in bundles:
        for other in [each for each in result if not each.keys().isdisjoint(bundle)]:
            common = next(name for name in bundle if name in other)
            shift = other[common] - bundle[common]
            result = [each for each in result if each is not other]
            bundle = {name: direction + shift for name, direction in bundle.items()} | other
        result.append(bundle)
    return result
