"""Loops over a chunk of points: placing them, sampling them, and mapping them onto a vertical tank."""

import math

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels.compiling import inlined, kernel, summing_kernel

Floats = NDArray[np.float64]

# What a point is. The first two are the tank; the rest are left out, and are named for where they lie.
SHELL, BOTTOM, INSIDE, OUTSIDE, ABOVE, BELOW, BESIDE = range(7)
_BESIDE_M = 0.03  # a point left out so near the steel is neither inside nor outside


@kernel
def place(x: Floats, y: Floats, z: Floats, pose: Floats, station: Floats, constant: float, scale: float) -> Floats:
    """(3, n): the points moved by `pose` (3 × 4: subtract the last column, then turn), with their ranges corrected.

    `station` is x, y, z after the move, and a ring's radius: with a ring, each point is taken as shot from the
    nearest place on a level circle of that radius about x, y, z.
    """
    points = np.empty((3, x.size))
    px, py, pz = points[0], points[1], points[2]
    xx, xy, xz, x0 = pose[0, 0], pose[0, 1], pose[0, 2], pose[0, 3]
    yx, yy, yz, y0 = pose[1, 0], pose[1, 1], pose[1, 2], pose[1, 3]
    zx, zy, zz, z0 = pose[2, 0], pose[2, 1], pose[2, 2], pose[2, 3]
    for i in range(x.size):
        a, b, c = x[i] - x0, y[i] - y0, z[i] - z0
        px[i] = xx * a + xy * b + xz * c
        py[i] = yx * a + yy * b + yz * c
        pz[i] = zx * a + zy * b + zz * c
    sx, sy, sz, ring = station[0], station[1], station[2], station[3]
    if (constant != 0.0 or scale != 0.0) and ring == 0.0:
        for i in range(x.size):
            _lengthen(px, py, pz, i, px[i] - sx, py[i] - sy, pz[i] - sz, constant, scale)
    elif constant != 0.0 or scale != 0.0:
        for i in range(x.size):
            a, b = px[i] - sx, py[i] - sy
            inward = 1.0 - ring / math.sqrt(a * a + b * b + 1e-18)
            _lengthen(px, py, pz, i, a * inward, b * inward, pz[i] - sz, constant, scale)
    return points


@inlined
def _lengthen(
    x: Floats, y: Floats, z: Floats, i: int, a: float, b: float, c: float, constant: float, scale: float
) -> None:
    """Moves point `i` further along its ray (a, b, c)."""
    stretch = scale + constant / math.sqrt(a * a + b * b + c * c + 1e-18)
    x[i] += a * stretch
    y[i] += b * stretch
    z[i] += c * stretch


@kernel
def random_keys(points: Floats) -> NDArray[np.uint32]:
    """A random-looking number for each point that depends on its place alone, and not on its place in the file."""
    x, y, z = points[0].view(np.uint64), points[1].view(np.uint64), points[2].view(np.uint64)
    keys = np.empty(x.size, np.uint32)
    odd, half = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)
    for i in range(x.size):
        mixed = (x[i] ^ (x[i] >> half)) * odd + y[i]
        mixed = (mixed ^ (mixed >> half)) * odd + z[i]
        mixed = (mixed ^ (mixed >> half)) * odd
        keys[i] = ((mixed ^ (mixed >> half)) * odd) >> half
    return keys


@kernel
def with_low_keys(points: Floats, keys: NDArray[np.uint32], bar: int, tag: int) -> tuple[Floats, NDArray[np.uint32]]:
    """The points whose keys are at most `bar`, with `tag` as a fourth row; and their keys."""
    count = 0
    for i in range(keys.size):
        count += keys[i] <= bar
    chosen, low, k = np.empty((4, count)), np.empty(count, np.uint32), 0
    for i in range(keys.size):
        if keys[i] <= bar:
            chosen[0, k], chosen[1, k], chosen[2, k], chosen[3, k] = points[0, i], points[1, i], points[2, i], tag
            low[k] = keys[i]
            k += 1
    return chosen, low


@inlined
def bearing(y: float, x: float) -> float:
    """atan2 from 0 to 2π, to 2e-8, in a form that vectorises (Abramowitz and Stegun, 4.4.49)."""
    t = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + 1e-300)
    s = t * t
    series = 0.1065626393 + s * (-0.0752896400 + s * (0.0429096138 + s * (-0.0161657367 + s * 0.0028662257)))
    angle = t * (1.0 + s * (-0.3333314528 + s * (0.1999355085 + s * (-0.1420889944 + s * series))))
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    angle = math.pi - angle if x < 0 else angle
    return 2 * math.pi - angle if y < 0 else angle


