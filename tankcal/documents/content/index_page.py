"""A batch's index page: one file, with no script, that links to each survey's documents."""

import os
from collections.abc import Iterator, Sequence
from urllib.parse import quote

from tankcal.documents.document import Block, Document, Fold, Items, Text, Title, Widget
from tankcal.documents.language import Language, volume_decimals
from tankcal.io.results import DOCUMENT_FILES
from tankcal.io.results.manifest import TABLE
from tankcal.model.batch import VERDICTS, Row
from tankcal.model.version import __version__


def index_page(rows: Sequence[Row], say: Language) -> Document:
    outcomes = [row.status or row.verdict for row in rows]
    counts = {each: outcomes.count(each) for each in ("final", "draft", *VERDICTS)}
    tally = " · ".join(f"{say(f'batch.verdict.{verdict}')}: {count}" for verdict, count in counts.items() if count)
    words = {
        **{key: say(f"batch.{key}") for key in ("survey", "outcome", "limit", "files")},
        "tank": say("common.tank"),
        "volume": say.with_unit(say("common.volume"), "m³"),
        "m3": say.unit("m³"),
        "key": f"{say('batch.key')} tankcal {__version__}",
    }
    surveys = [Widget("survey", blocks=list(_survey(row, say))) for row in rows]
    return Document(say("batch.title"), [Title(say("batch.title"), [tally]), Widget("surveys", words, surveys)])


def _survey(row: Row, say: Language) -> Iterator[Widget]:
    words = {
        "survey": row.survey,
        "tank": row.tank_id,
        "verdict": row.status or row.verdict,
        "outcome": say(f"batch.verdict.{row.status or row.verdict}"),
        "volume": say.number(row.capacity_m3, volume_decimals(row.capacity_m3 or 1)),
        "uncertainty": say.figures(row.uncertainty_m3),
        "percent": say.figures(row.uncertainty_percent, 3 if row.verdict == "failed" else 2),
        "limit": say.exact(row.limit_percent),
    }
    folder, files = quote(os.fsencode(row.survey)), [name for name in (*DOCUMENT_FILES, TABLE) if name in row.files]
    yield Widget("outcome", words, [Widget("link", {"folder": folder, "file": name}) for name in files])
    if remarks := list(_remarks(row, say)):
        yield Widget("remarks", blocks=remarks)


def _remarks(row: Row, say: Language) -> Iterator[Block]:
    if row.reason:
        yield Text(say.refusal(row.refusal) if row.refusal else say.worded(row.reason))
    if row.outdated:
        yield Text(say("batch.outdated"))
    if row.failed_checks:
        yield Text(say("batch.failed_checks", names="; ".join(say.name("check", name) for name in row.failed_checks)))
    if row.status == "draft":
        points = [f"{each.key}: {say.worded(each.message)}" for each in row.open_points]
        yield Fold(f"{say('standing.open_points')}: {len(points)}", [Items(points)])
    if row.condition:
        yield Text(f"{say('standing.condition')}: {'; '.join(say.name('check', name) for name in row.condition)}.")
    if row.warnings:
        yield Fold(f"{say('common.warnings')}: {len(row.warnings)}", [Items([*map(say.warning, row.warnings)])])
