import math

import numpy as np
import pytest

from tankcal.model.capacity import Capacity
from tankcal.model.geometry import Geometry
from tankcal.model.graduation import Graduation
from tests.pipeline.methods.surveys import check, codes, failed, judged, measure, refusal, survey_of

SIZES = {"diameter_mm": 2000, "length_mm": 5000}
SLOPING = {**SIZES, "slope": 0.02, "dip_from_low_end_mm": 2000}
ROOT = math.hypot(1, 0.02)


def _measured(method, **geometry):
    return Graduation(method, Capacity(0, {"cylinder": np.full(2000, 0.008)}), Geometry(shape="horizontal", **geometry))


@pytest.mark.parametrize(
    ("shape", "standard", "method", "limit", "source"),
    [
        ("horizontal", None, "points", 0.25, "GOST 8.346, 5.1.2"),
        ("horizontal", "nml-3-14", "tape", 0.3, "NML 3-14, 4"),
        ("vertical", None, "tape", 0.2, "NML 3-14, 4"),
        ("vertical", "nml-3-14", "points", 0.2, "NML 3-14, 4"),
        ("vertical", "mp-18-18-030", "tape", 0.05, "MP 18-18/030, 6.3"),
        ("vertical", None, "liquid+points", 0.05, "MP 18-18/030, 6.3"),
        ("rectangular", None, "liquid", 0.5, "NML 3-14, 4"),
    ],
)
def test_the_limit_follows_the_tank_and_its_standard(shape, standard, method, limit, source):
    found = judged(survey_of(shape, {"standard": standard}), _measured(method))
    assert (found.limit.percent, found.limit.source) == (limit, source)


def test_a_setting_overrides_the_limit():
    assert judged(survey_of(settings={"uncertainty_limit_percent": 1}), _measured("points")).limit.percent == 1


@pytest.mark.parametrize(("nominal", "passed"), [(16.04, True), (15.96, True), (16.05, False), (15.95, False)])
def test_formula_73(nominal, passed):
    found = check(
        judged(survey_of(tank={"standard": "nml-3-14", "nominal_m3": nominal}), _measured("tape")), "nominal-capacity"
    )
    assert (found.value, found.passed, found.binding) == (pytest.approx(100 * (nominal / 16 - 1)), passed, True)


def test_formula_73_binds_only_those_who_chose_the_rule():
    assert not check(judged(survey_of("vertical", {"nominal_m3": 15}), _measured("tape")), "nominal-capacity").binding
    assert not judged(survey_of(tank={"nominal_m3": 15}), _measured("tape")).checks
    assert "nominal-missing" in codes(judged(survey_of(tank={"standard": "nml-3-14"}), _measured("tape")))


@pytest.mark.parametrize(
    ("readings", "faults"),
    [([2502, 2503], set()), ([2497, 2497], {"yearly-reference-height"}), ([2499, 2502], {"reference-height-repeats"})],
)
def test_the_yearly_check_of_the_reference_height(readings, faults):
    survey = survey_of(tank={"reference_height_mm": [2500, 2500]}, yearly_check={"reference_height_mm": readings})
    assert failed(judged(survey, _measured("points"))) == faults


@pytest.mark.parametrize(
    ("end", "pipe", "level"),
    [
        ("high", False, 3000 * 0.02 / ROOT + 150 / ROOT),  # Д.62
        ("high", True, 150 + 3000 * 0.02),  # Д.63
        ("low", False, 3000 * 0.02 / ROOT + 0.02 / ROOT * (150 / 0.02 - 5000)),  # Д.64
        ("low", True, 150 - 2000 * 0.02),  # Д.65
    ],
)
def test_the_dead_level_of_a_tank_above_ground(end, pipe, level):
    found = measure(dimensions={**SLOPING, "gauge_pipe": pipe}, dead_space={"height_mm": [150, 150], "end": end})
    assert found.levels_mm["dead_level"] == pytest.approx(level)


def test_an_outlet_below_the_datum():
    found = measure(dimensions=SLOPING, dead_space={"height_mm": 20, "end": "low"})
    assert (found.levels_mm["dead_level"], "outlet-below-datum" in codes(found)) == (0, True)


def test_the_dead_level_of_a_buried_tank():
    keys = {
        "pipe_mark_mm": 500,
        "pipe_mm": [1900, 1903],
        "gasket_mm": 3,
        "staff_on_mark_mm": 1200,
        "staff_on_flange_mm": 1300,
    }
    keys |= {"from_high_end_mm": 1000, "dip_from_high_end_mm": 2500, "slope": 0.004}
    survey = survey_of(tank={"reference_height_mm": 2650}, dead_space=keys, doses=[{"file": "a", "source": "meter"}])
    found = judged(survey, _measured("liquid", gauge_pipe=True))
    height = -100 + 2650 - 2401.5 + 3  # 8а
    assert found.levels_mm["dead_level"] == pytest.approx(height + 1500 * 0.004)  # Ж.5.1
    assert failed(found) == {"dead-space-repeats"}


@pytest.mark.parametrize(("outlet", "level"), [({"height_mm": 150}, 110), ({"pipe_mm": 2200}, 100)])
def test_levels_count_from_a_raised_datum(outlet, level):
    """The outlet's height is taken from the shell, and the reference height, which places a pipe, from the datum."""
    tables = {"tank": {"reference_height_mm": 2300}, "dead_space": outlet, "neck": {"immersion_mm": 30}}
    by_sizes = measure(dimensions={**SIZES, "datum_height_mm": 40}, **tables)
    scanned = survey_of(datum={"point": [0, 0, 0], "plate_height_mm": 40}, **tables)
    for found in (by_sizes, judged(scanned, _measured("points", diameter_mm=2000, slope=0.0))):
        assert (found.levels_mm["dead_level"], found.levels_mm["limit_level"]) == pytest.approx((level, 1930))


def test_a_scan_gets_the_limit_level_and_the_slope_check():
    found = judged(survey_of(neck={"immersion_mm": [30, 32]}), _measured("points", diameter_mm=2000, slope=0.04))
    assert (found.levels_mm["limit_level"], failed(found)) == (1969, {"slope"})


@pytest.mark.parametrize(
    ("tables", "place"),
    [
        ({"dead_space": {"height_mm": 100}}, "dead_space.from_high_end_mm"),
        ({"dead_space": {"height_mm": 100, "from_high_end_mm": 5100}}, "dead_space.from_high_end_mm"),
        ({"dead_space": {"pipe_mm": 2000, "end": "low"}}, "tank.reference_height_mm"),
        ({"dead_space": {"height_mm": 100}, "tank": {"dead_level_mm": 100}}, "dead_space"),
        ({"yearly_check": {"reference_height_mm": 2500}}, "yearly_check.reference_height_mm"),
        ({"neck": {"immersion_mm": 1500}}, "neck.immersion_mm"),
    ],
)
def test_refusals(tables, place):
    assert refusal(measure, dimensions=SLOPING, **tables).place == place
