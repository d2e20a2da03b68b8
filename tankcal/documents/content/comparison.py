"""Comparisons as text, as JSON values and as columns."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tankcal.io.cells import Cells, Numbers
from tankcal.io.junit import Case
from tankcal.model.arrays import Floats
from tankcal.model.comparison import Comparison, Criterion, Differences
from tankcal.model.text import printable

_SHOWN_LEVELS = 11
_SHOWN_CAUSES = 8


def all_agree(comparisons: Sequence[Comparison]) -> bool:
    """Surveys that both batches refused count for neither side; but nothing compared is no agreement."""
    return {each.outcome for each in comparisons} - {"skipped"} == {"agree"}


def comparison_lines(comparisons: Sequence[Comparison], criterion: Criterion) -> list[str]:
    rule = f"{criterion.tolerance:g} of the full volume"
    rule = "the combined uncertainty (k = 2)" if criterion.within_uncertainty else rule
    lines = [f"{'AGREE' if all_agree(comparisons) else 'DIFFER'}: B less A, against {rule}", ""]
    if not comparisons[0].name:
        found = comparisons[0].differences
        lines += [*(_by_level(found) if found else ()), *(f"  {line}" for line in _details(comparisons[0]))]
        return [printable(line) for line in lines]
    for each in comparisons:
        details = list(_details(each))
        if each.outcome == "agree":
            details = [details[0], *each.notes]
        lines += [f"  {each.outcome:<9}{each.name}", *(f"{'':13}{line}" for line in details)]
    outcomes = [each.outcome for each in comparisons]
    lines += ["", ", ".join(f"{outcomes.count(word)} {word}" for word in ("agree", "differ", "skipped"))]
    return [printable(line) for line in lines]


def comparison_values(comparisons: Sequence[Comparison], criterion: Criterion) -> dict[str, Any]:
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
        Case(each.name or "table", "\n".join(_details(each)), " ".join(each.faults), each.outcome == "skipped")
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


def _by_level(found: Differences) -> Iterator[str]:
    """Evenly spread levels, and that of the largest difference."""
    heads = ("level, mm", "A, m³", "B, m³", "B − A, m³", "allowed, m³", "U, m³", "(B − A)/U")
    forms = (".10g", ".6f", ".6f", "+.6f", ".6f", ".6f", "+.2f")
    yield "".join(f"{head:>14}" for head in heads)
    columns = np.column_stack(list(_columns(found).values()))
    for row in np.union1d(np.linspace(0, len(columns) - 1, _SHOWN_LEVELS).round().astype(int), found.largest):
        cells = (
            "" if np.isnan(value) else format(value, form) for value, form in zip(columns[row], forms, strict=True)
        )
        beyond = abs(found.difference_m3[row]) > found.allowed_m3[row]
        yield ("".join(f"{cell:>14}" for cell in cells) + ("  beyond" if beyond else "")).rstrip()
    yield ""


def _details(comparison: Comparison) -> Iterator[str]:
    found = comparison.differences
    if found:
        yield _largest(found)
    yield from comparison.faults
    for name, change in comparison.terms_m3.items():
        assert found
        row = np.argmax(np.abs(change))
        most = f"{change[row]:+.4g} m³ at {found.level_mm[row]:.10g} mm"
        yield f"The term {name} moved by {change[-1]:+.4g} m³ at the top" + (
            "." if f"{change[row]:.4g}" == f"{change[-1]:.4g}" else f", and by {most}."
        )
    settings = [f"{key} ({_setting(a)} → {_setting(b)})" for key, (a, b) in comparison.settings.items()]
    for title, names in (("Inputs", comparison.inputs), ("Settings", settings)):
        if names:
            more = f", and {len(names) - _SHOWN_CAUSES} more" if len(names) > _SHOWN_CAUSES else ""
            yield f"{title} that differ: {', '.join(names[:_SHOWN_CAUSES])}{more}."
    yield from comparison.notes


def _largest(found: Differences) -> str:
    largest, span = found.difference_m3[found.largest], f"{found.level_mm.size:,} levels"
    if not largest:
        return f"The volumes are the same at {span}."
    text = (
        f"Of {span}, the largest difference is {largest:+.4g} m³ at {found.level_mm[found.largest]:.10g} mm, "
        f"{abs(largest) / found.full_m3:.2g} of the full volume."
    )
    ratio = _largest_normalised(found)
    return text if ratio is None else f"{text} |B − A|/U reaches {ratio:.2f}."


def _largest_normalised(found: Differences) -> float | None:
    return None if np.isnan(found.normalised).all() else float(np.nanmax(np.abs(found.normalised)))


def _setting(value: Any) -> str:
    return "none" if value is None else f"{value!s:.40}"


def _values(comparison: Comparison) -> dict[str, Any]:
    values: dict[str, Any] = {"survey": comparison.name or None, "outcome": comparison.outcome}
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
    return values | {key: getattr(comparison, key) for key in ("faults", "notes", "inputs", "settings")}
