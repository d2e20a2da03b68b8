"""Inventories and transfers, one on a sheet or a log's in columns."""

import math
from collections.abc import Sequence

import numpy as np

from tankcal.documents.content.gauging.layout import Rows, failure_lines, figure, grid, sheet
from tankcal.documents.content.gauging.values import numbers, outcomes, places
from tankcal.documents.content.summary import verdict
from tankcal.gauging.inventory import Inventory, InventoryLog
from tankcal.gauging.settings import Settings
from tankcal.gauging.transfer import LeastLevels, Transfer, TransferLog
from tankcal.io.cells import Cells, Numbers

INVENTORY_HEADINGS = {
    "line": "Line",
    "time": "Time",
    "level_mm": "Level, mm",
    "temperature_c": "°C",
    "observed_volume_m3": "Observed, m³",
    "volume_15c_m3": "At 15 °C, m³",
    "mass_kg": "Mass, kg",
    "mass_error_percent": "± %",
    "status": "Status",
}
TRANSFER_HEADINGS = {
    "line_before": "Line",
    "line_after": "to",
    "time_after": "Time",
    "level_change_mm": "Level, mm",
    "direction": "",
    "mass_kg": "Mass, kg",
    "volume_15c_m3": "At 15 °C, m³",
    "mass_error_percent": "± %",
    "status": "Status",
}
_INVENTORY = {
    "level_mm": 1,
    "water_mm": 1,
    "temperature_c": 2,
    **dict.fromkeys(("density_kg_m3", "density_15c_kg_m3", "density_20c_kg_m3", "total_volume_m3"), 3),
    **dict.fromkeys(
        ("water_volume_m3", "roof_correction_m3", "observed_volume_m3", "volume_15c_m3", "volume_20c_m3"), 3
    ),
    "mass_kg": 0,
    "mass_error_percent": 3,
    "mass_limit_percent": 2,
    "standard_volume_error_percent": 3,
    "standard_volume_limit_percent": 2,
    "table_uncertainty_m3": 3,
    "mass_uncertainty_kg": 0,
}
_TRANSFER = {
    "level_change_mm": 1,
    "mass_change_kg": 0,
    "mass_kg": 0,
    "volume_15c_m3": 3,
    "volume_20c_m3": 3,
    "mass_error_percent": 3,
    "mass_limit_percent": 2,
    "mass_uncertainty_kg": 0,
}
_SIDE_BY_SIDE = {
    "level_mm": ("Level, mm", 1),
    "water_mm": ("Water, mm", 1),
    "temperature_c": ("Temperature, °C", 2),
    "density_kg_m3": ("Density in the tank, kg/m³", 3),
    "table_volume_m3": ("Product by the table, m³", 3),
    "roof_correction_m3": ("Roof's correction, m³", 3),
    "observed_volume_m3": ("Observed volume, m³", 3),
    "volume_15c_m3": ("Volume at 15 °C, m³", 3),
    "volume_20c_m3": ("Volume at 20 °C, m³", 3),
    "mass_kg": ("Mass, kg", 0),
}


def inventory_lines(found: Inventory) -> list[str]:
    title = " ".join(filter(None, ("Inventory of", found.table.name or "a tank", found.reading.time)))
    parts = (_read(found), _volumes(found), _mass(found), _errors(found), _assumed(found))
    return [*sheet(f"{title}: {verdict(found.passed)}", *parts), *failure_lines(found.checks)]


def transfer_lines(found: Transfer, annex: Sequence[LeastLevels] = ()) -> list[str]:
    before, after = found.before, found.after
    pairs: list[Sequence[str]] = [("Time", before.reading.time, after.reading.time)] if before.reading.time else []
    for name, (label, decimals) in _SIDE_BY_SIDE.items():
        if name != "roof_correction_m3" or before.table.roof_mass_kg:
            pairs.append((label, *(figure(getattr(each.figures, name), decimals) for each in (before, after))))
    lines = [
        f"Transfer in {before.table.name or 'a tank'}: {verdict(found.passed)}",
        *grid(("", "Before", "After"), pairs, (True, False, False)),
        *sheet("", _moved(found), _assumed(before))[1:],
    ]
    if annex:
        rows = [[figure(level, 0) or "none" for level in vars(each).values()] for each in annex]
        lines += grid(("From, mm", "Receive to at least, mm", "Deliver to at most, mm"), rows)
    return [*lines, *failure_lines(found.checks)]


