import numpy as np
import pytest

import tankcal
from tankcal.simulation import score
from tests.folders import SAMPLES
from tests.plain_tank import codes


def scored(folder, out):
    result = tankcal.calibrate(folder)
    tankcal.save_result(result, out)
    return result, score(out / "table.csv", folder / "truth.csv")


@pytest.mark.parametrize(
    "scenario",
    [
        {
            "nominal_m3": 100,
            "points": 200_000,
            "joints": "alternating",
            "lean_percent": 2,
            "format": "e57",
            "stations": 2,
        },
        {"nominal_m3": 700, "points": 300_000, "side": "outside", "joints": "telescopic", "lean_percent": 2},
        {"nominal_m3": 3000, "points": 400_000, "frame": "merged", "bottom": "cone-down", "stations": 3},
        {"nominal_m3": 10_000, "seed": 12},  # beams that graze a heating pipe land just above the far bottom
        {"nominal_m3": 20_000, "points": 400_000, "side": "outside", "fill_level_mm": 9000},
        {"nominal_m3": 100_000, "seed": 15},
        {"nominal_m3": 100, "method": "total-station"},
        {"nominal_m3": 5000, "method": "total-station", "clutter": ["sump", "manhole"], "declare_manhole": True},
        {"nominal_m3": 400, "method": "traverse"},
        {"nominal_m3": 100_000, "method": "traverse", "two_faces": True},
    ],
    ids=lambda scenario: "-".join(map(str, list(scenario.values())[:3])),
)
def test_within_the_allowance_at_every_level(tmp_path, scenario):
    assert scored(tankcal.simulate(tmp_path / "survey", **scenario), tmp_path / "out")[1].passed


@pytest.mark.parametrize("name", ["vertical-scan", "vertical-total-station", "vertical-traverse"])
def test_the_samples_pass(tmp_path, name):
    result, found = scored(SAMPLES / name, tmp_path)
    assert found.passed and result.passed


def test_pipes_are_matched_through_the_veil_of_beams_that_grazed_them():
    objects = tankcal.calibrate(SAMPLES / "vertical-scan").geometry["objects"]
    pipes = [each for each in objects if each["name"] == "heating pipe"]
    assert [each["kind"] for each in pipes] == ["pipe"] * 2 and len(objects) == 6
    assert [each["rough_volume_m3"] for each in pipes] == pytest.approx([0.0823] * 2, rel=0.1)


def test_a_few_stray_cells_do_not_steer_a_wide_gap(tmp_path):
    result, _ = scored(
        tankcal.simulate(tmp_path / "survey", nominal_m3=5000, side="outside", stations=2), tmp_path / "out"
    )
    truth = np.loadtxt(tmp_path / "survey" / "truth.csv", delimiter=",", skiprows=1)
    assert np.all(np.abs(result.table.volume_m3 - truth[:, 1]) <= result.table.uncertainty_m3 + 1e-6)
    assert "shell-unseen" in codes(result)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_bottom_hidden_behind_its_cone_is_covered_and_asks_for_a_station(tmp_path, seed):
    folder = tankcal.simulate(
        tmp_path, seed=seed, nominal_m3=50_000, points=500_000, format="las", bottom="cone-up",
        bottom_slope_percent=4, stations=1, off_centre=0.7,
    )  # fmt: skip
    result = tankcal.calibrate(folder)
    truth = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1)
    above = np.flatnonzero(truth[:, 0] >= result.levels_mm["dead_level"])
    assert np.all(np.abs(result.table.volume_m3[above] - truth[above, 1]) <= result.table.uncertainty_m3[above])
    assert result.geometry["bottom"]["unseen_percent"] > 25 and "bottom-unseen" in codes(result)
    assert any("Another station is needed" in each.message for each in result.warnings)
