import json
import re
import shutil

import numpy as np
import pytest
from pypdf import PdfReader

import tankcal
from tankcal.documents import plots
from tankcal.documents.content.checks import warning
from tankcal.documents.content.deformations import mapped_form
from tankcal.documents.files import document_writers
from tankcal.documents.language import Language
from tankcal.io.results.manifest import fingerprint
from tests.documents.document_surveys import ODD_NAME, PARTIES, SURVEYS, flowing, pages, printed_rows, write_survey

COMMON = {"table.pdf", "report.pdf", "deformations.pdf", "reference-height.pdf"}
SHEET = {"en": "Sheet {} of {}", "ru": "Лист {} из {}", "ro": "Foaia {} din {}"}
CASES = [
    ("points", "ru"),
    ("roof", "en"),
    ("tape", "ro"),
    ("failed", "ru"),
    ("liquid", "ru"),
    ("joined", "ro"),
    ("sphere", "ru"),
    ("box", "en"),
    ("vat", "ru"),
]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Each kind of survey, run once. Only the first has its plots drawn, since they take most of the time."""
    root, done = tmp_path_factory.mktemp("documents"), {}

    def run(kind):
        if kind not in done:
            result = tankcal.calibrate(write_survey(root / kind, kind), monte_carlo=1000 * (kind == "tape"))
            language = Language(dict(CASES)[kind])
            with pytest.MonkeyPatch.context() as patch:
                if kind != "points":
                    patch.setattr(plots, "available", lambda result: ())
                tankcal.save_result(result, root / kind / "out", document_writers(result, "pdf", language))
            done[kind] = root / kind / "out", result, language
        return done[kind]

    return run


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(plots, "available", lambda result: ())


def table_of(folder):
    return np.loadtxt(folder / "table.csv", delimiter=",", skiprows=1)


def pdfs(folder):
    return {path.name for path in folder.glob("*.pdf")}


def test_every_survey_has_a_case():
    assert set(dict(CASES)) == set(SURVEYS)


@pytest.mark.parametrize("kind", SURVEYS)
def test_the_printed_table_is_table_csv(made, kind):
    folder, _, _ = made(kind)
    printed, table = printed_rows(folder / "table.pdf"), table_of(folder)
    assert 10 * printed[:, 0] == pytest.approx(table[:, 0])
    assert np.abs(printed[:, 1] - table[:, 1]).max() <= (0.00005 if kind == "box" else 0.0005) + 1e-6
    assert np.abs(printed[:-1, 2] - table[:-1, 2]).max() <= 0.000005 + 1e-9


@pytest.mark.parametrize("kind", SURVEYS)
def test_every_sheet_names_the_tank_its_place_and_the_fingerprint(made, kind):
    folder, result, language = made(kind)
    assert pdfs(folder) == COMMON | {"unfitness.pdf" if kind == "failed" else "certificate.pdf"}
    assert not language.untranslated
    for name in pdfs(folder):
        sheets = pages(folder / name)
        for number, text in enumerate(sheets, 1):
            assert ODD_NAME in text
            assert SHEET[language.code].format(number, len(sheets)) in text
            assert fingerprint(result) in text


@pytest.mark.parametrize("kind", SURVEYS)
def test_a_document_has_no_key_of_the_program_and_a_russian_one_no_english(made, kind):
    """But for the keys that settle a draft, and for what the survey itself says."""
    folder, result, language = made(kind)
    settling = {each.key for each in (*result.open_points, *result.missing_records)}
    own = [*re.findall('"(.+)"', PARTIES), ODD_NAME, *result.inputs, *settling, "tankcal"]
    for name in pdfs(folder):
        text = flowing(folder / name)
        for each in sorted(own, key=len, reverse=True):
            text = re.sub(r"\s*".join(map(re.escape, each.replace(" ", ""))), " ", text)
        assert re.findall(r"\S*(?:[a-z]_[a-z]|[a-z\]]\.[a-z]{2}|\[\[?[a-z]|--[a-z])\S*", text) == [], name
        if language.code == "ru":
            assert re.findall("[A-Za-z]*[a-z]{3,}", re.sub("[0-9a-f]{4,}", "", text)) == [], name


def test_the_title_page_has_what_the_form_asks_for(made):
    folder, result, _ = made("points")
    title = " ".join(pages(folder / "table.pdf")[0].split())
    total = f"{result.volumes_m3['total']:.3f}".replace(".", ",")
    for expected in (
        "УТВЕРЖДАЮ",
        "СОГЛАСОВАНО",
        "Участок ниже 305 мм",
        "Базовая высота резервуара 4500 мм",
        f"{total} м³",
        f"{result.checks[0].value:.2g} %".replace(".", ","),
        "01.03.2025",
        "01.03.2030",
        "The approver",
        "Лаборатория *вместимости* $x$",
        "Depot @north `N` // #panic()",
        "Chișinău, str. Țărmului 1",
    ):
        assert expected in title
    assert "СВИДЕТЕЛЬСТВО О ПОВЕРКЕ № C-17 от 04.03.2025" in flowing(folder / "certificate.pdf")


def test_rows_stand_under_the_dead_space_their_course_or_the_roofs_zone(made):
    folder, result, _ = made("roof")
    under, band = {}, None
    for line in (line.strip() for page in pages(folder / "table.pdf")[1:] for line in page.splitlines()):
        band = line if re.fullmatch(r"Dead space|Course \d|Roof zone.*", line) else band
        if row := re.match(r"([\d.]+) \d+\.\d{3} ", line):
            under[float(row[1])] = band[:9]
    assert [under[level] for level in (0, 30, 31, 149, 150, 156, 157, 200, 201, 390.5)] == [
        *["Dead spac"] * 2,
        *["Course 1"] * 2,
        *["Roof zone"] * 2,
        *["Course 1"] * 2,
        *["Course 2"] * 2,
    ]
    assert f"to {result.levels_mm['float_level']:.0f} mm the roof" in flowing(folder / "table.pdf")


def test_a_failed_tank_gets_reasons_and_a_draft_that_cannot_be_signed(made):
    folder, result, _ = made("failed")
    assert all("ПРОЕКТ: НЕ ДЛЯ ПРИМЕНЕНИЯ" in page for page in pages(folder / "table.pdf"))
    assert not re.search("УТВЕРЖДАЮ|подпись", flowing(folder / "table.pdf"))
    assert all("Таблица недействительна" in page for page in pages(folder / "report.pdf"))
    notice = flowing(folder / "unfitness.pdf")
    assert "не более 0,01 %" in notice
    assert re.search("6 мм при норме.{,10} 2 мм", notice)
    assert f"{result.volumes_m3['total']:.3f}".replace(".", ",") not in notice
    assert "ПРОЕКТ" not in flowing(made("points")[0] / "table.pdf")


def test_the_act_gives_the_change_and_its_conclusion(made):
    kept, changed, blank = (flowing(made(kind)[0] / "reference-height.pdf") for kind in ("tape", "failed", "roof"))
    assert "3202,5 3200,5 0,0625" in kept  # 100 × 2 / 3200.5
    assert "verificare nu este necesară" in kept
    assert "3213,0 3200,5 0,391" in changed
    assert "требуется внеочередная" in changed
    assert "4500.0" in blank
    assert "strike out one" in blank


def test_the_report_has_the_protocol_as_entered_every_check_and_its_plots(made):
    folder, result, language = made("points")
    report = flowing(folder / "report.pdf")
    for expected in ("5; 5,1 (5,05)", "10; 11 (10,5)", "Total station", "Thermometer", "Ø 8000 мм", "No leaks."):
        assert expected in report
    assert all(language.check(check).name in report for check in result.checks)
    assert all(language.name("input", name) in report for name in result.budget.contributions_m3)
    assert sum(len(page.images) for page in PdfReader(folder / "report.pdf").pages) >= 2  # the shell and the bottom


def test_the_report_has_every_warning(made):
    folder, result, language = made("liquid")
    report = flowing(folder / "report.pdf").replace(" ", "")
    assert len(result.warnings) > 1
    assert all(warning(each, language).replace(" ", "") in report for each in result.warnings)


def test_ovality_taper_barrel_and_bend_from_a_map():
    angle, along = np.linspace(0, 2 * np.pi, 72, endpoint=False)[:, None], np.arange(0.0, 2001, 100)
    swell = np.where(along > 1000, np.abs(along - 1500) / -100, along / 200)
    deviation = 3 * np.cos(2 * angle) + swell + 4 * np.sin(angle) * (along == 1200)
    courses, bend = mapped_form(deviation, np.zeros(deviation.shape, bool), along, [1000, 2000])
    assert [list(each.as_json().values()) for each in courses] == [pytest.approx([12, 6, 0]), pytest.approx([12, 0, 6])]
    assert bend == pytest.approx(4)
    assert mapped_form(deviation, np.ones(deviation.shape, bool), along, [2000])[0][0].ovality_mm is None


def test_documents_are_made_again_from_a_stored_result_alone(made, tankcal_cli, tmp_path, no_plots):
    folder, result, _ = made("tape")
    outcome = tankcal_cli("documents", folder, "--documents", "pdf", "--lang", "RO", "--out", tmp_path / "again")
    assert outcome.status == 0
    assert fingerprint(tankcal.load_result(tmp_path / "again")) == fingerprint(result)
    for name in ("table.pdf", "certificate.pdf", "deformations.pdf", "table.csv", "arrays.npz"):
        assert (tmp_path / "again" / name).read_bytes() == (folder / name).read_bytes()
    assert pages(tmp_path / "again" / "report.pdf") == pages(folder / "report.pdf")


def test_documents_are_not_made_from_an_edited_table(made, tankcal_cli, tmp_path):
    folder = shutil.copytree(made("box")[0], tmp_path / "copy")
    (folder / "table.csv").write_bytes((folder / "table.csv").read_bytes().replace(b"1.8", b"1.9"))
    outcome = tankcal_cli("documents", folder, "--documents", "pdf")
    assert (outcome.status, "table.csv" in outcome.err) == (2, True)


def test_a_new_result_takes_the_earlier_documents_away_and_no_others(tankcal_cli, tmp_path, no_plots):
    survey, out = write_survey(tmp_path / "a", "box"), tmp_path / "out"
    out.mkdir()
    (out / "report.html").write_text("the user's own", encoding="utf-8")
    assert tankcal_cli("run", survey, "--out", out, "--documents", "pdf", "--step-mm", 25).status == 0
    assert printed_rows(out / "table.pdf")[:, 0].tolist() == list(range(0, 1001, 25))
    assert "Level, mm" in flowing(out / "table.pdf")
    assert pdfs(out) < set(json.loads((out / "result.json").read_text(encoding="utf-8"))["outputs"])
    assert tankcal_cli("run", write_survey(tmp_path / "b", "failed"), "--out", out, "--documents", "pdf").status == 1
    assert pdfs(out) == COMMON | {"unfitness.pdf"}
    assert tankcal_cli("run", survey, "--out", out).status == 0
    assert (pdfs(out), (out / "report.html").exists()) == (set(), True)


@pytest.mark.parametrize(("flag", "value"), [("--documents", "pdf,doc"), ("--lang", "de")])
def test_an_unknown_document_or_language_is_refused_before_any_work(tankcal_cli, tmp_path, flag, value):
    outcome = tankcal_cli("run", tmp_path / "no survey", flag, value)
    assert (outcome.status, flag in outcome.err) == (2, True)


def test_the_longest_names_are_kept_whole_and_on_the_sheet(tmp_path, no_plots):
    name = "Резервуар " * 30 + "W" * 190
    result = tankcal.calibrate(write_survey(tmp_path, "box", name))
    tankcal.save_result(result, tmp_path / "out", document_writers(result, "pdf", Language()))
    for page in PdfReader(tmp_path / "out" / "table.pdf").pages:
        assert name.replace(" ", "") in "".join(page.extract_text().split())
    assert len(printed_rows(tmp_path / "out" / "table.pdf")) == 101


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('survey_date = "03/04/2025"', "is not a date"),
        ("survey_date = 2025", "is not a date"),
        ("survey_date = 2025-03-01\nnext_date = 2024-03-01", "before the survey"),
    ],
)
def test_a_doubtful_date_is_refused(tmp_path, line, cause):
    (tmp_path / "survey.toml").write_text(f'[tank]\nshape = "sphere"\n[documents]\n{line}', encoding="utf-8")
    with pytest.raises(tankcal.InputError, match=f"documents.*{cause}"):
        tankcal.load_survey(tmp_path)
