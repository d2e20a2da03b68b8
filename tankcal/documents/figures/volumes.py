"""The capacity, its terms and its uncertainty, by level."""

import math
from collections.abc import Mapping
from textwrap import fill

from tankcal.documents.figures.canvas import Canvas, Plot
from tankcal.documents.figures.scales import INK, PALE
from tankcal.documents.figures.series import leading_inputs, lesser_terms, main_term
from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity
from tankcal.model.result import Budget, Result
from tankcal.pipeline.shapes.choice import geometry_of

_LEGEND_LETTERS = 22
_DWARFING = 8  # a term so many times the next would flatten the rest on an even scale


def _capacity(canvas: Canvas, result: Result) -> None:
    """The table's volumes, with the levels that are not for gauging."""
    ax, say, table = canvas.ax, canvas.say, result.table
    canvas.curve(0, table.level_mm, table.volume_m3, say("plots.capacity.curve"))
    if (dead_mm := result.levels_mm.get("dead_level", 0)) > 0:
        ax.axvspan(0, dead_mm, color=PALE, linewidth=0, label=say("plots.capacity.dead"))
    if unfit_mm := geometry_of(result).unfit_mm:
        name = fill(say("plots.capacity.roof"), _LEGEND_LETTERS)
        ax.axvspan(*unfit_mm, facecolor="#f6dfb4", edgecolor="#9a6700", hatch="////", linewidth=0, label=name)
    canvas.by_level(say("plots.capacity.title"), say("common.volume"))
    ax.set(xlim=(0, table.level_mm[-1]), ylim=(0, None))


def draw_terms(canvas: Canvas, capacity: Capacity, level_mm: Floats) -> None:
    """What each lesser term adds to the largest one, up to each level."""
    ax, say, lesser = canvas.ax, canvas.say, lesser_terms(capacity, level_mm)
    sizes = [float(abs(volume).max()) for volume in lesser.values()]
    stretched = len(sizes) > 1 and sizes[0] > _DWARFING * sizes[1]
    if stretched:
        even = 10 ** math.floor(math.log10(max(sizes[1], sizes[0] / 1000)))
        ax.set_yscale("symlog", linthresh=even)
        ax.update_datalim([(0, -even), (0, even)])
    named_curves(canvas, level_mm, {say.name("term", name): volume for name, volume in lesser.items()})
    ax.axhline(0, color=INK, linewidth=0.6)
    title = say("plots.terms.title", main=say.name("term", main_term(capacity)))
    canvas.by_level(title, say("plots.terms.log" if stretched else "plots.terms.y"))


def draw_budget(canvas: Canvas, budget: Budget) -> None:
    """The combined standard uncertainty of the volume, and the inputs that add most to it."""
    ax, say = canvas.ax, canvas.say
    ax.plot(budget.level_mm, budget.combined_m3, color=INK, linewidth=2.2, label=say("plots.budget.combined"))
    named_curves(canvas, budget.level_mm, leading_inputs(budget, say))
    canvas.by_level(say("plots.budget.title"), say("plots.budget.y"))
    ax.set_ylim(bottom=0)


def named_curves(
    canvas: Canvas, level_mm: Floats, curves: Mapping[str, Floats], letters: int = _LEGEND_LETTERS
) -> None:
    for number, (name, values) in enumerate(curves.items()):
        canvas.curve(number, level_mm, values, fill(name, letters))


capacity = Plot("capacity", _capacity)
terms = Plot(
    "terms",
    lambda canvas, result: draw_terms(canvas, result.capacity, result.table.level_mm),
    lambda result: bool(lesser_terms(result.capacity, result.table.level_mm)),
)
budget = Plot("budget", lambda canvas, result: draw_budget(canvas, result.budget))
