"""The mass and standard volume in a tank, from one reading or from a log (MI 3252-2009, 6 and 11)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from tankcal.gauging import instruments
from tankcal.gauging.figures import TABLE_ERROR_PERCENT, Figures, mapped, work_out
from tankcal.gauging.readings import (
    REFERENCE_LIMIT_PERCENT,
    REPEAT_LIMIT_MM,
    Columns,
    Level,
    as_log,
    columns_of,
    level_of,
)
from tankcal.gauging.refusals import Refusals
from tankcal.gauging.rounding import exceeds
from tankcal.gauging.settings import Settings
from tankcal.model.arrays import Flags, Floats
from tankcal.model.errors import InputError
from tankcal.model.findings import Check, Notice, at_most, failures, notice
from tankcal.model.gauging import Log, Reading, TankTable
from tankcal.model.messages import Message, cited

STANDARD = Message("common.mi-3252")
_COARSE_STEP_MM = 100  # ten times a table's usual step


@dataclass(frozen=True)
class Inventory:
    """One reading with its table, its settings and every step."""

    table: TankTable
    settings: Settings
    reading: Reading
    gauged_by: Literal["dip", "ullage"]
    figures: Figures[float]
    checks: tuple[Check, ...]
    warnings: tuple[Notice, ...]

    @property
    def passed(self) -> bool:
        return not failures(self.checks)


@dataclass(frozen=True, eq=False)
class InventoryLog:
    """A log's figures, as arrays with an entry for each row. Those of a refused row are NaN."""

    table: TankTable
    settings: Settings
    log: Log
    by_ullage: Flags
    figures: Figures[Floats]
    refused: Mapping[int, InputError] = field(repr=False)  # by row, counted from 0
    failed: Mapping[str, Flags]  # by the check's name
    flagged: Mapping[str, Flags]  # by the warning's code
    warnings: tuple[Notice, ...]

    @property
    def passed(self) -> bool:
        return not self.refused and not any(rows.any() for rows in self.failed.values())


def take_inventory(table: TankTable, reading: Reading, settings: Settings) -> Inventory:
    """The mass and volumes for one reading. What cannot give a trustworthy figure raises `InputError`.

    Example 6 of the standard:

    >>> table = TankTable([0, 9540], [0, 3900.756])
    >>> reading = Reading(dip_mm=9540, temperature_c=25, density_kg_m3=706.1)
    >>> figures = take_inventory(table, reading, Settings("products")).figures
    >>> figures.observed_volume_m3, figures.mass_kg, round(figures.mass_error_percent, 2)
    (3901.487, 2754840.0, 0.17)
    """
    logged = inventory_log(table, as_log(reading), settings)
    for error in logged.refused.values():
        raise InputError(error.cause, error.remedy)
    figures = mapped(logged.figures, lambda values: float(values[0]))
    by_ullage = bool(logged.by_ullage[0])
    flags = [notice(f"gauging.{code}") for code, rows in logged.flagged.items() if rows[0]]
    warnings = (*_table_warnings(table), *flags, *roof_sign_warning(figures.mass_kg, figures.mass_other_roof_sign_kg))
    checks = (*_checks(figures, by_ullage), *instruments.poor_instruments(settings))
    return Inventory(table, settings, reading, "ullage" if by_ullage else "dip", figures, checks, warnings)


def inventory_log(table: TankTable, log: Log, settings: Settings) -> InventoryLog:
    """The same for every row of a log. A bad row is refused by itself, and the others keep their results."""
    columns = columns_of(log)
    refusals = Refusals(len(columns["dip_mm"]), known=log.unread)
    level = level_of(table, columns, refusals)
    figures = work_out(table, columns, level, settings, refusals)
    moved = exceeds(np.abs(figures.reference_change_percent), REFERENCE_LIMIT_PERCENT)
    failed = {
        "reference-height": moved & ~level.by_ullage,
        "mass-error": exceeds(figures.mass_error_percent, figures.mass_limit_percent),
        "standard-volume-error": exceeds(figures.standard_volume_error_percent, figures.standard_volume_limit_percent),
    }
    if instruments.poor_instruments(settings):
        failed[instruments.CHECK] = ~refusals.refused
    flags = _flags(table, level, figures, moved, settings)
    flags["density-temperature-assumed"] = _unstated(columns, figures, settings)
    flags["even-keel-assumed"] = np.isnan(columns["trim_m"][:, 0]) & (table.attitudes is not None)
    flagged = {code: rows & ~refusals.refused for code, rows in flags.items()}
    counted = (_counted(code, rows, log) for code, rows in flagged.items() if rows.any())
    widest = int(np.argmax(np.nan_to_num(np.abs(figures.mass_other_roof_sign_kg - figures.mass_kg))))
    sign = roof_sign_warning(float(figures.mass_kg[widest]), float(figures.mass_other_roof_sign_kg[widest]))
    warnings = (*_table_warnings(table), *log.notices, *counted, *sign)
    return InventoryLog(table, settings, log, level.by_ullage, figures, refusals.placed(log), failed, flagged, warnings)


