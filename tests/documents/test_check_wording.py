"""A check says which way its limit goes, and who set it."""

import json
import re
from dataclasses import replace

import pytest

from tankcal.documents.content.checks import bounded, checks_table, origin
from tankcal.documents.language import Language
from tankcal.model.findings import Check, at_least, at_most
from tankcal.model.messages import Message
from tests.regression.snapshots import STORED

ADVICE = {"source": "", "place": "", "advice": Message("standards.read-twice")}


@pytest.mark.parametrize(
    ("check", "words"),
    [
        (at_most("dent", 12, 30, "mm"), "at most 30 mm"),
        (at_most("dent", 31, 30, "mm"), "at most 30 mm"),
        (at_most("dent", 30, 30, "mm"), "at most 30 mm"),
        (at_most("roundness", -12, 19, "mm"), "within ±19 mm"),
        (at_most("roundness", -20, 19, "mm"), "within ±19 mm"),
        (at_least("readings-taken", 2, 2, "", **ADVICE), "at least 2"),
        (at_least("air-temperature", 12, 5, "°C", **ADVICE), "at least 5 °C"),
        (at_least("air-temperature", -2, 5, "°C", **ADVICE), "at least 5 °C"),
        (at_least("air-temperature", -2, -15, "°C", **ADVICE), "at least −15 °C"),
    ],
)
def test_a_limit_has_its_direction_even_if_it_was_stored_without(check, words):
    for each in (check, replace(check, bound=None)):
        assert bounded(each, Language()).replace("\u00a0", " ") == words


def test_a_setting_is_named_in_words():
    check = at_most("shell-unseen", 3, 50, "%", source="settings.unseen_limit_percent")
    assert origin(check, Language()) == "Setting “Unseen share that fails”"


@pytest.mark.parametrize("lang", ["en", "ru", "ro"])
def test_no_origin_is_blank_or_a_key(lang):
    summaries = [json.loads(file.read_text(encoding="utf-8")) for file in STORED.glob("*/summary.json")]
    checks = [Check(**each) for summary in summaries for each in summary["checks"] if "[" not in each["source"]]
    checks.append(at_most("roundness", 1, 2, "mm", source=Message("vertical.api-653")))
    for row in checks_table(checks, Language(lang)).rows:
        assert row[4] and not re.search(r"[_\[]", row[4]), row
