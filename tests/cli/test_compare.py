import csv
import json
import math
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tankcal
from tankcal.io.tables.tank_tables import load_table
from tankcal.model.comparison import Criterion, Side
from tankcal.model.gauging import TankTable
from tankcal.pipeline.volume.comparison import compare

SURVEY = """
tank = {{id = "{id}", shape = "horizontal", max_level_mm = {top}}}
conditions = {{wall_temperature_c = 20}}
dimensions = {{diameter_mm = 2000, length_mm = {length}}}
head = [{{shape = "flat"}}, {{shape = "flat"}}]
{more}
"""
BLOCK = 'deadwood = [{name = "block", shape = "volume", volume_m3 = 0.05, bottom_mm = 500, top_mm = 600}]'


def result(folder, *, id="T1", top=2000, length=5000, more="", step=10):
    folder.mkdir(parents=True)
    (folder / "survey.toml").write_text(SURVEY.format(id=id, top=top, length=length, more=more), encoding="utf-8")
    tankcal.save_result(tankcal.calibrate(folder, step_mm=step), folder)
    return folder


def table(path, levels, volumes, uncertainty=None):
    head, tail = ("", "") if uncertainty is None else (",uncertainty_m3", f",{uncertainty}")
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = [f"{level},{volume:.9f}{tail}" for level, volume in zip(levels, volumes, strict=True)]
    path.write_text("\n".join([f"level_mm,volume_m3{head}", *rows]), encoding="utf-8")
    return path


def lying(level_mm):
    """The closed form of the survey's tank."""
    under = 1 - np.asarray(level_mm) / 1000
    return 5 * (np.arccos(under) - under * np.sqrt(1 - under**2))


LEVELS = np.arange(0, 1001, 100)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return result(tmp_path_factory.mktemp("compare") / "plain")


def found(tankcal_cli, *arguments):
    status, out, err = tankcal_cli("compare", *arguments, "--json")
    assert out, err
    values = json.loads(out)
    assert values["agree"] == (status == 0)
    return status, values["tables"][0] if values["tables"][0]["survey"] is None else values["tables"]


def test_rows_above_the_last_compared_level_are_counted_as_not_compared(tmp_path, tankcal_cli):
    coarse, fine = np.array([0, 100, 200]), np.arange(0, 191, 10)
    table(tmp_path / "a.csv", coarse, coarse / 100)
    table(tmp_path / "b.csv", fine, fine / 100)
    _, values = found(tankcal_cli, tmp_path / "a.csv", tmp_path / "b.csv")
    assert (values["levels"], values["notes"][-1].rpartition("not compared: ")[2]) == (2, "18.")


def test_a_result_agrees_with_itself_in_every_form(plain, tmp_path, tankcal_cli):
    alone = shutil.copy(plain / "table.csv", tmp_path / "alone.csv")
    for other in (plain, plain / "table.csv", plain / "result.json", alone):
        status, out, _ = tankcal_cli("compare", plain, other, "--strict", "--tolerance", 0)
        assert status == 0 and out.startswith("AGREE")


@pytest.mark.parametrize(("share", "status"), [(0.9e-6, 0), (1.1e-6, 1), (-1.1e-6, 1)])
def test_the_default_tolerance_is_a_millionth_of_the_full_volume_at_any_level(tmp_path, tankcal_cli, share, status):
    a = table(tmp_path / "a.csv", LEVELS, LEVELS)
    b = table(tmp_path / "b.csv", LEVELS, LEVELS + 1000 * share * (LEVELS == 100))
    outcome, values = found(tankcal_cli, a, b)
    assert (outcome, values["levels_beyond"], values["largest_at_mm"]) == (status, status, 100)
    assert values["largest_difference_m3"] == pytest.approx(1000 * share)
    assert found(tankcal_cli, a, b, "--tolerance", 2e-6)[0] == 0


@pytest.mark.parametrize(("shift", "status"), [(0.49, 0), (0.51, 1)])
def test_uncertainties_add_in_quadrature(tmp_path, tankcal_cli, shift, status):
    a, b = table(tmp_path / "a.csv", LEVELS, LEVELS, 0.3), table(tmp_path / "b.csv", LEVELS, LEVELS + shift, 0.4)
    outcome, values = found(tankcal_cli, a, b, "--within-uncertainty")
    assert outcome == status and values["largest_normalised_error"] == pytest.approx(shift / 0.5)