def one_density_at_several_temperatures(density: Floats, celsius: Floats, settings: Settings) -> bool:
    """No liquid keeps its density as it warms, so such a density was measured at a temperature of its own."""
    known = ~np.isnan(density)
    return bool(known.any() and not np.ptp(density[known]) and np.ptp(celsius[known]) > settings.temperature_error_c)


def _table_warnings(table: TankTable) -> Iterator[Notice]:
    yield from table.notices
    if table.error_percent is None:
        yield notice("gauging.table-error-assumed", percent=TABLE_ERROR_PERCENT)
    if (step := float(np.diff(table.level_mm).max())) > _COARSE_STEP_MM:
        yield notice("gauging.table-coarse", step_mm=step)
    if table.roof_mass_kg and not table.unfit_mm:
        yield notice("gauging.roof-taken-afloat")
    if table.unfit_mm and not table.roof_mass_kg:
        yield notice("gauging.roof-uncorrected")


def roof_sign_warning(mass_kg: float, other_kg: float) -> Iterator[Notice]:
    if abs(other_kg - mass_kg) >= 1:
        yield notice("gauging.roof-sign", change_kg=abs(other_kg - mass_kg))


def _flags(
    table: TankTable, level: Level, figures: Figures[Floats], moved: Flags, settings: Settings
) -> dict[str, Flags]:
    allowed_mm = (table.reference_height_mm or math.inf) * REFERENCE_LIMIT_PERCENT / 100
    return {
        "below-dead-level": level.level_mm < (-math.inf if table.dead_level_mm is None else table.dead_level_mm),
        "reference-height-changed": moved & level.by_ullage,
        "dip-and-ullage-differ": ~moved & exceeds(np.abs(level.disagreement_mm), allowed_mm),
        "repeats-scatter": exceeds(level.spread_mm, max(2 * settings.level_error_mm, REPEAT_LIMIT_MM)),
        "table-uncertainty-larger": exceeds(figures.table_uncertainty_percent, figures.table_error_percent),
    }


def _unstated(columns: Columns, figures: Figures[Floats], settings: Settings) -> Flags:
    """A sample's temperature is expected with a hydrometer, if other rows give one, or if one density serves all."""
    absent = np.isnan(columns["density_temperature_c"][:, 0])
    shared = one_density_at_several_temperatures(figures.sample_density_kg_m3, figures.density_temperature_c, settings)
    expected = settings.hydrometer_c is not None or not absent.all() or shared
    return absent & expected & ~np.isnan(columns["density_kg_m3"]).all(axis=1)


def _counted(code: str, rows: Flags, log: Log) -> Notice:
    return notice(f"gauging.{code}-rows", count=rows.sum(), place=log.place(int(rows.argmax())))


def _checks(figures: Figures[float], by_ullage: bool) -> Iterator[Check]:
    if not math.isnan(change := figures.reference_change_percent):
        advice, source = Message("gauging.gauge-by-ullage"), cited(STANDARD, "11.1.1.1")
        limit = REFERENCE_LIMIT_PERCENT
        yield at_most("reference-height", change, limit, "%", source=source, advice=advice, binding=not by_ullage)
    if math.isnan(figures.mass_error_percent):
        return
    shallow = figures.level_error_percent > max(figures.table_error_percent, figures.liquid_error_percent)
    advice = Message("gauging.too-little-product") if shallow else Message("gauging.check-errors")
    for name, error, limit in (
        ("mass-error", figures.mass_error_percent, figures.mass_limit_percent),
        ("standard-volume-error", figures.standard_volume_error_percent, figures.standard_volume_limit_percent),
    ):
        yield at_most(name, error, limit, "%", source=cited(STANDARD, "6.1"), advice=advice)
