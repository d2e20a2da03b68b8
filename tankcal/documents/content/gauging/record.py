"""What the gauging records share: their frame, and tables of labelled quantities."""

import hashlib
import json
from collections.abc import Collection, Mapping, Sequence

from tankcal.documents.content.checks import checks_table, failure, warning
from tankcal.documents.content.entries import Entries
from tankcal.documents.content.parties import Parties
from tankcal.documents.document import Block, Document, Field, Items, Number, Row, Section, Table, Title, Verdict
from tankcal.documents.language import Language
from tankcal.io.results.manifest import short_code
from tankcal.model.findings import Findings
from tankcal.model.keys.documents import DocumentKeys
from tankcal.model.records import Json

Part = Table | Section  # of quantities; or a register, whose rows are readings or voyages
Decimals = Mapping[str, int | None]  # by key; absent: as it was typed

_NARROWEST, _WIDEST = 11, 26  # letters, of a register's column


def record(
    title: str,
    subject: Field,
    verdict: Verdict,
    parts: Sequence[Part],
    findings: Findings,
    source: object,
    say: Language,
) -> Document:
    """Its fingerprint is of the plain values in `source`: the same in every language and file."""
    parties, checks = Parties(DocumentKeys(), say), findings.checks
    remarks = [failure(check, say) for check in checks if not check.passed]
    remarks += [warning(each, say) for each in findings.notices]
    blocks: list[Block] = [
        Title(title, [parties.numbered(), " ".join(subject)]),
        verdict,
        Items(remarks, caption=say("common.warnings")),
        *parts,
        *([Section(say("common.checks"), [checks_table(checks, say)])] if checks else []),
        parties.signatures("computed", "checked"),
    ]
    code = short_code(hashlib.sha256(json.dumps(source, sort_keys=True).encode("ascii")).hexdigest())
    return Document(title, blocks, *subject, code, flag="" if verdict.passed else say("records.flagged"))


def label(key: str, say: Language) -> str:
    return Entries(say, "gauging").label(key)


def cell(key: str, value: object, decimals: int | None, say: Language) -> str:
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if value is None or (isinstance(value, int | float) and not isinstance(value, bool)):
        return say.exact(value) if decimals is None else say.number(value, decimals)
    return Entries(say, "gauging", typed=True).value(key, value)


def quantities(title: str, keys: Decimals, sources: Sequence[Json], say: Language, *head: str) -> Table:
    """A row for each of the keys that any source has a value for, and a column for each source."""
    rows = [
        [label(key, say), *(cell(key, source.get(key), decimals, say) for source in sources)]
        for key, decimals in keys.items()
        if any(source.get(key) not in (None, "") for source in sources)
    ]
    headings = [say("pdf.quantity"), *head] if head else []
    return Table(headings, rows, "lr", [1.5, *[1] * len(sources)], caption=say(title))


def register(title: str, head: Row, rows: Sequence[Row], failed: Collection[int] = ()) -> Section:
    widths = [
        min(max([min(len(heading) + 2, _NARROWEST), *(len(cell) + 3 for cell in cells)]), _WIDEST)
        for heading, *cells in zip(head, *rows, strict=True)
    ]
    sides = "".join("r" if isinstance(cell, Number) or cell.isdigit() else "l" for row in rows[:1] for cell in row)
    return Section(title, [Table(head, rows, sides, widths, dict.fromkeys(failed, "failed"))])
