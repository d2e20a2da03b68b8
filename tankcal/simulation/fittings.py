"""What stands in and around a vertical tank. Each thing has its own bearing from the datum, so none collide."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.simulation.scenario import Clutter, Scenario
from tankcal.simulation.solids import UP, Cluster, Part, Solid, box, cylinder, polar
from tankcal.simulation.tank import Deadwood, Fittings, Opening, Tank
from tankcal.simulation.vessel import ANGLES

_MANHOLE_M, _NECK_M = 0.6, 0.3


def declared(name: str, solid: Solid, datum: Floats, *, adds_capacity: bool = False) -> Deadwood:
    """A plumb or level cylinder, as `[[deadwood]]` states it."""
    radius, _, half = np.linalg.norm(solid.axes, axis=0).tolist()
    level, reach = float(solid.centre[2] - datum[2]), float(solid.reach[2])
    keys = {
        "name": name,
        "shape": "cylinder",
        "diameter_mm": round(2000 * radius, 1),
        "length_mm": round(-2000 * half if adds_capacity else 2000 * half, 1),
        "inclination_deg": 0 if abs(solid.axes[2, 2]) > half / 2 else 90,
        "bottom_mm": round(1000 * (level - reach), 1),
        "top_mm": round(1000 * (level + reach), 1),
    }
    return Deadwood(keys, solid, adds_capacity)


def obstacle(name: str, solid: Solid, datum: Floats) -> Fittings:
    """Deadwood that casts a shadow and is declared."""
    return Fittings(inside=(Cluster(name, Part.DEADWOOD, (solid,)),), deadwood=(declared(name, solid, datum),))


def around(name: str, *solids: Solid, part: Part = Part.CLUTTER) -> Fittings:
    return Fittings(outside=(Cluster(name, part, solids),))


def _within(name: str, *solids: Solid) -> Fittings:
    return Fittings(inside=(Cluster(name, Part.CLUTTER, solids),))


def ground_level(tank: Tank) -> float:
    return float(tank.inner.on_shell(ANGLES, 0.0)[:, 2].min()) - 0.35


def _seat(tank: Tank, distance: float, angle: float, diameter: float) -> Floats:
    """The middle of a disc of the bottom, at its mean height."""
    u, v, _ = (polar(distance, angle) + [polar(diameter / 3, each) for each in ANGLES[:-1:60]]).T
    return tank.inner.placed(u, v, tank.inner.end_at(0, u, v)).mean(axis=0)


def _column(tank: Tank, _: float) -> Fittings:
    surface = tank.inner.surface
    if tank.end_parts[1] == Part.NOTHING:
        return Fittings()
    diameter = 0.53 if surface.radius > 12 else 0.273 if surface.radius > 6 else 0.159 if surface.radius > 3 else 0.089
    foot = _seat(tank, 0, 0, diameter)
    top = surface.length + surface.depths[1, -1] + 0.05
    return obstacle("centre column", cylinder(foot, [*foot[:2], top], diameter), tank.datum)


def _pipes(tank: Tank, angle: float) -> Fittings:
    radius, found = tank.inner.surface.radius, Fittings()
    for side in (1, -1):
        middle, half = polar(0.33 * side * radius, angle), polar(0.6 * radius, angle + math.pi / 2)
        u, v, _ = np.linspace(middle - half, middle + half).T
        height = tank.inner.placed(u, v, tank.inner.end_at(0, u, v))[:, 2].max() + 0.3
        pipe = cylinder(middle - half + height * UP, middle + half + height * UP, 0.108 if radius > 3 else 0.057)
        found += obstacle("heating pipe", pipe, tank.datum)
    return found


def _sump(tank: Tank, angle: float) -> Fittings:
    radius = tank.inner.surface.radius
    diameter = min(0.25 * radius, 1.2)
    top = _seat(tank, 0.78 * radius, angle, diameter)
    floor = top - 0.4 * UP
    return Fittings(
        openings=(Opening("sump", cylinder(top + 0.2 * UP, floor, diameter), closed=True),),
        deadwood=(declared("sump", cylinder(floor, top, diameter), tank.datum, adds_capacity=True),),
    )


def _manhole(tank: Tank, angle: float) -> Fittings:
    centre, out = tank.inner.on_shell(angle, 0.75), polar(1, angle)
    mouth = centre + _NECK_M * out
    # The shell curves away from the neck: on average by this much over the opening.
    sagitta = (_MANHOLE_M / 2) ** 2 / (8 * tank.inner.surface.radius)
    neck = cylinder(centre - sagitta * out, mouth, _MANHOLE_M)
    cover = cylinder(mouth, mouth + 0.03 * out, _MANHOLE_M + 0.15)
    return around("manhole", cylinder(centre - 0.1 * out, mouth, _MANHOLE_M + 0.02), cover) + Fittings(
        openings=(Opening("manhole", cylinder(centre - 0.2 * out, mouth, _MANHOLE_M), closed=False),),
        deadwood=(declared("manhole", neck, tank.datum, adds_capacity=True),),
    )


def _ladder(tank: Tank, angle: float) -> Fittings:
    if tank.facts["roof"] == "floating":
        return Fittings()
    height, side = tank.inner.surface.length, polar(0.22, angle + math.pi / 2)
    foot, top = tank.inner.on_shell(angle, [0.02, height - 0.1], -0.22)
    rails = [cylinder(foot + way * side, top + way * side, 0.05) for way in (1, -1)]
    rungs = [cylinder(at - side, at + side, 0.025) for at in np.linspace(foot, top, round(height / 0.3))[1:-1]]
    return _within("ladder", *rails, *rungs)


def _person(tank: Tank, angle: float) -> Fittings:
    feet, side = tank.inner.on_bottom(0.68 * tank.inner.surface.radius, angle), polar(0.1, angle + math.pi / 2)
    legs = [cylinder(feet + way * side, feet + way * side + 0.85 * UP, 0.16) for way in (1, -1)]
    trunk, head = cylinder(feet + 0.85 * UP, feet + 1.5 * UP, 0.4), cylinder(feet + 1.5 * UP, feet + 1.75 * UP, 0.19)
    return _within("person", *legs, trunk, head)


def _toolbox(tank: Tank, angle: float) -> Fittings:
    base = tank.inner.on_bottom(0.55 * tank.inner.surface.radius, angle)
    return _within("toolbox", box(base + 0.14 * UP, (0.6, 0.35, 0.3), 3 * angle))


def _puddle(tank: Tank, angle: float) -> Fittings:
    radius = tank.inner.surface.radius
    return Fittings(puddles=((tank.inner.on_bottom(0.5 * radius, angle), min(0.12 * radius, 1.5)),))


def ground(level: float, size: float) -> Fittings:
    return around("ground", cylinder((level - 1) * UP, level * UP, 2 * size), part=Part.GROUND)


def bund(level: float, distance: float, angle: float) -> Fittings:
    sides = angle + np.arange(4) * math.pi / 2
    return around("bund wall", *(box(polar(distance, at, level + 0.6), (0.3, 2 * distance, 1.2), at) for at in sides))


def _ground(tank: Tank, _: float) -> Fittings:
    return ground(ground_level(tank), 6 * tank.inner.surface.radius + 30)


def _bund(tank: Tank, angle: float) -> Fittings:
    return bund(ground_level(tank), 2.2 * tank.inner.surface.radius + 8, angle)


def _foundation(tank: Tank, _: float) -> Fittings:
    radius = tank.inner.surface.radius
    low, top = tank.inner.placed(0, 0, [2 * ground_level(tank), -0.01])
    return around("foundation ring", cylinder(low, top, 2 * radius + 1.0), part=Part.GROUND)


def _stairs(tank: Tank, angle: float) -> Fittings:
    surface = tank.outer.surface
    heights = np.arange(0.2, surface.length, 0.22)
    angles = angle + np.arange(len(heights)) * 0.25 / (surface.radius + 0.4)
    middles = tank.outer.on_shell(angles, heights, 0.42)
    treads = [box(middle, (0.75, 0.25, 0.04), at) for middle, at in zip(middles, angles, strict=True)]
    posts = tank.outer.on_shell(angles[::4], heights[::4], 0.8)
    rail = [cylinder(start + UP, end + UP, 0.04) for start, end in pairwise(posts)]
    return around("spiral stairs", *treads, *rail, *(cylinder(post, post + UP, 0.04) for post in posts))


def _wind_girder(tank: Tank, _: float) -> Fittings:
    surface = tank.outer.surface
    low, top = tank.outer.placed(0, 0, [surface.length - 1.1, surface.length - 1.0])
    return around("wind girder", cylinder(low, top, 2 * (surface.radius + min(0.1 + 0.025 * surface.radius, 0.7))))


def _outside_pipes(tank: Tank, angle: float) -> Fittings:
    nozzle, out = tank.outer.on_shell(angle, 0.6, -0.05), polar(1, angle)
    foot, top = tank.outer.on_shell(angle + 0.8 / tank.outer.surface.radius, [0.0, tank.outer.surface.length], 0.25)
    return around("outlet pipe", cylinder(nozzle, nozzle + 3 * out, 0.325)) + around(
        "riser", cylinder(foot, top, 0.108)
    )


def _next_tank(tank: Tank, angle: float) -> Fittings:
    surface = tank.inner.surface
    foot = polar(3.6 * surface.radius + 8, angle, ground_level(tank))
    return around("next tank", cylinder(foot, foot + surface.length * UP, 2 * surface.radius))


_MAKERS: dict[Clutter, tuple[Callable[[Tank, float], Fittings], float]] = {
    "column": (_column, 0),
    "pipes": (_pipes, 0),
    "manhole": (_manhole, 50),
    "toolbox": (_toolbox, 90),
    "ladder": (_ladder, 135),
    "sump": (_sump, 180),
    "person": (_person, 220),
    "puddle": (_puddle, 275),
    "ground": (_ground, 0),
    "foundation": (_foundation, 0),
    "stairs": (_stairs, 110),
    "wind-girder": (_wind_girder, 0),
    "outside-pipes": (_outside_pipes, 320),
    "next-tank": (_next_tank, 200),
    "bund": (_bund, 20),
}


def vertical_fittings(scenario: Scenario, tank: Tank) -> Fittings:
    found = Fittings()
    for name, (make, bearing) in _MAKERS.items():
        if scenario.has(name) and not (name == "column" and _centre_is_taken(scenario, tank)):
            made = make(tank, math.radians(bearing + scenario.random(name).uniform(-12, 12)))
            if name == "manhole" and not scenario.declare_manhole:
                made = Fittings(outside=made.outside, openings=made.openings)
            found += made
    return found


def _centre_is_taken(scenario: Scenario, tank: Tank) -> bool:
    """A station in the middle displaces the column, unless the column was asked for by name."""
    if isinstance(scenario.stations, tuple):
        nearest = min(math.hypot(x, y) for x, y, _ in scenario.stations)
    else:
        nearest = math.inf if scenario.off_centre is None else scenario.off_centre * tank.inner.surface.radius
    return nearest < 0.5 and scenario.clutter is None
