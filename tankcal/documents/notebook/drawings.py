"""Plots of values that stand by themselves. Those of a whole result are in `report.plots`."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tankcal.documents.figures.scales import COLOURS, LINES
from tankcal.model.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap
    from matplotlib.figure import Figure

_WIDTH_IN = 7.4
_MOST_DOTS = 30_000


def panels(titles: Sequence[tuple[str, str, str]], height_in: float = 3.0) -> tuple["Figure", list["Axes"]]:
    """Axes side by side, each with its title and the labels of x and y."""
    from matplotlib.figure import Figure

    figure = Figure((_WIDTH_IN, height_in), layout="constrained")
    axes = list(figure.subplots(1, len(titles), squeeze=False)[0])
    for ax, (title, x, y) in zip(axes, titles, strict=True):
        ax.set_title(title, loc="left", fontsize="medium", fontweight="bold")
        ax.set(xlabel=x, ylabel=y)
    return figure, axes


def scale() -> "Colormap":
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("tankcal", COLOURS)


def curves(level_mm: Floats, *plots: tuple[str, str, Mapping[str, Floats]]) -> "Figure":
    """Each plot is a title, a unit, and curves by name."""
    from tankcal.documents.figures.plots.axes import legend, line_style

    figure, axes = panels([(title, "Level, mm", unit) for title, unit, _ in plots], 2.6)
    for ax, (_, _, named) in zip(axes, plots, strict=True):
        for index, (name, values) in enumerate(named.items()):
            ax.plot(level_mm, values, label=name, **line_style(index))
        ax.grid(color="#e2e5e9", linewidth=0.6)
        ax.margins(x=0)
        if any(named):
            legend(ax)
    return figure


def largest(named: Mapping[str, Floats], count: int = len(LINES)) -> dict[str, Floats]:
    ranked = sorted(named, key=lambda name: -float(np.abs(named[name]).max()))
    return {name: named[name] for name in ranked[:count]}


def dots(points: Floats, stations: Floats | None = None) -> "Figure":
    """Points (3, n) from above, and from their longer side."""
    along = int(points[1].std() > 1.2 * points[0].std())
    titles = [("From above", "x from the datum, m", "y, m"), ("From the side", f"{'xy'[along]}, m", "z, m")]
    figure, axes = panels(titles, 3.6)
    shown = points[:, :: max(points.shape[1] // _MOST_DOTS, 1)]
    size = float(np.clip(120 / np.sqrt(shown.shape[1] + 1), 0.8, 3))
    for ax, across, up in zip(axes, (0, along), (1, 2), strict=True):
        ax.plot(shown[across], shown[up], ".", color=LINES[0][0], markersize=size, markeredgewidth=0)
        if stations is not None and stations.size:
            ax.plot(stations[across], stations[up], "^", color=LINES[1][0], markeredgecolor="black", label="station")
            axes[0].legend(loc="upper right")
        ax.set_aspect("equal", adjustable="datalim")
    return figure


def paint(ax: "Axes", x: Floats, y: Floats, values_mm: Floats, quantity: str, **style: Any) -> None:
    """Cells that are NaN stay white."""
    mesh = ax.pcolormesh(x, y, values_mm, cmap=scale().with_extremes(bad="white"), **style)
    ax.figure.colorbar(mesh, ax=ax, label=f"{quantity}, mm", fraction=0.05, pad=0.02)