def test_a_table_without_uncertainty_is_taken_as_exact_and_two_are_refused(tmp_path, tankcal_cli):
    a, b = table(tmp_path / "a.csv", LEVELS, LEVELS, 0.3), table(tmp_path / "b.csv", LEVELS, LEVELS + 0.31)
    status, out, _ = tankcal_cli("compare", a, b, "--within-uncertainty")
    assert status == 1 and "B states no uncertainty" in out
    status, _, err = tankcal_cli("compare", b, b, "--within-uncertainty")
    assert status == 2 and "neither table states" in err


def test_the_term_that_moved_is_named_with_its_setting(plain, tmp_path, tankcal_cli):
    status, values = found(tankcal_cli, plain, result(tmp_path / "block", more=BLOCK))
    assert status == 1 and values["terms_m3"] == {"deadwood": pytest.approx(-0.05)}
    assert values["settings"]["deadwood[1].name"] == [None, "block"] and values["inputs"] == ["survey.toml"]
    assert values["levels_beyond"] == len(range(510, 2001, 10))


def test_the_terms_of_two_methods_are_not_compared(plain):
    a = tankcal.load_result(plain)
    b = replace(a, method="points", capacity=replace(a.capacity, terms={"barrel": a.capacity.layers}))
    comparison = compare(Side(load_table(a), a), Side(load_table(b), b), Criterion())
    assert comparison.outcome == "agree" and not comparison.terms_m3 and "B by points" in comparison.notes[0]