def inventory_columns(found: InventoryLog) -> dict[str, Cells]:
    count = found.figures.mass_kg.size
    line, time = places(found.log, count)
    judged = outcomes(count, found.refused, found.failed, found.flagged)
    return {"line": line, "time": time, **numbers(found.figures, _INVENTORY), **judged}


def transfer_columns(found: TransferLog) -> dict[str, Cells]:
    of_rows = found.inventories
    line, time = places(of_rows.log, of_rows.figures.mass_kg.size)
    columns: dict[str, Cells] = {}
    for name, rows in (("before", found.before), ("after", found.after)):
        columns[f"line_{name}"] = Numbers(line.values[rows], 0)
        columns[f"time_{name}"] = [time[row] for row in rows.tolist()]
        columns[f"mass_{name}_kg"] = Numbers(of_rows.figures.mass_kg[rows], 0)
    directions = np.array(["none", "received", "delivered"], dtype=object)
    columns["direction"] = directions[np.sign(found.figures.mass_change_kg).astype(int)].tolist()
    flagged = {code: rows[found.before] | rows[found.after] for code, rows in of_rows.flagged.items()}
    return columns | numbers(found.figures, _TRANSFER) | outcomes(found.before.size, {}, found.failed, flagged)


def _listed(values: float | Sequence[float] | None) -> str:
    return ", ".join(f"{each:.10g}" for each in np.atleast_1d(() if values is None else values))


def _read(found: Inventory) -> Rows:
    reading, figures, table = found.reading, found.figures, found.table
    level = f"{figures.level_mm:.10g} mm"
    if found.gauged_by == "ullage":
        yield "Level", f"{level}, by ullage ({_listed(reading.ullage_mm)} mm below {table.reference_height_mm:.10g} mm)"
    else:
        yield (
            "Level",
            f"{level}, by dip" + (f" ({_listed(reading.dip_mm)})" if np.size(reading.dip_mm or 0) > 1 else ""),
        )
    yield "Water", f"{figures.water_mm:.10g} mm"
    if reading.measured_reference_height_mm is not None:
        change = f"{figures.reference_change_percent:+.3f} % from the table's {table.reference_height_mm:.10g} mm"
        yield "Reference height", f"{reading.measured_reference_height_mm:.10g} mm, {change}"
    spots = {name: getattr(reading, f"temperature_{name}_c") for name in ("lower", "middle", "upper")}
    points = ", ".join(f"{name} {value:g}" for name, value in spots.items() if value is not None)
    points = points or _listed(reading.temperature_c)
    yield "Temperature", f"{figures.temperature_c:.2f} °C" + (f" ({points})" if " " in points else "")
    read = _listed(reading.density_kg_m3) or f"{figures.sample_density_kg_m3:.10g}"
    glass = f", × {figures.glass_factor:.6f} for the hydrometer's glass" if found.settings.hydrometer_c else ""
    yield "Density given", f"{read} kg/m³ at {figures.density_temperature_c:.2f} °C{glass}"


def _volumes(found: Inventory) -> Rows:
    figures = found.figures
    yield "By the table", f"{figures.total_volume_m3:,.3f} m³"
    if figures.water_mm:
        yield "Less water", f"{figures.water_volume_m3:,.3f} m³, leaving {figures.table_volume_m3:,.3f} m³"
    yield "Wall and tape", f"× {figures.wall_factor:.7f}"
    if found.table.roof_mass_kg:
        roof = f"{found.table.roof_mass_kg:,.0f} kg; the table is for {found.table.roof_density_kg_m3:g} kg/m³"
        yield "Floating roof", f"{figures.roof_correction_m3:+,.3f} m³ ({roof})"


