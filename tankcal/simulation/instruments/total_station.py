"""A total station: single sightings of the shell and the bottom, as coordinates or as a raw closed traverse."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tankcal.io.clouds.writers import Block, Sweep
from tankcal.model.arrays import Floats, Ints
from tankcal.model.errors import InputError, refusal
from tankcal.model.messages import Message
from tankcal.simulation.features import Part
from tankcal.simulation.instruments.clouds import save_registered
from tankcal.simulation.instruments.points import POINT_FIELDS, by_points, point_conflicts
from tankcal.simulation.instruments.scanner import unit_vectors
from tankcal.simulation.instruments.site import ARCSECOND, Fieldwork, Instrument, Site
from tankcal.simulation.options import Options
from tankcal.simulation.solids import UP
from tankcal.simulation.values import Entries

_FIELDS = (*POINT_FIELDS, "sections", "heights_per_course", "wrong_shots")
_USUAL_POINTS, _MOST_POINTS = 1200, 100_000
_BOTTOM_SHARE = 0.3  # of the sightings from inside
_ON_AIM_M = 0.001  # a ray that ends farther from its aim has met something else
_HEIGHTS_M = (1.45, 1.65)  # of an instrument or a prism over its mark
_COLLIMATION, _INDEX_ERROR = 8 * ARCSECOND, -6 * ARCSECOND
_GAUGE_MARK = "GAUGE"
_COLUMNS = "station,instrument_height_m,target,target_height_m,direction_deg,zenith_deg,slope_distance_m,code"


class _Shots(NamedTuple):
    """The true vectors from one station to what it sighted."""

    vectors: Floats
    parts: Ints


class _Sight(NamedTuple):
    """A line of the field book."""

    target: str
    pole_m: float
    code: str
    vector: Floats


def _conflicts(options: Options) -> Iterator[InputError]:
    if options.outside and options.side == "inside":
        yield refusal("simulation.traverse-inside", place="side")
    if (options.points or 0) > _MOST_POINTS:
        yield refusal("simulation.many-sightings", place="points", most=_MOST_POINTS)
    if options.frame == "utm":
        yield refusal("simulation.no-map-grid", place="frame", remedy=Message("simulation.use-las"))
    if options.frame == "unregistered":
        yield refusal("simulation.no-targets", place="frame")
    yield from point_conflicts(options)


def _coordinates(site: Site) -> Fieldwork:
    """The sightings as the instrument computed them."""
    random, all_shots, sweeps = site.options.random("readings"), _shots(site, usually_wrong=6), []
    for station, shots in zip(site.stations, all_shots, strict=True):
        if len(shots.parts):
            azimuth, elevation, distance = _readings(site, shots.vectors, random)
            points = unit_vectors(azimuth, elevation) * distance[:, None]
            block = Block(points, np.ones(len(points), dtype=bool), shots.parts)
            sweeps.append(Sweep(site.mislevelling.T, station, 1, len(points), [block]))
    scans = save_registered(site, sweeps, "csv", numbered=True)
    return by_points(site, site.frame, {"scan": scans}, {"wrong_shots_m": _wrong_shots(site, all_shots)})


def _pattern(site: Site) -> Floats:
    """Vertical sections, with heights spread evenly over each course; from inside, rings on the bottom too."""
    vessel, tops = site.scene.vessel, site.tank.plating.tops
    total = site.options.points or _USUAL_POINTS
    on_bottom = 0 if site.scene.outside else _BOTTOM_SHARE * total
    shares = (np.arange(site.options.heights_per_course) + 0.5) / site.options.heights_per_course
    heights = np.interp(np.add.outer(np.arange(len(tops)), shares).ravel(), range(len(tops) + 1), [0, *tops])
    sections = site.options.sections or max(round((total - on_bottom) / len(heights)), 4)
    random = site.options.random("pattern")
    angles = random.uniform(0, math.tau) - np.arange(sections) * math.tau / sections
    aims = [vessel.on_shell(angles[:, None], heights + random.normal(0, 0.02, (sections, len(heights)))).reshape(-1, 3)]
    rings = round(math.sqrt(on_bottom / math.pi))
    for ring in range(rings):
        count = round(on_bottom * (2 * ring + 1) / rings**2)
        radius = (vessel.surface.radius - 0.15) * (ring + 0.5) / (rings - 0.5)
        aims.append(vessel.on_bottom(radius, random.uniform(0, math.tau) + np.arange(count) * math.tau / count))
    return np.vstack(aims)


def _shots(site: Site, usually_wrong: int) -> list[_Shots]:
    """Each point of the pattern from the nearest station that sees it. A wrong shot falls short, on something else."""
    aims, stations = _pattern(site), site.stations
    vectors = aims - stations[:, None]
    ranges = np.linalg.norm(vectors, axis=2)
    hits = [site.scene.cast(at, to / far[:, None]) for at, to, far in zip(stations, vectors, ranges, strict=True)]
    parts = np.array([each.parts for each in hits])
    seen = (np.abs(np.array([each.ranges for each in hits]) - ranges) < _ON_AIM_M) & (parts <= Part.BOTTOM)
    taker = np.where(seen.any(axis=0), np.where(seen, ranges, np.inf).argmin(axis=0), -1)
    taken, random = np.flatnonzero(taker >= 0), site.options.random("wrong shots")
    if not len(taken):
        raise refusal("simulation.blind-stations", place="stations")
    count = usually_wrong if site.options.wrong_shots is None else site.options.wrong_shots
    wrong = random.choice(taken, min(count, len(taken)), replace=False)
    short = np.maximum(1 - random.uniform(0.15, 1.0, len(wrong)) / ranges[:, wrong], 0.3)
    vectors[:, wrong] *= short[..., None]
    parts[:, wrong] = Part.FALSE_RETURN
    return [_Shots(vectors[index, taker == index], parts[index, taker == index]) for index in range(len(stations))]


def _wrong_shots(site: Site, all_shots: list[_Shots]) -> list[Floats]:
    by_station = zip(site.stations, all_shots, strict=True)
    return [
        place for station, shots in by_station for place in station + shots.vectors[shots.parts == Part.FALSE_RETURN]
    ]


def _readings(site: Site, vectors: Floats, random: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Azimuths anticlockwise from x, elevations and distances, with the instrument's errors."""
    x, y, z = site.mislevelling @ vectors.T
    noise = random.normal(0, site.options.angle_noise_arcsec * ARCSECOND, (2, len(x)))
    distance = site.ranges_as_read(np.linalg.norm(vectors, axis=1))
    distance += random.normal(0, site.range_noise_mm / 1000, len(x))
    return np.arctan2(y, x) + noise[0], np.arctan2(z, np.hypot(x, y)) + noise[1], distance


