"""The workbook is written by XlsxWriter, read back by openpyxl, and calculated by IronCalc."""

import re
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import ironcalc
import numpy as np
import openpyxl
import pytest

import tankcal
from tankcal.documents.files import document_writers
from tankcal.documents.language import LANGUAGES, Language
from tankcal.io.results.manifest import fingerprint
from tests.documents.document_surveys import ODD_NAME, SURVEYS

TABLE, DIP = 1, 2
MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"


def written(result, folder, language="en"):
    document_writers(result, "xlsx", language)["table.xlsx"](path := folder / "table.xlsx")
    return path


def csv_of(folder, name="table.csv"):
    return np.loadtxt(folder / name, delimiter=",", skiprows=1)


def texts(sheet):
    return [cell.value for row in sheet.iter_rows() for cell in row if cell.data_type == "s"]


def margins(path):
    """Each sheet's header and footer as they are printed: && is a sign, and any other & starts a code."""
    with zipfile.ZipFile(path) as archive:
        roots = [ElementTree.fromstring(archive.read(n)) for n in archive.namelist() if "worksheets/sheet" in n]
    raw = [[root.find(f"{MAIN}headerFooter/{MAIN}odd{part}").text for part in ("Header", "Footer")] for root in roots]
    assert all(len(text) <= 255 for pair in raw for text in pair)
    return [[re.sub("&(.)", lambda code: "&" * (code[1] == "&"), text) for text in pair] for pair in raw]


class Calculator:
    def __init__(self, path):
        self.model = ironcalc.load_from_xlsx(str(path), "en", "UTC", "en")

    def __call__(self, dip, unit="mm"):
        """The status, the volume and its uncertainty."""
        self.model.set_user_input(DIP, 4, 2, str(dip))
        self.model.update_cell_with_text(DIP, 4, 3, unit)
        self.model.evaluate()
        assert not any(str(self.cell(row)).startswith("#") for row in range(7, 18))
        return self.cell(5, 1), self.cell(7), self.cell(8)

    def cell(self, row, column=2):
        return self.model.get_cell_value(DIP, row, column)


@pytest.mark.parametrize(("kind", "code"), [(kind, LANGUAGES[n % 3]) for n, kind in enumerate(SURVEYS)])
def test_every_tank_reads_back_as_its_csv(stored, tmp_path, kind, code):
    result, say, table = tankcal.load_result(stored(kind)), Language(code), csv_of(stored(kind))
    book = openpyxl.load_workbook(path := written(result, tmp_path, say))
    rows = list(book.worksheets[TABLE].iter_rows(min_row=4, max_col=4, values_only=True))
    assert all(isinstance(value, int | float) for row in rows for value in row)
    assert np.array(rows) == pytest.approx(table[:, :4], abs=6e-7)
    by_level = np.array(list(book.worksheets[4].iter_rows(min_row=4, values_only=True)), dtype=float)
    assert by_level[:, 1] == pytest.approx(np.interp(by_level[:, 0], table[:, 0], table[:, 3]), abs=6e-7)
    assert by_level[:, 1] == pytest.approx(2 * np.linalg.norm(by_level[:, 2:], axis=1), abs=1e-7)
    shares = [row[8] for row in book.worksheets[3].iter_rows(min_row=4, values_only=True) if row[8] is not None]
    assert sum(shares) == pytest.approx(100) and not say.untranslated
    for sheet, (header, footer) in zip(book, margins(path), strict=True):
        assert sheet.print_area and sheet.print_title_rows and sheet.freeze_panes and sheet.protection.sheet
        assert ODD_NAME in header and fingerprint(result) in footer
        assert (say("common.draft") in header) == (say("common.draft") in sheet["A1"].value) == (not result.passed)
    calculate, unit = Calculator(path), say.unit("mm")
    for dip in (0, 0.5, table[-1, 0], table[-1, 0] - 0.25, *np.random.default_rng(0).uniform(0, 900, 5).round(1)):
        right = [np.interp(dip, table[:, 0], table[:, column]) for column in (1, 3)]
        assert calculate(dip, unit)[1:] == pytest.approx(right, abs=1e-6)


@pytest.mark.parametrize("kind", ["roof", "failed"])
def test_the_stored_answers_are_those_of_the_formulas(stored, tmp_path, kind):
    path = written(tankcal.load_result(stored(kind)), tmp_path)
    sheet, calculate = openpyxl.load_workbook(path, data_only=True).worksheets[DIP], Calculator(path)
    assert calculate(sheet["B4"].value)[0] == sheet["A5"].value
    assert (sheet["A5"].value == "DRAFT: NOT FOR USE") == (kind == "failed")
    for row in (*range(7, 12), *range(13, 18)):
        assert calculate.cell(row) == pytest.approx(sheet.cell(row, 2).value)
    assert [cell.coordinate for row in sheet for cell in row if not cell.protection.locked] == ["B4", "C4"]


