"""The standard shapes of head: their profiles, and which sizes each shape allows."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.messages import Message
from tankcal.pipeline.volume.solids import Arc, Dome, Solid, Taper, Wedge

_DEEPEST_IN_DIAMETERS = 10
_ROUNDING_M = 0.0005  # of a size typed to the millimetre
_DRAWING_SLACK = 0.01  # share by which a torispherical head's stated depth may differ from that of its radii
_DRAWING_SLACK_M = 0.003  # the same for a shallow head, whose sizes are each rounded


@dataclass(frozen=True)
class HeadForm:
    """A head: a unit solid, to be stretched to its depth and the shell's section. It dishes inward if depth_m < 0."""

    shape: str
    radius_m: float
    depth_m: float
    solid: Solid | None  # None for a flat head
    small_radius_m: float | None = None
    crown_radius_m: float | None = None
    knuckle_radius_m: float | None = None

    def profile(self) -> tuple[Floats, Floats]:
        """Depth and radius in metres, closely spaced from the rim to the axis. A lopsided head gives its mean."""
        if not isinstance(self.solid, Dome):
            return np.full(2, self.depth_m / 2), np.array([self.radius_m, 0.0])
        u, radius = self.solid.profile()
        return np.append(u, 1) * self.depth_m, np.append(radius, 0) * self.radius_m

    def depth_at(self, radius_m: ArrayLike) -> Floats:
        """How far the head stands out from the plane of its rim, at these distances from the axis.

        >>> head_form("conical", 1.0, 0.4).depth_at([0.0, 0.25, 1.0]).round(9)
        array([0.4, 0.3, 0. ])
        """
        depth, radius = self.profile()
        return np.interp(np.asarray(radius_m, dtype=np.float64), radius[::-1], depth[::-1])

    @property
    def arc_m(self) -> float:
        """The length of a tape laid over the head from rim to rim (NML 3-14, formulas 16 and 17, unapproximated)."""
        if isinstance(self.solid, Wedge):
            return math.hypot(2 * self.radius_m, self.depth_m) + abs(self.depth_m)
        return 2 * float(np.hypot(*np.diff(self.profile())).sum())

    @property
    def volume_m3(self) -> float:
        full = float(self.solid.below(0.0, 1.0, np.array([2.0]))[0]) if self.solid else 0.0
        return full * self.radius_m**2 * self.depth_m

    @property
    def sizes_mm(self) -> dict[str, float]:
        """Those that its shape has besides the depth, under their keys in the survey."""
        sizes = {
            "small_diameter_mm": self.small_radius_m and 2 * self.small_radius_m,
            "crown_radius_mm": self.crown_radius_m,
            "knuckle_radius_mm": self.knuckle_radius_m,
        }
        return {key: 1000 * size for key, size in sizes.items() if size}


def head_form(
    shape: str,
    radius_m: float,
    depth_m: float | None,
    *,
    small_radius_m: float | None = None,
    crown_radius_m: float | None = None,
    knuckle_radius_m: float | None = None,
    deep_side: str | None = None,
    inward: bool = False,
) -> HeadForm:
    """The head of this shape on a shell of this radius. Raises `InputError`, by key, for sizes that it cannot have.

    A torispherical head takes two of depth, crown radius and knuckle radius; given the depth alone, its crown radius
    is the shell's diameter.

    >>> round(head_form("torispherical", 1.0, None, crown_radius_m=2.0, knuckle_radius_m=0.2).depth_m, 4)
    0.3875
    """
    _refuse_foreign(shape, "truncated-cone", small_diameter_mm=small_radius_m)
    _refuse_foreign(shape, "torispherical", crown_radius_mm=crown_radius_m, knuckle_radius_mm=knuckle_radius_m)
    _refuse_foreign(shape, "truncated-cylinder", deep_side=deep_side)
    if shape == "flat":
        if depth_m:
            raise refusal("methods.flat-head-depth", place="depth_mm")
        return HeadForm(shape, radius_m, 0.0, None)
    sign = -1 if inward or (depth_m or 0) < 0 else 1
    depth = abs(depth_m or 0)
    if shape == "torispherical":
        depth, crown_radius_m, knuckle_radius_m = _torisphere(radius_m, depth, crown_radius_m, knuckle_radius_m)
    if not depth:
        raise refusal("methods.head-needs-depth", place="depth_mm", shape=shape)
    deepest = radius_m if shape == "spherical" else 2 * _DEEPEST_IN_DIAMETERS * radius_m
    _refuse_deeper(shape, depth, deepest)
    depth = min(depth, deepest)
    solid: Solid
    if shape == "spherical":
        crown_radius_m = (radius_m**2 + depth**2) / (2 * depth)
        solid = _dished(radius_m, depth, crown_radius_m, 0.0)
    elif crown_radius_m and knuckle_radius_m:
        solid = _dished(radius_m, depth, crown_radius_m, knuckle_radius_m)
    elif shape == "truncated-cone":
        solid = Dome((Taper(_small_share(radius_m, small_radius_m)),))
    elif shape == "truncated-cylinder":
        solid = Wedge(1 if deep_side == "top" else -1)
    else:
        pieces: dict[str, Taper | Arc] = {"elliptical": Arc(0, 0, 1, 1), "conical": Taper(0), "guppy": Taper(0, 1)}
        solid = Dome((pieces[shape],))
    return HeadForm(shape, radius_m, sign * depth, solid, small_radius_m, crown_radius_m, knuckle_radius_m)


