"""Puts the set-ups into one frame, one after another, with no adjustment."""

import cmath
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple, Self

from tankcal.model.fieldbook import Position
from tankcal.model.keys.network import NetworkSettings
from tankcal.model.keys.points import Instrument
from tankcal.model.messages import Message
from tankcal.model.network import ARCSEC
from tankcal.pipeline.surveying.network.plane import ORIGIN, Pair, Pose, Spot, consensus, rigid_fit, robust_fit
from tankcal.pipeline.surveying.network.stands import Stand, Trust, Way, spot_of

_MOVED_M = 0.05  # a free station this far from where its name stood before is another station
_ON_TOP_M = 1e-4
_PROVEN_IN_PLAN, _PROVEN_IN_HEIGHT = 4, 3  # the median miss of points measured twice, in standard deviations


class Known(NamedTuple):
    """Coordinates from outside the observations."""

    place: complex | None
    height: float | None
    sd: float

    @property
    def spot(self) -> Spot | None:
        return None if self.place is None else Spot(self.place, self.height)


class Tolerances(NamedTuple):
    same_point: float
    distance_sd: float
    angle_sd: float
    centring_sd: float

    @classmethod
    def of(cls, settings: NetworkSettings, instrument: Instrument) -> Self:
        deviations = instrument.distance_sd_mm / 1000, instrument.angle_sd_arcsec * ARCSEC
        return cls(settings.same_point_mm / 1000, *deviations, settings.centring_sd_mm / 1000)


def known_points(positions: Sequence[Position], sd: float) -> dict[str, Known]:
    """By the first record of each name: a later one is what the instrument measured."""
    return {each.name: Known(*spot_of(each), sd) for each in reversed(positions) if each.name}


def proven(pairs: Sequence[Pair], tolerances: Tolerances) -> Pose | None:
    """The fit of one set-up's points to another's, if most agree as closely as the instrument measures.

    Points that were merely aimed at alike do not: they scatter across the line of sight, which shows in height.
    """
    if len(pairs) < 3 or 2 * len(fitting := consensus(pairs, _MOVED_M)) <= len(pairs) or len(fitting) < 3:
        return None
    pose, in_plan, in_height = rigid_fit(fitting), [], []
    for local, other in pairs:
        here, reach = pose.carried(local), abs(local.place)
        across = math.hypot(reach * tolerances.angle_sd, tolerances.centring_sd, 1e-4)
        in_plan.append(abs(here.place - other.place) / math.hypot(tolerances.distance_sd, across))
        if (rise := here.rise_to(other)) is not None:
            along = tolerances.distance_sd * math.sin(math.atan2(local.height or 0.0, reach))
            in_height.append(abs(rise) / math.hypot(along, across))
    return pose if median(in_plan) < _PROVEN_IN_PLAN and median(in_height or [0]) < _PROVEN_IN_HEIGHT else None


