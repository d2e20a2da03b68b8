"""Rays against a virtual tank and the solids around it, and the volume that a surface holds."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels.compiling import inlined, kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

Vector = tuple[float, float, float]

SHELL, LOW_END, HIGH_END = 0, 1, 2
PROFILE_STEP_M = 0.001
_TOLERANCE_M = 1e-7  # a thousandth of what a file of points resolves
_NEAR_SHELL_M = 0.01  # farther inside its least radius, the shell's waves cannot decide a crossing
_FALSE_POSITIONS = 12  # then halving, which cannot stall at a lap's step


class Surface(NamedTuple):
    """A closed vessel in its own axes (u, v, w), where w runs along it from 0 to `length`.

    The shell's radius is `profile`(w) + `waves`(angle, w). An end lies `depths`(√(1 − r/rim)) beyond its end of
    the shell, plus `ripples`(u, v) along w. Every table is evenly spaced and is interpolated linearly.
    """

    radius: float
    length: float
    profile: Floats  # one radius a millimetre
    waves: Floats  # (angles from −π to π, positions from 0 to length)
    depths: Floats  # (2 ends, nodes from the rim to the centre)
    ripples: Floats  # (2 ends, u, v) over the square of half-side `radius`
    ends_follow_shell: bool  # whether the rim is the shell's own radius, as on a formed head, or `radius`


@kernel
def _node(share: float, nodes: int) -> tuple[int, float]:
    place = min(max(share, 0.0), 1.0) * (nodes - 1)
    index = min(int(place), nodes - 2)
    return index, place - index


@inlined
def _bilinear(table: Floats, down: float, across: float) -> float:
    """The value at these shares of the table's two sides."""
    i, a = _node(down, table.shape[0])
    j, b = _node(across, table.shape[1])
    upper, lower = (1 - b) * table[i, j] + b * table[i, j + 1], (1 - b) * table[i + 1, j] + b * table[i + 1, j + 1]
    return (1 - a) * upper + a * lower


@kernel
def _shell_radius(profile: Floats, waves: Floats, length: float, angle: float, w: float) -> float:
    k, c = _node(w / length, len(profile))
    return (1 - c) * profile[k] + c * profile[k + 1] + _bilinear(waves, angle / (2 * math.pi) + 0.5, w / length)


@kernel
def _end_depth(depths: Floats, ripples: Floats, end: int, share: float, u: float, v: float) -> float:
    """How far an end lies beyond the shell; `share` of the rim, u and v in radii."""
    k, c = _node(math.sqrt(max(1 - share, 0.0)), depths.shape[1])
    ripple = _bilinear(ripples[end], u / 2 + 0.5, v / 2 + 0.5)
    return (1 - c) * depths[end, k] + c * depths[end, k + 1] + (2 * end - 1) * ripple


@kernel
def shell_radii(surface: Surface, angle: Floats, w: Floats) -> Floats:
    """The shell's radius at angles from −π to π."""
    radii = np.empty(len(w))
    for n in range(len(w)):
        radii[n] = _shell_radius(surface.profile, surface.waves, surface.length, angle[n], w[n])
    return radii


@kernel
def end_depths(surface: Surface, end: int, share: Floats, u: Floats, v: Floats) -> Floats:
    """How far the low (0) or high (1) end lies beyond the shell."""
    depths, radius = np.empty(len(u)), surface.radius
    for n in range(len(u)):
        depths[n] = _end_depth(surface.depths, surface.ripples, end, share[n], u[n] / radius, v[n] / radius)
    return depths


@kernel
def _between(start: float, step: float, low: float, high: float) -> tuple[float, float]:
    """The span of a ray between two parallel planes. An empty span ends before it starts."""
    if step == 0:
        return (-math.inf, math.inf) if low <= start <= high else (math.inf, -math.inf)
    first, second = (low - start) / step, (high - start) / step
    return min(first, second), max(first, second)


