"""Surveys as Notepad saves them, and what is said of a wrong one."""

import re

import pytest

from tankcal.io.survey import load_survey
from tankcal.model.catalogues import template
from tankcal.model.errors import InputError

SURVEY = '[tank]\nid = "{}"\nshape = "vertical"\n\n[[scan]]\nfile = "a.laz"\nunits = "ft"\n'
RUSSIAN, ROMANIAN = "РВС-5000 №7, ООО «Нефтебаза», 20°С", "Rezervorul „Ştefăneşti” – Înălţime"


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
    ("lines", "rule"),
    [
        ("nominal_m3 = 0", "it should be greater than 0"),
        ("nominal_m3 = inf", "it should be a finite number"),
        ("residue_level_mm = 1e6", "it should be less than or equal to 100000"),
        ("[settings]\nsteepest_dent = 0", "it should be greater than or equal to 0.01"),
        ("material = 'wood'", "it should be 'steel' or 'concrete'"),
        ("id = 1.5", "it should be a valid string"),
        (f"[documents]\nremarks = '{'x' * 5001}'", "String should have at most 5000 characters"),
        ("dead_level_mm = []", "Value should have at least 1 item after validation, not 0"),
        ("[datum]\npoint = [1, 2, 3, 4]", "the list should have at most 3 items after validation, not 4"),
        ("[datum]\npoint = 1", "it should be a valid tuple"),
        ("[bottom]\nflat = 'maybe'", "it should be a valid boolean, unable to interpret input"),
        ("[liquid]\nmobile_rig = 1", "it should be a valid boolean"),
        ("[network]\nstation_count = 1.5", "it should be a valid integer"),
        ("[[scan]]\nfile = 'a'\ntarget_heights_mm = 1", "it should be a valid dictionary"),
    ],
    ids=range(14),
)
def test_a_rule_that_pydantic_enforces_is_worded_by_us(saved, lines, rule):
    with pytest.raises(InputError) as refused:
        load_survey(saved(f'[tank]\nshape = "vertical"\n{lines}\n'))
    worded = refused.value.cause.values["rule"]
    assert worded == rule
    assert re.search("[а-я]", template(worded.code, "ru", worded.values.get("count")))


def hint(saved, table, key):
    with pytest.raises(InputError) as refused:
        load_survey(saved(f'[tank]\nshape = "vertical"\n{f"[{table}]" * (table != "tank")}\n{key} = 15\n'))
    return refused.value.remedy


@pytest.mark.parametrize(
    ("table", "key", "code", "named"),
    [
        ("conditions", "wall_temprature_c", "nearest-key", "wall_temperature_c"),
        ("conditions", "wall_temp_c", "nearest-key", "wall_temperature_c"),
        ("conditions", "temperature_wall_c", "nearest-key", "wall_temperature_c"),
        ("conditions", "stored-density-kgm3", "nearest-key", "stored_density_kg_m3"),
        ("tank", "reference_hieght_mm", "nearest-key", "reference_height_mm"),
        ("conditions", "wall_temperature_f", "key-has-unit", "wall_temperature_c"),
        ("tank", "reference_height_m", "key-has-unit", "reference_height_mm"),
        ("tank", "nominal", "key-has-unit", "nominal_m3"),
        ("tank", "wall_temperature_c", "move-key", "[conditions]"),
        ("tank", "datum_mm", "key-of-uncertainty", "[uncertainty]"),
    ],
)
def test_a_key_that_means_the_same_is_suggested(saved, table, key, code, named):
    remedy = hint(saved, table, key)
    assert remedy.code == f"survey.{code}"
    assert named in remedy
    assert ("[uncertainty]" in remedy) == (code == "key-of-uncertainty")


@pytest.mark.parametrize(
    ("table", "key", "unlike"),
    [
        ("conditions", "reference_temperature_c", "air_temperature_c"),
        ("conditions", "oil_temperature_c", "_temperature_c"),
        ("conditions", "temperature_c", "_temperature_c"),
        ("conditions", "steel_density_kg_m3", "stored_density_kg_m3"),
        ("conditions", "full_level_mm", "fill_level_mm"),
        ("tank", "min_level_mm", "max_level_mm"),
        ("tank", "reference_weight_mm", "reference_height_mm"),
        ("dimensions", "outer_diameter_mm", "diameter_mm"),
    ],
)
def test_a_key_that_only_looks_alike_is_not_named(saved, table, key, unlike):
    assert unlike not in hint(saved, table, key)
