import math
from dataclasses import replace

import numpy as np
import pytest

from tankcal.model.errors import InputError
from tankcal.model.fieldbook import Position
from tankcal.pipeline.surveying.network import fieldbook_points
from tests.pipeline.surveying.network.fieldwork import (
    RADIUS,
    Station,
    book,
    check,
    codes,
    failed,
    located,
    ring,
    shape_error,
    shell,
    traverse,
)

MARKS = {f"M{n + 1}": np.array([RADIUS * math.cos(1.5 * n), RADIUS * math.sin(1.5 * n), 2.0]) for n in range(4)}


@pytest.mark.parametrize("code", ["", "shell"])
@pytest.mark.parametrize("station_name", ["T{}", "{}"])
def test_a_counter_that_restarts_ties_nothing(code, station_name):
    stations, truth = traverse(ring(name=station_name), restart=True, code=code)
    sighted = located(book(stations))
    assert shape_error(sighted.points, truth) < 1e-7 and not failed(sighted)


def test_points_aimed_at_twice_from_one_station_are_not_ties():
    rng, stations = np.random.default_rng(1), []
    for zero in (0.0, 1.0):
        stations.append(station := Station("C", (1, 0, 0), zero).sight("M1", MARKS["M1"]).sight("M2", MARKS["M2"]))
        for number, point in enumerate(shell((0, 1), 8, 4, 2.0)):
            station.sight(str(number), point + np.array([0, 0, rng.normal(0, 0.01)]))
    sighted = located(book(stations))
    assert len(sighted.points) == 64 and not failed(sighted)


def test_a_name_used_for_two_points_is_reported_and_kept_apart():
    stations, _ = traverse(ring())
    stations[0].sight("NOZZLE", (15, 0, 1))
    stations[3].sight("NOZZLE", (-15, 0, 1))
    sighted = located(book(stations))
    assert len(sighted.named["NOZZLE"]) == 2 and codes(sighted) == {"name-reused"} and not failed(sighted)


def inside(names=("A", "B", "C"), marks=MARKS, code=""):
    stations, truth = [], []
    for n, name in enumerate(names):
        stations.append(station := Station(name, (3 * n, 2 - n, 0), zero=2.0 * n))
        for mark, point in marks.items():
            station.sight(mark, point, code=code)
        for number, point in enumerate(shell((math.cos(2 * n), math.sin(2 * n))), 100):
            truth.append(point)
            station.sight(str(number), point)
    return stations, np.array(truth)


@pytest.mark.parametrize("names", ["ABC", "SSS"])
def test_free_stations_are_resected_from_marks(names):
    stations, truth = inside(names)
    sighted = located(book(stations))
    assert shape_error(sighted.points, truth) < 1e-7 and not failed(sighted)
    assert [each.name for each in sighted.checks].count("resected-station") == 2


def test_a_station_is_resected_from_angles_alone():
    stations, truth = inside("AB")
    stations[1].sightings[:4] = [replace(each, slope_distance=None) for each in stations[1].sightings[:4]]
    assert shape_error(located(book(stations)).points, truth) < 1e-6


def test_a_weak_or_disturbed_resection_fails():
    stations, _ = inside("AB", {"M1": (15, 0, 2), "M2": (14.99, 0.5, 2)})
    assert check(located(book(stations)), "resected-station").value > 5
    stations, _ = inside()
    stations[2].sightings[1] = replace(each := stations[2].sightings[1], slope_distance=each.slope_distance + 0.05)
    assert "slope distance C - M2" in check(located(book(stations)), "standardised-residual").place


def test_numbered_marks_tie_when_they_agree_to_the_instruments_precision():
    marks = {str(number): point for number, point in enumerate(shell((1, 0), 5, 2, 2.5))}
    stations, truth = inside(marks=marks)
    for n, station in enumerate(stations):
        station.sightings[10:] = [replace(each, target=f"{n + 1}{each.target}") for each in station.sightings[10:]]
    sighted = located(book(stations))
    assert "joined-by-numbers" in codes(sighted)
    assert shape_error(sighted.points.reshape(3, -1, 3)[:, 10:].reshape(-1, 3), truth) < 1e-7


def test_a_reference_object_without_a_distance_orients_a_second_occupation():
    truth, stations = shell((1, 0)), []
    for zero, part in ((0.0, truth[:6]), (2.0, truth[6:])):
        stations.append(Station("S", (0, 0, 0), zero).sight("SPIRE", (900, 500, 40), slope_distance=None))
        for point in part:
            stations[-1].sight("", point)
    sighted = located(book(stations))
    assert shape_error(sighted.points, np.array(truth)) < 1e-7 and not sighted.notices
    assert "SPIRE" not in sighted.report.points


def test_a_set_up_that_nothing_joins_is_refused_but_still_counted_by_info():
    stations, _ = inside(marks={"M1": MARKS["M1"]}, code="mark")
    for station in stations:
        station.sightings[1:] = [replace(each, code="shell") for each in station.sightings[1:]]
    with pytest.raises(InputError, match="set-up at B, C"):
        located(book(stations))
    assert len(fieldbook_points(book(stations))) == 39
    placeholders = [each.setup(position=Position(each.name, 100, 100, 0), orientation=0.0) for each in stations]
    with pytest.raises(InputError, match="set-up at B, C"):
        located(book(placeholders))


def test_the_files_own_station_and_orientation_set_the_frame():
    stations, truth = traverse(points := ring())
    far = np.array([500_000.0, 5_200_000.0, 80.0])
    stations[0] = stations[0].setup(position=Position("T1", *(points["T1"] + far)), orientation=0.0)
    assert located(book(stations)).points == pytest.approx(truth + far, abs=1e-6, rel=0)
    assert fieldbook_points(book(stations))[2:14] == pytest.approx(truth[:12] + far, abs=1e-6, rel=0)
