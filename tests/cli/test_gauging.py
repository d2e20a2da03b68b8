"""The commands on files as people save them."""

import csv
import datetime
import json
import math
import re
from dataclasses import fields, replace

import numpy as np
import openpyxl
import pytest

import tankcal
from tankcal import gauging
from tankcal.cli import flags, tanker
from tests.folders import ROOT
from tests.folders import SAMPLES as DATA_SAMPLES

SAMPLES = DATA_SAMPLES / "dips"
LIQUID = ("--temperature-c", 20, "--density-kg-m3", 800)
HEADER = "time,level_mm,water_mm,temperature_c,density_kg_m3"


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "tank.csv"
    path.write_text("Уровень, см;Вместимость, л\n" + "".join(f"{cm};{4000 * cm}\n" for cm in range(1001)), "cp1251")
    return path


@pytest.fixture
def run(tankcal_cli, table, tmp_path):
    def run(text, *more, command="inventory", encoding="utf-8"):
        (tmp_path / "log.csv").write_text(text, encoding)
        return tankcal_cli(command, table, "--group", "products", "--log", tmp_path / "log.csv", *more)

    return run


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibrated")
    (folder / "survey.toml").write_text(
        '[tank]\nid = "T1"\nshape = "horizontal"\ndead_level_mm = 150\nreference_height_mm = 2900\n'
        "[dimensions]\ndiameter_mm = 2500\nlength_mm = 10000\n"
        '[[head]]\nshape = "flat"\n[[head]]\nshape = "flat"\n',
        "utf-8",
    )
    return tankcal.calibrate(folder / "survey.toml")


def masses(outcome):
    return [row["mass_kg"] for row in json.loads(outcome.out)["rows"]]


