"""Every notebook, in a real kernel, on a copy of the samples."""

import csv
import os
import shutil

import nbclient
import nbformat
import pytest

from tests.documents.notebook.shown_pages import Page
from tests.folders import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def true_total(sample):
    rows = csv.DictReader((ROOT / "data_samples" / sample / "truth.csv").read_text(encoding="utf-8").splitlines())
    return float(list(rows)[-1]["volume_m3"])


def files_in(folder):
    return {file: file.stat().st_mtime_ns for file in folder.rglob("*")}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Gives all that a notebook showed as one page."""
    checkout = tmp_path / "checkout"
    for name in ("notebooks", "data_samples"):
        shutil.copytree(ROOT / name, checkout / name)
    for name in ("JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):  # not the user's kernels or profile
        (tmp_path / name).mkdir()
        monkeypatch.setenv(name, str(tmp_path / name))
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND"):
        monkeypatch.delenv(name, raising=False)

    def execute(number):
        notebook, before = nbformat.read(NOTEBOOKS[number - 1], 4), files_in(checkout)
        nbclient.execute(notebook, cwd=checkout / "notebooks", timeout=900)
        assert files_in(checkout) == before
        markup = []
        for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
            for output in cell.outputs:
                if any(once in output.get("text", "") for once in ("font cache", "Compiling for this computer")):
                    continue
                data = output.get("data", {})  # a formatter that breaks leaves a traceback, and plain text
                assert {"text/html", "image/png"} & set(data), (cell.source, output)
                assert len(data["text/plain"]) < 10_000
                markup.append(data.get("text/html", '<img src="plot">'))
        return Page("".join(markup))

    return execute


def test_there_are_five_without_outputs_and_their_links_lead_somewhere():
    assert [file.name[0] for file in NOTEBOOKS] == list("12345")
    for file in NOTEBOOKS:
        notebook = nbformat.read(file, 4)
        nbformat.validate(notebook)
        assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
        links = [part.partition(")")[0] for cell in notebook.cells for part in cell.source.split("](../")[1:]]
        assert links and all((ROOT / link.partition("#")[0]).exists() for link in links)


def test_a_scan_stage_by_stage(run):
    page = run(1)
    assert "vertical-scan: PASSED" in page.text
    assert page.number("Total capacity") == pytest.approx(true_total("vertical-scan"), rel=1e-4)
    assert page.number("Total") == pytest.approx(page.number("Total capacity"), abs=1e-3)
    assert page.number("largest_error_over_uncertainty") < 1
    assert all(f"{stage}: " in page.text for stage in ("PointStream", "Sample", "Surfaces", "Reduction", "Surface"))
    assert len(page.images) >= 10
    missing = "needs Open3D" in page.text and not os.environ.get("TANKCAL_NO_SKIPS")
    assert missing or "open_window()" in page.text


def test_a_traverse(run):
    page = run(2)
    assert page.number("as read") == pytest.approx(true_total("vertical-traverse"), abs=page.number("as read", 1))
    assert (page.row("as read")[-1], page.row("mistyped")[-1]) == ("yes", "no")
    _, value, _, _, outcome, advice = page.row("traverse-angular-misclosure")
    assert float(value) == pytest.approx(120, abs=5) and outcome == "FAILED" and "T3" in advice
    assert "T3" in page.row("standardised-residual")[0] and "Variance factor" in page.text


def test_the_budget_and_what_if(run):
    """The figures behind its conclusions."""
    page = run(3)
    surveyed = page.number("as surveyed", 2)
    assert page.number("range constant known to 0.3 mm", 2) < surveyed / 2
    assert page.row("range constant known to 2 mm")[-1] == "no"
    assert page.number("wall temperature known to 0.5 °C", 2) == pytest.approx(surveyed, rel=0.02)
    change = page.number("wall really 10 °C warmer", 1)
    assert change == pytest.approx(-2 * 11.5e-6 * 10 * page.number("as surveyed"), rel=0.01)
    assert -change / surveyed == pytest.approx(2 / 3, abs=0.08)
    assert page.number("datum") == 0  # in the transfer
    assert page.row("range_constant_mm") == ["1.0", "yes"]


def test_a_horizontal_tank_by_three_methods(run):
    page = run(4)
    for method in ("scan", "tape", "doses"):
        assert page.number(method) == pytest.approx(true_total("horizontal-scan"), abs=page.number(method, 1))
    assert all(0 < page.number(pair) <= 1 for pair in ("scan and tape", "scan and doses", "tape and doses"))


def test_from_a_dip_to_mass(run):
    page = run(5)
    assert page.number("by_hand_kg") == pytest.approx(page.number("by_tankcal_kg"), abs=1)
    assert page.number("by_tankcal_kg") == 2_085_207
    assert "looks like g/cm³" in page.text and "1 flagged, 5 ok" in page.text
