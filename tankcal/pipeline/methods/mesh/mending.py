"""From triangles as files list them to closed bodies. Only what can be mended in one way is mended."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from tankcal.model.arrays import Floats, Ints
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import notice
from tankcal.model.keys.methods.meshes import Mesh
from tankcal.model.messages import Message
from tankcal.model.polyhedron import MeshBodies, MeshFile, Polyhedron
from tankcal.pipeline.methods.mesh.edges import Edges, groups, members

_MOST_BODIES = 5000
_SPANS_M = (0.05, 600.0)  # of a mesh's longest side: beyond these its unit is wrong
_MOST_STITCHED = 20_000  # open edges; a mesh with more has fallen apart
_MOST_NEIGHBOURS = 12  # of a vertex, that are welded to it directly; the rest join through those
_FLAT_M3 = 1e-9


def closed_bodies(files: Sequence[MeshFile], keys: Sequence[Mesh]) -> MeshBodies:
    """The files are taken together, so that one may close what another leaves open."""
    firsts = np.cumsum([0, *(len(each.faces.vertices) for each in files)])
    listed = Polyhedron.of_all([each.faces for each in files])
    for number, file in enumerate(files, 1):
        _refuse_size(file, number, least_m=_SPANS_M[0] if len(files) == 1 else 0.0)
    step = max(each.step_m for each in files)
    reach = max(max(each.weld_mm for each in keys) / 1000, 2 * step)

    def refused(code: str, place: Floats, **values: object) -> InputError:
        nearest = np.linalg.norm(listed.vertices - place, axis=1).argmin()
        return refusal(
            code, files[int(np.searchsorted(firsts, nearest, "right")) - 1].name, at_place(place), None, **values
        )

    vertices, same = _distinct(listed.vertices)
    triangles = _without_twins(_whole(same[listed.triangles]))
    cracks = len(Edges.of(triangles).open_ends)
    if cracks:
        triangles = _stitched(vertices, _without_twins(_welded(vertices, triangles, reach)), reach)
    edges = Edges.of(triangles)
    _refuse_holes(vertices, edges.open_ends, refused)
    solids, turned = _bodies(vertices, triangles, edges, refused)
    mended = [notice("meshes.mesh-mended", cracks=cracks, turned=turned)] if cracks or turned else []
    return MeshBodies(solids, step, tuple(mended))


def at_place(point_m: Floats) -> Message:
    x, y, z = point_m.round(3) + 0.0
    return Message("meshes.place", x=x, y=y, z=z)


def _refuse_size(file: MeshFile, number: int, least_m: float) -> None:
    if not least_m <= (span := float(np.ptp(file.faces.vertices, axis=0).max())) <= _SPANS_M[1]:
        raise refusal("meshes.size-impossible", place=f"mesh[{number}].units", span_m=span)


def _distinct(rows: Floats | Ints) -> tuple[Floats, Ints]:
    """The different rows, and which of them each one is."""
    order = np.lexsort(rows.T)
    is_new = np.append(True, np.diff(rows[order], axis=0).any(axis=1))[: len(rows)]
    numbers = np.empty(len(rows), np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]].astype(np.float64), numbers


def _whole(triangles: Ints) -> Ints:
    return triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]


def _without_twins(triangles: Ints) -> Ints:
    """A face that is listed twice is a copy, or else a wall between two bodies that is no surface of either."""
    _, first, copies = np.unique(_distinct(np.sort(triangles))[1], return_index=True, return_counts=True)
    if len(first) == len(triangles):
        return triangles
    readings = triangles[np.sort(first)], triangles[np.sort(first[copies % 2 == 1])]
    return min((each for each in readings if len(each)), key=lambda each: len(Edges.of(each).open_ends))


def _welded(vertices: Floats, triangles: Ints, reach: float) -> Ints:
    """Only vertices on open edges are joined, so that a thin plate keeps its two faces."""
    loose = np.unique(Edges.of(triangles).open_ends)
    tree = KDTree(vertices[loose])
    distances, nearest = tree.query(vertices[loose], _MOST_NEIGHBOURS, distance_upper_bound=reach)
    own, rank = np.nonzero(np.isfinite(distances))
    group, renamed = groups(loose.size, own, nearest[own, rank]), np.arange(len(vertices))
    renamed[loose] = loose[np.unique(group, return_index=True)[1]][group]
    return _whole(renamed[triangles])


def _stitched(vertices: Floats, triangles: Ints, reach: float) -> Ints:
    """Where faces end part of the way along a neighbour's edge, slivers with no area join them to it."""
    ends = Edges.of(triangles).open_ends
    if not 0 < len(ends) <= _MOST_STITCHED:
        return triangles
    loose, slivers = np.unique(ends), []
    tree = KDTree(vertices[loose])
    for start, end in ends:
        run = vertices[end] - vertices[start]
        near = loose[tree.query_ball_point(vertices[start] + run / 2, np.linalg.norm(run) / 2)]
        near = near[(near != start) & (near != end)]
        offsets = vertices[near] - vertices[start]
        shares = offsets @ run / (run @ run)
        is_on = np.linalg.norm(offsets - np.outer(shares, run), axis=1) <= reach
        chain = [*near[is_on][np.argsort(shares[is_on])], end]
        slivers += [(start, *pair) for pair in pairwise(chain)]
    return np.vstack([triangles, np.array(slivers, np.int64).reshape(-1, 3)])


