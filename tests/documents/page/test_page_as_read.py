"""What a reader does with the page and the batch's index: looks closer, prints, follows links, reads in the dark."""

import re
import shutil
from urllib.parse import urlparse
from urllib.request import url2pathname

import numpy as np
import pypdfium2
import pytest

from tankcal.cli.main import main
from tankcal.pipeline.shapes.choice import drawing_of
from tests import plain_tank
from tests.documents.document_surveys import write_survey
from tests.documents.page.browser import figure
from tests.documents.page.known_tank import DENT

CELLS = "[...document.querySelectorAll('{} tbody tr')].map((row) => [...row.cells].map((cell) => cell.textContent))"
# The least contrast (WCAG 2) of any text with the ground that it stands on.
LEAST_CONTRAST = """{
  const parts = (colour) => colour.match(/[\\d.]+/g).map(Number);
  const light = (colour) => [0.2126, 0.7152, 0.0722].reduce((sum, share, at) => sum + share * (parts(colour)[at] / 255) ** 2.2, 0.05);
  const ground = (e) => parts(getComputedStyle(e).backgroundColor)[3] === 0 ? ground(e.parentElement) : getComputedStyle(e).backgroundColor;
  const texts = [...document.body.querySelectorAll("*:not(script)")].filter((e) => [...e.childNodes].some((n) => n.nodeType === 3));
  Math.min(...texts.map((e) => Math.exp(Math.abs(Math.log(light(getComputedStyle(e).color) / light(ground(e)))))));
}"""  # noqa: E501
GROUND = "Number(getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0])"


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    """Of a leaning draft, a failure in a folder within a folder, and a refusal."""
    root, out = tmp_path_factory.mktemp("farm"), tmp_path_factory.mktemp("tables")
    plain_tank.write(root / "leaning", np.vstack([plain_tank.shell(lean=0.015), plain_tank.floor()]))
    write_survey(root / "север" / ("№ 5 #" + "W" * 40), "failed")
    shutil.copytree(root / "leaning", root / "lost", ignore=shutil.ignore_patterns("*.csv"))
    with pytest.raises(SystemExit):
        main(["batch", str(root), "--out", str(out), "--documents", "html,gauge", "--workers", "1"])
    return out / "index.html"


def paper_text(pdf):
    return " ".join(" ".join(page.get_textpage().get_text_range().split()) for page in pypdfium2.PdfDocument(pdf))


def on_wall(browser, name, right, down):
    """The pixel at these shares of an unrolled wall's width and height."""
    left, top, width, height = browser.box(f"#map-{name} canvas")
    return left + 58 + (width - 72) * right, top + 8 + (height - 48) * down


def bearing(reading):
    return float(re.search(r"(\d+)°", reading)[1])


def test_each_input_has_its_source_and_defaults_count_as_assumptions(calibrated, browser, show):
    result = calibrated("horizontal-doses")
    show(result)
    sources = [each.source for each in result.capacity.influences]
    assert sorted(row[2] for row in browser.value(CELLS.format("#inputs"))) == sorted(sources)
    assert f"{sources.count('default')} of the {len(sources)} inputs" in browser.text("#warnings")
    assert "default" in browser.text("#inputs")
    assert browser.value(CELLS.format("#checks"))[0][-1] == "met, on defaults"


def test_the_deepest_dent_has_one_figure_and_a_mark(calibrated, browser, show):
    show(calibrated("known"))
    (listed, *_), x, y = browser.value(CELLS.format("#dents")), *on_wall(browser, "shell", 60 / 360, 1 - 5.5 / 8)
    browser.mouse("mouseMoved", x, y)
    checked = next(row for row in browser.value(CELLS.format("#checks")) if row[0] == "Dent")
    assert figure(listed[1]) == figure(checked[2]) == figure(browser.text("#map-shell .readout"))
    assert figure(listed[1]) == pytest.approx(DENT.size_mm, abs=2)
    assert "measured from the undented wall" in browser.text("#dents")
    white = """{ const c = document.querySelector('#map-shell canvas'), b = c.getBoundingClientRect();
      const copy = new OffscreenCanvas(c.width, c.height).getContext('2d');
      copy.drawImage(c, 0, 0);
      const near = copy.getImageData(%f - b.left - 14, %f - b.top - 14, 28, 28).data;
      near.filter((each, at) => at %% 4 === 2 && each > 235).length }"""
    assert browser.value(white % (x, y)) > 10 > browser.value(white % (x + 300, y))


