"""Boxes and cylinders, from which everything but the tank itself is built."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tankcal.model.arrays import Floats

UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class Solid:
    """The cube or the cylinder that spans −1 to 1, carried to `centre` by `axes`."""

    centre: Floats
    axes: Floats  # its columns are the half-sizes; a cylinder's axis is the third
    hole: float  # a cylinder's bore, as a share of its diameter; negative for a box
    hole_centre: tuple[float, float] = (0.0, 0.0)  # in shares of the first two half-sizes

    @property
    def frame(self) -> Floats:
        """(3, 4): takes a point to where the solid spans −1 to 1."""
        inverse = np.linalg.inv(self.axes)
        return np.column_stack([inverse, -inverse @ self.centre])

    @property
    def reach(self) -> Floats:
        """Half its size along x, y and z."""
        across = np.abs(self.axes[:, :2]).sum(axis=1) if self.hole < 0 else np.hypot(*self.axes[:, :2].T)
        return across + np.abs(self.axes[:, 2])

    @property
    def volume(self) -> float:
        return abs(np.linalg.det(self.axes)) * (8 if self.hole < 0 else 2 * math.pi * (1 - self.hole**2))

    def mesh(self) -> Floats:
        sides = 4 if self.hole < 0 else 360
        angle = np.linspace(-math.pi, math.pi, sides + 1) + math.pi / 4
        outer = math.sqrt(2) if self.hole < 0 else equal_area_factor(sides)
        inner = outer * max(self.hole, 0)
        circle = np.column_stack([np.cos(angle), np.sin(angle)])
        bore, rim = inner * circle + self.hole_centre, outer * circle
        rings = [(bore, -1), (rim, -1), (rim, 1), (bore, 1), (bore, -1)]
        unit = [np.column_stack([ring, np.full(sides + 1, w)]) for ring, w in rings]
        return np.array(unit) @ self.axes.T + self.centre


def equal_area_factor(sides: int) -> float:
    """The radius of the regular polygon that has the unit circle's area."""
    return math.sqrt(2 * math.pi / sides / math.sin(2 * math.pi / sides))


def turn(angle: float) -> Floats:
    """The rotation about z, anticlockwise."""
    return np.array([[math.cos(angle), -math.sin(angle), 0], [math.sin(angle), math.cos(angle), 0], [0, 0, 1]])


def tip(slope: float, towards: float) -> Floats:
    """The rotation that leans z by this tangent towards this angle, anticlockwise from x."""
    cos, sin = 1 / math.hypot(1, slope), slope / math.hypot(1, slope)
    return turn(towards) @ np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]]) @ turn(-towards)


def polar(radius: float, angle: float, height: float = 0.0) -> Floats:
    return np.array([radius * math.cos(angle), radius * math.sin(angle), height])


def cylinder(start: ArrayLike, end: ArrayLike, diameter: float, bore: float = 0.0) -> Solid:
    half = (np.asarray(end, dtype=float) - np.asarray(start)) / 2
    along = half / np.linalg.norm(half)
    first = np.cross(along, np.eye(3)[np.argmin(np.abs(along))])
    first *= diameter / 2 / np.linalg.norm(first)
    return Solid(np.asarray(start) + half, np.column_stack([first, np.cross(along, first), half]), bore / diameter)


def box(centre: ArrayLike, size: ArrayLike, angle: float = 0.0) -> Solid:
    return Solid(np.asarray(centre, dtype=float), turn(angle) * np.asarray(size) / 2, -1.0)