def _refuse_holes(vertices: Floats, ends: Ints, refused: Callable[..., InputError]) -> None:
    if len(ends):
        rims = [vertices[np.unique(ends[each])] for each in members(groups(len(vertices), *ends.T)[ends[:, 0]])]
        widest = max(rims, key=lambda rim: np.linalg.norm(np.ptp(rim, axis=0)))
        across_mm = 1000 * np.ptp(widest, axis=0).max()
        raise refused("meshes.hole", widest.mean(axis=0), holes=len(rims), across_mm=across_mm)


def _bodies(
    vertices: Floats, triangles: Ints, edges: Edges, refused: Callable[..., InputError]
) -> tuple[tuple[Polyhedron, ...], int]:
    """Each turned outwards; and how many faces stood against the others of their body."""
    count, (one, other), ways = len(triangles), edges.pairs(), edges.ways
    # Each face is here twice, as listed and turned over, and is linked to that copy of a neighbour which agrees.
    agreeing = other // 3 + count * (ways[one] == ways[other])
    side = groups(
        2 * count, np.append(one // 3, one // 3 + count), np.append(agreeing, (agreeing + count) % (2 * count))
    )
    patch, is_turned = np.minimum(side[:count], side[count:]), side[:count] > side[count:]
    is_turned ^= (2 * np.bincount(patch, is_turned) > np.bincount(patch))[patch]
    ways = np.where(np.repeat(is_turned, 3), -ways, ways)

    def unclosed(group: Ints) -> Ints:
        """The sides on the edges where a group's own faces do not cancel."""
        own_edge = np.unique((np.repeat(group, 3) << 32) + edges.edge, return_inverse=True)[1]
        return np.flatnonzero(np.bincount(own_edge, ways)[own_edge])

    if (sides := unclosed(patch)).size:  # patches that meet three or more at an edge, and are closed only together
        patch = groups(2 * count + edges.count.size, patch[sides // 3], 2 * count + edges.edge[sides])[patch]
        if (sides := unclosed(patch)).size:
            raise refused("meshes.tangled", vertices[edges.ends[sides[0]]].mean(axis=0))
    bodies, turned = members(patch), np.where(is_turned[:, None], triangles[:, ::-1], triangles)
    if len(bodies) > _MOST_BODIES:
        raise refused("meshes.too-many-bodies", vertices[0], number=len(bodies), most=_MOST_BODIES)
    solids = [solid for faces in bodies if (solid := _outwards(vertices, turned[faces])).volume_m3 > _FLAT_M3]
    if not solids:
        raise refused("meshes.no-room", vertices[0])
    return tuple(solids), int(is_turned.sum())


def _outwards(vertices: Floats, triangles: Ints) -> Polyhedron:
    used, numbers = np.unique(triangles, return_inverse=True)
    solid = Polyhedron(vertices[used], numbers.reshape(-1, 3))
    return solid if solid.volume_m3 >= 0 else solid.inside_out()
