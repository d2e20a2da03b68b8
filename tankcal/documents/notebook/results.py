"""Views of a survey, a result and its parts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tankcal.documents.content.summary import headline, summary_rows
from tankcal.documents.figures.series import round_rows
from tankcal.documents.notebook import drawings
from tankcal.documents.notebook.blocks import MOST_ROWS, Block, Fold, Grid, Picture, Text, Title
from tankcal.documents.notebook.values import contents, grid, more, word
from tankcal.model.arrays import Floats, Ints
from tankcal.model.capacity import Capacity
from tankcal.model.errors import InputError
from tankcal.model.findings import Check, Notice
from tankcal.model.result import Budget, Result, Table
from tankcal.pipeline.volume.budget import volume_errors

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tankcal.model.keys.base import Section
    from tankcal.model.survey import Survey

_SHOWN_ROWS = 15


def result(found: Result) -> Iterator[Block]:
    yield Title(headline(found))
    yield Grid((), summary_rows(found))
    yield from findings(found.checks, found.warnings)
    for title, values in (
        ("Geometry", found.geometry),
        ("Analyses of the uncertainty", found.analyses),
        ("Settings, with every default", found.settings),
        ("Input files and their SHA-256", found.inputs),
    ):
        yield Fold(title, contents(values))
    yield Picture("The volume by level", lambda: _capacity_plot(found))


def _capacity_plot(found: Result) -> "Figure":
    from tankcal.documents import plots

    return plots.figure(found, "capacity")


def findings(checks: Sequence[Check], warnings: Sequence[Notice]) -> Iterator[Block]:
    """What is amiss stands in the open, and all the checks are a click away."""
    yield from check_table([each for each in checks if not each.passed])
    yield from warned(warnings)
    yield Fold(f"{sum(each.passed for each in checks)} of {len(checks)} checks met", check_table(checks))


def check_table(checks: Sequence[Check]) -> Iterator[Block]:
    """Failures come first, so that no limit on the rows hides them."""
    shown = sorted(checks, key=lambda each: (each.passed, not (each.binding or each.passed)))[:MOST_ROWS]
    rows = [
        (
            each.name,
            each.place,
            *(f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}" for value in (each.value, each.limit)),
            each.unit,
            "met" if each.passed else "FAILED" if each.binding else "not met; not binding",
            each.advice if not each.passed and each.advice else each.source,
        )
        for each in shown
    ]
    head = ("Check", "Place", "Value", "Limit", "Unit", "Outcome", "Source, or advice")
    yield Grid(head, rows, "llrrlll", marked=[row for row, each in enumerate(shown) if not each.passed])
    yield from more(len(checks))


def warned(warnings: Sequence[Notice]) -> Iterator[Block]:
    yield from (Text(f"Warning ({each.code}): {each.message}", "warning") for each in warnings[:MOST_ROWS])
    yield from more(len(warnings))


def several(values: Sequence[Any]) -> Iterable[Block] | None:
    """One table for small records of one type; None for anything else."""
    kinds = {type(each).__name__ for each in values}
    if kinds == {"Check"}:
        return check_table(values)
    if kinds == {"Notice"}:
        return warned(values)
    if len(kinds) == 1 and kinds <= {"Influence", "LeastLevels", "Reading", "Voyage"}:
        return contents(values)
    if len(kinds) == 1 and hasattr(values[0], "model_dump") and kinds != {"Survey"}:
        return contents([each.model_dump(mode="json", exclude_none=True) for each in values])
    return None


def check(found: Check) -> Iterator[Block]:
    yield Title("Check")
    yield from check_table([found])


def notice(found: Notice) -> Iterator[Block]:
    yield Title(f"Warning ({found.code})")
    yield Text(found.message, "warning")


def refusal(error: InputError) -> Iterator[Block]:
    yield Title("Refused")
    yield Text(str(error), "failure")


def some_rows(count: int) -> Ints:
    return round_rows(count, _SHOWN_ROWS)


def table(found: Table) -> Iterator[Block]:
    levels, rows = found.level_mm, some_rows(found.level_mm.size)
    yield Title(f"Graduation table at 20 °C: {rows.size} of its {levels.size:,} rows")
    columns = {name: values for name, values in vars(found).items() if values is not None}
    yield grid([{name: values[row] for name, values in columns.items()} for row in rows])
    plots = (
        ("Coefficient", "m³ per mm", {"": found.coefficient_m3_per_mm}),
        ("Expanded uncertainty, k = 2", "m³", {"": found.uncertainty_m3}),
    )
    yield Picture("The coefficient and the uncertainty by level", lambda: drawings.curves(levels, *plots))


def budget(found: Budget) -> Iterator[Block]:
    level, combined = found.level_mm, float(found.combined_m3[-1])
    yield Title(f"Uncertainty budget, up to {word(level[-1], 'level_mm')} mm")
    parts = {name: float(values[-1]) for name, values in found.contributions_m3.items()}
    rows = [
        (name, _small(parts[name], combined), f"{100 * (parts[name] / combined) ** 2:.1f}" if combined else "")
        for name in sorted(parts, key=lambda name: -parts[name])
    ]
    rows += [("Combined", _small(combined, combined), ""), ("Expanded, k = 2", _small(2 * combined, combined), "")]
    yield Grid(("Input", "Standard uncertainty, m³", "Of the variance, %"), rows, "lrr")
    if level.size > 1:
        lines = {"combined": found.combined_m3, **drawings.largest(found.contributions_m3, 6)}
        plot = ("Standard uncertainty, and its largest inputs", "m³", lines)
        yield Picture("The budget by level", lambda: drawings.curves(level, plot))


def _small(volume_m3: float, beside_m3: float) -> str:
    """With four decimals, or more in a tank so small that they would hide `beside_m3`."""
    return f"{volume_m3:z,.{max(4, 2 - int(np.floor(np.log10(abs(beside_m3) or 1))))}f}"


def capacity(found: Capacity) -> Iterator[Block]:
    yield Title(f"Capacity: {found.top_mm - found.lowest_mm:,} layers, from {found.lowest_mm} to {found.top_mm} mm")
    total, top = float(found.layers.sum()), np.array([float(found.top_mm)])
    sums = {**{name: float(term.sum()) for name, term in found.terms.items()}, "Total": total}
    rows = [(name, _small(part, total / 1e4), f"{100 * part / (total or 1):z.4f}") for name, part in sums.items()]
    yield Grid(("Term", "m³", "Of the total, %"), rows, "lrr")
    inputs = [
        (
            each.name,
            "from the survey" if each.unit == "1" else f"{each.standard_uncertainty:.3g} {each.unit}",
            f"{each.evaluation}, {each.distribution}",
            _small(float(np.linalg.norm(volume_errors(found, each, top))), total / 1e4),
        )
        for each in found.influences
    ]
    head = ("Input", "Standard uncertainty", "Type", "In the total, m³")
    yield Fold(f"{len(inputs)} uncertain inputs", [Grid(head, inputs, "lllr")])
    yield from warned(found.notices)
    summed = drawings.largest({name: np.append(0.0, np.cumsum(term)) for name, term in found.terms.items()}, 8)
    yield Picture("The terms by level", lambda: _terms_plot(found.edges_mm, summed))


def _terms_plot(level_mm: Floats, summed: Mapping[str, Floats]) -> "Figure":
    main, *others = summed
    title = f"What each term adds to {main}" if others else "Volume"
    return drawings.curves(level_mm, (title, "m³", {name: summed[name] for name in others or [main]}))


def survey(found: "Survey") -> Iterator[Block]:
    yield Title(f"Survey of {found.tank.id or 'a tank'}")
    stated = found.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    keys = {
        f"{name}.{key}": value for name, keys in stated.items() if isinstance(keys, dict) for key, value in keys.items()
    }
    yield from contents(keys)
    for name, entries in stated.items():
        if isinstance(entries, list) and entries:
            yield grid(entries, name)
            yield from more(len(entries))
    yield Fold("With every default", contents(found.model_dump(mode="json", exclude_none=True)))


def section(found: "Section") -> Iterator[Block]:
    yield Title(type(found).__name__)
    yield from contents(found.model_dump(mode="json", exclude_none=True))
