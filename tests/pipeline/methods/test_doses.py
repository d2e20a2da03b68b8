import math

import numpy as np
import openpyxl
import pytest
from GTC import uncertainty, ureal
from hypothesis import given
from hypothesis import strategies as st

import tankcal
from tankcal.model.capacity import Capacity, stated
from tankcal.model.geometry import Geometry
from tankcal.model.graduation import Graduation
from tankcal.pipeline.methods.choice import join_doses
from tankcal.pipeline.methods.doses.contents import water_expansion_per_k
from tankcal.pipeline.methods.doses.curve import through
from tankcal.pipeline.shapes.choice import SHAPES
from tankcal.pipeline.volume.budget import combine
from tankcal.standards.choice import standard_for
from tests.pipeline.methods.surveys import (
    by_sizes,
    check,
    codes,
    failed,
    judged,
    lying_cylinder,
    refusal,
    survey_of,
    total,
)

LEVELS = np.arange(10.0, 1991, 30)
LITRES = 1000 * lying_cylinder(2, 5, LEVELS / 1000)
DOSES = np.diff(LITRES, prepend=0)
PLAIN = {"level_mm": LEVELS, "dose_l": DOSES, "dose_temperature_c": 20, "tank_temperature_c": 20}
PRISM = {"level_mm": np.arange(25.0, 1001, 25), "dose_l": 100}


def text_of(columns, separator=","):
    rows = zip(*np.broadcast_arrays(*columns.values()), strict=True)
    cells = [["" if math.isnan(value) else f"{value:.12g}" for value in row] for row in rows]
    return "\n".join(separator.join(row) for row in [list(columns), *cells]) + "\n"


@pytest.fixture
def dosed(tmp_path):
    def run(*logs, shape="horizontal", tank=None, keys=(), geometry=None, **tables):
        runs = []
        for number, log in enumerate(logs):
            (tmp_path / f"{number}.csv").write_text(log if isinstance(log, str) else text_of(log), encoding="utf-8")
            runs.append({"file": f"{number}.csv", "source": "measures", **(keys[number] if keys else {})})
        survey = survey_of(shape, tank, **{"doses": runs, **tables}).stored_at(tmp_path / "survey.toml")
        logs, rules = tankcal.measure(survey).runs, standard_for(survey).dose_rules
        return judged(survey, join_doses(survey, logs, geometry or by_sizes(survey), SHAPES[shape], rules))

    return run


def test_the_table_between_doses_follows_the_tank(dosed):
    found = dosed(PLAIN)
    levels = np.arange(0, 1991)
    error = found.capacity.volume_at(levels) - lying_cylinder(2, 5, levels / 1000)
    assert np.abs(error[100:1900]).max() < 1e-4
    assert (np.abs(error) <= combine(found.capacity, levels).expanded_m3).all()
    assert (found.method, found.limit.percent, failed(found), found.capacity.top_mm) == ("liquid", 0.2, set(), 1990)


def test_midway_between_even_doses_the_curve_is_formula_10():
    volume = np.array([1.0, 2.1, 3.5, 5.1])
    second = (volume[3] - volume[2]) - (volume[1] - volume[0])  # ΔV₂ − ΔV₋₁, where the text prints ΔV₂ − ΔV₁
    assert through(np.arange(4.0), volume, np.array([1.5])) == pytest.approx(2.1 + 1.4 / 2 + second / 4 * 0.5 * -0.5)


@given(st.lists(st.tuples(st.floats(0.1, 100), st.just(0.0) | st.floats(0, 1000)), min_size=2, max_size=30))
def test_the_curve_passes_through_its_points_and_never_falls(steps):
    x, y = np.cumsum(steps, axis=0).T
    assert through(x, y, x) == pytest.approx(y, abs=1e-9)
    assert np.diff(through(x, y, np.linspace(x[0], x[-1], 3000))).min() > -1e-9


