"""A cylinder's table in the layouts that people keep, each held against V = V₀ + area · level."""

import itertools

import numpy as np
import pytest

import tankcal
from tankcal.documents.content.gauge_table import gauge_table, table_text
from tankcal.documents.language import Language
from tankcal.documents.units import LEVEL_UNITS
from tankcal.gauging import load_table
from tankcal.io.compared import pairs
from tankcal.io.gauge_text import Layout
from tankcal.io.tables.volumes import Clues, read_volume_table
from tankcal.model.errors import InputError
from tankcal.model.units import VOLUME_UNITS_M3
from tests.cloud_writers import write_workbook

US_GALLON, IMPERIAL_GALLON, BARREL = 231 * 0.0254**3, 0.00454609, 42 * 231 * 0.0254**3
CM, INCHES, HEIGHT_MM = range(600), range(240), 6500


def m3(level_mm):
    return 2.121 + 0.157028 * level_mm


def litres(cm):
    return round(1000 * m3(10 * cm))


def cubes(cm):
    return f"{m3(10 * cm):.3f}"


def us(inches):
    return round(m3(25.4 * inches) / US_GALLON)


def barrels(inches):
    return f"{m3(25.4 * inches) / BARREL:,.2f}"


def paged(header, rows, *between, size=50):
    pages = (rows[start : start + size] for start in range(0, len(rows), size))
    return [row for number, page in enumerate(pages, 1) for row in [*header, *page, *between, [f"Page {number}"]]]


def beside(levels, height, count, cells):
    """Pages of `count` blocks, each `height` rows high."""
    pages = (levels[start : start + height * count] for start in range(0, len(levels), height * count))
    return [[cell for level in page[row::height] for cell in cells(level)] for page in pages for row in range(height)]


def matrix(levels, width, label, cell):
    return [[label(start), *map(cell, levels[start : start + width])] for start in range(0, len(levels), width)]


def gauge(inches):
    return f"{inches // 12}' {inches % 12}\""


