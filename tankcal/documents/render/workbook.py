"""A document as an .xlsx workbook. A text is never taken for a formula, a link or a header's code."""

import datetime
import io
import math
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import takewhile
from typing import NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from tankcal.documents.document import (
    Block,
    Document,
    Fields,
    Heading,
    Items,
    Live,
    Number,
    Row,
    Section,
    Table,
    Text,
    Verdict,
)
from tankcal.documents.language import Language

_LINE_POINTS, _TALLEST_POINTS = 13.5, 409
_LONGEST_NAME = 31  # of a sheet
_LONGEST_HEADER = 250  # Excel drops one of more than 255 letters
_A4 = 9
# Widths count digits. A sheet that does not start with a table has a label, and a value with its unit or two values.
_FORM_WIDTHS, _NARROWEST, _WIDEST, _UPRIGHT_SHEET = (50, 20, 24), 10, 42, 120
_RED, _PALE_RED, _RULE = "#9C1006", "#FBE3E0", "#C8CDD2"
_FONT = {"font_name": "Arial", "font_size": 10}  # also the default, by which columns are measured
_RULED: Mapping[str, str | int] = {"bottom": 1, "bottom_color": _RULE}
_STYLES: Mapping[str, Mapping[str, str | int]] = {
    "plain": _RULED,
    "title": {"bold": True, "font_size": 14},
    "heading": {"bold": True, "bottom": 1},
    "head": {"bold": True, "bg_color": "#DDE5EE", "align": "center", "border": 1, "border_color": _RULE},
    "note": {},
    "alarm": {"bold": True, "font_color": _RED, "bg_color": _PALE_RED},
    "entry": {"bold": True, "bg_color": "#FFF6CC", "border": 1, "align": "right", "locked": False},
    "answer": {"bold": True},
    # The marks of a table's rows
    "total": {**_RULED, "bold": True},
    **{mark: {**_RULED, "bg_color": "#EDEDED"} for mark in ("noted", "dead")},
    **{mark: {**_RULED, "bg_color": _PALE_RED} for mark in ("failed", "unfit")},
}


class _Cell(NamedTuple):
    text: str
    style: str = "plain"
    right: bool = False


def render(document: Document, say: Language) -> bytes:
    """Each section is a sheet, after a first one with all the other blocks.

    Only `Live` cells can be typed in. The same document gives the same bytes: it holds no clock time.
    """
    about = Fields([(document.subject_label, document.subject), (say("common.fingerprint"), document.fingerprint)])
    sections = [block for block in document.blocks if isinstance(block, Section)]
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True, "default_format_properties": _FONT}) as workbook:
        workbook.set_properties({"title": document.title, "created": datetime.datetime(2000, 1, 1)})
        for section in (Section(document.title, [about, *document.blocks], document.tab), *sections):
            sheet = _Sheet(workbook, section.name or section.title)
            sheet.fill(section, document.stamp, say)
            sheet.lay_out(document, say)
    return buffer.getvalue()


