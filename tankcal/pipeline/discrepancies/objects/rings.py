"""The rings that stiffen a shell."""

import math
from collections.abc import Iterator

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.model.discrepancy import Effect
from tankcal.model.interior import Axis, Solid
from tankcal.pipeline.discrepancies.objects.plates import LIKELY_PLATE_M, THICKEST_M, plate_thickness
from tankcal.pipeline.discrepancies.objects.returns import CLEARANCE_M, UP, Loose, Room
from tankcal.pipeline.fitting.tube import across, likeliest_circle

_DEEPEST_RING_M, _RING_BAND_M = 0.45, 0.24
_SECTORS, _RING_SHARE, _MOST_RINGS = 48, 0.27, 60
_UNEVEN_WEB = 0.12  # of its depth: what differs more from place to place is several things in one section
_FITTED_RETURNS = 300
_FACING = 0.3  # the cosine within which nearly all rays meet a round face
_COIL_SHARE, _THINNEST_COIL_M = 0.8, 0.015


def find_rings(room: Room, loose: Loose) -> tuple[list[Solid], Flags]:
    """What stands on the shell most of the way round it; and which of the returns belong to none."""
    free = np.ones(loose.size, np.bool_)
    rings: list[Solid] = []
    if not (axis := room.axis) or not loose.size:
        return rings, free
    part, u, _, _ = room.scene.chart.feet(loose.points)
    along, angle = axis.along(loose.points), u / axis.radius
    near = (part == 0) & (loose.height < min(_DEEPEST_RING_M, axis.radius / 2)) & (loose.opacity > 0)
    for band in _bands(along, angle, near):
        if ring := _ring(room, axis, loose.some(band), along[band], angle[band]):
            rings.append(ring)
            middle, (_, web, flange) = float(axis.along(ring.places).mean()), ring.size
            reach = max(web, flange) + 2 * CLEARANCE_M
            free &= ~((np.abs(along - middle) < reach) & (loose.height < reach) & (part == 0))
    return rings, free


def _bands(along: Floats, angle: Floats, near: Flags) -> Iterator[Flags]:
    if not near.any():
        return
    row = ((along - along.min()) / (_RING_BAND_M / 4)).astype(np.int64)
    seen = np.zeros((row.max() + 4, _SECTORS), np.bool_)
    seen[row[near], (angle[near] / math.tau * _SECTORS).astype(np.int64) % _SECTORS] = True
    for _ in range(_MOST_RINGS):
        # The narrow window finds the ring's own place, and the wide one takes in its flange.
        shares = (seen[:-1] | seen[1:]).mean(axis=1)
        if shares[best := int(shares.argmax())] < _RING_SHARE:
            return
        seen[max(best - 2, 0) : best + 4] = False
        yield near & (row >= best - 1) & (row <= best + 2)


def _ring(room: Room, axis: Axis, seen: Loose, along: Floats, angle: Floats) -> Solid | None:
    """A web, and any flange along its edge. None for a pipe that runs round the tank."""
    waves, kept = np.array([np.ones_like(angle), np.cos(angle), np.sin(angle)]).T, np.ones(seen.size, np.bool_)
    for _ in range(3):
        offset = along - waves @ np.linalg.lstsq(waves[kept], along[kept])[0]
        kept = np.abs(offset) <= max(3 * float(np.median(np.abs(offset))), THICKEST_M)
    out = seen.points - axis.origin[:, None] - np.outer(axis.direction, along)
    inwards = -np.linalg.norm(out, axis=0)
    inwards -= waves[:, 1:] @ np.linalg.lstsq(waves, inwards)[0][1:]
    rays = np.array([axis.direction @ seen.towards, (out * seen.towards).sum(axis=0) / -np.linalg.norm(out, axis=0)])
    depths = (depth - np.median(depth - seen.height) for depth in (seen.height, inwards))
    if any(_is_pipe(room, np.array([offset, depth]), rays) for depth in depths):
        return None
    sector = (angle / math.tau * _SECTORS).astype(np.int64) % _SECTORS
    tips = np.zeros(_SECTORS)
    np.maximum.at(tips, sector[kept], seen.height[kept])
    web = float(np.median(tips[tips > 0]))
    if np.median(np.abs(tips[tips > 0] - web)) > _UNEVEN_WEB * web + LIKELY_PLATE_M:
        return None
    at_tip = np.abs(seen.height - web) < LIKELY_PLATE_M + 2 * room.noise
    flange = float(np.ptp(np.quantile(offset[at_tip], [0.03, 0.97]))) / 0.94 if at_tip.any() else 0.0
    flange *= flange > THICKEST_M
    on_web = kept & (seen.height < web - 2 * LIKELY_PLATE_M)
    places = np.array([axis.radius * angle, seen.height])[:, on_web]
    thickness, spread = plate_thickness(offset[on_web], axis.direction @ seen.rays[:, on_web], places, room.noise)
    volume = math.tau * thickness * (web * (axis.radius - web / 2) + flange * (axis.radius - web))
    turn, across_it = np.meshgrid(np.linspace(0, math.tau, 720, endpoint=False), np.linspace(0.05, 0.95, 10))
    middle = axis.at(float(np.median(along)))[2] + (across_it - 0.5) * max(flange, thickness) * axis.direction[2]
    levels = middle + (axis.radius - web * across_it) * np.sin(turn) * float(across(axis.direction)[1] @ UP)
    taken = Effect.of_parts(levels, np.full(levels.size, volume / levels.size))
    size = (math.tau * axis.radius, max(web, flange), min(web, max(flange, thickness)))
    return Solid("ring", True, taken, min(spread + 0.25 * bool(flange) + 0.1, 0.7), seen.points[:, kept], size)


def _is_pipe(room: Room, section: Floats, rays: Floats) -> bool:
    """Both are (2, n): along the tank's axis, and in from its shell. A flange and its veil are curved too, but the rays
    only graze that curve."""
    section, rays = (each[:, :: each.shape[1] // _FITTED_RETURNS + 1] for each in (section, rays))
    centre, radius, share = likeliest_circle(section, 2.5 * room.noise + 0.002)
    offsets, off_line = section - centre[:, None], np.linalg.eigh(np.cov(section))[1][:, 0] @ section
    misses = np.abs(np.linalg.norm(offsets, axis=0) - radius)
    is_curved = np.median(misses) < 0.5 * np.median(np.abs(off_line - np.median(off_line)))
    facing = -(offsets * rays).sum(axis=0) / radius / np.maximum(np.linalg.norm(rays, axis=0), 1e-9)
    is_faced = not room.sightings or np.mean(facing > _FACING) > _COIL_SHARE
    return bool(
        share > _COIL_SHARE and _THINNEST_COIL_M < radius < centre[1] + LIKELY_PLATE_M and is_curved and is_faced
    )
