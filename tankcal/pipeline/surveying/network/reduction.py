"""Readings to shots: faces and rounds averaged, distances corrected (MP 18-18/030, 12.1).

Plan vectors are complex numbers, north + i·east, so that a phase is an azimuth.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, median, stdev
from typing import NamedTuple

from tankcal.model.fieldbook import FieldBook, Position, Setup, Sighting
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.network import NetworkSettings
from tankcal.model.keys.points import Instrument
from tankcal.model.network import ARCSEC, EARTH_RADIUS_M

_SAME_ANGLE = 1e-3  # readings of one name that differ by more than this and _SAME_M are of different points
_SAME_M = 0.03
_LOOK_BACK = 12


class Shot(NamedTuple):
    """The mean of the readings to one target from one set-up, as if in the first face."""

    target: str
    direction: float | None
    zenith: float | None
    slope: float | None
    distance: float | None  # horizontal; only where there is no slope distance
    height_difference: float | None  # mark to mark; only where there is no distance
    target_height: float
    code: str
    line: int
    readings: int = 1
    second_face: bool = False
    derived: bool = False  # its zenith angle comes from heights, which already follow the Earth's curve

    @property
    def length(self) -> float | None:
        """In plan (12.1)."""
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


class Pose(NamedTuple):
    """Where an instrument's centre is, and the azimuth of its circle's zero."""

    place: complex
    height: float
    orientation: float

    def at(self, vector: complex) -> complex:
        return self.place + vector * cmath.rect(1, self.orientation)

    def carrying(self, other: "Pose") -> "Pose":
        """A pose that is given in this one's frame."""
        return Pose(self.at(other.place), self.height + other.height, self.orientation + other.orientation)

    def inverse(self) -> "Pose":
        return Pose(-self.place * cmath.rect(1, -self.orientation), -self.height, -self.orientation)


@dataclass(frozen=True)
class Stand:
    """A set-up, reduced."""

    station: str
    instrument_height: float
    shots: tuple[Shot, ...]
    position: Position | None  # of the station mark, by the file
    orientation: float | None  # by the file
    backsight: str | None
    file: str
    line: int

    @property
    def recorded(self) -> Pose | None:
        """The pose that the file gives, if it gives all of it."""
        if self.position is None or self.orientation is None:
            return None
        height = (self.position.z or 0.0) + self.instrument_height
        return Pose(complex(self.position.y, self.position.x), height, self.orientation)


def turn(angle: float) -> float:
    """The same angle, between -π and π."""
    return math.remainder(angle, math.tau)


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
    return Shot(
        sighting.target,
        direction,
        zenith,
        slope,
        distance,
        difference,
        sighting.target_height,
        sighting.code,
        sighting.line,
        second_face=second_face,
        derived=sighting.zenith is None,
    )


def _recorded_pose(setup: Setup, shots: Sequence[Shot]) -> tuple[Position | None, float | None]:
    """The station and orientation that the file states, or that the coordinates beside its readings imply."""
    both = [
        (vector, shot.rise, each.recorded)
        for shot, each in zip(shots, setup.sightings, strict=True)
        if each.recorded and (vector := shot.vector)
    ]
    if not both:
        return setup.position, setup.orientation
    vectors, places = [vector for vector, _, _ in both], [complex(point.y, point.x) for _, _, point in both]
    position, orientation = setup.position, setup.orientation
    origin, local = (complex(position.y, position.x), 0j) if position else (places[0], vectors[0])
    moment = sum((place - origin) * (v - local).conjugate() for place, v in zip(places, vectors, strict=True))
    orientation = cmath.phase(moment) if abs(moment) > 1 else orientation
    if position is None and orientation is not None:
        centres = [place - v * cmath.rect(1, orientation) for place, v in zip(places, vectors, strict=True)]
        heights = [point.z - rise for _, rise, point in both if point.z is not None and rise is not None]
        position = Position(
            setup.station,
            median(centre.imag for centre in centres),
            median(centre.real for centre in centres),
            median(heights) - setup.instrument_height if heights else None,
        )
    return position, orientation


def _read_back(shot: Shot, point: Position, pose: Pose) -> Shot:
    """The reading that would have given these coordinates."""
    length, azimuth = cmath.polar(complex(point.y, point.x) - pose.place)
    shot = shot._replace(direction=azimuth - pose.orientation, zenith=None, slope=None, distance=length or None)
    if point.z is None or not length:
        return shot
    rise = point.z + shot.target_height - pose.height
    return shot._replace(zenith=math.atan2(length, rise), slope=math.hypot(length, rise), distance=None, derived=True)


