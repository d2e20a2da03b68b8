"""The measured surfaces as colour maps."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch

from tankcal.documents.figures.plots.axes import AS_TYPED, INK, label, legend, localise, prepared
from tankcal.documents.figures.surfaces import COLOURS, Surface, datum_from_axis_mm, seams_mm, surfaces
from tankcal.documents.language import Language
from tankcal.model.arrays import Floats
from tankcal.model.result import Result

_SCALE = LinearSegmentedColormap.from_list("tankcal", COLOURS)
_VEIL, _HATCH = (1.0, 1.0, 1.0, 0.6), "/////"
_SEAM: dict[str, Any] = {"color": "white", "linewidth": 0.5, "alpha": 0.7}


def shell_map(result: Result, ax: Axes | None = None, lang: str | Language = "en") -> Axes:
    """The unrolled shell's deviations from the fitted cylinder; for a horizontal tank, the cylindrical part's."""
    ax, say = prepared(result, "shell_map", ax, lang)
    wall = next(iter(surfaces(result).values()))
    angle, run = np.meshgrid(wall.angle_edges_deg, wall.run_edges_mm / 1000, indexing="ij")
    seams = [each / 1000 for each in seams_mm(result) if run.min() < each / 1000 < run.max()]
    around, along = (
        say.with_unit(say(f"plots.{wall.name}.{key}"), unit) for key, unit in (("angle", "°"), ("run", "m"))
    )
    if wall.name == "shell":
        handles = _paint(ax, say, wall, angle, run)
        ax.hlines(seams, 0, 360, **_SEAM)
        ax.set(xlim=(0, 360), xticks=range(0, 361, 45))
    else:
        handles = _paint(ax, say, wall, run, angle)
        ax.vlines(seams, 0, 360, **_SEAM)
        ax.set(ylim=(360, 0), yticks=range(0, 361, 90))
        around, along = along, around
    label(ax, say, say(f"plots.{wall.name}.title"), around, along, grid=False)
    if handles:
        legend(ax, handles, below=True)
    return ax


def bottom_map(result: Result, ax: Axes | None = None, lang: str | Language = "en") -> Axes:
    """A vertical tank's bottom from above, with the datum towards the top of the plot."""
    ax, say = prepared(result, "bottom_map", ax, lang)
    handles = _disc(ax, say, surfaces(result)["bottom"], "plan")
    marker: dict[str, Any] = {"color": INK, "markerfacecolor": "white", "markersize": 7}
    datum = ax.plot(0, datum_from_axis_mm(result) / 1000, "v", label=say("plots.datum"), **marker)
    legend(ax, [*datum, *handles], below=True)
    return ax


def low_head_map(result: Result, ax: Axes | None = None, lang: str | Language = "en") -> Axes:
    """The deviations of a horizontal tank's low head from its fitted shape, flattened along its meridians."""
    return _head_map(result, "low_head", ax, lang)


def high_head_map(result: Result, ax: Axes | None = None, lang: str | Language = "en") -> Axes:
    """The same for the high head. Both are drawn as seen from the low end."""
    return _head_map(result, "high_head", ax, lang)


def _head_map(result: Result, name: str, ax: Axes | None, lang: str | Language) -> Axes:
    ax, say = prepared(result, f"{name}_map", ax, lang)
    if handles := _disc(ax, say, surfaces(result)[name], "head"):
        legend(ax, handles, below=True)
    return ax


def _disc(ax: Axes, say: Language, surface: Surface, view: str) -> list[Artist]:
    angle, run = np.radians(surface.angle_edges_deg), surface.run_edges_mm / 1000
    handles = _paint(ax, say, surface, np.outer(np.sin(angle), run), np.outer(np.cos(angle), run))
    x, y = (say.with_unit(say(f"plots.{view}.{key}"), "m") for key in "xy")
    label(ax, say, say(f"plots.{surface.name}.title"), x, y, grid=False)
    ax.set(xlim=(-1.04 * run[-1], 1.04 * run[-1]), ylim=(-1.04 * run[-1], 1.04 * run[-1]), aspect="equal")
    return handles


def _paint(ax: Axes, say: Language, surface: Surface, x: Floats, y: Floats) -> list[Artist]:
    """Colours the cells between these corners, and hatches the unseen ones. Gives what a legend must explain."""
    low, high = surface.scale_mm
    mesh = ax.pcolormesh(x, y, surface.value_mm, cmap=_SCALE, vmin=low, vmax=high, rasterized=True)
    beyond = int(surface.value_mm.min() < low) + 2 * int(surface.value_mm.max() > high)
    inset = ax.inset_axes((1.02, 0, 0.025, 1) if surface.is_wall else (1.04, 0, 0.045, 1))
    bar = ax.figure.colorbar(mesh, cax=inset, extend=("neither", "min", "max", "both")[beyond])
    quantity = say("plots.bottom.value" if surface.name == "bottom" else "plots.deviation")
    bar.set_label(say.with_unit(quantity, "mm"), **AS_TYPED)
    localise(inset.yaxis, say)
    if not surface.unseen.any():
        return []
    unseen = np.pad(surface.unseen, 1, mode="edge").astype(np.float64)
    hatched = ax.contourf(_middles(x), _middles(y), unseen, [0.5, 1.5], colors=[_VEIL], hatches=[_HATCH])
    hatched.set(gid="unseen", edgecolor=INK, linewidth=0.4)
    return [Patch(facecolor=_VEIL, edgecolor=INK, linewidth=0.4, hatch=_HATCH, label=say("plots.unseen"))]


def _middles(corners: Floats) -> Floats:
    """Of the cells, with the map's border all round."""
    padded = np.pad(corners, 1, mode="edge")
    return (padded[1:, 1:] + padded[1:, :-1] + padded[:-1, 1:] + padded[:-1, :-1]) / 4
