"""The measured surfaces with the returns about them, as the tests of what is left over look at them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.discrepancy import Effect
from tankcal.pipeline.surfaces.chart import Chart, Feet
from tankcal.pipeline.surfaces.scan import Scan

_NUDGE_M = 0.001  # for slopes and areas by differences
_SLICES = 8  # of the room between a surface and what stands off it
_FLATTEST_RAY = 0.03  # the sine of its angle with a surface; a flatter ray is taken for this flat
_ROUNDS = 3
_PATCHES = 1_500  # of a part
_SAME_PLACE_M = 0.01


class Sampled(NamedTuple):
    """Up to eight returns of each cell of a part, on the steel or within its reach, in order of their cells."""

    u: Floats
    v: Floats
    depth: Floats  # behind the measured surface, as the instrument sees it; negative in front of it
    cell: Ints
    source: Ints


class Patches(NamedTuple):
    """A whole part in even pieces, seen or not."""

    places: Floats  # (3, n), from the datum
    normals: Floats  # (3, n): out of the liquid
    area: Floats


@dataclass(frozen=True, repr=False)
class Scene:
    chart: Chart
    scan: Scan

    def away(self, part: int) -> int:
        """The sign of w away from the instrument."""
        return self.chart.parts[part].outward * (1 if self.chart.side == "inside" else -1)

    @cached_property
    def sampled(self) -> list[Sampled]:
        parts = []
        for part, (screen, surface) in enumerate(zip(self.scan.screens, self.scan.reduction.surfaces, strict=True)):
            cell, slot = np.nonzero(np.isfinite(screen.sample[:, :, 2]))
            u, v, w, source = np.ascontiguousarray(screen.sample[cell, slot].T)
            parts.append(Sampled(u, v, self.away(part) * (w - surface.at(u, v)), cell, source.astype(np.int64)))
        return parts

    @cached_property
    def patches(self) -> list[Patches]:
        parts = []
        for part, each in enumerate(self.chart.parts):
            grid = each.grid.with_cells(_PATCHES)
            u, v = (centres[self.holds(part, *grid.centres())] for centres in grid.centres())
            outwards = self.normals(part, u, v) * self.away(part) * each.outward
            parts.append(Patches(self.placed(part, u, v), outwards, grid.cell_area * self.stretch(part, u, v)))
        return parts

    def holds(self, part: int, u: Floats, v: Floats) -> Flags:
        """Which of these places are on the part. The corners of a round one's grid are not."""
        feet = self.chart.feet(self.chart.placed(part, u, v, np.zeros_like(u)))
        return (feet.part == part) & (np.hypot(feet.u - u, feet.v - v) < _SAME_PLACE_M)

    def depths(self, points: Floats) -> Feet:
        """With w as the depth behind the measured surface; NaN for a point that stands over no part."""
        part, u, v, w = self.chart.feet(points)
        depth = np.full_like(w, np.nan)
        for number, surface in enumerate(self.scan.reduction.surfaces):
            own = part == number
            depth[own] = self.away(number) * (w[own] - surface.at(u[own], v[own]))
        return Feet(part, u, v, depth)

    def placed(self, part: int, u: Floats, v: Floats, depth: Floats | float = 0.0) -> Floats:
        """(3, n), from the datum: the points that lie so deep behind the measured surface."""
        return self.chart.placed(part, u, v, self.scan.reduction.surfaces[part].at(u, v) + self.away(part) * depth)

    def normals(self, part: int, u: Floats, v: Floats) -> Floats:
        """(3, n): unit vectors away from the instrument, of the ideal shape."""
        level = np.zeros_like(u)
        return self.chart.placed(part, u, v, level + self.away(part)) - self.chart.placed(part, u, v, level)

    def stretch(self, part: int, u: Floats, v: Floats, depth: Floats | float = 0.0) -> Floats:
        """The true area of a unit of u times v, at that depth."""
        w = np.zeros_like(u) + self.away(part) * depth
        here, *nudged = (self.chart.placed(part, *at, w) for at in ((u, v), (u + _NUDGE_M, v), (u, v + _NUDGE_M)))
        return np.linalg.norm(np.cross(nudged[0] - here, nudged[1] - here, axis=0), axis=0) / _NUDGE_M**2

    def moved(self, part: int, u: Floats, v: Floats, depth: Floats, patch_m2: float) -> Effect:
        """What the tank would gain if these patches of the surface, each of that size in u and v, lay so deep."""
        shares = (np.arange(_SLICES) + 0.5) / _SLICES
        ends = [self.placed(part, u, v, each)[2] for each in (0.0, depth)]
        room = depth * patch_m2 * self.stretch(part, u, v, depth / 2) * (1 if self.chart.side == "inside" else -1)
        return Effect.of_parts(ends[0] + np.outer(shares, ends[1] - ends[0]), np.tile(room / _SLICES, _SLICES))

    def rays(self, points: Floats, source: Ints) -> Floats:
        """(3, n): unit vectors from the station to each point; NaN where nobody says where the station stood."""
        stations = [np.full(3, np.nan) if each.station is None else each.station for each in self.scan.sample.sources]
        rays = points - np.array(stations)[source].T
        return rays / np.maximum(np.linalg.norm(rays, axis=0), 1e-9)

    def crossings(self, part: int, points: Floats, source: Ints) -> Feet:
        """Where each point's ray met that part's surface; with no station, where the point stands over it."""
        rays = self.rays(points, source)
        for _ in range(_ROUNDS):
            feet = self.depths(points)
            steepness = np.maximum((rays * self.normals(part, feet.u, feet.v)).sum(axis=0), _FLATTEST_RAY)
            points = points - np.nan_to_num(rays * np.where(feet.part == part, feet.w, 0) / steepness)
        return self.depths(points)
