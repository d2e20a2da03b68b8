"""Rows and curves by level that the plots, the page, the workbook and the notebooks share."""

import numpy as np

from tankcal.documents.language import Language
from tankcal.model.arrays import Floats, Ints
from tankcal.model.result import Result

# Okabe and Ito's colours, each with dashes of its own for print in grey.
LINES = (
    ("#0072b2", ()),
    ("#d55e00", (5, 2)),
    ("#009e73", (1, 1.5)),
    ("#cc79a7", (6, 1.5, 1, 1.5)),
    ("#e69f00", (2.5, 1.5)),
    ("#56b4e9", (9, 2)),
    ("#777777", (4, 1.2, 1, 1.2, 1, 1.2)),
)


def round_rows(count: int, most: int) -> Ints:
    """At most so many rows at a round step from the first, and the last.

    >>> round_rows(22, 5).tolist()
    [0, 5, 10, 15, 20, 21]
    """
    step = next(each * 10**power for power in range(12) for each in (1, 2, 5) if count <= most * each * 10**power)
    return np.unique(np.append(np.arange(0, count, step), count - 1))


def leading_inputs(result: Result, say: Language) -> dict[str, Floats]:
    """Standard uncertainties in m³ at the table's levels: the largest inputs by name, then all the others as one."""
    parts = {name: np.abs(values) for name, values in result.budget.contributions_m3.items() if values.any()}
    ranked = sorted(parts, key=lambda name: -float(np.mean(parts[name] ** 2)))
    named = len(LINES) - (len(ranked) > len(LINES))
    curves: dict[str, Floats] = {}
    for index, name in enumerate(ranked):
        label = say.name("input", name) if index < named else say("plots.other_inputs")
        curves[label] = np.hypot(curves.get(label, 0.0), parts[name])
    return curves


def main_term(result: Result) -> str:
    return max(result.capacity.terms, key=lambda name: float(result.capacity.terms[name].sum()))


def lesser_terms(result: Result) -> dict[str, Floats]:
    """Each term but the largest, summed up to the table's levels, the larger first. Those that are nil are left out."""
    capacity, nil = result.capacity, 1e-9 * float(result.table.volume_m3[-1])
    summed = {name: capacity.summed_to(term, result.table.level_mm) for name, term in capacity.terms.items()}
    del summed[main_term(result)]
    ranked = sorted(summed, key=lambda name: -float(np.abs(summed[name]).max()))
    return {name: summed[name] for name in ranked if np.abs(summed[name]).max() > nil}
