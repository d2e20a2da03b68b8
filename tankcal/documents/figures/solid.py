"""The tank as meshes for the 3-D view: x to bearing 90° or along a lying tank, z the level, in millimetres."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tankcal.documents.figures.surfaces import Surface, round_number, surfaces, wall_radius_mm
from tankcal.model.arrays import Flags, Floats
from tankcal.model.errors import InputError
from tankcal.model.result import Result

_WALL_MESH, _DISC_MESH = (200, 60), (120, 30)
_SWING = 0.16  # of the radius: the most that a magnified deviation takes at first
_PLAIN_ANGLES = np.radians(np.arange(0, 360, 3))
_LOPSIDED = ("guppy", "truncated-cylinder")


@dataclass(frozen=True)
class Patch:
    """Vertices by (angle, run), closed round the angle. One is drawn at `place_mm + times * shift_mm`."""

    place_mm: Floats  # (angles, runs, 3), on the ideal shape
    shift_mm: Floats
    tone: Floats | None = None  # on the colour scale, 0 to 1
    unseen: Flags | None = None


@dataclass(frozen=True)
class Solid:
    patches: tuple[Patch, ...]
    times: float  # the magnification to start with; 0 if the shape was not surveyed, but follows from its sizes
    upright: bool = False  # a surveyed vertical tank: its shell, then any bottom


def solid_of(result: Result) -> Solid | None:
    """None if the result does not say what the tank looks like, as one by doses alone does not."""
    found, geometry = surfaces(result), result.geometry
    if "shell" in found:
        return _surveyed_upright(result, found)
    if any(head["shape"] in _LOPSIDED for head in geometry.get("heads", ())):
        return None
    if "barrel" in found:
        return _surveyed_lying(result, found)
    if "lowest_level_mm" not in geometry:
        return None
    places = _plain(geometry)
    return Solid(_standing_at([Patch(each, 0 * each) for each in places], geometry["lowest_level_mm"]), 0)


def _surveyed_upright(result: Result, found: Mapping[str, Surface]) -> Solid:
    """The lean is magnified with the rest, and the shell stands on the bottom's edge, its top square to its axis."""
    shell, radius, cylinder = found["shell"].coarser(*_WALL_MESH), wall_radius_mm(result), result.geometry["cylinder"]
    level = _to_edges(shell)
    angle, towards = np.radians(shell.angle_deg), math.radians(cylinder["tilt_direction_deg"])
    lean = cylinder["tilt"] * np.array([math.sin(towards), math.cos(towards), 0])
    shift = _revolved(angle, shell.value_mm, 0) + level[:, None] * lean
    largest, patches = max(np.abs(shell.value_mm).max(), cylinder["tilt"] * level[-1] / 1.5), []
    if "bottom" in found:
        bottom = found["bottom"].coarser(*_DISC_MESH)
        around, out = np.radians(bottom.angle_deg), _to_edges(bottom) / bottom.run_edges_mm[-1]
        foot = np.interp(around, angle, shell.value_mm[:, 0], period=math.tau)
        moved = _revolved(around, np.outer(foot, out), bottom.value_mm)
        patches.append(_toned(_revolved(around, radius * out, 0), moved, bottom))
        edge = np.interp(angle, around, bottom.value_mm[:, -1], period=math.tau)
        plane = edge.mean() - radius * cylinder["tilt"] * np.cos(angle - towards)
        shift[..., 2] += edge[:, None] + np.outer(plane - edge, level / level[-1])
        low, high = found["bottom"].scale_mm
        largest = max(largest, (high - low) / 3.5)
    wall = _toned(_revolved(angle, radius, level.clip(0)), shift, shell)
    return Solid((wall, *patches), _times(radius, largest), upright=True)


def _surveyed_lying(result: Result, found: Mapping[str, Surface]) -> Solid:
    """The slope is drawn true. A head is as oval as its rim, and follows the rim when that is magnified."""
    geometry, radius, barrel = result.geometry, wall_radius_mm(result), found["barrel"].coarser(*_WALL_MESH)
    angle, length = np.radians(barrel.angle_deg), geometry["length_mm"]
    place = _revolved(angle, radius, _to_edges(barrel))
    patches = [_toned(place, _revolved(angle, barrel.value_mm, 0), barrel)]
    for end, name in enumerate(("low_head", "high_head")):
        head, sign = found[name], 2 * end - 1
        depth, out = _along(_meridian(geometry["heads"][end], radius), _to_edges(head) / head.run_edges_mm[-1])
        steps = np.gradient([depth, out], axis=1)
        normal = np.array([steps[1], -steps[0]]) / np.hypot(*steps)
        around = np.radians(head.angle_deg)
        rim = np.outer(np.interp(around, angle, barrel.value_mm[:, -end], period=math.tau), out / radius)
        own = head.value_mm * (1 - (out / radius) ** 8)
        shift = _revolved(around, rim + own * normal[1], sign * own * normal[0])
        patches.append(_toned(_revolved(around, out, end * length + sign * depth), shift, head))
    slope = geometry["slope"]
    laid = [
        replace(each, place_mm=_laid(each.place_mm, slope), shift_mm=_laid(each.shift_mm, slope)) for each in patches
    ]
    largest = max(float(np.abs(each.value_mm).max()) for each in found.values())
    return Solid(_standing_at(laid, result.capacity.lowest_mm), _times(radius, largest))