@pytest.mark.parametrize("source", ["measures", "meter"])
def test_corrections_follow_annex_zh_dose_by_dose(dosed, source):
    count = len(LEVELS)
    dose_c, tank_c, pressure = np.linspace(8, 12, count), np.linspace(14, 11, count), np.linspace(0.4, 0.2, count)
    log = {**PLAIN, "dose_temperature_c": dose_c, "tank_temperature_c": tank_c.copy(), "pressure_kpa": 1000 * pressure}
    log["tank_temperature_c"][1:-1] = np.nan  # Ж.7
    liquid = {
        "kind": "product",
        "density_kg_m3": 840,
        "measure_expansion_per_k": 48e-6,
        "compressibility_per_mpa": 7e-4,
    }
    found = dosed(log, keys=[{"source": source}], liquid=liquid)
    density, poured = 840, []
    for j in range(count):
        if j:
            density *= 1 - poured[-1][1] * (tank_c[j] - tank_c[j - 1])  # Ж.6
        beta = 1.825 / density - 0.001315  # Ж.4
        dose = DOSES[j] / 1000 * (1 + beta * (tank_c[j] - dose_c[j]))
        if source == "measures":
            dose *= 1 + 48e-6 * (dose_c[j] - 20)  # Ж.1, Ж.3
        else:
            dose *= 1 + 7e-4 * (pressure[j] - 1e-6 / 2 * density * 9.8066 * LEVELS[j] / 1000)  # Ж.15
        poured.append((dose, beta, tank_c[j]))
        held = sum(v * (1 + b * (tank_c[j] - t)) for v, b, t in poured) * (1 + 37.5e-6 * (20 - tank_c[j]))  # Ж.17
        assert found.capacity.volume_at(LEVELS[j]) == pytest.approx(held, rel=1e-9)
    assert found.capacity.terms["doses"].sum() == pytest.approx(LITRES[-1] / 1000)


def test_the_budget_agrees_with_gtc(dosed):
    log = {**PRISM, "dose_temperature_c": 12, "tank_temperature_c": 15}
    found = dosed(log, shape="vertical", liquid={"kind": "product", "density_kg_m3": 840})
    dose_c, tank_c, wall = ureal(12, 0.1), ureal(15, 0.1), ureal(0, 1)
    beta = (1.825 / 840 - 0.001315) * ureal(1, 0.025)
    volume = 2 * ureal(1, 0.0005) * (1 + 37.5e-6 * ureal(1, 0.05) * (dose_c - 20)) * (1 + beta * (tank_c - dose_c))
    volume = (
        volume * (1 + 37.5e-6 * ureal(1, 0.05) * (20 - tank_c - wall)) * (1 - (ureal(0, 0.5) + ureal(0, 0.5)) / 500)
    )
    assert found.capacity.volume_at(500) == pytest.approx(volume.x)
    assert combine(found.capacity, 500).combined_m3 == pytest.approx(uncertainty(volume), rel=2e-4)


def test_the_expansion_of_water_matches_its_published_densities():
    assert water_expansion_per_k(10.5) == pytest.approx(math.log(999.7027 / 999.6081), abs=3e-7)


METER = {"source": "meter", "gauge_level_mm": None}
FROM_EMPTY = {"level_mm": np.append(np.nan, LEVELS)}
DRAINED = {"level_mm": np.append(LEVELS[::-1], np.nan), "dose_l": np.append(0, DOSES[::-1])}


@pytest.mark.parametrize(
    ("log", "keys"),
    [
        ({"level_cm": LEVELS / 10, "total_m3": LITRES / 1000}, {}),
        ({"level_mm": LEVELS, "dose_l": DOSES, "total_l": LITRES}, {}),
        ({"level_mm": LEVELS, "dose_l": DOSES / 4, "count": 4}, {}),
        ({"level_mm": np.append(0, LEVELS), "dose_l": np.append(np.nan, DOSES)}, {}),
        ({"level_mm": np.ravel([LEVELS * np.nan, LEVELS], "F"), "dose_l": np.repeat(DOSES / 2, 2)}, {}),
        ({**FROM_EMPTY, "meter_l": np.append(0, LITRES) + 73_512}, METER),
        ({**FROM_EMPTY, "pulses": np.append(0, LITRES) * 50 + 17}, {**METER, "pulses_per_l": 50}),
        (
            {"level_mm": LEVELS, "dose_l": DOSES / 1.002 / 0.999},
            {**METER, "dosing_shift_l": 0.4, "meter_factor": 0.999},
        ),
        ({"level_mm": LEVELS - 7, "dose_l": DOSES}, {"tape_level_mm": [1989.5, 1990.5]}),
        ({"level_mm": LEVELS[3:], "dose_l": np.append(0, DOSES[4:])}, {"residue_l": LITRES[3]}),
        (DRAINED, {"direction": "drain"}),
        (
            {"level_mm": LEVELS[::-1], "dose_l": -np.append(0, DOSES[:0:-1])},
            {"direction": "drain", "residue_l": LITRES[0]},
        ),
        (
            "Протокол № 4\n\n"
            + text_of({"Уровень жидкости, мм": LEVELS, "Объём дозы, дм³": DOSES, "Температура, °С": 20}, ";").replace(
                ".", ","
            ),
            {},
        ),
        (text_of({"Nivel (cm)": LEVELS / 10, "Doza (litri)": DOSES}, "\t"), {}),
    ],
)
def test_every_way_to_log_one_run_gives_one_table(dosed, log, keys):
    levels = np.arange(150, 1991, 10)
    assert dosed(log, keys=[keys]).capacity.volume_at(levels) == pytest.approx(
        dosed(PLAIN).capacity.volume_at(levels), rel=1e-5
    )


