"""A closed surface through the crossings of a lattice's edges, with its edges and corners kept sharp."""

import math

import numpy as np

from tankcal.kernels.compiling import kernel
from tankcal.kernels.lattice import Counts
from tankcal.kernels.patches import Floats, Indices, offset_and_normal

_ANCHOR = 0.03  # the pull to the crossings' mean, which holds a vertex where the planes are nearly parallel
_ROUNDS = 4
# On a curve the tangents meet outside it, by half as much again as the flat faces between the vertices cut off.
_TANGENT_SHARE = 2 / 3


@kernel
def place_vertices(patches: Floats, owner: Indices, crossings: Floats, faces: Indices, firsts: Indices) -> Floats:
    """Each where the patches of its faces meet (dual contouring). `faces` lists those of each vertex from `firsts`."""
    vertices = np.zeros((len(firsts) - 1, 3))
    for vertex in range(len(vertices)):
        own = faces[firsts[vertex] : firsts[vertex + 1]]
        x = y = z = 0.0
        for face in own:
            x, y, z = x + crossings[face, 0], y + crossings[face, 1], z + crossings[face, 2]
        x, y, z = x / len(own), y / len(own), z / len(own)
        dx = dy = dz = 0.0
        for _ in range(_ROUNDS):
            xx = yy = zz = _ANCHOR
            xy = xz = yz = rx = ry = rz = 0.0
            for face in own:
                if owner[face] < 0:
                    continue
                patch, px, py, pz = patches[owner[face]], crossings[face, 0], crossings[face, 1], crossings[face, 2]
                _, nx, ny, nz = offset_and_normal(patch, px, py, pz)
                off = _TANGENT_SHARE * (nx * (x + dx - px) + ny * (y + dy - py) + nz * (z + dz - pz))
                off += (1 - _TANGENT_SHARE) * offset_and_normal(patch, x + dx, y + dy, z + dz)[0]
                xx, xy, xz, yy, yz, zz = (
                    xx + nx * nx,
                    xy + nx * ny,
                    xz + nx * nz,
                    yy + ny * ny,
                    yz + ny * nz,
                    zz + nz * nz,
                )
                rx, ry, rz = rx - off * nx, ry - off * ny, rz - off * nz
            a, b, c = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
            d, e, f = xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy
            whole = xx * a + xy * b + xz * c
            dx += (a * rx + b * ry + c * rz) / whole
            dy += (b * rx + d * ry + e * rz) / whole
            dz += (c * rx + e * ry + f * rz) / whole
        kept = 1 / max(math.sqrt(dx * dx + dy * dy + dz * dz) / 1.5, 1.0)
        vertices[vertex, 0], vertices[vertex, 1], vertices[vertex, 2] = x + kept * dx, y + kept * dy, z + kept * dz
    return vertices


@kernel
def nearest_faces(
    points: Floats, rays: Floats, patches: Floats, owner: Indices, face_at: Indices, counts: Counts
) -> tuple[Indices, Floats]:
    """For each point, the face near it whose patch it lies closest to and could have struck, or −1; and how far before.

    `face_at` (nodes, 3) has the face on the edge that leads up from each node along each axis, or −1.
    """
    faces, offsets = np.full(len(points), -1, np.int32), np.full(len(points), np.inf)
    for n in range(len(points)):
        x, y, z, last = points[n, 0], points[n, 1], points[n, 2], -1
        for i in range(max(math.floor(x) - 1, 0), min(math.floor(x) + 3, counts[0])):
            for j in range(max(math.floor(y) - 1, 0), min(math.floor(y) + 3, counts[1])):
                for k in range(max(math.floor(z) - 1, 0), min(math.floor(z) + 3, counts[2])):
                    for axis in range(3):
                        face = face_at[(i * counts[1] + j) * counts[2] + k, axis]
                        if face < 0 or owner[face] < 0 or owner[face] == last:
                            continue
                        last = owner[face]
                        offset, nx, ny, nz = offset_and_normal(patches[last], x, y, z)
                        if abs(offset) < abs(offsets[n]) and nx * rays[n, 0] + ny * rays[n, 1] + nz * rays[n, 2] <= 0:
                            faces[n], offsets[n] = face, offset
    return faces, offsets
