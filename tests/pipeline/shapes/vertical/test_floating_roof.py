"""Floating roofs (MP 18-18/030, 12.8.8 and Е.10): against closed forms, `fluids`, and simulated tanks."""

import csv
import json
import math
import re
import shutil

import fluids
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tankcal import InputError, calibrate, load_survey, save_result
from tankcal.model.capacity import Capacity
from tankcal.model.inputs import EarlierTable
from tankcal.model.survey import Survey
from tankcal.pipeline.shapes.vertical.roof import (
    flotation_uncertainty_mm,
    resolve_roof,
    roof_notices,
    with_floating_roof,
)
from tankcal.pipeline.volume.budget import combine
from tankcal.simulation import Scenario, simulate
from tankcal.simulation.shapes.vertical import VERTICAL

SECTION = math.pi * 10**2
TANK = Capacity(0, {"cylinder": np.full(6000, SECTION / 1000)})
DISC = {"shape": "disc", "diameter_mm": 19_600}
RING = {"shape": "ring", "diameter_mm": 19_600, "inner_diameter_mm": 16_000, "height_mm": 500}
TUBES = {"shape": "cylinder", "diameter_mm": 254, "length_mm": 6000, "count": 30}
DISC_M2, RING_M2 = math.pi * 9.8**2, math.pi * (9.8**2 - 8**2)


def roof_of(survey, heights):
    return resolve_roof(survey.floating_roof, survey.conditions.stored_density_kg_m3, survey.uncertainty, heights)


def surveyed(tables=None, **keys):
    roof = {"touch_level_mm": 1800, "mass_kg": 24_000, "floats": [DISC]} | keys
    roof = {key: value for key, value in roof.items() if value is not None}
    usual = {"tank": {"shape": "vertical"}, "conditions": {"stored_density_kg_m3": 800}, "floating_roof": roof}
    return Survey.model_validate(usual | (tables or {}))


def roofed(tables=None, tank=TANK, **keys):
    survey = surveyed(tables, **keys)
    roof = roof_of(survey, {})
    return roof, with_floating_roof(survey.uncertainty, tank, roof)


def taken(capacity, levels):
    return TANK.volume_at(levels) - capacity.volume_at(levels)


@pytest.mark.parametrize(
    ("part", "area"),
    [(DISC, DISC_M2), (RING, RING_M2), (DISC | {"holes_mm": [600, 800]}, DISC_M2 - math.pi * 0.25)],
)
def test_upright_sides_follow_formulas_12_40_to_12_47(part, area):
    roof, capacity = roofed(floats=[part])
    assert roof.float_mm == pytest.approx(1800 + 1000 * 30 / area, abs=1e-6)
    assert taken(capacity, [1800, 1850, 2500, 6000]) == pytest.approx([0, 0.05 * area, 30, 30], abs=1e-8)


def test_a_raised_deck_bears_what_the_pontoon_leaves():
    roof, _ = roofed(floats=[RING, {"shape": "disc", "diameter_mm": 16_000, "raised_mm": 100}])
    assert roof.draught_mm == pytest.approx(100 + 1000 * (30 - 0.1 * RING_M2) / DISC_M2)


@given(st.floats(0.15, 0.95))
def test_cylindrical_floats_agree_with_fluids(share):
    tubes = fluids.TANK(D=0.254, L=180, horizontal=True)
    roof, capacity = roofed(floats=[TUBES], mass_kg=800 * tubes.V_from_h(0.254 * share))
    assert roof.draught_mm == pytest.approx(254 * share, abs=1e-5)
    depths = np.arange(0, 300, 10)
    assert taken(capacity, 1800 + depths) == pytest.approx(
        [tubes.V_from_h(min(depth / 1000, 0.254 * share)) for depth in depths], abs=1e-8
    )


