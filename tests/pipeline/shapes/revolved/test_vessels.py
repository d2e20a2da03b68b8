"""Vertical vessels against their volumes by quadrature. They lean, are dented, and have their datum off the axis."""

import math

import numpy as np
import pytest

import tankcal
from tests.pipeline.shapes.horizontal.lying_tanks import (
    R,
    cone,
    elliptical,
    flat,
    knuckled_cone,
    spherical,
    torispherical,
)
from tests.pipeline.shapes.revolved.standing_tanks import Standing, ground, legs, pipe, ring, stubbed

DENTS = ((0.12, 1, 0.012, 0.25), (0.5, 3, 0.02, 0.3), (0.88, 5, -0.01, 0.25))
VESSELS = {
    "elliptical": Standing(dents=DENTS),
    "torispherical": Standing(torispherical(2.4, 0.24), torispherical(2.4, 0.144), dip=1.0, dents=DENTS),
    "hemispherical": Standing(elliptical(R), elliptical(R), dip=0.05, dents=DENTS),
    "conical": Standing(cone(R), cone(0.3), dents=DENTS),
    "steep cone": Standing(cone(3.2 * R, 0.1), dip=0.05, length=2),
    "knuckled cone, open": Standing(knuckled_cone(0.2, 50), None, dents=DENTS),
    "shallow dish": Standing(spherical(0.08 * R), None, radius=2.5, dip=1.4, dents=DENTS),
    "dished inwards": Standing(spherical(-0.25 * R), dip=1.6, dents=DENTS),
    "squat": Standing(radius=4, length=1, dip=2, dents=DENTS),
    "tall": Standing(radius=1.3, length=11, lean=0.015),
}


def assert_right(tank, result, share=0.4):
    of_allowance, of_uncertainty = tank.errors(result)
    assert of_allowance < share and of_uncertainty < 1
    assert result.status == "final", result.open_points


@pytest.mark.parametrize("tank", VESSELS.values(), ids=VESSELS)
def test_a_vessel_is_told_from_a_flat_tank_and_measured_to_its_top(tank):
    result = tank.from_inside()
    assert_right(tank, result)
    assert (result.geometry["standard"], result.uncertainty_check.limit) == ("general", 0.25)
    assert result.geometry["slope"] == pytest.approx(tank.lean, abs=1e-3)
    assert len(result.geometry["heads"]) == 1 + (tank.high is not None)
    assert (
        result.table.level_mm[-1] > tank.level_mm(tank.length + (0 if tank.high is None else tank.high[0].max())) - 50
    )


def test_one_station_may_hang_under_the_top_and_miss_what_is_below_it():
    tank = Standing(dents=DENTS[1:])
    assert_right(tank, tank.from_inside(station=(0.8, 0, 4.2), blind_deg=12), share=0.6)


@pytest.mark.parametrize("dip", [0.4, 0.02], ids=["datum on the cone", "datum in the stub"])
def test_an_outlet_stub_counts(dip):
    tank = Standing(stubbed(1.2 * R, 0.09, 0.2), dip=dip)
    assert_right(tank, tank.from_inside(station=(0.05, 0, 1), count=80_000), share=0.6)


def test_the_image_of_the_shell_in_a_wet_bottom_is_not_taken_for_more_of_it():
    tank, station = Standing(dip=1.0), np.array([0.4, -0.2, 1.5])
    points = tank.seen_from(station, 30_000)
    images = points[points[:, 2] > 0][:1500] * [1, 1, -1] - [0, 0, 1.7]
    assert_right(tank, tank.run([(station, np.vstack([points, images]))]))


def test_a_flat_bottomed_tank_is_a_vessel_only_if_its_table_runs_into_its_top_head():
    tank = Standing(flat(), dip=1.2)
    within, into = (tank.from_inside(tank={"max_level_mm": top}) for top in (3900, 4700))
    assert "cylinder" in within.geometry and within.uncertainty_check.limit == 0.05
    assert_right(tank, into)


@pytest.mark.parametrize("knuckle", [0.04, 0.1, 0.25])
def test_a_flat_bottom_with_a_knuckle_is_a_vessel(knuckle):
    tank = Standing(knuckled_cone(knuckle, 90), None, dip=1)
    assert_right(tank, tank.from_inside())


def test_a_shallow_cone_stays_a_storage_tank_and_a_named_standard_holds():
    assert "cylinder" in Standing(cone(0.08 * R), None).from_inside(count=10_000).geometry
    named = Standing().from_inside(count=10_000, tank={"standard": "nml-3-14"})
    assert (named.geometry["standard"], named.uncertainty_check.limit) == ("nml-3-14", 0.2)


