"""Comparisons as a sheet, as JSON values and as columns."""

from collections.abc import Iterator, Sequence

import numpy as np

from tankcal.documents.document import Block, Items, Table, Title
from tankcal.documents.language import IN_ENGLISH, Language
from tankcal.io.cells import Cells, Numbers
from tankcal.io.junit import Case
from tankcal.model.arrays import Floats
from tankcal.model.comparison import Comparison, Criterion, Differences
from tankcal.model.records import Json
from tankcal.model.text import printable

_SHOWN_LEVELS = 11
_SHOWN_CAUSES = 8
_FORMATS = (".10g", ".6f", ".6f", "+.6f", ".6f", ".6f", "+.2f")  # of `_columns`
_COLUMN_LETTERS = (12, *[14] * 6, 0)


def all_agree(comparisons: Sequence[Comparison]) -> bool:
    """Surveys that both batches refused count for neither side; but nothing compared is no agreement."""
    return {each.outcome for each in comparisons} - {"skipped"} == {"agree"}


def comparison_sheet(
    comparisons: Sequence[Comparison], criterion: Criterion, say: Language = IN_ENGLISH
) -> list[Block]:
    rule = "compare.rule.uncertainty" if criterion.within_uncertainty else "compare.rule.tolerance"
    headline = "compare.headline.agree" if all_agree(comparisons) else "compare.headline.differ"
    title, first = Title(say(headline, rule=say(rule, tolerance=criterion.tolerance))), comparisons[0]
    if not first.name:
        by_level = [_by_level(first.differences, say)] if first.differences else []
        return [title, *by_level, Items(list(_details(first, say)))]
    lines = []
    for each in comparisons:
        details = list(_details(each, say))
        if each.outcome == "agree":
            details = [details[0], *map(say.worded, each.notes)]
        lines += [f"{say(f'compare.outcome.{each.outcome}'):<8} {each.name}", *(f"{'':11}{line}" for line in details)]
    counts = {word: sum(each.outcome == word for each in comparisons) for word in ("agree", "differ", "skipped")}
    return [title, Items(lines), Title(say("compare.tally", **counts))]


def comparison_values(comparisons: Sequence[Comparison], criterion: Criterion) -> Json:
    return {"agree": all_agree(comparisons), **vars(criterion), "tables": [_values(each) for each in comparisons]}


def comparison_columns(comparisons: Sequence[Comparison]) -> dict[str, Cells]:
    """Every level of every pair. A term has a column if it moved in any of them."""
    compared = [(each, each.differences) for each in comparisons if each.differences]
    rows = [
        _columns(found) | {f"{name}_m3": change for name, change in each.terms_m3.items()} for each, found in compared
    ]
    decimals = 6 if all(found.full_m3 >= 100 for _, found in compared) else 9
    columns: dict[str, Cells] = {}
    if comparisons[0].name:
        columns["survey"] = [printable(each.name) for each, found in compared for _ in found.level_mm]
    for key in dict.fromkeys(key for row in rows for key in row):
        values = np.concatenate([row.get(key, np.nan * row["level_mm"]) for row in rows])
        columns[key] = Numbers(values, decimals if key.endswith("_m3") else 3 * bool(np.any(values % 1)))
    return columns


def junit_cases(comparisons: Sequence[Comparison]) -> list[Case]:
    return [
        Case(
            each.name or "table",
            "\n".join(_details(each, IN_ENGLISH)),
            " ".join(each.faults),
            each.outcome == "skipped",
            tuple((f"status_{side.lower()}", status) for side, status in each.statuses.items()),
        )
        for each in comparisons
    ]


def _columns(found: Differences) -> dict[str, Floats]:
    return {
        "level_mm": found.level_mm,
        "a_m3": found.a_m3,
        "b_m3": found.b_m3,
        "difference_m3": found.difference_m3,
        "allowed_m3": found.allowed_m3,
        "uncertainty_m3": np.nan * found.level_mm if found.uncertainty_m3 is None else found.uncertainty_m3,
        "normalised_error": found.normalised,
    }


def _by_level(found: Differences, say: Language) -> Table:
    """Evenly spread levels, and that of the largest difference."""
    columns, rows = _columns(found), []
    for row in np.union1d(np.linspace(0, found.level_mm.size - 1, _SHOWN_LEVELS).round().astype(int), found.largest):
        figures = zip((values[row] for values in columns.values()), _FORMATS, strict=True)
        beyond = f"  {say('compare.beyond')}" if abs(found.difference_m3[row]) > found.allowed_m3[row] else ""
        rows.append([*("" if np.isnan(value) else say.formatted(value, spec) for value, spec in figures), beyond])
    head = [*(say(f"compare.column.{name}") for name in columns), ""]
    return Table(head, rows, "r" * len(columns) + "l", letters=_COLUMN_LETTERS)


def _details(comparison: Comparison, say: Language) -> Iterator[str]:
    found = comparison.differences
    if found:
        yield _largest(found, say)
    yield from map(say.worded, comparison.faults)
    for name, change in comparison.terms_m3.items():
        assert found
        row = np.argmax(np.abs(change))
        code = "compare.moved" if f"{change[row]:.4g}" == f"{change[-1]:.4g}" else "compare.moved-more"
        yield say(code, term=say.keyword("term", name), top=change[-1], most=change[row], level=found.level_mm[row])
    settings = [f"{key} ({_setting(a, say)} → {_setting(b, say)})" for key, (a, b) in comparison.settings.items()]
    for code, names in (("compare.inputs", comparison.inputs), ("compare.settings", settings)):
        if names:
            more = say("compare.more", more=len(names) - _SHOWN_CAUSES) if len(names) > _SHOWN_CAUSES else ""
            yield say(code, names=", ".join(names[:_SHOWN_CAUSES]) + more)
    yield from map(say.worded, comparison.notes)


def _largest(found: Differences, say: Language) -> str:
    largest, levels = found.difference_m3[found.largest], found.level_mm.size
    if not largest:
        return say("compare.same", levels=levels)
    level, share, ratio = found.level_mm[found.largest], abs(largest) / found.full_m3, _largest_normalised(found)
    text = say("compare.largest", levels=levels, volume=largest, level=level, share=share)
    return text if ratio is None else f"{text} {say('compare.ratio', ratio=ratio)}"


def _largest_normalised(found: Differences) -> float | None:
    return None if np.isnan(found.normalised).all() else float(np.nanmax(np.abs(found.normalised)))


def _setting(value: object, say: Language) -> str:
    return say("terminal.none") if value is None else f"{value!s:.40}"


def _values(comparison: Comparison) -> Json:
    values: dict[str, object] = {"survey": comparison.name or None, "outcome": comparison.outcome}
    if found := comparison.differences:
        values |= {
            "levels": found.level_mm.size,
            "levels_beyond": found.beyond,
            "from_mm": found.level_mm[0],
            "to_mm": found.level_mm[-1],
            "full_volume_m3": found.full_m3,
            "top_difference_m3": found.difference_m3[-1],
            "largest_difference_m3": found.difference_m3[found.largest],
            "largest_at_mm": found.level_mm[found.largest],
            "largest_normalised_error": _largest_normalised(found),
            "terms_m3": {name: change[-1] for name, change in comparison.terms_m3.items()},
        }
    return values | {key: getattr(comparison, key) for key in ("faults", "notes", "inputs", "settings", "statuses")}
