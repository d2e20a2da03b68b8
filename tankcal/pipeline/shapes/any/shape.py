"""A cavity of any form, as a `Shape`."""

from tankcal.model.arrays import Maps
from tankcal.model.errors import refusal
from tankcal.model.geometry import Geometry
from tankcal.model.survey import Survey
from tankcal.pipeline.shapes.drawing import TankDrawing
from tankcal.pipeline.shapes.outline import Outline
from tankcal.pipeline.shapes.shape import Shape


class AnyShape(Shape):
    """It has no sizes, and so neither a form nor a body."""

    name = "any"

    def drawing(self, geometry: Geometry, maps: Maps) -> TankDrawing:
        return TankDrawing(Outline(False, 0.5, 2.0))

    def refuse_unusable(self, survey: Survey) -> None:
        super().refuse_unusable(survey)
        for key in ("dimensions", "tape", "head"):
            if getattr(survey, key):
                raise refusal("methods.foreign-key", place=key, shape=self.name, key=key)
