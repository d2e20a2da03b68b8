"""The tables of a survey by scans or sightings."""

import re
from collections.abc import Iterator

import numpy as np

from tankcal.drafting.files import Files
from tankcal.drafting.frames import View
from tankcal.drafting.lines import given, marked, note, optional, table
from tankcal.drafting.tank import Seen
from tankcal.drafting.templates import WALL_TEMPERATURE
from tankcal.model.keys.reading import METRES_PER_UNIT
from tankcal.model.messages import listed

_BOTTOM_TABLE_MM = 1_500  # a table of volumes that ends below this is a bottom's
_DATUM_NAME = re.compile(r"datum|dip|касани|начал|ноль|zero", re.IGNORECASE)
_GAUGE_NAME = re.compile(r"gauge|замерн|риска|masura|măsura", re.IGNORECASE)
_DIP = "where the dip tape's bob touches the bottom"


def size_in_words(seen: Seen) -> str:
    tank = seen.tank
    extent = "high" if tank.shape == "vertical" else "long without its heads"
    return (
        f"a {tank.shape} tank about {2 * tank.radius:.1f} m across and {tank.length:.1f} m {extent}, "
        f"of roughly {_rough(tank.volume):,g} m³"
    )


def point_tables(identity: str, files: Files, view: View, seen: Seen | None) -> Iterator[str]:
    gauge_mark = _named(view, seen, _GAUGE_NAME)
    yield _tank(identity, view, seen, gauge_mark)
    yield _conditions(seen)
    yield _datum(files, view, seen, gauge_mark)
    yield from _scans(files, view, seen)
    if sum(len(scan.cloud.scans) for scan in files.scans.values()) > 1:
        apart = bool(view.apart and view.trouble and files.books)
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
    yield _courses(seen)
    if not seen or seen.tank.shape == "vertical":
        yield _bottom(files, seen)
    yield table("[instrument]", optional("range_constant_mm", 0.0, "from its certificate, unless it applies it itself"))


def _rough(volume: float) -> float:
    rounded = float(f"{volume:.2g}")
    return int(rounded) if rounded.is_integer() else rounded


def _named(view: View, seen: Seen | None, pattern: re.Pattern[str]) -> str | None:
    names = [name for name in view.named if pattern.search(name)]
    return names[0] if seen and len(names) == 1 else None


def _tank(identity: str, view: View, seen: Seen | None, gauge_mark: str | None) -> str:
    height, reference = 10_000, "from the datum to the mark on the gauge hatch"
    shape = marked("shape", "vertical", 'or "horizontal": no tank was recognised in the points')
    nominal = optional("nominal_m3", 1000, "from the nameplate")
    if seen:
        tank = seen.tank
        height = int(round(1000 * (tank.length if tank.shape == "vertical" else 2 * tank.radius), -2))
        shape = given("shape", tank.shape, f"the points show {size_in_words(seen)}")
        why = "roughly, from the points: put the nameplate's figure, which then checks the units"
        nominal = (given if seen.unit == "m" else optional)("nominal_m3", _rough(tank.volume), why)
    reference_line = optional("reference_height_mm", height + 500, reference)
    if seen and gauge_mark:
        above = 1000 * (view.named[gauge_mark][2] * METRES_PER_UNIT[seen.unit] - seen.bottom[2])
        reference_line = marked("reference_height_mm", int(round(above, -1)), f"as measured, {reference}")
    return table(
        "[tank]",
        given("id", identity),
        shape,
        nominal,
        reference_line,
        optional("dead_level_mm", 150 if height < 5000 else 450, "of the outlet's inner bottom"),
        optional("max_level_mm", height - 200, "where the table ends; absent, at the top of the tank"),
    )


def _conditions(seen: Seen | None) -> str:
    side = marked("side", "inside", f'or "outside": {seen.evidence if seen else "where the instrument stood"}')
    upright = not seen or seen.tank.shape == "vertical"
    filled = upright and not (seen and seen.side == "inside")
    return table(
        "[conditions]",
        given("side", seen.side, seen.evidence) if seen and seen.side else side,
        WALL_TEMPERATURE,
        optional("stored_density_kg_m3", 850, "of the product, whose weight swells the shell") * upright,
        optional("fill_level_mm", 0, "of what the tank held while it was surveyed") * filled,
        optional("fill_density_kg_m3", 850) * filled,
    )


