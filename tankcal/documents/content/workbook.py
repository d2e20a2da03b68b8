"""The table as a workbook, with a dip look-up, the budget and the checks. docs/workbook-and-gauges.md describes it."""

from functools import partial
from pathlib import Path

from tankcal.documents.content import sheets
from tankcal.documents.content.facts import Facts
from tankcal.documents.content.lookup import lookup_sheet
from tankcal.documents.language import Language
from tankcal.io.results import Writer
from tankcal.io.results.manifest import fingerprint
from tankcal.io.workbook import Book, write_book
from tankcal.model.result import Result


def writers(result: Result, language: Language) -> dict[str, Writer]:
    return {"table.xlsx": partial(_write, Facts(result, language))}


def _write(facts: Facts, path: Path) -> None:
    say, result, table = facts.say, facts.result, sheets.table_sheet(facts)
    code = fingerprint(result)
    book = Book(
        say("common.graduation_table"),
        f"{say('common.tank')} {result.tank_id}",
        "" if result.passed else say("common.draft"),
        f"{say('common.fingerprint')} {code}",
        say("common.sheet", sheet="{sheet}", sheets="{sheets}"),
        [
            sheets.title_sheet(facts, code),
            table,
            lookup_sheet(facts, table),
            sheets.budget_sheet(facts),
            sheets.levels_sheet(facts),
            sheets.checks_sheet(facts),
        ],
    )
    write_book(book, path)
