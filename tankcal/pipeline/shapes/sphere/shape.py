"""The spherical tank, as a `Shape`."""

from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.measurement import Heights
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.shapes.drafting import DIAMETER, Form, Sketching
from tankcal.pipeline.shapes.revolved.chart import parts_of
from tankcal.pipeline.shapes.shape import ScannedShape
from tankcal.pipeline.shapes.sphere.body import SphereBody
from tankcal.pipeline.shapes.sphere.drawing import draw_sphere
from tankcal.pipeline.shapes.sphere.locating import find_spheres, locate_sphere
from tankcal.pipeline.shapes.sphere.measurement import SphereChart, SphereGeometry
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.frame import SurveyFrame
from tankcal.pipeline.surveying.stream import Sample
from tankcal.pipeline.volume.heights import resolve_wall

_LEAST_RECOGNISED = 0.5  # of its surface: with less, nothing says that it is no part of another shape


class SphereSketching(Sketching):
    size_wording = "drafting.sphere-size"
    usual_height_m = (1.0, 30.0)
    has_floor, swells = False, True
    course_order = Message("drafting.from-bottom")
    station_margin_m = 0.1  # a scanner may hang in the neck

    def height(self, tank: RoughTank) -> float:
        return tank.length


class Sphere(ScannedShape):
    name = "sphere"
    form, sketching = Form(dimensions=(DIAMETER,)), SphereSketching()
    drawing = staticmethod(draw_sphere)
    body = SphereBody
    is_diameter_high = holds_pressure = True
    bottom_power = 2.0
    scanned_geometry = SphereGeometry

    def refuse_unusable(self, survey: Survey) -> None:
        super().refuse_unusable(survey)
        conditions = survey.conditions
        if survey.by_points and survey.bottom.flat:
            raise refusal("vessels.flat-bottom", place="bottom.flat", remedy=Message("common.remove-it"))
        if conditions.fill_pressure_kpa and conditions.side == "inside":
            raise refusal("vessels.pressure-inside", place="conditions.fill_pressure_kpa")
        if (conditions.working_pressure_kpa or conditions.fill_pressure_kpa) and survey.by_points and not survey.course:
            raise refusal("vessels.pressure-needs-courses", place="course")

    def recognise(self, points: Floats) -> list[RoughTank]:
        return [each for each in find_spheres(points, _LEAST_RECOGNISED) if not each.is_one_sided]

    def refuse_heights(self, survey: Survey, heights: Heights) -> None:
        resolve_wall(survey.course, heights, outside=survey.conditions.side == "outside")

    def find(self, declared: Declaration, frame: SurveyFrame, sample: Sample) -> SphereChart:
        location = locate_sphere(declared, frame.stream, sample)
        parts = parts_of(location.outline, SphereChart.LAYOUTS, sample, declared.settings)
        return SphereChart(parts, declared, location, frame.stream.files)
