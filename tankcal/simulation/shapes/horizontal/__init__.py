"""A horizontal tank. It lies along y, rising northwards; the origin is the middle of its axis."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError, refusal
from tankcal.model.messages import joined
from tankcal.simulation.heads import DEPTH_SHARES
from tankcal.simulation.options import Options
from tankcal.simulation.shapes.horizontal.fittings import MAKERS
from tankcal.simulation.shapes.horizontal.tank import bare_tank, corrections
from tankcal.simulation.tank import Shape, Tank

_ALLOWANCES = {"scan": (0.02, 0.2), "tape": (0.2, 2.0), "doses": (0.2, 2.0), "dimensions": (0.2, 2.0)}


def _conflicts(options: Options) -> Iterator[InputError]:
    if options.method not in _ALLOWANCES:
        yield refusal("simulation.only-vertical", place="method")
    if options.head_depths_mm and not options.heads:
        yield refusal("simulation.no-heads", place="head_depths_mm", shapes=joined(DEPTH_SHARES))
    if options.declare_manhole:
        yield refusal("simulation.no-manhole", place="declare_manhole")


def _build(options: Options) -> Tank:
    tank = bare_tank(options)
    return replace(tank, features=[each for name, make in MAKERS.items() if options.has(name) for each in make(tank)])


def _stations(options: Options, tank: Tank, _: bool) -> Floats:
    radius, length = tank.radius, tank.length
    if options.outside:  # on low and tall tripods in turn, to see both the belly and the back
        bearings, reach = options.bearings(options.station_count(6)), 2 * radius + 2
        heights = np.where(np.arange(len(bearings)) % 2, radius + 2, -radius)
        return np.column_stack([reach * np.cos(bearings), (length / 2 + reach) * np.sin(bearings), heights])
    count = options.station_count(2 if options.frame == "unregistered" or length > 10 else 1)
    along = (np.arange(count) + options.random("stations").uniform(0.4, 0.6, count)) / count * length
    across = options.drawn("off_centre", 0.3, 0.45) * radius
    return tank.inner.placed(0.8 * across, 0.6 * across, along)


HORIZONTAL = Shape(
    fields=("length_mm", "slope_percent", "heads", "head_depths_mm"),
    clutter=MAKERS,
    nominal_m3=(3, 300),
    stands_on_bottom=False,
    lowest_elevation_deg=-78,  # hanging from an arm
    conflicts=_conflicts,
    build=_build,
    stations=_stations,
    corrections=corrections,
    allowances=lambda options, tank: _ALLOWANCES,
)
