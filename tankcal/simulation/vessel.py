"""The surface of a tank, placed in the site's frame: metres, z up, the origin at the middle of the tank."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tankcal.kernels import raycast
from tankcal.kernels.raycast import Surface
from tankcal.model.arrays import Floats, Ints
from tankcal.simulation.solids import Solid, equal_area_factor

ANGLES = np.linspace(-math.pi, math.pi, 721)
BELLY, CROWN = -math.pi / 2, math.pi / 2  # the angles of a horizontal shell's lowest and highest lines
# Where an end's depth is tabulated, as shares of the rim: closest at the rim, where a head turns fastest.
END_SHARES = 1 - np.linspace(0, 1, 2001) ** 2
_MESH_RING_M = 0.03  # closer than the nodes of the shell's waves
_MARGIN_M = 0.001  # keeps the cylinders that bound a surface clear of it


def _flat(*arrays: ArrayLike) -> tuple[tuple[int, ...], list[Floats]]:
    spread = np.broadcast_arrays(*(np.asarray(array, dtype=np.float64) for array in arrays))
    return spread[0].shape, [array.flatten() for array in spread]


@dataclass(frozen=True)
class Vessel:
    """A point (u, v, w) of the surface lies at `axes` @ (u, v, w) + `origin`."""

    surface: Surface
    axes: Floats
    origin: Floats

    @property
    def mean_radius(self) -> float:
        return float(self.surface.profile.mean() + self.surface.waves[:-1].mean())

    def placed(self, u: ArrayLike, v: ArrayLike, w: ArrayLike) -> Floats:
        return np.stack(np.broadcast_arrays(u, v, w), axis=-1) @ self.axes.T + self.origin

    def radius_at(self, angle: ArrayLike, w: ArrayLike) -> Floats:
        angle = np.asarray(angle)
        shape, (angles, along) = _flat(np.where(abs(angle) > math.pi, (angle + math.pi) % math.tau - math.pi, angle), w)
        return raycast.shell_radii(self.surface, angles, along).reshape(shape)

    def on_shell(self, angle: ArrayLike, w: ArrayLike, out: float = 0.0) -> Floats:
        """Points of the shell, or `out` beyond it."""
        radius = self.radius_at(angle, w) + out
        return self.placed(radius * np.cos(angle), radius * np.sin(angle), w)

    def end_at(self, end: int, u: ArrayLike, v: ArrayLike) -> Floats:
        """The w of the low (0) or high (1) end."""
        surface = self.surface
        rim = self.radius_at(np.arctan2(v, u), end * surface.length) if surface.ends_follow_shell else surface.radius
        shape, places = _flat(np.hypot(u, v) / rim, u, v)
        depth = raycast.end_depths(surface, end, *places).reshape(shape)
        return surface.length + depth if end else -depth

    def on_end(self, end: int, u: ArrayLike, v: ArrayLike) -> Floats:
        return self.placed(u, v, self.end_at(end, u, v))

    def on_bottom(self, radius: ArrayLike, angle: ArrayLike) -> Floats:
        return self.on_end(0, radius * np.cos(angle), radius * np.sin(angle))

    def disc(self, w: float, thickness: float, out: float = 0.0, bore: float = 0.0) -> Solid:
        """A plate across the axis with the area and the centre of the shell's section, or `out` wider all round."""
        angles = ANGLES[:-1]
        radii = self.radius_at(angles, w)
        radius = math.sqrt(np.mean(radii**2)) + out
        centre = self.placed(2 * np.mean(radii * np.cos(angles)), 2 * np.mean(radii * np.sin(angles)), w)
        return Solid(centre, self.axes * (radius, radius, thickness / 2), bore / 2 / radius)

    def widened(self, out: float) -> "Vessel":
        return replace(self, surface=self.surface._replace(profile=self.surface.profile + out))

    def holds(self, point: Floats, margin: float = 0.0) -> bool:
        """Whether a point is inside, by this much."""
        u, v, w = np.linalg.solve(self.axes, point - self.origin)
        within_ends = self.end_at(0, u, v) + margin < w < self.end_at(1, u, v) - margin
        return bool(within_ends and math.hypot(u, v) + margin < self.radius_at(math.atan2(v, u), w))

    @cached_property
    def _bounds(self) -> Floats:
        surface = self.surface
        ripples = np.abs(surface.ripples).max(axis=(1, 2)) + _MARGIN_M
        least, most = surface.depths.min(axis=1) - ripples, surface.depths.max(axis=1) + ripples
        return np.array(
            [
                [surface.profile.min() + surface.waves.min() - _MARGIN_M, -least[0], surface.length + least[1]],
                [surface.profile.max() + surface.waves.max() + _MARGIN_M, -most[0], surface.length + most[1]],
            ]
        )

    def cast(self, starts: Floats, steps: Floats, *, inside: bool) -> tuple[Floats, Ints]:
        """The range to the surface along each ray, and whether it is the shell or an end."""
        inverse = np.linalg.inv(self.axes).T
        stride = min(max(self.surface.radius / 30, 0.02), 0.3)
        own_starts = np.ascontiguousarray(np.broadcast_to((starts - self.origin) @ inverse, steps.shape))
        return raycast.cast_vessel(self.surface, self._bounds, stride, inside, own_starts, steps @ inverse)

    def mesh(self) -> Floats:
        """Rings from the centre of the low end to that of the high end, each as large as the curve that it samples."""
        surface, cos, sin = self.surface, np.cos(ANGLES), np.sin(ANGLES)
        rims, ends = [], []
        for end in (0, 1):
            w = np.full(len(ANGLES), end * surface.length)
            for _ in range(3):  # where the shell meets the end
                rim = self.radius_at(ANGLES, w)
                w = self.end_at(end, rim * cos, rim * sin)
            radius = END_SHARES[::10, None] * rim
            rims.append(w)
            ends.append((radius, self.end_at(end, radius * cos, radius * sin)))
        along = np.clip(self._mesh_rings()[:, None], *rims)
        radius = np.vstack([ends[0][0][::-1], self.radius_at(ANGLES, along), ends[1][0]])
        radius *= equal_area_factor(len(ANGLES) - 1)
        return self.placed(radius * cos, radius * sin, np.vstack([ends[0][1][::-1], along, ends[1][1]]))

    def _mesh_rings(self) -> Floats:
        """Evenly along the shell, and at every step and kink of its profile."""
        surface = self.surface
        kinks = 1 + np.flatnonzero(np.abs(np.diff(surface.profile, 2)) > 1e-6)
        even = np.linspace(0, surface.length, math.ceil(surface.length / _MESH_RING_M) + 1)
        return np.union1d(even, kinks * surface.length / (len(surface.profile) - 1))
