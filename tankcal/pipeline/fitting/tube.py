"""A round pipe that is straight or bent to an arc, fitted to the side of it that was seen."""

import math
from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats

_STRAIGHT = 1e-7  # a curvature per metre that stands for none, and keeps the plane of the bend defined
_NUDGE = 1e-6
_DAMPING = 1e-4  # holds what the points leave open, as one line of them does the radius
_FITTED_POINTS = 300
_TRIALS = 60
_THINNEST_M = 0.002


@dataclass(frozen=True)
class Tube:
    centre: Floats  # a point of its axis
    direction: Floats  # of the axis there
    bend: Floats  # towards the centre of the arc, and as long as its curvature
    radius: float

    @staticmethod
    def straight(centre: Floats, direction: Floats, radius: float) -> "Tube":
        return Tube(centre, direction, _STRAIGHT * across(direction)[0], radius)

    @property
    def curvature(self) -> float:
        return float(np.linalg.norm(self.bend))

    def local(self, points: Floats) -> Floats:
        """(3, n): how far along the axis each point is, and its two offsets from that."""
        return _local(self.centre[None], self.direction[None], self.bend[None], points)[:, 0]

    def axis_at(self, along: Floats) -> Floats:
        """(3, n).

        >>> Tube(np.zeros(3), np.eye(3)[0], 0.5 * np.eye(3)[1], 0.1).axis_at(np.array([math.pi])).round(9).T
        array([[2., 2., 0.]])
        """
        turned = along * self.curvature
        aside = np.outer(self.bend, 2 * (np.sin(turned / 2) / self.curvature) ** 2)
        return self.centre[:, None] + np.outer(self.direction, np.sin(turned) / self.curvature) + aside


def across(direction: Floats) -> Floats:
    """(2, 3): unit vectors square to a unit vector and to each other. The first is level."""
    x, y, z = direction
    level = math.hypot(x, y)
    x1, y1 = (-y / level, x / level) if level > 1e-9 else (1.0, 0.0)
    return np.array([[x1, y1, 0.0], [-z * y1, z * x1, x * y1 - y * x1]])


def likeliest_circle(section: Floats, tolerance: float) -> tuple[Floats, float, float]:
    """The centre and radius of the circle that most of the points (2, n) lie on, and the share that does."""
    places = section[0] + 1j * section[1]
    first, second, third = places[(_DRAWS * places.size).astype(np.int64)]
    middle = complex(*np.median(section, axis=1))
    with np.errstate(all="ignore"):
        ratio = (third - first) / (second - first)
        centres = np.append(middle, first + (second - first) * (ratio - np.abs(ratio) ** 2) / (2j * ratio.imag))
        radii = np.append(_THINNEST_M, np.abs(first - centres[1:]))
        on = (np.abs(np.abs(places - centres[:, None]) - radii[:, None]) < tolerance).mean(axis=1)
    # A wider circle is a plane; and of two that do as well, the smaller claims less.
    widest = max(2 * float(np.abs(places - middle).max()), 2 * _THINNEST_M)
    best = np.argmax(np.where(radii < widest, on - 0.1 * radii / widest, -1))
    return np.array([centres[best].real, centres[best].imag]), float(radii[best]), float(on[best])


_DRAWS = np.random.default_rng(0).random((3, _TRIALS))


def fit_tube(points: Floats, tube: Tube, tolerances: tuple[float, ...], *, bent: bool) -> Tube:
    """One step of Gauss-Newton for each tolerance, beyond which a point has no weight."""
    points = points[:, :: points.shape[1] // _FITTED_POINTS + 1]
    for tolerance in tolerances:
        misses, slopes = _linearised(points, tube, bent)
        weighted = slopes * np.maximum(1 - (misses / tolerance) ** 2, 0) ** 2
        step = np.linalg.solve(weighted @ slopes.T + _DAMPING * np.eye(len(slopes)), -weighted @ misses)
        centre, direction, bend, radius = _moved(tube, np.pad(step, (0, 7 - len(step)))[None])
        tube = Tube(centre[0], direction[0], bend[0], max(float(radius[0]), _THINNEST_M))
    return tube


def radius_deviation(points: Floats, tube: Tube, noise: float) -> float:
    """The standard deviation of the radius of a tube that was fitted to these points, which all lie on it."""
    some = points[:, :: points.shape[1] // _FITTED_POINTS + 1]
    misses, slopes = _linearised(some, tube, tube.curvature > 10 * _STRAIGHT)
    variance = np.linalg.inv(slopes @ slopes.T + 1e-9 * np.eye(len(slopes)))[0, 0]
    return max(float(misses.std()), noise) * math.sqrt(abs(variance))


def _linearised(points: Floats, tube: Tube, bent: bool) -> tuple[Floats, Floats]:
    centre, direction, bend, radius = _moved(tube, _NUDGE * np.eye(8 if bent else 6, 7, -1))
    _, first, second = _local(centre, direction, bend, points)
    misses = np.hypot(first, second) - radius[:, None]
    return misses[0], (misses[1:] - misses[0]) / _NUDGE


def _moved(tube: Tube, steps: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Each row of `steps` is a change of the radius, and then two each of the place, the direction and the bend."""
    sideways = across(tube.direction)
    direction = tube.direction + steps[:, 3:5] @ sideways
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    bend = tube.bend + steps[:, 5:] @ sideways
    bend -= direction * (bend * direction).sum(axis=1, keepdims=True)
    return tube.centre + steps[:, 1:3] @ sideways, direction, bend, tube.radius + steps[:, 0]


def _local(centre: Floats, direction: Floats, bend: Floats, points: Floats) -> Floats:
    """(3, m, n), for m tubes at once."""
    curvature = np.linalg.norm(bend, axis=1, keepdims=True)
    inwards = bend / curvature
    normal = direction[:, [1, 2, 0]] * inwards[:, [2, 0, 1]] - direction[:, [2, 0, 1]] * inwards[:, [1, 2, 0]]
    axes = np.array([direction, inwards, normal])
    x, y, z = axes @ points - (axes * centre).sum(axis=2, keepdims=True)
    ahead, behind = curvature * x, 1 - curvature * y
    aside = (2 * y - curvature * (x * x + y * y)) / (1 + np.sqrt(ahead * ahead + behind * behind))
    return np.array([np.arctan2(ahead, behind) / curvature, aside, z])
