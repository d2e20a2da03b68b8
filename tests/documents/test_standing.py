"""What each document and command says of a table's status, and apart from that of the tank."""

import csv
import io
import json
import re
from dataclasses import replace

import openpyxl
import pytest

import tankcal
from tankcal.documents import plots
from tankcal.documents.files import document_writers
from tankcal.io.tables.tank_tables import load_table
from tankcal.model.findings import Check, OpenPoint
from tests.documents.document_surveys import CONFIRMED, flowing, pages, write_survey

LEAN = Check("out-of-plumb", 90, 40, "mm", False, binding=False, of_tank=True)
EXCLUDED = '[[exclude]]\nname = "Sump cover"\nbox = [[-1, -1, -0.1], [-0.5, -0.5, 0.1]]\n'


def edited_survey(folder, old, new=""):
    file = write_survey(folder, "points", "T-1") / "survey.toml"
    file.write_text(file.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def surveys(tmp_path_factory):
    root = tmp_path_factory.mktemp("standing")
    edited_survey(root / "final", CONFIRMED, CONFIRMED + EXCLUDED)
    edited_survey(root / "draft", "stored_density_kg_m3 = 840\n")
    return root


@pytest.fixture(scope="module")
def final(surveys):
    return replace(tankcal.calibrate(surveys / "final"), missing_records=())


@pytest.fixture
def written(tmp_path, monkeypatch):
    monkeypatch.setattr(plots, "available", lambda result: ())

    def write(result, kinds="pdf"):
        for name, writer in document_writers(result, kinds).items():
            writer(tmp_path / name)
        return tmp_path

    return write


def test_every_sheet_of_a_draft_says_so_and_none_can_be_signed(final, written):
    points = (OpenPoint("a", "The larger.", "conditions.side", 0.25), OpenPoint("b", "The other.", "confirmed.by"))
    folder = written(replace(final, open_points=points), "all")
    in_order = r"conditions\.side.*0\.25.*confirmed\.by"
    for path in folder.glob("*.pdf"):
        assert all("DRAFT" in page for page in pages(path)), path.name
        assert re.search(in_order, flowing(path)) and "signature" not in flowing(path), path.name
    for name in ("report.html", "gauge.txt"):
        assert re.search(f"DRAFT.*{in_order}", (folder / name).read_text(encoding="utf-8"), re.DOTALL)
    book = openpyxl.load_workbook(io.BytesIO((folder / "table.xlsx").read_bytes()))
    assert all("DRAFT" in sheet["A1"].value for sheet in book)
    assert re.search(in_order, str(list(book.worksheets[0].values)))


def test_a_missing_record_keeps_only_the_certificate_a_draft(final, written):
    folder = written(replace(final, missing_records=(OpenPoint("record", "No air.", "conditions.air_temperature_c"),)))
    assert {path.name for path in folder.glob("*.pdf") if "DRAFT" in flowing(path)} == {"certificate.pdf"}
    assert "No air." in flowing(folder / "certificate.pdf") and "signature" not in flowing(folder / "certificate.pdf")


def test_a_leaning_tank_has_a_valid_table_and_is_not_called_fit(final, written):
    text = flowing(written(replace(final, checks=(*final.checks, LEAN))) / "certificate.pdf")
    assert "The table is final" in text and re.search("90 mm.{,30} 40 mm", text)
    assert "fit for use" not in text and "DRAFT" not in text and "signature" in text
    assert "Confirmed by К. Л." in text and "Excluded: no part of the tank Sump cover" in text


@pytest.mark.parametrize("of_tank", [False, True])
def test_the_tank_is_called_unfit_only_for_its_own_fault(final, written, of_tank):
    folder = written(replace(final, checks=(*final.checks, replace(LEAN, binding=True, of_tank=of_tank))))
    assert not (folder / "certificate.pdf").exists()
    for name in ("unfitness.pdf", "report.pdf"):
        assert "The table is not valid" in flowing(folder / name)
        assert ("unfit" in flowing(folder / name).lower()) == of_tank


def test_a_draft_fails_only_where_a_final_table_is_required(surveys, tankcal_cli, tmp_path):
    out = tmp_path / "draft"
    run = tankcal_cli("run", surveys / "draft", "--out", out, "--require-final")
    assert run.status == 1 and "DRAFT" in run.out and "conditions.stored_density_kg_m3" in run.out
    assert tankcal_cli("run", surveys / "draft", "--out", out).status == 0
    assert tankcal_cli("run", surveys / "final", "--out", tmp_path / "final", "--require-final").status == 0
    for command in ("verify", "gauge-table"):
        assert json.loads(tankcal_cli(command, out, "--json").out)["status"] == "draft"
    assert [each.code for each in load_table(out).notices] == ["table-is-draft"]
    compared = tankcal_cli("compare", tmp_path / "final", out, "--junit", tmp_path / "compared.xml")
    assert "B: This table is a draft" in compared.out
    assert 'name="status_b" value="draft"' in (tmp_path / "compared.xml").read_text(encoding="utf-8")


def test_a_batch_lists_each_status(surveys, tankcal_cli, tmp_path):
    arguments = ("batch", surveys, "--out", tmp_path, "--workers", 1, "--documents", "gauge")
    assert (tankcal_cli(*arguments, "--require-final").status, tankcal_cli(*arguments).status) == (1, 0)
    rows = csv.DictReader((tmp_path / "summary.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [(row["verdict"], row["status"], row["open_points"]) for row in rows] == [
        ("passed", "draft", "conditions.stored_density_kg_m3"),
        ("passed", "final", ""),
    ]
