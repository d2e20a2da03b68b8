import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import qmc

import tankcal
from tankcal.model.keys.tank import Deadwood
from tankcal.pipeline.volume.deadwood import volume_below
from tests import plain_tank as tank

CUBE = qmc.Sobol(3, seed=0).random(2**16).T - 0.5


@given(st.sampled_from(["cylinder", "tube", "box"]), st.floats(50, 900), st.floats(100, 5000), st.floats(0, 90))
def test_slices_match_counting_points_in_the_solid(kind, across, length, degrees):
    sizes = {
        "cylinder": {"shape": "cylinder", "diameter_mm": across},
        "tube": {"shape": "cylinder", "diameter_mm": across, "wall_mm": 0.2 * across},
        "box": {"shape": "box", "width_mm": across, "height_mm": across},
    }
    item = Deadwood(**sizes[kind], length_mm=length, inclination_deg=degrees, bottom_mm=100)
    out = np.hypot(CUBE[0], CUBE[1])
    inside = {"cylinder": out <= 0.5, "tube": (out <= 0.5) & (out >= 0.3), "box": out >= 0}[kind]
    along, over = length * math.cos(math.radians(degrees)), across * math.sin(math.radians(degrees))
    heights = 100 + (CUBE[2] + 0.5) * along + (CUBE[0] + 0.5) * over
    levels = 100 + np.linspace(-0.1, 1.1, 13) * (along + over)
    box = across**2 * length * 1e-9
    assert volume_below(item, levels) == pytest.approx(
        [box * np.mean(inside & (heights < each)) for each in levels], abs=2e-3 * box
    )


def test_a_manhole_and_a_sump_add_capacity_once(tmp_path):
    neck = np.random.default_rng(0).uniform([6.02, 0], [6.3, math.tau], (400, 2))
    neck = np.column_stack([neck[:, 0], 0.25 * np.cos(neck[:, 1]), 0.7 + 0.25 * np.sin(neck[:, 1])])
    manhole = {"shape": "cylinder", "diameter_mm": 500, "length_mm": -300, "inclination_deg": 90, "bottom_mm": 450}
    sump = {"shape": "volume", "volume_m3": -0.2, "bottom_mm": -400, "top_mm": 0}
    result = tankcal.calibrate(
        tank.write(tmp_path, np.vstack([tank.shell(), tank.floor(), neck]), deadwood=[manhole, sump])
    )
    assert result.capacity.lowest_mm == -400
    expected = [0.1, 0.2 + 2 * tank.AREA + math.pi * 0.25**2 * 0.3]
    assert result.capacity.volume_at([-200, 2000]) == pytest.approx(expected, abs=0.008)


def test_an_undeclared_column_is_offered_and_not_subtracted(tmp_path):
    folder = tankcal.simulate(tmp_path, nominal_m3=1000, points=250_000, format="las", clutter=["column"], stations=2)
    survey = tankcal.load_survey(folder)
    result = tankcal.calibrate(survey.model_copy(update={"deadwood": ()}))
    assert "deadwood" not in result.capacity.terms and "deadwood-undeclared" in tank.codes(result)
    (entry,) = (each["entry"] for each in result.geometry["objects"] if "entry" in each)
    with (folder / "survey.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n{entry}\n")
    true, offered = tankcal.load_survey(folder).deadwood
    assert offered.diameter_mm[0] == pytest.approx(true.diameter_mm[0], rel=0.02)
    assert offered.bottom_mm[0] == pytest.approx(true.bottom_mm[0], abs=200)
