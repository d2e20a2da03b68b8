"""A floating roof or pontoon: what it displaces at each level (MP 18-18/030, 12.8.8 and Е.10)."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import LAYER_M, Capacity, Influence, stated
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.inputs import EarlierTable
from tankcal.model.keys.roof import Float, FloatingRoof, Part
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.measurement import Heights
from tankcal.model.messages import Message
from tankcal.pipeline.volume.heights import levels_of

# Bounds that no real roof comes near, and a value typed in other units falls under.
_LOWEST_UNDERSIDE_MM = 100.0
_LIGHTEST_KG_M2 = 1.0
_MOST_LEGS_SHARE = 0.05
_LEAST_READINGS = 4  # of the underside's level (12.7.6)
_LEAST_DRAUGHT_MM = 1  # the table's own step


@dataclass(frozen=True)
class Roof:
    keys: FloatingRoof
    touch_mm: float  # the underside of the lowest float, on its legs
    mass_kg: float  # with its extra loads
    density_kg_m3: float  # of the liquid that the table holds for
    area_factor: float = 1.0
    readings_mm: tuple[float, ...] = ()  # that `touch_mm` is the mean of

    def immersed(self, depth_mm: Floats) -> Floats:
        """The floats' volume in m³ below a depth over their underside."""
        parts = (
            _immersed(each, np.clip(depth_mm - each.raised_mm, 0, self._height_mm(each))) for each in self.keys.floats
        )
        return self.area_factor * sum(parts, np.zeros_like(depth_mm))

    def _height_mm(self, part: Float) -> float:
        return part.diameter_mm if part.shape == "cylinder" else part.height_mm or self.keys.deepest_draught_mm

    @cached_property
    def draught_mm(self) -> float:
        """Formula 12.40, and 12.42 without its approximation: the depth at which the floats bear the mass."""
        depths = np.linspace(0, max(each.raised_mm + self._height_mm(each) for each in self.keys.floats), 101)
        volumes, needed = self.immersed(depths), self.mass_kg / self.density_kg_m3
        if needed >= volumes[-1]:
            raise refusal(
                "vertical.roof-sinks",
                place="floating_roof",
                mass_kg=self.mass_kg,
                borne_kg=volumes[-1] * self.density_kg_m3,
                depth_mm=depths[-1],
            )
        for _ in range(4):
            enough = int(np.clip(np.searchsorted(volumes, needed), 1, 100))
            depths = np.linspace(depths[enough - 1], depths[enough], 101)
            volumes = self.immersed(depths)
        return float(np.interp(needed, volumes, depths)) - self.keys.extra_immersion_mm

    @property
    def float_mm(self) -> float:
        return self.touch_mm + self.draught_mm

    @property
    def unfit_mm(self) -> tuple[float, float]:
        return self.touch_mm - self.keys.unfit_margin_mm, self.float_mm + self.keys.unfit_margin_mm


def resolve_roof(
    keys: FloatingRoof | None, stored_density_kg_m3: float | None, uncertainty: Uncertainty, heights: Heights
) -> Roof | None:
    if keys is None:
        return None
    density = keys.density_kg_m3 or stored_density_kg_m3
    if density is None:
        raise refusal("vertical.roof-without-density", place="conditions.stored_density_kg_m3")
    if "roof_immersion_mm" in uncertainty.model_fields_set and not keys.extra_immersion_mm:
        raise refusal(
            "vertical.roof-without-immersion", place="uncertainty.roof_immersion_mm", remedy=Message("common.remove-it")
        )
    readings = tuple(keys.touch_level_mm or levels_of(heights, keys.touch_point, "floating_roof.touch_point"))
    if min(readings) < _LOWEST_UNDERSIDE_MM:
        raise refusal(
            "vertical.roof-too-low",
            place=f"floating_roof.{'touch_level_mm' if keys.touch_level_mm else 'touch_point'}",
            level_mm=min(readings),
        )
    mass = (keys.mass_kg or sum(map(_mass_kg, keys.part))) + keys.extra_load_kg
    roof = Roof(keys, fmean(readings), mass, density, readings_mm=readings)
    if roof.draught_mm < _LEAST_DRAUGHT_MM:
        raise refusal("vertical.roof-too-shallow", place="floating_roof", draught_mm=roof.draught_mm)
    return roof


def with_floating_roof(uncertainty: Uncertainty, capacity: Capacity, roof: Roof) -> Capacity:
    """Less the legs up to the roof (12.46), and the floats from touching to floating (12.47)."""
    terms = {"floating_roof": -np.diff(roof.immersed(np.clip(capacity.edges_mm - roof.touch_mm, 0, roof.draught_mm)))}
    _refuse_misfit(capacity, roof, terms["floating_roof"])
    influences = _influences(uncertainty, capacity, roof, terms["floating_roof"])
    if roof.keys.legs or roof.keys.legs_volume_m3:
        terms["roof_legs"] = -_legs(capacity, roof)
        influences.append(stated("deadwood", "%", uncertainty.deadwood_percent, -terms["roof_legs"] / 100))
    low, high = roof.unfit_mm
    unfit = notice("vertical.roof-zone", low_mm=low, high_mm=high, density_kg_m3=roof.density_kg_m3)
    return capacity.plus(terms, influences, [unfit])


