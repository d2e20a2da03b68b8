"""The page's text and tables. All but the dip, the maps and the charts can be read with scripts turned off."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from tankcal.documents.content.facts import Facts
from tankcal.documents.content.page_findings import assumptions, checks, dents, left_out, warnings
from tankcal.documents.content.table import printed_level_unit
from tankcal.documents.content.uncertainty import BUDGET_COLUMNS, input_rows
from tankcal.documents.document import Block, Document, Fold, Items, Section, Table, Text, Widget
from tankcal.documents.figures.page_data import script_data
from tankcal.documents.figures.scales import COLOURS
from tankcal.documents.language import Language
from tankcal.io.results.manifest import TABLE
from tankcal.model.version import __version__
from tankcal.pipeline.shapes.drawing import SurfaceMap, TankDrawing

PAGE = "report.html"
_BUDGET_COLUMNS = ("input", "standard", "source", "contribution", "share")


def files(facts: Facts) -> dict[str, Callable[[Facts], Document]]:
    return {PAGE: result_page}


def result_page(facts: Facts) -> Document:
    say, tank = facts.say, facts.drawing
    maps = [_map(surface, tank, say) for surface in tank.surfaces.values()]
    cards: list[Block] = [
        _links(facts),
        _verdict(facts),
        *_standing(facts),
        Widget("tiles", {"no_script": say("page.no_script")}, list(_tiles(facts))),
        Widget("pair", blocks=[_dip(facts), _solid(tank, say)]) if tank.meshes else _dip(facts),
        *([Widget("maps", {"count": str(len(maps))}, maps)] if maps else []),
        *dents(facts),
        _budget(facts),
        left_out(facts),
        warnings(facts),
        checks(facts),
    ]
    stamp = facts.standing.stamp
    draft = [Widget("draft", {"text": stamp})] if stamp else []
    blocks = [*draft, _header(facts), Widget("main", blocks=cards), _footer(facts)]
    document = facts.document(say("common.graduation_table"), blocks, stamp=stamp)
    return replace(document, data=script_data(facts.result, tank, say, printed_level_unit(facts)))


def _header(facts: Facts) -> Widget:
    result, say, keys = facts.result, facts.say, facts.keys
    standard, method = (value for _, value in facts.procedure())
    about = " · ".join([say.name("shape", facts.geometry.shape), method, standard])
    stated = [
        (say("common.customer"), keys.customer.name),
        (say("pdf.site"), keys.documents.site),
        (say("common.laboratory"), keys.laboratory.name),
        *facts.dates(),
        (say("common.fingerprint"), facts.fingerprint),
    ]
    particulars = [Widget("particular", {"label": label, "value": value}) for label, value in stated if value]
    return Widget("header", {"kind": say("page.title"), "tank": result.tank_id, "about": about}, particulars)


def _links(facts: Facts) -> Widget:
    """To the batch's index, and to the files that are written with the page."""
    say = facts.say
    named = {name: say.find(f"page.file.{name}") or name for name in (*facts.beside, TABLE) if name != PAGE}
    links = ({facts.index: f"← {say('batch.title')}"} if facts.index else {}) | named
    return Widget("links", blocks=[Widget("anchor", {"address": to, "text": text}) for to, text in links.items()])


def _verdict(facts: Facts) -> Widget:
    say, standing, count = facts.say, facts.standing, len(facts.cautions()) + len(assumptions(facts))
    words = {
        "outcome": {"final": "fit", "draft": "open", "failed": "unfit"}[facts.result.status],
        "verdict": standing.name,
        "conclusion": standing.sentence,
        "warnings": f"{say('common.warnings')}: {count}" if count else "",
    }
    return Widget("verdict", words, [Items(standing.reasons())])


def _standing(facts: Facts) -> Iterator[Section]:
    say, standing = facts.say, facts.standing
    if (points := standing.open_points()).rows:
        yield Section(points.caption, [replace(points, caption="")], "open")
    if standing.condition:
        yield Section(say("standing.condition"), list(standing.of_tank()), "condition")


