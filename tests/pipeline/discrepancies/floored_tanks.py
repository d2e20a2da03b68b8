"""The plain tank with any floor, as merged points in memory, with everything confirmed."""

import math

import numpy as np

from tankcal.model.cloud import Chunk
from tankcal.model.inputs import Inputs
from tankcal.model.survey import Survey
from tankcal.pipeline.surveying.stream import HeldCloud
from tests.pipeline.in_memory import calibrate
from tests.plain_tank import DATUM, RADIUS, TOP_MM, courses, floor, shell

CONFIRMED = {"by": "the test", "levelled": True, "bare_steel": True, "datum": True}
FALL = 0.01


def cone_down(x, y):
    """Level with the datum at its distance from the axis."""
    return FALL * (np.hypot(x, y) - DATUM[0])


def scanned(height=cone_down, count=40_000, seed=0, noise=0.001, **wall):
    return np.vstack([shell(count, seed, noise=noise, **wall), floor(count // 2, seed + 1, height, noise)])


def rough(count=400_000):
    """Lapped plates with weld beads 3 mm proud, buckles, rust, and noise that differs from station to station."""
    random = np.random.default_rng(5)

    def steel(along, across):
        beads = (along % 5.9 < 0.03) | (across % 1.5 < 0.03)
        buckles = 0.003 * np.sin(along * 2) * np.sin(across * 2.3) + 0.0007 * np.sin(along * 17) * np.cos(across * 23)
        rust = random.exponential(0.0004, along.size)
        noise = random.normal(0, 1, along.size) * random.choice([0.0003, 0.0012], along.size)
        return 0.003 * beads + 0.005 * (across // 1.5 % 2) + buckles + rust + noise

    def height(x, y):
        return cone_down(x, y) + steel(x - DATUM[0] + 3.14, y + 0.7)

    return scanned(height, count, noise=0, radius=lambda angle, z: RADIUS - steel(angle * RADIUS, z))


def run(*scans, steps_m=(0, 0, 0), **tables):
    names = [f"scan{number}.laz" for number in range(len(scans))]
    keys = {
        "tank": {"id": "plain", "shape": "vertical", "max_level_mm": TOP_MM},
        "conditions": {"side": "inside", "wall_temperature_c": 20, "stored_density_kg_m3": 800},
        "datum": {"point": DATUM},
        "course": courses(8),
        "confirmed": CONFIRMED,
        "scan": [{"file": name} for name in names],
    }
    clouds = [
        HeldCloud(name, [Chunk(*np.ascontiguousarray(points.T))], steps_m=steps_m)
        for name, points in zip(names, scans, strict=True)
    ]
    return calibrate(Survey.model_validate(keys | tables), Inputs(clouds, targets=[{}] * len(scans)))


def found(result, code):
    return [each for each in result.geometry["findings"] if each["code"] == code]


def cone_m3(depth):
    return math.pi * (depth / FALL) ** 2 * depth / 3
