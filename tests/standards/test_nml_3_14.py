import tankcal
from tests import plain_tank


def test_a_vertical_scan_is_judged_by_this_standard_alone(tmp_path):
    """A range constant of 2 mm on a radius of 6 m is 0.07 %: too much for MP 18-18/030, and well within 0.2 %."""
    survey = tankcal.load_survey(plain_tank.write(tmp_path, uncertainty={"range_constant_mm": 2}))
    measurement = tankcal.measure(survey)
    under_mp = tankcal.conclude(measurement, survey)
    tank = survey.tank.model_copy(update={"standard": "nml-3-14"})
    assert {check.name for check in under_mp.checks if check.outcome == "failed"} == {"uncertainty", "procedure-error"}
    under_nml = tankcal.calibrate(survey.model_copy(update={"tank": tank}))
    assert under_nml.passed and under_nml.uncertainty_check.limit == 0.2
    assert not any("18-18/030" in check.source for check in under_nml.checks)
