"""The one reader of tables that users type: CSV in any ordinary form, or a workbook."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tankcal.io.tables.columns import Column, Header, find_header, missing_columns, squeezed, unit_named, unknown_unit
from tankcal.io.tables.numbers import is_number, parse_number, thousands_mark
from tankcal.io.tables.rows import SPACES, Page, Row, read_pages
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.messages import Message

TOTALS = {"total", "totals", "sum", "suma", "итого", "всего", "сумма"}
BLANKS = frozenset(("", "-", "–", "—"))
_NUMBER_AND_UNIT = re.compile(r"([^a-zа-я°]{0,40}\d)\s*([a-zа-я°].{0,15})", re.IGNORECASE)
_PLAIN_NUMBERS = "write the numbers with one kind of decimal mark and nothing between the thousands"


@dataclass(frozen=True)
class Sheet:
    """A table's rows, by column. A column that the file lacks is in none of the mappings."""

    lines: tuple[int, ...]  # each row's line in the file, or its row in the workbook, for messages
    numbers: Mapping[str, Floats]  # multiplied by the unit's factor; NaN for an empty cell
    texts: Mapping[str, tuple[str, ...]]  # trimmed; "" for an empty cell
    units: Mapping[str, str]  # the key of `Column.units` that was applied
    notices: tuple[Notice, ...] = ()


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
    page, header = _find_table(filled_pages(path, encoding=encoding, sheet=sheet), columns, path)
    present = [column for column in columns if column.key in header.places]
    rows, skipped = _data_rows(page.rows[header.body :], header, present)
    if not rows:
        raise no_rows(path)
    _check_alignment(page, header, rows, path)
    numeric = [column for column in present if not column.text]
    units = {column.key: _unit(column, header, rows[0], path) for column in numeric if column.units}
    cells = {each.key: [(row.line, _bare(row, header, each, units)) for row in rows] for each in numeric}
    thousands = thousands_mark(cells.values(), path, _PLAIN_NUMBERS)
    values = {key: [parse_number(cell, thousands) for _, cell in column] for key, column in cells.items()}
    good = []
    for index, row in enumerate(rows):
        unread = {key for key, column in values.items() if column[index] is None}
        if not (fault := _fault(row, unread, present, header, page.separator)):
            good.append(index)
        elif skip_bad_rows and (good or index < len(rows) - 1):
            skipped.append(row.line)
        else:
            raise InputError(*fault, path, f"line {row.line}")
    factors = {each.key: each.units[units[each.key]] if each.units else 1.0 for each in numeric}
    return Sheet(
        tuple(rows[index].line for index in good),
        {key: _scaled([column[index] for index in good], factors[key]) for key, column in values.items()},
        {
            each.key: tuple(str(rows[index].cell(header.places[each.key])) for index in good)
            for each in present
            if each.text
        },
        units,
        (*page.notices, *header.notices, *([skipped_rows(path, len(skipped), sorted(skipped))] if skipped else [])),
    )


def filled_pages(path: Path, *, encoding: str | None = None, sheet: str | None = None) -> list[Page]:
    pages = read_pages(path, encoding=encoding, sheet=sheet)
    if not any(page.rows for page in pages):
        raise InputError(Message("the file is empty"), Message("fill it in, or export it again"), path)
    return pages


def only_table(found: Sequence[tuple[Page, Header]], path: Path) -> tuple[Page, Header]:
    if len(found) > 1:
        titles = ", ".join(page.title for page, _ in found)
        raise InputError(
            Message("several sheets hold such a table: {titles}", titles=titles),
            Message("hide or remove all but one"),
            path,
        )
    return found[0]


def no_rows(path: Path) -> InputError:
    return InputError(Message("the table has a header and no rows"), Message("fill it in, or export it again"), path)


def skipped_rows(path: Path, count: int, lines: Sequence[int]) -> Notice:
    listed = ", ".join(map(str, lines[:5])) + (", …" if count > 5 else "")
    return notice(
        "rows-skipped",
        "{file}: rows that could not be read as data were skipped: {count} (line {lines}).",
        file=path.name,
        count=count,
        lines=listed,
    )


def _scaled(values: Sequence[float | None], factor: float) -> Floats:
    return np.array([math.nan if value is None else value * factor for value in values], dtype=np.float64)


