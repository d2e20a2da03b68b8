"""Numbers as people write them: decimal commas, grouped thousands, typographic signs."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import chain, repeat
from pathlib import Path

from tankcal.model.errors import refusal
from tankcal.model.messages import Message, at_line

_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", re.ASCII),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?", re.ASCII),
}
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d*)?", re.ASCII)
_SIGNS = str.maketrans("−–‒", "---")
_OTHER = {",": ".", ".": ","}
_LONGEST = 64  # characters in a number


class StoredNumber(str):
    """A workbook's cell that holds a number, so that its decimal mark is in no doubt."""

    __slots__ = ()


def parse_number(cell: str, thousands: str = "") -> float | None:
    """The finite number in a cell, or None. A comma or a point is decimal, unless it is `thousands` and groups digits.

    >>> parse_number("−1 234,5"), parse_number("1,234"), parse_number("1,234", ","), parse_number("n/a")
    (-1234.5, 1.234, 1234.0, None)
    """
    if len(cell) > _LONGEST:
        return None
    text = cell if cell.isascii() else _ascii(cell)
    if thousands and not isinstance(cell, StoredNumber) and _GROUPED[thousands].fullmatch(text):
        text = text.replace(thousands, "")
    elif not _PLAIN.fullmatch(text):
        if not _SPACED.fullmatch(text):
            return None
        text = re.sub("[ '’]", "", text)
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return parse_number(cell, ",") is not None or parse_number(cell, ".") is not None


def is_decimal(cell: str, mark: str) -> bool:
    """Whether the cell shows that this mark is a decimal one, as "0,523" and "12,5" do, and "1,234" does not."""
    if isinstance(cell, StoredNumber) or cell.rfind(mark) <= cell.rfind(_OTHER[mark]):
        return False
    value = parse_number(cell, _OTHER[mark])
    return value is not None and parse_number(cell, mark) in (None, value)


def is_grouped(cell: str, marks: str) -> bool:
    """Whether the cell would be another number if one of these marks stood between thousands."""
    return any(mark in cell and parse_number(cell, mark) != parse_number(cell) for mark in marks)


def suspect_marks(unit: str | None, separator: str) -> str:
    """The marks after which three digits are as likely to be thousands as decimals, in a column of this unit."""
    if unit == "mm":
        return ",."
    return "," if unit in ("l", "bbl", "kg", "kg/m3") and separator != ";" else ""


def thousands_mark(
    columns: Iterable[Sequence[tuple[int, str]]], path: Path, remedy: Message, suspects: Iterable[str] = ()
) -> str:
    """The mark that groups thousands in these columns of (line, cell): ",", "." or, as a rule, none.

    "1,234" alone is a decimal. It is refused, with `remedy`, where the rest of the table casts doubt on that: other
    numbers have a decimal point, its column goes from "523" to "1,234", or the mark is among that column's `suspects`.
    """
    decimal: set[str] = set()
    grouping: set[str] = set()
    doubtful: dict[str, tuple[int, str]] = {}
    jumps: set[str] = set()
    for column, suspect in zip(columns, chain(suspects, repeat("")), strict=False):
        largest_whole, largest_doubtful = 0.0, {",": 0.0, ".": 0.0}
        for line, cell in column:
            if isinstance(cell, StoredNumber) or len(cell) > _LONGEST:
                continue
            text = cell if cell.isascii() else _ascii(cell)
            if text.isascii() and text.isdigit() and len(text) <= 3:
                largest_whole = max(largest_whole, float(text))
            for mark in (mark for mark in ",." if mark in text):
                value = parse_number(text)
                if not _GROUPED[mark].fullmatch(text):
                    decimal.update(mark if value is not None else "")
                elif value is None:
                    grouping.add(mark)
                else:
                    doubtful.setdefault(mark, (line, cell))
                    largest_doubtful[mark] = max(largest_doubtful[mark], abs(value))
        for mark, top in largest_doubtful.items():
            if top > 0 and (mark in suspect or largest_whole > max(2 * top, 99)):
                jumps.add(mark)
    for mark in sorted(grouping - decimal):
        return mark
    for mark, (line, cell) in sorted(doubtful.items()):
        if mark not in decimal and (_OTHER[mark] in decimal or mark in jumps):
            fraction, whole = cell.replace(mark, "."), cell.replace(mark, "")
            raise refusal(
                "tables.two-ways", path, at_line(line), remedy=remedy, cell=cell, fraction=fraction, whole=whole
            )
    return ""


def _ascii(cell: str) -> str:
    """Full-width digits, no-break spaces and dashes as ASCII. A superscript is no digit: "10³" is not 103."""
    return cell if re.search("[²³¹⁰-₉]", cell) else unicodedata.normalize("NFKC", cell).translate(_SIGNS)
