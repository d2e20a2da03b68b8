"""The catalogues against each other, and against the codes and values that the source uses."""

import ast
import re
import string

import pytest

from tankcal.model.catalogues import LANGUAGES, catalogue, domains
from tests.folders import ROOT

MAKERS = ("Message", "refusal", "notice", "say", "labelled")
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
            function = getattr(call, "func", None)
            maker = getattr(function, "id", None) or getattr(function, "attr", None)
            if maker not in MAKERS or not call.args or not isinstance(call.args[0], ast.Constant):
                continue
            calls += 1
            code, keywords = call.args[0].value, {each.arg for each in call.keywords}
            with_remedy = maker == "refusal" and "remedy" not in keywords and len(call.args) < 4
            for each in [code, *[f"{code}.remedy"] * with_remedy, *[f"{code}.value"] * (maker == "labelled")]:
                given = keywords - NOT_VALUES.get(maker, set())
                if each not in ENGLISH or (None not in given and not fields_of(ENGLISH[each]) <= given):
                    faults.append(f"{file.relative_to(ROOT)}:{call.lineno}: {each:.60}")
    assert calls and not faults, "\n".join(faults)


def spelled_out(node):
    """A pattern for the texts that a string in the source can give."""
    if isinstance(node, ast.JoinedStr):
        return "".join(re.escape(part.value) if isinstance(part, ast.Constant) else ".+" for part in node.values)
    return re.escape(node.value) if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""


def test_no_code_is_unused():
    """A code is spelled out, or put together from fixed words and words that the source has elsewhere."""
    nodes = [node for tree in SOURCE.values() for node in ast.walk(tree)]
    texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
    made = {spelled_out(node) for node in nodes if isinstance(node, ast.JoinedStr)}
    families = re.compile("|".join(each for each in made if each.startswith(tuple(rf"{name}\." for name in domains()))))
    files = [file for ending in ("py", "js") for file in (ROOT / "tankcal").rglob(f"*.{ending}")]
    words = set(re.findall("[a-z0-9]+", " ".join(file.read_text(encoding="utf-8") for file in files).lower()))

    def is_used(code):
        is_made = families.fullmatch(code) or code.startswith("page.script.")
        return code in texts or (is_made and set(re.findall("[a-z0-9]+", code.lower())) <= words)

    assert [code for code in ENGLISH if not is_used(code) and not is_used(re.sub(r"\.(remedy|value)$", "", code))] == []
