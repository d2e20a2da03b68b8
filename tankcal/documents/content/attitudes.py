"""A ship's tank by trim and heel, in both usual layouts: volumes for each trim, and corrections to the reading."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Block, Document, Fields, Items, PageBreak, Section, Table, Text, Title
from tankcal.model.arrays import Floats
from tankcal.model.attitudes import Attitudes

_COLUMNS_ON_PAPER, _CELLS_ON_PAPER = 7, 40_000  # beside the readings; in all, beyond which rows are left out
_STRIDES = (1, 2, 5, 10, 20, 50, 100, 1000)

Columns = Mapping[str, Sequence[str]]  # by heading


def files(facts: Facts, ending: str) -> dict[str, Callable[[Facts], Document]]:
    tables = facts.result.attitudes
    return {f"attitudes.{ending}": partial(_document, tables, ending == "pdf")} if tables else {}


def _document(tables: Attitudes, on_paper: bool, facts: Facts) -> Document:
    say = facts.say
    stride = next((each for each in _STRIDES if tables.volume_m3.size <= each * _CELLS_ON_PAPER), _STRIDES[-1])
    rows = np.unique(np.append(np.arange(0, tables.level_mm.size, stride if on_paper else 1), tables.level_mm.size - 1))
    readings, height = (
        {say("attitudes.sounding"): tables.level_mm[rows]},
        facts.result.levels_mm.get("reference_height"),
    )
    if height:
        readings[say("attitudes.ullage")] = height - tables.level_mm[rows]
    left = {say.with_unit(name, "mm"): list(map(say.exact, each.round(1).tolist())) for name, each in readings.items()}

    def volumes(values: Floats) -> Sequence[str]:
        return list(map(facts.volume_figure, values[rows].round(9).tolist()))

    def corrections(labels: Sequence[str], values: Floats, at: Floats) -> Columns:
        return {
            say.with_unit(label, "mm"): [
                "—" if math.isnan(each) else facts.level_figure(each, 1) for each in own[rows].tolist()
            ]
            for label, own, attitude in zip(labels, values.round(1) + 0.0, at, strict=True)
            if attitude
        }

    def section(title: str, notes: Sequence[str], fixed: Columns, columns: Columns, tab: str) -> Iterator[Block]:
        width, names = _COLUMNS_ON_PAPER if on_paper else max(len(columns), 1), list(columns)
        for first in range(0, max(len(names), 1), width):
            shown = {**fixed, **{name: columns[name] for name in names[first : first + width]}}
            table = Table(list(shown), list(zip(*shown.values(), strict=True)), "r", small=on_paper)
            yield from [PageBreak()] * on_paper
            yield Section(title, [*(Text(note, "note") for note in notes), table], tab)

    trims = [say("attitudes.trim", trim=say.exact(each)) for each in tables.trim_m.tolist()]
    heels = [say("attitudes.heel", heel=say.exact(each)) for each in tables.heel_deg.tolist()]
    notes = [say("attitudes.reference-height", height=facts.mm(height))] if height else []
    blocks = list(_title_page(facts, on_paper))
    for heel, by_trim in zip(heels, tables.volume_m3.swapaxes(0, 1), strict=True):
        columns = {say.with_unit(trim, "m³"): volumes(each) for trim, each in zip(trims, by_trim, strict=True)}
        headed = {f"{heel}\n{name}": cells for name, cells in columns.items()}  # since it runs over several sheets
        blocks += section(heel, notes, left, headed if on_paper else columns, heel[:31])
    even = {**left, say.with_unit(say("common.volume"), "m³"): volumes(facts.result.table.volume_m3)}
    added = {
        **corrections(trims, tables.trim_correction_mm, tables.trim_m),
        **corrections(heels, tables.heel_correction_mm, tables.heel_deg),
    }
    how = [say("attitudes.how-to-correct", miss=facts.m3(_worst_miss_m3(tables, facts.result.table.volume_m3))), *notes]
    blocks += section(say("attitudes.corrections"), how, even, added, say("attitudes.corrections-tab"))
    return facts.document(say("attitudes.title"), blocks, stamp=facts.standing.stamp)


def _title_page(facts: Facts, on_paper: bool) -> Iterator[Block]:
    say, length = facts.say, facts.result.settings["attitude"]["length_m"]
    if on_paper:
        yield from (facts.parties.letterhead(), Title(say("attitudes.title"), [facts.tank], above_mm=4))
    ship = [(say("labels.attitude.length"), say.quantity(say.exact(length), "m"))] if length else []
    yield Fields([*facts.kind(), *facts.procedure(), *ship, *facts.capacity()])
    yield Items([say("attitudes.signs"), say("attitudes.two-layouts"), say("attitudes.uncertainty-note")])
    yield from (*facts.standing.of_table(), facts.basis())
    if on_paper and not facts.standing.stamp:
        yield facts.parties.signatures("verifier")


def _worst_miss_m3(tables: Attitudes, even_keel_m3: Floats) -> float:
    """Of the volume by both corrections together, against the one for that trim with that heel."""
    corrected = tables.level_mm + tables.trim_correction_mm[:, None] + tables.heel_correction_mm
    misses = np.interp(corrected, tables.level_mm, even_keel_m3, np.nan, np.nan) - tables.volume_m3
    return float(np.nan_to_num(np.abs(misses)).max())
