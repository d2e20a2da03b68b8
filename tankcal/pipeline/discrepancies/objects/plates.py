"""Decks, baffles and other wide plates."""

import math
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.model.discrepancy import Effect
from tankcal.model.interior import Solid
from tankcal.pipeline.discrepancies.objects.returns import CLEARANCE_M, UP, Loose, Room
from tankcal.pipeline.discrepancies.sheets import sheet_normals
from tankcal.pipeline.fitting.neighbours import nearest
from tankcal.pipeline.fitting.tube import across

# A plate that was seen from one side is taken for this thick: with its spread, from 4 to 16 mm.
LIKELY_PLATE_M, _LIKELY_SPREAD = 0.010, 0.6
THICKEST_M = 0.03
_FACE_BIAS_M = 0.001  # between two stations' views of one plate
_LEAST_ON_FACE = 15

_LOWEST_DECK_M, _DECK_UNDER_EAVES_M = 0.5, 1.0  # the fixed roof's trusses lie above that
_SLAB_M = 0.3  # in which a deck's returns lie
_ACROSS = 12  # patches across the diameter
# Coils and trusses span the tank too, but stop few of the rays and are not flat; a platform is flat, but narrow.
_DECK_RAYS, _DECK_SECTION = 0.08, 0.4
_FLAT_RETURNS, _FLAT_SHARE = 800, 0.45
_DECK_BODY_M = (-0.35, 0.75)  # from the face that was seen: its floats, rim and seal
_LIKELY_DRAUGHT_M = 0.12  # of a double deck of steel; a pontoon of aluminium has a tenth of it

_MOST_PLATES, _PLANE_TRIALS, _PATCH = 24, 60, 16
_STOPPED_SHARE = 0.4  # of the rays that a plate of its size would stop
_LEAST_ON_PLATE = 60
_WIDE_M2, _WIDE_SHARE, _WIDE_M = 4.0, 0.25, 0.4  # so large, or so much of the section, and this wide
_RASTER = 90
_SHADOW_M = 0.5  # a plate goes on so far from its returns, unless rays went through there
_SQUARE = 0.97  # the cosine within which a baffle is square to the axis
_CLOSING_SHARE = 0.8  # of the section


def find_deck(room: Room, loose: Loose) -> tuple[Solid, Flags] | None:
    """A sheet that spans an upright tank clear of its bottom and its top, and the returns that are of its body."""
    axis, z = room.axis, loose.points[2]
    if not (axis and axis.is_upright):
        return None
    rays = loose.area / loose.spacing**2 * (z > axis.span[0] + _LOWEST_DECK_M)
    if rays.sum() < _DECK_RAYS * room.scene.scan.sample.total:
        return None
    rays *= room.is_under_eaves(loose.points, _DECK_UNDER_EAVES_M)
    on = _fullest(z, rays, _SLAB_M)
    x, y, _ = loose.points[:, on] - axis.at(float(z[on].mean()))[:, None]
    spanned = np.count_nonzero(np.histogram2d(x, y, _ACROSS, [(-axis.radius, axis.radius)] * 2)[0] > 1)
    if rays[on].sum() < _DECK_RAYS * room.scene.scan.sample.total or spanned < _DECK_SECTION * math.pi / 4 * _ACROSS**2:
        return None
    if not _is_flat(room, loose.some(on), UP):
        return None
    level = float(np.quantile(z[on], 0.5, weights=rays[on], method="inverted_cdf"))
    volume = math.pi * axis.radius**2 * _LIKELY_DRAUGHT_M
    taken = Effect(1000 * np.array([level, level + _LIKELY_DRAUGHT_M]), np.array([0, volume]))
    body = (z > level + _DECK_BODY_M[0]) & (z < level + _DECK_BODY_M[1])
    size = (2 * axis.radius, 2 * axis.radius, float(np.ptp(np.quantile(z[body], [0.02, 0.98]))))
    return Solid("deck", True, taken, None, loose.points[:, on], size), body


