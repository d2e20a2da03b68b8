"""NML 3-14: fixed tanks of up to 500 m³, of four shapes."""

from tankcal.model.graduation import Graduation
from tankcal.model.messages import Message, cited
from tankcal.model.standard import Limit, Standard
from tankcal.model.survey import Survey
from tankcal.standards.small_tanks import NML_LIMITS_PERCENT, judge


class NML(Standard):
    name = "nml-3-14"
    title = Message("common.nml-3-14")

    def own_limit(self, survey: Survey, method: str) -> Limit:
        return Limit(NML_LIMITS_PERCENT[survey.tank.shape], cited(self.title, "4"))

    def judged(self, survey: Survey, graduation: Graduation) -> Graduation:
        return judge(survey, graduation)
