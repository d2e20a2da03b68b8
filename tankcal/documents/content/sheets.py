"""The workbook's sheets of fixed numbers."""

import math
from collections.abc import Iterator

import numpy as np

from tankcal.documents.content.cells import CHECK_WIDTHS, Row, banner, check_rows, head, significant
from tankcal.documents.content.facts import Facts, failure
from tankcal.documents.figures.series import round_rows
from tankcal.documents.language import coefficient_decimals
from tankcal.io.workbook import Cell, Sheet

_MOST_BUDGET_ROWS = 60


def title_sheet(facts: Facts, code: str) -> Sheet:
    say, result = facts.say, facts.result
    words = [
        (say("common.tank"), result.tank_id),
        (say("common.fingerprint"), code),
        (say("workbook.verdict"), say("common.fit" if result.passed else "common.unfit")),
        (say("common.laboratory"), facts.named("laboratory")),
        *(each for each in facts.identity() if each[0] != say("pdf.nominal")),
        *facts.procedure(),
        *facts.dates(),
    ]
    rows: list[Row] = [
        banner(facts, say("common.graduation_table"), 3)[0],
        *([Cell(label), Cell(text, style="left", span=2)] for label, text in words),
        [],
        *([Cell(label), figure, Cell(say.unit(unit))] for label, figure, unit in _headline_figures(facts)),
        [],
    ]
    if result.passed:
        rows += [[Cell(text, style="answer", span=3)] for text in facts.restrictions(as_form=True)]
    else:
        rows += [[Cell(text, style="alarm", span=3)] for text in (say("pdf.table_is_draft"), *facts.reasons())]
    rows += [[Cell(text, style="note", span=3)] for text in _notes(facts)]
    return Sheet(say("workbook.sheet.title"), (46, 16, 30), rows, 1)


def _headline_figures(facts: Facts) -> Iterator[tuple[str, Cell, str]]:
    say, result, verdict = facts.say, facts.result, facts.result.uncertainty_check
    yield say("pdf.nominal"), Cell(result.settings["tank"].get("nominal_m3")), "m³"
    for key, volume in result.volumes_m3.items():
        yield say.name("volume", key), Cell(volume, facts.decimals), "m³"
    yield say("workbook.total_uncertainty"), significant(float(result.table.uncertainty_m3[-1])), "m³"
    yield say("workbook.total_uncertainty"), significant(verdict.value, 2 if verdict.passed else 4), "%"
    yield say("pdf.uncertainty_limit"), Cell(verdict.limit), "%"
    if stated := facts.geometry.get("error_by_standard"):
        yield say("pdf.error_by_standard"), significant(stated["percent"][-1]), "%"
    for key, level in sorted(result.levels_mm.items(), key=lambda item: (-item[1], item[0])):
        yield say.name("level", key), Cell(level, 0), "mm"


def _notes(facts: Facts) -> Iterator[str]:
    say, result = facts.say, facts.result
    yield from facts.holds_for()
    yield say("pdf.how_to_read")
    if result.warnings:
        yield say("workbook.see_warnings", count=len(result.warnings), sheet=say("workbook.sheet.checks"))
    yield say("workbook.copy")


def table_sheet(facts: Facts) -> Sheet:
    """The rows of `table.csv`, in its first four columns. The look-up relies on their order."""
    say, table = facts.say, facts.result.table
    fine = coefficient_decimals(facts.result.volumes_m3["total"])
    labels = [
        say.with_unit(say("common.level"), "mm"),
        say.with_unit(say("common.volume"), "m³"),
        say.with_unit(say("common.coefficient"), "m³/mm"),
        say.with_unit(say("workbook.uncertainty"), "m³"),
    ]
    columns = [table.level_mm, table.volume_m3, table.coefficient_m3_per_mm, table.uncertainty_m3]
    decimals = [0, facts.decimals, fine, uncertainty_decimals(facts)]
    if tops := facts.course_tops_mm():
        course = np.searchsorted(tops, table.level_mm) + 1.0
        labels.append(say("common.course_title"))
        columns.append(np.where(course > len(tops), np.nan, course))
        decimals.append(0)
    zones = _zones(facts)
    remarked = any(text for text, _ in zones)
    widths = [14, 16, 16, 21, 9][: len(labels)] + [34] * remarked
    rows = [*banner(facts, say("common.graduation_table"), len(widths))]
    rows.append(head([*labels, *[say("workbook.remark")] * remarked]))
    for values, (text, style) in zip(np.column_stack(columns).round(9).tolist(), zones, strict=True):
        cells = [Cell(value, places, style) for value, places in zip(values, decimals, strict=True)]
        rows.append([*cells, Cell(text, style=style)] if text else cells)
    return Sheet(say("workbook.sheet.table"), widths, rows, len(rows) - len(zones))


