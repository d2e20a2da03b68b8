"""A baffle that was taken for a head gives itself away by what is seen through its hole."""

import math

import numpy as np
import pytest

from tests.pipeline.shapes.horizontal.lying_tanks import R, Tank, failed

STATION = np.array([4.0, 0.0, 0.3])


def through_the_hole(count, ranges):
    """Returns of rays through a hole of 400 mm in the flat low head, so far behind it along the axis."""
    hole = np.random.default_rng(0).uniform([0, -0.14, -0.14], [0, 0.14, 0.14], (count, 3))
    return hole + (hole - STATION) * (ranges / STATION[0])[:, None]


@pytest.mark.parametrize("count", [7, 300])
def test_a_far_head_seen_through_a_hole_fails_with_the_room_that_is_missing(count):
    tank = Tank()
    result = tank.run(np.vstack([tank.points(), through_the_hole(count, np.full(count, 3.0))]), STATION)
    assert failed(result) == {"room-behind-head"}
    assert result.open_points[0].effect_m3 == pytest.approx(3 * math.pi * R**2, rel=0.05)


def test_ranges_that_went_wrong_do_not():
    tank = Tank()
    stray = through_the_hole(30, np.random.default_rng(1).uniform(0.1, 5, 30))
    assert not failed(tank.run(np.vstack([tank.points(), stray]), STATION))
