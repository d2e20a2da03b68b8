"""Which shots are of one point, and the network that they make."""

import cmath
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import median

from tankcal.model.keys.network import NetworkSettings
from tankcal.model.network import Kind, Network, NetworkPoint, Observation
from tankcal.pipeline.surveying.network.naming import Trust
from tankcal.pipeline.surveying.network.placing import Known, Placement, Spot, Tolerances, apart, proven, spot_of
from tankcal.pipeline.surveying.network.reduction import Stand, turn

_LEAST_SD_M = 1e-5
_HELD_ANGLE = 1e-9
_LOOK_BACK = 8
_FAR_M = 100.0  # where a reference object is taken to be


@dataclass
class Node:
    """One point, with the shots to it as (set-up, shot) and the set-ups over it."""

    name: str
    key: str  # the name, told apart from other points that bear it
    spot: Spot | None
    trust: Trust
    shots: list[tuple[int, int]] = field(default_factory=list)
    setups: list[int] = field(default_factory=list)
    known: Known | None = None
    is_bearing: bool = False  # seen from one station only, with no distance: it carries an orientation and no more

    @property
    def is_tie(self) -> bool:
        return bool(self.setups or (self.known and self.shots)) or len({setup for setup, _ in self.shots}) > 1


class _Register:
    def __init__(self, stands: Sequence[Stand], placement: Placement, tolerances: Tolerances) -> None:
        self.stands, self.poses, self.tolerances = stands, placement.poses, tolerances
        self.nodes: dict[str, list[Node]] = defaultdict(list)

    def new(self, name: str, spot: Spot | None, trust: Trust) -> Node:
        count = len(self.nodes[name])
        self.nodes[name].append(node := Node(name, f"{name} ({count + 1})" if count else name, spot, trust))
        return node

    def sure(self, name: str, spot: Spot | None) -> Node:
        node = self.nodes[name][0] if self.nodes[name] else self.new(name, spot, Trust.SURE)
        node.spot = node.spot or spot
        return node

    def near(self, setup: int, index: int) -> Node | None:
        """The point of this name that the shot does not miss."""
        stand, pose = self.stands[setup], self.poses[setup]
        shot, spot = stand.shots[index], pose and spot_of(stand, index, pose)
        nodes = self.nodes[shot.target]
        for node in nodes[:1] + nodes[:0:-1][:_LOOK_BACK]:
            if node.spot and spot:
                miss = apart(node.spot, spot)
            elif node.spot and pose and shot.direction is not None:
                reach, azimuth = cmath.polar(node.spot.place - pose.place)
                miss = reach * abs(turn(azimuth - pose.orientation - shot.direction))
            else:
                miss = 0.0
            if miss <= self.tolerances.same_point:
                return node
        return None

    def counts_hold(self, setup: int, matches: Mapping[int, Node], counted: Sequence[int]) -> bool:
        """Whether a set-up's numbered points are the same as those of an earlier one."""
        stand = self.stands[setup]
        seen_before = [index for index in counted if self.nodes[stand.shots[index].target]]
        if 2 * len(matches) <= len(seen_before):
            return False
        latest = {index: node.shots[-1] for index, node in matches.items() if node.shots}
        for source, _ in Counter(source for source, _ in latest.values()).most_common(1):
            pairs = [
                (spot_of(stand, index), spot_of(self.stands[source], other))
                for index, (each, other) in latest.items()
                if each == source
            ]
            return proven([(a, b) for a, b in pairs if a and b], self.tolerances) is not None
        return False


