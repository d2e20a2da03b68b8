"""The page as its reader meets it: opened from a file in Chromium, with WebGL turned off."""

import math
from dataclasses import replace

import numpy as np
import pytest

import tankcal
from tankcal.documents.language import Language
from tankcal.io.results.manifest import fingerprint
from tankcal.model.findings import Notice
from tests.documents.document_surveys import ODD_NAME, write_survey
from tests.documents.page.browser import figure
from tests.documents.page.known_tank import BLIND_DEG, DENT, HUMP

READ_DIPS = """{levels}.map((level) => {{
    const box = document.getElementById("dip");
    box.value = level;
    box.dispatchEvent(new Event("input"));
    return ["volume", "uncertainty"].map((key) => document.getElementById("dip-" + key).textContent);
}})"""
PICTURE = "document.getElementById('solid').toDataURL()"


def flags(browser):
    return browser.value("[...document.querySelectorAll('#dip-flags p')].map((each) => each.classList[1])")


def settled_picture(browser):
    """The 3-D view, once it has been drawn again in full."""
    browser.next_frame()
    while not browser.value("(solid => solid.width > 1.5 * solid.clientWidth)(document.getElementById('solid'))"):
        browser.next_frame()
    return browser.value(PICTURE)


@pytest.mark.parametrize(
    ("kind", "lang"), [("known", "en"), ("horizontal-scan", "ru"), ("liquid", "ro"), ("box", "ru"), ("roof", "ro")]
)
def test_the_dip_box_gives_every_row_of_table_csv(calibrated, browser, show, kind, lang):
    table = show(calibrated(kind), lang)
    answers = browser.value(READ_DIPS.format(levels=table["level_mm"].astype(int).tolist()))
    volume, uncertainty = np.array([[figure(text, lang) for text in row] for row in answers]).T
    assert volume == pytest.approx(table["volume_m3"], abs=0.000501)
    assert uncertainty == pytest.approx(table["uncertainty_m3"], rel=0.05, abs=1e-6)
    assert browser.text("#total") == answers[-1][0]


def test_the_command_writes_a_page_that_names_its_tank(tankcal_cli, browser, tmp_path):
    survey, out = write_survey(tmp_path / "survey", "sphere"), tmp_path / "резервуар #1"
    assert tankcal_cli("run", survey, "--out", out, "--documents", "html", "--lang", "ru").status == 0
    browser.open(out / "report.html")
    browser.type_dip("1500")
    assert figure(browser.text("#dip-volume"), "ru") == pytest.approx(2 / 3 * math.pi * 1.5**3, abs=0.0005)
    assert browser.text("h1") == ODD_NAME
    assert browser.text("#fingerprint") == fingerprint(tankcal.load_result(out))


def test_a_dip_is_read_as_people_type_it_and_never_guessed_or_extrapolated(calibrated, browser, show):
    table = show(calibrated("known"))
    expected = np.interp(1234.5, table["level_mm"], table["volume_m3"])
    for typed in ("1234.5", "1234,5", " 1 234,50 ", "1\u00a0234.5 mm", "+1234,5мм", "123.45 cm", "123,45см"):
        browser.type_dip(typed)
        assert (figure(browser.text("#dip-volume")), flags(browser)) == (pytest.approx(expected, abs=0.000501), [])
    refused = {
        "outside": ("7500.1", "-1", "−0,5", "9" * 400),
        "ambiguous": ("1,234", "1.234"),
        "not_a_number": ("12 34", "1e3", "0x10", "1,234.5", "5 m", "<b>", "Infinity"),
    }
    for reason, texts in refused.items():
        for typed in texts:
            browser.type_dip(typed)
            answer = browser.text("#dip-volume"), browser.text("#dip-uncertainty"), flags(browser)
            assert answer == ("—", "", [reason]), typed


def test_the_dead_space_and_the_roofs_zone_are_flagged(calibrated, browser, show):
    table = show(calibrated("roof"))
    unfit = table["level_mm"][table["unfit_for_gauging"] == 1]
    cases = {0: ["dead"], 304.9: ["dead"], 305: [], unfit[0] - 1: [], unfit[0]: ["roof"], unfit[-1] + 9: ["roof"]}
    for level, expected in (cases | {unfit[-1] + 10: []}).items():
        browser.type_dip(f"{level:g}")
        assert flags(browser) == expected, level


def test_numbers_are_written_as_in_the_other_documents(calibrated, browser, show):
    random, say = np.random.default_rng(3), Language("ru")
    values = [
        0,
        2.0005,
        1.0005,
        -0.0004,
        9999.9996,
        0.0995,
        *(random.normal(size=200) * 10.0 ** random.integers(-4, 7, 200)).tolist(),
    ]
    show(calibrated("liquid"), "ru")
    written = browser.value(f"{values}.map((value) => [number(value, 3), figures(Math.abs(value))])")
    assert written == [[say.number(value, 3), say.figures(abs(value))] for value in values]


