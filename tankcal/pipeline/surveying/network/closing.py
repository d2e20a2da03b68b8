"""Finds the traverses among the readings, and closes them."""

import cmath
import math
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from statistics import fmean

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from tankcal.model.findings import Check, Notice, notice
from tankcal.model.messages import listed
from tankcal.model.network import Closure
from tankcal.model.network_report import TraverseSheet
from tankcal.pipeline.surveying.network.plane import Bundle, Spot, merged, turn
from tankcal.pipeline.surveying.network.stands import Stand, Trust
from tankcal.pipeline.surveying.network.ties import Node
from tankcal.pipeline.surveying.network.traverse import Leg, Traverse, increments
from tankcal.pipeline.surveying.network.work import Work

_MOST_LOOPS = 50  # of each kind; the adjustment checks the rest of a larger network
_CHAINED = ("first", "traverse")


@dataclass
class Closing:
    """What the stage has to say, as it is collected from the traverses on."""

    checks: list[Check] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    sheets: list[TraverseSheet] = field(default_factory=list)
    closure: Closure | None = None


def closure_of(spots: Sequence[Spot]) -> Closure:
    """From points in the order of their measurement, of which the first and the last are one."""
    plan = np.array([spot.xyz[:2] for spot in spots])
    x, y = (plan - plan.mean(axis=0)).T
    return Closure(spots[0].xyz, spots[-1].xyz, clockwise=bool(x[:-1] @ y[1:] < y[:-1] @ x[1:] - 1))


def close_traverses(work: Work) -> Closing:
    graph, trip, closing = _Graph(work.stands, work.ties), _round_trip(work), Closing()
    loops = list(graph.loops()) or ([Traverse.through(trip)] if trip else [])
    looped = {name for loop in loops for name in loop.route}
    for traverse in [*loops, *graph.links()]:
        # Where a loop checks the same legs, a link that fails says only that its known points are poor.
        binding = traverse.kind != "link" or not looped.issuperset(graph.order.keys() & traverse.route)
        closing.checks += traverse.checks(work.settings, binding=binding)
        closing.sheets.append(traverse.sheet())
    chained = {stand.key for stand in work.stands if stand.way in _CHAINED}
    if not closing.sheets and len(chained) > 2:
        names = listed(name for name in graph.order if name in chained)
        closing.notices += [
            notice("network.traverse-open", names=names).in_doubt("observations"),
            *_under_another_name(work),
        ]
    if trip:
        route, spots = [name for name, _ in trip], [spot for _, spot in trip]
        same = next((loop for loop in loops if loop.kind == "closed" and loop.route == route), None)
        if same and not work.file_poses:  # the last leg, too, is the mean of both ends
            spots[-1] = spots[-1]._replace(place=spots[0].place + sum(increments(same.legs, same.azimuths)))
        closing.closure = closure_of(spots)
    return closing


def _round_trip(work: Work) -> list[tuple[str, Spot]]:
    """From the point that was measured at both ends of the work, through the stations, back to it (11.5.5, 11.5.6)."""
    first_at = {stand.key: stand.number for stand in reversed(work.stands)}
    longest, trip = 1, []
    for node in (node for node in work.ties if node.trust > Trust.COUNTED):
        spots = ((stand, shot.spot(work.unadjusted(stand))) for stand, shot in node.sights)
        seen = [(first_at[stand.key], spot) for stand, spot in spots if spot]
        if not seen:
            continue
        own = [(stand.number, stand.mark(pose)) for stand in node.stands[:1] if (pose := work.unadjusted(stand))]
        (first, start), (last, end) = min(own + seen, key=lambda visit: visit[0]), max(seen, key=lambda visit: visit[0])
        route = [s for s in work.stands[first : last + 1] if first_at[s.key] == s.number and s.key != node.key]
        span = len(route) - 1 + bool(own and own[0][0] == first)
        if span > longest and work.stands[last].way in _CHAINED:
            stops = [(stand.key, Spot(pose.place, pose.height)) for stand in route if (pose := work.unadjusted(stand))]
            longest, trip = span, [(node.key, start), *stops, (node.key, end)]
    return trip


def _under_another_name(work: Work) -> Iterator[Notice]:
    """The first station, if a late shot lands on it."""
    first = work.nodes[0]
    late = (node for node in work.nodes[1:] if node.sights and node.sights[0][0].number >= len(work.stands) / 2)
    near = ((first.spot.apart(node.spot), node.name) for node in late if first.spot and node.spot)
    distance, name = min(near, default=(math.inf, ""))
    if distance <= work.tolerances.same_point:
        yield notice("network.closing-point-renamed", name=name, station=first.name, distance_mm=1000 * distance)


