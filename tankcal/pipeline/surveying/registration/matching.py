"""The part of ICP that works on points, through Open3D: thinning, normals, and the pairing of nearest points."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tankcal.model.arrays import Floats, Ints
from tankcal.model.errors import refusal
from tankcal.model.messages import Message
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.surveying.registration.poses import Body, body_of
from tankcal.pipeline.surveying.stream import PointStream

_CUBES = 30_000  # over the tank's wall
_NEIGHBOURS = 12
_FLATNESS = 0.02  # of a neighbourhood's least variance to its next
_BREADTH = 0.1  # of that next to its largest: a line of points has no normal
_ALIKE = math.cos(math.radians(10))  # normals of one face
_MOST_HELD = 1_000_000  # points of a body, before they are thinned again


class Skin(NamedTuple):
    """One point of each small cube where a body's surface is flat. Arrays are (n, 3)."""

    points: Floats
    normals: Floats  # towards the scanner, if `facing`
    rays: Floats  # from the scanner; zero where it is not known
    facing: bool

    def taken(self, rows: Ints) -> "Skin":
        return Skin(self.points[rows], self.normals[rows], self.rays[rows], self.facing)


def require_open3d() -> Any:
    try:
        import open3d
    except (ImportError, OSError) as error:
        raise refusal("registration.no-open3d", place="registration.refine", error=error) from None
    return open3d


def cube_side(tank: RoughTank) -> float:
    return max(math.sqrt(2 * math.pi * tank.radius * tank.length / _CUBES), 0.03)


def skins_of(placed: PointStream, bodies: Sequence[Body], tank: RoughTank) -> dict[int, Skin]:
    """By body: what it shows of the tank and of its near surroundings."""
    side, margin = cube_side(tank), tank.surroundings
    held: dict[int, list[Floats]] = {}
    stations: dict[int, dict[int, Floats | None]] = {}
    for points, source, number in placed.batches(Message("scans.task.refining")):
        body = body_of(bodies, source.file, source.scan)
        assert body is not None
        parts = held.setdefault(body, [])
        parts.append(_thinned(points[:, tank.within(points, margin)].T, side))
        if sum(map(len, parts)) > _MOST_HELD:
            parts[:] = [_thinned(np.vstack(parts), side)]
        stations.setdefault(body, {})[number] = source.station
    thinned = {body: _thinned(np.vstack(parts), side) for body, parts in held.items()}
    return {
        body: _skin(points, next(iter(stations[body].values())) if len(stations[body]) == 1 else None)
        for body, points in thinned.items()
        if len(points) > _NEIGHBOURS
    }


def match(one: Skin, other: Skin, reach: float) -> tuple[Skin, Skin, Floats]:
    """The points of two skins that are each other's neighbours on one face, and the mean of their normals.

    Along that mean, two points of one curved surface are level with each other. Along either normal alone they are
    not, which would pull every scan of a round tank the same way.
    """
    evaluate = require_open3d().pipelines.registration.evaluate_registration
    pairs = np.asarray(
        evaluate(_cloud(one.points), _cloud(other.points), reach).correspondence_set, dtype=np.int64
    ).reshape(-1, 2)
    first, second = pairs[np.argsort(pairs[:, 0])].T
    cosines = np.sum(one.normals[first] * other.normals[second], axis=1)
    alike = (cosines if one.facing and other.facing else np.abs(cosines)) > _ALIKE
    a, b = one.taken(first[alike]), other.taken(second[alike])
    normals = a.normals + np.sign(cosines[alike, None]) * b.normals
    return a, b, normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _cloud(points: Floats) -> Any:
    open3d = require_open3d()
    return open3d.geometry.PointCloud(open3d.utility.Vector3dVector(np.array(points, order="C")))


def _thinned(points: Floats, side: float) -> Floats:
    return np.array(_cloud(points).voxel_down_sample(side).points) if len(points) else points


def _skin(points: Floats, station: Floats | None) -> Skin:
    cloud = _cloud(points)
    cloud.estimate_covariances(require_open3d().geometry.KDTreeSearchParamKNN(_NEIGHBOURS))
    variances, directions = np.linalg.eigh(np.asarray(cloud.covariances))
    flat = (variances[:, 0] < _FLATNESS * variances[:, 1]) & (variances[:, 1] > _BREADTH * variances[:, 2])
    points, normals = points[flat], directions[flat, :, 0]
    rays = np.zeros_like(points) if station is None else points - station
    normals[np.sum(normals * rays, axis=1) > 0] *= -1
    return Skin(points, normals, rays, station is not None)