def _dished(radius: float, depth: float, crown: float, knuckle: float) -> Dome:
    """A knuckle, and the crown that is tangent to it."""
    joint = math.atan2(crown - depth, radius - knuckle)
    pieces = []
    if knuckle and joint > 1e-9:
        pieces.append(Arc(0, 1 - knuckle / radius, knuckle / depth, knuckle / radius, 0, joint))
    pieces.append(Arc(1 - crown / depth, 0, crown / depth, crown / radius, joint))
    return Dome(tuple(pieces))


def _torisphere(radius: float, depth: float, crown: float | None, knuckle: float | None) -> tuple[float, float, float]:
    """Completes (crown − knuckle)² = (radius − knuckle)² + (crown − depth)²."""
    if crown and crown <= radius:
        raise refusal("methods.crown-narrow", place="crown_radius_mm", radius_mm=1000 * radius)
    if knuckle and knuckle >= radius:
        raise refusal("methods.knuckle-wide", place="knuckle_radius_mm")
    if crown and knuckle:
        own = crown - math.sqrt((crown - knuckle) ** 2 - (radius - knuckle) ** 2)
        if depth and abs(depth - own) > max(_DRAWING_SLACK * own, _DRAWING_SLACK_M):
            raise refusal("methods.radii-disagree", place="depth_mm", own_mm=1000 * own, depth_mm=1000 * depth)
        return own, crown, knuckle
    if not depth:
        raise refusal("methods.torisphere-incomplete", place="depth_mm")
    _refuse_deeper("torispherical", depth, radius - 2 * _ROUNDING_M)
    if knuckle:
        least = knuckle
        crown = (radius**2 + depth**2 - 2 * radius * knuckle) / (2 * max(depth - knuckle, 1e-9))
    else:
        crown = crown or 2 * radius
        least = crown - math.sqrt(crown**2 - radius**2)
        knuckle = (2 * crown * depth - radius**2 - depth**2) / (2 * (crown - radius))
    if depth <= least + 1e-6:
        raise refusal("methods.torisphere-shallow", place="depth_mm", least_mm=1000 * least)
    return depth, crown, knuckle


def _small_share(radius: float, small_radius: float | None) -> float:
    if small_radius is None:
        raise refusal("methods.cone-incomplete", place="small_diameter_mm", remedy=Message("common.add-it"))
    if small_radius >= radius:
        raise refusal("methods.cone-wide", place="small_diameter_mm", diameter_mm=2000 * radius)
    return small_radius / radius


def _refuse_deeper(shape: str, depth: float, deepest: float) -> None:
    if depth > deepest + _ROUNDING_M:
        raise refusal(
            "methods.head-too-deep", place="depth_mm", shape=shape, most_mm=1000 * deepest, depth_mm=1000 * depth
        )


def _refuse_foreign(shape: str, owner: str, **keys: object) -> None:
    for key, value in keys.items():
        if value is not None and shape != owner:
            raise refusal("methods.head-foreign-key", place=key, shape=shape, key=key, owner=owner)
