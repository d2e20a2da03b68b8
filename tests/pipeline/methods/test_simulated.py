"""Simulated tanks by tape, by doses and from dimensions, through files and the command line."""

import json
from itertools import combinations

import numpy as np
import pytest
from fluids import TANK

import tankcal
from benchmarks.small_tanks import WAYS, normalised_errors
from tankcal.model.errors import InputError
from tankcal.simulation import score, simulate
from tests.folders import SAMPLES

TANK_KEYS = {"shape": "horizontal", "seed": 11, "nominal_m3": 25, "slope_percent": 2, "roughness": 0.25}


def columns(path):
    return np.loadtxt(path, delimiter=",", skiprows=1).T


def test_one_tank_by_scan_tape_and_doses_gives_three_tables_that_agree(tankcal_cli, tmp_path):
    tables, truths = [], set()
    for method in ("scan", "tape", "doses"):
        sample = SAMPLES / f"horizontal-{method}"
        assert tankcal_cli("run", sample, "--out", tmp_path / method).status == 0
        assert json.loads((tmp_path / method / "result.json").read_text(encoding="utf-8"))["warnings"] == []
        assert score(tmp_path / method / "table.csv", sample / "truth.csv").passed
        tables.append(columns(tmp_path / method / "table.csv"))
        truths.add(tuple(columns(sample / "truth.csv")[1]))
    assert len(truths) == 1
    for one, other in combinations(tables, 2):
        ratio = np.abs(one[1] - other[1]) / np.hypot(one[3], other[3])
        # Each dose's level has an error of its own, so a few of 250 rows are expected beyond k = 2.
        assert ratio[-1] < 1
        assert (ratio < 1).mean() >= 0.95
        assert ratio.max() < 1.5


def test_the_sample_by_dimensions_meets_its_true_table(tankcal_cli, tmp_path):
    sample = SAMPLES / "horizontal-dimensions"
    assert tankcal_cli("run", sample, "--out", tmp_path / "out").status == 0
    assert score(tmp_path / "out" / "table.csv", sample / "truth.csv").passed


