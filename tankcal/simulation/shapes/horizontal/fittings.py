"""What stands in and around a horizontal tank."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from tankcal.model.simulation import Clutter
from tankcal.simulation.features import Feature, around, bund, deadwood, ground, opening
from tankcal.simulation.shapes.horizontal.tank import NECK_HEIGHT_M, HorizontalTank
from tankcal.simulation.solids import UP, box, cylinder
from tankcal.simulation.vessel import BELLY, CROWN


def _ground_level(tank: HorizontalTank) -> float:
    return float(tank.inner.on_shell(BELLY, 0.0)[2]) - 0.7


def _neck_diameter(tank: HorizontalTank) -> float:
    return min(0.7 * tank.radius, 0.8)


def _manhole(tank: HorizontalTank) -> Iterator[Feature]:
    crown, diameter = tank.inner.on_shell(CROWN, tank.dip_along), _neck_diameter(tank)
    foot, mouth = crown - 0.3 * UP, crown + NECK_HEIGHT_M * UP
    yield around("neck", cylinder(foot, mouth, diameter + 0.012), cylinder(mouth, mouth + 0.02 * UP, diameter + 0.1))
    yield opening("neck", cylinder(foot, mouth, diameter))


def _pipes(tank: HorizontalTank) -> Iterator[Feature]:
    beside = tank.datum + np.array([0.3 * _neck_diameter(tank), 0, 0])
    top = tank.inner.on_shell(CROWN, tank.dip_along)[2] + NECK_HEIGHT_M
    yield deadwood("suction pipe", cylinder(beside + 0.15 * UP, [*beside[:2], top], 0.06), tank.datum)


def _saddles(tank: HorizontalTank) -> Iterator[Feature]:
    shares, level = np.linspace(0.15, 0.85, max(round(tank.length / 4), 2)), _ground_level(tank)
    tops = tank.inner.placed(0, -0.55 * tank.radius, shares * tank.length)
    yield around("saddles", *(box((x, y, (z + level) / 2), (1.8 * tank.radius, 0.25, z - level)) for x, y, z in tops))


def _vent(tank: HorizontalTank) -> Iterator[Feature]:
    nozzle = tank.inner.on_shell(CROWN, 0.3, -0.02)
    yield around("vent pipe", cylinder(nozzle, nozzle + 1.5 * UP, 0.057))


def _next_tank(tank: HorizontalTank) -> Iterator[Feature]:
    across, half = 4 * tank.radius + 4, tank.length / 2
    yield around("next tank", cylinder((across, -half, 0), (across, half, 0), 2 * tank.radius))


MAKERS: dict[Clutter, Callable[[HorizontalTank], Iterable[Feature]]] = {
    "manhole": _manhole,
    "pipes": _pipes,
    "saddles": _saddles,
    "ground": lambda tank: [ground(_ground_level(tank), tank.length + 40)],
    "outside-pipes": _vent,
    "next-tank": _next_tank,
    "bund": lambda tank: [bund(_ground_level(tank), tank.length / 2 + 5 * tank.radius + 6, 0)],
}
