"""Returns behind a surface: a sump is counted or open, and what only looks like one raises nothing."""

import numpy as np
import pytest

from tests.pipeline.discrepancies import cast_tank as cast
from tests.pipeline.discrepancies.cast_tank import cylinder_m3, error_in_u, open_codes, run

PLACE = (-1.0, 0.6)
SUMP = cast.with_sump(PLACE, 0.6, 0.3)
SUMP_M3 = cylinder_m3(0.6, 0.3)


@pytest.mark.parametrize(
    ("centre", "radius", "depth", "station"),
    [
        (PLACE, 0.6, 0.3, cast.STATION),
        (PLACE, 0.6, 0.3, None),
        ((-4, 2.5), 0.4, 0.6, cast.STATION),
        ((0, 3), 0.8, 0.06, cast.STATION),
    ],
    ids=["near", "no station", "far, its floor unseen", "shallow"],
)
def test_an_undeclared_sump_is_open_with_its_place_and_no_less_than_its_size(centre, radius, depth, station):
    result = run(cast.with_sump(centre, radius, depth), station)
    assert (result.status, open_codes(result)) == ("draft", ["recess"])
    assert 0.6 < result.open_points[0].effect_m3 / cylinder_m3(radius, depth) < 2
    assert np.hypot(*np.subtract(result.geometry["findings"][0]["near"][:2], centre)) < radius


def test_a_declared_sump_is_final():
    sump = {"shape": "cylinder", "diameter_mm": 1200, "length_mm": -300, "bottom_mm": -300}
    result = run(SUMP, deadwood=[sump])
    assert result.status == "final" and error_in_u(result, SUMP_M3) < 1


@pytest.mark.parametrize("keys", [{"near": (*PLACE, -0.2)}, {"box": ((-2, -0.5, -1), (0, 1.5, 0.1))}])
def test_an_included_sump_is_counted_within_its_uncertainty(keys):
    result = run(SUMP, include=[{"name": "sump", **keys}])
    (record,) = result.geometry["overrulings"]
    assert result.status == "final" and error_in_u(result, SUMP_M3) < 1
    assert (record["name"], record["effect_m3"]) == ("sump", pytest.approx(SUMP_M3, rel=0.1))


def test_a_sump_whose_floor_was_not_seen_cannot_be_included():
    result = run(cast.with_sump((-4, 2.5), 0.4, 0.6), include=[{"near": (-4, 2.5, 0)}])
    assert [point.key for point in result.open_points] == ["include[1]"]


def test_an_excluded_recess_leaves_the_table_alone():
    result = run(SUMP, exclude=[{"near": (*PLACE, 0)}])
    assert result.status == "final" and error_in_u(result) < 1
    assert result.geometry["overrulings"][0]["effect_m3"] == 0


def test_an_entry_that_meets_nothing_is_open_only_if_it_would_count():
    result = run(SUMP, exclude=[{"near": (*PLACE, 0)}, {"near": (3, 3, 3)}], include=[{"near": (3, -3, 3)}])
    assert [point.key for point in result.open_points] == ["include[1]"]
    assert sum(each.code == "nothing-there" for each in result.warnings) == 2


@pytest.mark.parametrize("mirror", [True, False], ids=["true image", "stray ranges"])
@pytest.mark.parametrize(("centre", "radius"), [((2, 1), 1.0), ((-3.5, 3), 0.5), ((0.5, 0), 0.6)])
def test_a_puddle_raises_nothing(centre, radius, mirror):
    result = run(cast.with_puddle(centre, radius, mirror=mirror))
    assert result.status == "final" and not result.geometry["findings"]


def test_an_open_manhole_is_listed_and_covered():
    result = run(cast.with_manhole(count=400_000))
    (finding,) = result.geometry["findings"]
    assert result.status == "final" and finding["outcome"] == "covered"
    assert finding["effect_m3"] == pytest.approx(cylinder_m3(0.3, 0.25), rel=0.5)
    assert result.budget.contributions_m3["unexplained"][-1] == pytest.approx(finding["effect_m3"] / 3**0.5)


def test_a_floor_that_mirrors_most_of_the_wall_does_not_double_the_tank():
    points = cast.returns(ray := cast.rays(), cast.ranges(ray))
    wall = points[(points[:, 2] > 0.1) & (points[:, 2] < 7.9)]
    result = run(np.vstack([points, wall[::2] * [1, 1, -1]]))
    assert result.status == "final" and not result.warnings and error_in_u(result) < 1


def test_a_manhole_that_would_widen_the_uncertainty_past_its_limit_is_open_and_does_not_fail():
    points = cast.with_manhole(radius=0.45, neck=0.4, count=400_000)
    assert run(points).status == "final"
    assert run(points, settings={"uncertainty_limit_percent": 0.04}).status == "draft"