@pytest.mark.parametrize("method", ["tape", "doses"])
def test_the_uncertainty_covers_the_true_error_and_is_not_wide(tmp_path, method):
    ways = [way for way in WAYS.values() if way["method"] == method]
    errors = np.array([normalised_errors(tmp_path / "tank", seed, **ways[seed // 8]) for seed in range(16)])
    assert (np.abs(errors) <= 1).mean() >= 0.88
    assert 0.65 < 2 * np.sqrt((errors**2).mean()) < 1.3


@pytest.mark.parametrize("side", ["inside", "outside"])
@pytest.mark.parametrize("heads", [("flat", "truncated-cone"), ("spherical", "elliptical")])
def test_a_protocol_of_a_perfect_tank_is_right_to_its_rounding(tmp_path, side, heads):
    keys = TANK_KEYS | {"roughness": 0, "joints": "alternating", "heads": heads, "wall_temperature_c": 33}
    result = tankcal.calibrate(simulate(tmp_path / "tank", method="tape", side=side, **keys))
    truth = columns(tmp_path / "tank" / "truth.csv")[1]
    assert result.passed
    assert np.abs(result.table.volume_m3 - truth).max() < 4e-4 * truth[-1]


def test_a_dented_tank_is_sent_to_the_liquid_method(tmp_path):
    result = tankcal.calibrate(simulate(tmp_path / "tank", method="tape", **TANK_KEYS | {"roughness": 1}))
    failed = [check for check in result.checks if not check.passed]
    assert "dent-depth" in {check.name for check in failed}
    assert all(check.advice.endswith("must be calibrated by liquid.") for check in failed)


def test_what_lies_under_the_datum_of_a_gently_sloping_tank_is_within_the_uncertainty(tmp_path):
    table = tankcal.calibrate(simulate(tmp_path / "tank", method="doses", **TANK_KEYS | {"slope_percent": 0.15})).table
    residue = columns(tmp_path / "tank" / "truth.csv")[1, 0]
    assert residue > 1e-4
    assert abs(table.volume_m3[0] - residue) < table.uncertainty_m3[0] < 0.01


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        ({"method": "tape", "shape": "vertical"}, "shape"),
        ({"method": "tape", "points": 1000}, "points"),
        ({"method": "scan", "source": "meter"}, "source"),
        ({"method": "doses", "side": "outside"}, "side"),
        ({"method": "doses", "wall_temperature_c": -5}, "wall_temperature_c"),
    ],
)
def test_what_cannot_be_simulated_is_refused(tmp_path, keys, place):
    with pytest.raises(InputError) as refusal:
        simulate(tmp_path / "tank", **{"shape": "horizontal"} | keys)
    assert refusal.value.place == place


DIMENSIONS = """
[tank]
shape = "horizontal"
nominal_m3 = 50
[conditions]
wall_temperature_c = 20
[dimensions]
diameter_mm = 2760
length_mm = 8000
slope = 0
dip_from_low_end_mm = 2000
[[head]]
shape = "elliptical"
depth_mm = 690
[[head]]
shape = "conical"
depth_mm = 300
"""


@pytest.fixture
def typed(tankcal_cli, tmp_path):
    def run(old="", new=""):
        (tmp_path / "survey.toml").write_text(DIMENSIONS.replace(old, new), encoding="utf-8")
        return tankcal_cli("run", tmp_path, "--out", tmp_path / "out", "--step-mm", 1)

    return run


def test_typed_dimensions_agree_with_fluids(typed, tmp_path):
    outcome = typed()
    assert (outcome.status, outcome.err) == (0, "")
    level, volume, *_ = columns(tmp_path / "out" / "table.csv")
    tank = TANK(D=2.76, L=8, sideA="ellipsoidal", sideA_a=0.69, sideB="conical", sideB_a=0.3)
    assert level[-1] == 2760
    assert volume[::40] == pytest.approx([tank.V_from_h(each / 1000) for each in level[::40]], abs=1e-7)


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ('"elliptical"\ndepth_mm = 690', '"spherical"\ndepth_mm = 1400', "head[1].depth_mm"),
        ("end_mm = 2000", "end_mm = 8100", "dimensions.dip_from_low_end_mm"),
        ("2760", "2.76", "dimensions.diameter_mm"),
        ("nominal_m3 = 50", "max_level_mm = 2800", "tank.max_level_mm"),
        ("nominal_m3 = 50", "dead_level_mm = 0.15", "tank.dead_level_mm"),
    ],
)
def test_impossible_dimensions_end_with_status_2_and_their_key(typed, tmp_path, old, new, place):
    outcome = typed(old, new)
    assert outcome.status == 2
    assert f"survey.toml: {place}: " in outcome.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("slope = 0", "slope = 0.5", "slope-steep"),
        ("690", "1500", "head-unusually-deep"),
        ("2760", "1380", "far-from-nominal"),
        ("[conditions]", '[conditions]\nside = "outside"', "dimensions-are-inner"),
        ("[conditions]", "[datum]\npoint = [0, 0, 0]\n[conditions]", "keys-unused"),
    ],
)
def test_doubtful_dimensions_are_queried(typed, tmp_path, old, new, code):
    assert typed(old, new).status == 0
    warnings = json.loads((tmp_path / "out" / "result.json").read_text(encoding="utf-8"))["warnings"]
    assert [each["code"] for each in warnings] == [code]


def test_two_runs_may_be_sheets_of_one_workbook(tmp_path):
    import csv

    import openpyxl

    survey = tankcal.load_survey(SAMPLES / "horizontal-doses")
    book = openpyxl.Workbook()
    for number, run in enumerate(survey.doses):
        sheet = book.create_sheet(f"run {number}")
        for row in csv.reader(survey.locate(run.file).read_text(encoding="utf-8").splitlines()):
            sheet.append(row)
    book.save(tmp_path / "runs.xlsx")
    runs = tuple(
        run.model_copy(update={"file": "runs.xlsx", "sheet": f"run {n}"}) for n, run in enumerate(survey.doses)
    )
    together = survey.model_copy(update={"doses": runs}).stored_at(tmp_path / "survey.toml")
    assert len(runs) == 2
    assert tankcal.calibrate(together).table.volume_m3 == pytest.approx(tankcal.calibrate(survey).table.volume_m3)
