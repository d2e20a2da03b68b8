"""Writes sheets of cells as an .xlsx workbook. A text is never taken for a formula, a link or a header's code."""

import datetime
import io
import math
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

_LINE_POINTS, _TALLEST_POINTS = 13.5, 409
_LONGEST_NAME = 31  # of a sheet
_LONGEST_HEADER = 250  # Excel drops one of more than 255 letters
_A4 = 9
_RED, _PALE_RED, _RULE = "#9C1006", "#FBE3E0", "#C8CDD2"
_FONT = {"font_name": "Arial", "font_size": 10}  # also the default, by which columns are measured
_RULED = {"bottom": 1, "bottom_color": _RULE}
_STYLES: Mapping[str, Mapping[str, Any]] = {
    "plain": _RULED,
    "left": {**_RULED, "align": "left"},
    "right": {**_RULED, "align": "right"},
    "strong": {**_RULED, "bold": True},
    "title": {"bold": True, "font_size": 14},
    "heading": {"bold": True, "bottom": 1},
    "head": {"bold": True, "bg_color": "#DDE5EE", "align": "center", "border": 1, "border_color": _RULE},
    "note": {},
    "shaded": {**_RULED, "bg_color": "#EDEDED"},
    "failed": {**_RULED, "bg_color": _PALE_RED},
    "alarm": {"bold": True, "font_color": _RED, "bg_color": _PALE_RED},
    "entry": {"bold": True, "bg_color": "#FFF6CC", "border": 1, "align": "right", "locked": False},
    "answer": {"bold": True},
}


class Formula(NamedTuple):
    text: str
    value: float | str  # what a viewer shows that does not calculate


class Cell(NamedTuple):
    value: float | str | Formula | None = None  # a number that is not finite leaves the cell empty
    decimals: int | None = None
    style: str = "plain"
    span: int = 1  # columns
    lines: int = 1  # the least height
    choices: Sequence[str] = ()
    calm: str | None = None  # any other text that its formula gives is shown as an alarm


@dataclass(frozen=True)
class Sheet:
    name: str
    widths: Sequence[float]
    rows: Sequence[Sequence[Cell]]
    head_rows: int = 0  # frozen on the screen, and repeated on every printed page
    landscape: bool = False


@dataclass(frozen=True)
class Book:
    """The `subject`, any `flag` and the `footer` are on every printed page. `page` has {sheet} and {sheets} in it."""

    title: str
    subject: str
    flag: str
    footer: str
    page: str
    sheets: Sequence[Sheet]


def sheet_name(title: str) -> str:
    """As Excel allows it."""
    name = re.sub(r"[\\/?*:\[\]']", "’", title)
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME + 1].rpartition(" ")[0] or name[:_LONGEST_NAME]


def write_book(book: Book, path: Path) -> None:
    """Only the cells of style `entry` can be typed in. The same book gives the same bytes: it holds no clock time."""
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True, "default_format_properties": _FONT}) as workbook:
        workbook.set_properties({"title": book.title, "created": datetime.datetime(2000, 1, 1)})
        formats = _Formats(workbook)
        for sheet in book.sheets:
            worksheet = workbook.add_worksheet(sheet_name(sheet.name))
            _lay_out(worksheet, sheet, book)
            for number, row in enumerate(sheet.rows):
                _write_row(worksheet, number, row, sheet.widths, formats)
    path.write_bytes(buffer.getvalue())


@dataclass
class _Formats:
    workbook: Any
    made: dict[tuple[str, int | None, str], Any] = field(default_factory=dict)

    def of(self, style: str, decimals: int | None, kind: str = "number") -> Any:
        if (key := (style, decimals, kind)) not in self.made:
            properties = {**_FONT, "valign": "vcenter", **_STYLES[style]}
            if decimals is not None:
                properties["num_format"] = f"{0:.{decimals}f}"
            if kind != "number":
                properties |= {"text_wrap": True, "quote_prefix": kind == "quoted"}
                properties |= {"indent": 1} if kind == "inner" and "align" not in properties else {}
            self.made[key] = self.workbook.add_format(properties)
        return self.made[key]


