"""Corrections to a tank's geometric capacity, each beside its sensitivities. Clauses are of MP 18-18/030."""

import math
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import LAYER_M, Capacity, stated
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall

REFERENCE_TEMPERATURE_C = 20.0
STEEL_EXPANSION_PER_K = 11.5e-6
UNKNOWN_TEMPERATURE_C = 20.0  # expanded uncertainty of a wall temperature that nobody took
_LEAST_KEPT = 0.1  # of a layer, so that the table still rises
_USUAL_DENSITY_KG_M3 = 850.0  # of diesel and light crude; only to size what the lack of a density may cost


@dataclass(frozen=True)
class WallState:
    """What the wall is made of, what it bore when it was surveyed, and what it will bear in service."""

    is_steel: bool
    temperature_c: float | None
    stored_density_kg_m3: float | None
    fill_level_mm: float
    fill_density_kg_m3: float | None
    expansion_per_k: float
    elastic_modulus_gpa: float
    gravity_m_s2: float
    first_course_weight: float
    assumed_plate_mm: float
    uncertainty: Uncertainty

    @staticmethod
    def of(survey: Survey) -> "WallState":
        conditions, settings = survey.conditions, survey.settings
        return WallState(
            is_steel=survey.tank.material == "steel",
            temperature_c=fmean(conditions.wall_temperature_c) if conditions.wall_temperature_c else None,
            stored_density_kg_m3=conditions.stored_density_kg_m3,
            fill_level_mm=fmean(conditions.fill_level_mm or [0.0]),
            fill_density_kg_m3=fmean(conditions.fill_density_kg_m3) if conditions.fill_density_kg_m3 else None,
            expansion_per_k=STEEL_EXPANSION_PER_K if settings.expansion_per_k is None else settings.expansion_per_k,
            elastic_modulus_gpa=settings.elastic_modulus_gpa,
            gravity_m_s2=settings.gravity_m_s2,
            first_course_weight=settings.first_course_weight,
            assumed_plate_mm=settings.assumed_plate_mm,
            uncertainty=survey.uncertainty,
        )

    @property
    def warming_k(self) -> float:
        """From the wall's temperature to the table's."""
        return 0.0 if self.temperature_c is None else REFERENCE_TEMPERATURE_C - self.temperature_c

    def bulge_per_head(self, density: float, radius_m: float) -> float:
        """ρgR²/E in metres: the hoop's radial stretch, once multiplied by head over thickness."""
        return density * self.gravity_m_s2 * radius_m**2 / (self.elastic_modulus_gpa * 1e9)


@dataclass(frozen=True)
class Plating:
    """What lies between the outer face and the liquid."""

    wall: Wall
    plate_mm: float  # the expanded uncertainty of its plates
    notices: tuple[Notice, ...] = ()


def plating_of(state: WallState, wall: Wall | None) -> Plating:
    """The declared wall, or else an assumed one."""
    if wall is not None:
        return Plating(wall, state.uncertainty.plate_mm)
    if not state.is_steel:
        raise refusal("volume.concrete-thickness", place="course")
    plate, one = state.assumed_plate_mm, np.ones(1)
    assumed = notice("volume.wall-assumed", plate_mm=plate).settled_by("course")
    return Plating(Wall(one, plate * one, 0 * one, 0 * one, 0 * one), plate, (assumed,))


def with_wall_temperature(state: WallState, capacity: Capacity, dimensions: int | None = 2) -> Capacity:
    """Brings the volumes to 20 °C: × (1 + 2λ(20 − t)), formula 12.38. Concrete has no such term.

    `dimensions` is 2 where only the section grows with the wall, and 3 where the rule scales the whole volume. With
    None, where no standard has a rule, the tank grows about its datum.
    """
    if not state.is_steel:
        return capacity
    expanded, notices = state.uncertainty.wall_temperature_c, []
    per_kelvin = state.expansion_per_k * (dimensions * capacity.layers if dimensions else per_strain(capacity))
    if state.temperature_c is None:
        if "wall_temperature_c" not in state.uncertainty.model_fields_set:
            expanded = UNKNOWN_TEMPERATURE_C
        assumed = notice("volume.wall-temperature-assumed", expanded_c=expanded)
        notices.append(assumed.settled_by("conditions.wall_temperature_c", expanded * float(per_kelvin.sum())))
    term = per_kelvin * state.warming_k if dimensions else grown(capacity, state.expansion_per_k * state.warming_k)
    influences = [
        stated("wall_temperature", "°C", expanded, -per_kelvin),
        stated("expansion", "%", state.uncertainty.expansion_percent, term / 100, bounded=True),
    ]
    return capacity.plus({"wall_temperature": term}, influences, notices)


