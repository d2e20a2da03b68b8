"""What the gauging commands' sheets share."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from textwrap import shorten

from tankcal.documents.content.checks import failure_line
from tankcal.documents.document import Field, Fields, Table, Text
from tankcal.documents.language import IN_ENGLISH, Language
from tankcal.gauging.rounding import rounded
from tankcal.io.cells import Cells, Numbers
from tankcal.model.findings import Check, failures
from tankcal.model.messages import Message
from tankcal.model.text import printable

Rows = Iterable[Field]

_MOST_ROWS = 40
_WORD_COLUMNS = ("status", "direction")
_LABEL_LETTERS, _CELL_LETTERS = 26, 48


def figure(value: float | None, decimals: int, say: Language = IN_ENGLISH) -> str:
    return (
        ""
        if value is None or not math.isfinite(value)
        else say.formatted(float(rounded(value, decimals)), f",.{decimals}f")
    )


def headings(*columns: str, blank: str = "") -> dict[str, str]:
    """Of a log's columns on a terminal. One of them may go without."""
    return {name: "" if name == blank else Message(f"terminal.column.{name}") for name in columns}


def failure_texts(checks: Iterable[Check], say: Language) -> Iterator[Text]:
    return (Text(failure_line(check, say), "failure") for check in failures(checks))


def sections(*parts: Rows) -> list[Fields]:
    return [Fields(list(rows), _LABEL_LETTERS) for rows in parts]


def grid(head: Sequence[str], rows: Iterable[Sequence[str]], align: str = "r") -> Table:
    """A column with nothing in it is left out."""
    whole = Table(head, list(rows), align)
    kept = [place for place in range(len(head)) if any(row[place] for row in whole.rows)]
    head, *rows = ([row[place] for place in kept] for row in (head, *whole.rows))
    return Table(head, rows, "".join(whole.sides[place] for place in kept))


def first_rows(
    columns: Mapping[str, Cells], head: Mapping[str, str], say: Language = IN_ENGLISH, most: int = _MOST_ROWS
) -> Table:
    """The start of a log, in those of its columns that `head` names."""
    shown = [columns[name] for name in head]
    cells = [
        [figure(value, each.decimals, say) for value in each.values[:most]]
        if isinstance(each, Numbers)
        else [say.keyword("word", text) for text in each[:most]]
        if name in _WORD_COLUMNS
        else [shorten(printable(text), _CELL_LETTERS, placeholder="…") for text in each[:most]]
        for name, each in zip(head, shown, strict=True)
    ]
    align = "".join("r" if isinstance(each, Numbers) else "l" for each in shown)
    table = grid([say.worded(heading) for heading in head.values()], zip(*cells, strict=True), align)
    more = len(shown[0].values if isinstance(shown[0], Numbers) else shown[0]) - most
    return replace(table, footnote=say("terminal.more-rows", more=more)) if more > 0 else table
