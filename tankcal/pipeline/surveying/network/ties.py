"""Which shots are of one point, and the network that they make."""

import cmath
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from statistics import median

from tankcal.model.keys.network import NetworkSettings
from tankcal.model.messages import Message
from tankcal.model.network import IN_HEIGHT, Kind, Network, NetworkPoint, Observation
from tankcal.pipeline.surveying.network.placing import Known, Placement, Tolerances, proven
from tankcal.pipeline.surveying.network.plane import Spot, turn
from tankcal.pipeline.surveying.network.stands import Shot, Stand, Trust

_HELD_M, _HELD_ANGLE = 1e-5, 1e-9  # the standard deviations of what is not to move
_LOOK_BACK = 8  # among the points that one name has served
_FAR_M = 100.0  # where a reference object is taken to be
_SHORTEST_SIGHT_M = 0.1


@dataclass
class Node:
    """One point, with the shots to it and the set-ups over it."""

    name: str
    key: str  # the name, told apart from other points that bear it
    spot: Spot | None
    trust: Trust
    sights: list[tuple[Stand, Shot]] = field(default_factory=list)
    stands: list[Stand] = field(default_factory=list)
    known: Known | None = None
    is_bearing: bool = False  # seen from one station only, with no distance: it carries an orientation and no more

    @property
    def is_tie(self) -> bool:
        return bool(self.stands or (self.known and self.sights)) or len({stand for stand, _ in self.sights}) > 1


class _Register:
    """The points that each name has served."""

    def __init__(self, tolerances: Tolerances) -> None:
        self.tolerances = tolerances
        self.nodes: dict[str, list[Node]] = defaultdict(list)

    def new(self, name: str, spot: Spot | None, trust: Trust) -> Node:
        count = len(self.nodes[name])
        self.nodes[name].append(node := Node(name, f"{name} ({count + 1})" if count else name, spot, trust))
        return node

    def named(self, name: str, spot: Spot | None, trust: Trust, near: Node | None = None) -> Node:
        """A name that is sure has only one point."""
        node = (next(iter(self.nodes[name]), None) if trust is Trust.SURE else near) or self.new(name, spot, trust)
        node.spot = node.spot or spot
        return node

    def near(self, stand: Stand, shot: Shot) -> Node | None:
        """The point of this name that the shot does not miss."""
        pose, spot, nodes = stand.pose, shot.spot(stand.pose), self.nodes[shot.target]
        for node in nodes[:1] + nodes[:0:-1][:_LOOK_BACK]:
            miss = 0.0
            if node.spot and spot:
                miss = node.spot.apart(spot)
            elif node.spot and pose and shot.direction is not None:
                reach, azimuth = cmath.polar(node.spot.place - pose.place)
                miss = reach * abs(turn(azimuth - pose.orientation - shot.direction))
            if miss <= self.tolerances.same_point:
                return node
        return None

    def add_counted(self, stand: Stand) -> None:
        counted = [shot for shot in stand.shots if shot.trust is Trust.COUNTED and shot.length and stand.pose]
        matches = {shot: node for shot in counted if (node := self.near(stand, shot)) and node.spot}
        most_match = 2 * len(matches) > sum(bool(self.nodes[shot.target]) for shot in counted)
        same = stand.way == "numbers" or (most_match and self._are_proven(matches))
        for shot in counted:
            node = matches.get(shot)
            if node is None or not (same or node.trust > Trust.COUNTED):
                node = self.new(shot.target, shot.spot(stand.pose), Trust.COUNTED)
            node.sights.append((stand, shot))

    def _are_proven(self, matches: Mapping[Shot, Node]) -> bool:
        """Whether a set-up's numbered points are the same as those of an earlier one."""
        latest = [(shot, *node.sights[-1]) for shot, node in matches.items() if node.sights]
        for source, _ in Counter(stand for _, stand, _ in latest).most_common(1):
            pairs = [(shot.spot(), other.spot()) for shot, stand, other in latest if stand is source]
            return proven([(a, b) for a, b in pairs if a and b], self.tolerances) is not None
        return False


