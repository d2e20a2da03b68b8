"""A warning that may hide an error beyond the uncertainty is open, and its key or the engineer's word settles it."""

import json
import math

import numpy as np
import pytest

import tankcal
from tests import plain_tank as tank
from tests.pipeline.methods.surveys import survey_of

CONFIRMED = {"by": "the surveyor", "levelled": True, "bare_steel": True, "datum": True}
SOUND = {"confirmed": CONFIRMED, "conditions": {"stored_density_kg_m3": 800}, "course": tank.courses(8, 8, 8, 8)}
OUTSIDE = {
    **SOUND,
    "conditions": {"stored_density_kg_m3": 800, "fill_level_mm": 0},
    "uncertainty": {"flat_bottom_mm": 1},
}
POINTS = np.vstack([tank.shell(), tank.floor()])


def scanned(folder, points=POINTS, **tables):
    return tankcal.calibrate(tank.write(folder, points, **{**SOUND, **tables}))


def from_outside(folder, points=None, **tables):
    return tankcal.calibrate(tank.write_outside(folder, points, **{**OUTSIDE, **tables}))


def opened(result):
    return {(point.code, point.key) for point in result.open_points}


def expanded(result):
    return result.table.uncertainty_m3[-1]


def on_utm(folder, easting, **keys):
    """The grid's scale is 0.9996 at an easting of 500 km, and nearly 1 at 680 km."""
    shift = np.array([easting, 5_200_000, 0])
    scan = [{"file": "points.csv", "crs": "EPSG:32635", **keys}]
    return scanned(folder, POINTS + shift, scan=scan, datum={"point": (tank.DATUM + shift).tolist()})


def test_a_map_grid_is_open_by_the_size_of_its_scale_until_distances_are_stated(tmp_path):
    result = on_utm(tmp_path, 500_000)
    assert opened(result) == {("grid-scale-kept", "scan[1].distances")}
    assert result.open_points[0].effect_m3 == pytest.approx(0.0008 * tank.AREA * 7.5, rel=0.01)
    tankcal.save_result(result, tmp_path / "result")
    assert tankcal.load_result(tmp_path / "result").warnings == result.warnings
    settled = on_utm(tmp_path, 500_000, distances="ground")
    assert settled.status == "final" and "grid-scale-kept" in tank.codes(settled)
    near_true_scale = on_utm(tmp_path, 674_000)
    assert near_true_scale.status == "final" and expanded(settled) < expanded(near_true_scale) < 1.1 * expanded(settled)


def test_a_stored_measurement_keeps_its_doubts(tmp_path):
    result = scanned(tmp_path, tank={"nominal_m3": 500})
    assert opened(result) == {("nominal-differs", "tank.nominal_m3")}
    tankcal.save_result(result, tmp_path / "result")
    stored = json.loads((tmp_path / "result" / "result.json").read_text(encoding="utf-8"))
    assert "confirmed.checked" in stored["open_points"][0]["message"]
    measurement = tankcal.measure(tmp_path, reuse=tmp_path / "result")
    assert measurement.stages is None and tankcal.conclude(measurement, tmp_path).open_points == result.open_points
    looked_into = {**SOUND, "confirmed": {**CONFIRMED, "checked": ["nominal-differs"]}}
    tank.write(tmp_path, **looked_into, tank={"nominal_m3": 500})
    checked = tankcal.conclude(measurement, tmp_path)
    assert checked.status == "final" and "nominal-differs" in tank.codes(checked)


def test_a_top_far_above_a_dense_scan_is_open_and_a_near_one_is_not(tmp_path):
    wall = tank.shell(20_000)
    far, near = (scanned(tmp_path, np.vstack([wall[wall[:, 2] < top], tank.floor()])) for top in (6.4, 7.2))
    assert opened(far) == {("top-extrapolated", "tank.max_level_mm")}
    assert far.open_points[0].effect_m3 == pytest.approx(1.1 * tank.AREA, rel=0.1)
    assert near.status == "final"


def test_courses_that_stop_short_matter_from_outside(tmp_path):
    short = tank.courses(8, 8, 8, 8)[:3]
    assert opened(from_outside(tmp_path, course=short)) == {("courses-short", "course")}
    assert scanned(tmp_path, course=short).status == "final"


def test_a_bottom_that_is_taken_as_flat_is_open_until_its_flatness_is_stated(tmp_path):
    assert from_outside(tmp_path).status == "final"
    assumed = from_outside(tmp_path, uncertainty={})
    assert {("bottom-flat", "bottom"), ("uncertainty", "bottom")} <= opened(assumed)
    vouched = from_outside(tmp_path, uncertainty={}, confirmed={**CONFIRMED, "checked": ["bottom-flat"]})
    assert ("bottom-flat", "bottom") in opened(vouched)


def test_a_floor_far_from_the_datum_is_open(tmp_path):
    points = np.vstack([tank.shell(), tank.floor(height=lambda x, y: 0.15 + 0 * x)])
    result = scanned(tmp_path, points, bottom={"flat": True}, uncertainty={"flat_bottom_mm": 1})
    point = next(point for point in result.open_points if point.code == "floor-off-datum")
    assert (point.key, point.effect_m3) == ("datum.point", pytest.approx(0.15 * tank.AREA, rel=0.02))