def test_two_runs_on_two_sheets_of_a_workbook(dosed, tmp_path):
    book = openpyxl.Workbook()
    for title in ("first", "second"):
        sheet = book.create_sheet(title)
        for row in [("level_mm", "dose_l"), *zip(LEVELS, DOSES, strict=True)]:
            sheet.append(row)
    book.save(tmp_path / "runs.xlsx")
    found = dosed(doses=[{"file": "runs.xlsx", "sheet": title, "source": "measures"} for title in ("first", "second")])
    assert total(found) == pytest.approx(LITRES[-1] / 1000)
    assert check(found, "second-run").passed


def test_what_lies_below_the_datum_of_a_sloping_tank(dosed):
    truth = by_sizes(survey_of(dimensions={"diameter_mm": 2000, "length_mm": 5000, "slope": 0.02})).capacity
    levels = np.append(0, LEVELS)
    doses = 1000 * np.diff(truth.volume_at(levels), prepend=0)
    read = dosed({"level_mm": np.append(0, levels), "dose_l": np.append(0, doses)}).capacity
    assert read.volume_at(0) == pytest.approx(truth.volume_at(0))
    guessed = dosed({"level_mm": levels, "dose_l": [0, doses[0] + doses[1], *doses[2:]]})
    assert abs(guessed.capacity.volume_at(0) - truth.volume_at(0)) < combine(guessed.capacity, 0).expanded_m3 < 0.01
    assert "first-dose-extrapolated" in codes(guessed)


@pytest.mark.parametrize(("factor", "passed"), [(1.001, True), (1.006, False)])
def test_a_second_run_is_compared_with_the_first(dosed, factor, passed):
    few = {"level_mm": LEVELS[[20, 40, -1]], "total_l": factor * LITRES[[20, 40, -1]]}
    partly_drained = {"level_mm": LEVELS[[-1, 40, 5]], "total_l": factor * (LITRES[-1] - LITRES[[-1, 40, 5]])}
    for log, keys in ((few, {}), (partly_drained, {"direction": "drain"})):
        found = dosed(PLAIN, log, keys=[{}, keys])
        assert check(found, "second-run").passed is passed
        assert total(found) == pytest.approx(LITRES[-1] / 1000)


def test_a_dose_that_was_not_logged_is_pointed_out(dosed):
    found = dosed({"level_mm": np.delete(PRISM["level_mm"], 20), "dose_l": 100}, shape="vertical")
    odd = [each for each in found.notices if each.code == "dose-out-of-line"]
    assert [(each.values["place"], each.values["percent"]) for each in odd] == [("line 22", pytest.approx(50))]
    assert "dose-out-of-line" not in codes(dosed(PLAIN))


@pytest.mark.parametrize(("row", "factor"), [(20, 10), (20, 2), (20, 0.1), (len(DOSES) - 1, 10)])
def test_a_mistyped_dose_fails_the_survey(dosed, row, factor):
    found = dosed({**PLAIN, "dose_l": np.where(np.arange(len(DOSES)) == row, factor, 1) * DOSES})
    assert "dose-in-line" in failed(found)
    assert check(found, "dose-in-line").place == f"0.csv, line {row + 2}"


def test_levels_in_centimetres_are_queried(dosed):
    assert "levels-low" in codes(dosed({**PLAIN, "level_mm": LEVELS / 10}))
    assert "levels-low" not in codes(dosed(PLAIN))


RAMP = np.linspace(0, 1, len(LEVELS))


