"""The tables of a survey by scans or sightings."""

import re
from collections.abc import Iterator

import numpy as np

from tankcal.drafting.files import Files
from tankcal.drafting.frames import Placement
from tankcal.drafting.lines import given, marked, note, optional, table
from tankcal.drafting.sketch import Sketch, sketching_of
from tankcal.drafting.templates import WALL_TEMPERATURE, dose_tables
from tankcal.model.keys.reading import METRES_PER_UNIT
from tankcal.model.messages import listed
from tankcal.pipeline.shapes.choice import SCANNED_SHAPES
from tankcal.pipeline.shapes.drafting import Sketching

_BOTTOM_TABLE_MM = 1_500  # a table of volumes that ends below this is a bottom's
_DATUM_NAME = re.compile(r"datum|dip|касани|начал|ноль|zero", re.IGNORECASE)
_GAUGE_NAME = re.compile(r"gauge|замерн|риска|masura|măsura", re.IGNORECASE)
_ASSUMED_SHAPE, *_OTHER_SHAPES = SCANNED_SHAPES  # where the points show no tank
_DIP = "where the dip tape's bob touches the bottom"


def point_tables(tank_id: str, files: Files, placement: Placement, sketch: Sketch | None) -> Iterator[str]:
    shape = sketching_of(sketch.tank) if sketch else SCANNED_SHAPES[_ASSUMED_SHAPE].sketching
    gauge_mark = _named(placement, sketch, _GAUGE_NAME)
    yield _tank(tank_id, placement, sketch, gauge_mark)
    yield _conditions(sketch, shape)
    yield _datum(files, placement, sketch, shape, gauge_mark)
    yield from _scans(files, placement, sketch)
    if sum(len(scan.cloud.scans) for scan in files.scans.values()) > 1:
        apart = bool(placement.apart and placement.obstacle and files.books)
        yield table(
            "[registration]",
            marked("datum_scan", 1, "if datum.point is in that scan's own coordinates") * apart,
            optional("refine", True, "fit the scans to each other where they overlap; needs Open3D"),
        )
    for name, book in files.books.items():
        count = sum(len(setup.sightings) for setup in book.setups) + len(book.positions)
        yield table(
            "[[observations]]", given("file", name, f"{book.format}; set-ups: {len(book.setups)}, points: {count}")
        )
    if shape.swells or not (sketch and sketch.side == "inside"):
        yield _courses(sketch, shape)
    if shape.has_floor:
        yield _bottom(files, sketch)
    yield table("[instrument]", optional("range_constant_mm", 0.0, "from its certificate, unless it applies it itself"))
    yield from dose_tables(files.logs, in_force=False) if files.logs else ()


def _named(placement: Placement, sketch: Sketch | None, pattern: re.Pattern[str]) -> str | None:
    names = [name for name in placement.named if pattern.search(name)]
    return names[0] if sketch and len(names) == 1 else None


def _tank(tank_id: str, placement: Placement, sketch: Sketch | None, gauge_mark: str | None) -> str:
    height, reference = 10_000, "from the datum to the mark on the gauge hatch"
    others = ", ".join(f'"{name}"' for name in _OTHER_SHAPES)
    shape = marked("shape", _ASSUMED_SHAPE, f"or {others}: no tank was recognised in the points")
    nominal = optional("nominal_m3", 1000, "from the nameplate")
    if sketch:
        height = int(round(1000 * sketching_of(sketch.tank).height(sketch.tank), -2))
        shape = given("shape", sketch.tank.shape, f"the points show {sketch.size_in_words}")
        why = "roughly, from the points: put the nameplate's figure, which then checks the units"
        nominal = (given if sketch.unit == "m" else optional)("nominal_m3", sketch.volume_m3, why)
    reference_line = optional("reference_height_mm", height + 500, reference)
    if sketch and gauge_mark:
        above = 1000 * (placement.named[gauge_mark][2] * METRES_PER_UNIT[sketch.unit] - sketch.dip_point[2])
        reference_line = marked("reference_height_mm", int(round(above, -1)), f"as measured, {reference}")
    return table(
        "[tank]",
        given("id", tank_id),
        shape,
        nominal,
        reference_line,
        optional("dead_level_mm", 150 if height < 5000 else 450, "of the outlet's inner bottom"),
        optional("max_level_mm", height - 200, "where the table ends; absent, at the top of the tank"),
    )


def _conditions(sketch: Sketch | None, shape: Sketching) -> str:
    side = marked("side", "inside", f'or "outside": {sketch.evidence if sketch else "where the instrument stood"}')
    filled = shape.swells and not (sketch and sketch.side == "inside")
    return table(
        "[conditions]",
        given("side", sketch.side, sketch.evidence) if sketch and sketch.side else side,
        WALL_TEMPERATURE,
        optional("stored_density_kg_m3", 850, "of the product, whose weight swells the shell") * shape.swells,
        optional("fill_level_mm", 0, "of what the tank held while it was surveyed") * filled,
        optional("fill_density_kg_m3", 850) * filled,
    )


