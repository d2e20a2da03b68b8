"""A result of format 1 holds only English. `released_wording.json` has what it must come to in ru and ro."""

import json
from pathlib import Path

import pytest

import tankcal
from tankcal.documents.language import Language
from tankcal.io.results.recovery import recovered, recovered_warning
from tankcal.model.messages import Message

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "released_wording.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("language", ["ru", "ro"])
@pytest.mark.parametrize("name", RELEASED)
def test_a_stored_result_is_worded_as_it_was(name, language):
    result, say = tankcal.load_result(HERE / "formats" / name / "result"), Language(language)
    checks = map(say.check, result.checks)
    texts = [
        *(text for check in checks for text in (check.source, check.place, check.advice)),
        *map(say.warning, result.warnings),
    ]
    assert sorted(set(texts) - {""}) == RELEASED[name][language]
    assert not say.untranslated


def test_advice_is_recovered_sentence_by_sentence():
    advice = "The slope distance stn.1 - b is probably out by +50.5 mm. Correct it, remove it or measure it again."
    assert recovered(advice) == advice
    worded = Language("ro").worded(recovered(advice))
    assert worded.startswith("Este probabilă o eroare de +50,5 mm: distanța înclinată stn.1 - b. Corectați")


@pytest.mark.parametrize(
    "text", ["", "Measure it again. Then do more.", "Wait and see, line 4.", "tape.course[1].length_mm", "A, B; C"]
)
def test_what_no_catalogue_has_whole_stays_as_it_is(text):
    assert recovered(text) == text and not isinstance(recovered(text), Message)


def test_a_warning_whose_english_has_changed_is_worded_from_its_values():
    values = {"file": "a.laz", "crs": "UTM 35N", "percent": -0.08}
    warning = recovered_warning("grid-scale-undone", "As it once was.", values)
    assert warning == "As it once was." and "−0,0800 %" in Language("ru").worded(warning)