def test_a_horizontal_page_names_its_deepest_bulge(calibrated, browser, show):
    result = calibrated("horizontal-scan")
    show(result, width=390, phone=True)
    tank = drawing_of(result)
    (start, end), bulge = tank.wall.run_edges_mm[[0, -1]], tank.dents[0]
    browser.touch(on_wall(browser, "barrel", (bulge.run_mm - start) / (end - start), bulge.angle_deg / 360))
    reading = browser.text("#map-barrel .readout")
    assert reading.startswith("Bulge") and figure(reading) == pytest.approx(4.8, abs=2)  # as the sample was made
    assert figure(browser.value(CELLS.format("#dents"))[0][1]) == figure(reading)


@pytest.mark.parametrize("phone", [False, True])
def test_a_map_is_enlarged_about_the_pointer_moved_and_restored(calibrated, browser, show, phone):
    show(calibrated("known"), width=400 if phone else 1200, phone=phone)

    def read(right):
        place = on_wall(browser, "shell", right, 0.5)
        browser.touch(place) if phone else browser.mouse("mouseMoved", *place)
        return bearing(browser.text("#map-shell .readout"))

    x, y = on_wall(browser, "shell", 0.5, 0.5)
    browser.pinch(x, y, 40, 60, 90) if phone else browser.wheel(x, y, 2)
    assert [read(0.5), read(0.75)] == pytest.approx([180, 180 + 90 / 2.25], abs=5)
    end = on_wall(browser, "shell", 0.75, 0.5)
    if phone:
        browser.touch((x, y), (x + 30, y), end)
    else:
        for kind, place in (("mousePressed", (x, y)), ("mouseMoved", end), ("mouseReleased", end)):
            browser.mouse(kind, *place, "left")
    assert read(0.75) == pytest.approx(180, abs=5)
    browser.click("#map-shell [data-zoom=whole]")
    assert read(0.75) == pytest.approx(270, abs=5)


@pytest.mark.parametrize("phone", [False, True])
def test_the_solid_is_read_and_enlarged(calibrated, browser, show, phone):
    show(calibrated("known"), width=400 if phone else 1200, phone=phone)
    left, top, width, height = browser.box("#solid")
    x, y = left + width / 2, top + height / 4

    def read(right):
        browser.next_frame()
        browser.touch((x + right, y)) if phone else browser.mouse("mouseMoved", x + right, y)
        return browser.text(".solid .readout")

    middle, beside = bearing(read(0)), bearing(read(40))
    assert middle == pytest.approx(np.degrees(0.55), abs=4)  # the far wall, as the view is turned at first
    assert "Point or touch" in read(width / 2 - 2)
    browser.pinch(x, y, 40, 60, 90) if phone else browser.wheel(x, y, 2)
    assert [bearing(read(0)), bearing(read(90))] == pytest.approx([middle, beside], abs=4)


def test_a_tank_with_no_map_gives_the_level_under_the_pointer(calibrated, browser, show):
    result = calibrated("horizontal-dimensions")
    show(result)
    left, top, width, height = browser.box("#solid")
    levels = []
    for down in (0.35, 0.65):
        browser.mouse("mouseMoved", left + width / 2, top + down * height)
        levels.append(figure(browser.text(".solid .readout")))
    assert result.capacity.top_mm > levels[0] > result.capacity.top_mm / 2 > levels[1] > 0


def test_each_check_gives_its_limits_direction_and_origin(calibrated, browser, show):
    show(calibrated("known"), "ru")
    rows = browser.value(CELLS.format("#checks"))
    assert len(rows) == len(calibrated("known").checks)
    for *_, limit, origin, _ in rows:
        assert limit.startswith(("не более", "не менее", "в пределах ±"))
        assert re.search("[А-я]", origin) and not re.search(r"[a-z_\[]", origin)


