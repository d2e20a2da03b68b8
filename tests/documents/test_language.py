import ast
import datetime
import math
from dataclasses import replace
from decimal import Decimal
from typing import Literal, get_args, get_origin

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tankcal
from tankcal.documents.content.entries import WORD_KEYS, Entries, table_model
from tankcal.documents.content.protocol import NOT_MEASUREMENTS
from tankcal.documents.language import Language, MissingPhrase, volume_decimals
from tankcal.gauging import load_table
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, at_most, notice
from tankcal.model.messages import as_issued, at_line, either, joined
from tankcal.model.survey import Survey
from tests.documents.document_surveys import write_survey
from tests.test_catalogues import SOURCE

ENGLISH, RUSSIAN, ROMANIAN = (Language(code) for code in ("en", "ru", "ro"))
NAMED_BY = {"check": ("Check", "at_most", "at_least"), "input": ("Influence", "stated", "certified", "bounded")}


def test_a_phrase_that_no_catalogue_has_is_a_fault():
    with pytest.raises(MissingPhrase):
        RUSSIAN("common.no_such_phrase")


@pytest.mark.parametrize("group", NAMED_BY)
def test_every_name_that_the_source_spells_out_is_translated(group):
    names = {
        call.args[0].value
        for tree in SOURCE.values()
        for call in ast.walk(tree)
        if getattr(getattr(call, "func", None), "id", None) in NAMED_BY[group]
        and call.args
        and isinstance(call.args[0], ast.Constant)
    }
    assert len(names) > 8
    assert [name for name in names if not RUSSIAN.find(f"names.{group}.{name}")] == []


def test_every_key_and_word_of_the_survey_is_translated():
    """Add a missing one to labels.po, or to the sections or words of names.po."""
    language = Language("ru")

    def words(annotation):
        inner = get_args(annotation)
        return inner if get_origin(annotation) is Literal else [word for each in inner for word in words(each)]

    def visit(model, path):
        for key, field in model.model_fields.items():
            if not path and key in NOT_MEASUREMENTS:
                continue
            if inner := table_model(model, key):
                language.name("section", ".".join([*path, key]))
                visit(inner, [*path, key])
                continue
            Entries(language, ".".join(path)).label(key)
            for word in words(field.annotation) if key not in ("columns", "decimal", "up") else ():
                assert key in WORD_KEYS
                language.name("word", word)

    visit(Survey, [])
    assert language.untranslated == set()


def test_a_warning_takes_the_languages_numbers_and_leaves_names_alone():
    found = notice("clouds.grid-scale-undone", file="a.1{x}.laz", crs="UTM 35N", percent=-0.08)
    assert (
        RUSSIAN.warning(found) == "a.1{x}.laz: масштаб проекции UTM 35N исключён, что меняет вместимость на −0,0800 %."
    )
    assert ENGLISH.warning(found) == found.message


def test_a_checks_name_unit_and_nested_place_are_worded():
    check = ROMANIAN.check(at_most("slope", 2, 1, "arcsec", place=joined(["a b.csv", at_line(4)])))
    assert (check.name, check.unit, check.place) == ("Gradul de înclinație", "″", "a b.csv, linia 4")


def test_a_refusal_is_worded_with_its_place_and_remedy():
    error = refusal("documents.gauge-step", "a.toml", either(["--step-mm", "--step-in"]), step_mm=0.5)
    assert RUSSIAN.refusal(error).startswith("a.toml: --step-mm или --step-in: задан шаг 0,5 мм. Задайте целое")
    assert ENGLISH.refusal(error) == str(error)


def test_the_failed_checks_behind_a_table_are_named_in_the_language(tmp_path):
    tankcal.save_result(tankcal.calibrate(write_survey(tmp_path, "failed")), tmp_path / "out")
    (warning,) = load_table(tmp_path / "out").notices
    assert "yearly-reference-height" in warning.message
    for say in (RUSSIAN, ROMANIAN):
        assert say.name("check", "yearly-reference-height").lower() in say.warning(warning)


def test_what_is_unknown_stays_in_english_and_is_listed():
    language = Language("ru")
    unknown = Notice("from-the-future", as_issued("Mind 1.", "scans.from-the-future", {"n": 1}))
    older = Notice("grid-scale-undone", as_issued("As it was 2.", "clouds.grid-scale-undone", {"n": 2}))
    assert [language.warning(each) for each in (unknown, older)] == ["Mind 1.", "As it was 2."]
    assert language.check(at_most("new-check", 2, 1, "mm")).name == "New check"
    assert len(language.untranslated) == 3


@pytest.mark.parametrize(
    ("value", "decimals", "english", "russian"),
    [
        (0.0005, 3, "0.001", "0,001"),
        (2.675, 2, "2.68", "2,68"),
        (2.5, 0, "3", "3"),
        (-0.0004, 3, "0.000", "0,000"),
        (9999.4, 0, "9999", "9999"),
        (-1234567.891, 1, "−1,234,567.9", "−1\u00a0234\u00a0567,9"),
        (math.nan, 1, "—", "—"),
    ],
)
def test_numbers_follow_each_custom(value, decimals, english, russian):
    assert [each.number(value, decimals) for each in (ENGLISH, RUSSIAN, ROMANIAN)] == [english, russian, russian]


@given(st.floats(-1e9, 1e9), st.integers(0, 5))
def test_a_number_read_back_is_within_half_its_last_place(value, decimals):
    read = Decimal(RUSSIAN.number(value, decimals).translate({0xA0: "", ord(","): ".", ord("−"): "-"}))
    assert abs(read - Decimal(value)) <= Decimal("0.6").scaleb(-decimals)
    assert -read.as_tuple().exponent == decimals


def test_figures_dates_and_decimals():
    assert [ENGLISH.figures(each) for each in (0.0172, 0.0996, 123.4, 1e-12)] == ["0.017", "0.10", "123", "0"]
    assert [RUSSIAN.exact(each) for each in (6178445.44023, 1.15e-5, 12.0, -0.0)] == [
        "6178445,44023",
        "0,0000115",
        "12",
        "0",
    ]
    assert [each.date(datetime.date(2025, 3, 1)) for each in (ENGLISH, ROMANIAN)] == ["1 March 2025", "01.03.2025"]
    assert [volume_decimals(each) for each in (1e5, 3, 2.9, 0.2)] == [3, 3, 4, 5]


def test_a_failed_value_never_prints_as_its_limit():
    check = at_most("uncertainty", 0.050002, 0.05, "%")
    assert ENGLISH.against(check) == ("0.050002", "0.05")
    assert ENGLISH.against(replace(check, value=0.04123, passed=True)) == ("0.0412", "0.05")
