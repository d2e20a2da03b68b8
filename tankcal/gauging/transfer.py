"""The mass received or delivered between two readings, and its error (MI 3252-2009, 12, 13.4 and annex А)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Generic, Literal

import numpy as np

from tankcal.gauging import instruments
from tankcal.gauging.figures import (
    CONFIDENCE_FACTOR,
    Figures,
    T,
    instruments_kg,
    mapped,
    mass_limit_percent,
    product_terms,
    with_instruments,
    work_out,
)
from tankcal.gauging.inventory import (
    STANDARD,
    Inventory,
    InventoryLog,
    inventory_log,
    one_density_at_several_temperatures,
    roof_sign_warning,
    take_inventory,
)
from tankcal.gauging.lookup import is_unfit, table_uncertainty
from tankcal.gauging.readings import columns_of, level_of
from tankcal.gauging.refusals import Refusals, within
from tankcal.gauging.rounding import exceeds, rounded
from tankcal.gauging.settings import Settings
from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.errors import refusal
from tankcal.model.findings import Check, Notice, at_most, failures, notice
from tankcal.model.gauging import Log, Reading, TankTable
from tankcal.model.messages import Message, cited
from tankcal.pipeline.volume.budget import smallest_transfer

_ANNEX_STEP_MM = 200  # between the rows of annex А, the first of which is at half a step
_MOST_STARTS = 2000  # rows of annex А: a tank of 400 m, so only a wrong table has more


@dataclass(frozen=True)
class Change(Generic[T]):
    """What was moved. The level's change has a sign, and rises with a receipt; the quantities are sizes."""

    level_change_mm: T
    mass_change_kg: T  # after less before
    mass_kg: T  # formula 13
    volume_15c_m3: T
    volume_20c_m3: T
    mass_other_roof_sign_kg: T
    mass_error_percent: T  # formula 21
    mass_limit_percent: T  # table 2
    # From the table's own budget, k = 2
    table_uncertainty_kg: T
    mass_uncertainty_kg: T
    mass_uncertainty_percent: T


@dataclass(frozen=True)
class LeastLevels:
    """A row of annex А: how far a transfer from a level must go to meet the limit. None: nowhere in this tank."""

    from_mm: float
    receipt_to_mm: float | None
    delivery_to_mm: float | None


@dataclass(frozen=True)
class Transfer:
    before: Inventory
    after: Inventory
    direction: Literal["received", "delivered"]
    figures: Change[float]
    least_change_mm: float | None  # of the level in this direction, from which on the limit is met
    least_change_for_table_mm: float | None  # from which on the table's own uncertainty is within its error
    checks: tuple[Check, ...]
    warnings: tuple[Notice, ...]

    @property
    def passed(self) -> bool:
        return not failures(self.checks)


@dataclass(frozen=True, eq=False)
class TransferLog:
    """The transfers from each usable row of a log to the next."""

    inventories: InventoryLog
    before: Ints  # rows of the log
    after: Ints
    figures: Change[Floats]
    failed: Mapping[str, Flags]

    @property
    def passed(self) -> bool:
        return not self.inventories.refused and not any(rows.any() for rows in self.failed.values())