def _is_flat(room: Room, seen: Loose, normal: Floats) -> bool:
    """Where it was seen most densely."""
    densest = seen.points[:, np.argmax(seen.area / seen.spacing**2), None]
    patch = seen.some(np.argsort(np.linalg.norm(seen.points - densest, axis=0))[:_FLAT_RETURNS])
    rays = patch.towards if room.sightings else np.full_like(patch.points, np.nan)
    normals = sheet_normals(patch.points, rays, room.noise + LIKELY_PLATE_M / 4)
    return bool(np.mean(np.abs(normal @ normals) > _SQUARE) > _FLAT_SHARE)


def _fullest(values: Floats, weights: Floats, width: float) -> Flags:
    """Those in the window of that width which holds most weight."""
    order = np.argsort(values)
    ordered, sums = values[order], np.append(0, np.cumsum(weights[order]))
    ends = np.searchsorted(ordered, ordered + width)
    best = int(np.argmax(sums[ends] - sums[:-1]))
    return (values >= ordered[best]) & (values < ordered[best] + width)


def find_plates(room: Room, loose: Loose) -> tuple[list[Solid], Flags]:
    """Flat and wide, at any angle; and which of the returns belong to none."""
    free, untried, plates = np.ones(loose.size, np.bool_), loose.is_solid.copy(), []
    least_m2 = min(_WIDE_M2, _WIDE_SHARE * math.pi * room.axis.radius**2) if room.axis else _WIDE_M2
    for _ in range(_MOST_PLATES):
        if untried.sum() < _LEAST_ON_PLATE or not (plane := _likeliest_plane(room, loose.some(untried))):
            break
        offset = np.abs(plane[1] @ (loose.points - plane[0][:, None]))
        on = free & loose.is_solid & (offset < THICKEST_M)
        untried &= ~on
        if on.sum() >= _LEAST_ON_PLATE:
            cluster = loose.some(on).clusters(_SHADOW_M)
            on[on] = cluster == np.bincount(cluster).argmax()
        if on.sum() >= _LEAST_ON_PLATE and (plate := plate_of(room, loose.some(on), least_m2)):
            plates.append(plate)
            near = np.flatnonzero(offset < 2 * THICKEST_M)
            free[near[nearest(plate.places.T, loose.points[:, near].T, 1)[0][:, 0] < 2 * _SHADOW_M]] = False
    return plates, free


