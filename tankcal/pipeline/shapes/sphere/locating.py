"""Finds spheres in an uncleaned sample: the normals at two points cross at a centre."""

import math
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.model.errors import refusal
from tankcal.pipeline.fitting.robust import robust_least_squares, scatter
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.fitting.wall_search import LEAST_POINTS, cube_keys, thin
from tankcal.pipeline.shapes.revolved.axis_search import seeds_of
from tankcal.pipeline.shapes.revolved.outline import TankLocation
from tankcal.pipeline.shapes.revolved.side import NECK_M, SURROUNDINGS_M, judged_side, known_stations
from tankcal.pipeline.shapes.revolved.upright import rough_volume
from tankcal.pipeline.shapes.sphere.outline import SphereOutline
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.plausibility import (
    UsualTank,
    check_nominal,
    check_scale,
    refuse_datum_outside,
    refuse_other_unit,
)
from tankcal.pipeline.surveying.stream import PointStream, Sample

_USUAL = UsualTank(nominal_m3=1000.0, slenderness=2 / 3, highest_m=28.0)
_RADII_M = (0.4, 25.0)  # from beyond any target to beyond the largest spheres built
_TRIALS, _SCORED, _REFINED = 6_000, 200, 3  # pairs drawn; the spheres of those that are scored; and fitted in full
_FACING = math.cos(math.radians(12))  # a normal from a few noisy points is good to about this angle
_LEAST_CROSSING = 0.1  # the squared sine between two normals; nearer ones cross nowhere in particular
_TRIAL_SHARE = 0.05  # of the radius, within which a trial's two points agree, and the rest lie on it
_TOLERANCE_M, _OUT_OF_ROUND = 0.012, 0.01  # noise and welds; and of the radius, at most
_FITS = 4
_PATCH = 0.25  # the side of the cubes that the directions from the centre are counted in
_PATCHES = 272  # of those, that a whole sphere passes through
_ONE_SIDED = 0.42  # the mean direction is 0.5 long on half a sphere, which may be the head of another tank
_CLEAR_MAJORITY = 3.0  # times the points in as thick a layer beside it; a cylinder leaves a sphere gradually


@dataclass(frozen=True)
class RoughSphere(RoughTank):
    """Its axis runs from pole to pole."""

    seen: float = 0.0  # share of its surface
    is_one_sided: bool = False

    @property
    def centre(self) -> Floats:
        return self.start + self.radius * self.direction

    def deviations(self, points: Floats) -> Floats:
        return np.linalg.norm(points - self.centre[:, None], axis=0) - self.radius

    def within(self, points: Floats, margin: float = 0.0) -> Flags:
        return self.deviations(points) < margin

    def on_wall(self, points: Floats) -> Flags:
        return np.abs(self.deviations(points)) < self.tolerance


def find_spheres(points: Floats, least_seen: float) -> list[RoughSphere]:
    """Those that show on at least this share of their surface, the best supported first."""
    if points.shape[1] < 2 * LEAST_POINTS or (points := thin(points)[0]).shape[1] < 2 * LEAST_POINTS:
        return []
    random = np.random.default_rng(0)
    seeds, normals = seeds_of(points, random)
    centres, radii = _trials(seeds, normals, random)
    away = seeds - centres[..., None]
    distance = np.linalg.norm(away, axis=1)
    support = np.abs(distance - radii[:, None]) < _TRIAL_SHARE * radii[:, None]
    support &= np.abs((away * normals).sum(axis=1)) > _FACING * distance
    found, free = [], np.ones(seeds.shape[1], np.bool_)
    for _ in range(_REFINED):
        scores = (support & free).sum(axis=1)
        if not scores.size or scores.max() < LEAST_POINTS:
            break
        best = int(scores.argmax())
        free &= ~support[best]
        if (
            sphere := _refined(points, seeds[:, support[best]], centres[best], radii[best])
        ) and sphere.seen > least_seen:
            found.append(sphere)
            free &= ~sphere.on_wall(seeds)
    return found


