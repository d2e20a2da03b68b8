"""Where the instrument stands, in the site's frame."""

import math

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.simulation.fittings import ground_level
from tankcal.simulation.floating_roof import floating_roof
from tankcal.simulation.scenario import Scenario
from tankcal.simulation.scene import Scene
from tankcal.simulation.solids import UP, polar

_TRIPOD_M = 1.6
_CLEARANCE_M = 0.1


def place_stations(scenario: Scenario, scene: Scene) -> Floats:
    """(stations, 3). Refuses one on the wrong side of the steel, or within something solid."""
    if isinstance(scenario.stations, tuple):
        stations = np.array(scenario.stations, dtype=np.float64)
    elif scenario.shape == "horizontal":
        stations = _about_a_horizontal_tank(scenario, scene)
    else:
        stations = _around(scenario, scene) if scenario.outside else _within(scenario, scene)
    for number, station in enumerate(stations, 1):
        wrong = scene.vessel.holds(station, -_CLEARANCE_M if scene.outside else _CLEARANCE_M) == scene.outside
        thing = scene.obstruction(station)
        if wrong or thing or np.linalg.norm(station) > 500:
            where = f"within the {thing}" if thing else f"not {'outside' if scene.outside else 'inside'} the tank"
            raise InputError(
                Message(
                    "station {number}, at {station}, is {value}",
                    number=number,
                    station=np.round(station, 2).tolist(),
                    value=where if wrong or thing else "too far",
                ),
                Message(
                    "move it: stations are in metres from the middle of a tank {radius:.2f} m "
                    "across, z up, and must stand 0.1 m clear of its steel and within 500 m",
                    radius=2 * scene.vessel.surface.radius,
                ),
                place="stations",
            )
    return stations


def _bearings(scenario: Scenario, count: int) -> Floats:
    random = scenario.random("stations")
    return random.uniform(0, math.tau) + (np.arange(count) + random.uniform(-0.08, 0.08, count)) * math.tau / count


def _count(scenario: Scenario, usual: int) -> int:
    return scenario.stations if isinstance(scenario.stations, int) else usual


def _within(scenario: Scenario, scene: Scene) -> Floats:
    radius = scene.vessel.surface.radius
    usual = 1 if scenario.method != "scan" else 3 if radius > 20 else 2 if radius < 5 else 1
    floating = scenario.roof == "floating"
    count = _count(scenario, 5 if floating else max(usual, 2 * (scenario.frame == "unregistered")))
    share = scenario.drawn("off_centre", *((0.22, 0.32) if count == 1 and radius > 4 else (0.35, 0.45)))
    stations = scene.vessel.on_bottom(share * radius, _bearings(scenario, count)) + _TRIPOD_M * UP
    if floating:  # under the deck and on it, in turn
        stations[::2, 2] -= 0.3
        stations[1::2, 2] = floating_roof(scene.tank).underside[2] + _TRIPOD_M
    return stations


def _around(scenario: Scenario, scene: Scene) -> Floats:
    """Far enough out to see the top, and for neighbours to see each other past the tank."""
    radius = scene.vessel.surface.radius
    count = _count(scenario, 5 if scenario.method == "scan" and radius < 20 else 6)
    distance = max(1.9 * radius, radius + 6, (radius + 1.5) / math.cos(1.16 * math.pi / count) if count > 3 else 0)
    random, level = scenario.random("station heights"), ground_level(scene.tank) + _TRIPOD_M
    return np.array(
        [
            polar(distance * random.uniform(1, 1.05), bearing, level + random.uniform(-0.1, 0.1))
            for bearing in _bearings(scenario, count)
        ]
    )


def _about_a_horizontal_tank(scenario: Scenario, scene: Scene) -> Floats:
    surface, random = scene.vessel.surface, scenario.random("stations")
    if scenario.outside:  # on low and tall tripods in turn, to see both the belly and the back
        bearings = _bearings(scenario, _count(scenario, 6))
        reach = 2 * surface.radius + 2
        heights = np.where(np.arange(len(bearings)) % 2, surface.radius + 2, -surface.radius)
        return np.column_stack([reach * np.cos(bearings), (surface.length / 2 + reach) * np.sin(bearings), heights])
    count = _count(scenario, 2 if scenario.frame == "unregistered" or surface.length > 10 else 1)
    along = (np.arange(count) + random.uniform(0.4, 0.6, count)) / count * surface.length
    across = scenario.drawn("off_centre", 0.3, 0.45) * surface.radius
    return scene.vessel.placed(0.8 * across, 0.6 * across, along)
