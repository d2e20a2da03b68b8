"""The certificate of a tank that passes, or else its notice of unfitness (MP 18-18/030, 13.3 and 13.4)."""

from collections.abc import Iterable

from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Block, Document, Field, Fields, Items, Text, Title, Verdict


def certificate(facts: Facts) -> Document:
    say = facts.say
    conclusion: list[Block] = [
        Verdict(say("pdf.conclusion.fit")),
        Text(facts.not_for_use()),
        facts.basis(),
        Text(say("pdf.enclosures"), "note"),
    ]
    return _issued(facts, say(f"pdf.certificate.{facts.keys.documents.work}"), facts.capacity(), *conclusion)


def notice_of_unfitness(facts: Facts) -> Document:
    """It states no capacity, so that none can be taken from it."""
    say = facts.say
    verdict = Verdict(say("pdf.conclusion.unfit"), passed=False)
    return _issued(facts, say("pdf.unfitness"), (), verdict, Items(facts.reasons(), caption=say("pdf.reasons")))


def _issued(facts: Facts, name: str, capacity: Iterable[Field], *conclusion: Block) -> Document:
    parties = facts.parties
    blocks: list[Block] = [
        parties.letterhead(),
        Title(name, [parties.numbered(facts.keys.documents.certificate_number), facts.tank]),
        Fields([*facts.identity(), *facts.procedure(), *capacity, *facts.dates()]),
        parties.equipment(),
        *conclusion,
        parties.signatures("approver", "verifier"),
    ]
    return facts.document(name, blocks)