def _plain(geometry: Mapping[str, Any]) -> list[Floats]:
    if geometry["shape"] == "sphere":
        turn, radius = np.linspace(0, math.pi, 41), geometry["diameter_mm"] / 2
        return [_revolved(_PLAIN_ANGLES, radius * np.sin(turn), -radius * np.cos(turn))]
    length, slope = geometry["length_mm"], geometry["slope"]
    if geometry["shape"] == "rectangular":
        corners = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]]) * [geometry["width_mm"], geometry["height_mm"]] / 2
        twice = np.repeat(corners, 2, axis=0)  # so that each side is lit as a plane
        strips = [((0, 0), (1, 0)), ((1, 0), (1, length)), ((0, length), (1, length))]
        rings = [[np.column_stack([size * twice, np.full(8, along)]) for size, along in each] for each in strips]
        return [_laid(np.stack(each, axis=1), slope) for each in rings]
    radius, (height, width) = geometry["diameter_mm"] / 2, geometry["section_mm"]
    heads = geometry["heads"][:: -1 if geometry.get("low_end") == "back" else 1]
    parts = [_revolved(_PLAIN_ANGLES, radius, np.linspace(0, length, 9))]
    for end, head in enumerate(heads):
        depth, out = _along(_meridian(head, radius), np.linspace(0, 1, 41))
        parts.append(_revolved(_PLAIN_ANGLES, out, end * length + (2 * end - 1) * depth))
    oval = [each * [width / (2 * radius), height / (2 * radius), 1] for each in parts]
    return oval if geometry["shape"] == "vertical" else [_laid(each, slope) for each in oval]


def _meridian(head: Mapping[str, Any], radius_mm: float) -> Floats:
    """(2, n): depth and radius from the pole to the rim. Sizes that no longer fit together are drawn as a dome."""
    from tankcal.pipeline.volume.heads import head_form

    shape, radius, depth = head["shape"], radius_mm / 1000, head["depth_mm"] / 1000
    small = head.get("small_diameter_mm", 0) / 2000 or None
    knuckle = head.get("knuckle_radius_mm", 0) / 1000 if shape == "torispherical" else None
    try:
        form = head_form(shape, radius, depth, small_radius_m=small, knuckle_radius_m=knuckle or None)
    except InputError:
        form = head_form("elliptical", radius, depth or 1e-6)
    return 1000 * np.array(form.profile())[:, ::-1]


def _along(line: Floats, shares: Floats) -> Floats:
    run = np.append(0, np.cumsum(np.hypot(*np.diff(line))))
    return np.array([np.interp(shares * run[-1], run, each) for each in line])


def _revolved(angle: Floats, out: Floats | float, along: Floats | float) -> Floats:
    """(angles, runs, 3) about the z axis, clockwise from y as seen from its top."""
    return np.stack(np.broadcast_arrays(np.sin(angle)[:, None] * out, np.cos(angle)[:, None] * out, along), axis=-1)


def _laid(points: Floats, slope: float) -> Floats:
    """What `_revolved` gave, with its axis along x and rising; its angles run from the top, seen from the low end."""
    right, up, along = np.moveaxis(points, -1, 0)
    sin, cos = math.sin(math.atan(slope)), math.cos(math.atan(slope))
    return np.stack([along * cos - up * sin, -right, along * sin + up * cos], axis=-1)


def _to_edges(surface: Surface) -> Floats:
    """The cells' middles, with the first and the last moved out to the surface's ends."""
    return np.concatenate([surface.run_edges_mm[:1], surface.run_mm[1:-1], surface.run_edges_mm[-1:]])


def _toned(place: Floats, shift: Floats, surface: Surface) -> Patch:
    low, high = surface.scale_mm
    return Patch(place, shift, (surface.value_mm - low) / (high - low), surface.unseen)


def _standing_at(patches: list[Patch], lowest_mm: float) -> tuple[Patch, ...]:
    rise = np.array([0, 0, lowest_mm - min(each.place_mm[..., 2].min() for each in patches)])
    return tuple(replace(each, place_mm=each.place_mm + rise) for each in patches)


def _times(radius_mm: float, largest_mm: float) -> float:
    return round_number(min(max(_SWING * radius_mm / max(largest_mm, 1.0), 1.0), 200.0))
