"""The tank's form: its sections, the line of their centres, and the settlement of its foot."""

import numpy as np

from tankcal.documents.figures.canvas import Canvas, tank_plot
from tankcal.documents.figures.scales import FAINT, INK, PALE, magnification, round_number
from tankcal.pipeline.shapes.drawing import Foot, SurfaceMap, TankDrawing
from tankcal.pipeline.shapes.outline import rays

_SECTIONS = (0.1, 0.37, 0.63, 0.9)  # of the wall's run
_SWING = 0.3  # of the radius: the most that a magnified deviation takes
_MOSTLY_UNSEEN = 0.5  # of a section, beyond which its centre is a guess


def _sections(canvas: Canvas, tank: TankDrawing, wall: SurfaceMap) -> None:
    """Four sections about the fitted axis, with their deviations magnified. Unseen stretches are pale."""
    ax, say, radius = canvas.ax, canvas.say, tank.outline.radius_mm
    rows = np.unique([int(share * wall.run_mm.size) for share in _SECTIONS])
    largest = max(float(np.abs(wall.value_mm[:, rows]).max()), 1.0)
    times, ring = magnification(_SWING * radius, largest), round_number(largest)
    closed = np.arange(wall.angle_deg.size + 1) % wall.angle_deg.size
    around = rays(wall.angle_deg[closed]) / 1000
    for number, row in enumerate(rows):
        line, unseen = around * (radius + times * wall.value_mm[closed, row]), wall.unseen[closed, row]
        name = say(f"plots.{wall.name}.section", at=say.quantity(say.number(wall.run_mm[row] / 1000, 2), "m"))
        x, y = np.where(unseen, np.nan, line)
        canvas.curve(number, x, y, name, zorder=3)
        canvas.unseen(*np.where(np.convolve(unseen, np.ones(3), "same"), line, np.nan), named=False)
    if wall.unseen[:, rows].any():
        canvas.unseen([], [])
    ax.plot(*around * radius, color=INK, linewidth=0.7, label=say("plots.fitted_cylinder"))
    for sign, name in ((-1, "±" + say.quantity(say.exact(ring), "mm")), (1, "_")):
        ax.plot(*around * (radius + sign * times * ring), color=FAINT, linewidth=0.5, linestyle=(0, (6, 4)), label=name)
    across, up = (canvas.heading(f"plots.{'plan' if tank.outline.upright else 'end'}.{axis}", "m") for axis in "xy")
    canvas.label(say("plots.sections.title", times=say.exact(times)), across, up, grid=False)
    ax.set_aspect("equal", adjustable="datalim")
    canvas.legend()


def _tilt(canvas: Canvas, tank: TankDrawing, wall: SurfaceMap) -> None:
    """How far each section's centre is from the plumb line; in a horizontal tank, from the level line."""
    ax, say, slope, towards = canvas.ax, canvas.say, tank.outline.slope, tank.outline.towards_deg
    across, along = 2 * rays(wall.angle_deg - towards) @ wall.value_mm / wall.angle_deg.size
    run, guessed = wall.run_mm / 1000, wall.unseen.mean(axis=0) > _MOSTLY_UNSEEN
    for number, (key, offset) in enumerate((("along", along + slope * wall.run_mm), ("across", across))):
        canvas.curve(number, run, np.where(guessed, np.nan, offset), say(f"plots.{wall.name}.{key}"), zorder=3)
        name = say("plots.unseen_short") if number and guessed.any() else "_"
        ax.plot(run[guessed], offset[guessed], ".", color=PALE, label=name)
    ax.plot(run, slope * wall.run_mm, color=INK, linewidth=0.7, label=say("plots.fitted_axis"))
    title = say(f"plots.{wall.name}.tilt", tilt=say.number(slope, 4), towards=say.number(round(towards) % 360))
    canvas.label(title, canvas.heading(f"plots.{wall.name}.run", "m"), canvas.heading("plots.centre_offset", "mm"))
    canvas.legend()


def _settlement(canvas: Canvas, tank: TankDrawing, foot: Foot) -> None:
    """The level of the bottom's edge round the tank, its stations, and the plane that fits them."""
    ax, say = canvas.ax, canvas.say
    for bottom in (surface for surface in tank.surfaces.values() if surface.is_level):
        edge, unseen = bottom.value_mm[:, -1], bottom.unseen[:, -1]
        canvas.curve(0, bottom.angle_deg, np.where(unseen, np.nan, edge), say("plots.settlement.edge"))
        canvas.unseen(bottom.angle_deg, np.where(unseen, edge, np.nan), named=bool(unseen.any()))
    canvas.curve(1, foot.plane[0], foot.plane[1], say("plots.settlement.plane", fit=say.number(foot.r2, 2)))
    name = say("plots.settlement.stations")
    ax.plot(foot.bearing_deg, foot.level_mm, "o", color=INK, markersize=4, label=name, clip_on=False, zorder=3)
    ax.set(xlim=(0, 360), xticks=range(0, 361, 45))
    x, y = canvas.heading("plots.shell.angle", "°"), canvas.heading("plots.bottom.value", "mm")
    canvas.label(say("plots.settlement.title"), x, y)
    canvas.legend()


sections = tank_plot("sections", _sections, lambda tank: tank.wall, 4.2)
tilt = tank_plot("tilt", _tilt, lambda tank: tank.wall)
settlement = tank_plot("settlement", _settlement, lambda tank: tank.foot)
