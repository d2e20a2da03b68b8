import itertools
import json
import math
import re
import shutil

import numpy as np
import pytest

import tankcal
from tankcal.documents.content.gauge_table import gauge_table
from tankcal.pipeline.volume import breakpoints
from tankcal.pipeline.volume.breakpoints import best_points
from tests.documents.document_surveys import SURVEYS


def worst(x, y, corners, points):
    points = list(points)
    return np.abs(np.interp(x, x[points], corners[points]) - y).max()


def numbers(text, separator=","):
    rows = [line.split(separator) for line in text.splitlines() if line[0].isdigit()]
    return np.array([[float(cell.replace(",", ".")) for cell in row] for row in rows])


@pytest.mark.parametrize("coarse_first", [False, True])
def test_no_other_choice_of_points_is_better(monkeypatch, coarse_first):
    if coarse_first:
        monkeypatch.setattr(breakpoints, "_COARSE_POINTS", 2)
    random = np.random.default_rng(13)
    for case in range(200):
        size = random.integers(4, 14)
        x = np.cumsum(random.integers(1, 5, size)).astype(float)
        y = (
            np.cumsum([random.exponential(3, size), random.integers(0, 3, size), np.sin(x / 9) ** 2 * 5][case % 3])
            + 0.0
        )
        corners, most = y.round(case % 2 * 9), random.integers(2, 7)
        allowed = np.r_[True, random.random(size - 2) < 0.9, True]
        inner = np.flatnonzero(allowed)[1:-1]
        choices = (each for count in range(most - 1) for each in itertools.combinations(inner, count))
        least = min(worst(x, y, corners, [0, *each, size - 1]) for each in choices)
        found = best_points(x, y, corners, allowed, most)
        assert found[0] == 0 and found[-1] == size - 1 and allowed[found].all() and (np.diff(found) > 0).all()
        assert found.size <= most and worst(x, y, corners, found) == pytest.approx(least, rel=1e-7, abs=1e-10)


def test_a_parabola_is_cut_evenly():
    x = np.arange(3001.0)
    assert best_points(x, x**2, x**2, np.full(x.size, True), 13).tolist() == list(range(0, 3001, 250))


@pytest.mark.parametrize("kind", SURVEYS)
def test_the_plain_table_is_table_csv(stored, tankcal_cli, kind):
    status, out, _ = tankcal_cli("gauge-table", stored(kind))
    table = np.loadtxt(stored(kind) / "table.csv", delimiter=",", skiprows=1)
    assert numbers(out) == pytest.approx(table[:, :2], abs=5.01e-4) and "\nlevel_mm,volume_m3\n" in out
    result = tankcal.load_result(stored(kind))
    assert (status, out.startswith("# DRAFT")) == (not result.passed, result.status != "final")
    assert "# Tank '=1+1 <b>Ș№7</b> #x\n" in out


def test_the_stated_error_is_the_true_one_in_a_sphere(stored, tankcal_cli):
    def volume(level_mm):
        return math.pi * (level_mm / 1000) ** 2 * (1.5 - level_mm / 3000)

    _, out, err = tankcal_cli("gauge-table", stored("sphere"), "--points", 20, "--volume-unit", "l")
    levels, litres = numbers(out).T
    every, even = np.arange(3001.0), np.linspace(0, 3000, 20)
    error = np.abs(np.interp(every, levels, litres) - 1000 * volume(every)).max()
    assert levels.size == 20 and levels[[0, -1]].tolist() == [0, 3000]
    assert error <= float(re.search(r"them: ([\d.]+) L", err)[1]) <= 1.01 * error and err.splitlines()[0] in out
    assert error < 0.6 * 1000 * np.abs(np.interp(every, even, volume(even)) - volume(every)).max()


@pytest.mark.parametrize("kind", ["roof", "tape", "box"])
def test_more_points_never_do_worse(stored, kind):
    result = tankcal.load_result(stored(kind))
    tables = {count: gauge_table(result, points=count) for count in (2, 3, 8, 32, 100)}
    assert np.all(np.diff([each.worst_error_m3 for each in tables.values()]) <= 1e-9)
    assert all(each.levels.values.size <= count for count, each in tables.items())
    assert tables[32].levels.values.size == 32
    assert not (gauge_table(result, points=8, step_mm=50).levels.values[:-1] % 50).any()
    assert gauge_table(result, points=10**6).levels.values.size == result.capacity.top_mm + 1


