"""Finds a table's header, and which column in it is which, in what unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from tankcal.io.tables.numbers import is_number
from tankcal.io.tables.rows import SPACES, Page, Row
from tankcal.io.text import alternatives
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.messages import at_line

HEADER_SEARCH_ROWS = 200  # more than any title page above a table
_WIDTH_ROWS = 20  # under a header, which show how many columns it has

# How headers spell each unit, beside the name that `Column.units` gives it.
_SPELLINGS = {
    "mm": "мм millimetre millimetres millimeter millimeters миллиметры миллиметрах milimetri",
    "cm": "см centimetre centimetres centimeter centimeters сантиметры сантиметрах centimetri",
    "dm": "дм",
    "m": "м metre metres meter meters метр метры метрах metri metru",
    "km": "км",
    "yd": "yard yards",
    "in": "inch inches ins дюйм дюймы дюймах țoli",
    "ft-in": "feetinches feetinch footinch ftins ftinch ftinches футыдюймы",
    "ft": "foot feet ift фут футы футах picioare",
    "us-ft": "ftus sft usfeet usfoot ussurveyfoot ussurveyfeet",
    "m3": "м3 кубм мкуб cum cbm mc cubicmetres cubicmeters cubicmetre cubicmeter metricubi кубометры кубометрах",
    "l": "л dm3 дм3 litre litres liter liters ltr ltrs lts lt литр литры литров литрах litri litru",
    "hl": "гл hectolitres hectoliters hectolitri",
    "kl": "кл kilolitres kiloliters",
    "ml": "мл",
    "bbl": "bbls barrel barrels usbbl usbbls usbarrels барр баррели баррелей баррелях barili",
    "gal": "gals gallon gallons галлоны галлонах galoane",
    "us-gal": "usg usgals usgallon usgallons galus galsus gallonsus галлонысша galoanesua",
    "imp-gal": "impgals impgallons imperialgal imperialgallon imperialgallons ukgal ukgallons galimp galuk gallonsimp "
    "gallonsimperial gallonsuk",
    "ft3": "cuft cft cubicfeet",
    "kg": "кг",
    "t": "т tonne tonnes тонн тонны tone",
    "kg/m3": "кгм3 kgmc",
    "g/cm3": "гсм3",
    "c": "с degc градс gradc celsius",
    "f": "degf fahrenheit",
    "deg": "° degree degrees град градусы",
    "gon": "гон gons",
    "rad": "рад radians",
    "kpa": "кпа",
    "mpa": "мпа",
    "bar": "бар",
}
# Factors for `Column.units`, named for the unit that they lead to.
MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0}
CUBIC_METRES = {"l": 0.001, "m3": 1.0, "hl": 0.1}
MEGAPASCALS = {"mpa": 1.0, "kpa": 0.001, "bar": 0.1}
CELSIUS = {"c": 1.0}


@dataclass(frozen=True)
class Column:
    """A column that a reader wants.

    `key` and then `aliases` are its names, the best first, without a unit. Letter case, accents, spaces, underscores
    and punctuation do not matter. `units` gives the factor for each unit that the header may carry, by its plain name
    ("mm", "m3", "l", "kg/m3", "c", "deg"); the usual Russian, Romanian and spelt-out forms are known. A header without
    a unit means `default_unit`, and is refused if there is none.
    """

    key: str
    aliases: Sequence[str] = ()
    required: bool = True  # the header must have it
    text: bool = False  # kept as typed, rather than read as a number
    units: Mapping[str, float] = field(default_factory=dict)
    default_unit: str | None = None
    may_be_empty: bool = False  # a required column's cells may be empty, as an optional one's always may

    @property
    def heading(self) -> str:
        """The name to recommend, with its usual unit."""
        unit = self.default_unit or next(iter(self.units), None)
        return f"{self.key}_{unit}".replace("/", "_") if unit else self.key

    def factor(self, unit: str | None) -> float:
        return self.units[unit] if unit else 1.0


def names(text: str) -> tuple[str, ...]:
    """The names in a list with commas."""
    return tuple(name.strip() for name in text.split(","))


def optional(key: str, aliases: str, units: Mapping[str, float] | None = None, default: str | None = None) -> Column:
    """A column of numbers that a table may lack. Commas stand between its `aliases`."""
    return Column(key, names(aliases), required=False, units=units or {}, default_unit=default)


def optional_text(key: str, aliases: str) -> Column:
    return Column(key, names(aliases), required=False, text=True)


@dataclass(frozen=True)
class Header:
    """Where each column that was found is, and the unit that the file states for it, if any."""

    places: Mapping[str, int]
    units: Mapping[str, str]
    cells: Sequence[str]
    line: int
    body: int  # the index of the first row below it
    notices: tuple[Notice, ...] = ()


class _Match(NamedTuple):
    loose: bool  # there are other words after the name
    rank: int
    place: int
    unit: str


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """A name's words, in small letters and without accents.

    >>> words("Înălțime_țintă [m³]"), words("№ п/п")
    (('inaltime', 'tinta', 'm3'), ('no', 'п', 'п'))
    """
    plain = "".join(each for each in unicodedata.normalize("NFKD", text[:200]) if not unicodedata.combining(each))
    return tuple(re.findall(r"[^\W_]+|°$|°(?=\W)|%", plain.casefold()))


def squeezed(text: str) -> str:
    return "".join(words(text))


UNITS = {squeezed(word): squeezed(unit) for unit, others in _SPELLINGS.items() for word in (unit, *others.split())}


def unit_named(text: str, units: Mapping[str, float]) -> str | None:
    """The one of `units` that the text spells."""
    word = squeezed(text)
    exact = [unit for unit in units if squeezed(unit) == word]
    spelt = [unit for unit in units if word in UNITS and UNITS.get(squeezed(unit)) == UNITS[word]]
    return next(iter(exact + spelt), None)


def unit_ending(text: str, units: Mapping[str, float]) -> str | None:
    """The one of `units` that the text ends in."""
    parts = words(text)
    return next(filter(None, (unit_named(" ".join(parts[-count:]), units) for count in (3, 2, 1))), None)


def find_header(page: Page, columns: Sequence[Column], path: Path) -> Header | None:
    """The first row that names every required column, below any titles; None if there is no such row."""
    for index, row in enumerate(page.rows[:HEADER_SEARCH_ROWS]):
        if sum(map(is_number, row.cells)) >= 2:
            continue
        cells = _header_cells(row, page.separator, columns)
        if page.separator == SPACES:
            cells = _parted(cells, page.rows[index + 1 : index + 1 + _WIDTH_ROWS], columns)
        matches = _assign(cells, columns)
        if matches and all(column.key in matches for column in columns if column.required):
            return _header(page, index, cells, matches, columns, path)
    return None


def missing_columns(page: Page, columns: Sequence[Column]) -> tuple[Row | None, list[Column]]:
    """The row that comes nearest to a header, if any does, and the required columns that it lacks."""
    rows = page.rows[:HEADER_SEARCH_ROWS]
    candidates = [(_assign(_header_cells(row, page.separator, columns), columns), row) for row in rows]
    matches, row = max(candidates, key=lambda candidate: len(candidate[0]), default=({}, None))
    return row if matches else None, [column for column in columns if column.required and column.key not in matches]


def _header_cells(row: Row, separator: str, columns: Sequence[Column]) -> list[str]:
    """A row's cells as names. Between spaces, the words of one name and its unit are joined again."""
    if separator not in (SPACES, ","):
        return row.cells
    parts = row.cells[1:] if separator == SPACES and row.cells[0] in ("#", "//") else row.cells
    cells: list[str] = []
    start = 0
    while start < len(parts):
        if separator == SPACES:
            count = next((n for n in (4, 3, 2) if _is_name(parts[start : start + n], columns)), 1)
            count += "".join(parts[start + count : start + count + 1]).startswith(("[", "("))
        else:  # "X, м" without the quotes that it needs
            after = squeezed("".join(parts[start + 1 : start + 2]))
            is_unit = after in ("mm", "cm", "m3", "мм", "см", "м", "м3", "л") or (
                after == "m" and "m" in parts[start + 2 :]
            )
            count = 2 if is_unit and _is_name(parts[start : start + 2], columns) else 1
        cells.append(" ".join(parts[start : start + count]))
        start += count
    return cells