@kernel
def _within(start: Vector, step: Vector, radius: float, low: float, high: float) -> tuple[float, float]:
    """The span of a ray within a cylinder about the third axis."""
    near, far = _between(start[2], step[2], low, high)
    a = step[0] ** 2 + step[1] ** 2
    b = start[0] * step[0] + start[1] * step[1]
    c = start[0] ** 2 + start[1] ** 2 - radius**2
    if a == 0 and c <= 0:
        return near, far
    if b * b <= a * c:
        return math.inf, -math.inf
    root = math.sqrt(b * b - a * c)
    return max(near, (-b - root) / a), min(far, (-b + root) / a)


@kernel
def cast_vessel(
    surface: Surface, bounds: Floats, stride: float, inside: bool, starts: Floats, steps: Floats
) -> tuple[Floats, Ints]:
    """Where each ray first crosses the surface, and which part it is. A miss has an infinite range.

    `bounds` holds (radius, low, high) of a cylinder wholly within the surface, and of one wholly around it.
    Between the two, rays advance by `stride` until they cross; false position (Illinois) then finds the crossing.
    """
    radius, length, profile, waves, depths, ripples, ends_follow_shell = surface
    ranges, parts = np.full(len(steps), math.inf), np.zeros(len(steps), np.int64)
    for n in range(len(steps)):
        start, step = (starts[n, 0], starts[n, 1], starts[n, 2]), (steps[n, 0], steps[n, 1], steps[n, 2])
        core_in, core_out = _within(start, step, bounds[0, 0], bounds[0, 1], bounds[0, 2])
        near, last = _within(start, step, bounds[1, 0], bounds[1, 1], bounds[1, 2])
        near = core_out if inside and core_in <= 0 <= core_out else max(near, 0.0)
        if not inside and 0 <= core_in <= core_out:
            last = core_in
        if near >= last:
            continue
        t, far, near_gap, far_gap, moved, tries = near, math.inf, 0.0, 0.0, 0, 0
        while True:
            u, v, w = start[0] + t * step[0], start[1] + t * step[1], start[2] + t * step[2]
            r = math.sqrt(u * u + v * v)
            rim, gap, part = radius, r - radius - 1.0, SHELL
            if ends_follow_shell or r > bounds[0, 0] - _NEAR_SHELL_M:
                wall = _shell_radius(profile, waves, length, math.atan2(v, u), w)
                rim, gap = wall if ends_follow_shell else radius, r - wall
            end = int(w > length / 2)
            beyond = (w - length if end else -w) - _end_depth(depths, ripples, end, r / rim, u / radius, v / radius)
            if beyond > gap:
                gap, part = beyond, LOW_END + end
            gap = gap if inside else -gap
            if abs(gap) < _TOLERANCE_M or far - near < _TOLERANCE_M:
                ranges[n], parts[n] = t, part
                break
            if gap > 0:
                far, far_gap, near_gap, moved = t, gap, near_gap / 2 if moved > 0 else near_gap, 1
            else:
                near, near_gap, far_gap, moved = t, gap, far_gap / 2 if moved < 0 else far_gap, -1
            if far < math.inf:
                tries += 1
                t = near + (far - near) * (near_gap / (near_gap - far_gap) if tries < _FALSE_POSITIONS else 0.5)
            elif t < last:
                t = min(t + stride, last)
            else:
                break
    return ranges, parts


