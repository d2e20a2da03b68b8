import re
from dataclasses import replace

import pytest

import tankcal
from tankcal.model.keys.tank import Tank
from tankcal.model.messages import verbatim
from tankcal.model.standard import Limit, Standard
from tankcal.model.tolerances import Tolerance
from tankcal.pipeline.shapes.choice import SHAPES
from tankcal.standards.choice import STANDARDS, standard_for
from tankcal.standards.nml_3_14 import NML
from tests.folders import SAMPLES
from tests.pipeline.methods.surveys import refusal, survey_of


@pytest.mark.parametrize(("key", "known"), [("shape", SHAPES), ("standard", STANDARDS)])
def test_a_survey_may_name_just_what_can_be_chosen(key, known):
    assert set(re.findall("'(.+?)'", str(Tank.model_fields[key].annotation))) == set(known)


@pytest.mark.parametrize(("shape", "standard"), [("vertical", "gost-8.346"), ("horizontal", "mp-18-18-030")])
def test_a_standard_for_another_shape_is_refused(shape, standard):
    refused = refusal(standard_for, survey_of(shape, {"standard": standard}))
    assert refused.place == "tank.standard" and "nml-3-14" in refused.remedy


class Strict(Standard):
    name, title = "strict", verbatim("Strict")
    tape_rules = replace(NML.tape_rules, least_sections=Tolerance(9, verbatim("Strict, 2")))
    dose_rules, fitting_rules = NML.dose_rules, NML.fitting_rules

    def own_limit(self, survey, method):
        return Limit(0.01, "Strict, 1")


def test_a_new_standard_changes_the_verdict_and_not_the_volumes(monkeypatch):
    monkeypatch.setitem(STANDARDS, Strict.name, Strict())
    survey = tankcal.load_survey(SAMPLES / "horizontal-tape")
    under_nml, under_strict = (
        tankcal.calibrate(survey.model_copy(update={"tank": survey.tank.model_copy(update={"standard": name})}))
        for name in (NML.name, Strict.name)
    )
    assert under_strict.table.volume_m3.tolist() == under_nml.table.volume_m3.tolist()
    assert {check.name for check in under_strict.checks if not check.passed and "Strict" in check.source} == {
        "uncertainty",
        "sections-taken",
    }
