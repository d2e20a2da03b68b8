"""The trends of shells and bottoms."""

import math

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.vertical.locating import TankLocation
from tankcal.pipeline.surfaces.trend import SEAM_STEP_M, Trend, across_span, harmonics, seam_steps

SEAM_WIDTH_M = 0.025  # over which the radius steps from one course to the next
_HARMONICS = 5  # higher ones are left to the spline
_FREE_M = 0.1  # for forms that the data always settle: the radius, the centre, the lean
_OVALITY = 1e-3  # of the radius; higher harmonics are smaller
_BARREL_M = 0.0022  # of all the courses alike, and as much again of each by itself
_DISH = 0.002  # of the radius


def shell_trend(location: TankLocation, wall: Wall | None) -> Trend:
    """Over arc and height: harmonics that change with height, a step at each seam, and each course's barrel.

    The seams lean with the tank, which is all that the correction of clause 12.8.7 accounts for.
    """
    radius = location.cylinder.radius
    lean = complex(location.cylinder.tilt_x, location.cylinder.tilt_y) * np.exp(-1j * location.heading) * radius
    tops = np.empty(0) if wall is None else (wall.top_mm - wall.lap_mm * (location.side == "outside")) / 1000

    def at(arc: Floats, z: Floats) -> Floats:
        height, around = across_span(z, location.foot, location.top), harmonics(arc / radius, _HARMONICS)
        columns = [np.ones_like(z), height]
        for cos, sin in zip(around[::2], around[1::2], strict=True):
            columns += [cos, sin, cos * height, sin * height]
        if tops.size:
            along_axis = z + (around[0] * lean.real + around[1] * lean.imag)
            columns += seam_steps(along_axis, tops[:-1], SEAM_WIDTH_M)
            course, within = np.divmod(np.interp(along_axis, np.append(0.0, tops), np.arange(tops.size + 1)), 1)
            barrel = 4 * within * (1 - within)
            columns += [barrel, *(barrel * (course == each) for each in range(tops.size))]
        return np.array(columns).T

    waves = [_FREE_M if k == 1 else _OVALITY * radius * (2 / k) ** 1.5 for k in range(1, _HARMONICS + 1)]
    sizes = [_FREE_M, _FREE_M, *np.repeat(waves, 4)]
    if wall is not None:
        lapped = np.maximum(wall.thickness_mm[:-1] / 1000 * (wall.lap_mm[:-1] != 0), SEAM_STEP_M)
        sizes += [*lapped, *np.full(tops.size + 1, _BARREL_M)]
    return Trend(at, np.array(sizes))


def bottom_trend(radius: float) -> Trend:
    """Over x and y from the axis: a plane, a cone and a dish."""

    def at(x: Floats, y: Floats) -> Floats:
        out = np.sqrt(x * x + y * y) / radius
        return np.array([np.ones_like(x), x / radius, y / radius, out, 4 * out * (1 - out)]).T

    return Trend(at, np.array([_FREE_M, _FREE_M, _FREE_M, _FREE_M, _DISH * radius / math.sqrt(2)]))
