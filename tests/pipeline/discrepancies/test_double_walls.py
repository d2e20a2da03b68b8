"""Stations that disagree, in one file or in two."""

import numpy as np
import pytest

from tankcal.model.findings import failures
from tests.pipeline.discrepancies.floored_tanks import found, rough, run, scanned
from tests.plain_tank import AREA, RADIUS, TOP_MM, floor, shell


def two_stations(shift, noise=0.001):
    """Each prevails on its own side. The second is shifted, and does not have the datum."""
    points = scanned(count=60_000, noise=noise)
    second = np.random.default_rng(3).random(len(points)) < 0.5 - 0.35 * points[:, 0] / RADIUS
    return points[~second], points[second] + shift


@pytest.mark.parametrize(
    ("shift", "most_m3"), [((-0.004, 0, 0), 0.004 * 2 * RADIUS * TOP_MM / 1000), ((0, 0, 0.003), 0.003 * AREA)]
)
def test_merged_stations_fail_in_any_order(shift, most_m3):
    points = np.vstack(two_stations(shift))
    results = run(points), run(np.random.default_rng(0).permutation(points))
    assert all("double-wall" in {each.name for each in failures(result.checks)} for result in results)
    (one,), (other,) = (found(result, "double-wall") for result in results)
    assert one["effect_m3"] == pytest.approx(other["effect_m3"], rel=0.02)
    assert one["effect_m3"] == pytest.approx(most_m3, rel=0.2)


@pytest.mark.parametrize(("merged", "code"), [(True, "double-wall"), (False, "scans-apart")])
def test_a_narrow_gap_is_covered(merged, code):
    scans, true = two_stations((0, 0, 0.0018), noise=0.0005), run(*two_stations((0, 0, 0), noise=0.0005))
    result = run(np.vstack(scans)) if merged else run(*scans)
    assert not true.geometry["findings"]
    assert [each["outcome"] for each in found(result, code)] == ["covered"]
    assert result.table.uncertainty_m3[10] > max(1.5 * true.table.uncertainty_m3[10], 0.0018 * AREA)
    assert np.all(np.abs(result.table.volume_m3 - true.table.volume_m3) < result.table.uncertainty_m3)


def test_rounded_coordinates_are_not_two_sheets():
    points = np.round(scanned(lambda x, y: 0 * x + 0.0015) / 0.004) * 0.004
    assert found(run(points), "double-wall")
    assert not found(run(points, steps_m=(0.004,) * 3), "double-wall")


def test_a_dense_rough_tank_with_weld_beads_shows_neither_two_sheets_nor_a_pool():
    result = run(rough())
    assert not [each for code in ("double-wall", "pool", "pool-tilted") for each in found(result, code)]


def test_the_ground_under_the_rim_is_not_the_floor_of_a_merged_scan_from_outside():
    ground = floor(60_000) * [1.6, 1.6, 1] - [0, 0, 0.35]
    points = np.vstack([shell(40_000), ground[np.hypot(*ground.T[:2]) > 0.7 * RADIUS]])
    result = run(points, conditions={"side": "outside", "fill_level_mm": 0}, bottom={"flat": True})
    assert result.table.volume_m3[-1] == pytest.approx(np.pi * (RADIUS - 0.008) ** 2 * TOP_MM / 1000, rel=5e-4)
