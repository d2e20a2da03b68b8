"""The measured surfaces as colour maps."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.patches import Patch
from matplotlib.patheffects import AbstractPathEffect, withStroke

from tankcal.documents.figures.canvas import COLOUR_SCALE, Canvas, Plot, as_typed, tank_plot
from tankcal.documents.figures.scales import INK, scale_mm
from tankcal.model.arrays import Floats
from tankcal.pipeline.shapes.drawing import SurfaceMap, TankDrawing
from tankcal.pipeline.shapes.outline import rays

_VEIL, _HATCH = (1.0, 1.0, 1.0, 0.6), "/////"
_HALO: list[AbstractPathEffect] = [withStroke(linewidth=2.5, foreground="white")]
_MARGINS_IN = (0.8, 0.9, 0.68, 0.27)
_HEIGHTS_IN = {"bottom": 4.2}  # of those that have more to show than fits in the usual height
_USUAL_HEIGHT_IN = 3.4


def _wall(canvas: Canvas, tank: TankDrawing, wall: SurfaceMap) -> None:
    """The unrolled shell's deviations from the fitted cylinder; for a horizontal tank, the cylindrical part's."""
    ax, title = canvas.ax, canvas.say(f"plots.{wall.name}.title")
    angle, run = np.meshgrid(wall.angle_edges_deg, wall.run_edges_mm / 1000, indexing="ij")
    seams = [seam / 1000 for seam in tank.seams_mm if run.min() < seam / 1000 < run.max()]
    around, along = canvas.heading(f"plots.{wall.name}.angle", "°"), canvas.heading(f"plots.{wall.name}.run", "m")
    if tank.outline.upright:
        handles = _paint(canvas, tank, wall, angle, run)
        ax.set(xlim=(0, 360), xticks=range(0, 361, 45))
        canvas.label(title, around, along, grid=False)
    else:
        handles = _paint(canvas, tank, wall, run, angle)
        ax.set(ylim=(360, 0), yticks=range(0, 361, 90))
        canvas.label(title, along, around, grid=False)
    (ax.hlines if tank.outline.upright else ax.vlines)(seams, 0, 360, color="white", linewidth=0.5, alpha=0.7)
    canvas.legend([*handles, *_mark_dents(canvas, tank)], below=True)


def _mark_dents(canvas: Canvas, tank: TankDrawing) -> list[Artist]:
    """Rings each, with its depth on the side that has room. Gives what a legend must explain."""
    if not tank.dents:
        return []
    ax, say = canvas.ax, canvas.say
    places = np.array([(dent.angle_deg, dent.run_mm / 1000) for dent in tank.dents])
    x, y = places.T if tank.outline.upright else places.T[::-1]
    for dent, across, up in zip(tank.dents, x, y, strict=True):
        side = 1 if across < np.mean(ax.get_xlim()) else -1
        figure = say.number(dent.outward_mm, 1, signed=True)
        label = ax.annotate(figure, (across, up), (8 * side, 0), textcoords="offset points", va="center")
        label.set(ha="left" if side > 0 else "right", fontsize="small", color=INK, path_effects=_HALO)
    name = say("plots.dents.sign" if tank.dents[0].diameter_mm else "plots.dents.earlier_sign")
    return [*ax.plot(x, y, "o", color=INK, fillstyle="none", markersize=9, path_effects=_HALO, label=name, gid="dents")]


def _disc(canvas: Canvas, tank: TankDrawing, disc: SurfaceMap) -> None:
    """A bottom's level from above, with the datum towards the top; or a head's deviations from its fitted shape,
    flattened along its meridians and seen from the low end.
    """
    ax, say, run = canvas.ax, canvas.say, disc.run_edges_mm / 1000
    handles = _paint(canvas, tank, disc, *(rays(disc.angle_edges_deg)[..., None] * run))
    x, y = (canvas.heading(f"plots.{'plan' if tank.outline.upright else 'head'}.{axis}", "m") for axis in "xy")
    canvas.label(say(f"plots.{disc.name}.title"), x, y, grid=False)
    limits = (-1.04 * run[-1], 1.04 * run[-1])
    ax.set(xlim=limits, ylim=limits, aspect="equal")
    if disc.datum_mm is not None:
        name = say("plots.datum")
        handles[:0] = ax.plot(
            0, disc.datum_mm / 1000, "v", color=INK, markerfacecolor="white", markersize=7, label=name
        )
    canvas.legend(handles, below=True)


def _paint(canvas: Canvas, tank: TankDrawing, surface: SurfaceMap, x: Floats, y: Floats) -> list[Artist]:
    """Colours the cells between these corners, and hatches the unseen ones. Gives what a legend must explain."""
    ax, (low, high) = canvas.ax, scale_mm(tank, surface)
    mesh = ax.pcolormesh(x, y, surface.value_mm, cmap=COLOUR_SCALE, vmin=low, vmax=high, rasterized=True)
    beyond = int(surface.value_mm.min() < low) + 2 * int(surface.value_mm.max() > high)
    inset = ax.inset_axes((1.02, 0, 0.025, 1) if surface.is_wall else (1.04, 0, 0.045, 1))
    ax.figure.colorbar(mesh, cax=inset, extend=("neither", "min", "max", "both")[beyond])
    as_typed(inset.set_ylabel(canvas.heading("plots.bottom.value" if surface.is_level else "plots.deviation", "mm")))
    canvas.localise(inset.yaxis)
    if not surface.unseen.any():
        return []
    unseen = np.pad(surface.unseen, 1, mode="edge").astype(np.float64)
    hatched = ax.contourf(_middles(x), _middles(y), unseen, [0.5, 1.5], colors=[_VEIL], hatches=[_HATCH])
    hatched.set(gid="unseen", edgecolor=INK, linewidth=0.4)
    return [Patch(facecolor=_VEIL, edgecolor=INK, linewidth=0.4, hatch=_HATCH, label=canvas.say("plots.unseen"))]


def _middles(corners: Floats) -> Floats:
    """Of the cells, with the map's border all round."""
    padded = np.pad(corners, 1, mode="edge")
    return (padded[1:, 1:] + padded[1:, :-1] + padded[:-1, 1:] + padded[:-1, :-1]) / 4


def disc_map(name: str) -> Plot:
    return tank_plot(
        f"{name}_map", _disc, lambda tank: tank.surfaces.get(name), _HEIGHTS_IN.get(name, _USUAL_HEIGHT_IN), _MARGINS_IN
    )


shell_map = tank_plot("shell_map", _wall, lambda tank: tank.wall, _USUAL_HEIGHT_IN, _MARGINS_IN)
