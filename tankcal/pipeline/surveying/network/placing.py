"""Puts the set-ups into one frame, one after another, with no adjustment."""

import cmath
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from statistics import median
from typing import Literal, NamedTuple

from tankcal.pipeline.surveying.network.naming import Trust
from tankcal.pipeline.surveying.network.reduction import Pose, Stand
from tankcal.pipeline.surveying.network.starting import similarity

_ORIGIN = Pose(0j, 0.0, 0.0)
_MOVED_M = 0.05  # a free station this far from where its name stood before is another station
_MOST_TRIED = 8

Way = Literal["first", "traverse", "resection", "numbers"]


class Spot(NamedTuple):
    """A point in some frame."""

    place: complex
    height: float | None


class Known(NamedTuple):
    """Coordinates from outside the observations."""

    place: complex | None
    height: float | None
    sd: float


class Tolerances(NamedTuple):
    same_point: float
    distance_sd: float
    angle_sd: float
    centring_sd: float


@dataclass
class Placement:
    poses: list[Pose | None]  # None where nothing joins a set-up to the rest
    ways: list[Way]  # how each hangs on the set-ups before it
    stations: list[str]  # told apart, where one name served two stations
    by_file: list[int] = field(default_factory=list)  # set-ups that stand where their file says, and hold their group
    assumed: tuple[int, bool] | None = None  # the set-up given an arbitrary orientation; whether its place is too
    file_frame: Pose = _ORIGIN  # carries the files' coordinates into the frame of the result


def spot_of(stand: Stand, shot_number: int, pose: Pose = _ORIGIN) -> Spot | None:
    shot = stand.shots[shot_number]
    vector, rise = shot.vector, shot.rise
    return None if vector is None else Spot(pose.at(vector), None if rise is None else pose.height + rise)


def apart(a: Spot, b: Spot) -> float:
    return math.hypot(abs(a.place - b.place), 0.0 if a.height is None or b.height is None else a.height - b.height)


def carried(pose: Pose, spot: Spot) -> Spot:
    return Spot(pose.at(spot.place), None if spot.height is None else pose.height + spot.height)


def rigid_fit(pairs: Sequence[tuple[Spot, Spot]]) -> Pose:
    """The shift and turn about the vertical that bring the first of each pair nearest to the second."""
    sources, targets = [a.place for a, _ in pairs], [b.place for _, b in pairs]
    orientation = cmath.phase(similarity(sources, targets)[0])
    rises = [b.height - a.height for a, b in pairs if a.height is not None and b.height is not None]
    place = (sum(targets) - sum(sources) * cmath.rect(1, orientation)) / len(pairs)
    return Pose(place, median(rises) if rises else 0.0, orientation)


def _consensus(pairs: Sequence[tuple[Spot, Spot]], tolerance: float) -> list[tuple[Spot, Spot]]:
    """The largest set of pairs that one rigid motion explains."""
    best: list[tuple[Spot, Spot]] = []
    trials = combinations(pairs[:: math.ceil(len(pairs) / _MOST_TRIED)], 2)
    for trial in (pairs, *trials):
        pose = rigid_fit(trial)
        fitting = [(a, b) for a, b in pairs if apart(carried(pose, a), b) <= tolerance]
        best = max(best, fitting, key=len)
        if len(best) == len(pairs):
            break
    return best


def proven(pairs: Sequence[tuple[Spot, Spot]], tolerances: Tolerances) -> Pose | None:
    """The fit of one set-up's points to another's, if most agree as closely as the instrument measures.

    Points that were merely aimed at alike do not: they scatter across the line of sight, which shows in height.
    """
    if len(pairs) < 3 or 2 * len(fitting := _consensus(pairs, _MOVED_M)) <= len(pairs) or len(fitting) < 3:
        return None
    pose = rigid_fit(fitting)
    in_plan, in_height = [], []
    for local, other in pairs:
        here, reach = carried(pose, local), abs(local.place)
        across = math.hypot(reach * tolerances.angle_sd, tolerances.centring_sd, 1e-4)
        in_plan.append(abs(here.place - other.place) / math.hypot(tolerances.distance_sd, across))
        if local.height is not None and here.height is not None and other.height is not None:
            along = tolerances.distance_sd * math.sin(math.atan2(local.height, reach))
            in_height.append(abs(here.height - other.height) / math.hypot(along, across))
    return pose if median(in_plan) < 4 and median(in_height or [0]) < 3 else None


