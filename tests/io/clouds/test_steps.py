"""The step that coordinates were rounded to is found from the values, whatever they are stored in now."""

import numpy as np
import pytest

from tests.cloud_writers import FOOT, MAP, cartesian, codes, ply_bytes, read, rows_text, write_e57, write_las


def tank(count, seed=0):
    """A wall and a level floor, with 1 mm of noise."""
    draw = np.random.default_rng(seed)
    angle, on_floor = draw.uniform(0, 2 * np.pi, count), draw.random(count) < 0.3
    radius = np.where(on_floor, 6 * np.sqrt(draw.random(count)), 6)
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), ~on_floor * draw.uniform(0, 9, count)])
    return points + draw.normal(0, 0.001, (count, 3))


def stored(folder, kind, points):
    path = folder / f"a.{kind}"
    if kind == "laz":
        return write_las(path, points, scale=0.001)
    if kind == "e57":
        return write_e57(path, [(cartesian(points), None)])
    path.write_bytes(ply_bytes(points, "binary_little_endian") if kind == "ply" else rows_text(points).encode())
    return path


def steps_mm(path, **keys):
    return pytest.approx([1000 * step for step in read(path, **keys)[1].steps_m], rel=0.02)


@pytest.mark.parametrize("count", [300, 40_000])
@pytest.mark.parametrize("kind", ["laz", "e57", "ply", "txt"])
def test_single_precision_and_rounding_in_any_format(tmp_path, kind, count):
    points, site = tank(count), np.array([40_000.0, 100_000.0, 140.0])
    assert steps_mm(stored(tmp_path, kind, points + MAP)) == [0, 0, 0]
    assert steps_mm(stored(tmp_path, kind, points.round(3))) == [0, 0, 0]
    assert steps_mm(stored(tmp_path, kind, points.round(2))) == [10, 10, 10]
    assert steps_mm(stored(tmp_path, kind, points.round(1) + 0.123)) == [100, 100, 100]
    assert steps_mm(stored(tmp_path, kind, (points + MAP).astype("f4").astype("f8"))) == [31.25, 500, 0]
    assert steps_mm(stored(tmp_path, kind, (points + site).astype("f4") - site)) == [3.906, 7.812, 0]


@pytest.mark.parametrize("step", [0.002, 0.005, 0.01 * FOOT, 0.015, 0.1])
def test_heights_alone_and_odd_steps(tmp_path, step):
    points = tank(40_000)
    points[:, 2] = np.round(points[:, 2] / step) * step
    assert steps_mm(stored(tmp_path, "ply", points)) == [0, 0, 1000 * step]


def test_steps_are_in_metres_along_our_axes(tmp_path):
    points = tank(5_000) * 1000
    assert steps_mm(stored(tmp_path, "txt", points.round()), units="mm") == [0, 0, 0]
    points[:, 1] = points[:, 1].round(-1)
    assert steps_mm(stored(tmp_path, "txt", points), units="mm", up="y") == [0, 0, 10]


def test_degrees_to_seven_places_are_a_centimetre(tmp_path):
    points = tank(5_000) / [55_800, 111_400, 1] + [30, 60, 0]
    path = write_las(tmp_path / "a.las", points, scale=[1e-7, 1e-7, 1e-3], crs="EPSG:4326")
    assert steps_mm(path) == [5.57, 11.13, 0]


def test_a_pose_and_a_few_finer_points_do_not_hide_the_step(tmp_path):
    points = np.vstack([tank(40_000).round(1), tank(30, 1)])
    pose = {"rotation": {"w": 0.8, "x": 0, "y": 0, "z": 0.6}}
    assert steps_mm(write_e57(tmp_path / "a.e57", [(cartesian(points), pose)])) == [100, 100, 100]


@pytest.mark.parametrize("heights", [np.arange(90) / 10, np.linspace(0, 9, 38), np.cumsum([0.3, 0.9, 0.6] * 5)])
def test_sections_at_round_heights_are_not_rounding(tmp_path, heights):
    points = tank(48 * len(heights))
    points[:, 2] = np.repeat(heights, 48)
    assert not codes(read(stored(tmp_path, "txt", points))[1])


def test_few_points_show_no_step_by_chance(tmp_path):
    assert not any(codes(read(stored(tmp_path, "txt", tank(8 + seed // 3, seed)))[1]) for seed in range(120))
