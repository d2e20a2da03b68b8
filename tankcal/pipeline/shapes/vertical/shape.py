"""The vertical tank, as a `Shape`."""

from tankcal.model.arrays import Floats
from tankcal.model.geometry import Geometry
from tankcal.model.keys.settings import Settings
from tankcal.model.measurement import Heights
from tankcal.model.records import Json
from tankcal.model.survey import Survey
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.fitting.wall_search import find_walls, thin
from tankcal.pipeline.shapes.shape import ScannedShape, refuse_floating_roof
from tankcal.pipeline.shapes.vertical.body import VerticalBody
from tankcal.pipeline.shapes.vertical.chart import VerticalChart, chart_of
from tankcal.pipeline.shapes.vertical.drafting import FORM, VerticalSketching
from tankcal.pipeline.shapes.vertical.drawing import draw_vertical
from tankcal.pipeline.shapes.vertical.geometry import VerticalGeometry
from tankcal.pipeline.shapes.vertical.locating import locate_tank, rough_tank, wall_round_datum
from tankcal.pipeline.shapes.vertical.roof import resolve_roof
from tankcal.pipeline.shapes.vertical.vessel.locating import locate_vessel
from tankcal.pipeline.shapes.vertical.vessel.measurement import VesselChart, VesselGeometry
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.frame import SurveyFrame
from tankcal.pipeline.surveying.stream import Sample
from tankcal.pipeline.volume.heights import resolve_wall


class Vertical(ScannedShape):
    name = "vertical"
    form, sketching = FORM, VerticalSketching()
    body = VerticalBody
    expanding_dimensions = 2
    swells = True
    scanned_geometry = VerticalGeometry
    drawing = staticmethod(draw_vertical)

    def refuse_unusable(self, survey: Survey) -> None:
        if not survey.by_points:
            refuse_floating_roof(survey)

    def recognise(self, points: Floats) -> list[RoughTank]:
        return [rough_tank(wall) for wall in find_walls(*thin(points)) if wall.is_tank(Settings().least_shell_seen)]

    def refuse_heights(self, survey: Survey, heights: Heights) -> None:
        resolve_roof(survey.floating_roof, survey.conditions.stored_density_kg_m3, survey.uncertainty, heights)
        resolve_wall(survey.course, heights, outside=survey.conditions.side == "outside")

    def geometry(self, stored: Json) -> Geometry:
        return VesselGeometry.model_validate(stored) if "bottom_head" in stored else super().geometry(stored)

    def find(self, declared: Declaration, frame: SurveyFrame, sample: Sample) -> VerticalChart | VesselChart:
        found = wall_round_datum(declared, frame.stream, sample)
        if vessel := locate_vessel(declared, frame.stream, sample, found.wall, found.thinned):
            return VesselChart.of(declared, vessel, sample, frame.stream.files)
        return chart_of(declared, locate_tank(declared, frame.stream, sample, found), frame.heights)
