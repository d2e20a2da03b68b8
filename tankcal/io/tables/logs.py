"""Reads a long table in which a bad row costs only itself: each keeps its place, with the reason."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from tankcal.io.tables.columns import Column, Header, find_header, unknown_unit
from tankcal.io.tables.numbers import is_grouped, is_number, parse_number, suspect_marks, thousands_mark
from tankcal.io.tables.rows import SPACES, Page
from tankcal.io.tables.sheets import BLANKS, Body, Sheet, bare, filled_pages, numbers_in, typed_unit
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.gauging import LARGEST_READING
from tankcal.model.messages import Message, at_line

_SAMPLE = 3000  # cells of each column, from which the decimal mark is judged
_DECIMALS = 12  # 1.001 m is 1001 mm, and not 1000.9999999999999


def read_log_sheet(path: Path, columns: Sequence[Column], anchors: Sequence[str]) -> Sheet:
    """Every column is optional, but the header is the row that names one of the keys in `anchors`."""
    body = _find(filled_pages(path), columns, anchors, path)
    places = [0, *body.numeric_places]  # a time with no readings is still a row of the log
    body = body.trimmed(lambda row: any(row.cell(place).lstrip("-−+")[:1].isdigit() for place in places))
    cells = {column.key: body.cells(column) for column in body.numeric}
    units = {column.key: unit for column in body.numeric if (unit := _unit(body, column, cells[column.key]))}
    marks = _marks(list(cells.values()), [suspect_marks(units.get(key), body.page.separator) for key in cells], path)
    numbers, unread = {}, _misaligned(body)
    for column in body.numeric:
        numbers[column.key], faults = _numbers(body, column, cells[column.key], units.get(column.key), *marks)
        unread = faults | unread
    others = [(place, name) for place, name in enumerate(body.header.cells) if place not in body.header.places.values()]
    return replace(
        body.sheet(numbers, units),
        unread=unread,
        headings={column.key: body.heading(column) for column in body.columns},
        unused=[name for place, name in others if any(is_number(row.cell(place)) for row in body.rows[:_SAMPLE])],
    )


def unused_columns(path: Path, headings: Sequence[str]) -> Iterator[Notice]:
    if headings:
        names = ", ".join(f"{heading!r:.60}" for heading in headings)
        yield notice("tables.columns-unused", file=path.name, names=names)


def without_midnight(date: str) -> str:
    """A workbook keeps a date as its first moment."""
    return date.removesuffix(" 00:00:00")


def _find(pages: Sequence[Page], columns: Sequence[Column], anchors: Sequence[str], path: Path) -> Body:
    tables, refusals = [], []
    for page in pages:
        headers: list[Header] = []
        for anchor in anchors:
            anchored = [replace(column, required=column.key == anchor) for column in columns]
            try:
                headers += filter(None, [find_header(page, anchored, path)])
            except InputError as error:
                refusals.append(error)
        if headers:
            best = max(headers, key=lambda header: (len(header.places) - len(header.notices), -len(header.notices)))
            tables.append((page, best))
    if not tables:
        name = next(column.heading for column in columns if column.key == anchors[0])
        raise refusals[0] if refusals else refusal("tables.no-log-header", path, name=name)
    return Body.only(tables, columns, path)


def _misaligned(body: Body) -> dict[int, InputError]:
    width, separator, remedy = len(body.header.cells), body.page.separator, Message("tables.use-semicolons")
    return {
        row: refusal("tables.row-width", body.path, at_line(line), remedy=remedy, count=len(cells), width=width)
        for row, (line, cells) in enumerate(body.rows if separator in (",", SPACES) else ())
        if len(cells) > width or (len(cells) < width and separator == SPACES)
    }


def _marks(columns: Sequence[Sequence[str]], suspects: Sequence[str], path: Path) -> tuple[str, str]:
    """The mark that groups thousands, and the marks that could be either."""
    samples = [_sample(cells) for cells in columns]
    try:
        unplaced = [[(0, cell) for cell in sample] for sample in samples]
        return thousands_mark(unplaced, path, Message("tables.plain-number"), suspects), ""
    except InputError:
        cells = [cell for sample in samples for cell in sample if parse_number(cell) is not None]
        decimal = {mark for mark in ",." for cell in cells if mark in cell and not is_grouped(cell, mark)}
        return "", "".join(set(",.") - decimal)


def _sample(cells: Sequence[str]) -> list[str]:
    """Cells from all over a column, and the first that have three digits after each mark."""
    sample, text = list(cells[:: len(cells) // _SAMPLE + 1]), "\n".join([*cells, ""])
    for mark in ",.":
        if re.search(re.escape(mark) + r"\d\d\d\n", text):
            sample += islice((cell for cell in cells if cell[-4:-3] == mark), _SAMPLE)
    return sample


def _unit(body: Body, column: Column, cells: Sequence[str]) -> str | None:
    unit = body.header.units.get(column.key) or column.default_unit or typed_unit(next(filter(None, cells), ""), column)
    if not unit and column.units and not BLANKS.issuperset(cells):
        raise unknown_unit(body.heading(column), column, body.path, body.header.line)
    return unit


def _numbers(
    body: Body, column: Column, cells: Sequence[str], unit: str | None, thousands: str, doubtful_marks: str
) -> tuple[Floats, dict[int, InputError]]:
    """A column's values, and the refusal of each row whose cell is no number or can be read two ways."""
    values = numbers_in(cells, thousands, lambda cell: bare(cell, column, unit))
    doubtful = {
        cell for cell in set(cells if doubtful_marks else ()) if is_grouped(bare(cell, column, unit), doubtful_marks)
    }
    codes = {row: "tables.cell-two-ways" for row, cell in enumerate(cells if doubtful else ()) if cell in doubtful}
    no_number = np.flatnonzero(~(np.abs(values) <= LARGEST_READING)).tolist()
    codes |= {row: "tables.no-number" for row in no_number if cells[row] not in BLANKS}
    values[list(codes)] = np.nan
    heading, remedy, factor = body.heading(column), Message("tables.plain-number"), column.factor(unit)
    faults = {
        row: refusal(code, body.path, at_line(body.rows[row].line), remedy=remedy, cell=cells[row], heading=heading)
        for row, code in codes.items()
    }
    return values if factor == 1 else (values * factor).round(_DECIMALS), faults