def test_units_in_a_box_of_known_section(stored, tmp_path):
    calculate = Calculator(written(tankcal.load_result(stored("box")), tmp_path))
    for dip, unit in ((609.6, "mm"), (60.96, "cm"), (0.6096, "m"), (24, "in"), (2, "ft")):
        assert calculate(dip, unit)[1] == pytest.approx(volume := 1.5 * 1.2 * 0.6096, rel=1e-8)
    per_m3 = (1000, 6.289811, 264.17205, 219.96925, 35.314667)
    assert [calculate.cell(row) / volume for row in range(13, 18)] == pytest.approx(per_m3, rel=1e-7)


def test_no_volume_outside_the_table_or_for_what_is_no_dip(stored, tmp_path):
    calculate = Calculator(written(tankcal.load_result(stored("box")), tmp_path))
    for dip, unit, word in (
        (-0.01, "mm", "outside"),
        (1000.01, "mm", "outside"),
        (500, "cm", "outside"),
        ("", "mm", "number"),
        ("deep", "mm", "number"),
        (5, "yd", "unit"),
    ):
        status, *answers = calculate(dip, unit)
        assert word in status and answers == ["", ""] and calculate.cell(14) == ""


def test_dead_space_and_the_roofs_zone_are_flagged(stored, tmp_path):
    table = csv_of(stored("roof"))
    calculate = Calculator(path := written(tankcal.load_result(stored("roof")), tmp_path))
    low, last = table[table[:, 4] == 1, 0][[0, -1]]
    for dip, word in (
        (304.9, "Dead"),
        (305, "within"),
        (low - 0.1, "within"),
        (low, "roof"),
        (last + 9.9, "roof"),
        (last + 10, "within"),
    ):
        status, volume, _ = calculate(dip)
        assert word in status
        assert volume == ("" if word == "roof" else pytest.approx(np.interp(dip, table[:, 0], table[:, 1])))
    rows = list(openpyxl.load_workbook(path).worksheets[TABLE].iter_rows(min_row=4, values_only=True))
    assert [row[0] for row in rows if row[5] == "Dead space"] == list(range(0, 305, 10))
    assert ["Roof" in (row[5] or "") for row in rows] == (table[:, 4] == 1).tolist()
    assert [row[4] for row in rows] == (1 + (table[:, 0] > 2000)).tolist()


@pytest.mark.parametrize(
    "name", [ODD_NAME, "R&D &P &G &[Picture] &&", "<r><t>x</t></r>", "{=1+1}", "https://tank.example", "007", "{sheet}"]
)
def test_a_name_stays_text(stored, tmp_path, name):
    path = written(replace(tankcal.load_result(stored("box")), tank_id=name), tmp_path)
    book = openpyxl.load_workbook(path)
    assert (book.worksheets[0]["B2"].value, book.worksheets[0]["B2"].data_type) == (name, "s")
    assert all(header == f"Tank {name}" for header, _ in margins(path))
    assert not any(cell.data_type == "f" for sheet in book if sheet.title != "Dip" for row in sheet for cell in row)


def test_a_long_or_unprintable_name_does_not_cost_the_header(stored, tmp_path):
    result = replace(tankcal.load_result(stored("failed")), tank_id="\x07\udc80\n" + "&G𝒜" * 200)
    for header, _ in margins(written(result, tmp_path)):
        assert header.startswith("DRAFT: NOT FOR USE\nTank ") and header.endswith("…") and "&G𝒜&G" in header


@pytest.mark.parametrize("kind", ["roof", "failed"])
def test_nothing_is_left_in_english(stored, tmp_path, kind):
    result = replace(tankcal.load_result(stored(kind)), tank_id="7")
    english, romanian = (
        {text for sheet in openpyxl.load_workbook(written(result, tmp_path, code)) for text in texts(sheet)}
        for code in ("en", "ro")
    )
    shared = {
        text for text in english & romanian if re.search("[a-z]{4}", text) and not re.fullmatch(r"\S+[._[]\S+", text)
    }
    assert len(english) > 50 and not shared  # but for the keys of the survey


@pytest.mark.parametrize("code", LANGUAGES)
def test_the_look_ups_phrases_and_tabs_are_within_a_formulas_limits(code):
    phrases = Language(code).phrases("workbook")
    assert max(len(text) for key, text in phrases.items() if key.startswith("lookup")) < 256
    assert re.fullmatch(r"[\w ]{1,31}", phrases["sheet.table"])  # the formulas name it as it stands


def test_the_same_result_gives_the_same_bytes(stored, tmp_path):
    result = tankcal.load_result(stored("box"))
    assert written(result, tmp_path).read_bytes() == written(result, tmp_path).read_bytes()
    assert {each.date_time[0] for each in zipfile.ZipFile(tmp_path / "table.xlsx").infolist()} == {1980}


def test_a_table_of_two_rows_has_a_look_up(stored, tmp_path):
    result = tankcal.calibrate(stored("box").with_name("box-survey"), step_mm=5000)
    assert Calculator(written(result, tmp_path))(250)[1] == pytest.approx(0.45)
