"""Finds the cells of a tank table on its page: in columns, in blocks side by side, or in a matrix."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tankcal.io.tables.columns import HEADER_SEARCH_ROWS, squeezed
from tankcal.io.tables.numbers import is_number, parse_number
from tankcal.io.tables.rows import SPACES, Page, Row
from tankcal.io.tables.sheets import BLANKS, TOTALS
from tankcal.io.tables.volumes.headings import (
    MILLIMETRES,
    VOLUME_UNITS,
    Heading,
    heading,
    imperial_parts,
    is_one_heading,
    title_unit,
    units_in,
)
from tankcal.model.errors import refusal
from tankcal.model.messages import at_line

_LEAST_MATRIX_COLUMNS = 5  # fewer evenly spaced numbers in a header may be trims
_LONGEST_HEADING = 6  # words
_WIDEST = 200  # cells in a header
_MOST_TITLES = 200
_MOST_WORDY_ROWS = 20_000  # each is tried as a header, which is slow; a thousand pages have fewer
_FIGURE = re.compile(r"[-+−.,]?\d|[½¼¾⅛⅜⅝⅞]")
_WORDS = re.compile(r"[^\W\d_]{3}|^\D+$|^[^\W\d_]+\.? ?\d|^[-–—] \d+ [-–—]$")  # "Total", "***", "p. 2", "- 2 -"


class Block(NamedTuple):
    """The columns of one run of levels down the page, by their places."""

    lengths: tuple[int, ...]  # one, or a larger unit and then a smaller, as feet and inches
    volume: int
    offset: float | None = None  # in a matrix, the number above the column


@dataclass
class Section:
    """A header and the rows under it. The same header on a later page continues it."""

    line: int
    headings: Sequence[Heading]
    blocks: Sequence[Block]
    titles: Sequence[str]
    rows: list[Row] = field(default_factory=list)

    @property
    def used(self) -> list[Heading]:
        return [self.headings[place] for block in self.blocks for place in (*block.lengths, block.volume)]


def sections_of(page: Page, path: Path) -> list[Section]:
    rows = [_with_whole_lengths(row) for row in page.rows] if page.separator == SPACES else page.rows
    sections: list[Section] = []
    titles: list[str] = []
    header_end = searched = 0
    for index, row in enumerate(rows):
        if index < header_end:
            continue
        if index > HEADER_SEARCH_ROWS and not sections:
            break
        is_data = is_number(row.cells[0]) or (len(row.cells) > 1 and bool(imperial_parts(row.cells[0])))
        found = None if is_data else _header(rows[index : index + 3], page.separator, titles, path)
        if (searched := searched + (not is_data and not any(map(_FIGURE.match, row.cells[1:3])))) > _MOST_WORDY_ROWS:
            raise refusal("tables.too-many-words", path, limit=_MOST_WORDY_ROWS)
        if found:
            section, header_end = found[0], index + found[1]
            if not sections or _meaning(section) != _meaning(sections[-1]):
                sections.append(section)
                continue
        elif len(titles) < _MOST_TITLES and not is_data:
            titles.append(" ".join(row.cells))
        if sections:
            sections[-1].rows.append(row)
    return sections


def _meaning(section: Section) -> object:
    return section.blocks, [(each.quantity, each.unit) for each in section.used]


def _with_whole_lengths(row: Row) -> Row:
    """Joins `12'`, `3` and `1/2"`, which the spaces between columns have parted."""
    cells: list[str] = []
    for cell in row.cells:
        goes_on = re.search(r"/|[\"″”]$|''$|^(ft|in)$", cell) or (cells and cells[-1].endswith(("'", "′", "’", "ft")))
        if cells and goes_on and imperial_parts(f"{cells[-1]} {cell}", "in"):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return Row(row.line, cells)


def _header(rows: Sequence[Row], separator: str, titles: Sequence[str], path: Path) -> tuple[Section, int] | None:
    """The section that the first row heads, and how many rows its header takes."""
    row, below = rows[0], rows[1:]
    if len(row.cells) > _WIDEST:
        return None
    if matrix := _matrix(row, separator, titles):
        return matrix, 1
    if sum(map(is_number, row.cells)) >= 2:
        return None
    has_names = sum(heading(cell).named for cell in row.cells) > 1
    units = below[0].cells if has_names and below and _is_units(below[0]) else []
    width = next((len(each.cells) for each in below if _FIGURE.match(each.cells[0])), 0)
    for cells in sorted(_splittings(row, separator), key=lambda cells: len(cells) != width):
        headings = [heading(text) for text in _with_units(cells, units)]
        is_prose = (
            separator == SPACES and len(cells) != width and 2 * sum(not h.quantity for h in headings) > len(cells)
        )
        if not is_prose and (blocks := _blocks(headings, path, row.line)):
            unknown_before = not all(each.quantity for each in headings[: max(block.volume for block in blocks)])
            if separator == SPACES and unknown_before and width not in (0, len(cells)):
                raise refusal("tables.header-misaligned", path, at_line(row.line))
            return Section(row.line, headings, blocks, titles), 1 + bool(units)
    return None


def _is_units(row: Row) -> bool:
    bare = [heading(cell) for cell in row.cells if cell]
    return any(each.unit for each in bare) and not any(each.named or _FIGURE.match(each.text) for each in bare)


def _with_units(names: Sequence[str], units: Sequence[str]) -> Iterator[str]:
    """A name in merged cells stands over each unit below them."""
    name = ""
    for place in range(max(len(names), len(units))):
        own, unit = (cells[place] if place < len(cells) else "" for cells in (names, units))
        name = own or (name if unit else "")
        yield f"{name} {unit}".strip()


def _splittings(row: Row, separator: str) -> list[list[str]]:
    """The ways to read a header's cells as headings, where the separator may also stand inside one."""
    if separator not in (SPACES, ","):
        return [row.cells]
    parts = row.cells[1:] if separator == SPACES and row.cells[0] in ("#", "//") else row.cells
    joined = [list(_joined(parts, separator, feet_with_inches=both)) for both in (True, False)]
    return joined if separator == SPACES else [parts, *joined]


