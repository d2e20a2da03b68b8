"""From the room within a vertical tank's surfaces to the volume of product: the measurement model of formula 12.48."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity
from tankcal.model.inputs import EarlierTable
from tankcal.model.keys.tank import Deadwood
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.vertical.bottom import with_bottom_flexing, with_flat_bottom
from tankcal.pipeline.shapes.vertical.roof import Roof, with_floating_roof
from tankcal.pipeline.shapes.vertical.shell import Shell
from tankcal.pipeline.volume import corrections
from tankcal.pipeline.volume.bottom_table import with_earlier_table
from tankcal.pipeline.volume.corrections import WallState
from tankcal.pipeline.volume.deadwood import with_deadwood

_DISTURBED = (
    "datum", "wall_temperature", "expansion", "elastic_modulus", "density", "fill_density",
    "roof_mass", "roof_level", "roof_area",
)  # fmt: skip


@dataclass(frozen=True, repr=False)
class VerticalModel:
    """All that the volumes are worked out from."""

    room: Capacity  # within the surveyed surfaces
    shell: Shell
    outside: bool
    flat: bool  # the bottom was neither measured nor given
    state: WallState
    wall: Wall | None
    deadwood: tuple[Deadwood, ...]
    roof: Roof | None
    bottom_table: EarlierTable | None

    def capacity(self) -> Capacity:
        """Every correction in turn, to the volume of product at 20 °C."""
        state, uncertainty, wall = self.state, self.state.uncertainty, self.wall
        capacity, radius = self.room, self.shell.cylinder.radius
        if self.outside:
            outer_radius = self.shell.radius_at(capacity.middles_mm)
            capacity = corrections.with_wall_removed(state, capacity, corrections.plating_of(state, wall), outer_radius)
            radius -= float(np.mean(wall.thickness_mm + wall.paint_mm)) / 1000 if wall else 0.0
        if self.flat:
            capacity = with_flat_bottom(uncertainty, capacity)
        capacity = corrections.with_wall_temperature(state, capacity)
        capacity = corrections.with_liquid_head(state, capacity, wall, radius)
        capacity = corrections.with_datum(uncertainty, capacity)
        capacity = with_deadwood(self.deadwood, uncertainty, capacity)
        if self.roof:
            capacity = with_floating_roof(uncertainty, capacity, self.roof)
        if self.bottom_table:
            capacity = with_earlier_table(uncertainty, capacity, self.bottom_table)
        return with_bottom_flexing(uncertainty, capacity)

    @property
    def inputs(self) -> set[str]:
        return {*_DISTURBED, *(("plate", "paint") if self.wall else ()), *(each.name for each in self.room.influences)}

    def with_errors(self, errors: Mapping[str, Floats]) -> Capacity:
        def error(name: str) -> float:
            return float(errors[name][0]) if name in errors else 0.0

        def factor(name: str) -> float:
            return 1 + error(name) / 100

        room, state, wall, roof = self.room, self.state, self.wall, self.roof
        layers = room.layers + sum(errors[each.name] @ each.sensitivity for each in room.influences)
        raised = room.edges_mm + error("datum")
        held = room.summed_to(layers, raised) + layers[-1] * np.maximum(raised - room.top_mm, 0)
        held[0] = 0
        state = replace(
            state,
            temperature_c=corrections.REFERENCE_TEMPERATURE_C - state.warming_k + error("wall_temperature"),
            stored_density_kg_m3=state.stored_density_kg_m3 and state.stored_density_kg_m3 * factor("density"),
            fill_density_kg_m3=state.fill_density_kg_m3 and state.fill_density_kg_m3 * factor("fill_density"),
            expansion_per_k=state.expansion_per_k * factor("expansion"),
            elastic_modulus_gpa=state.elastic_modulus_gpa * factor("elastic_modulus"),
        )
        if wall:
            wall = replace(
                wall, thickness_mm=wall.thickness_mm + error("plate"), paint_mm=wall.paint_mm + error("paint")
            )
        if roof:
            touch, mass = roof.touch_mm + error("roof_level"), roof.mass_kg * factor("roof_mass")
            density = roof.density_kg_m3 * factor("density")
            roof = replace(roof, touch_mm=touch, mass_kg=mass, density_kg_m3=density, area_factor=factor("roof_area"))
        room = Capacity(room.lowest_mm, {"room": np.diff(held)})
        return replace(self, room=room, state=state, wall=wall, roof=roof).capacity()
