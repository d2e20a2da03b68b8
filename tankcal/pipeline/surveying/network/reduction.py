"""Readings to shots: faces and rounds averaged, distances corrected (MP 18-18/030, 12.1)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, median, stdev

from tankcal.model.findings import Notice, notice
from tankcal.model.keys.network import NetworkSettings
from tankcal.model.keys.points import Instrument
from tankcal.model.network import ARCSEC, EARTH_RADIUS_M
from tankcal.model.network_report import FaceErrors
from tankcal.pipeline.surveying.network.plane import turn
from tankcal.pipeline.surveying.network.stands import Shot, Stand

_SAME_ANGLE = 1e-3  # readings of one name that differ by more than this and _SAME_M are of different points
_SAME_M = 0.03
_LOOK_BACK = 12  # among the points that one name has served; it keeps a label on thousands of points cheap
_LONGEST_ROUND = 200  # readings
_SIGNIFICANT = 3  # standard deviations


def reduce_stands(
    stands: Sequence[Stand], marks: set[str], instrument: Instrument, settings: NetworkSettings
) -> tuple[list[Stand], FaceErrors, list[Notice]]:
    """One book's set-ups with their mean shots, the instrument's errors that were taken out, and what to warn of."""
    grouped = [_grouped(_unwound(stand.shots, marks)) for stand in stands]
    collimation, index = _face_errors([group for groups in grouped for group in groups])
    distance_sd, angle_sd = instrument.distance_sd_mm / 1000, instrument.angle_sd_arcsec * ARCSEC
    reduced, scattered, notices = [], [], []
    for stand, groups in zip(stands, grouped, strict=True):
        means = [_mean([_without(shot, collimation, index) for shot in group]) for group in groups]
        reduced.append(replace(stand, shots=tuple(_corrected(shot, instrument, settings) for shot, _ in means)))
        for shot, spread in means:
            if spread > _SIGNIFICANT * math.hypot(distance_sd, angle_sd * (shot.slope or 0)):
                scattered.append((spread, stand, shot))
    if scattered:
        spread, stand, shot = max(scattered, key=lambda each: each[0])
        worst = {"target": shot.target, "station": stand.station, "line": shot.line, "spread_mm": 1000 * spread}
        notices.append(notice("network.rounds-disagree", file=stand.file, count=len(scattered), **worst))
    return reduced, FaceErrors(collimation_arcsec=collimation / ARCSEC, index_arcsec=index / ARCSEC), notices


def _agree(a: Shot, b: Shot, *, in_direction: bool = True) -> bool:
    """Whether two readings can be of one target."""
    reach = a.slope or a.distance or b.slope or b.distance
    angle = max(_SAME_ANGLE, _SAME_M / reach) if reach else _SAME_ANGLE
    pairs = zip(a.values[1:], b.values[1:], (angle, _SAME_M, _SAME_M, _SAME_M), strict=True)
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
            later = [(each.target, moved(each)) for each in shots[number : number + _LONGEST_ROUND]]
            offsets = [(name, turn(by - now)) for name, by in later if by is not None]
            alike = [(name, offset) for name, offset in offsets if abs(offset) < _SAME_ANGLE]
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


def _face_errors(groups: Sequence[Sequence[Shot]]) -> tuple[float, float]:
    """The collimation and index errors, from the targets read in both faces; zero unless they are significant."""
    collimation, index = [], []
    for group in (each for each in groups if len(each) > 1):
        one, two = ([each for each in group if each.second_face == face] for face in (False, True))
        for a, b in zip(one, two, strict=False):
            if a.direction is not None and b.direction is not None and a.zenith and b.zenith:
                collimation.append(turn(a.direction - b.direction) / 2 * math.sin(a.zenith))
                index.append((a.zenith - b.zenith) / 2)

    def significant(errors: Sequence[float]) -> float:
        shown = len(errors) > 2 and abs(median(errors)) > _SIGNIFICANT * stdev(errors) / len(errors) ** 0.5
        return median(errors) if shown else 0.0

    return significant(collimation), significant(index)


def _without(shot: Shot, collimation: float, index: float) -> Shot:
    if shot.zenith is None or not (collimation or index):
        return shot
    sign = -1 if shot.second_face else 1
    aside = sign * collimation / max(math.sin(shot.zenith), 0.01)
    direction = None if shot.direction is None else shot.direction - aside
    return shot._replace(direction=direction, zenith=shot.zenith - sign * index)


def _mean(group: Sequence[Shot]) -> tuple[Shot, float]:
    """The mean of the two faces' means, and how far from it, at the target, the furthest reading lies."""
    first = group[0]
    if len(group) == 1:
        return first, 0.0
    means, spread = list(first.values), 0.0
    reach = next((each.slope or each.distance for each in group if each.slope or each.distance), None) or 0.0
    for column, angular in enumerate((True, True, False, False, False)):
        if read := [(each.second_face, value) for each in group if (value := each.values[column]) is not None]:
            zero = read[0][1]
            faces = [[turn(value - zero) for face, value in read if face == which] for which in (False, True)]
            means[column] = zero + fmean(fmean(face) for face in faces if face)
            alike = faces if angular else [faces[0] + faces[1]]  # angles may differ between the faces
            furthest = max(abs(value - fmean(face)) for face in alike for value in face)
            spread = max(spread, furthest * (reach if angular else 1))
    about = first.target_height, first.code, first.line, False, first.derived
    return Shot._make([first.target, *means, *about, len(group), first.trust]), spread


def _corrected(shot: Shot, instrument: Instrument, settings: NetworkSettings) -> Shot:
    """With the range constant, and the zenith angle less (1 − k)·S/2R for curvature and refraction."""
    constant, zenith = instrument.range_constant_mm / 1000, shot.zenith
    if settings.curvature and zenith is not None and not shot.derived:
        zenith -= (1 - settings.refraction) * (shot.length or 0.0) / (2 * EARTH_RADIUS_M)
    slope, distance = (each and each + constant for each in (shot.slope, shot.distance))
    return shot._replace(zenith=zenith, slope=slope, distance=distance)
