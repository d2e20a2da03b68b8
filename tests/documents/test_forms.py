"""The forms against the standards' texts, and the figures that they print."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader

import tankcal
from tankcal.documents import plots
from tankcal.documents.content.facts import Facts
from tankcal.documents.content.gauging.inventory_record import inventory_record
from tankcal.documents.content.journal import journal
from tankcal.documents.content.keys_in_words import in_words
from tankcal.documents.content.protocol import protocol
from tankcal.documents.content.traverse import network
from tankcal.documents.content.uncertainty import uncertainty
from tankcal.documents.files import document_writers
from tankcal.documents.language import Language
from tankcal.documents.render.terminal import as_text
from tankcal.gauging.inventory import take_inventory
from tankcal.gauging.settings import Settings
from tankcal.model.gauging import Reading, TankTable
from tankcal.model.geometry import Geometry
from tankcal.pipeline.shapes.horizontal.shape import Horizontal
from tests.documents.document_surveys import flowing, pages, write_survey
from tests.folders import SAMPLES


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    root, done = tmp_path_factory.mktemp("forms"), {}

    def run(kind):
        return done.get(kind) or done.setdefault(kind, tankcal.calibrate(write_survey(root / kind, kind, "7")))

    return run


@pytest.fixture
def printed(tmp_path, monkeypatch):
    monkeypatch.setattr(plots, "available", lambda result: ())

    def write(result, language):
        for name, writer in document_writers(result, "pdf", language).items():
            writer(tmp_path / name)
        return tmp_path

    return write


def sheets(path):
    return [" ".join(page.split()) for page in pages(path)]


def text_of(part, result):
    lines = as_text(part(Facts(result, Language()))).splitlines()
    return "\n".join(" ".join(line.split()) for line in lines)


def test_the_vertical_title_page_gives_the_maximum_level_and_not_the_shells_top(calibrated, printed):
    title, supplement, *rows = sheets(printed(calibrated("points"), "ru") / "table.pdf")
    assert "Предельная абсолютная высота наполнения 3905 мм" in title and "4000" not in title
    assert f"Всего листов в градуировочной таблице: {2 + len(rows)}" in title and "М. П." in title
    assert "Верх стенки 4000 мм" in supplement and "по методу 18-18/030" in supplement


def test_the_levels_of_a_sloping_scan_are_those_of_formulas_d28_and_d49():
    diameter, length, slope, dip = 2600, 8000, 0.012, 2750
    sizes = Geometry(shape="horizontal", diameter_mm=diameter, length_mm=length, slope=slope, dip_from_low_end_mm=dip)
    sine, levels = slope / math.hypot(1, slope), Horizontal().levels_mm(sizes, 0)
    assert levels["limit_level"] == pytest.approx(diameter / math.hypot(1, slope) - sine * dip)
    assert levels["initial_level"] == pytest.approx(sine * (length - dip))
    assert Horizontal().levels_mm(sizes, 150)["limit_level"] == pytest.approx((diameter - 150) * math.hypot(1, slope))


def test_a_tank_has_the_same_levels_by_scan_as_by_tape():
    for sample in ("horizontal-scan", "horizontal-tape"):
        levels = tankcal.calibrate(SAMPLES / sample).levels_mm
        assert (round(levels["limit_level"]), round(levels["initial_level"])) == (2570, 22)


def test_under_no_standard_the_certificate_is_a_laboratorys_in_any_language(calibrated, printed):
    result = calibrated("box")
    folder = printed(replace(result, geometry={**result.geometry, "standard": "general"}), "ru")
    assert re.search("методика лаборатории.*прослеживаемость", flowing(folder / "certificate.pdf"))
    assert "УТВЕРЖДАЮ" not in flowing(folder / "table.pdf")


def test_the_limit_on_dents_is_not_credited_to_api_653(calibrated):
    sources = {check.name: check.source for check in calibrated("points").checks}
    assert "API 653" in sources["out-of-plumb"]
    dents = [each for each in tankcal.calibrate(SAMPLES / "vertical-scan").checks if each.name in ("dent", "bulge")]
    assert dents and all(each.source == "tankcal's default" for each in dents)


def test_the_horizontal_forms_are_unaltered_and_numbered_through(calibrated, printed):
    folder = printed(calibrated("tape"), "ru")
    title, supplement, *rows = sheets(folder / "table.pdf")
    assert "УТВЕРЖДАЮ" in title and "Hм.п = 125 мм" in title and "ГНМЦ-ВНИИР нет" in title
    assert not re.search("СОГЛАСОВАНО|еопредел|Базовая", " ".join([title, *rows]))
    assert "в соответствии с ГОСТ 8.346" in supplement and "Отступление от ГОСТ 8.346" in supplement
    bound = [
        each
        for name in ("table", "deformations", "reference-height", "report")
        for each in sheets(folder / f"{name}.pdf")
    ]
    assert all(f"Лист {number} по сквозной" in text for number, text in enumerate(bound, 1))
    assert f"прошнуровано листов: {len(bound)}." in bound[-1]


def test_the_moldovan_table_has_litres_its_initial_data_and_a_site_plan(calibrated, printed):
    folder = printed(result := calibrated("vat"), "ro")
    title, _, initial, *rows = sheets(folder / "table.pdf")
    litres = f"{1000 * result.volumes_m3['total']:.0f}"
    assert f"Capacitatea rezervorului, L {litres}" in title and f"— {litres}" in rows[-1]
    assert "Lista datelor inițiale" in initial and "Diametrul interior, mm 3000,0" in initial
    assert "Schema de amplasare" in flowing(folder / "report.pdf")


def test_an_english_set_is_a_laboratorys_and_keeps_its_logo(tmp_path, printed):
    survey = write_survey(tmp_path / "survey", "tape", "7") / "survey.toml"
    survey.write_text(survey.read_text("utf-8").replace("[laboratory]", '[laboratory]\nlogo = "знак.jpg"'), "utf-8")
    Image.new("CMYK", (40, 20)).save(logo := survey.with_name("знак.jpg"))
    tankcal.save_result(tankcal.calibrate(survey), tmp_path / "result")
    logo.write_bytes(logo.read_bytes()[:200])
    with pytest.raises(tankcal.InputError, match=r"laboratory\.logo.*PNG or JPEG"):
        tankcal.calibrate(survey)
    stored = tankcal.load_result(tmp_path / "result")
    folder = printed(replace(stored, missing_records=()), "en")
    assert "знак.jpg" in stored.inputs and PdfReader(folder / "certificate.pdf").pages[0].images
    assert not any(re.search("AGREED|APPROVED", flowing(path)) for path in folder.glob("*.pdf"))
    in_order = "Client.*Method.*Wall temperature, °C 12.*Traceability.*K-5.*k = 2.*only in full.*The approver"
    assert re.search(in_order, flowing(folder / "certificate.pdf"))


def test_the_protocol_and_journal_hold_the_primary_readings(calibrated):
    angle = 2 * np.arccos(1 - np.array([10, 40]) / 1000)
    second_dose = np.diff(2500 * (angle - np.sin(angle)))[0]
    logs = text_of(protocol, calibrated("liquid"))
    assert f"\n2 40 {second_dose:.3f}".rstrip("0") in logs and "Readings of run 2" in logs
    assert "Grounds for the work" in logs and "Vapour in the air" in logs
    assert "\n3 middle 2749.5 2752.0 — — 2749.6" in text_of(journal, calibrated("tape"))
    courses = calibrated("points").analyses["procedure"]
    assert sum(each["points"] for each in courses) == pytest.approx(2000, rel=0.05)  # as many were simulated
    assert [each["scatter_mm"] for each in courses] == pytest.approx([3, 3], abs=0.3)  # √(4²/2 + 1²)
    assert f" {courses[0]['points']} " in text_of(uncertainty, calibrated("points"))


def test_the_corrected_angles_and_increments_of_a_closed_traverse_close():
    result = tankcal.calibrate(SAMPLES / "vertical-traverse")
    angles, legs = (line for line in text_of(network, result).splitlines() if line.startswith("Σ"))
    assert re.search(r"°00′00\.0″$", angles) and int(angles.split()[-1].partition("°")[0]) % 180 == 0
    assert legs.count(" 0.0000") >= 3


@pytest.mark.parametrize("sign", ["printed", "physical"])
def test_a_record_states_a_departure_from_the_roofs_printed_sign(sign):
    table = TankTable([0, 10000], [0, 5000], roof_mass_kg=20000, roof_density_kg_m3=850, unfit_mm=(1500, 1700))
    reading = Reading(5000, temperature_c=20, density_kg_m3=800, density_temperature_c=20)
    record = inventory_record(take_inventory(table, reading, Settings("crude", roof_sign=sign)), (), Language())
    assert ("with a departure" in as_text(record.blocks)) == (sign == "physical")


@pytest.mark.parametrize("own", ["doses.csv, line 3", "scans/tank.id", "top_mm.csv", "St_1 - St_2", '"Ana"', "[7]"])
def test_what_is_no_key_stays_as_it_is(own):
    assert in_words(own, Language("ru")) == own
