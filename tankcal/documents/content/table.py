"""The graduation table (MP 18-18/030, form И; GOST 8.346, form Л; NML 3-14, annex B), on paper and as a sheet."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from tankcal.documents.content.facts import Facts
from tankcal.documents.content.title_page import litres, title_pages
from tankcal.documents.document import Band, Document, LongTable, Mark, Table
from tankcal.documents.language import NO_VALUE, coefficient_decimals

Columns = dict[str, Sequence[str]]  # by heading

_WIDTHS = (0.8, 1.15, 1.1, 1.1, 1.1)
_ZONES: dict[Mark | None, str] = {"dead": "pdf.dead_space", "unfit": "pdf.unfit_zone"}


def graduation_table(facts: Facts) -> Document:
    blocks = [*title_pages(facts), _printed_rows(facts)]
    return facts.document(facts.say("common.graduation_table"), blocks, stamp=facts.standing.stamp)


def sheet_rows(facts: Facts) -> Table:
    """The rows of `table.csv`, in its first four columns. The look-up relies on their order."""
    say, table, tops = facts.say, facts.result.table, facts.course_tops_mm
    columns, decimals = _columns(facts, "mm", 1), uncertainty_decimals(facts)
    uncertainties = [say.number(each, decimals) for each in table.uncertainty_m3.round(9).tolist()]
    columns[say.with_unit(say("workbook.uncertainty"), "m³")] = uncertainties
    if tops:
        numbers = [*(say.number(course + 1) for course in range(len(tops))), ""]
        columns[say("common.course_title")] = [numbers[course] for course in np.searchsorted(tops, table.level_mm)]
    zones = _zones(facts)
    if any(zones):
        remarks = {zone: say(code) for zone, code in _ZONES.items()}
        columns[say("workbook.remark")] = [remarks.get(zone, "") for zone in zones]
    marks = {row: zone for row, zone in enumerate(zones) if zone}
    return Table(list(columns), list(zip(*columns.values(), strict=True)), marks=marks)


def uncertainty_decimals(facts: Facts) -> int:
    """As the volumes', or enough for two figures of the largest."""
    return max(facts.decimals, facts.say.figures(float(facts.result.table.uncertainty_m3.max())).decimals or 0)


def printed_level_unit(facts: Facts) -> tuple[str, int]:
    """With its millimetres: centimetres, as the forms ask, unless the step is not a whole number of them."""
    return ("mm", 1) if (facts.result.table.level_mm[:-1] % 10).any() else ("cm", 10)


def _printed_rows(facts: Facts) -> LongTable:
    say, table = facts.say, facts.result.table
    columns = _columns(facts, *printed_level_unit(facts))
    errors, form, forms = _error_columns(facts), facts.printed_form, facts.standard.forms
    if form and form.is_unalterable:
        errors = _one_error_column(facts, errors)
    if forms.has_litres:
        columns[say.with_unit(say("common.volume"), "l")] = [litres(facts, each) for each in table.volume_m3.tolist()]
    rows = [list(row) for row in zip(*columns.values(), *errors.values(), strict=True)]
    rows[-1][2] = NO_VALUE  # there is no millimetre above the top
    grouped = groupby(zip(_bands(facts), rows, strict=True), key=lambda pair: pair[0])
    bands = [Band(title, mark, [row for _, row in group]) for (title, mark), group in grouped]
    notes = [say("pdf.how_to_read"), *(facts.restrictions(as_form=True) if table.unfit_for_gauging is not None else ())]
    if form and form.is_unalterable:
        bands, notes = [Band("", None, rows)], [say("forms.geometric_only")]
    heading = [(say("forms.organisation"), facts.keys.customer.name), (say("forms.tank_number"), facts.result.tank_id)]
    head, signer = [*columns, *errors], facts.parties.signers("verifier")[0]
    abreast = 2 if errors or forms.has_litres else 3
    return LongTable(head, bands, _WIDTHS[: len(head)], abreast, notes, signer, heading if form else ())


def _one_error_column(facts: Facts, errors: Columns) -> Columns:
    """The standard's own error, or else our uncertainty. A table by liquid leaves it empty (GOST 8.346, Л.2)."""
    figures = [*errors.values()][-1]
    return {facts.say("forms.error_column"): [NO_VALUE] * len(figures) if facts.result.method == "liquid" else figures}


def _columns(facts: Facts, level_unit: str, mm_per_unit: int) -> Columns:
    say, table = facts.say, facts.result.table
    fine = coefficient_decimals(facts.result.volumes_m3["total"])
    levels = [say.exact(each) for each in (table.level_mm / mm_per_unit).tolist()]
    coefficients = [say.number(each, fine, grouped=False) for each in table.coefficient_m3_per_mm.round(9).tolist()]
    return {
        say.with_unit(say("common.level"), level_unit): levels,
        say.with_unit(say("common.volume"), "m³"): list(map(facts.volume_figure, table.volume_m3.round(9).tolist())),
        say.with_unit(say("common.coefficient"), "m³/mm"): coefficients,
    }


def _error_columns(facts: Facts) -> Columns:
    say, table, percents = facts.say, facts.result.table, {}
    if facts.geometry.shape not in facts.standard.forms.without_uncertainty_column:
        holds, unknown = table.volume_m3 >= 0.5 * 10**-facts.decimals, np.full(table.level_mm.size, np.nan)
        percents[say("pdf.uncertainty_column")] = np.divide(
            100 * table.uncertainty_m3, table.volume_m3, unknown, where=holds
        )
    if stated := facts.error_by_standard:
        percents[say("pdf.error_column")] = np.interp(table.level_mm, stated.level_mm, stated.percent, left=np.nan)
    return {heading: [say.figures(each) for each in values.tolist()] for heading, values in percents.items()}


def _zones(facts: Facts) -> list[Mark | None]:
    """By row, where the table may not be used."""
    table, dead = facts.result.table, facts.result.levels_mm.get("dead_level", -np.inf)
    unfit = np.zeros(table.level_mm.size, bool) if table.unfit_for_gauging is None else table.unfit_for_gauging
    rows = zip(unfit.tolist(), (table.level_mm < dead).tolist(), strict=True)
    return ["unfit" if is_unfit else "dead" if is_dead else None for is_unfit, is_dead in rows]


def _bands(facts: Facts) -> list[tuple[str, Mark | None]]:
    """For each row, the title that it stands under, and its shade."""
    say, table, tops = facts.say, facts.result.table, facts.course_tops_mm
    if tops:
        titles = [*(f"{say('common.course_title')} {n + 1}" for n in range(len(tops))), say("pdf.above_courses")]
    else:
        is_parted = "dead_level" in facts.result.levels_mm or table.unfit_for_gauging is not None
        titles = [say("pdf.working_space") if is_parted else ""]
    rows = zip(np.searchsorted(tops, table.level_mm).tolist(), _zones(facts), strict=True)
    return [(say(_ZONES[zone]) if zone else titles[course], zone) for course, zone in rows]
