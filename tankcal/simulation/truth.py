"""The true table, from the tank's surface alone."""

from dataclasses import dataclass

import numpy as np

from tankcal.kernels.raycast import volumes_below
from tankcal.model.arrays import Floats
from tankcal.simulation.floating_roof import floating_roof
from tankcal.simulation.scenario import Scenario
from tankcal.simulation.solids import Part
from tankcal.simulation.tank import ELASTIC_MODULUS_PA, EXPANSION_PER_K, GRAVITY_M_S2, Fittings, Tank

STEP_MM = 10


@dataclass(frozen=True)
class Truth:
    """Volumes in m³, every `STEP_MM` from the datum."""

    level_mm: Floats
    terms: dict[str, Floats]

    @property
    def volume_m3(self) -> Floats:
        return np.sum(list(self.terms.values()), axis=0)


def true_table(tank: Tank, fittings: Fittings) -> Truth:
    levels = np.arange(0.0, tank.max_level_mm + 1, STEP_MM)

    def below(mesh: Floats, scale: float = 1.0) -> Floats:
        return scale**3 * volumes_below(mesh, float(tank.datum[2]), STEP_MM / 1000 / scale, len(levels))

    mesh = tank.inner.mesh()
    surface, deadwood = below(mesh), np.zeros(len(levels))
    for each in fittings.deadwood:
        deadwood += below(each.solid.mesh()) * (1 if each.adds_capacity else -1)
    strain = EXPANSION_PER_K * (20 - tank.wall_temperature_c - tank.errors.wall_temperature_c)
    # Upright, formula 12.38 of MP 18-18/030. Lying, the whole tank grows about its datum.
    grown = surface * (1 + 2 * strain) if tank.end_parts[0] == Part.BOTTOM else below(mesh, 1 + strain)
    terms = {
        "surface": surface,
        "wall_temperature": grown - surface,
        "liquid_head": _liquid_head(tank, levels / 1000),
        "deadwood": deadwood * (1 + tank.errors.deadwood_percent / 100),
    }
    if tank.facts.get("roof") == "floating":
        terms |= floating_roof(tank).terms(below)
    return Truth(levels, terms)


def _liquid_head(tank: Tank, levels: Floats) -> Floats:
    """Filled to H, each ring of the shell at z swells by ρ·g·(H − z)·R²/(E·δ) (MP 18-18/030, formula 12.37)."""
    if tank.stored_density_kg_m3 is None:
        return np.zeros(len(levels))
    plates, depth = tank.plating, np.zeros(len(levels))
    seams = np.maximum(plates.tops[:-1] * tank.inner.axes[2, 2] - tank.datum[2], 0)
    for low, top, thickness in zip([0, *seams], [*seams, np.inf], plates.thickness, strict=True):
        depth += (np.maximum(levels - low, 0) ** 2 - np.maximum(levels - top, 0) ** 2) / (2 * thickness)
    radius = tank.inner.surface.profile.mean()
    return 2 * np.pi * tank.stored_density_kg_m3 * GRAVITY_M_S2 * radius**3 / ELASTIC_MODULUS_PA * depth


def allowance(scenario: Scenario, tank: Tank) -> tuple[float, float]:
    """The error allowed to a method: a percentage of the volume, plus the widest layer of so many millimetres."""
    if not scenario.by_points:
        return 0.2, 2.0
    if scenario.shape == "horizontal":
        return 0.02, 0.2
    if scenario.method == "scan":
        return 0.005 if scenario.outside or tank.nominal_m3 < 1000 else 0.002, 0.2
    return {"total-station": (0.01, 0.5), "traverse": (0.015, 0.2)}[scenario.method]


def allowed_error_m3(truth: Truth, percent: float, layer_mm: float) -> Floats:
    volume = truth.volume_m3
    return percent / 100 * volume + layer_mm * np.diff(volume).max() / STEP_MM
