"""The compartment as it truly is: a convex hull, less the steel that stands in it. x runs forward from its bulkhead."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.messages import Message
from tankcal.simulation.options import Options
from tankcal.simulation.shapes.any.convex import block, plane, spans, volumes_below

USUAL_M3 = 300
_BAY_M, _PITCH_M, _STIFFENER_SPACING_M = 3.6, 1.2, 1.5
_HATCH_RADIUS_M = 0.3
_BILGE_FACETS = 10
_FAR = 1e3


@dataclass(frozen=True)
class Compartment:
    hull: Floats
    steel: Sequence[Floats]  # no two overlap within the hull
    clutter: Sequence[Floats]  # that leaves with the crew
    sizes: tuple[float, float, float]  # its length, its width and the height of its sides
    bays: Floats  # where they begin and end
    hatch: Floats  # in plan; it is open to the sky
    datum: Floats
    max_level_mm: int

    @property
    def outline(self) -> Message:
        length, width, height = self.sizes
        return Message("cavity.outline", length_m=length, width_m=width, height_m=height, bays=len(self.bays) - 1)

    def volumes_below(self, heights: Floats) -> dict[str, Floats]:
        steel = sum((volumes_below(np.vstack([each, self.hull]), heights) for each in self.steel), 0 * heights)
        return {"surface": volumes_below(self.hull, heights), "steel": -steel}

    def is_clear(self, point: Floats) -> bool:
        within = [(each @ np.append(point, 1) < 0).all() for each in (self.hull, *self.steel, *self.clutter)]
        return bool(within[0]) and not any(within[1:])

    def ranges(self, start: Floats, steps: Floats) -> Floats:
        """Along rays (3, n); infinite through the hatch."""
        ranges = spans(self.hull, start, steps)[1]
        for solid in (*self.steel, *self.clutter):
            enters, leaves = spans(solid, start, steps)
            ranges = np.where(enters < leaves, np.minimum(ranges, enters), ranges)
        ends = start[:, None] + ranges * steps
        is_in_hatch = np.hypot(*(ends[:2] - self.hatch[:, None])) < _HATCH_RADIUS_M
        return np.where(is_in_hatch & (ends[2] > self.sizes[2]), np.inf, ranges)


def build(options: Options) -> Compartment:
    """With sloping sides, chamfered or round bilges, a rake, a cambered deck, a corrugated bulkhead and frames."""
    random, volume = options.random("compartment"), options.nominal_m3 or USUAL_M3
    height = math.cbrt(volume) * random.uniform(0.55, 0.7)
    width = math.sqrt(volume / height / random.uniform(1.1, 1.8))
    length, flare, camber = volume / height / width, random.uniform(-0.05, 0.15), random.uniform(0, 0.04)
    bilge, rake = height * random.uniform(0.1, 0.22), height * random.uniform(0.15, 0.35)
    turns = np.linspace(0, math.pi / 2, _BILGE_FACETS + 2)[1:-1] if random.random() < 0.5 else np.array([math.pi / 4])
    inset = 0 if turns.size > 1 else bilge * (1 - math.sqrt(0.5))
    planes = [plane((-1, 0, 0), (0, 0, 0)), plane((1, 0, 0), (length, 0, 0)), plane((0, 0, -1), (0, 0, 0))]
    planes.append(plane((1, 0, -random.uniform(0.8, 1.4)), (length, 0, rake)))
    for side in (-1, 1):
        edge = np.array([0, side * width / 2, bilge])
        planes += [plane((0, side, -flare), edge), plane((0, side * camber, 1), (0, side * width * 0.6, height))]
        outwards = [np.array([0, side * math.cos(turn), -math.sin(turn)]) for turn in turns]
        planes += [plane(each, edge - (0, side * bilge, 0) + (bilge - inset) * each) for each in outwards]

    bays = np.linspace(0, length, max(round(length / _BAY_M), 2) + 1)
    plate, web, depth = random.uniform(0.008, 0.014), height * random.uniform(0.07, 0.12), random.uniform(0.15, 0.3)
    steel = [*_corrugations(width, depth)]
    for x in bays[1:-1]:
        inner = width / 2 - web
        bounds = [(-_FAR, _FAR, -1, web), (-_FAR, _FAR, height - web, _FAR)]
        bounds += [(-_FAR, -inner, web, height - web), (inner, _FAR, web, height - web)]
        steel += [block((x, left, low), (x + plate, right, high)) for left, right, low, high in bounds]
    lines = np.linspace(-width / 2, width / 2, max(round(width / _STIFFENER_SPACING_M), 2) + 1)
    for start, end in pairwise([depth, *bays[1:]]):
        steel += [block((start + plate, y, -1), (end, y + plate, web * 0.4)) for y in lines[1:-1]]
    datum = np.array([0.6 * bays[1], 0.7 * lines[len(lines) // 2] + 0.3 * lines[len(lines) // 2 - 1], 0])
    corner = np.array([bays[1] - 0.75, lines[len(lines) // 2] + 0.3, -1])
    clutter = [block(corner, corner + np.array([0.45, 0.3, 1.3]))] * ("toolbox" in (options.clutter or ()))
    top_mm = 10 * math.floor(97 * height)
    return Compartment(np.array(planes), steel, clutter, (length, width, height), bays, datum[:2], datum, top_mm)


def usual_stations(options: Options, tank: Compartment) -> Floats:
    """One on each side of each bay, unless a number is given."""
    (length, width, height), random = tank.sizes, options.random("stations")
    count = options.station_count(2 * (len(tank.bays) - 1))
    middles = (tank.bays[1:] + tank.bays[:-1]) / 2
    number = np.arange(count)
    x = middles[number * len(middles) // count] + random.uniform(-0.1, 0.1, count) * length / len(middles)
    y = np.where(number % 2, 1, -1) * width * random.uniform(0.15, 0.28, count) * (count > 1)
    return np.column_stack([x, y, np.minimum(height * random.uniform(0.4, 0.5, count), 1.9)])


def _corrugations(width: float, depth: float) -> Iterator[Floats]:
    count = max(round(width / _PITCH_M), 1)
    pitch = width / count
    for y in (np.arange(count) + 0.5) * pitch - width / 2:
        flanks = [plane((0.16 * pitch, side * depth, 0), (depth, y + side * 0.17 * pitch, 0)) for side in (-1, 1)]
        yield np.array([plane((1, 0, 0), (depth, 0, 0)), *flanks])
