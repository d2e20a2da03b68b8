"""What is neither a pipe nor a wide plate: a box, a ladder, a person."""

import math

import numpy as np
from scipy.spatial import ConvexHull

from tankcal.model.arrays import Flags
from tankcal.model.discrepancy import Effect
from tankcal.model.interior import Solid
from tankcal.pipeline.discrepancies.objects.plates import plate_of
from tankcal.pipeline.discrepancies.objects.returns import CLEARANCE_M, Loose, Room
from tankcal.pipeline.fitting.tube import across, likeliest_circle

_BAR_M = 0.04  # the mean depth of the rails, rungs and poles of openwork
_OPEN_SHARE = 0.45  # of its outline: openwork stops less of the rays
_RAILED_SHARE, _PERSON_M = 0.55, 2.0  # a far person shows upright lines too, but is fuller and shorter
_LADDER_M, _LADDER_WIDTH_M = 1.2, (0.2, 1.0)
_ON_FACES, _LEAST_FOR_BOX = 0.85, 16
_TURNS, _FITTED_RETURNS = 45, 400
_WIDE_BOX_M = 0.35
_LAYER_M = 0.15
_ROUND_SHARE = 0.35  # of a layer's returns, as one of two legs has
_HIDDEN_FOOT_M = 0.25  # what comes so near to the bottom stands on it
_LEAST_FOR_PLATE, _LEAST_PLATE_M = 30, 0.5


def find_boxes(room: Room, loose: Loose) -> tuple[list[Solid], Flags]:
    """Wide ones, whose faces and edges would else pass for plates and pipes; and which returns belong to none."""
    free, solid = np.ones(loose.size, np.bool_), np.flatnonzero(loose.is_solid)
    boxes: list[Solid] = []
    cluster = loose.some(solid).clusters(0.0) if solid.size else solid
    for number in np.flatnonzero(np.bincount(cluster) >= _LEAST_FOR_PLATE):
        seen = loose.some(members := solid[cluster == number])
        spans = np.sqrt(12 * np.abs(np.linalg.eigvalsh(np.cov(seen.points[:2]))))
        is_deep = np.ptp(np.quantile(seen.points[2], [0.03, 0.97])) > 2 * CLEARANCE_M
        box = _box(room, seen) if is_deep and spans.min() > _WIDE_BOX_M else None
        if box and box.spread and _filled_share(seen) > _OPEN_SHARE:
            boxes.append(box)
            free[members] = False
    return boxes, free


def _tolerance(room: Room) -> float:
    return 3 * room.noise + 0.005


def _foot(seen: Loose) -> float:
    lowest, apart = int(seen.points[2].argmin()), float(np.median(seen.apart))
    stands = seen.height[lowest] < max(CLEARANCE_M + 2 * apart, _HIDDEN_FOOT_M)
    return float(seen.points[2, lowest] - (seen.height[lowest] if stands else apart / 2))


def lump_of(room: Room, seen: Loose, *, is_ladder: bool) -> Solid:
    centred = seen.points - seen.points.mean(axis=1, keepdims=True)
    local = np.linalg.eigh(centred @ centred.T)[1].T @ centred
    depth, width, length = np.sort(np.ptp(np.quantile(local, [0.01, 0.99], axis=1), axis=0)).tolist()
    apart, z = float(np.median(seen.apart)), seen.points[2]
    is_shelf = np.ptp(np.quantile(z, [0.05, 0.95])) < CLEARANCE_M
    if length < _LADDER_M and not is_shelf and (box := _box(room, seen)) and box.spread:
        return box  # other things may hide much of it
    if _filled_share(seen) < (_RAILED_SHARE if is_ladder else _OPEN_SHARE) or (is_ladder and length > _PERSON_M):
        levels = z + apart * np.linspace(-0.5, 0.5, 5)[:, None]
        taken = Effect.of_parts(levels, np.tile(seen.area / seen.area.sum(), 5) * seen.outline_m2 * _BAR_M / 5)
        is_ladder |= np.ptp(z) > _LADDER_M and _LADDER_WIDTH_M[0] < width < _LADDER_WIDTH_M[1]
        return Solid("ladder" if is_ladder else "object", False, taken, None, seen.points, (length, width, depth))
    is_flat = depth < 8 * room.noise + 0.01 and width > _LEAST_PLATE_M and seen.size >= _LEAST_FOR_PLATE
    if (is_flat or is_shelf) and (plate := plate_of(room, seen)):
        return plate
    if box := _box(room, seen):
        return box
    taken = _in_layers(seen, _foot(seen), _tolerance(room))
    most = seen.outline_m2 * (width + apart)  # nothing is taken for deeper than it is wide
    return Solid(
        "object", False, taken.times(min(most / taken.largest_m3, 1)), None, seen.points, (length, width, depth)
    )


