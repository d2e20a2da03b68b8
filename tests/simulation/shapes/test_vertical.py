"""A vertical tank's true table against closed forms and quadrature."""

import json
import math
import tomllib

import numpy as np
import pytest

from tankcal.simulation import Scenario, simulate
from tests.simulation.shapes.perfect import AREA, PERFECT, built, truth_of


@pytest.mark.parametrize("lean_percent", [0, 2])
def test_a_sheared_cylinder_holds_its_section_times_the_level(lean_percent):
    level, terms = truth_of(PERFECT, lean="sheared", lean_percent=lean_percent)
    assert terms["surface"] == pytest.approx(AREA * level, abs=1e-7)


def test_a_tipped_cylinder_has_an_elliptical_section():
    tank, truth = built(PERFECT.changed(lean="rigid", lean_percent=2))
    above_centre = truth.level_mm / 1000 + tank.datum[2]
    covered = above_centre > 0.1
    assert truth.terms["surface"][covered] == pytest.approx(AREA * math.hypot(1, 0.02) * above_centre[covered])


def test_a_cone_down_is_a_cone():
    level, terms = truth_of(PERFECT, bottom="cone-down", bottom_slope_percent=5)
    depth = level + 0.05 * 4.2  # the datum is 0.8 m from the shell
    expected = np.where(depth < 0.25, math.pi * (depth / 0.05) ** 2 * depth / 3, AREA * (depth - 0.25 * 2 / 3))
    assert terms["surface"] == pytest.approx(expected, abs=2e-4)


def test_a_cone_up_takes_a_cone_away():
    level, terms = truth_of(PERFECT, bottom="cone-up", bottom_slope_percent=5)
    depth = level + 0.05 * 0.8
    dry = np.maximum(0.25 - depth, 0)
    expected = AREA * (depth - 0.25 / 3) + math.pi * (dry / 0.05) ** 2 * dry / 3
    assert terms["surface"] == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize(("joints", "steps_mm"), [("telescopic", [0, -5, -10, -15]), ("alternating", [0, 5, 0, 5])])
def test_lapped_courses_step_by_a_plate(joints, steps_mm):
    _, terms = truth_of(PERFECT, joints=joints)
    radii = np.sqrt(np.diff(terms["surface"])[[70, 220, 370, 520]] / 0.01 / math.pi)
    assert 1000 * (radii - 5) == pytest.approx(steps_mm, abs=1e-4)


def test_temperature_and_liquid_head():
    level, terms = truth_of(PERFECT, wall_temperature_c=-10, stored_density_kg_m3=900)
    assert terms["wall_temperature"] == pytest.approx(AREA * level * 6.9e-4, abs=1e-9)
    assert terms["liquid_head"] == pytest.approx(math.pi * 900 * 9.8066 * 125 * level**2 / (2.1e11 * 0.005))


def test_liquid_head_sums_the_swelling_of_each_stated_course(tmp_path):
    folder = simulate(tmp_path / "a", PERFECT, diameter_mm=40_000, height_mm=12_000, points=200, bottom="cone-up")
    survey = tomllib.loads((folder / "survey.toml").read_text(encoding="utf-8"))
    facts = json.loads((folder / "truth.json").read_text(encoding="utf-8"))
    level = np.arange(survey["tank"]["max_level_mm"]) + 0.5
    course = np.searchsorted([each["top_mm"] for each in survey["course"]], level)
    plate = np.array([each["thickness_mm"] for each in survey["course"]])[course]
    assert len(set(plate)) > 3
    swelling = survey["conditions"]["stored_density_kg_m3"] * 9.8066 * (len(level) - level) * 400 / (2.1e11 * plate)
    assert facts["volumes_at_top_m3"]["liquid_head"] == pytest.approx(math.tau * 20 * swelling.sum() / 1000, rel=1e-4)


def test_a_floating_roof_displaces_its_stated_mass(tmp_path):
    folder = simulate(tmp_path, PERFECT, roof="floating", stored_density_kg_m3=800, points=1000)
    roof = tomllib.loads((folder / "survey.toml").read_text(encoding="utf-8"))["floating_roof"]
    level, terms = truth_of(PERFECT, roof="floating", stored_density_kg_m3=800)
    (ring, deck), depth = roof["floats"], level - roof["touch_level_mm"] / 1000
    whole, centre = (math.pi * (each["diameter_mm"] / 2000) ** 2 for each in (ring, deck))
    hull = (whole - centre) * np.maximum(depth, 0) + centre * np.maximum(depth - deck["raised_mm"] / 1000, 0)
    assert terms["floating_roof"] == pytest.approx(-np.minimum(hull, roof["mass_kg"] / 800), abs=1e-6)
    tubes = roof["legs"] * math.pi * 0.083 * 0.006
    assert terms["roof_legs"] == pytest.approx(-tubes * np.minimum(level, 1.9), abs=1e-6)


def test_a_roof_s_hidden_errors_part_the_survey_from_the_truth(tmp_path):
    folder = simulate(tmp_path, PERFECT, roof="floating", hidden_errors=True, points=1000)
    survey = tomllib.loads((folder / "survey.toml").read_text(encoding="utf-8"))
    facts = json.loads((folder / "truth.json").read_text(encoding="utf-8"))
    roof, errors = survey["floating_roof"], facts["hidden_errors"]
    assert min(abs(errors["roof_mass_percent"]), abs(errors["roof_level_mm"])) > 0.01
    mass = -facts["volumes_at_top_m3"]["floating_roof"] * survey["conditions"]["stored_density_kg_m3"]
    assert mass == pytest.approx(roof["mass_kg"] * (1 + errors["roof_mass_percent"] / 100))
    assert roof["touch_level_mm"] + errors["roof_level_mm"] == pytest.approx(1900, abs=0.05)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_rough_tank_holds_what_a_sum_of_wedges_gives(seed):
    """The mesh against plain quadrature of the same surface: ½r² over the shell, less the bottom's height."""
    tank, truth = built(Scenario(nominal_m3=400, seed=seed, lean="sheared", lean_percent=2, joints="telescopic"))
    inner, top = tank.inner, tank.datum[2] + tank.max_level_mm / 1000
    angles = (np.arange(500) + 0.5) * math.tau / 500
    rim = inner.radius_at(angles, 0.0)
    shell = math.pi * top * np.mean(inner.radius_at(angles[:, None], (np.arange(4000) + 0.5) / 4000 * top) ** 2)
    radii = np.sqrt((np.arange(1000)[:, None] + 0.5) / 1000) * rim
    bottom = math.pi * np.mean(rim**2 * inner.on_bottom(radii, angles)[..., 2])
    assert truth.terms["surface"][-1] == pytest.approx(shell - bottom, rel=2e-6)


@pytest.mark.parametrize(
    ("changes", "percent", "layer_mm"),
    [
        ({"nominal_m3": 1000}, 0.002, 0.2),
        ({"nominal_m3": 700}, 0.005, 0.2),
        ({"side": "outside"}, 0.005, 0.2),
        ({"method": "total-station"}, 0.01, 0.5),
        ({"method": "traverse"}, 0.015, 0.2),
    ],
)
def test_the_allowance_follows_the_method(tmp_path, changes, percent, layer_mm):
    folder = simulate(tmp_path, PERFECT, points=500, **changes)
    level, volume, allowed = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1).T
    assert list(level) == list(range(0, 5851, 10))
    assert allowed == pytest.approx(percent / 100 * volume + layer_mm / 1000 * AREA, rel=1e-3)
