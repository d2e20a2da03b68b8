"""A tank's inner face as closed triangles. A method that can give one can be exported, and tabled by trim and heel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats, Ints
from tankcal.model.findings import Notice


@dataclass(frozen=True, repr=False)
class Polyhedron:
    """Each triangle runs anticlockwise as seen from the steel. In a graduation, places are metres from the datum."""

    vertices: Floats  # (n, 3)
    triangles: Ints  # (m, 3)
    specks: Floats | None = None  # (k, 4): the place and volume of each piece of steel in it that is too thin for faces

    @staticmethod
    def of_rings(rings: Floats) -> "Polyhedron":
        """Joins closed rings (count, points, 3) in their order, and closes the first and the last at their middles.

        >>> square = [(0, 0), (2, 0), (2, 1), (0, 1)]
        >>> Polyhedron.of_rings(np.array([[(x, y, z) for x, y in square] for z in (3.0, 0.0)])).volume_m3
        6.0
        """
        count, points, _ = rings.shape
        own = np.arange(count * points).reshape(count, points)
        own = np.vstack([np.full(points, own.size), own, np.full(points, own.size + 1)])
        beside = np.roll(own, -1, axis=1)
        halves = (own[1:-1], beside[1:-1], beside[2:]), (own[:-2], beside[1:-1], own[1:-1])
        triangles = np.vstack([np.stack(half, axis=-1).reshape(-1, 3) for half in halves])
        joined = Polyhedron(np.vstack([rings.reshape(-1, 3), rings[0].mean(axis=0), rings[-1].mean(axis=0)]), triangles)
        return joined if joined.volume_m3 > 0 else joined.inside_out()

    @staticmethod
    def of_all(solids: Sequence["Polyhedron"]) -> "Polyhedron":
        firsts = np.cumsum([0, *(len(each.vertices) for each in solids)])
        triangles = [each.triangles + first for each, first in zip(solids, firsts, strict=False)]
        return Polyhedron(np.vstack([each.vertices for each in solids]), np.vstack(triangles))

    def inside_out(self) -> "Polyhedron":
        return Polyhedron(self.vertices, self.triangles[:, ::-1])

    @property
    def corners(self) -> Floats:
        """(triangles, 3, 3)"""
        return self.vertices[self.triangles]

    @property
    def vector_areas(self) -> Floats:
        a, b, c = self.vertices[self.triangles.T]
        return np.cross(b - a, c - a) / 2

    @property
    def volume_m3(self) -> float:
        return float(self.vector_areas[:, 2] @ self.vertices[self.triangles, 2].mean(axis=1))


@dataclass(frozen=True, repr=False)
class MeshFile:
    """Triangles as a file lists them, in metres. They need not be joined, closed or turned alike."""

    name: str
    faces: Polyhedron
    step_m: float  # between the coordinates that its numbers can hold; 0 if that is of no account


@dataclass(frozen=True, repr=False)
class MeshBodies:
    """What a survey's meshes enclose: closed bodies, each turned outwards, in metres in the survey's frame."""

    solids: tuple[Polyhedron, ...]
    step_m: float
    notices: tuple[Notice, ...]  # of what was mended
