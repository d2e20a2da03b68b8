"""Every step from a reading to a mass and its error (MI 3252-2009, 11, 13 and 14), on many rows at once."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from tankcal.gauging.attitudes import volume_at_attitude
from tankcal.gauging.density import Density
from tankcal.gauging.lookup import is_unfit, is_upright, rise_at, table_uncertainty, volume_at
from tankcal.gauging.readings import Columns, Level, density_of, temperature_of
from tankcal.gauging.refusals import Refusals
from tankcal.gauging.rounding import rounded
from tankcal.gauging.settings import Settings
from tankcal.model.arrays import Flags, Floats
from tankcal.model.capacity import COVERAGE_FACTOR
from tankcal.model.gauging import TankTable

T = TypeVar("T", float, Floats)
_U = TypeVar("_U", float, Floats)

TABLE_ERROR_PERCENT = 0.1  # where the table does not state its own
CONFIDENCE_FACTOR = 1.1  # makes the root of the squares of several limits of error a bound at 0.95
_LARGE_KG = 120_000  # from which the tighter limits of tables 1 and 2 hold


@dataclass(frozen=True)
class Quantities(Generic[T]):
    """Clause 11."""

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


@dataclass(frozen=True)
class Errors(Quantities[T]):
    """The quantities, with their errors by clause 13."""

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


@dataclass(frozen=True)
class Figures(Errors[T]):
    """Numbers for one reading, or arrays for a log. NaN is a figure that does not apply, or a refused row."""

    # From the table's own budget, k = 2
    table_uncertainty_m3: T
    table_uncertainty_percent: T
    mass_uncertainty_kg: T
    mass_uncertainty_percent: T


def work_out(
    table: TankTable, columns: Columns, level: Level, settings: Settings, refusals: Refusals
) -> Figures[Floats]:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # an empty tank has no relative error
        held, liquid = _quantities(table, columns, level, settings, refusals)
        errors = _errors(table, held, liquid, settings)
        of_table = table_uncertainty(table, product_terms(held, np.ones_like(held.level_mm)))
        of_mass = with_instruments(of_table * held.density_kg_m3, instruments_kg(errors))
        figures = Figures(
            **vars(errors),
            table_uncertainty_m3=of_table,
            table_uncertainty_percent=_percent(of_table, held.table_volume_m3),
            mass_uncertainty_kg=of_mass,
            mass_uncertainty_percent=_percent(of_mass, held.mass_kg),
        )
    return mapped(figures, lambda values: np.where(refusals.refused, np.nan, values)) if refusals.by_row else figures


def mapped(figures: Figures[T], convert: Callable[[T], _U]) -> Figures[_U]:
    return Figures(**{name: convert(values) for name, values in vars(figures).items()})


def mass_limit_percent(mass_kg: Floats) -> Floats:
    """Tables 1 and 2."""
    return np.where(mass_kg < _LARGE_KG, 0.65, 0.50)


def product_terms(held: Quantities[Floats], weight: Floats) -> list[tuple[Floats, Floats]]:
    """The product's volume times a weight, as levels and their weights: all up to its level, less any water."""
    return [(held.level_mm, weight), (held.water_mm, -weight * (held.water_mm > 0))]


def instruments_kg(figures: Errors[Floats]) -> Floats:
    """The errors of the level, density and temperatures together, as a mass."""
    of_liquid = figures.liquid_error_percent * figures.mass_kg / 100
    return np.hypot(figures.level_error_m3 * figures.density_kg_m3, of_liquid)


def with_instruments(table_kg: Floats, limits_kg: Floats) -> Floats:
    """An expanded uncertainty, from the table's and from limits of error, each taken as a rectangular distribution."""
    return np.hypot(table_kg, COVERAGE_FACTOR * limits_kg / math.sqrt(3))


def _table_volumes(
    table: TankTable, level: Floats, water: Floats, columns: Columns, refusals: Refusals
) -> tuple[Floats, Floats]:
    trim, heel = columns["trim_m"][:, 0], columns["heel_deg"][:, 0]
    if table.attitudes is None:
        refusals.add((np.abs(trim) > 0) | (np.abs(heel) > 0), "attitudes.not-tabled")
    trim, heel = np.nan_to_num(trim), np.nan_to_num(heel)
    # A result has its table on an even keel whichever trims it lists. A ship's own has only its columns.
    is_tilted = ((trim != 0) | (heel != 0) | (table.capacity is None)) & (table.attitudes is not None)

    def under(level_mm: Floats, rows: Flags, code: str) -> Floats:
        volume = volume_at(table, np.where(rows & ~is_tilted, level_mm, table.level_mm[0]), refusals, code)
        if table.attitudes:
            tilted = volume_at_attitude(table.attitudes, level_mm, trim, heel, rows & is_tilted, refusals)
            volume = np.where(is_tilted, tilted, volume)
        return np.where(rows, volume, 0.0)

    total = under(level, np.ones(level.shape, bool), "gauging.level-outside")
    refusals.add(water < 0, "gauging.water-negative", water=water)
    refusals.add((water > 0) & (water > level), "gauging.water-above", water=water, level=level)
    if table.unfit_mm:
        low, high = table.unfit_mm
        refusals.add(is_unfit(table, level), "gauging.level-unfit", level=level, low=low, high=high)
        refusals.add((water > 0) & (water >= low), "gauging.water-unfit", water=water, low=low)
    return total, under(water, water > 0, "gauging.water-outside")