def _parted(cells: list[str], below: Sequence[Row], columns: Sequence[Column]) -> list[str]:
    """Two names that together make a third, as "density temperature" do, are two if the rows have a cell for each."""
    parted = []
    for cell in cells:
        parts = cell.split(" ")
        pairs = ([parts[:count], parts[count:]] for count in range(1, len(parts)))
        pair = next((pair for pair in pairs if all(_is_name(half, columns) for half in pair)), [parts])
        parted += [" ".join(half) for half in pair]
    widths = {len(row.cells) for row in below if any(map(is_number, row.cells))}
    return parted if len(parted) in widths and len(parted) > len(cells) else cells


def _is_name(parts: Sequence[str], columns: Sequence[Column]) -> bool:
    matches = (_match(" ".join(parts), 0, column) for column in columns)
    return any(match and not match.loose for match in matches)


def _match(cell: str, place: int, column: Column) -> _Match | None:
    parts = words(cell) or (("no",) if cell == "#" else ())
    ranks = _ranks((column.key, *column.aliases))
    loose = None
    for count in range(min(len(parts), 8), 0, -1):
        rank, rest = ranks.get("".join(parts[:count])), " ".join(parts[count:])
        if rank is None:
            continue
        unit = unit_named(rest, column.units) if rest else ""
        if unit is not None:
            return _Match(False, rank, place, unit)
        foreign = squeezed(rest) in UNITS and bool(column.units)
        if foreign or (column.required and loose is None):
            loose = _Match(True, rank, place, "" if foreign else unit_ending(rest, column.units) or "")
    return loose


