"""The page's account of what was left out, assumed and checked."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tankcal.documents.content.facts import Facts, check_head, check_row
from tankcal.documents.language import Language, volume_decimals
from tankcal.documents.render.markup import Html, table, tag
from tankcal.model.findings import Check
from tankcal.model.result import Result
from tankcal.pipeline.shapes.choice import drawing_of

_NOTABLY_FILLED_PERCENT = 10
_MOST_UNFOLDED = 8


def left_out(result: Result, say: Language) -> Html:
    geometry, parts = result.geometry, []
    if points := geometry.get("points"):
        head = [say("pdf.journal.where"), say("pdf.journal.count"), say("pdf.journal.share"), say("page.left.why")]
        parts.append(table(head, _points(points, say), "lrrl", id="points"))
    else:
        parts.append(tag("p", say("page.left.no_points")))
    parts.append(tag("ul", (tag("li", each) for each in _not_measured(result, say))))
    if objects := geometry.get("objects"):
        head = [say(f"page.left.{key}") for key in ("object", "place", "levels", "volume", "fate")]
        listed = table(head, (_object(each, say) for each in objects), "llrrl", id="objects")
        summary = tag("summary", f"{say('pdf.journal.objects')}: {len(objects)}")
        parts.append(tag("details", summary, listed, tag("p.note", say("pdf.journal.objects_note"))))
    return tag("section.card", tag("h2", say("page.left.title")), parts, id="left-out")


def warnings(facts: Facts) -> Html:
    say, texts = facts.say, facts.cautions()
    listed = (
        tag("ul.warnings", (tag("li", each) for each in texts)) if texts else tag("p", say("pdf.report.no_warnings"))
    )
    return tag("section.card", tag("h2", say("common.warnings")), listed, id="warnings")


def checks(result: Result, say: Language) -> Html:
    """A long list is folded, unless it holds a reason for the verdict."""
    groups = []
    for binding, key in ((True, "binding"), (False, "informing")):
        if chosen := [check for check in result.checks if check.binding == binding]:
            met = sum(check.passed for check in chosen)
            count = tag("span.note", say("page.met", met=met, count=len(chosen)))
            shown = {"open": ""} if binding and (met < len(chosen) or len(chosen) <= _MOST_UNFOLDED) else {}
            summary = tag("summary", say(f"pdf.check.{key}"), " ", count)
            groups.append(tag("details", summary, _checks(chosen, say), **shown))
    return tag("section.card", tag("h2", say("common.checks")), groups, id="checks")


def _checks(chosen: Sequence[Check], say: Language) -> Html:
    rows = []
    for check in sorted(chosen, key=lambda check: check.passed):
        *words, outcome = check_row(check, say)
        rows.append([*words, tag(f"b.{check.outcome}", outcome)])
    return table(check_head(say), rows, "llrrll")


def _points(points: Mapping[str, int], say: Language) -> Iterator[list[str]]:
    for label, count in points.items():
        if count:
            share = say.number(100 * count / points["total"], 1)
            yield [
                say.name("label", label),
                say.number(count, grouped=False),
                share,
                say.find(f"page.why.{label}") or "",
            ]


def _not_measured(result: Result, say: Language) -> Iterator[str]:
    for name in drawing_of(result).surfaces:
        share = result.geometry[name]["unseen_percent"]
        percent = say.quantity(say.figures(share, most_decimals=4), "%")
        seen = say("page.left.unseen" if share else "page.left.seen", part=say.name("part", name), percent=percent)
        filled = result.geometry[name]["filled_percent"]
        sparse = say("page.left.filled", percent=say.quantity(say.number(filled), "%"))
        yield f"{seen} {sparse}" if filled > share + _NOTABLY_FILLED_PERCENT else seen
    if (source := result.geometry.get("bottom", {}).get("from")) in ("table", "flat"):
        yield say(f"page.left.bottom_{source}")
    if (deadwood := result.capacity.terms.get("deadwood")) is not None and deadwood.any():
        volume = say.number(float(deadwood.sum()), volume_decimals(result.volumes_m3["total"]), signed=True)
        yield say("page.left.deadwood", volume=say.quantity(volume, "m³"))


def _object(found: Mapping[str, Any], say: Language) -> list[str]:
    kind = say.name("word", found["kind"])
    place = say("page.left.at", bearing=round(found["bearing_deg"]) % 360, out=say.number(found["from_axis_mm"]))
    levels = " … ".join(say.number(found[key], grouped=False) for key in ("bottom_mm", "top_mm"))
    fate = say("page.left.declared" if found["declared"] else "page.left.undeclared")
    name = f"{kind}: {found['name']}" if found.get("name") else kind
    return [name, place, levels, say.figures(found["rough_volume_m3"], most_decimals=4), fate]