def _datum(files: Files, view: View, seen: Seen | None, gauge_mark: str | None) -> str:
    frame = "as `tankcal adjust` prints them" if files.books else "as `tankcal info` prints them"
    frame = f"those of {next(iter(files.scans))}" if view.apart and not files.books else frame
    words = f"The datum is {_DIP}; every level counts from it. Give one of point, name and gauge_mark. "
    words += f"Coordinates are metres, {frame}."
    words += f" Named points: {listed(view.named, 20)}." * bool(view.named)
    point = np.round(seen.bottom, 3).tolist() if seen else [0.0, 0.0, 0.0]
    found = (
        "a place on the bottom"
        if seen and (seen.has_floor or seen.tank.shape == "horizontal")
        else "level with the lowest of the wall"
    )
    why = f"this is only {found}; put the true dip point" if seen else _DIP
    if gauge_mark:
        lines = [
            marked("gauge_mark", gauge_mark, "if this is the mark on the gauge hatch"),
            optional("point", point, why),
        ]
    elif name := _named(view, seen, _DATUM_NAME):
        lines = [marked("name", name, f"if this is {_DIP}"), optional("point", point, why)]
    else:
        lines = [marked("point", point, why)]
    return f"{note(words)}\n{table('[datum]', *lines)}"


def _scans(files: Files, view: View, seen: Seen | None) -> Iterator[str]:
    if view.apart:
        outcome = view.trouble or "Their targets bring them into one."
        yield note(f"The scans seem to be in frames of their own: {view.apart}. {outcome}")
    elif view.trouble:
        yield note(f"The observations could not be placed: {view.trouble}")
    for name, scan in files.scans.items():
        entry, cloud = view.entries.get(name, {}), scan.cloud
        several = f" in {len(cloud.scans)} scans" * (len(cloud.scans) > 1)
        lines = [given("file", name, f"{scan.format}, {scan.points:,} points{several}")]
        if seen and seen.unit != "m":
            lines.append(marked("units", seen.unit, "read as metres, the points show no tank of a usual size"))
        if view.apart:
            lines.append(given("registered", False))
        if name in view.lists:
            write = optional if not view.apart else marked if view.trouble else given
            lines.append(write("targets", view.lists[name], "to register it again" * (not view.apart)))
        elif view.apart and view.trouble:
            lines.append(marked("targets", f"{name.rpartition('.')[0] or name} targets.csv", "columns name, x, y, z"))
        if "station" in entry:
            lines.append(given("station", entry["station"], "a scan's own frame has its scanner at the origin"))
        elif all(part.station for part in cloud.scans):
            stations = (str(np.round(part.station or (), 3).tolist()) for part in cloud.scans)
            lines.append(note(f"The file says where the scanner stood: {listed(stations)}."))
        else:
            lines.append(optional("station", [0.0, 0.0, 0.0], "where the instrument stood, if in one place"))
        if scan.crs:
            lines.append(optional("distances", "grid", f"if the scan was stretched to fit {scan.crs}"))
        yield table("[[scan]]", *lines, *(note(each.message) for each in cloud.notices))


def _courses(seen: Seen | None) -> str:
    """From outside the plate comes off the radius; from inside it only sets how far the shell swells."""
    write = marked if seen and seen.side != "inside" else optional
    lying = seen is not None and seen.tank.shape == "horizontal"
    if lying and seen and seen.side == "inside":
        return ""
    top = int(round(1000 * seen.tank.length, -1)) if seen else 1500
    where = "from the low end" if lying else "from the bottom up"
    return table(
        "[[course]]",
        write("top_mm", top, f"where it ends; repeat the table for each course, {where}"),
        write("thickness_mm", 4 if lying else 8, "of the plate"),
        optional("paint_mm", 0.3),
    )


def _bottom(files: Files, seen: Seen | None) -> str:
    low = [name for name, top in files.tables.items() if top <= _BOTTOM_TABLE_MM]
    unseen = seen is not None and not seen.has_floor
    if unseen and len(low) == 1:
        why = f"the points show no bottom, and this table gives the volume up to {files.tables[low[0]]:g} mm"
        return table("[bottom]", given("file", low[0], why))
    lines = [optional("file", name, f"a table of volumes up to {top:g} mm") for name, top in files.tables.items()]
    lines = lines or [optional("file", "bottom.csv", "an earlier table, with the columns level_mm and volume_m3")]
    if any(top > _BOTTOM_TABLE_MM for top in files.tables.values()):
        lines.append(optional("up_to_mm", 300, "the level up to which it stands in for the points"))
    flat = marked("flat", True, "the points show no bottom: keep this, or better a `file`") if unseen else ""
    return table("[bottom]", *lines, flat)
