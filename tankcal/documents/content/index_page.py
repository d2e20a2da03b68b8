"""A batch's index page: one file, with no script, that links to each survey's documents."""

import os
from collections.abc import Iterator, Sequence
from html import escape
from urllib.parse import quote

from tankcal.documents.language import Language, volume_decimals
from tankcal.io.results import DOCUMENT_FILES
from tankcal.io.results.batch_state import PAGE_MARK
from tankcal.io.results.manifest import TABLE
from tankcal.model.batch import VERDICTS, Row
from tankcal.model.text import printable
from tankcal.model.version import __version__

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_STYLE = """
body { margin: 2rem auto; padding: 0 1rem; max-width: 80rem; font: 15px/1.45 system-ui, sans-serif;
  color: #1c2430; background: #fff }
h1 { font-size: 1.5rem; margin: 0 }
main { overflow-x: auto }
table { border-collapse: collapse; width: 100% }
th, td { padding: .4rem .6rem; text-align: left; vertical-align: top }
thead th { vertical-align: bottom; font-size: .85rem }
tbody { border-top: 1px solid #c9ced4; break-inside: avoid }
tbody th, .tank, .remarks { overflow-wrap: anywhere }
tbody th, .tank { min-width: 7rem }
.number { text-align: right; font-variant-numeric: tabular-nums }
td.number, a { white-space: nowrap }
a { color: #005a8f; margin-right: .4rem }
.remarks { padding-top: 0; font-size: .9rem }
.remarks p, ul { margin: .1rem 0 }
summary { cursor: pointer }
.passed { color: #0b6b3a }
.failed, .refused, .crashed { color: #b42318; font-weight: 600 }
footer { margin-top: 1.5rem; color: #5b6470; font-size: .85rem }
"""


def index_page(rows: Sequence[Row], say: Language) -> str:
    counts = {verdict: sum(row.verdict == verdict for row in rows) for verdict in VERDICTS}
    tally = " · ".join(f"{say(f'batch.verdict.{verdict}')}: {count}" for verdict, count in counts.items() if count)
    words = [say("batch.survey"), say("common.tank"), say("batch.outcome")]
    numbers = [
        say.with_unit(say("common.volume"), "m³"),
        f"U, {say.unit('m³')}",
        "U, %",
        f"{say('batch.limit')}, %",
    ]
    heads = [
        *(f'<th scope="col">{_text(each)}</th>' for each in words),
        *(f'<th scope="col" class="number">{_text(each)}</th>' for each in numbers),
        f'<th scope="col">{_text(say("batch.files"))}</th>',
    ]
    lines = [
        f'<!DOCTYPE html>\n<html lang="{say.code}">\n<head>\n<meta charset="utf-8">\n{PAGE_MARK}',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_text(say('batch.title'))}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f"<h1>{_text(say('batch.title'))}</h1>\n<p>{_text(tally)}</p>",
        f"<main>\n<table>\n<thead><tr>{''.join(heads)}</tr></thead>",
        *(f"<tbody>{''.join(_rows(row, say))}</tbody>" for row in rows),
        f"</table>\n</main>\n<footer>{_text(say('batch.key'))} tankcal {__version__}</footer>\n</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _rows(row: Row, say: Language) -> Iterator[str]:
    figures = [
        say.number(row.capacity_m3, volume_decimals(row.capacity_m3 or 1)),
        say.figures(row.uncertainty_m3),
        say.figures(row.uncertainty_percent, 3 if row.verdict == "failed" else 2),
        say.exact(row.limit_percent),
    ]
    files = [name for name in (*DOCUMENT_FILES, TABLE) if name in row.files]
    links = (f'<a href="./{quote(os.fsencode(row.survey))}/{name}">{name}</a>' for name in files)
    yield f'<tr><th scope="row">{_text(row.survey)}</th><td class="tank">{_text(row.tank_id)}</td>'
    yield f'<td class="{row.verdict}">{_text(say(f"batch.verdict.{row.verdict}"))}</td>'
    yield from (f'<td class="number">{figure}</td>' for figure in figures)
    yield f"<td>{' '.join(links)}</td></tr>"
    if remarks := "".join(_remarks(row, say)):
        yield f'<tr><td></td><td colspan="7" class="remarks">{remarks}</td></tr>'


def _remarks(row: Row, say: Language) -> Iterator[str]:
    if row.reason:
        yield f'<p lang="en">{_text(row.reason)}</p>'
    if row.outdated:
        yield f"<p>{_text(say('batch.outdated'))}</p>"
    if row.failed_checks:
        names = "; ".join(say.name("check", name) for name in row.failed_checks)
        yield f"<p>{_text(say('batch.failed_checks', names=names))}</p>"
    if row.warnings:
        items = "".join(f"<li>{_text(say.warning(each))}</li>" for each in row.warnings)
        title = f"{say('common.warnings')}: {len(row.warnings)}"
        yield f"<details><summary>{_text(title)}</summary><ul>{items}</ul></details>"


def _text(text: str) -> str:
    return escape(printable(text))
