"""The page's account of what was left out, assumed and checked."""

from collections.abc import Iterator, Mapping

from tankcal.documents.content.checks import by_force, checks_table
from tankcal.documents.content.explanations import explanations
from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Block, Fold, Items, Row, Section, Table, Text
from tankcal.documents.language import Language
from tankcal.model.geometry import InnerObject, ScannedGeometry
from tankcal.pipeline.shapes.vertical.geometry import GivenBottom

_NOTABLY_FILLED_PERCENT = 10
_MOST_UNFOLDED = 8


def left_out(facts: Facts) -> Section:
    say, geometry = facts.say, facts.geometry
    blocks: list[Block] = [
        _points(geometry.points, say) if isinstance(geometry, ScannedGeometry) else Text(say("page.left.no_points")),
        Items(list(_not_measured(facts))),
    ]
    if objects := geometry.parts(InnerObject):
        head = [say(f"page.left.{key}") for key in ("object", "place", "levels", "volume", "fate")]
        listed = Table(head, [_object(each, facts) for each in objects], "llrrl", name="objects")
        note = Text(say("pdf.journal.objects_note"), "note")
        blocks.append(Fold(f"{say('pdf.journal.objects')}: {len(objects)}", [listed, note]))
    return Section(say("page.left.title"), [*blocks, *explanations(facts)], "left-out")


def warnings(facts: Facts) -> Section:
    say, texts = facts.say, facts.cautions()
    listed = Items(texts, "warning") if texts else Text(say("pdf.report.no_warnings"))
    return Section(say("common.warnings"), [listed], "warnings")


def checks(facts: Facts) -> Section:
    """A long list is folded, unless it holds a reason for the verdict."""
    say, groups = facts.say, []
    for title, chosen in by_force(facts.result.checks, say):
        met = sum(check.passed for check in chosen)
        is_open = chosen[0].binding and (met < len(chosen) or len(chosen) <= _MOST_UNFOLDED)
        listed = checks_table(sorted(chosen, key=lambda check: check.passed), say)
        groups.append(Fold(title, [listed], say("page.met", met=met, count=len(chosen)), is_open))
    return Section(say("common.checks"), groups, "checks")


def _points(counts: Mapping[str, int], say: Language) -> Table:
    head = [say("pdf.journal.where"), say("pdf.journal.count"), say("pdf.journal.share"), say("page.left.why")]
    rows = [
        [
            say.name("label", label),
            say.number(count, grouped=False),
            say.number(100 * count / counts["total"], 1),
            say.find(f"page.why.{label}") or "",
        ]
        for label, count in counts.items()
        if count
    ]
    return Table(head, rows, "lrrl", name="points")


def _not_measured(facts: Facts) -> Iterator[str]:
    say = facts.say
    for name, surface in facts.geometry.surfaces.items():
        share, filled = surface.unseen_percent, surface.filled_percent
        percent = say.quantity(say.figures(share, most_decimals=4), "%")
        seen = say("page.left.unseen" if share else "page.left.seen", part=say.name("part", name), percent=percent)
        sparse = say("page.left.filled", percent=say.quantity(say.number(filled), "%"))
        yield f"{seen} {sparse}" if filled > share + _NOTABLY_FILLED_PERCENT else seen
    if bottom := facts.geometry.part(GivenBottom):
        yield say(f"page.left.bottom_{bottom.from_}")
    if (deadwood := facts.result.capacity.terms.get("deadwood")) is not None and deadwood.any():
        volume = say.number(float(deadwood.sum()), facts.decimals, signed=True)
        yield say("page.left.deadwood", volume=say.quantity(volume, "m³"))


def _object(found: InnerObject, facts: Facts) -> Row:
    say, kind = facts.say, facts.say.name("word", found.kind)
    return [
        f"{kind}: {found.name}" if found.name else kind,
        "; ".join(say.number(each, 2) for each in found.centre_m)
        if found.bearing_deg is None or found.from_axis_mm is None
        else say("page.left.at", bearing=round(found.bearing_deg) % 360, out=say.number(found.from_axis_mm)),
        f"{facts.level_figure(found.bottom_mm)} … {facts.level_figure(found.top_mm)}",
        say.figures(found.rough_volume_m3, most_decimals=4),
        say("page.left.declared" if found.declared else "page.left.undeclared"),
    ]