class _Graph:
    """Stations and known points, with the legs and angles measured between them."""

    def __init__(self, stands: Sequence[Stand], ties: Sequence[Node]) -> None:
        self.nodes = {node.key: node for node in ties if node.stands or node.known}
        self.known = {key: spot for key, node in self.nodes.items() if node.known and (spot := node.known.spot)}
        self.order = {key: number for number, key in enumerate(dict.fromkeys(stand.key for stand in stands))}
        self.measured: dict[tuple[str, str], list[tuple[float, float | None]]] = defaultdict(list)
        self.bundles: dict[str, dict[Stand, Bundle]] = defaultdict(lambda: defaultdict(dict))
        for node in ties:
            for stand, shot in node.sights:
                if shot.direction is not None:
                    self.bundles[stand.key][stand].setdefault(node.key, shot.direction)
                if shot.length and node.key in self.nodes and node.key != stand.key:
                    rise = shot.height_difference if shot.rise is None else stand.rise(shot)
                    self.measured[stand.key, node.key].append((shot.length, rise))
        self.tree: dict[str, list[str]] = defaultdict(list)
        self.chords: list[tuple[str, str]] = []
        self._span()

    def _span(self) -> None:
        """A tree that follows the order of the work. Each leg left over closes a loop."""
        order, connected = self.order, DisjointSet(self.order)

        def rank(pair: tuple[str, ...]) -> tuple[bool, int, int]:
            one_way = pair not in self.measured or pair[::-1] not in self.measured
            return one_way, order[pair[1]] - order[pair[0]], order[pair[0]]

        pairs = {tuple(sorted(pair, key=order.__getitem__)) for pair in self.measured if pair[1] in order}
        for a, b in sorted(pairs, key=rank):
            if connected.merge(a, b):
                self.tree[a].append(b)
                self.tree[b].append(a)
            else:
                self.chords.append((a, b))
        for station, point in sorted(self.measured, key=lambda pair: -order[pair[0]]):
            if point not in order and not self.tree[point]:
                self.tree[point].append(station)
                self.tree[station].append(point)

    def loops(self) -> Iterator[Traverse]:
        closed_at: set[str] = set()
        for first, last in sorted(self.chords, key=lambda pair: self.order[pair[0]] - self.order[pair[1]]):
            if last in closed_at or len(closed_at) >= _MOST_LOOPS:
                continue
            route = [*self._path(first, last), first]
            start, second = (self.nodes[key].spot for key in route[:2])
            azimuth = cmath.phase(second.place - start.place) if start and second else 0.0
            if run := self._run([*route, route[1]], azimuth):
                closed_at.add(last)
                (*azimuths, closing), angles = run
                spot = Spot(start.place, start.height or 0.0) if start else Spot(0j, 0.0)
                yield Traverse("closed", self._legs(route), azimuths, spot, spot, angles, turn(closing - azimuth))

    def links(self) -> Iterator[Traverse]:
        """From each known station to the next, and on to a known point that was only sighted."""
        stations = [key for key in self.order if key in self.known]
        others = [key for key in self.known if key not in self.order][:_MOST_LOOPS]
        routes = [self._path(a, b) for a, b in pairwise(stations)]
        if not any(len(route) > 2 for route in routes):
            routes = [max((self._path(a, b) for a in stations[-1:] or others[:1] for b in others), key=len, default=[])]
        for route in [route for route in routes if len(route) > 2][:_MOST_LOOPS]:
            opening, closing = self._bearing(route[0], route[1]), self._bearing(route[-1], route[-2])
            if not (run := self._run(route, sum(opening) if opening else 0.0)):
                continue
            start, end, legs = self.known[route[0]], self.known[route[-1]], self._legs(route)
            (azimuths, angles), misclosure = run, None
            if opening and closing:
                angles = [(0, opening[1]), *angles, (len(legs), math.tau - closing[1])]
                misclosure = turn(azimuths[-1] + math.pi - sum(closing))
            elif not opening:  # only the length of the chord can be checked
                wanted, measured = cmath.phase(end.place - start.place), cmath.phase(sum(increments(legs, azimuths)))
                azimuths = [azimuth + wanted - measured for azimuth in azimuths]
            yield Traverse("link", legs, azimuths, start, end, angles, misclosure)

    def _path(self, start: str, end: str) -> list[str]:
        pending = deque([[start]])
        while pending and (route := pending.popleft())[-1] != end:
            pending.extend([*route, other] for other in self.tree[route[-1]] if other not in route[-2:])
        return route if route[-1] == end else []

    def _legs(self, route: Sequence[str]) -> list[Leg]:
        legs = []
        for start, end in pairwise(route):
            ahead, back = self.measured.get((start, end), []), self.measured.get((end, start), [])
            ways = [[sign * rise for _, rise in way if rise is not None] for sign, way in ((1, ahead), (-1, back))]
            lengths, rises = [length for length, _ in ahead + back], ways[0] + ways[1]
            rise = fmean(fmean(way) for way in ways if way) if rises else None
            spreads = max(lengths) - min(lengths), max(rises, default=0) - min(rises, default=0)
            legs.append(Leg(start, end, fmean(lengths), rise, *spreads))
        return legs

    def _angle(self, back: str, station: str, ahead: str) -> float | None:
        """From the set-ups that saw both, or else through a target that two set-ups share."""
        bundles = self.bundles[station].values()
        both = [each for each in bundles if back in each and ahead in each]
        both = both or [each for each in merged(bundles) if back in each and ahead in each]
        return cmath.phase(sum(cmath.rect(1, each[ahead] - each[back]) for each in both)) % math.tau if both else None

    def _run(self, route: Sequence[str], azimuth: float) -> tuple[list[float], list[tuple[int, float]]] | None:
        """The azimuths of the legs (В.5) and the angles between them, if all of those were measured."""
        numbers = range(1, len(route) - 1)
        angles = [(n, angle) for n in numbers if (angle := self._angle(*route[n - 1 : n + 2])) is not None]
        azimuths = list(accumulate((angle - math.pi for _, angle in angles), initial=azimuth))
        return (azimuths, angles) if len(angles) == len(numbers) else None

    def _bearing(self, station: str, neighbour: str) -> tuple[float, float] | None:
        """The azimuth from a known station to the furthest known point, and the angle from that to a neighbour."""
        choices = [
            (*cmath.polar(self.known[key].place - self.known[station].place), angle)
            for key in {key for bundle in self.bundles[station].values() for key in bundle if key in self.known}
            if key != neighbour and (angle := self._angle(key, station, neighbour)) is not None
        ]
        return max(choices)[1:] if choices else None
