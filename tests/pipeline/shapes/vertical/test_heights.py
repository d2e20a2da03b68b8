import math

import pytest

import tankcal
from tests import plain_tank as tank

NAMED = {"Mark": (5.5, 0, 8.4), "flange": (0, 5, 8.65), "pipe": (-6.3, 0, 0.62), "seam": (0, -6, 3.97)}


def test_heights_come_from_named_points(tmp_path):
    course = [{"top_point": "seam", "thickness_mm": 6, "lap_mm": 30}, {"top_mm": 8000, "thickness_mm": 5}]
    folder = tank.write_outside(
        tmp_path, named=NAMED, course=course, datum={"point": None, "gauge_mark": "mark"},
        tank={"reference_height_mm": [8399, 8401]}, gauge={"flange_point": "flange"},
        outlet={"top_point": "pipe", "circumference_mm": 219 * math.pi, "wall_mm": [5.9, 6.1]},
    )  # fmt: skip
    result = tankcal.calibrate(folder)
    expected = {
        "reference_height": 8400,
        "gauge_reference_height": 8650,
        "dead_level": 620 - 219 + 6,
        "limit_level": 8000,
    }
    assert {name: result.levels_mm[name] for name in expected} == pytest.approx(expected)
    assert result.geometry["courses"][0]["top_mm"] == pytest.approx(4000)
    assert result.geometry["datum_m"] == pytest.approx([5.5, 0, 0])


def test_readings_that_disagree_fail_the_survey_and_name_the_key(tmp_path, tankcal_cli):
    folder = tank.write(tmp_path / "survey", course=tank.courses([8.0, 8.3], [7.0, 7.4]))
    outcome = tankcal_cli("run", folder, "--out", tmp_path / "out")
    assert outcome.status == 1 and "course[2].thickness_mm" in outcome.out and "course[1]" not in outcome.out
    assert tankcal.load_result(tmp_path / "out").geometry["courses"][1]["thickness_mm"] == pytest.approx(7.2)


def test_an_unknown_name_is_refused_with_the_nearest(tmp_path):
    with pytest.raises(tankcal.InputError, match=r"gauge\.flange_point.*Did you mean flange"):
        tankcal.calibrate(tank.write(tmp_path, named=NAMED, gauge={"flange_point": "flang"}))


@pytest.mark.parametrize(("readings", "passed"), [([8503, 8504], True), ([8550, 8551], False)])
def test_the_yearly_check_of_the_reference_height_counts(tmp_path, readings, passed):
    keys = {"tank": {"reference_height_mm": 8500}, "yearly_check": {"reference_height_mm": readings}}
    result = tankcal.calibrate(tank.write(tmp_path, **keys))
    change = tank.check(result, "yearly-reference-height")
    assert change.value == pytest.approx((readings[0] + 0.5 - 8500) / 85) and result.passed == change.passed == passed
