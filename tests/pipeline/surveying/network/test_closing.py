import math
from dataclasses import replace

import pytest

from tankcal.model.network import Closure
from tests.pipeline.surveying.network.fieldwork import (
    RADIUS,
    book,
    check,
    codes,
    located,
    ring,
    shape_error,
    traverse,
)


def test_an_open_traverse_warns_and_a_renamed_closing_point_closes_it():
    stations, _ = traverse(points := ring(), closed=False)
    stations[-1].sight("END", points["T1"] + (0.003, 0.004, 0), 1.6)
    assert codes(located(book(stations))) == {"traverse-open", "closing-point-renamed"}
    sighted = located(book(stations), network={"same_points": [["T1", "END"]]})
    assert sighted.report.traverses[0].linear_misclosure_mm == pytest.approx(5)
    assert check(sighted, "traverse-height-misclosure").limit == pytest.approx(5 * math.sqrt(6))


def test_a_check_point_closes_a_traverse_and_the_patch_needs_the_adjustment_off():
    stations, truth = traverse(ring(), closed=False)
    stations[0].sight("K", (15, 0, 2))
    stations[-1].sight("K", (15.006, 0, 2.002))
    adjusted, raw = (located(book(stations), network={"adjust": flag}) for flag in (True, False))
    sheet = adjusted.report.traverses[0]
    assert (sheet.linear_misclosure_mm, sheet.height_misclosure_mm) == pytest.approx((6, 2))
    assert shape_error(raw.points, truth) < 1e-7 < 1e-4 < shape_error(adjusted.points, truth)
    x, y, _ = -ring()["T1"]
    assert adjusted.radius_patch(x, y, RADIUS) == 0
    assert raw.radius_patch(x, y, RADIUS) == pytest.approx(-0.003)


def test_an_unadjusted_traverse_takes_each_leg_from_both_ends():
    names = list(ring())
    errors = dict.fromkeys(zip(names, names[1:] + names[:1], strict=True), (0, 0.0001, 0.002))
    errors |= {(b, a): (0, 1e-4, -0.002) for a, b in errors}
    stations, truth = traverse(ring(), errors=errors)
    raw = located(book(stations), network={"adjust": False})
    assert shape_error(raw.points, truth) < 2e-5
    assert raw.unadjusted.last[:2] == pytest.approx(raw.unadjusted.first[:2], abs=2e-5)


def test_the_patch_adds_for_an_overshoot_either_way_round():
    sighted = located(book(traverse(ring())[0]))
    for clockwise, y in ((False, 0.02), (True, -0.02)):
        closed = replace(sighted, unadjusted=Closure((20, 0, 0), (math.sqrt(400 - y * y), y, 0), clockwise))
        assert closed.radius_patch(0, 0, 16) == pytest.approx(16 * 0.001 / (8 * math.pi))
