"""A field book's set-ups and sightings in the one form that the rest works on."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from statistics import median
from typing import Literal, NamedTuple

from tankcal.model.fieldbook import FieldBook, Position, Setup, Sighting
from tankcal.pipeline.surveying.network.plane import ORIGIN, Pose, Spot

_LEAST_MOMENT_M2 = 1.0  # points nearer together than about a metre do not show an orientation

Way = Literal["first", "traverse", "resection", "numbers"]


class Trust(IntEnum):
    """How far a target's name can be trusted to mean the same point from every set-up."""

    NEVER = 0  # a label, or a numbered point on the tank
    COUNTED = 1  # a tie only if the geometry proves it
    NAMED = 2  # a tie unless the geometry denies it
    SURE = 3  # a station or a declared mark: a disagreement is a blunder


class Shot(NamedTuple):
    """A reading to one target, or the mean of several, as if in the first face."""

    target: str
    direction: float | None
    zenith: float | None
    slope: float | None
    distance: float | None  # horizontal; only where there is no slope distance
    height_difference: float | None  # mark to mark; only where there is no distance
    target_height: float
    code: str
    line: int
    second_face: bool = False
    derived: bool = False  # its zenith angle comes from heights, which already follow the Earth's curve
    readings: int = 1
    trust: Trust = Trust.NEVER

    @property
    def values(self) -> tuple[float | None, ...]:
        return self.direction, self.zenith, self.slope, self.distance, self.height_difference

    @property
    def length(self) -> float | None:
        """In plan (MP 18-18/030, 12.1)."""
        return self.distance if self.slope is None or self.zenith is None else self.slope * math.sin(self.zenith)

    @property
    def rise(self) -> float | None:
        """From the instrument's centre to the mark under the target (12.2)."""
        if self.slope is None or self.zenith is None:
            return None
        return self.slope * math.cos(self.zenith) - self.target_height

    @property
    def vector(self) -> complex | None:
        """In plan, with the circle's zero as north (12.3)."""
        length = self.length
        return None if length is None or self.direction is None else cmath.rect(length, self.direction)

    def spot(self, pose: Pose | None = ORIGIN) -> Spot | None:
        """The mark under the target, if the instrument stands so."""
        vector = self.vector
        return None if vector is None or pose is None else pose.carried(Spot(vector, self.rise))


@dataclass(frozen=True, eq=False)
class Stand:
    """A set-up with its shots."""

    station: str
    instrument_height: float
    shots: tuple[Shot, ...]
    position: Position | None  # of the station mark, by the file
    orientation: float | None  # by the file
    backsight: str | None
    file: str
    line: int
    hangs_on: tuple[tuple[str, str], ...] = ()  # the earlier shots, as (station, target), that alone place it
    # Once it is placed
    number: int = 0  # among all set-ups of the work
    key: str = ""  # the station's name, told apart where one name served two stations
    pose: Pose | None = None  # None where nothing joins it to the rest
    way: Way = "first"  # how it hangs on the set-ups before it

    @property
    def recorded(self) -> Pose | None:
        """The pose that the file gives, if it gives all of it."""
        if self.position is None or self.orientation is None:
            return None
        return Pose(spot_of(self.position).place, (self.position.z or 0.0) + self.instrument_height, self.orientation)

    def mark(self, pose: Pose) -> Spot:
        """The station mark, if the instrument stands so."""
        return Spot(pose.place, pose.height - self.instrument_height)

    def rise(self, shot: Shot) -> float | None:
        """From mark to mark."""
        return None if shot.rise is None else shot.rise + self.instrument_height


def spot_of(position: Position) -> Spot:
    return Spot(complex(position.y, position.x), position.z)


def single_stands(book: FieldBook) -> list[Stand]:
    """Each set-up with one shot for each sighting, neither averaged nor corrected, then any implied backsight."""
    stands = []
    for number, setup in enumerate(book.setups, 1):
        shots = [_single_shot(each, setup.instrument_height) for each in setup.sightings]
        position, orientation = _recorded_pose(setup, shots)
        records = enumerate(sighting.recorded for sighting in setup.sightings)
        unread = {index: point for index, point in records if point and shots[index].vector is None}
        if position and orientation is None and unread and all(shot.direction is None for shot in shots):
            orientation = 0.0
        name = setup.station or f"{book.name}:{setup.line or number}"
        stand = Stand(name, setup.instrument_height, (), position, orientation, setup.backsight, book.name, setup.line)
        for index, point in unread.items():
            if position and (pose := stand.recorded) and (point.z is None or position.z is not None):
                shots[index] = _read_back(shots[index], point, pose)
        stands.append(replace(stand, shots=tuple(shots)))
    return list(_with_backsights(stands, book))


