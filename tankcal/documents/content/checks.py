"""Checks in words, for a result and for a gauging record alike."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tankcal.documents.content.entries import Entries
from tankcal.documents.content.keys_in_words import in_words, place_in_words
from tankcal.documents.document import Mark, Table
from tankcal.documents.language import IN_ENGLISH, Language
from tankcal.model.findings import Check, Notice
from tankcal.model.messages import Message

_WIDTHS = (2.5, 2.2, 1.1, 1.75, 2.3, 1.25)
_SURVEY_KEY = re.compile(r"([a-z_.]+)\.([a-z0-9_]+)")


def bounded(check: Check, say: Language) -> str:
    """The limit with its direction, as in "at most 30 mm"."""
    return say(f"pdf.check.{check.direction}", limit=say.quantity(say.against(check)[1], check.unit))


def origin(check: Check, say: Language) -> str:
    """Who set the limit, in words: a standard's clause, a setting by its name, or a rule of our own."""
    code = check.source.code if isinstance(check.source, Message) else ""
    if worded := say.find(f"names.origin.{check.name}") or say.find(f"names.origin.{code}"):
        return worded
    if key := _SURVEY_KEY.fullmatch(check.source):
        return say("pdf.check.setting", name=Entries(say, key[1]).wording(key[2]) or say.name("check", check.name))
    return in_words(say.worded(check.source), say) or say("pdf.check.own_rule")


def failure(check: Check, say: Language) -> str:
    worded = _for_client(check, say)
    value = say.quantity(say.against(check)[0], check.unit)
    name = f"{worded.name} ({worded.place})" if worded.place else worded.name
    against = f"{bounded(check, say)} ({origin(check, say)})"
    return f"{say('pdf.failure', name=name, value=value, limit=against)} {worded.advice}".rstrip()


def warning(notice: Notice, say: Language) -> str:
    return in_words(say.warning(notice), say)


def _for_client(check: Check, say: Language) -> Check:
    worded = say.check(check)
    return replace(worded, place=place_in_words(worded.place, say), advice=in_words(worded.advice, say))


def verdict(passed: bool, say: Language = IN_ENGLISH) -> str:
    return say("terminal.passed" if passed else "terminal.failed")


def failure_line(check: Check, say: Language) -> str:
    """For a terminal, where English names a check as JSON and CSV do."""
    worded = check if say.is_english else say.check(check)
    name = f"{worded.name} ({worded.place})" if worded.place else worded.name
    figures = say("terminal.against", value=check.value, limit=check.limit, unit=worded.unit).rstrip()
    code = "terminal.check-failed" if check.binding else "terminal.check-noted"
    return say(code, name=name, figures=figures, advice=worded.advice).rstrip()


def checks_table(checks: Sequence[Check], say: Language) -> Table:
    """A check that only informs is never said to fail."""
    head = [say(f"pdf.check.{key}") for key in ("name", "place", "value", "limit", "source", "outcome")]
    rows = []
    for check in checks:
        worded, value = _for_client(check, say), say.quantity(say.against(check)[0], check.unit)
        outcome = say(f"pdf.check.{check.outcome}")
        rows.append([worded.name, worded.place, value, bounded(check, say), origin(check, say), outcome])
    marks: dict[int, Mark] = {row: check.outcome for row, check in enumerate(checks) if check.outcome != "met"}
    return Table(head, rows, "llrrlc", _WIDTHS, marks, small=True)


def by_force(checks: Sequence[Check], say: Language) -> Iterator[tuple[str, list[Check]]]:
    """Those that bind and those that inform, each under its title."""
    for binding, title in ((True, say("pdf.check.binding")), (False, say("pdf.check.informing"))):
        if chosen := [check for check in checks if check.binding == binding]:
            yield title, chosen
