"""Turns a tank table's cells into millimetres and cubic metres, and settles what can be read two ways."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tankcal.io.tables.columns import Column, unknown_unit
from tankcal.io.tables.numbers import is_decimal, is_grouped
from tankcal.io.tables.rows import Row
from tankcal.io.tables.sheets import bare, numbers_in
from tankcal.io.tables.volumes.headings import (
    CUBIC_METRES,
    FEET_AND_INCHES,
    GALLONS,
    LENGTH_UNITS,
    MILLIMETRES,
    VOLUME_UNITS,
    Heading,
    imperial_parts,
    title_unit,
    units_in,
)
from tankcal.io.tables.volumes.layouts import Block, Section
from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.gauging import LARGEST_READING, TankTable
from tankcal.model.messages import Message, at_line
from tankcal.model.units import INCH_MM, VOLUME_UNITS_M3

_WIDEST_M2, _TALLEST_MM = 20_000.0, 100_000.0  # a tank 160 m across, or 100 m high: more than any that was built
_LARGEST_AT_DATUM_M3 = 1_000.0  # a comma that makes more than this lie below level 0 is a decimal one
_SLENDEREST = 5  # diameters in a tank's height
_SAME_ORDER = 30  # the two readings differ by 1,000, and this is its root
_SAME_GALLON = 0.05  # the two differ by a fifth
_MATRIX_UNITS = ("mm", "cm", "in")
_US = CUBIC_METRES["us-gal"]  # until it is known which gallons they are


@dataclass(frozen=True)
class Clues:
    """What is known of the tank from elsewhere, for a table that can be read in more than one way."""

    reference_height_mm: float | None = None  # from which ullages are counted
    section_m2: float | None = None  # very roughly
    other: TankTable | None = None  # another table of the same tank
    datum_may_be_assumed: bool = False  # at the lowest row of an ullage table, since a wrong guess will show


class Strip(NamedTuple):
    """One block's rows, with the unit of each of its columns."""

    section: Section
    block: Block
    rows: Sequence[Row]
    units: dict[int, str]

    @property
    def length(self) -> Heading:
        return self.section.headings[self.block.lengths[0]]

    def cells(self, place: int) -> list[str]:
        """Without their unit, if that was typed in them."""
        unit, cells = self.units[place], (row.cell(place) for row in self.rows)
        column = Column("", units={unit: 1.0})
        return [cell if cell[-2:].isdigit() else bare(cell, column, unit) for cell in cells]


class Figures(NamedTuple):
    """One way of reading all the strips, one after another."""

    thousands: str
    length_mm: Floats
    volume_m3: Floats

    @property
    def span_mm(self) -> float:
        return float(np.ptp(self.length_mm))

    @property
    def section_m2(self) -> float:
        return 1000 * float(np.ptp(self.volume_m3)) / max(self.span_mm, 1e-6)

    def runs(self, way: int) -> bool:
        """Whether the volume never falls as the length grows (1), or never rises (-1)."""
        return bool((way * np.diff(self.volume_m3[np.argsort(self.length_mm, kind="stable")]) >= 0).all())


def strip_of(section: Section, block: Block, rows: Sequence[Row], path: Path) -> Strip:
    """A unit is in the heading, or else typed in the cells, or else in a title."""
    units = {}
    for place in (*block.lengths, block.volume):
        each, first = section.headings[place], rows[0].cell(place)
        among = LENGTH_UNITS if each.is_length else VOLUME_UNITS
        typed = FEET_AND_INCHES if imperial_parts(first) else next(iter(units_in(first.lstrip("-0123456789.,"))), "")
        unit = (
            each.unit or (typed if typed in among else "") or ("" if each.loose else title_unit(section.titles, among))
        )
        if unit == GALLONS:
            unit = title_unit(section.titles, ("us-gal", "imp-gal")) or unit
        if not unit:
            wanted = Column(each.quantity, units=MILLIMETRES if each.is_length else VOLUME_UNITS_M3)
            raise unknown_unit(each.text, wanted, path, section.line)
        units[place] = unit
    return Strip(section, block, rows, units)


