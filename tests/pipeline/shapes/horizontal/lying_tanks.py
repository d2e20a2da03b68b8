"""Tanks of revolution, as points and as volumes by quadrature. They owe nothing to the simulator or the pipeline.

In a tank's own frame, x runs along the axis from the low rim, and z is towards the top.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from tankcal.model.cloud import Chunk
from tankcal.model.findings import failures
from tankcal.model.inputs import Inputs
from tankcal.model.survey import Survey
from tankcal.pipeline.surveying.stream import HeldCloud
from tests.pipeline.in_memory import calibrate

R = 1.2
_TURN = np.linspace(0, math.pi / 2, 400)


# A head is (depth, radius), from its rim to its pole.
def flat():
    return np.array([[0, 0], [R, 0]])


def cone(depth, small=0.0):
    return np.array([[0, depth, depth], [R, small, 0]])


def elliptical(depth):
    return np.array([depth * np.sin(_TURN), R * np.cos(_TURN)])


def spherical(depth):
    crown, out = (R**2 + depth**2) / (2 * abs(depth)), R * np.cos(_TURN)
    return np.array([np.sign(depth) * (abs(depth) - crown + np.sqrt(np.maximum(crown**2 - out**2, 0))), out])


def knuckled_cone(knuckle, degrees):
    """The knuckle turns through this angle: 90 gives a flat head with a rounded edge."""
    turn = _TURN * degrees / 90
    arc = np.array([knuckle * np.sin(turn), R - knuckle * (1 - np.cos(turn))])
    return np.column_stack([arc, [arc[0, -1] + arc[1, -1] / math.tan(turn[-1]), 0]])


def torispherical(crown, knuckle):
    joint = math.acos((R - knuckle) / (crown - knuckle))
    first, rest = np.linspace(0, joint, 200), np.linspace(joint, math.pi / 2, 200)
    centre = -(crown - knuckle) * math.sin(joint)
    arc = [knuckle * np.sin(first), R - knuckle * (1 - np.cos(first))]
    return np.hstack([arc, [centre + crown * np.sin(rest), crown * np.cos(rest)]])


@dataclass
class Tank:
    low: np.ndarray = field(default_factory=flat)
    high: np.ndarray = field(default_factory=lambda: spherical(0.4))
    length: float = 5.0
    slope: float = 0.01
    heading_deg: float = 30.0
    dip: float = 2.0
    barrel: tuple = ((), ())  # corners between the rims, as x and radius
    datum: tuple = (10.0, -20.0, 3.0)

    @property
    def outline(self):
        """(2, n): x and radius, from pole to pole."""
        low, high = self.low[:, ::-1] * [[-1], [1]], self.high + np.array([[self.length], [0]])
        return np.hstack([low, self.barrel, high])

    @property
    def _dip_radius(self):
        x, radius = self.barrel
        return float(np.interp(self.dip, [0, *x, self.length], [R, *radius, R]))

    def _along_outline(self, shares, by_area):
        line = self.outline
        size = np.hypot(*np.diff(line)) * ((line[1, 1:] + line[1, :-1]) if by_area else 1)
        run = np.append(0, np.cumsum(size)) / size.sum()
        x, square = (np.interp(shares, run, each) for each in (line[0], line[1] ** (1 + by_area)))
        radius = square ** (1 / (1 + by_area))
        if by_area:  # on a cone, equal areas are equal steps of the radius squared
            piece = np.searchsorted(run, shares) - 1
            (x0, r0), (x1, r1) = line[:, piece], line[:, piece + 1]
            sloped = np.abs(r1 - r0) > 1e-6
            x = np.where(sloped, x0 + (x1 - x0) * (radius - r0) / np.where(sloped, r1 - r0, 1), x)
        return x, radius

    def points(self, count=20_000, seed=0, noise=0.001):
        """(n, 3), in the tank's own frame, evenly by area."""
        random = np.random.default_rng(seed)
        (x, radius), angle = self._along_outline(random.random(count), True), random.uniform(0, math.tau, count)
        return np.column_stack([x, radius * np.sin(angle), radius * np.cos(angle)]) + random.normal(
            0, noise, (count, 3)
        )

    def placed(self, own):
        turn = Rotation.from_euler("yz", [-math.atan(self.slope), math.radians(90 - self.heading_deg)])
        return turn.apply(np.asarray(own) - [self.dip, 0, -self._dip_radius]) + self.datum

    def volume(self, level_mm):
        """The integral along the outline of the segment that is under the level."""
        x, radius = self._along_outline(np.linspace(0, 1, 20_001), False)
        step, x, radius = np.diff(x), (x[1:] + x[:-1]) / 2, np.maximum((radius[1:] + radius[:-1]) / 2, 1e-9)
        rise = np.atleast_1d(level_mm)[:, None] / 1000 * math.hypot(1, self.slope) - self.slope * (x - self.dip)
        share = np.clip((rise - self._dip_radius) / radius, -1, 1)
        return (radius**2 * (np.arccos(-share) + share * np.sqrt(1 - share**2))) @ step

    def run(self, own=None, station=None, **tables):
        station = None if station is None else tuple(self.placed(station))
        return run(self.placed(self.points() if own is None else own), self.datum, station, **tables)

    def worst(self, result):
        """The largest error over its allowance: 0.02 % of the volume, and the widest layer of 0.2 mm."""
        levels = result.table.level_mm[::5]
        true = self.volume(levels)
        allowed = 2e-4 * true + 0.2 * (np.diff(true) / np.diff(levels)).max()
        return float(np.max(np.abs(result.table.volume_m3[::5] - true) / allowed))


def run(points, datum, station=None, pieces=1, **tables):
    """Each of `tables` is merged into the survey's table of that name."""
    keys = {
        "tank": {"id": "lying", "shape": "horizontal"},
        "conditions": {"side": "inside", "wall_temperature_c": 20},
        "datum": {"point": tuple(datum)},
        "scan": [{"file": "scan.laz", "station": station}],
    }
    for name, table in tables.items():
        keys[name] = keys.get(name, {}) | table if isinstance(table, dict) else table
    chunks = [Chunk(*np.ascontiguousarray(piece.T)) for piece in np.array_split(points, pieces)]
    return calibrate(Survey.model_validate(keys), Inputs([HeldCloud("scan.laz", chunks)], targets=[{}]))


def codes(result):
    return {each.code for each in result.warnings} - {"top-at-highest-point"}


def failed(result):
    return {check.name for check in failures(result.checks)}
