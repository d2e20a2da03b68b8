import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from tankcal.pipeline.fitting.cylinder import Cylinder, fit_cylinder


def points_on(cylinder, count, noise=0.0, arc=2 * np.pi, seed=0):
    random = np.random.default_rng(seed)
    angle, z = random.uniform(0, arc, count), random.uniform(0, 12, count)
    radius = cylinder.radius + random.normal(0, noise, count)
    x, y = cylinder.x + cylinder.tilt_x * z, cylinder.y + cylinder.tilt_y * z
    return np.array([x + radius * np.cos(angle), y + radius * np.sin(angle), z])


@pytest.mark.parametrize("number", range(1, 31))
def test_nist_circles(outside_data, number):
    stem = outside_data / "public" / "nist" / "Circle2d" / f"cir2d{number}"
    points, expected = np.loadtxt(stem.with_suffix(".ds"), skiprows=1).T, np.loadtxt(stem.with_suffix(".fit"))
    order = np.argsort(np.abs(expected[3:6]), kind="stable")  # the constant coordinate comes last
    found = fit_cylinder(points[order])
    level = points[order[2], 0]
    centre = found.x + found.tilt_x * level, found.y + found.tilt_y * level
    assert [*centre, 2 * found.radius] == pytest.approx([*expected[order[:2]], expected[6]], abs=1e-6, rel=0)


@given(st.floats(1, 60), st.floats(-0.03, 0.03), st.floats(-0.03, 0.03), st.floats(-7e6, 7e6), st.floats(1.5, 6.3))
def test_an_exact_cylinder_is_recovered_anywhere(radius, tilt_x, tilt_y, far, arc):
    true = Cylinder(far, -far / 3, tilt_x, tilt_y, radius)
    assert fit_cylinder(points_on(true, 200, arc=arc)).packed == pytest.approx(true.packed, abs=1e-6, rel=0)


def test_the_fit_and_its_covariance_match_scipy():
    points = points_on(Cylinder(3, -2, 0.01, -0.004, 9), 5000, noise=0.005, arc=4)
    found = fit_cylinder(points)
    peer = least_squares(lambda five: Cylinder(*five).deviations(points), [0, 0, 0, 0, 8], xtol=1e-14, ftol=1e-14)
    assert found.packed == pytest.approx(peer.x, abs=1e-8)
    variance = 2 * peer.cost / (5000 - 5)
    assert found.covariance == pytest.approx(variance * np.linalg.inv(peer.jac.T @ peer.jac), rel=1e-4)


def test_the_stated_tilt_uncertainty_is_the_scatter_of_repeated_fits():
    fits = [fit_cylinder(points_on(Cylinder(0, 0, 0.004, 0.003, 9), 300, 0.005, seed=seed)) for seed in range(300)]
    scatter = np.std([(each.tilt, each.tilt_direction(9, 0)) for each in fits], axis=0)
    assert np.mean([each.tilt_uncertainty() for each in fits], axis=0) == pytest.approx(scatter, rel=0.12)


def test_the_thread_count_changes_nothing():
    points, threads = points_on(Cylinder(3, -2, 0.01, 0, 9), 200_000, noise=0.005), numba.get_num_threads()
    together = fit_cylinder(points).packed
    numba.set_num_threads(1)
    try:
        assert np.array_equal(fit_cylinder(points).packed, together)
    finally:
        numba.set_num_threads(threads)
