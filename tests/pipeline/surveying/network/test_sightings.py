import json
import math
from dataclasses import replace

import numpy as np
import pytest

from tankcal.model.fieldbook import Position, Sighting
from tankcal.model.network_report import NetworkReport
from tests.pipeline.surveying.network.fieldwork import (
    RADIUS,
    book,
    check,
    failed,
    located,
    ring,
    shape_error,
    traverse,
)


def test_exact_readings_give_the_exact_shape_and_no_warning():
    stations, truth = traverse(ring())
    sighted = located(book(stations))
    assert shape_error(sighted.points, truth) < 1e-7
    assert sighted.setup.tolist() == np.repeat(range(6), 12).tolist()
    assert sighted.named["T1"][0] == pytest.approx((0, 0, 0), abs=1e-7)
    assert not failed(sighted) and not sighted.notices
    assert check(sighted, "traverse-angular-misclosure").limit == pytest.approx(15 * math.sqrt(6))
    assert check(sighted, "traverse-height-misclosure").limit == pytest.approx(5 * math.sqrt(6))
    assert sighted.radius_patch(0, 0, RADIUS) == 0
    assert NetworkReport.model_validate_json(json.dumps(sighted.report.as_json(), allow_nan=False)) == sighted.report


def test_the_range_constant_is_added_and_its_effect_on_the_stations_is_right():
    stations, truth = traverse(ring())
    for station in stations:
        station.sightings = [replace(each, slope_distance=each.slope_distance - 0.002) for each in station.sightings]
    right, short = (located(book(stations), instrument={"range_constant_mm": value}) for value in (2.0, 0.0))
    assert shape_error(right.points, truth) < 1e-7
    assert shape_error(short.stations + 0.002 * short.station_per_range_constant[:, :3], right.stations) < 5e-6
    assert shape_error(short.stations, right.stations) > 1e-3


def test_the_covariance_matches_the_scatter_of_repeated_surveys():
    exact = {"centring_sd_mm": 0.0, "height_sd_mm": 0.0, "distance_sd_ppm": 0.0}
    rng, points = np.random.default_rng(5), ring(4)

    def survey(noise):
        stations, _ = traverse(points, rng=noise, details=False)
        stations[1].sight("GAUGE", (0, 10, 12), 1.5, "mark")
        return located(book(stations), network=exact)

    stated, runs = survey(None), [survey(rng) for _ in range(100)]
    way = stated.stations[2] - stated.stations[0]
    across = np.zeros(16)
    across[8:11], across[:3] = way / np.linalg.norm(way), -way / np.linalg.norm(way)
    scatter = np.std([math.dist(run.stations[0], run.stations[2]) for run in runs])
    assert scatter == pytest.approx(math.sqrt(across @ stated.station_covariance @ across), rel=0.2)
    heights = [run.named["GAUGE"][0][2] - run.stations[:, 2].mean() for run in runs]
    assert np.std(heights) == pytest.approx(math.sqrt(stated.covariances["GAUGE"][2, 2]), rel=0.2)
    assert np.mean([run.report.variance_factor for run in runs]) == pytest.approx(1, abs=0.15)


def test_stations_that_the_adjustment_moves_from_their_records_are_named():
    stations, _ = traverse(points := ring())
    typed = points | {"T4": points["T4"] + (0.03, 0, 0)}
    setups = [each.setup(position=Position(each.name, *typed[each.name]), orientation=each.zero) for each in stations]
    (moved,) = located(book(setups)).notices
    assert (moved.code, moved.values) == ("stations-moved", {"names": "T4", "shift_mm": pytest.approx(30, abs=0.01)})


def test_horizontal_distances_and_height_differences_serve_as_well():
    stations, truth = traverse(ring())
    for station in stations:
        station.sightings = [
            replace(
                each,
                zenith=None,
                slope_distance=None,
                horizontal_distance=each.slope_distance * math.sin(each.zenith),
                height_difference=each.slope_distance * math.cos(each.zenith) + station.height - each.target_height,
            )
            for each in station.sightings
        ]
    assert shape_error(located(book(stations)).points, truth) < 1e-7


def test_a_traverse_in_plan_only_is_adjusted_in_plan():
    stations, _ = traverse(points := ring(), details=False)
    for station in stations:
        station.sightings = [
            Sighting(each.target, each.direction, horizontal_distance=each.slope_distance * math.sin(each.zenith))
            for each in station.sightings
        ]
    found = located(book(stations)).report.points["T4"]
    assert (found.x, found.y, found.z) == (*map(pytest.approx, (points["T4"] - points["T1"])[:2]), None)


def test_books_from_two_days_are_one_network_in_any_order():
    stations, truth = traverse(ring())
    order = [3, 0, 5, 1, 4, 2]
    sighted = located(book([stations[n] for n in order[:2]]), book([stations[n] for n in order[2:]]))
    assert shape_error(sighted.points, truth.reshape(6, -1, 3)[order].reshape(-1, 3)) < 1e-7
    assert len(sighted.report.traverses) == 1 and not sighted.notices
