import numpy as np
import pytest

from tankcal.model.errors import InputError
from tankcal.model.fieldbook import Position
from tests.pipeline.surveying.network.fieldwork import (
    ARCSEC,
    book,
    check,
    codes,
    failed,
    located,
    ring,
    shape_error,
    traverse,
)


def control(points, *names, scale=1.0, **more):
    return [
        {"name": name, "x_m": scale * points[name][0], "y_m": scale * points[name][1], "z_m": points[name][2]} | more
        for name in names
    ]


def link(errors=None, backsight_distance=True):
    points = ring() | {"A": np.array([200.0, -90.0, 1.0]), "B": np.array([60.0, -250.0, 2.0])}
    stations, truth = traverse(ring(), closed=False, errors=errors)
    more = {} if backsight_distance else {"slope_distance": None}
    stations[0].sight("A", points["A"], **more)
    stations[-1].sight("B", points["B"], **more)
    return points, stations, truth


@pytest.mark.parametrize("backsight_distance", [True, False])
def test_a_link_traverse_is_in_the_frame_of_its_control(backsight_distance):
    points, stations, truth = link(backsight_distance=backsight_distance)
    sighted = located(book(stations), control=control(points, "A", "T1", "T6", "B"))
    assert sighted.points == pytest.approx(truth, abs=1e-6) and not sighted.notices
    assert check(sighted, "traverse-angular-misclosure").value == pytest.approx(0, abs=1e-3)
    typed = [Position(name, *points[name]) for name in ("A", "T1", "T6", "B")]
    assert located(book(stations, typed)).points == pytest.approx(truth, abs=1e-6)

    points, stations, _ = link({("T4", "T5"): (200 * ARCSEC, 0, 0)}, backsight_distance)
    angular = check(
        located(book(stations), control=control(points, "A", "T1", "T6", "B")), "traverse-angular-misclosure"
    )
    assert angular.binding and angular.value == pytest.approx(200) and "angle at T4 " in angular.advice


def test_poor_control_places_the_survey_but_does_not_scale_it():
    stations, truth = traverse(points := ring())
    sighted = located(book(stations), control=control(points, "T1", "T3", "T5", scale=1.002))
    assert "control-disagrees" in codes(sighted) and shape_error(sighted.points, truth) < 2e-5
    assert sighted.points == pytest.approx(truth, abs=0.02) and not failed(sighted)
    grid = located(book(stations), control=control(points, *points, scale=0.9996))
    assert shape_error(grid.points, truth) < 2e-5 and "control-disagrees" in codes(grid)
    held = located(book(stations), control=control(points, "T1", "T3", "T5", scale=1.0001, sd_mm=0.0))
    assert "control-scales" in codes(held)


def test_control_with_its_axes_swapped_fails():
    stations, truth = traverse(points := ring())
    swapped = {name: point[[1, 0, 2]] for name, point in points.items()}
    sighted = located(book(stations), control=control(swapped, "T1", "T3", "T5"))
    assert "control-disagrees" in codes(sighted) and failed(sighted) and shape_error(sighted.points, truth) < 1e-3


def test_a_benchmark_sets_the_heights_only():
    stations, truth = traverse(ring())
    sighted = located(book(stations), control=[{"name": "T2", "z_m": 100.1}])
    assert sighted.points[:, 2] == pytest.approx(truth[:, 2] + 100) and shape_error(sighted.points, truth) < 1e-7


def test_names_in_the_survey_must_be_in_the_observations():
    stations, _ = traverse(ring())
    with pytest.raises(InputError, match="no point named t1"):
        located(book(stations), control=[{"name": "t1", "z_m": 0.0}])
    with pytest.raises(InputError, match=r"network\.marks"):
        located(book(stations), network={"marks": ["K"]})


@pytest.mark.parametrize(
    "pairs", [[["T1", "END"], ["END", "LAST"]], [["END", "LAST"], ["T1", "END"]], [["T1", "END"], ["LAST", "END"]]]
)
def test_pairs_of_names_that_share_one_are_all_one_point(pairs):
    stations, _ = traverse(points := ring(), closed=False)
    stations[-2].sight("END", points["T1"], 1.6)
    stations[-1].sight("LAST", points["T1"], 1.6)
    sighted = located(book(stations), network={"same_points": pairs})
    assert len({"T1", "END", "LAST"} & sighted.named.keys()) == 1
