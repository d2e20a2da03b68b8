"""A batch's index page: one file, with no script, that links to each survey's documents."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from urllib.parse import quote

from tankcal.documents.content.checks import failure
from tankcal.documents.content.page import PAGE
from tankcal.documents.document import Block, Document, Fold, Items, Text, Title, Tone, Widget
from tankcal.documents.language import Language, volume_decimals
from tankcal.io.results import DOCUMENT_FILES
from tankcal.io.results.manifest import TABLE
from tankcal.model.batch import VERDICTS, Row
from tankcal.model.findings import failures
from tankcal.model.version import __version__

_MOST_UNFOLDED = 4


def index_page(rows: Sequence[Row], say: Language) -> Document:
    outcomes = [row.status or row.verdict for row in rows]
    counts = {each: outcomes.count(each) for each in ("final", "draft", *VERDICTS)}
    tally = " · ".join(f"{say(f'batch.verdict.{verdict}')}: {count}" for verdict, count in counts.items() if count)
    words = {
        **{key: say(f"batch.{key}") for key in ("survey", "outcome", "files")},
        **_heads(say),
        "key": f"{say('batch.key')} tankcal {__version__}",
    }
    surveys = [Widget("survey", blocks=list(_survey(row, say))) for row in rows]
    return Document(say("batch.title"), [Title(say("batch.title"), [tally]), Widget("surveys", words, surveys)])


def _heads(say: Language) -> dict[str, str]:
    """Of the columns. On a phone each cell has its own beside it."""
    volume = say.with_unit(say("common.volume"), "m³")
    return {
        "tank_head": say("common.tank"),
        "volume_head": volume,
        "m3": say.unit("m³"),
        "limit_head": say("batch.limit"),
    }


def _survey(row: Row, say: Language) -> Iterator[Widget]:
    figures = {
        "volume": say.number(row.capacity_m3, volume_decimals(row.capacity_m3 or 1)),
        "uncertainty": say.figures(row.uncertainty_m3),
        "percent": say.figures(row.uncertainty_percent, 3 if row.verdict == "failed" else 2),
        "limit": say.exact(row.limit_percent),
    }
    words = {
        **_heads(say),
        "survey": row.survey,
        "tank": row.tank_id,
        "verdict": row.status or row.verdict,
        "outcome": say(f"batch.verdict.{row.status or row.verdict}"),
        **{key: "" if row.reason else figure for key, figure in figures.items()},
    }
    folder, files = quote(os.fsencode(row.survey)), [name for name in (*DOCUMENT_FILES, TABLE) if name in row.files]
    files.sort(key=lambda name: name != PAGE)
    yield Widget(
        "outcome", words, [Widget("anchor", {"address": f"./{folder}/{name}", "text": name}) for name in files]
    )
    if remarks := list(_remarks(row, say)):
        yield Widget("remarks", blocks=remarks)


def _remarks(row: Row, say: Language) -> Iterator[Block]:
    """Only the warnings are folded."""
    if row.reason:
        yield Text(say.refusal(row.refusal) if row.refusal else say.worded(row.reason), "failure")
    if row.outdated:
        yield Text(say("batch.outdated"), "warning")
    yield from _listed([failure(each, say) for each in failures(row.exceeded)], "failure", say)
    noted = [replace(each, advice="") for each in row.exceeded if each.outcome == "noted"]
    yield from _listed([failure(each, say) for each in noted], "warning", say)
    if row.status == "draft":
        yield from _listed([say.worded(each.message) for each in row.open_points], "plain", say)
    if row.warnings:
        yield Fold(f"{say('common.warnings')}: {len(row.warnings)}", [Items([*map(say.warning, row.warnings)])])


def _listed(texts: Sequence[str], tone: Tone, say: Language) -> Iterator[Block]:
    """The first few, and the rest behind their number."""
    if texts:
        yield Items(texts[:_MOST_UNFOLDED], tone)
    if rest := texts[_MOST_UNFOLDED:]:
        yield Fold(say("batch.more", number=len(rest)), [Items(rest, tone)])
