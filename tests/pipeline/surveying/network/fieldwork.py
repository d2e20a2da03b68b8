"""Simulated field books, computed from true positions with none of the product's formulas."""

import math
from dataclasses import replace

import numpy as np

from tankcal.model.fieldbook import FieldBook, Setup, Sighting
from tankcal.model.findings import failures
from tankcal.model.survey import Survey
from tankcal.pipeline.surveying.network import locate_sightings

RADIUS = 15.0
ARCSEC = math.pi / 648_000


def ring(count=6, radius=30.0, name="T{}"):
    """Stations counterclockwise round a tank at the origin, with no two legs parallel."""
    ways = [math.tau * (n + 0.17 * math.sin(n * n + 1)) / count for n in range(count)]
    return {
        name.format(n + 1): np.array([(radius + n) * math.cos(way), (radius + n) * math.sin(way), 0.1 * n])
        for n, way in enumerate(ways)
    }


def shell(towards, sections=3, levels=4, width=0.3):
    middle = math.atan2(towards[1], towards[0])
    return [
        np.array([RADIUS * math.cos(way), RADIUS * math.sin(way), 1.0 + 2 * level])
        for way in middle + np.linspace(-width, width, sections)
        for level in range(levels)
    ]


class Station:
    def __init__(self, name, mark, zero=0.0, height=1.5, rng=None, angle_sd=2 * ARCSEC, distance_sd=0.001):
        self.name, self.zero, self.height, self.rng = name, zero, height, rng
        self.centre = np.asarray(mark, dtype=float) + np.array([0, 0, height])
        self.sd = np.array([angle_sd, angle_sd, distance_sd])
        self.sightings = []

    def sight(self, name, point, target_height=0.0, code="", face=1, errors=(0, 0, 0), **changes):
        east, north, up = np.asarray(point) + np.array([0, 0, target_height]) - self.centre
        slope = math.sqrt(east**2 + north**2 + up**2)
        noise = self.rng.normal(0, self.sd) if self.rng else 0
        direction, zenith, slope = np.add([math.atan2(east, north) - self.zero, math.acos(up / slope), slope], noise)
        if face == 2:
            direction, zenith = direction + math.pi, math.tau - zenith
        direction, zenith, slope = np.add([direction, zenith, slope], errors).tolist()
        sighting = Sighting(name, direction % math.tau, zenith, slope, target_height=target_height, code=code)
        self.sightings.append(replace(sighting, **changes))
        return self

    def setup(self, **more):
        return Setup(self.name, tuple(self.sightings), self.height, **more)


def traverse(stations, closed=True, rng=None, errors=None, restart=False, code="", details=True):
    """The stations of a traverse, each with its backsight, foresight and part of the shell; and the true shell."""
    names, result, truth = list(stations), [], []
    for n, name in enumerate(names):
        station = Station(name, stations[name], zero=0.7 * n, height=1.5 + 0.02 * n, rng=rng)
        for other in (n - 1, n + 1):
            if closed or 0 <= other < len(names):
                target = names[other % len(names)]
                station.sight(target, stations[target], 1.6, errors=(errors or {}).get((name, target), (0, 0, 0)))
        for number, point in enumerate(shell(stations[name]) if details else [], 1):
            truth.append(point)
            station.sight(str(number if restart else 100 + len(truth)), point, code=code)
        result.append(station)
    return result, np.array(truth)


def book(stations, positions=()):
    setups = tuple(each.setup() if isinstance(each, Station) else each for each in stations)
    return FieldBook("job.csv", "simulated", setups, tuple(positions))


def located(*books, network=None, instrument=None, control=()):
    survey = Survey.model_validate(
        {
            "tank": {"shape": "vertical"},
            "instrument": {"distance_sd_mm": 1.0} | (instrument or {}),
            "network": {"curvature": False} | (network or {}),
            "control": list(control),
        }
    )
    return locate_sightings(survey, books)


def shape_error(points, truth):
    """The largest distance from the truth, after the best shift and turn about the vertical."""
    assert len(points) == len(truth)
    a, b = points - points.mean(axis=0), truth - truth.mean(axis=0)
    plan_a, plan_b = a[:, 0] + 1j * a[:, 1], b[:, 0] + 1j * b[:, 1]
    turn = np.vdot(plan_a, plan_b)
    return np.hypot(abs(plan_a * turn / abs(turn) - plan_b), a[:, 2] - b[:, 2]).max()


def codes(sighted):
    return {each.code for each in sighted.notices}


def check(sighted, name):
    return next(each for each in sighted.checks if each.name == name)


def failed(sighted):
    return {each.name for each in failures(sighted.checks)}