def written(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_one_reading_from_flags(tankcal_cli, table):
    arguments = (
        "inventory",
        table,
        "--group",
        "products",
        "--dip-mm",
        5004,
        "--dip-mm",
        5005,
        "--water-mm",
        5,
        *LIQUID,
    )
    found = json.loads(tankcal_cli(*arguments, "--json").out)
    assert (found["mass_kg"], found["volume_20c_m3"], found["passed"]) == (1_600_000, 2000, True)
    assert (found["table_uncertainty_m3"], found["reading"]["dip_mm"]) == (None, [5004, 5005])
    assert re.search(r"Mass +1,600,000 kg", tankcal_cli(*arguments).out)
    assert tankcal_cli(*arguments, "--level-error-mm", 30).status == 1


def test_our_result_brings_its_title_and_budget(tankcal_cli, calibrated, tmp_path):
    tankcal.save_result(calibrated, tmp_path / "result")
    (tmp_path / "copy.csv").write_bytes((tmp_path / "result" / "table.csv").read_bytes())
    for source in ("result", "result/table.csv", "copy.csv"):
        level = ("--dip-mm", 1250) if source == "copy.csv" else ("--ullage-mm", 1650)
        found = json.loads(
            tankcal_cli("inventory", tmp_path / source, "--group", "crude", *level, *LIQUID, "--json").out
        )
        assert found["observed_volume_m3"] == pytest.approx(math.pi * 1.25**2 * 5, abs=0.001)
        assert found["table_uncertainty_m3"] == pytest.approx(calibrated.table.uncertainty_m3[125], rel=1e-3)
    low = tankcal_cli("inventory", tmp_path / "result", "--group", "crude", "--dip-mm", 100, *LIQUID)
    assert "below the dead level" in low.err


def test_a_results_floating_roof(tankcal_cli, calibrated, tmp_path):
    levels = calibrated.table.level_mm
    roofed = replace(
        calibrated,
        table=replace(calibrated.table, unfit_for_gauging=(levels >= 500) & (levels <= 600)),
        geometry={"floating_roof": {"mass_kg": 700.0, "density_kg_m3": 700.0, "unfit_mm": [503, 604]}},
    )
    tankcal.save_result(roofed, tmp_path / "result")
    (tmp_path / "copy.csv").write_bytes((tmp_path / "result" / "table.csv").read_bytes())

    def gauge(source, level):
        return tankcal_cli("inventory", tmp_path / source, "--group", "crude", "--dip-mm", level, *LIQUID, "--json")

    for source in ("result", "copy.csv"):
        assert ["unfit zone" in gauge(source, level).err for level in (499, 500, 609, 610)] == [
            False,
            True,
            True,
            False,
        ]
    assert json.loads(gauge("result", 2000).out)["roof_correction_m3"] == -0.125
    assert "no correction was made" in gauge("copy.csv", 2000).err


def test_a_table_that_falls_is_refused_by_its_line(tankcal_cli, table):
    table.write_text("level_mm,volume_m3\n0,0\n10,4\n20,3\n30,12\n", "utf-8")
    outcome = tankcal_cli("inventory", table, "--group", "crude", "--dip-mm", 5, *LIQUID)
    assert (outcome.status, outcome.out) == (2, "")
    assert "line 4: the volume falls" in outcome.err


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f"{HEADER}\nnoon,5005,5,20,800.0\n", "utf-8-sig"),
        ("Журнал замеров\n\nДата;Взлив, см;Уровень воды, см;Температура, °С;Плотность, г/см3\n1.1.26;500,5;0,5;20;0,8\nИтого;1\nОператор\n", "cp1251"),  # noqa: E501
        ("Ora\tNivel (m)\tNivel apă (mm)\tTemperatura\tDensitatea la 20 °C, kg/m³\n8:00\t5,005\t5\t20\t800\n", "utf-16"),  # noqa: E501
        ("Level;Water;T1;T2;Плотность при 20 °С\nmm;mm;°C;°C;kg/m3\n5 005;5 mm;19;21;800\n", "utf-8"),
        ("dip_1_mm dip_2_mm temperature_c t1 density_kg_m3\n4999 5000 20 35 800\n", "utf-8"),
    ],
)  # fmt: skip
def test_logs_as_people_save_them(run, text, encoding):
    assert masses(run(text, "--json", encoding=encoding)) == [1_600_000]


def test_workbooks(tankcal_cli, tmp_path):
    for name, rows in {
        "table.xlsx": [["Tank 7"], ["Level, cm", "Volume, m³"], [0, 0], [1000, 4000]],
        "log.xlsx": [["Date", "Time", "Level, mm"], [datetime.date(2026, 1, 2), datetime.time(8), 5000.0]],
    }.items():
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(tmp_path / name)
    files = (tmp_path / "table.xlsx", "--log", tmp_path / "log.xlsx")
    (row,) = json.loads(tankcal_cli("inventory", *files, "--group", "crude", *LIQUID, "--json").out)["rows"]
    assert (row["time"], row["mass_kg"]) == ("2026-01-02 08:00:00", 1_600_000)


def test_one_bad_row_does_not_cost_the_others(run, tmp_path):
    bad = {
        "a,12000,0,20,800": "outside the table",
        "b,5000,6000,20,800": "above the product",
        "c,5000,0,20,0.8": "g/cm³",
        "d,5000,0,200,800": "temperature, 200",
        "e,five,0,20,800": "'five' under 'level_mm' is not a number",
        "f,5000,?,20,800": "not a number",
        "g,5000,0,20,": "no density",
        "h,5000,0,20,5,800": "6 cells",
        "i,1e999,0,20,800": "not a number",
        'j,"5,000",0,20,800': "two ways",
    }
    outcome = run("\n".join([HEADER, "x,2500,,20,800.0", *bad, "y,5000,0,20,800"]), "--out", tmp_path / "out.csv")
    rows = written(tmp_path / "out.csv")
    assert outcome.status == 1
    assert [row["mass_kg"] for row in rows] == ["800000", *[""] * len(bad), "1600000"]
    for line, (row, words) in enumerate(zip(rows[1:], bad.values(), strict=False), 3):
        assert (row["status"], row["line"]) == ("refused", str(line))
        assert words in row["remarks"]
        assert re.search(f"log.csv: line {line}: .*{re.escape(words)}", outcome.err)


