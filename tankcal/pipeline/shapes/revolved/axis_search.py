"""Finds round barrels lying in any direction in an uncleaned sample: two points and their normals give a cylinder."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.pipeline.fitting.cylinder import Cylinder, fit_cylinder
from tankcal.pipeline.fitting.neighbours import nearest
from tankcal.pipeline.fitting.wall_search import LEAST_POINTS, RADII_M, SECTORS, sectors_of, shows_round, thin

_SEEDS = 2_500  # points with a normal, which vote
_NEIGHBOURS = (8, 24)  # the least and the most that a normal is fitted to
_TRIALS = 8_000  # pairs drawn, most of which give no cylinder
_SCORED = 300  # of those that do; the scoring is what takes the time
_REFINED = 5  # the best cylinders that are fitted in full
_FACING = math.cos(math.radians(12))  # a normal from a few noisy points is good to about this angle
_LEVEL_WEIGHT = 0.15  # of a seed on the ground or a roof
_MOST_OF_CIRCLE = 0.7  # more than the strips in which flat walls touch a cylinder
_NEAR_IN_RADII = 0.5  # points further outside the barrel are its surroundings
_PLUMB = 0.99  # the cosine from which a direction counts as vertical
_TOLERANCE_M = 0.012  # noise, welds and laps
_OVALITY = 0.025  # of the radius, at most
_POINTS_PER_NEIGHBOUR = 200  # a denser sample needs more neighbours to span its noise
_FLATNESS = 0.15  # the variance across a surface over the least along it; more is an edge or a wire
_SAME_RADIUS = 0.03  # share by which the two points of a pair may disagree
_LEAST_CROSSING = 0.2  # the squared sine between two normals; nearer ones cross nowhere in particular
_TRIAL_BAND_M = 0.01  # a barrel lies within this of a trial cylinder
_TRIAL_BAND_SHARE = 0.05  # and this share of the radius
_FITS = 8  # in all
_WIDE_FITS = 4  # the last in the trial's band; then the barrel's own tolerance holds
_SEEN_SHARE = 0.1  # of the usual count, for a sector to be seen


@dataclass(frozen=True)
class Axis:
    """A barrel's frame: x points to its top, and z along it, uphill."""

    origin: Floats
    rotation: Floats  # its rows are the frame's directions
    radius: float

    @staticmethod
    def through(origin: Floats, direction: Floats, radius: float) -> "Axis":
        along = direction / math.copysign(float(np.linalg.norm(direction)), direction[2])
        up = np.eye(3)[2 if along[2] < _PLUMB else 0]
        top = up - (up @ along) * along
        top /= np.linalg.norm(top)
        return Axis(origin, np.array([top, np.cross(along, top), along]), radius)

    @property
    def slope(self) -> float:
        """The tangent of its angle with the level."""
        x, y, z = self.rotation[2]
        return float(z / max(math.hypot(x, y), 1e-12))

    @property
    def heading_deg(self) -> float:
        """Of the way to the high end, clockwise from the y axis."""
        return math.degrees(math.atan2(self.rotation[2, 0], self.rotation[2, 1])) % 360

    @property
    def tolerance(self) -> float:
        """A barrel lies within this of its cylinder, oval as it may be."""
        return _TOLERANCE_M + _OVALITY * self.radius

    def local(self, points: Floats) -> Floats:
        return self.rotation @ (points - self.origin[:, None])

    @property
    def datum(self) -> Floats:
        """In this frame."""
        return self.local(np.zeros((3, 1)))[:, 0]

    def to_survey(self, local: Floats) -> Floats:
        """The inverse of `local`, for an array (3, …)."""
        return (self.rotation.T @ local.reshape(3, -1) + self.origin[:, None]).reshape(local.shape)

    def deviations(self, local: Floats) -> Floats:
        return np.sqrt(local[0] ** 2 + local[1] ** 2) - self.radius

    def is_near(self, local: Floats) -> Flags:
        return self.deviations(local) < _NEAR_IN_RADII * self.radius

    def moved(self, along: float) -> "Axis":
        return replace(self, origin=self.origin + along * self.rotation[2])

    def refitted(self, local: Floats) -> "Axis":
        """The least-squares cylinder of points that are given in this frame."""
        found = fit_cylinder(local, start=Cylinder(0, 0, 0, 0, self.radius))
        origin = self.to_survey(np.array([found.x, found.y, 0.0]))
        return Axis.through(origin, np.array([found.tilt_x, found.tilt_y, 1.0]) @ self.rotation, found.radius)