class _Group:
    """Set-ups that the observations join, in the frame of the first."""

    def __init__(self, first: Stand, sighted: set[str], tolerances: Tolerances) -> None:
        self.sighted, self.tolerances = sighted, tolerances
        self.poses: dict[Stand, Pose] = {}
        self.marks: dict[str, Spot] = {}
        self.counted: dict[str, tuple[Stand, Spot]] = {}
        self.sure: set[str] = set()
        self.occupied: set[str] = set()
        self.sighted_from: dict[str, str] = {}
        self.bearings: dict[tuple[str, str], float] = {}  # to reference objects, which have no distance
        self._add(first, Pose(0j, first.instrument_height, 0.0))

    def join(self, stand: Stand, *, last_resort: bool) -> bool:
        """Adds a set-up, if its readings hang it on those that are here."""
        ways: dict[Way, Pose | None] = {"traverse": self._by_traverse(stand)}
        reused = stand.station in self.occupied and stand.station not in self.sighted
        if ways["traverse"] is None or reused:
            free = ways["resection"] = self._by_resection(stand)
            if free is None and last_resort:
                free = ways["numbers"] = self._by_numbers(stand)
            if free and reused and stand.mark(free).apart(self.marks[stand.station]) > _MOVED_M:
                del ways["traverse"]
                key = Message("network.other-station", name=stand.station, number=stand.number + 1)
                stand = replace(stand, key=key)
        for way, pose in ways.items():
            if pose:
                self._add(replace(stand, way=way), pose)
                return True
        return False

    def pairs(self, frame: Mapping[str, Spot]) -> list[Pair]:
        return [(spot, frame[name]) for name, spot in self.marks.items() if name in frame]

    def _add(self, stand: Stand, pose: Pose) -> None:
        self.poses[stand] = pose
        if stand.key not in self.occupied:
            self.marks[stand.key] = stand.mark(pose)
        self.occupied.add(stand.key)
        for shot in stand.shots:
            if shot.trust >= Trust.NAMED and shot.direction is not None and shot.length is None:
                self.bearings.setdefault((stand.key, shot.target), pose.orientation + shot.direction)
            if shot.trust is Trust.NEVER or (spot := shot.spot(pose)) is None:
                continue
            if shot.trust is Trust.COUNTED:
                self.counted[shot.target] = stand, spot
            elif shot.target not in self.occupied and (shot.trust is Trust.SURE or shot.target not in self.sure):
                self.marks[shot.target], self.sighted_from[shot.target] = spot, stand.key
                self.sure.update([shot.target] * (shot.trust is Trust.SURE))

    def _by_traverse(self, stand: Stand) -> Pose | None:
        """On a mark that is placed, oriented on the station that it was sighted from or on the best other mark."""
        if (own := self.marks.get(stand.station)) is None:
            return None
        back, choices = self.sighted_from.get(stand.station), []
        for shot in stand.shots:
            if shot.trust >= Trust.NAMED and shot.direction is not None and shot.target in self.marks:
                reach, azimuth = cmath.polar(self.marks[shot.target].place - own.place)
                miss = abs((shot.length or reach) - reach)
                if reach and (shot.trust is Trust.SURE or miss <= self.tolerances.same_point):
                    rank = shot.target == back, shot.trust, miss < _MOVED_M, reach
                    choices.append((rank, azimuth - shot.direction))
            elif shot.direction is not None and (key := (stand.station, shot.target)) in self.bearings:
                choices.append(((False, Trust.NEVER, False, 0.0), self.bearings[key] - shot.direction))
        if not choices:
            return None
        pose = Pose(own.place, (own.height or 0.0) + stand.instrument_height, max(choices)[1])
        # A new station is moved so that its leg is the mean of the foresight to it and its own backsight.
        for shot in stand.shots if stand.station not in self.occupied else ():
            if shot.target == back and (seen := shot.spot(pose)) and seen.apart(mark := self.marks[back]) < _MOVED_M:
                shift, rise = mark.place - seen.place, seen.rise_to(mark) or 0.0
                return Pose(pose.place + shift / 2, pose.height + rise / 2, pose.orientation)
        return pose

    def _by_resection(self, stand: Stand) -> Pose | None:
        pairs, sure = {}, {}
        for shot in stand.shots:
            other = self.marks.get(shot.target) if shot.trust > Trust.NEVER else None
            if other is None and shot.trust >= Trust.NAMED and shot.target in self.counted:
                other = self.counted[shot.target][1]
            if other and (spot := shot.spot()):
                pairs[shot.target] = spot, other
                if shot.trust is Trust.SURE:
                    sure[shot.target] = spot, other
        if len(sure) >= 2:
            return robust_fit(list(sure.values()), self.tolerances.same_point)
        if len(pairs) < 2:
            return None
        fitting = consensus(list(pairs.values()), self.tolerances.same_point)
        return rigid_fit(fitting) if len(fitting) >= min(len(pairs), 3) else None

    def _by_numbers(self, stand: Stand) -> Pose | None:
        if len({shot.target for shot in stand.shots if shot.trust >= Trust.NAMED and shot.target in self.marks}) >= 3:
            return None  # directions alone resect it, and on a round tank equal numbers agree all too easily
        shared = [
            (spot, *self.counted[shot.target])
            for shot in stand.shots
            if shot.trust is Trust.COUNTED and shot.target in self.counted and (spot := shot.spot())
        ]
        for source, _ in Counter(source for _, source, _ in shared).most_common(2):
            if pose := proven([(spot, other) for spot, each, other in shared if each is source], self.tolerances):
                return pose
        return None