def _traverse(site: Site) -> Fieldwork:
    """Each station sights the one before, the next, and its part of the shell."""
    options, stations, random = site.options, site.stations, site.options.random("readings")
    _require_a_loop(site)
    count, all_shots, plumb = len(stations), _shots(site, usually_wrong=0), site.mislevelling[2]
    names = [f"T{number}" for number in range(1, count + 1)]
    heights = np.round(random.uniform(*_HEIGHTS_M, count), 3)
    marks = stations - heights[:, None] * plumb
    gauge = site.stated_datum + site.tank.reference_height_mm / 1000 * UP
    gauge_station, blundered = np.linalg.norm(stations - gauge, axis=1).argmin(), count // 2
    rows, numbers = [], itertools.count(1)
    for index, (station, shots) in enumerate(zip(stations, all_shots, strict=True)):
        control = []
        for other in ((index - 1) % count, (index + 1) % count):
            pole = round(random.uniform(*_HEIGHTS_M), 3)
            control.append(_Sight(names[other], pole, "station", marks[other] + pole * plumb - station))
        if index == gauge_station:
            control.append(_Sight(_GAUGE_MARK, 0.0, "gauge", gauge - station))
        shell = [_Sight(str(next(numbers)), 0.0, "shell", vector) for vector in shots.vectors]
        lines = _field_book(site, control, shell, options.blunder_mm * (index == blundered), random)
        rows += [[names[index], f"{heights[index]:.3f}", *line] for line in lines]
    name = site.write_csv("observations.csv", _COLUMNS.split(","), rows)
    facts: Entries = {
        "wrong_shots_m": _wrong_shots(site, all_shots),
        "marks_m": {**dict(zip(names, marks, strict=True)), _GAUGE_MARK: gauge},
        "blunder": {"from": names[blundered], "to": names[(blundered + 1) % count]} if options.blunder_mm else None,
    }
    return by_points(site, site.frame, {"datum": {"gauge_mark": _GAUGE_MARK}, "observations": [{"file": name}]}, facts)


def _field_book(
    site: Site, control: list[_Sight], shell: list[_Sight], blunder_mm: float, random: np.random.Generator
) -> Iterator[list[str]]:
    """What is read at one station. Only the control is read on the second face; the blunder is in the foresight."""
    zero, two_faces, twice = random.uniform(0, math.tau), site.options.two_faces, slice(len(control))
    for face, sights in [(1, control + shell), (-1, control)][: 1 + two_faces]:
        azimuth, elevation, distance = _readings(site, np.array([sight.vector for sight in sights]), random)
        distance[1] += blunder_mm / 1000
        direction, zenith = zero - azimuth, math.pi / 2 - elevation
        if two_faces:  # errors that the mean of the faces removes
            direction[twice] += face * _COLLIMATION / np.sin(zenith[twice])
            zenith[twice] += face * _INDEX_ERROR
        if face < 0:
            direction, zenith = direction + math.pi, math.tau - zenith
        for sight, *angles, length in zip(sights, direction, zenith, distance, strict=True):
            degrees = [f"{round(math.degrees(angle), 5) % 360:.5f}" for angle in angles]
            yield [sight.target, f"{sight.pole_m:.3f}", *degrees, f"{length:.4f}", sight.code]


def _require_a_loop(site: Site) -> None:
    legs = np.roll(site.stations, -1, axis=0) - site.stations
    lengths = np.linalg.norm(legs, axis=1)
    if len(legs) < 3 or lengths.min() < 1:
        raise refusal("simulation.no-loop", place="stations")
    blocked = site.scene.vessel.cast(site.stations, legs / lengths[:, None], inside=False)[0] < lengths
    if blocked.any():
        raise refusal("simulation.hidden-leg", place="stations", number=blocked.argmax() + 1)


TOTAL_STATION = Instrument(_coordinates, (*_FIELDS, "frame"), _conflicts, usual_noise_mm=1.0)
TRAVERSE = Instrument(
    _traverse, (*_FIELDS, "two_faces", "blunder_mm"), _conflicts, usual_noise_mm=1.0, always_outside=True
)
