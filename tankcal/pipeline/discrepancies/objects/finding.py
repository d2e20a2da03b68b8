"""Takes the solids out of the loose returns, one kind after another, the widest first."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.discrepancy import Effect
from tankcal.model.interior import Interior, Solid
from tankcal.pipeline.discrepancies.objects.lumps import find_boxes, lump_of
from tankcal.pipeline.discrepancies.objects.pipes import find_pipes, pipe_of
from tankcal.pipeline.discrepancies.objects.plates import find_deck, find_plates
from tankcal.pipeline.discrepancies.objects.returns import Loose, Room
from tankcal.pipeline.discrepancies.objects.rings import find_rings
from tankcal.pipeline.discrepancies.objects.tubes import WIRE_M, Piece
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.discrepancies.stand_offs import StandOffs
from tankcal.pipeline.fitting.neighbours import nearest

_LEAST_RETURNS = 10
_LEAST_OUTLINE_M2 = 0.005  # false returns crowd round a station, but hide less than this
_ON_IT_M, _ON_IT_SHARE = (0.1, 0.5), 0.45
_MOST_LUMPS = 100
_BEAM_M = 0.015  # a ray that passes so near to an edge may be a mixed pixel
_RUNG_M = 0.35  # the pitch of rungs, and so the gap within which things are one object
_POOR_FIT, _POORLY_FITTED_RAIL_M = 0.1, 0.16  # a circle through a rail and the veil behind it is wide and loose
_RAILS_APART_M, _USUAL_RAIL_M = 0.6, 0.06
_RAIL_M, _RAIL_DEG, _RUNGS_REACH_M, _RUNGS_SHARE = 0.12, 60.0, 0.55, 0.3
_HEAD_M, _LEGS_SPLAY, _TRIPOD_SHARE = 0.3, 0.5, 0.8
_LEG_M, _LEG_GAP_M, _LEG_OVER_DECK_M = 0.3, 0.8, 2.5


def find_interior(scene: Scene) -> Interior:
    """It is empty where the tank was surveyed from outside."""
    room = Room(scene)
    if scene.chart.side != "inside":
        return Interior()
    if scene.scan.reduction.inner.counts.size < _LEAST_RETURNS:
        return Interior([], room.axis)
    solids: list[Solid] = []
    loose = room.loose()
    if deck := find_deck(room, loose):
        loose = loose.some(~deck[1])
    loose = room.unveiled(loose)
    for find in (find_boxes, find_plates, find_rings):
        found, free = find(room, loose)
        solids, loose = solids + found, loose.some(free)
    if loose.size >= _LEAST_RETURNS:
        found = [each for each in _pipes_and_lumps(room, loose) if not _is_tripod(room, each)]
        solids += [_as_rail(each) if _is_rail(each, found) else each for each in found]
    if deck:
        solids = [deck[0], *(_under(deck[0], each) for each in solids)]
    return Interior(sorted(solids, key=lambda each: -each.volume_m3), room.axis)


def _pipes_and_lumps(room: Room, loose: Loose) -> Iterator[Solid]:
    pipes, free = find_pipes(room, loose)
    rest = np.flatnonzero(free & loose.is_solid)
    for pieces in pipes:
        rest = rest[~_in_veil(pieces[0], loose.some(rest))]
    is_rail = np.zeros(loose.size, np.bool_)
    for pieces in pipes:
        if _has_rungs(pieces[0], loose.points[:, rest]):
            is_rail[np.concatenate([each.members for each in pieces])] = True
        else:
            yield pipe_of(pieces, loose)
    rest = np.union1d(rest, np.flatnonzero(is_rail))
    for members in _lumps(loose.some(rest), is_rail[rest]) if rest.size else ():
        yield lump_of(room, loose.some(rest[members]), is_ladder=bool(is_rail[rest[members]].any()))


def _is_rail(solid: Solid, others: Sequence[Solid]) -> bool:
    """Far rungs may be missed. A thin column that stands beside its twin, or beside a ladder, is then still a rail."""

    def is_thin(each: Solid) -> bool:
        widest = _RAIL_M if (each.spread or 0) < _POOR_FIT else _POORLY_FITTED_RAIL_M
        return each.kind == "column" and (each.diameter or 0) <= widest

    beside = (each for each in others if each is not solid and (each.kind == "ladder" or is_thin(each)))
    middle = np.median(solid.places[:2], axis=1)
    return is_thin(solid) and any(
        math.dist(middle, np.median(each.places[:2], axis=1)) < _RAILS_APART_M for each in beside
    )


def _as_rail(solid: Solid) -> Solid:
    """The width that a line of returns suggests includes the ends of the rungs."""
    thinner = min(_USUAL_RAIL_M / solid.size[1], 1) ** 2
    return replace(solid, kind="ladder", is_fixed=False, taken=solid.taken.times(thinner), spread=None)


def _in_veil(piece: Piece, seen: Loose) -> Flags:
    """Which of their rays grazed a straight pipe on the way."""
    tube, towards = piece.tube, seen.towards
    offsets, normals = seen.points - tube.centre[:, None], np.cross(tube.direction, towards, axisb=0).T
    sine = np.maximum(np.linalg.norm(normals, axis=0), 1e-6)
    along, ahead = tube.direction @ offsets, tube.direction @ towards
    behind = ((offsets * towards).sum(axis=0) - along * ahead) / sine**2
    along -= behind * ahead
    grazes = np.abs((offsets * normals).sum(axis=0)) / sine < tube.radius + _BEAM_M
    return grazes & (behind > 0) & (along > piece.span[0]) & (along < piece.span[1]) & (tube.curvature < 1e-3)


def _has_rungs(piece: Piece, others: Floats) -> bool:
    width = 2 * piece.tube.radius
    if width < WIRE_M or (piece.radius_sd and width > _RAIL_M) or piece.inclination_deg > _RAIL_DEG:
        return False
    along, *aside = piece.tube.local(others)
    beside = along[(np.hypot(*aside) < _RUNGS_REACH_M) & (along > piece.span[0]) & (along < piece.span[1])]
    return np.unique(beside // _RUNG_M).size >= max(3, _RUNGS_SHARE * piece.length / _RUNG_M)


def _lumps(seen: Loose, is_rail: Flags) -> list[Ints]:
    """Shadows and the rays' own spacing cut a ladder into pieces: those that lie over each other are one."""
    cluster = seen.clusters(_RUNG_M)
    sizes = np.bincount(cluster)
    lumps: list[Ints] = []
    for number in np.argsort(-sizes)[: min(np.count_nonzero(sizes > 2), 2 * _MOST_LUMPS)]:
        members = np.flatnonzero(cluster == number)
        host = next((n for n, other in enumerate(lumps) if _are_one(seen.points, is_rail, other, members)), None)
        if host is None:
            lumps.append(members)
        else:
            lumps[host] = np.append(lumps[host], members)
    real = (each for each in lumps if each.size >= _LEAST_RETURNS and seen.area[each].sum() > _LEAST_OUTLINE_M2)
    return list(real)[:_MOST_LUMPS]


