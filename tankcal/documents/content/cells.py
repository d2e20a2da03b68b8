"""Rows and cells that several sheets share."""

import math
from collections.abc import Iterable, Sequence

from tankcal.documents.content.facts import Facts, check_head, check_row
from tankcal.documents.language import Language
from tankcal.io.workbook import Cell
from tankcal.model.findings import Check

Row = Sequence[Cell]
CHECK_WIDTHS = (40, 30, 12, 12, 10, 26, 18)


def head(labels: Iterable[str]) -> Row:
    return [Cell(label, style="head") for label in labels]


def banner(facts: Facts, title: str, columns: int) -> list[Row]:
    """What every sheet starts with. It has the same number of rows in a draft, so that no address depends on that."""
    say, passed = facts.say, facts.result.passed
    return [
        [Cell(title if passed else f"{say('common.draft')}. {title}", None, "title" if passed else "alarm", columns)],
        [Cell(facts.tank, style="note", span=columns)],
    ]


def significant(value: float | None, figures: int = 2, style: str = "plain") -> Cell:
    """The whole number, shown to so many figures."""
    if not value or not math.isfinite(value):
        return Cell(value, 0, style)
    decimals = figures - 1 - math.floor(math.log10(abs(value)))
    return Cell(value, max(decimals, 0) if decimals <= 9 else 0, style)


def check_rows(checks: Sequence[Check], say: Language) -> list[Row]:
    """With their head. The figures are numbers, so their unit has a column of its own."""
    labels = check_head(say)
    rows = [head([*labels[:4], say("workbook.unit"), *labels[4:]])]
    for check in checks:
        name, place, _, _, source, outcome = check_row(check, say)
        style = {"met": "plain", "failed": "failed", "noted": "shaded"}[check.outcome]
        figures = [
            Cell(value, len(shown.partition(say.decimal_sign)[2]), style)
            for value, shown in zip((check.value, check.limit), say.against(check), strict=True)
        ]
        cells = [Cell(word, style=style) for word in (name, place, say.unit(check.unit), source, outcome)]
        rows.append([*cells[:2], *figures, *cells[2:]])
    return rows
