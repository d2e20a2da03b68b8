"""One loading of a tanker: the ship's volume under the shore's conditions, and its factor (clauses 6 and 7)."""

import math
from dataclasses import KW_ONLY, dataclass
from statistics import fmean
from typing import Annotated

import numpy as np

from tankcal.gauging.density import Group, carry, observe, refuse_temperature
from tankcal.gauging.lookup import volume_at
from tankcal.gauging.refusals import Refusals, within
from tankcal.gauging.rounding import rounded
from tankcal.gauging.settings import LevelError, MetalExpansion, Signs, TemperatureError, refuse_signs
from tankcal.model.errors import refusal
from tankcal.model.gauging import Between, ShipTank, Voyage, refuse_out_of_range
from tankcal.model.messages import Message

FULL_LOAD_PERCENT = 85  # of the capacity, from which the factor holds
_OVERFULL = 1.001  # times the capacity: more than its rounding explains


@dataclass(frozen=True)
class TankerSettings:
    """The errors' defaults are the limits in tables 1 and 2 of the standard."""

    group: Group = "crude"
    _: KW_ONLY
    signs: Signs = "printed"  # in the last bracket of formula 4
    wall_expansion_per_c: MetalExpansion = 12.5e-6
    tape_expansion_per_c: MetalExpansion = 12.5e-6
    shore_error_percent: Annotated[float, Between(0, 10)] = 0.15
    table_error_percent: Annotated[float, Between(0, 10)] = 0.3
    level_error_mm: LevelError = 3.0
    ship_temperature_error_c: TemperatureError = 0.2
    shore_temperature_error_c: TemperatureError = 3.0
    pressure_error_percent: Annotated[float, Between(0, 100)] = 0.6
    leave_out_part_loads: bool = False
    # Between ship and shore; more is a slip of the pen, and is refused
    largest_difference_percent: Annotated[float, Between(0, 100)] = 10.0
    assumed_level_mm: Annotated[float, Between(100, 1e5)] = 5000.0  # for the bounds only, where a voyage gives none
    assumed_expansion_per_c: Annotated[float, Between(0, 5e-3)] = 0.001  # likewise

    def __post_init__(self) -> None:
        refuse_out_of_range(self)
        refuse_signs("signs", self.signs)


@dataclass(frozen=True)
class Loading:
    """Every step of formulas 3 to 13 for one voyage. A new cargo has no factors."""

    tank_volumes_m3: tuple[float, ...]
    measured_volume_m3: float  # by the ship's tables
    residue_m3: float
    capacity_m3: float | None
    load_percent: float | None
    level_mm: float | None
    ship_temperature_c: float | None
    shore_temperature_c: float | None
    pressure_mpa: float
    expansion_per_c: float | None
    compressibility_per_mpa: float | None
    wall_factor: float  # the two brackets of formula 4
    liquid_factor: float
    ship_volume_m3: float  # under the shore's conditions
    ship_volume_other_signs_m3: float
    factor: float | None
    factor_other_signs: float | None
    systematic_parts_percent: tuple[tuple[str, float], ...]  # the terms of formula 5, by name

    @property
    def part_load(self) -> bool:
        return self.load_percent is not None and self.load_percent < FULL_LOAD_PERCENT - 1e-9


def voyage_factor(voyage: Voyage, settings: TankerSettings | None = None) -> Loading:
    """K = the shore's volume over the ship's, to four places. The standard's example (annex В):

    >>> voyage = Voyage(63727, 64014, residue_m3=310, ship_temperature_c=7, shore_temperature_c=5, pressure_mpa=0.1,
    ...                 expansion_per_c=0.000795, compressibility_per_mpa=0.000644)
    >>> loading = voyage_factor(voyage)
    >>> loading.ship_volume_m3, loading.factor, loading.factor_other_signs
    (63778.285, 0.9992, 1.0025)
    """
    settings = settings or TankerSettings()
    refuse_out_of_range(voyage)
    volumes = tuple(map(_tank_volume, voyage.tanks))
    measured, residue, pressure = _measured(voyage, volumes), voyage.residue_m3 or 0.0, voyage.pressure_mpa or 0.0
    ship_c, shore_c = _temperatures(voyage)
    warmer = 0.0 if ship_c is None or shore_c is None else shore_c - ship_c
    beta, gamma = _coefficients(voyage, ship_c, settings.group, warmer)
    wall_warmer = 0.0 if ship_c is None else ship_c - 20
    wall = 1 + (2 * settings.wall_expansion_per_c + settings.tape_expansion_per_c) * wall_warmer
    growth = ((beta or 0) * warmer - (gamma or 0) * pressure) * (-1 if settings.signs == "printed" else 1)
    volume, other = (float(rounded((measured - residue) * wall * (1 + sign * growth), 3)) for sign in (1, -1))
    if volume <= 0:
        raise refusal("gauging.residue-too-large", residue=residue)
    capacity = voyage.capacity_m3 or sum(float(tank.table.volume_m3[-1]) for tank in voyage.tanks) or None
    if capacity and measured > capacity * _OVERFULL:
        raise refusal("gauging.over-capacity", measured=measured, capacity=capacity)
    level = voyage.level_mm or (fmean(tank.level_mm for tank in voyage.tanks) if voyage.tanks else None)
    return Loading(
        volumes,
        measured,
        residue,
        capacity,
        100 * measured / capacity if capacity else None,
        level,
        ship_c,
        shore_c,
        pressure,
        beta,
        gamma,
        wall,
        1 + growth,
        volume,
        other,
        _factor(voyage.shore_volume_m3, volume, settings.largest_difference_percent),
        _factor(voyage.shore_volume_m3, other, math.inf),
        _systematic(measured / volume, residue / measured, level, beta, (gamma or 0) * pressure, settings),
    )


