"""Our own general rules, for tanks that no standard here was written for: vessels, spheres and cavities by scan."""

from collections.abc import Iterator
from dataclasses import replace

from tankcal.model.findings import Check, OpenPoint
from tankcal.model.forms import Forms
from tankcal.model.graduation import Graduation
from tankcal.model.messages import Message
from tankcal.model.standard import Limit, Standard
from tankcal.model.survey import Survey
from tankcal.standards import paperwork
from tankcal.standards.nml_3_14 import NML

_TITLE = Message("common.general-rules")
_LIMIT_PERCENT = 0.25  # between NML 3-14's limits for vertical and for horizontal tanks
_RECORDS = dict.fromkeys(("tank.id", "laboratory.name"), _TITLE)


class General(Standard):
    name = "general"
    title = _TITLE
    forms = Forms()
    tape_rules, fitting_rules = NML.tape_rules, NML.fitting_rules
    dose_rules = replace(NML.dose_rules, asks_two_runs=False)

    def own_limit(self, survey: Survey, method: str) -> Limit:
        return Limit(_LIMIT_PERCENT, Message("standards.our-default"))

    def missing_records(self, survey: Survey) -> Iterator[OpenPoint]:
        yield from paperwork.missing_keys(survey, _RECORDS)
        yield from paperwork.missing_instruments(survey, _TITLE)

    def checks(self, survey: Survey, graduation: Graduation, total_m3: float) -> Iterator[Check]:
        yield from paperwork.certificate_checks(survey, _TITLE)
