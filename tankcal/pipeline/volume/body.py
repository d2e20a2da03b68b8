"""A tank as a chain of exact solids on one axis, and its volume at any level.

x runs along the axis from the start of the cylindrical part: from the front of a lying tank, from the bottom of an
upright one. y is square to it, in the vertical plane, and points upwards.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate
from statistics import fmean
from typing import ClassVar, Literal, Self

import numpy as np

from tankcal.model.arrays import Floats, Point
from tankcal.model.capacity import COVERAGE_FACTOR, Capacity, Influence
from tankcal.pipeline.volume.heads import HeadForm
from tankcal.pipeline.volume.solids import Cylinder, Solid

STEP = 0.01  # of a finite difference, in the input's own unit
STEP_M = STEP / 1000  # the same, for an input in millimetres
_MOST_KEPT = 10_000_000  # volumes that a slicer remembers: 80 MB


@dataclass(frozen=True)
class Band:
    """A length of shell with one inner section: half its size along y, and half its size across."""

    length_m: float
    radius_m: float
    half_width_m: float

    @property
    def round_radius_m(self) -> float:
        """Of the circle with its area."""
        return math.sqrt(self.radius_m * self.half_width_m)

    def grown(self, radius_m: float = 0.0, half_width_m: float = 0.0, length_m: float = 0.0) -> "Band":
        return Band(self.length_m + length_m, self.radius_m + radius_m, self.half_width_m + half_width_m)


@dataclass(frozen=True)
class Hoop:
    """An inner ring stiffener, as a flat ring of its profile's height and area."""

    x_m: float
    height_m: float
    width_m: float


@dataclass(frozen=True)
class Part:
    """A unit solid in its place. A negative length points it backwards, and a sign of −1 takes its room away."""

    term: str
    solid: Solid
    x_m: float
    length_m: float
    radius_m: float
    half_width_m: float
    sign: int = 1


@dataclass(frozen=True)
class Body:
    """It lies, with its datum on the bottom line. One that stands otherwise has its own `rises` and `datum_m`."""

    BAND: ClassVar[tuple[str, Solid]] = ("cylinder", Cylinder())  # the term that bands count under, and their solid
    HEAD_TERM: ClassVar[str] = "heads"

    bands: tuple[Band, ...]
    heads: tuple[HeadForm, ...] = ()  # none, or the front and the back
    slope: float = 0.0  # the tangent by which the front lies low
    dip_m: float = 0.0  # x of the datum
    dip_band: int = 0
    datum_height_m: float = 0.0
    gauge_pipe: bool = False
    hoops: tuple[Hoop, ...] = ()
    roll_cosine: float = 1.0  # of the angle by which the gauge is turned about the axis

    @property
    def length_m(self) -> float:
        return sum(band.length_m for band in self.bands)

    @property
    def mean_band(self) -> Band:
        """The whole shell, with its mean section by length (GOST 8.346, Д.22)."""
        weights = [band.length_m or 1e-9 for band in self.bands]
        radii, half_widths = zip(*((band.radius_m, band.half_width_m) for band in self.bands), strict=True)
        return Band(self.length_m, fmean(radii, weights), fmean(half_widths, weights))

    @property
    def dip_from_low_end_m(self) -> float:
        return self.dip_m if self.slope >= 0 else self.length_m - self.dip_m

    @property
    def rises(self) -> tuple[float, float]:
        """The height gained for each metre along x, and along y."""
        cosine = 1 / math.hypot(1, self.slope)
        return self.slope * cosine, cosine

    @property
    def datum_m(self) -> float:
        """The datum's height above the start of the axis."""
        along, across = self.rises
        return along * self.dip_m + across * self.datum_place_m[1] + self.datum_height_m * self.roll_cosine

    @property
    def datum_place_m(self) -> Point:
        """Of the steel under the datum: x, y, and the distance to the side."""
        radius = self.bands[self.dip_band].radius_m
        return self.dip_m, -radius * self.roll_cosine, radius * math.sqrt(max(1 - self.roll_cosine**2, 0))

    @property
    def rise_per_level(self) -> float:
        """A dip is plumb (GOST 8.346, Д.28), or along a pipe that is fixed square to the shell (Д.28а).

        A roll shortens the part of either that lies across the axis.
        """
        if self.gauge_pipe:
            return self.roll_cosine / math.hypot(1, self.slope)
        return 1 - (1 - self.roll_cosine) / (1 + self.slope**2)

    def level_mm(self, x_m: Floats | float, y_m: Floats | float) -> Floats:
        """The level at which the liquid reaches a point."""
        along, across = self.rises
        return np.asarray(1000 * (along * x_m + across * y_m - self.datum_m) / self.rise_per_level)

    def band_at(self, x_m: float) -> int:
        ends = list(accumulate(band.length_m for band in self.bands))
        return min(int(np.searchsorted(ends, x_m)), len(ends) - 1)

    def parts(self) -> Iterator[Part]:
        x = 0.0
        for band in self.bands:
            if band.length_m:
                yield Part(*self.BAND, x, band.length_m, band.radius_m, band.half_width_m)
            x += band.length_m
        ends = ((0.0, -1, self.bands[0]), (x, 1, self.bands[-1]))
        for head, (rim, outward, band) in zip(self.heads, ends, strict=False):
            if head.solid:
                length, sign = outward * head.depth_m, 1 if head.depth_m > 0 else -1
                yield Part(self.HEAD_TERM, head.solid, rim, length, band.radius_m, band.half_width_m, sign)
        for hoop in self.hoops:
            outer = self.bands[self.band_at(hoop.x_m)]
            start = min(max(hoop.x_m - hoop.width_m / 2, 0), x - hoop.width_m)
            for band, sign in ((outer, -1), (outer.grown(-hoop.height_m, -hoop.height_m), 1)):
                yield Part("rings", Cylinder(), start, hoop.width_m, band.radius_m, band.half_width_m, sign)

    def level_range_mm(self) -> tuple[float, float]:
        """The levels of the lowest and highest inner points."""
        levels = []
        for part in self.parts():
            u, y = part.solid.outline()
            levels.append(self.level_mm(part.x_m + part.length_m * u, part.radius_m * y))
        every = np.concatenate(levels)
        return float(every.min()), float(every.max())

    def grown(self, bands: Iterable[int], radius_m: float = 0, half_width_m: float = 0, length_m: float = 0) -> Self:
        grown = list(self.bands)
        for index in bands:
            grown[index] = grown[index].grown(radius_m, half_width_m, length_m)
        return replace(self, bands=tuple(grown))

    def wider(self, bands: Iterable[int], by_m: float) -> Self:
        return self.grown(bands, by_m / 2, by_m / 2)

    def steeper(self, by: float) -> Self:
        return replace(self, slope=self.slope + by)

    def with_datum_raised(self, by_m: float) -> Self:
        return replace(self, datum_height_m=self.datum_height_m + by_m)

    def with_deeper_heads(self, *, by_m: float = 0.0, by_share: float = 0.0) -> Iterator[Self]:
        """One body for each head that is not flat."""
        for index, head in enumerate(self.heads):
            if head.solid:
                deeper = replace(head, depth_m=head.depth_m * (1 + by_share) + by_m)
                yield replace(self, heads=(*self.heads[:index], deeper, *self.heads[index + 1 :]))


