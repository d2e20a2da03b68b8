"""Rows and curves by level that the plots, the page, the workbook and the notebooks share."""

import numpy as np

from tankcal.documents.figures.scales import LINES
from tankcal.documents.language import Language
from tankcal.model.arrays import Floats, Ints
from tankcal.model.capacity import Capacity
from tankcal.model.result import Budget

_NIL_SHARE = 1e-9  # of the total volume: a term no larger is only rounding


def round_rows(count: int, most: int) -> Ints:
    """At most so many rows at a round step from the first, and the last.

    >>> round_rows(22, 5).tolist()
    [0, 5, 10, 15, 20, 21]
    """
    step = next(digit * 10**power for power in range(12) for digit in (1, 2, 5) if count <= most * digit * 10**power)
    return np.unique(np.append(np.arange(0, count, step), count - 1))


def leading_inputs(budget: Budget, say: Language) -> dict[str, Floats]:
    """Standard uncertainties in m³ at its levels: the largest inputs by name, then all the others as one."""
    parts = {name: np.abs(values) for name, values in budget.contributions_m3.items() if values.any()}
    ranked = sorted(parts, key=lambda name: -float(np.mean(parts[name] ** 2)))
    named = len(LINES) - (len(ranked) > len(LINES))
    curves: dict[str, Floats] = {}
    for index, name in enumerate(ranked):
        label = say.name("input", name) if index < named else say("plots.other_inputs")
        curves[label] = np.hypot(curves.get(label, 0.0), parts[name])
    return curves


def main_term(capacity: Capacity) -> str:
    return max(capacity.terms, key=lambda name: float(capacity.terms[name].sum()))


def lesser_terms(capacity: Capacity, level_mm: Floats) -> dict[str, Floats]:
    """Each term but the largest, summed up to these levels, the larger first. Those that are nil are left out."""
    nil = _NIL_SHARE * float(capacity.layers.sum())
    summed = {name: capacity.summed_to(term, level_mm) for name, term in capacity.terms.items()}
    del summed[main_term(capacity)]
    ranked = sorted(summed, key=lambda name: -float(np.abs(summed[name]).max()))
    return {name: summed[name] for name in ranked if np.abs(summed[name]).max() > nil}
