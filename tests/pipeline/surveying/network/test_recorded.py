import math
from dataclasses import replace

import numpy as np
import pytest

from tankcal.model.errors import InputError
from tankcal.model.fieldbook import Position, Setup, Sighting
from tests.pipeline.surveying.network.fieldwork import (
    RADIUS,
    book,
    check,
    codes,
    failed,
    located,
    ring,
    shell,
)


def coordinates(closing=(0.006, 0.008, 0.003), name="K"):
    points = [point for station in ring().values() for point in shell(station)]
    rows = [("K", (15, 0, 2)), *enumerate(points), (name, np.add((15, 0, 2), closing))]
    return book([], [Position(str(label), *map(float, point), line=n) for n, (label, point) in enumerate(rows, 1)])


def test_a_book_of_coordinates_is_checked_by_its_point_measured_twice():
    sighted = located(coordinates(), network={"perimeter_m": 200.0, "station_count": 4})
    assert len(sighted.points) == 72 and set(sighted.setup) == {-1} and sighted.station_covariance.shape == (0, 0)
    assert [(each.value, each.limit) for each in sighted.checks] == [
        pytest.approx((0.005, 0.02)),
        pytest.approx((3, 10)),
    ]
    assert codes(sighted) == {"traverse-unadjusted"} and sighted.radius_patch(0, 0, RADIUS) == 0
    patched = located(coordinates((0.006, 0, 0), "K2"), network={"adjust": False, "same_points": [["K", "K2"]]})
    assert patched.radius_patch(0, 0, RADIUS) == pytest.approx(-0.003)
    assert patched.report.traverses[0].perimeter_m == pytest.approx(math.tau * RADIUS, rel=0.02)
    assert failed(located(coordinates((0.05, 0, 0)))) == {"traverse-linear-misclosure"}
    assert failed(located(coordinates((0, 0, 0.05)))) == {"traverse-height-misclosure"}
    assert codes(located(coordinates(name="K2"))) == {"traverse-unchecked"}
    assert codes(located(coordinates((2, 0, 0)))) == {"traverse-unchecked", "name-reused"}
    with pytest.raises(InputError, match="range constant"):
        located(coordinates(), instrument={"range_constant_mm": 1.0})


def test_a_traverse_run_before_the_detail_points_is_checked_too():
    rows = [*ring().items(), ("T1", ring()["T1"] + (0, 0.06, 0))]
    positions = [Position(name, *map(float, point)) for name, point in rows]
    sighted = located(book([], [*positions, *coordinates().positions[1:-1]]))
    assert failed(sighted) == {"traverse-linear-misclosure"}
    assert check(sighted, "traverse-height-misclosure").limit == pytest.approx(5 * math.sqrt(6))


def test_coordinates_with_station_records_are_traced_back_to_their_stations():
    points, setups, truth = ring(), [], []
    for n, (name, mark) in enumerate(points.items()):
        truth += shell(mark)
        rows = [(str(100 * n + number), point) for number, point in enumerate(shell(mark))]
        rows += [("K", (15, 0.008 * (n == 5), 2))] * (n in (0, 5))
        sightings = tuple(Sighting(label, recorded=Position(label, *map(float, point))) for label, point in rows)
        setups.append(Setup(name, sightings, 1.5, Position(name, *map(float, mark))))
    sighted = located(book(setups), network={"adjust": False})
    assert sighted.points == pytest.approx(np.array(truth), abs=1e-7) and len(sighted.stations) == 6
    assert sighted.report.traverses[0].linear_misclosure_mm == pytest.approx(8)
    assert "stations-as-recorded" in codes(sighted) and not failed(sighted)
    curved = located(book(setups), network={"adjust": False, "curvature": True})
    assert curved.points == pytest.approx(np.array(truth), abs=1e-7)


@pytest.mark.parametrize("end", [0, -1])
def test_a_point_measured_twice_closes_in_plan_where_one_record_has_no_height(end):
    positions = list(coordinates((0.05, 0, 0)).positions)
    positions[end] = replace(positions[end], z=None)
    sighted = located(book([], positions))
    assert failed(sighted) == {"traverse-linear-misclosure"}
    assert "name-reused" not in codes(sighted)
