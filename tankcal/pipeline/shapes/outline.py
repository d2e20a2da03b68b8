"""A tank's ideal shape as one section swept along an axis, from which every picture of it is made. In millimetres."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.geometry import Geometry, HeadGeometry
from tankcal.pipeline.volume.heads import head_form

FLAT_HEAD = HeadGeometry(shape="flat", depth_mm=0)
# A result does not say which way these are turned.
LOPSIDED_HEADS = ("guppy", "truncated-cylinder")
_SHELL_RINGS, _HEAD_RINGS = 9, 41


class Meridian(NamedTuple):
    """A head from its pole to its rim."""

    depth_mm: Floats  # out from the plane of the rim
    radius_mm: Floats


def rays(angle_deg: Floats) -> Floats:
    """(2, n): to the right and up, at angles that run clockwise from the top."""
    return np.array([np.sin(np.radians(angle_deg)), np.cos(np.radians(angle_deg))])


CIRCLE = rays(np.arange(0.0, 360, 3))


@dataclass(frozen=True)
class Outline:
    """One of a tank whose sizes are not known has only its proportions."""

    upright: bool
    radius_mm: float
    length_mm: float  # without the heads
    heads: tuple[HeadGeometry, ...] = (FLAT_HEAD, FLAT_HEAD)  # the low one first
    section: Floats = field(default_factory=CIRCLE.copy)  # (2, n) in radii, as `rays` are
    slope: float = 0.0  # the tangent by which the axis leaves the plumb line, or rises from the level one
    towards_deg: float = 0.0  # the angle that it leans to
    dip_share: float = 0.5  # how far along, or across an upright tank, the datum lies

    @property
    def is_lopsided(self) -> bool:
        return any(head.shape in LOPSIDED_HEADS for head in self.heads)

    def meridian(self, end: int, shares: Floats | None = None) -> Meridian:
        """At these shares of its length. A lopsided head gives its mean; sizes that do not fit together, a dome."""
        head = self.heads[end]
        radius, depth = self.radius_mm / 1000, head.depth_mm / 1000
        small = head.small_diameter_mm and head.small_diameter_mm / 2000
        knuckle = head.knuckle_radius_mm / 1000 if head.knuckle_radius_mm and head.shape == "torispherical" else None
        try:
            form = head_form(head.shape, radius, depth, small_radius_m=small, knuckle_radius_m=knuckle)
        except InputError:
            form = head_form("elliptical", radius, depth or 1e-6)
        line = 1000 * np.array(form.profile())[:, ::-1]
        run = np.append(0, np.cumsum(np.hypot(*np.diff(line))))
        return Meridian(*(line if shares is None else (np.interp(shares * run[-1], run, row) for row in line)))

    def along(self, end: int, depth_mm: Floats) -> Floats:
        """Where a head's depths lie on the axis."""
        return self.length_mm + depth_mm if end else -depth_mm

    def swept(self, section: Floats, radius_mm: Floats | float, along_mm: Floats | float) -> Floats:
        """(angles, runs, 3), with z up. A lean is left out; a lying tank's axis runs along x, and rises."""
        right, up, along = np.broadcast_arrays(*(side[:, None] * radius_mm for side in section), along_mm)
        if self.upright:
            return np.stack([right, up, along], axis=-1)
        sin, cos = math.sin(math.atan(self.slope)), math.cos(math.atan(self.slope))
        return np.stack([along * cos - up * sin, -right, along * sin + up * cos], axis=-1)

    def grids(self) -> list[Floats]:
        """The shell, if it has a length, and both heads, as `swept` gives them."""
        shell = self.swept(self.section, self.radius_mm, np.linspace(0, self.length_mm, _SHELL_RINGS))
        meridians = [self.meridian(end, np.linspace(0, 1, _HEAD_RINGS)) for end in (0, 1)]
        heads = [self.swept(self.section, out, self.along(end, depth)) for end, (depth, out) in enumerate(meridians)]
        return [shell, *heads] if self.length_mm else heads


def dip_share_along(geometry: Geometry) -> float:
    """Of a lying tank."""
    return (geometry.dip_from_low_end_mm or 0) / geometry.length_mm if geometry.length_mm else 0.5


def oval(section_mm: tuple[float, float] | None) -> Floats:
    """The section of this height and width, in radii of their mean."""
    height, width = section_mm or (1, 1)
    return CIRCLE * np.array([[width], [height]]) * 2 / (height + width)
