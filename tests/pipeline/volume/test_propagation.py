"""The budget against GTC, against finite differences, and against drawing its inputs."""

import json
import math

import GTC
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tankcal
from tankcal.model.capacity import Capacity, Influence, stated
from tankcal.pipeline.volume.budget import combine, smallest_transfer
from tankcal.pipeline.volume.monte_carlo import monte_carlo
from tests import plain_tank as tank
from tests.plain_tank import AREA, RADIUS


@given(st.integers(0, 10_000), st.integers(0, 19), st.integers(20, 40))
def test_any_budget_and_its_degrees_of_freedom_match_gtc(seed, low, high):
    random = np.random.default_rng(seed)
    influences = [
        Influence(f"input{n}", "1", random.uniform(0.1, 2), random.normal(size=40), degrees_of_freedom=freedom)
        for n, freedom in enumerate([4, 11, math.inf])
    ]
    inputs = [GTC.ureal(0, each.standard_uncertainty, each.degrees_of_freedom) for each in influences]
    layers = [
        1 + sum(x * each.sensitivity[0, n] for x, each in zip(inputs, influences, strict=True)) for n in range(40)
    ]
    peer = sum(layers[low:high])
    budget = combine(Capacity(0, {"room": np.ones(40)}, tuple(influences)), high, from_mm=low)
    assert (budget.combined_m3[0], budget.degrees_of_freedom[0]) == pytest.approx((peer.u, peer.df))


@pytest.fixture(scope="module")
def outside(tmp_path_factory):
    conditions = {
        "wall_temperature_c": 35,
        "stored_density_kg_m3": 850,
        "fill_level_mm": 6000,
        "fill_density_kg_m3": 900,
    }
    folder = tank.write_outside(
        tmp_path_factory.mktemp("outside"), conditions=conditions, course=tank.courses(6, paint_mm=0.3)
    )
    return tankcal.calibrate(folder, monte_carlo=1000)


def test_a_tanks_contributions_match_its_model_written_in_gtc(outside):
    x = {
        "plate": GTC.ureal(6, 0.1), "paint": GTC.ureal(0.3, 0.05), "wall_temperature": GTC.ureal(35, 1),
        "expansion": GTC.ureal(11.5e-6, 0.025 * 11.5e-6), "elastic_modulus": GTC.ureal(2.1e11, 0.02 * 2.1e11),
        "density": GTC.ureal(850, 4.25), "fill_density": GTC.ureal(900, 4.5), "datum": GTC.ureal(0, 0.0005),
        "flat_bottom": GTC.ureal(0, 0.005),
    }  # fmt: skip
    level, plate = 7.5 + x["datum"], x["plate"] / 1000
    inner = RADIUS - plate - x["paint"] / 1000
    per_density = math.pi * 9.8066 * inner**3 / (x["elastic_modulus"] * plate)
    empty = math.pi * inner**2 * (level + x["flat_bottom"]) - per_density * x["fill_density"] * 6**2
    volume = empty * (1 + 2 * x["expansion"] * (20 - x["wall_temperature"])) + per_density * x["density"] * level**2
    assert outside.volumes_m3["total"] == pytest.approx(volume.x, rel=2e-5)
    found = {name: outside.budget.contributions_m3[name][-1] for name in x}
    assert found == pytest.approx({name: abs(GTC.rp.u_component(volume, each)) for name, each in x.items()}, rel=0.01)


def test_the_monte_carlo_check_reruns_the_model_and_agrees(outside):
    drawn = outside.analyses["monte_carlo"]
    assert {"plate", "datum", "wall_temperature"} <= set(drawn["recomputed"]) and all(drawn["agrees"])
    assert drawn["drawn_standard_m3"] == pytest.approx(drawn["budget_standard_m3"], rel=0.08)


def test_the_monte_carlo_check_fails_where_one_rectangular_input_rules():
    capacity = Capacity(0, {"room": np.ones(10)}, (stated("bounded", "mm", 1.8, np.ones(10), bounded=True),))
    report, check = monte_carlo(capacity, np.array([10.0]), 200_000)
    assert report.drawn_high_m3[0] == pytest.approx(0.9545 * math.sqrt(3) * 9, rel=0.01) and not check.passed


