"""Scans and targets with known poses, made without the product's own geometry."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from tankcal.model.cloud import Chunk
from tankcal.model.fieldbook import FieldBook, Position, Setup, Sighting
from tankcal.model.inputs import Inputs, Targets
from tankcal.model.survey import Survey
from tankcal.pipeline.shapes.recognition import recognise
from tankcal.pipeline.surveying.frame import into_one_frame
from tankcal.pipeline.surveying.stream import HeldCloud
from tests.pipeline.in_memory import calibrate

RADIUS, HEIGHT = 6.0, 9.0


@dataclass
class Scan:
    """A scan's own point p lies at turn @ p + station on the site."""

    turn: np.ndarray
    station: np.ndarray
    targets: dict
    points: np.ndarray
    keys: dict

    def own(self, on_site):
        return (np.asarray(on_site) - self.station) @ self.turn

    def on_site(self, own):
        return np.asarray(own) @ self.turn.T + self.station


def ring(count, radius, heights, start=0.0):
    angles = start + np.arange(count) * 2 * np.pi / count
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.resize(heights, count)])


def marks(count=12, radius=13.0):
    return {f"M{n + 1}": point for n, point in enumerate(ring(count, radius, [0.5, 2.4, 1.1], 0.2))}


def steel(station, count, random, *, floor):
    """What a station sees of an upright cylinder about the z axis, and of a level floor or ground, with 1 mm noise."""
    angle = random.uniform(0, 2 * np.pi, count)
    wall = np.column_stack([RADIUS * np.cos(angle), RADIUS * np.sin(angle), random.uniform(0, HEIGHT, count)])
    inside = np.hypot(*station[:2]) < RADIUS
    rays = (station - wall)[:, :2]
    facing = np.sum(rays * wall[:, :2], axis=1) > 0.15 * RADIUS * np.linalg.norm(rays, axis=1)
    flat = np.column_stack([random.uniform(-RADIUS, RADIUS, (count // 3, 2)), np.zeros(count // 3)])
    flat = flat[np.hypot(flat[:, 0], flat[:, 1]) < RADIUS * (inside and floor)]
    points = np.vstack([wall[inside | facing], flat])
    return points + random.normal(0, 0.001, points.shape)


def scans_at(stations, targets, *, seed=0, noise=0.0, reach=np.inf, tilts=None, points=0, floor=True):
    random, scans = np.random.default_rng(seed), []
    for number, station in enumerate(np.asarray(stations, dtype=float)):
        turn = Rotation.from_rotvec([*(tilts or {}).get(number, (0, 0)), 0]) * Rotation.from_euler(
            "z", 1 + 2.3 * number
        )
        scan = Scan(turn.as_matrix(), station, {}, np.zeros((1, 3)), {"registered": False, "station": (0, 0, 0)})
        seen = {name: point for name, point in targets.items() if np.linalg.norm(point - station) < reach}
        scan.targets = {name: scan.own(point) + random.normal(0, noise, 3) for name, point in seen.items()}
        if points:
            scan.points = scan.own(steel(station, points, np.random.default_rng(100 + number), floor=floor))
        scans.append(scan)
    return scans


def around(count=5, **options):
    return scans_at(ring(count, 12, [1.5, 1.7]), marks(3 * count), **{"reach": 15} | options)


def within(**options):
    return scans_at([[2, 1, 1.5], [-2, -1, 1.6], [0, 3, 1.4]], marks(6, 5.5), **options)


def registered(scans, shifts=None):
    """The same scans on the site's axes, as another program would hand them in, some of them out of place."""
    moved = []
    for number, scan in enumerate(scans):
        shift = np.array((shifts or {}).get(number, (0, 0, 0)))
        keys = {"station": tuple((scan.station + shift).tolist())}
        moved.append(replace(scan, turn=np.eye(3), station=np.zeros(3), targets={}, keys=keys))
        moved[-1].points = scan.on_site(scan.points) + shift
    return moved


def field_book(station, points):
    def sighting(name, ray):
        direction, zenith = np.arctan2(ray[0], ray[1]) % (2 * np.pi), np.arccos(ray[2] / np.linalg.norm(ray))
        return Sighting(name, direction, zenith, float(np.linalg.norm(ray)), code="mark")

    sightings = tuple(sighting(name, point - station) for name, point in points.items())
    return FieldBook("book", "test", (Setup("TS", sightings, 0.0, Position("TS", *station), 0.0),))


def survey_of(scans, books=(), **tables):
    keys = {
        "tank": {"shape": "vertical", "max_level_mm": 8500},
        "datum": {"point": scans[0].own([5, 0, 0]).tolist()},
        "scan": [{"file": f"s{n + 1}", **scan.keys} for n, scan in enumerate(scans)],
    }
    clouds = [HeldCloud(f"s{n + 1}", [Chunk(*np.ascontiguousarray(scan.points.T))]) for n, scan in enumerate(scans)]
    lists = [{name: tuple(point) for name, point in scan.targets.items()} for scan in scans]
    targets = [Targets({None: each}) if each else Targets() for each in lists]
    return Survey.model_validate(keys | tables), Inputs(clouds, books, targets)


def assembled(scans, **tables):
    return into_one_frame(*survey_of(scans, **tables), recognise)


def calibrated(scans, **tables):
    inside = np.hypot(*scans[0].on_site(scans[0].keys["station"])[:2]) < RADIUS
    usual = {"conditions": {"side": "inside" if inside else "outside", "wall_temperature_c": 20}}
    if not inside:
        usual |= {"bottom": {"flat": True}, "course": [{"top_mm": 9000, "thickness_mm": 5}]}
    return calibrate(*survey_of(scans, **usual | tables))


def worst_miss(report, scans, frame=None):
    """How far, in mm, any scan puts a point 10 m from its scanner from where it should be in the first's frame."""
    probes, frame = ring(4, 10, [0, 5]), frame or scans[0].own
    poses = [np.array(each["pose"]) for each in report["scans"]]
    misses = [
        probes @ pose[:3, :3].T + pose[:3, 3] - frame(s.on_site(probes)) for pose, s in zip(poses, scans, strict=True)
    ]
    return 1000 * np.linalg.norm(misses, axis=2).max()


def failed(found):
    return {check.name: check for check in found.checks if not check.passed}
