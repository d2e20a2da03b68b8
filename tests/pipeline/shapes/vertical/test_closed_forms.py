"""Each term of the capacity, on a tank simple enough to work it out by hand."""

import math

import numpy as np
import pytest

import tankcal
from tests import plain_tank as tank
from tests.cloud_writers import write_las
from tests.plain_tank import AREA, RADIUS, codes

TOP = tank.TOP_MM / 1000


def term(result, name):
    return result.capacity.terms[name].sum()


def calibrated(folder, *points, **tables):
    return tankcal.calibrate(tank.write(folder, np.vstack(points) if points else None, **tables))


def test_a_shape_a_scan_and_a_datum_are_enough(tmp_path):
    result = calibrated(tmp_path, tank={"max_level_mm": None}, conditions=None)
    assert result.capacity.volume_at(5000) == pytest.approx(5 * AREA, rel=2e-5)
    assert 7500 < result.levels_mm["max_level"] <= 8000
    assert codes(result) == {"side-assumed", "top-assumed", "wall-temperature-assumed", "liquid-head-omitted"}


def test_a_lean_is_not_counted_twice(tmp_path):
    result = calibrated(tmp_path, tank.shell(lean=0.02), tank.floor())
    assert result.volumes_m3["total"] == pytest.approx(TOP * AREA, rel=2e-5)
    cylinder = result.geometry["cylinder"]
    assert (cylinder["tilt"], cylinder["tilt_direction_deg"]) == pytest.approx((0.02, 270), rel=2e-3)


def test_steel_counts_by_its_area_however_densely_it_was_scanned(tmp_path):
    def oval(angle, z):
        return RADIUS + 0.04 * np.cos(2 * angle)

    crowd = tank.shell(60_000, seed=3, radius=oval)
    result = calibrated(tmp_path, tank.shell(radius=oval), crowd[crowd[:, 0] > 5.5], tank.floor())
    assert result.volumes_m3["total"] == pytest.approx(TOP * math.pi * (RADIUS**2 + 0.04**2 / 2), rel=2e-5)


def test_a_dent_stays_in_and_is_reported(tmp_path):
    def dented(angle, z):
        return RADIUS - 0.05 * np.exp(-((RADIUS * (angle - math.pi / 2)) ** 2 + (z - 4) ** 2) / (2 * 0.6**2))

    result = calibrated(tmp_path, tank.shell(40_000, radius=dented), tank.floor())
    assert TOP * AREA - result.volumes_m3["total"] == pytest.approx(0.05 * math.tau * 0.6**2, rel=0.08)
    deepest = result.geometry["form"]["dents"][0]
    assert deepest["kind"] == "dent" and deepest["depth_mm"] == pytest.approx(50, abs=2)
    assert (deepest["bearing_deg"], deepest["level_mm"]) == pytest.approx((270, 4000), rel=0.03)


