"""Reads a long table in which a bad row costs only itself: each keeps its place, with the reason."""

import gc
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from tankcal.io.tables.columns import Column, Header, find_header, squeezed, unit_named, unknown_unit
from tankcal.io.tables.numbers import is_number, parse_number, thousands_mark
from tankcal.io.tables.rows import SPACES, Page, Row
from tankcal.io.tables.sheets import BLANKS, TOTALS, filled_pages, no_rows, only_table, skipped_rows
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.messages import Message

_NOT_PLAIN = re.compile(r"[^0-9.\-]")
_WITH_UNIT = re.compile(r"(.{0,40}?\d)\s*([^\d\s.,].{0,15})")
_SAMPLE = 3000  # cells of each column, from which the decimal mark is judged


@dataclass(frozen=True)
class LogSheet:
    """As `Sheet`. Rows are counted from 0, and the numbers of an `unread` row mean nothing."""

    lines: Sequence[int]
    numbers: Mapping[str, Floats]
    texts: Mapping[str, Sequence[str]]
    unread: Mapping[int, InputError]
    headings: Mapping[str, str]  # of the columns that were found, by key
    unused: tuple[str, ...]  # the headings of the other columns that hold numbers
    notices: tuple[Notice, ...]


@contextmanager
def _without_collection() -> Iterator[None]:
    """Rows hold no cycles, and looking for some among half a million of them doubles the time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@_without_collection()
def read_log_sheet(path: Path, columns: Sequence[Column], anchors: Sequence[str]) -> LogSheet:
    """Every column is optional, but the header is the row that names one of the keys in `anchors`."""
    page, header = _find(filled_pages(path), columns, anchors, path)
    present = [column for column in columns if column.key in header.places]
    numeric = [column for column in present if not column.text]
    rows, skipped = _data_rows(page.rows[header.body :], header, [header.places[each.key] for each in numeric])
    if not rows:
        raise no_rows(path)
    unread = _misaligned(rows, header, page.separator)
    by_row = [row.cells for row in rows]
    cells = {column.key: _cells(by_row, header.places[column.key]) for column in present}
    marks = _marks([cells[column.key] for column in numeric], path)
    numbers = {each.key: _numbers(cells[each.key], each, header, marks, unread, path) for each in numeric}
    lines = [row.line for row in rows]
    for row, refusal in unread.items():
        refusal.file, refusal.place = path, f"line {lines[row]}"
    others = [(place, name) for place, name in enumerate(header.cells) if place not in header.places.values()]
    return LogSheet(
        lines,
        numbers,
        {column.key: cells[column.key] for column in present if column.text},
        unread,
        {key: header.cells[place] for key, place in header.places.items()},
        tuple(name for place, name in others if any(is_number(row.cell(place)) for row in rows[:_SAMPLE])),
        (*page.notices, *header.notices, *([skipped_rows(path, len(skipped), skipped)] if skipped else [])),
    )


def unused_columns(path: Path, headings: Sequence[str]) -> Iterator[Notice]:
    if headings:
        yield notice(
            "columns-unused",
            "{file}: these columns were not used: {names}. If one of them matters, rename it.",
            file=path.name,
            names=", ".join(f"{each!r:.60}" for each in headings),
        )


def without_midnight(dates: Sequence[str]) -> list[str]:
    """A workbook keeps a date as its first moment."""
    return [date.removesuffix(" 00:00:00") for date in dates]


def _find(pages: Sequence[Page], columns: Sequence[Column], anchors: Sequence[str], path: Path) -> tuple[Page, Header]:
    found, doubts = [], []
    for page in pages:
        headers: list[Header] = []
        for anchor in anchors:
            anchored = [replace(column, required=column.key == anchor) for column in columns]
            try:
                headers += filter(None, [find_header(page, anchored, path)])
            except InputError as doubt:
                doubts.append(doubt)
        if headers:
            best = max(headers, key=lambda each: (len(each.places) - len(each.notices), -len(each.notices)))
            found.append((page, best))
    if not found:
        name = next(column.heading for column in columns if column.key == anchors[0])
        raise (
            doubts[0]
            if doubts
            else InputError(
                Message("no header names {name}", name=name), Message("name the columns above the data"), path
            )
        )
    return only_table(found, path)


def _data_rows(rows: Sequence[Row], header: Header, places: Sequence[int]) -> tuple[list[Row], list[int]]:
    """Without comments, totals, repeated headers, a form's column numbers and the words below the table."""
    end, heading = len(rows), set(filter(None, header.cells))
    while end and not any(rows[end - 1].cell(place).lstrip("-−+")[:1].isdigit() for place in (0, *places)):
        end -= 1

    def is_data(row: Row) -> bool:
        first = next(cell for cell in row.cells if cell)
        return not (
            row.is_comment or (len(first) < 10 and squeezed(first) in TOTALS) or heading == set(row.cells) - {""}
        )

    kept = [row.cells[0][:1].isdigit() or is_data(row) for row in rows[:end]]
    if end and len(header.cells) > 2 and rows[0].cells == [str(number + 1) for number in range(len(header.cells))]:
        kept[0] = False
    skipped = [row.line for row, keep in zip(rows, kept, strict=False) if not keep] + [row.line for row in rows[end:]]
    return [row for row, keep in zip(rows, kept, strict=False) if keep], skipped


