import json

import openpyxl
import pytest

from tests.documents.document_surveys import ODD_NAME
from tests.folders import SAMPLES

LIQUID = ("--group", "crude", "--temperature-c", 12, "--density-15c-kg-m3", 850)


@pytest.fixture
def recorded(tankcal_cli, tmp_path):
    def run(*arguments):
        found = json.loads(tankcal_cli(*arguments, "--record", tmp_path / "record.xlsx", "--json").out)
        book = openpyxl.load_workbook(tmp_path / "record.xlsx")
        for sheet in book:
            assert sheet.freeze_panes and sheet.print_area and sheet.print_title_rows
            assert book.worksheets[0]["B3"].value in sheet.oddFooter.left.text
            assert ("A CHECK FAILED" in sheet.oddHeader.left.text) == (not found["passed"])
            assert not any(cell.data_type == "f" for row in sheet for cell in row)
        return found, book

    return run


def by_label(sheet, label):
    return [row[1:] for row in sheet.values if (row[0] or "").replace("\u00a0", " ") == label]


def test_an_inventory(stored, recorded):
    found, book = recorded("inventory", stored("roof"), "--dip-mm", 3000, *LIQUID)
    assert book.active["B2"].value == ODD_NAME and ODD_NAME in book.active.oddHeader.left.text
    assert by_label(book.active, "Mass, kg")[0][0] == pytest.approx(found["mass_kg"])


def test_a_transfer_that_fails(stored, recorded):
    found, book = recorded("transfer", stored("roof"), "--before-dip-mm", 3000, "--after-dip-mm", 2900, *LIQUID)
    assert by_label(book.active, "Mass, kg")[1] == pytest.approx([found[n]["mass_kg"] for n in ("before", "after")])
    assert "FAILED" in [row[-1] for row in book["Checks"].values] and not found["passed"]


def test_a_log(recorded):
    table = (SAMPLES / "dips" / "table.csv", "--group", "products", "--reference-height-mm", 12500)
    found, book = recorded("inventory", *table, "--log", SAMPLES / "dips" / "log.csv")
    masses = [row[7] for row in book.worksheets[1].iter_rows(min_row=3, values_only=True)]
    assert masses == pytest.approx([row["mass_kg"] for row in found["rows"]])


@pytest.mark.parametrize("code", ["en", "ru", "ro"])
def test_a_tanker(recorded, code):
    found, book = recorded("tanker", SAMPLES / "voyages" / "voyages.csv", "--lang", code)
    factors = [row[5] for row in book.worksheets[1].iter_rows(min_row=3, values_only=True)]
    assert factors == pytest.approx([each["loading"]["factor"] for each in found["entries"]])
    assert pytest.approx(found["mean"]["factor"]) in [row[1] for row in book.active.values]
