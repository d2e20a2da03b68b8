"""The traverse sheet (MP 18-18/030, table В.1), and the adjusted network."""

from collections.abc import Iterator, Mapping
from typing import Any

from tankcal.documents.content.entries import Entries
from tankcal.documents.content.shared import PdfFacts
from tankcal.documents.language import NO_VALUE, Language
from tankcal.documents.render.pdf import Block, heading, note, paragraph, table


def network(facts: PdfFacts) -> Iterator[Block]:
    say, found = facts.say, facts.geometry.get("network")
    if not found or not (found.get("traverses") or found.get("points")):
        return
    yield heading(say("pdf.network.title"))
    for sheet in found.get("traverses", ()):
        yield heading(say("pdf.network.sheet"), 2)
        yield paragraph(f"{say.name('word', sheet['kind']).capitalize()}: {' – '.join(sheet['route'])}")
        if sheet["legs"]:
            yield from (_legs(sheet, say), note(say("pdf.network.how_to_read")))
        yield from Entries(say, "traverse").one(sheet)
    if found.get("points"):
        yield heading(say("pdf.network.points"), 2)
        yield _points(found["points"], say)
        yield from Entries(say, "adjustment").one(found)
    yield facts.parties.signatures("computed", "checked")


def sexagesimal(degrees: float | None, say: Language) -> str:
    """
    >>> sexagesimal(125.99999, Language("ru")), sexagesimal(8.5596, Language("en"))
    ('126°00′00,0″', '8°33′34.6″')
    """
    if degrees is None:
        return NO_VALUE
    minutes, tenths = divmod(round(degrees * 36_000) % (360 * 36_000), 600)
    return f"{minutes // 60}°{minutes % 60:02}′{say.number(tenths / 10, 1):0>4}″"


def _legs(sheet: Mapping[str, Any], say: Language) -> Block:
    angles = {each["at"]: each["angle_deg"] for each in sheet["angles"]}
    lengths = ("distance_m", "dx_m", "dy_m", "dz_m", "x_m", "y_m", "z_m")
    rows = [
        [
            f"{leg['from']} – {leg['to']}",
            sexagesimal(angles.get(leg["from"]), say),
            sexagesimal(leg["azimuth_deg"], say),
            *(say.number(leg[key], 4, grouped=False) for key in lengths),
        ]
        for leg in sheet["legs"]
    ]
    labels = Entries(say, "traverse")
    head = [*(say(f"pdf.network.{key}") for key in ("leg", "angle", "azimuth")), *map(labels.label, lengths)]
    return table(head, rows, "lr", [max(11, *(min(len(row[n]), 16) + 3 for row in rows)) for n in range(len(head))])


def _points(points: Mapping[str, Mapping[str, Any]], say: Language) -> Block:
    deviations, labels = ("sd_x_mm", "sd_y_mm", "sd_z_mm"), Entries(say, "traverse")
    rows = [
        [
            name,
            *(say.number(point.get(axis), 4, grouped=False) for axis in "xyz"),
            *(say.number(point.get(key), 1) for key in deviations),
        ]
        for name, point in points.items()
    ]
    head = [say("pdf.network.point"), *map(labels.label, ("x_m", "y_m", "z_m", *deviations))]
    return table(head, rows, "lr", [1.5, 1.5, 1.5, 1.2, 1, 1, 1])