def _mass(found: Inventory) -> Rows:
    figures = found.figures
    yield "Observed volume", f"{figures.observed_volume_m3:,.3f} m³ at {figures.density_kg_m3:.3f} kg/m³"
    for base, volume, density, ctl in (
        (15, figures.volume_15c_m3, figures.density_15c_kg_m3, figures.ctl_15c),
        (20, figures.volume_20c_m3, figures.density_20c_kg_m3, figures.ctl_20c),
    ):
        yield f"Volume at {base} °C", f"{volume:,.3f} m³ at {density:.3f} kg/m³ (CTL {ctl:.5f})"
    yield "Mass", f"{figures.mass_kg:,.0f} kg"
    yield from _other_sign(figures.mass_other_roof_sign_kg, found.settings)


def _other_sign(mass_kg: float, settings: Settings) -> Rows:
    if not math.isnan(mass_kg):
        yield f"With the {'physical' if settings.roof_sign == 'printed' else 'printed'} sign", f"{mass_kg:,.0f} kg"


def _errors(found: Inventory) -> Rows:
    figures = found.figures
    if math.isnan(figures.mass_error_percent):
        return
    yield "Error of the mass", f"± {figures.mass_error_percent:.2f} % (limit {figures.mass_limit_percent:.2f} %)"
    limit = f"(limit {figures.standard_volume_limit_percent:.2f} %)"
    yield "of the standard volume", f"± {figures.standard_volume_error_percent:.2f} % {limit}"
    yield "of the observed volume", f"± {figures.volume_error_percent:.2f} %"
    if not math.isnan(figures.table_uncertainty_m3):
        own = f"{figures.table_uncertainty_m3:,.3f} m³ = {figures.table_uncertainty_percent:.3f} %"
        yield "Table's own uncertainty", f"{own} (k = 2)"
        yield from _uncertainty(figures.mass_uncertainty_kg, figures.mass_uncertainty_percent)


def _uncertainty(mass_kg: float, percent: float) -> Rows:
    yield "with the instruments'", f"{mass_kg:,.0f} kg = {percent:.3f} % (k = 2)"


def _moved(found: Transfer) -> Rows:
    figures = found.figures
    yield f"Mass {found.direction}", f"{figures.mass_kg:,.0f} kg"
    yield from _other_sign(figures.mass_other_roof_sign_kg, found.before.settings)
    yield "Volume", f"{figures.volume_15c_m3:,.3f} m³ at 15 °C, {figures.volume_20c_m3:,.3f} m³ at 20 °C"
    yield "Error of the mass", f"± {figures.mass_error_percent:.2f} % (limit {figures.mass_limit_percent:.2f} %)"
    least = "no change meets" if found.least_change_mm is None else f"{found.least_change_mm:.10g} mm or more meets"
    yield "Change of level", f"{abs(figures.level_change_mm):.10g} mm; from this level, {least} the limit"
    if not math.isnan(figures.table_uncertainty_kg):
        yield "Table's own uncertainty", f"{figures.table_uncertainty_kg:,.0f} kg (k = 2)"
        yield from _uncertainty(figures.mass_uncertainty_kg, figures.mass_uncertainty_percent)
    if found.least_change_for_table_mm is not None:
        within = f"{found.before.figures.table_error_percent:g} %"
        yield "The table alone", f"is within {within} from a change of {found.least_change_for_table_mm:.10g} mm"


def _assumed(found: Inventory) -> Rows:
    settings, figures = found.settings, found.figures
    density = f"{settings.density_error_kg_m3:g} kg/m³"
    density = density if settings.density_error_percent is None else f"{settings.density_error_percent:g} %"
    levels = f"level {settings.level_error_mm:g} mm, water {settings.water_error_mm:g} mm"
    sample = f"density {density} and {settings.density_temperature_error_c:g} °C"
    steel = f"wall {settings.wall_expansion_per_c:g}, tape {settings.tape_expansion_per_c:g}"
    yield "Method", f"MI 3252-2009; {settings.group} by API MPMS 11.1-2004"
    yield (
        "Errors taken",
        f"table {figures.table_error_percent:g} %, {levels}, liquid {settings.temperature_error_c:g} °C,",
    )
    yield "", f"{sample}, processing {settings.processing_error_percent:g} %"
    yield "Expansion per °C", f"{steel}, liquid {figures.expansion_per_c:.5f}"
