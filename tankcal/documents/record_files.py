"""Writes a record as a PDF or a workbook, by the ending of the file's name."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from tankcal.documents.content.gauging.record import Cell, Part, Record, remarks
from tankcal.documents.content.parties import Parties
from tankcal.documents.content.shared import checks_table
from tankcal.documents.language import Language
from tankcal.documents.render import pdf as blocks
from tankcal.io.folders import replacing_file
from tankcal.io.overwriting import refuse_unwritable
from tankcal.model.errors import InputError
from tankcal.model.messages import Message

MOST_ROWS = 10_000


def refuse_paths(paths: Iterable[Path], inputs: Sequence[Path | None]) -> None:
    for path in paths:
        refuse_unwritable(path, _WRITERS, inputs)


def refuse_long(rows: int, paths: Sequence[Path]) -> None:
    if rows > MOST_ROWS:
        cause = Message(
            "a record holds at most {most_rows:,} rows, and this log has {rows:,}", most_rows=MOST_ROWS, rows=rows
        )
        raise InputError(cause, Message("split the log, or write it as CSV with --out"), paths[0])


def write_record(record: Record, language: Language, path: Path) -> None:
    """The file is written aside, and then takes its name."""
    with replacing_file(path) as aside:
        _WRITERS[path.suffix.lower()](record, language, aside)


def _write_workbook(record: Record, say: Language, path: Path) -> None:
    from tankcal.documents.render.record_workbook import write_workbook

    write_workbook(record, say, path)


def _write_pdf(record: Record, say: Language, path: Path) -> None:
    parties = Parties({}, say)
    content = [
        blocks.title(record.title.upper(), parties.number(""), f"{record.subject_label} {record.subject}", above_mm=0),
        blocks.verdict(record.outcome, passed=record.passed),
        *_remarks(record, say),
        *(block for part in record.parts if part.rows for block in (blocks.heading(part.title, 2), _table(part, say))),
        *([blocks.heading(say("common.checks"), 2), checks_table(record.checks, say)] if record.checks else []),
        parties.signatures("computed", "checked"),
    ]
    flag = "" if record.passed else say("records.flagged")
    document = blocks.Document(
        record.title, record.subject_label, record.subject, record.fingerprint, content, flag=flag
    )
    path.write_bytes(blocks.typeset(document, say))


def _remarks(record: Record, say: Language) -> Iterator[blocks.Block]:
    if texts := remarks(record, say):
        yield from (blocks.heading(say("common.warnings"), 2), blocks.items(texts))


def _table(part: Part, say: Language) -> blocks.Block:
    def text(cell: Cell) -> str:
        if isinstance(cell, str):
            return cell
        return say.exact(cell.value) if cell.decimals is None else say.number(cell.value, cell.decimals)

    rows = [[text(cell) for cell in row] for row in part.rows]
    if not part.register:
        return blocks.table(part.head, rows, "lr", [1.5, *[1] * (len(rows[0]) - 1)])
    sides = "".join("l" if isinstance(cell, str) and not cell.isdigit() else "r" for cell in part.rows[0])
    widths = [
        min(max(*(len(row[n]) + 3 for row in rows), min(len(name) + 2, 11)), 26) for n, name in enumerate(part.head)
    ]
    return blocks.table(part.head, rows, sides, widths, dict.fromkeys(part.failed_rows, "failed"))


_WRITERS: dict[str, Callable[[Record, Language, Path], None]] = {".pdf": _write_pdf, ".xlsx": _write_workbook}
