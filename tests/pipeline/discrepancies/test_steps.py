import math

import numpy as np
import pytest

from tests import plain_tank
from tests.pipeline.discrepancies.cast_tank import open_codes, run
from tests.pipeline.shapes.horizontal.lying_tanks import R, Tank
from tests.plain_tank import RADIUS

OUTSIDE = {
    "conditions": {"side": "outside", "fill_level_mm": 0},
    "bottom": {"flat": True},
    "uncertainty": {"flat_bottom_mm": 0},
}


def outside(radius, **tables):
    return run(plain_tank.shell(60_000, radius=radius, noise=0.001), None, **OUTSIDE, **tables)


def failure(result, name):
    return next(point for point in result.open_points if point.code == name)


@pytest.mark.parametrize(("thickness", "top"), [(0.02, 4.0), (0.05, 2.0), (0.1, 2.0), (0.1, 6.0)])
def test_cladding_fails_and_its_step_is_named(thickness, top):
    result = outside(lambda angle, z: RADIUS + thickness * (z < top))
    point = failure(result, "step")
    assert result.status == "failed" and f"step of {1000 * thickness:.0f} mm" in point.message
    assert point.effect_m3 == pytest.approx(math.tau * RADIUS * thickness * top, rel=0.15)


def test_a_clad_side_is_left_out_or_fails():
    result = outside(lambda angle, z: RADIUS + 0.025 * (angle < 1.5))
    bare = outside(lambda angle, z: RADIUS + 0 * z)
    assert "step" in open_codes(result) or result.volumes_m3["total"] == pytest.approx(
        bare.volumes_m3["total"], abs=0.1
    )


def test_laps_a_plinth_and_a_deep_dent_are_no_steps():
    def radius(angle, z):
        dent = 0.06 * np.exp(-(((angle - 2) * RADIUS) ** 2 + (z - 3) ** 2) / 0.8)
        return RADIUS - 0.008 * (z // 2) + 0.15 * (z < 0.3) - dent

    assert outside(radius).status == "final"


def test_a_step_of_the_steel_itself_may_be_included():
    result = outside(lambda angle, z: RADIUS + 0.02 * (z < 4), include=[{"near": (RADIUS, 0, 4)}])
    assert result.status == "final" and result.geometry["overrulings"][0]["effect_m3"] == 0


def test_an_excluded_box_takes_a_patch_out_of_the_surface_and_records_its_effect():
    def radius(angle, z):
        return RADIUS - 0.02 * np.exp(-(((angle - math.pi) * RADIUS) ** 2 + (z - 3) ** 2) / 0.5)

    points = np.vstack([plain_tank.shell(60_000, radius=radius), plain_tank.floor(20_000)])
    bare = run(np.vstack([plain_tank.shell(60_000), plain_tank.floor(20_000)]))
    result = run(points, exclude=[{"name": "a bag", "box": ((-5, -2, 1), (-7, 2, 5))}])
    assert result.status == "final" and result.volumes_m3["total"] == pytest.approx(bare.volumes_m3["total"], abs=0.005)
    assert result.geometry["overrulings"][0]["effect_m3"] == pytest.approx(0.02 * math.pi * 0.5, rel=0.1)


def test_a_small_tank_with_thick_cladding_is_still_found():
    points = plain_tank.shell(40_000, radius=lambda angle, z: RADIUS + 0.3 * (z < 4), noise=0.003) / 3
    tank = {"nominal_m3": 33, "max_level_mm": 2500}
    result = run(points, None, **OUTSIDE, tank=tank, datum={"point": (1.5, 0, 0)})
    assert "step of 100 mm" in failure(result, "step").message


def test_a_clad_patch_on_a_drum_is_left_out_or_fails():
    tank = Tank(slope=0)
    points = tank.points(60_000)
    patch = (np.abs(points[:, 0] - 2.5) < 1) & (points[:, 1] > 0.1) & (points[:, 2] < -0.3)
    points[patch, 1:] *= 1 + 0.036 / R
    clad, bare = (tank.run(each, conditions={"side": "outside"}) for each in (points, tank.points(60_000)))
    assert "step" in open_codes(clad) or clad.volumes_m3["total"] == pytest.approx(bare.volumes_m3["total"], abs=0.005)


def test_the_width_of_a_lap_explains_no_step():
    result = outside(lambda angle, z: RADIUS + 0.025 * (z < 4), course=plain_tank.courses(6, 6, 6, 6, lap_mm=30))
    assert "step" in open_codes(result)
