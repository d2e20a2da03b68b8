"""What keeps a sound survey from being final, and what does not."""

import json
import math

import pytest

from tankcal import conclude, load_result, load_survey, measure, save_result
from tankcal.model.keys.overrules import Confirmed
from tankcal.model.keys.settings import ShapeLimits, Uncertainty
from tests.folders import ROOT, SAMPLES

CONFIRMED = Confirmed(by="the operator", levelled=True, bare_steel=True, datum=True)


@pytest.fixture(scope="module")
def concluded():
    survey = load_survey(SAMPLES / "vertical-scan").model_copy(update={"confirmed": CONFIRMED})
    measurement = measure(survey)

    def but(conditions=(), tank=(), **tables):
        tables["conditions"] = survey.conditions.model_copy(update=dict(conditions))
        tables["tank"] = survey.tank.model_copy(update=dict(tank))
        return conclude(measurement, survey.model_copy(update=tables))

    return but


def keys(result):
    return [point.key for point in result.open_points]


def test_a_whole_and_confirmed_survey_is_final(concluded):
    assert (concluded().status, concluded().open_points) == ("final", ())


@pytest.mark.parametrize(("key", "value"), [("levelled", False), ("bare_steel", False), ("datum", False), ("by", " ")])
def test_each_confirmation_is_needed(concluded, key, value):
    result = concluded(confirmed=CONFIRMED.model_copy(update={key: value}))
    assert (result.status, result.passed, keys(result)) == ("draft", True, [f"confirmed.{key}"])


def test_a_missing_density_is_open_with_about_what_it_costs(concluded):
    result = concluded({"stored_density_kg_m3": None})
    (point,) = result.open_points
    assert point.key == "conditions.stored_density_kg_m3"
    assert point.effect_m3 == pytest.approx(concluded().table.volume_m3[-1] - result.table.volume_m3[-1], rel=0.3)


def test_the_largest_comes_first_and_those_of_no_size_last(concluded):
    result = concluded({"stored_density_kg_m3": None, "wall_temperature_c": None}, confirmed=Confirmed(by="me"))
    drafts = [point for point in result.open_points if point.code != "uncertainty"]
    effects = [point.effect_m3 or -math.inf for point in drafts]
    assert len(drafts) == 5 and effects == sorted(effects, reverse=True) and effects[1] > 0


def test_another_standard_does_not_ask_for_the_density(concluded):
    result = concluded({"stored_density_kg_m3": None}, {"standard": "nml-3-14"})
    assert "conditions.stored_density_kg_m3" not in keys(result)


def test_a_failed_check_is_an_open_point_with_its_figures(concluded):
    result = concluded(uncertainty=Uncertainty(range_constant_mm=4))
    point = next(point for point in result.open_points if point.code == "uncertainty")
    assert result.status == "failed" and "against a limit of 0.05 %" in point.message


def test_the_condition_of_the_tank_leaves_the_status_alone(concluded):
    result = concluded(shape=ShapeLimits(plumb_mm=10))
    assert result.status == "final" and "out-of-plumb" in [check.name for check in result.condition]


def test_each_uncertainty_says_where_it_came_from(concluded):
    result = concluded(uncertainty=Uncertainty(datum_mm=1.0))
    sources = {each.name: each.source for each in result.capacity.influences}
    assert [sources[name] for name in ("datum", "range_constant", "shell_sampling")] == [
        "stated",
        "default",
        "measured",
    ]


def test_it_is_all_stored_and_read_back(concluded, tmp_path):
    result = concluded({"stored_density_kg_m3": None}, shape=ShapeLimits(plumb_mm=10))
    save_result(result, tmp_path)
    summary, loaded = json.loads((tmp_path / "result.json").read_bytes()), load_result(tmp_path)
    assert summary["status"] == loaded.status == "draft" and loaded.open_points == result.open_points
    assert set(summary["open_points"][0]) == {"code", "message", "key", "effect_m3"}
    assert "out-of-plumb" in [each["code"] for each in summary["condition"]]
    assert {each["source"] for each in summary["uncertainty"]["inputs"]} <= {"stated", "measured", "default"}


def test_a_result_of_format_1_stays_as_it_was_issued():
    for summary in (ROOT / "tests/results/formats/1").rglob("result.json"):
        result = load_result(summary)
        assert (result.format, result.open_points) == (1, ())
        assert result.status == ("final" if json.loads(summary.read_bytes())["passed"] else "failed")