def _joined(parts: Sequence[str], separator: str, *, feet_with_inches: bool) -> Iterator[str]:
    while parts:
        counts = range(min(len(parts), _LONGEST_HEADING), 1, -1)
        count = next((n for n in counts if is_one_heading(" ".join(parts[:n]), feet_with_inches=feet_with_inches)), 1)
        count += separator == SPACES and "".join(parts[count : count + 1]).startswith(("[", "("))
        yield " ".join(parts[:count])
        parts = parts[count:]


def _blocks(headings: Sequence[Heading], path: Path, line: int) -> list[Block]:
    """A block ends where it has both quantities and one of its leading headings comes again."""
    groups: list[dict[int, Heading]] = [{}]
    for place, each in enumerate(headings):
        sides = [list(side) for _, side in groupby(groups[-1].values(), lambda other: other.is_length)]
        if len(sides) > 1 and any(each[1:] == other[1:] for other in sides[0]):
            groups.append({})
        if each.quantity:
            groups[-1][place] = each
    blocks = []
    for group in groups:
        lengths = _best({place: each for place, each in group.items() if each.is_length})
        volumes = _best({place: each for place, each in group.items() if not each.is_length})
        if lengths and volumes:
            for rivals in (lengths, volumes):
                _refuse_rivals([headings[place] for place in rivals], path, line)
            blocks.append(Block(_parts_of_length(lengths[0], headings), volumes[0]))
    return blocks


def _best(headings: Mapping[int, Heading]) -> list[int]:
    """The places of the plainest headings. A level is better than an ullage, which needs the reference height."""
    ranks = {
        place: (each.loose, each.quantity == "ullage", each.unit in ("", "gal"), not each.named)
        for place, each in headings.items()
        if each.named or not _is_smaller_unit(each, headings.get(place - 1))
    }
    return [place for place, rank in ranks.items() if rank == min(ranks.values())]


def _refuse_rivals(rivals: Sequence[Heading], path: Path, line: int) -> None:
    first = rivals[0]
    for other in rivals[1:]:
        if first.unit == other.unit or (first.loose and not first.is_length):
            raise refusal(
                "tables.two-columns", path, at_line(line), key=first.quantity, name=first.text, other=other.text
            )


def _is_smaller_unit(small: Heading, large: Heading | None) -> bool:
    if large is None or (small.named and small.quantity != large.quantity):
        return False
    return (large.unit, small.unit) in (("ft", "in"), ("m", "cm"), ("m", "mm"), ("cm", "mm"))


def _parts_of_length(place: int, headings: Sequence[Heading]) -> tuple[int, ...]:
    if place + 1 < len(headings) and _is_smaller_unit(headings[place + 1], headings[place]):
        return place, place + 1
    return (place - 1, place) if place and _is_smaller_unit(headings[place], headings[place - 1]) else (place,)


