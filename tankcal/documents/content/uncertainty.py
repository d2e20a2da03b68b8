"""The errors by course (MP 18-18/030, form Ж.4), and the uncertainty budget."""

from collections.abc import Iterator

import numpy as np

from tankcal.documents.content.entries import Entries
from tankcal.documents.content.facts import Facts
from tankcal.documents.language import NO_VALUE
from tankcal.documents.render.pdf import Block, heading, note, table

_TENTHS = np.arange(1, 11) / 10


def uncertainty(facts: Facts) -> Iterator[Block]:
    say, analyses = facts.say, facts.result.analyses
    yield heading(say("pdf.budget.title"))
    yield from (heading(say("pdf.budget.of_total"), 2), _budget(facts), note(say("pdf.budget.note")))
    if analyses.get("procedure"):
        yield from (heading(say("pdf.budget.by_course"), 2), _by_course(facts), note(say("pdf.budget.course_note")))
    yield from (heading(say("pdf.budget.by_level"), 2), _by_level(facts))
    if drawn := analyses.get("monte_carlo"):
        columns = {key: values for key, values in drawn.items() if key.endswith(("_mm", "_m3"))}
        yield heading(say("pdf.budget.monte_carlo", trials=say.number(drawn["trials"])), 2)
        records = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        yield from Entries(say, "monte_carlo").many(records)


def _budget(facts: Facts) -> Block:
    say, budget = facts.say, facts.result.budget
    rows = [
        [
            each.name,
            each.size(say),
            each.evaluation,
            "∞" if each.degrees_of_freedom is None else say.number(each.degrees_of_freedom),
            NO_VALUE if each.is_scaled else say.figures(each.sensitivity_m3_per_unit, 3, most_decimals=7),
            say.figures(each.contribution_m3, most_decimals=7),
            say.number(each.share_percent, 1),
        ]
        for each in facts.inputs()
    ]
    for key, values in (("combined", budget.combined_m3), ("expanded", budget.expanded_m3)):
        rows.append([say(f"pdf.budget.{key}"), "", "", "", "", say.figures(float(values[-1])), ""])
    keys = ("input", "standard", "evaluation", "freedom", "sensitivity", "contribution", "share")
    marks = dict.fromkeys((len(rows) - 2, len(rows) - 1), "total")
    return table([say(f"pdf.budget.{key}") for key in keys], rows, "lrlr", [3.2, 1.4, 1.7, 0.9, 1.4, 1.1, 1.1], marks)


def _by_course(facts: Facts) -> Block:
    say, maps, rows, low = facts.say, facts.result.maps, [], 0.0
    keys = ("course_percent", "inventory_percent", "transfer_percent", "budget_percent")
    for number, course in enumerate(facts.result.analyses["procedure"], 1):
        inside = (maps["shell_level_mm"] > low) & (maps["shell_level_mm"] <= course["top_mm"])
        cells = maps["shell_deviation_mm"][:, inside].astype(np.float64)
        relief = (float(cells.mean()), float(cells.std())) if cells.size else (None, None)
        figures = [*(say.number(each, 1) for each in relief), *(say.figures(course[key]) for key in keys)]
        rows.append([str(number), say.number(low := course["top_mm"], grouped=False), *figures])
    labels = map(Entries(say, "errors").label, ("top_mm", "mean_mm", "scatter_mm", *keys))
    return table([say("common.course_title"), *labels], rows, "cr", [0.6, 0.9, 1, 1, 1, 1, 1, 1.1])


def _by_level(facts: Facts) -> Block:
    say, result = facts.say, facts.result
    levels, volumes, expanded = result.table.level_mm, result.table.volume_m3, result.table.uncertainty_m3
    wanted = [result.levels_mm.get("dead_level", levels[-1]), *(_TENTHS * levels[-1])]
    rows = []
    for row in sorted({int(np.abs(levels - level).argmin()) for level in wanted}):
        parts = {name: values[row] for name, values in result.budget.contributions_m3.items()}
        rows.append(
            [
                say.number(levels[row], grouped=False),
                say.number(volumes[row], facts.decimals, grouped=False),
                say.figures(expanded[row]),
                say.figures(100 * expanded[row] / volumes[row]) if volumes[row] > 0 else NO_VALUE,
                say.name("input", max(parts, key=parts.__getitem__)) if parts else NO_VALUE,
            ]
        )
    labels = Entries(say, "any")
    head = [*map(labels.label, ("level_mm", "capacity_m3", "expanded_m3")), say("pdf.uncertainty_column")]
    return table([*head, say("pdf.budget.largest")], rows, "rrrrl", [0.9, 1.1, 1.25, 1.25, 2.3])