class _Group:
    """Set-ups that the observations join, in the frame of the first."""

    def __init__(self, stands: Sequence[Stand], trust: Sequence[Sequence[Trust]], tolerances: Tolerances) -> None:
        self.stands, self.trust, self.tolerances = stands, trust, tolerances
        self.poses: dict[int, Pose] = {}
        self.marks: dict[str, Spot] = {}
        self.counted: dict[str, tuple[int, Spot]] = {}
        self.sure: set[str] = set()
        self.occupied: set[str] = set()
        self.sighted_from: dict[str, str] = {}
        self.bearings: dict[tuple[str, str], float] = {}  # to reference objects, which have no distance

    def add(self, number: int, station: str, pose: Pose) -> None:
        stand = self.stands[number]
        self.poses[number] = pose
        if station not in self.occupied:
            self.marks[station] = Spot(pose.place, pose.height - stand.instrument_height)
        self.occupied.add(station)
        for index, (shot, trust) in enumerate(zip(stand.shots, self.trust[number], strict=True)):
            if trust >= Trust.NAMED and shot.direction is not None and shot.length is None:
                self.bearings.setdefault((station, shot.target), pose.orientation + shot.direction)
            if trust is Trust.NEVER or (spot := spot_of(stand, index, pose)) is None:
                continue
            if trust is Trust.COUNTED:
                self.counted[shot.target] = number, spot
            elif shot.target not in self.occupied and (trust is Trust.SURE or shot.target not in self.sure):
                self.marks[shot.target], self.sighted_from[shot.target] = spot, station
                self.sure.update([shot.target] * (trust is Trust.SURE))

    def by_traverse(self, number: int) -> Pose | None:
        """On a mark that is placed, oriented on the station that it was sighted from or on the best other mark."""
        stand = self.stands[number]
        if (own := self.marks.get(stand.station)) is None:
            return None
        choices = []
        for shot, trust in zip(stand.shots, self.trust[number], strict=True):
            if trust >= Trust.NAMED and shot.direction is not None and shot.target in self.marks:
                reach, azimuth = cmath.polar(self.marks[shot.target].place - own.place)
                misfit = abs((shot.length or reach) - reach)
                if reach and (trust is Trust.SURE or misfit <= self.tolerances.same_point):
                    rank = shot.target == self.sighted_from.get(stand.station), trust, misfit < _MOVED_M, reach
                    choices.append((rank, azimuth - shot.direction))
            elif shot.direction is not None and (key := (stand.station, shot.target)) in self.bearings:
                choices.append(((False, Trust.NEVER, False, 0.0), self.bearings[key] - shot.direction))
        if not choices:
            return None
        return self._by_both_ends(
            stand, Pose(own.place, (own.height or 0.0) + stand.instrument_height, max(choices)[1])
        )

    def _by_both_ends(self, stand: Stand, pose: Pose) -> Pose:
        """A new station, moved so that its leg is the mean of the foresight to it and its own backsight."""
        back = None if stand.station in self.occupied else self.sighted_from.get(stand.station)
        for index in (index for index, shot in enumerate(stand.shots) if shot.target == back):
            seen, mark = spot_of(stand, index, pose), self.marks[stand.shots[index].target]
            if seen and apart(seen, mark) < _MOVED_M:
                rise = 0.0 if seen.height is None or mark.height is None else mark.height - seen.height
                return Pose(pose.place + (mark.place - seen.place) / 2, pose.height + rise / 2, pose.orientation)
        return pose

    def by_resection(self, number: int) -> Pose | None:
        stand = self.stands[number]
        pairs, sure = {}, {}
        for index, (shot, trust) in enumerate(zip(stand.shots, self.trust[number], strict=True)):
            other = self.marks.get(shot.target) if trust > Trust.NEVER else None
            if other is None and trust >= Trust.NAMED and shot.target in self.counted:
                other = self.counted[shot.target][1]
            if other and (spot := spot_of(stand, index)):
                pairs[shot.target] = spot, other
                sure.update({shot.target: (spot, other)} if trust is Trust.SURE else {})
        if len(pairs) < 2:
            return None
        fitting = _consensus(list((sure if len(sure) >= 2 else pairs).values()), self.tolerances.same_point)
        if len(sure) >= 2:
            return rigid_fit(fitting if len(fitting) >= 2 else list(sure.values()))
        return rigid_fit(fitting) if len(fitting) >= min(len(pairs), 3) else None

    def by_numbers(self, number: int) -> Pose | None:
        stand = self.stands[number]
        shots = zip(stand.shots, self.trust[number], strict=True)
        if len({shot.target for shot, trust in shots if trust >= Trust.NAMED and shot.target in self.marks}) >= 3:
            return None  # directions alone resect it, and on a round tank equal numbers agree all too easily
        shared = [
            (spot, *self.counted[shot.target])
            for index, (shot, trust) in enumerate(zip(stand.shots, self.trust[number], strict=True))
            if trust is Trust.COUNTED and shot.target in self.counted and (spot := spot_of(stand, index))
        ]
        for source, _ in Counter(source for _, source, _ in shared).most_common(2):
            if pose := proven([(spot, other) for spot, each, other in shared if each == source], self.tolerances):
                return pose
        return None


