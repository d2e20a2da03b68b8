"""Splits delimited text and workbooks into rows of cells."""

import csv
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from openpyxl import load_workbook

from tankcal.io.markup import check_xml
from tankcal.io.tables.numbers import StoredNumber, is_number
from tankcal.io.text import LINE_LIMIT, long_line, open_file, read_text_with_doubt
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Notice
from tankcal.model.messages import at_line

COLUMN_LIMIT = 1_000
_ROW_LIMIT = 1_100_000  # a little more than a sheet of Excel holds
_WORKBOOK_LIMIT_BYTES = 500_000_000  # unpacked
_SAMPLE_LINES = 200  # from all over a file, by which its separator is told
_CELL_LINES = 6  # the most that a quoted cell may span; past that, its quote is a stray one
SPACES = " "
ZIP_MARK = b"PK\x03\x04"
OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"

_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_COMMENT = re.compile(r"//|#(?!N/A|Н/Д|[A-ZА-Я/0]+[!?])")  # a spreadsheet's #DIV/0! is no comment


class Row(NamedTuple):
    """A line that is not empty. Its cells are trimmed, and the empty ones at its end are dropped."""

    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.cells[0]))


@dataclass(frozen=True)
class Page:
    """The rows of a text file, or of one sheet of a workbook, which has a `title` and no `separator`."""

    rows: Sequence[Row]
    separator: str = ""
    title: str = ""
    notices: tuple[Notice, ...] = ()  # that the encoding is in doubt


def read_pages(path: Path, *, encoding: str | None = None, sheet: str | None = None) -> list[Page]:
    """A text file's one page, or a workbook's visible sheets, or its `sheet`. The content tells which it is."""
    with open_file(path) as file:
        mark = file.read(4)
        if mark == ZIP_MARK:
            return _workbook_pages(file, path, sheet)
    if mark == OLD_OFFICE_MARK:
        raise refusal("tables.old-workbook", path)
    text, warning = read_text_with_doubt(path, encoding=encoding)
    return [replace(text_page(text, path), notices=(warning,) if warning else ())]


def text_page(text: str, path: Path, separator: str | None = None) -> Page:
    check_row_count(text.count("\n"), _ROW_LIMIT, path)
    lines = text.split("\n")
    if hint := _HINT.match(text):
        lines[0] = ""
    separator = separator or (hint[1] if hint and hint[1] in ",;|\t " else _detect_separator(lines))
    return Page(list(split_rows(lines, separator, path)), separator)


def _detect_separator(lines: Sequence[str]) -> str:
    """What stands between the cells of most lines that have figures in them.

    >>> [_detect_separator([line]) for line in ("1,5;2,5", "1,5 2,5", "1.5, 2.5", "1,5\\t2,5")]
    [';', ' ', ',', '\\t']
    """
    spread = lines[:: len(lines) // _SAMPLE_LINES + 1]
    sample = [re.sub(r'"[^"]*"', "0", line[:2000]).strip(" \t;,") for line in spread if not _COMMENT.match(line)]
    figures = [line for line in sample if re.search(r"(^|[\s,;|])[-+−]?\d[^\s,;|]*[\s,;|]+[-+−]?\d", line)]
    sample = figures or [line for line in sample if line]

    def mostly(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(line)) for line in sample) > len(sample)

    def numbers(cells: Iterable[str]) -> int:
        return sum(is_number(cell.strip()) for cell in cells)

    def decimal_commas(line: str) -> bool:
        words = re.split("[ \t]+", line)
        in_feet = re.match(r"\d+(?:['′’]|-\d+ )", line) and all(is_number(word) for word in words if "," in word)
        return (numbers(words) >= 2 or bool(in_feet)) and all(
            is_number(word) and word[-1] != "," for word in words if re.search(r"\d,|^,", word)
        )

    if mostly(lambda line: ";" in line):
        return ";"
    if mostly(lambda line: "|" in line):
        return "|"
    if mostly(lambda line: "\t" in line and ",\t" not in line):
        mixed = mostly(lambda line: numbers(line.split("\t")) < 2 and numbers(line.split()) >= 3)
        return SPACES if mixed else "\t"
    return "," if mostly(lambda line: "," in line and not decimal_commas(line)) else SPACES


