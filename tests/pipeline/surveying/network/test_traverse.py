from dataclasses import replace

import numpy as np
import pytest

from tests.pipeline.surveying.network.fieldwork import (
    ARCSEC,
    book,
    check,
    failed,
    located,
    ring,
    traverse,
)


def test_the_sheet_of_a_square_worked_by_hand():
    corners = {"A": (0, 0, 0), "B": (100, 0, 0), "C": (100, 100, 0), "D": (0, 100, 0)}
    errors = {("B", "C"): (0, 0, 0.02), ("C", "B"): (0, 0, 0.02)}
    stations, _ = traverse(corners, errors=errors, details=False)
    (sheet,) = located(book(stations)).report.traverses
    assert [each.angle_deg for each in sheet.angles] == pytest.approx([90] * 4)
    assert (sheet.x_misclosure_mm, sheet.y_misclosure_mm) == pytest.approx((0, 20), abs=1e-3)
    assert [leg.y_m for leg in sheet.legs] == pytest.approx([-0.005, 100.01, 100.005, 0], abs=1e-6)


@pytest.mark.parametrize("at", range(1, 7))
def test_a_wrong_angle_names_its_station(at):
    errors = {(f"T{at}", f"T{at % 6 + 1}"): (120 * ARCSEC, 0, 0)}
    sighted = located(book(traverse(ring(), rng=np.random.default_rng(at), errors=errors)[0]))
    angular = check(sighted, "traverse-angular-misclosure")
    assert not angular.passed and angular.value == pytest.approx(120, abs=20)
    assert f"angle at T{at} " in angular.advice


@pytest.mark.parametrize("both_ends", [False, True])
@pytest.mark.parametrize("at", range(1, 7))
def test_a_wrong_distance_names_its_leg(at, both_ends):
    a, b = f"T{at}", f"T{at % 6 + 1}"
    errors = {(a, b): (0, 0, 0.2)} | ({(b, a): (0, 0, 0.2)} if both_ends else {})
    sighted = located(book(traverse(ring(), rng=np.random.default_rng(at), errors=errors)[0]))
    assert "traverse-linear-misclosure" in failed(sighted)
    assert f"leg {a} - {b}" in check(sighted, "traverse-linear-misclosure").advice


@pytest.mark.parametrize("errors", [(0, 0, 10), (0.2, 0, 0), (0, 0.1, 0)])
def test_a_gross_error_is_not_mistaken_for_another_point(errors):
    assert failed(located(book(traverse(ring(), errors={("T3", "T4"): errors})[0])))


def test_a_wrong_target_height_names_its_leg():
    stations, _ = traverse(ring())
    stations[2].sightings[1] = replace(stations[2].sightings[1], target_height=1.65)
    height = check(located(book(stations)), "traverse-height-misclosure")
    assert not height.passed and height.value == pytest.approx(-25) and "leg T3 - T4" in height.advice


def test_a_wrong_instrument_height_closes_but_is_named_by_its_residual():
    stations, _ = traverse(ring())
    stations[3].height += 0.03
    sighted = located(book(stations))
    assert failed(sighted) == {"standardised-residual"}
    assert "instrument height at T4 is probably out by +30.0 mm" in check(sighted, "standardised-residual").advice
