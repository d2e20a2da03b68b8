"""The difference between two tables by level, or between the tables of two batches."""

from collections.abc import Sequence
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tankcal.documents.figures.plots.axes import FAINT, INK, label, legend, line_style
from tankcal.documents.figures.series import LINES
from tankcal.documents.language import Language
from tankcal.model.comparison import Comparison, Differences
from tankcal.model.text import printable

_LEGEND_LETTERS = 26
_DWARFING = 20  # an uncertainty so many times the difference would flatten it, and is left out


def comparison_figure(comparisons: Sequence[Comparison], say: Language) -> Figure:
    """One pair gives its difference and the terms that moved; several give a line each."""
    compared = [(each, each.differences) for each in comparisons if each.differences]
    if len(compared) != 1:
        made = Figure((6.7, 3.4), layout="constrained")
        _several({each.name: found for each, found in compared}, made.add_subplot(), say)
        return made
    comparison, found = compared[0]
    panels = 2 if comparison.terms_m3 else 1
    made = Figure((6.7, 3.0 * panels), layout="constrained")
    _difference(found, made.add_subplot(panels, 1, 1), say)
    if comparison.terms_m3:
        ax = made.add_subplot(panels, 1, 2)
        for index, (name, change) in enumerate(comparison.terms_m3.items()):
            ax.plot(found.level_mm, change, label=fill(say.name("term", name), _LEGEND_LETTERS), **line_style(index))
        _by_level(ax, say, say("compare.terms"))
    return made


def _difference(found: Differences, ax: Axes, say: Language) -> None:
    levels, difference, allowed, uncertainty = (
        found.level_mm,
        found.difference_m3,
        found.allowed_m3,
        found.uncertainty_m3,
    )
    ax.plot(levels, difference, label="B − A", zorder=3, marker="." if levels.size < 3 else "", **line_style(0))
    ax.plot(levels, allowed, label=say("compare.allowed"), **line_style(1))
    ax.plot(levels, -allowed, **line_style(1))
    if uncertainty is not None and uncertainty.max() <= _DWARFING * max(np.abs(difference).max(), allowed.max()):
        name = fill(say("compare.uncertainty"), _LEGEND_LETTERS)
        ax.fill_between(levels, -uncertainty, uncertainty, color="#c9ced4", alpha=0.6, linewidth=0, label=name)
    _by_level(ax, say, say("compare.title"))


def _by_level(ax: Axes, say: Language, title: str) -> None:
    ax.axhline(0, color=INK, linewidth=0.6)
    label(ax, say, title, say.with_unit(say("common.level"), "mm"), say.with_unit(say("compare.difference"), "m³"))
    ax.margins(x=0)
    legend(ax)


def _several(pairs: dict[str, Differences], ax: Axes, say: Language) -> None:
    """Each difference over what is allowed, so that tanks of any size share the axes. The largest are named."""
    shares = {name: found.difference_m3 / found.allowed_m3 for name, found in pairs.items()}
    handles: list[Line2D] = []
    for index, name in enumerate(sorted(shares, key=lambda name: -np.abs(shares[name]).max())):
        named, levels = index < len(LINES) - 1, pairs[name].level_mm
        style = line_style(index) if named else {"color": FAINT, "linewidth": 0.6, "zorder": 1.5}
        words = fill(printable(name)[-2 * _LEGEND_LETTERS :], _LEGEND_LETTERS) if named else say("compare.others")
        # A space keeps a name that starts with an underscore in the legend.
        lines = ax.plot(100 * levels / max(levels[-1], 1), shares[name], label=f" {words}", **style)
        handles += lines if index < len(LINES) else []
    band = ax.axhspan(-1, 1, color="#c9ced4", alpha=0.6, linewidth=0, label=f" {say('compare.allowed')}")
    if any(np.abs(share).max() > _DWARFING for share in shares.values()):
        ax.set_yscale("symlog", linthresh=1)
    label(ax, say, say("compare.title"), say("compare.height"), say("compare.share"))
    ax.set_xlim(0, 100)
    legend(ax, [*handles, band])
