"""Views of the values in `result.stages`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from tankcal.documents.notebook import drawings
from tankcal.documents.notebook.blocks import MOST_ROWS, Block, Fold, Grid, Picture, Text, Title
from tankcal.documents.notebook.results import check_table, findings, some_rows, warned
from tankcal.documents.notebook.values import all_fields, contents, grid, more, word

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tankcal.model.arrays import Floats
    from tankcal.model.network import SightedPoints
    from tankcal.model.wall import Wall
    from tankcal.pipeline.fitting.cylinder import Cylinder
    from tankcal.pipeline.methods.contents import Contents
    from tankcal.pipeline.shapes.horizontal.mesh import Skin
    from tankcal.pipeline.shapes.vertical.bottom import Bottom
    from tankcal.pipeline.shapes.vertical.locating import Site
    from tankcal.pipeline.shapes.vertical.reduction import Reduced, Screens
    from tankcal.pipeline.shapes.vertical.shell import Shell
    from tankcal.pipeline.surfaces.estimation import Surface
    from tankcal.pipeline.surveying.registration.registered import RegisteredScans
    from tankcal.pipeline.surveying.stream import PointStream, Sample

_MEANINGS = {
    "shell": "used",
    "bottom": "used",
    "inside": "left out: within the tank, such as pipes and ladders",
    "outside": "left out: beyond the wall",
    "above": "left out: over the shell, such as the roof",
    "below": "left out: under the bottom, such as reflections",
    "beside": "left out: near the steel, but not on it",
}
_POINT_KEYS = ("x", "y", "z", "sd_x_mm", "sd_y_mm", "sd_z_mm")


def _mm(metres: float, decimals: int = 1) -> str:
    return f"{1000 * metres:z,.{decimals}f} mm"


def _span(metres: Floats) -> str:
    return f"{_mm(metres.min())} to {_mm(metres.max())}"


def placed(found: PointStream) -> Iterator[Block]:
    yield Title("PointStream: the files of points, and how each enters the survey")
    yield Grid((), [("Datum in the survey's frame, m", word(found.origin, "m"))])
    rows = [
        {
            "key": file.key,
            "file": file.cloud.name,
            "expected_points": file.cloud.expected_points,
            "station_m": file.station,
            "range_constant_mm": 1000 * file.constant,
            "air_ppm": 1e6 * file.scale,
            "registered": bool(file.poses),
        }
        for file in found.point_files
    ]
    yield grid(rows)
    yield from more(len(rows))


def sample(found: Sample) -> Iterator[Block]:
    yield Title(f"Sample: {found.points.shape[1]:,} of {found.total:,} points")
    counts = np.bincount(found.source, minlength=len(found.sources))
    rows = [
        {"source": number, "station_from_datum_m": "not known" if each.station is None else each.station, "points": n}
        for number, (each, n) in enumerate(zip(found.sources, counts, strict=True), 1)
    ]
    yield grid(rows)
    yield from more(len(rows))
    stations = np.array([each.station for each in found.sources if each.station is not None]).T
    yield Picture("The sample from above and from the side", lambda: drawings.dots(found.points, stations))


def _cylinder_rows(found: Cylinder) -> list[tuple[str, str]]:
    towards = round(math.degrees(found.tilt_direction(0, 0))) % 360
    return [
        ("Radius", _mm(found.radius, 2)),
        ("Axis at level 0, from the datum", f"x {_mm(found.x)}, y {_mm(found.y)}"),
        ("Tilt", f"{found.tilt:.5f}, towards {towards}° clockwise from the datum"),
        ("Scatter about it", _mm(found.scatter)),
    ]


def cylinder(found: Cylinder) -> Iterator[Block]:
    yield Title("Cylinder: fitted by least squares")
    yield Grid((), _cylinder_rows(found))
    yield all_fields(found)


def site(found: Site) -> Iterator[Block]:
    yield Title(f"Site: the tank as first found, seen from {found.side}")
    floor = found.floor
    rows = [
        *_cylinder_rows(found.cylinder),
        ("Wall seen", f"from {_mm(found.foot, 0)} to {_mm(found.top, 0)}"),
        ("Widest spacing of points", _mm(found.spacing, 0)),
        ("Floor at the datum", _mm(floor.level_at_datum) if floor else "no floor was found"),
    ]
    yield Grid((), rows)
    yield from warned(found.notices)
    yield all_fields(found)


def wall(found: Wall) -> Iterator[Block]:
    yield Title("Wall: the courses, from the bottom up")
    columns = {"course": np.arange(1, found.top_mm.size + 1), **vars(found)}
    yield grid([{name: values[row] for name, values in columns.items()} for row in range(found.top_mm.size)])
    yield from more(found.top_mm.size)


def screens(found: Screens) -> Iterator[Block]:
    yield Title("Screens: which cells show steel")
    parts = {name: screen for name, screen in (("shell", found.shell), ("bottom", found.bottom)) if screen}
    rows = [
        {
            "surface": name,
            "cell_mm": f"{1000 * screen.grid.width:.0f} × {1000 * screen.grid.height:.0f}",
            "cells_with_steel": np.count_nonzero(np.isfinite(screen.facets[:, 0])),
            "noise_mm": 1000 * screen.noise,
            "band_mm": 1000 * screen.band,
        }
        for name, screen in parts.items()
    ]
    yield grid(rows)
    yield Text("A point counts as steel if it lies within the band of its cell's plane.")
    yield all_fields(found)


def reduced(found: Reduced) -> Iterator[Block]:
    total = sum(found.labels.values())
    yield Title(f"Reduced: {total:,} points, by label")
    rows = [(name, f"{n:,}", f"{100 * n / total:.2f}", _MEANINGS.get(name, "")) for name, n in found.labels.items()]
    yield Grid(("Label", "Points", "%", ""), rows, "lrrl")
    yield all_fields(found)
    if found.loose.size:
        yield Text("What was left out inside the wall:")
        yield Picture("The points left out inside the tank", lambda: drawings.dots(found.loose))


def _cell_rows(surface: Surface, filled_percent: float, gap: Floats) -> list[tuple[str, str]]:
    return [
        ("Noise of one point", _mm(surface.noise)),
        ("Filled from around", f"{filled_percent:.1f} % of the map, at most {_mm(gap.max(), 0)} from a point"),
    ]


def shell(found: Shell) -> Iterator[Block]:
    yield Title("Shell: the cylinder, and the wall's deviations from it")
    cells = _cell_rows(found.surface, 100 * found.filled.mean(), found.gap)
    yield Grid((), [*_cylinder_rows(found.cylinder), ("Deviations, outwards", _span(found.deviation)), *cells])
    yield all_fields(found)
    yield Picture("The unrolled shell", lambda: _shell_plot(found))


def _shell_plot(found: Shell) -> Figure:
    title = "The unrolled shell; white cells have no point"
    figure, (ax,) = drawings.panels([(title, "Clockwise from the datum, °", "Level, m")])
    values, reach = np.where(found.filled, np.nan, 1000 * found.deviation), 1000 * np.abs(found.deviation).max()
    bearing = 360 - np.degrees(found.angle)
    drawings.paint(ax, bearing, found.height, values.T, "Outwards", vmin=-reach, vmax=reach)
    ax.set(xlim=(0, 360), xticks=range(0, 361, 45))
    return figure


def bottom(found: Bottom) -> Iterator[Block]:
    yield Title("Bottom: its level over the datum")
    area = found.area.sum()
    rows = [
        ("Level", _span(found.height)),
        ("Mean level", _mm(float((found.height * found.area).sum() / area))),
        ("At the datum", f"{_mm(found.level_at_datum, 2)}, standard uncertainty {_mm(found.spread_at_datum, 2)}"),
        ("Area", f"{area:,.3f} m²"),
        *_cell_rows(found.surface, 100 * found.area[found.filled].sum() / area, found.gap),
    ]
    yield Grid((), rows)
    yield all_fields(found)
    yield Picture("The bottom from above", lambda: _bottom_plot(found))


def _bottom_plot(found: Bottom) -> Figure:
    title = "From above; white cells have no point"
    figure, (ax,) = drawings.panels([(title, "To the right of the axis, m", "Towards the datum, m")], 4.2)
    x, y = (np.column_stack([each, each[:, 0]]) for each in (-found.y, found.x))
    values = np.where(found.filled, np.nan, 1000 * found.height)[:-1]
    drawings.paint(ax, x, y, values, "Level", vmin=1000 * found.height.min(), vmax=1000 * found.height.max())
    ax.set_aspect("equal", adjustable="datalim")
    return figure


def skin(found: Skin) -> Iterator[Block]:
    yield Title("Skin: the measured surface of a horizontal tank")
    yield all_fields(found)
    points = np.hstack([part.reshape(3, -1) for part in found.rings()])
    yield Picture("The surface from above and from the side", lambda: drawings.dots(points))


def contents_of_run(found: Contents) -> Iterator[Block]:
    rows = some_rows(found.level_mm.size)
    yield Title(f"Contents after each dose: {rows.size} of {found.level_mm.size:,} rows")
    columns = {"level_mm": found.level_mm, "tank_temperature_c": found.tank_temperature_c}
    columns |= {f"{name}_m3": term for name, term in found.terms.items()} | {"volume_m3": found.volume_m3}
    yield grid([{name: values[row] for name, values in columns.items()} for row in rows])
    yield from warned(found.notices)


def network(found: SightedPoints) -> Iterator[Block]:
    yield Title(f"Network: {len(found.stations):,} set-ups, and {len(found.points):,} points sighted from them")
    report = found.report.as_json()
    for traverse in report.get("traverses", ())[:MOST_ROWS]:
        yield from _traverse(traverse)
    if report.get("degrees_of_freedom") is not None:
        yield Grid((), list(_adjustment(report)), caption="Adjustment")
    points = [
        {"point": name, **{key: point.get(key) for key in _POINT_KEYS}}
        for name, point in report.get("points", {}).items()
    ]
    yield grid(points, "Stations and marks, in metres")
    yield from more(len(points))
    yield Fold("The largest residuals", [grid(report.get("worst_residuals", ()))])
    yield from findings(found.checks, found.notices)
    yield Fold("The whole report", contents(report))


def _traverse(sheet: Mapping[str, Any]) -> Iterator[Block]:
    angles = {each["at"]: each["angle_deg"] for each in sheet.get("angles", ())}
    legs = [
        {"from": leg["from"], "angle_deg": angles.get(leg["from"]), **leg} for leg in sheet.get("legs", ())[:MOST_ROWS]
    ]
    caption = f"Traverse sheet ({sheet.get('kind', '')}); x, y and z are of each leg's end"
    yield grid(legs, caption)
    yield from more(len(sheet.get("legs", ())))
    closing = [(key, word(value, key)) for key, value in sheet.items() if "misclosure" in key or "perimeter" in key]
    yield Grid((), closing, "lr", "" if legs else caption)


def _adjustment(report: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key in ("observations", "unknowns", "degrees_of_freedom"):
        yield key.replace("_", " ").capitalize(), word(report.get(key))
    if test := report.get("variance_test"):
        bounds = f"{test['lower']:.2f} to {test['upper']:.2f} at {100 * test['confidence']:g} %"
        yield "Variance factor", f"{report['variance_factor']:.2f}; the stated accuracies would give {bounds}"


def registration(found: RegisteredScans) -> Iterator[Block]:
    yield Title("Registration: the scans' poses")
    yield from check_table(found.checks)
    yield from warned(found.notices)
    yield from contents(found.report.as_json())