def uncertainty_decimals(facts: Facts) -> int:
    """As the volumes', or enough for two figures of the largest."""
    return max(facts.decimals, significant(float(facts.result.table.uncertainty_m3.max())).decimals or 0)


def _zones(facts: Facts) -> list[tuple[str, str]]:
    """Each row's remark and style."""
    say, table = facts.say, facts.result.table
    zones = [("", "plain")] * table.level_mm.size
    dead = table.level_mm < facts.result.levels_mm.get("dead_level", -math.inf)
    for rows, zone in (
        (dead, (say("pdf.dead_space"), "shaded")),
        (table.unfit_for_gauging, (say("pdf.unfit_zone"), "failed")),
    ):
        for row in () if rows is None else np.flatnonzero(rows):
            zones[row] = zone
    return zones


def budget_sheet(facts: Facts) -> Sheet:
    say, budget = facts.say, facts.result.budget
    labels = [say(f"pdf.budget.{key}") for key in ("input", "standard", "evaluation", "freedom", "sensitivity")]
    labels[2:2] = [say("workbook.unit")]
    rows = banner(facts, say("workbook.budget_of_total"), 8)
    rows.append(head([*labels, say("pdf.budget.contribution"), say("pdf.budget.share")]))
    for each in facts.inputs():
        rows.append(
            [
                Cell(each.name),
                significant(each.standard_uncertainty),
                Cell(say.unit(each.unit)),
                Cell(each.evaluation),
                Cell("∞", style="right") if each.degrees_of_freedom is None else Cell(each.degrees_of_freedom, 0),
                significant(each.sensitivity_m3_per_unit, 3),
                significant(each.contribution_m3),
                Cell(each.share_percent, 1),
            ]
        )
    for key, values in (("combined", budget.combined_m3), ("expanded", budget.expanded_m3)):
        figure = significant(float(values[-1]), 2, "strong")
        rows.append([Cell(say(f"pdf.budget.{key}"), style="strong", span=6), figure, Cell()])
    rows += [[], [Cell(say("pdf.budget.note"), style="note", span=8)]]
    return Sheet(say("workbook.sheet.budget"), (46, 20, 10, 20, 12, 20, 14, 14), rows, 3, landscape=True)


def levels_sheet(facts: Facts) -> Sheet:
    """`budget.csv`, at round levels. The largest inputs come first."""
    say, budget = facts.say, facts.result.budget
    names = sorted(budget.contributions_m3, key=lambda name: -budget.contributions_m3[name].max())
    chosen = round_rows(budget.level_mm.size, _MOST_BUDGET_ROWS)
    columns = [budget.level_mm, budget.expanded_m3, *(budget.contributions_m3[name] for name in names)]
    labels = [say.with_unit(say("common.level"), "mm"), say.with_unit(say("workbook.uncertainty"), "m³")]
    labels += [say.with_unit(say.name("input", name), "m³") for name in names]
    decimals = uncertainty_decimals(facts) + 1
    rows = [*banner(facts, say("workbook.budget_by_level"), len(labels)), head(labels)]
    for level, expanded, *parts in np.column_stack(columns)[chosen].round(9).tolist():
        rows.append([Cell(level, 0), Cell(expanded, decimals, "strong"), *(Cell(part, decimals) for part in parts)])
    widths = [max(10, 1.15 * max(map(len, label.split(" "))) + 2) for label in labels]
    return Sheet(say("workbook.sheet.levels"), widths, rows, 3, landscape=True)


def checks_sheet(facts: Facts) -> Sheet:
    say, result, span = facts.say, facts.result, len(CHECK_WIDTHS)
    rows = [*banner(facts, say("common.checks"), span), *check_rows(result.checks, say)]
    rows += [[], [Cell(say("common.warnings"), style="heading", span=span)]]
    texts = [failure(check, say) for check in result.checks if not check.passed]
    texts += [say.warning(each) for each in result.warnings]
    rows += [[Cell(text, span=span)] for text in texts or [say("pdf.report.no_warnings")]]
    return Sheet(say("workbook.sheet.checks"), CHECK_WIDTHS, rows, 3, landscape=True)
