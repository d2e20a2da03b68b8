"""The records of a tank's inventory, of a transfer, and of a log of either (MI 3252)."""

from collections.abc import Mapping, Sequence

from tankcal.documents.content.gauging.record import Decimals, Part, cell, label, quantities, record, register
from tankcal.documents.content.gauging.values import Refused, plain, rows_of
from tankcal.documents.document import Document, Table, Verdict
from tankcal.documents.language import Language
from tankcal.gauging.inventory import Inventory
from tankcal.gauging.settings import Settings
from tankcal.gauging.transfer import LeastLevels, Transfer
from tankcal.io.cells import Cells, Numbers
from tankcal.model.findings import Findings, Notice
from tankcal.model.gauging import TankTable
from tankcal.model.records import Json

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


def inventory_record(found: Inventory, warnings: Sequence[Notice], say: Language) -> Document:
    verdict = Verdict(say("records.passed" if found.passed else "records.failed"), found.passed)
    parts, findings = inventory_parts(found, say), Findings().plus(found.checks, warnings)
    return _record("records.inventory", found.table, verdict, parts, findings, plain(found), say)


def inventory_parts(found: Inventory, say: Language) -> list[Part]:
    values = plain(found)
    return [
        quantities("records.result", _RESULT, [values], say),
        _readings([values], say),
        quantities("records.steps", _steps(found), [values], say),
        quantities("records.errors", _ERRORS, [values], say),
        _basis(found.table, found.settings, say, values["table_error_percent"]),
    ]


def transfer_record(
    found: Transfer, annex: Sequence[LeastLevels], warnings: Sequence[Notice], say: Language
) -> Document:
    verdict = Verdict(say("records.passed" if found.passed else "records.failed"), found.passed)
    parts, findings = transfer_parts(found, say), Findings().plus(found.checks, warnings)
    if annex:
        rows = [[say.number(level) for level in vars(each).values()] for each in annex]
        parts.append(register(say("records.least_levels"), [label(key, say) for key in vars(annex[0])], rows))
    return _record("records.transfer", found.before.table, verdict, parts, findings, plain(found), say)


def transfer_parts(found: Transfer, say: Language) -> list[Part]:
    values, before = plain(found), found.before
    sides, head = [values["before"], values["after"]], (say("records.before"), say("records.after"))
    return [
        quantities("records.result", {"direction": None, **_RESULT, "level_change_mm": 1}, [values], say),
        _readings(sides, say, *head),
        quantities("records.steps", _steps(before), sides, say, *head),
        quantities("records.errors", _ERRORS, [values], say),
        _basis(before.table, before.settings, say, before.figures.table_error_percent),
    ]


def log_record(
    columns: Mapping[str, Cells],
    table: TankTable,
    settings: Settings,
    warnings: Sequence[Notice],
    passed: bool,
    say: Language,
) -> Document:
    """`columns` are those that `--out` writes, of a log's inventories or of its transfers."""
    transfers, found = "direction" in columns, rows_of(columns)
    keys = [*(_TRANSFER_LOG if transfers else _INVENTORY_LOG), "mass_kg", "mass_error_percent"]
    decimals = {key: each.decimals for key, each in columns.items() if isinstance(each, Numbers)}
    rows = [[*(cell(key, row[key], decimals.get(key), say) for key in keys), _status(row, say)] for row in found]
    failed = [number for number, row in enumerate(found) if row["status"] in ("failed", "refused")]
    readings = register(say("records.rows"), [label(key, say) for key in (*keys, "status")], rows, failed)
    parts: list[Part] = [readings, _basis(table, settings, say, table.error_percent)]
    title = "records.transfer_log" if transfers else "records.inventory_log"
    verdict = Verdict(say("records.log_passed" if passed else "records.log_failed"), passed)
    return _record(title, table, verdict, parts, Findings().plus(notices=warnings), [found, plain(settings)], say)


def _record(
    title: str, table: TankTable, verdict: Verdict, parts: list[Part], findings: Findings, values: object, say: Language
) -> Document:
    source = [values, table.level_mm.tolist(), table.volume_m3.tolist()]
    return record(say(title), (say("common.tank"), table.name), verdict, parts, findings, source, say)


def _steps(found: Inventory) -> Decimals:
    unused = {"roof_correction_m3": not found.table.roof_mass_kg, "glass_factor": not found.settings.hydrometer_c}
    return {key: decimals for key, decimals in _STEPS.items() if not unused.get(key)}


def _readings(sides: Sequence[Json], say: Language, *head: str) -> Table:
    """The density that was read is not the one in the tank, which has the same key."""
    read = [
        {"read_density_kg_m3" if key == "density_kg_m3" else key: value for key, value in side["reading"].items()}
        for side in sides
    ]
    return quantities("records.readings", dict.fromkeys(("time", *read[0])), read, say, *head)


def _basis(table: TankTable, settings: Settings, say: Language, table_error_percent: float | None) -> Table:
    values = {**plain(table), "table_error_percent": table_error_percent, "method": say("records.method")}
    if table.roof_mass_kg and settings.roof_sign != "printed":
        values["method"] = say("records.method_departed")
    values |= plain(settings) | ({} if table.roof_mass_kg else {"roof_sign": None})
    values["unfit_mm"] = table.unfit_mm and [round(level, 3) for level in table.unfit_mm]
    if settings.density_error_percent is not None:
        values["density_error_kg_m3"] = None
    return quantities("records.basis", dict.fromkeys(("method", *_TITLE, *plain(settings))), [values], say)


def _status(row: Json, say: Language) -> str:
    status, remarks = say.name("word", row["status"]), row["remarks"]
    if isinstance(remarks, Refused):
        return f"{status}: {say.refusal(remarks.error)}"
    names = [say.find(f"records.flag.{name}") or say.name("check", name).lower() for name in remarks.split()]
    return f"{status}: {'; '.join(names)}" if names else status
