"""The errors by course (MP 18-18/030, form Ж.4), and the uncertainty budget."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tankcal.documents.content.entries import Entries
from tankcal.documents.content.facts import Facts
from tankcal.documents.document import Block, Heading, Mark, Table, Text
from tankcal.documents.language import NO_VALUE
from tankcal.model.capacity import Influence
from tankcal.model.graduation import Analyses, CourseError

_TENTHS = np.arange(1, 11) / 10
_MANY_DEGREES = 10_000  # of freedom: as good as infinite
_FINEST_DECIMALS = 7
BUDGET_COLUMNS = ("input", "standard", "source", "evaluation", "freedom", "sensitivity", "contribution", "share")


def uncertainty(facts: Facts) -> Iterator[Block]:
    say, analyses = facts.say, Analyses.model_validate(facts.result.analyses)
    yield Heading(say("pdf.budget.title"), 1)
    yield from (replace(budget_table(facts), caption=say("pdf.budget.of_total")), Text(say("pdf.budget.note"), "note"))
    if analyses.procedure:
        yield from (_by_course(facts, analyses.procedure), Text(say("pdf.budget.course_note"), "note"))
    yield _by_level(facts)
    if drawn := analyses.monte_carlo:
        yield Heading(say("pdf.budget.monte_carlo", trials=say.number(drawn.trials)))
        columns = {key: values for key, values in drawn if key.endswith(("_mm", "_m3"))}
        yield from Entries(say, "monte_carlo").by_columns(columns)


def budget_table(facts: Facts, *, in_full: bool = False) -> Table:
    """Of the total capacity, in `BUDGET_COLUMNS`."""
    say, budget, rows = facts.say, facts.result.budget, input_rows(facts, in_full=in_full)
    marks: dict[int, Mark] = {len(rows): "total", len(rows) + 1: "total"}
    for key, values in (("combined", budget.combined_m3), ("expanded", budget.expanded_m3)):
        rows.append([say(f"pdf.budget.{key}"), "", "", "", "", "", say.figures(float(values[-1])), ""])
    head = [say(f"pdf.budget.{key}") for key in BUDGET_COLUMNS]
    return Table(head, rows, "lrllr", [3.2, 1.4, 1.3, 1.7, 0.9, 1.4, 1.1, 1.1], marks)


def input_rows(facts: Facts, *, in_full: bool = False) -> list[list[str]]:
    """The largest first. An input with no size of its own is given its unit size only `in_full`, to compute with."""
    contributions = facts.result.budget.contributions_m3
    largest_first = sorted(facts.result.capacity.influences, key=lambda each: -contributions[each.name][-1])
    return [_input_row(facts, each, in_full) for each in largest_first]


def _input_row(facts: Facts, each: Influence, in_full: bool) -> list[str]:
    say, budget = facts.say, facts.result.budget
    contribution, combined = float(budget.contributions_m3[each.name][-1]), float(budget.combined_m3[-1])
    is_sized = in_full or each.unit != "1" or each.standard_uncertainty != 1
    law = say.name("word", "normal" if each.distribution == "normal" else "bounded")
    return [
        say.name("input", each.name),
        say.quantity(say.figures(each.standard_uncertainty), each.unit) if is_sized else NO_VALUE,
        say(f"standing.source.{each.source}") if each.source else NO_VALUE,
        f"{each.evaluation}, {law}",
        "∞" if each.degrees_of_freedom > _MANY_DEGREES else say.number(each.degrees_of_freedom),
        say.figures(each.total_sensitivity, 3, most_decimals=_FINEST_DECIMALS) if is_sized else NO_VALUE,
        say.figures(contribution, most_decimals=_FINEST_DECIMALS),
        say.number(100 * (contribution / combined) ** 2 if combined else 0, 1),
    ]


def _by_course(facts: Facts, courses: Sequence[CourseError]) -> Table:
    say, maps, rows, low = facts.say, facts.result.maps, [], 0.0
    keys = ("course_percent", "inventory_percent", "transfer_percent", "budget_percent")
    for number, course in enumerate(courses, 1):
        inside = (maps["shell_level_mm"] > low) & (maps["shell_level_mm"] <= course.top_mm)
        cells = maps["shell_deviation_mm"][:, inside].astype(np.float64)
        mean, scatter = (float(cells.mean()), float(cells.std())) if cells.size else (None, None)
        scatter = course.scatter_mm or scatter  # format 1 kept only the cells
        of_mean = scatter / course.points**0.5 if scatter and course.points else None
        relief = [say.number(mean, 1), say.number(scatter, 1), say.number(course.points), say.figures(of_mean)]
        percents = (say.figures(getattr(course, key)) for key in keys)
        rows.append([str(number), facts.level_figure(course.top_mm), *relief, *percents])
        low = course.top_mm
    labels = map(Entries(say, "errors").label, ("top_mm", "mean_mm", "scatter_mm", "points", "of_mean_mm", *keys))
    return Table([say("common.course_title"), *labels], rows, "cr", caption=say("pdf.budget.by_course"))


def _by_level(facts: Facts) -> Table:
    say, result = facts.say, facts.result
    levels, volumes, expanded = result.table.level_mm, result.table.volume_m3, result.table.uncertainty_m3
    wanted = [result.levels_mm.get("dead_level", levels[-1]), *(_TENTHS * levels[-1])]
    rows = []
    for row in sorted({int(np.abs(levels - level).argmin()) for level in wanted}):
        parts = {name: values[row] for name, values in result.budget.contributions_m3.items()}
        rows.append(
            [
                facts.level_figure(levels[row]),
                facts.volume_figure(volumes[row]),
                say.figures(expanded[row]),
                say.figures(100 * expanded[row] / volumes[row]) if volumes[row] > 0 else NO_VALUE,
                say.name("input", max(parts, key=parts.__getitem__)) if parts else NO_VALUE,
            ]
        )
    labels = map(Entries(say, "any").label, ("level_mm", "capacity_m3", "expanded_m3"))
    head = [*labels, say("pdf.uncertainty_column"), say("pdf.budget.largest")]
    return Table(head, rows, "rrrrl", [0.9, 1.1, 1.25, 1.25, 2.3], caption=say("pdf.budget.by_level"))