def _lay_out(worksheet: Any, sheet: Sheet, book: Book) -> None:
    for column, width in enumerate(sheet.widths):
        worksheet.set_column(column, column, width)
    if sheet.head_rows:
        worksheet.freeze_panes(sheet.head_rows, 0)
        worksheet.repeat_rows(0, sheet.head_rows - 1)
    if sheet.landscape:
        worksheet.set_landscape()
    worksheet.hide_gridlines(2)
    worksheet.set_paper(_A4)
    worksheet.fit_to_pages(1, 0)
    worksheet.center_horizontally()
    worksheet.set_margins(top=1, bottom=0.8)
    worksheet.print_area(0, 0, len(sheet.rows) - 1, len(sheet.widths) - 1)
    flag = f"&B{_literal(book.flag)}&B\n" if book.flag else ""
    whole_size = {"scale_with_doc": False}
    worksheet.set_header(f"&L{flag}{_literal(book.subject, _LONGEST_HEADER - len(flag))}", whole_size)
    page = _literal(book.page).format(sheet="&P", sheets="&N")
    worksheet.set_footer(f"&L{_literal(book.footer)}&R{page}", whole_size)
    worksheet.protect("", {"format_columns": True, "format_rows": True})


def _literal(text: str, most: int = _LONGEST_HEADER) -> str:
    """For a header, in which & starts a code. The writer would still see a picture in &&G, so bold is set and unset.

    >>> _literal("R&D, B&G"), _literal("a&&&&", 5)
    ('R&&D, B&&&B&BG', 'a&&…')
    """
    text = " ".join(_encodable(text).splitlines())
    for length in range(min(len(text), most), 0, -1):
        shown = text[:length] + "…" * (length < len(text))
        escaped = shown.replace("&", "&&").replace("&G", "&&B&BG")
        if len(escaped.encode("utf-16-le")) <= 2 * most:
            return escaped
    return ""


def _encodable(text: str) -> str:
    return text.encode("utf-8", "replace").decode()


def _write_row(worksheet: Any, number: int, row: Sequence[Cell], widths: Sequence[float], formats: _Formats) -> None:
    lines = 1.0
    for column, cell in _placed(row):
        value = cell.value
        if isinstance(value, float | int) and math.isfinite(value) and cell.span == 1:  # nearly every cell
            worksheet.write_number(number, column, value, formats.of(cell.style, cell.decimals))
            continue
        _write_cell(worksheet, number, column, cell, formats)
        lines = max(lines, _lines(cell, sum(widths[column : column + cell.span])))
    if lines > 1:  # no program fits a row to merged cells
        worksheet.set_row(number, min(lines * _LINE_POINTS + 3, _TALLEST_POINTS))


def _placed(row: Sequence[Cell]) -> Iterator[tuple[int, Cell]]:
    column = 0
    for cell in row:
        yield column, cell
        column += cell.span


def _write_cell(worksheet: Any, row: int, column: int, cell: Cell, formats: _Formats) -> None:
    value, kind = cell.value, "number"
    if isinstance(value, str):  # a quoted cell stays text even when it is edited
        kind = "quoted" if value.lstrip().startswith(tuple("=+-@'")) else "inner" if column else "text"
    shape = formats.of(cell.style, cell.decimals, "text" if cell.calm is not None else kind)
    if cell.span > 1:
        worksheet.merge_range(row, column, row, column + cell.span - 1, "", shape)
    if isinstance(value, Formula):
        worksheet.write_formula(row, column, value.text, shape, value.value)
    elif value and isinstance(value, str):
        worksheet.write_string(row, column, _encodable(value), shape)
    elif isinstance(value, float | int) and math.isfinite(value):
        worksheet.write_number(row, column, value, shape)
    else:
        worksheet.write_blank(row, column, None, shape)
    if cell.choices:
        worksheet.data_validation(row, column, row, column, {"validate": "list", "source": list(cell.choices)})
    if cell.calm is not None:
        alarm = formats.workbook.add_format({"font_color": _RED, "bg_color": _PALE_RED})
        rule = {"type": "cell", "criteria": "!=", "value": quoted(cell.calm), "format": alarm}
        worksheet.conditional_format(row, column, row, column, rule)


def quoted(text: str) -> str:
    """A phrase of ours, as it stands in a formula."""
    return '"' + text.replace('"', '""') + '"'


def _lines(cell: Cell, width: float) -> float:
    """A width counts digits. Cyrillic and bold letters are wider, and a spare line is better than a hidden one."""
    style = _STYLES[cell.style]
    size = style.get("font_size", 10) / 10
    if not isinstance(cell.value, str):
        return cell.lines * size
    letters = max(int((width - 1) / size * (0.88 if style.get("bold") else 0.95)), 1)
    if len(cell.value) <= letters and "\n" not in cell.value:
        return cell.lines * size
    count = sum(max(len(textwrap.wrap(line, letters)), 1) for line in cell.value.splitlines())
    return max(count, cell.lines) * size
