"""Corrections to a tank's geometric capacity, each beside its sensitivities. Clauses are of MP 18-18/030."""

import math
from statistics import fmean

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import LAYER_M, Capacity, stated
from tankcal.model.findings import notice
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall

REFERENCE_TEMPERATURE_C = 20.0
STEEL_EXPANSION_PER_K = 11.5e-6
UNKNOWN_TEMPERATURE_C = 20.0  # expanded uncertainty of a wall temperature that nobody took


def with_wall_temperature(survey: Survey, capacity: Capacity, dimensions: int = 2) -> Capacity:
    """Brings the volumes to 20 °C: × (1 + 2λ(20 − t)), formula 12.38. Concrete has no such term.

    `dimensions` is 2 where only the section grows with the wall, and 3 where the rule scales the whole volume.
    """
    if survey.tank.material == "concrete":
        return capacity
    readings, expanded, notices = survey.conditions.wall_temperature_c, survey.uncertainty.wall_temperature_c, []
    if not readings:
        if "wall_temperature_c" not in survey.uncertainty.model_fields_set:
            expanded = UNKNOWN_TEMPERATURE_C
        notices.append(
            notice(
                "wall-temperature-assumed",
                "The wall's temperature is not given: 20 ± {expanded_c:g} °C is assumed. Set conditions.wall_temperature_c.",
                expanded_c=expanded,
            )
        )
    per_kelvin = dimensions * expansion_per_k(survey) * capacity.layers
    term = per_kelvin * (REFERENCE_TEMPERATURE_C - fmean(readings or [REFERENCE_TEMPERATURE_C]))
    influences = [
        stated("wall_temperature", "°C", expanded, -per_kelvin),
        stated("expansion", "%", survey.uncertainty.expansion_percent, term / 100, bounded=True),
    ]
    return capacity.plus({"wall_temperature": term}, influences, notices)


def expansion_per_k(survey: Survey) -> float:
    return STEEL_EXPANSION_PER_K if survey.settings.expansion_per_k is None else survey.settings.expansion_per_k


def with_liquid_head(survey: Survey, capacity: Capacity, wall: Wall | None, radius_m: float) -> Capacity:
    """The swelling of a vertical shell under its product: the layer at H gains 2πρgR³/E · ∫₀ᴴ dz/δ (12.37)."""
    density = survey.conditions.stored_density_kg_m3
    if survey.tank.material == "concrete":
        return capacity
    if density is None or wall is None:
        missing = "conditions.stored_density_kg_m3" if density is None else "[[course]]"
        return capacity.plus(
            notices=[
                notice(
                    "liquid-head-omitted",
                    "The swelling of the shell under the product is left out, since {missing} is not given.",
                    missing=missing,
                )
            ]
        )
    level = capacity.middles_mm
    bearing = wall.bearing_mm(level)
    weight = np.where(wall.course_at(level) == 0, survey.settings.first_course_weight, 1.0) * (level > 0)
    factor = 2 * math.pi * radius_m * _bulge_per_head(survey, density, radius_m) * LAYER_M
    term = factor * _integral_to_middles(weight / bearing)
    influences = [
        stated("density", "%", survey.uncertainty.density_percent, term / 100),
        stated("elastic_modulus", "%", survey.uncertainty.elastic_modulus_percent, -term / 100, bounded=True),
        stated("plate", "mm", survey.uncertainty.plate_mm, -factor * _integral_to_middles(weight / bearing**2)),
    ]
    return capacity.plus({"liquid_head": term}, influences)


def with_wall_removed(survey: Survey, capacity: Capacity, wall: Wall, outer_radius_m: Floats) -> Capacity:
    """From the outer surface to the inner one of the empty tank: less paint, plate and the fill's bulge (Г.19).

    `outer_radius_m` is the mean at each layer. The three are peeled off in turn, so their terms add up exactly.
    """
    level, conditions = capacity.middles_mm, survey.conditions
    plates = wall.plates_at(level)
    bearing = wall.bearing_mm(level)
    paint = wall.paint_mm[wall.course_at(level, outside=True)] / 1000
    plate = wall.thickness_mm @ plates / 1000
    bulge = np.zeros_like(level)
    if conditions.fill_level_mm and conditions.fill_density_kg_m3 and survey.tank.material == "steel":
        head = np.maximum(fmean(conditions.fill_level_mm) - level, 0)
        radius = float(outer_radius_m.mean() - plate.mean())
        bulge = _bulge_per_head(survey, fmean(conditions.fill_density_kg_m3), radius) * head / bearing
    radii = outer_radius_m - np.cumsum([np.zeros_like(level), paint, plate, bulge], axis=0)
    wetted = capacity.layers / (math.pi * outer_radius_m**2 * LAYER_M)
    paint_term, plate_term, bulge_term = np.diff(math.pi * radii**2 * LAYER_M * wetted, axis=0)
    per_mm = -2 * math.pi * outer_radius_m * LAYER_M * wetted / 1000
    influences = [
        stated("paint", "mm", survey.uncertainty.paint_mm, per_mm),
        stated("plate", "mm", survey.uncertainty.plate_mm, per_mm * plates.sum(axis=0) - bulge_term / bearing),
        stated("elastic_modulus", "%", survey.uncertainty.elastic_modulus_percent, -bulge_term / 100, bounded=True),
    ]
    if bulge.any():
        influences.append(stated("fill_density", "%", survey.uncertainty.density_percent, bulge_term / 100))
    return capacity.plus({"paint": paint_term, "plate": plate_term, "fill_bulge": bulge_term}, influences)


def with_datum(survey: Survey, capacity: Capacity) -> Capacity:
    """An error in the datum's height moves every level, and so each volume by the area of its surface."""
    return capacity.plus(influences=[stated("datum", "mm", survey.uncertainty.datum_mm, per_mm_raised(capacity))])


def per_mm_raised(capacity: Capacity) -> Floats:
    """What each layer gains when all levels are counted from a datum that is 1 mm higher."""
    return np.diff(capacity.layers, prepend=0.0)


def _bulge_per_head(survey: Survey, density: float, radius_m: float) -> float:
    """ρgR²/E in metres: the hoop's radial stretch, once multiplied by head over thickness."""
    return density * survey.settings.gravity_m_s2 * radius_m**2 / (survey.settings.elastic_modulus_gpa * 1e9)


def _integral_to_middles(per_layer: Floats) -> Floats:
    return np.cumsum(per_layer) - per_layer / 2