def measure_transfer(table: TankTable, before: Reading, after: Reading, settings: Settings) -> Transfer:
    """The mass moved between two readings, its error, and the least change of level that would meet the limit."""
    with within(Message("gauging.reading-before")):
        first = take_inventory(table, before, settings)
    with within(Message("gauging.reading-after")):
        second = take_inventory(table, after, settings)
    from_row, to_row = (mapped(inventory.figures, lambda value: np.array([value])) for inventory in (first, second))
    change = _change(table, from_row, to_row, settings)
    figures = Change(**{name: float(values[0]) for name, values in vars(change).items()})
    if not figures.mass_kg:
        raise refusal("gauging.nothing-moved")
    start, falling = first.figures.level_mm, figures.mass_change_kg < 0
    ends = _at_levels(second, _every_level(table, second.figures.water_mm))
    end = _least_level(from_row, ends, settings, falling=falling)
    least = None if end is None else abs(end - start)
    advice = Message("gauging.no-transfer-meets") if least is None else Message("gauging.move-further", change_mm=least)
    limit, source = figures.mass_limit_percent, cited(STANDARD, "6.2")
    checks = [at_most("transfer-error", figures.mass_error_percent, limit, "%", source=source, advice=advice)]
    for place, inventory in ((Message("gauging.before"), first), (Message("gauging.after"), second)):
        checks += [replace(check, place=place) for check in inventory.checks if check.name == "reference-height"]
    checks += instruments.poor_instruments(settings)
    table_error = first.figures.table_error_percent
    return Transfer(
        first,
        second,
        "delivered" if falling else "received",
        figures,
        least,
        smallest_transfer(table.capacity, start, table_error, falling=falling) if table.capacity else None,
        tuple(checks),
        tuple({warning.message: warning for warning in _warnings(first, second, figures)}.values()),
    )


def transfer_log(table: TankTable, log: Log, settings: Settings) -> TransferLog:
    """From each row to the next, passing over those that are refused."""
    logged = inventory_log(table, log, settings)
    rows = np.flatnonzero(~np.isnan(logged.figures.mass_kg))
    before, after = rows[:-1], rows[1:]
    starts, ends = (mapped(logged.figures, itemgetter(chosen)) for chosen in (before, after))
    change = _change(table, starts, ends, settings)
    unsure = logged.failed["reference-height"]
    failed = {
        "reference-height": unsure[before] | unsure[after],
        "transfer-error": exceeds(change.mass_error_percent, change.mass_limit_percent),
    }
    if instruments.CHECK in logged.failed:
        failed[instruments.CHECK] = logged.failed[instruments.CHECK][after]
    return TransferLog(logged, before, after, change, failed)


def least_levels(
    inventory: Inventory, from_mm: Sequence[float] | None = None, *, limit_percent: float | None = None
) -> tuple[LeastLevels, ...]:
    """Annex А for the tank, liquid and water of `inventory`, to the millimetre; by default from every 200 mm.

    The limit is that of table 2 for the mass moved, unless `limit_percent` sets one.
    """
    table, settings, water = inventory.table, inventory.settings, inventory.figures.water_mm
    levels = _every_level(table, water)
    usual = levels[levels % _ANNEX_STEP_MM == _ANNEX_STEP_MM / 2][:_MOST_STARTS]
    starts = np.asarray(usual if from_mm is None else from_mm, dtype=np.float64)
    if not starts.size:
        return ()
    ends, firsts = _at_levels(inventory, levels), _at_levels(inventory, starts, at_once=from_mm is not None)
    annex = []
    for row, start in enumerate(starts.tolist()):
        first = mapped(firsts, itemgetter([row]))
        up, down = (_least_level(first, ends, settings, limit_percent, falling=falling) for falling in (False, True))
        annex.append(LeastLevels(start, up, down))
    return tuple(annex)


def _change(table: TankTable, before: Figures[Floats], after: Figures[Floats], settings: Settings) -> Change[Floats]:
    change = after.mass_kg - before.mass_kg
    terms = [*product_terms(before, -before.density_kg_m3), *product_terms(after, after.density_kg_m3)]
    of_table = table_uncertainty(table, terms)
    uncertainty = with_instruments(of_table, np.hypot(instruments_kg(before), instruments_kg(after)))
    other = np.abs(_with_other_roof_sign(after) - _with_other_roof_sign(before))
    return Change(
        after.level_mm - before.level_mm,
        change,
        np.abs(change),
        rounded(np.abs(after.volume_15c_m3 - before.volume_15c_m3), 3),
        rounded(np.abs(after.volume_20c_m3 - before.volume_20c_m3), 3),
        np.where(other != np.abs(change), other, np.nan),
        _error_percent(before, after, settings),
        mass_limit_percent(np.abs(change)),
        of_table,
        uncertainty,
        100 * uncertainty / _moved_kg(before, after),
    )


