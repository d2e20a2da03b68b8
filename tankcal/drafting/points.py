"""The tables of a survey by scans or sightings."""

import re
from collections.abc import Iterator

import numpy as np

from tankcal.drafting.files import Files, ScanFile
from tankcal.drafting.frames import Placement
from tankcal.drafting.lines import Block, Line, Note, Table, given, hint, marked, optional
from tankcal.drafting.sketch import Sketch, sketching_of
from tankcal.drafting.templates import LEVELS, choices, dose_tables
from tankcal.model.messages import Message, joined, listed
from tankcal.pipeline.shapes.choice import POINT_SHAPES, SCANNED_SHAPES
from tankcal.pipeline.shapes.drafting import BLANK, Sketching

_BOTTOM_TABLE_MM = 1_500  # a table of volumes that ends below this is a bottom's
_MOST_NAMED = 20  # points, in the note on the datum
_DATUM_NAME = re.compile(r"datum|dip|касани|начал|ноль|zero", re.IGNORECASE)
_GAUGE_NAME = re.compile(r"gauge|замерн|риска|masura|măsura", re.IGNORECASE)
_POINT = (BLANK, BLANK, BLANK)


def point_tables(tank_id: str, files: Files, placement: Placement, sketch: Sketch | None) -> Iterator[Block]:
    shape = sketching_of(sketch.tank) if sketch else next(iter(SCANNED_SHAPES.values())).sketching
    inside = bool(sketch and sketch.side == "inside")
    gauge_mark = _named(placement, _GAUGE_NAME)
    yield _tank(tank_id, sketch, gauge_mark)
    yield _conditions(sketch, shape, inside)
    yield _datum(files, placement, gauge_mark)
    yield from _placing_notes(placement)
    for name, scan in files.scans.items():
        yield Table("[[scan]]", *_scan_lines(name, scan, placement, sketch.unit if sketch else "m"))
    if sum(len(scan.cloud.scans) for scan in files.scans.values()) > 1:
        unplaced = placement.apart and placement.obstacle and files.books
        yield Table("[registration]", marked("datum_scan") if unplaced else None, optional("refine", True))
    for name, book in files.books.items():
        points = sum(len(setup.sightings) for setup in book.setups) + len(book.positions)
        about = hint("book", format=book.format, setups=len(book.setups), points=points)
        yield Table("[[observations]]", given("file", name, about))
    if shape.swells or not inside:
        # From outside the plate comes off the radius; from inside it only sets how far the shell swells.
        write = marked if sketch and not inside else optional
        top = write("top_mm", BLANK, hint("course-top", order=shape.course_order))
        yield Table("[[course]]", top, write("thickness_mm"), optional("paint_mm"))
    if shape.has_floor:
        yield _bottom(files, unseen=sketch is not None and not sketch.floor_seen)
    yield Table("[instrument]", optional("range_constant_mm"))
    confirmations = (optional(key, False, hint(f"confirmed-{key}")) for key in ("levelled", "bare_steel", "datum"))
    yield Table("[confirmed]", optional("by"), *confirmations, note=Message("drafting.confirmed"))
    yield from dose_tables(files.logs, in_force=False) if files.logs else ()


def _named(placement: Placement, pattern: re.Pattern[str]) -> str | None:
    names = [name for name in placement.named if pattern.search(name)]
    return names[0] if len(names) == 1 else None


def _tank(tank_id: str, sketch: Sketch | None, gauge_mark: str | None) -> Table:
    """The nominal size is never taken from the points: it is what their unit is checked by."""
    unknown = marked("shape", BLANK, hint("no-shape", choices=choices(POINT_SHAPES)))
    return Table(
        "[tank]",
        given("id", tank_id),
        given("shape", sketch.tank.shape, hint("seen", size=sketch.size_in_words)) if sketch else unknown,
        marked("nominal_m3"),
        (marked if gauge_mark else optional)("reference_height_mm"),
        *LEVELS,
    )


def _conditions(sketch: Sketch | None, shape: Sketching, inside: bool) -> Table:
    side = marked(
        "side", BLANK, joined([choices(["inside", "outside"]), sketch.evidence if sketch else hint("stood")], ": ")
    )
    liquids = ["stored_density_kg_m3"] * shape.swells + ["fill_level_mm", "fill_density_kg_m3"] * (not inside)
    return Table(
        "[conditions]",
        given("side", sketch.side, sketch.evidence) if sketch and sketch.side else side,
        marked("wall_temperature_c"),
        *map(optional, liquids),
    )


def _datum(files: Files, placement: Placement, gauge_mark: str | None) -> Table:
    """No place is proposed: any point on the bottom would give a table, and only the true one the right table."""
    frame = Message("drafting.as-printed", command="adjust" if files.books else "info")
    if placement.apart and not files.books:
        frame = Message("drafting.frame-of", name=next(iter(files.scans)))
    named = Message("drafting.named", names=listed(placement.named, _MOST_NAMED)) if placement.named else ""
    note = joined([Message("drafting.datum", frame=frame), named], " ")
    if name := gauge_mark or _named(placement, _DATUM_NAME):
        return Table(
            "[datum]", marked("gauge_mark" if gauge_mark else "name", name), optional("point", _POINT), note=note
        )
    return Table("[datum]", marked("point", _POINT), note=note)


def _placing_notes(placement: Placement) -> Iterator[Note]:
    if placement.apart:
        yield Note(Message("drafting.own-frames", sign=placement.apart))
        yield Note(placement.obstacle or Message("drafting.brought-together"))
    elif placement.obstacle:
        yield from (Note(Message("drafting.unplaced")), Note(placement.obstacle))


def _scan_lines(name: str, scan: ScanFile, placement: Placement, unit: str) -> Iterator[Line | Note]:
    parts = scan.cloud.scans
    about = hint("scans" if len(parts) > 1 else "scan", format=scan.format, points=scan.points, scans=len(parts))
    yield given("file", name, about)
    if unit != "m":
        yield marked("units", unit)
    if placement.apart:
        yield given("registered", False)
    if name in placement.targets and not placement.apart:
        yield optional("targets", placement.targets[name], hint("register-again"))
    elif name in placement.targets:
        yield (marked if placement.obstacle else given)("targets", placement.targets[name])
    elif placement.apart and placement.obstacle:
        yield marked("targets", f"{name.rpartition('.')[0] or name} targets.csv")
    if name in placement.at_origin:
        yield given("station", [0, 0, 0], hint("own-origin"))
    elif all(part.station for part in parts):
        stations = (str(np.round(part.station or (), 3).tolist()) for part in parts)
        yield Note(Message("drafting.stations", stations=listed(stations)))
    else:
        yield optional("station", _POINT)
    if scan.crs:
        yield optional("distances", "grid", hint("grid", crs=scan.crs))
    yield from (Note(warning.message) for warning in scan.cloud.notices)


def _bottom(files: Files, *, unseen: bool) -> Table:
    low = [name for name, top in files.volumes.items() if top <= _BOTTOM_TABLE_MM]
    if unseen and len(low) == 1:
        return Table("[bottom]", given("file", low[0], hint("bottom-table", top_mm=files.volumes[low[0]])))
    offers = [optional("file", name, hint("volumes", top_mm=top)) for name, top in files.volumes.items()]
    return Table(
        "[bottom]",
        *(offers or [optional("file", "bottom.csv", hint("earlier-table"))]),
        optional("up_to_mm") if len(low) < len(files.volumes) else None,
        marked("flat", True) if unseen else None,
    )
