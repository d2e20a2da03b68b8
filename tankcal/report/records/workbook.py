"""A record as a workbook: numbers stay numbers, and text stays text."""

import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.cell.cell import Cell as Place
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from tankcal.report.language import NO_VALUE, Language
from tankcal.report.records.record import Cell, Figure, Part, Record, remarks

_LONGEST_NAME = 31  # of a sheet, in Excel
_LINE_PT = 15
_BOLD, _WRAPPED, _FAILED = (
    Font("Calibri", 11, b=True),
    Alignment(wrap_text=True, vertical="top"),
    PatternFill("solid", "FBE3E0"),
)


def write_workbook(record: Record, say: Language, path: Path) -> None:
    """The first sheet has the outcome and every single quantity; each register has a sheet of its own."""
    book = Workbook()
    first = book.worksheets[0]
    _lay_out(first, record.title, [62, 26, 26], record, say)
    _add(first, [record.title], bold=True)
    _add(first, [record.subject_label, record.subject])
    _add(first, [say("common.fingerprint"), record.fingerprint])
    _add(first, [record.outcome], bold=True, failed=not record.passed)
    for text in remarks(record, say):
        _add(first, [text])
    for part in record.parts:
        if part.register:
            _register(book.create_sheet(), part, record, say)
        elif part.rows:
            _add(first, [""])
            _add(first, [part.title, *part.head[1:]], bold=True)
            for row in part.rows:
                _add(first, row)
    for sheet in book.worksheets:
        sheet.print_area = sheet.dimensions
    book.save(path)


def _register(sheet: Any, part: Part, record: Record, say: Language) -> None:
    texts = [[len(cell) for cell in column if isinstance(cell, str)] for column in zip(*part.rows, strict=True)]
    _lay_out(sheet, part.title, [min(max([16, *each]) + 2, 45) for each in texts], record, say)
    _add(sheet, part.head, bold=True)
    failed = set(part.failed_rows)
    for number, row in enumerate(part.rows):
        _add(sheet, row, failed=number in failed)
    sheet.freeze_panes, sheet.print_title_rows, sheet.page_setup.orientation = "A2", "1:1", "landscape"


def _lay_out(sheet: Any, title: str, widths: Sequence[float], record: Record, say: Language) -> None:
    name = re.sub(r"[\\/?*:\[\]']", "’", title)
    sheet.title = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME + 1].rpartition(" ")[0]
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = sheet.PAPERSIZE_A4, 0
    sheet.oddFooter.left.text = f"{say('common.fingerprint')} {record.fingerprint}"
    sheet.oddFooter.right.text = say("common.sheet", sheet="&P", sheets="&N")


def _add(sheet: Any, row: Sequence[Cell], *, bold: bool = False, failed: bool = False) -> None:
    cells = [Place(sheet) for _ in row]
    for cell, value in zip(cells, row, strict=True):
        if isinstance(value, Figure):
            cell.value = NO_VALUE if value.value is None else value.value
            cell.number_format = "General" if value.decimals is None else f"{0:.{value.decimals}f}"
        else:
            cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", value.encode("utf-8", "replace").decode())
            cell.data_type, cell.alignment = "s", _WRAPPED  # also when it starts with "="
        if bold:
            cell.font = _BOLD
        if failed:
            cell.fill = _FAILED
    sheet.append(cells)
    widths = (sheet.column_dimensions[cell.column_letter].width for cell in cells)
    lines = max(
        len(textwrap.wrap(str(cell.value), int(0.85 * width))) for cell, width in zip(cells, widths, strict=True)
    )
    if lines > 1:
        sheet.row_dimensions[cells[0].row].height = _LINE_PT * lines
