"""Holds a file's readings against its own coordinates, which shows what its records leave unsaid."""

import math
from dataclasses import replace
from statistics import median

from tankcal.io.dumps.recorder import Recorder
from tankcal.io.dumps.values import turn_between
from tankcal.model.arrays import Point
from tankcal.model.fieldbook import FieldBook, Position, Setup, Sighting
from tankcal.model.network import EARTH_RADIUS_M

_ROUNDING_M = 0.004  # a reading, a station and a point, each written to the millimetre
_DISTANCE_ERROR = 2e-5  # what angles, as they are rounded, add to that for each metre
_MOVE_M = 0.02  # less than this is not told from rounding and pointing
_LARGEST_SCALE = 1e-3  # what a map projection may add to a distance
_SAME_DIRECTION = math.radians(0.5)  # wide, since the other reading of the axes is off by tens of degrees


def with_fitting_axes(book: FieldBook, recorder: Recorder) -> FieldBook:
    """Exchanges northing and easting if the directions to known points fit that way, and only that way."""
    known = {position.name: position for position in book.positions}
    straight, mirrored = 0, []
    for setup in book.setups:
        if setup.position is None or setup.orientation is None:
            continue
        for sighting in setup.sightings:
            point = sighting.recorded or known.get(sighting.target)
            if point is None or sighting.direction is None:
                continue
            east, north = point.x - setup.position.x, point.y - setup.position.y
            azimuth = sighting.direction - math.pi * sighting.in_second_face + setup.orientation
            fits = turn_between(azimuth, math.atan2(east, north)) < _SAME_DIRECTION
            fits_mirrored = turn_between(azimuth, math.atan2(north, east)) < _SAME_DIRECTION
            straight += fits and not fits_mirrored
            if fits_mirrored and not fits:
                mirrored.append(sighting.line)
    if straight or not mirrored:
        return book
    recorder.warn("dump-axes-swapped", line=mirrored[0])
    setups, positions = map(_mirrored_setup, book.setups), map(_mirrored, book.positions)
    return replace(book, setups=tuple(setups), positions=tuple(positions))


def _mirrored(position: Position) -> Position:
    return replace(position, x=position.y, y=position.x)


def _mirrored_setup(setup: Setup) -> Setup:
    sightings = tuple(replace(s, recorded=_mirrored(s.recorded)) if s.recorded else s for s in setup.sightings)
    return replace(setup, sightings=sightings, position=setup.position and _mirrored(setup.position))


def with_implied_stations(book: FieldBook, recorder: Recorder) -> FieldBook:
    """For instruments whose circle reads azimuths: each recorded point, less its ray, is where the instrument stood.

    That places a station for which the file has no record, and shows a move that it did not record.
    """
    setups: list[Setup] = []
    for setup in book.setups:
        for index, (sightings, axes) in enumerate(_runs(setup)):
            part = replace(setups[-1] if index else setup, sightings=tuple(sightings))
            if index:
                recorder.warn("dump-station-moved", line=sightings[0].line)
                part = _moved(part, _middle(axes), recorder)
            elif part.position is None and axes:
                part = _placed(part, _middle(axes))
            setups.append(part)
    return replace(book, setups=tuple(setups))


def _middle(axes: list[Point]) -> Point:
    heights = [axis[2] for axis in axes if not math.isnan(axis[2])]
    return median(axis[0] for axis in axes), median(axis[1] for axis in axes), median(heights or [math.nan])


def _placed(setup: Setup, axis: Point) -> Setup:
    z = None if math.isnan(axis[2]) else axis[2] - setup.instrument_height
    return replace(setup, position=Position(setup.station, axis[0], axis[1], z, line=setup.line), orientation=0.0)


def _moved(setup: Setup, axis: Point, recorder: Recorder) -> Setup:
    """The tripod was set up again over the same mark, or somewhere else."""
    line, old = setup.sightings[0].line, setup.position
    if old and old.z is not None and not math.isnan(axis[2]) and math.dist((old.x, old.y), axis[:2]) <= _ROUNDING_M:
        return replace(setup, instrument_height=axis[2] - old.z, backsight=None, line=line)
    return _placed(Setup(recorder.made_up_name(line), setup.sightings, line=line), axis)


def _runs(setup: Setup) -> list[tuple[list[Sighting], list[Point]]]:
    """The sightings in runs taken from one place, each with the positions of the axis that they imply."""
    axes = {sighting.line: axis for sighting in setup.sightings if (axis := _implied_axis(sighting))}
    following = dict(zip(axes, list(axes.values())[1:], strict=False))
    runs: list[tuple[list[Sighting], list[Point]]] = [([], [])]
    for sighting in setup.sightings:
        if axis := axes.get(sighting.line):
            last = runs[-1][1][-1] if runs[-1][1] else axis
            allowed = _MOVE_M + _LARGEST_SCALE * (sighting.slope_distance or 0)
            if _same_place(axis, last, allowed):
                runs[-1][1].append(axis)
            elif not _same_place(following.get(sighting.line, last), last, allowed):  # not just one edited point
                runs.append(([], [axis]))
        runs[-1][0].append(sighting)
    if len(runs) > max(2, len(axes) / 2):
        return [(list(setup.sightings), [])]  # few agree: this circle does not read azimuths
    return runs


def _same_place(first: Point, second: Point, allowed: float) -> bool:
    return math.dist(first[:2], second[:2]) <= allowed and not abs(first[2] - second[2]) > allowed / 2


def _implied_axis(sighting: Sighting) -> Point | None:
    offset, point = sighting.ray(), sighting.recorded
    if offset is None or point is None:
        return None
    return point.x - offset[0], point.y - offset[1], math.nan if point.z is None else point.z - offset[2]


def warn_of_disagreement(book: FieldBook, recorder: Recorder) -> None:
    misses = [
        (sighting.line, miss)
        for setup in book.setups
        for sighting in setup.sightings
        if (miss := _miss(setup, sighting)) > _ROUNDING_M + _DISTANCE_ERROR * (sighting.slope_distance or 0)
    ]
    worst = f"{1000 * max((miss for _, miss in misses), default=0):.0f}"
    for line, _ in misses:
        recorder.warn("dump-readings-disagree", worst, line)


def _miss(setup: Setup, sighting: Sighting) -> float:
    """How far the recorded point lies from the reading; in height, beyond what the earth's curvature may explain."""
    station, point = setup.position, sighting.recorded
    offset = None if setup.orientation is None else sighting.ray(setup.orientation)
    if station is None or point is None or offset is None:
        return 0.0
    plan = math.hypot(station.x + offset[0] - point.x, station.y + offset[1] - point.y)
    if station.z is None or point.z is None:
        return plan
    curvature = (offset[0] ** 2 + offset[1] ** 2) / (2 * EARTH_RADIUS_M)
    return max(plan, abs(station.z + setup.instrument_height + offset[2] - point.z) - curvature)