def _groups(
    stands: Sequence[Stand], trust: Sequence[Sequence[Trust]], tolerances: Tolerances, placement: Placement
) -> list[_Group]:
    sighted = {
        shot.target
        for stand, levels in zip(stands, trust, strict=True)
        for shot, level in zip(stand.shots, levels, strict=True)
        if level is Trust.SURE
    }
    groups, pending = [], list(range(len(stands)))

    def join(group: _Group, number: int, *, last_resort: bool) -> bool:
        station = stands[number].station
        pose, way = group.by_traverse(number), "traverse"
        reused = station in group.occupied and station not in sighted
        if pose is None or reused:
            free, free_way = group.by_resection(number), "resection"
            if free is None and last_resort:
                free, free_way = group.by_numbers(number), "numbers"
            mark = free and Spot(free.place, free.height - stands[number].instrument_height)
            if mark and reused and apart(mark, group.marks[station]) > _MOVED_M:
                pose, placement.stations[number] = None, f"{station} (set-up {number + 1})"
            pose, way = (pose, way) if pose else (free, free_way)
        if pose:
            group.add(number, placement.stations[number], pose)
            placement.ways[number] = way  # type: ignore[call-overload]
            pending.remove(number)
        return pose is not None

    while pending:
        group, first = _Group(stands, trust, tolerances), pending.pop(0)
        group.add(first, stands[first].station, Pose(0j, stands[first].instrument_height, 0.0))
        groups.append(group)
        while sum(join(group, number, last_resort=False) for number in list(pending)) or any(
            join(group, number, last_resort=True) for number in list(pending)
        ):
            pass
    return groups


def _on_known(group: _Group, frame: Mapping[str, Spot]) -> Pose | None:
    """By two points that are in the frame, or by one and a direction to another."""
    pairs = [(spot, frame[name]) for name, spot in group.marks.items() if name in frame]
    if len(pairs) >= 2:
        fitting = _consensus(pairs, group.tolerances.same_point)
        return rigid_fit(fitting if len(fitting) >= 2 else pairs)
    for number, pose in group.poses.items() if pairs else ():
        for shot, trust in zip(group.stands[number].shots, group.trust[number], strict=True):
            if trust >= Trust.NAMED and shot.direction is not None and shot.target not in group.marks:
                if shot.target not in frame:
                    continue
                (local, common), unit = pairs[0], cmath.rect(1, pose.orientation + shot.direction)
                foot = (local.place - pose.place) / unit
                reach = abs(frame[shot.target].place - common.place)
                along = foot.real + math.sqrt(max(reach**2 - foot.imag**2, 0))
                return rigid_fit([pairs[0], (Spot(pose.place + along * unit, None), frame[shot.target])])
    return None


def place(
    stands: Sequence[Stand],
    trust: Sequence[Sequence[Trust]],
    known: Mapping[str, Known],
    tolerances: Tolerances,
    *,
    in_file_frame: bool = True,
) -> Placement:
    """Joins the set-ups by their observations, then sets each group on known points, or where its file says.

    With neither, the first station is the origin, and its circle's zero is north.
    """
    placement = Placement([None] * len(stands), ["first"] * len(stands), [stand.station for stand in stands])
    pending = _groups(stands, trust, tolerances, placement)
    frame = {name: Spot(each.place, each.height) for name, each in known.items() if each.place is not None}
    file_frame = _ORIGIN if in_file_frame else None

    def settle(group: _Group, motion: Pose) -> None:
        nonlocal file_frame
        pending.remove(group)
        for number, pose in group.poses.items():
            placement.poses[number] = moved = motion.carrying(pose)
            if file_frame is None and (recorded := stands[number].recorded):
                file_frame = moved.carrying(recorded.inverse())
        for name, spot in group.marks.items():
            frame.setdefault(name, carried(motion, spot))

    def by_file(group: _Group) -> Pose | None:
        for number, pose in group.poses.items() if file_frame else ():
            if file_frame and (recorded := stands[number].recorded) and not _is_placeholder(number, stands, placement):
                placement.by_file.append(number)
                return file_frame.carrying(recorded).carrying(pose.inverse())
        return None

    def by_assumption(group: _Group) -> Pose | None:
        if any(placement.poses):
            return None
        number = next(iter(group.poses))
        pairs = [(spot, frame[name]) for name, spot in group.marks.items() if name in frame]
        placement.assumed = number, not pairs
        motion = Pose(0j, 0.0, stands[number].orientation or 0.0)
        shift = rigid_fit([(carried(motion, pairs[0][0]), pairs[0][1])]) if pairs else _ORIGIN
        return shift.carrying(motion)

    while pending:
        for rule in (lambda group: _on_known(group, frame), by_file, by_assumption):
            if found := next(((group, motion) for group in pending if (motion := rule(group))), None):
                settle(*found)
                break
        else:
            break
    placement.file_frame = file_frame or _ORIGIN
    return placement


def _is_placeholder(number: int, stands: Sequence[Stand], placement: Placement) -> bool:
    """Whether the file puts this station on top of another one, as when nobody typed its coordinates."""
    own = stands[number].position
    return own is not None and any(
        pose and other.position and other.station != stands[number].station
        for other, pose in zip(stands, placement.poses, strict=True)
        if other.position and math.hypot(other.position.x - own.x, other.position.y - own.y) < 1e-4
    )
