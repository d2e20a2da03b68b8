"""A drum from outside with plates at its saddles; and its uncertainty at the lowest levels."""

import numpy as np
import pytest

from tests.pipeline.discrepancies.floored_tanks import CONFIRMED
from tests.pipeline.shapes.horizontal.lying_tanks import R, Tank

TANK = Tank(length=7.0, dip=3.5)
OUTSIDE = {
    "conditions": {"side": "outside", "fill_level_mm": 0},
    "course": [{"top_mm": 7000, "thickness_mm": 5}],
    "confirmed": CONFIRMED,
}


def surveyed(raised):
    """`raised` gives how far the barrel stands out, from x and the angle from the belly in degrees."""
    points = TANK.points(100_000)
    x, y, z = points.T
    out = raised(x, np.degrees(np.abs(np.arctan2(y, -z)))) * (x > 0.01) * (x < TANK.length - 0.01)
    points[:, 1:] *= 1 + out[:, None] / R
    return TANK.run(points, **OUTSIDE)


def gain_m3(result, bare):
    return result.table.volume_m3[-1] - bare.table.volume_m3[-1]


@pytest.fixture(scope="module")
def bare():
    return surveyed(lambda x, angle: 0 * x)


@pytest.mark.parametrize(
    ("thickness", "width", "horn_deg"), [(0.005, 1.05, 90), (0.008, 0.4, 62), (0.012, 0.7, 75), (0.02, 1.05, 90)]
)
def test_wear_plates_are_left_out_and_are_no_step(bare, thickness, width, horn_deg):
    result = surveyed(lambda x, angle: thickness * (np.abs(np.abs(x - 3.5) - 2.3) < width / 2) * (angle < horn_deg))
    plates_m3 = 2 * thickness * width * 2 * R * np.radians(horn_deg)
    assert abs(gain_m3(result, bare)) < 0.15 * plates_m3
    assert result.open_points == bare.open_points


def test_a_lapped_course_is_kept(bare):
    result = surveyed(lambda x, angle: 0.005 * (np.abs(x - 1.9) < 0.6))
    assert gain_m3(result, bare) == pytest.approx(0.005 * 1.2 * 2 * np.pi * R, rel=0.1)
    assert result.geometry["points"]["barrel"] > 0.99 * bare.geometry["points"]["barrel"]


def test_a_bulge_under_the_belly_is_kept(bare):
    result = surveyed(lambda x, angle: 0.008 * np.exp(-((x - 1.5) ** 2) / 0.3 - (angle / 50) ** 2))
    assert gain_m3(result, bare) == pytest.approx(0.008 * np.pi * 0.3**0.5 * R * np.radians(50), rel=0.15)


def test_a_long_cladding_under_the_belly_is_not_hidden_as_plates(bare):
    result = surveyed(lambda x, angle: 0.022 * (np.abs(x - 2) < 1.4) * (angle < 90))
    assert result.status == "failed" or abs(gain_m3(result, bare)) < result.table.uncertainty_m3[-1] / 2


@pytest.mark.parametrize("slope", [0, 0.01])
def test_the_lowest_levels_allow_for_the_datum_being_out_by_its_uncertainty(slope):
    tank = Tank(slope=slope, dip=0.05)
    table = tank.run().table
    levels = table.level_mm[:3]
    assert np.all(table.uncertainty_m3[:3] > tank.volume(levels + 1) - tank.volume(levels))