def _with_backsights(stands: Sequence[Stand], book: FieldBook) -> Iterator[Stand]:
    """A station with no coordinates, on a point shot earlier, may state its orientation and sight nothing for it.

    Its record then stands for a pointing: at the backsight that it names, or back along the line that it was shot by.
    """
    shot_from: dict[str, tuple[Stand, Shot]] = {}
    earlier = {position.name for position in book.positions}
    for stand, setup in zip(stands, book.setups, strict=True):
        aimed_at = {shot.target for shot in stand.shots if shot.direction is not None}
        back, leg = None, shot_from.get(stand.station)
        if stand.position is None and leg and stand.backsight not in aimed_at:
            origin, foresight = leg
            if stand.backsight in earlier and stand.backsight != stand.station and setup.backsight_circle is not None:
                back = stand.backsight, setup.backsight_circle
            elif stand.orientation is not None and origin.orientation is not None and not aimed_at & earlier:
                azimuth = origin.orientation + (foresight.direction or 0.0)
                back = origin.station, (azimuth + math.pi - stand.orientation) % math.tau
        if back:
            name, circle = back[0] or "", back[1]
            legs = tuple((shot_from[each][0].station, each) for each in (stand.station, name) if each in shot_from)
            pointing = Shot(name, circle, None, None, None, None, 0.0, "", stand.line)
            yield replace(stand, shots=(*stand.shots, pointing), backsight=name, hangs_on=legs)
        else:
            yield stand
        shot_from |= {shot.target: (stand, shot) for shot in stand.shots if shot.vector is not None}
        earlier |= {stand.station, *(shot.target for shot in stand.shots if shot.vector is not None)}


def _single_shot(sighting: Sighting, instrument_height: float) -> Shot:
    """One reading in the first face, with a slope distance and zenith angle wherever they follow from it."""
    direction, zenith = sighting.direction, None if sighting.zenith is None else sighting.zenith % math.tau
    second_face = zenith is not None and zenith > math.pi
    if zenith is not None and second_face:
        direction, zenith = None if direction is None else direction - math.pi, math.tau - zenith
    slope, distance = (
        each if each and each > 0 else None for each in (sighting.slope_distance, sighting.horizontal_distance)
    )
    difference = sighting.height_difference
    rise = None if difference is None else difference - instrument_height + sighting.target_height
    if zenith is None and rise is not None and (distance or (slope and slope > abs(rise))):
        zenith = math.acos(rise / slope) if slope and slope > abs(rise) else math.atan2(distance or 0.0, rise)
    if slope is None and distance and zenith is not None and math.sin(zenith) > 1e-6:
        slope = distance / math.sin(zenith)
    if slope and zenith is not None:
        distance = difference = None
    about = sighting.target_height, sighting.code, sighting.line, second_face, sighting.zenith is None
    return Shot(sighting.target, direction, zenith, slope, distance, difference, *about)


def _recorded_pose(setup: Setup, shots: Sequence[Shot]) -> tuple[Position | None, float | None]:
    """The station and orientation that the file states, or that the coordinates beside its readings imply."""
    position, orientation = setup.position, setup.orientation
    pairs = [
        (Spot(vector, shot.rise), spot_of(each.recorded))
        for shot, each in zip(shots, setup.sightings, strict=True)
        if each.recorded and (vector := shot.vector)
    ]
    if not pairs:
        return position, orientation
    local, origin = (0j, spot_of(position).place) if position else (pairs[0][0].place, pairs[0][1].place)
    moment = sum((recorded.place - origin) * (read.place - local).conjugate() for read, recorded in pairs)
    orientation = cmath.phase(moment) if abs(moment) > _LEAST_MOMENT_M2 else orientation
    if position is None and orientation is not None:
        centres = [recorded.place - read.place * cmath.rect(1, orientation) for read, recorded in pairs]
        heights = [height for read, recorded in pairs if (height := read.rise_to(recorded)) is not None]
        x, y = median(centre.imag for centre in centres), median(centre.real for centre in centres)
        position = Position(setup.station, x, y, median(heights) - setup.instrument_height if heights else None)
    return position, orientation


def _read_back(shot: Shot, point: Position, pose: Pose) -> Shot:
    """The reading that would have given these coordinates."""
    length, azimuth = cmath.polar(spot_of(point).place - pose.place)
    shot = shot._replace(direction=azimuth - pose.orientation, zenith=None, slope=None, distance=length or None)
    if point.z is None or not length:
        return shot
    rise = point.z + shot.target_height - pose.height
    return shot._replace(zenith=math.atan2(length, rise), slope=math.hypot(length, rise), distance=None, derived=True)
