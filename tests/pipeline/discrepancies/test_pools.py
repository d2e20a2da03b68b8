"""Water and sludge, against the volumes of cones and segments."""

import json
import math
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tankcal.model.findings import failures
from tests.pipeline.discrepancies.floored_tanks import CONFIRMED, FALL, cone_down, cone_m3, found, run, scanned
from tests.pipeline.shapes.horizontal import lying_tanks
from tests.plain_tank import AREA, DATUM, RADIUS

APEX = -FALL * DATUM[0]


def with_sludge(depth, crust=0.0):
    return scanned(lambda x, y: np.maximum(cone_down(x, y), APEX + depth + crust * np.sin(5 * x) * np.sin(7 * y)))


@pytest.mark.parametrize(("depth", "crust"), [(0.025, 0), (0.045, 0), (0.04, 0.0015)])
def test_sludge_is_open_with_its_place_level_and_volume(depth, crust):
    result = run(with_sludge(depth, crust))
    (pool,) = found(result, "pool")
    assert (result.status, [each.code for each in result.open_points]) == ("draft", ["pool"])
    assert pool["near"] == pytest.approx([0, 0, APEX + depth], abs=0.3)
    assert pool["near"][2] == pytest.approx(APEX + depth, abs=0.002)
    assert pool["effect_m3"] == pytest.approx(cone_m3(depth), rel=0.2)


def test_the_box_that_is_offered_bridges_it_and_include_keeps_it():
    points, clean = with_sludge(0.025), run(scanned()).table
    box = json.loads(re.search(r"box = (\[\[.*?\]\])", str(run(points).open_points[0].message))[1])
    bridged, kept = (
        run(points, exclude=[{"name": "sludge", "box": box}]),
        run(points, include=[{"name": "screed", "box": box}]),
    )
    assert (bridged.status, kept.status) == ("final", "final")
    assert abs(bridged.table.volume_m3[0] - clean.volume_m3[0]) < min(
        bridged.table.uncertainty_m3[0], cone_m3(0.025) / 3
    )
    assert clean.volume_m3[0] - kept.table.volume_m3[0] == pytest.approx(cone_m3(0.025), rel=0.1)


def test_a_puddle_only_widens_the_uncertainty():
    result = run(with_sludge(0.011))
    assert result.status == "final"
    assert [each["outcome"] for each in found(result, "pool")] == ["covered"]


@pytest.mark.parametrize(
    "height",
    [
        lambda x, y: 0 * x,
        lambda x, y: 0.008 * (x - DATUM[0]),
        cone_down,
        lambda x, y: 0.001 * (x**2 + y**2 - DATUM[0] ** 2),
        lambda x, y: FALL * np.maximum(RADIUS - 0.8 - np.hypot(x, y), 0),
        lambda x, y: 0.03 * np.exp(-((x + 2) ** 2 + y**2) / 2),
        lambda x, y: 0.03 * np.exp(-((x - DATUM[0]) ** 2 + y**2) / 3) - 0.03,
        lambda x, y: cone_down(x, y) + 0.012 * np.exp(-((x + 2) ** 2 + (y - 2) ** 2) / 6),
    ],
    ids=[
        "level",
        "even slope",
        "cone",
        "bowl",
        "annular plate",
        "blister",
        "blister under the datum",
        "flattened cone",
    ],
)
def test_sound_floors_raise_nothing(height):
    result = run(scanned(height))
    assert (result.status, found(result, "pool"), found(result, "pool-tilted")) == ("final", [], [])


@pytest.mark.parametrize("excluded", [[], [{"name": "water", "box": [[-3, -3, -0.08], [3, 3, 0.03]]}]])
def test_a_tilted_pool_fails_whatever_is_confirmed(excluded):
    tilt = 0.003
    points = Rotation.from_euler("y", tilt).apply(with_sludge(0.025) - DATUM) + DATUM
    result = run(points, exclude=excluded)
    assert "pool-tilted" in {each.name for each in failures(result.checks)}
    assert found(result, "pool-tilted")[0]["effect_m3"] == pytest.approx(tilt * DATUM[0] * AREA, rel=0.15)


def in_a_drum(tank, level):
    points = tank.placed(tank.points(100_000))
    points[:, 2] = np.maximum(points[:, 2], tank.datum[2] + level)
    return lying_tanks.run(points, tank.datum, confirmed=CONFIRMED)


@pytest.mark.parametrize("level", [-0.005, 0.06])
def test_water_in_a_drum_is_no_step_or_sheet(level):
    tank = lying_tanks.Tank(dip=4.0)
    result = in_a_drum(tank, level)
    (pool,) = found(result, "pool")
    assert (result.status, pool["outcome"]) == ("draft", "open")
    assert pool["near"][2] == pytest.approx(tank.datum[2] + level, abs=0.001)
    assert 0.8 < pool["effect_m3"] / tank.volume(1000 * level)[0] < 2.5 or level > 0
    assert not found(result, "step") + found(result, "sheet-off-surface")


@pytest.mark.parametrize("slope", [0, 0.003])
def test_the_lowest_line_of_a_drum_raises_nothing(slope):
    result = in_a_drum(lying_tanks.Tank(slope=slope), -math.inf)
    assert (result.status, result.geometry["findings"]) == ("final", [])


def test_water_round_the_edge_is_found_though_it_mirrors_the_foot_of_the_wall():
    points = scanned(
        lambda x, y: np.maximum(-0.003 * (np.hypot(x, y) - 4.5), 0) + 0.008 * np.exp(-((x - 5.5) ** 2 + y**2)) - 0.008
    )
    rim = np.flatnonzero(np.abs(np.hypot(*points.T[:2]) - 5.85) < 0.1)
    images = rim[np.sin(40 * np.arctan2(points[rim, 1], points[rim, 0])) > 0.95]
    points[images, 2] -= 0.0035
    assert [each["near"][2] for each in found(run(points), "pool")] == pytest.approx([-0.008], abs=0.001)