def figures_of(strips: Sequence[Strip], separator: str, clues: Clues, path: Path) -> tuple[Figures, list[Notice]]:
    cells = [
        (row.line, cell)
        for strip in strips
        for place in strip.units
        for row, cell in zip(strip.rows, strip.cells(place), strict=True)
    ]
    marks = [mark for mark in ",." if not any(is_decimal(cell, mark) for _, cell in cells if mark in cell)]
    doubtful = {mark: each for each in reversed(cells) for mark in marks if is_grouped(each[1], mark)}
    ways = [_figures(strips, mark, path) for mark in ("", *doubtful)]
    unread = [int(np.isnan(way.length_mm + way.volume_m3).sum()) for way in ways]
    if min(unread):
        _refuse_unread(strips, ways[int(np.argmin(unread))].thousands, path)
    ways, notices = [way for way, count in zip(ways, unread, strict=True) if not count], []
    if len(ways) > 1:
        mark = ways[-1].thousands
        (line, cell), other_is_decimal = doubtful[mark], len(marks) < 2
        for fits in _tests(mark, strips[0], separator, clues, other_is_decimal=other_is_decimal):
            ways = [way for way in ways if fits(way)] or ways
        fraction, whole = cell.replace(mark, "."), cell.replace(mark, "")
        if len(ways) > 1 and (ways[0].runs(1) or ways[0].runs(-1)):
            remedy = Message("tables.plain-numbers")
            raise refusal(
                "tables.two-ways", path, at_line(line), remedy=remedy, cell=cell, fraction=fraction, whole=whole
            )
        if ways[0].thousands:
            notices.append(notice("tables.thousands-assumed", file=path.name, line=line, cell=cell, whole=whole))
    return _in_its_gallons(ways[0], strips, clues.other, notices, path)


def _tests(
    mark: str, strip: Strip, separator: str, clues: Clues, *, other_is_decimal: bool
) -> Iterator[Callable[[Figures], bool]]:
    """What tells 416,800 from 416.8, the surest first."""
    unit, by_ullage = strip.units[strip.block.volume], strip.length.quantity == "ullage"
    yield lambda way: way.runs(-1 if by_ullage else 1)
    yield lambda way: way.runs(-1)  # by ullage after all, as a title may say
    yield lambda way: way.section_m2 <= _WIDEST_M2 and way.span_mm <= _TALLEST_MM
    if mark == "." and unit != "l":  # three decimals are usual, and nobody who counts in gallons groups with points
        yield lambda way: not way.thousands
    if other := clues.other:
        clues = replace(clues, section_m2=Figures("", other.level_mm, other.volume_m3).section_m2)
    if section := clues.section_m2:
        yield lambda way: section / _SAME_ORDER < way.section_m2 < section * _SAME_ORDER
    if other_is_decimal:
        yield lambda way: bool(way.thousands)
    if unit not in ("m3", "hl", "kl"):
        yield lambda way: way.span_mm / 1000 <= _SLENDEREST * math.sqrt(4 * way.section_m2 / math.pi)
    yield lambda way: not (way.volume_m3[way.length_mm <= 0] >= _LARGEST_AT_DATUM_M3).any() or not way.thousands
    if separator == ";" and unit != "l":  # which spreadsheets use where the comma is decimal
        yield lambda way: not way.thousands


def _figures(strips: Sequence[Strip], thousands: str, path: Path) -> Figures:
    lengths = [_lengths_mm(strip, thousands, path) for strip in strips]
    for index, strip in enumerate(strips):
        if strip.block.offset is not None:
            if not strip.block.offset or index == 0 or strip.section is not strips[index - 1].section:
                offset_unit_mm = _matrix_unit_mm(strip, thousands, path)
            lengths[index] += strip.block.offset * offset_unit_mm
    volumes = [
        _numbers(strip.cells(strip.block.volume), thousands) * CUBIC_METRES.get(strip.units[strip.block.volume], _US)
        for strip in strips
    ]
    # 1.001 m is 1001 mm, and not 1000.9999999999999
    return Figures(thousands, np.concatenate(lengths).round(6), np.concatenate(volumes))


def _numbers(cells: Sequence[str], thousands: str) -> Floats:
    values = numbers_in(cells, thousands)
    return np.where(np.abs(values) <= LARGEST_READING, values, np.nan)


def _column_mm(strip: Strip, place: int, thousands: str) -> Floats:
    """Feet that are written only where they change hold for the rows below."""
    unit, cells = strip.units[place], strip.cells(place)
    values = _numbers(cells, thousands) * MILLIMETRES.get(unit, math.nan)
    feet = 0
    for row in np.flatnonzero(np.isnan(values)).tolist() if unit in ("ft", "in", FEET_AND_INCHES) else ():
        if parts := imperial_parts(cells[row], unit):
            feet = feet if parts[0] is None else parts[0]
            values[row] = (12 * feet + parts[1]) * INCH_MM
        elif cells[row] == "0":
            values[row] = 0.0
    return values


