"""What Jupyter is given to show, through IPython's own formatters."""

import json
import subprocess
import sys
from collections import namedtuple
from dataclasses import is_dataclass, replace
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from IPython.core.formatters import DisplayFormatter

import tankcal
from tankcal import gauging
from tankcal.documents import jupyter, notebook
from tankcal.documents.notebook import drawings
from tankcal.documents.notebook.values import word
from tankcal.model.findings import Notice, OpenPoint, at_most
from tankcal.model.registration_report import RegistrationReport
from tankcal.pipeline.surveying.registration.registered import RegisteredScans
from tests.documents.notebook.shown_pages import Page
from tests.folders import ROOT

SAMPLES = ROOT / "data_samples"
NAME = "=1+1 <b>Ș№7</b> #x $a$ &amp;"
OUR_TAGS = {"div", "style", "h1", "span", "p", "table", "thead", "tbody", "tr", "th", "td", "details", "summary", "img"}


@pytest.fixture
def show(monkeypatch, capsys):
    """Plots are drawn by the notebooks' own tests."""
    monkeypatch.setattr(drawings, "rendered", lambda figure, file_type: b"")
    formatter = DisplayFormatter()
    jupyter.register(formatter)

    def shown(value):
        capsys.readouterr()
        data, _ = formatter.format(value)
        assert not capsys.readouterr().err  # where IPython reports a formatter that failed
        return SimpleNamespace(
            html=data.get("text/html"), text=data["text/plain"], page=Page(data.get("text/html", ""))
        )

    return shown


@pytest.fixture(scope="module")
def result():
    return tankcal.calibrate(SAMPLES / "vertical-total-station")


def test_every_registered_name_is_a_type_with_a_view():
    for name, view in jupyter.VIEWS.items():
        module, _, kind = f"tankcal.{name}".rpartition(".")
        assert getattr(import_module(module), kind).__module__ == module
        home, _, function = view.partition(".")
        assert callable(getattr(import_module(f"tankcal.documents.notebook.{home}"), function))


def test_outside_ipython_nothing_of_it_is_loaded():
    code = "import sys, tankcal; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "tankcal" in loaded and not {"IPython", "tankcal.documents", "numpy"} & set(loaded)