def test_the_file_of_differences_has_every_level(plain, tmp_path, tankcal_cli):
    status, out, _ = tankcal_cli("compare", plain, result(tmp_path / "long", length=5010), "--out", tmp_path / "d.csv")
    with (tmp_path / "d.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert status == 1 and "dimensions.length_mm (5000.0 → 5010.0)" in out and len(rows) == 201
    expected = lying([float(row["level_mm"]) for row in rows]) * 10 / 5000
    assert [float(row["difference_m3"]) for row in rows] == pytest.approx(expected, abs=1e-7)


def test_other_names_ranges_and_steps_are_reported_and_fail_only_if_strict(plain, tmp_path, tankcal_cli):
    other = result(tmp_path / "other", id="Резервуар 2", top=1500, step=7)
    status, out, _ = tankcal_cli("compare", plain, other)
    assert status == 0 and "Only A has the levels 1510 to 2000 mm" in out and "Резервуар 2" in out
    assert tankcal_cli("compare", plain, other, "--strict").status == 1


def test_strict_sees_an_uncertainty_that_changed_alone(tmp_path, tankcal_cli):
    a, b = table(tmp_path / "a.csv", LEVELS, LEVELS, 0.3), table(tmp_path / "b.csv", LEVELS, LEVELS, 0.31)
    status, out, _ = tankcal_cli("compare", a, b)
    assert status == 0 and "0.3 m³ in A and 0.31 m³ in B" in out
    assert tankcal_cli("compare", a, b, "--strict").status == 1


def test_tables_with_no_level_in_common_do_not_agree(tmp_path, tankcal_cli):
    a, b = table(tmp_path / "a.csv", LEVELS, LEVELS), table(tmp_path / "b.csv", LEVELS + 2000, LEVELS + 2000)
    files = ("--plot", tmp_path / "p.svg", "--out", tmp_path / "d.csv")
    status, out, _ = tankcal_cli("compare", a, b, *files)
    assert status == 1 and "no level in common" in out


def test_anyones_table_in_centimetres_and_litres(plain, tmp_path, tankcal_cli):
    rows = [f"{cm};{1000 * lying(10 * cm):.4f}".replace(".", ",") for cm in range(201)]
    (tmp_path / "т.csv").write_text("\r\n".join(["Уровень, см;Вместимость, л", *rows]), encoding="cp1251")
    status, values = found(tankcal_cli, tmp_path / "т.csv", plain)
    assert (status, values["levels"]) == (0, 201)


@given(st.integers(1, 60), st.integers(1, 60), st.integers(0, 50))
def test_interpolation_neither_makes_a_difference_nor_hides_a_clear_one(step_a, step_b, start):
    def side(first, step, scale=1.0):
        levels = np.append(np.arange(first, 2000, step), 2000.0)
        return Side(TankTable(levels, scale * lying(levels)))

    assert compare(side(0, step_a), side(start, step_b), Criterion()).outcome == "agree"
    assert compare(side(0, step_a), side(start, step_b, 1.001), Criterion()).differences.beyond > 10


def test_an_edited_result_differs_and_shows_where(plain, tmp_path, tankcal_cli):
    edited = shutil.copytree(plain, tmp_path / "edited")
    lines = (edited / "table.csv").read_text(encoding="utf-8").splitlines()
    lines[101] = f"1000,{2.5 * math.pi + 0.001:.8f},0.01,0.01"
    (edited / "table.csv").write_text("\n".join(lines), encoding="utf-8")
    status, values = found(tankcal_cli, plain, edited)
    assert (status, values["levels_beyond"], values["largest_at_mm"]) == (1, 1, 1000)
    (edited / "table.csv").write_text("\n".join(lines[:50]), encoding="utf-8")
    assert found(tankcal_cli, plain, edited)[0] == 1


def test_folders_are_paired_by_path_and_junit_has_a_case_for_each(tmp_path, tankcal_cli):
    for name, shift in {"same": 0, "ферма/moved & 'odd'": 0.1}.items():
        table(tmp_path / "a" / name / "table.csv", LEVELS, LEVELS)
        table(tmp_path / "b" / name / "table.csv", LEVELS, LEVELS + shift)
    table(tmp_path / "a/gone/table.csv", LEVELS, LEVELS)
    table(tmp_path / "a/torn/table.csv", LEVELS, LEVELS)
    table(tmp_path / "b/torn/table.csv", LEVELS, LEVELS[::-1])
    files = ("--junit", tmp_path / "j.xml", "--plot", tmp_path / "p.svg", "--out", tmp_path / "d.csv", "--lang", "ru")
    status, out, _ = tankcal_cli("compare", tmp_path / "a", tmp_path / "b", *files)
    suite = ElementTree.parse(tmp_path / "j.xml").getroot().find("testsuite")
    failed = {case.get("name"): case.find("failure") is not None for case in suite}
    assert status == 1 and "совпадают: 1, различаются: 3" in out
    assert (suite.get("tests"), suite.get("failures")) == ("4", "3")
    assert failed == {"gone": True, "same": False, "torn": True, "ферма/moved & 'odd'": True}
    assert "Таблица B минус таблица A" in (tmp_path / "p.svg").read_text(encoding="utf-8")
    assert len((tmp_path / "d.csv").read_bytes().splitlines()) == 1 + 2 * LEVELS.size
    status, _, err = tankcal_cli("compare", tmp_path / "a", tmp_path / "b/same")
    assert status == 2 and "name one of them" in err.lower()


def test_the_plot_shows_the_difference_and_the_terms(plain, tmp_path):
    from tankcal.documents.figures.comparison import comparison_figure
    from tankcal.documents.language import Language
    from tankcal.io.compared import pairs

    [(_, a, b)] = pairs(plain, result(tmp_path / "block", more=BLOCK))
    for ax in comparison_figure([compare(a, b, Criterion())], Language("ro")).axes:
        levels, drawn = ax.lines[0].get_data()
        assert drawn == pytest.approx(np.interp(levels, [500, 600], [0, -0.05]), abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.csv"], "no such file"),
        (["empty"], "no table.csv"),
        (["b.csv", "--tolerance", "nan"], "--tolerance"),
        (["b.csv", "--out", "b.csv"], "overwrite"),
        (["b.csv", "--plot", "b.gif"], ".png"),
        (["b.csv", "--junit", "b.csv/j.xml"], "cannot be written"),
        (["b.csv", "--strict", "--within-uncertainty"], "one of them"),
    ],
)
def test_refusals(plain, tmp_path, tankcal_cli, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    before = table(tmp_path / "b.csv", LEVELS, LEVELS).read_bytes()
    (tmp_path / "empty").mkdir()
    status, out, err = tankcal_cli("compare", plain, *arguments)
    assert (status, out) == (2, "") and words in err and (tmp_path / "b.csv").read_bytes() == before
