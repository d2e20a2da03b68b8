"""The certificate of a valid table, or else the notice that it is not one (MP 18-18/030, 13.3 and 13.4)."""

from collections.abc import Iterable

from tankcal.documents.content.explanations import explanations
from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Block, Document, Field, Fields, Text, Title, Verdict


def certificate(facts: Facts) -> Document:
    """It is a draft while the standard's own records are missing, though the table be final."""
    say, standing, is_lacking = facts.say, facts.standing, bool(facts.result.missing_records)
    conclusion: list[Block] = [
        *standing.of_table(),
        *([Verdict(say("standing.certificate_is_draft"), passed=False)] if is_lacking else []),
        standing.missing_records(),
        *standing.of_tank(),
        Text(facts.not_for_use()),
        facts.basis(),
        *explanations(facts),
        Text(say("pdf.enclosures"), "note"),
    ]
    name = say(f"pdf.certificate.{facts.keys.documents.work}")
    return _issued(facts, name, facts.capacity(), conclusion, say("standing.draft_stamp") if is_lacking else "")


def notice_of_unfitness(facts: Facts) -> Document:
    """It states no capacity, so that none can be taken from it. It calls the tank unfit only for its own faults."""
    standing = facts.standing
    name = facts.say("pdf.unfitness" if standing.tank_is_unfit else "standing.notice")
    return _issued(facts, name, (), [*standing.of_table(), *standing.of_tank()])


def _issued(
    facts: Facts, name: str, capacity: Iterable[Field], conclusion: Iterable[Block], stamp: str = ""
) -> Document:
    parties = facts.parties
    blocks: list[Block] = [
        parties.letterhead(),
        Title(name, [parties.numbered(facts.keys.documents.certificate_number), facts.tank]),
        Fields([*facts.identity(), *facts.procedure(), *capacity, *facts.dates()]),
        parties.equipment(),
        *conclusion,
        parties.signatures("approver", "verifier"),
    ]
    return facts.document(name, blocks, stamp=stamp)