def test_the_procedures_own_figure_stands_beside_ours(outside):
    (course,) = outside.analyses["procedure"]
    radius = 2 * math.hypot(1.0, 0.2, 0.1) / 6000
    assert course["transfer_percent"] == pytest.approx(100 * math.hypot(radius, 2 * 11.5e-6 * 2), rel=0.01)
    assert tank.check(outside, "procedure-error").passed and not tank.check(outside, "uncertainty").passed


def test_levelling_moves_the_bottom_against_a_datum_at_the_wall(tmp_path):
    result = tankcal.calibrate(tank.write(tmp_path, uncertainty={"levelling_arcsec": 20}))
    expected = AREA * tank.DATUM[0] * math.radians(10 / 3600)
    assert result.budget.contributions_m3["levelling"][[10, -1]] == pytest.approx(expected, rel=0.02)


def test_the_range_constants_sensitivity_is_what_changing_it_does(tmp_path):
    scan = [{"file": "points.csv", "station": [3, 1, 1.5]}]
    plain, longer = (
        tankcal.calibrate(tank.write(tmp_path, scan=scan, instrument={"range_constant_mm": each})) for each in (0, 4)
    )
    change = (longer.table.volume_m3 - plain.table.volume_m3)[[100, 400, -1]]
    assert 8 * plain.budget.contributions_m3["range_constant"][[100, 400, -1]] == pytest.approx(change, rel=0.02)


def test_a_gap_in_a_rough_shell_costs_uncertainty_and_is_placed(tmp_path):
    wall = tank.shell(
        radius=lambda angle, z: RADIUS + 0.004 * np.sin(7 * angle + z) + 0.003 * np.sin(11 * angle - 2 * z)
    )
    whole, part = (
        tankcal.calibrate(tank.write(tmp_path, np.vstack([each, tank.floor()])))
        for each in (wall, wall[wall[:, 1] < 3])
    )
    assert part.budget.contributions_m3["shell_sampling"][-1] > 5 * whole.budget.contributions_m3["shell_sampling"][-1]
    seen = part.geometry["shell"]
    assert seen["unseen_percent"] == pytest.approx(30, abs=3) and seen["unseen_bearing_deg"] == pytest.approx(
        270, abs=5
    )


def test_shared_errors_cancel_in_a_transfer_from_the_stored_result(outside, tankcal_cli, tmp_path):
    tankcal.save_result(outside, tmp_path)
    outcome = tankcal_cli("budget", tmp_path, "--from-mm", 6500, "--level-mm", 7000, "--reading-mm", 1, "--json")
    facts = json.loads(outcome.out)
    parts = {each["name"]: each["contribution_m3"] for each in facts["inputs"]}
    assert parts["flat_bottom"] == 0 and parts["datum"] < 1e-5
    assert parts["wall_temperature"] == pytest.approx(2 * 11.5e-6 * facts["volume_m3"], rel=0.01)
    assert parts["dips"] == pytest.approx(math.sqrt(2) * 0.0005 * AREA, rel=0.01)
    assert facts["expanded_m3"] == pytest.approx(2 * math.hypot(*parts.values()))
    assert "rising" in tankcal_cli("budget", tmp_path, "--level-mm", 100, "--limit-percent", 0.2).out
    assert tankcal_cli("budget", tmp_path, "--level-mm", 9000).status == 2


def test_the_smallest_transfer():
    capacity = Capacity(0, {"room": np.ones(3000)}, (stated("scale", "%", 0.06, np.full(3000, 0.01)),))
    # 0.1 % of the change must hold √2 dips of 1 mm and 0.06 % of the change.
    assert smallest_transfer(capacity, 500, 0.1, reading_mm=1) == math.ceil(math.sqrt(2) / 0.0008)
    assert smallest_transfer(capacity, 500, 0.1, reading_mm=1, falling=True) is None
    assert smallest_transfer(capacity, 500, 0.05) is None
