"""Inventories and transfers, one on a sheet or a log's in columns."""

import math
from collections.abc import Sequence

import numpy as np

from tankcal.documents.content.checks import verdict
from tankcal.documents.content.gauging.layout import Rows, failure_texts, figure, grid, headings, sections
from tankcal.documents.content.gauging.values import numbers, outcomes, places
from tankcal.documents.document import Block, Field, Title
from tankcal.documents.language import IN_ENGLISH, Language
from tankcal.gauging.inventory import Inventory, InventoryLog
from tankcal.gauging.settings import Settings
from tankcal.gauging.transfer import LeastLevels, Transfer, TransferLog
from tankcal.io.cells import Cells, Numbers

_OUTCOME = ("mass_error_percent", "status")
INVENTORY_HEADINGS = headings(
    "line", "time", "level_mm", "temperature_c", "observed_volume_m3", "volume_15c_m3", "mass_kg", *_OUTCOME
)
TRANSFER_HEADINGS = {
    **headings("line_before", "line_after", "time_after", "level_change_mm", "direction", blank="direction"),
    **headings("mass_kg", "volume_15c_m3", *_OUTCOME),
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
    "level_mm": 1,
    "water_mm": 1,
    "temperature_c": 2,
    **dict.fromkeys(("density_kg_m3", "table_volume_m3", "roof_correction_m3", "observed_volume_m3"), 3),
    **dict.fromkeys(("volume_15c_m3", "volume_20c_m3"), 3),
    "mass_kg": 0,
}


def inventory_sheet(found: Inventory, say: Language = IN_ENGLISH) -> list[Block]:
    tank = " ".join(filter(None, (found.table.name or say("terminal.a-tank"), found.reading.time)))
    return [
        Title(say("terminal.inventory.title", tank=tank, verdict=verdict(found.passed, say))),
        *sections(*(part(found, say) for part in (_read, _volumes, _mass, _errors, _assumed))),
        *failure_texts(found.checks, say),
    ]


def transfer_sheet(found: Transfer, annex: Sequence[LeastLevels] = (), say: Language = IN_ENGLISH) -> list[Block]:
    before, after = found.before, found.after
    pairs = [[say("terminal.column.time"), before.reading.time, after.reading.time]] if before.reading.time else []
    for name, decimals in _SIDE_BY_SIDE.items():
        if name != "roof_correction_m3" or before.table.roof_mass_kg:
            figures = (figure(getattr(each.figures, name), decimals, say) for each in (before, after))
            pairs.append([say(f"terminal.side.{name}"), *figures])
    tank = before.table.name or say("terminal.a-tank")
    least = [[figure(level, 0, say) or say("terminal.none") for level in vars(each).values()] for each in annex]
    return [
        Title(say("terminal.transfer.title", tank=tank, verdict=verdict(found.passed, say))),
        grid(("", say("records.before"), say("records.after")), pairs, "lr"),
        *sections(_moved(found, say), _assumed(before, say)),
        grid([say(f"terminal.annex.{key}") for key in ("from", "receive", "deliver")], least),
        *failure_texts(found.checks, say),
    ]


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


def _listed(values: float | Sequence[float] | None, say: Language) -> str:
    figures = (say.formatted(each, ".10g") for each in np.atleast_1d(() if values is None else values))
    return say.list_sign.join(figures)


def _read(found: Inventory, say: Language) -> Rows:
    reading, figures, height = found.reading, found.figures, found.table.reference_height_mm
    if found.gauged_by == "ullage":
        ullages = _listed(reading.ullage_mm, say)
        yield say.labelled("terminal.inventory.ullage", level=figures.level_mm, ullages=ullages, height=height)
    else:
        dips = f" ({_listed(reading.dip_mm, say)})" if np.size(reading.dip_mm or 0) > 1 else ""
        yield say.labelled("terminal.inventory.dip", level=figures.level_mm, dips=dips)
    for name, value, unit in (("trim", reading.trim_m, "m"), ("heel", reading.heel_deg, "°")):
        if value is not None:
            yield say(f"labels.any.{name}"), say.amount(value, ".10g", unit)
    yield say("terminal.inventory.water"), say.amount(figures.water_mm, ".10g", "mm")
    if (measured := reading.measured_reference_height_mm) is not None:
        change = figures.reference_change_percent
        yield say.labelled("terminal.inventory.height", measured=measured, change=change, height=height)
    spots = {name: getattr(reading, f"temperature_{name}_c") for name in ("lower", "middle", "upper")}
    named = [say(f"terminal.spot.{name}", value=value) for name, value in spots.items() if value is not None]
    points = say.list_sign.join(named) or _listed(reading.temperature_c, say)
    temperature = say.amount(figures.temperature_c, ".2f", "°C")
    yield say("terminal.inventory.temperature"), f"{temperature} ({points})" if " " in points else temperature
    read = _listed(reading.density_kg_m3, say) or say.formatted(figures.sample_density_kg_m3, ".10g")
    glass = say("terminal.inventory.glass", factor=figures.glass_factor) if found.settings.hydrometer_c else ""
    yield say.labelled("terminal.inventory.density", read=read, temperature=figures.density_temperature_c, glass=glass)


