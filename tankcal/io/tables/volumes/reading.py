"""Reads a table of volume by level, and checks that it rises."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tankcal.io.tables.columns import HEADER_SEARCH_ROWS
from tankcal.io.tables.rows import Page
from tankcal.io.tables.sheets import filled_pages, numbers_in, skipped_rows
from tankcal.io.tables.volumes.figures import Clues, Strip, figures_of, strip_of
from tankcal.io.tables.volumes.headings import heading, speaks_of_ullage, stated_reference_height_mm, stated_temperature
from tankcal.io.tables.volumes.layouts import place_of, rows_in, sections_of
from tankcal.model.arrays import Flags, Floats, Ints
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.messages import Message, at_line

_FARTHEST_MM, _LARGEST_M3 = 1e6, 1e9  # far beyond any tank
_LOST_STEPS = 10  # from one block to the next: more than a change from millimetres to centimetres makes
_NO_CLUES = Clues()


@dataclass(frozen=True)
class VolumeTable:
    """From the bottom up."""

    level_mm: Floats
    volume_m3: Floats
    lines: Ints  # in the file, or rows in the workbook
    more: Mapping[str, Floats]  # those of the further columns asked for that the file has
    reference_height_mm: float | None  # of a table by ullage, from which its levels were found
    notices: tuple[Notice, ...]


def read_volume_table(path: Path, clues: Clues = _NO_CLUES, more: Sequence[str] = ()) -> VolumeTable:
    """From text or a workbook: columns, blocks side by side or a matrix; by level or ullage; in any usual unit.

    Titles, page breaks and totals are passed over and reported. A row that cannot be read, a level that does not rise,
    a volume that falls, and whatever can be read two ways despite the `clues`, are refused by their line.
    """
    pages = filled_pages(path)
    found = [(page, strips) for page in pages if (strips := _strips(page, path))]
    if not found:
        raise _no_table(pages, path)
    strips = [strip for _, own in found for strip in own]
    lines = np.array([row.line for strip in strips for row in strip.rows])
    if len(lines) < 2:
        raise refusal("tables.one-row", path)
    figures, notices = figures_of(strips, found[0][0].separator, clues, path)
    levels, volumes, height = figures.length_mm, figures.volume_m3, None
    if _is_by_ullage(strips, levels, volumes, path):
        height = _reference_height_mm(strips[0], float(levels.max()), clues, notices, path)
        levels = (height - levels).round(6)
    notices += [each for page, own in found for each in _remarks(page, own, path)]
    table = VolumeTable(levels, volumes, lines, _further(strips, more, figures.thousands, path), height, tuple(notices))
    try:
        return _from_the_bottom(table, [len(strip.rows) for strip in strips], path)
    except InputError:
        if len(found) > 1:  # not the pages of one table
            raise refusal("tables.several-sheets", path, titles=", ".join(page.title for page, _ in found)) from None
        raise


def _strips(page: Page, path: Path) -> list[Strip]:
    """Where some headings are plain, a header with other words in it heads some other table."""
    sections = sections_of(page, path)
    filled = [
        (section, block, rows)
        for section in sections
        for block in section.blocks
        if (rows := rows_in(block, section, page.separator, path))
    ]
    plain = [each for each in filled if not any(used.loose for used in each[0].used)]
    return [strip_of(*each, path) for each in plain or filled]


def _no_table(pages: Sequence[Page], path: Path) -> InputError:
    if any(sections_of(page, path) for page in pages):
        return refusal("tables.no-rows", path)
    for row in (row for page in pages for row in page.rows[:HEADER_SEARCH_ROWS] if len(row.cells) > 1):
        if named := next((each for each in map(heading, row.cells) if each.quantity), None):
            return refusal(
                "tables.no-column", path, at_line(row.line), names="volume_m3" if named.is_length else "level_mm"
            )
    return refusal("tables.no-header", path, names="level_mm, volume_m3")


def _is_by_ullage(strips: Sequence[Strip], lengths: Floats, volumes: Floats, path: Path) -> bool:
    """By its headings; or, where they are bare units, by its title and the way that its volumes run."""
    headings = [strip.length for strip in strips]
    for strip, each in zip(strips, headings, strict=True):
        if each.quantity != headings[0].quantity:
            place = at_line(strip.section.line)
            raise refusal("tables.two-columns", path, place, key="level", name=headings[0].text, other=each.text)
    falls = bool(volumes[lengths.argmax()] < volumes[lengths.argmin()])
    by_title = falls and not headings[0].named and speaks_of_ullage(strips[0].section.titles)
    return headings[0].quantity == "ullage" or by_title


def _reference_height_mm(first: Strip, lowest_mm: float, clues: Clues, notices: list[Notice], path: Path) -> float:
    if height := stated_reference_height_mm(first.section.titles) or clues.reference_height_mm:
        return height
    if not clues.datum_may_be_assumed:
        raise refusal("tables.ullage-without-height", path, at_line(first.section.line))
    notices.append(notice("tables.datum-assumed", file=path.name, ullage_mm=lowest_mm))
    return lowest_mm


def _further(strips: Sequence[Strip], keys: Sequence[str], thousands: str, path: Path) -> dict[str, Floats]:
    columns = {}
    for key in keys if len(strips) == 1 else ():
        if (place := place_of(key, strips[0].section)) is not None:
            columns[key] = numbers_in([row.cell(place) for row in strips[0].rows], thousands)
            for row in (strips[0].rows[index] for index in np.flatnonzero(np.isnan(columns[key])).tolist()):
                if row.cell(place).strip("-–—"):
                    raise refusal("tables.no-number", path, at_line(row.line), cell=row.cell(place), heading=key)
    return columns


def _remarks(page: Page, strips: Sequence[Strip], path: Path) -> Iterator[Notice]:
    yield from page.notices
    first, read = strips[0].section, {row.line for strip in strips for row in strip.rows}
    for each in dict.fromkeys(each for each in first.used if each.loose):
        yield notice("tables.column-assumed", file=path.name, name=each.text, key=each.quantity)
    if temperature := stated_temperature([*first.titles, *(each.text for each in first.used)]):
        yield notice("tables.other-temperature", file=path.name, temperature=temperature)
    start = first.rows[0].line
    if skipped := [row.line for row in page.rows if row.line >= start and row.line not in read]:
        yield skipped_rows(path, len(skipped), skipped)


def _from_the_bottom(table: VolumeTable, sizes: Sequence[int], path: Path) -> VolumeTable:
    """Each strip must run one way. A row may stand at the end of one and again at the start of another."""
    levels, volumes = table.level_mm, table.volume_m3

    def refuse_first(wrong: Flags, cause: Message, rows: Ints) -> None:
        for row in rows[wrong][:1].tolist():
            place = at_line(table.lines[row])
            raise refusal("tables.wrong-row", path, place, cause=cause, level=levels[row], volume=volumes[row])

    every = np.arange(len(levels))
    refuse_first(np.abs(levels) > _FARTHEST_MM, Message("tables.level-too-far"), every)
    refuse_first((volumes < 0) | (volumes > _LARGEST_M3), Message("tables.volume-impossible"), every)
    for rows in np.split(every, np.cumsum(sizes)[:-1]):
        steps = np.diff(levels[rows])
        way = -1 if 2 * (steps < 0).sum() > len(steps) else 1
        refuse_first(way * steps <= 0, Message("tables.level-stands"), rows[1:])
    order = np.argsort(levels, kind="stable")
    repeated = np.diff(levels[order]) == 0
    refuse_first(repeated & (np.diff(volumes[order]) != 0), Message("tables.level-stands"), order[1:])
    order = order[np.append(True, ~repeated)]
    refuse_first(np.diff(volumes[order]) < 0, Message("tables.volume-falls"), order[1:])
    if len(order) < 2:
        raise refusal("tables.one-row", path)
    steps, strip = np.diff(levels[order]), np.repeat(np.arange(len(sizes)), sizes)[order]
    refuse_first(
        (np.diff(strip) != 0) & (steps > _LOST_STEPS * np.median(steps)), Message("tables.rows-lost"), order[1:]
    )
    more = {key: values[order] for key, values in table.more.items()}
    return VolumeTable(
        levels[order], volumes[order], table.lines[order], more, table.reference_height_mm, table.notices
    )
