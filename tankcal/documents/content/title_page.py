"""What stands before a graduation table's rows: a laboratory's title page, or a standard's with our additions."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from tankcal.documents.content.entries import Entries
from tankcal.documents.content.facts import BLANK, Facts
from tankcal.documents.document import Block, Field, Fields, Heading, PageBreak, Signatures, Tally, Text, Title
from tankcal.model.forms import PrintedForm

_LITRES_PER_M3 = 1000


def title_pages(facts: Facts) -> Iterator[Block]:
    say, parties = facts.say, facts.parties
    if form := facts.printed_form:
        yield from (*_as_printed(facts, form), PageBreak(), Heading(say("forms.additions"), 1))
        yield from (Text(say("forms.additions_note"), "note"), *_particulars(facts))
    else:
        yield from (parties.letterhead(), Title(say("common.graduation_table"), [facts.tank]))
        yield from (*_particulars(facts), parties.signed_and_approved("verifier"))
    if facts.standard.forms.has_initial_data:
        yield from (PageBreak(), Heading(say("forms.initial_data", tank=facts.result.tank_id), 1))
        yield from (Fields(list(_initial_data(facts))), parties.equipment(), parties.signatures("verifier", "approver"))


def _particulars(facts: Facts) -> Iterator[Block]:
    yield Fields([*facts.identity(), *facts.procedure(), *facts.capacity(), *facts.dates()])
    yield from (*facts.standing.of_table(), Text(facts.not_for_use()), facts.basis(), *facts.method_notes())
    if facts.printed_form and facts.printed_form.is_unalterable:  # so the rows have no room for it
        yield Text(f"{facts.say('pdf.how_to_read')} {facts.say('forms.errors_are')}", "note")


def _as_printed(facts: Facts, form: PrintedForm) -> Iterator[Block]:
    """A line whose wording has a `{value}` is a sentence. Any other is a label."""
    say, parties, values = facts.say, facts.parties, _values(facts)
    yield from [parties.letterhead()] if form.names_laboratory else []
    yield from parties.approvals(agreed=form.is_agreed)
    subject = say(f"forms.{form.wording}.subject", tank=facts.result.tank_id)
    yield Title(say("common.graduation_table"), [subject], above_mm=4 if form.is_agreed else 20)
    lines = [(f"forms.{form.wording}.{key}", values[key]) for key in form.fields]
    for are_sentences, run in groupby(lines, lambda line: "{value}" in (say.find(line[0]) or "")):
        if are_sentences:
            yield from (Text(say(code, value=value or BLANK)) for code, value in run)
        else:
            yield Fields([(say(code), value) for code, value in run])
    yield from [Tally(say("forms.sheets", sheets="{sheets}"))] if form.counts_sheets else []
    yield Signatures(parties.signers("verifier", form.verifiers))


def _values(facts: Facts) -> dict[str, str]:
    """All that any title page has a line for."""
    say, result, keys, geometry = facts.say, facts.result, facts.keys.documents, facts.geometry
    stated, dead, shape = facts.error_by_standard, result.levels_mm.get("dead_level"), say.name("shape", geometry.shape)
    error = say.quantity(say.figures(stated.percent[-1]), "%") if stated else facts.uncertainty()[0]
    tilt = f", {say('forms.inclined', slope=say.number(geometry.slope, 4))}" if geometry.slope else ""
    return {
        "tank": f"{shape}, {say('pdf.number')} {result.tank_id}",
        "number": result.tank_id,
        "type": keys.tank_type,
        "stance": shape + tilt,
        "heads": facts.heads,
        "purpose": keys.purpose,
        "owner": facts.keys.customer.name,
        "site": keys.site,
        "place": "; ".join(filter(None, (facts.keys.customer.name_and_address, keys.site))),
        "nominal": facts.nominal,
        "error": f"±{error}",
        "reference_height": facts.level("reference_height")[1],
        "max_level": facts.level("max_level")[1],
        "dead_level": "" if dead is None else facts.level_figure(dead),
        "total": facts.volume("total")[1],
        "dead": facts.volume("dead")[1],
        "litres": litres(facts, result.volumes_m3["total"]),
        "procedure": facts.conformity,
        "program": say.date(keys.program_approved) or say("common.no"),
        "survey_date": say.date(keys.survey_date),
        "next_date": say.date(keys.next_date) if result.passed else "",
    }


def litres(facts: Facts, volume_m3: float) -> str:
    return facts.say.number(_LITRES_PER_M3 * volume_m3, facts.decimals - 3, grouped=False)


def _initial_data(facts: Facts) -> Iterator[Field]:
    """NML 3-14, annex B. What a method does not measure stays blank."""
    say, geometry, sizes = facts.say, facts.geometry, facts.drawing.sizes
    deadwood = facts.result.capacity.terms.get("deadwood")
    by_doses = facts.result.method == "liquid"
    values: dict[str, Sequence[float | None]] = {
        "diameter_mm": [geometry.diameter_mm or (None if by_doses else sizes.diameter_mm)],
        "length_mm": [geometry.length_mm],
        "head_mm": [head.depth_mm for head in geometry.heads],
        "deadwood_m3": [None if by_doses else 0.0 if deadwood is None else -float(deadwood.sum())],
    }
    entries = Entries(say, "initial")
    for key, figures in values.items():
        yield entries.label(key), "; ".join(entries.value(key, each) for each in figures if each is not None)