def _groups(stands: Sequence[Stand], tolerances: Tolerances) -> Iterable[_Group]:
    sighted = {shot.target for stand in stands for shot in stand.shots if shot.trust is Trust.SURE}
    pending = [replace(stand, number=number, key=stand.station) for number, stand in enumerate(stands)]
    while pending:
        group, before = _Group(pending.pop(0), sighted, tolerances), 0
        while len(pending) != before:
            before, pending = len(pending), [stand for stand in pending if not group.join(stand, last_resort=False)]
            if len(pending) == before:
                last = next((stand for stand in pending if group.join(stand, last_resort=True)), None)
                pending = [stand for stand in pending if stand is not last]
        yield group


class Placement:
    """Joins the set-ups by their observations, then sets each group on known points, or where its file says.

    With neither, the first station is the origin, and its circle's zero is north.
    """

    def __init__(
        self, stands: Sequence[Stand], known: Mapping[str, Known], tolerances: Tolerances, *, in_file_frame: bool = True
    ) -> None:
        pending = list(_groups(stands, tolerances))
        self.stands = sorted((stand for group in pending for stand in group.poses), key=lambda stand: stand.number)
        self.by_file: list[int] = []  # set-ups that stand where their file says, and hold their group
        self.assumed: int | None = None  # the set-up that was given an arbitrary orientation
        self.assumed_origin = False  # whether its place is arbitrary too
        self._frame = {name: spot for name, point in known.items() if (spot := point.spot)}
        self._file_frame = ORIGIN if in_file_frame else None
        rules = self._on_known, self._by_file, self._by_assumption
        while settled := next(((group, pose) for rule in rules for group in pending if (pose := rule(group))), None):
            pending.remove(settled[0])
            self._settle(*settled)

    @property
    def file_frame(self) -> Pose:
        """Carries the files' coordinates into the frame of the result."""
        return self._file_frame or ORIGIN

    def _settle(self, group: _Group, motion: Pose) -> None:
        for stand, pose in group.poses.items():
            moved = motion.carrying(pose)
            self.stands[stand.number] = replace(stand, pose=moved)
            if self._file_frame is None and stand.recorded:
                self._file_frame = moved.carrying(stand.recorded.inverse())
        for name, spot in group.marks.items():
            self._frame.setdefault(name, motion.carried(spot))

    def _on_known(self, group: _Group) -> Pose | None:
        """By two points that are in the frame, or by one and a direction to another."""
        pairs = group.pairs(self._frame)
        if len(pairs) >= 2:
            return robust_fit(pairs, group.tolerances.same_point)
        for stand, pose in group.poses.items() if pairs else ():
            for shot in (each for each in stand.shots if each.trust >= Trust.NAMED and each.target not in group.marks):
                if shot.direction is not None and (aim := self._frame.get(shot.target)):
                    (local, common), unit = pairs[0], cmath.rect(1, pose.orientation + shot.direction)
                    foot = (local.place - pose.place) / unit
                    along = foot.real + math.sqrt(max(abs(aim.place - common.place) ** 2 - foot.imag**2, 0))
                    return rigid_fit([pairs[0], (Spot(pose.place + along * unit, None), aim)])
        return None

    def _by_file(self, group: _Group) -> Pose | None:
        for stand, pose in group.poses.items():
            if self._file_frame and stand.recorded and not self._is_placeholder(stand):
                self.by_file.append(stand.number)
                return self._file_frame.carrying(stand.recorded).carrying(pose.inverse())
        return None

    def _by_assumption(self, group: _Group) -> Pose | None:
        if any(stand.pose for stand in self.stands):
            return None
        first, pairs = next(iter(group.poses)), group.pairs(self._frame)
        self.assumed, self.assumed_origin = first.number, not pairs
        motion = Pose(0j, 0.0, first.orientation or 0.0)
        shift = rigid_fit([(motion.carried(pairs[0][0]), pairs[0][1])]) if pairs else ORIGIN
        return shift.carrying(motion)

    def _is_placeholder(self, stand: Stand) -> bool:
        """Whether the file puts this station on top of another one, as when nobody typed its coordinates."""
        others = (other.position for other in self.stands if other.pose and other.station != stand.station)
        own = stand.position
        return any(own and other and math.hypot(other.x - own.x, other.y - own.y) < _ON_TOP_M for other in others)
