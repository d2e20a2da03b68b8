"""The scanner's returns, held against the true surface."""

import math

import numpy as np
import pytest

from tankcal.simulation import Part, Scenario
from tankcal.simulation.scene import Scene
from tankcal.simulation.shapes import SHAPES
from tests.simulation.instruments.reading import EXACT, PERFECT, described, radii, scanned


def test_points_lie_on_a_cylinder_and_its_cones(tmp_path):
    points, parts, _ = scanned(tmp_path, PERFECT, bottom="cone-up", bottom_slope_percent=2, roof="cone")
    assert len(points) == pytest.approx(20_000, rel=0.02)
    assert set(parts) == {Part.SHELL, Part.BOTTOM, Part.ROOF}
    bottom, roof = points[parts == Part.BOTTOM], points[parts == Part.ROOF]
    assert radii(points[parts == Part.SHELL]) == pytest.approx(5, abs=1e-4)
    assert bottom[:, 2] == pytest.approx(0.02 * (5 - radii(bottom)), abs=1e-4)
    assert roof[:, 2] == pytest.approx(6 + (5 - radii(roof)) / 12, abs=1e-4)


@pytest.mark.parametrize("side", ["inside", "outside"])
@pytest.mark.parametrize(
    "tank",
    [
        {"nominal_m3": 100, "joints": "telescopic", "lean": "rigid", "lean_percent": 2},
        {"nominal_m3": 100_000, "lean": "sheared", "lean_percent": 2},
        {"shape": "horizontal", "heads": ("torispherical", "truncated-cone"), "slope_percent": 5},
        {"shape": "horizontal", "nominal_m3": 3, "heads": ("elliptical", "flat")},
    ],
)
def test_points_lie_on_the_rough_surface_and_nothing_is_in_front(tmp_path, tank, side):
    scenario = EXACT.changed(side=side, **tank)
    points, parts, stations = scanned(tmp_path, scenario)
    built = SHAPES[scenario.shape].build(scenario)
    vessel = built.outer if side == "outside" else built.inner
    steel = np.flatnonzero(parts <= Part.ROOF)
    assert len(steel) > 4000

    def gap(places):
        u, v, w = np.linalg.solve(vessel.axes, (places - vessel.origin).T)
        shell = np.hypot(u, v) - vessel.radius_at(np.arctan2(v, u), w)
        return np.max([shell, vessel.end_at(0, u, v) - w, w - vessel.end_at(1, u, v)], axis=0)

    # Coordinates are rounded to 0.1 mm, which shows where the surface is steep: at a lap, and at the rim of a head.
    assert np.quantile(np.abs(gap(points[steel])), 0.99) < 2e-4
    for share in (0.5, 0.8, 0.95, 0.99):
        before = gap(stations[steel] + share * (points - stations)[steel])
        assert (before > -1e-3).all() if side == "outside" else (before < 1e-3).all()


def test_the_outside_is_plate_paint_and_swelling_away(tmp_path):
    points, parts, _ = scanned(tmp_path, PERFECT, side="outside", fill_level_mm=4000, stored_density_kg_m3=1000)
    shell = points[(parts == Part.SHELL) & (points[:, 2] > 0)]
    swelling = 1000 * 9.8066 * np.maximum(4 - shell[:, 2], 0) * 25 / (2.1e11 * 0.005)
    assert radii(shell) == pytest.approx(5.0053 + swelling, abs=1e-4)
    earlier, truth = (np.loadtxt(tmp_path / name, delimiter=",", skiprows=1) for name in ("bottom.csv", "truth.csv"))
    assert earlier == pytest.approx(truth[: len(earlier), :2])


def test_a_lap_is_seen_at_another_height_from_outside(tmp_path):
    points, _, _ = scanned(tmp_path, PERFECT, side="outside", joints="alternating", points=60_000)
    first, second = described(tmp_path)[0]["course"][:2]
    assert (first["top_mm"], first["lap_mm"], second["lap_mm"]) == (1500, 30, -30)
    wider = points[(radii(points) > 5.008) & (points[:, 2] < 4), 2]
    assert (wider.min(), wider.max()) == pytest.approx((1.47, 3.03), abs=0.003)


def test_the_range_constant_puts_points_back_and_noise_is_along_the_ray(tmp_path):
    points, parts, stations = scanned(tmp_path, PERFECT, off_centre=0, range_constant_mm=7, range_noise_mm=3)
    assert described(tmp_path)[0]["instrument"]["range_constant_mm"] == 7
    rays = (points - stations)[parts == Part.SHELL]
    errors = 1000 * np.linalg.norm(rays, axis=1) * (1 - 5 / radii(rays))
    assert (errors.mean(), errors.std()) == pytest.approx((-7, 3), abs=0.12)


def test_a_scan_is_a_grid_of_angles_above_a_blind_cone(tmp_path):
    points, _, stations = scanned(tmp_path, PERFECT)
    rays = points - stations
    elevation = np.degrees(np.arctan2(rays[:, 2], radii(rays)))
    rows = 1 + np.argmax(np.diff(elevation) < 0)
    grid = -60 + 150 * (np.arange(rows) + 0.5) / rows
    assert np.abs(elevation.reshape(-1, rows) - grid).max() < 0.005