def _are_one(points: Floats, is_rail: Flags, larger: Ints, smaller: Ints) -> bool:
    one, other = points[:, larger], points[:, smaller]
    gap = np.maximum(one.min(axis=1) - other.max(axis=1), other.min(axis=1) - one.max(axis=1))
    if is_rail[larger].any():
        return bool(gap.max() < _RUNGS_REACH_M)
    return bool(gap[:2].max() < _RUNG_M / 2 and gap[2] < 4 * _RUNG_M and np.ptp(one[:2], axis=1).max() < 2 * _RUNG_M)


def _is_tripod(room: Room, solid: Solid) -> bool:
    """Thin things in the cone under a station, which reach up to it."""
    if solid.kind == "wire" or (solid.spread and not solid.diameter) or (solid.diameter or 0) > _RAIL_M:
        return False
    x, y, z = solid.places[:, None] - room.stations.T[:, :, None]
    in_cone = (z < _HEAD_M) & (np.hypot(x, y) < _HEAD_M + _LEGS_SPLAY * np.maximum(-z, 0))
    top = np.quantile(z, 0.98, axis=1)
    return bool(np.any((in_cone.mean(axis=1) > _TRIPOD_SHARE) & (top > -3 * _HEAD_M) & (top < _HEAD_M)))


def _under(deck: Solid, solid: Solid) -> Solid:
    """What is thin and upright, and ends at a deck, is its leg."""
    (low, high), level = np.quantile(solid.places[2], [0, 1]), deck.levels_mm[0] / 1000
    is_thin = float(np.ptp(np.quantile(solid.places[:2], [0.1, 0.9], axis=1), axis=0).max()) < _LEG_M
    if is_thin and low < level + _LEG_GAP_M and level - _LEG_GAP_M < high < level + _LEG_OVER_DECK_M:
        under = np.minimum(solid.taken.level_mm, 1000 * level)
        return replace(solid, kind="leg", is_fixed=True, taken=Effect(under, solid.taken.at(under)))
    return solid


def counted_once(interior: Interior, sheets: StandOffs) -> tuple[Interior, StandOffs]:
    """A wide sheet in front of the steel is the face of measured solids, or else is weighed in their place."""
    bodies = [each.places for each in interior.solids if each.is_fixed or (each.spread and each.kind != "plate")]
    solids, found = list(interior.solids), list(sheets.found)
    for number, sheet in enumerate(found):
        if sheet.code != "sheet-off-surface" or sheet.grade == "harmless":
            continue
        if bodies and _lies_on(sheet.places, np.hstack(bodies)):
            found[number] = replace(sheet, grade="harmless")
        else:
            solids = [each for each in solids if each.is_fixed or not _lies_on(each.places, sheet.places)]
    return replace(interior, solids=solids), replace(sheets, found=found)


def _lies_on(places: Floats, others: Floats) -> bool:
    spacing = float(np.median(nearest(others.T, others.T, 5)[0][:, -1]))
    return bool(np.mean(nearest(others.T, places.T, 1)[0] < np.clip(spacing, *_ON_IT_M)) > _ON_IT_SHARE)