@pytest.mark.parametrize(
    ("level", "mm", "volume", "m3"),
    [
        ("cm", [10], "l", 0.001),
        ("m", [1000], "imp-gal", 0.00454609),
        ("in", [25.4], "us-gal", 231 * 0.0254**3),
        ("ft", [304.8], "ft3", 0.3048**3),
        ("ft-in", [304.8, 25.4], "bbl", 9702 * 0.0254**3),
    ],
)
@pytest.mark.parametrize("more", [(), ("--points", 5)])
def test_units_in_a_box(stored, tankcal_cli, level, mm, volume, m3, more):
    options = ("--level-unit", level, "--volume-unit", volume, "--decimals", 7)
    rows = numbers(tankcal_cli("gauge-table", stored("box"), *options, *more).out)
    levels_mm = rows[:, :-1] @ mm
    assert rows[:, -1] * m3 == pytest.approx(1.8e-3 * levels_mm, abs=1e-7)
    assert levels_mm[0] == 0 and 999.96 < levels_mm[-1] <= 1000 and (np.diff(levels_mm) > 0).all()
    assert level != "ft-in" or rows[:, 1].max() < 12


def test_the_layout_is_as_asked(stored, tankcal_cli, tmp_path):
    options = ("--decimal-mark", ",", "--no-header", "--no-remarks", "--crlf", "--step-mm", 400, "--level-unit", "m")
    assert tankcal_cli("gauge-table", stored("box"), *options, "--out", out := tmp_path / "датчик.txt")[:2] == (0, "")
    assert out.read_bytes() == b"0,000;0,0000\r\n0,400;0,7200\r\n0,800;1,4400\r\n1,000;1,8000\r\n"
    options = ("--separator", "tab", "--level-unit", "ft-in", "--step-in", 13.5, "--no-remarks")
    lines = tankcal_cli("gauge-table", stored("box"), *options).out.splitlines()
    assert lines[0] == "level_ft\tlevel_in\tvolume_m3" and lines[2] == "1\t1.5000\t0.6172"
    found = json.loads(tankcal_cli("gauge-table", stored("box"), "--points", 2, "--json").out)
    assert (found["level_mm"], found["volume_m3"]) == ([0, 1000], [0, 1.8]) and found["worst_error_m3"] < 1e-9


def test_a_draft_and_a_roof_are_never_passed_over(stored, tankcal_cli):
    status, out, _ = tankcal_cli("gauge-table", stored("failed"), "--no-remarks", "--no-header", "--lang", "ru")
    assert status == 1 and out.startswith("# ПРОЕКТ: НЕ ДЛЯ ПРИМЕНЕНИЯ\n0,")
    assert "do not gauge there" in tankcal_cli("gauge-table", stored("roof"), "--no-remarks").err


@pytest.mark.parametrize(
    "options",
    [
        ("--separator", "comma", "--decimal-mark", "comma"),
        ("--volume-unit", "gal"),
        ("--level-unit", "yd"),
        ("--points", 1),
        ("--step-in", 1),
        ("--step-in", 1, "--step-mm", 5),
        *(("--step-mm", step) for step in (0, -5, 2.5, "nan", "inf")),
    ],
)
def test_bad_options_are_refused(stored, tankcal_cli, options):
    assert tankcal_cli("gauge-table", stored("box"), *options)[:2] == (2, "")


def test_it_overwrites_no_result_and_no_input(stored, tankcal_cli, tmp_path):
    own, other = (shutil.copytree(stored("joined"), tmp_path / name) for name in ("own", "other"))
    doses = shutil.copy(stored("joined").with_name("joined-survey") / "doses.csv", tmp_path / "doses.csv")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    names = ("table.csv", "TABLE.CSV", "result.json", "gauge.txt", "../own/budget.csv", "table.csv/x.txt", "")
    for out in (*(own / name for name in names), other / "table.csv", doses):
        assert tankcal_cli("gauge-table", own, "--out", out).status == 2
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before
    assert tankcal_cli("gauge-table", own, "--out", own / "radar.csv").status == tankcal_cli("verify", own).status == 0


def test_no_command_writes_over_a_batchs_summary(stored, tankcal_cli, tmp_path):
    (tmp_path / "summary.json").write_text("{}", "utf-8")
    (sheet := tmp_path / "summary.csv").write_text("earlier", "utf-8")
    (log := tmp_path / "log.csv").write_text("level_mm,temperature_c,density_15c_kg_m3\n1000,12,840\n", "utf-8")
    folder = stored("tape")
    for command in (["gauge-table"], ["inventory", "--group", "products", "--log", log], ["compare", folder]):
        outcome = tankcal_cli(*command, folder, "--out", sheet)
        assert (outcome.status, sheet.read_text("utf-8")) == (2, "earlier") and "result" in outcome.err
