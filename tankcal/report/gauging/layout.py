"""Figures, verdicts and columns on the sheets."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from textwrap import shorten

from tankcal.gauging.rounding import rounded
from tankcal.io.records import Cells, Numbers
from tankcal.model.findings import Check

MOST_ROWS = 40


def printable(text: str) -> str:
    """Users' text cannot move a terminal's cursor."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def figure(value: float | None, decimals: int) -> str:
    return "" if value is None or not math.isfinite(value) else f"{rounded(value, decimals):,.{decimals}f}"


def verdict(passed: bool) -> str:
    return "PASSED" if passed else "FAILED"


def failures(checks: Iterable[Check]) -> Iterator[str]:
    for check in checks:
        if check.outcome == "failed":
            name = f"{check.name} ({check.place})" if check.place else check.name
            figures = f"{check.value:.4g} against {check.limit:.4g} {check.unit}".rstrip()
            yield from ("", f"  Failed: {name} is {figures}. {check.advice}")


def grid(headings: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[bool] = ()) -> list[str]:
    """Columns that line up, on the right unless `left` says. One with nothing in it is left out."""
    columns = []
    for place, cells in enumerate(zip(headings, *rows, strict=True)):
        width = max(map(len, cells))
        if any(cells[1:]):
            columns.append([cell.ljust(width) if left and left[place] else cell.rjust(width) for cell in cells])
    return ["", *(("  " + "  ".join(cells)).rstrip() for cells in zip(*columns, strict=True))]


def first_rows(columns: Mapping[str, Cells], headings: Mapping[str, str], most: int = MOST_ROWS) -> list[str]:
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