class Slicer:
    """Cuts bodies at fixed levels. A part that two bodies share, as in a finite difference, is cut once."""

    def __init__(self, level_mm: Floats) -> None:
        self._level_m = level_mm / 1000
        self._known: dict[tuple[object, ...], Floats] = {}

    def volumes(self, body: Body) -> dict[str, Floats]:
        """The volume below each level in m³, by term."""
        (along, across), datum, rise = body.rises, body.datum_m, body.rise_per_level
        terms: dict[str, Floats] = {}
        for part in body.parts():
            plane = (along * part.length_m, across * part.radius_m, datum - along * part.x_m)
            if (key := (part.solid, rise, *plane)) not in self._known:
                if len(self._known) * len(self._level_m) > _MOST_KEPT:
                    self._known.clear()
                self._known[key] = part.solid.below(plane[0], plane[1], plane[2] + rise * self._level_m)
            size = part.sign * abs(part.length_m) * part.radius_m * part.half_width_m
            terms[part.term] = terms.get(part.term, 0.0) + size * self._known[key]
        return terms

    def total(self, body: Body) -> Floats:
        return np.sum(list(self.volumes(body).values()), axis=0)


@dataclass(frozen=True)
class Variation:
    """An uncertain input, as the bodies that an error of `STEP` units in each of its independent parts would give."""

    name: str
    unit: str
    standard_uncertainty: float
    bodies: Iterable[Body]  # none, if the tank has no such size
    degrees_of_freedom: float = math.inf  # finite for type A
    distribution: Literal["normal", "rectangular"] = "normal"


def certified(name: str, unit: str, expanded: float, bodies: Iterable[Body]) -> Variation:
    return Variation(name, unit, expanded / COVERAGE_FACTOR, bodies)


def bounded(name: str, unit: str, half_width: float, bodies: Iterable[Body]) -> Variation:
    return Variation(name, unit, half_width / math.sqrt(3), bodies, distribution="rectangular")


def sliced(body: Body, variations: Iterable[Variation], lowest_mm: int, top_mm: int) -> Capacity:
    """The body's layers between two levels, with each variation as an influence."""

    def layers(below: Floats) -> Floats:
        return np.diff(below[1:], prepend=0.0)

    slicer, influences = Slicer(np.arange(lowest_mm, top_mm + 1, dtype=np.float64)), []
    volume = slicer.total(body)
    for error in variations:
        if rows := [layers(slicer.total(varied) - volume) / STEP for varied in error.bodies]:
            influence = Influence(
                error.name, error.unit, error.standard_uncertainty, np.array(rows), error.distribution
            )
            if math.isfinite(error.degrees_of_freedom):
                influence = replace(influence, evaluation="A", degrees_of_freedom=error.degrees_of_freedom)
            influences.append(influence)
    return Capacity(lowest_mm, {name: layers(below) for name, below in slicer.volumes(body).items()}, tuple(influences))
