"""Which of a mesh's bodies hold the liquid, and which stand in it. Places are metres from the datum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tankcal.kernels.triangles import windings
from tankcal.model.arrays import Flags, Floats
from tankcal.model.polyhedron import Polyhedron

_PROBES, _ALL_PROBES = 4000, 400_000  # in one body, and in all
_SKIN_SHARE = 0.5  # a body that takes more of another and holds the datum is the cavity, and the other its outer skin
_OVER_DATUM_M = 0.11  # further than a datum may be from the floor
# Plumb lines a hair to each side of the datum, in no direction that an edge is likely to have.
_BESIDE_M = 1e-6 * np.array([[0.83, 0.56], [-0.56, 0.83], [-0.83, -0.56], [0.56, -0.83]])


@dataclass(frozen=True, repr=False)
class Nest:
    """Each body is turned outwards."""

    rooms: Sequence[Polyhedron]
    parts: Sequence[Polyhedron]  # that stand in a room
    skins: int  # bodies that only wrap the cavity, and are left out with all that is beside it in them
    doubtful_m3: float  # that bodies which cut each other share, or that a part has outside its room
    doubtful_place: Floats


def nest_of(solids: Sequence[Polyhedron]) -> Nest:
    """A body's parent is the least one that holds most of it. What is sealed within a part is left out."""
    solids = sorted(solids, key=lambda solid: -solid.volume_m3)
    volumes, count = np.array([each.volume_m3 for each in solids]), len(solids)
    parents, doubts, places = np.full(count, -1), np.zeros(count), np.zeros((count, 3))
    if count > 1:
        random = np.random.default_rng(0)
        probes = [_probes(each, min(_PROBES, _ALL_PROBES // count), random) for each in solids[1:]]
        points, owner = np.vstack(probes), np.repeat(np.arange(1, count), [len(each) for each in probes])
        sizes = np.maximum(np.bincount(owner, minlength=count), 1)
        for number, solid in enumerate(solids[:-1]):
            is_within = (owner > number) & _holds(solid, points)
            shares = np.bincount(owner[is_within], minlength=count) / sizes
            parents[shares > 0.5] = number
            doubts += np.minimum(shares, 1 - shares) * volumes
            is_stray = is_within != (shares > 0.5)[owner]
            places[owner[is_stray]] = points[is_stray]
    over_datum, outer, skins = np.array([[*_BESIDE_M[0], _OVER_DATUM_M]]), -1, 0
    for number in np.flatnonzero((parents >= 0) & (volumes > _SKIN_SHARE * volumes[parents])).tolist():
        if parents[parents[number]] == outer and _holds(solids[number], over_datum)[0]:
            outer, skins = int(parents[number]), skins + 1
    rooms = np.flatnonzero(parents == outer)
    parts = np.flatnonzero(np.isin(parents, rooms))
    return Nest([solids[n] for n in rooms], [solids[n] for n in parts], skins, doubts.sum(), places[doubts.argmax()])


def floor_mm(solid: Polyhedron) -> float | None:
    """The level of the face nearest to the datum on its plumb line that has room over it; None if there is none."""
    corners, levels = solid.corners, []
    corners = corners[
        (corners[..., :2].min(axis=1) < 1e-5).all(axis=1) & (corners[..., :2].max(axis=1) > -1e-5).all(axis=1)
    ]
    for beside in _BESIDE_M:
        x, y, z = (corners - [*beside, 0]).T
        shares = np.array([x[i] * y[j] - x[j] * y[i] for i, j in ((1, 2), (2, 0), (0, 1))])
        is_floor = (shares < 0).all(axis=0)
        levels += list((shares * z).sum(axis=0)[is_floor] / shares.sum(axis=0)[is_floor])
    return 1000 * float(min(levels, key=abs)) if levels else None


def _holds(solid: Polyhedron, points: Floats) -> Flags:
    low, high = solid.vertices.min(axis=0), solid.vertices.max(axis=0)
    near = np.flatnonzero(((points > low) & (points < high)).all(axis=1))
    near, is_within = near[np.argsort(points[near, 0])], np.zeros(len(points), bool)
    is_within[near] = windings(solid.corners, np.ascontiguousarray(points[near].T)) > 0
    return is_within


def _probes(solid: Polyhedron, count: int, random: np.random.Generator) -> Floats:
    """Points within it, spread evenly through a plate however thin, and through the outer part of a thick body."""
    vectors = solid.vector_areas
    areas = np.linalg.norm(vectors, axis=1)
    faces = random.choice(areas.size, count, p=areas / areas.sum())
    on_faces = np.einsum("ij,ijk->ik", random.dirichlet(np.ones(3), count), solid.vertices[solid.triangles[faces]])
    depths = random.uniform(0, solid.volume_m3 / areas.sum(), count)
    points = on_faces - vectors[faces] * (depths / areas[faces])[:, None]
    return points[_holds(solid, points)]
