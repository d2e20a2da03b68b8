"""From a stream of points to a measured cavity."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Flags, Floats, Labels, Point
from tankcal.model.errors import refusal
from tankcal.model.findings import Findings, Notice
from tankcal.model.geometry import SurfaceCoverage
from tankcal.model.keys.tank import MAX_LEVEL_MM
from tankcal.model.measurement import LabelledPoints, PointMeasurement, PointStages, ScanGap, Sheet
from tankcal.model.messages import Message
from tankcal.pipeline.shapes.any.budget import room_within
from tankcal.pipeline.shapes.any.drawing import maps_of
from tankcal.pipeline.shapes.any.enclosure import Enclosure, enclose
from tankcal.pipeline.shapes.any.geometry import CavityGeometry
from tankcal.pipeline.shapes.any.hull import Hull
from tankcal.pipeline.shapes.any.loose import rooms_beyond, solid_things, thin_things
from tankcal.pipeline.shapes.any.measurement import MeasuredCavity
from tankcal.pipeline.shapes.any.plates import measure_plates, on_plates
from tankcal.pipeline.shapes.any.returns import thinned
from tankcal.pipeline.shapes.any.shadows import Shadows
from tankcal.pipeline.shapes.any.steel import find_steel
from tankcal.pipeline.shapes.misreadings import may_be_in_smaller_unit, refuse_coarse
from tankcal.pipeline.surfaces.overlap import Residuals, gaps_among
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.frame import SurveyFrame, reading_notices, stations_of
from tankcal.pipeline.surveying.plausibility import (
    DATUM_REMEDY,
    UsualTank,
    assumed_side,
    check_nominal,
    check_scale,
    check_typed_points,
)
from tankcal.pipeline.surveying.stream import PointStream, Sample

LABELS = ("hull", "inside", "outside")
_LEAST_POINTS = 5_000  # a total station's few hundred cannot show an edge
_USUAL = UsualTank(500, 2.0, 35.0)
_BOTTOM_SLOPE = 0.15  # a steeper face is no part of a bottom that was meant to be level
_LEAST_BOTTOM = 0.05  # of the hull's area


@dataclass(frozen=True, repr=False)
class CavityStages(PointStages):
    stream: PointStream
    sample: Sample
    found: Enclosure
    tank: MeasuredCavity

    @property
    def origin(self) -> Point:
        return self.stream.origin

    @property
    def total(self) -> int:
        return self.sample.total

    @property
    def labels(self) -> tuple[str, ...]:
        return LABELS

    def labelled_points(self) -> Iterator[LabelledPoints]:
        """The deviation is from the hull, outwards. Plates are among what is inside."""
        for points, source, _ in self.stream.batches(Message("scans.task.labelling")):
            _, offsets, in_liquid = self.found.located(points.T, points.T - np.asarray(source.station))
            labels = _labels(self.found, offsets, in_liquid)
            yield LabelledPoints(points, labels, np.where(labels == 0, -offsets, 0.0))

    def sheets(self) -> list[Sheet]:
        hull, filled = self.found.hull, np.zeros(len(self.found.hull.vertices), np.bool_)
        filled[hull.quads[hull.is_unseen]] = True
        return [Sheet(hull.vertices, np.zeros(filled.shape), filled, hull.face.triangles)]


def measure_cavity(declared: Declaration, frame: SurveyFrame) -> tuple[PointMeasurement, CavityStages]:
    stream = frame.stream
    sample = stream.sample()
    places = _stations(stream, sample)
    if not may_be_in_smaller_unit(sample):
        refuse_coarse(stream)
    check_typed_points(declared, stream, sample)
    boxes = np.sort(np.reshape(declared.excluded, (-1, 2, 3)) - stream.origin, axis=1)
    returns = thinned(stream, sample, places, boxes)
    if len(returns.points) < _LEAST_POINTS:
        raise refusal("cavity.too-few-points", stream.files, count=len(returns.points), least=_LEAST_POINTS)
    if not (found := enclose(find_steel(returns), places)):
        raise refusal("cavity.none", stream.files)
    steel, hull, step = found.steel, found.hull, found.lattice.step
    notices = _about_size(declared, hull, stream.files)

    _, offsets, in_liquid = found.located(steel.returns.points, steel.returns.rays)
    is_plate = on_plates(steel, in_liquid, step)
    plates = measure_plates(steel, is_plate, step)
    room, shadows = room_within(found, plates, is_plate, stations_of(frame, sample, (0.0, 0.0, 0.0, 0.0)))
    things = (*solid_things(found), *thin_things(found, in_liquid, is_plate))
    labels = _labels(found, offsets, in_liquid)
    counts = np.bincount(labels, minlength=len(LABELS)).tolist()
    points = {"total": sample.total, **dict(zip(LABELS, counts, strict=True)), "thinned": sample.total - sum(counts)}
    geometry = _geometry(declared, frame, found, shadows).but(points=points)
    maps = maps_of(hull, stream.origin)
    tank = MeasuredCavity(hull.face, plates, room, shadows, things, _slope(hull), geometry, maps, notices)
    gaps, misplaced = _gaps(found, stream, sample, places)
    findings = Findings(frame.checks, (*reading_notices(frame, sample), *frame.notices, *misplaced))
    beyond = tuple(rooms_beyond(found, labels == LABELS.index("outside")))
    measured = PointMeasurement(tank, stream.origin, frame.heights, findings, gaps, beyond)
    return measured, CavityStages(stream, sample, found, tank)


def _stations(stream: PointStream, sample: Sample) -> Floats:
    for source in sample.sources:
        if source.station is None:
            file = stream.point_files[source.file]
            raise refusal("cavity.no-station", place=f"{file.key}.station", name=file.cloud.name)
    return np.array([source.station for source in sample.sources])


def _about_size(declared: Declaration, hull: Hull, files: str) -> tuple[Notice, ...]:
    about_volume = check_nominal(declared, hull.face.volume_m3, files)
    if 1000 * (height := float(np.ptp(hull.vertices[:, 2]))) > MAX_LEVEL_MM:
        raise refusal("cavity.too-high", files, height_m=height)
    return (*about_volume, *check_scale(declared, height, _USUAL), *([] if declared.side else assumed_side(True)[1]))


def _labels(found: Enclosure, offsets: Floats, in_liquid: Flags) -> Labels:
    return np.where(np.abs(offsets) <= found.steel.band, 0, np.where(in_liquid, 1, 2)).astype(np.uint8)


def _geometry(declared: Declaration, frame: SurveyFrame, found: Enclosure, shadows: Shadows) -> CavityGeometry:
    hull, origin, step_mm = found.hull, frame.stream.origin, 1000 * found.lattice.step
    width, length = np.sort(np.ptp(hull.vertices @ found.lattice.axes[:2].T, axis=0))
    reports = {"network": frame.sighted, "registration": frame.registered}
    unseen = shadows.unseen_percent
    return CavityGeometry(
        shape="any",
        side="inside",
        datum_m=origin,
        lowest_level_mm=1000 * hull.vertices[:, 2].min(),
        highest_level_mm=1000 * hull.vertices[:, 2].max(),
        length_mm=1000 * length,
        width_mm=1000 * width,
        hull=SurfaceCoverage(
            cell_mm=(step_mm, step_mm), noise_mm=1000 * found.steel.noise, filled_percent=unseen, unseen_percent=unseen
        ),
        hull_m2=hull.areas.sum(),
        open_percent=shadows.open_percent,
        unseen_m3=shadows.unseen_m3,
        next_station_m=tuple(np.add(shadows.station, origin)),
        level_at_datum_mm=_bottom_under_datum_mm(declared, hull),
    ).but(**{name: stage.report for name, stage in reports.items() if stage})


def _bottom_under_datum_mm(declared: Declaration, hull: Hull) -> float:
    corners = hull.face.corners
    first, second = np.roll(corners, 1, axis=1), np.roll(corners, 2, axis=1)
    weights = second[..., 0] * first[..., 1] - second[..., 1] * first[..., 0]
    under = (weights <= 0).all(axis=1) & (weights.sum(axis=1) < 0)
    if not under.any():
        raise refusal("cavity.datum-beside", place=declared.datum_key, remedy=DATUM_REMEDY)
    levels = (weights * corners[..., 2])[under].sum(axis=1) / weights[under].sum(axis=1)
    return 1000 * float(levels[np.abs(levels).argmin()])


def _slope(hull: Hull) -> float:
    """Of the bottom as a whole, in which the two sides of a keel cancel."""
    areas = hull.vector_areas
    bottom = areas[np.hypot(areas[:, 0], areas[:, 1]) < -_BOTTOM_SLOPE * areas[:, 2]].sum(axis=0)
    return float(np.hypot(*bottom[:2]) / -bottom[2]) if -bottom[2] > _LEAST_BOTTOM * hull.areas.sum() else 0.0


def _gaps(
    found: Enclosure, stream: PointStream, sample: Sample, stations: Floats
) -> tuple[tuple[ScanGap, ...] | None, list[Notice]]:
    """The scans are compared on each patch of the hull."""
    points, hull = sample.points.T, found.hull
    faces, offsets, _ = found.located(points, points - stations[sample.source])
    rows = np.flatnonzero(faces >= 0)
    patches, cells = np.unique(hull.owner[faces[rows]], return_inverse=True)
    area = float(hull.areas.sum()) / max(patches.size, 1)
    return gaps_among(stream, sample, [Residuals("hull", rows, offsets[rows], cells, patches.size, area)])