def _filled_share(seen: Loose) -> float:
    """Of its outline, from the station that sees most of it."""
    rays = seen.rays[:, seen.source == np.bincount(seen.source, seen.area).argmax()]
    ranges = np.linalg.norm(rays, axis=0)
    towards = (rays / ranges).mean(axis=1)
    view = across(towards / np.linalg.norm(towards)) @ (rays / ranges) * np.median(ranges)
    corners = float(np.median(seen.spacing)) / 2 * np.array([[1, 1, -1, -1], [1, -1, 1, -1]])
    return seen.outline_m2 / float(ConvexHull((view[:, :, None] + corners[:, None]).reshape(2, -1).T).volume)


def _box(room: Room, seen: Loose) -> Solid | None:
    """An upright one, if the returns lie on its top and its sides, and show all three of its sizes."""
    (x, y, z), foot, tolerance = seen.points[:, :: seen.size // _FITTED_RETURNS + 1], _foot(seen), _tolerance(room)
    turned = (x + 1j * y) * np.exp(-1j * np.linspace(0, math.pi / 2, _TURNS, endpoint=False))[:, None]
    sides, top = np.array([turned.real, turned.imag]), float(np.quantile(z, 0.97))
    low, high = np.quantile(sides, [0.02, 0.98], axis=2, keepdims=True)
    on_side = (np.minimum(np.abs(sides - low), np.abs(sides - high)) < tolerance).any(axis=0)
    on_top = np.abs(z - top) < tolerance
    shares, areas = (on_side | on_top).mean(axis=1), (high - low).prod(axis=0)[:, 0]
    best = int(np.argmax(shares - 0.2 * areas / areas.max()))
    # A size that ends at a face is sharp; one that ends at an edge falls short by about a spacing.
    apart = float(np.median(seen.apart))
    plan = (high - low)[:, best, 0] + apart / 2
    if seen.size < _LEAST_FOR_BOX or shares[best] < _ON_FACES or plan.min() < 2 * apart or top - foot < CLEARANCE_M:
        return None
    length, width, depth = sorted([*plan.tolist(), top - foot], reverse=True)
    taken = Effect(1000 * np.linspace(foot, top, 9), np.linspace(0, length * width * depth, 9))
    spread = math.hypot(*(apart / plan), apart / 2 / (top - foot))
    return Solid("object", False, taken, spread if on_top.mean() > 0.1 else None, seen.points, (length, width, depth))


def _in_layers(seen: Loose, foot: float, tolerance: float) -> Effect:
    """Each layer is an ellipse, as deep as its near side is curved, and no deeper than it is wide."""
    x, y, z = seen.points
    spacing = float(np.median(seen.spacing))
    top = float(z.max()) + spacing / 2
    edges = np.linspace(foot, top, math.ceil((top - foot) / max(_LAYER_M, 2 * spacing)) + 1)
    best_seen = seen.source == np.bincount(seen.source, seen.area).argmax()
    ray = seen.rays[:, best_seen].mean(axis=1)
    places = (x + 1j * y) * np.exp(-1j * math.atan2(ray[1], ray[0]))
    layer, areas = np.digitize(z, edges) - 1, np.zeros(edges.size - 1)
    for number in range(areas.size):
        if (own := layer == number).any():
            width = float(np.ptp(places[own].imag)) + spacing
            # Two legs are not as wide as the room that they stand in.
            width = min(width, 1.2 * seen.some(own).outline_m2 / (edges[1] - edges[0]))
            _, radius, share = likeliest_circle(seen.points[:2, own], tolerance)
            is_round = share > _ROUND_SHARE and own.sum() >= _LEAST_FOR_BOX / 2
            areas[number] = math.pi / 4 * width * (np.clip(2 * radius, width / 3, width) if is_round else width)
    return Effect(1000 * edges, np.append(0, np.cumsum(areas * np.diff(edges))))
