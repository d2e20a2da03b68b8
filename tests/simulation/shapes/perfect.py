"""Tanks without flaws, and their true tables."""

import math

from tankcal.simulation import Scenario
from tankcal.simulation.shapes import SHAPES
from tankcal.simulation.truth import true_table

PERFECT = Scenario(
    roughness=0, clutter=(), joints="butt", diameter_mm=10_000, height_mm=6000, bottom="flat", wall_temperature_c=20
)
LYING = Scenario(shape="horizontal", roughness=0, clutter=(), joints="butt", diameter_mm=2400, length_mm=6000)
AREA = math.pi * 25


def built(scenario):
    shape = SHAPES[scenario.shape]
    tank = shape.build(scenario)
    return tank, true_table(shape, tank)


def truth_of(scenario, **changes):
    _, truth = built(scenario.changed(**changes))
    return truth.level_mm / 1000, truth.terms
