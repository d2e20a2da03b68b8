"""A floating roof or pontoon: what it displaces at each level (MP 18-18/030, 12.8.8 and Е.10)."""

import math
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import LAYER_M, Capacity, stated
from tankcal.model.errors import InputError
from tankcal.model.findings import notice
from tankcal.model.keys.roof import Float, FloatingRoof, Part
from tankcal.model.survey import Survey
from tankcal.pipeline.heights import Levels

_DEEPEST_MM = 1500.0  # taken as the height of a float whose own is not given


@dataclass(frozen=True)
class Roof:
    keys: FloatingRoof
    touch_mm: float  # the underside of the lowest float, on its legs
    mass_kg: float  # with its permanent extra loads
    density_kg_m3: float  # of the liquid that the table holds for
    area_factor: float = 1.0

    def immersed(self, depth_mm: Floats) -> Floats:
        """The floats' volume in m³ below a depth over their underside."""
        return self.area_factor * np.sum([_immersed(each, depth_mm - each.raised_mm) for each in self.keys.floats], 0)

    @property
    def draught_mm(self) -> float:
        """Formula 12.40, and 12.42 without its approximation: the depth at which the floats bear the mass."""
        depths = np.arange(0, max(each.raised_mm + _height_mm(each) for each in self.keys.floats) + 1, dtype=np.float64)
        volumes = self.immersed(depths)
        needed = self.mass_kg / self.density_kg_m3
        if needed >= volumes[-1]:
            raise InputError(
                f"the roof cannot float: it weighs {self.mass_kg:,.0f} kg, and its floats bear only "
                f"{volumes[-1] * self.density_kg_m3:,.0f} kg at {depths[-1]:.0f} mm deep",
                "check its mass, and the floats' sizes and count",
                place="floating_roof",
            )
        return float(np.interp(needed, volumes, depths)) - self.keys.extra_immersion_mm

    @property
    def float_mm(self) -> float:
        return self.touch_mm + self.draught_mm

    @property
    def unfit_mm(self) -> tuple[float, float]:
        return self.touch_mm - self.keys.unfit_margin_mm, self.float_mm + self.keys.unfit_margin_mm


def resolve_roof(survey: Survey, levels: Levels) -> Roof | None:
    keys = survey.floating_roof
    if keys is None:
        return None
    density = keys.density_kg_m3 or survey.conditions.stored_density_kg_m3
    if density is None:
        raise InputError(
            "what a floating roof displaces depends on the liquid's density",
            "add it, or floating_roof.density_kg_m3",
            place="conditions.stored_density_kg_m3",
        )
    touch = fmean(keys.touch_level_mm or levels(keys.touch_point or (), "floating_roof.touch_point"))
    roof = Roof(keys, touch, (keys.mass_kg or sum(map(_mass_kg, keys.part))) + keys.extra_load_kg, density)
    if roof.draught_mm < 1:
        raise InputError(
            f"the roof would float with a draught of {roof.draught_mm:.2g} mm",
            "give its mass in kilograms, and check extra_immersion_mm",
            place="floating_roof",
        )
    return roof


