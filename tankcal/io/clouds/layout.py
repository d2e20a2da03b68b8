"""Which columns of a table of points are x, y, z and the label: by the `columns` key, the header, or the values."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from tankcal.io.clouds.tally import flag_fields
from tankcal.io.tables.columns import (
    Column,
    Header,
    find_header,
    missing_columns,
    squeezed,
    unit_ending,
    unit_named,
    words,
)
from tankcal.io.tables.numbers import is_number, parse_number, thousands_mark
from tankcal.io.tables.rows import SPACES, Page, Row
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.reading import METRES_PER_UNIT, ReadingKeys
from tankcal.model.messages import Message, at_line

SAMPLE_ROWS = 2000

_SEARCHED_COLUMNS = 20  # coordinates stand among the first
_NUMERIC_SHARE = 0.8  # of a column's cells; the rest may be spoilt
_COUNTING_SHARE = 0.6  # of a column's steps that are 1, where it numbers the rows
_POLAR_WORDS = re.compile(r"zenit|direct|azimut|angle|unghi|distan|range|зенит|угол|направл|расстоян|азимут")


def _length(key: str, *names: str, letters: str = "") -> Column:
    forms = ["{}", "{} coordinate", "{} coord", "coord {}", "coordinate {}", "координата {}", "coordonata {}"]
    forms += ["pos {}", "position {}", "point {}", "{} координата", "cartesian {}"]
    aliases = (*(form.format(letter) for letter in letters for form in forms), *names)
    return Column(key, aliases, units=METRES_PER_UNIT, default_unit="m")


_LABEL = Column(
    "label",
    (
        *("point", "point id", "point name", "point number", "point no", "pt", "pt id", "pt no", "name", "id"),
        *("точка", "имя точки", "номер точки", "№ точки", "имя", "название", "пункт", "метка", "номер"),
        *("punct", "nume", "nume punct", "nr punct", "nr pct", "pct", "denumire", "număr", "eticheta"),
        *("number", "no", "nr", "nr crt", "№ п/п", "p", "n", "target", "code", "код", "cod", "description"),
    ),
    required=False,
    text=True,
)
_Z = _length(
    "z",
    *("elevation", "height", "elev", "altitude", "alt", "up", "level", "el", "rl", "ht", "hgt"),
    *("ellipsoidal height", "orthometric height", "высотная отметка", "абсолютная отметка"),
    *("отметка", "высота", "cota", "înălțime", "înălțimea", "altitudine", "elevație"),
    letters="zhн",
)
_EAST = _length("east", "easting", "east", "восток", "восточная", "est", "в", letters="e")
_NORTH = _length("north", "northing", "north", "север", "северная", "nord", "с", letters="n")
_LONGITUDE = Column("longitude", ("lon", "long", "долгота", "longitudine"), units={"deg": 1}, default_unit="deg")
_LATITUDE = Column("latitude", ("lat", "широта", "latitudine"), units={"deg": 1}, default_unit="deg")
# The second letter of each is the Cyrillic one that looks the same.
_NAMINGS = (
    (_length("x", letters="xх"), _length("y", letters="yу"), _Z, _LABEL),
    (_EAST, _NORTH, _Z, _LABEL),
    (_LONGITUDE, _LATITUDE, _Z, _LABEL),
)


@dataclass(frozen=True)
class Layout:
    axes: tuple[int, int, int]
    label: int | None = None
    units: tuple[str | None, ...] = (None, None, None)
    geographic: bool = False
    notices: tuple[Notice, ...] = ()
    first_line: int = 1  # of the data, or of the line that counts it
    counted: bool = False  # a line with the count of rows stands before them
    thousands: str = ""
    decimal: str = "."  # the mark that most cells have; "" if they are whole numbers
    width: int = 0  # how many cells most rows have
    flags: Mapping[int, str] = field(default_factory=dict)  # see `flag_fields`
    numeric_width: int = 0  # how many it takes to reach the last column that always has a number


def find_layout(page: Page, keys: ReadingKeys, path: Path) -> Layout:
    """Raises `InputError` if the page has no points, or can be read two ways."""
    rows = page.rows[:SAMPLE_ROWS]
    headers = ((naming, header) for naming in _NAMINGS if (header := find_header(page, naming, path)))
    naming, header = next(headers, (_NAMINGS[0], None))
    data = [row for row in rows[header.body if header else 0 :] if _has_numbers(row, 3) and not row.is_comment]
    if not data:
        raise _no_data(page, header, path)
    width = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    if header:
        start = header.body
    else:
        first = next(row for row in data if _is_like(row, data))
        start, data = rows.index(first), data[data.index(first) :]
        while start and len(rows[start - 1].cells) in (width, width - 1) and _has_numbers(rows[start - 1], 2):
            start -= 1  # a spoilt first row is no title, and is counted with the skipped ones
    above = [row for row in rows[:start] if not is_count(row)]
    if keys.columns:
        layout = _typed(keys.columns, _named(header, naming) if header else None, width, path)
    elif header:
        layout = _checked(_named(header, naming), header, data, width, page.separator, path)
    else:
        layout = _unnamed(page, above, data, width, path)
    if header and len(header.cells) == width:
        flags = flag_fields(header.cells).items()
        layout = replace(layout, flags={at: kind for at, kind in flags if at not in (*layout.axes, layout.label)})
    if not (any(layout.units) or layout.geographic):
        layout = replace(layout, units=_units_above(above, layout, width))
    before = rows[start : start + 1] if header else rows[max(start - 1, 0) : start]
    counted = bool(page.separator and before and is_count(before[0]))
    first_line = before[0].line if counted else rows[start].line
    return _with_number_style(replace(layout, first_line=first_line, counted=counted, width=width), data, keys, path)


def _has_numbers(row: Row, count: int) -> bool:
    return sum(map(is_number, row.cells[:_SEARCHED_COLUMNS])) >= count


def is_count(row: Row) -> bool:
    return len(row.cells) == 1 and bool(re.fullmatch(r"[0-9]{1,15}", row.cells[0]))


def decimals(cell: str) -> int:
    return len(match[1]) if (match := re.search(r"[.,](\d*)", cell)) else 0


def _is_like(row: Row, data: Sequence[Row]) -> bool:
    """Whether a row has its numbers where others do, unlike a title with a date in it."""
    usual = data[len(data) // 2]
    places = [place for place, cell in enumerate(usual.cells) if is_number(cell) and not cell.isdigit()]
    return all(is_number(row.cell(place)) for place in places[:3])


def _no_data(page: Page, header: Header | None, path: Path) -> InputError:
    row, missing = missing_columns(page, _NAMINGS[0])
    if header is None and row and len(missing) == 1:
        return refusal("clouds.column-missing", path, at_line(row.line), key=missing[0].key)
    return refusal("clouds.no-numbers", path)


def _named(header: Header, naming: Sequence[Column]) -> Layout:
    x, y, z = (header.places[column.key] for column in naming[:3])
    units = [header.units.get(column.key) for column in naming[:3]]
    if naming[0] is _LONGITUDE:
        units[:2] = None, None
    elif len(stated := set(filter(None, units))) == 1 and units.count(None) == 2:  # "X, Y, Z (mm)"
        units = [*stated] * 3
    return Layout((x, y, z), header.places.get("label"), tuple(units), naming[0] is _LONGITUDE, header.notices)


def _typed(roles: Sequence[str], named: Layout | None, width: int, path: Path) -> Layout:
    x, y, z = (roles.index(axis) for axis in "xyz")
    if max(x, y, z) >= width:
        raise refusal("clouds.too-many-columns", path, width=width)
    layout = Layout((x, y, z), roles.index("label") if "label" in roles else None)
    if named is None:
        return layout
    units = dict(zip(named.axes, named.units, strict=True))
    notices = () if named.axes == layout.axes else (notice("clouds.columns-overruled", file=path.name),)
    return replace(layout, units=tuple(map(units.get, layout.axes)), geographic=named.geographic, notices=notices)


def _checked(named: Layout, header: Header, data: Sequence[Row], width: int, separator: str, path: Path) -> Layout:
    """A header that has another count of cells than its rows is believed only where the values bear it out."""
    names = len(header.cells)
    surplus = width > names and any(_has_numbers(Row(0, row.cells[names:]), 1) for row in data[:50])
    unknown_before = separator == SPACES and width != names and max(named.axes) >= len(header.places)
    if not (surplus or unknown_before):
        return named
    told = _by_values(data, width, separator, path)
    shift = min(told.axes) - min(named.axes)
    if sorted(place + shift for place in named.axes) != list(told.axes):
        raise refusal("clouds.header-misfit", path, at_line(header.line), names=names, width=width)
    x, y, z = (place + shift for place in named.axes)
    return replace(named, axes=(x, y, z), label=told.label if shift else named.label)


def _unnamed(page: Page, above: Sequence[Row], data: Sequence[Row], width: int, path: Path) -> Layout:
    """By the values, unless the rows have a header that speaks of something else."""
    for row in above[-2:]:
        if _has_numbers(row, 1):
            continue
        fewest = min((missing_columns(Page([row], page.separator), naming)[1] for naming in _NAMINGS), key=len)
        as_wide = len(row.cells) >= 3 and all(row.cells[1:]) and page.separator != SPACES and not row.is_comment
        polar = _POLAR_WORDS.search(squeezed(" ".join(row.cells)))
        if len(fewest) < 2 or polar or (as_wide and len(row.cells) >= width):
            raise refusal("clouds.header-unknown", path, at_line(row.line), cells=", ".join(row.cells))
    return _by_values(data, width, page.separator, path)


@dataclass(frozen=True)
class _Values:
    """One column of a sample."""

    cells: Sequence[str]
    numbers: Sequence[float]

    @property
    def numeric(self) -> bool:
        return len(self.numbers) >= _NUMERIC_SHARE * len(self.cells)

    @property
    def whole(self) -> bool:
        return all(number.is_integer() for number in self.numbers)

    @property
    def decimals(self) -> int:
        return max(map(decimals, self.cells))

    @property
    def measured(self) -> bool:
        """Written with decimals, and not as a count."""
        return self.numeric and (not self.whole or (self.decimals > 0 and not self.counts))

    @property
    def counts(self) -> bool:
        steps = [abs(after - before) for before, after in pairwise(self.numbers)]
        return self.whole and len(steps) >= 2 and steps.count(1) >= _COUNTING_SHARE * len(steps)

    @property
    def colour(self) -> bool:
        return self.whole and all(0 <= number <= 255 for number in self.numbers)


def _by_values(data: Sequence[Row], width: int, separator: str, path: Path) -> Layout:
    """x, y and z are the first three columns in a row that look measured. What stands before them is a label."""
    columns = []
    for place in range(min(width, _SEARCHED_COLUMNS)):
        cells = [row.cell(place) for row in data]
        numbers = (parse_number(cell, ",") if "." in cell else parse_number(cell) for cell in cells)
        columns.append(_Values(cells, [number for number in numbers if number is not None]))
    runs = [at for at in range(len(columns) - 2) if all(column.numeric for column in columns[at : at + 3])]
    if not runs:
        raise refusal("clouds.no-three-columns", path, at_line(data[0].line))
    measured = [at for at in runs if all(column.measured for column in columns[at : at + 3])]
    first = _first_measured(columns, measured) if measured else _first_whole(columns, runs, separator, path)
    if first is None:
        raise refusal("clouds.columns-unclear", path, at_line(data[0].line), cells=" ".join(data[0].cells))
    before = [place for place in range(first) if any(columns[place].cells)]
    after = [place for place in range(first + 3, len(columns)) if not columns[place].numbers]
    return Layout((first, first + 1, first + 2), next(iter(before + after), None))


def _first_measured(columns: Sequence[_Values], starts: Sequence[int]) -> int | None:
    """Four measured columns are x, y, z and an intensity, unless the first is a label such as 2.14."""
    first = starts[0]
    if first + 1 not in starts:
        return first
    one, two, three, four = columns[first : first + 4]
    rising = len(one.numbers) >= 8 and all(before < after for before, after in pairwise(one.numbers))
    if one.decimals < two.decimals == three.decimals == four.decimals and len(one.cells) >= 8:
        return first + 1 if len(set(one.cells)) > 0.9 * len(one.cells) else None
    return None if rising and max(map(abs, four.numbers)) > 1 and four.decimals == three.decimals else first


def _first_whole(columns: Sequence[_Values], starts: Sequence[int], separator: str, path: Path) -> int | None:
    """Some of the coordinates are whole numbers: millimetres, a level floor, or decimals that a comma tore off."""
    first = starts[0]
    run = next((place for place in range(first, len(columns)) if not columns[place].numeric), len(columns)) - first
    if separator == "," and run >= 6 and not any(column.decimals for column in columns[first : first + run]):
        raise refusal("clouds.commas-twice", path)
    if run >= 6 and all(column.colour for column in columns[first + run - 3 : first + run]):
        run -= 3
    one = columns[first]
    labels = one.counts or (one.whole and len(one.numbers) < len(one.cells) and not one.decimals)
    if labels and first == 0:
        return first + 1 if run >= 4 else None
    if run == 3 or (one.measured and not columns[first + 3].measured):
        return first
    return None


def _units_above(rows: Sequence[Row], layout: Layout, width: int) -> tuple[str | None, ...]:
    """A unit in a title, such as "Units: mm" or "Координаты, мм", or in a header that names the columns otherwise."""
    if rows and len(rows[-1].cells) == width:
        units = tuple(unit_ending(rows[-1].cell(place), METRES_PER_UNIT) for place in layout.axes)
        if all(units):
            return units
    for row in rows:
        parts = words(" ".join(row.cells))
        if any(part.startswith(("unit", "единиц", "coord", "коорд")) for part in parts[-5:]):
            unit = unit_named(" ".join(parts[-3:]), METRES_PER_UNIT) or unit_ending(" ".join(parts), METRES_PER_UNIT)
            if unit:
                return (unit,) * 3
    return layout.units


def _with_number_style(layout: Layout, data: Sequence[Row], keys: ReadingKeys, path: Path) -> Layout:
    columns = [[(row.line, row.cell(place)) for row in data] for place in layout.axes]
    remedy = Message("clouds.set-decimal")
    thousands = ".,".replace(keys.decimal, "") if keys.decimal else thousands_mark(columns, path, remedy)
    marks = {mark: sum(mark in cell for column in columns for _, cell in column) for mark in ".," if mark != thousands}
    decimal = max(marks, key=marks.__getitem__) if sum(marks.values()) > 1.5 * len(data) else ""
    searched = range(min(layout.width, _SEARCHED_COLUMNS))
    always = (place for place in searched if all(is_number(row.cell(place)) for row in data[:200]))
    return replace(layout, thousands=thousands, decimal=decimal, numeric_width=max([*layout.axes, *always]) + 1)
