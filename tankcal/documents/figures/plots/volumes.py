"""The capacity, its terms and its uncertainty, by level."""

import math
from textwrap import fill

from matplotlib.axes import Axes

from tankcal.documents.figures.plots.axes import INK, label, legend, line_style, prepared
from tankcal.documents.figures.series import leading_inputs, lesser_terms, main_term
from tankcal.documents.language import Language
from tankcal.model.result import Result

_LEGEND_LETTERS = 22
_DWARFING = 8  # a term so many times the next would flatten the rest on an even scale


def capacity(result: Result, ax: Axes | None = None, lang: str | Language = "en") -> Axes:
    """The table's volumes, with the levels that are not for gauging."""
    ax, say = prepared(result, "capacity", ax, lang)
    table, levels = result.table, result.levels_mm
    ax.plot(table.level_mm, table.volume_m3, label=say("plots.capacity.curve"), **line_style(0))
    if levels.get("dead_level", 0) > 0:
        ax.axvspan(0, levels["dead_level"], color="#c9ced4", linewidth=0, label=say("plots.capacity.dead"))
    if roof := result.geometry.get("floating_roof"):
        name = fill(say("plots.capacity.roof"), _LEGEND_LETTERS)
        ax.axvspan(*roof["unfit_mm"], facecolor="#f6dfb4", edgecolor="#9a6700", hatch="////", linewidth=0, label=name)
    _by_level(result, ax, say, say("plots.capacity.title"), say("common.volume"))
    ax.set_ylim(bottom=0)
    return ax


def terms(result: Result, ax: Axes | None = None, lang: str | Language = "en") -> Axes:
    """What each lesser term adds to the largest one, up to each level."""
    ax, say = prepared(result, "terms", ax, lang)
    lesser = lesser_terms(result)
    sizes = [float(abs(volume).max()) for volume in lesser.values()]
    stretched = len(sizes) > 1 and sizes[0] > _DWARFING * sizes[1]
    if stretched:
        even = 10 ** math.floor(math.log10(max(sizes[1], sizes[0] / 1000)))
        ax.set_yscale("symlog", linthresh=even)
        ax.update_datalim([(0, -even), (0, even)])
    for index, (name, volume) in enumerate(lesser.items()):
        words = fill(say.name("term", name), _LEGEND_LETTERS)
        ax.plot(result.table.level_mm, volume, label=words, **line_style(index))
    ax.axhline(0, color=INK, linewidth=0.6)
    main = say.name("term", main_term(result))
    _by_level(
        result, ax, say, say("plots.terms.title", main=main), say("plots.terms.log" if stretched else "plots.terms.y")
    )
    return ax


def budget(result: Result, ax: Axes | None = None, lang: str | Language = "en") -> Axes:
    """The combined standard uncertainty of the volume, and the inputs that add most to it."""
    ax, say = prepared(result, "budget", ax, lang)
    level = result.budget.level_mm
    ax.plot(level, result.budget.combined_m3, color=INK, linewidth=2.2, label=say("plots.budget.combined"))
    for index, (name, contribution) in enumerate(leading_inputs(result, say).items()):
        ax.plot(level, contribution, label=fill(name, _LEGEND_LETTERS), **line_style(index))
    _by_level(result, ax, say, say("plots.budget.title"), say("plots.budget.y"))
    ax.set_ylim(bottom=0)
    return ax


def _by_level(result: Result, ax: Axes, say: Language, title: str, quantity: str) -> None:
    label(ax, say, title, say.with_unit(say("common.level"), "mm"), say.with_unit(quantity, "m³"))
    ax.set_xlim(0, result.table.level_mm[-1])
    legend(ax)