@pytest.mark.parametrize("how", [{}, {"width": 360, "phone": True, "dark": True}])
def test_paper_has_every_table_the_magnification_and_pictures_in_proportion(calibrated, browser, show, how):
    show(calibrated("known"), **how)
    folded, times = "document.querySelectorAll('details:not([open])').length", browser.text("#times-shown")
    count, pdf = browser.value(folded), browser.printed()
    text = paper_text(pdf)
    assert count > 0 and browser.value(folded) == count
    assert "Out of plumb" in text and "Sampling of the shell" in text and f"magnified {times}" in text
    pages = list(pypdfium2.PdfDocument(pdf))
    images = [each for page in pages for each in page.get_objects([pypdfium2.raw.FPDF_PAGEOBJ_IMAGE])]
    shapes = [(each.get_px_size(), each.get_matrix()) for each in images if each.get_px_size()[0] > 300]
    assert len(shapes) >= 3  # the solid and two maps; the chart may be kept as lines
    for (across, down), placed in shapes:
        assert abs(placed.a / placed.d) == pytest.approx(across / down, rel=0.01)
    assert pages[1].render(scale=0.2).to_numpy().mean() > 200


def assert_follows_the_theme(browser):
    """It has been opened in the dark."""
    assert browser.value(GROUND) < 40 and browser.value(LEAST_CONTRAST) > 4.5
    browser.theme(dark=False)
    browser.next_frame()
    assert browser.value(GROUND) > 230 and browser.value(LEAST_CONTRAST) > 4.5


@pytest.mark.parametrize("kind", ["known", "failed"])
def test_the_page_follows_the_systems_theme_and_all_its_text_can_be_read(calibrated, browser, show, kind):
    show(calibrated(kind), dark=True)
    chart = "document.getElementById('budget-chart').toDataURL()"
    in_the_dark = browser.value(chart)
    assert_follows_the_theme(browser)
    assert browser.value(chart) != in_the_dark


def test_the_index_follows_the_systems_theme(browser, index):
    browser.open(index, dark=True)
    assert_follows_the_theme(browser)


def test_the_index_shows_status_and_findings_on_a_phone_and_on_paper(browser, index):
    browser.open(index, 320, phone=True)
    beyond = "[...document.body.querySelectorAll('*')].filter((e) => e.getBoundingClientRect().right > 320).length"
    assert browser.value(beyond) == 0
    on_phone, on_paper = " ".join(browser.text("main").split()), paper_text(browser.printed())
    for words in ("Draft", "Failed", "Input refused", "Out of plumb", "at most", "Yearly change", "points.csv"):
        assert words in on_phone and words in on_paper, words
    folded = browser.value("[...document.querySelectorAll('details li')].map((each) => each.textContent)")
    assert folded and all(" ".join(each.split()[:3]) in on_paper for each in folded)


def test_links_lead_from_the_index_to_the_page_its_files_and_back(browser, index):
    browser.open(index)
    browser.follow("tbody:last-of-type a")
    assert "Yearly change" in browser.text("#verdict")
    addresses = browser.value("[...document.querySelectorAll('nav a')].map((each) => each.href)")
    files = [index.parent / url2pathname(urlparse(each).path) for each in addresses]
    assert [each.name for each in files if each.is_file()] == ["index.html", "gauge.txt", "table.csv"]
    browser.follow("nav a")
    assert browser.value("location.href") == index.as_uri()


def test_the_page_leads_to_the_printed_table_and_its_row(tankcal_cli, browser, tmp_path):
    out = tmp_path / "out"
    tankcal_cli("run", write_survey(tmp_path / "survey", "sphere"), "--out", out, "--documents", "pdf,html")
    browser.open(out / "report.html")
    assert browser.value("document.querySelector('nav a').href") == (out / "table.pdf").as_uri()
    browser.type_dip("1234")
    assert "row 123 cm, and 4 mm more" in browser.text("#dip-row").replace("\u00a0", " ")
    browser.type_dip("123 cm")
    assert f"123 {figure(browser.text('#dip-volume')):.3f}" in paper_text((out / "table.pdf").read_bytes())