def test_a_doubtful_number_deep_in_a_long_log_is_found(tmp_path):
    rows = ["5000.5"] * 7000
    rows[6002] = "5,000"
    (tmp_path / "log.csv").write_text("\n".join(["time;level_mm", *(f"1;{row}" for row in rows)]), "utf-8")
    assert list(gauging.load_readings(tmp_path / "log.csv").unread) == [6002]


def test_users_text_stays_text(run, tmp_path):
    texts = ["=1+1", "@x", "-2", "a;=1", "plain \x1b[2J"]
    outcome = run("\n".join([HEADER, *(f"{each},5000,0,20,800" for each in texts)]), "--out", tmp_path / "out.csv")
    assert [row["time"] for row in written(tmp_path / "out.csv")] == ["'=1+1", "'@x", "'-2", "a;'=1", texts[-1]]
    assert "\x1b" not in outcome.out


@pytest.mark.parametrize(
    ("text", "more", "words"),
    [
        ("", (), "empty"),
        (HEADER, (), "no rows"),
        ("a,b\n1,2", (), "no header names dip_mm"),
        ("level,temperature_c,density_kg_m3\n500,20,800", (), "unit"),
        ("level_mm,temperature_f,density_kg_m3\n500,60,800", (), "unit"),
        ("level_mm,temperature_c\n500,20", (), "no density"),
        ("level_mm,water cut line mm\n500,20", LIQUID, "may be the water's level"),
        (f"{HEADER}\na,500,0,20,0.8", (), "line 2: no row has a result; the density, 0.8, looks like g/cm³"),
        (f"{HEADER}\na,500,0,20,800", ("--temperature-c", 5), "give it once"),
        (f"{HEADER}\na,500,0,20,800", ("--dip-mm", 5), "--dip-mm has no use"),
        (f"{HEADER}\na,500,0,20,800", ("--level-error-mm", -1), "level_error_mm"),
        ("tank,level_mm\nA,500\nB,600", LIQUID, "several tanks"),
    ],
)
def test_a_refused_log_leaves_earlier_results(run, tmp_path, text, more, words):
    (tmp_path / "out.csv").write_text("earlier", "utf-8")
    outcome = run(text, *more, "--out", tmp_path / "out.csv")
    assert (outcome.status, outcome.out, (tmp_path / "out.csv").read_text("utf-8")) == (2, "", "earlier")
    assert words.lower() in outcome.err.lower()


def test_inputs_are_never_overwritten(run, table, tmp_path):
    for path in (table, tmp_path / "log.csv"):
        assert "would overwrite" in run(f"{HEADER}\na,500,0,20,800", "--out", path).err
    (tmp_path / "folder.csv").mkdir()
    assert "cannot be written" in run(f"{HEADER}\na,500,0,20,800", "--out", tmp_path / "folder.csv").err
    assert not list(tmp_path.glob(".tankcal*"))


def test_one_tank_of_several_and_unknown_columns(run):
    outcome = run("tank,level_mm,roof gap\nA,2500,1\nB,600,1\n,700,1\na,5000,1", *LIQUID, "--tank", "a", "--json")
    assert masses(outcome) == [800_000, None, 1_600_000]
    assert "'roof gap'" in outcome.err


