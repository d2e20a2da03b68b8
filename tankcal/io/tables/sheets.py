"""The one reader of tables that users type: CSV in any ordinary form, or a workbook.

`read_sheet` refuses a table for one bad row. `logs.read_log_sheet` takes the same steps, and refuses the row alone.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Self

import numpy as np

from tankcal.io.tables.columns import Column, Header, find_header, missing_columns, squeezed, unit_named, unknown_unit
from tankcal.io.tables.numbers import is_number, parse_number, suspect_marks, thousands_mark
from tankcal.io.tables.rows import SPACES, Page, Row, read_pages
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.messages import Message, at_line

TOTALS = {"total", "totals", "sum", "suma", "итого", "всего", "сумма"}
BLANKS = frozenset(("", "-", "–", "—"))
_NUMBER_AND_UNIT = re.compile(r"([^a-zа-я°]{0,40}\d)\s*([^\d\s.,].{0,15})", re.IGNORECASE)
_FIGURE_OR_ERROR = re.compile(r"[-+−.,]?\d|#[A-ZА-Я]")  # a spreadsheet's #REF! stands where a figure should
_NOT_PLAIN = re.compile(r"[^0-9.\-]")
_LONGEST_PLAIN = 30  # characters; no more can spell a number that overflows
_LINES_NAMED = 5


@dataclass(frozen=True)
class Sheet:
    """A table's rows, by column. A column that the file lacks is in none of the mappings."""

    lines: Sequence[int]  # each row's line in the file, or its row in the workbook, for messages
    numbers: Mapping[str, Floats]  # multiplied by the unit's factor; NaN for an empty cell
    texts: Mapping[str, Sequence[str]]  # trimmed; "" for an empty cell
    units: Mapping[str, str]  # the key of `Column.units` that was applied
    notices: tuple[Notice, ...] = ()
    # Only of a log
    unread: Mapping[int, InputError] = field(default_factory=dict)  # by row, from 0; their numbers mean nothing
    headings: Mapping[str, str] = field(default_factory=dict)  # of the columns that were found, by key
    unused: Sequence[str] = ()  # the headings of the other columns that hold numbers


@dataclass(frozen=True)
class Body:
    """The rows under a header that are meant as data, and the lines of those that plainly are not."""

    path: Path
    page: Page
    header: Header
    columns: Sequence[Column]  # those that the header has
    rows: Sequence[Row]
    skipped: Sequence[int] = ()

    @classmethod
    def only(cls, tables: Sequence[tuple[Page, Header]], columns: Sequence[Column], path: Path) -> Self:
        """Of the one page that has such a header, with all the rows under it."""
        if len(tables) > 1:
            raise refusal("tables.several-sheets", path, titles=", ".join(page.title for page, _ in tables))
        page, header = tables[0]
        present = [column for column in columns if column.key in header.places]
        return cls(path, page, header, present, page.rows[header.body :])

    @property
    def numeric(self) -> list[Column]:
        return [column for column in self.columns if not column.text]

    @property
    def numeric_places(self) -> list[int]:
        return [self.header.places[column.key] for column in self.numeric]

    def heading(self, column: Column) -> str:
        return self.header.cells[self.header.places[column.key]]

    def cells(self, column: Column) -> list[str]:
        place = self.header.places[column.key]
        return [cells[place] if len(cells) > place else "" for _, cells in self.rows]

    def trimmed(self, has_figures: Callable[[Row], bool]) -> Self:
        """Without comments, totals, repeated headers, a form's column numbers, and the words below the last figures."""
        rows, width, names = self.rows, len(self.header.cells), squeezed(" ".join(self.header.cells))
        end = len(rows)
        while end and not has_figures(rows[end - 1]):
            end -= 1
        words = [row.line for row in rows[:end] if not row.cells[0][:1].isdigit() and _is_words(row, names)]
        numbering = [row.line for row in rows[:1] if width > 2 and row.cells == [str(n + 1) for n in range(width)]]
        return self.without({*numbering, *words, *(row.line for row in rows[end:])})

    def without(self, lines: set[int]) -> Self:
        rows = [row for row in self.rows if row.line not in lines] if lines else self.rows
        if not rows:
            raise refusal("tables.no-rows", self.path)
        return replace(self, rows=rows, skipped=sorted({*self.skipped, *lines}))

    def sheet(self, numbers: Mapping[str, Floats], units: Mapping[str, str]) -> Sheet:
        texts = {column.key: self.cells(column) for column in self.columns if column.text}
        skipped = [skipped_rows(self.path, len(self.skipped), self.skipped)] if self.skipped else []
        notices = (*self.page.notices, *self.header.notices, *skipped)
        return Sheet([row.line for row in self.rows], numbers, texts, units, notices)