def _misaligned(rows: Sequence[Row], header: Header, separator: str) -> dict[int, InputError]:
    width, remedy = len(header.cells), "if a comma or a space stands inside a cell, separate with semicolons"
    if separator == SPACES:
        wrong = [index for index, row in enumerate(rows) if len(row.cells) != width]
    else:
        wrong = [index for index, row in enumerate(rows if separator == "," else ()) if len(row.cells) > width]
    return {
        row: InputError(
            Message("the row has {count} cells and the header {width}", count=len(rows[row].cells), width=width), remedy
        )
        for row in wrong
    }


def _cells(rows: Sequence[Sequence[str]], place: int) -> list[str]:
    return [cells[place] if len(cells) > place else "" for cells in rows]


def _marks(columns: Sequence[Sequence[str]], path: Path) -> tuple[str, str]:
    """The mark that groups thousands, and the marks that could be either."""
    samples = [_sample(cells) for cells in columns]
    try:
        return thousands_mark([[(0, cell) for cell in sample] for sample in samples], path, Message("correct it")), ""
    except InputError:
        cells = [cell for sample in samples for cell in sample if parse_number(cell) is not None]
        decimal = {mark for mark in ",." for cell in cells if mark in cell and not _is_doubtful(cell, mark)}
        return "", "".join(set(",.") - decimal)


def _sample(cells: Sequence[str]) -> list[str]:
    """Cells from all over a column, and the first that have three digits after each mark."""
    sample, text = list(cells[:: len(cells) // _SAMPLE + 1]), "\n".join([*cells, ""])
    for mark in ",.":
        if re.search(re.escape(mark) + r"\d\d\d\n", text):
            sample += islice((cell for cell in cells if cell[-4:-3] == mark), _SAMPLE)
    return sample


def _is_doubtful(cell: str, mark: str) -> bool:
    return parse_number(cell, mark) != parse_number(cell)


def _numbers(
    cells: Sequence[str],
    column: Column,
    header: Header,
    marks: tuple[str, str],
    unread: dict[int, InputError],
    path: Path,
) -> Floats:
    """Adds the rows whose cell is no number to `unread`."""
    heading, unit = header.cells[header.places[column.key]], header.units.get(column.key) or column.default_unit
    if not unit and (typed := _WITH_UNIT.fullmatch(next(filter(None, cells), ""))):
        unit = unit_named(typed[2], column.units)
    if not unit and column.units and not BLANKS.issuperset(cells):
        raise unknown_unit(heading, column, path, header.line)
    values = None if any(marks) else _plain_numbers(cells)
    if values is None:
        values = _typed_numbers(cells, heading, lambda cell: _number(cell, column, unit, *marks), unread)
    return values if not unit or column.units[unit] == 1 else (values * column.units[unit]).round(12)


def _plain_numbers(cells: Sequence[str]) -> Floats | None:
    """The quick way, for a column that a program wrote."""
    if max(map(len, cells)) > 30 or _NOT_PLAIN.search("".join(cells)):
        return None
    try:
        return np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None


def _typed_numbers(
    cells: Sequence[str], heading: str, number: Callable[[str], float], unread: dict[int, InputError]
) -> Floats:
    known: dict[str, float] = dict.fromkeys(cells, math.nan)
    faults = {}
    for cell in known.keys() - BLANKS:
        try:
            known[cell] = number(cell)
        except ValueError as fault:
            faults[cell] = f"{cell!r:.60} under {heading!r:.60} {fault}"
    for row, cell in enumerate(cells if faults else ()):
        if cell in faults and row not in unread:
            unread[row] = InputError(faults[cell], Message("write a plain number, with nothing between the thousands"))
    return np.fromiter(map(known.__getitem__, cells), np.float64, len(cells))


def _number(cell: str, column: Column, unit: str | None, thousands: str, doubtful: str) -> float:
    value = parse_number(cell, thousands)
    if value is None and (typed := _WITH_UNIT.fullmatch(cell)) and unit and unit_named(typed[2], column.units) == unit:
        cell, value = typed[1], parse_number(typed[1], thousands)
    if value is None or abs(value) > 1e30:
        raise ValueError("is not a number")
    if any(_is_doubtful(cell, mark) for mark in doubtful):
        raise ValueError("can be read two ways, as a decimal or as thousands")
    return value
