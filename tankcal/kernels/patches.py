"""Cuts scattered points into patches of plane or quadric, each seen from one side.

A patch is a row: its centre, two tangents and its normal, which faces the instrument; then the terms of
w − g·w² = a + b·u + c·v + d·u² + e·u·v + f·v² in that frame, which holds planes, cylinders and spheres exactly.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels.compiling import kernel

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Vector = tuple[float, float, float]

CENTRE, FIRST, SECOND, NORMAL, TERMS, BEND, MISFIT, WIDTH, COLUMNS = 0, 3, 6, 9, 12, 18, 19, 20, 21
_LEAST_MEMBERS = 8
_LEAST_CURVED = 12  # members, for three more terms
_CURVED = 25.0  # noise variances that those terms must explain
_FLAT = 1.7  # times the noise, for the scatter of a neighbourhood
_INNER_SHARE = 0.7  # of a point's neighbours lie on the patch, if the point is clear of its edge


@kernel
def along(patch: Floats, axis: int, x: float, y: float, z: float) -> float:
    """A vector's part along one of the patch's own axes."""
    return float(patch[axis] * x + patch[axis + 1] * y + patch[axis + 2] * z)


@kernel
def local(patch: Floats, x: float, y: float, z: float) -> Vector:
    x, y, z = x - patch[0], y - patch[1], z - patch[2]
    return along(patch, FIRST, x, y, z), along(patch, SECOND, x, y, z), along(patch, NORMAL, x, y, z)


@kernel
def value_and_slopes(patch: Floats, u: float, v: float, w: float) -> tuple[float, float, float, float]:
    a, b, c, d, e, f, g = patch[12], patch[13], patch[14], patch[15], patch[16], patch[17], patch[BEND]
    value = w - g * w * w - (a + u * (b + d * u + e * v) + v * (c + f * v))
    return value, -(b + 2 * d * u + e * v), -(c + e * u + 2 * f * v), 1 - 2 * g * w


@kernel
def offset_and_normal(patch: Floats, x: float, y: float, z: float) -> tuple[float, float, float, float]:
    """How far a place lies before the patch, and the unit normal there."""
    u, v, w = local(patch, x, y, z)
    value, du, dv, dw = value_and_slopes(patch, u, v, w)
    scale = 1 / math.sqrt(du * du + dv * dv + dw * dw + 1e-18)
    return (
        value * scale,
        (du * patch[3] + dv * patch[6] + dw * patch[9]) * scale,
        (du * patch[4] + dv * patch[7] + dw * patch[10]) * scale,
        (du * patch[5] + dv * patch[8] + dw * patch[11]) * scale,
    )


@kernel
def offsets_and_normals(patches: Floats, owner: Indices, points: Floats) -> Floats:
    """(n, 4), for points (n, 3); zeros where a point has no owner."""
    found = np.zeros((len(points), 4))
    for i in range(len(points)):
        if owner[i] >= 0:
            offset, x, y, z = offset_and_normal(patches[owner[i]], points[i, 0], points[i, 1], points[i, 2])
            found[i, 0], found[i, 1], found[i, 2], found[i, 3] = offset, x, y, z
    return found


@kernel
def local_planes(points: Floats, rays: Floats, neighbours: Indices) -> Floats:
    """For each row of `neighbours`, which starts with the point itself: the plane of those on the point's side.

    (n, 5): its normal, against the ray; the scatter about it; and their roundness, from 0 on a line to ¼ in a disc.
    """
    planes = np.zeros((len(neighbours), 5))
    for row in range(len(neighbours)):
        i = neighbours[row, 0]
        nx = ny = nz = 0.0
        for _ in range(2):
            count = sx = sy = sz = xx = xy = xz = yy = yz = zz = 0.0
            for j in neighbours[row]:
                if nx * rays[j, 0] + ny * rays[j, 1] + nz * rays[j, 2] <= 0:
                    x, y, z = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1], points[j, 2] - points[i, 2]
                    count, sx, sy, sz = count + 1, sx + x, sy + y, sz + z
                    xx, xy, xz, yy, yz, zz = xx + x * x, xy + x * y, xz + x * z, yy + y * y, yz + y * z, zz + z * z
            if count < 6:
                planes[row, 3] = np.inf
                break
            xx, xy, xz = xx - sx * sx / count, xy - sx * sy / count, xz - sx * sz / count
            yy, yz, zz = yy - sy * sy / count, yz - sy * sz / count, zz - sz * sz / count
            # The adjugate's largest eigenvector is the scatter's smallest.
            a, b, c = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
            d, e, f = xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy
            nx, ny, nz = -rays[i, 0], -rays[i, 1], -rays[i, 2]
            for _step in range(4):
                nx, ny, nz = a * nx + b * ny + c * nz, b * nx + d * ny + e * nz, c * nx + e * ny + f * nz
                size = math.sqrt(nx * nx + ny * ny + nz * nz) + 1e-300
                nx, ny, nz = nx / size, ny / size, nz / size
            scatter = nx * nx * xx + ny * ny * yy + nz * nz * zz + 2 * (nx * ny * xy + nx * nz * xz + ny * nz * yz)
            planes[row, 0], planes[row, 1], planes[row, 2] = nx, ny, nz
            planes[row, 3] = math.sqrt(max(scatter, 0.0) / (count - 3)) if nx or ny or nz else np.inf
            planes[row, 4] = (a + d + f) / ((xx + yy + zz) ** 2 + 1e-300)
            if count < neighbours.shape[1]:
                break
    return planes


@kernel
def _lay(patch: Floats, x: float, y: float, z: float, nx: float, ny: float, nz: float) -> None:
    """Makes it the plane through that place."""
    ax, ay, az = (-ny, nx, 0.0) if abs(nz) < 0.7 else (0.0, -nz, ny)
    size = math.sqrt(ax * ax + ay * ay + az * az)
    ax, ay, az = ax / size, ay / size, az / size
    frame = (x, y, z, ax, ay, az, ny * az - nz * ay, nz * ax - nx * az, nx * ay - ny * ax, nx, ny, nz)
    for k in range(COLUMNS):
        patch[k] = frame[k] if k < TERMS else 0.0


@kernel
def _fit(patch: Floats, points: Floats, members: Indices, noise: float) -> None:
    """By least squares, and as a plane unless the points show it to be curved."""
    count, x, y, z = len(members), 0.0, 0.0, 0.0
    for i in members:
        x, y, z = x + points[i, 0] / count, y + points[i, 1] / count, z + points[i, 2] / count
    _, nx, ny, nz = offset_and_normal(patch, x, y, z)
    _lay(patch, x, y, z, nx, ny, nz)
    sums = np.zeros((8, 8))
    for i in members:
        u, v, w = local(patch, points[i, 0], points[i, 1], points[i, 2])
        row = (1.0, u, v, u * u, u * v, v * v, w, w * w)
        for j in range(8):
            for k in range(j + 1):
                sums[j, k] += row[j] * row[k]
    half = (sums[1, 1] + sums[2, 2]) / 2
    patch[WIDTH] = math.sqrt(max(half - math.hypot(sums[1, 1] - half, sums[2, 1]), 0.0) / count)
    left = sums[6, 6]
    for j in range(6):  # Cholesky's factor, with both right-hand sides under it
        floor = 1e-9 * sums[j, j] + 1e-30
        for k in range(j, 8):
            for m in range(j):
                sums[k, j] -= sums[k, m] * sums[j, m]
            sums[k, j] = math.sqrt(max(sums[j, j], floor)) if k == j else sums[k, j] / sums[j, j]
    left -= sums[6, 0] ** 2 + sums[6, 1] ** 2 + sums[6, 2] ** 2
    bent = sums[6, 3] ** 2 + sums[6, 4] ** 2 + sums[6, 5] ** 2
    terms = 6 if count >= _LEAST_CURVED and bent > _CURVED * noise * noise else 3
    patch[MISFIT] = math.sqrt(max(left - bent * (terms == 6), 0.0) / (count - terms))
    bend = 0.0
    for _ in range(4 if terms == 6 else 1):
        patch[BEND] = bend
        for j in range(terms - 1, -1, -1):
            rest = sums[6, j] - bend * sums[7, j]
            for k in range(j + 1, terms):
                rest -= sums[k, j] * patch[TERMS + k]
            patch[TERMS + j] = rest / sums[j, j]
        mean = (patch[15] + patch[17]) / 2
        bend = mean + math.copysign(math.hypot(patch[15] - mean, patch[16] / 2), mean)


@kernel
def _gather(
    patch: Floats,
    points: Floats,
    rays: Floats,
    neighbours: Indices,
    seed: int,
    sizes: tuple[float, float],
    visit: int,
    marks: Indices,
    found: Indices,
) -> tuple[int, int]:
    """Walks out from the seed, as far as a radius and within a band of the patch, which `sizes` are.

    `found` takes all the members in its first row, and in its second those that are clear of an edge. A point's mark
    is `visit` if it was seen from behind, one more if it is off the patch, two if on it, and three once it is a member.
    """
    radius, band = sizes
    found[0, 0], marks[seed], taken, count, inner = seed, visit + 3, 0, 1, 0
    while taken < count:
        i, on, off = found[0, taken], 0, 0
        taken += 1
        for j in neighbours[i]:
            if marks[j] < visit:
                offset, nx, ny, nz = offset_and_normal(patch, points[j, 0], points[j, 1], points[j, 2])
                is_facing = nx * rays[j, 0] + ny * rays[j, 1] + nz * rays[j, 2] < 0
                marks[j] = visit + (0 if not is_facing else 2 if abs(offset) < band else 1)
            on, off = on + (marks[j] > visit + 1), off + (marks[j] == visit + 1)
        if on < _INNER_SHARE * (on + off) or on < 4:
            continue
        found[1, inner], inner = i, inner + 1
        for j in neighbours[i]:
            if marks[j] == visit + 2:
                x, y, z = points[j, 0] - points[seed, 0], points[j, 1] - points[seed, 1], points[j, 2] - points[seed, 2]
                if x * x + y * y + z * z < radius * radius:
                    found[0, count], marks[j], count = j, visit + 3, count + 1
    return count, inner


@kernel
def grow_patches(
    points: Floats,
    rays: Floats,
    neighbours: Indices,
    planes: Floats,
    spread: Floats,
    seeds: Indices,
    sizes: tuple[float, float, float],
) -> tuple[Floats, Indices]:
    """The patches, and each point's owner or −1. `sizes` are a patch's radius, the band and the noise.

    Patches overlap, so that each is fitted to all that it can reach. A point belongs to the one that it suits best.
    `spread` is the radius of each point's neighbourhood.
    """
    largest, band, noise = sizes
    size = len(points)
    patches, made, visit = np.zeros((size // _LEAST_MEMBERS + 1, COLUMNS)), 0, 0
    owner, unsuited = np.full(size, -1, np.int32), np.full(size, np.inf)
    marks, found = np.zeros(size, np.int32), np.zeros((2, size), np.int32)
    for seed in seeds:
        if owner[seed] >= 0 or made == len(patches):
            continue
        patch, count, inner = patches[made], 0, 0
        _lay(
            patch, points[seed, 0], points[seed, 1], points[seed, 2], planes[seed, 0], planes[seed, 1], planes[seed, 2]
        )
        if planes[seed, 3] > _FLAT * noise:  # an edge, or a curve that was scanned thinly
            _fit(patch, points, neighbours[seed], noise)
            if patch[MISFIT] > _FLAT * noise:
                continue
        radius, last = 1.5 * spread[seed], max(largest, 2.5 * spread[seed])
        for _ in range(12):
            visit += 4
            before = inner
            count, inner = _gather(patch, points, rays, neighbours, seed, (radius, band), visit, marks, found)
            if inner < _LEAST_MEMBERS:
                break
            _fit(patch, points, found[1, :inner], noise)
            if radius == last and inner < 1.5 * before:
                break
            radius = min(2 * radius, last)
        if inner < _LEAST_MEMBERS or not patch[WIDTH] > band:
            continue
        for i in found[0, :count]:
            u, v, w = local(patch, points[i, 0], points[i, 1], points[i, 2])
            offset = value_and_slopes(patch, u, v, w)[0]
            cost = (u * u + v * v) / last**2 + (offset / band) ** 2 + patch[MISFIT] / noise + 3 / math.sqrt(inner)
            if cost < unsuited[i]:
                owner[i], unsuited[i] = made, cost
        made += 1
    return patches[:made].copy(), owner
