"""A single-deck floating roof with a ring pontoon, resting on its legs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.simulation.features import Effect, Feature, Part, Role, within
from tankcal.simulation.solids import UP, Solid, cylinder
from tankcal.simulation.tank import Tank
from tankcal.simulation.values import Entries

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

    def features(self) -> Iterator[Feature]:
        """The table loses its hull, until that bears it, and its legs besides, as in MP 18-18/030, Е.9."""
        outer, inner, top, part = self.outer_radius, self.inner_radius, _PONTOON_HEIGHT_M, Part.FLOATING_ROOF
        pontoon = self._ring(0, top, outer, inner)
        yield within("roof deck", self._ring(_DECK_RAISED_M, _DECK_RAISED_M + _PLATE_M, inner), part=part)
        yield within("roof pontoon", pontoon, part=part)
        yield within("roof seal", self._ring(top - 0.1, top, outer + 3 * _RIM_GAP_M, outer), part=part)
        yield within("roof legs", *self._legs(0.9), part=part)
        hull, floats = (pontoon, self._ring(_DECK_RAISED_M, top, inner)), Effect("floating_roof", -1, self.displaced_m3)
        yield Feature("roof hull", Role.UNSEEN, hull, part, floats, self._keys(), {"floating_roof": self._facts()})
        yield Feature("roof legs", Role.UNSEEN, self._legs(0), part, Effect("roof_legs"))

    def _keys(self) -> Entries:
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

    def _facts(self) -> Entries:
        ring, whole = math.pi * (self.outer_radius**2 - self.inner_radius**2), math.pi * self.outer_radius**2
        by_ring = min(self.displaced_m3, ring * _DECK_RAISED_M)
        draught = by_ring / ring + (self.displaced_m3 - by_ring) / whole
        return {
            "touch_level_mm": round(self.touch_mm, 2),
            "float_level_mm": round(self.touch_mm + 1000 * draught, 2),
            "displaced_m3": round(self.displaced_m3, 5),
        }


def floating_roof(tank: Tank) -> FloatingRoof:
    inner, radius = tank.inner, tank.radius
    counts = {share: min(max(round(math.tau * share * radius / 6), 3), 24) for share in (0.15, 0.6, 0.88)}
    rings = [inner.on_bottom(share * radius, 0.3 + np.arange(n) * math.tau / n) for share, n in counts.items()]
    feet = np.vstack(rings)
    level = tank.datum[2] + round(feet[:, 2].max() - tank.datum[2] + _HEADROOM_M, 2)
    if radius < 4 or level + 3 > tank.length:
        raise refusal("simulation.small-for-roof", place="roof")
    outer = round(radius - _RIM_GAP_M, 3)
    centre = inner.placed(0, 0, level / inner.axes[2, 2])
    return FloatingRoof(tank, centre, outer, outer - round(min(0.2 * radius, 4), 2), feet)
