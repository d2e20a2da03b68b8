"""The true table, from the tank's surface and the solids of its features alone."""

from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.simulation.features import DEADWOOD
from tankcal.simulation.tank import Shape, Tank

STEP_MM = 10


@dataclass(frozen=True)
class Truth:
    """Volumes in m³ at evenly spaced levels, as a sum of named terms."""

    level_mm: Floats
    terms: dict[str, Floats]

    @property
    def volume_m3(self) -> Floats:
        return np.sum(list(self.terms.values()), axis=0)

    def allowed_error_m3(self, percent: float, layer_mm: float) -> Floats:
        return percent / 100 * self.volume_m3 + layer_mm * np.diff(self.volume_m3).max() / np.diff(self.level_mm)[0]


def true_table(shape: Shape, tank: Tank) -> Truth:
    level_mm = np.arange(0.0, tank.max_level_mm + 1, STEP_MM)
    surface = tank.volumes_below(tank.inner.mesh(), level_mm)
    return Truth(level_mm, {"surface": surface} | shape.corrections(tank, level_mm, surface) | effects(tank, level_mm))


def effects(tank: Tank, level_mm: Floats, scale: float = 1.0) -> dict[str, Floats]:
    """By term, what the features add to the capacity below each level."""
    terms = {DEADWOOD: np.zeros(len(level_mm))}
    for feature in tank.features:
        if effect := feature.effect:
            volume = sum(tank.volumes_below(solid.mesh(), level_mm, scale) for solid in feature.solids)
            terms[effect.term] = terms.get(effect.term, 0) + effect.sign * np.minimum(volume, effect.most_m3)
    return terms | {DEADWOOD: terms[DEADWOOD] * (1 + tank.errors.deadwood_percent / 100)}