def _datum(files: Files, placement: Placement, sketch: Sketch | None, shape: Sketching, gauge_mark: str | None) -> str:
    frame = "as `tankcal adjust` prints them" if files.books else "as `tankcal info` prints them"
    frame = f"those of {next(iter(files.scans))}" if placement.apart and not files.books else frame
    words = f"The datum is {_DIP}; every level counts from it. Give one of point, name and gauge_mark. "
    words += f"Coordinates are metres, {frame}."
    words += f" Named points: {listed(placement.named, 20)}." * bool(placement.named)
    point = np.round(sketch.dip_point, 3).tolist() if sketch else [0.0, 0.0, 0.0]
    on_bottom = sketch and (sketch.floor_seen or not shape.has_floor)
    guess = "a place on the bottom" if on_bottom else "level with the lowest of the wall"
    why = f"this is only {guess}; put the true dip point" if sketch else _DIP
    if gauge_mark:
        lines = [
            marked("gauge_mark", gauge_mark, "if this is the mark on the gauge hatch"),
            optional("point", point, why),
        ]
    elif name := _named(placement, sketch, _DATUM_NAME):
        lines = [marked("name", name, f"if this is {_DIP}"), optional("point", point, why)]
    else:
        lines = [marked("point", point, why)]
    return f"{note(words)}\n{table('[datum]', *lines)}"


def _scans(files: Files, placement: Placement, sketch: Sketch | None) -> Iterator[str]:
    if placement.apart:
        outcome = placement.obstacle or "Their targets bring them into one."
        yield note(f"The scans seem to be in frames of their own: {placement.apart}. {outcome}")
    elif placement.obstacle:
        yield note(f"The observations could not be placed: {placement.obstacle}")
    for name, scan in files.scans.items():
        cloud = scan.cloud
        several = f" in {len(cloud.scans)} scans" * (len(cloud.scans) > 1)
        lines = [given("file", name, f"{scan.format}, {scan.points:,} points{several}")]
        if sketch and sketch.unit != "m":
            lines.append(marked("units", sketch.unit, "read as metres, the points show no tank of a usual size"))
        if placement.apart:
            lines.append(given("registered", False))
        if name in placement.targets:
            write = optional if not placement.apart else marked if placement.obstacle else given
            lines.append(write("targets", placement.targets[name], "to register it again" * (not placement.apart)))
        elif placement.apart and placement.obstacle:
            lines.append(marked("targets", f"{name.rpartition('.')[0] or name} targets.csv", "columns name, x, y, z"))
        if name in placement.at_origin:
            lines.append(given("station", [0, 0, 0], "a scan's own frame has its scanner at the origin"))
        elif all(part.station for part in cloud.scans):
            stations = (str(np.round(part.station or (), 3).tolist()) for part in cloud.scans)
            lines.append(note(f"The file says where the scanner stood: {listed(stations)}."))
        else:
            lines.append(optional("station", [0.0, 0.0, 0.0], "where the instrument stood, if in one place"))
        if scan.crs:
            lines.append(optional("distances", "grid", f"if the scan was stretched to fit {scan.crs}"))
        yield table("[[scan]]", *lines, *(note(warning.message) for warning in cloud.notices))


def _courses(sketch: Sketch | None, shape: Sketching) -> str:
    """From outside the plate comes off the radius; from inside it only sets how far the shell swells."""
    write = marked if sketch and sketch.side != "inside" else optional
    top = int(round(1000 * sketch.tank.length, -1)) if sketch else 1500
    return table(
        "[[course]]",
        write("top_mm", top, f"where it ends; repeat the table for each course, {shape.course_order}"),
        write("thickness_mm", shape.usual_plate_mm, "of the plate"),
        optional("paint_mm", 0.3),
    )


def _bottom(files: Files, sketch: Sketch | None) -> str:
    low = [name for name, top in files.volumes.items() if top <= _BOTTOM_TABLE_MM]
    unseen = sketch is not None and not sketch.floor_seen
    if unseen and len(low) == 1:
        why = f"the points show no bottom, and this table gives the volume up to {files.volumes[low[0]]:g} mm"
        return table("[bottom]", given("file", low[0], why))
    lines = [optional("file", name, f"a table of volumes up to {top:g} mm") for name, top in files.volumes.items()]
    lines = lines or [optional("file", "bottom.csv", "an earlier table, with the columns level_mm and volume_m3")]
    if any(top > _BOTTOM_TABLE_MM for top in files.volumes.values()):
        lines.append(optional("up_to_mm", 300, "the level up to which it stands in for the points"))
    flat = marked("flat", True, "the points show no bottom: keep this, or better a `file`") if unseen else ""
    return table("[bottom]", *lines, flat)