@kernel
def cast_solids(frames: Floats, holes: Floats, balls: Floats, starts: Floats, steps: Floats, ranges: Floats) -> Ints:
    """Shortens `ranges` to the nearest solid, and says which it is, or −1. `steps` are unit vectors.

    `frames` (solids, 3, 4) take a point to where the solid spans −1 to 1. `holes` (solids, 3) are a radius and a
    centre there. It is a box where that radius is negative, and otherwise a cylinder about the third axis, with that
    hole along it. `balls` (x, y, z, radius) enclose them.
    """
    struck = np.full(len(steps), -1)
    for k in range(len(frames)):
        f, hole, hole_u, hole_v = frames[k], holes[k, 0], holes[k, 1], holes[k, 2]
        for n in range(len(steps)):
            x, y, z, dx, dy, dz = starts[n, 0], starts[n, 1], starts[n, 2], steps[n, 0], steps[n, 1], steps[n, 2]
            bx, by, bz = balls[k, 0] - x, balls[k, 1] - y, balls[k, 2] - z
            if bx * bx + by * by + bz * bz - max(bx * dx + by * dy + bz * dz, 0.0) ** 2 > balls[k, 3] ** 2:
                continue
            start = (
                f[0, 0] * x + f[0, 1] * y + f[0, 2] * z + f[0, 3],
                f[1, 0] * x + f[1, 1] * y + f[1, 2] * z + f[1, 3],
                f[2, 0] * x + f[2, 1] * y + f[2, 2] * z + f[2, 3],
            )
            step = (
                f[0, 0] * dx + f[0, 1] * dy + f[0, 2] * dz,
                f[1, 0] * dx + f[1, 1] * dy + f[1, 2] * dz,
                f[2, 0] * dx + f[2, 1] * dy + f[2, 2] * dz,
            )
            if hole < 0:
                near, far = -math.inf, math.inf
                for axis in range(3):
                    first, second = _between(start[axis], step[axis], -1.0, 1.0)
                    near, far = max(near, first), min(far, second)
            else:
                near, far = _within(start, step, 1.0, -1.0, 1.0)
            near = max(near, 0.0)
            if hole > 0:
                from_hole = (start[0] - hole_u, start[1] - hole_v, start[2])
                first, second = _within(from_hole, step, hole, -math.inf, math.inf)
                near = second if first <= near <= second else near
            if near < far and near < ranges[n]:
                ranges[n], struck[n] = near, k
    return struck


@kernel
def volumes_below(mesh: Floats, lowest: float, step: float, count: int) -> Floats:
    """The volume within a closed mesh below `count` evenly spaced heights, exact for its triangles.

    By the divergence theorem it is the sum of each triangle's signed area in plan times its mean depth under the
    plane. `mesh` is (rings, points, 3): rings run from the low end up, each anticlockwise and closed on itself.
    """
    partly, areas, moments = np.zeros(count), np.zeros(count + 1), np.zeros(count + 1)
    for i in range(mesh.shape[0] - 1):
        for j in range(mesh.shape[1] - 1):
            for half in range(2):
                m, n = i + half, j + 1 - half
                ax, ay = mesh[m, n, 0] - mesh[i, j, 0], mesh[m, n, 1] - mesh[i, j, 1]
                bx, by = mesh[i + 1, j + 1, 0] - mesh[i, j, 0], mesh[i + 1, j + 1, 1] - mesh[i, j, 1]
                area = (ax * by - ay * bx) * (half - 0.5)
                a, b, c = mesh[i, j, 2] - lowest, mesh[m, n, 2] - lowest, mesh[i + 1, j + 1, 2] - lowest
                low, middle, high = min(a, b, c), max(min(a, b), min(max(a, b), c)), max(a, b, c)
                mean = (a + b + c) / 3
                covered = min(max(math.ceil(high / step), 0), count)
                areas[covered] += area
                moments[covered] += area * mean
                for level in range(max(math.floor(low / step) + 1, 0), covered):
                    h = level * step
                    if low < h <= middle:
                        partly[level] += area * (h - low) ** 3 / (3 * (middle - low) * (high - low))
                    elif middle < h:
                        rest = (high - h) ** 3 / (3 * (high - low) * (high - middle)) if h < high else 0.0
                        partly[level] += area * (h - mean + rest)
    area, moment = 0.0, 0.0
    for level in range(count):
        area, moment = area + areas[level], moment + moments[level]
        partly[level] += area * level * step - moment
    return partly
