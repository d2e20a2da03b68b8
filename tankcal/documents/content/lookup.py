"""The sheet on which a dip is typed. Its formulas use only what every spreadsheet program has had for decades."""

from collections.abc import Iterator

import numpy as np

from tankcal.documents.content.facts import Facts
from tankcal.documents.content.table import uncertainty_decimals
from tankcal.documents.document import Block, Live, Number, Row, Table, Text
from tankcal.documents.units import LEVEL_UNITS, decimals_in
from tankcal.model.units import VOLUME_UNITS_M3

# The addresses follow from the order of the rows in `lookup`, under a sheet's title and the tank's name.
_DIP, _UNIT, _VOLUME, _UNCERTAINTY, _LEVEL, _ROW = "B4", "C4", "B7", "B8", "B10", "B11"
_FIRST_ROW = 4  # of figures, on the table's sheet
_DIP_UNITS = ("mm", "cm", "m", "in", "ft")


def lookup(facts: Facts, table_tab: str) -> Iterator[Block]:
    """It opens with a dip that may be gauged, near the middle of the table, and with that dip's answers stored."""
    say, table, row = facts.say, facts.result.table, _example_row(facts)
    dip, volume, uncertainty = (float(each[row]) for each in (table.level_mm, table.volume_m3, table.uncertainty_m3))
    count = table.level_mm.size
    levels, volumes, uncertainties = (_range(table_tab, column, count) for column in "ABD")
    units = [say(f"workbook.units.{unit}") for unit in _DIP_UNITS]
    in_table = f"AND({_LEVEL}>={_number(table.level_mm[0])},{_LEVEL}<={_number(table.level_mm[-1])})"
    found = f"MIN(MATCH({_LEVEL},{levels},1),{count - 1})"
    place = f'IF(ISNUMBER({_LEVEL}),IF({in_table},IF({_unfit(facts)},"",{found}),""),"")'
    share = f'IF(ISNUMBER({_VOLUME}),IF({_VOLUME}>0,100*{_UNCERTAINTY}/{_VOLUME},""),"")'
    percent = 100 * uncertainty / volume if volume > 0 else None

    def answer(label: str, formula: str, value: float | None, decimals: int, unit: str) -> Row:
        return [say(label), Live(Number("", value, decimals), formula), unit]

    entry = [say("workbook.lookup.dip"), Live(say.exact(dip)), Live(units[0], choices=units)]
    yield Table((), [entry, [_status(facts, in_table, dip)]])
    m3, fine = say.unit("m³"), uncertainty_decimals(facts)
    answers = [
        answer("common.volume", _between(levels, volumes), volume, facts.decimals, m3),
        answer("workbook.uncertainty", _between(levels, uncertainties), uncertainty, fine, m3),
        answer("workbook.uncertainty", share, percent, 3, "%"),
        answer("common.level", _level(units), dip, 1, say.unit("mm")),
        answer("workbook.lookup.row", place, min(row + 1, count - 1), 0, ""),
    ]
    yield Table((), answers, marks={0: "total"})
    converted = []
    for unit, size in list(VOLUME_UNITS_M3.items())[1:]:
        formula = f'IF(ISNUMBER({_VOLUME}),{_VOLUME}/{_number(size)},"")'
        decimals = decimals_in(unit, facts.result.volumes_m3["total"])
        converted.append(answer("common.volume", formula, volume / size, decimals, say(f"workbook.units.{unit}")))
    yield from (Table((), converted), Text(say("workbook.lookup.note")))


def _example_row(facts: Facts) -> int:
    table = facts.result.table
    unfit = np.zeros(table.level_mm.size, bool) if table.unfit_for_gauging is None else table.unfit_for_gauging
    dead = table.level_mm < facts.result.levels_mm.get("dead_level", -np.inf)
    away = np.abs(table.level_mm / table.level_mm[-1] - 0.5)
    return int(np.argmin(away + dead + 2 * unfit))


def _range(tab: str, column: str, rows: int) -> str:
    return f"'{tab}'!${column}${_FIRST_ROW}:${column}${_FIRST_ROW + rows - 1}"


def _number(value: float) -> str:
    return np.format_float_positional(value, 12, trim="-")


def _level(units: list[str]) -> str:
    """In millimetres, rounded so that 12.3 cm is not a hair under 123 mm."""
    formula = '""'
    for name, unit in reversed(list(zip(units, _DIP_UNITS, strict=True))):
        formula = f"IF({_UNIT}={Live.quoted(name)},ROUND({_DIP}*{_number(LEVEL_UNITS[unit].mm)},6),{formula})"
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


def _status(facts: Facts, in_table: str, dip: float) -> Live:
    fine, cases = facts.say("workbook.lookup.fine"), list(_cases(facts, in_table))
    formula = Live.quoted(facts.standing.stamp or fine)
    for condition, text in reversed(cases):
        formula = f"IF({condition},{Live.quoted(text)},{formula})"
    is_dead = dip < facts.result.levels_mm.get("dead_level", -np.inf)
    return Live(cases[-1][1] if is_dead else facts.standing.stamp or fine, formula, calm=fine)


def _cases(facts: Facts, in_table: str) -> Iterator[tuple[str, str]]:
    say, top = facts.say, facts.result.table.level_mm[-1]
    yield f"NOT(ISNUMBER({_LEVEL}))", say("workbook.lookup.no_number")
    yield f"NOT({in_table})", say("workbook.lookup.outside", top=say.number(top, grouped=False))
    yield f"NOT(ISNUMBER({_ROW}))", say("workbook.lookup.unfit")
    if (dead := facts.result.levels_mm.get("dead_level")) is not None:
        yield f"{_LEVEL}<{_number(dead)}", say("workbook.lookup.dead", level=say.number(dead, grouped=False))
