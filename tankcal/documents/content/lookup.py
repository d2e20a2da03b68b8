"""The sheet on which a dip is typed. Its formulas use only what every spreadsheet program has had for decades."""

from collections.abc import Iterator

import numpy as np

from tankcal.documents.content.cells import Row, banner, significant
from tankcal.documents.content.facts import Facts
from tankcal.documents.content.sheets import uncertainty_decimals
from tankcal.documents.units import LEVEL_UNITS, decimals_in
from tankcal.io.workbook import Cell, Formula, Sheet, quoted, sheet_name
from tankcal.model.units import VOLUME_UNITS_M3

# The addresses follow from the order of the rows in `lookup_sheet`.
_DIP, _UNIT, _VOLUME, _UNCERTAINTY, _LEVEL, _ROW = "B4", "C4", "B7", "B8", "B10", "B11"
_DIP_UNITS = ("mm", "cm", "m", "in", "ft")


def lookup_sheet(facts: Facts, table: Sheet) -> Sheet:
    """It opens with a dip that may be gauged, near the middle of the table, and with that dip's answers stored."""
    say, rows = facts.say, facts.result.table
    row = _example_row(facts)
    dip, volume, uncertainty = (float(each[row]) for each in (rows.level_mm, rows.volume_m3, rows.uncertainty_m3))
    level_range, volume_range, uncertainty_range = (_range(table, column) for column in "ABD")
    units = [say(f"workbook.units.{unit}") for unit in _DIP_UNITS]
    in_table = f"AND({_LEVEL}>={_number(rows.level_mm[0])},{_LEVEL}<={_number(rows.level_mm[-1])})"
    found = f"MIN(MATCH({_LEVEL},{level_range},1),{rows.level_mm.size - 1})"
    place = f'IF(ISNUMBER({_LEVEL}),IF({in_table},IF({_unfit(facts)},"",{found}),""),"")'
    share = f'IF(ISNUMBER({_VOLUME}),IF({_VOLUME}>0,100*{_UNCERTAINTY}/{_VOLUME},""),"")'
    percent = significant(100 * uncertainty / volume if volume > 0 else None)

    def answer(label: str, formula: str, value: float | str, decimals: int, unit: str, style: str = "plain") -> Row:
        return [Cell(label, style=style), Cell(Formula(formula, value), decimals, style), Cell(unit, style=style)]

    capacity, doubt, m3 = say("common.volume"), say("workbook.uncertainty"), say.unit("m³")
    content: list[Row] = [
        *banner(facts, say("workbook.lookup.title"), 3),
        [],
        [Cell(say("workbook.lookup.dip")), Cell(dip, style="entry"), Cell(units[0], style="entry", choices=units)],
        [_status(facts, in_table, dip)],
        [],
        answer(capacity, _between(level_range, volume_range), volume, facts.decimals, m3, "strong"),
        answer(doubt, _between(level_range, uncertainty_range), uncertainty, uncertainty_decimals(facts), m3),
        answer(doubt, share, percent.value if isinstance(percent.value, float) else "", 3, "%"),
        answer(say("common.level"), _level(units), dip, 1, say.unit("mm")),
        answer(say("workbook.lookup.row"), place, min(row + 1, rows.level_mm.size - 1), 0, ""),
        [],
    ]
    for unit, size in list(VOLUME_UNITS_M3.items())[1:]:
        formula = f'IF(ISNUMBER({_VOLUME}),{_VOLUME}/{_number(size)},"")'
        decimals = decimals_in(unit, facts.result.volumes_m3["total"])
        content.append(answer(capacity, formula, volume / size, decimals, say(f"workbook.units.{unit}")))
    content += [[], [Cell(say("workbook.lookup.note"), style="note", span=3)]]
    return Sheet(say("workbook.sheet.lookup"), (40, 18, 22), content, 2)


def _example_row(facts: Facts) -> int:
    table = facts.result.table
    unfit = np.zeros(table.level_mm.size, bool) if table.unfit_for_gauging is None else table.unfit_for_gauging
    dead = table.level_mm < facts.result.levels_mm.get("dead_level", -np.inf)
    away = np.abs(table.level_mm / table.level_mm[-1] - 0.5)
    return int(np.argmin(away + dead + 2 * unfit))


def _range(table: Sheet, column: str) -> str:
    return f"'{sheet_name(table.name)}'!${column}${table.head_rows + 1}:${column}${len(table.rows)}"


def _number(value: float) -> str:
    return np.format_float_positional(value, 12, trim="-")


def _level(units: list[str]) -> str:
    """In millimetres, rounded so that 12.3 cm is not a hair under 123 mm."""
    formula = '""'
    for name, unit in reversed(list(zip(units, _DIP_UNITS, strict=True))):
        formula = f"IF({_UNIT}={quoted(name)},ROUND({_DIP}*{_number(LEVEL_UNITS[unit].mm)},6),{formula})"
    return f'IF(ISNUMBER({_DIP}),{formula},"")'


def _between(levels: str, values: str) -> str:
    low, high, below, above = (f"INDEX({each},{_ROW}{step})" for each in (levels, values) for step in ("", "+1"))
    return f'IF(ISNUMBER({_ROW}),{below}+({_LEVEL}-{low})*({above}-{below})/({high}-{low}),"")'


def _unfit(facts: Facts) -> str:
    """A marked row stands for the levels from its own up to the next row's, as in `tankcal inventory`."""
    table = facts.result.table
    if table.unfit_for_gauging is None or not table.unfit_for_gauging.any():
        return "FALSE"
    first, last = np.flatnonzero(table.unfit_for_gauging)[[0, -1]]
    end = np.append(table.level_mm, table.level_mm[-1] + 1)[last + 1]
    return f"AND({_LEVEL}>={_number(table.level_mm[first])},{_LEVEL}<{_number(end)})"


def _status(facts: Facts, in_table: str, dip: float) -> Cell:
    say, passed = facts.say, facts.result.passed
    fine = say("workbook.lookup.fine")
    cases, formula = list(_cases(facts, in_table)), quoted(fine if passed else say("common.draft"))
    for condition, text in reversed(cases):
        formula = f"IF({condition},{quoted(text)},{formula})"
    dead = dip < facts.result.levels_mm.get("dead_level", -np.inf)
    shown = cases[-1][1] if dead else fine if passed else say("common.draft")
    return Cell(Formula(formula, shown), style="answer", span=3, lines=2, calm=fine)


def _cases(facts: Facts, in_table: str) -> Iterator[tuple[str, str]]:
    say, top = facts.say, facts.result.table.level_mm[-1]
    yield f"NOT(ISNUMBER({_LEVEL}))", say("workbook.lookup.no_number")
    yield f"NOT({in_table})", say("workbook.lookup.outside", top=say.number(top, grouped=False))
    yield f"NOT(ISNUMBER({_ROW}))", say("workbook.lookup.unfit")
    if (dead := facts.result.levels_mm.get("dead_level")) is not None:
        yield f"{_LEVEL}<{_number(dead)}", say("workbook.lookup.dead", level=say.number(dead, grouped=False))
