"""Views of a survey, a result and its parts."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from tankcal.documents import plots
from tankcal.documents.content.summary import headline, summary_rows
from tankcal.documents.document import Block, Fields, Fold, Row, Table, Text, Title
from tankcal.documents.figures.series import lesser_terms
from tankcal.documents.figures.volumes import draw_budget, draw_terms
from tankcal.documents.notebook.drawings import Curve, by_level, drawn, picture
from tankcal.documents.notebook.values import MOST_ROWS, contents, more, rows_table, some_rows, word
from tankcal.model import result as model
from tankcal.model.capacity import Capacity
from tankcal.model.errors import InputError
from tankcal.model.findings import Check, Notice
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.volume.budget import volume_errors

_LEAST_TERM = 1e-4  # of the total: a term of this size still shows with three figures


def result(found: model.Result) -> Iterator[Block]:
    yield Title(headline(found))
    yield Fields(summary_rows(found))
    yield from findings(found.checks, found.warnings)
    yield from rows_table([vars(point) for point in found.open_points], Message("views.open-points"))
    yield Fold(Message("views.geometry"), contents(found.geometry))
    yield Fold(Message("views.analyses"), contents(found.analyses))
    yield Fold(Message("views.settings"), contents(found.settings))
    yield Fold(Message("views.inputs"), contents(found.inputs))
    yield picture(Message("plots.capacity.title"), partial(plots.figure, found, "capacity"))


def findings(checks: Sequence[Check], warnings: Sequence[Notice]) -> Iterator[Block]:
    """What is amiss stands in the open, and all the checks are a click away."""
    failed = [check for check in checks if not check.passed]
    yield from check_table(failed)
    yield from warned(warnings)
    yield Fold(Message("views.checks-met", met=len(checks) - len(failed), checks=len(checks)), check_table(checks))


def check_table(checks: Sequence[Check]) -> Iterator[Block]:
    """Failures come first, so that no limit on the rows hides them."""
    shown = sorted(checks, key=lambda check: (check.passed, not (check.binding or check.passed)))[:MOST_ROWS]
    failed = [row for row, check in enumerate(shown) if not check.passed]
    head = Message("views.head.checks").split(";")
    yield Table(head, [_check_row(check) for check in shown], "llrrl", marks=dict.fromkeys(failed, "failed"))
    yield from more(len(checks))


def _check_row(check: Check) -> Row:
    figures = (f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}" for value in (check.value, check.limit))
    outcome = Message("views.met" if check.passed else "views.failed" if check.binding else "views.not-binding")
    remark = check.advice if check.advice and not check.passed else check.source
    return check.name, check.place, *figures, check.unit, outcome, remark


def warned(warnings: Sequence[Notice]) -> Iterator[Block]:
    for warning in warnings[:MOST_ROWS]:
        yield Text(f"{Message('views.warning', code=warning.code)}: {warning.message}", "warning")
    yield from more(len(warnings))


def check(found: Check) -> Iterator[Block]:
    yield Title(type(found).__name__)
    yield from check_table([found])


def notice(found: Notice) -> Iterator[Block]:
    yield Title(Message("views.warning", code=found.code))
    yield Text(found.message, "warning")


def refused(error: InputError) -> Iterator[Block]:
    yield Title(Message("views.refused"))
    yield Text(str(error), "failure")


def table(found: model.Table) -> Iterator[Block]:
    yield from some_rows(Message("views.table"), found.level_mm, vars(found))
    yield by_level(
        found.level_mm,
        Curve(Message("views.coefficient"), "m³/mm", found.coefficient_m3_per_mm),
        Curve(Message("views.expanded-uncertainty"), "m³", found.uncertainty_m3),
    )


def budget(found: model.Budget) -> Iterator[Block]:
    combined = float(found.combined_m3[-1])
    yield Title(Message("views.budget", level=word(found.level_mm[-1], "level_mm")))
    parts = {name: float(values[-1]) for name, values in found.contributions_m3.items()}
    rows = [
        (name, _volume(parts[name], combined), f"{100 * (parts[name] / combined) ** 2:.1f}" if combined else "")
        for name in sorted(parts, key=lambda name: -parts[name])
    ]
    rows.append((Message("views.combined"), _volume(combined, combined), ""))
    rows.append((Message("views.expanded"), _volume(found.expanded_m3[-1], combined), ""))
    yield Table(Message("views.head.budget").split(";"), rows, "lr")
    if found.level_mm.size > 1:
        yield drawn(Message("plots.budget.title"), partial(draw_budget, budget=found))


def capacity(found: Capacity) -> Iterator[Block]:
    yield Title(Message("views.capacity", layers=found.layers.size, low=found.lowest_mm, top=found.top_mm))
    total, edges, top = float(found.layers.sum()), found.edges_mm, np.array([float(found.top_mm)])
    sums = {**{name: float(term.sum()) for name, term in found.terms.items()}, Message("views.total"): total}
    volume = partial(_volume, beside_m3=_LEAST_TERM * total)
    rows = [(name, volume(part), f"{100 * part / (total or 1):z.4f}") for name, part in sums.items()]
    yield Table(Message("views.head.terms").split(";"), rows, "lr")
    inputs = [
        (
            given.name,
            Message("views.from-survey") if given.unit == "1" else f"{given.standard_uncertainty:.3g} {given.unit}",
            f"{given.evaluation}, {given.distribution}",
            volume(float(np.linalg.norm(volume_errors(found, given, top)))),
        )
        for given in found.influences
    ]
    head = Message("views.head.inputs").split(";")
    yield Fold(Message("views.uncertain-inputs", inputs=len(inputs)), [Table(head, inputs, "lllr")])
    yield from warned(found.notices)
    if lesser_terms(found, edges):
        yield drawn(Message("views.terms"), partial(draw_terms, capacity=found, level_mm=edges))
    else:
        yield by_level(edges, Curve(Message("common.volume"), "m³", found.volume_at(edges)))


def _volume(volume_m3: float, beside_m3: float) -> str:
    """With four decimals, or more in a tank so small that they would hide `beside_m3`."""
    return f"{volume_m3:z,.{max(4, 2 - math.floor(math.log10(abs(beside_m3) or 1)))}f}"


def survey(found: Survey) -> Iterator[Block]:
    yield Title(Message("views.survey", tank=found.tank.id or Message("views.a-tank")))
    stated = found.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    sections = {name: keys for name, keys in stated.items() if isinstance(keys, dict)}
    yield from contents({f"{name}.{key}": value for name, keys in sections.items() for key, value in keys.items()})
    for name, entries in stated.items():
        if isinstance(entries, list):
            yield from rows_table(entries, name)
    yield Fold(Message("views.settings"), contents(found))