def test_a_column_casts_its_shadow(tmp_path):
    points, parts, _ = scanned(tmp_path, PERFECT, clutter=("column",), stations=[(1, 0, 1.5)], points=200_000)
    assert radii(points[parts == Part.DEADWOOD]) == pytest.approx(0.0795, abs=1e-4)
    shell = points[parts == Part.SHELL]
    half_angle = math.asin(0.0795)
    assert np.abs(np.arctan2(shell[:, 1], 1 - shell[:, 0])).min() == pytest.approx(half_angle + 0.005, abs=0.005)
    shadow = (half_angle + math.asin(0.0795 / 5)) / math.pi
    assert described(tmp_path)[1]["unseen_percent"]["shell"] == pytest.approx(100 * shadow, abs=0.15)


def test_a_cone_hides_the_far_bottom(tmp_path):
    steep = {"diameter_mm": 60_000, "height_mm": 18_000, "bottom": "cone-up", "bottom_slope_percent": 4}
    points, parts, _ = scanned(tmp_path, PERFECT, stations=[(25, 0, 1.5)], **steep)
    bottom = points[parts == Part.BOTTOM]
    hidden = math.acos(-0.3 / (25 * 0.04))  # the eye is below the tangent planes beyond this bearing
    assert np.abs(np.arctan2(bottom[:, 1], bottom[:, 0])).max() < hidden
    unseen = described(tmp_path)[1]["unseen_percent"]["bottom"]
    assert unseen == pytest.approx(100 * (1 - hidden / math.pi), abs=1)


def test_a_puddle_mirrors_the_shell_and_a_manhole_and_sump_are_open(tmp_path):
    clutter = ("puddle", "manhole", "sump", "ground", "bund")
    points, parts, _ = scanned(tmp_path, PERFECT, clutter=clutter, stations=[(-2.5, 0, 2)], points=300_000)
    mirrored = points[parts == Part.MIRRORED]
    assert len(mirrored) > 100
    assert (mirrored[:, 2] < 0).all()
    assert np.median(radii(mirrored)) == pytest.approx(5, abs=0.003)
    assert radii(points[parts == Part.BEYOND]).min() > 5.3
    necks = points[parts == Part.NECK]
    assert necks[:, 2].min() == pytest.approx(-0.4, abs=1e-4)
    manhole = next(each for each in described(tmp_path)[1]["objects"] if each["name"] == "manhole")
    axis = np.array([*manhole["centre_m"][:2], 0]) / math.hypot(*manhole["centre_m"][:2])
    off_axis = np.linalg.norm(np.cross(necks[necks[:, 2] > 0.1] - manhole["centre_m"], axis), axis=1)
    assert len(off_axis) > 5
    assert off_axis == pytest.approx(0.3, abs=2e-4)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "SHELL BOTTOM ROOF DEADWOOD CLUTTER NECK BEYOND MIRRORED FALSE_RETURN MIXED_PIXEL"),
        ({"side": "outside"}, "SHELL CLUTTER GROUND FALSE_RETURN MIXED_PIXEL"),
        ({"shape": "horizontal"}, "SHELL HEAD DEADWOOD NECK FALSE_RETURN MIXED_PIXEL"),
    ],
)
def test_the_usual_clutter_is_seen(tmp_path, changes, expected):
    _, parts, _ = scanned(tmp_path, Scenario(points=200_000), **changes)
    assert {Part(part).name for part in set(parts)} == set(expected.split())


def test_skipping_solids_outside_the_fan_changes_nothing():
    scene = Scene(SHAPES["vertical"].build(Scenario()), outside=True)
    random, station = np.random.default_rng(0), np.array([-11.0, 9.0, 1.3])
    struck = 0
    for bearing in np.arange(0, math.tau, 0.1):
        steps = random.normal([math.cos(bearing), math.sin(bearing), 0.3], [0.03, 0.03, 0.4], (300, 3))
        steps /= np.linalg.norm(steps, axis=1)[:, None]
        fan, each = scene.cast(station, steps), scene.cast(np.tile(station, (300, 1)), steps)
        assert fan.ranges == pytest.approx(each.ranges)
        struck += (fan.parts == Part.CLUTTER).sum()
    assert struck > 200


def test_a_floating_roof_is_seen_from_under_and_over(tmp_path):
    points, parts, stations = scanned(tmp_path, PERFECT, roof="floating", diameter_mm=24_000, height_mm=12_000)
    deck = described(tmp_path)[1]["floating_roof"]["touch_level_mm"] / 1000
    under = stations[:, 2] < deck
    assert 0.2 < under.mean() < 0.8
    assert points[under, 2].max() < deck + 0.401  # the seal
    assert points[~under, 2].min() == pytest.approx(deck + 0.065, abs=1e-4)  # the top of the raised deck
    assert Part.BOTTOM in parts[under]
    assert Part.ROOF not in parts
    assert radii(points[parts == Part.SHELL]) == pytest.approx(12, abs=1e-4)
