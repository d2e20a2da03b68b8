"""All that is in, on and around a tank. The rays, the true table and both descriptions read the same features."""

import math
from dataclasses import dataclass, field, replace
from enum import Enum, IntEnum, auto

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.simulation.solids import UP, Solid, box, cylinder, polar
from tankcal.simulation.values import Entries

DEADWOOD = "deadwood"  # the term of the true table for what the survey declares


class Part(IntEnum):
    """What a simulated point truly is. With `classes`, a LAS file keeps the number in `user_data`."""

    NOTHING = 0
    SHELL = 1
    BOTTOM = 2
    HEAD = 3
    ROOF = 4
    DEADWOOD = 5
    CLUTTER = 6
    GROUND = 7
    NECK = 8  # of a manhole; the walls and floor of a sump
    BEYOND = 9  # seen through a manhole
    MIRRORED = 10
    FALSE_RETURN = 11
    MIXED_PIXEL = 12
    FLOATING_ROOF = 13


class Role(Enum):
    """What a feature's solids do to a ray."""

    INSIDE = auto()  # stop it, within the tank
    OUTSIDE = auto()  # stop it, without
    OPENING = auto()  # let it out: a cylinder through the steel, from its first end inside to its second end beyond
    RECESS = auto()  # an opening that is closed at its second end
    MIRROR = auto()  # reflect it from the bottom under an upright cylinder, or from a liquid's surface within one
    COVER = auto()  # stop it without, where they hold a layer that follows the shell
    UNSEEN = auto()  # nothing: they are there for their effect


@dataclass(frozen=True)
class Effect:
    """The volume of a feature's solids below each level goes into this term of the true table."""

    term: str
    sign: int = -1  # they take capacity; +1 if they add it
    most_m3: float = math.inf  # what floats displaces no more than its mass


@dataclass(frozen=True)
class Feature:
    """Solids, by name. What is seen need not be what counts: then two features share the name.

    One with an `effect` and no `keys` makes the survey wrong by omission. One with no effect is clutter.
    """

    name: str
    role: Role
    solids: tuple[Solid, ...]
    part: Part = Part.CLUTTER
    effect: Effect | None = None
    keys: Entries = field(default_factory=dict)  # what it adds to survey.toml
    facts: Entries = field(default_factory=dict)  # and to truth.json
    layer_m: float = 0.0  # of a cover
    gloss: float = 1.0  # of a mirror: the share of the rays that it reflects


def within(name: str, *solids: Solid, part: Part = Part.CLUTTER) -> Feature:
    return Feature(name, Role.INSIDE, solids, part)


def around(name: str, *solids: Solid, part: Part = Part.CLUTTER) -> Feature:
    return Feature(name, Role.OUTSIDE, solids, part)


def opening(name: str, solid: Solid, *, closed: bool = False) -> Feature:
    return Feature(name, Role.RECESS if closed else Role.OPENING, (solid,), Part.NECK)


def deadwood(name: str, solid: Solid, datum: Floats, *, adds_capacity: bool = False) -> Feature:
    """A plumb or level cylinder that the survey declares. One that takes capacity casts a shadow too."""
    radius, _, half = np.linalg.norm(solid.axes, axis=0).tolist()
    level, reach = float(solid.centre[2] - datum[2]), float(solid.reach[2])
    role, sign = (Role.UNSEEN, 1) if adds_capacity else (Role.INSIDE, -1)
    keys = {
        "name": name,
        "shape": "cylinder",
        "diameter_mm": round(2000 * radius, 1),
        "wall_mm": round(1000 * radius * (1 - solid.hole), 1) if solid.hole else None,
        "length_mm": round(-sign * 2000 * half, 1),
        "inclination_deg": 0 if abs(solid.axes[2, 2]) > half / 2 else 90,
        "bottom_mm": round(1000 * (level - reach), 1),
        "top_mm": round(1000 * (level + reach), 1),
    }
    return Feature(name, role, (solid,), Part.DEADWOOD, Effect(DEADWOOD, sign), {"deadwood": [keys]})


def unseen(feature: Feature) -> Feature:
    """It counts, and another feature stops the rays."""
    return replace(feature, role=Role.UNSEEN)


def undeclared(feature: Feature) -> Feature:
    """Deadwood that the survey does not know of."""
    return replace(feature, keys={}, effect=feature.effect and replace(feature.effect, term="undeclared"))


def cover(name: str, layer_m: float, *regions: Solid) -> Feature:
    return Feature(name, Role.COVER, regions, layer_m=layer_m, facts={"covers": [{"name": name, "layer_m": layer_m}]})


def sump(top: Floats, diameter: float, depth: float, datum: Floats) -> tuple[Feature, Feature]:
    """A declared well under `top`, which is the mean height of the steel that was cut away."""
    floor = top - depth * UP
    return (
        opening("sump", cylinder(top + 0.2 * UP, floor, diameter), closed=True),
        deadwood("sump", cylinder(floor, top, diameter), datum, adds_capacity=True),
    )


def ladder(foot: Floats, top: Floats, side: Floats, height: float) -> Feature:
    """Its rails stand `side` either way from the line between its foot and its top."""
    rails = [cylinder(foot + way * side, top + way * side, 0.05) for way in (1, -1)]
    rungs = [cylinder(at - side, at + side, 0.025) for at in np.linspace(foot, top, round(height / 0.3))[1:-1]]
    return within("ladder", *rails, *rungs)


def ground(level: float, radius: float) -> Feature:
    return around("ground", cylinder((level - 1) * UP, level * UP, 2 * radius), part=Part.GROUND)


def bund(level: float, distance: float, angle: float) -> Feature:
    sides = angle + np.arange(4) * math.pi / 2
    return around("bund wall", *(box(polar(distance, at, level + 0.6), (0.3, 2 * distance, 1.2), at) for at in sides))