def _influences(uncertainty: Uncertainty, capacity: Capacity, roof: Roof, term: Floats) -> list[Influence]:
    """Afloat, the roof displaces its mass whatever its level and area are: those two matter only inside the zone."""
    extra = roof.keys.extra_immersion_mm
    afloat = np.diff(np.clip(capacity.edges_mm - roof.float_mm, -0.5, 0.5))
    under, over = roof.immersed(roof.draught_mm + np.array([-0.01, 0.01]))
    loaded = roof.immersed(roof.draught_mm + extra + np.array([-0.01, 0.01]))
    section = float(over - under) / 0.02
    # A test load is taken off by depth, so the section that bore it may not be the one that it is taken from.
    borne = afloat * roof.mass_kg / roof.density_kg_m3 / 100 * (over - under) / (loaded[1] - loaded[0])
    influences = [
        stated("roof_mass", "%", uncertainty.roof_mass_percent, -borne),
        stated("density", "%", uncertainty.density_percent, borne),
        stated("roof_level", "mm", uncertainty.roof_level_mm, -np.diff(term, prepend=0.0)),
        stated("roof_area", "%", uncertainty.roof_area_percent, term / 100 + borne),
    ]
    if extra:
        influences.append(stated("roof_immersion", "mm", uncertainty.roof_immersion_mm, afloat * section))
    return influences


def _legs(capacity: Capacity, roof: Roof) -> Floats:
    """Their volume in each layer. They stand all over the bottom, so as many are wet as of the bottom is."""
    keys = roof.keys
    wet_mm = np.clip(capacity.layers / _section_m3(capacity, roof), 0, 1)
    wet_mm *= np.diff(np.minimum(capacity.edges_mm, roof.touch_mm))
    if keys.legs_volume_m3:
        volumes = keys.legs_volume_m3 * wet_mm / wet_mm.sum()
    else:
        diameter = keys.leg_diameter_mm or 0.0
        bore = diameter - 2 * keys.leg_wall_mm if keys.leg_wall_mm else 0.0
        volumes = keys.legs * math.pi / 4 * (diameter**2 - bore**2) * 1e-9 * wet_mm
    if (share := volumes.sum() / float(capacity.volume_at(roof.touch_mm))) > _MOST_LEGS_SHARE:
        raise refusal(
            "vertical.legs-too-large",
            place=f"floating_roof.{'legs_volume_m3' if keys.legs_volume_m3 else 'legs'}",
            percent=100 * share,
        )
    return volumes


def _section_m3(capacity: Capacity, roof: Roof) -> float:
    """The volume of a millimetre of the tank, clear of its bottom."""
    return float(np.median(capacity.layers[capacity.edges_mm[1:] > roof.touch_mm]))


def roof_notices(roof: Roof | None, earlier: EarlierTable | None) -> list[Notice]:
    """Holds the declared roof against its own readings and the earlier table."""
    if roof is None:
        return []
    notices, count, spread = [], len(roof.readings_mm), max(roof.readings_mm) - min(roof.readings_mm)
    if count < _LEAST_READINGS and (count > 1 or roof.keys.touch_point):  # one typed level may be a mean already
        notices.append(notice("vertical.roof-readings-few", count=count))
    if spread > roof.draught_mm + 2 * roof.keys.unfit_margin_mm:
        notices.append(notice("vertical.roof-uneven", spread_mm=spread))
    if earlier and (last := earlier.last_level_mm) > roof.touch_mm:
        notices.append(_roof_in_earlier_table(roof, earlier, last))
    return notices


def _roof_in_earlier_table(roof: Roof, earlier: EarlierTable, last_mm: float) -> Notice:
    """The table stands in for every term up to its last row, so it must hold all of the roof or none of it."""
    touch_mm = math.floor(roof.touch_mm)
    if last_mm < roof.float_mm:
        raise refusal("vertical.table-ends-in-roof-zone", place="bottom.file", last_mm=last_mm, touch_mm=touch_mm)
    return notice("vertical.roof-in-bottom-table", file=earlier.name, touch_mm=touch_mm)


def flotation_uncertainty_mm(draught_mm: float, level_mm: float, immersion_mm: float, *relative: float) -> float:
    """The procedure's standard uncertainty of the level of flotation, formula Е.24 times the level.

    `relative` are those of the mass, the density and the area. The example of Е.10, in per cent at 1,500 mm:

    >>> round(100 * flotation_uncertainty_mm(300, 5, 2, 0.02, 0.02, 0.02) / 1500, 2)
    0.78
    """
    return math.hypot(level_mm, immersion_mm, draught_mm * math.hypot(*relative))


def _immersed(part: Float, depth: Floats) -> Floats:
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
        raise refusal("vertical.roof-above-top", place="floating_roof", float_mm=roof.float_mm)
    if (load := roof.mass_kg * LAYER_M / _section_m3(capacity, roof)) < _LIGHTEST_KG_M2:
        raise refusal("vertical.roof-too-light", place="floating_roof", load_kg_m2=load)
    if np.any((term < 0) & (capacity.layers + term <= 0)):
        raise refusal("vertical.floats-too-large", place="floating_roof.floats", touch_mm=roof.touch_mm)
