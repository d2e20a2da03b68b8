"""The table as a workbook, with a dip look-up, the budget and the checks."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from tankcal.documents.content import attitudes
from tankcal.documents.content.checks import checks_table, failure, warning
from tankcal.documents.content.explanations import explanations
from tankcal.documents.content.facts import Facts
from tankcal.documents.content.lookup import lookup
from tankcal.documents.content.table import sheet_rows, uncertainty_decimals
from tankcal.documents.content.uncertainty import budget_table
from tankcal.documents.document import Block, Document, Field, Fields, Heading, Items, Section, Table, Text, Verdict
from tankcal.documents.figures.series import round_rows

_MOST_BUDGET_ROWS = 60


def files(facts: Facts) -> dict[str, Callable[[Facts], Document]]:
    return attitudes.files(facts, "xlsx") | {"table.xlsx": table_workbook}


def table_workbook(facts: Facts) -> Document:
    say = facts.say

    def sheet(title: str, tab: str, *blocks: Block) -> Section:
        return Section(say(title), [Text(facts.tank), *blocks], say(tab))

    budget = budget_table(facts, in_full=True), Text(say("pdf.budget.note"))
    sheets = [
        sheet("common.graduation_table", "workbook.sheet.table", sheet_rows(facts)),
        sheet("workbook.lookup.title", "workbook.sheet.lookup", *lookup(facts, say("workbook.sheet.table"))),
        sheet("workbook.budget_of_total", "workbook.sheet.budget", *budget),
        sheet("workbook.budget_by_level", "workbook.sheet.levels", _budget_by_level(facts)),
        sheet("common.checks", "workbook.sheet.checks", *_checks(facts)),
    ]
    document = facts.document(
        say("common.graduation_table"), [*_title_sheet(facts), *sheets], stamp=facts.standing.stamp
    )
    return replace(document, tab=say("workbook.sheet.title"))


def _title_sheet(facts: Facts) -> Iterator[Block]:
    say, result, standing = facts.say, facts.result, facts.standing
    yield Fields(
        [
            standing.field,
            (say("common.laboratory"), facts.keys.laboratory.name_and_address),
            *(each for each in facts.identity() if each[0] != say("pdf.nominal")),
            *facts.procedure(),
            *facts.dates(),
        ]
    )
    yield Table((), list(_headline_figures(facts)))
    yield from (*standing.of_table(), *standing.of_tank())
    yield from map(Verdict, facts.restrictions(as_form=True) if result.passed else ())
    yield from facts.method_notes()
    yield from map(Text, (*facts.holds_for(), say("pdf.how_to_read")))
    if result.warnings:
        yield Text(say("workbook.see_warnings", count=len(result.warnings), sheet=say("workbook.sheet.checks")))
    yield Text(say("workbook.copy"))


def _headline_figures(facts: Facts) -> Iterator[Field]:
    say, result = facts.say, facts.result
    percent, absolute, limit = facts.uncertainty()
    yield say("pdf.nominal"), say.quantity(say.exact(facts.nominal_m3), "m³")
    yield from map(facts.volume, result.volumes_m3)
    yield from ((say("workbook.total_uncertainty"), figure) for figure in (absolute, percent))
    yield say("pdf.uncertainty_limit"), limit
    yield from facts.stated_error()
    yield from map(facts.level, sorted(result.levels_mm, key=lambda key: (-result.levels_mm[key], key)))


def _budget_by_level(facts: Facts) -> Table:
    """`budget.csv`, at round levels. The largest inputs come first."""
    say, budget = facts.say, facts.result.budget
    names = sorted(budget.contributions_m3, key=lambda name: -budget.contributions_m3[name].max())
    labels = [say("workbook.uncertainty"), *(say.name("input", name) for name in names)]
    head = [say.with_unit(say("common.level"), "mm"), *(say.with_unit(label, "m³") for label in labels)]
    columns = [budget.level_mm, budget.expanded_m3, *(budget.contributions_m3[name] for name in names)]
    chosen = np.column_stack(columns)[round_rows(budget.level_mm.size, _MOST_BUDGET_ROWS)].round(9).tolist()
    decimals = uncertainty_decimals(facts) + 1
    rows = [[say.number(level), *(say.number(part, decimals) for part in parts)] for level, *parts in chosen]
    return Table(head, rows, stressed=1)


def _checks(facts: Facts) -> Iterator[Block]:
    say, result = facts.say, facts.result
    texts = [failure(check, say) for check in result.checks if not check.passed]
    texts += [warning(each, say) for each in result.warnings]
    yield checks_table(result.checks, say)
    yield Heading(say("common.warnings"))
    yield Items(texts or [say("pdf.report.no_warnings")])
    yield from explanations(facts)