def _matrix(row: Row, separator: str, titles: Sequence[str]) -> Section | None:
    """A corner that names the rows, then evenly spaced numbers from zero, which are added to each row's level."""
    numbers = [parse_number(re.sub(r" ?([\"″”]|[cm]?m|in|[см]?м)$", "", cell)) for cell in row.cells]
    first = next((place for place, number in enumerate(numbers) if number is not None), 0)
    offsets = [number for number in numbers[first:] if number is not None]
    if len(offsets) < _LEAST_MATRIX_COLUMNS or None in numbers[first : first + len(offsets)] or not first:
        return None
    if not 0 < offsets[1] < 1e6 or not np.allclose(offsets, offsets[1] * np.arange(len(offsets))):
        return None
    corner = " ".join(row.cells[:first]).strip()
    units = units_in(corner)
    length = next((unit[:2] for unit in units if unit[:2] in MILLIMETRES and unit not in VOLUME_UNITS), "")
    volume = next((unit for unit in units if unit in VOLUME_UNITS), title_unit(titles, VOLUME_UNITS))
    own = heading(corner)
    if corner and not (length or own.is_length):
        return None
    first = 1 if separator == SPACES else first
    rows = Heading(corner, own.quantity if own.is_length else "level", length, own.named)
    headings = [*[Heading("")] * (first - 1), rows, *(Heading(f"{each:g}", "volume", volume) for each in offsets)]
    blocks = [Block((first - 1,), first + column, offset) for column, offset in enumerate(offsets)]
    return Section(row.line, headings, blocks, titles)


def rows_in(block: Block, section: Section, separator: str, path: Path) -> list[Row]:
    """Those that hold a level and a volume. Words are passed over; a gap or a stray figure among them is refused."""
    numbering = [str(number + 1) for number in range(len(section.headings))]
    last, rows, gap = block.lengths[-1], [], None
    after_words = False
    for index, row in enumerate(section.rows):
        level, volume = row.cell(last) or row.cell(block.lengths[0]), row.cell(block.volume)
        first = next(filter(None, row.cells))
        labelled = not section.headings[0].quantity and len(row.cells) == len(section.headings)
        is_title = (separator == SPACES and not labelled) or not level or _is_words(level)
        if _is_words(first) and (row.is_comment or is_title or squeezed(first) in TOTALS):
            after_words = True
            continue
        if _is_words(level) or (index == 0 and row.cells == numbering and _is_numbering(section)):
            continue
        if separator in (",", SPACES) and any(map(is_number, row.cells[len(section.headings) :])):
            raise refusal("tables.row-width", path, at_line(row.line), count=len(row.cells), width=len(numbering))
        if level in BLANKS and volume not in BLANKS and not _is_words(volume):
            raise refusal("tables.cell-empty", path, at_line(row.line), heading=section.headings[last].text)
        if level not in BLANKS and volume not in BLANKS:
            if gap:
                raise refusal("tables.cell-empty", path, at_line(gap), heading=section.headings[block.volume].text)
            rows.append(row)
        elif level not in BLANKS and not _is_page_number(section.rows[index : index + 2], after_words):
            gap = gap or row.line  # below the last volume, a form's printed levels are no fault
        after_words = False
    return rows


def _is_words(cell: str) -> bool:
    """A spreadsheet's #REF! is none, and nor is a figure with its unit."""
    if cell in BLANKS or cell.isdigit() or re.match("#[A-ZА-Я/0]+[!?]?$", cell) or not _WORDS.search(cell[:200]):
        return cell.startswith(("# ", "//"))
    return not (_FIGURE.match(cell) and (heading(cell).unit or imperial_parts(cell)))


def _is_numbering(section: Section) -> bool:
    """Under two columns, "1, 2" numbers them only if the levels start again below it."""
    following = parse_number(section.rows[1].cells[0]) if len(section.rows) > 1 else None
    return len(section.headings) > 2 or (following is not None and following <= 1)


def _is_page_number(rows: Sequence[Row], after_words: bool) -> bool:
    return sum(map(bool, rows[0].cells)) == 1 and (after_words or _is_words(next(filter(None, rows[-1].cells))))


def place_of(key: str, section: Section) -> int | None:
    """Of a column that bears exactly this name, in a table of one block."""
    places = [place for place, each in enumerate(section.headings) if squeezed(each.text) == squeezed(key)]
    return places[0] if places and len(section.blocks) == 1 else None
