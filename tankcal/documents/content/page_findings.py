"""The page's account of what was left out, assumed and checked."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from tankcal.documents.content.checks import by_force, checks_table
from tankcal.documents.content.deformations import dent_reference
from tankcal.documents.content.explanations import explanations
from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Block, Fold, Items, Row, Section, Table, Text
from tankcal.documents.language import Language
from tankcal.model.findings import Check
from tankcal.model.geometry import InnerObject, ScannedGeometry
from tankcal.pipeline.shapes.vertical.geometry import GivenBottom
from tankcal.pipeline.status import uncertainty_key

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


def dents(facts: Facts) -> Iterator[Section]:
    """Those that are ringed on the wall's map, the deepest first, with what they are measured from."""
    say, wall = facts.say, facts.drawing.wall
    if wall is None or not facts.drawing.dents:
        return
    head = [say("labels.form.kind"), *(say.with_unit(say(f"labels.any.{key}"), "mm") for key in ("depth", "diameter"))]
    head += [say.with_unit(say(f"plots.{wall.name}.{key}"), unit) for key, unit in (("angle", "°"), ("run", "mm"))]
    rows = [
        [
            say.name("check", kind),
            say.number(depth, 1),
            say.number(diameter),
            say.number(angle),
            facts.level_figure(run),
        ]
        for kind, depth, angle, run, diameter in sorted(facts.drawing.dents, key=lambda dent: -dent.depth_mm)
    ]
    yield Section(say("pdf.form.dents"), [Table(head, rows, "lr"), *dent_reference(facts)], "dents")


def assumptions(facts: Facts) -> list[str]:
    """The uncertainties that the survey did not state, with their share of the total's variance."""
    say, budget, inputs = facts.say, facts.result.budget, facts.result.capacity.influences
    if inputs and not any(each.source for each in inputs):
        return [say("page.sources_unknown")]
    variances = {name: float(budget.contributions_m3[name][-1]) ** 2 for name in _defaults(facts)}
    names = "; ".join(say.name("input", name) for name in sorted(variances, key=lambda name: -variances[name]))
    share = say.quantity(say.number(100 * sum(variances.values()) / (float(budget.combined_m3[-1]) ** 2 or 1), 1), "%")
    return [say("page.defaults", number=len(variances), inputs=len(inputs), share=share, names=names)] if names else []


def warnings(facts: Facts) -> Section:
    say, texts = facts.say, [*facts.cautions(), *assumptions(facts)]
    listed = Items(texts, "warning") if texts else Text(say("pdf.report.no_warnings"))
    return Section(say("common.warnings"), [listed], "warnings")


def checks(facts: Facts) -> Section:
    """A long list is folded, unless it holds a limit that was exceeded."""
    say, groups = facts.say, []
    for title, chosen in by_force(facts.result.checks, say):
        met = sum(check.passed for check in chosen)
        is_open = met < len(chosen) or (chosen[0].binding and len(chosen) <= _MOST_UNFOLDED)
        listed = _checks_table(sorted(chosen, key=lambda check: check.passed), facts)
        groups.append(Fold(title, [listed], say("page.met", met=met, count=len(chosen)), is_open))
    return Section(say("common.checks"), groups, "checks")


def _defaults(facts: Facts) -> list[str]:
    return [each.name for each in facts.result.capacity.influences if each.source == "default"]


def _checks_table(checks: Sequence[Check], facts: Facts) -> Table:
    """A check that is met with an uncertainty that nobody stated says so."""
    table, defaults = checks_table(checks, facts.say), _defaults(facts)
    keys = {f"uncertainty.{uncertainty_key(name)}" for name in defaults}
    rows = [
        [*row[:-1], facts.say("page.met_on_defaults")]
        if check.passed and (check.place in keys or (defaults and check is facts.result.uncertainty_check))
        else row
        for check, row in zip(checks, table.rows, strict=True)
    ]
    return replace(table, rows=rows)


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
