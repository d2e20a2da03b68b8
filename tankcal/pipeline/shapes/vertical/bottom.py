"""The bottom: its height everywhere inside the wall, and the share of each layer that is still under it (Д.2)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.capacity import Capacity, stated
from tankcal.model.findings import notice
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.measurement import Sheet
from tankcal.model.messages import Message, joined
from tankcal.pipeline.shapes.vertical.locating import TankLocation, cone_of
from tankcal.pipeline.surfaces.estimation import Surface
from tankcal.pipeline.surfaces.sensitivity import SurfaceSensitivity

_RINGS = 120  # with the spokes, about as many cells as the surface can have
_SPOKES = 360  # one to the degree
_BANDS = 8  # of level, within which errors are summed


@dataclass(frozen=True)
class Bottom:
    """Polar cells, (rings, spokes), in metres. x runs from the axis towards the datum, and y to its left."""

    x: Floats
    y: Floats
    height: Floats  # above the datum
    area: Floats
    filled: Flags  # no point fell there
    gap: Floats  # the distance to the nearest measured point
    level_at_datum: float
    spread_at_datum: float  # the standard uncertainty of that level
    spacing: float  # that the survey's own pattern leaves between points
    nearest_point: Ints

    @property
    def lowest_mm(self) -> int:
        return math.floor(1000 * self.height.min())


def model_bottom(location: TankLocation, surface: Surface, shell: Surface) -> Bottom:
    """The cells reach the wall as it was measured, so an oval tank has an oval bottom."""
    angle = (np.arange(_SPOKES) + 0.5) * 2 * math.pi / _SPOKES
    radius = location.cylinder.radius
    edge = _height(location, surface, radius * np.cos(angle), radius * np.sin(angle))
    wall = radius + shell.spline.at(angle * radius, edge)
    rings = np.linspace(0, 1, _RINGS + 1)[:, None]
    # Each cell stands at its centre of area, which makes the sum exact for a cone.
    out = 2 / 3 * np.diff(rings**3, axis=0) / np.diff(rings**2, axis=0) * wall
    x, y = out * np.cos(angle), out * np.sin(angle)
    area = np.diff(rings**2, axis=0) * wall**2 * math.pi / _SPOKES
    filled, gap, nearest = surface.support(x, y)
    datum = np.array([math.hypot(location.cylinder.x, location.cylinder.y)]), np.zeros(1)
    at_datum = float(_height(location, surface, *datum)[0])
    spread = math.sqrt(surface.spline.covariance_of_sums(*datum, np.ones((1, 1)))[0, 0])
    height = _height(location, surface, x, y)
    return Bottom(x, y, height, area, filled, gap * filled, at_datum, spread, surface.spacing, nearest.ravel())


def bottom_sheet(location: TankLocation, bottom: Bottom) -> Sheet:
    over_cone = bottom.height - _cone_height(location, bottom.x, bottom.y)
    return Sheet(_from_datum(location, bottom.x, bottom.y, bottom.height).T, over_cone.T, bottom.filled.T)


def with_bottom(capacity: Capacity, bottom: Bottom) -> Capacity:
    """Adds the term `bottom`: less the part of each layer that lies under the steel."""
    wetted = np.cumsum(_reached(capacity, bottom.height.ravel(), bottom.area.ravel())) / bottom.area.sum()
    return capacity.plus({"bottom": -capacity.layers * (1 - np.minimum(wetted, 1))})


def with_flat_bottom(uncertainty: Uncertainty, capacity: Capacity) -> Capacity:
    """For a capacity that starts at the datum. Nothing was measured, so the bottom's mean level is an input."""
    expanded = uncertainty.flat_bottom_mm
    first = np.zeros_like(capacity.layers)
    first[0] = capacity.layers[0]
    assumed = notice("vertical.bottom-flat", expanded_mm=expanded, per_mm_m3=float(first[0]))
    if "flat_bottom_mm" not in uncertainty.model_fields_set:  # a real bottom's cone often holds more than the default
        assumed = replace(assumed, message=joined([assumed.message, Message("status.give-bottom")], " "))
        assumed = assumed.settled_by("bottom", expanded * float(first[0]))
    return capacity.plus(influences=[stated("flat_bottom", "mm", expanded, first)], notices=[assumed])


def with_bottom_flexing(uncertainty: Uncertainty, capacity: Capacity) -> Capacity:
    """The bottom sinks under its load (Е.5). That is not corrected; its uncertainty grows with the level."""
    above = capacity.middles_mm > 0
    sensitivity = above * float(np.median(capacity.layers[above])) / above.sum()
    return capacity.plus(
        influences=[stated("bottom_flexing", "mm", uncertainty.bottom_flexing_mm, sensitivity, bounded=True)]
    )


def bottom_sensitivity(
    location: TankLocation, bottom: Bottom, surface: Surface, capacity: Capacity
) -> SurfaceSensitivity:
    height, area = bottom.height.ravel(), bottom.area.ravel()
    x, y, over, source = surface.cell_points[bottom.nearest_point].T
    z = over + _cone_height(location, x, y)
    rank = _BANDS * (height - height.min()) // max(np.ptp(height), 1e-9)
    band = np.unique(np.minimum(rank, _BANDS - 1), return_inverse=True)[1]
    shares = [_reached(capacity, height[band == each], area[band == each]) for each in range(band.max() + 1)]
    return SurfaceSensitivity(
        surface=surface,
        u=bottom.x.ravel(),
        v=bottom.y.ravel(),
        points=_from_datum(location, x, y, z),
        normals=np.outer([0.0, 0.0, -1.0], np.ones_like(z)),
        source=source.astype(np.int64),
        area=area,
        band=band,
        to_layers=np.array([share / max(share.sum(), 1e-300) for share in shares]),
    )


def on_bottom(location: TankLocation, x: Floats, y: Floats, over: Floats) -> Floats:
    """(3, n): the points that stand so far over the bottom's cone."""
    return _from_datum(location, x, y, over + _cone_height(location, x, y))


def _from_datum(location: TankLocation, x: Floats, y: Floats, z: Floats) -> Floats:
    cylinder = location.cylinder
    axis = complex(cylinder.x, cylinder.y) + complex(cylinder.tilt_x, cylinder.tilt_y) * z
    plan = axis + (x + 1j * y) * np.exp(1j * location.heading)
    return np.array([plan.real, plan.imag, z])


def _height(location: TankLocation, surface: Surface, x: Floats, y: Floats) -> Floats:
    return _cone_height(location, x, y) + surface.at(x, y)


def _cone_height(location: TankLocation, x: Floats, y: Floats) -> Floats:
    height, slope_x, slope_y, rise = cone_of(location)
    return height + slope_x * x + slope_y * y + rise * np.hypot(x, y)


def _reached(capacity: Capacity, height: Floats, area: Floats) -> Floats:
    """By how much each layer's mean wetted area exceeds the last one's, for level patches at these heights."""
    count = capacity.top_mm - capacity.lowest_mm
    layer, part = np.divmod(np.clip(1000 * height - capacity.lowest_mm, 0, count), 1)
    first = layer.astype(np.int64)
    reached = np.bincount(first, area * (1 - part), count + 2) + np.bincount(first + 1, area * part, count + 2)
    return reached[:count].astype(np.float64)
