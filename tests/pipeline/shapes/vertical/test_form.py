import math

import laspy
import numpy as np
import pytest

import tankcal
from tests import plain_tank as tank
from tests.plain_tank import RADIUS, check


def test_shape_checks_inform_unless_the_survey_asks(tmp_path):
    points = np.vstack(
        [tank.shell(30_000, lean=0.015, radius=lambda angle, z: RADIUS + 0.025 * np.cos(2 * angle)), tank.floor()]
    )
    result = tankcal.calibrate(tank.write(tmp_path, points, course=tank.courses(8, 8)))
    plumb, foot = check(result, "out-of-plumb"), check(result, "roundness")
    assert (plumb.value, plumb.limit, plumb.place) == (pytest.approx(120, abs=1.5), 80, "towards 270°")
    assert abs(foot.value) == pytest.approx(25, abs=1) and foot.place.startswith("foot")
    assert not plumb.passed and not foot.passed and result.passed
    assert not tankcal.calibrate(
        tank.write(tmp_path, points, course=tank.courses(8, 8), shape={"binding": True})
    ).passed


def test_settlement_is_fitted_by_a_cosine(tmp_path):
    def settled(x, y):
        return 0.004 * y + 0.002 * (x * x - y * y - 5.5**2) / RADIUS**2

    wall = tank.shell()
    folder = tank.write(
        tmp_path, np.vstack([wall[wall[:, 2] > 0.03], tank.floor(height=settled)]), course=tank.courses(8)
    )
    result = tankcal.calibrate(folder)
    found = result.geometry["form"]["settlement"]
    assert (found["amplitude_mm"], found["highest_bearing_deg"]) == pytest.approx((24, 270), abs=1)
    assert found["cosine_valid"] and abs(check(result, "settlement").value) == pytest.approx(2, abs=0.5)
    assert check(result, "settlement").limit == pytest.approx(
        1000 * 11 * (math.tau * 6 / 8) ** 2 * 207 / 210e3 / 16, rel=1e-3
    )


def test_a_bulge_in_the_bottom_is_found(tmp_path):
    hump = tank.floor(20_000, height=lambda x, y: 0.06 * np.exp(-((x + 3) ** 2 + y**2) / (2 * 0.6**2)))
    result = tankcal.calibrate(tank.write(tmp_path, np.vstack([tank.shell(), hump])))
    found = result.geometry["form"]["bottom_bulges"][0]
    assert [found[key] for key in ("height_mm", "bearing_deg", "from_axis_mm")] == pytest.approx(
        [60, 180, 3000], rel=0.04
    )
    assert not check(result, "bottom-bulge").passed


def test_a_sparse_bottom_is_named_and_a_cold_wall_is_not_the_air(tmp_path):
    folder = tank.write(tmp_path, np.vstack([tank.shell(), tank.floor(90)]), conditions={"wall_temperature_c": -30})
    result = tankcal.calibrate(folder)
    assert "bottom-sparse" in tank.codes(result) and "air-temperature" not in {each.name for each in result.checks}


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    from tankcal.documents.figures.exports import export_writers

    folder = tmp_path_factory.mktemp("export")
    survey = tankcal.simulate(folder / "survey", nominal_m3=1000, points=200_000, stations=1, classes=True)
    result = tankcal.calibrate(survey)
    tankcal.save_result(result, folder / "out", export_writers(result))
    return laspy.read(next(survey.glob("*.laz"))), result, folder / "out"


def test_the_exported_cloud_has_every_point_with_its_true_class(exported):
    from tankcal.simulation import Part

    scan, _, out = exported
    cloud = laspy.read(out / "labelled.laz")
    assert np.abs(cloud.xyz - scan.xyz).max() < 2e-4
    for part, label in ((Part.SHELL, 64), (Part.BOTTOM, 65)):
        true, found = scan.user_data == part, np.asarray(cloud.classification) == label
        assert true[found].mean() > 0.995 and found[true].mean() > 0.97
    assert 1 < np.std(cloud.deviation_mm[np.asarray(cloud.classification) == 64]) < 20


def test_the_exported_surface_lies_on_the_scan(exported, open3d):
    from scipy.spatial import KDTree

    scan, result, out = exported
    mesh = open3d.io.read_triangle_mesh(out / "surface.ply")
    radius, (foot, top) = result.geometry["cylinder"]["radius_mm"] / 1000, result.geometry["shell"]["surveyed_mm"]
    assert mesh.get_surface_area() == pytest.approx(math.pi * radius * (radius + 2 * (top - foot) / 1000), rel=0.02)
    assert np.median(KDTree(scan.xyz).query(np.asarray(mesh.vertices))[0]) < 0.05