def _volumes(found: Inventory, say: Language) -> Rows:
    figures, table = found.figures, found.table
    yield say("terminal.inventory.by-table"), say.amount(figures.total_volume_m3, ",.3f", "m³")
    if figures.water_mm:
        yield say.labelled("terminal.inventory.less-water", water=figures.water_volume_m3, left=figures.table_volume_m3)
    yield say("terminal.inventory.wall"), f"× {say.formatted(figures.wall_factor, '.7f')}"
    if table.roof_mass_kg:
        roof = {"mass": table.roof_mass_kg, "density": table.roof_density_kg_m3}
        yield say.labelled("terminal.inventory.roof", volume=figures.roof_correction_m3, **roof)


def _mass(found: Inventory, say: Language) -> Rows:
    figures = found.figures
    yield say.labelled("terminal.inventory.observed", volume=figures.observed_volume_m3, density=figures.density_kg_m3)
    for base, volume, density, ctl in (
        (15, figures.volume_15c_m3, figures.density_15c_kg_m3, figures.ctl_15c),
        (20, figures.volume_20c_m3, figures.density_20c_kg_m3, figures.ctl_20c),
    ):
        yield say.labelled("terminal.inventory.standard", base=base, volume=volume, density=density, ctl=ctl)
    yield say("terminal.inventory.mass"), say.amount(figures.mass_kg, ",.0f", "kg")
    yield from _other_sign(figures.mass_other_roof_sign_kg, found.settings, say)


def _other_sign(mass_kg: float, settings: Settings, say: Language) -> Rows:
    if not math.isnan(mass_kg):
        other = "terminal.inventory.physical" if settings.roof_sign == "printed" else "terminal.inventory.printed"
        yield say(other), say.amount(mass_kg, ",.0f", "kg")


def _errors(found: Inventory, say: Language) -> Rows:
    figures = found.figures
    if math.isnan(figures.mass_error_percent):
        return
    yield _error("terminal.error.mass", figures.mass_error_percent, figures.mass_limit_percent, say)
    standard = figures.standard_volume_error_percent, figures.standard_volume_limit_percent
    yield _error("terminal.error.standard", *standard, say)
    yield say("terminal.error.observed"), f"± {say.amount(figures.volume_error_percent, '.2f', '%')}"
    if not math.isnan(volume := figures.table_uncertainty_m3):
        yield say.labelled("terminal.error.table", volume=volume, percent=figures.table_uncertainty_percent)
        yield say.labelled(
            "terminal.error.all", mass=figures.mass_uncertainty_kg, percent=figures.mass_uncertainty_percent
        )


def _error(label: str, percent: float, limit: float, say: Language) -> Field:
    return say(label), say("terminal.error.within", percent=percent, limit=limit)


def _moved(found: Transfer, say: Language) -> Rows:
    figures, least = found.figures, found.least_change_mm
    direction = say.keyword("word", found.direction)
    yield say("terminal.transfer.mass", direction=direction), say.amount(figures.mass_kg, ",.0f", "kg")
    yield from _other_sign(figures.mass_other_roof_sign_kg, found.before.settings, say)
    yield say.labelled("terminal.transfer.volume", at_15=figures.volume_15c_m3, at_20=figures.volume_20c_m3)
    yield _error("terminal.error.mass", figures.mass_error_percent, figures.mass_limit_percent, say)
    enough = "terminal.transfer.never-enough" if least is None else "terminal.transfer.enough"
    yield say("terminal.transfer.change"), say(enough, change=abs(figures.level_change_mm), least=least)
    if not math.isnan(figures.table_uncertainty_kg):
        yield say("terminal.error.table"), f"{say.amount(figures.table_uncertainty_kg, ',.0f', 'kg')} (k = 2)"
        yield say.labelled(
            "terminal.error.all", mass=figures.mass_uncertainty_kg, percent=figures.mass_uncertainty_percent
        )
    if (change := found.least_change_for_table_mm) is not None:
        yield say.labelled("terminal.transfer.table", percent=found.before.figures.table_error_percent, change=change)


def _assumed(found: Inventory, say: Language) -> Rows:
    settings, figures = found.settings, found.figures
    density = say.amount(settings.density_error_kg_m3, "g", "kg/m³")
    if settings.density_error_percent is not None:
        density = say.amount(settings.density_error_percent, "g", "%")
    yield say.labelled("terminal.assumed.method", group=say.keyword("word", settings.group))
    yield say.labelled("terminal.assumed.errors", **vars(settings), table_percent=figures.table_error_percent)
    yield "", say("terminal.assumed.sample", **vars(settings), density=density)
    yield say.labelled("terminal.assumed.expansion", **vars(settings), liquid=figures.expansion_per_c)
