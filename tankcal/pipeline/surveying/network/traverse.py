"""The traverse sheet of MP 18-18/030, annex В, and the checks on its misclosures (12.4, 12.5)."""

import cmath
import math
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import fmean
from typing import Any, NamedTuple

from tankcal.model.findings import Check, at_most
from tankcal.model.keys.network import NetworkSettings
from tankcal.model.messages import listed
from tankcal.model.network import ARCSEC
from tankcal.pipeline.surveying.network.placing import Spot
from tankcal.pipeline.surveying.network.reduction import Stand, turn
from tankcal.pipeline.surveying.network.starting import joined
from tankcal.pipeline.surveying.network.ties import Node

_STANDARD = "MP 18-18/030"
_MOST_LOOPS = 50


class Leg(NamedTuple):
    start: str
    end: str
    length: float
    rise: float | None  # mark to mark
    length_spread: float = 0.0  # between its determinations, forward and back
    rise_spread: float = 0.0

    @property
    def name(self) -> str:
        return f"{self.start} - {self.end}"


@dataclass(frozen=True)
class Traverse:
    """Legs with their measured azimuths, between two points whose coordinates are known or are the same."""

    kind: str  # "closed", "link" or "point measured twice"
    legs: Sequence[Leg]
    azimuths: Sequence[float]
    start: Spot
    end: Spot
    angles: Sequence[tuple[int, float]] = ()  # left angles, by the number of their station along the route
    angular_misclosure: float | None = None

    @property
    def route(self) -> list[str]:
        return [self.legs[0].start, *(leg.end for leg in self.legs)]

    @property
    def corrected_azimuths(self) -> list[float]:
        """With the angular misclosure shared equally among the angles (В.3, В.5)."""
        share = (self.angular_misclosure or 0.0) / max(len(self.angles), 1)
        first = bool(self.angles and self.angles[0][0] == 0)
        return [azimuth - share * (number + first) for number, azimuth in enumerate(self.azimuths)]

    def increments(self, azimuths: Sequence[float]) -> list[complex]:
        return [cmath.rect(leg.length, azimuth) for leg, azimuth in zip(self.legs, azimuths, strict=True)]

    @property
    def linear_misclosure(self) -> complex:
        """В.7."""
        return self.start.place + sum(self.increments(self.corrected_azimuths)) - self.end.place

    @property
    def height_misclosure(self) -> float | None:
        """В.12."""
        rises = [leg.rise for leg in self.legs if leg.rise is not None]
        if len(rises) < len(self.legs) or self.start.height is None or self.end.height is None:
            return None
        return self.start.height + sum(rises) - self.end.height

    @property
    def perimeter(self) -> float:
        return sum(leg.length for leg in self.legs)