def per_strain(capacity: Capacity) -> Floats:
    """What each layer gains for a unit of strain, if the whole tank grows about its datum: V gains 3V − H·dV/dH."""
    return 3 * capacity.layers - np.diff(capacity.edges_mm[1:] * capacity.layers, prepend=0.0)


def grown(capacity: Capacity, strain: float) -> Floats:
    """What each layer gains if the whole tank grows so about its datum. One that shrinks keeps a little at its top."""
    layers, level = capacity.layers, capacity.edges_mm / (1 + strain)
    held = capacity.volume_at(level) + layers[-1] * np.maximum(level - capacity.top_mm, 0)
    held[0] = 0
    return np.maximum((1 + strain) ** 3 * np.diff(held), _LEAST_KEPT * layers) - layers


def with_liquid_head(
    state: WallState, capacity: Capacity, wall: Wall | None, radius_m: float, share: Floats | float = 1.0
) -> Capacity:
    """The swelling of a vertical shell under its product: the layer at H gains 2πρgR³/E · ∫₀ᴴ dz/δ (12.37).

    `share` is what the wall gives at each layer, to what a cylinder of that radius would.
    """
    density = state.stored_density_kg_m3
    if not state.is_steel:
        return capacity
    if density is None or wall is None:
        missing = "conditions.stored_density_kg_m3" if density is None else "[[course]]"
        return capacity.plus(notices=[notice("volume.liquid-head-omitted", missing=missing)])
    level = capacity.middles_mm
    bearing = wall.bearing_mm(level)
    weight = np.where(wall.course_at(level) == 0, state.first_course_weight, 1.0) * (level > 0) * share
    factor = 2 * math.pi * radius_m * state.bulge_per_head(density, radius_m) * LAYER_M
    term = factor * _integral_to_middles(weight / bearing)
    influences = [
        stated("density", "%", state.uncertainty.density_percent, term / 100),
        stated("elastic_modulus", "%", state.uncertainty.elastic_modulus_percent, -term / 100, bounded=True),
        stated("plate", "mm", state.uncertainty.plate_mm, -factor * _integral_to_middles(weight / bearing**2)),
    ]
    return capacity.plus({"liquid_head": term}, influences)


def with_fill_removed(
    state: WallState, capacity: Capacity, wall: Wall, radius_m: float, share: Floats | float
) -> Capacity:
    """Less the bulge under what the tank held when it was surveyed. `share` is as in `with_liquid_head`."""
    if not (state.fill_level_mm and state.is_steel):
        return capacity
    if not state.fill_density_kg_m3:
        raise refusal("vertical.fill-without-density", place="conditions.fill_density_kg_m3")
    level = capacity.middles_mm
    bulge = state.bulge_per_head(state.fill_density_kg_m3, radius_m) * np.maximum(state.fill_level_mm - level, 0)
    term = -2 * math.pi * radius_m * LAYER_M * share * (level > 0) * bulge / wall.bearing_mm(level)
    influences = [
        stated("elastic_modulus", "%", state.uncertainty.elastic_modulus_percent, -term / 100, bounded=True),
        stated("fill_density", "%", state.uncertainty.density_percent, term / 100),
    ]
    return capacity.plus({"fill_bulge": term}, influences)