def test_the_mass_comes_from_dimensions_and_extra_loads():
    parts = [
        {"shape": "disc", "diameter_mm": 19_600, "inner_diameter_mm": 600, "thickness_mm": 5},
        {"shape": "tube", "diameter_mm": 89, "length_mm": 3000, "thickness_mm": 6, "count": 20},
        {"shape": "rectangle", "length_mm": 2000, "width_mm": 500, "thickness_mm": 4, "density_kg_m3": 2700},
    ]
    steel = math.pi * (9.8**2 - 0.3**2) * 0.005 + 60 * math.pi * (0.0445**2 - 0.0385**2)
    roof, capacity = roofed(mass_kg=None, part=parts, extra_load_kg=450)
    assert roof.mass_kg == pytest.approx(7850 * steel + 10.8 + 450)
    assert taken(capacity, 6000) == pytest.approx(roof.mass_kg / 800)


def test_a_test_load_is_taken_off_by_its_immersion():
    roof, capacity = roofed(extra_immersion_mm=7)
    assert roof.draught_mm == pytest.approx(30_000 / DISC_M2 - 7)
    assert taken(capacity, 6000) == pytest.approx(30 - 0.007 * DISC_M2)  # 12.44, 12.45


def test_the_roof_may_be_tabled_for_another_density():
    _, capacity = roofed(density_kg_m3=1000)
    assert taken(capacity, 6000) == pytest.approx(24)
    assert capacity.notices[0].values["density_kg_m3"] == 1000


@pytest.mark.parametrize(
    ("keys", "volume"),
    [
        ({"legs": 20, "leg_diameter_mm": 100}, 36 * math.pi * 0.05**2),
        ({"legs": 20, "leg_diameter_mm": 100, "leg_wall_mm": 10}, 36 * math.pi * (0.05**2 - 0.04**2)),
        ({"legs_volume_m3": 0.2}, 0.2),
    ],
)
def test_legs_are_spread_up_to_the_roof(keys, volume):
    assert taken(roofed(**keys)[1], [900, 1800, 6000]) == pytest.approx([volume / 2, volume, volume + 30])


def test_legs_are_wet_only_where_the_bottom_is():
    half_dry = Capacity(0, {"cylinder": TANK.layers * np.where(TANK.middles_mm < 200, 0.5, 1)})
    legs = roofed(tank=half_dry, legs=20, leg_diameter_mm=100)[1].terms["roof_legs"]
    assert legs.sum() == pytest.approx(-20 * 1.7 * math.pi * 0.05**2)


def test_readings_are_averaged_and_the_margin_widens_the_zone():
    roof, _ = roofed(touch_level_mm=[1790, 1800, 1805, 1809], unfit_margin_mm=50)
    assert roof.unfit_mm == pytest.approx((1751, 1851 + 30_000 / DISC_M2))
    named = roof_of(surveyed(touch_level_mm=None, touch_point=["A", "B"]), {"floating_roof.touch_point": [1700, 1720]})
    assert named.touch_mm == 1710


def test_the_example_of_annex_e10():
    assert 100 * flotation_uncertainty_mm(300, 5, 2, 0.02, 0.02, 0.02) / 1500 == pytest.approx(0.78, abs=0.005)


@pytest.mark.parametrize("part", [DISC, TUBES | {"count": 150}])
@pytest.mark.parametrize("name", ["roof_mass", "density", "roof_level", "roof_area", "roof_immersion"])
def test_sensitivities_are_the_model_s_derivatives(part, name):
    keys = {"floats": [part], "extra_immersion_mm": 20}
    size = "length_mm" if "length_mm" in part else "diameter_mm"
    changed = {
        "roof_mass": {"mass_kg": 24_000 * 1.0001},
        "density": {"density_kg_m3": 800 * 1.0001},
        "roof_level": {"touch_level_mm": 1800.01},
        "roof_area": {"floats": [part | {size: part[size] * 1.0001 ** (1 if size == "length_mm" else 0.5)}]},
        "roof_immersion": {"extra_immersion_mm": 20.01},
    }[name]
    capacity, levels = roofed(**keys)[1], [1000, 1850, 3000]
    derivative = (roofed(**keys | changed)[1].volume_at(levels) - capacity.volume_at(levels)) / 0.01
    sensitivity = next(each.sensitivity[0] for each in capacity.influences if each.name == name)
    assert capacity.summed_to(sensitivity, levels) == pytest.approx(derivative, rel=0.01, abs=1e-4)


