"""Reads a ship's table: a column of volumes for each trim, or one with corrections for trim and heel."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from tankcal.io.tables.columns import squeezed
from tankcal.io.tables.numbers import is_number, parse_number, suspect_marks, thousands_mark
from tankcal.io.tables.rows import Page, Row
from tankcal.io.tables.sheets import filled_pages
from tankcal.io.tables.ship_headings import ShipColumn, columns_of, header_start, stated_heel
from tankcal.io.tables.volumes.headings import CUBIC_METRES, MILLIMETRES, stated_reference_height_mm
from tankcal.model.arrays import Floats
from tankcal.model.attitudes import Corrections, ShipTable
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.messages import Message, at_line

_LONG_HEADER = ["trimm", "heeldeg", "levelmm", "volumem3"]  # of attitudes.csv


@dataclass(frozen=True)
class ShipFile:
    table: ShipTable
    reference_height_mm: float | None
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class _Block:
    """The rows under one header."""

    columns: Sequence[ShipColumn]  # the reading first
    rows: Sequence[Row]
    heel_deg: float  # that its title states
    titles: Sequence[str]
    separator: str

    @property
    def is_by_trim(self) -> bool:
        return any(each.kind == "volume" and each.value for each in self.columns)


def read_ship_table(path: Path, reference_height_mm: float | None = None) -> ShipFile | None:
    """None if the file has no columns by trim or heel. If it has both layouts, the volumes are taken."""
    pages = filled_pages(path)
    if pages[0].rows and list(map(squeezed, pages[0].rows[0].cells)) == _LONG_HEADER:
        return ShipFile(_long_table(pages[0].rows[1:], path), reference_height_mm)
    blocks = [block for page in pages for block in _blocks(page, path)]
    blocks = [each for each in blocks if each.is_by_trim] or blocks
    if not blocks:
        return None
    height = stated_reference_height_mm(blocks[0].titles) or reference_height_mm
    by_heel = [list(group) for _, group in groupby(sorted(blocks, key=_heel_of), _heel_of)]
    first, *others = tables = [_table(group, height, path) for group in by_heel]
    for table, (block, *_) in zip(others, by_heel[1:], strict=True):
        if (
            block.columns != by_heel[0][0].columns
            or first.by_heel
            or not np.array_equal(table.level_mm, first.level_mm)
        ):
            raise refusal("attitudes.unlike-blocks", path, at_line(block.rows[0].line))
    heels = np.array([group[0].heel_deg for group in by_heel])
    whole = replace(first, heel_deg=heels, volume_m3=np.hstack([table.volume_m3 for table in tables]))
    return ShipFile(whole, height, tuple(_how_read(whole, blocks[0].columns, path)))


def _heel_of(block: _Block) -> float:
    return block.heel_deg


def _blocks(page: Page, path: Path) -> Iterator[_Block]:
    """Figures under a page's number or a title, with no header of their own, go on from the block before."""
    above, columns, heel, titles = list[Row](), list[ShipColumn](), 0.0, list[str]()
    for is_data, group in groupby(page.rows, lambda row: len(row.cells) > 1 and is_number(row.cells[0])):
        if not is_data:
            above = list(group)
            continue
        start = header_start(above)
        own_titles = [" ".join(row.cells) for row in above[:start]]
        titles += own_titles
        if start < len(above):
            columns = columns_of(above[start:], titles, path)
        heel = next((each for each in map(stated_heel, own_titles[::-1]) if each is not None), heel)
        if columns:
            yield _Block(columns, list(group), heel, titles, page.separator)


def _table(blocks: Sequence[_Block], height_mm: float | None, path: Path) -> ShipTable:
    """Of the blocks at one heel, which continue one another."""
    columns, rows = blocks[0].columns, [row for block in blocks for row in block.rows]
    for block in (each for each in blocks if each.columns != columns):
        raise refusal("attitudes.unlike-blocks", path, at_line(block.rows[0].line))
    values, lines = _figures(columns, rows, blocks[0].separator, path), np.array([row.line for row in rows])
    if columns[0].kind == "ullage":
        if height_mm is None:
            raise refusal("tables.ullage-without-height", path, at_line(rows[0].line))
        values[0] = (height_mm - values[0]).round(6)
        values[[each.kind in ("trim", "heel") for each in columns]] *= -1
    if values[0, 0] > values[0, -1]:
        values, lines = values[:, ::-1], lines[::-1]

    def of_kind(kind: str) -> tuple[Floats, Floats]:
        numbers = sorted((n for n, each in enumerate(columns) if each.kind == kind), key=lambda n: columns[n].value)
        return np.array([columns[n].value for n in numbers]), values[numbers]

    trims, volumes = of_kind("volume")
    _refuse_unsound(values[0], volumes, lines.tolist(), path)
    by_trim, by_heel = (_corrections(*of_kind(kind)) for kind in ("trim", "heel"))
    return ShipTable(trims, np.zeros(1), values[0], volumes[:, None], by_trim, by_heel)


