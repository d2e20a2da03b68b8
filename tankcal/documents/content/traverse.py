"""The traverse sheet (MP 18-18/030, table В.1), and the adjusted network."""

from collections.abc import Iterator, Mapping, Sequence

from tankcal.documents.content.checks import checks_table
from tankcal.documents.content.entries import Entries
from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Block, Heading, Table, Text
from tankcal.documents.language import NO_VALUE, Language
from tankcal.model.network_report import NetworkReport, ReportedPoint, SheetLeg, TraverseSheet

_INCREMENTS = ("dx_m", "dy_m", "dz_m")


def network(facts: Facts) -> Iterator[Block]:
    say, found = facts.say, facts.geometry.part(NetworkReport)
    if not found or not (found.traverses or found.points):
        return
    yield Heading(say("pdf.network.title"), 1)
    for sheet in found.traverses:
        yield Heading(say("pdf.network.sheet"))
        yield Text(f"{say.name('word', sheet.kind).capitalize()}: {' – '.join(sheet.route)}")
        if sheet.legs:
            yield from (_angles(sheet, say), _legs(sheet, say), Text(say("pdf.network.how_to_read"), "note"))
        yield from Entries(say, "traverse").one(sheet)
    if limits := [check for check in facts.result.checks if check.name.endswith("-misclosure")]:
        yield checks_table(limits, say)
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
    minutes, tenths = divmod(round(degrees * 36_000), 600)
    return f"{minutes // 60}°{minutes % 60:02}′{say.number(tenths / 10, 1):0>4}″"


def _angles(sheet: TraverseSheet, say: Language) -> Table:
    """Each as it was measured, and with its share of the misclosure (В.3); then their sums."""
    share_deg = -(sheet.angular_misclosure_arcsec or 0.0) / 3600 / max(len(sheet.angles), 1)
    angles = [(each.at, each.angle_deg, share_deg) for each in sheet.angles]
    angles += [("Σ", sum(each.angle_deg for each in sheet.angles), share_deg * len(angles))] if angles else []
    rows = [
        [at, sexagesimal(angle, say), say.number(3600 * share, 1, signed=True), sexagesimal(angle + share, say)]
        for at, angle, share in angles
    ]
    head = [say(f"pdf.network.{key}") for key in ("point", "angle", "correction", "corrected")]
    return Table(head, rows, "lr", [1, 1, 1, 1], {len(rows) - 1: "total"})


def _legs(sheet: TraverseSheet, say: Language) -> Table:
    """Under each increment is the same with its share of the misclosure (В.10, В.14)."""
    misclosures_mm = (sheet.x_misclosure_mm, sheet.y_misclosure_mm, sheet.height_misclosure_mm or 0.0)

    def metres(value: float | None) -> str:
        return say.number(value, 4, grouped=False)

    def increments(legs: Sequence[SheetLeg]) -> Iterator[str]:
        for key, misclosure in zip(_INCREMENTS, misclosures_mm, strict=True):
            parts = [getattr(leg, key) for leg in legs]
            share = misclosure / 1000 * len(legs) / len(sheet.legs)
            yield NO_VALUE if None in parts else f"{metres(sum(parts))}\n{metres(sum(parts) - share)}"

    rows = [
        [
            *(f"{leg.from_} – {leg.to}", sexagesimal(leg.azimuth_deg % 360, say), metres(leg.distance_m)),
            *increments([leg]),
            *map(metres, (leg.x_m, leg.y_m, leg.z_m)),
        ]
        for leg in sheet.legs
    ]
    rows.append(["Σ", "", metres(sheet.perimeter_m), *increments(sheet.legs), "", "", ""])
    labels = map(Entries(say, "traverse").label, ("distance_m", *_INCREMENTS, "x_m", "y_m", "z_m"))
    head = [say("pdf.network.leg"), say("pdf.network.azimuth"), *labels]
    return Table(head, rows, "lr", [1] * len(head), {len(rows) - 1: "total"})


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