@pytest.mark.parametrize(
    ("name", "log", "keys", "tables"),
    [
        ("level-step", {"level_mm": LEVELS[::2], "total_l": LITRES[::2]}, {}, {}),
        ("liquid-temperature", {**PLAIN, "dose_temperature_c": 4}, {}, {}),
        (
            "temperature-change",
            {**PLAIN, "tank_temperature_c": 20 + 2.1 * RAMP},
            {},
            {"tank": {"standard": "nml-3-14"}},
        ),
        ("filling-speed", {**PLAIN, "elapsed_s": LEVELS / 0.31}, {}, {}),
        ("meter-flow", {**PLAIN, "flow_l_min": 260}, {**METER, "flow_range_l_min": [100, 250]}, {}),
        ("dynamic-start", PLAIN, {**METER, "dynamic_mm": [150, 1700]}, {}),
        ("dynamic-end", PLAIN, {**METER, "dynamic_mm": [250, 1850]}, {}),
        ("tape-level-repeats", PLAIN, {"tape_level_mm": [1989, 1992]}, {}),
        (
            "reference-height-after",
            PLAIN,
            {"reference_height_after_mm": [2503, 2503]},
            {"tank": {"reference_height_mm": 2500}},
        ),
        ("dose-accuracy", PLAIN, {}, {"uncertainty": {"dose_percent": 0.2}}),
        ("level-accuracy", PLAIN, {}, {"uncertainty": {"level_mm": 2}}),
        ("air-temperature", PLAIN, {}, {"conditions": {"air_temperature_c": [10, -3]}}),
    ],
)
def test_each_check_on_a_run_can_fail(dosed, name, log, keys, tables):
    assert failed(dosed(log, keys=[keys], **tables)) == {name}


def test_a_run_within_all_limits_passes(dosed):
    keys = {
        **METER,
        "flow_range_l_min": [100, 250],
        "dynamic_mm": [250, 1700],
        "reference_height_after_mm": [2502, 2502],
    }
    found = dosed(
        {**PLAIN, "flow_l_min": 250, "elapsed_min": LEVELS / 18, "dose_temperature_c": 3},
        keys=[keys],
        tank={"reference_height_mm": 2500},
        liquid={"mobile_rig": True},
        conditions={"air_temperature_c": -10},
    )
    assert (failed(found), found.limit.percent) == (set(), 0.25)


def _scanned(area_m2):
    layers = np.full(6010, area_m2 / 1000)
    capacity = Capacity(-10, {"cylinder": layers}, (stated("range_constant", "mm", 1.0, layers / 1000),))
    return Graduation("points", capacity, Geometry(shape="vertical"))


def test_doses_for_the_bottom_and_a_scan_above(dosed):
    log = {"level_mm": [0, 25, 50, 75, 100], "total_l": [30, 90, 180, 280, 380]}
    found = dosed(log, shape="vertical", geometry=_scanned(4.0))
    assert found.capacity.volume_at([0, 50, 100, 6000]) == pytest.approx([0.03, 0.18, 0.38, 0.38 + 5.9 * 4])
    parts = combine(found.capacity, [100, 6000]).contributions_m3
    assert parts["dose"] == pytest.approx([0.38 * 0.0005] * 2)
    assert parts["range_constant"] == pytest.approx([0, 5.9 * 4 / 2000])
    assert (found.method, found.limit.percent, failed(found)) == ("liquid+points", 0.05, set())
    assert "methods-combined" not in codes(found)
    uncovered = dosed(log, shape="vertical", geometry=_scanned(4.0), liquid={"up_to_mm": 25})
    assert failed(uncovered) == {"join-section"}


def test_deadwood_counts_once_and_gost_warns_of_a_combination(dosed):
    pipe = {"shape": "volume", "volume_m3": 0.02, "bottom_mm": 0, "top_mm": 2000}
    tables = {"dimensions": {"diameter_mm": 2000, "length_mm": 5000}, "deadwood": [pipe]}
    found = dosed({"level_mm": LEVELS[:11], "total_l": LITRES[:11] - LEVELS[:11] / 100}, **tables)
    assert total(found) == pytest.approx(5 * math.pi - 0.02)
    assert "methods-combined" in codes(found)
    covered = dosed(PLAIN, tank={"max_level_mm": 1900}, **tables)
    assert (covered.method, covered.capacity.top_mm) == ("liquid", 1900)
    assert "geometry-unused" in codes(covered)


def _changed(column, row, value):
    values = np.array(np.broadcast_to(PLAIN[column], LEVELS.shape), dtype=float)
    values[row] = value
    return {**PLAIN, column: values}