def with_floating_roof(survey: Survey, capacity: Capacity, roof: Roof) -> Capacity:
    """Less the legs up to the roof (12.46), and the floats from touching to floating (12.47)."""
    keys, stated_as, draught = roof.keys, survey.uncertainty, roof.draught_mm
    depth = capacity.edges_mm - roof.touch_mm
    term = -np.diff(roof.immersed(np.clip(depth, 0, draught)))
    _refuse_misfit(capacity, roof, term)
    # Afloat, the roof displaces its mass whatever its level and area are: those two matter only inside the zone.
    afloat = np.diff(np.clip(depth - draught, -0.5, 0.5))
    section = float(np.diff(roof.immersed(np.array([max(draught - 1, 0), draught])))[0])
    influences = [
        stated("roof_mass", "%", stated_as.roof_mass_percent, -afloat * roof.mass_kg / roof.density_kg_m3 / 100),
        stated("roof_level", "mm", stated_as.roof_level_mm, -np.diff(term, prepend=0.0)),
        stated("roof_area", "%", stated_as.roof_area_percent, (term - afloat * term.sum()) / 100),
    ]
    if keys.extra_immersion_mm:
        influences.append(stated("roof_immersion", "mm", stated_as.roof_immersion_mm, afloat * section))
    terms = {"floating_roof": term}
    if keys.leg_diameter_mm:
        bore = max(keys.leg_diameter_mm - 2 * keys.leg_wall_mm, 0) if keys.leg_wall_mm else 0.0
        legs = keys.legs * math.pi / 4 * (keys.leg_diameter_mm**2 - bore**2) * 1e-6 * LAYER_M
        wetted = np.clip(capacity.layers / np.median(capacity.layers), 0, 1)
        terms["roof_legs"] = -legs * wetted * np.diff(np.minimum(depth, 0))
        influences.append(stated("deadwood", "%", stated_as.deadwood_percent, -terms["roof_legs"] / 100))
    message = (
        "Levels from {low_mm:.0f} to {high_mm:.0f} mm are unfit for gauging, since the roof is neither clear of the "
        "liquid nor afloat. Above them the table holds for a density of {density_kg_m3:g} kg/m³."
    )
    low, high = roof.unfit_mm
    unfit = notice("roof-zone", message, low_mm=low, high_mm=high, density_kg_m3=roof.density_kg_m3)
    return capacity.plus(terms, influences, [unfit])


def flotation_uncertainty_mm(draught_mm: float, level_mm: float, immersion_mm: float, *relative: float) -> float:
    """The procedure's standard uncertainty of the level of flotation, formula Е.24 times the level.

    `relative` are those of the mass, the density and the area. The example of Е.10, in per cent at 1,500 mm:

    >>> round(100 * flotation_uncertainty_mm(300, 5, 2, 0.02, 0.02, 0.02) / 1500, 2)
    0.78
    """
    return math.hypot(level_mm, immersion_mm, draught_mm * math.hypot(*relative))


def _height_mm(part: Float) -> float:
    return part.diameter_mm if part.shape == "cylinder" else part.height_mm or _DEEPEST_MM


def _immersed(part: Float, depth_mm: Floats) -> Floats:
    depth = np.clip(depth_mm, 0, _height_mm(part))
    if part.length_mm:
        angle = 2 * np.arccos(1 - 2 * depth / part.diameter_mm)
        return part.count * part.length_mm * part.diameter_mm**2 / 8 * (angle - np.sin(angle)) * 1e-9
    openings = (part.inner_diameter_mm or 0) ** 2 + sum(hole**2 for hole in part.holes_mm)
    return part.count * math.pi / 4 * (part.diameter_mm**2 - openings) * depth * 1e-9


def _mass_kg(part: Part) -> float:
    diameter, length = part.diameter_mm or 0.0, part.length_mm or 0.0
    area = {
        "disc": math.pi / 4 * (diameter**2 - part.inner_diameter_mm**2),
        "tube": math.pi * (diameter - part.thickness_mm) * length,
        "rectangle": length * (part.width_mm or 0.0),
    }[part.shape]
    return part.count * area * part.thickness_mm * 1e-9 * part.density_kg_m3


def _refuse_misfit(capacity: Capacity, roof: Roof, term: Floats) -> None:
    if roof.float_mm >= capacity.top_mm:
        cause = f"the roof would float only at {roof.float_mm:.0f} mm, above the table's top"
        raise InputError(cause, "check its underside's level and its mass", place="floating_roof")
    if np.any((term < 0) & (capacity.layers + term <= 0)):
        raise InputError(
            f"the floats do not fit in the tank's section at {roof.touch_mm:.0f} mm",
            "check their sizes, and that the underside's level is in millimetres",
            place="floating_roof.floats",
        )