def test_transfers_from_flags(tankcal_cli, table):
    levels = ("--before-dip-mm", 1000, "--after-dip-mm", 9000, "--after-density-20c-kg-m3", 810)
    arguments = ("transfer", table, "--group", "products", *levels, *LIQUID, "--least-levels")
    found = json.loads(tankcal_cli(*arguments, "--json").out)
    assert (found["direction"], found["mass_kg"]) == ("received", 3600 * 810 - 400 * 800)
    assert [row["from_mm"] for row in found["least_levels"]] == list(range(100, 10_000, 200))
    assert re.search(r"Mass received +2,596,000 kg", tankcal_cli(*arguments).out)
    assert "the reading after: the water's level" in tankcal_cli(*arguments, "--after-water-mm", 9001).err


def test_transfers_in_a_log_pass_over_a_bad_row(run):
    text = "level_mm\n1000\n99999\n9000\n9000\n8900"
    outcome = run(text, *LIQUID, "--json", command="transfer")
    rows = [
        (row["line_before"], row["direction"], row["mass_kg"], row["status"]) for row in json.loads(outcome.out)["rows"]
    ]
    assert rows == [(2, "received", 2_560_000, "ok"), (4, "none", 0, "ok"), (5, "delivered", 32_000, "failed")]
    assert json.loads(run(text, *LIQUID, "--lines", 2, 4, "--json", command="transfer").out)["mass_kg"] == 2_560_000
    assert "log.csv: line 3: the level" in run(text, *LIQUID, "--lines", 2, 3, command="transfer").err
    assert "two readings" in run("level_mm\n1000", *LIQUID, command="transfer").err


def test_a_log_of_densities(tankcal_cli, tmp_path):
    path = tmp_path / "densities.csv"
    path.write_text("Проба;Плотность;Температура;Давление, МПа\n1;721,1;82,35;10,005\n2;0,72;20;0\n", "utf-8")
    outcome = tankcal_cli("density", "--group", "products", "--log", path, "--out", tmp_path / "out.csv")
    assert outcome.status == 1
    assert [(row["density_15c_kg_m3"], row["status"]) for row in written(tmp_path / "out.csv")] == [
        ("770.843", "ok"),
        ("", "refused"),
    ]
    path.write_text("density_15c_kg_m3\n715.4\n", "utf-8")
    back = tankcal_cli("density", "--group", "products", "--log", path, "--temperature-c", 22, "--json")
    assert json.loads(back.out)["rows"][0]["observed_kg_m3"] == pytest.approx(708.9, abs=0.05)


def test_the_sample_log_equals_its_lines_sheets(tankcal_cli):
    arguments = (SAMPLES / "table.csv", "--group", "products", "--log", SAMPLES / "log.csv", "--hydrometer-c", 15)
    arguments += ("--reference-height-mm", 12500, "--json")
    outcome = tankcal_cli("inventory", *arguments)
    rows = json.loads(outcome.out)["rows"]
    assert outcome.status == 0
    assert [row["level_mm"] for row in rows] == [1843, 9540, 6120, 2806, 1296, 10876]
    for row in rows:
        assert json.loads(tankcal_cli("inventory", *arguments, "--line", row["line"]).out)["mass_kg"] == row["mass_kg"]
    moved = json.loads(tankcal_cli("transfer", *arguments).out)["rows"]
    assert [row["mass_change_kg"] for row in moved] == np.diff(masses(outcome)).tolist()


@pytest.mark.parametrize(
    ("options", "settings"), [(flags.SETTINGS, gauging.Settings), (tanker._SETTINGS, gauging.TankerSettings)]
)
def test_the_help_states_the_true_defaults(options, settings):
    defaults = {each.name: each.default for each in fields(settings) if isinstance(each.default, float)}
    assert {name: float(re.search(r"default: (.*)]", options[name][1])[1]) for name in defaults} == defaults


def test_every_exported_name_exists_and_is_described():
    assert [getattr(gauging, name).__name__ for name in gauging.__all__] == gauging.__all__
    pages = (ROOT / "docs" / "reference" / "python.md").read_text("utf-8")
    assert [name for name in gauging.__all__ if f"`{name}(" not in pages] == []
