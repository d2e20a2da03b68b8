"""The one pipeline from a stream of points to a measured tank, whatever its shape."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tankcal.model.arrays import Point
from tankcal.model.errors import InputError
from tankcal.model.findings import Findings, failures
from tankcal.model.graduation import Graduation
from tankcal.model.inputs import EarlierTable
from tankcal.model.measurement import LabelledPoints, MeasuredTank, PointMeasurement, PointStages, Sheet
from tankcal.model.messages import Message, joined
from tankcal.model.survey import Survey
from tankcal.pipeline.discrepancies.examination import examine
from tankcal.pipeline.discrepancies.objects.accounting import with_interior
from tankcal.pipeline.discrepancies.overruling import overruled
from tankcal.pipeline.discrepancies.scene import Scene
from tankcal.pipeline.discrepancies.weighing import weighed
from tankcal.pipeline.shapes.cross_check import cross_checked
from tankcal.pipeline.shapes.misreadings import may_be_in_smaller_unit, misreading, refuse_coarse
from tankcal.pipeline.shapes.shape import FoundTank, ScannedShape, UnchartedShape
from tankcal.pipeline.surfaces.overlap import SampledSurface, find_gaps, judge_gaps
from tankcal.pipeline.surfaces.reduction import label_points, reduce_points, sample_cells
from tankcal.pipeline.surfaces.scan import Scan
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.frame import SurveyFrame, reading_notices, stations_of
from tankcal.pipeline.surveying.plausibility import check_typed_points
from tankcal.pipeline.surveying.stream import Sample
from tankcal.pipeline.volume.heights import characteristic_levels, repeat_checks


@dataclass(frozen=True, repr=False)
class ScanStages(PointStages):
    found: FoundTank[MeasuredTank]
    scan: Scan
    tank: MeasuredTank

    @property
    def origin(self) -> Point:
        return self.scan.stream.origin

    @property
    def total(self) -> int:
        return self.scan.sample.total

    @property
    def labels(self) -> Sequence[str]:
        return self.found.LABELS

    def labelled_points(self) -> Iterator[LabelledPoints]:
        for points, labels, charted in label_points(self.scan.stream, self.found, self.scan.screens):
            yield LabelledPoints(points, labels, self.found.deviations(self.tank, points, labels, charted))

    def sheets(self) -> list[Sheet]:
        return self.found.sheets(self.scan, self.tank)


def measure_surfaces(
    shape: ScannedShape | UnchartedShape, declared: Declaration, frame: SurveyFrame
) -> tuple[PointMeasurement, PointStages]:
    if isinstance(shape, UnchartedShape):
        return shape.measure(declared, frame)
    sample = frame.stream.sample()
    if not may_be_in_smaller_unit(sample):
        refuse_coarse(frame.stream)
    try:
        stages = _scanned(shape, declared, frame, sample)
    except InputError as error:
        if likelier := misreading(shape.recognise, declared, frame.stream, sample):
            raise likelier from None
        # A gross error in the network scatters the points, and is then the likelier cause.
        if failed := next(iter(failures(frame.checks)), None):
            also = Message("scans.check-failed-too", name=failed.name, where=failed.place)
            error.remedy = joined([error.remedy, joined([also, failed.advice], " ")], ". ")
        raise
    scan, charted = stages.scan, stages.found.admitted(stages.scan.sample.points)
    parts = zip(stages.found.parts, scan.reduction.surfaces, charted.places, strict=True)
    gaps, misplaced = find_gaps(
        scan.stream, scan.sample, [SampledSurface(part.name, surface, *at) for part, surface, at in parts]
    )
    findings = Findings(frame.checks, (*reading_notices(frame, scan.sample), *frame.notices, *misplaced))
    scene = Scene(stages.found, scan)
    general, interior = examine(scene, gaps or ())
    evidence = (*general, *stages.found.evidence(scene))
    return PointMeasurement(stages.tank, frame.stream.origin, frame.heights, findings, gaps, evidence, interior), stages


def _scanned(shape: ScannedShape, declared: Declaration, frame: SurveyFrame, sample: Sample) -> ScanStages:
    check_typed_points(declared, frame.stream, sample)
    boxes = np.sort(np.reshape(declared.excluded, (-1, 2, 3)) - frame.stream.origin, axis=1)
    found = replace(shape.find(declared, frame, sample.without(boxes)), excluded=boxes)
    refuse_coarse(frame.stream)
    stream = frame.stream.assuming(found.likely_station)
    found, screens = found.screened(sample_cells(stream, found))
    reduction = reduce_points(stream, found, screens)
    scan = Scan(frame, stream, sample, screens, reduction, stations_of(frame, sample, found.likely_station))
    return ScanStages(found, scan, found.measured(scan))


def graduate_points(
    survey: Survey, points: PointMeasurement, bottom_table: EarlierTable | None, limit_percent: float
) -> Graduation:
    """The shape's own graduation, with what is checked of any survey by points."""
    own = points.tank.graduation(survey, points.heights, bottom_table)
    if points.second_room:
        own = cross_checked(own, points.second_room, bottom_table.last_level_mm if bottom_table else None)
    own = with_interior(own, survey, points.interior, points.origin)
    total_m3 = float(own.capacity.layers.sum())
    overlaps, about_gaps = judge_gaps(points.gaps or (), survey.registration, total_m3, limit_percent)
    findings = (points.findings + about_gaps).plus(repeat_checks(survey.course)).plus(own.checks, own.notices)
    found = [*own.discrepancies, *(each for evidence in points.evidence for each in evidence.unexplained(survey))]
    graduation = replace(
        own,
        geometry=own.geometry if points.gaps is None else own.geometry.but(overlaps=overlaps),
        levels_mm={**characteristic_levels(survey, points.heights), **own.levels_mm},
        checks=findings.checks,
        notices=findings.notices,
        discrepancies=tuple(each.above(bottom_table.last_level_mm) if bottom_table else each for each in found),
    )
    return weighed(overruled(graduation, survey, points.origin), survey.settings, points.origin, limit_percent)
