import math
import re
import string
from dataclasses import replace
from decimal import Decimal
from importlib.resources import files
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tankcal
from tankcal.documents.content.entries import WORD_KEYS, Entries
from tankcal.documents.content.protocol import NOT_MEASUREMENTS, table_model
from tankcal.documents.language import Language, MissingPhrase, catalogue, volume_decimals
from tankcal.model.findings import at_most, notice
from tankcal.model.survey import Survey
from tests.documents import source_wording
from tests.documents.source_wording import FIELD

PARTS = [each.name.removesuffix(".toml") for each in (files("tankcal.documents") / "texts").iterdir()]
ENGLISH, RUSSIAN, ROMANIAN = (Language(code) for code in ("en", "ru", "ro"))


def fields_of(template):
    return {key for _, key, _, _ in string.Formatter().parse(template) if key}


@pytest.mark.parametrize("part", PARTS)
def test_every_phrase_is_in_every_language_with_the_same_fields(part):
    for key, wordings in catalogue(part).items():
        assert len(wordings) == (2 if part in ("warnings", "remarks") else 3), key
        assert all(wordings), key
        assert all(fields_of(each) == fields_of(key if part == "remarks" else wordings[0]) for each in wordings), key
        assert not re.search("[şţŞŢ]", wordings[-1]), f"{key}: Romanian takes a comma below, not a cedilla"


def test_every_phrase_that_the_source_asks_for_exists():
    source = "\n".join(path.read_text(encoding="utf-8") for path in Path(tankcal.__file__).parent.rglob("*.py"))
    asked = set(re.findall(rf"""(?:say|language)\(["']((?:{"|".join(PARTS)})\.[\w.]+)["']""", source))
    assert len(asked) > 100
    assert [key for key in asked if ENGLISH.find(key) is None] == []
    with pytest.raises(MissingPhrase):
        RUSSIAN("common.no_such_phrase")


@pytest.mark.parametrize("group", ["check", "input", "term", "unit"])
def test_every_name_in_the_source_is_translated(group):
    """Add a missing one to tankcal/report/texts/names.toml."""
    found = source_wording.terms() if group == "term" else source_wording.wordings(group)
    patterns = {name: rf"{group}\." + re.escape(name).replace(FIELD, ".+") for name in found}
    assert len(found) > 8
    assert [
        name for name, each in patterns.items() if not any(re.fullmatch(each, key) for key in catalogue("names"))
    ] == []


def test_every_key_and_word_of_the_survey_is_translated():
    """Add a missing one to tankcal/report/texts/labels.toml, or to the sections or words of names.toml."""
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
            for word in words(field.annotation) if key not in ("columns", "decimal") else ():
                assert key in WORD_KEYS
                language.name("word", word)

    visit(Survey, [])
    assert language.untranslated == set()


def test_a_warning_takes_the_languages_numbers_and_leaves_names_alone():
    found = notice("grid-scale-undone", "{file} {crs} {percent:+.4f}", file="a.1{x}.laz", crs="UTM 35N", percent=-0.08)
    assert (
        RUSSIAN.warning(found) == "a.1{x}.laz: масштаб проекции UTM 35N исключён, что меняет вместимость на −0,0800 %."
    )
    assert ENGLISH.warning(found) == found.message


def test_advice_is_translated_sentence_by_sentence():
    advice = "The slope distance stn.1 - b is probably out by +50.5 mm. Correct it, remove it or measure it again."
    check = ROMANIAN.check(at_most("slope", 2, 1, "arcsec", place="a b.csv, line 4", advice=advice))
    assert (check.name, check.unit, check.place) == ("Înclinarea", "″", "a b.csv, linia 4")
    assert check.advice.startswith("Este probabilă o eroare de +50,5 mm: distanța înclinată stn.1 - b. Corectați")


def test_what_is_unknown_stays_in_english_and_is_listed():
    language = Language("ru")
    unknown, older = notice("from-the-future", "Mind {n}.", n=1), notice("bottom-sparse", "As it was {n}.", n=2)
    assert [language.warning(each) for each in (unknown, older)] == ["Mind 1.", "As it was 2."]
    check = language.check(at_most("new-check", 2, 1, "mm", advice="Measure it again. Then do more."))
    assert (check.name, check.advice) == ("New check", "Measure it again. Then do more.")
    assert len(language.untranslated) == 4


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
    assert [each.date("2025-03-01") for each in (ENGLISH, ROMANIAN)] == ["1 March 2025", "01.03.2025"]
    assert [volume_decimals(each) for each in (1e5, 3, 2.9, 0.2)] == [3, 3, 4, 5]


def test_a_failed_value_never_prints_as_its_limit():
    check = at_most("uncertainty", 0.050002, 0.05, "%")
    assert ENGLISH.against(check) == ("0.050002", "0.05")
    assert ENGLISH.against(replace(check, value=0.04123, passed=True)) == ("0.0412", "0.05")
