"""What goes wrong on the way to the files, read back from them."""

import tomllib
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from tankcal.simulation import flaws
from tankcal.simulation.folder import save_simulation
from tankcal.simulation.shapes.vertical.flaws import omitted_roof
from tankcal.simulation.slips import Slips
from tests.simulation.shapes.perfect import PERFECT

MERGED = PERFECT.changed(points=5000, stations=2, frame="merged", format="csv", offset_m=(3e5, 6e5, 100))


def saved(folder, *made, scenario=MERGED, **slips):
    save_simulation(folder, scenario, None, [lambda site: replace(site, slips=Slips(**slips)), *made])
    keys = tomllib.loads((folder / "survey.toml").read_text(encoding="utf-8"))
    points = np.loadtxt(folder / keys["scan"][0]["file"], delimiter=",", skiprows=1)
    return keys, points, (folder / "truth.csv").read_bytes()


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("sound"))


def test_one_of_two_merged_scans_is_shifted(tmp_path, sound):
    _, points, truth = saved(tmp_path, partial(flaws.misplaced, shifts=[np.array([0.003, 0, -0.005])]))
    shifts, counts = np.unique(np.round(1000 * (points - sound[1])), axis=0, return_counts=True)
    assert shifts.tolist() == [[0, 0, 0], [3, 0, -5]] and counts == pytest.approx(2500, rel=0.05)
    assert truth == sound[2]


def test_feet_are_not_stated(tmp_path, sound):
    keys, points, truth = saved(tmp_path, unit_m=0.3048)
    assert 0.3048 * points == pytest.approx(sound[1], abs=1e-4)
    assert 0.3048 * np.array(keys["datum"]["point"]) == pytest.approx(sound[0]["datum"]["point"], abs=1e-4)
    assert keys["scan"] == sound[0]["scan"] and truth == sound[2]


@pytest.mark.parametrize(("slip", "step"), [({"float32": True}, 1 / 16), ({"rounding_m": 0.02}, 0.02)])
def test_coordinates_are_coarse(tmp_path, sound, slip, step):
    north = saved(tmp_path, **slip)[1][:, 1]
    assert north == pytest.approx(np.round(north / step) * step, abs=1e-6)
    assert np.abs(north - sound[1][:, 1]).max() == pytest.approx(step / 2, abs=2e-4)


def test_rows_are_lost_and_ranges_stray(tmp_path, sound):
    points = saved(tmp_path, nan_share=0.1, stray_share=0.2)[1]
    lost = np.isnan(points).all(axis=1)
    moved = np.abs(points - sound[1])[~lost].max(axis=1) > 0.001
    assert lost.mean() == pytest.approx(0.1, abs=0.02) and moved.mean() == pytest.approx(0.2, abs=0.02)
    radii = np.hypot(*(points[~lost][moved] - MERGED.offset_m)[:, :2].T)
    assert radii.max() > 7


def test_lines_are_left_out_or_wrong_and_the_truth_stays(tmp_path, sound):
    lines = {"course": None, "conditions.wall_temperature_c": None, "confirmed.datum": True}
    keys, points, truth = saved(tmp_path, partial(flaws.wrong_datum, too_high=0.25), restated=lines)
    assert "course" not in keys and set(keys["conditions"]) == {"side", "stored_density_kg_m3"}
    assert keys["confirmed"] == {"datum": True}
    assert np.subtract(keys["datum"]["point"], sound[0]["datum"]["point"]) == pytest.approx([0, 0, 0.25])
    assert (points == sound[1]).all() and truth == sound[2]


def test_an_omitted_roof_is_still_scanned_and_still_floats(tmp_path):
    floating = MERGED.changed(roof="floating", hidden_errors=True)
    stated, omitted = saved(tmp_path / "a", scenario=floating), saved(tmp_path / "b", omitted_roof, scenario=floating)
    assert "roof" in str(stated[0]) and "roof" not in str(omitted[0])
    assert (omitted[1] == stated[1]).all() and omitted[2] == stated[2]
