"""A rolled gauge, and fitting it. The tank is that of CUMCM 2010, problem A; the logs are simulated."""

import json
import math

import numpy as np
import pytest

import tankcal
from tests.folders import SAMPLES
from tests.pipeline.methods.surveys import lying_cylinder, refusal, survey_of

SIZES = {"diameter_mm": 3000, "length_mm": 8000, "dip_from_low_end_mm": 2000, "gauge_pipe": True}
HEADS = [{"shape": "spherical", "depth_mm": 1000}] * 2
SURVEY = """
[tank]
shape = "horizontal"
[dimensions]
diameter_mm = 3000
length_mm = 8000
dip_from_low_end_mm = {dip}
gauge_pipe = true
[[head]]
shape = "spherical"
depth_mm = 1000
"""


def true_m3(reading_mm, tilt_deg=2.1, roll_deg=4.2, dip_m=2.0):
    """By sections square to the axis."""
    x = np.linspace(-1, 9, 4001)[1::2]
    beyond = np.maximum(np.abs(x - 4) - 4, 0)
    radius = np.where(beyond > 0, np.sqrt(np.maximum(1.625**2 - (beyond + 0.625) ** 2, 1e-12)), 1.5)
    over_axis = (np.asarray(reading_mm)[:, None] / 1000 - 1.5) * math.cos(math.radians(roll_deg))
    depth = radius + over_axis - (x - dip_m) * math.tan(math.radians(tilt_deg))
    return lying_cylinder(2 * radius, 0.005, depth).sum(axis=1)


def table(**sizes):
    return tankcal.calibrate(survey_of(dimensions={**SIZES, **sizes}, head=HEADS)).capacity.volume_at


def test_the_published_tank_with_and_without_its_roll():
    levels, slope = np.arange(0.0, 3001, 10), math.tan(math.radians(2.1))
    rolled, upright = table(slope=slope, roll_deg=4.2)(levels), table(slope=slope)(levels)
    assert rolled == pytest.approx(true_m3(levels), abs=2e-5)
    assert np.abs(rolled - upright).max() == pytest.approx(0.059, abs=0.002)  # the angles are rounded


def test_a_level_drum_and_what_an_error_of_its_roll_does():
    sizes = {"diameter_mm": 2000, "length_mm": 5000, "roll_deg": -20}
    result = tankcal.calibrate(survey_of(dimensions=sizes, uncertainty={"roll_deg": 2}))
    off_axis, roll = result.table.level_mm / 1000 - 1, math.radians(20)
    assert result.table.volume_m3 == pytest.approx(lying_cylinder(2, 5, 1 + off_axis * math.cos(roll)), abs=1e-9)
    surface = 10 * math.sqrt(1 - (0.5 * math.cos(roll)) ** 2)
    assert result.budget.contributions_m3["roll"][50] == pytest.approx(
        surface * 0.5 * math.sin(roll) * math.radians(1), rel=1e-3
    )


@pytest.mark.parametrize(
    ("shape", "more", "code"),
    [("horizontal", {"width_mm": 2500}, "methods.roll-not-round"), ("vertical", {}, "methods.foreign-key")],
)
def test_only_a_round_lying_tank_rolls(shape, more, code):
    sizes = {"diameter_mm": 2000, "length_mm": 5000, "roll_deg": 3, **more}
    assert refusal(tankcal.calibrate, survey_of(shape, dimensions=sizes)).cause.code == code


@pytest.fixture
def fitted(tmp_path, tankcal_cli):
    def fit(low=300, high=2800, noise_mm=0.2, meter=1.0, lost=None, dip=2000, seed=0, **attitude):
        random = np.random.default_rng(seed)
        levels = np.sort(random.uniform(low, high, 200))[::-1]
        sold = -1000 * meter * np.diff(true_m3(levels, dip_m=dip / 1000, **attitude), prepend=np.nan)
        sold *= 1 + random.normal(0, 5e-4, 200)
        sold[lost or 0] -= 150
        rows = [
            f"{level + random.normal(0, noise_mm):.2f},{each:.2f}" for level, each in zip(levels, sold, strict=True)
        ]
        (tmp_path / "log.csv").write_text(
            "\n".join(["level_mm,dispensed_l", *rows]).replace("nan", ""), encoding="utf-8"
        )
        (tmp_path / "survey.toml").write_text(SURVEY.format(dip=dip), encoding="utf-8")
        run = tankcal_cli("fit-tilt", tmp_path, tmp_path / "log.csv", "--json")
        found = json.loads(run.out)
        return {**found, "status": run.status, "codes": {each["code"] for each in found["warnings"]}}

    return fit


def assert_covers(found, tilt_deg=2.1, roll_deg=4.2):
    assert abs(found["tilt_deg"] - tilt_deg) < found["tilt_uncertainty_deg"]
    assert found["roll_interval_deg"][0] <= roll_deg <= found["roll_interval_deg"][1]


def test_both_are_found_despite_a_meter_that_reads_high_and_a_sale_that_was_not_logged(fitted):
    found = fitted(meter=1.001, lost=70)
    assert_covers(found)
    assert (found["status"], found["codes"], found["steps"]) == (0, {"steps-left-out"}, 198)
    assert found["tilt_uncertainty_deg"] < 0.1 and found["reading_sd_mm"] == pytest.approx(0.2, rel=0.2)


def test_the_other_end_may_be_the_low_one(fitted):
    found = fitted(tilt_deg=-1.0, roll_deg=0.0)
    assert_covers(found, -1.0, 0.0)
    assert "other-end-low" in found["codes"]


def test_a_gauge_in_the_middle_does_not_tell_which_end_is_low(fitted):
    found = fitted(dip=4000)
    assert_covers(found)
    assert "low-end-open" in found["codes"]


def test_a_log_of_the_middle_alone_cannot_tell_them(fitted):
    found = fitted(1400, 1700, noise_mm=1.0)
    assert (found["status"], found["is_tilt_told"]) == (1, False) and "log-too-narrow" in found["codes"]


def test_the_log_of_another_tank_is_not_believed(fitted):
    found = fitted(meter=1.05)
    assert found["status"] == 1 and "log-misfits" in found["codes"]


def test_a_sample_with_deadwood_and_unlike_heads_gives_back_its_own_slope(tmp_path, tankcal_cli):
    survey, levels = SAMPLES / "horizontal-dimensions", np.arange(100, 2500, 50)
    received = np.diff(tankcal.calibrate(survey).capacity.volume_at(levels), prepend=0)
    np.savetxt(tmp_path / "log.csv", np.c_[levels, received], "%.6f", ";", header="level_mm;received_m3", comments="")
    found = json.loads(tankcal_cli("fit-tilt", survey, tmp_path / "log.csv", "--json").out)
    assert found["slope"] == pytest.approx(0.012, abs=1e-4) and abs(found["meter_error_percent"]) < 0.03
    assert found["roll_interval_deg"][0] == 0 and found["passed"]
