"""What a scan's table rests on besides its points: the operator's word, and what was done with each finding."""

from collections.abc import Iterator

from tankcal.documents.content.checks import warning
from tankcal.documents.content.facts import Facts
from tankcal.documents.content.keys_in_words import in_words
from tankcal.documents.document import Block, Table, Text
from tankcal.model.geometry import ScannedGeometry
from tankcal.model.keys.overrules import Confirmed


def explanations(facts: Facts) -> Iterator[Block]:
    geometry = facts.geometry
    if isinstance(geometry, ScannedGeometry) and facts.result.format > 1:
        yield from (confirmations(facts), _overrulings(facts, geometry), *_covered(facts, geometry))


def confirmations(facts: Facts) -> Table:
    say, confirmed = facts.say, Confirmed.model_validate(facts.result.settings.get("confirmed") or {})
    rows = [
        [say(f"standing.confirmed.{key}"), say("common.yes" if given else "common.no")]
        for key, given in confirmed
        if isinstance(given, bool) and (given or key != "lean")  # which is asked for only of a tank that leans far
    ]
    rows += [
        [f"{say('standing.confirmed.checked')} {warning(each, say)}", say("common.yes")]
        for each in facts.result.warnings
        if each.code in confirmed.checked
    ]
    rows.append([say("standing.confirmed.by"), confirmed.by.strip() or say("standing.confirmed.nobody")])
    return Table((), rows, "ll", (2.2, 1), caption=say("standing.confirmations"), name="confirmations")


def _overrulings(facts: Facts, geometry: ScannedGeometry) -> Table:
    say = facts.say
    rows = [
        [
            say(f"standing.overruling.{each.key.partition('[')[0]}"),
            each.name or "",
            say.figures(abs(each.volume_m3)),
            say.figures(each.effect_m3),
        ]
        for each in geometry.overrulings
    ]
    head = [say(f"standing.column.{key}") for key in ("decision", "name", "volume", "change")]
    return Table(head, rows, "llr", (2.4, 2, 1, 1.2), caption=say("standing.overrulings"), name="overrulings")


def _covered(facts: Facts, geometry: ScannedGeometry) -> Iterator[Block]:
    say = facts.say
    rows = [
        [in_words(say.worded(each.message), say), say.figures(abs(each.effect_m3))]
        for each in sorted(geometry.findings, key=lambda each: -abs(each.effect_m3))
        if each.outcome == "covered"
    ]
    if rows:
        head = [say("standing.column.finding"), say.with_unit(say("standing.column.effect"), "m³")]
        yield Table(head, rows, "lr", (6, 1), caption=say("standing.covered"), name="covered")
        yield Text(say("standing.covered_note"), "note")
