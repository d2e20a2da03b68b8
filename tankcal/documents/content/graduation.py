"""The graduation table (MP 18-18/030, form И; GOST 8.346, form Л; NML 3-14, annex B)."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from tankcal.documents.content.shared import PdfFacts
from tankcal.documents.language import NO_VALUE, coefficient_decimals
from tankcal.documents.render.pdf import Block, Document, fields, heading, items, title, verdict


def graduation_table(facts: PdfFacts) -> Document:
    stamp = "" if facts.result.passed else facts.say("common.draft")
    blocks = [*_title_page(facts), _sheets(facts)]
    return facts.document(facts.say("common.graduation_table"), blocks, flag=stamp, stamp=stamp)


def _title_page(facts: PdfFacts) -> Iterator[Block]:
    """A draft has no place to approve or sign."""
    say, parties, passed = facts.say, facts.parties, facts.result.passed
    yield parties.letterhead()
    if passed:
        yield parties.approvals(agreed=True)
    yield title(say("common.graduation_table").upper(), facts.tank, above_mm=4)
    yield fields([*facts.identity(), *facts.procedure(), *facts.capacity(), *facts.dates()])
    yield verdict(facts.not_for_use() if passed else say("pdf.table_is_draft"), passed=passed)
    yield facts.basis()
    if passed:
        yield parties.signatures("verifier")
    else:
        yield from (heading(say("pdf.reasons"), 2), items(facts.reasons()))


def _sheets(facts: PdfFacts) -> Block:
    say, table = facts.say, facts.result.table
    columns = _columns(facts)
    rows = zip(_bands(facts), zip(*columns.values(), strict=True), strict=True)
    bands = [
        {"title": name, "mark": mark, "cells": [cell for _, row in group for cell in row]}
        for (name, mark), group in groupby(rows, key=lambda row: row[0])
    ]
    notes = [say("pdf.how_to_read"), *(facts.restrictions(as_form=True) if table.unfit_for_gauging is not None else ())]
    return {
        "kind": "graduation",
        "columns": 3 if len(columns) == 3 else 2,
        "head": list(columns),
        "widths": [0.8, 1.15, 1.1, 1.1, 1.1][: len(columns)],
        "bands": bands,
        "notes": notes,
        "signer": facts.parties.signers("verifier")[0] if facts.result.passed else None,
    }


def _columns(facts: PdfFacts) -> dict[str, list[str]]:
    """The rows of `table.csv`. Levels are in centimetres, unless the step is not a whole number of them."""
    say, table = facts.say, facts.result.table
    unit, per_unit = ("mm", 1) if (table.level_mm[:-1] % 10).any() else ("cm", 10)
    fine = coefficient_decimals(facts.result.volumes_m3["total"])
    coefficients = [say.number(each, fine, grouped=False) for each in table.coefficient_m3_per_mm[:-1].tolist()]
    columns = {
        say.with_unit(say("common.level"), unit): [say.exact(each / per_unit) for each in table.level_mm.tolist()],
        say.with_unit(say("common.volume"), "m³"): [
            say.number(each, facts.decimals, grouped=False) for each in table.volume_m3.tolist()
        ],
        say.with_unit(say("common.coefficient"), "m³/mm"): [*coefficients, NO_VALUE],
    }
    if facts.shape != "vertical":
        holds = table.volume_m3 >= 0.5 * 10**-facts.decimals
        percent = np.divide(100 * table.uncertainty_m3, table.volume_m3, np.full(holds.size, np.nan), where=holds)
        columns[say("pdf.uncertainty_column")] = [say.figures(each) for each in percent.tolist()]
    if stated := facts.geometry.get("error_by_standard"):
        percent = np.interp(table.level_mm, stated["level_mm"], np.array(stated["percent"], float), left=np.nan)
        columns[say("pdf.error_column")] = [say.figures(each) for each in percent.tolist()]
    return columns


def _bands(facts: PdfFacts) -> list[tuple[str, str]]:
    """For each row, the title that it stands under, and its shade."""
    say, result = facts.say, facts.result
    levels, unfit, dead = result.table.level_mm, result.table.unfit_for_gauging, result.levels_mm.get("dead_level")
    tops = facts.course_tops_mm()
    titles = [f"{say('common.course_title')} {number}" for number in range(1, len(tops) + 1)] or [
        say("pdf.working_space")
    ]
    titles.append(say("pdf.above_courses") if tops else "")
    bands = [(titles[course], "") for course in np.searchsorted(tops, levels).tolist()]
    if not tops and dead is None and unfit is None:
        return [("", "")] * len(levels)
    for row in np.flatnonzero(levels < dead) if dead is not None else ():
        bands[row] = say("pdf.dead_space"), "dead"
    for row in np.flatnonzero(unfit) if unfit is not None else ():
        bands[row] = say("pdf.unfit_zone"), "unfit"
    return bands
