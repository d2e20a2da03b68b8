"""The closed surface round a set of a lattice's nodes, with a face on each edge that leaves the set."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tankcal.kernels import contour as kernels
from tankcal.kernels.patches import Indices
from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.polyhedron import Polyhedron
from tankcal.pipeline.shapes.any.lattice import WAYS, Lattice


@dataclass(frozen=True, repr=False)
class Hull:
    lattice: Lattice
    vertices: Floats  # (n, 3), in metres from the datum
    quads: Ints  # (faces, 4), anticlockwise from outside
    node: Ints  # each face's node in the set
    way: Ints  # from that node to the face
    owner: Indices  # its patch, or −1 if nothing supports it
    gap: Floats  # in metres, beyond that patch's points

    @cached_property
    def face(self) -> Polyhedron:
        return Polyhedron(self.vertices, self.quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))

    @property
    def is_unseen(self) -> Flags:
        return (self.owner < 0) | (self.gap > 0)

    @cached_property
    def middles(self) -> Floats:
        return self.vertices[self.quads].mean(axis=1)

    @cached_property
    def vector_areas(self) -> Floats:
        a, b, c, d = self.vertices[self.quads.T]
        return np.cross(c - a, d - b) / 2

    @cached_property
    def areas(self) -> Floats:
        return np.linalg.norm(self.vector_areas, axis=1)

    def face_at(self) -> Indices:
        """As `kernels.nearest_faces` takes it."""
        faces = np.full((len(self.lattice.owner), 3), -1, np.int32)
        faces[self.node + np.minimum(self.lattice.strides[self.way], 0), self.way // 2] = np.arange(len(self.node))
        return faces


def hull_of(lattice: Lattice, within: Flags) -> Hull:
    """A face lies on the patch that faces its node, or else on one that faces away from it."""
    strides, inner = lattice.strides, np.flatnonzero(within)
    leaving = [inner[~within[inner + stride]] for stride in strides]
    node, way = np.concatenate(leaving), np.repeat(np.arange(6), [each.size for each in leaving])
    is_faced = lattice.owner[node, way] >= 0
    edge = np.where(is_faced, node, node + strides[way]), np.where(is_faced, way, way ^ 1)
    owner, (distance, gap, _) = lattice.owner[edge], lattice.crossings[edge].astype(np.float64).T
    distance = np.where(owner < 0, 0.5, np.where(is_faced, distance, 1 - distance))
    crossings = lattice.places(node) + distance[:, None] * WAYS[way]

    first, second = (strides[1::2][(way // 2 + turn) % 3] for turn in (1, 2))
    cells = (node + np.minimum(strides[way], 0))[:, None] - np.column_stack([first + second, second, 0 * first, first])
    cells = np.where(way[:, None] % 2 == 1, cells, cells[:, ::-1])
    quads = np.unique(cells.ravel(), return_inverse=True)[1]
    faces = (np.argsort(quads, kind="stable") // 4).astype(np.int32)
    firsts = np.append(0, np.cumsum(np.bincount(quads))).astype(np.int32)
    vertices = kernels.place_vertices(lattice.steel.patches, owner, crossings, faces, firsts)
    return Hull(lattice, lattice.in_metres(vertices), quads.reshape(-1, 4), node, way, owner, lattice.step * gap)
