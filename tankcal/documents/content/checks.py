"""Checks in words, for a result and for a gauging record alike."""

from collections.abc import Iterator, Sequence

from tankcal.documents.document import Mark, Table
from tankcal.documents.language import IN_ENGLISH, Language
from tankcal.model.findings import Check

_WIDTHS = (2.7, 2.5, 1.15, 1.1, 2.2, 1.35)


def failure(check: Check, say: Language) -> str:
    worded = say.check(check)
    value, limit = (say.quantity(figure, check.unit) for figure in say.against(check))
    name = f"{worded.name} ({worded.place})" if worded.place else worded.name
    against = f"{limit} ({worded.source})" if worded.source else limit
    return f"{say('pdf.failure', name=name, value=value, limit=against)} {worded.advice}".rstrip()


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
        worded, figures = say.check(check), (say.quantity(figure, check.unit) for figure in say.against(check))
        rows.append([worded.name, worded.place, *figures, worded.source, say(f"pdf.check.{check.outcome}")])
    marks: dict[int, Mark] = {row: check.outcome for row, check in enumerate(checks) if check.outcome != "met"}
    return Table(head, rows, "llrrlc", _WIDTHS, marks, small=True)


def by_force(checks: Sequence[Check], say: Language) -> Iterator[tuple[str, list[Check]]]:
    """Those that bind and those that inform, each under its title."""
    for binding, title in ((True, say("pdf.check.binding")), (False, say("pdf.check.informing"))):
        if chosen := [check for check in checks if check.binding == binding]:
            yield title, chosen
