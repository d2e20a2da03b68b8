"""From what was read to one level, one temperature and one density (MI 3252-2009, 11.1 and 11.2)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields

import numpy as np

from tankcal.gauging.density import (
    STAND_IN_C,
    STAND_IN_KG_M3,
    Density,
    carry,
    observe,
    refuse_density,
    refuse_temperature,
)
from tankcal.gauging.refusals import Refusals
from tankcal.gauging.rounding import exceeds, rounded
from tankcal.gauging.settings import Settings
from tankcal.model.arrays import Flags, Floats
from tankcal.model.errors import refusal
from tankcal.model.gauging import LARGEST_READING, Log, Reading, TankTable

Columns = Mapping[str, Floats]  # each of (rows, repeats)

REFERENCE_LIMIT_PERCENT = 0.1  # 11.1.1.1
REPEAT_LIMIT_MM = 1  # between two readings of the level (11.1.1.1)
_LEAST_DENSITY_ALLOWANCE_KG_M3 = 0.5  # between two ways of stating one density: what their rounding can explain
_READ = tuple(each.name for each in fields(Reading) if each.name != "time")
_REPEATED = ("dip_mm", "ullage_mm", "temperature_c", "density_kg_m3")
_SPOTS = ("temperature_lower_c", "temperature_middle_c", "temperature_upper_c")


@dataclass(frozen=True)
class Level:
    level_mm: Floats
    by_ullage: Flags
    reference_change_percent: Floats  # NaN where the reference height was not measured
    spread_mm: Floats  # of the readings that were used
    disagreement_mm: Floats  # of the dip and the ullage, where both were read


def as_log(reading: Reading) -> Log:
    columns = {}
    for name in _READ:
        if (value := getattr(reading, name)) is not None and np.size(value):
            columns[name] = np.asarray(value, dtype=np.float64).reshape(1, -1)
            if not (np.abs(columns[name]) < LARGEST_READING).all():
                raise refusal("gauging.not-finite", place=name)
    return Log(columns, times=(reading.time,))


def columns_of(log: Log, names: Collection[str] = _READ) -> Columns:
    """Every one of `names`, with as many rows as the log; one that it lacks is empty."""
    for name in sorted(set(log.columns) - set(names)):
        raise refusal("gauging.unknown-column", name=name, names=", ".join(names))
    given = {name: np.asarray(log.columns.get(name, np.nan), dtype=np.float64) for name in names}
    counts = {len(values) for values in (*(each for each in given.values() if each.ndim), log.times) if len(values)}
    counts |= {0 for each in given.values() if not each.size}
    if len(counts) > 1 or 0 in counts:
        raise refusal("gauging.uneven-columns")
    columns, count = {}, max(counts, default=1)
    for name, values in given.items():
        if values.ndim > 2 or (values.ndim == 2 and values.shape[1] > 1 and name not in _REPEATED):
            raise refusal("gauging.several-values", place=name)
        columns[name] = values.reshape(count, -1) if values.ndim else np.broadcast_to(values, (count, 1))
    return columns


def level_of(table: TankTable, columns: Columns, refusals: Refusals) -> Level:
    """The dip; or the ullage, if there is no dip or the reference height has changed (11.1.1.1)."""
    dips, ullages, measured = columns["dip_mm"], columns["ullage_mm"], columns["measured_reference_height_mm"][:, 0]
    dipped, ullaged = _count(dips) > 0, _count(ullages) > 0
    refusals.add(~dipped & ~ullaged, "gauging.no-level")
    reference = table.reference_height_mm or np.nan
    refusals.add(np.isnan(reference) & (~dipped | ~np.isnan(measured)), "gauging.no-reference-height")
    refusals.add((ullages < 0).any(axis=1), "gauging.ullage-negative")
    change = 100 * (measured - reference) / reference
    by_ullage = ullaged & (~dipped | exceeds(np.abs(change), REFERENCE_LIMIT_PERCENT))
    dip, dip_spread = _agreed(dips, ~by_ullage, refusals)
    from_ullage, ullage_spread = _agreed(reference - ullages, by_ullage, refusals)
    level = np.where(by_ullage, from_ullage, dip).round(6)
    return Level(level, by_ullage, change, np.where(by_ullage, ullage_spread, dip_spread), dip - from_ullage)


def _agreed(levels: Floats, used: Flags, refusals: Refusals) -> tuple[Floats, Floats]:
    """Of two readings within 1 mm, the higher; of four, the mean of the closest three. Also their spread."""
    if levels.shape[1] == 1:
        return levels[:, 0], np.zeros(len(levels))
    count = _count(levels)
    a, b, c, d = np.sort(np.pad(levels, ((0, 0), (0, 2)), constant_values=np.nan), axis=1).T[:4]
    highest = np.fmax(np.fmax(a, b), c)
    refusals.add(used & (count > 4), "gauging.level-count", count=count)
    refusals.add(
        used & (count < 4) & (highest - a > REPEAT_LIMIT_MM + 1e-6), "gauging.level-spread", spread=highest - a
    )
    closest = rounded((np.where(c - a < d - b - 1e-6, a, d) + b + c) / 3)
    return np.where(count == 4, closest, highest), np.where(count == 4, np.minimum(c - a, d - b), highest - a)


def temperature_of(columns: Columns, level_mm: Floats, refusals: Refusals) -> Floats:
    """The mean of the values (formulas 5 and 11), or the spot samples weighted for the level (4, 6 and 7)."""
    points, spots = columns["temperature_c"], np.hstack([columns[name] for name in _SPOTS])
    for values in (*points.T, *spots.T):
        refuse_temperature(np.where(np.isnan(values), STAND_IN_C, values), refusals)
    sampled, probed = _count(spots) > 0, _count(points) > 0
    refusals.add(~sampled & ~probed, "gauging.no-temperature")
    refusals.add(sampled & probed, "gauging.temperature-twice")
    lower, middle, upper = spots.T
    weighted = np.select(
        [level_mm <= 1000, level_mm <= 2000], [lower, (lower + upper) / 2], (lower + 3 * middle + upper) / 5
    )
    refusals.add(sampled & np.isnan(weighted), "gauging.spot-missing", level=level_mm)
    return np.where(sampled, weighted, _mean(points))


def density_of(columns: Columns, tank_c: Floats, settings: Settings, refusals: Refusals) -> tuple[Density, Density]:
    """The liquid as its density was measured (formula 12, Б.2), and in the tank (Г.4)."""
    read, sample_c = columns["density_kg_m3"], columns["density_temperature_c"][:, 0]
    at_15, at_20 = columns["density_15c_kg_m3"][:, 0], columns["density_20c_kg_m3"][:, 0]
    for values in (*read.T, at_15, at_20):
        refuse_density(np.where(np.isnan(values), STAND_IN_KG_M3, values), refusals)
    measured, standard = _count(read) > 0, np.where(np.isnan(at_15), at_20, at_15)
    refusals.add(~measured & np.isnan(standard), "gauging.no-density")
    refusals.add(
        ~measured & (~np.isnan(sample_c) | (settings.hydrometer_c is not None)), "gauging.standard-density-only"
    )
    standard_c = np.where(np.isnan(at_15), 20.0, 15.0)
    sample_c = np.where(measured, np.where(np.isnan(sample_c), tank_c, sample_c), standard_c)
    unpressed, density = np.zeros_like(tank_c), np.where(measured, _mean(read), standard)
    sample = observe(settings.group, density, sample_c, unpressed, settings.hydrometer_c, refusals)
    allowed = max(settings.density_error_kg_m3, _LEAST_DENSITY_ALLOWANCE_KG_M3)
    for given, derived in ((at_15, sample.density_15c_kg_m3), (at_20, sample.density_20c_kg_m3)):
        refusals.add(np.abs(given - derived) > allowed, "gauging.densities-disagree", derived=derived, given=given)
    return sample, carry(settings.group, sample.density_60f_kg_m3, tank_c, unpressed, refusals)


def _count(values: Floats) -> Floats:
    return (~np.isnan(values)).sum(axis=1)


def _mean(values: Floats) -> Floats:
    count = _count(values)
    return np.where(count > 0, np.nansum(values, axis=1) / np.maximum(count, 1), np.nan)
