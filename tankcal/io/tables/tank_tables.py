"""Loads a table to gauge with: a result of tankcal, or anyone's table as CSV or a workbook."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from tankcal.io.results import load_result
from tankcal.io.results.manifest import ATTITUDES, SUMMARY, TABLE
from tankcal.io.tables.ship_tables import ShipFile, read_ship_table
from tankcal.io.tables.volumes import Clues, read_volume_table
from tankcal.model.arrays import Flags, Floats
from tankcal.model.attitudes import ShipTable
from tankcal.model.errors import InputError, refusals_about, stated
from tankcal.model.findings import Notice, failures, notice
from tankcal.model.gauging import TankTable
from tankcal.model.messages import joined, listed, named
from tankcal.model.result import Result

_LEAST_ERROR_PERCENT = 0.1  # what a vertical tank is permitted, when its uncertainty is within 0.05 %
_UNCERTAINTY, _UNFIT = "uncertainty_m3", "unfit_for_gauging"


def load_table(source: Result | str | PathLike[str], *, reference_height_mm: float | None = None) -> TankTable:
    """From a result, its folder, or anyone's table of volumes whose headings give the units.

    A table by ullage needs `reference_height_mm`, unless its title states it. Add what else a file does not say with
    `dataclasses.replace`.
    """
    if isinstance(source, Result):
        return _of_result(source)
    table = table_at(Path(source), Clues(reference_height_mm))
    return table if reference_height_mm is None else replace(table, reference_height_mm=reference_height_mm)


def table_at(path: Path, clues: Clues) -> TankTable:
    if path.is_dir() or path.name == SUMMARY:
        return _of_result(load_result(path))
    table = _of_file(path, clues)
    if path.name not in (TABLE, ATTITUDES) or not path.with_name(SUMMARY).exists():
        return table
    try:
        return _of_result(load_result(path.parent))
    except InputError as error:
        return replace(table, notices=(*table.notices, notice("tables.result-unused", text=stated(error))))


def _of_result(result: Result) -> TankTable:
    table, roof = result.table, result.geometry.get("floating_roof", {})
    percents = result.uncertainty_check.value, result.uncertainty_check.limit
    return TankTable(
        table.level_mm,
        table.volume_m3,
        result.tank_id,
        reference_height_mm=result.levels_mm.get("reference_height"),
        dead_level_mm=result.levels_mm.get("dead_level"),
        error_percent=round(min(max([_LEAST_ERROR_PERCENT, *filter(np.isfinite, percents)]), 100), 3),
        roof_mass_kg=roof.get("mass_kg"),
        roof_density_kg_m3=roof.get("density_kg_m3"),
        unfit_mm=_zone(table.level_mm, table.unfit_for_gauging),
        uncertainty_m3=table.uncertainty_m3,
        capacity=result.capacity,
        attitudes=ShipTable.of(result.attitudes) if result.attitudes else None,
        notices=tuple(_unless_final(result)),
    )


def _unless_final(result: Result) -> Iterator[Notice]:
    if failed := dict.fromkeys(named("check", check.name) for check in failures(result.checks)):
        yield notice("tables.calibration-failed", names=joined(failed))
    elif result.status == "draft":
        yield notice("tables.table-is-draft", keys=listed(point.key for point in result.open_points))


def _of_file(path: Path, clues: Clues) -> TankTable:
    """A ship's table whose columns by trim cannot be read may still have one plain column of volumes."""
    try:
        ship = read_ship_table(path, clues.reference_height_mm)
    except InputError as error:
        try:
            table = _of_plain_file(path, clues)
        except InputError:
            raise error from None
        return replace(table, notices=(*table.notices, notice("attitudes.columns-unread", text=stated(error))))
    return _of_ship(ship, path) if ship else _of_plain_file(path, clues)


def _of_ship(ship: ShipFile, path: Path) -> TankTable:
    """Its plain rows are those of the column nearest to an even keel."""
    table = ship.table
    volumes = table.volume_m3[np.abs(table.trim_m).argmin(), np.abs(table.heel_deg).argmin()]
    known = ~np.isnan(volumes)
    with refusals_about(path):
        return TankTable(
            table.level_mm[known],
            volumes[known],
            path.name,
            reference_height_mm=ship.reference_height_mm,
            notices=ship.notices,
            attitudes=table,
        )


def _of_plain_file(path: Path, clues: Clues) -> TankTable:
    table = read_volume_table(path, clues, (_UNCERTAINTY, _UNFIT))
    try:
        return TankTable(
            table.level_mm,
            table.volume_m3,
            path.name,
            reference_height_mm=table.reference_height_mm,
            unfit_mm=_zone(table.level_mm, table.more[_UNFIT] > 0) if _UNFIT in table.more else None,
            uncertainty_m3=table.more.get(_UNCERTAINTY),
            notices=table.notices,
        )
    except InputError as error:
        raise InputError(error.cause, error.remedy, path) from None


def _zone(level_mm: Floats, unfit: Flags | None) -> tuple[float, float] | None:
    """A row stands for the levels from its own up to the next row's."""
    if unfit is None or not unfit.any():
        return None
    first, last = np.flatnonzero(unfit)[[0, -1]]
    return float(level_mm[first]), float(level_mm[last + 1] - 1e-6 if last + 1 < level_mm.size else level_mm[last])
