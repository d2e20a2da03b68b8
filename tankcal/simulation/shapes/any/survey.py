"""A scan of the compartment, with its true table."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tankcal.io.clouds.writers import Block, Sweep, write_las
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError, refusal
from tankcal.simulation.hidden import HiddenErrors, hidden_errors, stated_uncertainty
from tankcal.simulation.instruments.scanner import unit_vectors
from tankcal.simulation.instruments.site import ARCSECOND, Fieldwork
from tankcal.simulation.options import Options
from tankcal.simulation.shapes.any.compartment import USUAL_M3, Compartment, build, usual_stations
from tankcal.simulation.solids import tip, turn
from tankcal.simulation.tank import EXPANSION_PER_K
from tankcal.simulation.truth import STEP_MM, Truth
from tankcal.simulation.values import Entries, Frame
from tankcal.simulation.whole import Whole

_FIELDS = (
    "seed", "id", "shape", "nominal_m3", "wall_temperature_c", "clutter", "without", "stations", "points",
    "range_noise_mm", "uncertainty", "hidden_errors", "format", "offset_m", "heading_deg",
)  # fmt: skip
_CLUTTER = ("toolbox", "false-returns", "mixed-pixels")
_NOMINAL_M3 = (20, 5000)
_USUAL_POINTS, _USUAL_NOISE_MM = 1_000_000, 2.0
_LOWEST_ELEVATION = math.radians(-62)
_BLOCK_RAYS = 30_000
_FALSE_SHARE, _MIXED_SHARE, _EDGE_M = 0.002, 0.3, 0.2


def _conflicts(options: Options) -> Iterator[InputError]:
    for field, value in options.model_dump(exclude_defaults=True).items():
        if field not in _FIELDS and (field, value) != ("side", "inside"):
            yield refusal("simulation.other-shape", place=field, shape=options.shape)
    if not options.format.startswith("la"):
        yield refusal("simulation.other-shape", place="format", shape=options.shape)
    if set(options.clutter or ()) - set(_CLUTTER):
        yield refusal("simulation.other-shape", place="clutter", shape=options.shape)
    least, most = _NOMINAL_M3
    if not least <= (options.nominal_m3 or least) <= most:
        yield refusal("simulation.other-size", place="nominal_m3", shape=options.shape, least=least, most=most)


def _survey(options: Options, folder: Path) -> tuple[Compartment, Fieldwork, Truth]:
    tank, errors = build(options), hidden_errors(options, 0)
    stations = np.array(options.stations) if isinstance(options.stations, tuple) else usual_stations(options, tank)
    towards_x, towards_y = ARCSECOND * np.array(errors.levelling_arcsec)
    axes = turn(-math.radians(options.drawn("heading_deg", 0, 360)))
    axes = axes @ tip(math.hypot(towards_x, towards_y), math.atan2(towards_y, towards_x))
    frame, scans = Frame(axes, np.array(options.offset_m or (0.0, 0.0, 0.0))), list[Entries]()
    for number, station in enumerate(stations, 1):
        if not tank.is_clear(station):
            raise refusal("simulation.blind-station", place="stations", number=number)
        blocks = _blocks(options, tank, errors, station, (options.points or _USUAL_POINTS) / len(stations), number)
        write_las(folder / (name := f"station{number}.{options.format}"), [Sweep(axes, frame(station), 1, 1, blocks)])
        scans.append({"file": name, "station": station})
    stated_c = 20.0 if options.wall_temperature_c is None else options.wall_temperature_c
    nominal_m3 = options.nominal_m3 or USUAL_M3
    keys: Entries = {
        "format": 1,
        "tank": {"id": options.id, "shape": options.shape, "nominal_m3": nominal_m3, "max_level_mm": tank.max_level_mm},
        "conditions": {"side": "inside", "wall_temperature_c": stated_c},
        "datum": {"point": tank.datum - np.array([0, 0, errors.datum_mm / 1000])},
        "scan": scans,
        "uncertainty": stated_uncertainty(options),
    }
    scale = 1 + EXPANSION_PER_K * (20 - stated_c - errors.wall_temperature_c)
    level_mm = np.arange(0.0, tank.max_level_mm + 1, STEP_MM)
    terms = {name: scale**3 * term for name, term in tank.volumes_below(level_mm / 1000 / scale).items()}
    boxes = [-np.diag([-1, -1, -1, 1, 1, 1]) @ each[:, 3] for each in tank.clutter]
    facts: Entries = {
        "datum_m": tank.datum,
        "toolbox_tops_m": [np.append((each[:2] + each[3:5]) / 2, each[5]) for each in boxes],
    }
    return tank, Fieldwork(keys, frame, facts, stations.round(2).tolist()), Truth(level_mm, terms)


def _blocks(
    options: Options, tank: Compartment, errors: HiddenErrors, station: Floats, rays: float, number: int
) -> Iterator[Block]:
    """A regular grid of angles, column by column."""
    random, step = options.random(f"scan {number}"), math.sqrt(math.tau * (math.pi / 2 - _LOWEST_ELEVATION) / rays)
    azimuths = random.uniform(0, math.tau) + np.arange(0, math.tau, step)
    elevations = np.arange(_LOWEST_ELEVATION, math.pi / 2, step)
    noise_mm = _USUAL_NOISE_MM if options.range_noise_mm is None else options.range_noise_mm
    for columns in np.array_split(azimuths, math.ceil(rays / _BLOCK_RAYS)):
        steps = unit_vectors(columns[:, None], elevations).reshape(-1, 3)
        ranges = tank.ranges(station, np.ascontiguousarray(steps.T))
        returned, ranges = np.isfinite(ranges), np.nan_to_num(ranges, posinf=0)
        jumps = np.diff(ranges, append=0) * returned * np.roll(returned, -1) * (steps[:, 2] < np.roll(steps[:, 2], -1))
        mixed = (np.abs(jumps) > _EDGE_M) & (random.random(ranges.size) < _MIXED_SHARE * options.has("mixed-pixels"))
        ranges[mixed] += jumps[mixed] * random.uniform(0.05, 0.95, mixed.sum())
        false = random.random(ranges.size) < _FALSE_SHARE * options.has("false-returns")
        ranges[false] *= random.uniform(0.1, 0.99, false.sum())
        ranges = (ranges - errors.range_constant_mm / 1000) / (1 + errors.range_scale_ppm * 1e-6)
        ranges += random.normal(0, noise_mm / 1000, ranges.size)
        yield Block(steps * ranges[:, None], returned, np.zeros(ranges.size, np.int64))


COMPARTMENT = Whole(conflicts=_conflicts, survey=_survey, allowance=(0.05, 0.5))