def _likeliest_plane(room: Room, loose: Loose) -> tuple[Floats, Floats] | None:
    """A point and the normal. It is tried from small patches that are flat, and as wide as they are long."""
    seeds = loose.points[:, :: loose.size // _PLANE_TRIALS + 1].T
    patches = loose.points.T[nearest(loose.points.T, seeds, _PATCH)[1]]
    middles = patches.mean(axis=1)
    patches -= middles[:, None]
    variances, axes = np.linalg.eigh(patches.transpose(0, 2, 1) @ patches / _PATCH)
    thickness, width, length = np.sqrt(np.maximum(variances, 0)).T
    flat = (thickness < np.minimum(2 * room.noise + LIKELY_PLATE_M / 2, width / 6)) & (width > length / 2.5)
    if flat.sum() < 2:
        return None
    middles, normals = middles[flat], axes[flat, :, 0]
    offsets = np.abs(normals @ middles.T - (normals * middles).sum(axis=1)[:, None])
    agreeing = (offsets < 3 * THICKEST_M) & (np.abs(normals @ normals.T) > _SQUARE)
    best = int(agreeing.sum(axis=1).argmax())
    if agreeing[best].sum() < 2:
        return None
    point, normal = middles[best], normals[best]
    for reach in (3 * THICKEST_M, THICKEST_M, THICKEST_M / 2):
        near = loose.points[:, np.abs(normal @ (loose.points - point[:, None])) < reach]
        if near.shape[1] < _PATCH:
            return None
        point, normal = near.mean(axis=1), np.linalg.eigh(np.cov(near))[1][:, 0]
    return point, normal


def plate_of(room: Room, seen: Loose, least_m2: float = 0.0) -> Solid | None:
    """Without its holes. None if it is smaller, or only strips, as a ring or the tops of pipes are."""
    point, normal = seen.points.mean(axis=1), np.linalg.eigh(np.cov(seen.points))[1][:, 0]
    stopped_m2 = seen.stopped_m2(np.abs(normal @ seen.towards))
    if stopped_m2 < _STOPPED_SHARE * least_m2 or not _is_flat(room, seen, normal):
        return None
    axes = across(normal)
    own = axes @ (seen.points - point[:, None])
    spans = 2 * np.ptp(np.quantile(np.linalg.eigh(np.cov(own))[1].T @ own, [0.25, 0.75], axis=1), axis=0)
    if least_m2 and (spans.min() < 1.5 * _WIDE_M or stopped_m2 < _STOPPED_SHARE * spans.prod()):
        return None
    low, high = own.min(axis=1) - 2 * CLEARANCE_M, own.max(axis=1) + 2 * CLEARANCE_M
    cell = (high - low) / _RASTER
    raster = low[:, None] + cell[:, None] * (np.indices((_RASTER, _RASTER)).reshape(2, -1) + 0.5)
    places = point[:, None] + axes.T @ raster
    distances, closest = nearest(own.T, raster.T, 1)
    to_own = distances[:, 0]
    within = ~(room.scene.depths(places).w > 0)
    through = axes @ (room.crossings(point, normal, THICKEST_M) - point[:, None])
    to_open = nearest(through.T, raster.T, 1)[0][:, 0] if through.size else np.full_like(to_own, np.inf)
    spacing = nearest(own.T, own.T, 5)[0][:, -1][closest[:, 0]]
    within &= (to_own < to_open) & (to_own < np.maximum(spacing, _SHADOW_M if room.sightings and least_m2 else 0))
    area = float(within.sum() * cell.prod())
    if not least_m2 < area < stopped_m2 / _STOPPED_SHARE or (least_m2 and to_open[within].max() < _WIDE_M / 2):
        return None
    thickness, spread = plate_thickness(normal @ seen.points, normal @ seen.rays, own, room.noise)
    levels = places[2, within] + np.outer(np.linspace(-0.4, 0.4, 5), np.full(within.sum(), cell[1] * axes[1, 2]))
    taken = Effect.of_parts(levels, np.full(levels.size, area * thickness / levels.size))
    width, length = np.sort(np.ptp(own, axis=1)).tolist()
    is_measured = thickness != LIKELY_PLATE_M
    plate = Solid(
        "plate", False, taken, spread + 0.05 if is_measured else None, seen.points, (length, width, thickness)
    )
    if not (axis := room.axis) or axis.is_upright or abs(normal @ axis.direction) < _SQUARE:
        return plate
    share = area / (math.pi * axis.radius**2)
    closes_at = float(axis.along(point[:, None])[0]) if share > _CLOSING_SHARE else None
    baffle = replace(plate, kind="baffle", is_fixed=True, spread=spread + 0.05, closes_at=closes_at)
    return baffle if share > _WIDE_SHARE else plate


def plate_thickness(offset: Floats, towards: Floats, places: Floats, noise: float) -> tuple[float, float]:
    """With its spread. `offset` and `towards` are along the normal: of the returns, and of their rays."""
    front, back = towards > 0, towards < 0
    if min(front.sum(), back.sum()) >= _LEAST_ON_FACE:
        # Each against the other face beside it, so that a plate may be buckled.
        beside = nearest(places[:, front].T, places[:, back].T, 1)[1][:, 0]
        thickness = float(np.median(offset[back] - offset[front][beside]))
        error = math.hypot(4 * noise / math.sqrt(min(front.sum(), back.sum())), _FACE_BIAS_M)
        if thickness > 2 * error:
            return thickness, error / thickness
    return LIKELY_PLATE_M, _LIKELY_SPREAD
