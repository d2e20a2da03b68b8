"""The plain tank as a scanner sees it, by a ray caster that owes nothing to the simulator."""

import math

import numpy as np

from tankcal.model.cloud import Chunk
from tankcal.model.inputs import Inputs
from tankcal.model.survey import Survey
from tankcal.pipeline.surveying.stream import HeldCloud
from tests import plain_tank
from tests.pipeline.in_memory import calibrate
from tests.plain_tank import AREA, DATUM, HEIGHT, RADIUS, TOP_MM

STATION = np.array([0.5, -0.4, 1.6])
CONFIRMED = {"by": "the operator", "levelled": True, "bare_steel": True, "datum": True}


def rays(count=80_000, seed=0):
    directions = np.random.default_rng(seed).normal(size=(count, 3))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def out_of_pipe(start, ray, radius, centre=(0, 0), across=(0, 1)):
    """How far rays run before they leave a cylinder that lies along the third axis."""
    p, d = start[..., across] - centre, ray[:, across]
    a, b, c = (d**2).sum(axis=1), (p * d).sum(axis=1), (p**2).sum(axis=-1) - radius**2
    return (-b + np.sqrt(np.maximum(b * b - a * c, 0))) / a


def to_plane(start, ray, axis, place):
    run = (place - start[..., axis]) / ray[:, axis]
    return np.where(run > 0, run, np.inf)


def ranges(ray):
    ends = np.minimum(to_plane(STATION, ray, 2, 0), to_plane(STATION, ray, 2, HEIGHT))
    return np.minimum(out_of_pipe(STATION, ray, RADIUS), ends)


def on_floor_within(ray, centre, radius):
    x, y, z = (STATION + ray * ranges(ray)[:, None]).T
    return (z < 1e-9) & (np.hypot(x - centre[0], y - centre[1]) < radius)


def returns(ray, run):
    return STATION + ray * (run + np.random.default_rng(1).normal(0, 0.001, run.size))[:, None]


def with_sump(centre, radius, depth, count=80_000):
    ray = rays(count)
    within = np.minimum(out_of_pipe(STATION, ray, radius, centre), to_plane(STATION, ray, 2, -depth))
    return returns(ray, np.where(on_floor_within(ray, centre, radius), within, ranges(ray)))


def with_manhole(radius=0.3, neck=0.25, level=4.0, count=80_000):
    """It is open, on the side of −x, with the ground and a wall beyond it."""
    ray = rays(count)
    run = ranges(ray)
    x, y, z = (STATION + ray * run[:, None]).T
    to_neck = out_of_pipe(STATION, ray, radius, (0, level), (1, 2))
    world = np.minimum(to_plane(STATION, ray, 2, -0.3), to_plane(STATION, ray, 0, -RADIUS - 4))
    beyond = np.where(to_neck < to_plane(STATION, ray, 0, -RADIUS - neck), to_neck, world)
    return returns(ray, np.where((x < -RADIUS / 2) & (np.hypot(y, z - level) < radius), beyond, run))


def with_puddle(centre, radius, *, mirror, count=80_000):
    """Rays that meet it show a true image of what they bounce to, or else come back too long."""
    ray = rays(count)
    image = np.minimum(out_of_pipe(STATION, ray, RADIUS), to_plane(STATION, ray, 2, -HEIGHT))
    stray = ranges(ray) + np.random.default_rng(2).uniform(0.05, 1.5, count)
    return returns(ray, np.where(on_floor_within(ray, centre, radius), image if mirror else stray, ranges(ray)))


def run(points, station=STATION, **tables):
    """Whole and confirmed. Each of `tables` is merged into the survey's table of that name."""
    station = None if station is None else tuple(station)
    keys = {
        "tank": {"id": "cast", "shape": "vertical", "max_level_mm": TOP_MM, "nominal_m3": 850},
        "conditions": {"side": "inside", "wall_temperature_c": 20, "stored_density_kg_m3": 800},
        "datum": {"point": DATUM},
        "course": plain_tank.courses(8, 7, 6, 6),
        "scan": [{"file": "scan.laz", "station": station}],
        "confirmed": CONFIRMED,
    }
    for name, table in tables.items():
        keys[name] = keys.get(name, {}) | table if isinstance(table, dict) else table
    cloud = HeldCloud("scan.laz", [Chunk(*np.ascontiguousarray(points.T))])
    return calibrate(Survey.model_validate(keys), Inputs([cloud], targets=[{}]))


def error_in_u(result, more_m3=0.0):
    """The worst, against the plain cylinder and so much more at every level; the swelling is taken as computed."""
    table, capacity = result.table, result.capacity
    swelling = capacity.summed_to(capacity.terms["liquid_head"], table.level_mm)
    true = AREA * table.level_mm / 1000 + swelling + more_m3
    return float(np.max(np.abs(table.volume_m3 - true) / np.maximum(table.uncertainty_m3, 1e-6)))


def open_codes(result):
    return [point.code for point in result.open_points]


def cylinder_m3(radius, length):
    return math.pi * radius**2 * length
