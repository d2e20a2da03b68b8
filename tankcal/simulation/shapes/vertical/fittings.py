"""What stands in and around a vertical tank. Each has its own bearing from the datum, so none collide."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.simulation import Clutter
from tankcal.simulation.features import (
    Feature,
    Part,
    Role,
    around,
    bund,
    deadwood,
    ground,
    ladder,
    opening,
    sump,
    within,
)
from tankcal.simulation.options import Options
from tankcal.simulation.shapes.vertical.floating_roof import floating_roof
from tankcal.simulation.solids import UP, Solid, box, cylinder, polar
from tankcal.simulation.tank import Tank
from tankcal.simulation.values import Entries
from tankcal.simulation.vessel import ANGLES

_MANHOLE_M, _NECK_M = 0.6, 0.3
_BEARING_SPREAD_DEG = 12  # either way, which keeps neighbours apart
_COLUMN_CLEARANCE_M = 0.5  # that a station needs from the axis


def ground_level(tank: Tank) -> float:
    return float(tank.inner.on_shell(ANGLES, 0.0)[:, 2].min()) - 0.35


def seat(tank: Tank, distance: float, angle: float, diameter: float) -> Floats:
    """The middle of a disc of the bottom, at its mean height."""
    u, v, _ = (polar(distance, angle) + [polar(diameter / 3, each) for each in ANGLES[:-1:60]]).T
    return tank.inner.on_end(0, u, v).mean(axis=0)


def _column(tank: Tank, _: float) -> Iterator[Feature]:
    diameter = 0.53 if tank.radius > 12 else 0.273 if tank.radius > 6 else 0.159 if tank.radius > 3 else 0.089
    foot, top = seat(tank, 0, 0, diameter), tank.length + tank.inner.surface.depths[1, -1] + 0.05
    yield deadwood("centre column", cylinder(foot, [*foot[:2], top], diameter), tank.datum)


def _pipes(tank: Tank, angle: float) -> Iterator[Feature]:
    radius = tank.radius
    for side in (1, -1):
        middle, half = polar(0.33 * side * radius, angle), polar(0.6 * radius, angle + math.pi / 2)
        u, v, _ = np.linspace(middle - half, middle + half).T
        height = tank.inner.on_end(0, u, v)[:, 2].max() + 0.3
        pipe = cylinder(middle - half + height * UP, middle + half + height * UP, 0.108 if radius > 3 else 0.057)
        yield deadwood("heating pipe", pipe, tank.datum)


def _sump(tank: Tank, angle: float) -> Iterator[Feature]:
    diameter = min(0.25 * tank.radius, 1.2)
    yield from sump(seat(tank, 0.78 * tank.radius, angle, diameter), diameter, 0.4, tank.datum)


def _manhole(tank: Tank, angle: float) -> Iterator[Feature]:
    centre, out = tank.inner.on_shell(angle, 0.75), polar(1, angle)
    mouth = centre + _NECK_M * out
    cover = cylinder(mouth, mouth + 0.03 * out, _MANHOLE_M + 0.15)
    yield around("manhole", cylinder(centre - 0.1 * out, mouth, _MANHOLE_M + 0.02), cover)
    yield opening("manhole", cylinder(centre - 0.2 * out, mouth, _MANHOLE_M))
    sagitta = (_MANHOLE_M / 2) ** 2 / (8 * tank.radius)  # by which the shell curves away from the neck, on average
    yield deadwood("manhole", cylinder(centre - sagitta * out, mouth, _MANHOLE_M), tank.datum, adds_capacity=True)


def _ladder(tank: Tank, angle: float) -> Iterator[Feature]:
    height, side = tank.length, polar(0.22, angle + math.pi / 2)
    foot, top = tank.inner.on_shell(angle, [0.02, height - 0.1], -0.22)
    yield ladder(foot, top, side, height)


def _person(tank: Tank, angle: float) -> Iterator[Feature]:
    feet, side = tank.inner.on_bottom(0.68 * tank.radius, angle), polar(0.1, angle + math.pi / 2)
    legs = [cylinder(feet + way * side, feet + way * side + 0.85 * UP, 0.16) for way in (1, -1)]
    trunk, head = cylinder(feet + 0.85 * UP, feet + 1.5 * UP, 0.4), cylinder(feet + 1.5 * UP, feet + 1.75 * UP, 0.19)
    yield within("person", *legs, trunk, head)


def _toolbox(tank: Tank, angle: float) -> Iterator[Feature]:
    base = tank.inner.on_bottom(0.55 * tank.radius, angle)
    yield within("toolbox", box(base + 0.14 * UP, (0.6, 0.35, 0.3), 3 * angle))


def _puddle(tank: Tank, angle: float) -> Iterator[Feature]:
    centre, radius = tank.inner.on_bottom(0.5 * tank.radius, angle), min(0.12 * tank.radius, 1.5)
    film = Solid(centre, np.diag([radius, radius, 0.001]), 0.0)
    facts: Entries = {"puddles": [{"centre_m": centre, "radius_m": radius}]}
    yield Feature("puddle", Role.MIRROR, (film,), Part.BOTTOM, facts=facts)


def _foundation(tank: Tank, _: float) -> Iterator[Feature]:
    low, top = tank.inner.placed(0, 0, [2 * ground_level(tank), -0.01])
    yield around("foundation ring", cylinder(low, top, 2 * tank.radius + 1.0), part=Part.GROUND)


def _stairs(tank: Tank, angle: float) -> Iterator[Feature]:
    heights = np.arange(0.2, tank.length, 0.22)
    angles = angle + np.arange(len(heights)) * 0.25 / (tank.radius + 0.4)
    middles = tank.outer.on_shell(angles, heights, 0.42)
    treads = [box(middle, (0.75, 0.25, 0.04), at) for middle, at in zip(middles, angles, strict=True)]
    posts = tank.outer.on_shell(angles[::4], heights[::4], 0.8)
    rail = [cylinder(start + UP, end + UP, 0.04) for start, end in pairwise(posts)]
    yield around("spiral stairs", *treads, *rail, *(cylinder(post, post + UP, 0.04) for post in posts))


def _wind_girder(tank: Tank, _: float) -> Iterator[Feature]:
    low, top = tank.outer.placed(0, 0, [tank.length - 1.1, tank.length - 1.0])
    yield around("wind girder", cylinder(low, top, 2 * (tank.radius + min(0.1 + 0.025 * tank.radius, 0.7))))


def _outside_pipes(tank: Tank, angle: float) -> Iterator[Feature]:
    nozzle, out = tank.outer.on_shell(angle, 0.6, -0.05), polar(1, angle)
    foot, top = tank.outer.on_shell(angle + 0.8 / tank.radius, [0.0, tank.length], 0.25)
    yield around("outlet pipe", cylinder(nozzle, nozzle + 3 * out, 0.325))
    yield around("riser", cylinder(foot, top, 0.108))


def _next_tank(tank: Tank, angle: float) -> Iterator[Feature]:
    foot = polar(3.6 * tank.radius + 8, angle, ground_level(tank))
    yield around("next tank", cylinder(foot, foot + tank.length * UP, 2 * tank.radius))


# Each with its bearing, in degrees.
MAKERS: dict[Clutter, tuple[Callable[[Tank, float], Iterable[Feature]], float]] = {
    "column": (_column, 0),
    "pipes": (_pipes, 0),
    "manhole": (_manhole, 50),
    "toolbox": (_toolbox, 90),
    "ladder": (_ladder, 135),
    "sump": (_sump, 180),
    "person": (_person, 220),
    "puddle": (_puddle, 275),
    "ground": (lambda tank, _: [ground(ground_level(tank), 6 * tank.radius + 30)], 0),
    "foundation": (_foundation, 0),
    "stairs": (_stairs, 110),
    "wind-girder": (_wind_girder, 0),
    "outside-pipes": (_outside_pipes, 320),
    "next-tank": (_next_tank, 200),
    "bund": (lambda tank, angle: [bund(ground_level(tank), 2.2 * tank.radius + 8, angle)], 20),
}


def fittings(options: Options, tank: Tank) -> Iterator[Feature]:
    floating, roofless = options.roof == "floating", tank.end_parts[1] == Part.NOTHING
    no_place_for = {"column": roofless or _centre_is_taken(options, tank), "ladder": floating}
    for name, (make, bearing) in MAKERS.items():
        if options.has(name) and not no_place_for.get(name):
            angle = math.radians(bearing + options.random(name).uniform(-_BEARING_SPREAD_DEG, _BEARING_SPREAD_DEG))
            declared = name != "manhole" or options.declare_manhole
            yield from (feature for feature in make(tank, angle) if declared or not feature.keys)
    if floating:
        yield from floating_roof(tank).features()


def _centre_is_taken(options: Options, tank: Tank) -> bool:
    """A station in the middle displaces the column, unless the column was asked for by name."""
    if isinstance(options.stations, tuple):
        nearest = min(math.hypot(x, y) for x, y, _ in options.stations)
    else:
        nearest = math.inf if options.off_centre is None else options.off_centre * tank.radius
    return nearest < _COLUMN_CLEARANCE_M and options.clutter is None
