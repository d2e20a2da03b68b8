"""The difference between two tables by level, or between the tables of two batches."""

from collections.abc import Mapping, Sequence
from textwrap import fill

import numpy as np
from matplotlib.figure import Figure

from tankcal.documents.figures.canvas import Canvas, panels
from tankcal.documents.figures.scales import FAINT, INK, LINES, PALE
from tankcal.documents.figures.volumes import named_curves
from tankcal.documents.language import Language
from tankcal.model.comparison import Comparison, Differences
from tankcal.model.text import printable

_LEGEND_LETTERS = 26
_DWARFING = 20  # an uncertainty so many times the difference would flatten it, and is left out


def comparison_figure(comparisons: Sequence[Comparison], say: Language) -> Figure:
    """One pair gives its difference and the terms that moved; several give a line each."""
    compared = [(pair, pair.differences) for pair in comparisons if pair.differences]
    if len(compared) != 1:
        figure, (canvas,) = panels(say, 3.4)
        _several(canvas, {pair.name: differences for pair, differences in compared})
        return figure
    [(pair, differences)] = compared
    rows = 2 if pair.terms_m3 else 1
    figure, canvases = panels(say, 3.0 * rows, rows)
    _difference(canvases[0], differences)
    terms = {say.name("term", name): change for name, change in pair.terms_m3.items()}
    named_curves(canvases[-1], differences.level_mm, terms, _LEGEND_LETTERS)
    for canvas, title in zip(canvases, ("compare.title", "compare.terms"), strict=False):
        canvas.ax.axhline(0, color=INK, linewidth=0.6)
        canvas.by_level(say(title), say("compare.difference"))
    return figure


def _difference(canvas: Canvas, differences: Differences) -> None:
    levels, difference = differences.level_mm, differences.difference_m3
    allowed, uncertainty = differences.allowed_m3, differences.uncertainty_m3
    canvas.curve(0, levels, difference, "B − A", zorder=3).set_marker("." if levels.size < 3 else "")
    canvas.curve(1, levels, allowed, canvas.say("compare.allowed"))
    canvas.curve(1, levels, -allowed)
    if uncertainty is not None and uncertainty.max() <= _DWARFING * max(np.abs(difference).max(), allowed.max()):
        name = fill(canvas.say("compare.uncertainty"), _LEGEND_LETTERS)
        canvas.ax.fill_between(levels, -uncertainty, uncertainty, color=PALE, alpha=0.6, linewidth=0, label=name)


def _several(canvas: Canvas, pairs: Mapping[str, Differences]) -> None:
    """Each difference over what is allowed, so that tanks of any size share the axes. The largest are named."""
    ax, say, most_named = canvas.ax, canvas.say, len(LINES) - 1
    shares = {name: pair.difference_m3 / pair.allowed_m3 for name, pair in pairs.items()}
    for number, name in enumerate(sorted(shares, key=lambda name: -np.abs(shares[name]).max())):
        height_percent = 100 * pairs[name].level_mm / max(pairs[name].level_mm[-1], 1)
        if number < most_named:
            # A space keeps a name that starts with an underscore in the legend.
            words = " " + fill(printable(name)[-2 * _LEGEND_LETTERS :], _LEGEND_LETTERS)
            canvas.curve(number, height_percent, shares[name], words)
        else:
            words = f" {say('compare.others')}" if number == most_named else "_"
            ax.plot(height_percent, shares[name], color=FAINT, linewidth=0.6, zorder=1.5, label=words)
    ax.axhspan(-1, 1, color=PALE, alpha=0.6, linewidth=0, label=f" {say('compare.allowed')}")
    if any(np.abs(share).max() > _DWARFING for share in shares.values()):
        ax.set_yscale("symlog", linthresh=1)
    canvas.label(say("compare.title"), say("compare.height"), say("compare.share"))
    ax.set_xlim(0, 100)
    canvas.legend()