def _find_table(pages: Sequence[Page], columns: Sequence[Column], path: Path) -> tuple[Page, Header]:
    if found := [(page, header) for page in pages if (header := find_header(page, columns, path))]:
        return only_table(found, path)
    row, missing = min((missing_columns(page, columns) for page in pages), key=lambda each: len(each[1]))
    names = ", ".join(column.heading for column in missing)
    if row:
        raise InputError(
            Message("the header has no column {names}", names=names),
            Message("add it, or rename it so"),
            path,
            f"line {row.line}",
        )
    raise InputError(
        Message("no header row was found"),
        Message("name the columns in a row above the data: {names}", names=names),
        path,
    )


def _data_rows(rows: Sequence[Row], header: Header, columns: Sequence[Column]) -> tuple[list[Row], list[int]]:
    """The rows that are meant as data, and the lines of those that plainly are not."""
    places = [header.places[column.key] for column in columns if not column.text]
    names = squeezed(" ".join(header.cells))
    end = len(rows)
    while end and _is_remark(rows[end - 1], places):
        end -= 1
    data, skipped = [], [row.line for row in rows[end:]]
    for index, row in enumerate(rows[:end]):
        first = next(cell for cell in row.cells if cell)
        worded = not first[0].isdigit() and (
            squeezed(first) in TOTALS or (names.startswith(squeezed(first)) and squeezed(" ".join(row.cells)) == names)
        )
        numbering = index == 0 and len(row.cells) > 2 and row.cells == [str(n + 1) for n in range(len(header.cells))]
        if row.is_comment or worded or numbering:  # printed forms number their columns under the header
            skipped.append(row.line)
        else:
            data.append(row)
    return data, skipped


def _is_remark(row: Row, numeric_places: Sequence[int]) -> bool:
    """Words below a table, such as a signature; a row with any number in a wanted place, or an error, is data."""
    cells = [row.cell(place) for place in numeric_places]
    return bool(cells) and not any(re.match(r"[-+−.,]?\d|#[A-ZА-Я]", cell) for cell in cells)


def _check_alignment(page: Page, header: Header, rows: Sequence[Row], path: Path) -> None:
    """Between spaces, an unknown name of two words would move every column after it."""
    unknown_before = max(header.places.values()) >= len(header.places)
    if page.separator == SPACES and unknown_before and all(len(row.cells) != len(header.cells) for row in rows):
        cause = Message("the header's words do not line up with the columns")
        raise InputError(
            cause, Message("write each name as one word, or separate with tabs"), path, f"line {header.line}"
        )


def _unit(column: Column, header: Header, first: Row, path: Path) -> str:
    place = header.places[column.key]
    typed = _NUMBER_AND_UNIT.fullmatch(first.cell(place))
    unit = header.units.get(column.key) or (typed and unit_named(typed[2], column.units)) or column.default_unit
    if not unit:
        raise unknown_unit(header.cells[place], column, path, header.line)
    return unit


def _bare(row: Row, header: Header, column: Column, units: Mapping[str, str]) -> str:
    """The cell without the column's unit, if that was typed in it."""
    cell = row.cell(header.places[column.key])
    typed = _NUMBER_AND_UNIT.fullmatch(cell) if column.units else None
    return typed[1] if typed and unit_named(typed[2], column.units) == units[column.key] else cell


def _fault(
    row: Row, unread: set[str], columns: Sequence[Column], header: Header, separator: str
) -> tuple[str, str] | None:
    """Why a row cannot be used, and the remedy."""
    if separator in (",", SPACES) and any(map(is_number, row.cells[len(header.cells) :])):
        cause = Message(
            "the row has {count} cells and the header {count_2}", count=len(row.cells), count_2=len(header.cells)
        )
        return cause, "name every column; if a comma or a space stands inside numbers, separate with semicolons"
    last_number = max((header.places[column.key] for column in columns if not column.text), default=0)
    if separator == SPACES and len(row.cells) <= last_number:
        return "a cell is missing, and spaces do not show which", "fill it in, or separate with tabs or semicolons"
    for column in columns:
        place = header.places[column.key]
        cell, name = row.cell(place), header.cells[place]
        needed = column.required and not column.may_be_empty
        if not cell and needed:
            return f"the cell under {name!r:.60} is empty", "fill it in, or remove the row"
        if cell and column.key in unread and (needed or cell not in BLANKS):
            return f"{cell!r:.60} under {name!r:.60} is not a number", "correct it, or remove the row"
    return None
