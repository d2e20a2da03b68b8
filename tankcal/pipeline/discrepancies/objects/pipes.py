"""Columns, pipes and coils, as solids: stretches of pipe joined end to end, and carried on to where they end."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tankcal.kernels.cells import groups
from tankcal.model.arrays import Flags, Floats
from tankcal.model.discrepancy import Effect
from tankcal.model.interior import Kind, Solid
from tankcal.pipeline.discrepancies.objects.returns import CLEARANCE_M, Loose, Room
from tankcal.pipeline.discrepancies.objects.tubes import (
    LEAST_RETURNS,
    LONGEST_SHADOW_M,
    PIERCING_RAYS,
    SLEEVE_M,
    WIRE_M,
    Piece,
    find_pieces,
    is_pierced,
)

_SLENDER, _SHORTEST_M = 4.0, 1.2  # in diameters; and a person's leg or a rung is shorter
_PERSON_M = 2.1  # what is shorter, and stout, may be a person or a drum
_UPRIGHT_DEG, _BENT_DEG = 20.0, 15.0
_THINNEST_FIXED_M, _THINNEST_UNRESOLVED_M = 0.035, 0.06  # thinner are stands, hoses and cables
_RADIUS_BIAS_M = 0.0005  # the beam's width and the noise of the ranges, on a curved face
_INTO_ROOF_M = 1.0
_ELBOW_M = 0.25  # and two diameters: pieces whose ends are so near are one pipe


def find_pipes(room: Room, loose: Loose) -> tuple[list[list[Piece]], Flags]:
    """Each pipe as its pieces, and which of the returns belong to none."""
    free, pipes = np.ones(loose.size, np.bool_), []
    for chain in _chains(find_pieces(room, loose)):
        if sum(each.length for each in chain) > max(_SHORTEST_M, 2 * _SLENDER * chain[0].tube.radius):
            pipes.append([_to_its_ends(room, loose, each, chain) for each in chain])
            free[np.concatenate([each.members for each in chain])] = False
            for piece in pipes[-1] if len(chain) > 1 else ():  # with the elbows between them
                along, *aside = piece.tube.local(loose.points)
                beyond = np.maximum(np.maximum(piece.span[0] - along, along - piece.span[1]), 0)
                free &= np.hypot(np.hypot(*aside), beyond) > 2 * piece.tube.radius + SLEEVE_M
    return pipes, free


def _chains(pieces: Sequence[Piece]) -> list[list[Piece]]:
    """Those of about one radius that meet end to end, the longest first."""
    if not pieces:
        return []
    ends, radii = np.array([each.ends.T for each in pieces]), np.array([each.tube.radius for each in pieces])
    apart = np.linalg.norm(ends[:, None, :, None] - ends[None, :, None], axis=-1).min(axis=(2, 3))
    outwards = np.diff(ends, axis=1)[:, 0] / np.array([[each.length] for each in pieces])
    middles = ends.mean(axis=1)
    ahead = np.abs(((middles[:, None] - middles) * outwards).sum(axis=-1))
    is_beside = (np.abs(outwards @ outwards.T) > 0.95) & (ahead < [each.length / 2 for each in pieces])
    meet = (apart < _ELBOW_M + 4 * radii) & (np.abs(np.log(radii[:, None] / radii)) < 0.25) & ~is_beside
    group = groups(np.where(meet, np.arange(len(pieces)), -1))
    chains = ([pieces[number] for number in np.flatnonzero(group == each).tolist()] for each in np.unique(group))
    return [sorted(chain, key=lambda each: -each.length) for chain in chains]


def _to_its_ends(room: Room, loose: Loose, piece: Piece, chain: Sequence[Piece]) -> Piece:
    """Past its last returns: to the next piece, to the steel, or into a shadow as far as rays leave it in doubt."""
    span, doubt = list(piece.span), 0.0
    along = np.sort(piece.tube.local(loose.points[:, piece.members])[0])
    others = [each.ends for each in chain if each is not piece]
    for end, sign in ((0, -1), (1, 1)):
        last = along[::-sign][:LEAST_RETURNS]
        step = max(abs(last[-1] - last[0]) / (last.size - 1), float(np.abs(np.diff(last)).max()) / 2)
        tip = piece.ends[:, end]
        ahead = piece.tube.axis_at(np.array([span[end] + sign * 0.01]))[:, 0] - tip
        gaps = np.hstack([np.full((3, 1), 1e3), *others]) - tip[:, None]
        gap = gaps[:, np.linalg.norm(gaps, axis=0).argmin()]
        if np.linalg.norm(gap) < _ELBOW_M + 4 * piece.tube.radius:
            more, unsure = math.copysign(float(np.linalg.norm(gap)) / 2, gap @ ahead), piece.tube.radius
        elif piece.tube.curvature * piece.length > math.radians(_BENT_DEG):
            more, unsure = step, step
        else:
            more, unsure = _beyond(room, loose.some(piece.members), piece, tip, ahead / 0.01, step)
        span[end] += sign * max(more, -piece.length / 3)
        doubt += unsure
    round_ = math.tau / piece.tube.curvature
    if span[1] - span[0] > round_ - LONGEST_SHADOW_M and piece.length > round_ / 2:
        closes = span[1] - span[0] >= round_ or not is_pierced(room, piece.tube, span[1], span[0] + round_)
        span[1] = span[0] + round_ if closes else span[1]
    return replace(piece, span=(span[0], span[1]), doubt=doubt)


def _beyond(room: Room, seen: Loose, piece: Piece, tip: Floats, ahead: Floats, step: float) -> tuple[float, float]:
    """How much longer a straight piece is at one end, and the doubt of that."""
    reaches = np.linspace(0, LONGEST_SHADOW_M, 201)
    depth = room.scene.depths(tip[:, None] + np.outer(ahead, reaches)).w
    out = int(np.argmin(np.append(depth[:-1] < 0, False)))
    to_steel, is_roof = float(reaches[out]), bool(np.isnan(depth[out]))
    through = room.pierced(tip + piece.tube.radius * ahead, tip + to_steel * ahead, piece.tube.radius)
    # How far apart the rays would pass if it ended here, in plain view.
    passing = 2 * room.thinning * piece.length / float((seen.area / seen.spacing**2).sum()) + step
    is_near = to_steel < 2 * CLEARANCE_M + 3 * step + _INTO_ROOF_M * is_roof
    is_hidden = bool(room.sightings) and to_steel > 4 * passing and out < 200 and piece.inclination_deg < _UPRIGHT_DEG
    if through.size < PIERCING_RAYS and (is_near or is_hidden):
        return to_steel + _INTO_ROOF_M * is_roof, 0.0 if is_near or is_roof else to_steel / 2
    shadow = (through[0] if through.size else to_steel) - 4 * passing if room.sightings else 0.0
    return step / 2 + max(shadow, 0) / 2, step + max(shadow, 0) / 2


def pipe_of(pieces: Sequence[Piece], loose: Loose) -> Solid:
    """Short pieces, as its bends are, have the radius of the long ones."""
    length, longest = sum(each.length for each in pieces), pieces[0]
    radius, spread = longest.tube.radius, None
    if known := [(each.tube.radius, each.radius_sd**-2) for each in pieces if each.radius_sd]:
        radii, weights = np.array(known).T
        radius = float(np.average(radii, weights=weights))
        of_radius = 2 * math.hypot(2 / math.sqrt(weights.sum()), _RADIUS_BIAS_M, float(np.std(radii))) / radius
        spread = math.hypot(of_radius, sum(each.doubt for each in pieces) / length)
    levels, volumes = zip(*(_slices(each, radius) for each in pieces), strict=True)
    is_bent = len(pieces) > 1 or longest.tube.curvature * length > math.radians(_BENT_DEG)
    is_bent &= float(np.linalg.norm(np.ptp(np.hstack([each.ends for each in pieces]), axis=1))) < 0.98 * length
    kind: Kind = "coil" if is_bent else "column" if longest.inclination_deg < _UPRIGHT_DEG else "pipe"
    is_stout = length < _PERSON_M and length < 2 * _SLENDER * 2 * radius
    return Solid(
        "wire" if 2 * radius < WIRE_M else "object" if is_stout else kind,
        2 * radius >= (_THINNEST_FIXED_M if known else _THINNEST_UNRESOLVED_M) and not is_stout,
        Effect.of_parts(np.concatenate(levels), np.concatenate(volumes)),
        spread,
        loose.points[:, np.concatenate([each.members for each in pieces])],
        (length, 2 * radius, 2 * radius),
        2 * radius if known else None,
        longest.inclination_deg,
    )


def _slices(piece: Piece, radius: float) -> tuple[Floats, Floats]:
    """The levels and volumes of small parts of it."""
    axis = piece.tube.axis_at(np.linspace(*piece.span, 513))
    rise = np.diff(axis[2]) / (piece.length / 512)
    up = (np.arange(128) + 0.5) / 64 - 1
    width = np.sqrt(1 - up**2)
    levels = (axis[2, 1:] + axis[2, :-1]) / 2 + radius * np.outer(up, np.sqrt(np.maximum(1 - rise**2, 0)))
    return levels.ravel(), np.repeat(width / width.sum(), 512) * math.pi * radius**2 * piece.length / 512
