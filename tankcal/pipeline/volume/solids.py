"""Solids of unit size, and the exact volume of each below any plane.

A solid runs along u from 0 to 1, and its base is the disc (or square) of radius 1. The liquid fills
`along·u + across·y <= height`, with `across` positive: stretching and tilting a solid only changes those three.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tankcal.model.arrays import Floats

# Gauss-Legendre after t = (1 − cos πs)/2, which smooths the 3/2 power where the surface meets the wall.
_ROOTS, _SHARES = np.polynomial.legendre.leggauss(16)
_NODES = (1 + np.sin(math.pi / 2 * _ROOTS)) / 2
_WEIGHTS = math.pi / 4 * np.cos(math.pi / 2 * _ROOTS) * _SHARES
_OUTLINE = np.linspace(0, 1, 513)


class Solid(Protocol):
    def below(self, along: float, across: float, height: Floats) -> Floats:
        """The volume below the plane, for each height."""

    def outline(self) -> tuple[Floats, Floats]:
        """Points (u, y) of the section along the axis, among which are its extremes in any direction."""


def segment(y: Floats) -> Floats:
    """The area of the unit disc below y (NML 3-14, formula 28).

    >>> segment(np.array([-1.0, 0.0, 2.0])) / math.pi
    array([0. , 0.5, 1. ])
    """
    y = np.clip(y, -1, 1)
    return np.arccos(-y) + y * np.sqrt(1 - y * y)


def _mean_segment(first: Floats, last: Floats) -> Floats:
    """The mean of `segment` while y runs evenly from first to last (GOST 8.346, Д.34)."""

    def integral(y: Floats) -> Floats:
        return y * segment(y) + 2 / 3 * np.maximum(1 - y * y, 0) ** 1.5

    level = np.abs(first - last) < 1e-6
    sloping = (integral(first) - integral(last)) / np.where(level, 1, first - last)
    mean = np.where(level, segment((first + last) / 2), sloping)
    return np.where(np.minimum(first, last) >= 1, math.pi, mean)


@dataclass(frozen=True)
class Cylinder:
    def below(self, along: float, across: float, height: Floats) -> Floats:
        return _mean_segment(height / across, (height - along) / across)

    def outline(self) -> tuple[Floats, Floats]:
        return np.array([0.0, 0, 1, 1]), np.array([-1.0, 1, -1, 1])


@dataclass(frozen=True)
class Box:
    def below(self, along: float, across: float, height: Floats) -> Floats:
        first, last = height / across + 1, (height - along) / across + 1
        if abs(along) < 1e-7 * across:
            return 2 * np.clip((first + last) / 2, 0, 2)
        integrals = [np.clip(depth, 0, 2) ** 2 / 2 + 2 * np.maximum(depth - 2, 0) for depth in (first, last)]
        return np.where(np.minimum(first, last) >= 2, 4.0, 2 * (integrals[0] - integrals[1]) * across / along)

    def outline(self) -> tuple[Floats, Floats]:
        return Cylinder().outline()


@dataclass(frozen=True)
class Wedge:
    """A cylinder cut by a plane through one edge of its base. It is deepest at y = `deep_at`, which is ±1."""

    deep_at: float

    def below(self, along: float, across: float, height: Floats) -> Floats:
        if self.deep_at > 0:
            return math.pi / 2 - Wedge(-1).below(-along, across, -height)
        # Each section is filled up to the lower of the liquid and the cut, y = 1 − 2u; the two cross at most once.
        closing = along - 2 * across
        crossing = np.clip((height - across) / closing, 0, 1) if closing else np.zeros_like(height)
        start, middle, end = (np.minimum((height - along * u) / across, 1 - 2 * u) for u in (0.0, crossing, 1.0))
        return crossing * _mean_segment(start, middle) + (1 - crossing) * _mean_segment(middle, end)

    def outline(self) -> tuple[Floats, Floats]:
        return np.array([0.0, 0, 1]), np.array([-1.0, 1, self.deep_at])


@dataclass(frozen=True)
class Taper:
    """A straight piece of a profile, from radius 1 at u = 0 to `end_radius`, centred at y = `end_centre`, at u = 1."""

    end_radius: float
    end_centre: float = 0.0

    def at(self, t: Floats) -> tuple[Floats, Floats, Floats | float, Floats | float]:
        """u, the radius, the centre's y and du/dt, as t runs from 0 to 1."""
        return t, 1 + (self.end_radius - 1) * t, self.end_centre * t, 1.0

    def volume_to(self, t: Floats) -> Floats:
        radius = self.at(t)[1]
        return math.pi * t * (1 + radius + radius * radius) / 3

    def reaching(self, side: int, along: float, across: float, height: Floats) -> tuple[Floats, Floats]:
        """The range of t in which the top (side 1) or bottom (side −1) of the section lies beyond the plane."""
        start = across - side * height
        gain = across * (self.end_radius - 1) + side * (along + across * self.end_centre)
        if gain == 0:
            return np.zeros_like(height), np.where(start > 0, 1.0, 0.0)
        return (-start / gain, np.ones_like(height)) if gain > 0 else (np.zeros_like(height), -start / gain)


