"""Starting coordinates for the points of a network that have none.

Plan positions spread from the known points by polar shots, free stations and the crossing of loci. Where that stops,
a patch is grown in a frame of its own and fitted on, which solves a traverse with no orientation. A point that two
positions would fit is left unknown.
"""

import cmath
import math
from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import combinations, islice, pairwise
from statistics import median

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.network import Network
from tankcal.pipeline.surveying.network.plane import Bundle, merged, similarity, turn

_NORTH = ""  # as a target; no point has this name
_MOST_LOCI = 4  # of each kind
_MOST_PATCHES = 200

Ray = tuple[complex, complex]  # origin and unit direction
Circle = tuple[complex, float]
Values = dict[tuple[str, str, str], tuple[float, float]]  # the first value and lift of each kind, start and end


def starting_coordinates(network: Network) -> Floats:
    """(points, 3), NaN where nothing could be found."""
    plan = {name: complex(p.y, p.x) for name, p in network.points.items() if p.x is not None and p.y is not None}
    heights = {name: point.z for name, point in network.points.items() if point.z is not None}
    if len(plan) < len(network.points) or len(heights) < len(network.points):
        values: Values = {(o.kind, o.start, o.end): (o.value, o.lift) for o in reversed(network.observations)}
        for (kind, _, name), (value, _) in values.items():
            if kind == "z":
                heights.setdefault(name, value)
            elif kind == "x" and ("y", "", name) in values:
                plan.setdefault(name, complex(values["y", "", name][0], value))
        _trilaterate(values, plan, heights)
        if len(plan) < len(network.points):
            figure = _Figure(network, values, heights)
            for guess in (False, True) if figure.bundles else (True,):
                if len(plan) < len(network.points):
                    _complete(figure, plan, guess=guess)
        _spread_heights(values, plan, heights)
    nowhere = complex(math.nan, math.nan)
    rows = [(plan.get(name, nowhere), heights.get(name, math.nan)) for name in network.points]
    return np.array([(place.imag, place.real, height) for place, height in rows])


class _Figure:
    """All that was measured in plan: lengths, and at each station bundles of directions that share a zero."""

    def __init__(self, network: Network, values: Values, heights: dict[str, float]) -> None:
        self.lengths: dict[str, dict[str, float]] = defaultdict(dict)
        sets: dict[str, dict[int, Bundle]] = defaultdict(lambda: defaultdict(dict))
        for number, each in enumerate(network.observations):
            start, end, azimuth = each.start, each.end, each.value if each.kind == "azimuth" else None
            if each.kind == "direction":
                sets[start][each.circle].setdefault(end, each.value)
            elif each.kind == "orientation":
                sets[end][each.circle][_NORTH] = -each.value
            elif each.kind == "angle":
                sets[start][-1 - number] = {each.back: 0.0, end: each.value}
            elif each.kind == "distance":
                self.lengths[start][end] = self.lengths[end][start] = each.value
            elif each.kind == "slope" and end not in self.lengths[start]:
                zenith = values.get(("zenith", start, end)) or values.get(("zenith", end, start))
                rise = heights[end] - heights[start] + each.lift if start in heights and end in heights else 0.0
                rise = each.value * math.cos(zenith[0]) if zenith else rise
                self.lengths[start][end] = self.lengths[end][start] = math.sqrt(max(each.value**2 - rise**2, 0))
            elif each.kind == "dx" and ("dy", start, end) in values:
                length, azimuth = cmath.polar(complex(values["dy", start, end][0], each.value))
                self.lengths[start][end] = self.lengths[end][start] = length
            if azimuth is not None:
                sets[start][-1 - number] = {_NORTH: 0.0, end: azimuth}
                sets[end][-1 - number] = {_NORTH: 0.0, start: azimuth + math.pi}
        self.bundles = [(station, each) for station, own in sets.items() for each in merged(own.values())]
        self.at: dict[str, list[int]] = defaultdict(list)
        self.seeing: dict[str, list[int]] = defaultdict(list)
        for number, (station, directions) in enumerate(self.bundles):
            self.at[station].append(number)
            for target in directions:
                self.seeing[target].append(number)


