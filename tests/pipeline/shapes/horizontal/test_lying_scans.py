"""Simulated scans, with shadows, false returns and fittings, against their true tables."""

import laspy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import tankcal
from tankcal.simulation import score
from tests.pipeline.shapes.horizontal.lying_tanks import failed, run


def simulated(folder, **scenario):
    return tankcal.simulate(folder, shape="horizontal", wall_temperature_c=20, format="las", **scenario)


def worst(result, folder):
    level, volume, allowed = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1).T
    return np.max(np.abs(result.capacity.volume_at(level) - volume) / allowed)


def test_the_reference_survey(outside_data, tankcal_cli, tmp_path):
    survey = outside_data / "reference" / "horizontal-laz"
    assert tankcal_cli("run", survey, "--out", tmp_path).status == 0
    assert score(tmp_path / "table.csv", survey / "truth.csv").worst < 0.25


@pytest.mark.parametrize(
    "scenario",
    [
        {"nominal_m3": 3, "heads": ("conical", "truncated-cone"), "points": 60_000},
        {"nominal_m3": 200, "heads": ("truncated-cone", "torispherical"), "points": 150_000, "frame": "merged"},
        {"nominal_m3": 25, "heads": ("flat", "elliptical"), "points": 200_000, "side": "outside", "joints": "butt"},
    ],
    ids=["3 m3", "200 m3 with no stations", "outside"],
)
def test_simulated_tanks(tmp_path, scenario):
    folder = simulated(tmp_path, seed=2, slope_percent=1, **scenario)
    result = tankcal.calibrate(folder)
    assert worst(result, folder) < 1
    assert tuple(head["shape"] for head in result.geometry["heads"]) == scenario["heads"]
    assert not failed(result) - {"uncertainty"}


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    folder = simulated(tmp_path_factory.mktemp("scan"), seed=4, nominal_m3=25, points=150_000)
    survey = tankcal.load_survey(folder)
    points, datum = laspy.read(survey.locate(survey.scan[0].file)).xyz, np.array(survey.datum.point)
    return points, datum, run(points, datum, tank={"max_level_mm": 2500})


def test_reordered_and_in_odd_chunks(scan):
    points, datum, expected = scan
    found = run(np.random.default_rng(0).permutation(points), datum, pieces=17, tank={"max_level_mm": 2500})
    assert found.table.volume_m3 == pytest.approx(expected.table.volume_m3, abs=1e-8)


def test_turned_and_on_a_map_grid(scan):
    points, datum, expected = scan
    turn, shift = Rotation.from_euler("z", 2.1), np.array([612_345.678, 7_123_456.789, 1234.5])
    found = run(turn.apply(points) + shift, turn.apply(datum) + shift, tank={"max_level_mm": 2500})
    assert found.table.volume_m3 == pytest.approx(expected.table.volume_m3, abs=2e-5 * 25)


def test_the_maps_are_stored(scan, tmp_path):
    tankcal.save_result(scan[2], tmp_path / "out")
    maps = tankcal.load_result(tmp_path / "out").maps
    for part, run_name in [("barrel", "from_low_end"), ("low_head", "from_pole"), ("high_head", "from_pole")]:
        deviation = maps[f"{part}_deviation_mm"]
        assert deviation.shape == (maps[f"{part}_angle_deg"].size, maps[f"{part}_{run_name}_mm"].size)
        assert np.array_equal(deviation, scan[2].maps[f"{part}_deviation_mm"])
