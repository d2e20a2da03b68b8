"""A single-deck floating roof with a ring pontoon, resting on its legs.

Only its geometry is simulated. It casts shadows, but the survey does not declare it, and the true table is that of
the bare tank. Its keys belong in `description.survey_keys`, and its displacement among the terms of `true_table`.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.simulation.solids import UP, Part, Solid, Thing, cylinder
from tankcal.simulation.tank import Fittings, Tank

_HEADROOM_M = 1.9
_DECK_M = 0.005
_PONTOON_HEIGHT_M = 0.5
_RIM_GAP_M = 0.2
_LEG_M = 0.089


@dataclass(frozen=True)
class FloatingRoof:
    """The deck and the pontoon have one level underside. A seal closes the gap to the shell."""

    underside: Floats  # its centre
    outer_radius: float
    pontoon_width: float
    feet: Floats  # (legs, 3)

    @property
    def pontoon(self) -> Solid:
        top, diameter = self.underside + _PONTOON_HEIGHT_M * UP, 2 * self.outer_radius
        return cylinder(self.underside, top, diameter, diameter - 2 * self.pontoon_width)

    @property
    def deck(self) -> Solid:
        return cylinder(self.underside, self.underside + _DECK_M * UP, 2 * (self.outer_radius - self.pontoon_width))

    @property
    def legs(self) -> tuple[Solid, ...]:
        return tuple(cylinder(foot, [*foot[:2], self.underside[2] + 0.9], _LEG_M) for foot in self.feet)

    def fittings(self) -> Fittings:
        rim, diameter = self.underside + _PONTOON_HEIGHT_M * UP, 2 * self.outer_radius
        seal = cylinder(rim - 0.1 * UP, rim, diameter + 6 * _RIM_GAP_M, diameter)
        parts = {
            "roof deck": (self.deck,),
            "roof pontoon": (self.pontoon,),
            "roof seal": (seal,),
            "roof legs": self.legs,
        }
        return Fittings(inside=tuple(Thing(name, Part.FLOATING_ROOF, solids) for name, solids in parts.items()))

    def facts(self, datum: Floats) -> dict[str, Any]:
        return {
            "underside_mm": round(1000 * float(self.underside[2] - datum[2]), 1),
            "diameter_mm": round(2000 * self.outer_radius, 1),
            "pontoon_width_mm": round(1000 * self.pontoon_width, 1),
            "pontoon_height_mm": 1000 * _PONTOON_HEIGHT_M,
            "deck_mm": 1000 * _DECK_M,
            "legs": len(self.feet),
            "leg_diameter_mm": 1000 * _LEG_M,
        }


def floating_roof(tank: Tank) -> FloatingRoof:
    inner = tank.inner
    radius = inner.surface.radius
    counts = {share: min(max(round(math.tau * share * radius / 6), 3), 24) for share in (0.15, 0.6, 0.88)}
    rings = [inner.on_bottom(share * radius, 0.3 + np.arange(n) * math.tau / n) for share, n in counts.items()]
    feet = np.vstack(rings)
    level = tank.datum[2] + round(feet[:, 2].max() - tank.datum[2] + _HEADROOM_M, 2)
    if radius < 4 or level + 3 > inner.surface.length:
        raise InputError(
            "the tank is too small for a floating roof", "make it 8 m across and 6 m high, or more", place="roof"
        )
    centre = inner.placed(0, 0, level / inner.axes[2, 2])
    return FloatingRoof(centre, radius - _RIM_GAP_M, round(min(0.2 * radius, 4), 2), feet)
