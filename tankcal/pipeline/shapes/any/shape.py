"""A cavity of any form, as a `Shape`."""

from tankcal.model.capacity import Capacity
from tankcal.model.errors import refusal
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.shapes.any.drawing import draw_cavity
from tankcal.pipeline.shapes.any.geometry import CavityGeometry
from tankcal.pipeline.shapes.any.scanning import measure_cavity
from tankcal.pipeline.shapes.shape import UnchartedShape
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.frame import SurveyFrame


class AnyShape(UnchartedShape):
    """It has no sizes, and so neither a form nor a body."""

    name = "any"
    scanned_geometry = CavityGeometry
    drawing = staticmethod(draw_cavity)
    measure = staticmethod(measure_cavity)

    def bare_room(self, declared: Declaration, frame: SurveyFrame) -> Capacity:
        return measure_cavity(declared, frame)[1].tank.bare_room()

    def refuse_unusable(self, survey: Survey) -> None:
        super().refuse_unusable(survey)
        for key in ("dimensions", "tape", "head", "course"):
            if getattr(survey, key):
                raise refusal("methods.foreign-key", place=key, shape=self.name, key=key)
        if survey.by_points and survey.conditions.side == "outside":
            raise refusal("cavity.from-outside", place="conditions.side")
        if survey.by_points and survey.bottom.flat:
            remedy = Message("common.remove-it")
            raise refusal("methods.foreign-key", place="bottom.flat", remedy=remedy, shape=self.name, key="bottom.flat")
