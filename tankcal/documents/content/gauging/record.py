"""A record as titled tables of words and numbers, whatever file it goes to."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from tankcal.documents.content.entries import Entries
from tankcal.documents.content.facts import failure
from tankcal.documents.language import Language
from tankcal.io.results.manifest import short_code
from tankcal.model.findings import Check, Notice


class Figure(NamedTuple):
    value: float | None
    decimals: int | None = None  # absent: as it was typed


Cell = str | Figure


@dataclass(frozen=True)
class Part:
    """A table. In a `register` each row is a reading or a voyage; otherwise it is a quantity."""

    title: str
    head: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    register: bool = False
    failed_rows: Sequence[int] = ()


@dataclass(frozen=True)
class Record:
    title: str
    subject_label: str
    subject: str
    outcome: str
    passed: bool
    parts: Sequence[Part]
    checks: Sequence[Check]
    warnings: Sequence[Notice]
    fingerprint: str


def fingerprint_of(*values: Any) -> str:
    """Of the plain values that a record was made from: the same in every language and file."""
    return short_code(hashlib.sha256(json.dumps(values, sort_keys=True).encode("ascii")).hexdigest())


def remarks(record: Record, say: Language) -> list[str]:
    return [*(failure(check, say) for check in record.checks if not check.passed), *map(say.warning, record.warnings)]


def label(key: str, say: Language) -> str:
    return Entries(say, "gauging").label(key)


def cell(key: str, value: Any, decimals: int | None, say: Language) -> Cell:
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if value is None or (isinstance(value, int | float) and not isinstance(value, bool)):
        return Figure(value, decimals)
    return Entries(say, "gauging", typed=True).value(key, value)


def quantities(
    title: str, keys: Mapping[str, int | None], sources: Sequence[Mapping[str, Any]], say: Language, *head: str
) -> Part:
    """A row for each of the keys, with its decimals, that any source has a value for; and a column for each source."""
    rows = [
        [label(key, say), *(cell(key, source.get(key), decimals, say) for source in sources)]
        for key, decimals in keys.items()
        if any(source.get(key) not in (None, "") for source in sources)
    ]
    return Part(say(f"records.{title}"), [say("pdf.quantity"), *head] if head else [], rows)
