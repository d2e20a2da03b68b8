"""The page's text and tables. All but the dip, the maps and the charts can be read with scripts turned off."""

from collections.abc import Iterator

from tankcal.documents.content.facts import Facts
from tankcal.documents.content.page_findings import checks, left_out, warnings
from tankcal.documents.figures.scales import COLOURS
from tankcal.documents.language import Language
from tankcal.documents.render.markup import Content, Html, escaped, table, tag
from tankcal.io.results.manifest import fingerprint
from tankcal.model.result import Result
from tankcal.model.version import __version__
from tankcal.pipeline.shapes.drawing import SurfaceMap, TankDrawing


def body(result: Result, tank: TankDrawing, say: Language) -> Html:
    facts = Facts(result, say)
    sections = [
        _verdict(facts),
        tag("div.tiles", _tiles(facts)),
        tag("noscript", tag("p.flag", say("page.no_script"))),
        tag("div.pair" if tank.meshes else "div", _dip(facts), _solid(tank, say) if tank.meshes else None),
        _maps(tank, say),
        _budget(facts),
        left_out(result, say),
        warnings(facts),
        checks(result, say),
    ]
    draft = None if result.passed else tag("div", say("common.draft"), id="draft")
    return escaped([draft, _header(facts), tag("main", sections), _footer(result, say)])


def _header(facts: Facts) -> Html:
    result, say = facts.result, facts.say
    about = [say.name("shape", facts.shape), say.name("method", result.method), facts.standard]
    stated = {
        say("common.customer"): facts.given("customer", "name"),
        say("pdf.site"): facts.given("documents", "site"),
        say("common.laboratory"): facts.given("laboratory", "name"),
        say("pdf.survey_date"): facts.date("survey_date"),
        say("pdf.next_date"): facts.date("next_date") if result.passed else "",
        say("common.fingerprint"): fingerprint(result),
    }
    name = tag("div", tag("p.kind", say("page.title")), tag("h1", result.tank_id), tag("p", " · ".join(about)))
    listed = (tag("div", tag("dt", key), tag("dd", value)) for key, value in stated.items() if value)
    return tag("header", tag("div.band", name, tag("dl", listed)))


def _verdict(facts: Facts) -> Html:
    result, say = facts.result, facts.say
    word = "fit" if result.passed else "unfit"
    reasons = [tag("li", each) for each in facts.reasons()]
    count = len(facts.cautions())
    link = tag("a", f"{say('common.warnings')}: {count}", href="#warnings") if count else None
    words = tag(
        "div",
        tag("strong", say(f"common.{word}")),
        tag("p", say("page.met_all" if result.passed else "pdf.conclusion.unfit")),
    )
    return tag(f"section.verdict.{word}", words, link, tag("ul", reasons) if reasons else None, id="verdict")


def _tiles(facts: Facts) -> Iterator[Html]:
    def tile(key: str, name: str, value: str, note: str) -> Html:
        return tag("div.tile", tag("span", name), tag("b", value, id=key), tag("small", note))

    say, levels, volumes = facts.say, facts.result.levels_mm, facts.result.volumes_m3
    up_to = say("page.up_to", level=facts.mm(levels["max_level"]))
    yield tile("total", say.name("volume", "total"), facts.m3(volumes["total"]), up_to)
    percent, absolute, limit = facts.uncertainty()
    against = say("page.limit", absolute=absolute, limit=limit)
    yield tile("total-uncertainty", say("page.uncertainty"), f"±{percent}", against)
    if "dead" in volumes:
        up_to = say("page.up_to", level=facts.mm(levels["dead_level"]))
        yield tile("dead", say("pdf.dead_space"), facts.m3(volumes["dead"]), up_to)
    if "reference_height" in levels:
        name = say.name("level", "reference_height")
        yield tile("reference-height", name, facts.mm(levels["reference_height"]), say("page.above_datum"))


