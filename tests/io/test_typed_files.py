"""Surveys and typed tables as Notepad and spreadsheets save them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tankcal
from tankcal.io.encodings import detect_encoding, doubt_about
from tankcal.io.survey import load_survey
from tankcal.io.tables.numbers import parse_number
from tankcal.io.tables.volumes import read_volume_sheet, read_volume_table
from tankcal.model.errors import InputError
from tests.cloud_writers import write_workbook

SURVEY = '[tank]\nid = "{}"\nshape = "vertical"\n\n[[scan]]\nfile = "a.laz"\nunits = "ft"\n'
RUSSIAN, ROMANIAN = "РВС-5000 №7, ООО «Нефтебаза», 20°С", "Rezervorul „Ştefăneşti” – Înălţime"
TABLE = [[0, 10, 1200], [0.5, 2.25, 1500.75]]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="survey.toml"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((RUSSIAN + ROMANIAN, each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        (RUSSIAN, "cp1251"),
        ("Резервуар №7", "cp866"),
        (ROMANIAN, "cp1250"),
    ],
)
def test_a_survey_in_any_encoding(saved, name, encoding, end):
    assert load_survey(saved(SURVEY.format(name).replace("\n", end), encoding)).tank.id == name


def test_notepads_name_any_letter_case_and_pasted_spaces(saved):
    text = SURVEY.format("№\xa07").upper().replace(" = ", "\xa0=\xa0")
    survey = load_survey(saved(text, name="Survey.toml.txt").parent)
    assert (survey.tank.id, survey.tank.shape, survey.scan[0].units) == ("№\xa07", "vertical", "ft")


@pytest.mark.parametrize(
    "name", ["侥舵哼候".encode("gbk"), "잎붤랙 긁쏩".encode("cp949"), "Ştefăneşti".encode() + b"\xe9"]
)
def test_a_survey_whose_letters_would_be_garbled_is_refused(saved, name):
    with pytest.raises(InputError, match=r"line 2: the encoding cannot be told.*UTF-8"):
        load_survey(saved(SURVEY.encode().replace(b"{}", name)))


@pytest.mark.parametrize(
    ("page", "text"),
    [
        *(
            ("cp1251", each)
            for each in ("т1", "X, м", "Объём", "ст.№3", "кПа", "Xмм", "Tочка", "люк-лаз", "«Север»", "Висота, Її")
        ),
        *(("cp1250", each) for each in ("Cotă", "Staţie", "uşă", "Ţintă", "învârtit", "Höhe", "20°C, Constanţa")),
        *(("cp866", each) for each in ("Точка", "стенка", "ВЫСОТА", "люк")),
        ("cp1252", "volume, m³"),
    ],
)
def test_one_word_tells_the_code_page(tmp_path, page, text):
    data = f"1.5;{text};2.5\n".encode(page)
    assert (detect_encoding(data), doubt_about(data, page, tmp_path)) == (page, None)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("nominal_m3 = 1,5", "decimal point"),
        ("nominal_m3 = 5 000", "number alone"),
        ('nominal_m3 = "5000"', "without quotes"),
        ("nominal_m3 =", "Fill in"),
        ("nomnal_m3 = 5", "Did you mean nominal_m3"),
        ("id = «Р-1»", "straight quotes"),
        ('id = "C:\\Users"', "forward slashes"),
        ('id = ""', "Fill it in"),
        ('side = "inside"', r"Move it to \[conditions\]"),
    ],
)
def test_slips_in_a_survey_are_named(saved, line, remedy):
    with pytest.raises(InputError, match=remedy):
        load_survey(saved(f'[tank]\nshape = "vertical"\n{line}\n'))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("level_mm,volume_m3\n0,0.5\n10,2.25\n1200,1500.75", "utf-8-sig"),
        ("VOLUME [m³]\tLevel [cm]\t\r\n0.5\t0\t\r\n\t\t\r\n2.25\t1\r\n1,500.75\t120\r\n", "utf-16"),
        ("Таблица 1\n\nУровень, см;Объём, м3\n0;0,5\n1;2,25\n120;1\xa0500,75\n", "cp1251"),
        ("Înălţime;Volum\rm;litri\r0;500\r0,01;2250\r1,2;1500750\r", "cp1250"),
        ('level (mm),volume (m3)\n0,"0,5"\n10,"2,25"\n1200,"1.500,75"\n', "utf-8"),
        ("level mm   volume m3\n   0   0.5\n  10   2.25\n1200   1500.75\n", "utf-8"),
    ],
    ids=range(6),
)
def test_a_volume_table_as_people_save_it(saved, text, encoding):
    assert [column.tolist() for column in read_volume_table(saved(text, encoding))] == TABLE


def test_a_volume_table_in_a_workbook_reports_what_it_skips(tmp_path):
    rows = [["Таблица"], ["Уровень, мм", "Объём, м³"], *zip(*TABLE, strict=True), ["Итого", 1503.5], ["Поверитель"]]
    sheet = read_volume_sheet(write_workbook(tmp_path / "a.xlsx", title=[["Р-1"]], table=rows))
    assert [sheet.numbers[key].tolist() for key in ("level", "volume")] == TABLE
    assert [each.values["lines"] for each in sheet.notices] == ["6, 7"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("level,volume\n0,1\n1,2\n", "line 1: .*level_mm"),
        ("level_mm;volume_l\n0;523\n10;1,234\n", "line 3: 1,234 can be read two ways"),
        ("level_mm,volume_m3\n0,0,5\n10,2,25\n", "line 2: the row has 3 cells"),
        ("level_mm,volume_m3\n0,1\n10,#REF!\n20,3\n", "line 3: .*not a number"),
        ("level_mm,volume_m3\n0,1\n0,2\n", "line 3: the level does not rise"),
        ("level_mm,volume_m3\n0,2\n10,1\n", "line 3: the volume falls"),
    ],
)
def test_a_doubtful_table_is_refused_by_its_line(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_volume_table(saved(text))


@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "\xa0,", "'."]))
def test_grouped_numbers(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, marks[0] if marks[0] in ".," else "") == hundredths / 100


def test_a_row_skipped_in_the_bottom_table_reaches_the_result(saved):
    saved("level_mm,volume_m3\n0,0.5\n100,8\nTotal,8.5\n", name="bottom.csv")
    survey = '[tank]\nshape = "vertical"\n[dimensions]\ndiameter_mm = 10000\nheight_mm = 5000\n'
    result = tankcal.calibrate(saved(survey + '[bottom]\nfile = "bottom.csv"\n'))
    assert [each.values["lines"] for each in result.warnings if each.code == "rows-skipped"] == ["4"]
