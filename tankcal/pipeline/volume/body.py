"""A tank as a chain of exact solids on one axis, and its volume at any level.

x runs along the axis from the start of the cylindrical part: from the front of a lying tank, from the bottom of an
upright one. y is square to it, in the vertical plane, and points upwards.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.pipeline.volume.heads import HeadForm
from tankcal.pipeline.volume.solids import Box, Cylinder, Solid, Wedge


@dataclass(frozen=True)
class Band:
    """A length of shell with one inner section: half its size along y, and half its size across."""

    length_m: float
    radius_m: float
    half_width_m: float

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
    shape: str  # as tank.shape
    bands: tuple[Band, ...]
    heads: tuple[HeadForm, ...] = ()  # none, or the front and the back
    slope: float = 0.0  # the tangent by which the front lies low, or an upright tank leans
    dip_m: float = 0.0  # x of the datum; in an upright tank, its distance from the axis
    dip_band: int = 0
    dip_bearing: float = 0.0  # in an upright tank, the angle round the axis from its low side to the datum
    datum_height_m: float = 0.0
    gauge_pipe: bool = False
    hoops: tuple[Hoop, ...] = ()

    @property
    def upright(self) -> bool:
        return self.shape == "vertical"

    @property
    def length_m(self) -> float:
        return sum(band.length_m for band in self.bands)

    @property
    def rises(self) -> tuple[float, float]:
        """The height gained for each metre along x, and along y."""
        cosine = 1 / math.hypot(1, self.slope)
        return (cosine, max(abs(self.slope) * cosine, 1e-9)) if self.upright else (self.slope * cosine, cosine)

    @property
    def datum_m(self) -> float:
        """The datum's height above the start of the axis."""
        along, across = self.rises
        if not self.upright:
            return along * self.dip_m - across * self.bands[self.dip_band].radius_m + self.datum_height_m
        bottom, y = self.heads[0], -self.dip_m * math.cos(self.dip_bearing)
        radius = self.bands[0].radius_m
        if isinstance(bottom.solid, Wedge):
            depth = bottom.depth_m * (1 + bottom.solid.deep_at * y / radius) / 2
        else:
            depth = float(replace(bottom, radius_m=radius).depth_at(abs(self.dip_m)))
        return -along * depth + (across * y if self.slope else 0.0) + self.datum_height_m

    @property
    def rise_per_level(self) -> float:
        """A dip is plumb (GOST 8.346, Д.28), or along a pipe that is fixed square to the shell (Д.28а)."""
        return 1 / math.hypot(1, self.slope) if self.gauge_pipe else 1.0

    def level_mm(self, x_m: Floats | float, y_m: Floats | float) -> Floats:
        """The level at which the liquid reaches a point."""
        along, across = self.rises
        return np.asarray(1000 * (along * x_m + across * y_m - self.datum_m) / self.rise_per_level)

    def band_at(self, x_m: float) -> int:
        ends = list(accumulate(band.length_m for band in self.bands))
        return min(int(np.searchsorted(ends, x_m)), len(ends) - 1)

    def parts(self) -> Iterator[Part]:
        x = 0.0
        term, solid = ("box", Box()) if self.shape == "rectangular" else ("cylinder", Cylinder())
        for band in self.bands:
            if band.length_m:
                yield Part(term, solid, x, band.length_m, band.radius_m, band.half_width_m)
            x += band.length_m
        ends = ((0.0, -1, self.bands[0]), (x, 1, self.bands[-1]))
        for head, (rim, outward, band) in zip(self.heads, ends, strict=False):
            if head.solid:
                term, sign = "sphere" if self.shape == "sphere" else "heads", 1 if head.depth_m > 0 else -1
                yield Part(term, head.solid, rim, outward * head.depth_m, band.radius_m, band.half_width_m, sign)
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
                if len(self._known) * len(self._level_m) > 10_000_000:
                    self._known.clear()
                self._known[key] = part.solid.below(plane[0], plane[1], plane[2] + rise * self._level_m)
            size = part.sign * abs(part.length_m) * part.radius_m * part.half_width_m
            terms[part.term] = terms.get(part.term, 0.0) + size * self._known[key]
        return terms

    def total(self, body: Body) -> Floats:
        return np.sum(list(self.volumes(body).values()), axis=0)