class _Growth:
    """Spreads positions through a figure from those in `known`, which it fills."""

    def __init__(
        self, figure: _Figure, known: dict[str, complex], *, local: bool, scaled: bool = True, guess: bool = False
    ) -> None:
        self.figure, self.known, self.guess = figure, known, guess
        self.lengths = figure.lengths if scaled else defaultdict(dict)
        self.orientations: dict[int, float] = {}
        self.mirrored = False  # whether the hand of the result was a free choice
        self._waiting: deque[str] = deque()
        self._queued: set[str] = set()
        for number in [] if local else figure.seeing[_NORTH]:
            self._orient(number, -figure.bundles[number][1][_NORTH])
        for name in list(known):
            self._spread(name)
        hard: dict[str, None] = {}
        while self._waiting or hard:
            if self._waiting:
                name = self._waiting.popleft()
                self._queued.remove(name)
                place, hard[name] = self._direct(name), None
            else:
                name = next(iter(hard))
                place = self._crossing(name)
                del hard[name]
            if place is not None:
                known[name] = place
                hard.pop(name, None)
                self._spread(name)

    def _queue(self, name: str) -> None:
        if name != _NORTH and name not in self.known and name not in self._queued:
            self._queued.add(name)
            self._waiting.append(name)

    def _spread(self, name: str) -> None:
        for other in self.lengths[name]:
            self._queue(other)
        for number in self.figure.at[name] + self.figure.seeing[name]:
            station, directions = self.figure.bundles[number]
            self._queue(station)
            if number not in self.orientations and station in self.known:
                rays = [
                    (self.known[target] - self.known[station]) * cmath.rect(1, -direction)
                    for target, direction in directions.items()
                    if target in self.known
                ]
                if rays:
                    self._orient(number, cmath.phase(sum(rays)))

    def _orient(self, first: int, orientation: float) -> None:
        """Orients a bundle, and through reciprocal directions all that follow from it."""
        pending = deque([(first, orientation)])
        while pending:
            number, orientation = pending.popleft()
            if number in self.orientations:
                continue
            self.orientations[number] = orientation
            station, directions = self.figure.bundles[number]
            self._queue(station)
            for target, direction in directions.items():
                self._queue(target)
                for other in self.figure.at[target]:
                    if (back := self.figure.bundles[other][1].get(station)) is not None:
                        pending.append((other, orientation + direction + math.pi - back))

    def _rays(self, name: str) -> Iterator[tuple[str, complex]]:
        """Known points from which the azimuth to this one is known."""
        for number in self.figure.seeing[name]:
            station, directions = self.figure.bundles[number]
            if number in self.orientations and station in self.known:
                yield station, cmath.rect(1, self.orientations[number] + directions[name])
        for number in self.figure.at[name]:
            if number in self.orientations:
                for target, direction in self.figure.bundles[number][1].items():
                    if target in self.known:
                        yield target, -cmath.rect(1, self.orientations[number] + direction)

    def _direct(self, name: str) -> complex | None:
        """By polar shots, or as a free station."""
        lengths = self.lengths[name]
        if ends := [self.known[other] + unit * lengths[other] for other, unit in self._rays(name) if other in lengths]:
            return complex(median(end.real for end in ends), median(end.imag for end in ends))
        for number in self.figure.at[name]:
            directions = self.figure.bundles[number][1]
            targets = [target for target in directions if target in self.known and target in lengths]
            if len(targets) >= 2:
                shots = [cmath.rect(lengths[target], directions[target]) for target in targets]
                return similarity(shots, [self.known[target] for target in targets])[1]
        return None

    def _crossing(self, name: str) -> complex | None:
        """Where the rays, distances and angles to known points meet, if that is one place."""
        rays = [(self.known[other], unit) for other, unit in islice(self._rays(name), _MOST_LOCI)]
        circles = [(self.known[other], length) for other, length in self.lengths[name].items() if other in self.known]
        angles = []
        for number in self.figure.at[name]:
            seen = [(self.known[t], way) for t, way in self.figure.bundles[number][1].items() if t in self.known]
            angles += [(a, b, to_b - to_a) for (a, to_a), (b, to_b) in pairwise(seen) if a != b]
        circles, angles = circles[:_MOST_LOCI], angles[:_MOST_LOCI]
        ends = [each[0] for each in (*rays, *circles, *angles)] + [each[1] for each in angles]
        lines = rays + [(a, (b - a) / abs(b - a)) for a, b, angle in angles if abs(math.sin(angle)) < 1e-6]
        arcs = [_arc(a, b, angle) for a, b, angle in angles if abs(math.sin(angle)) >= 1e-6]

        def misfit(place: complex) -> float:
            total = sum(abs(place - origin - unit * abs(place - origin)) for origin, unit in rays)
            total += sum(abs(abs(place - centre) - radius) for centre, radius in circles)
            for a, b, angle in angles:
                total += abs(turn(cmath.phase((b - place) / (a - place)) - angle) * (a - place))
            return total

        places = [p for p in _meetings(lines, circles + arcs) if min(abs(p - end) for end in ends) > 1e-3]
        if not places:
            return None
        best = min(places, key=misfit)
        reach, least = min(abs(best - end) for end in ends), misfit(best)
        if any(abs(p - best) > 0.1 * reach and misfit(p) < 3 * least + 1e-4 * reach for p in places):
            if not self.guess or len(self.known) > 2:
                return None
            self.mirrored = True
        return best if least < 0.5 * reach else None


def _arc(a: complex, b: complex, angle: float) -> Circle:
    """The circle from which `a` and `b` are seen at this angle."""
    centre = (a + b) / 2 + 0.5j * (b - a) / math.tan(angle)
    return centre, abs(a - centre)