def test_the_roof_cancels_in_a_transfer_that_it_floats_through():
    _, capacity = roofed()
    assert combine(capacity, 5000).expanded_m3 == pytest.approx(30 * math.hypot(0.02, 0.01))
    assert combine(capacity, 5000, from_mm=2500).expanded_m3 == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"floats": [RING], "mass_kg": 41_000}, "cannot float.* bear only 40,2"),
        ({"floats": [TUBES]}, "cannot float"),
        ({"floats": [DISC | {"diameter_mm": 19.6}]}, "cannot float"),
        ({"mass_kg": 24_000_000}, "cannot float"),
        ({"mass_kg": 24}, "in kilograms"),
        ({"mass_kg": 20, "floats": [TUBES]}, "kg to the square metre"),
        ({"extra_immersion_mm": 150}, "extra_immersion_mm"),
        ({"touch_level_mm": 1.8}, "in millimetres"),
        ({"touch_level_mm": 5950}, "above the table's top"),
        ({"floats": [DISC | {"diameter_mm": 21_000}]}, "do not fit"),
        ({"floats": [TUBES | {"diameter_mm": 1e7}] * 1000}, "draught"),
        ({"legs_volume_m3": 200}, "cubic metres"),
        ({"tables": {"conditions": {}}}, "stored_density_kg_m3"),
        ({"tables": {"uncertainty": {"roof_immersion_mm": 1}}}, "no such input"),
    ],
)
def test_impossible_roofs_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        roofed(**keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mass_kg": None}, "mass must be given in one way"),
        ({"touch_point": "A"}, "underside must be given in one way"),
        ({"legs": 4}, "both a number and a size"),
        ({"legs": 4, "leg_diameter_mm": 89, "legs_volume_m3": 1}, "keep one"),
        ({"leg_wall_mm": 6}, "room for this wall"),
        ({"floats": [DISC | {"raised_mm": 50}]}, "every float is raised"),
        ({"floats": [DISC | {"shape": "ring"}]}, "inner_diameter_mm"),
        ({"floats": [RING | {"holes_mm": [12_000]}]}, "leave nothing"),
    ],
)
def test_incomplete_keys_are_refused(keys, words):
    with pytest.raises(ValueError, match=re.compile(words, re.IGNORECASE)):
        surveyed(**keys)


def codes(last_row_mm=None, tables=None, **keys):
    survey = surveyed(tables, **keys)
    up_to_mm = survey.bottom.up_to_mm or np.inf
    earlier = last_row_mm and EarlierTable("old.csv", np.array([0.0, last_row_mm]), np.array([0.0, 1.0]), (), up_to_mm)
    return [each.code for each in roof_notices(roof_of(survey, {}), earlier)]


def test_doubtful_roofs_are_queried():
    assert codes(last_row_mm=300, touch_level_mm=[1790, 1800, 1805, 1809]) == []
    assert codes(touch_level_mm=[1800, 1810]) == ["roof-readings-few"]
    assert codes(touch_level_mm=[1800, 1810, 1805, 1080]) == ["roof-uneven"]


def test_an_earlier_table_holds_all_of_the_roof_or_none():
    assert codes(last_row_mm=2500) == ["roof-in-bottom-table"]
    assert codes(last_row_mm=2500, tables={"bottom": {"file": "old.csv", "up_to_mm": 1800}}) == []
    with pytest.raises(InputError, match="up_to_mm to 1800"):
        codes(last_row_mm=1850)


SCANNED = Scenario(roof="floating", nominal_m3=3000, seed=8, points=600_000)


@pytest.fixture(scope="module")
def scanned(tmp_path_factory):
    folder = simulate(tmp_path_factory.mktemp("roof"), SCANNED)
    return folder, calibrate(folder), json.loads((folder / "truth.json").read_text(encoding="utf-8"))


def worst_error(result, folder):
    level, volume, allowed = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1).T
    return np.max(np.abs(result.capacity.volume_at(level) - volume) / allowed)