def _with_other_roof_sign(figures: Figures[Floats]) -> Floats:
    return np.where(np.isnan(figures.mass_other_roof_sign_kg), figures.mass_kg, figures.mass_other_roof_sign_kg)


def _moved_kg(before: Figures[Floats], after: Figures[Floats]) -> Floats:
    """NaN where nothing was moved, which has no relative error."""
    moved = np.abs(after.mass_kg - before.mass_kg)
    return np.where(moved > 0, moved, np.nan)


def _error_percent(before: Figures[Floats], after: Figures[Floats], settings: Settings) -> Floats:
    """Formulas 21 to 25, with each reading's error as a mass, so that an empty tank is no special case."""
    ends = before, after
    squares = sum(instruments_kg(end) ** 2 + (end.table_error_percent * end.mass_kg / 100) ** 2 for end in ends)
    of_readings = 100 * np.sqrt(squares) / _moved_kg(before, after)
    return CONFIDENCE_FACTOR * np.hypot(of_readings, settings.processing_error_percent)


def _every_level(table: TankTable, water_mm: float) -> Floats:
    lowest = max(table.level_mm[0], water_mm)
    levels = np.arange(math.ceil(lowest), math.floor(table.level_mm[-1]) + 1, dtype=np.float64)
    return levels[~is_unfit(table, levels)]


def _at_levels(inventory: Inventory, level_mm: Floats, *, at_once: bool = False) -> Figures[Floats]:
    """The same liquid and water, gauged at other levels."""
    figures, table = inventory.figures, replace(inventory.table, capacity=None)
    same = {name: getattr(figures, name) for name in ("water_mm", "temperature_c", "density_temperature_c")}
    read = figures.sample_density_kg_m3 / figures.glass_factor
    level_mm = level_mm if level_mm.size else np.array([figures.level_mm])
    columns = columns_of(Log({"dip_mm": level_mm, "density_kg_m3": read, **same}))
    refusals = Refusals(level_mm.size, at_once=at_once)
    return work_out(table, columns, level_of(table, columns, refusals), inventory.settings, refusals)


def _least_level(
    start: Figures[Floats], ends: Figures[Floats], settings: Settings, limit: float | None = None, *, falling: bool
) -> float | None:
    """The nearest level from which on every one meets the limit, which tightens at 120 t."""
    beyond = np.flatnonzero(ends.level_mm < start.level_mm if falling else ends.level_mm > start.level_mm)
    beyond = beyond[::-1] if falling else beyond
    limits = mass_limit_percent(_moved_kg(start, ends)) if limit is None else limit
    failing = np.flatnonzero(~(_error_percent(start, ends, settings) <= limits * (1 + 1e-9))[beyond])
    first = int(failing[-1]) + 1 if failing.size else 0
    return float(ends.level_mm[beyond[first]]) if first < beyond.size else None


def _warnings(before: Inventory, after: Inventory, figures: Change[float]) -> Iterator[Notice]:
    of_one_reading = ("roof-sign", "table-uncertainty-larger")
    yield from (warning for warning in (*before.warnings, *after.warnings) if warning.code not in of_one_reading)
    if _density_temperature_is_missed(before, after):
        yield notice("gauging.density-temperature-assumed")
    yield from roof_sign_warning(figures.mass_kg, figures.mass_other_roof_sign_kg)
    if figures.level_change_mm * figures.mass_change_kg <= 0:
        yield notice("gauging.level-against-mass")
    if figures.mass_uncertainty_percent > figures.mass_error_percent:
        yield notice("gauging.transfer-uncertainty-larger", percent=figures.mass_uncertainty_percent)


def _density_temperature_is_missed(*both: Inventory) -> bool:
    """As between the rows of a log: the other reading gives one, or one density serves both."""
    stated = [each.reading.density_temperature_c is not None for each in both if each.reading.density_kg_m3 is not None]
    samples = np.array([(each.figures.sample_density_kg_m3, each.figures.density_temperature_c) for each in both])
    shared = one_density_at_several_temperatures(samples[:, 0], samples[:, 1], both[0].settings)
    return not all(stated) and (any(stated) or shared)