@summing_kernel
def unroll(points: Floats, cylinder: Floats, heading: float, cone: Floats) -> Floats:
    """(5, n): arc along the shell, radial deviation, x and y from the axis, and height over the bottom's cone.

    `cylinder` is x₀, y₀, the two tilts and the radius; `cone` is a height, two slopes and a rise per metre of radius.
    Arcs run anticlockwise from `heading`, and x points along it.
    """
    x, y, z = points[0], points[1], points[2]
    mapped = np.empty((5, x.size))
    arc, deviation, east, north, over = mapped[0], mapped[1], mapped[2], mapped[3], mapped[4]
    x0, y0, tilt_x, tilt_y, radius = cylinder[0], cylinder[1], cylinder[2], cylinder[3], cylinder[4]
    height, slope_x, slope_y, rise = cone[0], cone[1], cone[2], cone[3]
    cos, sin = math.cos(heading), math.sin(heading)
    for i in range(x.size):
        a, b = x[i] - x0 - tilt_x * z[i], y[i] - y0 - tilt_y * z[i]
        east[i] = a * cos + b * sin
        north[i] = b * cos - a * sin
    for i in range(x.size):
        distance = math.sqrt(east[i] * east[i] + north[i] * north[i])
        deviation[i] = distance - radius
        over[i] = z[i] - (height + slope_x * east[i] + slope_y * north[i] + rise * distance)
    for i in range(x.size):
        arc[i] = radius * bearing(north[i], east[i])
    return mapped


@kernel
def clear_of_corner(deviation: Floats, over: Floats, from_wall: float, from_floor: float) -> Floats:
    """(2, n): `deviation` and `over`, but NaN where a point is so near the other surface that it may belong there."""
    clear = np.empty((2, over.size))
    on_wall, on_floor = clear[0], clear[1]
    for i in range(over.size):
        on_wall[i] = deviation[i] if abs(over[i]) >= from_floor else np.nan
        on_floor[i] = over[i] if deviation[i] < -from_wall else np.nan
    return clear


@kernel
def label(
    on_shell: NDArray[np.bool_], on_bottom: NDArray[np.bool_], deviation: Floats, over: Floats, z: Floats, top: float
) -> NDArray[np.uint8]:
    """Each point's class."""
    labels = np.empty(z.size, np.uint8)
    for i in range(z.size):
        where = BESIDE if min(-deviation[i], over[i]) < _BESIDE_M else INSIDE
        where = BELOW if over[i] < -_BESIDE_M else where
        where = ABOVE if z[i] > top else where
        where = OUTSIDE if deviation[i] > _BESIDE_M else where
        where = BOTTOM if on_bottom[i] else where
        labels[i] = SHELL if on_shell[i] else where
    return labels


@kernel
def tally(labels: NDArray[np.uint8], counts: NDArray[np.int64]) -> None:
    """Adds each label to its count."""
    for kind in range(counts.size):
        count = 0
        for i in range(labels.size):
            count += labels[i] == kind
        counts[kind] += count


@kernel
def with_labels(points: Floats, labels: NDArray[np.uint8], wanted: NDArray[np.bool_]) -> Floats:
    """(3, m): the points whose label is `wanted`."""
    chosen, found = np.empty(labels.size + 1, np.int32), 0
    for i in range(labels.size):
        chosen[found] = i
        found += wanted[labels[i]]
    some = np.empty((3, found))
    for axis in range(3):
        for k in range(found):
            some[axis, k] = points[axis, chosen[k]]
    return some


@kernel
def in_boxes(points: Floats, boxes: Floats) -> NDArray[np.bool_]:
    """`boxes` is (k, 2, 3): the lowest and the highest corner of each."""
    x, y, z = points[0], points[1], points[2]
    within = np.zeros(x.size, np.bool_)
    for box in boxes:
        (x0, y0, z0), (x1, y1, z1) = box[0], box[1]
        for i in range(x.size):
            within[i] |= (x0 <= x[i]) & (x[i] <= x1) & (y0 <= y[i]) & (y[i] <= y1) & (z0 <= z[i]) & (z[i] <= z1)
    return within
