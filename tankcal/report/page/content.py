"""The page's text and tables. All but the dip, the maps and the charts can be read with scripts turned off."""

from collections.abc import Iterator

from tankcal.io.manifest import fingerprint
from tankcal.model.findings import failures
from tankcal.model.result import Result
from tankcal.model.version import __version__
from tankcal.report.language import Language, volume_decimals
from tankcal.report.page.findings import checks, left_out, warnings
from tankcal.report.page.markup import Content, Html, escaped, table, tag
from tankcal.report.page.solid import Solid
from tankcal.report.pdf.facts import failure
from tankcal.report.surfaces import COLOURS, Surface, surfaces


def body(result: Result, solid: Solid | None, say: Language) -> Html:
    sections = [
        _verdict(result, say),
        tag("div.tiles", _tiles(result, say)),
        tag("noscript", tag("p.flag", say("page.no_script"))),
        tag("div.pair" if solid else "div", _dip(result, say), _solid(solid, say) if solid else None),
        _maps(result, say),
        _budget(result, say),
        left_out(result, say),
        warnings(result, say),
        checks(result, say),
    ]
    draft = None if result.passed else tag("div", say("common.draft"), id="draft")
    return escaped([draft, _header(result, say), tag("main", sections), _footer(result, say)])


def _given(result: Result, section: str, key: str) -> str:
    return str((result.settings.get(section) or {}).get(key) or "")


def _header(result: Result, say: Language) -> Html:
    about = [
        say.name("shape", result.settings["tank"]["shape"]),
        say.name("method", result.method),
        say.name("word", result.geometry.get("standard") or "mp-18-18-030"),
    ]
    facts = {
        say("common.customer"): _given(result, "customer", "name"),
        say("pdf.site"): _given(result, "documents", "site"),
        say("common.laboratory"): _given(result, "laboratory", "name"),
        say("pdf.survey_date"): say.date(_given(result, "documents", "survey_date")),
        say("pdf.next_date"): say.date(_given(result, "documents", "next_date")) if result.passed else "",
        say("common.fingerprint"): fingerprint(result),
    }
    name = tag("div", tag("p.kind", say("page.title")), tag("h1", result.tank_id), tag("p", " · ".join(about)))
    listed = (tag("div", tag("dt", key), tag("dd", value)) for key, value in facts.items() if value)
    return tag("header", tag("div.band", name, tag("dl", listed)))


def _verdict(result: Result, say: Language) -> Html:
    word = "fit" if result.passed else "unfit"
    reasons = [tag("li", failure(check, say)) for check in failures(result.checks)]
    count = len(result.warnings) + sum(check.outcome == "noted" for check in result.checks)
    link = tag("a", f"{say('common.warnings')}: {count}", href="#warnings") if count else None
    words = tag(
        "div",
        tag("strong", say(f"common.{word}")),
        tag("p", say("page.met_all" if result.passed else "pdf.conclusion.unfit")),
    )
    return tag(f"section.verdict.{word}", words, link, tag("ul", reasons) if reasons else None, id="verdict")


def _volume(result: Result, say: Language, key: str) -> str:
    return say.quantity(say.number(result.volumes_m3[key], volume_decimals(result.volumes_m3["total"])), "m³")


def _level(result: Result, say: Language, key: str) -> str:
    return say.quantity(say.number(result.levels_mm[key], grouped=False), "mm")


def _tiles(result: Result, say: Language) -> Iterator[Html]:
    def tile(key: str, name: str, value: str, note: str) -> Html:
        return tag("div.tile", tag("span", name), tag("b", value, id=key), tag("small", note))

    check, levels = result.checks[0], result.levels_mm
    up_to = say("page.up_to", level=_level(result, say, "max_level"))
    yield tile("total", say.name("volume", "total"), _volume(result, say, "total"), up_to)
    percent = say.quantity(say.figures(check.value) if check.passed else say.against(check)[0], "%")
    absolute = say.quantity(say.figures(float(result.table.uncertainty_m3[-1])), "m³")
    limit = say("page.limit", absolute=absolute, limit=say.quantity(say.exact(check.limit), "%"))
    yield tile("total-uncertainty", say("page.uncertainty"), f"±{percent}", limit)
    if "dead" in result.volumes_m3:
        up_to = say("page.up_to", level=_level(result, say, "dead_level"))
        yield tile("dead", say("pdf.dead_space"), _volume(result, say, "dead"), up_to)
    if "reference_height" in levels:
        name = say.name("level", "reference_height")
        yield tile("reference-height", name, _level(result, say, "reference_height"), say("page.above_datum"))


