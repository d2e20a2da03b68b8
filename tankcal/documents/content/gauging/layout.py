"""Figures, failed checks, rows and columns on the sheets."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from textwrap import shorten

from tankcal.documents.content.summary import failure_line
from tankcal.gauging.rounding import rounded
from tankcal.io.cells import Cells, Numbers
from tankcal.model.findings import Check, failures
from tankcal.model.text import printable

Rows = Iterable[tuple[str, str]]

_MOST_ROWS = 40


def figure(value: float | None, decimals: int) -> str:
    return "" if value is None or not math.isfinite(value) else f"{rounded(value, decimals):,.{decimals}f}"


def failure_lines(checks: Iterable[Check]) -> Iterator[str]:
    for check in failures(checks):
        yield from ("", f"  {failure_line(check)}")


def sheet(title: str, *sections: Rows) -> list[str]:
    """A title over sections of labelled rows."""
    lines = [title]
    for section in sections:
        rows = [f"  {label:<26}{text}".rstrip() for label, text in section]
        lines += ["", *rows] if rows else []
    return lines


def grid(headings: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[bool] = ()) -> list[str]:
    """Columns that line up, on the right unless `left` says. One with nothing in it is left out."""
    columns = []
    for place, cells in enumerate(zip(headings, *rows, strict=True)):
        width = max(map(len, cells))
        if any(cells[1:]):
            columns.append([cell.ljust(width) if left and left[place] else cell.rjust(width) for cell in cells])
    return ["", *(("  " + "  ".join(cells)).rstrip() for cells in zip(*columns, strict=True))]


def first_rows(columns: Mapping[str, Cells], headings: Mapping[str, str], most: int = _MOST_ROWS) -> list[str]:
    """The start of a log, in those of its columns that `headings` names."""
    shown = [columns[name] for name in headings]
    cells = [
        [figure(value, each.decimals) for value in each.values[:most]]
        if isinstance(each, Numbers)
        else [shorten(printable(text), 48, placeholder="…") for text in each[:most]]
        for each in shown
    ]
    lines = grid(list(headings.values()), zip(*cells, strict=True), [not isinstance(each, Numbers) for each in shown])
    more = len(shown[0].values if isinstance(shown[0], Numbers) else shown[0]) - most
    return [*lines, f"  and {more:,} more rows, which --out writes"] if more > 0 else lines
