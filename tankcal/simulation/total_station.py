"""A total station: single sightings of the shell and the bottom, as coordinates or as a raw closed traverse."""

import csv
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tankcal.io.clouds.writers import Block, Sweep
from tankcal.model.arrays import Floats, Ints
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.simulation.clouds import save_registered
from tankcal.simulation.scanner import unit_vectors
from tankcal.simulation.site import ARCSECOND, Fieldwork, Site
from tankcal.simulation.solids import UP, Part

_USUAL_POINTS = 1200
_BOTTOM_SHARE = 0.3
_COLLIMATION, _INDEX_ERROR = 8 * ARCSECOND, -6 * ARCSECOND
_GAUGE_MARK = "GAUGE"
_COLUMNS = "station,instrument_height_m,target,target_height_m,direction_deg,zenith_deg,slope_distance_m,code"


@dataclass(frozen=True)
class _Shots:
    """The true vectors from one station to what it sighted."""

    vectors: Floats
    parts: Ints


def sightings(site: Site) -> Fieldwork:
    """The method "total-station": coordinates as the instrument computed them."""
    random, sweeps = site.scenario.random("readings"), []
    all_shots = _shots(site, 6)
    for station, shots in zip(site.stations, all_shots, strict=True):
        if len(shots.parts):
            azimuth, elevation, distance = _readings(site, shots.vectors, random)
            points = unit_vectors(azimuth, elevation) * distance[:, None]
            block = Block(points, np.ones(len(points), dtype=bool), shots.parts)
            sweeps.append(Sweep(site.mislevelling.T, station, 1, len(points), [block]))
    return replace(save_registered(site, sweeps, "csv"), facts=_facts(site, all_shots))


def _pattern(site: Site) -> Floats:
    """Vertical sections, with heights spread evenly over each course; from inside, rings on the bottom too."""
    vessel, tops = site.scene.vessel, site.tank.plating.tops
    total = site.scenario.points or _USUAL_POINTS
    on_bottom = 0 if site.scene.outside else _BOTTOM_SHARE * total
    shares = (np.arange(site.scenario.heights_per_course) + 0.5) / site.scenario.heights_per_course
    heights = np.interp(np.add.outer(np.arange(len(tops)), shares).ravel(), range(len(tops) + 1), [0, *tops])
    sections = site.scenario.sections or max(round((total - on_bottom) / len(heights)), 4)
    random = site.scenario.random("pattern")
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
    seen = (np.abs(np.array([each.ranges for each in hits]) - ranges) < 0.001) & (parts <= Part.BOTTOM)
    taker = np.where(seen.any(axis=0), np.where(seen, ranges, np.inf).argmin(axis=0), -1)
    taken, random = np.flatnonzero(taker >= 0), site.scenario.random("wrong shots")
    if not len(taken):
        raise InputError(
            Message("no station sees the shell"), Message("move the stations into the open"), place="stations"
        )
    count = usually_wrong if site.scenario.wrong_shots is None else site.scenario.wrong_shots
    wrong = random.choice(taken, min(count, len(taken)), replace=False)
    short = np.maximum(1 - random.uniform(0.15, 1.0, len(wrong)) / ranges[:, wrong], 0.3)
    vectors[:, wrong] *= short[..., None]
    parts[:, wrong] = Part.FALSE_RETURN
    return [_Shots(vectors[index, taker == index], parts[index, taker == index]) for index in range(len(stations))]


def _facts(site: Site, all_shots: list[_Shots]) -> dict[str, Any]:
    wrong = [
        station + vector
        for station, shots in zip(site.stations, all_shots, strict=True)
        for vector in shots.vectors[shots.parts == Part.FALSE_RETURN]
    ]
    return {"wrong_shots_m": [site.frame.stated(point) for point in wrong]}