def _tiles(facts: Facts) -> Iterator[Widget]:
    def tile(name: str, label: str, value: str, note: str) -> Widget:
        return Widget("tile", {"name": name, "label": label, "value": value, "note": note})

    say, levels, volumes = facts.say, facts.result.levels_mm, facts.result.volumes_m3
    yield tile("total", *facts.volume("total"), say("page.up_to", level=facts.mm(levels["max_level"])))
    percent, absolute, limit = facts.uncertainty()
    against = say("page.limit", absolute=absolute, limit=limit)
    yield tile("total-uncertainty", say("page.uncertainty"), f"±{percent}", against)
    if "dead" in volumes:
        up_to = say("page.up_to", level=facts.mm(levels["dead_level"]))
        yield tile("dead", say("pdf.dead_space"), facts.m3(volumes["dead"]), up_to)
    if "reference_height" in levels:
        yield tile("reference-height", *facts.level("reference_height"), say("page.above_datum"))


def _dip(facts: Facts) -> Widget:
    say, levels = facts.say, facts.result.table.level_mm
    step = say("page.step", step=say.number(levels[1] - levels[0]))
    words = {
        "title": say("page.dip"),
        "level": say.with_unit(say("common.level"), "mm"),
        "top": f"{levels[-1]:.0f}",
        "capacity": say("plots.capacity.curve"),
        "basis": " ".join([*facts.holds_for(), step, *facts.restrictions()]),
    }
    return Widget("dip", words)


def _solid(tank: TankDrawing, say: Language) -> Widget:
    surveyed = bool(tank.surfaces)
    words = {
        "title": say("page.solid.surveyed" if surveyed or tank.seen else "page.solid.plain"),
        "stance": "upright" if surveyed and tank.outline.upright else "",
        "handling": say("page.solid.turn"),
        "note": say("page.solid.colours" if surveyed else "page.solid.liquid"),
        **_zoom(say),
    }
    magnifier = Widget("magnifier", {"times": say("page.solid.times"), "cut": say("page.solid.cut")})
    return Widget("solid", words, [magnifier] if surveyed else [])


def _zoom(say: Language) -> dict[str, str]:
    return {f"zoom_{way}": say(f"page.zoom.{way}") for way in ("in", "out", "whole")}


def _map(surface: SurfaceMap, tank: TankDrawing, say: Language) -> Widget:
    words = {
        "name": surface.name,
        "title": say(f"plots.{surface.name}.title"),
        "form": "wall" if surface.is_wall else "disc",
        **_zoom(say),
        "colours": ",".join(COLOURS),
        "scale": say.with_unit(say("plots.bottom.value" if surface.is_level else "plots.deviation"), "mm"),
    }
    is_earlier = bool(tank.dents) and tank.dents[0].diameter_mm is None
    signs = (
        ("hatch", "plots.unseen", surface.unseen.any()),
        ("datum", "plots.datum", surface.datum_mm is not None),
        ("ring", "plots.dents.earlier_sign" if is_earlier else "plots.dents.sign", surface is tank.wall and tank.dents),
    )
    key = [Widget("sign", {"sign": sign, "meaning": say(meaning)}) for sign, meaning, is_used in signs if is_used]
    return Widget("map", words, key)


def _budget(facts: Facts) -> Section:
    say, title = facts.say, facts.say("plots.budget.title")
    rows = [[row[BUDGET_COLUMNS.index(key)] for key in _BUDGET_COLUMNS] for row in input_rows(facts)]
    inputs = Table([say(f"pdf.budget.{key}") for key in _BUDGET_COLUMNS], rows, "lrlr", name="inputs")
    note = Text(f"{say('pdf.budget.note')} {say('page.coverage')}", "note")
    return Section(
        title,
        [Widget("chart", {"title": title}), note, Fold(say("pdf.budget.of_total"), [inputs], open=True)],
        "budget",
    )


def _footer(facts: Facts) -> Widget:
    lines = [Text(facts.standing.stamp or facts.say("page.record")), Text(f"tankcal {__version__}")]
    return Widget("footer", {"label": facts.say("common.fingerprint"), "fingerprint": facts.fingerprint}, lines)