def _dip(result: Result, say: Language) -> Html:
    top = f"{result.table.level_mm[-1]:.0f}"
    name = f"{say('common.level')}, {say.unit('mm')}"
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
    form = tag("div.scripted", tag("label", name, box), slider, answer)
    return tag("section.card.dip", tag("h2", say("page.dip")), form, tag("p.note", " ".join(_basis(result, say))))


def _basis(result: Result, say: Language) -> Iterator[str]:
    """What the volumes hold for, and where they may not be used."""
    yield say("pdf.at_20")
    if "liquid_head" in result.capacity.terms and (density := _given(result, "conditions", "stored_density_kg_m3")):
        yield say("pdf.for_density", density=say.exact(float(density)))
    yield say("page.step", step=say.number(result.table.level_mm[1] - result.table.level_mm[0]))
    if result.levels_mm.get("dead_level", 0) > 0:
        yield say("pdf.no_trade_below", level=say.number(result.levels_mm["dead_level"], grouped=False))
    if roof := result.geometry.get("floating_roof"):
        low, high = (say.number(level, grouped=False) for level in roof["unfit_mm"])
        yield say("pdf.roof_zone", low=low, high=high, density=say.number(roof["density_kg_m3"], 1))


def _solid(solid: Solid, say: Language) -> Html:
    title = say("page.solid.surveyed" if solid.times else "page.solid.plain")
    controls: list[Content] = []
    if solid.times:
        slider = tag("input", id="times", type="range", min="0", max="1")
        controls = [
            tag("label.wide", tag("span", say("page.solid.times"), " ", tag("b", id="times-shown")), slider),
            tag("label", tag("input", id="cut", type="checkbox"), say("page.solid.cut")),
        ]
    view = tag("canvas", id="solid", tabindex="0", role="img", aria_label=title)
    note = tag("p.note", say("page.solid.turn"), " ", say("page.solid.colours" if solid.times else "page.solid.liquid"))
    parts = (tag("h2", title), view, tag("div.controls", controls), note)
    return tag("section.card.solid.scripted" + (".upright" if solid.upright else ""), parts)


def _maps(result: Result, say: Language) -> Html | None:
    found = surfaces(result)
    figures = [_map(each, say) for each in found.values()]
    return tag(f"div.maps.scripted.of-{len(found)}", figures) if found else None


def _map(surface: Surface, say: Language) -> Html:
    title = say(f"plots.{surface.name}.title")
    quantity = say("plots.bottom.value" if surface.name == "bottom" else "plots.deviation")
    bar = tag("div.bar", style=f"background:linear-gradient(90deg,{','.join(COLOURS)})")
    scale = tag("div.scale", bar, tag("div.ticks"), f"{quantity}, {say.unit('mm')}")
    unseen = tag("span", tag("i.hatch"), say("plots.unseen")) if surface.unseen.any() else None
    datum = tag("span", tag("i.datum"), say("plots.datum")) if surface.name == "bottom" else None
    return tag(
        "section.card.map",
        tag("h2", title),
        tag("p.readout", say("page.script.point")),
        tag("div.sheet", tag("canvas", role="img", aria_label=title), tag("i.cursor")),
        tag("div.key", scale, tag("div.signs", unseen, datum)),
        id=f"map-{surface.name}",
    )


def _budget(result: Result, say: Language) -> Html:
    chart = tag("canvas", id="budget-chart", role="img", aria_label=say("plots.budget.title"))
    live = tag("div.chart.scripted", tag("div", chart), tag("div", id="budget-key"))
    head = [say(f"pdf.budget.{key}") for key in ("input", "standard", "contribution", "share")]
    listed = table(head, _inputs(result, say), "lrrr", id="inputs")
    details = tag("details", tag("summary", say("pdf.budget.of_total")), listed)
    note = tag("p.note", say("pdf.budget.note"), " ", say("page.coverage"))
    return tag("section.card", tag("h2", say("plots.budget.title")), live, note, details, id="budget")


def _inputs(result: Result, say: Language) -> Iterator[list[str]]:
    parts = {name: abs(float(values[-1])) for name, values in result.budget.contributions_m3.items()}
    combined = float(result.budget.combined_m3[-1]) or 1.0
    for each in sorted(result.capacity.influences, key=lambda each: -parts[each.name]):
        standard = say.quantity(say.figures(each.standard_uncertainty), each.unit)
        share = say.number(100 * (parts[each.name] / combined) ** 2, 1)
        yield [say.name("input", each.name), standard, say.figures(parts[each.name], most_decimals=7), share]


def _footer(result: Result, say: Language) -> Html:
    code = tag("p", say("common.fingerprint"), " ", tag("b", fingerprint(result), id="fingerprint"))
    record = say("page.record") if result.passed else say("common.draft")
    return tag("footer", code, tag("p", record), tag("p", f"tankcal {__version__}"))