def find_nodes(
    stands: Sequence[Stand],
    trust: Sequence[Sequence[Trust]],
    placement: Placement,
    known: Mapping[str, Known],
    tolerances: Tolerances,
) -> list[Node]:
    """Every point that a name could tie: stations first, then marks, then numbered points."""
    register = _Register(stands, placement, tolerances)
    for setup, (stand, pose) in enumerate(zip(stands, placement.poses, strict=True)):
        spot = pose and Spot(pose.place, pose.height - stand.instrument_height)
        register.sure(placement.stations[setup], spot).setups.append(setup)
    for level in (Trust.SURE, Trust.NAMED):
        for setup, (stand, pose) in enumerate(zip(stands, placement.poses, strict=True)):
            for index in (index for index, each in enumerate(trust[setup]) if each is level):
                name, spot = stand.shots[index].target, pose and spot_of(stand, index, pose)
                node = register.sure(name, spot) if level is Trust.SURE else register.near(setup, index)
                node = node or register.new(name, spot, level)
                node.spot = node.spot or spot
                node.shots.append((setup, index))
    for setup, (stand, pose) in enumerate(zip(stands, placement.poses, strict=True)):
        counted = [i for i, each in enumerate(trust[setup]) if each is Trust.COUNTED and stand.shots[i].length and pose]
        matches = {index: node for index in counted if (node := register.near(setup, index)) and node.spot}
        hold = placement.ways[setup] == "numbers" or register.counts_hold(setup, matches, counted)
        for index in counted:
            node = matches.get(index)
            if node is None or not (hold or node.trust > Trust.COUNTED):
                node = register.new(stand.shots[index].target, pose and spot_of(stand, index, pose), Trust.COUNTED)
            node.shots.append((setup, index))
    for name, point in known.items():
        for node in register.nodes[name][:1]:
            node.known = point if node.trust > Trust.COUNTED else None
    nodes = [node for named in register.nodes.values() for node in named]
    for node in (node for node in nodes if node.is_tie and not (node.spot or node.known or node.setups)):
        setup, index = node.shots[0]
        pose, direction = placement.poses[setup], stands[setup].shots[index].direction
        alone = {placement.stations[each] for each, _ in node.shots} == {placement.stations[setup]}
        if alone and pose and direction is not None:
            node.spot, node.is_bearing = Spot(pose.at(cmath.rect(_FAR_M, direction)), None), True
    return nodes


def _centre_key(setup: int, station: str) -> str:
    """An instrument's centre is a point of its own, tied to its mark by the centring and the taped height."""
    return f"{station} (instrument {setup + 1})"


def _place(stand: Stand, line: int) -> str:
    return f"{stand.file}: line {line}" if line else stand.file


class _Builder:
    def __init__(
        self, stands: Sequence[Stand], placement: Placement, settings: NetworkSettings, tolerances: Tolerances
    ) -> None:
        self.stands, self.placement, self.settings, self.tolerances = stands, placement, settings, tolerances
        self.centres = [_centre_key(setup, station) for setup, station in enumerate(placement.stations)]
        self.centring = max(tolerances.centring_sd, _LEAST_SD_M)

    def taping(self, height: float) -> float:
        return math.hypot(self.centring, self.settings.height_sd_mm / 1000 * bool(height))

    def shot(self, node: Node, setup: int, index: int) -> Iterator[Observation]:
        """A shot's observations. Repeats average the instrument's noise, but not the setting of the target."""
        stand = self.stands[setup]
        shot, pose = stand.shots[index], self.placement.poses[setup]
        guess = abs(node.spot.place - pose.place) if node.spot and pose else math.inf
        reach, slant = max(shot.length or guess, 0.1), max(shot.slope or shot.length or guess, 0.1)
        angle_sd, taping = self.tolerances.angle_sd / math.sqrt(shot.readings), self.taping(shot.target_height)
        scale_sd = self.settings.distance_sd_ppm * 1e-6 * (shot.slope or shot.distance or 0)
        length_sd = math.hypot(self.tolerances.distance_sd / math.sqrt(shot.readings), scale_sd, self.centring)
        station = self.placement.stations[setup]
        # Without a distance, the telescope is often set at any height on a pole or a spire.
        on_a_pole = node.is_bearing or (pose and (node.setups or node.known))
        zenith = None if on_a_pole and not shot.slope else shot.zenith
        values: list[tuple[Kind, str, float | None, float, float]] = [
            ("direction", "direction", shot.direction, math.hypot(angle_sd, self.centring / reach), 0.0),
            ("zenith", "zenith angle", zenith, math.hypot(angle_sd, taping / slant), shot.target_height),
            ("slope", "slope distance", shot.slope, length_sd, shot.target_height),
            ("distance", "distance", shot.distance, length_sd, 0.0),
            ("dz", "height difference", shot.height_difference, taping, stand.instrument_height),
        ]
        for kind, word, value, sd, lift in values:
            if value is not None:
                circle, label = setup if kind == "direction" else -1, f"{word} {station} - {node.key}"
                place = _place(stand, shot.line)
                yield Observation(kind, self.centres[setup], node.key, value, sd, "", circle, lift, place, label)

    def standing(self, setup: int, *, in_height: bool) -> Iterator[Observation]:
        stand, station, centre = self.stands[setup], self.placement.stations[setup], self.centres[setup]
        place, height = _place(stand, stand.line), stand.instrument_height
        yield Observation("dx", station, centre, 0.0, self.centring, place=place, label=f"centring over {station}")
        yield Observation("dy", station, centre, 0.0, self.centring, place=place, label=f"centring over {station}")
        if in_height:
            label = f"instrument height at {station}"
            yield Observation("dz", station, centre, height, self.taping(height), place=place, label=label)

    def posed(self, setup: int, sd: float, orientation_sd: float, kinds: Sequence[Kind]) -> Iterator[Observation]:
        """Holds a station where it was placed."""
        stand, station, pose = self.stands[setup], self.placement.stations[setup], self.placement.poses[setup]
        assert pose is not None
        about = {"place": _place(stand, stand.line), "label": f"recorded position of {station}"}
        values = {"x": pose.place.imag, "y": pose.place.real, "z": pose.height - stand.instrument_height}
        for kind in kinds:
            if kind == "orientation":
                about = about | {"label": f"recorded orientation at {station}"}
                yield Observation(kind, "", station, pose.orientation, orientation_sd, "", setup, 0.0, *about.values())
            else:
                yield Observation(kind, "", station, values[kind], sd, "", -1, 0.0, *about.values())