def _trials(seeds: Floats, normals: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """The centres and radii of pairs whose normals cross at the same distance from both."""
    first, second = random.integers(max(seeds.shape[1], 1), size=(2, _TRIALS if seeds.size else 0))
    apart, one, other = (seeds[:, second] - seeds[:, first]).T, normals[:, first].T, normals[:, second].T
    cosine, on_one, on_other = (np.sum(a * b, axis=1) for a, b in ((one, other), (apart, one), (apart, other)))
    square = np.maximum(1 - cosine**2, 1e-9)
    reach, other_reach = (on_one - cosine * on_other) / square, (cosine * on_one - on_other) / square
    radii = (np.abs(reach) + np.abs(other_reach)) / 2
    miss = reach[:, None] * one - other_reach[:, None] * other - apart
    alike = np.maximum(np.linalg.norm(miss, axis=1) / 2, np.abs(np.abs(reach) - radii)) < _TRIAL_SHARE * radii
    good = np.flatnonzero(alike & (square > _LEAST_CROSSING) & (radii > _RADII_M[0]) & (radii < _RADII_M[1]))[:_SCORED]
    return seeds[:, first[good]].T + reach[good, None] * one[good] - miss[good] / 2, radii[good]


def _refined(points: Floats, on: Floats, centre: Floats, radius: float) -> RoughSphere | None:
    for _ in range(_FITS):
        away = on - centre[:, None]
        distance = np.linalg.norm(away, axis=0)
        step = robust_least_squares(
            np.vstack([away / distance, np.ones_like(distance)]).T, distance - radius, np.ones(4)
        )
        centre, radius = centre + step[:3], radius + float(step[3])
        off, tolerance = np.abs(np.linalg.norm(points - centre[:, None], axis=0) - radius), _tolerance(radius)
        if (on := points[:, off < tolerance]).shape[1] < LEAST_POINTS or not _RADII_M[0] < radius < _RADII_M[1]:
            return None
    beside = np.count_nonzero((off > tolerance) & (off < 2 * tolerance))
    if on.shape[1] < _CLEAR_MAJORITY * beside or scatter(off[off < tolerance]) > tolerance / 2:
        return None
    directions = (on - centre[:, None]) / np.linalg.norm(on - centre[:, None], axis=0)
    directions = directions[:, np.unique(cube_keys(directions, _PATCH), return_index=True)[1]]
    seen, up = directions.shape[1] / min(_PATCHES, on.shape[1]), np.eye(3)[2]
    is_one_sided = bool(np.linalg.norm(directions.mean(axis=1)) > _ONE_SIDED)
    volume, start = 4 / 3 * math.pi * radius**3, centre - radius * up
    return RoughSphere(
        "sphere", start, up, radius, 2 * radius, volume, tolerance, 1 + radius / 2, (), seen, is_one_sided
    )


def _tolerance(radius: float) -> float:
    return _TOLERANCE_M + _OUT_OF_ROUND * radius


def locate_sphere(declared: Declaration, stream: PointStream, sample: Sample) -> TankLocation:
    """The sphere that the datum lies under. Anything else is refused, with the likeliest cause."""
    points, least = sample.points, declared.settings.least_shell_seen
    near = points[:, (np.linalg.norm(points, axis=0) < 2 * _RADII_M[1]) & (points[2] > -SURROUNDINGS_M)]
    found = (each for among in (near, points) for each in find_spheres(among, least))
    sphere = next((each for each in found if math.hypot(*each.centre[:2]) < each.radius), None)
    if sphere is None:
        _refuse(declared, stream, sample)
    outline = SphereOutline.about(sphere.centre, sphere.radius)
    notices = check_nominal(declared, rough_volume(declared, outline), stream.files)
    notices += check_scale(declared, 2 * sphere.radius, _USUAL)
    around = float(np.mean((sphere.deviations(points) > SURROUNDINGS_M) & (points[2] < sphere.centre[2])))
    side, assumed = judged_side(declared.side, list(sphere.within(known_stations(sample), NECK_M)), around)
    return TankLocation(outline, side, (*notices, *assumed))


def _refuse(declared: Declaration, stream: PointStream, sample: Sample) -> NoReturn:
    least = declared.settings.least_shell_seen
    for sphere in find_spheres(sample.points, least)[:1]:
        check_nominal(declared, sphere.volume, stream.files)
        x, y, z = map(float, sphere.start)
        refuse_datum_outside(declared, stream, (x, y, z), sphere.radius)

    def radii_of(scaled: Floats) -> list[float]:
        return [sphere.radius for sphere in find_spheres(scaled, least)]

    refuse_other_unit(declared, sample.points, radii_of, _USUAL, stream.files)
    raise refusal("vessels.no-sphere", place="tank.shape", total=sample.total, files=stream.files)
