"""The heads of a tank, as depths beyond the end of the shell."""

import math
from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.simulation.vessel import END_SHARES

FLAT_SHARE = 0.4  # a truncated cone's small diameter, over the shell's
KNUCKLE_SHARE = 0.2  # a torispherical head's knuckle radius, over the shell's
_STEEPEST_CONE = 3.0  # its depth, over the shell's radius
# The usual depths, over the shell's radius.
DEPTH_SHARES = {
    "flat": (0.0, 0.0),
    "spherical": (0.2, 0.5),
    "elliptical": (0.4, 0.55),
    "conical": (0.2, 0.45),
    "truncated-cone": (0.2, 0.45),
    "torispherical": (0.34, 0.5),
}


@dataclass(frozen=True)
class Head:
    shape: str
    radius: float
    depth: float

    def __post_init__(self) -> None:
        least = self.radius * (KNUCKLE_SHARE if self.shape == "torispherical" else 0)
        most = self.radius * (_STEEPEST_CONE if self.shape in ("conical", "truncated-cone") else 1)
        if self.shape == "flat" and self.depth:
            raise refusal("simulation.flat-head", place="head_depths_mm")
        if self.shape != "flat" and not least < self.depth <= most:
            raise refusal(
                "simulation.head-depth",
                place="head_depths_mm",
                shape=self.shape,
                depth_mm=1000 * self.depth,
                least_mm=1000 * least,
                most_mm=1000 * most,
            )

    @property
    def depth_mm(self) -> float:
        return round(1000 * self.depth, 1)

    def depths(self) -> Floats:
        """The inner surface, at `END_SHARES` of the rim."""
        if self.shape == "spherical":
            return self._dished(0)
        if self.shape == "torispherical":
            return self._dished(KNUCKLE_SHARE * self.radius)
        if self.shape == "elliptical":
            return self.depth * np.sqrt(1 - END_SHARES**2)
        return self.depth * np.minimum((1 - END_SHARES) / (1 - FLAT_SHARE * (self.shape == "truncated-cone")), 1)

    def outer_depths(self, thickness: float) -> Floats:
        """The surface that lies `thickness` out along the normal, mitred to the outside of the shell."""
        r, depth = self.radius * END_SHARES[::-1], self.depths()[::-1]
        normal = np.arctan2(-np.gradient(depth), np.gradient(r))  # from the axis
        outer_r, outer_depth = r + thickness * np.sin(normal), depth + thickness * np.cos(normal)
        rim, mitre = self.radius + thickness, thickness * math.cos(normal[-1]) / (1 + math.sin(normal[-1]))
        return np.interp(END_SHARES * rim, [*outer_r[:-1], rim], [*outer_depth[:-1], mitre])

    def _dished(self, knuckle: float) -> Floats:
        """A spherical crown, tangent to a knuckle that is tangent to the shell."""
        r, ring = self.radius * END_SHARES, self.radius - knuckle
        crown = (ring**2 + self.depth**2 - knuckle**2) / (2 * (self.depth - knuckle))
        on_crown = self.depth - crown + np.sqrt(np.maximum(crown**2 - r**2, 0))
        on_knuckle = np.sqrt(np.maximum(knuckle**2 - (r - ring) ** 2, 0))
        return np.where(r <= ring * crown / (crown - knuckle), on_crown, on_knuckle)