def single_stands(book: FieldBook) -> list[Stand]:
    """Each set-up with one shot for each sighting, neither averaged nor corrected."""
    stands: list[Stand] = []
    for setup in book.setups:
        shots = [_single_shot(each, setup.instrument_height) for each in setup.sightings]
        position, orientation = _recorded_pose(setup, shots)
        unread = [n for n, each in enumerate(setup.sightings) if each.recorded and shots[n].vector is None]
        if position and orientation is None and unread and all(shot.direction is None for shot in shots):
            orientation = 0.0
        station = setup.station or f"{book.name}:{setup.line or len(stands) + 1}"
        about = position, orientation, setup.backsight, book.name, setup.line
        if pose := Stand(station, setup.instrument_height, (), *about).recorded:
            for number in unread:
                point = setup.sightings[number].recorded
                if point and (point.z is None or (position and position.z is not None)):
                    shots[number] = _read_back(shots[number], point, pose)
        stands.append(Stand(station, setup.instrument_height, tuple(shots), *about))
    return stands


def _agree(a: Shot, b: Shot, *, in_direction: bool = True) -> bool:
    """Whether two readings can be of one target."""
    reach = a.slope or a.distance or b.slope or b.distance
    angle = max(_SAME_ANGLE, _SAME_M / reach) if reach else _SAME_ANGLE
    pairs = [(a.zenith, b.zenith, angle), (a.slope, b.slope, _SAME_M), (a.distance, b.distance, _SAME_M)]
    pairs.append((a.height_difference, b.height_difference, _SAME_M))
    if a.target_height != b.target_height or any(abs(x - y) > most for x, y, most in pairs if x and y):
        return False
    if not in_direction or a.direction is None or b.direction is None:
        return True
    return abs(turn(a.direction - b.direction)) * math.sin(a.zenith or math.pi / 2) <= angle


def _unwound(shots: Sequence[Shot], marks: set[str]) -> list[Shot]:
    """Takes out the turns of the circle between rounds, which two marks must show alike."""
    result: list[Shot] = []
    first: dict[tuple[str, bool], Shot] = {}
    shift = 0.0

    def moved(shot: Shot) -> float | None:
        old = first.get((shot.target, shot.second_face))
        if old is None or old.direction is None or shot.direction is None or not _agree(old, shot, in_direction=False):
            return None
        return turn(shot.direction - old.direction)

    for number, shot in enumerate(shots):
        if (now := moved(shot)) is not None and abs(turn(now - shift)) > 5 * _SAME_ANGLE:
            later = [(each.target, moved(each)) for each in shots[number : number + 200]]
            alike = [(name, turn(by - now)) for name, by in later if by is not None and abs(turn(by - now)) < 1e-3]
            if len({name for name, _ in alike}) >= 2:
                shift = now + fmean(difference for _, difference in alike)
        result.append(shot._replace(direction=shot.direction - shift) if shift and shot.direction is not None else shot)
        if shot.target in marks:
            first.setdefault((shot.target, shot.second_face), result[-1])
    return result


def _grouped(shots: Sequence[Shot]) -> list[list[Shot]]:
    """The readings of each point. One name may serve several points."""
    groups: list[list[Shot]] = []
    by_name: dict[str, list[list[Shot]]] = defaultdict(list)
    for shot in shots:
        earlier = by_name[shot.target][: -_LOOK_BACK - 1 : -1] if shot.target else []
        if earlier and shot.zenith is None and shot.direction is not None:  # only the direction can tell the face
            other = shot._replace(direction=shot.direction - math.pi, second_face=True)
            shot = other if earlier[0][0].direction is not None and _agree(earlier[0][0], other) else shot
        group = next((each for each in earlier if _agree(each[0], shot)), None)
        if group is None:
            groups.append(group := [])
            by_name[shot.target].append(group)
        group.append(shot)
    return groups


class _Faces(NamedTuple):
    """How far the first face reads above the mean of both: on a level sight's direction, and on the zenith angle."""

    collimation: float
    vertical_index: float