def swelling_m3(state: WallState, wall: Wall | None, radius_m: float, height_m: float) -> float:
    """Roughly what a vertical shell gains when it is full: πρgR³H²/(Eδ), with usual values for what is not known."""
    plate_mm = float(wall.thickness_mm.mean()) if wall else state.assumed_plate_mm
    per_head = state.bulge_per_head(state.stored_density_kg_m3 or _USUAL_DENSITY_KG_M3, radius_m)
    return math.pi * radius_m * per_head * height_m**2 / (plate_mm / 1000)


def with_wall_removed(state: WallState, capacity: Capacity, plating: Plating, outer_radius_m: Floats) -> Capacity:
    """From the outer surface to the inner one of the empty tank: less paint, plate and the fill's bulge (Г.19).

    `outer_radius_m` is the mean at each layer. The three are peeled off in turn, so their terms add up exactly.
    """
    level, wall = capacity.middles_mm, plating.wall
    plates = wall.plates_at(level)
    bearing = wall.bearing_mm(level)
    paint = wall.paint_mm[wall.course_at(level, outside=True)] / 1000
    plate = wall.thickness_mm @ plates / 1000
    bulge = np.zeros_like(level)
    if state.fill_level_mm and state.fill_density_kg_m3 and state.is_steel:
        head = np.maximum(state.fill_level_mm - level, 0)
        radius = float(outer_radius_m.mean() - plate.mean())
        bulge = state.bulge_per_head(state.fill_density_kg_m3, radius) * head / bearing
    radii = outer_radius_m - np.cumsum([np.zeros_like(level), paint, plate, bulge], axis=0)
    wetted = capacity.layers / (math.pi * outer_radius_m**2 * LAYER_M)
    paint_term, plate_term, bulge_term = np.diff(math.pi * radii**2 * LAYER_M * wetted, axis=0)
    per_mm = -2 * math.pi * outer_radius_m * LAYER_M * wetted / 1000
    influences = [
        stated("paint", "mm", state.uncertainty.paint_mm, per_mm),
        stated("plate", "mm", plating.plate_mm, per_mm * plates.sum(axis=0) - bulge_term / bearing),
        stated("elastic_modulus", "%", state.uncertainty.elastic_modulus_percent, -bulge_term / 100, bounded=True),
    ]
    if bulge.any():
        influences.append(stated("fill_density", "%", state.uncertainty.density_percent, bulge_term / 100))
    return capacity.plus(
        {"paint": paint_term, "plate": plate_term, "fill_bulge": bulge_term}, influences, plating.notices
    )


def with_datum(uncertainty: Uncertainty, capacity: Capacity) -> Capacity:
    """An error in the datum's height moves every level, and so each volume by the area of its surface."""
    return capacity.plus(influences=[stated("datum", "mm", uncertainty.datum_mm, per_mm_raised(capacity))])


def with_lowest_steel(capacity: Capacity, expanded_mm: float) -> Capacity:
    """An error in height acts through the area of the liquid's surface, which is nothing at the lowest point.

    What is left there is of higher order (JCGM 100, note to 5.1.2): all that the steel would hold if it lay lower by
    its expanded uncertainty, less the part that the area accounts for.

    >>> wedge = with_lowest_steel(Capacity(0, {"barrel": np.arange(10) + 0.5}), 2.0)
    >>> float(wedge.summed_to(wedge.influences[0].sensitivity[0], 0))
    2.0
    """
    capacity = capacity.down_to(-1)  # or the table's first row could have no uncertainty
    gained = capacity.volume_at(capacity.edges_mm[1:] + expanded_mm) - np.cumsum(capacity.layers)
    beyond = np.maximum(gained - expanded_mm * capacity.layers, 0)
    return capacity.plus(influences=[stated("lowest_steel", "1", 1.0, np.diff(beyond, prepend=0.0))])


def per_mm_raised(capacity: Capacity) -> Floats:
    """What each layer gains when all levels are counted from a datum that is 1 mm higher."""
    return np.diff(capacity.layers, prepend=0.0)


def _integral_to_middles(per_layer: Floats) -> Floats:
    return np.cumsum(per_layer) - per_layer / 2