def _lengths_mm(strip: Strip, thousands: str, path: Path) -> Floats:
    """Two columns, such as feet and inches, are parts of one length, or each the whole of it."""
    large, *rest = (_column_mm(strip, place, thousands) for place in strip.block.lengths)
    if not rest:
        return large
    small, unit_mm = rest[0], MILLIMETRES[strip.units[strip.block.lengths[0]]]
    written, with_small = (np.array([bool(cell) for cell in strip.cells(place)]) for place in strip.block.lengths)
    large = large[np.maximum.accumulate(np.where(written, np.arange(len(large)), 0))]
    small = np.where(with_small, small, 0.0)
    if (beyond := small > unit_mm).any() or (np.abs(large / unit_mm - np.round(large / unit_mm)) > 1e-9).any():
        if (np.abs(large - small) >= unit_mm).any() or not with_small.all():
            name, other = (strip.section.headings[place].text for place in strip.block.lengths)
            place = at_line(strip.rows[int(beyond.argmax())].line)
            raise refusal("tables.two-columns", path, place, key="level", name=name, other=other)
        return small
    return large + small


def _matrix_unit_mm(strip: Strip, thousands: str, path: Path) -> float:
    """The unit of the numbers above a matrix is the one in which its columns and rows leave no gap and no overlap."""
    offsets = [block.offset or 0.0 for block in strip.section.blocks]
    own = MILLIMETRES.get(strip.units[strip.block.lengths[0]], MILLIMETRES["ft"])
    labels = _column_mm(strip, strip.block.lengths[0], thousands)
    if len(labels) < 2 or np.isnan(labels).any():
        return own
    step = float(np.median(np.abs(np.diff(labels))))
    for unit_mm in (own, *(MILLIMETRES[unit] for unit in _MATRIX_UNITS if MILLIMETRES[unit] < own)):
        across = [offsets[-1] * unit_mm, (offsets[-1] + offsets[1]) * unit_mm]
        if np.isclose(step, across).any() or math.isclose(step * len(labels), offsets[1] * unit_mm):
            return unit_mm
    if any(is_grouped(cell, ",.") for cell in strip.cells(strip.block.lengths[0])):
        return math.nan  # the labels were read with the wrong mark
    raise refusal("tables.matrix-unclear", path, at_line(strip.section.line))


def _refuse_unread(strips: Sequence[Strip], thousands: str, path: Path) -> None:
    faults = [
        (row.line, row.cell(place), strip.section.headings[place].text)
        for strip in strips
        for place in strip.units
        for row, value in zip(strip.rows, _values(strip, place, thousands), strict=True)
        if math.isnan(value) and (row.cell(place) or row is strip.rows[0])
    ]
    if not faults:
        raise refusal("tables.matrix-unclear", path, at_line(strips[0].section.line))
    line, cell, name = min(faults)
    raise refusal("tables.no-number" if cell else "tables.cell-empty", path, at_line(line), cell=cell, heading=name)


def _values(strip: Strip, place: int, thousands: str) -> Floats:
    return (
        _numbers(strip.cells(place), thousands) if place == strip.block.volume else _column_mm(strip, place, thousands)
    )


def _in_its_gallons(
    figures: Figures, strips: Sequence[Strip], other: TankTable | None, notices: list[Notice], path: Path
) -> tuple[Figures, list[Notice]]:
    """Plain "gallons" may be US or imperial, which only another table of the tank can tell."""
    unsized = [strip for strip in strips if strip.units[strip.block.volume] == GALLONS]
    if not unsized:
        return figures, notices
    name, line = unsized[0].section.headings[unsized[0].block.volume].text, unsized[0].section.line
    for unit in ("us-gal", "imp-gal") if other and len(unsized) == len(strips) else ():
        sized = figures._replace(volume_m3=figures.volume_m3 * CUBIC_METRES[unit] / _US)
        if other and math.isclose(sized.volume_m3.max(), other.volume_m3[-1], rel_tol=_SAME_GALLON):
            return sized, [*notices, notice("tables.gallons-assumed", file=path.name, name=name, unit=unit)]
    raise refusal("tables.which-gallons", path, at_line(line), name=name)