def test_a_scan_under_and_over_the_roof_meets_the_allowance_of_a_dense_scan(scanned):
    folder, result, truth = scanned
    assert truth["allowance"] == {"percent": 0.002, "layer_mm": 0.2}
    assert worst_error(result, folder) < 1
    assert [each.code for each in result.warnings] == ["roof-zone"]
    assert result.levels_mm["float_level"] == pytest.approx(truth["floating_roof"]["float_level_mm"], abs=0.05)
    level, volume, allowed = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1).T
    afloat = truth["floating_roof"]["float_level_mm"]
    above = np.flatnonzero(level > afloat)[:2]
    true = np.polyval(np.polyfit(level[above], volume[above], 1), afloat)
    assert result.volumes_m3["at_flotation"] == pytest.approx(true, abs=allowed[above[0]])


def test_the_true_bottom_and_shell_are_found_past_the_roof(scanned):
    _, result, _ = scanned
    tank, maps = VERTICAL.build(SCANNED), result.maps
    inner, angles = tank.inner, -np.radians(maps["bottom_bearing_deg"])[:, None]
    bottom = inner.on_bottom(maps["bottom_from_axis_mm"] / 1000, angles)[..., 2] - tank.datum[2]
    assert np.std(maps["bottom_level_mm"] - 1000 * bottom) < 1
    assert abs(np.mean(maps["bottom_level_mm"] - 1000 * bottom)) < 0.2
    levels, round_it = maps["shell_level_mm"], np.arange(360)[:, None] * math.tau / 360
    true = 1000 * inner.radius_at(round_it, levels / 1000 + tank.datum[2]).mean(axis=0)
    found = result.geometry["cylinder"]["radius_mm"] + maps["shell_deviation_mm"].mean(axis=0)
    assert np.quantile(np.abs(found - true), 0.9) < 0.5
    assert abs(np.mean(found - true)) < 0.1


def test_pieces_of_the_roof_are_not_listed_as_undeclared(scanned):
    _, result, truth = scanned
    touch = truth["floating_roof"]["touch_level_mm"]
    pieces = [each for each in result.geometry["objects"] if touch - 20 < each["bottom_mm"] < touch + 520]
    assert {each["declared"] for each in pieces} == {"floating_roof"}


def test_the_table_marks_every_row_that_a_dip_in_the_zone_would_use(scanned, tmp_path):
    _, result, truth = scanned
    save_result(result, tmp_path / "out")
    with (tmp_path / "out" / "table.csv").open(encoding="utf-8", newline="") as file:
        marked = [float(row["level_mm"]) for row in csv.DictReader(file) if row["unfit_for_gauging"] == "1"]
    low, high = (10 * int(truth["floating_roof"][key] / 10) for key in ("touch_level_mm", "float_level_mm"))
    assert marked == list(range(low, high + 1, 10))


def test_a_roof_that_nobody_declared_is_noticed_and_a_fixed_one_is_not(tmp_path):
    folder = simulate(tmp_path / "a", roof="floating", nominal_m3=20_000, points=150_000, stations=3)
    survey = load_survey(folder)
    warnings = calibrate(survey.model_copy(update={"floating_roof": None})).warnings
    (level,) = (each.values["level_mm"] for each in warnings if each.code == "roof-undeclared")
    assert level == pytest.approx(survey.floating_roof.touch_level_mm[0] + 60, abs=10)
    low = simulate(tmp_path / "b", roof="cone", diameter_mm=20_000, height_mm=3000, points=60_000)
    assert "roof-undeclared" not in [each.code for each in calibrate(low).warnings]


def test_a_traverse_from_outside_takes_the_roof_as_declared(tmp_path):
    folder = simulate(tmp_path, roof="floating", method="traverse", nominal_m3=5000)
    result = calibrate(folder)
    assert worst_error(result, folder) < 1
    assert result.passed


def test_the_command_refuses_a_roof_that_cannot_float(scanned, tmp_path, tankcal_cli):
    survey = shutil.copytree(scanned[0], tmp_path / "a") / "survey.toml"
    survey.write_text(re.sub(r"mass_kg = .*", "mass_kg = 900000", survey.read_text(encoding="utf-8")), encoding="utf-8")
    outcome = tankcal_cli("run", survey, "--out", tmp_path / "out")
    assert outcome.status == 2
    assert "survey.toml: floating_roof: the roof cannot float" in outcome.err
    assert not (tmp_path / "out").exists()
