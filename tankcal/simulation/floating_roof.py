"""A single-deck floating roof with a ring pontoon, resting on its legs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.simulation.solids import UP, Cluster, Part, Solid, cylinder
from tankcal.simulation.tank import Fittings, Tank

_HEADROOM_M = 1.9
_PLATE_M = 0.005
_DECK_RAISED_M = 0.06  # over the pontoon's underside
_PONTOON_HEIGHT_M = 0.5
_RIM_GAP_M = 0.2
_LEG_M, _LEG_WALL_M = 0.089, 0.006
_STEEL_KG_M3 = 7850
_FITTINGS_SHARE = 0.15  # of the plates' mass: bulkheads, seal and sleeves


@dataclass(frozen=True)
class FloatingRoof:
    """The deck closes the ring, so both keep the liquid out. A seal closes the gap to the shell."""

    tank: Tank
    underside: Floats  # the centre of the pontoon's
    outer_radius: float
    inner_radius: float
    feet: Floats  # (legs, 3)

    def _ring(self, low: float, top: float, radius: float, bore: float = 0.0) -> Solid:
        return cylinder(self.underside + low * UP, self.underside + top * UP, 2 * radius, 2 * bore)

    def _legs(self, reach: float) -> tuple[Solid, ...]:
        top = self.underside[2] + reach
        return tuple(cylinder(foot, [*foot[:2], top], _LEG_M, _LEG_M - 2 * _LEG_WALL_M) for foot in self.feet)

    @property
    def pontoon(self) -> Solid:
        return self._ring(0, _PONTOON_HEIGHT_M, self.outer_radius, self.inner_radius)

    @property
    def stated_mass_kg(self) -> float:
        outer, inner = self.outer_radius, self.inner_radius
        plates = math.pi * (2 * outer**2 - inner**2) + math.tau * (outer + inner) * _PONTOON_HEIGHT_M
        return round(plates * _PLATE_M * _STEEL_KG_M3 * (1 + _FITTINGS_SHARE), -1)

    @property
    def displaced_m3(self) -> float:
        mass = self.stated_mass_kg * (1 + self.tank.errors.roof_mass_percent / 100)
        return mass / (self.tank.stored_density_kg_m3 or math.nan)

    @property
    def touch_mm(self) -> float:
        return 1000 * float(self.underside[2] - self.tank.datum[2])

    def fittings(self) -> Fittings:
        outer, top = self.outer_radius, _PONTOON_HEIGHT_M
        parts = {
            "roof deck": (self._ring(_DECK_RAISED_M, _DECK_RAISED_M + _PLATE_M, self.inner_radius),),
            "roof pontoon": (self.pontoon,),
            "roof seal": (self._ring(top - 0.1, top, outer + 3 * _RIM_GAP_M, outer),),
            "roof legs": self._legs(0.9),
        }
        return Fittings(inside=tuple(Cluster(name, Part.FLOATING_ROOF, solids) for name, solids in parts.items()))

    def terms(self, below: Callable[[Floats], Floats]) -> dict[str, Floats]:
        """What it takes from the table, given the volume of a mesh below each level: its hull, until that bears it.

        The legs' own volume is counted besides, as the procedure does (MP 18-18/030, Е.9).
        """
        dry_centre = self._ring(_DECK_RAISED_M, _PONTOON_HEIGHT_M, self.inner_radius)
        return {
            "floating_roof": -np.minimum(below(self.pontoon.mesh()) + below(dry_centre.mesh()), self.displaced_m3),
            "roof_legs": -np.sum([below(leg.mesh()) for leg in self._legs(0)], axis=0),
        }

    def keys(self) -> dict[str, Any]:
        """Its tables of `survey.toml`."""
        outer, inner = round(2000 * self.outer_radius, 1), round(2000 * self.inner_radius, 1)
        height, raised = 1000 * _PONTOON_HEIGHT_M, 1000 * _DECK_RAISED_M
        return {
            "floating_roof": {
                "touch_level_mm": round(self.touch_mm - self.tank.errors.roof_level_mm, 1),
                "mass_kg": self.stated_mass_kg,
                "legs": len(self.feet),
                "leg_diameter_mm": 1000 * _LEG_M,
                "leg_wall_mm": 1000 * _LEG_WALL_M,
            },
            "floating_roof.floats": [
                {"shape": "ring", "diameter_mm": outer, "inner_diameter_mm": inner, "height_mm": height},
                {"shape": "disc", "diameter_mm": inner, "raised_mm": raised, "height_mm": height - raised},
            ],
        }

    def facts(self) -> dict[str, Any]:
        ring, whole = math.pi * (self.outer_radius**2 - self.inner_radius**2), math.pi * self.outer_radius**2
        by_ring = min(self.displaced_m3, ring * _DECK_RAISED_M)
        draught = by_ring / ring + (self.displaced_m3 - by_ring) / whole
        return {
            "touch_level_mm": round(self.touch_mm, 2),
            "float_level_mm": round(self.touch_mm + 1000 * draught, 2),
            "displaced_m3": round(self.displaced_m3, 5),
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
            Message("the tank is too small for a floating roof"),
            Message("make it 8 m across and 6 m high, or more"),
            place="roof",
        )
    outer = round(radius - _RIM_GAP_M, 3)
    centre = inner.placed(0, 0, level / inner.axes[2, 2])
    return FloatingRoof(tank, centre, outer, outer - round(min(0.2 * radius, 4), 2), feet)
