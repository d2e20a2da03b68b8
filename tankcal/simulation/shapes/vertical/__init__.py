"""A vertical tank. The origin is the middle of its bottom, and its datum lies along x."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError, refusal
from tankcal.simulation.options import Options
from tankcal.simulation.shapes.vertical.fittings import MAKERS, fittings, ground_level
from tankcal.simulation.shapes.vertical.floating_roof import floating_roof
from tankcal.simulation.shapes.vertical.tank import bare_tank, corrections
from tankcal.simulation.solids import UP, polar
from tankcal.simulation.tank import Shape, Tank

_ALLOWANCES = {"scan": (0.005, 0.2), "total-station": (0.01, 0.5), "traverse": (0.015, 0.2)}
_TRIPOD_M = 1.6


def _conflicts(options: Options) -> Iterator[InputError]:
    if options.method not in _ALLOWANCES:
        yield refusal("simulation.only-horizontal", place="shape", method=options.method)
    if options.fill_level_mm and not options.outside:
        yield refusal("simulation.filled-inside", place="fill_level_mm")
    if options.bottom == "flat" and options.bottom_slope_percent:
        yield refusal("simulation.flat-bottom", place="bottom_slope_percent")
    if options.declare_manhole and not options.has("manhole"):
        yield refusal("simulation.no-manhole", place="declare_manhole")


def _build(options: Options) -> Tank:
    tank = bare_tank(options)
    return replace(tank, features=list(fittings(options, tank)))


def _allowances(options: Options, tank: Tank) -> dict[str, tuple[float, float]]:
    """A large tank that is scanned from inside is held to less."""
    return _ALLOWANCES if options.outside or tank.nominal_m3 < 1000 else _ALLOWANCES | {"scan": (0.002, 0.2)}


def _stations(options: Options, tank: Tank, scanning: bool) -> Floats:
    return (_stations_around if options.outside else _stations_within)(options, tank, scanning)


def _stations_within(options: Options, tank: Tank, scanning: bool) -> Floats:
    radius, floating = tank.radius, options.roof == "floating"
    usual = 1 if not scanning else 3 if radius > 20 else 2 if radius < 5 else 1
    count = options.station_count(5 if floating else max(usual, 2 * (options.frame == "unregistered")))
    share = options.drawn("off_centre", *((0.22, 0.32) if count == 1 and radius > 4 else (0.35, 0.45)))
    places = tank.inner.on_bottom(share * radius, options.bearings(count)) + _TRIPOD_M * UP
    if floating:  # under the deck and on it, in turn
        places[::2, 2] -= 0.3
        places[1::2, 2] = floating_roof(tank).underside[2] + _TRIPOD_M
    return places


def _stations_around(options: Options, tank: Tank, scanning: bool) -> Floats:
    """Far enough out to see the top, and for neighbours to see each other past the tank."""
    radius = tank.radius
    count = options.station_count(5 if scanning and radius < 20 else 6)
    distance = max(1.9 * radius, radius + 6, (radius + 1.5) / math.cos(1.16 * math.pi / count) if count > 3 else 0)
    random, level = options.random("station heights"), ground_level(tank) + _TRIPOD_M
    return np.array(
        [
            polar(distance * random.uniform(1, 1.05), bearing, level + random.uniform(-0.1, 0.1))
            for bearing in options.bearings(count)
        ]
    )


VERTICAL = Shape(
    fields=(
        "height_mm", "lean_percent", "lean", "bottom", "bottom_slope_percent", "roof", "stored_density_kg_m3",
        "fill_level_mm",
    ),
    clutter=MAKERS,
    nominal_m3=(30, 150_000),
    stands_on_bottom=True,
    lowest_elevation_deg=-60,  # on a tripod
    conflicts=_conflicts,
    build=_build,
    stations=_stations,
    corrections=corrections,
    allowances=_allowances,
)  # fmt: skip