def test_inside_ipython_no_view_is_loaded_until_a_value_is_shown(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    code = "import sys, IPython; IPython.InteractiveShell.instance(); import tankcal; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "tankcal.documents.jupyter" in loaded and not {"tankcal.documents.notebook", "numpy"} & set(loaded)


def stages_within(value):
    """All that have a view, however deep, and of several alike the first."""
    if isinstance(value, tuple) and value:
        yield from stages_within(value[0])
    elif is_dataclass(value):
        yield from [value] if jupyter.view_name(value) else []
        yield from (stage for part in vars(value).values() for stage in stages_within(part))


@pytest.mark.parametrize(
    "sample", ["vertical-total-station", "vertical-traverse", "horizontal-scan", "horizontal-tape", "horizontal-doses"]
)
def test_a_result_its_parts_and_every_stage_show_as_tables_of_modest_size(show, sample):
    found = tankcal.calibrate(SAMPLES / sample, step_mm=1)
    stages = list(stages_within(found.stages))
    parts = [found.table, found.budget, found.capacity, found.capacity.influences, found.checks, found.checks[0]]
    for value in (found, tankcal.load_survey(SAMPLES / sample), *parts, *stages):
        shown = show(value)
        assert shown.page.rows and shown.page.tags <= OUR_TAGS, type(value)
        assert len(shown.html) < 500_000 and len(shown.text) < 10_000 and len(repr(value)) < 300_000, type(value)
    kinds = {type(stage).__name__ for stage in stages}
    assert ("SightedPoints" in kinds) == (sample == "vertical-traverse")
    assert ({"Sample", "Reduction", "Surface"} <= kinds) == (found.method == "points")
    assert ("Contents" in kinds) == (sample == "horizontal-doses")
    assert len(repr(found)) < 200


def test_the_figures_shown_are_the_result_s(show, result):
    total, expanded = result.table.volume_m3[-1], result.table.uncertainty_m3[-1]
    last = [float(cell.replace(",", "")) for cell in show(result.table).page.rows[-1]]
    assert last == pytest.approx(
        [result.capacity.top_mm, total, result.table.coefficient_m3_per_mm[-1], expanded], abs=1e-4
    )
    budget = show(result.budget).page
    assert budget.number("Expanded, k = 2") == pytest.approx(expanded, abs=1e-4)
    assert sum(float(row[2]) for row in budget.rows[1:-2]) == pytest.approx(100, abs=0.5)
    cylinder, stated = show(result.stages.tank.shell.cylinder).page, result.geometry["cylinder"]
    assert cylinder.number("radius_mm") == pytest.approx(stated["radius_mm"], abs=0.01)
    assert cylinder.number("tilt_bearing_deg") == pytest.approx(stated["tilt_direction_deg"], abs=0.1)
    assert show(result.stages.scan.reduction).page.number("shell") == result.geometry["points"]["shell"]


def test_a_stored_result_shows_as_the_fresh_one_does(show, result, tmp_path):
    tankcal.save_result(result, tmp_path / "result")
    assert show(tankcal.load_result(tmp_path / "result")).text == show(result).text


def test_users_text_stays_text(show, result):
    check, warning = at_most("roundness", 2, 1, "mm", place=NAME), Notice("odd", NAME)
    keys = {"tank": {"id": NAME, "shape": "vertical"}, "scan": [{"file": NAME}]}
    table = gauging.TankTable([0, 10_000], [0, 4000], NAME)
    reading = gauging.Reading(dip_mm=5000, temperature_c=12, density_15c_kg_m3=839, time=NAME)
    for value in (
        replace(result, tank_id=NAME),
        replace(result, warnings=(warning,)),
        replace(result, inputs={NAME: "0"}),
        tankcal.Survey.model_validate(keys),
        tankcal.Survey.model_validate(keys).scan,
        RegisteredScans((), None, None, checks=(check,), report=RegistrationReport(frame=[NAME])),
        [check],
        (warning,),
        {NAME: result.table},
        tankcal.InputError(NAME, "mend it"),
        table,
        gauging.take_inventory(table, reading, gauging.Settings("products")),
        notebook.tables({NAME: {NAME: NAME}}, NAME),
    ):
        shown = show(value)
        assert NAME in shown.page.text and shown.page.tags <= OUR_TAGS and "mathjax_ignore" in shown.html
    assert "\x1b" not in show(replace(result, tank_id="\x1b[2J")).text


def test_no_limit_on_rows_hides_a_failure(show, result):
    checks = (*[at_most("fine", 0, 1, "mm")] * 1000, at_most("last", 2, 1, "mm", advice="Measure it again."))
    assert show(checks).page.row("last")[-2:] == ["FAILED", "Measure it again."]
    text = show(replace(result, checks=checks)).text
    assert "FAILED, by points" in text and "Measure it again." in text


def test_a_draft_shows_what_is_open(show, result):
    draft = replace(result, open_points=(OpenPoint("assumed", "Nobody read it.", "conditions.side", 0.25),))
    for value in (draft, draft.open_points):
        assert show(value).page.row("assumed") == ["Nobody read it.", "conditions.side", "0.25"]


def test_a_long_log_is_cut_and_says_so(show):
    count, settings = 50_000, gauging.Settings("products")
    table = gauging.load_table(SAMPLES / "dips" / "table.csv")
    dips = np.where(np.arange(count) % 2, 99_999.0, 5000.0)
    columns = {"dip_mm": dips, "temperature_c": 12, "density_15c_kg_m3": 839}
    log = gauging.Log(columns, ["2026-04-06 08:00"] * count, lines=list(range(2, count + 2)))
    inventories = gauging.inventory_log(table, log, settings)
    densities = gauging.to_standard("products", np.full(count, 839.0), 12)
    for value in (log, inventories, gauging.transfer_log(table, log, settings), densities):
        shown = show(value)
        assert "The first 200 of" in shown.page.text and len(shown.html) < 300_000 and len(repr(value)) < 50_000
    assert "25,000 refused" in show(inventories).text


def test_a_tanker_s_factor_shows(show):
    voyages = gauging.load_voyages(SAMPLES / "voyages" / "voyages.csv")
    assert len(show(voyages).page.rows) == len(voyages.voyages) + 1
    found = gauging.tanker_factor(voyages.voyages)
    assert f"{found.mean.factor:.4f}" in show(found).page.text


def test_other_people_s_containers_show_as_before(show):
    class Own(namedtuple("Own", "x")):
        def _repr_html_(self):
            return "<i>own</i>"

    assert [show(value).html for value in ((), [1, 2], {"a": 1})] == [None] * 3
    assert show(Own(1)).html == "<i>own</i>"
    formatter = DisplayFormatter()
    formatter.formatters["text/html"].for_type(dict, lambda value: "<i>earlier</i>")
    jupyter.register(formatter)
    assert formatter.format({"a": 1})[0]["text/html"] == "<i>earlier</i>"


@given(st.integers(-(10**12) + 1, 10**12 - 1), st.integers(0, 6))
def test_a_typed_number_keeps_its_digits(digits, decimals):
    typed = float(f"{digits}e-{decimals}")
    assert float(word(typed, "x_mm").replace(",", "")) == typed


@pytest.mark.parametrize("sample", ["vertical-total-station", "horizontal-scan"])
def test_the_3d_view_is_open3d_geometry_in_the_right_place(open3d, sample):
    result = tankcal.calibrate(SAMPLES / sample)
    view = notebook.view_in_3d(result)
    assert isinstance(view.points, open3d.geometry.PointCloud)
    assert isinstance(view.surface, open3d.geometry.TriangleMesh)
    counts = result.geometry["points"]
    assert {name: int((view.labels == name).sum()) for name in view.colours} | {"total": view.total} == counts
    assert len(np.unique(np.asarray(view.points.colors), axis=0)) == len(set(view.labels))
    caster = open3d.t.geometry.RaycastingScene()
    caster.add_triangles(open3d.t.geometry.TriangleMesh.from_legacy(view.surface))
    steel = np.asarray(view.points.points, np.float32)[
        np.isin(view.labels, [part.name for part in result.stages.found.parts])
    ]
    assert np.median(caster.compute_distance(open3d.core.Tensor(steel)).numpy()) < 0.003
    inwards = view.surface.get_center() - np.asarray(view.surface.vertices)
    assert ((inwards * np.asarray(view.surface.vertex_normals)).sum(axis=1) > 0).all()
    assert 80 < len(notebook.view_in_3d(result, most_points=100).labels) <= 100


def test_without_open3d_the_notebook_s_cell_says_what_to_install(show, result, monkeypatch):
    monkeypatch.setitem(sys.modules, "open3d", None)
    cells = json.loads((ROOT / "notebooks" / "1-scan-stage-by-stage.ipynb").read_text(encoding="utf-8"))["cells"]
    (source,) = [code for cell in cells if "view_in_3d(" in (code := "".join(cell["source"]))]
    shown = []
    exec(source, {"tankcal": tankcal, "view_in_3d": notebook.view_in_3d, "result": result, "display": shown.append})
    assert 'pip install ".[3d]"' in show(shown[0]).page.text


def test_a_result_without_its_points_has_no_3d_view(result):
    with pytest.raises(tankcal.InputError, match="fresh result of a tank surveyed by points"):
        notebook.view_in_3d(replace(result, stages=None))
