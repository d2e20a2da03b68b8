"""The certificate of a tank that passes, or else its notice of unfitness (MP 18-18/030, 13.3 and 13.4)."""

from tankcal.documents.content.shared import PdfFacts
from tankcal.documents.render.pdf import Document, fields, heading, items, note, paragraph, title, verdict


def certificate(facts: PdfFacts) -> Document:
    say, parties = facts.say, facts.parties
    name = say(f"pdf.certificate.{facts.given('documents', 'work') or 'calibration'}")
    blocks = [
        parties.letterhead(),
        title(name.upper(), parties.number("certificate_number"), facts.tank, above_mm=0),
        fields([*facts.identity(), *facts.procedure(), *facts.capacity(), *facts.dates()]),
        heading(say("pdf.equipment.reference"), 2),
        parties.equipment(),
        verdict(say("pdf.conclusion.fit")),
        paragraph(facts.not_for_use()),
        facts.basis(),
        note(say("pdf.enclosures")),
        parties.signatures("approver", "verifier"),
    ]
    return facts.document(name, blocks)


def notice_of_unfitness(facts: PdfFacts) -> Document:
    """It states no capacity, so that none can be taken from it."""
    say, parties = facts.say, facts.parties
    name = say("pdf.unfitness")
    blocks = [
        parties.letterhead(),
        title(name.upper(), parties.number("certificate_number"), facts.tank, above_mm=0),
        fields([*facts.identity(), *facts.procedure(), *facts.dates()]),
        heading(say("pdf.equipment.reference"), 2),
        parties.equipment(),
        verdict(say("pdf.conclusion.unfit"), passed=False),
        heading(say("pdf.reasons"), 2),
        items(facts.reasons()),
        parties.signatures("approver", "verifier"),
    ]
    return facts.document(name, blocks)
