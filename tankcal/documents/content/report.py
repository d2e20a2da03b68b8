"""The technical report (MP 18-18/030, 13.3)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from tankcal.documents import plots
from tankcal.documents.content.checks import by_force, checks_table
from tankcal.documents.content.explanations import explanations
from tankcal.documents.content.facts import Facts
from tankcal.documents.content.journal import journal
from tankcal.documents.content.protocol import protocol
from tankcal.documents.content.traverse import network
from tankcal.documents.content.uncertainty import uncertainty
from tankcal.documents.document import (
    Block,
    Contents,
    Document,
    Fields,
    Frame,
    Heading,
    Items,
    PageBreak,
    Picture,
    Text,
    Title,
)
from tankcal.documents.figures.sketch import sketch


def technical_report(facts: Facts) -> Document:
    blocks = [
        *_title_page(facts),
        *_conclusion(facts),
        *protocol(facts),
        *network(facts),
        *journal(facts),
        *uncertainty(facts),
        *_checks(facts),
        facts.parties.signed_and_approved("computed", "checked"),
        *sketch(facts),
        *_site_plan(facts),
        *_figures(facts),
    ]
    return replace(facts.document(facts.say("pdf.report.title"), blocks), numbered=True)


def _title_page(facts: Facts) -> Iterator[Block]:
    say, parties = facts.say, facts.parties
    yield parties.letterhead()
    yield from parties.approvals()
    yield Title(say("pdf.report.title"), [parties.numbered(facts.keys.documents.report_number), facts.tank], 14)
    yield Fields([*facts.identity(), *facts.procedure(), *facts.dates()])
    yield from (Contents(say("pdf.report.contents")), PageBreak())


def _conclusion(facts: Facts) -> Iterator[Block]:
    say, standing, cautions = facts.say, facts.standing, facts.cautions()
    yield Heading(say("pdf.report.conclusion"), 1)
    yield from (*standing.of_table(), *standing.of_tank(), Fields(list(facts.capacity())), Text(facts.not_for_use()))
    yield from facts.method_notes()
    if remarks := facts.keys.documents.remarks:
        yield Text(remarks)
    yield from explanations(facts)
    yield Heading(say("common.warnings"), 1)
    yield Items(cautions) if cautions else Text(say("pdf.report.no_warnings"))


def _checks(facts: Facts) -> Iterator[Block]:
    say = facts.say
    yield Heading(say("common.checks"), 1)
    for title, checks in by_force(facts.result.checks, say):
        yield from (Heading(title), checks_table(checks, say))


def _site_plan(facts: Facts) -> Iterator[Block]:
    """Where a standard asks for one and the survey has none, there is room to draw it."""
    plan = facts.result.pictures.get("documents.site_plan", b"")
    if plan or facts.standard.forms.has_site_plan:
        yield from (Heading(facts.say("forms.site_plan"), 1), Frame(plan))


def _figures(facts: Facts) -> Iterator[Block]:
    say, result = facts.say, facts.result
    for number, name in enumerate(plots.available(result), 1):
        if number == 1:
            yield Heading(say("pdf.report.plots"), 1)
        yield Picture(say("pdf.report.figure", number=number), partial(plots.picture, result, name, say))