class _Graph:
    """Stations and known points, with the legs and angles measured between them."""

    def __init__(self, stands: Sequence[Stand], stations: Sequence[str], ties: Sequence[Node]) -> None:
        self.nodes = {node.key: node for node in ties if node.setups or node.known}
        self.measured: dict[tuple[str, str], list[tuple[float, float | None]]] = defaultdict(list)
        directions: dict[str, dict[int, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
        for node in ties:
            for setup, index in node.shots:
                shot, station = stands[setup].shots[index], stations[setup]
                if shot.direction is not None:
                    directions[station][setup].setdefault(node.key, shot.direction)
                if shot.length and node.key in self.nodes and node.key != station:
                    rise = shot.height_difference if shot.rise is None else shot.rise + stands[setup].instrument_height
                    self.measured[station, node.key].append((shot.length, rise))
        self.sets = {station: list(found.values()) for station, found in directions.items()}
        self.order = {station: number for number, station in enumerate(dict.fromkeys(stations))}
        self.tree: dict[str, list[str]] = defaultdict(list)
        self.chords: list[tuple[str, str]] = []
        self._span()

    def _span(self) -> None:
        """A tree that follows the order of the work. Each leg left over closes a loop."""
        pairs = {tuple(sorted(pair, key=self.order.__getitem__)) for pair in self.measured if pair[1] in self.order}
        root = {station: station for station in self.order}

        def root_of(station: str) -> str:
            while root[station] != station:
                root[station] = root[root[station]]
                station = root[station]
            return station

        def rank(pair: tuple[str, ...]) -> tuple[bool, int, int]:
            one_way = pair not in self.measured or pair[::-1] not in self.measured
            return one_way, self.order[pair[1]] - self.order[pair[0]], self.order[pair[0]]

        for a, b in sorted(pairs, key=rank):
            if root_of(a) == root_of(b):
                self.chords.append((a, b))
            else:
                root[root_of(a)] = root_of(b)
                self.tree[a].append(b)
                self.tree[b].append(a)
        for station, point in sorted(self.measured, key=lambda pair: -self.order[pair[0]]):
            if point not in self.order and not self.tree[point]:
                self.tree[point].append(station)
                self.tree[station].append(point)

    def path(self, start: str, end: str) -> list[str]:
        came, pending = {end: end}, deque([end])
        while pending and start not in came:
            here = pending.popleft()
            fresh = [other for other in self.tree[here] if other not in came]
            came.update(dict.fromkeys(fresh, here))
            pending.extend(fresh)
        route = [start] if start in came else []
        while route and route[-1] != end:
            route.append(came[route[-1]])
        return route

    def leg(self, start: str, end: str) -> Leg:
        ahead, back = self.measured.get((start, end), []), self.measured.get((end, start), [])
        lengths = [length for length, _ in ahead + back]
        ways = [[sign * rise for _, rise in way if rise is not None] for sign, way in ((1, ahead), (-1, back))]
        rises = [*ways[0], *ways[1]]
        rise = fmean(fmean(way) for way in ways if way) if rises else None
        spreads = max(lengths) - min(lengths), max(rises, default=0) - min(rises, default=0)
        return Leg(start, end, fmean(lengths), rise, *spreads)

    def angle(self, back: str, station: str, ahead: str) -> float | None:
        """From the set-ups that saw both, or else through a target that two set-ups share."""
        sets = self.sets.get(station, [])
        both = [each for each in sets if back in each and ahead in each]
        both = both or [each for each in joined(sets) if back in each and ahead in each]
        turns = [cmath.rect(1, each[ahead] - each[back]) for each in both]
        return cmath.phase(sum(turns)) % math.tau if turns else None

    def known(self, key: str) -> Spot | None:
        point = self.nodes[key].known
        return Spot(point.place, point.height) if point and point.place is not None else None

    def run(self, route: Sequence[str], azimuth: float) -> tuple[list[float], list[tuple[int, float]]] | None:
        """The azimuths of the legs (В.5) and the angles between them, if all of those were measured."""
        found = [self.angle(*route[number - 1 : number + 2]) for number in range(1, len(route) - 1)]
        angles = [(number, angle) for number, angle in enumerate(found, 1) if angle is not None]
        azimuths = list(accumulate((angle - math.pi for _, angle in angles), initial=azimuth))
        return (azimuths, angles) if len(angles) == len(found) else None

    def bearing(self, station: str, neighbour: str) -> tuple[float, float] | None:
        """The azimuth from a known station to the furthest known point, and the angle from that to a neighbour."""
        own, choices = self.known(station), []
        for key in {key for each in self.sets.get(station, []) for key in each if key in self.nodes} - {neighbour}:
            if own and (other := self.known(key)) and (angle := self.angle(key, station, neighbour)) is not None:
                choices.append((*cmath.polar(other.place - own.place), angle))
        return max(choices)[1:] if choices else None


def _closed(graph: _Graph) -> Iterator[Traverse]:
    closed_at: set[str] = set()
    for first, last in sorted(graph.chords, key=lambda pair: graph.order[pair[0]] - graph.order[pair[1]]):
        if last in closed_at or len(closed_at) >= _MOST_LOOPS:
            continue
        route = [*graph.path(first, last), first]
        start, second = (graph.nodes[key].spot for key in route[:2])
        azimuth = cmath.phase(second.place - start.place) if start and second else 0.0
        if run := graph.run([*route, route[1]], azimuth):
            closed_at.add(last)
            spot = Spot(start.place if start else 0j, (start and start.height) or 0.0)
            legs = [graph.leg(*pair) for pair in pairwise(route)]
            yield Traverse("closed", legs, run[0][:-1], spot, spot, run[1], turn(run[0][-1] - azimuth))


def _link(graph: _Graph) -> Iterator[Traverse]:
    """From each known station to the next, and on to a known point that was only sighted."""
    stations = [key for key in graph.order if graph.known(key)]
    others = [key for key in graph.nodes if key not in graph.order and graph.known(key)][:_MOST_LOOPS]
    routes = [graph.path(a, b) for a, b in pairwise(stations)]
    if not any(len(route) > 2 for route in routes):
        starts = stations[-1:] or others[:1]
        routes = [max((graph.path(a, b) for a in starts for b in others), key=len, default=[])]
    for route in [route for route in routes if len(route) > 2][:_MOST_LOOPS]:
        start, end = graph.known(route[0]), graph.known(route[-1])
        opening, closing = graph.bearing(route[0], route[1]), graph.bearing(route[-1], route[-2])
        if not (start and end and (run := graph.run(route, sum(opening) if opening else 0.0))):
            continue
        (azimuths, angles), misclosure = run, None
        legs = [graph.leg(*pair) for pair in pairwise(route)]
        if opening and closing:
            angles = [(0, opening[1]), *angles, (len(legs), math.tau - closing[1])]
            misclosure = turn(azimuths[-1] + math.pi - sum(closing))
        elif not opening:  # only the length of the chord can be checked
            chord = sum(cmath.rect(leg.length, azimuth) for leg, azimuth in zip(legs, azimuths, strict=True))
            azimuths = [each + cmath.phase(end.place - start.place) - cmath.phase(chord) for each in azimuths]
        yield Traverse("link", legs, azimuths, start, end, angles, misclosure)


def find_traverses(stands: Sequence[Stand], stations: Sequence[str], ties: Sequence[Node]) -> list[Traverse]:
    graph = _Graph(stands, stations, ties)
    return [*_closed(graph), *_link(graph)]


def through(stops: Sequence[tuple[str, Spot]]) -> Traverse:
    """The traverse that runs through these positions, of which the first and the last are one point (12.4.1)."""
    legs, azimuths = [], []
    for (start, a), (end, b) in pairwise(stops):
        length, azimuth = cmath.polar(b.place - a.place)
        if length > 0.05 or end != start:
            legs.append(Leg(start, end, length, None if a.height is None or b.height is None else b.height - a.height))
            azimuths.append(azimuth)
    gap = stops[-1][1].place - stops[0][1].place - sum(map(cmath.rect, (leg.length for leg in legs), azimuths))
    rises = sum(leg.rise or 0.0 for leg in legs)
    first, last = stops[0][1], stops[-1][1]
    height = None if first.height is None or last.height is None else last.height - rises
    return Traverse("point measured twice", legs, azimuths, Spot(first.place + gap, height), first)


def _angle_advice(traverse: Traverse) -> str:
    """One wrong angle swings the rest of the traverse about its own station."""
    places = list(accumulate(traverse.increments(traverse.azimuths), initial=traverse.start.place))
    back = cmath.rect(1, -(traverse.angular_misclosure or 0.0))

    def left_open(number: int) -> float:
        return abs(places[number] + (places[-1] - places[number]) * back - traverse.end.place)

    number = min((number for number, _ in traverse.angles), key=left_open)
    route = traverse.route
    legs = " and ".join(leg.name for leg in traverse.legs if route[number] in (leg.start, leg.end))
    return f"The angle at {route[number]} is the likeliest to be wrong (legs {legs}). Measure it again."


def _length_advice(traverse: Traverse) -> str:
    """One wrong distance opens the traverse along its own leg."""
    gap = traverse.linear_misclosure
    worst = max(traverse.legs, key=lambda leg: leg.length_spread)
    if worst.length_spread > abs(gap):
        return (
            f"The distances of leg {worst.name} differ by {1000 * worst.length_spread:.0f} mm between its ends. "
            "Measure it again."
        )
    aside = [abs(math.sin(azimuth - cmath.phase(gap))) for azimuth in traverse.corrected_azimuths]
    doubt = min(aside) + max(0.003 / abs(gap), 0.02) if gap else 1
    names = [leg.name for off, leg in sorted(zip(aside, traverse.legs, strict=True))[:3] if off <= doubt]
    also = ", the known points" * (traverse.kind == "link")
    return (
        f"The misclosure runs along leg {' or '.join(names)}. Check that distance{also} and the centring at its ends."
    )


def _height_advice(traverse: Traverse) -> str:
    worst = max(traverse.legs, key=lambda leg: leg.rise_spread)
    if worst.rise_spread > abs(traverse.height_misclosure or 0.0) / 2:
        return (
            f"The height differences of leg {worst.name} differ by {1000 * worst.rise_spread:.0f} mm between its "
            "ends. Check the instrument and target heights there."
        )
    return "No leg stands out. Check the instrument and target heights at every station."


def misclosure_checks(
    settings: NetworkSettings,
    place: str,
    linear: tuple[float, float, str],
    height: tuple[float | None, int, str],
    *,
    binding: bool = True,
) -> list[Check]:
    """From the misclosure, the perimeter and advice; and the misclosure in height, the number of legs and advice."""
    checks = [
        at_most(
            "traverse-linear-misclosure",
            100 * linear[0] / linear[1],
            settings.linear_limit_percent,
            "%",
            source=f"{_STANDARD}, 12.4.3",
            place=place,
            advice=linear[2],
            binding=binding,
        )
    ]
    if height[0] is not None:
        limit, source = settings.height_limit_mm * math.sqrt(height[1]), f"{_STANDARD}, 12.5.3"
        name, value = "traverse-height-misclosure", 1000 * height[0]
        checks.append(at_most(name, value, limit, "mm", source=source, place=place, advice=height[2], binding=binding))
    return checks


def traverse_checks(traverse: Traverse, settings: NetworkSettings, *, binding: bool = True) -> list[Check]:
    route = traverse.route
    place = " - ".join(route if len(route) <= 12 else [*route[:3], "…", *route[-3:]])
    checks, advice = [], _length_advice(traverse)
    if traverse.angular_misclosure is not None:
        angular = at_most(
            "traverse-angular-misclosure",
            traverse.angular_misclosure / ARCSEC,
            settings.angular_limit_arcsec * math.sqrt(len(traverse.angles)),
            "arcsec",
            source=f"{_STANDARD}, В.1.4",
            place=place,
            advice=_angle_advice(traverse),
            binding=binding,
        )
        checks, advice = [angular], angular.advice or advice
    elif traverse.kind != "closed":
        advice += f" A wrong angle would look alike: {listed(_across(traverse), 2)} would be its station."
    linear = abs(traverse.linear_misclosure), traverse.perimeter, advice
    height = traverse.height_misclosure, len(traverse.legs), _height_advice(traverse)
    return checks + misclosure_checks(settings, place, linear, height, binding=binding)


def _across(traverse: Traverse) -> list[str]:
    """The station from which the end is seen most nearly square to the misclosure."""
    places = list(accumulate(traverse.increments(traverse.azimuths), initial=traverse.start.place))
    gap = cmath.phase(traverse.linear_misclosure)
    numbers = range(1 if len(places) > 2 else 0, len(places) - 1)
    return [traverse.route[min(numbers, key=lambda n: abs(math.cos(cmath.phase(places[-1] - places[n]) - gap)))]]


def sheet(traverse: Traverse) -> dict[str, Any]:
    """Table В.1, with each misclosure shared equally (В.10, В.14). The points used are the adjustment's."""
    count, gap, drop = len(traverse.legs), traverse.linear_misclosure, traverse.height_misclosure
    angles, azimuths = dict(traverse.angles), traverse.corrected_azimuths
    place, height, rows = traverse.start.place, traverse.start.height, []
    for number, (leg, step) in enumerate(zip(traverse.legs, traverse.increments(azimuths), strict=True)):
        place += step - gap / count
        height = None if height is None or leg.rise is None else height + leg.rise - (drop or 0.0) / count
        rows.append(
            {
                "from": leg.start,
                "to": leg.end,
                "azimuth_deg": math.degrees(azimuths[number]) % 360,
                "distance_m": leg.length,
                "dx_m": step.imag,
                "dy_m": step.real,
                "dz_m": leg.rise,
                "x_m": place.imag,
                "y_m": place.real,
                "z_m": height,
            }
        )
    angular = traverse.angular_misclosure
    return {
        "kind": traverse.kind,
        "route": traverse.route,
        "angles": [{"at": traverse.route[n], "angle_deg": math.degrees(angle)} for n, angle in angles.items()],
        "legs": rows,
        "perimeter_m": traverse.perimeter,
        "angular_misclosure_arcsec": None if angular is None else angular / ARCSEC,
        "x_misclosure_mm": 1000 * gap.imag,
        "y_misclosure_mm": 1000 * gap.real,
        "linear_misclosure_mm": 1000 * abs(gap),
        "height_misclosure_mm": None if drop is None else 1000 * drop,
    }