BY_CM = [[cm, litres(cm)] for cm in CM]
METRIC = {
    "sounding": [["Tank 4 port"], ["Sounding (cm)", "Litres"], *BY_CM],
    "bare units": [["cm", "Litres"], *BY_CM],
    "units in a title": [["Levels in cm"], ["Capacity in litres at 20 °C"], ["Dip", "Volume"], *BY_CM],
    "units in the cells": [["Level", "Volume"], *([f"{cm}cm", f"{litres(cm)}l"] for cm in CM)],
    "units below": [["Level", "Volume"], ["cm", "l"], *BY_CM],
    "comma thousands": [["Level (cm)", "Volume (l)"], *([cm, f"{litres(cm):,}"] for cm in CM)],
    "point thousands": [["Nivel (cm)", "Volum (litri)"], *([cm, f"{litres(cm):_}".replace("_", ".")] for cm in CM)],
    "both in thousands": [["level_mm", "volume_l"], *([f"{10 * cm:,}", f"{litres(cm):,}"] for cm in CM)],
    "decimal commas": [["Уровень, см", "Объём, м³"], *([cm, cubes(cm).replace(".", ",")] for cm in CM)],
    "labelled rows": [["Tank", "cm", "Litres"], *(["North", *row] for row in BY_CM)],
    "from the top": [["Dip cm", "Litres"], *BY_CM[::-1]],
    "metres and centimetres": [["m", "cm", "m3"], *([cm // 100, cm % 100, cubes(cm)] for cm in CM)],
    "a level in two units": [["level_m", "level_cm", "volume_m3"], *([cm / 100, cm, cubes(cm)] for cm in CM)],
    "steps beside": [["cm", "Litres/cm", "Litres"], *([cm, 1570, litres(cm)] for cm in CM)],
    "pages and totals": paged([["Tank 7"], ["Level, cm", "Volume, l"]], BY_CM, ["Total", 78514], ["-----", "-----"]),
    "blocks": [["Level, cm", "Volume, m3"] * 3, *beside(CM, 200, 3, lambda cm: [cm, cubes(cm)])],
    "blocks on pages": paged([["cm", "litres"] * 4], beside(CM, 40, 4, lambda cm: [cm, litres(cm)]), size=40),
    "blocks across": [["cm", "m3"] * 2, *([cm, cubes(cm), cm + 1, cubes(cm + 1)] for cm in CM[::2])],
    "matrix": [["Capacity in litres"], ["cm", *range(10)], *matrix(CM, 10, int, litres)],
    "matrix on pages": paged([["Вместимость, м³"], ["см", *range(10)]], matrix(CM, 10, int, cubes), size=25),
    "matrix by metres": [["Litres"], ["m", *range(10)], *matrix(CM, 10, lambda cm: cm / 100, litres)],
    "matrix by millimetres": [
        ["Volume, l"],
        ["mm", *range(0, 100, 10)],
        *matrix(CM, 10, lambda cm: f"{10 * cm:,}", litres),
    ],
    "matrix turned": [["Litres"], ["cm", *CM[::100]], *([cm, *map(litres, CM[cm::100])] for cm in range(100))],
    "ullage": [["Reference height 6.5 m"], ["Ullage (cm)", "Litres"], *([650 - cm, litres(cm)] for cm in CM[::-1])],
    "ullage and sounding": [["Ullage cm", "Sounding cm", "m3"], *([650 - cm, cm, cubes(cm)] for cm in CM)],
    "ullage by its title": [
        ["Таблица пустот: пустота"],
        ["Базовая высота, мм", 6500],
        ["см", "м3"],
        *([650 - cm, cubes(cm)] for cm in CM),
    ],
}
IMPERIAL = {
    "feet and inches": [["Ft", "In", "US Gallons"], *([*divmod(n, 12), us(n)] for n in INCHES)],
    "our own": [["level_ft", "level_in", "volume_us_gal"], *([n // 12, f"{n % 12:.4f}", us(n)] for n in INCHES)],
    "one column": [["Gauge", "Barrels"], *([gauge(n), barrels(n)] for n in INCHES)],
    "with a dash": [["Innage (ft-in)", "Bbls"], *([f"{n // 12}-{n % 12}", barrels(n)] for n in INCHES)],
    "gauge blocks": [["Gauge", "Barrels"] * 2, *beside(INCHES, 120, 2, lambda n: [gauge(n), barrels(n)])],
    "imperial": [["Inches", "Imp. Gallons"], *([n, f"{m3(25.4 * n) / IMPERIAL_GALLON:,.0f}"] for n in INCHES)],
    "gallons of the title": [["Capacity in U.S. gallons"], ["Inches", "Gallons"], *([n, f"{us(n):,}"] for n in INCHES)],
    "matrix of feet": [["US gallons"], ["Feet", *range(12)], *matrix(INCHES, 12, lambda n: n // 12, us)],
}
WITH_EMPTY_CELLS = {
    "feet once": [
        ["Level", "", "Volume"],
        ["ft", "in", "bbl"],
        *(["" if n % 12 else n // 12, n % 12, barrels(n)] for n in INCHES),
    ],
    "the standard's form": [
        ["Градуировочная таблица"],
        ["Уровень наполнения, см", "Вместимость, м³", "Коэффициент вместимости, м³/мм", ""] * 2,
        *paged([["1-й пояс"]], beside(CM, 350, 2, lambda cm: [cm, cubes(cm), "0.157", ""]), ["Итого", "", "5"]),
    ],
}
LAYOUTS = METRIC | IMPERIAL | WITH_EMPTY_CELLS


def text(rows, separator="\t"):
    def quoted(cell):
        return f'"{cell.replace(chr(34), 2 * chr(34))}"' if separator == "," and "," in cell else cell

    return "".join(separator.join(quoted(str(cell)) for cell in row) + "\n" for row in rows)


def assert_true(table):
    assert len(table.level_mm) in (len(CM), len(INCHES))
    assert table.level_mm == pytest.approx(
        np.arange(len(table.level_mm)) * (10 if len(table.level_mm) == 600 else 25.4)
    )
    assert table.volume_m3 == pytest.approx(m3(table.level_mm), abs=0.0025)


@pytest.mark.parametrize(
    ("name", "separator"),
    [*itertools.product(LAYOUTS, ["\t", ";", ","]), *itertools.product(METRIC | IMPERIAL, ["   "])],
)
def test_every_layout_as_text(saved, name, separator):
    assert_true(read_volume_table(saved(text(LAYOUTS[name], separator))))


@pytest.mark.parametrize("name", ["blocks", "matrix", "one column", "feet once", "ullage by its title"])
def test_layouts_in_a_workbook(tmp_path, name):
    assert_true(read_volume_table(write_workbook(tmp_path / "a.xlsx", notes=[["Tank 7"]], table=LAYOUTS[name])))


def test_sheets_are_joined_only_if_one_continues_the_other(tmp_path):
    header = ["cm", "Litres"]
    assert_true(
        read_volume_table(write_workbook(tmp_path / "a.xlsx", a=[header, *BY_CM[:301]], b=[header, *BY_CM[300:]]))
    )
    other = [[cm, 2 * volume] for cm, volume in BY_CM]
    with pytest.raises(InputError, match="several sheets"):
        read_volume_table(write_workbook(tmp_path / "b.xlsx", a=[header, *BY_CM], b=[header, *other]))


def test_fractions_of_an_inch(saved):
    cells = ["0", '1/4"', "½″", '1 3/4"', "1'", "1'-0 1/8\"", '2"', "2 ft 3 in"]
    table = read_volume_table(saved(text([["Gauge ft-in", "bbl"], *([cell, n] for n, cell in enumerate(cells))])))
    assert table.level_mm / 25.4 == pytest.approx([0, 0.25, 0.5, 1.75, 12, 12.125, 14, 27])


@pytest.mark.parametrize(
    ("rows", "clues", "last_m3"),
    [
        ("level_mm\tvolume_l\n0\t5,230\n300\t416,800", Clues(section_m2=1000), 416.8),
        ("level_mm\tvolume_l\n0\t5,230\n300\t416,800", Clues(section_m2=1), 0.4168),
        ("level_mm\tvolume_l\n0\t523\n10\t1,234", Clues(), 1.234),
        ("level_m\tvolume_l\n0.0\t5,230\n0.3\t416,800", Clues(), 416.8),
        ("level_m\tvolume_l\n0,0\t5,230\n0,3\t416,800", Clues(), 0.4168),
        ("level_mm\tvolume_l\n0\t0,000\n300\t416,800", Clues(), 0.4168),
        ("level_mm\tvolume_m3\n0\t1.250\n6000\t2.000", Clues(), 2),
        ("level_mm\tvolume_m3\n0\t1,250\n2000\t9,500", Clues(), 9.5),
        ("level_mm\tvolume_m3\n0\t12\n1000\t950\n2000\t1,900", Clues(), 1900),
    ],
)
def test_a_comma_is_settled_by_the_evidence(saved, rows, clues, last_m3):
    assert read_volume_table(saved(rows), clues).volume_m3[-1] == pytest.approx(last_m3)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("level_mm\tvolume_m3\n1000\t1,250\n2000\t2,500", "line 2: 1,250 can be read two ways"),
        ("Inches,Gallons\n0,10\n1,20", "US or in imperial"),
        ("Ullage cm,Litres\n0,9000\n100,10", "reference height"),
        ("Depth cm,Litres\n0,9000\n100,10", "line 3: the volume falls"),
        ("Nominal capacity 1000 m3\nLevel cm,Volume\n0,1\n1,2", "line 2: .*volume_m3"),
        ("Litres\ncm,0,0.5,1,1.5,2\n0,1,2,3,4,5\n10,6,7,8,9,10", "line 2: the numbers above the columns"),
        ("cm,Litres,Litres\n0,1,2\n1,3,4", "two columns could be volume"),
        ("cm,Litres,cm,Litres\n0,1,0,2\n1,3,1,4", "the level does not rise"),
        ("ft,in,bbl\n0,0,1\n0,14,2\n1,3,3", "two columns could be level"),
        ("cm,Litres\n0,1\n1,\n2,3", "line 3: .*empty"),
        ("cm,Litres\n0,\n1,2\n2,3", "line 2: .*empty"),
        ("cm,l,cm,l,cm,l\n0,1,20,,40,5\n1,2,21,,41,6", "line 2: .*missing"),
        ("cm,Litres\n0,1\n,2\n2,3", "line 3: .*empty"),
        ("cm,Litres\n0,1\n1O,2\n20,3", "line 3: .*not a number"),
        ("cm,Litres\n0,1\n30,2\n20,3\n40,4", "line 4: the level does not rise"),
        ("Gauge\tbbl\n0' 11\"\t1\n0' 13\"\t2", "line 3: .*not a number"),
        ("cm,Ullage m3\n0,1\n1,2", "no column volume_m3"),
    ],
)
def test_what_is_in_doubt_is_refused(saved, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_volume_table(saved(rows))


def test_a_table_at_another_temperature_is_reported(saved):
    (warning,) = read_volume_table(saved("in,Barrels at 60°F\n0,1\n1,2")).notices
    assert warning.values["temperature"] == "60 °F"


def test_an_ullage_table_serves_gauging_and_a_bottom(saved):
    path = saved(text([["Ullage, cm", "Litres"], *([650 - cm, f"{litres(cm):,}"] for cm in CM)]), name="old.txt")
    assert_true(load_table(path, reference_height_mm=HEIGHT_MM))
    survey = f'[tank]\nshape = "vertical"\nreference_height_mm = {HEIGHT_MM}\n[bottom]\nfile = "old.txt"\n'
    table = tankcal.calibrate(
        saved(survey + "up_to_mm = 300\n[dimensions]\ndiameter_mm = 14140\nheight_mm = 6000\n")
    ).table
    assert table.volume_m3[30] == pytest.approx(m3(300), abs=0.001)


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ([["Inches", "Gallons"], *([n, us(n)] for n in INCHES)], "gallons-assumed"),
        ([["Ullage cm", "Litres"], *([650 - cm, litres(cm)] for cm in CM)], "datum-assumed"),
    ],
)
def test_a_comparison_reads_a_doubtful_table_beside_the_other_and_says_so(saved, rows, code, first):
    paths = [saved(text(rows), name="a.txt"), saved(text(METRIC["sounding"]), name="b.txt")]
    ((_, *sides),) = pairs(*(paths if first else paths[::-1]))
    assert_true(doubtful := sides[not first].table)
    assert [each.code for each in doubtful.notices] == [code]


@pytest.fixture(scope="module")
def small_tank(tmp_path_factory):
    survey = tmp_path_factory.mktemp("tank") / "survey.toml"
    survey.write_text('[tank]\nshape = "vertical"\n[dimensions]\ndiameter_mm = 2000\nheight_mm = 1500\n')
    return tankcal.calibrate(survey)


@pytest.mark.parametrize("level_unit", LEVEL_UNITS)
def test_our_own_exports_are_read_back(saved, small_tank, level_unit):
    layouts = itertools.cycle([Layout(), Layout(" ", ","), Layout(";", ","), Layout("\t"), Layout(" ")])
    for volume_unit, language in itertools.product(VOLUME_UNITS_M3, ("en", "ru", "ro")):
        export = gauge_table(small_tank, level_unit, volume_unit, step_mm=127, decimals=3)
        table = read_volume_table(saved(table_text(export, small_tank, Language(language), next(layouts))))
        assert table.level_mm[-1] > 1300
        assert table.volume_m3 == pytest.approx(np.pi * table.level_mm / 1000, abs=0.002)


def test_a_file_of_words_is_refused_by_their_count(saved):
    with pytest.raises(InputError, match="20,000 rows"):
        read_volume_table(saved("cm,Litres\n0,1\n1,2\n" + "a,b\n" * 20_001))