def _face_errors(groups: Sequence[Sequence[Shot]]) -> _Faces:
    """From the targets read in both faces. An error that is within three standard errors of zero is taken as zero."""
    found: tuple[list[float], list[float]] = [], []
    for group in (each for each in groups if len(each) > 1):
        one, two = ([each for each in group if each.second_face == face] for face in (False, True))
        for a, b in zip(one, two, strict=False):
            if a.direction is not None and b.direction is not None and a.zenith and b.zenith:
                found[0].append(turn(a.direction - b.direction) / 2 * math.sin(a.zenith))
                found[1].append((a.zenith - b.zenith) / 2)
    means = [median(each) if len(each) > 2 else 0.0 for each in found]
    return _Faces(
        *(m if m and abs(m) > 3 * stdev(each) / len(each) ** 0.5 else 0.0 for m, each in zip(means, found, strict=True))
    )


def _without(shot: Shot, errors: _Faces) -> Shot:
    if shot.zenith is None or not any(errors):
        return shot
    sign = -1 if shot.second_face else 1
    aside = sign * errors.collimation / max(math.sin(shot.zenith), 0.01)
    direction = None if shot.direction is None else shot.direction - aside
    return shot._replace(direction=direction, zenith=shot.zenith - sign * errors.vertical_index)


def _mean(group: Sequence[Shot]) -> tuple[Shot, float]:
    """The mean of the two faces' means, and how far from it, at the target, the furthest reading lies."""
    if len(group) == 1:
        return group[0], 0.0
    means: dict[str, float] = {}
    spread = 0.0
    reach = next((each.slope or each.distance for each in group if each.slope or each.distance), None) or 0.0
    for key in ("direction", "zenith", "slope", "distance", "height_difference"):
        read = [(each.second_face, value) for each in group if (value := getattr(each, key)) is not None]
        if read:
            angular, zero = key in ("direction", "zenith"), read[0][1]
            faces = [[turn(value - zero) for face, value in read if face == which] for which in (False, True)]
            means[key] = zero + fmean(fmean(face) for face in faces if face)
            alike = faces if angular else [faces[0] + faces[1]]  # angles may differ between the faces
            furthest = max(abs(value - fmean(face)) for face in alike for value in face)
            spread = max(spread, furthest * (reach if angular else 1))
    return group[0]._replace(readings=len(group), second_face=False, **means), spread  # type: ignore[arg-type]


def _corrected(shot: Shot, instrument: Instrument, settings: NetworkSettings) -> Shot:
    """With the range constant, and the zenith angle less (1 − k)·S/2R for curvature and refraction."""
    constant = instrument.range_constant_mm / 1000
    zenith = shot.zenith
    if settings.curvature and zenith is not None and not shot.derived:
        zenith -= (1 - settings.refraction) * (shot.length or 0.0) / (2 * EARTH_RADIUS_M)
    return shot._replace(
        zenith=zenith, slope=shot.slope and shot.slope + constant, distance=shot.distance and shot.distance + constant
    )


def reduce_shots(
    stands: Sequence[Stand], marks: set[str], instrument: Instrument, settings: NetworkSettings
) -> tuple[list[tuple[Shot, ...]], dict[str, float], list[Notice]]:
    """The mean shots of one book's set-ups, the instrument's errors that were taken out, and what to warn of."""
    grouped = [_grouped(_unwound(stand.shots, marks)) for stand in stands]
    errors = _face_errors([group for groups in grouped for group in groups])
    reduced, scattered = [], []
    for stand, groups in zip(stands, grouped, strict=True):
        means = [_mean([_without(shot, errors) for shot in group]) for group in groups]
        reduced.append(tuple(_corrected(shot, instrument, settings) for shot, _ in means))
        for shot, spread in (each for each in means if each[1]):
            usual = math.hypot(
                instrument.distance_sd_mm / 1000, instrument.angle_sd_arcsec * ARCSEC * (shot.slope or 0)
            )
            if spread > 3 * usual:
                scattered.append((spread, stand, shot))
    notices = []
    if scattered:
        spread, stand, shot = max(scattered, key=lambda each: each[0])
        notices.append(
            notice(
                "rounds-disagree",
                "{file}: repeated readings disagree at {count} targets, and were averaged. The worst is {target} from "
                "{station} (line {line}), {spread_mm:.1f} mm from its mean.",
                file=stand.file,
                count=len(scattered),
                target=shot.target,
                station=stand.station,
                line=shot.line,
                spread_mm=1000 * spread,
            )
        )
    return (
        reduced,
        {"collimation_arcsec": errors.collimation / ARCSEC, "index_arcsec": errors.vertical_index / ARCSEC},
        notices,
    )