def _figures(columns: Sequence[ShipColumn], rows: Sequence[Row], separator: str, path: Path) -> Floats:
    """(columns, rows), in millimetres and cubic metres."""
    cells = [[(row.line, row.cell(each.place)) for row in rows] for each in columns]
    suspects = [suspect_marks(each.unit, separator) for each in columns]
    thousands = thousands_mark(cells, path, Message("tables.plain-number"), suspects)
    for row in rows if separator == " " else ():  # a lost cell would move the others
        if len(row.cells) != len(rows[0].cells) or len(row.cells) <= max(each.place for each in columns):
            raise refusal("attitudes.uneven-row", path, at_line(row.line))
    values = np.full((len(columns), len(rows)), np.nan)
    for number, (column, own) in enumerate(zip(columns, cells, strict=True)):
        for index, (line, cell) in enumerate(own):
            if (value := parse_number(cell, thousands)) is not None:
                values[number, index] = value * {**MILLIMETRES, **CUBIC_METRES}[column.unit]
            elif number == 0 or not re.fullmatch("[-–—]*", cell):
                raise refusal("tables.no-number", path, at_line(line), cell=cell, heading=column.text)
    return values


def _corrections(at: Floats, level_mm: Floats) -> Corrections | None:
    """A table need not print that there is none on an even keel."""
    if at.size and 0 not in at:
        place = int(np.searchsorted(at, 0))
        at, level_mm = np.insert(at, place, 0), np.insert(level_mm, place, 0, axis=0)
    return Corrections(at, level_mm) if at.size else None


def _refuse_unsound(level_mm: Floats, volume_m3: Floats, lines: Sequence[int], path: Path) -> None:
    if level_mm.size < 2:
        raise refusal("tables.one-row", path)
    falls = (volume_m3 < np.fmax.accumulate(np.fmax(volume_m3, 0), axis=1)).any(axis=0)
    stands = np.diff(level_mm, prepend=-np.inf) <= 0
    for wrong, cause in ((stands, Message("tables.level-stands")), (falls, Message("tables.volume-falls"))):
        for row in np.flatnonzero(wrong)[:1].tolist():
            figures = {"level": level_mm[row], "volume": np.fmin.reduce(volume_m3[:, row])}
            raise refusal("tables.wrong-row", path, at_line(lines[row]), None, cause=cause, **figures)


def _long_table(rows: Sequence[Row], path: Path) -> ShipTable:
    values = np.array([[parse_number(row.cell(place)) for place in range(4)] for row in rows], np.float64).reshape(
        -1, 4
    )
    for row in np.flatnonzero(np.isnan(values).any(axis=1))[:1].tolist():
        raise refusal("attitudes.uneven-row", path, at_line(rows[row].line))
    axes, places = zip(*(np.unique(column, return_inverse=True) for column in values.T[:3]), strict=True)
    trims, heels, levels = axes
    if not len(rows) == trims.size * heels.size * levels.size == len(set(zip(*places, strict=True))):
        raise refusal("attitudes.rows-lacking", path)
    volumes, lines = (
        np.empty((trims.size, heels.size, levels.size)),
        np.empty((trims.size, heels.size, levels.size), int),
    )
    volumes[places], lines[places] = values[:, 3], [row.line for row in rows]
    for trim, heel in np.ndindex(trims.size, heels.size) if rows else ():
        _refuse_unsound(levels, volumes[trim, heel][None], lines[trim, heel].tolist(), path)
    if not rows:
        raise refusal("tables.no-rows", path)
    return ShipTable(trims, heels, levels, volumes)


def _how_read(table: ShipTable, columns: Sequence[ShipColumn], path: Path) -> Iterator[Notice]:
    trims = table.by_trim.at if table.by_trim else table.trim_m
    heels = table.by_heel.at if table.by_heel else table.heel_deg
    yield notice(
        "attitudes.ship-table", file=path.name, low_m=trims[0], high_m=trims[-1], low_deg=heels[0], high_deg=heels[-1]
    )
    for unit in {each.unit for each in columns if each.is_unit_assumed}:
        yield notice("attitudes.correction-unit-assumed", unit=unit)