@lru_cache(maxsize=256)
def _ranks(aliases: tuple[str, ...]) -> dict[str, int]:
    return {squeezed(name): rank for rank, name in reversed(list(enumerate(aliases)))}


def _assign(cells: Sequence[str], columns: Sequence[Column]) -> dict[str, list[_Match]]:
    """For each column its best match, and then any that are as good. No cell serves two columns."""
    candidates = [
        (match, order, column.key)
        for place, cell in enumerate(cells)
        for order, column in enumerate(columns)
        if (match := _match(cell, place, column))
    ]
    chosen: dict[str, list[_Match]] = {}
    taken: set[int] = set()
    for match, _, key in sorted(candidates):
        first = chosen.get(key, [match])[0]
        if match.place not in taken and (first.loose or (not match.loose and match.rank == first.rank)):
            chosen.setdefault(key, []).append(match)
            taken.add(match.place)
    return chosen


def _header(
    page: Page, index: int, cells: list[str], matches: Mapping[str, list[_Match]], columns: Sequence[Column], path: Path
) -> Header:
    line = page.rows[index].line
    wanted = [column for column in columns if column.key in matches]
    places = {column.key: matches[column.key][0].place for column in wanted}
    below = _units_row(page.rows[index + 1 : index + 2], wanted, places, path)
    units, notices = {}, []
    for column in wanted:
        match, *rivals = matches[column.key]
        name = cells[match.place]
        for rival in rivals:
            if not column.text and (match.loose or rival.unit == match.unit):
                raise refusal(
                    "tables.two-columns", path, at_line(line), key=column.key, name=name, other=cells[rival.place]
                )
        if unit := match.unit or (below or {}).get(column.key):
            units[column.key] = unit
        elif match.loose and column.units and (words(name)[-1] in UNITS or not column.default_unit):
            raise unknown_unit(name, column, path, line)
        if match.loose:
            notices.append(notice("tables.column-assumed", file=path.name, name=name, key=column.key))
    return Header(places, units, cells, line, index + 1 + (below is not None), tuple(notices))


def _units_row(
    rows: Sequence[Row], columns: Sequence[Column], places: Mapping[str, int], path: Path
) -> dict[str, str] | None:
    """The units in the row under the header, if that is what it holds."""
    if not rows or any(map(is_number, rows[0].cells)):
        return None
    cells = [(column, rows[0].cell(places[column.key])) for column in columns if not column.text]
    if not all(squeezed(cell) in ("", *UNITS) or unit_named(cell, column.units) for column, cell in cells):
        return None
    units = {}
    for column, cell in cells:
        if column.units and squeezed(cell):
            if not (unit := unit_named(cell, column.units)):
                raise unknown_unit(cell, column, path, rows[0].line)
            units[column.key] = unit
    return units


def unknown_unit(name: str, column: Column, path: Path, line: int) -> InputError:
    headings = alternatives(f"{column.key}_{unit}" for unit in column.units)
    return refusal("tables.unknown-unit", path, at_line(line), name=name, key=column.key, headings=headings)
