"""Every step from a reading to a mass and its error (MI 3252-2009, 11, 13 and 14), on many rows at once."""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from tankcal.gauging.density import Density
from tankcal.gauging.lookup import is_unfit, is_upright, rise_at, table_uncertainty, volume_at
from tankcal.gauging.readings import Columns, Level, density_of, temperature_of
from tankcal.gauging.refusals import Refusals
from tankcal.gauging.rounding import rounded
from tankcal.gauging.settings import Settings
from tankcal.model.arrays import Floats
from tankcal.model.capacity import COVERAGE_FACTOR
from tankcal.model.gauging import TankTable
from tankcal.model.messages import Message

T = TypeVar("T", float, Floats)

TABLE_ERROR_PERCENT = 0.1  # where the table does not state its own
_LARGE_KG = 120_000


@dataclass(frozen=True)
class Figures(Generic[T]):
    """Numbers for one reading, or arrays for a log. NaN is a figure that does not apply, or a refused row."""

    level_mm: T
    water_mm: T
    reference_change_percent: T
    temperature_c: T
    density_temperature_c: T
    glass_factor: T  # Б.3, Б.4
    sample_density_kg_m3: T  # Б.2, at its own temperature
    density_kg_m3: T  # in the tank
    density_15c_kg_m3: T
    density_20c_kg_m3: T
    total_volume_m3: T  # from the table, with the water
    water_volume_m3: T
    table_volume_m3: T  # formula 2
    wall_factor: T  # the bracket of formula 1
    roof_correction_m3: T  # Б.1, as added
    observed_volume_m3: T  # formulas 1 and 3
    ctl_15c: T
    ctl_20c: T
    volume_15c_m3: T
    volume_20c_m3: T
    mass_kg: T  # formula 10
    mass_other_roof_sign_kg: T
    # Clause 13
    expansion_per_c: T
    table_error_percent: T
    level_error_m3: T
    level_error_percent: T  # formula 15, times the shape's factor
    density_error_percent: T  # formula 18
    temperature_factor: T  # G, formula 17
    liquid_error_percent: T  # the density's and both temperatures' terms of formula 14 together
    mass_error_percent: T  # formula 14
    volume_error_percent: T  # formula 19
    standard_volume_error_percent: T  # formula 20
    mass_limit_percent: T  # table 1
    standard_volume_limit_percent: T
    # From the table's own budget, k = 2
    table_uncertainty_m3: T
    table_uncertainty_percent: T
    mass_uncertainty_kg: T
    mass_uncertainty_percent: T


def work_out(
    table: TankTable, columns: Columns, level: Level, settings: Settings, refusals: Refusals
) -> "Figures[Floats]":
    level_mm, water_mm = level.level_mm, np.nan_to_num(columns["water_mm"][:, 0], posinf=np.inf)
    total, water = _table_volumes(table, level_mm, water_mm, refusals)
    sample, liquid = density_of(columns, temperature_of(columns, level_mm, refusals), settings, refusals)
    steps = {
        "level_mm": level_mm,
        "water_mm": water_mm,
        "reference_change_percent": level.reference_change_percent,
        "temperature_c": liquid.temperature_c,
        "density_temperature_c": sample.temperature_c,
        "glass_factor": sample.glass_factor,
        "sample_density_kg_m3": sample.observed_kg_m3,
        "density_kg_m3": rounded(liquid.observed_kg_m3, 5),  # drops what the iteration left open
        "density_15c_kg_m3": liquid.density_15c_kg_m3,
        "density_20c_kg_m3": liquid.density_20c_kg_m3,
        "total_volume_m3": total,
        "water_volume_m3": water,
        "table_volume_m3": rounded(total - water, 3),
    }
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # an empty tank has no relative error
        steps |= _quantities(table, steps, liquid, settings)
        cause = Message("the floating roof's correction, {{roof:g}} m³, is more than the product's volume")
        remedy = Message("check the roof's mass, and give the levels at which it floats with --unfit-mm")
        correction = steps["roof_correction_m3"]
        refusals.add(np.abs(correction) > steps["table_volume_m3"], cause, remedy, roof=correction)
        steps |= _errors(table, steps, liquid, settings)
        steps |= _uncertainties(table, steps)
    if refusals.by_row:
        steps = {name: np.where(refusals.refused, np.nan, values) for name, values in steps.items()}
    return Figures(**steps)


def mass_limit_percent(mass_kg: Floats) -> Floats:
    """Tables 1 and 2."""
    return np.where(mass_kg < _LARGE_KG, 0.65, 0.50)


def instruments_kg(level_error_m3: T, density_kg_m3: T, liquid_error_percent: T, mass_kg: T) -> Floats:
    """The errors of the level, density and temperatures together, as a mass."""
    return np.hypot(level_error_m3 * density_kg_m3, liquid_error_percent * mass_kg / 100)


def with_instruments(table_kg: Floats, limits_kg: Floats) -> Floats:
    """An expanded uncertainty, from the table's and from limits of error, each taken as a rectangular distribution."""
    return np.hypot(table_kg, COVERAGE_FACTOR * limits_kg / math.sqrt(3))