def test_a_failed_tank_is_marked_wherever_the_reader_is(calibrated, browser, show):
    show(calibrated("failed"), width=360, phone=True)
    browser.type_dip("1000")
    assert flags(browser) == ["draft"]
    assert "not valid" in browser.text("#verdict")
    assert "Yearly change of the reference height" in browser.text("#verdict")
    browser.box("footer")
    assert browser.value("document.elementFromPoint(180, 10).innerText") == "DRAFT: NOT FOR USE"


@pytest.mark.parametrize("name", ["</script><script>document.title=1</script>", "<!--  $body &amp; \"'{x}" + "W" * 90])
def test_users_text_stays_text(calibrated, browser, show, name):
    result = calibrated("liquid")
    settings = {**result.settings, "customer": {"name": name}}
    show(replace(result, tank_id=name, settings=settings, warnings=(Notice("x", name),)), width=360, phone=True)
    assert browser.text("h1") == browser.text("header dd") == name
    assert browser.value("document.querySelector('#warnings li').textContent") == name
    assert browser.value("[document.scripts.length, document.documentElement.scrollWidth]") == [2, 360]
    browser.type_dip("100")
    assert figure(browser.text("#dip-volume")) > 0


def test_the_maps_give_the_faults_where_they_were_put(calibrated, browser, show):
    show(calibrated("known"))
    left, top, width, height = browser.box("#map-shell canvas")

    def on_shell(bearing, level_m):
        browser.mouse(
            "mouseMoved", left + 58 + (width - 72) * bearing / 360, top + 8 + (height - 48) * (1 - level_m / 8)
        )
        return browser.text("#map-shell .readout")

    dent = on_shell(DENT.bearing_deg, DENT.at_m)
    assert dent.startswith("Dent") and figure(dent) == pytest.approx(DENT.size_mm, abs=2)
    assert figure(dent.partition("Level")[2]) == pytest.approx(1000 * DENT.at_m, abs=150)
    assert "not seen" in on_shell(np.mean(BLIND_DEG), 4)
    assert "not seen" not in dent

    show(calibrated("known"), width=390, phone=True)
    left, top, width, height = browser.box("#map-bottom canvas")
    out, turn = min(width / 2 - 36, height / 2 - 20) * HUMP.at_m / 6, math.radians(HUMP.bearing_deg)
    browser.touch((left + width / 2 + out * math.sin(turn), top + height / 2 - out * math.cos(turn)))
    assert figure(browser.text("#map-bottom .readout")) == pytest.approx(HUMP.size_mm, abs=3)


def test_the_tank_turns_and_its_deviations_grow(calibrated, browser, show):
    show(calibrated("known"))
    left, top, width, height = browser.box("#solid")
    x, y, pictures = left + width / 2, top + height / 2, [settled_picture(browser)]
    for kind, step in (("mousePressed", 0), ("mouseMoved", 80), ("mouseReleased", 80)):
        browser.mouse(kind, x + step, y, "left")
    pictures.append(settled_picture(browser))
    browser.value("{ const s = document.getElementById('times'); s.stepUp(); s.dispatchEvent(new Event('input')) }")
    pictures.append(settled_picture(browser))
    assert len(set(pictures)) == 3
    assert min(map(len, pictures)) > 50_000


def test_the_budget_is_read_at_the_level_pointed_at(calibrated, browser, show):
    table = show(calibrated("liquid"))
    left, top, width, height = browser.box("#budget-chart")
    browser.mouse("mouseMoved", left + width / 3, top + height / 2)
    (row,) = table[table["level_mm"] == figure(browser.text("#budget-key h3"))]
    assert 400 < row["level_mm"] < 700
    assert 2 * figure(browser.text("#budget-key b")) == pytest.approx(row["uncertainty_m3"], rel=0.05)


@pytest.mark.parametrize(
    ("kind", "lang", "width"), [("known", "ru", 320), ("horizontal-scan", "ro", 360), ("failed", "ru", 720)]
)
def test_nothing_is_wider_than_a_small_screen(calibrated, browser, show, kind, lang, width):
    show(calibrated(kind), lang, width=width, phone=True)
    browser.value("document.querySelectorAll('details').forEach((each) => (each.open = true))")
    spilling = (
        "[...document.querySelectorAll('html, .card, .tile, details')].filter((e) => e.scrollWidth > e.clientWidth + 1)"
    )
    assert browser.value(f"{spilling}.map((each) => each.id || each.className)") == []


def test_without_scripts_the_verdict_and_figures_are_still_there(calibrated, browser, show):
    result = calibrated("known")
    show(result, scripts=False)
    assert figure(browser.text("#total")) == pytest.approx(result.table.volume_m3[-1], abs=0.0005)
    assert "Scripts are off" in browser.text("main")
    assert browser.value("document.getElementById('dip').offsetWidth") == 0
