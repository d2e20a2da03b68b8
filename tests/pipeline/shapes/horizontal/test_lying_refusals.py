"""What cannot give a right table is refused or named."""

import numpy as np
import pytest

from tankcal.model.errors import InputError
from tests.pipeline.shapes.horizontal.lying_tanks import R, Tank, codes, cone, failed, spherical

TANK = Tank()
POINTS = TANK.points(6000)
FOG = np.random.default_rng(0).uniform(-1, 1, POINTS.shape)


@pytest.mark.parametrize(
    "points, cause",
    [
        (POINTS[:, ::-1] + np.array([2, 0, -R]), "its axis is 89° from level"),
        (5 * FOG, "no horizontal tank was found"),
        (FOG * [9, 9, 0.001] - [0, 0, R], "no horizontal tank was found"),
        (FOG / np.abs(FOG).max(axis=1)[:, None] * [3, R, R], "no horizontal tank was found"),
        (0 * POINTS, "no horizontal tank was found"),
        (Tank(spherical(R), spherical(R), length=0).points(6000) + np.array([2, 0, 0]), "no horizontal tank"),
        (POINTS[:200], "too few"),
        (np.vstack([TANK.points(), np.random.default_rng(1).uniform(-3, 6, (20_000, 3))]), "no surface|not seen"),
        (1000 * POINTS, "millimetres"),
        (POINTS[POINTS[:, 0] < 4.9], "the head at the high end"),
        (POINTS[POINTS[:, 1] > 0.9], "only 2. % of the barrel"),
        (POINTS + np.array([0, 4, 0]), "the datum lies 2.80 m outside"),
        (POINTS + np.array([3, 0, 0]), "the datum lies .* beyond the end"),
        (POINTS - [0, 0, 1], "the datum is 1,00. mm above"),
        (POINTS + np.array([0, 0, 0.5]), "the datum is 50. mm below"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused(points, cause):
    with pytest.raises(InputError, match=cause):
        TANK.run(points)


def test_a_station_on_the_other_side_is_refused():
    with pytest.raises(InputError, match="every station stands inside"):
        TANK.run(POINTS, [2, 0, 0], conditions={"side": "outside"})


def test_a_flat_bottom_is_refused():
    with pytest.raises(InputError, match="no flat bottom"):
        TANK.run(POINTS, bottom={"flat": True})


@pytest.mark.parametrize(
    "tank, missing_m3, near",
    [
        (Tank(np.array([[0, 0, 0.6, 0.6], [R, 0.4, 0.4, 0]])), np.pi * 0.4**2 * 0.6, (-0.6, 0, 0)),
        (Tank(barrel=((3, 3, 4.5, 4.5), (R, R - 0.07, R - 0.07, R))), 2 * np.pi * R * 0.07 * 1.5, (3, R - 0.07, 0)),
    ],
    ids=["boss on a head", "narrower course"],
)
def test_steel_that_is_left_out_stops_the_result_until_it_is_included(tank, missing_m3, near):
    (point,) = [each for each in tank.run().open_points if each.code != "unconfirmed"]
    assert point.effect_m3 == pytest.approx(missing_m3, rel=0.25)
    included = tank.run(include=[{"near": tuple(tank.placed(near))}])
    assert {each.code for each in included.open_points} <= {"unconfirmed", "uncertainty"}
    assert abs(included.table.volume_m3[-1] - tank.volume(9000)[0]) < included.table.uncertainty_m3[-1]


def test_water_in_the_bottom_is_named_and_left_out():
    tank = Tank(slope=0)
    points = tank.points()
    points[:, 2] = np.maximum(points[:, 2], 0.15 - R)
    result = tank.run(points)
    assert "pool" in codes(result) and not failed(result)
    assert result.table.volume_m3[-1] == pytest.approx(tank.volume(9000)[0], rel=5e-4)


def test_a_bulkhead_is_named():
    plate = TANK.points(20_000, seed=1)
    result = TANK.run(np.vstack([POINTS, plate[plate[:, 0] < 0.004] + np.array([3.5, 0, 0])]))
    assert [each.values["along_mm"] for each in result.warnings if each.code == "bulkhead"] == [
        pytest.approx(3500, abs=150)
    ]


def test_the_uncertainty_covers_a_cone_whose_end_was_hidden():
    tank = Tank(high=cone(0.8, 0.3))
    points = tank.points(8000)
    result = tank.run(points[(points[:, 0] < 5) | (np.abs(points[:, 1]) > 0.33)], uncertainty={"range_constant_mm": 0})
    assert "surface-unseen" in codes(result)
    assert 0.01 < result.table.volume_m3[-1] - tank.volume(9000)[0] < result.table.uncertainty_m3[-1]


def test_half_a_tank_fails():
    assert "uncertainty" in failed(TANK.run(POINTS[POINTS[:, 2] > 0]))
