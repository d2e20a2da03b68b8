import csv
import json
import re

import openpyxl
import pytest

from tankcal.documents import files
from tankcal.documents.language import Language
from tests.documents.document_surveys import flowing, pages
from tests.folders import SAMPLES

TABLE = (SAMPLES / "dips" / "table.csv", "--group", "products", "--reference-height-mm", 12500)
LOG = (*TABLE, "--log", SAMPLES / "dips" / "log.csv")
LIQUID = ("--temperature-c", 12, "--density-15c-kg-m3", 839)
ROOF = ("--roof-mass-kg", 9000, "--roof-density-kg-m3", 800, "--unfit-mm", 1000, 1100)


@pytest.fixture
def recorded(tankcal_cli, tmp_path, monkeypatch):
    """Runs a command in Russian, and gives its JSON, the PDF's text and the workbook's rows."""
    languages, write = [], files.write_record
    monkeypatch.setattr(files, "write_record", lambda *each: (languages.append(each[1]), write(*each)))

    def run(*arguments, status=0):
        paths = ("--record", tmp_path / "a.pdf", "--record", tmp_path / "a.XLSX")
        outcome = tankcal_cli(*arguments, *paths, "--lang", "ru", "--json")
        assert outcome.status == status, outcome.err
        assert languages == [Language("ru")] * 2
        assert not languages[0].untranslated
        with (tmp_path / "a.XLSX").open("rb") as file:
            rows = [row for sheet in openpyxl.load_workbook(file) for row in sheet.iter_rows()]
        assert not any(cell.data_type == "f" for row in rows for cell in row)
        return json.loads(outcome.out), flowing(tmp_path / "a.pdf"), [[cell.value for cell in row] for row in rows]

    return run


def spaced(number):
    return f"{number:,.0f}".replace(",", " ")


def test_an_inventory(recorded):
    found, text, rows = recorded("inventory", *TABLE, *ROOF, "--dip-mm", 9540, *LIQUID)
    assert f"Масса, кг {spaced(found['mass_kg'])}" in text
    assert f"Объём при 15 °C, м³ {found['volume_15c_m3']:.3f}".replace(".", ",") in text
    assert ["Масса,\u00a0кг", pytest.approx(found["mass_kg"])] in [row[:2] for row in rows]
    assert re.findall("[a-z]{3,}", re.sub(r"table\.csv|--[a-z-]+", "", text)) == []


def test_a_transfer_that_fails_says_so_on_every_sheet(recorded, tmp_path):
    levels = ("--before-dip-mm", 9540, "--after-dip-mm", 9500, "--least-levels")
    found, text, _ = recorded("transfer", *TABLE, *levels, *LIQUID, status=1)
    assert f"Операция отпуск Масса, кг {spaced(found['mass_kg'])}" in text
    assert all("ПРОВЕРКА НЕ ВЫДЕРЖАНА" in page for page in pages(tmp_path / "a.pdf"))


@pytest.mark.parametrize("command", ["inventory", "transfer"])
def test_a_log_has_every_row(recorded, command):
    found, text, rows = recorded(command, *LOG)
    assert all(spaced(row["mass_kg"]) in text for row in found["rows"])
    assert [round(row[7 if command == "inventory" else 6]) for row in rows[-len(found["rows"]) :]] == [
        row["mass_kg"] for row in found["rows"]
    ]


def test_a_tanker_whose_name_is_a_formula(recorded, tmp_path):
    name = "=1+1 <b>Ș№7</b> #x"
    voyages = (SAMPLES / "voyages" / "voyages.csv").read_text(encoding="utf-8").replace("Example A", name)
    (tmp_path / "voyages.csv").write_text(voyages, encoding="utf-8")
    found, text, rows = recorded("tanker", tmp_path / "voyages.csv", "--cargo-m3", 50000)
    assert f"Коэффициент K {found['mean']['factor']:.4f}".replace(".", ",") in text
    assert f"Судно {name}" in text
    assert rows[1][1] == name
    assert "грубый промах" in text
    assert not re.search("line|cargo", text)


def test_a_record_never_replaces_an_input_and_has_a_known_form(tankcal_cli, tmp_path):
    book = openpyxl.Workbook()
    for row in csv.reader(TABLE[0].read_text(encoding="utf-8-sig").splitlines()):
        book.active.append(row)
    book.save(table := tmp_path / "table.xlsx")
    before = table.read_bytes()
    for path, cause in ((table, "overwrite an input"), (tmp_path / "a.doc", ".pdf or .xlsx")):
        outcome = tankcal_cli("inventory", table, "--group", "products", "--dip-mm", 900, *LIQUID, "--record", path)
        assert (outcome.status, cause in outcome.err) == (2, True)
    assert table.read_bytes() == before


def test_a_record_that_cannot_be_written_or_is_too_long_is_refused(tankcal_cli, tmp_path, monkeypatch):
    (tmp_path / "taken.pdf").mkdir()
    outcome = tankcal_cli("inventory", *LOG, "--record", tmp_path / "taken.pdf")
    assert (outcome.status, "cannot be written" in outcome.err) == (2, True)
    monkeypatch.setattr(files, "MOST_RECORD_ROWS", 3)
    assert "at most 3 rows" in tankcal_cli("inventory", *LOG, "--record", tmp_path / "a.pdf").err
    assert [each.name for each in tmp_path.iterdir()] == ["taken.pdf"]


def test_a_refused_row_says_why_in_the_records_language(recorded, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("dip_mm,temperature_c,density_15c_kg_m3\n9000,12,839\n99000,12,839\n", encoding="utf-8")
    found, _, rows = recorded("inventory", *TABLE, "--log", log, status=1)
    status = rows[-1][-1]
    assert found["rows"][1]["status"] == "refused" and len(status) > 40 and not re.search("[a-z]{3} [a-z]{2}", status)
