"""Simulated surveys through the pipeline: the plan, the frames, and the samples that the project ships."""

import json
import re
import shlex

import numpy as np
import pytest

from tankcal import calibrate
from tankcal.simulation import simulate
from tests.folders import SAMPLES

OURS = ("vertical-scan", "vertical-traverse", "vertical-total-station", "horizontal-scan")
OUTSIDE = "--nominal-m3 5000 --side outside --points 40000"


def worst_error(folder):
    level, volume, allowed = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1).T
    return np.max(np.abs(calibrate(folder).capacity.volume_at(level) - volume) / allowed)


def planned(tankcal_cli, options, *more):
    outcome = tankcal_cli("simulate", *options.split(), *more, "--json")
    assert outcome.status == 0
    return json.loads(outcome.out)


def test_two_stations_outside_will_not_do_and_four_will(tankcal_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    two, four = (planned(tankcal_cli, f"{OUTSIDE} --stations {count}") for count in (2, 4))
    assert (two["expected"]["will_do"], four["expected"]["will_do"]) == (False, True)
    assert any("station" in reason for reason in two["expected"]["reasons"])
    # From 1.9 radii, each station sees 2·acos(1/1.9) of the circle.
    assert two["expected"]["unseen"]["shell"]["percent"] == pytest.approx(35.3, abs=5)
    assert two["expected"]["uncertainty_percent"] > 1.5 * four["expected"]["uncertainty_percent"]
    assert two["expected"]["with_all_seen_percent"] == pytest.approx(four["expected"]["uncertainty_percent"], rel=0.3)
    assert not list(tmp_path.iterdir())


def test_the_plan_is_what_a_run_of_the_kept_survey_gives(tankcal_cli, tmp_path):
    plan = planned(tankcal_cli, "--method total-station --sections 24", "--out", tmp_path)["expected"]
    table, top = calibrate(tmp_path).table, plan["levels"][-1]
    true = np.loadtxt(tmp_path / "truth.csv", delimiter=",", skiprows=1)[-1, 1]
    assert (top["volume_m3"], top["uncertainty_m3"]) == pytest.approx((table.volume_m3[-1], table.uncertainty_m3[-1]))
    assert top["error_m3"] == pytest.approx(table.volume_m3[-1] - true)
    assert sum(plan["variance_percent"].values()) == pytest.approx(100)


def test_a_poor_instrument_is_not_helped_by_stations(tankcal_cli):
    options = "--method total-station --diameter-mm 10000 --uncertainty range_constant_mm=5"
    outcome = tankcal_cli("simulate", *options.split())
    percent = float(re.search(r"Uncertainty +([\d.]+) %", outcome.out)[1])
    assert percent == pytest.approx(100 * 2 * 5 / 5000, rel=0.25)  # 2·δR/R
    assert "will not do" in outcome.out
    assert "will not be enough" in outcome.out


@pytest.mark.parametrize(
    ("method", "stated", "percent"),
    [("doses", "dose_percent=1", 1), ("tape", "tape_percent=1", 3), ("dimensions", "diameter_mm=26", 2)],
)
def test_a_plan_for_work_by_hand_takes_the_stated_uncertainty(tankcal_cli, method, stated, percent):
    options = f"--shape horizontal --heads flat,flat --roughness 0 --method {method} --uncertainty {stated}"
    plan = planned(tankcal_cli, options)["expected"]
    assert 0.8 * percent < plan["uncertainty_percent"] < 1.05 * percent  # a wider tank is less full at one level
    assert not plan["will_do"]


def test_a_survey_that_would_be_refused_is_a_verdict(tankcal_cli):
    plan = planned(tankcal_cli, f"{OUTSIDE} --station 13,0,1")["expected"]
    assert not plan["will_do"]
    assert "would be refused" in plan["reasons"][0]


def test_nothing_to_do_is_refused(tankcal_cli):
    assert tankcal_cli("simulate", "--no-plan").status == 2


@pytest.mark.parametrize("frame", ["utm", "unregistered"])
def test_other_frames_give_the_true_table(tmp_path, frame):
    assert worst_error(simulate(tmp_path, frame=frame, nominal_m3=700, stations=2, points=100_000)) < 1


@pytest.mark.parametrize("name", OURS)
def test_a_sample_meets_its_allowance(name):
    assert worst_error(SAMPLES / name) < 1


@pytest.mark.parametrize("name", OURS)
def test_the_stated_command_makes_the_sample_s_tank(name, tankcal_cli, tmp_path):
    readme = (SAMPLES / "README.md").read_text(encoding="utf-8")
    options = re.search(rf"tankcal simulate --out data_samples/{name} (.*)", readme)[1]
    fewer = re.sub(r"--points \d+", "--points 2000", options)
    assert tankcal_cli("simulate", "--out", tmp_path, "--no-plan", *shlex.split(fewer)).status == 0
    made, kept = (np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1) for folder in (tmp_path, SAMPLES / name))
    assert made == pytest.approx(kept, abs=1e-5)
