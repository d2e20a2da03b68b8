"""Clouds that are rounded, are not z-up or have heights in feet: right within U, or refused with that cause."""

import re

import numpy as np
import pytest

import tankcal
from tests import plain_tank as plain
from tests.cloud_writers import FOOT, MAP
from tests.pipeline.shapes.horizontal import lying_tanks as lying

POINTS = np.vstack([plain.shell(6000), plain.floor(3000)])
DRUM = lying.Tank(high=lying.flat(), heading_deg=90.0, slope=0.0)
TANKS = {
    "vertical": (
        POINTS + np.array([3.0, 5.0, 20.0]),
        np.add(plain.DATUM, [3, 5, 20]),
        lambda mm: plain.AREA * mm / 1000,
    ),
    "horizontal": (DRUM.placed(DRUM.points()), np.array(DRUM.datum), DRUM.volume),
}
FEET = 'height_units = "ft"'
READINGS = {
    'up = "y"': lambda points: points[..., [0, 2, 1]] * [1, 1, -1],
    'up = "-y"': lambda points: points[..., [0, 2, 1]] * [1, -1, 1],
    FEET: lambda points: points / [1, 1, FOOT],
}


def calibrate(folder, shape, points, datum, nominal=None, **keys):
    tank = {"shape": shape, "max_level_mm": 7500 if shape == "vertical" else 2300}
    tank |= {"nominal_m3": nominal} if nominal else {}
    scan = [{"file": "points.csv", **keys}]
    return tankcal.calibrate(
        plain.write(folder, points, tank=tank, datum={"point": list(map(float, datum))}, scan=scan)
    )


def worst_in_u(result, volume):
    table = result.table
    return np.max(np.abs(table.volume_m3 - volume(table.level_mm))[::5] / (table.uncertainty_m3[::5] + 1e-6))


@pytest.mark.parametrize("shape", TANKS)
@pytest.mark.parametrize(("step", "phase"), [(0.005, 0.45), (0.01, 0.6), (2**-6, 0.45)])
def test_rounding_of_level_floors_and_flat_heads_is_covered(tmp_path, shape, step, phase):
    points, datum, volume = TANKS[shape]
    result = calibrate(tmp_path, shape, (np.round(points / step + phase) - phase) * step, datum)
    (rounding,) = (each for each in result.capacity.influences if each.name == "rounding")
    assert rounding.standard_uncertainty == pytest.approx(1000 * step / 12**0.5)
    assert worst_in_u(result, volume) < 1 and "coordinates-coarse" in plain.codes(result)


def test_millimetres_are_left_as_they_are(tmp_path):
    result = calibrate(tmp_path, "vertical", POINTS.round(3), plain.DATUM)
    assert "rounding" not in {each.name for each in result.capacity.influences}


@pytest.mark.parametrize("shape", TANKS)
def test_coarser_steps_are_refused_with_that_cause(tmp_path, shape):
    points, datum, _ = TANKS[shape]
    with pytest.raises(tankcal.InputError, match=r"\(x, y\) go in steps of up to 500 mm.*single precision"):
        calibrate(tmp_path, shape, (points + MAP).astype("f4").astype("f8"), datum + MAP)
    with pytest.raises(tankcal.InputError, match=r"\(x, y, z\) go in steps of up to 100 mm"):
        calibrate(tmp_path, shape, points.round(1), datum)


def test_whole_millimetres_are_blamed_on_the_unit(tmp_path):
    with pytest.raises(tankcal.InputError, match='"mm"'):
        calibrate(tmp_path, "vertical", (1000 * POINTS).round(), plain.DATUM)


@pytest.mark.parametrize("shape", TANKS)
@pytest.mark.parametrize(("key", "typed_as_in_file"), [*((key, "-" not in key) for key in READINGS), (FEET, False)])
def test_the_refusal_names_the_key_and_the_datum_that_settle_it(tmp_path, shape, key, typed_as_in_file):
    points, datum, volume = TANKS[shape]
    stored, nominal = READINGS[key](points), float(np.max(volume(np.array([8000.0]))))
    with pytest.raises(tankcal.InputError, match=re.escape(key)) as refused:
        calibrate(tmp_path, shape, stored, READINGS[key](datum) if typed_as_in_file else datum, nominal)
    if typed_as_in_file and "nominal" not in str(refused.value):
        assert f"[{', '.join(f'{each:.4f}' for each in datum)}]" in str(refused.value)
    name, value = key.replace('"', "").split(" = ")
    assert worst_in_u(calibrate(tmp_path, shape, stored, datum, nominal, **{name: value}), volume) < 1


def test_with_no_nominal_capacity_the_courses_show_heights_in_feet(tmp_path):
    for points, is_open in ((POINTS, False), (POINTS / [1, 1, FOOT], True)):
        result = tankcal.calibrate(plain.write(tmp_path, points, course=plain.courses(6, 6)))
        assert any("height_units" in each.message for each in result.open_points) == is_open
