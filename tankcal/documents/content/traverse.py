"""The traverse sheet (MP 18-18/030, table В.1), and the adjusted network."""

from collections.abc import Iterator, Mapping

from tankcal.documents.content.entries import Entries
from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Block, Heading, Table, Text
from tankcal.documents.language import NO_VALUE, Language
from tankcal.model.network_report import NetworkReport, ReportedPoint, TraverseSheet


def network(facts: Facts) -> Iterator[Block]:
    say, found = facts.say, facts.geometry.part(NetworkReport)
    if not found or not (found.traverses or found.points):
        return
    yield Heading(say("pdf.network.title"), 1)
    for sheet in found.traverses:
        yield Heading(say("pdf.network.sheet"))
        yield Text(f"{say.name('word', sheet.kind).capitalize()}: {' – '.join(sheet.route)}")
        if sheet.legs:
            yield from (_legs(sheet, say), Text(say("pdf.network.how_to_read"), "note"))
        yield from Entries(say, "traverse").one(sheet)
    if found.points:
        yield _points(found.points, say)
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


def _legs(sheet: TraverseSheet, say: Language) -> Table:
    angles = {each.at: each.angle_deg for each in sheet.angles}
    lengths = ("distance_m", "dx_m", "dy_m", "dz_m", "x_m", "y_m", "z_m")
    rows = [
        [
            f"{leg.from_} – {leg.to}",
            sexagesimal(angles.get(leg.from_), say),
            sexagesimal(leg.azimuth_deg, say),
            *(say.number(getattr(leg, key), 4, grouped=False) for key in lengths),
        ]
        for leg in sheet.legs
    ]
    labels = Entries(say, "traverse")
    head = [*(say(f"pdf.network.{key}") for key in ("leg", "angle", "azimuth")), *map(labels.label, lengths)]
    widths = [max(11, *(min(len(cell), 16) + 3 for cell in column)) for column in zip(*rows, strict=True)]
    return Table(head, rows, "lr", widths)


def _points(points: Mapping[str, ReportedPoint], say: Language) -> Table:
    rows = [
        [
            name,
            *(say.number(each, 4, grouped=False) for each in (point.x, point.y, point.z)),
            *(say.number(each, 1) for each in (point.sd_x_mm, point.sd_y_mm, point.sd_z_mm)),
        ]
        for name, point in points.items()
    ]
    labels = map(Entries(say, "traverse").label, ("x_m", "y_m", "z_m", "sd_x_mm", "sd_y_mm", "sd_z_mm"))
    widths = [1.5, 1.5, 1.5, 1.2, 1, 1, 1]
    return Table([say("pdf.network.point"), *labels], rows, "lr", widths, caption=say("pdf.network.points"))