class _Sheet:
    def __init__(self, workbook: Workbook, name: str) -> None:
        self.workbook, self.format = workbook, cache(self._format)
        self.sheet: Worksheet = workbook.add_worksheet(_sheet_name(name))
        self.widths: Sequence[float] = _FORM_WIDTHS

    def fill(self, section: Section, stamp: str, say: Language) -> None:
        """The title, the texts under it and the head of a table that follows them stay in sight, and on every page.

        Any other table stands between blank rows. A stamp adds no row, so that no address depends on it.
        """
        rows = [[_Cell(f"{stamp}. {section.title}", "alarm") if stamp else _Cell(section.title, "title")]]
        frozen = 1 + len(list(takewhile(lambda block: isinstance(block, Text), section.blocks)))
        for block in section.blocks:
            own = list(_rows(block, say))
            if isinstance(block, Table) and block.head and len(rows) == frozen:
                frozen, self.widths = frozen + 1, _widths(own)
            elif isinstance(block, Table) and own and rows[-1]:
                rows.append([])
            rows += [*own, []] if isinstance(block, Table) and own else own
        for number, row in enumerate(rows):
            self._write_row(number, row)
        self.sheet.freeze_panes(frozen, 0)
        self.sheet.repeat_rows(0, frozen - 1)
        self.sheet.print_area(0, 0, len(rows) - 1 - (not rows[-1]), len(self.widths) - 1)

    def lay_out(self, document: Document, say: Language) -> None:
        sheet = self.sheet
        for column, width in enumerate(self.widths):
            sheet.set_column(column, column, width)
        if sum(self.widths) > _UPRIGHT_SHEET:
            sheet.set_landscape()
        sheet.hide_gridlines(2)
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.center_horizontally()
        sheet.set_margins(top=1, bottom=0.8)
        flag = f"&B{_literal(document.flag)}&B\n" if document.flag else ""
        subject = _literal(f"{document.subject_label} {document.subject}", _LONGEST_HEADER - len(flag))
        page, whole_size = say("common.sheet", sheet="&P", sheets="&N"), {"scale_with_doc": False}
        sheet.set_header(f"&L{flag}{subject}", whole_size)
        sheet.set_footer(f"&L{say('common.fingerprint')} {document.fingerprint}&R{page}", whole_size)
        sheet.protect("", {"format_columns": True, "format_rows": True})

    def _write_row(self, number: int, row: Sequence[_Cell]) -> None:
        lines = 1.0
        for column, cell in enumerate(row):
            last = len(self.widths) - 1 if column == len(row) - 1 else column
            self._write_cell(number, column, last, cell)
            if not isinstance(cell.text, Number):
                lines = max(lines, _lines(cell, sum(self.widths[column : last + 1])))
        if lines > 1:  # no program fits a row to merged cells
            self.sheet.set_row(number, min(lines * _LINE_POINTS + 3, _TALLEST_POINTS))

    def _write_cell(self, row: int, column: int, last: int, cell: _Cell) -> None:
        sheet, live = self.sheet, cell.text if isinstance(cell.text, Live) else None
        text, style = cell.text if live is None else live.shown, cell.style
        if live is not None:
            style = "entry" if not live.formula else "answer" if live.calm else style
        value = text.value if isinstance(text, Number) else _encodable(text)
        if isinstance(text, Number):
            shape = self.format(style, text.decimals)
        else:  # a quoted cell stays text even when it is edited
            quoted = text.lstrip().startswith(tuple("=+-@'"))
            shape = self.format(style, None, "right" if cell.right else "inner" if column else "first", quoted)
        if last > column:
            sheet.merge_range(row, column, row, last, "", shape)
        if live is not None and live.formula:
            sheet.write_formula(row, column, live.formula, shape, "" if value is None else value)
        elif isinstance(value, str) and value:
            sheet.write_string(row, column, value, shape)
        elif isinstance(value, float | int) and math.isfinite(value):
            sheet.write_number(row, column, value, shape)
        else:
            sheet.write_blank(row, column, None, shape)
        if live is not None and live.choices:
            sheet.data_validation(row, column, row, column, {"validate": "list", "source": list(live.choices)})
        if live is not None and live.calm:
            alarm = self.workbook.add_format({"font_color": _RED, "bg_color": _PALE_RED})
            rule = {"type": "cell", "criteria": "!=", "value": Live.quoted(live.calm), "format": alarm}
            sheet.conditional_format(row, column, row, column, rule)

    def _format(self, style: str, decimals: int | None, text_at: str = "", quoted: bool = False) -> Format:
        properties = {**_FONT, "valign": "vcenter", **_STYLES[style]}
        if decimals is not None:
            properties["num_format"] = f"{0:.{decimals}f}"
        if text_at:
            properties |= {"text_wrap": True, "quote_prefix": quoted}
        if "align" not in properties:
            properties |= {"align": "right"} if text_at == "right" else {"indent": 1} if text_at == "inner" else {}
        return self.workbook.add_format(properties)


def _rows(block: Block, say: Language) -> Iterator[list[_Cell]]:
    match block:
        case Heading(text):
            yield [_Cell(text, "heading")]
        case Text(text):
            yield [_Cell(text, "note")]
        case Verdict(text, passed):
            yield [_Cell(text, "answer" if passed else "alarm")]
        case Items(texts):
            yield from ([_Cell(text)] for text in texts)
        case Fields(rows):
            yield from ([_Cell(label), _Cell(str(value))] for label, value in rows)
        case Table() if block.rows:
            yield from _table_rows(block, say)


def _table_rows(table: Table, say: Language) -> Iterator[list[_Cell]]:
    """Figures are numbers, so their unit has a column of its own, after the last that has one."""
    sides = table.sides
    units = [column for column, cell in enumerate(table.rows[0]) if isinstance(cell, Number) and cell.unit is not None]

    def with_unit(cells: list[_Cell], unit: _Cell) -> list[_Cell]:
        return [*cells[: units[-1] + 1], unit, *cells[units[-1] + 1 :]] if units else cells

    head: Row = [table.caption, *table.head[1:]] if table.caption else table.head
    if head:
        yield with_unit([_Cell(text, "head") for text in head], _Cell(say("workbook.unit"), "head"))
    for number, row in enumerate(table.rows):
        style = table.marks.get(number, "plain")
        cells = [
            _Cell(text, "total" if column == table.stressed else style, sides[column] == "r")
            for column, text in enumerate(row)
        ]
        yield with_unit(cells, _Cell(getattr(row[units[-1]], "unit", "") if units else "", style))


def _widths(rows: Sequence[Sequence[_Cell]]) -> list[float]:
    """Room for the longest word of each heading, and for the longest text under it."""
    widths = []
    for head, *cells in zip(*rows, strict=True):
        texts = [*head.text.split(" "), *(cell.text for cell in cells if not isinstance(cell.text, Number))]
        widths.append(min(max(_NARROWEST, *map(len, texts)) * 1.15 + 3, _WIDEST))
    return widths


def _lines(cell: _Cell, width: float) -> float:
    """Cyrillic and bold letters are wider than digits, and a spare line is better than a hidden one."""
    style = _STYLES[cell.style]
    size = int(style.get("font_size", 10)) / 10
    if isinstance(cell.text, Live):
        return 2 if cell.text.calm else 1  # whatever it may come to say
    letters = max(int((width - 1) / size * (0.88 if style.get("bold") else 0.95)), 1)
    if len(cell.text) <= letters and "\n" not in cell.text:
        return size
    return size * sum(max(len(textwrap.wrap(line, letters)), 1) for line in cell.text.splitlines())


def _sheet_name(title: str) -> str:
    """As Excel allows it."""
    name = re.sub(r"[\\/?*:\[\]']", "’", title)
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME + 1].rpartition(" ")[0] or name[:_LONGEST_NAME]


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