def find_nodes(stands: Sequence[Stand], known: Mapping[str, Known], tolerances: Tolerances) -> list[Node]:
    """Every point that a name could tie: stations first, then marks, then numbered points."""
    register = _Register(tolerances)
    for stand in stands:
        register.named(stand.key, stand.pose and stand.mark(stand.pose), Trust.SURE).stands.append(stand)
    for trust, stand in product((Trust.SURE, Trust.NAMED), stands):
        for shot in (shot for shot in stand.shots if shot.trust is trust):
            near = register.near(stand, shot) if trust is Trust.NAMED else None
            register.named(shot.target, shot.spot(stand.pose), trust, near).sights.append((stand, shot))
    for stand in stands:
        register.add_counted(stand)
    for name, point in known.items():
        for node in register.nodes[name][:1]:
            node.known = point if node.trust > Trust.COUNTED else None
    nodes = [node for named in register.nodes.values() for node in named]
    for node in (node for node in nodes if node.is_tie and not (node.spot or node.known or node.stands)):
        stand, shot = node.sights[0]
        if stand.pose and shot.direction is not None and all(other.key == stand.key for other, _ in node.sights):
            node.spot, node.is_bearing = Spot(stand.pose.at(cmath.rect(_FAR_M, shot.direction)), None), True
    return nodes


def is_control(observation: Observation) -> bool:
    """A known coordinate is the only value of one point alone that no set-up gave."""
    return not observation.start and not observation.place


