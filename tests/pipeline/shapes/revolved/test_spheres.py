"""Dented spheres against their volumes by quadrature."""

import math

import numpy as np
import pytest

import tankcal
from tankcal.pipeline.shapes.recognition import recognise
from tests.pipeline.shapes.horizontal.lying_tanks import R, Tank, elliptical
from tests.pipeline.shapes.revolved.standing_tanks import Standing, ground, legs, ring

SPHERE = Standing.sphere(6, dents=((0.2, 1, 0.03, 0.6), (0.5, 3.4, 0.04, 0.5), (0.65, 5, -0.02, 0.8)))
COURSES = [(4000, 32), (8000, 30), (12_000, 27)]
FROM_THE_GROUND = ring(5, 17, -7)


def assert_right(result):
    of_allowance, of_uncertainty = SPHERE.errors(result)
    assert of_allowance < 0.4 and of_uncertainty < 1
    assert result.status == "final", result.open_points


def test_a_dented_sphere_from_a_tripod_on_its_bottom():
    result = SPHERE.from_inside(station=(1, 0.5, -4), count=60_000, blind_deg=30)
    assert_right(result)
    assert result.geometry["standard"] == "general"
    assert result.geometry["diameter_mm"] == pytest.approx(12_000, abs=1)
    deepest = result.geometry["dents"][0]
    assert (deepest["depth_mm"], deepest["level_mm"]) == (pytest.approx(40, abs=8), pytest.approx(6000, abs=250))


@pytest.mark.parametrize("stations", [FROM_THE_GROUND, FROM_THE_GROUND + ring(3, 12, 15)], ids=["ground", "all round"])
def test_from_outside_legs_are_left_out_and_plates_come_off_by_course(stations):
    result = SPHERE.from_outside(stations, COURSES, np.vstack([ground(-8, 24, 8000), legs(SPHERE, -8, 0.36)]))
    assert_right(result)
    assert ("surface-unseen" in {each.code for each in result.warnings}) == (stations is FROM_THE_GROUND)


def test_a_dent_beside_a_leg_is_covered_by_its_own_size():
    tank = Standing.sphere(6, dents=(SPHERE.dents[0], (0.4, 3, 0.04, 0.2), SPHERE.dents[2]))
    result = tank.from_outside(FROM_THE_GROUND, COURSES, np.vstack([ground(-8, 24, 8000), legs(tank, -8, 0.36)]))
    assert result.status == "final" and tank.errors(result)[1] < 1
    assert sum(each["effect_m3"] for each in result.geometry["findings"]) < 1.2 * math.tau * 0.2**2 * 0.04


def test_the_working_pressure_is_a_term_of_its_own():
    course = [{"top_mm": 12_000, "thickness_mm": 30}]
    result = Standing.sphere(6).from_inside(count=8000, conditions={"working_pressure_kpa": 1600}, course=course)
    stretch_m = 1.6e6 * 6**2 * (1 - 0.3) / (2 * 210e9 * 0.03)  # of a thin sphere's radius
    assert result.capacity.terms["pressure"].sum() == pytest.approx(4 * math.pi * 6**2 * stretch_m, rel=2e-3)


def test_the_pressure_that_it_was_surveyed_under_comes_off():
    conditions = {"working_pressure_kpa": 400, "fill_pressure_kpa": 1000}
    stations, course = ring(3, 17, -7) + ring(3, 12, 15), [(12_000, 30)]
    result = Standing.sphere(6).from_outside(stations, course, np.zeros((0, 3)), 2000, conditions=conditions)
    assert result.capacity.terms["pressure"].sum() == pytest.approx(
        -4 * math.pi * 6**4 * 0.6e6 * 0.35 / 6.3e9, rel=0.01
    )


@pytest.mark.parametrize(
    ("tank", "tables", "place"),
    [
        (SPHERE, {"conditions": {"working_pressure_kpa": 1600}}, "course"),
        (SPHERE, {"conditions": {"fill_pressure_kpa": 400}}, "conditions.fill_pressure_kpa"),
        (SPHERE, {"conditions": {"side": "outside"}}, "conditions.side"),
        (SPHERE, {"datum": {"point": (30.0, -20.0, 3.0)}}, "datum.point"),
        (SPHERE, {"datum": {"point": (10.0, -20.0, 9.0)}}, "datum.point"),
        (SPHERE, {"tank": {"nominal_m3": 25.6}}, "tank.nominal_m3"),
        (Standing(length=6, shape="sphere"), {}, "tank.shape"),
    ],
    ids=[
        "pressure without plates",
        "scanned inside under pressure",
        "the other side",
        "datum beside",
        "datum at the centre",
        "in feet",
        "a cylinder",
    ],
)
def test_what_contradicts_a_sphere_is_refused_by_key(tank, tables, place):
    with pytest.raises(tankcal.InputError) as refused:
        tank.from_inside(count=8000, **tables)
    assert refused.value.place == place


def test_a_sphere_is_recognised_and_a_hemispherical_head_is_not_one():
    (found,) = recognise(SPHERE.placed(SPHERE.seen_from(np.zeros(3), 8000)).T)
    assert (found.shape, found.radius) == ("sphere", pytest.approx(6, abs=0.01))
    bullet = Tank(elliptical(R), elliptical(R))
    assert [each.shape for each in recognise(bullet.placed(bullet.points()).T)] == ["horizontal"]