def _meetings(lines: list[Ray], circles: list[Circle]) -> Iterator[complex]:
    """Where each two loci cross, or come nearest."""
    for (a, along_a), (b, along_b) in combinations(lines, 2):
        if abs(sine := (along_a / along_b).imag) > 1e-4:
            yield a + along_a * ((b - a) / along_b).imag / sine
    for origin, along in lines:
        for centre, radius in circles:
            foot = (centre - origin) / along
            half = math.sqrt(max(radius**2 - foot.imag**2, 0))
            yield from (origin + along * (foot.real + side * half) for side in (1, -1))
    for (a, radius_a), (b, radius_b) in combinations(circles, 2):
        if (apart := abs(b - a)) > 1e-4 * radius_a:
            ahead = (apart**2 + radius_a**2 - radius_b**2) / (2 * apart)
            half = math.sqrt(max(radius_a**2 - ahead**2, 0))
            yield from (a + (b - a) / apart * complex(ahead, side * half) for side in (1, -1))


def _complete(figure: _Figure, known: dict[str, complex], *, guess: bool) -> None:
    """With `guess`, a patch may choose its own hand, as one of distances alone must."""
    _Growth(figure, known, local=False)
    pairs = [(station, target) for station, directions in figure.bundles for target in directions if target != _NORTH]
    seeds = [(a, b) for a, b in pairs if b in figure.lengths[a]]
    seeds += [(a, b) for a, others in figure.lengths.items() for b in others] + pairs
    tried: set[str] = set()
    fresh = ((a, b) for a, b in seeds if any(name not in known and name not in tried for name in (a, b)))
    for a, b in islice(fresh, _MOST_PATCHES):
        length = figure.lengths[a].get(b)
        patch = _Growth(figure, {a: 0j, b: complex(length or 100)}, local=True, scaled=bool(length), guess=guess)
        if _fit_on(patch, known):
            _Growth(figure, known, local=False)
            tried.clear()
        elif len(patch.known) > 2:
            tried.update(patch.known)


def _fit_on(patch: _Growth, known: dict[str, complex]) -> bool:
    """Adds a patch to the known points, if they settle where it lies, or if there are too few to matter."""
    common = [name for name in patch.known if name in known]
    local = patch.known
    if len(common) >= 2 + patch.mirrored:
        fits = []
        for points in [local] + [{name: place.conjugate() for name, place in local.items()}] * patch.mirrored:
            factor, shift = similarity([points[name] for name in common], [known[name] for name in common])
            fits.append({name: factor * place + shift for name, place in points.items()})
        local = min(fits, key=lambda fit: sum(abs(fit[name] - known[name]) for name in common))
    elif len(known) == len(common) <= 1 and (len(local) > 2 or not known or not patch.figure.seeing[_NORTH]):
        norths = [
            patch.orientations[number] + patch.figure.bundles[number][1][_NORTH]
            for number in patch.figure.seeing[_NORTH]
            if number in patch.orientations
        ]
        factor = cmath.rect(1, -norths[0]) if norths else 1
        shift = known[common[0]] - factor * local[common[0]] if common else 0j
        local = {name: factor * place + shift for name, place in local.items()}
    else:
        return False
    known.update(local | known)
    return True


def _trilaterate(values: Values, plan: dict[str, complex], heights: dict[str, float]) -> None:
    """Points with slope distances to four or more known ones that are not in one plane."""
    spheres = defaultdict(list)
    for (kind, start, end), (length, lift) in values.items():
        for name, other, rise in ((end, start, -lift), (start, end, lift)) if kind == "slope" else ():
            if name not in heights and other in plan and other in heights:
                spheres[name].append((plan[other].real, plan[other].imag, heights[other] + rise, length))
    sighted = {name for kind, *ends in values if kind in ("zenith", "dz") for name in ends}
    for name, rows in spheres.items():
        if len(rows) >= 4 and name not in sighted:
            table = np.array(rows)
            offsets, lengths = table[1:, :3] - table[0, :3], table[:, 3]
            right = (lengths[0] ** 2 - lengths[1:] ** 2 + (offsets**2).sum(axis=1)) / 2
            solution, _, rank, _ = np.linalg.lstsq(offsets, right, rcond=1e-4)
            if rank == 3:
                north, east, heights[name] = table[0, :3] + solution
                plan.setdefault(name, complex(north, east))


def _spread_heights(values: Values, plan: dict[str, complex], heights: dict[str, float]) -> None:
    rises: dict[str, dict[str, float]] = defaultdict(dict)
    for (kind, start, end), (value, lift) in values.items():
        if kind == "dz":
            rise = value
        elif kind == "zenith" and ("slope", start, end) in values:
            rise = values["slope", start, end][0] * math.cos(value)
        elif kind == "zenith" and start in plan and end in plan and math.sin(value) > 1e-3:
            rise = abs(plan[end] - plan[start]) / math.tan(value)
        else:
            continue
        rises[start][end], rises[end][start] = rise - lift, lift - rise
    if rises and heights.keys().isdisjoint(rises):
        heights[next(iter(rises))] = 0.0
    pending = deque(heights)
    while pending:
        name = pending.popleft()
        for other, rise in rises[name].items():
            if other not in heights:
                heights[other] = heights[name] + rise
                pending.append(other)
