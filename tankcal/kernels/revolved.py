"""Loops that map points onto a barrel with two heads, and that slice its surface by level planes.

A `meridian` is (2, m): the depth beyond the rim and the distance from the axis of a line that runs from a head's pole
to its rim and on along the barrel. An offset from it is positive out of the tank.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels.compiling import kernel
from tankcal.kernels.points import bearing
from tankcal.kernels.triangles import mean_depth

Floats = NDArray[np.float64]

BARREL, LOW_HEAD, HIGH_HEAD, NOWHERE = range(4)


@kernel
def segments_of(meridian: Floats) -> Floats:
    """(m − 1, 6): each segment's start, unit direction and length, and the distance to its start from the pole."""
    segments, run = np.empty((meridian.shape[1] - 1, 6)), 0.0
    for k in range(segments.shape[0]):
        a, b = meridian[0, k + 1] - meridian[0, k], meridian[1, k + 1] - meridian[1, k]
        length = math.sqrt(a * a + b * b)
        segments[k, 0], segments[k, 1] = meridian[0, k], meridian[1, k]
        segments[k, 2], segments[k, 3], segments[k, 4], segments[k, 5] = a / length, b / length, length, run
        run += length
    return segments


@kernel
def _foot(depth: float, radius: float, segments: Floats) -> tuple[float, float]:
    least, run, side = 1e300, 0.0, 0.0
    for k in range(segments.shape[0]):
        a, b = depth - segments[k, 0], radius - segments[k, 1]
        along, across = a * segments[k, 2] + b * segments[k, 3], a * segments[k, 3] - b * segments[k, 2]
        within = min(max(along, 0.0), segments[k, 4])
        square = (along - within) * (along - within) + across * across
        if square < least:
            least, run, side = square, segments[k, 5] + within, across
    return run, math.copysign(math.sqrt(least), side)


@kernel
def feet(depth: Floats, radius: Floats, segments: Floats) -> Floats:
    """(2, n): for each place, how far from the pole the nearest point of a meridian is, and the offset from it."""
    found = np.empty((2, depth.size))
    for i in range(depth.size):
        found[0, i], found[1, i] = _foot(depth[i], radius[i], segments)
    return found


@kernel
def chart(
    local: Floats, radius: float, length: float, low: Floats, high: Floats, rims: Floats, limits: Floats
) -> tuple[NDArray[np.uint8], Floats]:
    """The part that each point (3, n; z along the axis from the low rim) is nearest to, and its u, v and w there.

    On the barrel these are the arc, the distance along the axis and the radial deviation. On a head, u and v are the
    distance from the pole along the meridian, laid off in the point's direction, and w is the offset.

    `low` and `high` are the meridians' segments. `rims` (2, k + 1) has each rim's radius over `radius`, at k even
    steps of angle. `limits` (2, 3) has for each end the depths between which a point can be on the head, and the
    width that is left out on both sides of the corner.
    """
    parts, mapped = np.empty(local.shape[1], np.uint8), np.empty((3, local.shape[1]))
    for i in range(local.shape[1]):
        x, y, along = local[0, i], local[1, i], local[2, i]
        distance, angle = math.sqrt(x * x + y * y) + 1e-12, bearing(y, x)
        end = 1 if along > length / 2 else 0
        depth = along - length if end else -along
        part = BARREL if depth < -limits[end, 2] else NOWHERE
        u, v, w = radius * angle, along, distance - radius
        if limits[end, 0] < depth < limits[end, 1] and distance < 2 * radius:
            segments = high if end else low
            place = angle / (2 * math.pi) * (rims.shape[1] - 1)
            k = min(int(place), rims.shape[1] - 2)
            scale = rims[end, k] + (place - k) * (rims[end, k + 1] - rims[end, k])
            run, offset = _foot(depth, distance / scale, segments)
            to_rim = segments[-1, 5] - run
            if to_rim >= 0:
                part = LOW_HEAD + end if to_rim > limits[end, 2] else NOWHERE
                u, v, w = run * x / distance, run * y / distance, offset
        parts[i], mapped[0, i], mapped[1, i], mapped[2, i] = part, u, v, w
    return parts, mapped


@kernel
def slice_rings(rings: Floats, count: int) -> Floats:
    """The volume in each of `count` layers of unit height, from z = 0 up, of a closed surface that lies above z = 0.

    `rings` is (3, m, k): m closed rings of k points. The area of a level section is that of the plan of all the
    surface below it, counted negative where it faces up; for a triangle this integrates to a piecewise cubic.
    """
    layers, steps = np.zeros(count), np.zeros(count + 1)
    x, y, z = rings[0], rings[1], rings[2]
    for i in range(x.shape[0] - 1):
        for j in range(x.shape[1]):
            n = (j + 1) % x.shape[1]
            for half in range(2):
                p, q, sign = (i + 1, j, 0.5) if half else (i, n, -0.5)
                plan = (x[p, q] - x[i, j]) * (y[i + 1, n] - y[i, j]) - (y[p, q] - y[i, j]) * (x[i + 1, n] - x[i, j])
                _add_triangle(z[i, j], z[p, q], z[i + 1, n], sign * plan, layers, steps)
    whole = 0.0
    for k in range(count):
        whole += steps[k]
        layers[k] += whole
    return layers


@kernel
def _add_triangle(a: float, b: float, c: float, plan: float, layers: Floats, steps: Floats) -> None:
    low, high = min(a, b, c), max(a, b, c)
    middle = max(min(a, b), min(max(a, b), c))
    above, before = min(int(high) + 1, layers.size), 0.0
    for k in range(int(low), above):
        below = mean_depth(k + 1.0, low, middle, high)
        layers[k] += plan * (below - before)
        before = below
    steps[above] += plan
