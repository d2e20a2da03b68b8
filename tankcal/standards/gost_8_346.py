"""GOST 8.346: horizontal steel tanks, by tape or by liquid."""

from tankcal.model.graduation import Graduation
from tankcal.model.messages import Message, cited
from tankcal.model.standard import Limit, Standard
from tankcal.model.survey import Survey
from tankcal.pipeline.methods.rules import dose_percent
from tankcal.standards.small_tanks import judge


class GOST(Standard):
    name = "gost-8.346"
    title = Message("common.gost-8346")
    only_shape = "horizontal"

    def own_limit(self, survey: Survey, method: str) -> Limit:
        """The geometric method has an error to state (5.1.3) and no limit of its own: it gets the wider one for liquid."""
        return Limit(0.2 if method == "liquid" and dose_percent(survey) <= 0.1 else 0.25, cited(self.title, "5.1.2"))

    def judged(self, survey: Survey, graduation: Graduation) -> Graduation:
        return judge(survey, graduation)