def is_control(observation: Observation) -> bool:
    return observation.label.startswith("known ")


def build_network(
    name: str,
    stands: Sequence[Stand],
    placement: Placement,
    ties: Sequence[Node],
    settings: NetworkSettings,
    tolerances: Tolerances,
    least_control_sd: tuple[float, float],
) -> Network:
    """The network of the ties. Set-up n has circle n, and its instrument's centre is point n."""
    builder = _Builder(stands, placement, settings, tolerances)
    points = {
        key: NetworkPoint(pose.place.imag, pose.place.real, pose.height) if pose else NetworkPoint()
        for key, pose in zip(builder.centres, placement.poses, strict=True)
    }
    observations: list[Observation] = []
    for node in ties:
        spot = node.spot or (Spot(node.known.place, None) if node.known and node.known.place is not None else None)
        points[node.key] = NetworkPoint(spot.place.imag, spot.place.real, spot.height) if spot else NetworkPoint()
        observations += [each for pair in node.shots for each in builder.shot(node, *pair)]
        if node.is_bearing:
            observations.append(Observation("distance", placement.stations[node.shots[0][0]], node.key, _FAR_M, 1.0))
    levelled = {key for each in observations if each.kind in ("zenith", "slope", "dz") for key in each.points}
    for setup, stand in enumerate(stands):
        in_height = builder.centres[setup] in levelled or any(shot.rise is not None for shot in stand.shots)
        observations += builder.standing(setup, in_height=in_height)
        levelled.update([placement.stations[setup], builder.centres[setup]] * in_height)

    for node in (node for node in ties if node.known):
        assert node.known is not None
        place, height, sd = node.known
        values: list[tuple[Kind, float, float]] = []
        if place is not None:
            values += [("x", place.imag, least_control_sd[0]), ("y", place.real, least_control_sd[0])]
        if height is not None and node.key in levelled:
            values.append(("z", height, least_control_sd[1]))
        for kind, value, least in values:
            label = f"known {kind} of {node.key}"
            observations.append(Observation(kind, "", node.key, value, max(sd, least, _LEAST_SD_M), label=label))
    observations += _frame(builder, observations, levelled)
    points = {key: point if key in levelled else replace(point, z=None) for key, point in points.items()}
    return Network(name, points, tuple(observations))


def _frame(builder: _Builder, observations: Sequence[Observation], levelled: set[str]) -> list[Observation]:
    """What holds the network besides known points: the file's own stations, or an arbitrary origin."""
    placement, sd = builder.placement, max(builder.settings.recorded_sd_mm / 1000, _LEAST_SD_M)
    held = {(each.kind, each.end) for each in observations if not each.start}
    known_heights = any(kind == "z" for kind, _ in held)
    added: list[Observation] = []
    for order, setup in enumerate(placement.by_file):
        stand, station = builder.stands[setup], placement.stations[setup]
        kinds: list[Kind] = [kind for kind in ("x", "y") if (kind, station) not in held]
        leading = order == 0 and known_heights and not any(kind == "x" for kind, _ in held)
        has_height = stand.position is not None and stand.position.z is not None and station in levelled
        kinds += ["z"] if has_height and not leading and ("z", station) not in held else []
        reach = median([shot.length for shot in stand.shots if shot.length] or [math.inf])
        added += builder.posed(setup, sd, max(sd / reach, builder.tolerances.angle_sd), [*kinds, "orientation"])
        held.update((kind, station) for kind in kinds)
    if placement.assumed:
        setup, placed_too = placement.assumed
        added += builder.posed(setup, _LEAST_SD_M, _HELD_ANGLE, ["x", "y", "orientation"][0 if placed_too else 2 :])  # type: ignore[arg-type]
    if not any(kind == "z" for kind, _ in held):
        setups = (n for n, pose in enumerate(placement.poses) if pose and placement.stations[n] in levelled)
        added += [] if (first := next(setups, None)) is None else builder.posed(first, _LEAST_SD_M, 0.0, ["z"])
    return added
