"""The horizontal tank, as a `Shape`."""

from dataclasses import replace
from itertools import pairwise

from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.geometry import Geometry
from tankcal.model.measurement import Heights
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.shapes.horizontal.body import HorizontalBody
from tankcal.pipeline.shapes.horizontal.chart import HorizontalChart, chart_of
from tankcal.pipeline.shapes.horizontal.drafting import FORM, HorizontalSketching
from tankcal.pipeline.shapes.horizontal.drawing import draw_horizontal
from tankcal.pipeline.shapes.horizontal.geometry import BarrelCourse, HorizontalGeometry
from tankcal.pipeline.shapes.horizontal.locating import locate_tank, recognise_horizontal
from tankcal.pipeline.shapes.shape import ScannedShape
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.frame import SurveyFrame
from tankcal.pipeline.surveying.stream import Sample
from tankcal.pipeline.volume.body import Band
from tankcal.pipeline.volume.heights import resolve_wall


class Horizontal(ScannedShape):
    name = "horizontal"
    form, sketching = FORM, HorizontalSketching()
    body = HorizontalBody
    has_low_end = always_has_heads = is_diameter_high = True
    bottom_power, sloping_bottom_power = 1.5, 2.5  # a segment, and a wedge
    scanned_geometry = HorizontalGeometry
    drawing = staticmethod(draw_horizontal)

    def levels_mm(self, sizes: Geometry, neck_immersion_mm: float) -> dict[str, float]:
        """By formula 9 of GOST 8.346; or, where its slope is known, as those of a taped tank are."""
        diameter_mm, datum_mm = sizes.diameter_mm or 0.0, sizes.datum_height_mm or 0.0
        if not (sizes.slope and sizes.length_mm and sizes.dip_from_low_end_mm is not None):
            return {"limit_level": diameter_mm - neck_immersion_mm - datum_mm}
        courses = [(each.top_mm, each.vertical_diameter_mm) for each in sizes.parts(BarrelCourse)]
        ends = [(0.0, 0.0), *(courses or [(sizes.length_mm, diameter_mm)])]
        body = HorizontalBody(
            tuple(Band((end - start) / 1000, size / 2000, size / 2000) for (start, _), (end, size) in pairwise(ends)),
            slope=abs(sizes.slope),
            dip_m=sizes.dip_from_low_end_mm / 1000,
            datum_height_m=datum_mm / 1000,
            gauge_pipe=bool(sizes.gauge_pipe),
        )
        return replace(body, dip_band=body.band_at(body.dip_m)).levels_mm(neck_immersion_mm)

    def refuse_unusable(self, survey: Survey) -> None:
        super().refuse_unusable(survey)
        if not survey.by_points:
            return
        for number, course in enumerate(survey.course, 1):
            if course.top_point:
                raise refusal("horizontal.course-by-point", place=f"course[{number}].top_point")
        if survey.bottom.flat:
            raise refusal("horizontal.flat-bottom", remedy=Message("common.remove-it"), place="bottom.flat")

    def recognise(self, points: Floats) -> list[RoughTank]:
        return [tank] if (tank := recognise_horizontal(points)) else []

    def refuse_heights(self, survey: Survey, heights: Heights) -> None:
        resolve_wall(survey.course, heights, outside=False)

    def find(self, declared: Declaration, frame: SurveyFrame, sample: Sample) -> HorizontalChart:
        return chart_of(declared, locate_tank(declared, frame.stream, sample), sample, frame.stream.files)
