"""The record of an inventory, a transfer, a log or a tanker's factor, as a workbook."""

from collections.abc import Iterator
from pathlib import Path

from tankcal.documents.content.cells import CHECK_WIDTHS, Row, check_rows, head
from tankcal.documents.content.gauging.record import Figure, Part, Record, remarks
from tankcal.documents.language import NO_VALUE, Language
from tankcal.io.workbook import Book, Cell, Sheet, write_book

_WIDTHS = (54, 22, 22)
_WIDEST = 42


def write_workbook(record: Record, say: Language, path: Path) -> None:
    """The first sheet has the outcome and every single quantity. Each register, and the checks, have their own."""
    sheets = [Sheet(record.title, _WIDTHS, [*_first_rows(record, say)], 1)]
    sheets += [_register(part) for part in record.parts if part.register]
    if record.checks:
        rows = [_title(say("common.checks"), len(CHECK_WIDTHS)), *check_rows(record.checks, say)]
        sheets.append(Sheet(say("common.checks"), CHECK_WIDTHS, rows, 2, landscape=True))
    book = Book(
        record.title,
        f"{record.subject_label} {record.subject}",
        "" if record.passed else say("records.flagged"),
        f"{say('common.fingerprint')} {record.fingerprint}",
        say("common.sheet", sheet="{sheet}", sheets="{sheets}"),
        sheets,
    )
    write_book(book, path)


def _title(text: str, span: int) -> Row:
    return [Cell(text, style="title", span=span)]


def _first_rows(record: Record, say: Language) -> Iterator[Row]:
    span = len(_WIDTHS)
    yield _title(record.title, span)
    yield [Cell(record.subject_label), Cell(record.subject, style="left", span=span - 1)]
    yield [Cell(say("common.fingerprint")), Cell(record.fingerprint, style="left", span=span - 1)]
    yield [Cell(record.outcome, style="answer" if record.passed else "alarm", span=span)]
    yield from ([Cell(text, style="note", span=span)] for text in remarks(record, say))
    for part in (part for part in record.parts if part.rows and not part.register):
        yield []
        yield head([part.title, *part.head[1:]]) if part.head else [Cell(part.title, style="head", span=span)]
        for label, *values in part.rows:
            yield [_cell(label), *(_cell(each, "right", (span - 1) // len(values)) for each in values)]


def _register(part: Part) -> Sheet:
    failed = set(part.failed_rows)
    rows = [
        [_cell(each, "failed" if number in failed else "plain") for each in row] for number, row in enumerate(part.rows)
    ]
    widths = []
    for column, label in enumerate(part.head):
        texts = [*label.split(" "), *(each for row in part.rows if isinstance(each := row[column], str))]
        widths.append(min(max(10, *map(len, texts)) * 1.15 + 3, _WIDEST))
    top = [_title(part.title, len(widths)), head(part.head)]
    return Sheet(part.title, widths, [*top, *rows], 2, landscape=len(widths) > 4)


def _cell(value: str | Figure, style: str = "plain", span: int = 1) -> Cell:
    if isinstance(value, str):
        return Cell(value, None, style, span)
    if value.value is None:
        return Cell(NO_VALUE if style == "right" else None, None, style, span)
    return Cell(value.value, value.decimals, style, span)
