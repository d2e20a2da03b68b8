"""Standing vessels and spheres, as points and as volumes by quadrature. They owe nothing to the simulator.

In a tank's own frame, z runs up the axis from the low rim. Heads are those of `lying_tanks`, scaled to the radius.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from tankcal.model.cloud import Chunk
from tankcal.model.inputs import Inputs
from tankcal.model.survey import Survey
from tankcal.pipeline.surveying.stream import HeldCloud
from tests.pipeline.in_memory import calibrate
from tests.pipeline.shapes.horizontal.lying_tanks import R, elliptical

DATUM = np.array([10.0, -20.0, 3.0])
CONFIRMED = {"by": "tester", "levelled": True, "bare_steel": True, "datum": True}
_STEEPEST_RAY = math.cos(math.radians(82))  # from the normal; a flatter ray gives no return


def stubbed(depth, radius, length):
    """A cone that would be so deep, with a blanked pipe at its outlet."""
    mouth = depth * (1 - radius / R)
    return np.array([[0, mouth, mouth + length, mouth + length], [R, radius, radius, 0]])


@dataclass
class Standing:
    low: np.ndarray = field(default_factory=lambda: elliptical(R / 2))
    high: np.ndarray | None = field(default_factory=lambda: elliptical(R / 2))  # None for an open top
    radius: float = 1.8
    length: float = 4.0
    lean: float = 0.006
    dip: float = 0.3  # the datum's distance from the axis
    dents: tuple = ()  # each with its share of the way from pole to pole, its angle, its depth and its width
    shape: str = "vertical"

    @classmethod
    def sphere(cls, radius, **more):
        return cls(elliptical(R), elliptical(R), radius, 0.0, 0.0, shape="sphere", **more)

    @property
    def _line(self):
        """(2, n): z and radius, in even steps from pole to pole."""
        high = np.array([[0.0], [R]]) if self.high is None else self.high
        line = np.hstack([self.low[:, ::-1] * [[-1], [1]], high]) * self.radius / R
        line[0, self.low.shape[1] :] += self.length
        run = np.append(0, np.cumsum(np.hypot(*np.diff(line))))
        return np.array([np.interp(np.linspace(0, run[-1], 8001), run, each) for each in line])

    def _surface(self, step, angle):
        """Places and normals (n, 3) in its own frame, and how far the dents push each inwards."""
        line = self._line
        z, out = (np.interp(step, np.arange(line.shape[1]), each) for each in line)
        rise, widening = np.diff(line)[:, step.astype(int)]
        normals = (
            np.column_stack([rise * np.cos(angle), rise * np.sin(angle), -widening]) / np.hypot(rise, widening)[:, None]
        )
        places, inwards = np.column_stack([out * np.cos(angle), out * np.sin(angle), z]), np.zeros_like(z)
        for share, turn, depth, width in self.dents:
            height, distance = line[:, int(8000 * share)]
            apart = places - [distance * math.cos(turn), distance * math.sin(turn), height]
            inwards += depth * np.exp(-(apart**2).sum(axis=1) / (2 * width**2))
        return places, normals, inwards

    @property
    def _datum(self):
        out = self._line[1]
        step = np.argmax(out > self.dip + 1e-9) - 1
        step += (self.dip - out[step]) / (out[step + 1] - out[step])
        places, normals, inwards = self._surface(np.array([step]), np.zeros(1))
        return (places - inwards[:, None] * normals)[0]

    @property
    def _turn(self):
        return Rotation.from_euler("zyz", [0.7, math.atan(self.lean), 2.0])

    def placed(self, own):
        return self._turn.apply(np.asarray(own, float) - self._datum) + DATUM

    def level_mm(self, z):
        return float(1000 * (self.placed([0, 0, z])[2] - DATUM[2]))

    def seen_from(self, station, count, seed=0, wall=None, blind_deg=0, noise=0.001):
        """In its own frame. `wall` gives the thickness at each level, for a station outside."""
        random, weights = np.random.default_rng(seed), self._line[1, 1:] + self._line[1, :-1]
        step = random.choice(weights.size, 3 * count, p=weights / weights.sum()) + random.random(3 * count)
        places, normals, inwards = self._surface(step, random.uniform(0, math.tau, 3 * count))
        outwards = wall(1000 * (self.placed(places)[:, 2] - DATUM[2])) if wall else 0
        places += (outwards - inwards)[:, None] * normals
        ranges = np.linalg.norm(places - station, axis=1)
        rays = (places - station) / ranges[:, None]
        facing = (rays * normals).sum(axis=1) * (-1 if wall else 1)
        density = facing / ranges**2 * (facing > _STEEPEST_RAY) * (rays[:, 2] > -math.cos(math.radians(blind_deg)))
        kept = random.random(step.size) < density / np.quantile(density[density > 0], 0.8)
        return (places + rays * random.normal(0, noise, (step.size, 1)))[kept][:count]

    def volume(self, level_mm):
        """The integral along the axis of the part of each section that is under the level, less the dents."""
        (z, out), level = self._line, np.atleast_1d(level_mm)[:, None] / 1000
        step, z, out = np.diff(z), (z[1:] + z[:-1]) / 2, np.maximum((out[1:] + out[:-1]) / 2, 1e-9)
        middles = self.placed(np.outer(z, [0, 0, 1]))[:, 2] - DATUM[2]
        share = np.clip(
            (level - middles) / np.maximum(out * math.sin(math.atan(self.lean)), np.abs(step) / 2 + 1e-9), -1, 1
        )
        volume = (out**2 * (np.arccos(-share) + share * np.sqrt(1 - share**2))) @ step
        rings, angles = (
            each.ravel() for each in np.meshgrid(np.arange(10.0, 8000, 20), np.arange(300) * math.tau / 300)
        )
        places, _, inwards = self._surface(rings, angles)
        area = np.hypot(*places[:, :2].T) * math.tau / 300 * 20 * np.hypot(*np.diff(self._line)).max()
        heights = self.placed(places)[:, 2] - DATUM[2]
        order = np.argsort(heights)
        return volume - np.interp(level[:, 0], heights[order], np.cumsum((area * inwards)[order]))

    def run(self, scans, **tables):
        """`scans` are pairs of a station and its points, in its own frame. `tables` are merged into the survey."""
        keys = {
            "tank": {"id": "standing", "shape": self.shape},
            "conditions": {"side": "inside", "wall_temperature_c": 20},
            "datum": {"point": tuple(DATUM)},
            "confirmed": CONFIRMED,
            "scan": [
                {"file": f"{n}.laz", "station": tuple(self.placed(at)), "units": "m"} for n, (at, _) in enumerate(scans)
            ],
        }
        for name, table in tables.items():
            keys[name] = keys.get(name, {}) | table if isinstance(table, dict) else table
        clouds = [
            HeldCloud(f"{n}.laz", [Chunk(*np.ascontiguousarray(self.placed(own).T))])
            for n, (_, own) in enumerate(scans)
        ]
        return calibrate(Survey.model_validate(keys), Inputs(clouds, targets=[{}] * len(scans)))

    def from_inside(self, station=None, count=30_000, blind_deg=0, **tables):
        station = np.array([0.2 * self.radius, -0.1 * self.radius, self.length / 2] if station is None else station)
        return self.run([(station, self.seen_from(station, count, blind_deg=blind_deg))], **tables)

    def with_water(self, depth, **tables):
        """From inside, with the rays ending on water that stands so deep over the pole."""
        station = np.array([0.2 * self.radius, -0.1 * self.radius, self.length / 2])
        points, level = self.seen_from(station, 30_000), self.placed([0, 0, self._line[0, 0]])[2] + depth
        heights, eye = self.placed(points)[:, 2], self.placed(station)[2]
        wet = heights < level
        shares = np.random.default_rng(0).normal(eye - level, 0.001, wet.sum()) / (eye - heights[wet])
        points[wet] = station + (points[wet] - station) * shares[:, None]
        return self.run([(station, points)], **tables)

    def from_outside(self, stations, courses, standing_on, count=8_000, **tables):
        """`courses` are pairs of a top and a thickness in millimetres, and `standing_on` points of all else."""
        tops, plates = np.array(courses, float).T

        def wall(level_mm):
            return plates[np.searchsorted(tops[:-1], level_mm)] / 1000

        scans = [
            (at, np.vstack([self.seen_from(np.array(at), count, n, wall), standing_on[n :: len(stations)]]))
            for n, at in enumerate(stations)
        ]
        tables["conditions"] = {"side": "outside", "fill_level_mm": 0, **tables.get("conditions", {})}
        return self.run(scans, course=[{"top_mm": top, "thickness_mm": plate} for top, plate in courses], **tables)

    def errors(self, result):
        """The largest over its allowance, 0.02 % and the widest layer of 0.3 mm; and over the uncertainty."""
        levels, volumes, uncertainty = (
            each[::3] for each in (result.table.level_mm, result.table.volume_m3, result.table.uncertainty_m3)
        )
        true = self.volume(levels)
        allowed = 2e-4 * true + 3e-4 * math.pi * self.radius**2
        return tuple(float(np.max(np.abs(volumes - true) / bound)) for bound in (allowed, uncertainty + 1e-5))


def ring(count, distance, z, start=0.3):
    return [
        (distance * math.cos(turn), distance * math.sin(turn), z)
        for turn in start + np.arange(count) * math.tau / count
    ]


def pipe(x, y, radius, low, high, count, seed=0):
    random = np.random.default_rng(seed)
    turn, out = random.uniform(0, math.tau, count), random.normal(radius, 0.001, count)
    return np.column_stack([x + out * np.cos(turn), y + out * np.sin(turn), random.uniform(low, high, count)])


def ground(z, reach, count):
    random = np.random.default_rng(1)
    return np.column_stack([*random.uniform(-reach, reach, (2, count)), random.normal(z, 0.003, count)])


def legs(tank, low, radius, top=0.3, count=6):
    """Pipes that stand under the shell's line, as far as they are outside the tank."""
    points = np.vstack(
        [pipe(x, y, radius, low, top, 1500, n) for n, (x, y, _) in enumerate(ring(count, tank.radius, 0, 0.8))]
    )
    z, out = tank._line[:, :4000]
    return points[np.hypot(*points[:, :2].T) > np.interp(points[:, 2], z, out, left=0) + 0.02]