def find_axes(points: Floats, least_seen: float) -> list[Axis]:
    """The cylinders that show on at least this share of their circle, the best supported first."""
    if points.shape[1] < 2 * LEAST_POINTS or (points := thin(points)[0]).shape[1] < 2 * LEAST_POINTS:
        return []
    random = np.random.default_rng(0)
    seeds, normals = seeds_of(points, random)
    centres, directions, radii = _trials(seeds, normals, random)
    support = _support(seeds, normals, centres, directions, radii)
    found, free = [], np.ones(seeds.shape[1], np.bool_)
    for _ in range(_REFINED):
        scores = (support & free).sum(axis=1)
        if not scores.size or scores.max() < LEAST_POINTS:
            break
        best = int(scores.argmax())
        axis, on = _refined(Axis.through(centres[best], directions[best], float(radii[best])), seeds, normals)
        free &= ~on & ~support[best]
        if on.sum() >= LEAST_POINTS and _is_round(axis, axis.local(seeds[:, on]), least_seen):
            found.append((int(on.sum()), axis))
    return [axis for _, axis in sorted(found, key=lambda each: -each[0])]


def seeds_of(points: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Some of the points that lie in a sheet, with its normal there; both (3, n)."""
    drawn = points[:, random.permutation(points.shape[1])[: 2 * _SEEDS]]
    count = int(np.clip(points.shape[1] // _POINTS_PER_NEIGHBOUR, *_NEIGHBOURS))
    around = points.T[nearest(points.T, drawn.T, count)[1]]
    around -= around.mean(axis=1, keepdims=True)
    spreads, directions = np.linalg.eigh(around.transpose(0, 2, 1) @ around)
    normals = directions[:, :, 0].T
    wanted = (np.abs(normals[2]) < _PLUMB) | (random.random(len(spreads)) < _LEVEL_WEIGHT)
    kept = np.flatnonzero(wanted & (spreads[:, 0] < _FLATNESS * spreads[:, 1]))[:_SEEDS]
    return drawn[:, kept], normals[:, kept]


def _trials(seeds: Floats, normals: Floats, random: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """The cylinders of pairs whose normals cross the axis at the same distance from both."""
    first, second = random.integers(max(seeds.shape[1], 1), size=(2, _TRIALS if seeds.size else 0))
    apart, one, other = (seeds[:, second] - seeds[:, first]).T, normals[:, first].T, normals[:, second].T
    cosine, on_one, on_other = (np.sum(a * b, axis=1) for a, b in ((one, other), (apart, one), (apart, other)))
    square = np.maximum(1 - cosine**2, 1e-9)
    reach, other_reach = (on_one - cosine * on_other) / square, (cosine * on_one - on_other) / square
    radii = (np.abs(reach) + np.abs(other_reach)) / 2
    alike = np.abs(np.abs(reach) - radii) < _SAME_RADIUS * radii
    good = np.flatnonzero(alike & (square > _LEAST_CROSSING) & (radii > RADII_M[0]) & (radii < RADII_M[1]))[:_SCORED]
    directions = np.cross(one[good], other[good]) / np.sqrt(square[good, None])
    return seeds[:, first[good]].T + reach[good, None] * one[good], directions, radii[good]


def _support(seeds: Floats, normals: Floats, centres: Floats, directions: Floats, radii: Floats) -> Flags:
    """(cylinders, seeds): which seeds lie on each cylinder and face its axis."""
    along = directions @ seeds - np.sum(directions * centres, axis=1)[:, None]
    squares = np.sum(seeds**2, axis=0) - 2 * centres @ seeds + np.sum(centres**2, axis=1)[:, None]
    distance = np.sqrt(np.maximum(squares - along**2, 0))
    outward = np.sum(seeds * normals, axis=0) - centres @ normals - along * (directions @ normals)
    return (np.abs(distance - radii[:, None]) < _TRIAL_BAND_M + _TRIAL_BAND_SHARE * radii[:, None]) & (
        np.abs(outward) > _FACING * distance
    )


def _refined(axis: Axis, seeds: Floats, normals: Floats) -> tuple[Axis, Flags]:
    for step in range(_FITS):
        on = _support(seeds, normals, axis.origin[None], axis.rotation[2:], np.array([axis.radius]))[0]
        if step > _WIDE_FITS:
            on &= np.abs(axis.deviations(axis.local(seeds))) < axis.tolerance
        if on.sum() < LEAST_POINTS:
            break
        axis = axis.refitted(axis.local(seeds[:, on]))
        if not RADII_M[0] < axis.radius < RADII_M[1]:
            return axis, np.zeros_like(on)
    return axis, on


def _is_round(axis: Axis, on: Floats, least_seen: float) -> bool:
    counts = np.bincount(sectors_of(Cylinder(0, 0, 0, 0, axis.radius), on), minlength=SECTORS)
    seen = counts >= max(_SEEN_SHARE * float(np.median(counts[counts > 0])), 1)
    seen |= np.roll(seen, 1) & np.roll(seen, -1)
    return shows_round(seen, least_seen, _MOST_OF_CIRCLE)