@pytest.mark.parametrize(("last_mm", "status"), [(50, "draft"), (120, "final")])
def test_an_earlier_table_must_cover_the_bottom(tmp_path, last_mm, status):
    levels = np.arange(0, last_mm + 1, 5)
    volumes = tank.AREA * (levels - (1 - np.clip(1 - levels / 100, 0, 1) ** 3) * 100 / 3) / 1000  # a cone 100 mm high
    rows = "".join(f"{level},{volume:.5f}\n" for level, volume in zip(levels, volumes, strict=True))
    (tmp_path / "bottom.csv").write_text("level_mm,volume_m3\n" + rows)
    result = from_outside(tmp_path, bottom={"file": "bottom.csv"}, uncertainty={})
    assert result.status == status
    assert all(point.effect_m3 > tank.AREA * 0.5**3 * 0.1 / 3 for point in result.open_points)  # what is really lost


def test_an_assumed_station_widens_the_uncertainty_of_a_range_constant(tmp_path):
    given, assumed = (
        scanned(tmp_path, instrument={"range_constant_mm": 2}, scan=[{"file": "points.csv", **station}])
        for station in ({"station": [4.0, 0.0, 1.5]}, {})
    )
    assert assumed.status == "final" and expanded(assumed) > 1.05 * expanded(given)
    widening = math.sqrt(expanded(assumed) ** 2 - expanded(given) ** 2)
    assert abs(assumed.table.volume_m3[-1] - given.table.volume_m3[-1]) < widening


def by_sizes(shape="horizontal", tank=None, **tables):
    sizes = {"diameter_mm": 2000, "length_mm" if shape == "horizontal" else "height_mm": 5000}
    conditions = {"wall_temperature_c": 20, **tables.pop("conditions", {})}
    return tankcal.calibrate(survey_of(shape, tank, dimensions=sizes, conditions=conditions, **tables))


def test_a_lying_tank_must_say_that_its_heads_are_flat():
    assert opened(by_sizes()) == {("heads-assumed-flat", "head")}
    assert by_sizes(head=[{"shape": "flat"}]).status == by_sizes("vertical").status == "final"


def test_a_crown_is_assumed_only_where_the_depth_bears_it_out():
    usual, deep = ({"shape": "torispherical", "depth_mm": depth} for depth in (387, 510))  # DIN 28011 and 28013
    assert by_sizes(head=[usual]).status == "final"
    assumed, stated = by_sizes(head=[deep]), by_sizes(head=[{**deep, "crown_radius_mm": 1600}])
    assert opened(assumed) == {("crown-assumed", "head[1].crown_radius_mm")} and stated.status == "final"
    error = assumed.table.volume_m3[-1] - stated.table.volume_m3[-1]
    assert expanded(stated) < error < 1.2 * assumed.open_points[0].effect_m3


def test_sizes_that_the_survey_itself_contradicts_are_open():
    flat = [{"shape": "flat"}]
    assert opened(by_sizes(tank={"nominal_m3": 25}, head=flat)) == {("far-from-nominal", "tank.nominal_m3")}
    assert opened(by_sizes(conditions={"side": "outside"}, head=flat)) == {("dimensions-are-inner", "conditions.side")}


def dosed(folder, doses=(100,) * 40, dose_c=20, liquid=None, **keys):
    levels = np.arange(1, 41) * 25 if keys.get("direction") != "drain" else np.arange(39, -1, -1) * 25
    rows = "".join(f"{level},{dose},{dose_c},20\n" for level, dose in zip(levels, doses, strict=True))
    (folder / "doses.csv").write_text("level_mm,dose_l,dose_temperature_c,tank_temperature_c\n" + rows)
    survey = survey_of("vertical", doses=[{"file": "doses.csv", "source": "measures", **keys}], liquid=liquid)
    return tankcal.calibrate(survey.stored_at(folder / "survey.toml"))


def test_an_unnamed_liquid_matters_only_if_it_changes_temperature(tmp_path):
    assert "liquid-assumed" not in dict(opened(dosed(tmp_path)))
    assert ("liquid-assumed", "liquid.kind") in opened(dosed(tmp_path, dose_c=15))
    assert "liquid-assumed" not in dict(opened(dosed(tmp_path, dose_c=15, liquid={"kind": "water"})))


def test_what_a_run_of_doses_leaves_in_doubt_is_open(tmp_path):
    odd = dosed(tmp_path, (100,) * 20 + (130,) + (100,) * 19)
    point = next(point for point in odd.open_points if point.code == "dose-out-of-line")
    assert (point.key, point.effect_m3) == ("doses[1].file", pytest.approx(0.03, rel=0.4))
    assert ("residue-assumed", "doses[1].residue_l") in opened(dosed(tmp_path, direction="drain"))
    assert ("gauge-offset-large", "doses[1].gauge_level_mm") in opened(dosed(tmp_path, tape_level_mm=[975, 975]))