def _quantities(
    table: TankTable, columns: Columns, level: Level, settings: Settings, refusals: Refusals
) -> tuple[Quantities[Floats], Density]:
    """With the liquid as it is in the tank."""
    level_mm, water_mm = level.level_mm, np.nan_to_num(columns["water_mm"][:, 0], posinf=np.inf)
    total, water = _table_volumes(table, level_mm, water_mm, columns, refusals)
    sample, liquid = density_of(columns, temperature_of(columns, level_mm, refusals), settings, refusals)
    density = rounded(liquid.observed_kg_m3, 5)  # drops what the iteration left open
    wall = 1 + (2 * settings.wall_expansion_per_c + settings.tape_expansion_per_c) * (liquid.temperature_c - 20)
    product, roof = rounded(total - water, 3), np.zeros_like(wall)
    if table.roof_mass_kg and table.roof_density_kg_m3:
        afloat = level_mm > (table.unfit_mm[1] if table.unfit_mm else 0)
        deeper = rounded(table.roof_mass_kg * (1 / density - 1 / table.roof_density_kg_m3), 3)
        roof = np.where(afloat, deeper if settings.roof_sign == "printed" else -deeper, 0.0)
    refusals.add(np.abs(roof) > product, "gauging.roof-too-heavy", roof=roof)
    warmed = rounded(product * wall, 3)
    observed = rounded(warmed + roof, 3)
    ctl_15c, ctl_20c = rounded(liquid.ctl_15c, 5), rounded(liquid.ctl_20c, 5)  # Г.2.13
    return Quantities(
        level_mm=level_mm,
        water_mm=water_mm,
        reference_change_percent=level.reference_change_percent,
        temperature_c=liquid.temperature_c,
        density_temperature_c=sample.temperature_c,
        glass_factor=sample.glass_factor,
        sample_density_kg_m3=sample.observed_kg_m3,
        density_kg_m3=density,
        density_15c_kg_m3=liquid.density_15c_kg_m3,
        density_20c_kg_m3=liquid.density_20c_kg_m3,
        total_volume_m3=total,
        water_volume_m3=water,
        table_volume_m3=product,
        wall_factor=wall,
        roof_correction_m3=roof,
        observed_volume_m3=observed,
        ctl_15c=ctl_15c,
        ctl_20c=ctl_20c,
        volume_15c_m3=rounded(observed * ctl_15c, 3),
        volume_20c_m3=rounded(observed * ctl_20c, 3),
        mass_kg=rounded(observed * density),
        mass_other_roof_sign_kg=np.where(roof != 0, rounded((warmed - roof) * density), np.nan),
    ), liquid


def _errors(table: TankTable, held: Quantities[Floats], liquid: Density, settings: Settings) -> Errors[Floats]:
    same = np.ones_like(liquid.temperature_c)
    beta = liquid.expansion_per_c if settings.expansion_per_c is None else settings.expansion_per_c * same
    of_table = (TABLE_ERROR_PERCENT if table.error_percent is None else table.error_percent) * same
    level_m3 = _level_error_m3(table, held, settings)
    of_level = _percent(level_m3, held.table_volume_m3)
    of_density = 100 * settings.density_error_kg_m3 / held.sample_density_kg_m3
    if settings.density_error_percent is not None:
        of_density = settings.density_error_percent * same
    factor = (1 + 2 * beta * held.temperature_c) / (1 + 2 * beta * held.density_temperature_c)
    of_sample = factor * np.hypot(of_density, 100 * beta * settings.density_temperature_error_c)
    of_temperature = 100 * beta * settings.temperature_error_c
    of_liquid, of_volume = np.hypot(of_sample, of_temperature), np.hypot(of_table, of_level)
    squares = of_volume**2 + of_liquid**2 + settings.processing_error_percent**2
    return Errors(
        **vars(held),
        expansion_per_c=beta,
        table_error_percent=of_table,
        level_error_m3=level_m3,
        level_error_percent=of_level,
        density_error_percent=of_density,
        temperature_factor=factor,
        liquid_error_percent=of_liquid,
        mass_error_percent=CONFIDENCE_FACTOR * np.sqrt(squares),
        volume_error_percent=of_volume,
        standard_volume_error_percent=CONFIDENCE_FACTOR * np.hypot(of_volume, of_temperature),
        mass_limit_percent=mass_limit_percent(held.mass_kg),
        standard_volume_limit_percent=np.where(held.mass_kg < _LARGE_KG, 0.60, 0.40),
    )


def _level_error_m3(table: TankTable, held: Quantities[Floats], settings: Settings) -> Floats:
    """Formula 15 in an upright tank, where the shape's factor is 1; otherwise from the table's rise at each level.

    Near level 0 the formula spreads what lies under the datum over a few millimetres, and grows without bound.
    """
    level, water = held.level_mm, held.water_mm
    water_error = np.where(water > 0, settings.water_error_mm, 0.0)
    by_rise = np.hypot(settings.level_error_mm * rise_at(table, level), water_error * rise_at(table, water))
    by_height = held.table_volume_m3 * np.hypot(settings.level_error_mm, water_error) / (level - water)
    return np.where(is_upright(table) & (level > water), np.minimum(by_height, 2 * by_rise), by_rise)


def _percent(part: Floats, whole: Floats) -> Floats:
    return np.where(whole > 0, 100 * part / whole, np.nan)
