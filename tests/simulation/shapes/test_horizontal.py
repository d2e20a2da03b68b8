"""A horizontal tank's true table against closed forms and `fluids`."""

import math

import fluids
import numpy as np
import pytest

from tankcal.simulation.heads import Head
from tankcal.simulation.vessel import END_SHARES
from tests.simulation.shapes.perfect import LYING, built, truth_of

TORISPHERICAL_MM = 1000 * fluids.geometry.a_torispherical(2.4, 1, 0.1)


@pytest.mark.parametrize(
    ("head", "depth_mm", "theirs"),
    [
        ("flat", 0, {}),
        ("spherical", 350, {"sideA": "spherical", "sideA_a": 0.35}),
        ("spherical", 1200, {"sideA": "spherical", "sideA_a": 1.2}),
        ("elliptical", 600, {"sideA": "ellipsoidal", "sideA_a": 0.6}),
        ("conical", 400, {"sideA": "conical", "sideA_a": 0.4}),
        ("torispherical", TORISPHERICAL_MM, {"sideA": "torispherical", "sideA_f": 1, "sideA_k": 0.1}),
    ],
)
def test_heads_agree_with_fluids(head, depth_mm, theirs):
    level, terms = truth_of(LYING, heads=(head, "conical"), head_depths_mm=(depth_mm, 200))
    tank = fluids.TANK(D=2.4, L=6, horizontal=True, sideB="conical", sideB_a=0.2, **theirs)
    assert terms["surface"][::9] == pytest.approx([tank.V_from_h(h) for h in level[::9]], abs=3e-6 * tank.V_total)


def test_a_truncated_cone_is_half_full_at_the_axis():
    level, terms = truth_of(LYING, heads=("truncated-cone", "flat"), head_depths_mm=(300, 0))
    whole = math.pi * 1.44 * 6 + math.pi * 0.3 * (1.44 + 1.2 * 0.48 + 0.48**2) / 3
    assert np.interp(1.2, level, terms["surface"]) == pytest.approx(whole / 2, rel=2e-6)


def test_a_sloping_tank_is_a_sum_of_segments():
    tank, truth = built(LYING.changed(heads=("flat", "flat"), slope_percent=4, wall_temperature_c=-20))
    along = (np.arange(3000) + 0.5) / 500 - tank.dip_along

    def volume(scale):
        depth = np.clip(truth.level_mm[:, None] / 1000 * math.hypot(1, 0.04) / scale - 0.04 * along, 0, 2.4)
        angle = 2 * np.arccos(1 - depth / 1.2)
        return scale**3 * 6 * (0.72 * (angle - np.sin(angle))).mean(axis=1)

    assert truth.terms["surface"] == pytest.approx(volume(1), abs=3e-5)
    assert truth.volume_m3 == pytest.approx(volume(1 + 40 * 11.5e-6), abs=3e-5)


def test_the_outside_of_a_head_is_a_plate_away():
    assert Head("flat", 1, 0).outer_depths(0.01) == pytest.approx(0.01)
    dome = Head("spherical", 1, 1).outer_depths(0.01)
    assert np.hypot(dome, 1.01 * END_SHARES) == pytest.approx(1.01, abs=2e-5)
    cone = Head("conical", 1, 0.75).outer_depths(0.01)
    assert cone[:1900] == pytest.approx(0.75 * (1 - 1.01 * END_SHARES[:1900]) + 0.0125)