@pytest.mark.parametrize(
    ("log", "keys", "tables", "place", "words"),
    [
        (_changed("level_mm", 10, 250), {}, {}, "line 12, level_mm", "falls from 280 to 250"),
        (DRAINED, {}, {}, "line 3, level_mm", 'direction = "drain"'),
        (_changed("dose_l", 10, -5), {}, {}, "line 12, dose", "negative"),
        (_changed("dose_l", 10, np.nan), {}, {}, "line 12, dose", "empty"),
        (_changed("dose_l", 10, 0), {}, {}, "line 12", "without a dose"),
        (_changed("tank_temperature_c", 3, 293), {}, {}, "line 5, tank_temperature", "°C"),
        ({**PLAIN, "total_l": LITRES + 50 * (LEVELS > 300)}, {}, {}, "line 12, total", "disagrees"),
        ({**PLAIN, "level_mm": LEVELS / 1000}, {}, {}, None, "millimetres"),
        ({"level_mm": LEVELS, "dose_m3": DOSES}, {}, {"tank": {"nominal_m3": 15}}, "tank.nominal_m3", "units"),
        ({"level_mm": LEVELS, "dose_l": DOSES / 1000}, {}, {}, None, "units"),
        ({"level_mm": LEVELS, "volume_l": LITRES}, {}, {}, None, "total so far"),
        ({"level_mm": LEVELS, "dose_l": LITRES}, {}, {}, None, "running total"),
        ({"level_mm": LEVELS, "meter_l": LITRES}, METER, {}, "line 2", "residue_l"),
        ({**FROM_EMPTY, "meter_l": np.append(50, LITRES)}, METER, {}, "line 3, meter", "goes back"),
        ({**FROM_EMPTY, "pulses": np.append(0, LITRES)}, METER, {}, "doses[1].pulses_per_l", "pulses"),
        ({key: values[:-1] for key, values in DRAINED.items()}, {"direction": "drain"}, {}, "line 68", "empties"),
        (PLAIN, {"tape_level_mm": 1.99}, {}, "doses[1].tape_level_mm", "millimetres"),
        (PLAIN, {"file": "none.csv"}, {}, "doses[1].file", "no file"),
        (PLAIN, {}, {"tank": {"reference_height_mm": 1950}}, "line 67, level_mm", "gauge mark"),
        (PLAIN, {}, {"liquid": {"diameter_mm": 1900}}, "line 66, level_mm", "top of the tank"),
        (PLAIN, {}, {"dimensions": {"diameter_mm": 1900, "length_mm": 5000}}, "line 66, level_mm", "top of the tank"),
        (PLAIN, {}, {"tank": {"max_level_mm": 2000}}, "tank.max_level_mm", "doses reached"),
        (PLAIN, {}, {"liquid": {"kind": "product"}}, "liquid.density_kg_m3", "density"),
        ({"level_mm": [100], "dose_l": [100]}, {}, {}, None, "fewer than two"),
    ],
)
def test_impossible_logs_are_refused_by_place(dosed, log, keys, tables, place, words):
    refused = refusal(dosed, log, keys=[keys], **tables)
    assert (refused.place, words in str(refused)) == (place, True), refused


def topped_up(after, rises_mm, misread_mm):
    """The plain log with tiny doses after some of its rows, whose levels are read wrong by so much."""
    added = np.add.outer(LEVELS[after], np.cumsum(rises_mm)).ravel()
    levels = np.sort(np.append(LEVELS, added))
    doses = np.diff(1000 * lying_cylinder(2, 5, levels / 1000), prepend=0)
    return {**PLAIN, "level_mm": levels + misread_mm * np.isin(levels, added), "dose_l": doses}


@pytest.mark.parametrize("after", [[0], [1], [30], [-2], [-1], slice(None)])
@pytest.mark.parametrize(("rises_mm", "misread_mm"), [([0.02], 0), ([0.02], 0.6), ([0.02], -0.4), ([0.3] * 5, 0)])
def test_a_tiny_dose_neither_widens_the_uncertainty_nor_bends_the_table(dosed, after, rises_mm, misread_mm):
    levels, found = np.arange(10, 1989), dosed(topped_up(after, rises_mm, misread_mm))
    plain, expanded = (combine(each.capacity, levels).expanded_m3 for each in (dosed(PLAIN), found))
    assert (expanded < 1.25 * plain).all()
    assert (np.abs(found.capacity.volume_at(levels) - lying_cylinder(2, 5, levels / 1000)) <= expanded).all()
    assert "dose-out-of-line" not in codes(found) and failed(found) <= {"level-step"}


@pytest.mark.parametrize("residue_l", [0, 300])
def test_a_first_dose_that_barely_wets_the_datum_leaves_the_uncertainty_alone(dosed, residue_l):
    read = np.append(0.02, PRISM["level_mm"])
    doses = np.diff(residue_l + 4 * read, prepend=0)
    found, levels = dosed({**PLAIN, "level_mm": read, "dose_l": doses}, shape="vertical"), np.arange(1000)
    assert found.capacity.volume_at(levels) == pytest.approx((residue_l + 4 * levels) / 1000, abs=1e-4)
    assert combine(found.capacity, levels).expanded_m3.max() < 0.004 * 4  # four millimetres of level