def _readings(site: Site, vectors: Floats, random: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Azimuths anticlockwise from x, elevations and distances, with the instrument's errors."""
    x, y, z = site.mislevelling @ vectors.T
    noise = random.normal(0, site.scenario.angle_noise_arcsec * ARCSECOND, (2, len(x)))
    distance = site.ranges_as_read(np.linalg.norm(vectors, axis=1))
    distance += random.normal(0, site.range_noise_mm / 1000, len(x))
    return np.arctan2(y, x) + noise[0], np.arctan2(z, np.hypot(x, y)) + noise[1], distance


def traverse(site: Site) -> Fieldwork:
    """The method "traverse": each station sights the one before, the next, and its part of the shell."""
    scenario, stations, random = site.scenario, site.stations, site.scenario.random("readings")
    _require_a_loop(site)
    count, all_shots = len(stations), _shots(site, 0)
    names = [f"T{number}" for number in range(1, count + 1)]
    heights = np.round(random.uniform(1.45, 1.65, count), 3)
    marks = stations - heights[:, None] * site.mislevelling[2]
    gauge = site.stated_datum + site.tank.reference_height_mm / 1000 * UP
    gauge_station, blundered, numbered = np.linalg.norm(stations - gauge, axis=1).argmin(), count // 2, 0
    rows = []
    for index, shots in enumerate(all_shots):
        targets = []
        for other in ((index - 1) % count, (index + 1) % count):
            pole = round(random.uniform(1.45, 1.65), 3)
            targets.append(
                (names[other], pole, "station", marks[other] + pole * site.mislevelling[2] - stations[index])
            )
        if index == gauge_station:
            targets.append((_GAUGE_MARK, 0.0, "gauge", gauge - stations[index]))
        control = len(targets)
        targets += [(str(numbered + 1 + shot), 0.0, "shell", vector) for shot, vector in enumerate(shots.vectors)]
        numbered += len(shots.vectors)
        zero = random.uniform(0, math.tau)
        for face, sighted in ((1, targets), (-1, targets[:control] if scenario.two_faces else [])):
            vectors = np.array([target[3] for target in sighted]).reshape(-1, 3)
            azimuth, elevation, distance = _readings(site, vectors, random)
            distance[1:2] += scenario.blunder_mm / 1000 * (index == blundered)
            direction, zenith = zero - azimuth, math.pi / 2 - elevation
            if scenario.two_faces:  # errors that the mean of the faces removes
                direction[:control] += face * _COLLIMATION / np.sin(zenith[:control])
                zenith[:control] += face * _INDEX_ERROR
            if face < 0:
                direction, zenith = direction + math.pi, math.tau - zenith
            for (name, pole, code, _), *angles, length in zip(sighted, direction, zenith, distance, strict=True):
                degrees = [f"{round(math.degrees(angle), 5) % 360:.5f}" for angle in angles]
                rows.append(
                    [names[index], f"{heights[index]:.3f}", name, f"{pole:.3f}", *degrees, f"{length:.4f}", code]
                )
    with (site.folder / "observations.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([_COLUMNS.split(","), *rows])
    keys = {"datum": {"gauge_mark": _GAUGE_MARK}, "observations": [{"file": "observations.csv"}]}
    facts = {
        "marks_m": {
            name: site.frame.stated(mark) for name, mark in [*zip(names, marks, strict=True), (_GAUGE_MARK, gauge)]
        },
        "blunder": {"from": names[blundered], "to": names[(blundered + 1) % count]} if scenario.blunder_mm else None,
    }
    return Fieldwork(keys, site.frame, _facts(site, all_shots) | facts)


def _require_a_loop(site: Site) -> None:
    legs = np.roll(site.stations, -1, axis=0) - site.stations
    lengths = np.linalg.norm(legs, axis=1)
    if len(legs) < 3 or lengths.min() < 1:
        raise InputError(
            Message("a closed traverse needs three stations, a metre apart"), Message("give more"), place="stations"
        )
    blocked = site.scene.vessel.cast(site.stations, legs / lengths[:, None], inside=False)[0] < lengths
    if blocked.any():
        raise InputError(
            Message("the tank hides station {blocked} from the next", blocked=blocked.argmax() + 1),
            Message("add stations, or move them farther out"),
            place="stations",
        )
