"""The datum, the vertical and the unit."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests import plain_tank
from tests.pipeline.discrepancies.cast_tank import STATION, error_in_u, open_codes, run
from tests.pipeline.shapes.horizontal.lying_tanks import R, Tank
from tests.pipeline.shapes.horizontal.lying_tanks import run as run_lying
from tests.plain_tank import AREA, DATUM, RADIUS

POINTS = np.vstack([plain_tank.shell(), plain_tank.floor()])
FOOT = 0.3048


@pytest.mark.parametrize("miss_mm", [-6, 1.8, 4, 40])
def test_a_datum_off_the_bottom_is_covered_or_open(miss_mm):
    result = run(POINTS, datum={"point": [*DATUM[:2], miss_mm / 1000]})
    if abs(miss_mm) < 2:
        assert result.status == "final" and "unexplained" in result.budget.contributions_m3
    else:
        assert open_codes(result) == ["datum-off-bottom"]
        assert result.open_points[0].effect_m3 == pytest.approx(AREA * abs(miss_mm) / 1000, rel=0.1)


def test_a_datum_on_a_dip_plate_that_the_points_show_is_final():
    plate = np.random.default_rng(0).uniform([DATUM[0] - 0.2, -0.2, 0.15], [DATUM[0] + 0.2, 0.2, 0.151], (200, 3))
    result = run(np.vstack([POINTS, plate]), datum={"point": [*DATUM[:2], 0.15]})
    assert "datum-off-bottom" not in open_codes(result) and error_in_u(result, 0.15 * AREA) < 1


def test_a_cloud_off_level_is_open_until_the_lean_is_confirmed():
    turn = Rotation.from_euler("y", 2, degrees=True)
    keys = {"datum": {"point": turn.apply(DATUM).tolist()}}
    (point,) = run(turn.apply(POINTS), **keys).open_points
    assert point.key == "confirmed.lean"
    assert point.effect_m3 == pytest.approx(AREA * (RADIUS - 0.5) * math.radians(2), rel=0.05)
    confirmed = run(turn.apply(POINTS), **keys, confirmed={"lean": True})
    assert confirmed.status == "final" and "out-of-plumb" in [check.name for check in confirmed.condition]


@pytest.mark.parametrize(
    ("tables", "clue"),
    [
        ({}, "the survey's top is at 8.0 m"),
        ({"tank": {"max_level_mm": None}, "course": []}, "would have stood 5.2 m"),
        (
            {"tank": {"max_level_mm": None}, "course": [{"top_mm": 6560 * n, "thickness_mm": 8} for n in (1, 2, 3, 4)]},
            "6.6 m high",
        ),
    ],
)
def test_feet_with_no_nominal_size_are_open(tables, clue):
    tables = {
        **tables,
        "tank": {"nominal_m3": None, **tables.get("tank", {})},
        "datum": {"point": [DATUM[0] / FOOT, 0, 0]},
    }
    result = run(POINTS / FOOT, STATION / FOOT, **tables)
    assert clue in next(point.message for point in result.open_points if point.key == "tank.nominal_m3")


def test_a_horizontal_tank_in_feet_is_open():
    tank = Tank()
    result = run_lying(tank.placed(tank.points()) / FOOT, np.divide(tank.datum, FOOT))
    assert "scale-doubtful" in open_codes(result)


@pytest.mark.parametrize("max_level_mm", [7500, 2500, None])
def test_metres_with_no_nominal_size_raise_nothing(max_level_mm):
    assert set(open_codes(run(POINTS, tank={"nominal_m3": None, "max_level_mm": max_level_mm}))) <= {"uncertainty"}


def test_a_horizontal_cloud_that_is_rolled_is_open():
    tank = Tank(slope=0.005)
    turn = Rotation.from_euler("x", 2, degrees=True)
    datum = tank.placed(turn.apply([tank.dip, 0, -R]))
    assert "lean-unconfirmed" in open_codes(run_lying(tank.placed(turn.apply(tank.points())), datum))