def test_sightings_on_either_side_of_a_seam_each_speak_for_their_own_course(tmp_path):
    heights = [1.5, 1.95, 2.05, 3, 3.95, 4.05, 5, 5.95, 6.05, 7, 7.9]
    angle, z = (each.ravel() for each in np.meshgrid(np.arange(48) * math.tau / 48, heights))
    out = RADIUS + 0.006 * (z // 2 % 2) + np.random.default_rng(0).normal(0, 0.0005, z.size)
    points = np.column_stack([out * np.cos(angle), out * np.sin(angle), z])
    result = calibrated(tmp_path, points, tank.floor(), course=tank.courses(8, 8, 8, 8))
    radii = [each["inner_radius_mm"] for each in result.geometry["courses"]]
    assert radii == pytest.approx([6000, 6006, 6000, 6006], abs=0.5)


@pytest.mark.parametrize("slope", [0.02, -0.03])
def test_a_coned_bottom(tmp_path, slope):
    def cone(x, y):
        return slope * (tank.DATUM[0] - np.hypot(x, y))

    wall = tank.shell()
    result = calibrated(tmp_path, wall[wall[:, 2] > 0.02], tank.floor(height=cone))
    assert result.volumes_m3["total"] == pytest.approx(
        AREA * (TOP - slope * (tank.DATUM[0] - 2 * RADIUS / 3)), abs=0.02
    )
    under_datum = (
        -slope * math.pi * 5.5**3 / 3 if slope < 0 else slope * math.tau * (6**3 / 3 - 5.5 * 6**2 / 2 + 5.5**3 / 6)
    )
    assert result.table.volume_m3[0] == pytest.approx(under_datum, abs=0.01)
    assert result.capacity.lowest_mm == pytest.approx(1000 * min(5.5 * slope, -0.5 * slope), abs=4)


def test_temperature_and_liquid_head(tmp_path):
    conditions = {"wall_temperature_c": [34, 36], "stored_density_kg_m3": 850}
    result = calibrated(tmp_path, conditions=conditions, course=tank.courses(10, 5))
    assert term(result, "wall_temperature") == pytest.approx(TOP * AREA * 2 * 11.5e-6 * -15, rel=1e-4)
    depth_over_plate = (TOP**2 - (TOP - 4) ** 2) / 2 / 0.010 + (TOP - 4) ** 2 / 2 / 0.005
    assert term(result, "liquid_head") == pytest.approx(
        math.tau * 850 * 9.8066 * RADIUS**3 / 2.1e11 * depth_over_plate, rel=1e-4
    )


def test_stiffeners_and_the_first_courses_weight_lessen_the_swelling(tmp_path):
    keys = {"conditions": {"stored_density_kg_m3": 850}, "course": tank.courses(10)}
    plain = term(calibrated(tmp_path, **keys), "liquid_head")
    eased = calibrated(
        tmp_path, **keys | {"course": tank.courses(10, stiffener_mm=10), "settings": {"first_course_weight": 0.8}}
    )
    assert term(eased, "liquid_head") == pytest.approx(0.4 * plain)


def test_concrete_neither_swells_nor_warms(tmp_path):
    conditions = {"wall_temperature_c": 40, "stored_density_kg_m3": 850}
    result = calibrated(tmp_path, tank={"material": "concrete"}, conditions=conditions, course=tank.courses(200))
    assert result.volumes_m3["total"] == pytest.approx(TOP * AREA, rel=2e-5)


def test_from_outside_plate_paint_and_the_fills_bulge_come_off(tmp_path):
    def outer(angle, z):
        return RADIUS + 0.0065 + 900 * 9.8066 * np.maximum(6 - z, 0) * RADIUS**2 / (2.1e11 * 0.006)

    conditions = {"fill_level_mm": 6000, "fill_density_kg_m3": 900}
    folder = tank.write_outside(
        tmp_path, tank.shell(radius=outer), conditions=conditions, course=tank.courses(6, paint_mm=0.5)
    )
    result = tankcal.calibrate(folder)
    assert result.volumes_m3["total"] == pytest.approx(TOP * AREA, rel=2e-5)
    assert term(result, "paint") == pytest.approx(-math.tau * RADIUS * 0.0005 * TOP, rel=2e-3)
    assert "bottom-flat" in codes(result)


def test_an_earlier_table_holds_with_its_deadwood_up_to_its_last_row(tmp_path):
    column = {"shape": "cylinder", "diameter_mm": 500, "bottom_mm": 0, "top_mm": 8000}
    folder = tank.write(tmp_path, bottom={"file": "old.csv"}, deadwood=[column])
    (folder / "old.csv").write_text("level_mm,volume_m3\n0,1.5\n100,10\n200,21.3\n", encoding="utf-8")
    volumes = tankcal.calibrate(folder).capacity.volume_at([0, 150, 200, 1200])
    assert volumes == pytest.approx([1.5, 15.65, 21.3, 21.3 + AREA - math.pi / 16], abs=0.003)


def test_the_range_constant_and_the_air_act_along_the_rays(tmp_path):
    scan = [{"file": "points.csv", "station": [0, 0, 1.5]}]
    plain = calibrated(tmp_path, scan=scan).volumes_m3["total"]
    longer = calibrated(tmp_path, scan=scan, instrument={"range_constant_mm": 3}).volumes_m3["total"]
    on_wall = math.tau * RADIUS**2 * (math.asinh((TOP - 1.5) / RADIUS) + math.asinh(1.5 / RADIUS))
    on_floor = math.tau * 1.5 * (math.hypot(RADIUS, 1.5) - 1.5)
    assert longer - plain == pytest.approx(0.003 * (on_wall + on_floor), rel=0.01)
    scan[0]["air_corrected"] = False  # a table with names is otherwise taken for a total station's
    thin = calibrated(tmp_path, scan=scan, conditions={"air_temperature_c": 40, "air_pressure_hpa": 820})
    share = 79.4e-6 * (1013.25 / 293.15 - 820 / 313.15)
    assert thin.volumes_m3["total"] - plain == pytest.approx(share * AREA * (2 * TOP + 1.5), rel=0.02)


@pytest.mark.parametrize("step", [1, 7, 500])
def test_the_table_at_any_step(tmp_path, step):
    result = tankcal.calibrate(tank.write(tmp_path, tank={"dead_level_mm": [449, 451]}), step_mm=step)
    table = result.table
    assert table.level_mm.tolist() == [*range(0, tank.TOP_MM, step), tank.TOP_MM]
    assert table.volume_m3[:-1] + table.coefficient_m3_per_mm[:-1] * np.diff(table.level_mm) == pytest.approx(
        table.volume_m3[1:]
    )
    assert result.volumes_m3["dead"] == pytest.approx(0.45 * AREA, abs=0.01)


@pytest.mark.parametrize(
    "lobes, amplitude, count", [(2, 0.15, 20_000), (2, 0.1, 1000), (3, 0.06, 1000), (8, 0.04, 20_000)]
)
def test_a_wall_far_from_round_is_followed_all_the_way(tmp_path, lobes, amplitude, count):
    wall = tank.shell(count, radius=lambda angle, z: RADIUS + amplitude * np.cos(lobes * angle))
    result = calibrated(tmp_path, wall, tank.floor() * 0.97)
    assert result.volumes_m3["total"] == pytest.approx(TOP * math.pi * (RADIUS**2 + amplitude**2 / 2), rel=5e-5)
    assert result.geometry["shell"]["unseen_percent"] < 1


def test_a_round_bund_is_not_taken_for_the_tank(tmp_path):
    bund = tank.shell(12_000, seed=4, radius=lambda angle, z: 9.0) * [1, 1, 0.95]
    result = tankcal.calibrate(tank.write_outside(tmp_path, np.vstack([tank.shell(), bund])))
    assert result.geometry["cylinder"]["radius_mm"] == pytest.approx(6000, abs=0.1) and "walls-concentric" in codes(
        result
    )


@pytest.mark.parametrize("name, edge", [("shell-steps", 0), ("shell-left-out", -3.5), ("shell-left-out", -5.4)])
def test_a_clad_sector_fails_the_survey_and_a_hidden_one_does_not(tmp_path, name, edge):
    wall = tank.shell(20_000)
    covered = wall[:, 0] < edge
    clad = np.where(covered[:, None], wall * [1.025, 1.025, 1], wall)
    outcomes = [tank.check(calibrated(tmp_path, each, tank.floor()), name) for each in (clad, wall[~covered])]
    assert [each.passed for each in outcomes] == [False, True]


def test_the_veil_in_a_pipes_shadow_is_no_ridge_however_dense_the_scan(tmp_path):
    random = np.random.default_rng(0)
    dense = random.uniform([-0.7, -4, -0.001], [1, 4, 0.001], (500_000, 3))  # 130 points to a cell
    floor = np.vstack([tank.floor(100_000), dense])
    shadow = (floor[:, 0] > 0) & (floor[:, 0] < 0.3) & (np.abs(floor[:, 1]) < 3.5)
    floor[shadow, 2] += 0.12 * (0.3 - floor[shadow, 0])
    points = np.vstack([tank.shell(50_000), floor[~shadow | (random.random(len(floor)) < 0.04)]])
    write_las(tmp_path / "scan.las", points)
    result = tankcal.calibrate(tank.write(tmp_path, scan=[{"file": "scan.las"}]))
    assert result.capacity.volume_at(100) == pytest.approx(0.1 * tank.AREA, abs=0.004)  # the ridge would take 0.038 m³
