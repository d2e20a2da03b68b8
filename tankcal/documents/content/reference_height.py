"""The act of the reference height's yearly measurement (GOST 8.346, form М as amended)."""

from statistics import fmean

from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Block, Document, Fields, Table, Text, Title
from tankcal.documents.language import NO_BREAK
from tankcal.model.keys.methods.fittings import YearlyCheck


def reference_height_act(facts: Facts) -> Document:
    """Filled in from `[yearly_check]`. Without one it is the form for the next check, with the table's own height."""
    say, parties, result = facts.say, facts.parties, facts.result
    yearly = YearlyCheck.model_validate(stated) if (stated := result.settings.get("yearly_check")) else None
    readings = yearly.reference_height_mm if yearly else ()
    air, liquid = (yearly.air_temperature_c, yearly.level_mm) if yearly else (None, None)
    own = result.settings["tank"].get("reference_height_mm") or []
    height = result.levels_mm.get("reference_height")
    check = next((each for each in result.checks if each.name == "yearly-reference-height"), None)
    row = [
        "; ".join(say.exact(each) for each in readings),
        facts.level_figure(fmean(readings), 1) if readings else "",
        NO_BREAK if height is None else facts.level_figure(height, 1),
        say.against(check)[0] if check else "",
        "" if liquid is None else say.exact(liquid),
    ]
    head = [say(f"pdf.act.{key}") for key in ("readings", "mean", "established", "change", "liquid")]
    outcome = "open" if check is None else "kept" if check.passed else "changed"
    blocks: list[Block] = [
        *parties.approvals(approver="owner"),
        Title(say("pdf.act.title"), [facts.tank], above_mm=6),
        Fields(
            [
                (say("pdf.act.date"), say.date(yearly.date if yearly else None)),
                *facts.identity(),
                (say("pdf.act.order"), facts.keys.documents.commission_order),
                (say("pdf.act.air"), "" if air is None else say.exact(air)),
                (say("pdf.act.table_date"), say.date(facts.keys.documents.survey_date)),
                *([(say("pdf.act.table_readings"), "; ".join(facts.mm(each, 1) for each in own))] if own else []),
            ]
        ),
        Text(say("pdf.act.measured")),
        Table(head, [row], "c"),
        Text(say("pdf.act.rule"), "note"),
        Text(say(f"pdf.act.{outcome}")),
        *facts.standing.of_table(),
        parties.signed_and_approved("chair", "member", approver="owner"),
    ]
    return facts.document(say("pdf.act.title"), blocks)