def _table_volumes(table: TankTable, level: Floats, water: Floats, refusals: Refusals) -> tuple[Floats, Floats]:
    total = volume_at(table, level, refusals)
    refusals.add(
        water < 0,
        Message("the water's level, {{water:.10g}} mm, is negative"),
        Message("give 0 for no water"),
        water=water,
    )
    cause = Message("the water's level, {{water:.10g}} mm, is above the product's, {{level:.10g}} mm")
    refusals.add((water > 0) & (water > level), cause, Message("check both, and their units"), water=water, level=level)
    if table.unfit_mm:
        low, high = table.unfit_mm
        cause = Message(
            "the level, {{level:.10g}} mm, is in the floating roof's unfit zone, {{low:.0f}} to {{high:.0f}} mm"
        )
        remedy = Message("gauge with the roof afloat, or clear of the liquid")
        refusals.add(is_unfit(table, level), cause, remedy, level=level, low=low, high=high)
        cause = Message(
            "the water's level, {{water:.10g}} mm, reaches the floating roof's unfit zone, from {{low:.0f}} mm"
        )
        refusals.add((water > 0) & (water >= low), cause, Message("drain water, and gauge again"), water=water, low=low)
    under = volume_at(table, np.where(water > 0, water, table.level_mm[0]), refusals, "water's level")
    return total, np.where(water > 0, under, 0.0)


def _quantities(table: TankTable, steps: Columns, liquid: Density, settings: Settings) -> Columns:
    density, expansion = steps["density_kg_m3"], 2 * settings.wall_expansion_per_c + settings.tape_expansion_per_c
    wall = 1 + expansion * (liquid.temperature_c - 20)
    warmed, roof = rounded(steps["table_volume_m3"] * wall, 3), np.zeros_like(wall)
    if table.roof_mass_kg and table.roof_density_kg_m3:
        afloat = steps["level_mm"] > (table.unfit_mm[1] if table.unfit_mm else 0)
        deeper = rounded(table.roof_mass_kg * (1 / density - 1 / table.roof_density_kg_m3), 3)
        roof = np.where(afloat, deeper if settings.roof_sign == "printed" else -deeper, 0.0)
    observed = rounded(warmed + roof, 3)
    ctl_15c, ctl_20c = rounded(liquid.ctl_15c, 5), rounded(liquid.ctl_20c, 5)  # Г.2.13
    return {
        "wall_factor": wall,
        "roof_correction_m3": roof,
        "observed_volume_m3": observed,
        "ctl_15c": ctl_15c,
        "ctl_20c": ctl_20c,
        "volume_15c_m3": rounded(observed * ctl_15c, 3),
        "volume_20c_m3": rounded(observed * ctl_20c, 3),
        "mass_kg": rounded(observed * density),
        "mass_other_roof_sign_kg": np.where(roof != 0, rounded((warmed - roof) * density), np.nan),
    }


def _errors(table: TankTable, steps: Columns, liquid: Density, settings: Settings) -> Columns:
    same = np.ones_like(liquid.temperature_c)
    beta = liquid.expansion_per_c if settings.expansion_per_c is None else settings.expansion_per_c * same
    of_table = (TABLE_ERROR_PERCENT if table.error_percent is None else table.error_percent) * same
    level_m3 = _level_error_m3(table, steps, settings)
    of_level = _percent(level_m3, steps["table_volume_m3"])
    of_density = 100 * settings.density_error_kg_m3 / steps["sample_density_kg_m3"]
    if settings.density_error_percent is not None:
        of_density = settings.density_error_percent * same
    factor = (1 + 2 * beta * steps["temperature_c"]) / (1 + 2 * beta * steps["density_temperature_c"])
    of_sample = factor * np.hypot(of_density, 100 * beta * settings.density_temperature_error_c)
    of_temperature = 100 * beta * settings.temperature_error_c
    of_liquid, of_volume = np.hypot(of_sample, of_temperature), np.hypot(of_table, of_level)
    return {
        "expansion_per_c": beta,
        "table_error_percent": of_table,
        "level_error_m3": level_m3,
        "level_error_percent": of_level,
        "density_error_percent": of_density,
        "temperature_factor": factor,
        "liquid_error_percent": of_liquid,
        "mass_error_percent": 1.1 * np.sqrt(of_volume**2 + of_liquid**2 + settings.processing_error_percent**2),
        "volume_error_percent": of_volume,
        "standard_volume_error_percent": 1.1 * np.hypot(of_volume, of_temperature),
        "mass_limit_percent": mass_limit_percent(steps["mass_kg"]),
        "standard_volume_limit_percent": np.where(steps["mass_kg"] < _LARGE_KG, 0.60, 0.40),
    }


def _level_error_m3(table: TankTable, steps: Columns, settings: Settings) -> Floats:
    """Formula 15 in an upright tank, where the shape's factor is 1; otherwise from the table's rise at each level.

    Near level 0 the formula spreads what lies under the datum over a few millimetres, and grows without bound.
    """
    level, water = steps["level_mm"], steps["water_mm"]
    water_error = np.where(water > 0, settings.water_error_mm, 0.0)
    by_rise = np.hypot(settings.level_error_mm * rise_at(table, level), water_error * rise_at(table, water))
    by_height = steps["table_volume_m3"] * np.hypot(settings.level_error_mm, water_error) / (level - water)
    return np.where(is_upright(table) & (level > water), np.minimum(by_height, 2 * by_rise), by_rise)


def _uncertainties(table: TankTable, steps: Columns) -> Columns:
    water, mass, density = steps["water_mm"], steps["mass_kg"], steps["density_kg_m3"]
    of_table = table_uncertainty(
        table, [(steps["level_mm"], np.ones_like(water)), (water, np.where(water > 0, -1.0, 0.0))]
    )
    limits = instruments_kg(steps["level_error_m3"], density, steps["liquid_error_percent"], mass)
    of_mass = with_instruments(of_table * density, limits)
    return {
        "table_uncertainty_m3": of_table,
        "table_uncertainty_percent": _percent(of_table, steps["table_volume_m3"]),
        "mass_uncertainty_kg": of_mass,
        "mass_uncertainty_percent": _percent(of_mass, mass),
    }


def _percent(part: Floats, whole: Floats) -> Floats:
    return np.where(whole > 0, 100 * part / whole, np.nan)
