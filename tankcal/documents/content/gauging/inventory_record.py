"""The records of a tank's inventory, of a transfer, and of a log of either (MI 3252)."""

from collections.abc import Mapping, Sequence
from typing import Any

from tankcal.documents.content.gauging.record import Cell, Figure, Part, Record, cell, fingerprint_of, label, quantities
from tankcal.documents.content.gauging.values import plain, rows_of
from tankcal.documents.language import Language
from tankcal.gauging.inventory import Inventory
from tankcal.gauging.settings import Settings
from tankcal.gauging.transfer import LeastLevels, Transfer
from tankcal.io.cells import Cells, Numbers
from tankcal.model.findings import Check, Notice
from tankcal.model.gauging import TankTable

_RESULT = {
    "mass_kg": 0,
    "volume_15c_m3": 3,
    "volume_20c_m3": 3,
    "observed_volume_m3": 3,
    "mass_other_roof_sign_kg": 0,
}
_STEPS = {
    "gauged_by": None,
    "level_mm": 1,
    "water_mm": 1,
    "reference_change_percent": 3,
    "temperature_c": 2,
    "total_volume_m3": 3,
    "water_volume_m3": 3,
    "table_volume_m3": 3,
    "wall_factor": 7,
    "roof_correction_m3": 3,
    "observed_volume_m3": 3,
    "glass_factor": 6,
    "density_kg_m3": 3,
    "density_15c_kg_m3": 3,
    "density_20c_kg_m3": 3,
    "ctl_15c": 5,
    "ctl_20c": 5,
    "volume_15c_m3": 3,
    "volume_20c_m3": 3,
    "mass_kg": 0,
}
_ERRORS = {
    "mass_error_percent": 2,
    "mass_limit_percent": 2,
    "standard_volume_error_percent": 2,
    "standard_volume_limit_percent": 2,
    "volume_error_percent": 2,
    "least_change_mm": None,
    "table_uncertainty_m3": 3,
    "table_uncertainty_kg": 0,
    "mass_uncertainty_kg": 0,
    "mass_uncertainty_percent": 3,
}
_TITLE = (
    "reference_height_mm",
    "dead_level_mm",
    "table_error_percent",
    "roof_mass_kg",
    "roof_density_kg_m3",
    "unfit_mm",
)
_INVENTORY_LOG = ("line", "time", "level_mm", "temperature_c", "observed_volume_m3", "volume_15c_m3", "volume_20c_m3")
_TRANSFER_LOG = ("line_before", "line_after", "time_after", "level_change_mm", "direction", "volume_15c_m3")


def inventory_record(found: Inventory, warnings: Sequence[Notice], say: Language) -> Record:
    values = plain(found)
    parts = [
        quantities("result", _RESULT, [values], say),
        _readings([values], say),
        quantities("steps", _steps(found), [values], say),
        quantities("errors", _ERRORS, [values], say),
        _basis(found.table, found.settings, say, values["table_error_percent"]),
    ]
    return _record("inventory", found.table, found.passed, parts, found.checks, warnings, values, say)


def transfer_record(found: Transfer, annex: Sequence[LeastLevels], warnings: Sequence[Notice], say: Language) -> Record:
    values, before = plain(found), found.before
    sides, head = [values["before"], values["after"]], (say("records.before"), say("records.after"))
    parts = [
        quantities("result", {"direction": None, **_RESULT, "level_change_mm": 1}, [values], say),
        _readings(sides, say, *head),
        quantities("steps", _steps(before), sides, say, *head),
        quantities("errors", _ERRORS, [values], say),
        _basis(before.table, before.settings, say, before.figures.table_error_percent),
    ]
    if annex:
        rows = [[Figure(level, 0) for level in vars(each).values()] for each in annex]
        parts.append(Part(say("records.least_levels"), [label(key, say) for key in vars(annex[0])], rows, True))
    return _record("transfer", before.table, found.passed, parts, found.checks, warnings, values, say)


def log_record(
    columns: Mapping[str, Cells],
    table: TankTable,
    settings: Settings,
    warnings: Sequence[Notice],
    passed: bool,
    say: Language,
) -> Record:
    """`columns` are those that `--out` writes, of a log's inventories or of its transfers."""
    transfers, found = "direction" in columns, rows_of(columns)
    keys = [*(_TRANSFER_LOG if transfers else _INVENTORY_LOG), "mass_kg", "mass_error_percent"]
    decimals = {key: each.decimals for key, each in columns.items() if isinstance(each, Numbers)}
    rows = [[*(cell(key, row[key], decimals.get(key), say) for key in keys), _status(row, say)] for row in found]
    failed = [number for number, row in enumerate(found) if row["status"] in ("failed", "refused")]
    register = Part(say("records.rows"), [label(key, say) for key in (*keys, "status")], rows, True, failed)
    parts = [register, _basis(table, settings, say, table.error_percent)]
    kind = "transfer_log" if transfers else "inventory_log"
    return _record(kind, table, passed, parts, (), warnings, [found, plain(settings)], say)


def _record(
    kind: str,
    table: TankTable,
    passed: bool,
    parts: Sequence[Part],
    checks: Sequence[Check],
    warnings: Sequence[Notice],
    values: Any,
    say: Language,
) -> Record:
    outcome = say(f"records.{'log_' * kind.endswith('_log')}{'passed' if passed else 'failed'}")
    code = fingerprint_of(values, table.level_mm.tolist(), table.volume_m3.tolist())
    return Record(
        say(f"records.{kind}"), say("common.tank"), table.name, outcome, passed, parts, checks, warnings, code
    )


def _steps(found: Inventory) -> dict[str, int | None]:
    unused = {"roof_correction_m3": not found.table.roof_mass_kg, "glass_factor": not found.settings.hydrometer_c}
    return {key: decimals for key, decimals in _STEPS.items() if not unused.get(key)}


def _readings(sides: Sequence[Mapping[str, Any]], say: Language, *head: str) -> Part:
    """The density that was read is not the one in the tank, which has the same key."""
    read = [
        {"read_density_kg_m3" if key == "density_kg_m3" else key: value for key, value in side["reading"].items()}
        for side in sides
    ]
    return quantities("readings", dict.fromkeys(("time", *read[0])), read, say, *head)


def _basis(table: TankTable, settings: Settings, say: Language, table_error_percent: float | None) -> Part:
    values = {**plain(table), "table_error_percent": table_error_percent, "method": say("records.method")}
    values |= plain(settings) | ({} if table.roof_mass_kg else {"roof_sign": None})
    values["unfit_mm"] = table.unfit_mm and [round(level, 3) for level in table.unfit_mm]
    if settings.density_error_percent is not None:
        values["density_error_kg_m3"] = None
    return quantities("basis", dict.fromkeys(("method", *_TITLE, *plain(settings))), [values], say)


def _status(row: Mapping[str, Any], say: Language) -> Cell:
    """A refusal's cause is worded in English alone, so other languages only say that there was one."""
    status = say.name("word", row["status"])
    if row["status"] == "refused":
        return f"{status}: {row['remarks']}" if say.code == "en" else status
    remarks = [say.find(f"records.flag.{name}") or say.name("check", name).lower() for name in row["remarks"].split()]
    return f"{status}: {'; '.join(remarks)}" if remarks else status
