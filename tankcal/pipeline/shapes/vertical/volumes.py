"""From a vertical tank's surfaces to the volume of product in each layer: the measurement model of formula 12.48."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity
from tankcal.model.errors import InputError
from tankcal.model.findings import notice
from tankcal.model.inputs import EarlierTable
from tankcal.model.keys.base import Section
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.vertical import bottom as bottoms
from tankcal.pipeline.shapes.vertical.bottom import Bottom
from tankcal.pipeline.shapes.vertical.finding import Site
from tankcal.pipeline.shapes.vertical.roof import Roof, with_floating_roof
from tankcal.pipeline.shapes.vertical.shell import Shell, shell_capacity, shell_exposure
from tankcal.pipeline.surfaces.exposure import instrument_influences, sampling_influence
from tankcal.pipeline.surveying.stations import Stations
from tankcal.pipeline.volume import corrections
from tankcal.pipeline.volume.bottom_table import with_earlier_table
from tankcal.pipeline.volume.deadwood import with_deadwood
from tankcal.pipeline.volume.monte_carlo import Model

# The inputs that `_disturbed` puts errors into. The others enter the volume linearly.
_DISTURBED = (
    "datum", "wall_temperature", "expansion", "elastic_modulus", "density", "fill_density", "plate", "paint",
    "roof_mass", "roof_level", "roof_area",
)  # fmt: skip


@dataclass(frozen=True)
class Parts:
    """All that the volumes are worked out from."""

    survey: Survey
    room: Capacity  # within the surveyed surfaces
    shell: Shell
    outside: bool
    flat: bool  # the bottom was neither measured nor given
    wall: Wall | None
    roof: Roof | None
    earlier: EarlierTable | None


def room_within(
    survey: Survey, site: Site, shell: Shell, bottom: Bottom | None, stations: Stations, top_mm: int
) -> Capacity:
    """The room within the surveyed surfaces, and how the errors of measuring them reach it."""
    capacity = shell_capacity(shell, min(bottom.lowest_mm, 0) if bottom else 0, top_mm)
    capacity = bottoms.with_bottom(capacity, bottom) if bottom else capacity
    exposures = {"shell": shell_exposure(site, shell, capacity)}
    if bottom:
        exposures["bottom"] = bottoms.bottom_exposure(site, bottom, capacity)
    influences = instrument_influences(list(exposures.values()), stations, survey.uncertainty)
    influences += [sampling_influence(f"{name}_sampling", exposure) for name, exposure in exposures.items()]
    return capacity.plus(influences=influences)


def product_volumes(parts: Parts) -> Capacity:
    """Every correction in turn, to the volume of product at 20 °C."""
    survey, capacity, wall, radius = parts.survey, parts.room, parts.wall, parts.shell.cylinder.radius
    if parts.outside and wall is None:
        capacity = _with_assumed_wall(survey, capacity, parts.shell.radius_at(capacity.middles_mm))
    elif parts.outside and wall:
        capacity = corrections.with_wall_removed(survey, capacity, wall, parts.shell.radius_at(capacity.middles_mm))
        radius -= float(np.mean(wall.thickness_mm + wall.paint_mm)) / 1000
    if parts.flat:
        capacity = bottoms.with_flat_bottom(survey, capacity)
    capacity = corrections.with_wall_temperature(survey, capacity)
    capacity = corrections.with_liquid_head(survey, capacity, wall, radius)
    capacity = with_deadwood(survey, corrections.with_datum(survey, capacity))
    capacity = with_floating_roof(survey, capacity, parts.roof) if parts.roof else capacity
    capacity = with_earlier_table(survey, capacity, parts.earlier) if parts.earlier else capacity
    return bottoms.with_bottom_flexing(survey, capacity)


def as_model(parts: Parts) -> Model:
    """For the Monte Carlo check: the volumes worked out again from inputs that are in error."""
    inputs = set(_DISTURBED) - (set() if parts.wall else {"plate", "paint"})
    inputs |= {influence.name for influence in parts.room.influences}
    return Model(inputs, lambda errors: product_volumes(_disturbed(parts, errors)))


def _disturbed(parts: Parts, errors: Mapping[str, Floats]) -> Parts:
    def error(name: str) -> float:
        return float(errors[name][0]) if name in errors else 0.0

    def factor(name: str) -> float:
        return 1 + error(name) / 100

    survey, room, wall, roof = parts.survey, parts.room, parts.wall, parts.roof
    layers = room.layers + sum(errors[each.name] @ each.sensitivity for each in room.influences)
    raised = room.edges_mm + error("datum")
    held = room.summed_to(layers, raised) + layers[-1] * np.maximum(raised - room.top_mm, 0)
    held[0] = 0
    conditions, settings = survey.conditions, survey.settings
    temperature = fmean(conditions.wall_temperature_c or [corrections.REFERENCE_TEMPERATURE_C])
    conditions = _changed(
        conditions,
        wall_temperature_c=(temperature + error("wall_temperature"),),
        stored_density_kg_m3=conditions.stored_density_kg_m3 and conditions.stored_density_kg_m3 * factor("density"),
        fill_density_kg_m3=[each * factor("fill_density") for each in conditions.fill_density_kg_m3 or ()],
    )
    settings = _changed(
        settings,
        expansion_per_k=corrections.expansion_per_k(survey) * factor("expansion"),
        elastic_modulus_gpa=settings.elastic_modulus_gpa * factor("elastic_modulus"),
    )
    if wall:
        wall = replace(wall, thickness_mm=wall.thickness_mm + error("plate"), paint_mm=wall.paint_mm + error("paint"))
    if roof:
        touch, mass = roof.touch_mm + error("roof_level"), roof.mass_kg * factor("roof_mass")
        density = roof.density_kg_m3 * factor("density")
        roof = replace(roof, touch_mm=touch, mass_kg=mass, density_kg_m3=density, area_factor=factor("roof_area"))
    return replace(
        parts,
        survey=_changed(survey, conditions=conditions, settings=settings),
        room=Capacity(room.lowest_mm, {"room": np.diff(held)}),
        wall=wall,
        roof=roof,
    )


def _changed(section: Section, **values: Any) -> Any:
    return section.model_copy(update=values)


def _with_assumed_wall(survey: Survey, capacity: Capacity, outer_radius: Floats) -> Capacity:
    if survey.tank.material == "concrete":
        raise InputError(
            Message("a concrete wall surveyed from outside needs its thickness"),
            Message("add [[course]]"),
            place="course",
        )
    plate, one = survey.settings.assumed_plate_mm, np.ones(1)
    guess = _changed(survey, uncertainty=_changed(survey.uncertainty, plate_mm=plate))
    wall = Wall(one * capacity.top_mm, one * plate, 0 * one, 0 * one, 0 * one)
    assumed = notice(
        "wall-assumed",
        "No [[course]] is given, so a plate of {plate_mm:g} ± {plate_mm:g} mm was taken off the outer surface.",
        plate_mm=plate,
    )
    return corrections.with_wall_removed(guess, capacity, wall, outer_radius).plus(notices=[assumed])
