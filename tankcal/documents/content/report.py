"""The technical report (MP 18-18/030, 13.3)."""

from collections.abc import Iterable, Iterator

from tankcal.documents.content.journal import journal
from tankcal.documents.content.protocol import protocol
from tankcal.documents.content.shared import PdfFacts, checks_table
from tankcal.documents.content.traverse import network
from tankcal.documents.content.uncertainty import uncertainty
from tankcal.documents.figures.sketch import sketch
from tankcal.documents.render.pdf import (
    Block,
    Document,
    fields,
    heading,
    items,
    note,
    page_break,
    paragraph,
    title,
    verdict,
)


def technical_report(facts: PdfFacts) -> Document:
    pictures = _plots(facts)
    blocks = [
        *_title_page(facts),
        *_conclusion(facts),
        *protocol(facts),
        *network(facts),
        *journal(facts),
        *uncertainty(facts),
        *_checks(facts),
        facts.parties.signatures("computed", "checked"),
        *sketch(facts),
        *_figures(facts, pictures),
    ]
    flag = "" if facts.result.passed else facts.say("common.unfit")
    return facts.document(facts.say("pdf.report.title"), blocks, numbered=True, flag=flag, pictures=pictures)


def _plots(facts: PdfFacts) -> dict[str, bytes]:
    from tankcal.documents import plots

    return {f"{name}.svg": plots.picture(facts.result, name, facts.say) for name in plots.available(facts.result)}


def _figures(facts: PdfFacts, files: Iterable[str]) -> Iterator[Block]:
    for number, file in enumerate(files, 1):
        if number == 1:
            yield heading(facts.say("pdf.report.plots"))
        yield {"kind": "picture", "file": file, "caption": facts.say("pdf.report.figure", number=number)}


def _title_page(facts: PdfFacts) -> Iterator[Block]:
    say, parties = facts.say, facts.parties
    yield from (parties.letterhead(), parties.approvals())
    yield title(say("pdf.report.title").upper(), parties.number("report_number"), facts.tank, above_mm=14)
    yield fields([*facts.identity(), *facts.procedure(), *facts.dates()])
    yield from ({"kind": "contents", "text": say("pdf.report.contents")}, page_break())


def _conclusion(facts: PdfFacts) -> Iterator[Block]:
    say, result = facts.say, facts.result
    yield heading(say("pdf.report.conclusion"))
    yield verdict(say("pdf.conclusion.fit" if result.passed else "pdf.conclusion.unfit"), passed=result.passed)
    if not result.passed:
        yield items(facts.reasons())
    yield from (fields(facts.capacity()), paragraph(facts.not_for_use()))
    if remarks := facts.given("documents", "remarks"):
        yield paragraph(remarks)
    yield heading(say("common.warnings"))
    texts = facts.cautions()
    yield items(texts) if texts else paragraph(say("pdf.report.no_warnings"))


def _checks(facts: PdfFacts) -> Iterator[Block]:
    yield heading(facts.say("common.checks"))
    for binding, key in ((True, "binding"), (False, "informing")):
        if checks := [check for check in facts.result.checks if check.binding == binding]:
            yield from (heading(facts.say(f"pdf.check.{key}"), 2), checks_table(checks, facts.say))
    yield note(facts.say("pdf.check.note"))