def _tank_volume(tank: ShipTank) -> float:
    with within(Message("gauging.ship-tank", name=tank.name)):
        return float(volume_at(tank.table, np.array([tank.level_mm]), Refusals(1, at_once=True))[0])


def _measured(voyage: Voyage, volumes: tuple[float, ...]) -> float:
    if (voyage.ship_volume_m3 is None) == (not volumes):
        raise refusal("gauging.ship-volume-twice") if volumes else refusal("gauging.no-ship-volume")
    return voyage.ship_volume_m3 or float(rounded(math.fsum(volumes), 3))


def _temperatures(voyage: Voyage) -> tuple[float | None, float | None]:
    """The ship's is the plain mean of its tanks' (6.1.1)."""
    in_tanks = [tank.temperature_c for tank in voyage.tanks if tank.temperature_c is not None]
    ship, shore = voyage.ship_temperature_c, voyage.shore_temperature_c
    for celsius in filter(None, (*in_tanks, ship, shore)):
        refuse_temperature(np.array([celsius]), Refusals(1, at_once=True))
    if in_tanks and ship is not None:
        raise refusal("gauging.ship-temperature-twice")
    ship = fmean(in_tanks) if in_tanks else ship
    if ship is None and shore is not None:
        raise refusal("gauging.no-ship-temperature")
    if shore is None and ship is not None and voyage.shore_volume_m3 is not None:
        raise refusal("gauging.no-shore-temperature")
    return ship, shore


def _coefficients(
    voyage: Voyage, ship_c: float | None, group: Group, warmer: float
) -> tuple[float | None, float | None]:
    """β and γ as given; else by API MPMS 11.1, at the ship's temperature."""
    beta, gamma = voyage.expansion_per_c, voyage.compressibility_per_mpa
    if voyage.density_kg_m3 is not None:
        tank_c = np.array([20.0 if ship_c is None else ship_c])
        sample_c = tank_c if voyage.density_temperature_c is None else np.array([float(voyage.density_temperature_c)])
        refusals, unpressed = Refusals(1, at_once=True), np.zeros(1)
        sample = observe(group, np.array([float(voyage.density_kg_m3)]), sample_c, unpressed, None, refusals)
        liquid = carry(group, sample.density_60f_kg_m3, tank_c, unpressed, refusals)
        beta, gamma = beta or float(liquid.expansion_per_c[0]), gamma or 1000 * float(liquid.compressibility_per_kpa[0])
    if warmer and beta is None:
        raise refusal("gauging.no-expansion")
    if voyage.pressure_mpa and gamma is None:
        raise refusal("gauging.no-compressibility")
    return beta, gamma


def _factor(shore_m3: float | None, ship_m3: float, largest_percent: float) -> float | None:
    if shore_m3 is None:
        return None
    if 100 * abs(shore_m3 - ship_m3) > largest_percent * ship_m3:
        raise refusal("gauging.volumes-apart", shore_m3=shore_m3, ship_m3=ship_m3, largest_percent=largest_percent)
    return float(rounded(shore_m3 / ship_m3, 4))


def _systematic(
    ratio: float,
    residue_share: float,
    level_mm: float | None,
    beta: float | None,
    squeeze: float,
    settings: TankerSettings,
) -> tuple[tuple[str, float], ...]:
    """Formulas 7 to 13, each with the weight that formula 5 gives it."""
    beta = beta or settings.assumed_expansion_per_c
    return (
        ("shore_volume", settings.shore_error_percent),
        ("tables", ratio * settings.table_error_percent * math.hypot(1, residue_share)),
        ("level", 100 * ratio * settings.level_error_mm / (level_mm or settings.assumed_level_mm)),
        ("shore_temperature", 100 * beta * settings.shore_temperature_error_c),
        ("ship_temperature", 100 * beta * settings.ship_temperature_error_c),
        ("pressure", squeeze * settings.pressure_error_percent),
    )