def around(tank, floor):
    return ring(4, 2.6 * tank.radius + 1, floor + 0.5) + ring(3, 2 * tank.radius, tank.length + 2.5 * tank.radius)


@pytest.mark.parametrize("name", ["elliptical", "conical"])
def test_from_outside_legs_are_left_out_and_each_head_has_its_own_plate(name):
    tank, floor = VESSELS[name], -3.0
    courses = [(tank.level_mm(0), 14), (tank.level_mm(4), 8), (tank.level_mm(5), 11)]
    standing_on = np.vstack([ground(floor, 7, 8000), legs(tank, floor, 0.11)])
    assert_right(tank, tank.from_outside(around(tank, floor), courses, standing_on))


def test_a_bottom_is_measured_from_within_its_skirt():
    tank, floor = VESSELS["elliptical"], -2.5
    skirt = [pipe(0, 0, tank.radius + 0.008, floor, 0, 8000), pipe(0, 0, tank.radius, floor, -0.27, 5000, 1)]
    stations = [*around(tank, floor), (0.8, 0.1, floor + 0.3), (-0.8, 0.1, floor + 0.3)]
    assert_right(tank, tank.from_outside(stations, [(6000, 8)], np.vstack([ground(floor, 7, 8000), *skirt])))


def test_a_bottom_that_hides_in_its_skirt_never_passes():
    tank, floor = Standing(), -2.5
    stations = around(tank, floor)
    seen = [tank.seen_from(np.array(at), 8000, n, lambda level: 0.008) for n, at in enumerate(stations)]
    skirt = pipe(0, 0, tank.radius + 0.008, floor, 0, 14_000)
    scans = [(at, np.vstack([seen[n][seen[n][:, 2] > 0], skirt[n::7]])) for n, at in enumerate(stations)]
    with pytest.raises(tankcal.InputError, match="bottom"):
        tank.run(scans, conditions={"side": "outside"})


def test_a_deep_bottom_of_no_known_form_is_refused_for_that():
    tank, station = Standing(cone(R), dip=0.01), np.array([0.2, 0.1, 2.0])
    points = tank.seen_from(station, 30_000)
    points[:, 0] += 0.5 * np.minimum(points[:, 2], 0)  # an eccentric cone
    with pytest.raises(tankcal.InputError, match="bottom is deep"):
        tank.run([(station, points)], datum={"point": tuple(tank.placed([-0.9, 0, -1.8]))})


def test_a_cone_of_two_slopes_is_refused_for_its_form():
    with pytest.raises(tankcal.InputError, match="a cone of two slopes"):
        Standing(np.array([[0, 0.3, 1.5], [R, R / 2, 0]]), dip=0.01).from_inside()


def test_a_datum_under_the_water_in_a_cone_is_refused_for_the_water():
    with pytest.raises(tankcal.InputError, match=r"40\d mm .* water"):
        Standing(cone(R), dip=0.1).with_water(0.5)


@pytest.mark.parametrize(
    ("tables", "place"),
    [
        ({"tank": {"max_level_mm": 5200}}, "tank.max_level_mm"),
        ({"bottom": {"flat": True}}, "bottom.flat"),
        ({"conditions": {"side": "outside"}}, "conditions.side"),
        ({"conditions": {"working_pressure_kpa": 600}}, "conditions.working_pressure_kpa"),
        ({"datum": {"point": (10.0, -20.0, 3.89)}}, "datum.point"),
    ],
    ids=["a top that was not seen", "said to be flat", "the other side", "a pressure", "datum at the tangent line"],
)
def test_what_contradicts_a_vessel_is_refused_by_key(tables, place):
    with pytest.raises(tankcal.InputError) as refused:
        Standing(high=None).from_inside(count=8000, **tables)
    assert refused.value.place == place


def test_a_warm_vessel_is_brought_to_20_c_about_its_datum():
    tank, scale = Standing(cone(R)), 1 - 11.5e-6 * 40
    cold, warm = (tank.from_inside(count=8000, conditions={"wall_temperature_c": each}).table for each in (20, 60))
    levels = cold.level_mm[5:-5:40]
    expected = scale**3 * tank.volume(levels / scale) - tank.volume(levels)
    assert (warm.volume_m3 - cold.volume_m3)[5:-5:40] == pytest.approx(expected, abs=2e-4 * math.pi)
