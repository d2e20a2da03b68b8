"""Surveys from a simulator that shares nothing with this project, and one real tank."""

import functools
import json

import numpy as np
import pytest

import tankcal
from tankcal.simulation import score

calibrated = functools.cache(tankcal.calibrate)


@pytest.mark.parametrize("name", ["inside-laz", "leaning-e57", "sparse-csv", "outside-laz", "traverse-raw"])
def test_every_level_is_within_half_its_allowance(outside_data, tmp_path, name):
    survey = outside_data / "reference" / name
    result = calibrated(survey)
    tankcal.save_result(result, tmp_path)
    assert score(tmp_path / "table.csv", survey / "truth.csv").worst < 0.5
    assert result.passed and [each.code for each in result.warnings] == ["clutter"] * (
        name == "leaning-e57"
    )  # a person


def test_clutter_is_listed_and_deadwood_is_matched(outside_data):
    objects = calibrated(outside_data / "reference" / "inside-laz").geometry["objects"]
    declared = {each["declared"]: each["kind"] for each in objects if each["declared"]}
    assert declared == {"deadwood[1]": "column", "deadwood[2]": "pipe", "deadwood[3]": "pipe"}
    ladder, person, toolbox = sorted(
        (each for each in objects if not each["declared"]), key=lambda each: -each["top_mm"]
    )
    assert ladder["top_mm"] > 4000 and ladder["from_axis_mm"] > 16_500
    assert 1600 < person["top_mm"] < 2000
    assert toolbox["top_mm"] < 500 and 400 < toolbox["size_mm"][0] < 900


def test_the_real_tank_agrees_with_an_independent_fit(outside_data, tankcal_cli, tmp_path):
    outcome = tankcal_cli("run", outside_data / "public" / "tanks" / "rvs-2000", "--out", tmp_path, "--json")
    cylinder = json.loads(outcome.out)["geometry"]["cylinder"]
    assert cylinder["radius_mm"] == pytest.approx(7584.4, abs=1)
    assert cylinder["tilt"] == pytest.approx(0.0018, abs=0.0003)
    table = np.loadtxt(tmp_path / "table.csv", delimiter=",", skiprows=1)
    assert np.interp(11_900, table[:, 0], table[:, 1]) == pytest.approx(2147.8, abs=0.7)
    assert "taken as flat" in outcome.err
