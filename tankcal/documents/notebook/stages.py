"""Views of the values in `result.stages`. They serve every shape."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from tankcal.documents.document import Block, Fields, Fold, Table, Text, Title
from tankcal.documents.figures.canvas import COLOUR_SCALE, Canvas
from tankcal.documents.notebook.drawings import dots, drawn
from tankcal.documents.notebook.results import check_table, findings, warned
from tankcal.documents.notebook.showing import folded
from tankcal.documents.notebook.values import (
    MOST_ROWS,
    all_fields,
    columns_table,
    contents,
    named,
    rows_table,
    some_rows,
    word,
)
from tankcal.model.messages import Message
from tankcal.model.network import SightedPoints
from tankcal.model.network_report import NetworkReport, TraverseSheet
from tankcal.model.wall import Wall
from tankcal.pipeline.fitting.cylinder import Cylinder
from tankcal.pipeline.methods.doses.contents import Contents
from tankcal.pipeline.shapes.scanning import ScanStages
from tankcal.pipeline.surfaces.estimation import Surface
from tankcal.pipeline.surfaces.reduction import Reduction
from tankcal.pipeline.surveying.registration.registered import RegisteredScans
from tankcal.pipeline.surveying.stream import PointStream, Sample

# Any other label is the name of a surface.
_LEFT_OUT = ("inside", "outside", "above", "below", "beside")
_POINT_KEYS = {"x", "y", "z", "sd_x_mm", "sd_y_mm", "sd_z_mm"}


def stages(found: object) -> Iterator[Block]:
    """Of a value that only holds others."""
    yield Title(type(found).__name__)
    yield Text(Message("views.units"))
    yield from folded(named(found) or {})


def scan_stages(found: ScanStages) -> Iterator[Block]:
    yield Title(Message("views.surfaces"))
    rows = [
        {
            "surface": part.name,
            "cell_mm": f"{1000 * screen.grid.width:.0f} × {1000 * screen.grid.height:.0f}",
            "cells_with_steel": np.count_nonzero(np.isfinite(screen.facets[:, 0])),
            "noise_mm": 1000 * screen.noise,
            "band_mm": 1000 * screen.band,
        }
        for part, screen in zip(found.found.parts, found.scan.screens, strict=True)
    ]
    yield from rows_table(rows)
    yield Text(Message("views.band"))
    yield from folded(vars(found))
    yield dots(Message("views.fitted"), np.vstack([sheet.places.reshape(-1, 3) for sheet in found.sheets()]).T)


def stream(found: PointStream) -> Iterator[Block]:
    yield Title(Message("views.stream"))
    yield Fields([(Message("views.origin"), word(found.origin, "m"))])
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
    yield from rows_table(rows)


def sample(found: Sample) -> Iterator[Block]:
    yield Title(title := Message("views.sample", shown=found.points.shape[1], total=found.total))
    stations = [source.station for source in found.sources]
    counts, unknown = np.bincount(found.source, minlength=len(stations)), Message("views.not-known")
    rows = [
        {"source": number, "station_from_datum_m": unknown if station is None else station, "points": count}
        for number, (station, count) in enumerate(zip(stations, counts, strict=True), 1)
    ]
    yield from rows_table(rows)
    yield dots(title, found.points, np.array([station for station in stations if station is not None]).T)


def cylinder(found: Cylinder) -> Iterator[Block]:
    yield Title(Message("views.cylinder"))
    figures = {f"{name}_mm": 1000 * getattr(found, name) for name in ("radius", "x", "y", "scatter")}
    yield from contents(figures | {"tilt": found.tilt, "tilt_bearing_deg": math.degrees(found.tilt_direction(0, 0))})
    yield all_fields(found)


def wall(found: Wall) -> Iterator[Block]:
    yield Title(Message("views.wall"))
    rows = np.arange(found.top_mm.size)
    yield from columns_table({"course": rows + 1, **vars(found)}, rows)


def reduction(found: Reduction) -> Iterator[Block]:
    total = sum(found.counts.values())
    yield Title(Message("views.reduction", total=total))
    meanings = {label: Message(f"views.label.{label}") for label in _LEFT_OUT}
    rows = [
        (label, f"{count:,}", f"{100 * count / total:.2f}", meanings.get(label, Message("views.used")))
        for label, count in found.counts.items()
    ]
    yield Table(Message("views.head.labels").split(";"), rows, "lrrl")
    yield all_fields(found)
    if found.inner.points.size:
        yield Text(caption := Message("views.left-inside"))
        yield dots(caption, found.inner.points)


def surface(found: Surface) -> Iterator[Block]:
    yield Title(Message("views.surface"))
    seen = np.count_nonzero(found.points)
    yield from contents({"noise_mm": 1000 * found.noise, "cells_with_points": seen, "points": found.points.sum()})
    yield all_fields(found)
    height_in = 3.0 if found.grid.closed else 4.2
    yield drawn(Message("views.cells"), partial(_draw_cells, found), height_in=height_in)


def _draw_cells(found: Surface, canvas: Canvas) -> None:
    grid = found.grid
    offset_mm = np.where(found.points > 0, 1000 * found.at(*grid.centres()), np.nan).reshape(grid.columns, grid.rows)
    colours, reach = COLOUR_SCALE.with_extremes(bad="white"), float(np.nanmax(np.abs(offset_mm)))
    cells = canvas.ax.imshow(offset_mm.T, colours, vmin=-reach, vmax=reach, origin="lower", extent=(*grid.u, *grid.v))
    canvas.ax.set_aspect("auto" if grid.closed else "equal")
    canvas.ax.figure.colorbar(cells, label=Message("views.offset"), fraction=0.05, pad=0.02)
    canvas.label(Message("views.cells"), "u, m", "v, m", grid=False)


def dose_run(found: Contents) -> Iterator[Block]:
    terms = {f"{name}_m3": term for name, term in found.terms.items()}
    columns = {"tank_temperature_c": found.tank_temperature_c, **terms, "volume_m3": found.volume_m3}
    yield from some_rows(Message("views.contents"), found.level_mm, columns)
    yield from warned(found.notices)


def network(found: SightedPoints) -> Iterator[Block]:
    report = found.report
    yield Title(Message("views.network", setups=len(found.stations), points=len(found.points)))
    for traverse in report.traverses[:MOST_ROWS]:
        yield from _traverse(traverse)
    if report.degrees_of_freedom is not None:
        yield Table((), list(_adjustment(report)), caption=Message("views.adjustment"))
    points = [{"point": name, **point.model_dump(include=_POINT_KEYS)} for name, point in report.points.items()]
    yield from rows_table(points, Message("views.marks"))
    yield Fold(Message("views.residuals"), rows_table([residual.as_json() for residual in report.worst_residuals]))
    yield from findings(found.checks, found.notices)
    yield Fold(Message("views.whole-report"), contents(report))


def _traverse(sheet: TraverseSheet) -> Iterator[Block]:
    angles, caption = {angle.at: angle.angle_deg for angle in sheet.angles}, Message("views.traverse", kind=sheet.kind)
    legs = [{"from": leg.from_, "angle_deg": angles.get(leg.from_), **leg.as_json()} for leg in sheet.legs]
    yield from rows_table(legs, caption)
    closing = [(key, word(value, key)) for key, value in sheet if "misclosure" in key or "perimeter" in key]
    yield Table((), closing, "lr", caption="" if legs else caption)


def _adjustment(report: NetworkReport) -> Iterator[tuple[str, str]]:
    yield from ((key, word(getattr(report, key))) for key in ("observations", "unknowns", "degrees_of_freedom"))
    if test := report.variance_test:
        bounds = {"lower": test.lower, "upper": test.upper, "percent": 100 * test.confidence}
        yield Message("views.variance-factor"), Message("views.variance-test", factor=report.variance_factor, **bounds)


def registration(found: RegisteredScans) -> Iterator[Block]:
    yield Title(Message("views.registration"))
    yield from check_table(found.checks)
    yield from warned(found.notices)
    yield from contents(found.report)