def read_sheet(
    path: Path,
    columns: Sequence[Column],
    *,
    skip_bad_rows: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Sheet:
    """Reads the wanted `columns` of a table, in whatever encoding, separator, decimal mark and order it has.

        doses = read_sheet(path, [
            Column("level", ["уровень", "nivel"], units={"mm": 1, "cm": 10}, default_unit="mm"),
            Column("dose", ["доза", "doza"], units={"l": 0.001, "m3": 1}),
            Column("remark", ["примечание"], required=False, text=True),
        ])
        doses.numbers["level"], doses.units["dose"], doses.texts.get("remark"), doses.lines

    "level_cm", "Level [cm]", "Уровень, см" and a row of units under the header all give the unit. Other columns,
    titles above the header and empty rows are passed over. Comments, a repeated header, a row of totals and words below
    the table are skipped and reported in `notices`. Any other row with a cell that is no number, or is empty and may
    not be, is refused by its line; with `skip_bad_rows` it is skipped and reported too.

    Of a workbook, the one sheet that has the columns is read, unless `sheet` names another. There is always at least
    one row. A file with no header, and whatever cannot be read or can be read two ways, raises `InputError`.
    """
    body = _find(filled_pages(path, encoding=encoding, sheet=sheet), columns, path)
    places = body.numeric_places
    body = body.trimmed(lambda row: not places or any(_FIGURE_OR_ERROR.match(row.cell(place)) for place in places))
    _check_alignment(body)
    units = {column.key: _unit(body, column) for column in body.numeric if column.units}
    lines, numbers = [row.line for row in body.rows], {}
    cells = {each.key: [bare(cell, each, units.get(each.key)) for cell in body.cells(each)] for each in body.numeric}
    by_line = (list(zip(lines, column, strict=True)) for column in cells.values())
    suspects = [suspect_marks(units.get(key), body.page.separator) for key in cells]
    thousands = thousands_mark(by_line, path, Message("tables.plain-numbers"), suspects)
    for column in body.numeric:
        numbers[column.key] = numbers_in(cells[column.key], thousands) * column.factor(units.get(column.key))
    faults = {line: fault for index, line in enumerate(lines) if (fault := _fault(body, index, numbers))}
    if faults and not skip_bad_rows:
        raise faults[min(faults)]
    sound = ~np.isin(lines, list(faults))
    return body.without(set(faults)).sheet({key: values[sound] for key, values in numbers.items()}, units)


def filled_pages(path: Path, *, encoding: str | None = None, sheet: str | None = None) -> list[Page]:
    pages = read_pages(path, encoding=encoding, sheet=sheet)
    if not any(page.rows for page in pages):
        raise refusal("tables.empty-file", path)
    return pages


def skipped_rows(path: Path, count: int, lines: Sequence[int]) -> Notice:
    named = ", ".join(map(str, lines[:_LINES_NAMED])) + (", …" if count > _LINES_NAMED else "")
    return notice("tables.rows-skipped", file=path.name, count=count, lines=named)


def typed_unit(cell: str, column: Column) -> str | None:
    """The one of the column's units that was typed after the cell's number."""
    typed = _NUMBER_AND_UNIT.fullmatch(cell)
    return unit_named(typed[2], column.units) if typed else None


def bare(cell: str, column: Column, unit: str | None) -> str:
    """The cell without the column's unit, if that was typed in it."""
    typed = _NUMBER_AND_UNIT.fullmatch(cell) if unit else None
    return typed[1] if typed and unit_named(typed[2], column.units) == unit else cell


def numbers_in(cells: Sequence[str], thousands: str, tidy: Callable[[str], str] = lambda cell: cell) -> Floats:
    """NaN where a cell holds no number, even when tidied. A column that a program wrote is read the quick way."""

    @lru_cache(maxsize=None, typed=True)
    def number(cell: str) -> float:
        value = parse_number(cell, thousands)
        value = parse_number(tidy(cell), thousands) if value is None else value
        return math.nan if value is None else value

    if not thousands and max(map(len, cells)) <= _LONGEST_PLAIN and not _NOT_PLAIN.search("".join(cells)):
        with suppress(ValueError):
            return np.fromiter(map(float, cells), np.float64, len(cells))
    return np.fromiter(map(number, cells), np.float64, len(cells))


def _find(pages: Sequence[Page], columns: Sequence[Column], path: Path) -> Body:
    if tables := [(page, header) for page in pages if (header := find_header(page, columns, path))]:
        return Body.only(tables, columns, path)
    row, missing = min((missing_columns(page, columns) for page in pages), key=lambda nearest: len(nearest[1]))
    names = ", ".join(column.heading for column in missing)
    if row:
        raise refusal("tables.no-column", path, at_line(row.line), names=names)
    raise refusal("tables.no-header", path, names=names)


def _is_words(row: Row, header_names: str) -> bool:
    first = squeezed(next(cell for cell in row.cells if cell))
    repeats_header = header_names.startswith(first) and squeezed(" ".join(row.cells)) == header_names
    return row.is_comment or first in TOTALS or repeats_header


def _check_alignment(body: Body) -> None:
    """Between spaces, an unknown name of two words would move every column after it."""
    header = body.header
    unknown_before = max(header.places.values()) >= len(header.places)
    if body.page.separator == SPACES and unknown_before and all(len(r.cells) != len(header.cells) for r in body.rows):
        raise refusal("tables.header-misaligned", body.path, at_line(header.line))


def _unit(body: Body, column: Column) -> str:
    first = body.rows[0].cell(body.header.places[column.key])
    if unit := body.header.units.get(column.key) or typed_unit(first, column) or column.default_unit:
        return unit
    raise unknown_unit(body.heading(column), column, body.path, body.header.line)


def _fault(body: Body, index: int, numbers: Mapping[str, Floats]) -> InputError | None:
    """Why a row cannot be used."""
    row, width, separator = body.rows[index], len(body.header.cells), body.page.separator
    if separator in (",", SPACES) and any(map(is_number, row.cells[width:])):
        return refusal("tables.row-width", body.path, at_line(row.line), count=len(row.cells), width=width)
    if separator == SPACES and len(row.cells) <= max(body.numeric_places, default=0):
        return refusal("tables.cell-missing", body.path, at_line(row.line))
    for column in body.columns:
        cell, needed = row.cell(body.header.places[column.key]), column.required and not column.may_be_empty
        if not cell and needed:
            return refusal("tables.cell-empty", body.path, at_line(row.line), heading=body.heading(column))
        if not column.text and math.isnan(numbers[column.key][index]) and (needed or cell not in BLANKS):
            return refusal("tables.no-number", body.path, at_line(row.line), cell=cell, heading=body.heading(column))
    return None