def split_rows(lines: Iterable[str], separator: str, path: Path, first_line: int = 1) -> Iterator[Row]:
    """The rows in these lines. A quoted cell that holds line ends continues on the next few lines."""
    lines = list(lines)
    taken_to = 0
    for index, line in enumerate(lines):
        if index < taken_to:
            continue
        if len(line) > LINE_LIMIT:
            raise long_line(path, first_line + index)
        if '"' in line:
            taken_to = _quoted_end(lines, index, separator)
            cells = _quoted_cells(" ".join(lines[index:taken_to])[:LINE_LIMIT], separator)
        elif separator == SPACES:
            cells = [word for word in line.replace("\t", " ").split(" ") if word]
        else:
            cells = line.split(separator)
        if row := _row(first_line + index, [cell.strip() for cell in cells], path):
            yield row


def _quoted_end(lines: Sequence[str], index: int, separator: str) -> int:
    """The line after the row that starts at `index`. A stray quote, such as an inch mark, takes no other line."""
    line = lines[index]
    if line.count('"') % 2 and line[: line.rindex('"')][-1:] in ("", separator):
        for later in range(index + 1, min(index + _CELL_LINES, len(lines))):
            if '"' in lines[later]:
                before, _, after = lines[later].partition('"')
                closes = after[:1] in ("", separator) and sum(map(is_number, before.split(separator))) < 2
                return later + 1 if closes else index + 1
    return index + 1


def _quoted_cells(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _row(line: int, cells: list[str], path: Path) -> Row | None:
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > COLUMN_LIMIT:
        raise refusal("tables.too-many-columns", path, at_line(line), limit=COLUMN_LIMIT)
    return Row(line, cells) if cells else None


def _workbook_pages(file: BinaryIO, path: Path, sheet: str | None) -> list[Page]:
    try:
        _check_archive(file, path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            sheets = load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets
            if sheet is None:
                chosen = [each for each in sheets if each.sheet_state == "visible"]
            elif not (chosen := [each for each in sheets if each.title.strip().lower() == sheet.strip().lower()]):
                titles = ", ".join(each.title for each in sheets)
                raise refusal("tables.no-such-sheet", path, sheet=sheet, titles=titles)
            return [Page(list(_sheet_rows(each, path)), title=each.title) for each in chosen]
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each fail in ways of their own
        raise refusal("tables.workbook-damaged", path, reason=str(error).partition("\n")[0]) from None


def _check_archive(file: BinaryIO, path: Path) -> None:
    with zipfile.ZipFile(file) as archive:
        names = archive.namelist()
        if "content.xml" in names:
            raise refusal("tables.open-document", path)
        if "xl/workbook.xml" not in names:
            raise refusal("tables.archive", path)
        if sum(entry.file_size for entry in archive.infolist()) > _WORKBOOK_LIMIT_BYTES:
            raise refusal("tables.workbook-too-large", path, limit_mb=_WORKBOOK_LIMIT_BYTES / 1e6)
        for name in names:
            if name.endswith((".xml", ".rels")):
                with archive.open(name) as part:
                    check_xml(iter(lambda: part.read(1 << 20), b""), path)


def _sheet_rows(sheet: Any, path: Path) -> Iterator[Row]:
    sheet.reset_dimensions()  # many programs write a wrong size, and rows beyond it would be lost
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        check_row_count(line, _ROW_LIMIT, path)
        if row := _row(line, [_cell_text(value) for value in values], path):
            yield row


def _cell_text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    return "" if value is None else str(value).strip()


def check_row_count(count: int, limit: int, path: Path) -> None:
    if count > limit:
        raise refusal("tables.too-many-rows", path, limit=limit)
