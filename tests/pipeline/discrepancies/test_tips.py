"""Water in the tip of a cone, a dish or a sphere, against the closed forms of a cone and a cap."""

import math

import pytest

from tests.pipeline.shapes.horizontal.lying_tanks import R, cone, torispherical
from tests.pipeline.shapes.revolved.standing_tanks import Standing


def pools(result):
    return [each for each in result.geometry["findings"] if each["code"] == "pool"]


@pytest.mark.parametrize(
    ("tank", "depth", "water_m3"),
    [
        (Standing(cone(R), dip=1), 0.5, math.pi * 0.5**3 / 3),
        (Standing(dip=1), 0.03, math.pi * 3.6 * 0.03**2),
        (Standing(torispherical(2.4, 0.24), dip=1.2), 0.03, math.pi * 3.6 * 0.03**2),
        (Standing.sphere(6, dip=2), 0.1, math.pi * 6 * 0.1**2),
    ],
    ids=["cone", "elliptical", "torispherical", "sphere"],
)
def test_water_in_the_tip_keeps_the_table_a_draft(tank, depth, water_m3):
    result = tank.with_water(depth)
    assert (result.status, [each.code for each in result.open_points]) == ("draft", ["pool"])
    assert [each["effect_m3"] for each in pools(result)] == pytest.approx([water_m3], rel=0.2)


def test_a_wide_flat_end_is_settled_by_the_datum_on_it_or_by_an_include():
    beside, on_it = (Standing(cone(0.7 * R, 0.3 * R), lean=0.001, dip=dip) for dip in (1, 0.2))
    (asked,) = pools(beside.from_inside())
    assert asked["outcome"] == "open"
    included = beside.from_inside(include=[{"near": asked["near"]}])
    for tank, result in ((beside, included), (on_it, on_it.from_inside())):
        assert (result.status, pools(result)) == ("final", []) and tank.errors(result)[1] < 1


def test_a_small_flat_end_only_widens_the_uncertainty():
    result = Standing(cone(R, 0.08), dip=1).from_inside(count=60_000)
    assert (result.status, [each["outcome"] for each in pools(result)]) == ("final", ["covered"])
