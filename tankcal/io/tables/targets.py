"""The named targets of a scan, in its own frame: typed in the survey, or in a table."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from tankcal.io.clouds.layout import Layout, find_layout
from tankcal.io.tables.columns import find_header, optional_text
from tankcal.io.tables.numbers import is_number, parse_number
from tankcal.io.tables.rows import Page, Row, read_pages
from tankcal.model.arrays import Point
from tankcal.model.cloud import Cloud
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.inputs import Targets
from tankcal.model.keys.points import Scan
from tankcal.model.keys.reading import METRES_PER_UNIT, ReadingKeys
from tankcal.model.messages import Message, at_line

MOST_ROWS = 10_000
_LIMIT_BYTES = 5_000_000
_FARTHEST = 1e10  # beyond any map grid's coordinates, even in millimetres

_NAME = optional_text(
    "target",
    "target id, target name, sphere, mark, marker, марка, имя марки, номер марки, мишень, сфера, цель, "
    "țintă, ținta, marcă, reper, sferă, name, имя, название, nume, denumire",
)
_SCAN = optional_text(
    "scan",
    "scan name, scan id, scan no, scanworld, file, station, setup, скан, файл, станция, стоянка, "
    "scanare, fișier, stație, stația",
)


@dataclass(frozen=True)
class TargetRow:
    line: int
    scan: str  # "" if the table has no such column
    name: str
    point: Point  # as written


@dataclass(frozen=True)
class TargetTable:
    rows: Sequence[TargetRow]
    units: tuple[str | None, ...]  # of x, y and z, where the table says
    notices: tuple[Notice, ...]


def read_targets(scan: Scan, cloud: Cloud | None, scans: Sequence[Scan], locate: Callable[[str], Path]) -> Targets:
    """The targets of one of `scans`, which may share a table. A table that gives no unit has that of its scan."""
    if not scan.targets or cloud is None:
        return Targets()
    if not isinstance(scan.targets, str):
        return Targets({None: scan.targets})
    path = locate(scan.targets)
    table = read_target_table(path)
    users = [other.file for other in scans if isinstance(other.targets, str) and locate(other.targets) == path]
    plan, height = cloud.metres_per_unit
    factors = [
        METRES_PER_UNIT.get(unit or "", own) for unit, own in zip(table.units, (plan, plan, height), strict=True)
    ]
    by_scan: dict[int | None, dict[str, Point]] = {}
    for number, row in rows_of(table, scan.file, users, path):
        x, y, z = (value * factor for value, factor in zip(row.point, factors, strict=True))
        if by_scan.setdefault(number, {}).setdefault(row.name, (x, y, z)) != (x, y, z):
            raise refusal("tables.target-twice", path, at_line(row.line), name=row.name)
    notices = list(table.notices)
    if not all(table.units) and (plan, height) != (1, 1):
        notices.append(notice("tables.target-units-assumed", file=path.name, scan=cloud.name))
    return Targets(by_scan, tuple(notices))


def read_target_table(path: Path) -> TargetTable:
    """Names and coordinates, in any form that a table of points may have. A row that cannot be read is refused."""
    if path.is_file() and path.stat().st_size > _LIMIT_BYTES:
        raise refusal("tables.targets-too-large", path)
    page, layout = _find_table(read_pages(path), path)
    above = Page([row for row in page.rows if row.line < layout.first_line][-3:], page.separator)
    header = find_header(above, (_NAME, _SCAN), path)
    places = header.places if header else {}
    name, scan = places.get("target", layout.label), places.get("scan")
    if name is None or name == scan or layout.geographic:
        raise refusal("tables.targets-incomplete", path, remedy=Message("tables.targets-layout"))
    body = [row for row in page.rows if row.line >= layout.first_line + layout.counted and not row.is_comment]
    while body and not any(is_number(body[-1].cell(place)) for place in layout.axes):  # words below the table
        body.pop()
    if len(body) > MOST_ROWS:
        raise refusal("tables.too-many-targets", path, limit=MOST_ROWS)
    if header is None and layout.axes[0] > 1 and len({row.cell(name) for row in body}) < len(body):
        raise refusal("tables.target-names-unclear", path)
    return TargetTable([_target(row, layout, name, scan, path) for row in body], layout.units, layout.notices)


def rows_of(table: TargetTable, file: str, users: Sequence[str], path: Path) -> list[tuple[int | None, TargetRow]]:
    """The rows that are meant for `file`, each with the scan in that file (from 0), or None for all of it.

    `users` are all the files that share the table.
    """
    cells = dict.fromkeys(row.scan for row in table.rows)
    if "" in cells and len(users) > 1:
        raise refusal("tables.targets-shared", path, count=len(users))
    mine: dict[str, int | None] = {}
    for cell in cells:
        part = re.fullmatch(r"(.+?)\s*[#:]\s*([1-9]\d{0,3})", cell)
        if _same_file(cell, file) or (part and _same_file(part[1], file)):
            mine[cell] = int(part[2]) - 1 if part and not _same_file(cell, file) else None
    numbers = {cell: trailing_number(cell) for cell in cells}
    if not mine and len(users) > 1:
        own, all_numbers = trailing_number(_stem(file)), [trailing_number(_stem(user)) for user in users]
        mine = {
            cell: None for cell in cells if own is not None and all_numbers.count(own) == 1 and numbers[cell] == own
        }
    elif not mine and len(cells) == 1:
        mine = dict.fromkeys(cells)
    elif not mine and None not in numbers.values() and len(set(numbers.values())) == len(cells):
        first = 0 if 0 in numbers.values() else 1
        mine = {cell: (number or 0) - first for cell, number in numbers.items()}
    if not mine or (None in mine.values() and len(set(mine.values())) > 1):
        raise refusal("tables.target-rows-unclear", path, scan=file, stem=_stem(file))
    return [(mine[row.scan], row) for row in table.rows if row.scan in mine]


def trailing_number(name: str) -> int | None:
    """The last number in a name.

    >>> trailing_number("Tank 4 Scan_007a"), trailing_number("north")
    (7, None)
    """
    return int(numbers[-1]) if (numbers := re.findall(r"[0-9]{1,9}", name)) else None


def _stem(file: str) -> str:
    return PurePosixPath(file.replace("\\", "/")).stem


def _same_file(cell: str, file: str) -> bool:
    return _stem(file).casefold() in (cell.casefold(), _stem(cell).casefold())


def _find_table(pages: Sequence[Page], path: Path) -> tuple[Page, Layout]:
    tables, fault = [], refusal("tables.targets-empty", path, remedy=Message("tables.targets-layout"))
    for page in pages:
        try:
            tables.append((page, find_layout(page, ReadingKeys(), path)))
        except InputError as error:
            fault = InputError(error.cause, Message("tables.targets-layout"), path, error.place)
    if len(tables) > 1:
        titles = ", ".join(page.title for page, _ in tables)
        raise refusal("tables.targets-on-sheets", path, titles=titles)
    if not tables:
        raise fault
    return tables[0]


def _target(row: Row, layout: Layout, name: int, scan: int | None, path: Path) -> TargetRow:
    x, y, z = (parse_number(row.cell(place), layout.thousands) for place in layout.axes)
    torn = len(row.cells) > layout.width and is_number(row.cells[-1])
    if x is None or y is None or z is None or torn or max(abs(x), abs(y), abs(z)) > _FARTHEST:
        raise refusal("tables.target-row", path, at_line(row.line))
    if not row.cell(name) or (scan is not None and not row.cell(scan)):
        raise refusal("tables.target-unnamed", path, at_line(row.line))
    return TargetRow(row.line, "" if scan is None else str(row.cell(scan)), str(row.cell(name))[:100], (x, y, z))