@dataclass(frozen=True)
class Arc:
    """A curved piece of a profile: u = u₀ + a·sin θ and r = r₀ + b·cos θ, for θ between two angles in [0, π/2]."""

    u0: float
    r0: float
    a: float
    b: float
    start: float = 0.0
    end: float = math.pi / 2

    def at(self, t: Floats) -> tuple[Floats, Floats, Floats | float, Floats | float]:
        angle = self.start + (self.end - self.start) * t
        cosine = np.cos(angle)
        return (
            self.u0 + self.a * np.sin(angle),
            self.r0 + self.b * cosine,
            0.0,
            self.a * (self.end - self.start) * cosine,
        )

    def volume_to(self, t: Floats) -> Floats:
        def integral(angle: Floats) -> Floats:
            sine = np.sin(angle)
            mixed = self.r0 * self.b * (angle + sine * np.cos(angle))
            return self.r0**2 * sine + mixed + self.b**2 * sine * (1 - sine * sine / 3)

        return math.pi * self.a * (integral(self.start + (self.end - self.start) * t) - integral(np.array(self.start)))

    def reaching(self, side: int, along: float, across: float, height: Floats) -> tuple[Floats, Floats]:
        cosine, sine = across * self.b, side * along * self.a
        needed = (side * (height - along * self.u0) - across * self.r0) / math.hypot(cosine, sine)
        middle, half = math.atan2(sine, cosine) - self.start, np.arccos(np.clip(needed, -1, 1))
        return (middle - half) / (self.end - self.start), (middle + half) / (self.end - self.start)


@dataclass(frozen=True)
class Dome:
    """A convex solid with round sections, whose profile is a chain of pieces."""

    pieces: tuple[Taper | Arc, ...]

    def below(self, along: float, across: float, height: Floats) -> Floats:
        return np.sum([_piece_below(piece, along, across, height) for piece in self.pieces], axis=0)

    def profile(self) -> tuple[Floats, Floats]:
        """u and the radius, closely spaced, from the base to the tip."""
        u, radius = np.hstack([piece.at(_OUTLINE)[:2] for piece in self.pieces])
        return u, radius

    def outline(self) -> tuple[Floats, Floats]:
        points = [piece.at(_OUTLINE) for piece in self.pieces]
        u, y = np.hstack([(u, centre + side * radius) for u, radius, centre, _ in points for side in (-1, 1)])
        return u, y


def _piece_below(piece: Taper | Arc, along: float, across: float, height: Floats) -> Floats:
    """The plane cuts the sections of one stretch, since the piece is convex; those beside it are full or dry."""
    top, bottom = piece.reaching(1, along, across, height), piece.reaching(-1, along, across, height)
    first = np.clip(np.maximum(top[0], bottom[0]), 0, 1)
    last = np.clip(np.minimum(top[1], bottom[1]), first, 1)

    def submerged(t: Floats) -> Floats:
        u, _, centre, _ = piece.at(t)
        return np.where(height > along * u + across * centre, 1.0, 0.0)

    beyond = piece.volume_to(np.array(1.0)) - piece.volume_to(last)
    volume = submerged(first / 2) * piece.volume_to(first) + submerged((last + 1) / 2) * beyond
    cut = last > first
    span = (last - first)[cut]
    u, radius, centre, rate = piece.at(first[cut, None] + span[:, None] * _NODES)
    surface = ((height[cut, None] - along * u) / across - centre) / np.maximum(radius, 1e-100)
    volume[cut] += span * (radius * radius * segment(surface) * rate * _WEIGHTS).sum(axis=1)
    return volume
