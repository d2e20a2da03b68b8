"""The table for a level gauge: in its units, at its step, or in the few points that it can hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tankcal.documents.content.facts import Facts
from tankcal.documents.content.standing import Standing
from tankcal.documents.language import Language
from tankcal.documents.units import LEVEL_UNITS, LevelUnit, decimals_in
from tankcal.io.cells import Numbers
from tankcal.io.gauge_text import Layout, gauge_text
from tankcal.io.results.manifest import fingerprint
from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.messages import either
from tankcal.model.result import Result
from tankcal.model.units import VOLUME_UNITS_M3
from tankcal.pipeline.volume.breakpoints import best_points

_SMALLEST_STEP_MM = 0.75  # 1/32 inch is above it


@dataclass(frozen=True)
class GaugeTable:
    """The numbers as they are written. The error is theirs, rounding included, against every millimetre's volume."""

    level_unit: str
    volume_unit: str
    levels: Numbers
    volumes: Numbers
    worst_error_m3: float
    worst_level_mm: float

    @property
    def columns(self) -> dict[str, Numbers]:
        levels = {f"level_{self.level_unit}": self.levels}
        if self.level_unit == "ft-in":
            feet, inches = np.divmod(self.levels.values, 12)
            levels = {"level_ft": Numbers(feet, 0), "level_in": Numbers(inches, self.levels.decimals)}
        return {**levels, f"volume_{self.volume_unit.replace('-', '_')}": self.volumes}


def gauge_table(
    result: Result,
    level_unit: str = "mm",
    volume_unit: str = "m3",
    *,
    step_mm: float | None = None,
    points: int | None = None,
    decimals: int | None = None,
) -> GaugeTable:
    """From level 0 to the top. With `points`, the step is that of the levels among which they are chosen."""
    unit, size_m3, capacity = LEVEL_UNITS[level_unit], VOLUME_UNITS_M3[volume_unit], result.capacity
    if step_mm is None:
        step_mm = unit.finest_mm if points else unit.usual_step_mm or float(result.table.level_mm[1])
    decimals = decimals_in(volume_unit, result.volumes_m3["total"]) if decimals is None else decimals
    levels = _levels(unit, step_mm, capacity.top_mm)
    levels_mm = (levels * unit.mm).round(6)
    every_mm = np.union1d(levels_mm, np.arange(0.0, levels_mm[-1]))
    true_m3, rows = capacity.volume_at(every_mm), np.searchsorted(every_mm, levels_mm)
    written = np.floor(true_m3 / size_m3 * 10**decimals * (1 + 1e-15) + 0.5) / 10**decimals
    if points and points < rows.size:
        chosen = best_points(every_mm, true_m3, written * size_m3, np.isin(every_mm, levels_mm), points)
        levels, rows = levels[np.searchsorted(rows, chosen)], chosen
    errors = np.abs(np.interp(every_mm, every_mm[rows], written[rows] * size_m3) - true_m3)
    columns = Numbers(levels, unit.decimals), Numbers(written[rows], decimals)
    return GaugeTable(level_unit, volume_unit, *columns, float(errors.max()), float(every_mm[errors.argmax()]))


def _levels(unit: LevelUnit, step_mm: float, top_mm: int) -> Floats:
    """In the unit, as they are written. The last is rounded down, so that none is above the table."""
    if not _SMALLEST_STEP_MM <= step_mm <= 1e6 or (unit.usual_step_mm is None and step_mm != round(step_mm)):
        raise refusal("documents.gauge-step", place=either(["--step-mm", "--step-in"]), step_mm=step_mm)
    top = math.floor(top_mm / unit.mm * 10**unit.decimals + 1e-6) / 10**unit.decimals
    steps = (np.arange(math.ceil(top_mm / step_mm)) * step_mm / unit.mm).round(unit.decimals)
    return np.append(steps[steps < top], top)


def stated_error(table: GaugeTable, result: Result, say: Language) -> str:
    """Three figures, rounded up."""
    error = table.worst_error_m3 / VOLUME_UNITS_M3[table.volume_unit]
    decimals = min(max(2 - math.floor(math.log10(max(error, 1e-12))), 0), table.volumes.decimals + 2)
    return say(
        "workbook.gauge.error",
        count=str(table.levels.values.size),
        error=say.number(math.ceil(error * 10**decimals - 1e-6) / 10**decimals, decimals, grouped=False),
        unit=say(f"workbook.units.{table.volume_unit}"),
        percent=say.figures(100 * table.worst_error_m3 / result.volumes_m3["total"]),
        level=say.number(table.worst_level_mm, grouped=False),
    )


def table_text(table: GaugeTable, result: Result, say: Language, layout: Layout, *, remarks: bool = True) -> str:
    """A failed table says so even where no remarks are wanted: a gauge that chokes on the line should not have it."""
    standing = Standing(result, say)
    lines = [standing.stamp] if standing.stamp and (remarks or not result.passed) else []
    if remarks:
        lines += [f"{say('common.tank')} {result.tank_id}", f"{say('common.fingerprint')} {fingerprint(result)}"]
        lines += [say("pdf.at_20"), *Facts(result, say).restrictions(), stated_error(table, result, say)]
        lines += [": ".join(standing.field), *map(standing.line, result.open_points)]
    return gauge_text(lines, table.columns, layout)


def files(facts: Facts) -> dict[str, Callable[[Facts], bytes]]:
    return {"gauge.txt": _usual_table}


def _usual_table(facts: Facts) -> bytes:
    return table_text(gauge_table(facts.result), facts.result, facts.say, Layout()).encode("utf-8")
