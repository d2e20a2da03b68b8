"""The ideal sphere that the measured halves are laid over: two hemispherical heads, with no barrel between them."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels import revolved as kernels
from tankcal.kernels.sphere import chart
from tankcal.model.arrays import Floats
from tankcal.pipeline.shapes.revolved.axis_search import Axis
from tankcal.pipeline.shapes.revolved.meridians import Meridian
from tankcal.pipeline.shapes.revolved.outline import RIM_ANGLES, FittedOutline
from tankcal.pipeline.surfaces.trend import Trend
from tankcal.pipeline.volume.heads import head_form

_FINENESS = 3
_OUT_OF_ROUND = 1e-3  # of the radius: the likely size of each large form of a half


@dataclass(frozen=True)
class SphereOutline(FittedOutline):
    """It is exact. The straight pieces of a meridian would stray from a large sphere by a millimetre."""

    @classmethod
    def about(cls, centre: Floats, radius: float) -> Self:
        half, rims = Meridian(head_form("spherical", radius, radius)), np.ones((2, RIM_ANGLES.size))
        return cls(Axis(centre, np.eye(3), radius), 0.0, (half, half), rims, _FINENESS, (math.inf, math.inf))

    def chart(self, points: Floats, reach: float) -> tuple[NDArray[np.uint8], Floats]:
        return chart(self.axis.local(points), self.axis.radius)

    def on_part(self, part: int, u: Floats, v: Floats, w: Floats) -> tuple[Floats, Floats]:
        if part == kernels.BARREL:
            return super().on_part(part, u, v, w)
        normals = _directions(u / self.axis.radius, v / self.axis.radius)
        normals[2] *= 1 if part == kernels.HIGH_HEAD else -1
        return (self.axis.radius + w) * normals, normals


def _directions(u: Floats, v: Floats) -> Floats:
    """From the centre, with z towards the pole, to places on a half of radius 1."""
    turn = np.hypot(u, v)
    return np.array([u * np.sinc(turn / math.pi), v * np.sinc(turn / math.pi), np.cos(turn)])


def half_trend(radius: float) -> Trend:
    """A change of radius, a shift, and any ellipsoid. They are small, so that an unseen cap stays on the sphere."""

    def at(u: Floats, v: Floats) -> Floats:
        x, y, z = _directions(u / radius, v / radius)
        return np.array([np.ones_like(x), x, y, z, z * z, x * x - y * y, 2 * x * y, 2 * x * z, 2 * y * z]).T

    return Trend(at, np.full(9, _OUT_OF_ROUND * radius))