class NetworkBuilder:
    """The network of the ties. Set-up n has circle n, and its instrument's centre is point n.

    That centre is tied to its mark by the centring and the taped height.
    """

    def __init__(self, name: str, placement: Placement, settings: NetworkSettings, tolerances: Tolerances) -> None:
        self.name, self.placement, self.settings, self.tolerances = name, placement, settings, tolerances
        self.centres: dict[Stand, str] = {
            stand: Message("network.instrument", station=stand.key, number=stand.number + 1)
            for stand in placement.stands
        }
        self.centring = max(tolerances.centring_sd, _HELD_M)

    def network(self, ties: Sequence[Node], plan_sd: float, height_sd: float) -> Network:
        """Known points are given these standard deviations at least."""
        observations: list[Observation] = []
        for node in ties:
            observations += [each for stand, shot in node.sights for each in self._readings(node, stand, shot)]
            if node.is_bearing:
                observations.append(Observation("distance", node.sights[0][0].key, node.key, _FAR_M, 1.0))
        levelled = {key for each in observations if each.kind in IN_HEIGHT for key in each.points}
        for stand, centre in self.centres.items():
            in_height = centre in levelled or any(shot.rise is not None for shot in stand.shots)
            observations += self._standing(stand, in_height=in_height)
            levelled.update([stand.key, centre] * in_height)
        control = [each for node in ties for each in _control(node, plan_sd, height_sd, in_height=node.key in levelled)]
        observations += [*control, *self._frame(control, levelled)]

        spots = {centre: stand.pose and Spot(*stand.pose[:2]) for stand, centre in self.centres.items()}
        for node in ties:
            known = node.known and node.known.spot
            spots[node.key] = node.spot or (known and Spot(known.place, None))
        points = {
            key: NetworkPoint(*spot.xyz[:2], spot.height if key in levelled else None) if spot else NetworkPoint()
            for key, spot in spots.items()
        }
        return Network(self.name, points, tuple(observations))

    def _taping(self, height: float) -> float:
        return math.hypot(self.centring, self.settings.height_sd_mm / 1000 * bool(height))

    def _readings(self, node: Node, stand: Stand, shot: Shot) -> Iterator[Observation]:
        """Repeats average the instrument's noise, but not the setting of the target."""
        guess = abs(node.spot.place - stand.pose.place) if node.spot and stand.pose else math.inf
        reach, slant = (max(each or guess, _SHORTEST_SIGHT_M) for each in (shot.length, shot.slope or shot.length))
        angle_sd, taping = self.tolerances.angle_sd / math.sqrt(shot.readings), self._taping(shot.target_height)
        scale_sd = self.settings.distance_sd_ppm * 1e-6 * (shot.slope or shot.distance or 0)
        length_sd = math.hypot(self.tolerances.distance_sd / math.sqrt(shot.readings), scale_sd, self.centring)
        # Without a distance, the telescope is often set at any height on a pole or a spire.
        on_a_pole = not shot.slope and (node.is_bearing or (stand.pose and (node.stands or node.known)))
        values: list[tuple[Kind, float | None, float, int, float]] = [
            ("direction", shot.direction, math.hypot(angle_sd, self.centring / reach), stand.number, 0.0),
            (
                "zenith",
                None if on_a_pole else shot.zenith,
                math.hypot(angle_sd, taping / slant),
                -1,
                shot.target_height,
            ),
            ("slope", shot.slope, length_sd, -1, shot.target_height),
            ("distance", shot.distance, length_sd, -1, 0.0),
            ("dz", shot.height_difference, taping, -1, stand.instrument_height),
        ]
        centre, source = self.centres[stand], (stand.file, "", shot.line, stand.key)
        for kind, value, sd, circle, lift in values:
            if value is not None:
                yield Observation(kind, centre, node.key, value, sd, "", circle, lift, *source)

    def _standing(self, stand: Stand, *, in_height: bool) -> Iterator[Observation]:
        centring, height = Message("network.observed.centring", station=stand.key), stand.instrument_height
        east = Observation("dx", stand.key, self.centres[stand], 0.0, self.centring, place=stand.file, line=stand.line)
        yield from (east._replace(label=centring), east._replace(kind="dy", label=centring))
        if in_height:
            label = Message("network.observed.instrument-height", station=stand.key)
            yield east._replace(kind="dz", value=height, sd=self._taping(height), label=label)

    def _frame(self, control: Iterable[Observation], levelled: set[str]) -> Iterator[Observation]:
        """What holds the network besides known points: the file's own stations, or an arbitrary origin."""
        placement, sd = self.placement, max(self.settings.recorded_sd_mm / 1000, _HELD_M)
        held = {(each.kind, each.end) for each in control}
        only_benchmarks = {kind for kind, _ in held} == {"z"}
        for order, stand in enumerate(placement.stands[number] for number in placement.by_file):
            has_height = stand.position is not None and stand.position.z is not None and stand.key in levelled
            offered: list[Kind] = ["x", "y", "z"] if has_height and (order or not only_benchmarks) else ["x", "y"]
            kinds = [kind for kind in offered if (kind, stand.key) not in held]
            reach = median([shot.length for shot in stand.shots if shot.length] or [math.inf])
            yield from _held(stand, kinds, sd)
            yield from _held(stand, ["orientation"], max(sd / reach, self.tolerances.angle_sd))
            held.update((kind, stand.key) for kind in kinds)
        if placement.assumed is not None:
            stand = placement.stands[placement.assumed]
            yield from _held(stand, ["x", "y"] if placement.assumed_origin else [], _HELD_M)
            yield from _held(stand, ["orientation"], _HELD_ANGLE)
        first = next((stand for stand in placement.stands if stand.pose and stand.key in levelled), None)
        if first and not any(kind == "z" for kind, _ in held):
            yield from _held(first, ["z"], _HELD_M)


def _control(node: Node, plan_sd: float, height_sd: float, *, in_height: bool) -> Iterator[Observation]:
    place, height, sd = node.known or (None, None, 0.0)
    values: list[tuple[Kind, float, float]] = []
    values += [] if place is None else [("x", place.imag, plan_sd), ("y", place.real, plan_sd)]
    values += [] if height is None or not in_height else [("z", height, height_sd)]
    for kind, value, least in values:
        label = Message("network.observed.known", axis=kind, name=node.key)
        yield Observation(kind, "", node.key, value, max(sd, least, _HELD_M), label=label)


def _held(stand: Stand, kinds: Iterable[Kind], sd: float) -> Iterator[Observation]:
    """Holds a station where it was placed."""
    assert stand.pose is not None
    values = dict(zip("xyz", stand.mark(stand.pose).xyz, strict=True), orientation=stand.pose.orientation)
    for kind in kinds:
        circle, what = (stand.number, "orientation") if kind == "orientation" else (-1, "position")
        label = Message(f"network.observed.recorded-{what}", station=stand.key)
        yield Observation(kind, "", stand.key, values[kind], sd, "", circle, 0.0, stand.file, label, stand.line)
