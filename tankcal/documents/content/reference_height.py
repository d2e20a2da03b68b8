"""The act of the reference height's yearly measurement (GOST 8.346, form М as amended)."""

from statistics import fmean

from tankcal.documents.content.shared import PdfFacts
from tankcal.documents.render.pdf import Document, fields, note, paragraph, table, title


def reference_height_act(facts: PdfFacts) -> Document:
    """Filled in from `[yearly_check]`. Without one it is the form for the next check, with the table's own height."""
    say, parties, result = facts.say, facts.parties, facts.result
    readings = (result.settings.get("yearly_check") or {}).get("reference_height_mm") or []
    own = result.settings["tank"].get("reference_height_mm") or []
    height = result.levels_mm.get("reference_height")
    check = next((each for each in result.checks if each.name == "yearly-reference-height"), None)
    row = [
        "; ".join(say.exact(each) for each in readings),
        say.number(fmean(readings), 1, grouped=False) if readings else "",
        "\u00a0" if height is None else say.number(height, 1, grouped=False),
        say.against(check)[0] if check else "",
        "",
    ]
    head = [say(f"pdf.act.{key}") for key in ("readings", "mean", "established", "change", "liquid")]
    outcome = "open" if check is None else "kept" if check.passed else "changed"
    blocks = [
        parties.approvals(approver="owner"),
        title(say("pdf.act.title").upper(), facts.tank),
        fields(
            [
                (say("pdf.act.date"), ""),
                *facts.identity(),
                (say("pdf.act.order"), facts.given("documents", "commission_order")),
                (say("pdf.act.air"), ""),
                (say("pdf.act.table_date"), facts.date("survey_date")),
                *([(say("pdf.act.table_readings"), "; ".join(facts.mm(each, 1) for each in own))] if own else []),
            ]
        ),
        paragraph(say("pdf.act.measured")),
        table(head, [row], "c"),
        note(say("pdf.act.rule")),
        paragraph(say(f"pdf.act.{outcome}")),
        parties.signatures("chair", "member"),
    ]
    return facts.document(say("pdf.act.title"), blocks)
