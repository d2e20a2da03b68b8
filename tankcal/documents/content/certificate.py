"""The certificate of a valid table, or else the notice that it is not one (MP 18-18/030, 13.3 and 13.4)."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from tankcal.documents.content.explanations import explanations
from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Block, Document, Fields, Heading, Text, Title, Verdict


def certificate(facts: Facts) -> Document:
    """It is a draft while the standard's own records are missing, though the table be final."""
    say, is_lacking = facts.say, bool(facts.result.missing_records)
    draft: list[Block] = [Verdict(say("standing.certificate_is_draft"), passed=False), facts.standing.missing_records()]
    body = _national(facts) if facts.printed_form else _laboratory(facts)
    blocks = [*(draft if is_lacking else []), *body, Text(say("pdf.enclosures"), "note")]
    name = say(f"pdf.certificate.{facts.keys.documents.work}")
    return _issued(facts, name, blocks, say("standing.draft_stamp") if is_lacking else "")


def notice_of_unfitness(facts: Facts) -> Document:
    """It states no capacity, so that none can be taken from it. It calls the tank unfit only for its own faults."""
    standing = facts.standing
    name = facts.say("pdf.unfitness" if standing.tank_is_unfit else "standing.notice")
    about = Fields([*facts.identity(), *facts.procedure(), *facts.dates()])
    return _issued(facts, name, [about, facts.parties.equipment(), *standing.of_table(), *standing.of_tank()])


def _issued(facts: Facts, name: str, body: Iterable[Block], stamp: str = "") -> Document:
    parties = facts.parties
    title = Title(name, [parties.numbered(facts.keys.documents.certificate_number), facts.tank])
    blocks = [parties.letterhead(), title, *body, parties.signatures("approver", "verifier")]
    return facts.document(name, blocks, stamp=stamp)


def _national(facts: Facts) -> Iterator[Block]:
    yield Fields([*facts.identity(), *facts.procedure(), *facts.capacity(), *facts.dates()])
    yield from (facts.parties.equipment(), *_conclusion(facts), *facts.method_notes(), *explanations(facts))


def _laboratory(facts: Facts) -> Iterator[Block]:
    """What ISO/IEC 17025 asks of a calibration certificate. A next date is printed only if one was agreed."""
    say, keys = facts.say, facts.keys.documents
    yield Heading(say("forms.laboratory.item"))
    yield Fields([*facts.identity(), (say("pdf.manufacturer"), keys.manufacturer)])
    yield Heading(say("forms.laboratory.method"))
    yield Fields([*facts.procedure(), *(facts.dates() if keys.next_date else [facts.survey_date()])])
    yield from facts.method_notes()
    yield from (Heading(say("forms.laboratory.conditions")), Fields(list(facts.conditions())))
    yield replace(facts.parties.equipment(), caption=say("forms.laboratory.traceability"))
    references = [each for each in facts.keys.equipment if not each.auxiliary]
    is_traced = references and all(each.certificate for each in references)
    yield Text(say("forms.laboratory.traced" if is_traced else "forms.laboratory.untraced"), "note")
    yield from (Heading(say("forms.laboratory.results")), Fields(list(facts.capacity())))
    yield from (Text(say("forms.laboratory.uncertainty"), "note"), Heading(say("pdf.report.conclusion")))
    yield from (*_conclusion(facts), *explanations(facts), Text(say("forms.laboratory.only_this"), "note"))


def _conclusion(facts: Facts) -> Iterator[Block]:
    yield from (*facts.standing.of_table(), *facts.standing.of_tank(), Text(facts.not_for_use()), facts.basis())
