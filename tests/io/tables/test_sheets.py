"""Typed tables as spreadsheets save them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tankcal
from tankcal.gauging import load_readings
from tankcal.io.tables.columns import Column
from tankcal.io.tables.numbers import parse_number
from tankcal.io.tables.sheets import read_sheet
from tankcal.io.tables.volumes import read_volume_table
from tankcal.model.errors import InputError
from tests.cloud_writers import write_workbook

TABLE = [[0, 10, 1200], [0.5, 2.25, 1500.75]]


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
    table = read_volume_table(saved(text, encoding))
    assert [table.level_mm.tolist(), table.volume_m3.tolist()] == TABLE


def test_a_volume_table_in_a_workbook_reports_what_it_skips(tmp_path):
    rows = [["Таблица"], ["Уровень, мм", "Объём, м³"], *zip(*TABLE, strict=True), ["Итого", 1503.5], ["Поверитель"]]
    sheet = read_volume_table(write_workbook(tmp_path / "a.xlsx", title=[["Р-1"]], table=rows))
    assert [sheet.level_mm.tolist(), sheet.volume_m3.tolist()] == TABLE
    assert [each.values["lines"] for each in sheet.notices] == ["6, 7"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("level,volume\n0,1\n1,2\n", "line 1: .*level_mm"),
        ("level_mm;volume_l\n0;5,230\n300;416,800\n", "line 2: 5,230 can be read two ways"),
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


@pytest.mark.parametrize("separator", [",", ";", " "])
def test_a_table_and_a_log_skip_the_same_rows(saved, separator):
    rows = ["level_mm volume_m3 ρ", "1 2 3", "0 1 800", "# note", "LEVEL_MM volume_m3 ρ", "10 2 800", "Total 3", "Ion"]
    path = saved("\n".join(rows).replace(" ", separator), name="table.csv")
    for read in (read_volume_table(path), load_readings(path)):
        assert list(read.lines) == [3, 6]
        assert read.notices[0].values["lines"] == "2, 4, 5, 7, 8"


def test_a_workbooks_number_is_not_taken_for_text_that_looks_the_same(tmp_path):
    rows = [["level_mm", "volume_l"], [0, 1.234], [10, "1.234"], [20, "2.345,5"]]
    volumes = read_volume_table(write_workbook(tmp_path / "a.xlsx", table=rows)).volume_m3
    assert volumes == pytest.approx([0.001234, 1.234, 2.3455])


@pytest.mark.parametrize("mark", ",.")
def test_a_log_whose_levels_may_all_be_thousands_is_not_read_as_millimetres(saved, mark):
    log = load_readings(saved(f"dip_mm\ttemperature_c\n1{mark}250\t15\n4{mark}100\t16\n"))
    assert [fault.cause.code for fault in log.unread.values()] == ["tables.cell-two-ways"] * 2


def test_doses_that_may_all_be_thousands_are_refused(saved):
    columns = [Column("level", units={"mm": 1}), Column("dose", units={"l": 1})]
    with pytest.raises(InputError, match="two ways"):
        read_sheet(saved("level_mm\tdose_l\n10\t1,000\n20\t1,000\n"), columns)
    assert read_sheet(saved("level_mm;dose_l\n10;200,012\n"), columns).numbers["dose"].tolist() == [200.012]


@pytest.mark.parametrize(
    ("header", "row", "third"),
    [
        ("temperature density", "15.5 850", "temperature_c"),
        ("densitate temperatura", "850 15.5", "temperature_c"),
        ("density temperature °C", "850 15.5", "temperature_c"),
        ("density density temperature", "850 15.5", "density_temperature_c"),
    ],
)
def test_two_names_between_spaces_are_two_columns_if_the_rows_say_so(saved, header, row, third):
    log = load_readings(saved(f"dip_mm {header}\n1000 {row}\n"))
    assert {key: values.item() for key, values in log.columns.items()} == {
        "dip_mm": 1000,
        "density_kg_m3": 850,
        third: 15.5,
    }
    assert not log.unread


def test_a_temperature_of_density_with_no_density_is_refused(saved):
    with pytest.raises(InputError, match="one column or two"):
        load_readings(saved("dip_mm temperature density water_mm\n1000 15.5 850\n"))