def _dip(facts: Facts) -> Html:
    result, say = facts.result, facts.say
    top = f"{result.table.level_mm[-1]:.0f}"
    name = say.with_unit(say("common.level"), "mm")
    box = tag("input", id="dip", type="text", inputmode="decimal", autocomplete="off", placeholder=f"0 – {top}")
    slider = tag("input", id="dip-slider", type="range", min="0", max=top, value="0", aria_label=name)
    answer = tag(
        "div.answer",
        tag("span", say("plots.capacity.curve"), tag("span", id="dip-level")),
        tag("b", "—", id="dip-volume"),
        tag("p", id="dip-uncertainty"),
        tag("p.note", id="dip-rise"),
        tag("div", id="dip-flags"),
        aria_live="polite",
    )
    step = say("page.step", step=say.number(result.table.level_mm[1] - result.table.level_mm[0]))
    basis = " ".join([*facts.holds_for(), step, *facts.restrictions()])
    form = tag("div.scripted", tag("label", name, box), slider, answer)
    return tag("section.card.dip", tag("h2", say("page.dip")), form, tag("p.note", basis))


def _solid(tank: TankDrawing, say: Language) -> Html:
    title = say("page.solid.surveyed" if tank.surfaces else "page.solid.plain")
    controls: list[Content] = []
    if tank.surfaces:
        slider = tag("input", id="times", type="range", min="0", max="1")
        controls = [
            tag("label.wide", tag("span", say("page.solid.times"), " ", tag("b", id="times-shown")), slider),
            tag("label", tag("input", id="cut", type="checkbox"), say("page.solid.cut")),
        ]
    view = tag("canvas", id="solid", tabindex="0", role="img", aria_label=title)
    note = tag(
        "p.note", say("page.solid.turn"), " ", say("page.solid.colours" if tank.surfaces else "page.solid.liquid")
    )
    parts = (tag("h2", title), view, tag("div.controls", controls), note)
    return tag("section.card.solid.scripted" + (".upright" if tank.surfaces and tank.outline.upright else ""), parts)


def _maps(tank: TankDrawing, say: Language) -> Html | None:
    found = tank.surfaces
    figures = [_map(each, say) for each in found.values()]
    return tag(f"div.maps.scripted.of-{len(found)}", figures) if found else None


def _map(surface: SurfaceMap, say: Language) -> Html:
    title = say(f"plots.{surface.name}.title")
    quantity = say("plots.bottom.value" if surface.is_level else "plots.deviation")
    bar = tag("div.bar", style=f"background:linear-gradient(90deg,{','.join(COLOURS)})")
    scale = tag("div.scale", bar, tag("div.ticks"), say.with_unit(quantity, "mm"))
    unseen = tag("span", tag("i.hatch"), say("plots.unseen")) if surface.unseen.any() else None
    datum = tag("span", tag("i.datum"), say("plots.datum")) if surface.datum_mm is not None else None
    return tag(
        "section.card.map",
        tag("h2", title),
        tag("p.readout", say("page.script.point")),
        tag("div.sheet", tag("canvas", role="img", aria_label=title), tag("i.cursor")),
        tag("div.key", scale, tag("div.signs", unseen, datum)),
        id=f"map-{surface.name}",
    )


def _budget(facts: Facts) -> Html:
    say = facts.say
    chart = tag("canvas", id="budget-chart", role="img", aria_label=say("plots.budget.title"))
    live = tag("div.chart.scripted", tag("div", chart), tag("div", id="budget-key"))
    head = [say(f"pdf.budget.{key}") for key in ("input", "standard", "contribution", "share")]
    rows = [
        [
            each.name,
            each.size(say),
            say.figures(each.contribution_m3, most_decimals=7),
            say.number(each.share_percent, 1),
        ]
        for each in facts.inputs()
    ]
    listed = table(head, rows, "lrrr", id="inputs")
    details = tag("details", tag("summary", say("pdf.budget.of_total")), listed)
    note = tag("p.note", say("pdf.budget.note"), " ", say("page.coverage"))
    return tag("section.card", tag("h2", say("plots.budget.title")), live, note, details, id="budget")


def _footer(result: Result, say: Language) -> Html:
    code = tag("p", say("common.fingerprint"), " ", tag("b", fingerprint(result), id="fingerprint"))
    record = say("page.record") if result.passed else say("common.draft")
    return tag("footer", code, tag("p", record), tag("p", f"tankcal {__version__}"))
