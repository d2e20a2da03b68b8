"""The catalogues against each other, and against the codes and values that the source uses."""

import ast
import re
import string

import pytest

from tankcal.model.catalogues import LANGUAGES, catalogue, domains
from tests.folders import ROOT

MAKERS = ("Message", "refusal", "notice")
NOT_VALUES = {"refusal": {"file", "place", "remedy"}}


def wordings(domain, language):
    """Each code's forms: one, or one for each plural."""
    entries = [each for each in catalogue(domain, language) if each.id]
    return {
        (each.id[0] if each.pluralizable else each.id): (each.string if each.pluralizable else (each.string,))
        for each in entries
    }


def fields_of(forms):
    return {key for form in forms for _, key, _, _ in string.Formatter().parse(form) if key}


ENGLISH = {code: forms for domain in domains() for code, forms in wordings(domain, "en").items()}
SOURCE = {file: ast.parse(file.read_text(encoding="utf-8")) for file in (ROOT / "tankcal").rglob("*.py")}


@pytest.mark.parametrize("language", LANGUAGES[1:])
@pytest.mark.parametrize("domain", domains())
def test_every_code_is_translated_with_no_field_that_the_english_lacks(domain, language):
    translated = wordings(domain, language)
    assert translated.keys() == wordings(domain, "en").keys()
    for code, forms in translated.items():
        assert code.startswith(f"{domain}.") and all(forms) and fields_of(forms) <= fields_of(ENGLISH[code]), code
        assert not re.search("[şţŞŢ]", "".join(forms)), f"{code}: Romanian takes a comma below, not a cedilla"


def test_every_code_in_the_source_has_its_wording_and_is_given_its_values():
    faults, calls = [], 0
    for file, tree in SOURCE.items():
        for call in ast.walk(tree):
            maker = getattr(getattr(call, "func", None), "id", None)
            if maker not in MAKERS or not isinstance(call.args[0], ast.Constant):
                continue
            calls += 1
            code, keywords = call.args[0].value, {each.arg for each in call.keywords}
            with_remedy = maker == "refusal" and "remedy" not in keywords
            for each in [code, *[f"{code}.remedy"] * with_remedy]:
                given = keywords - NOT_VALUES.get(maker, set())
                if each not in ENGLISH or (None not in given and not fields_of(ENGLISH[each]) <= given):
                    faults.append(f"{file.relative_to(ROOT)}:{call.lineno}: {each:.60}")
    assert calls and not faults, "\n".join(faults)
