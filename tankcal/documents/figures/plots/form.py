"""The tank's form: its sections, the line of their centres, and the settlement of its foot."""

import math

import numpy as np
from matplotlib.axes import Axes

from tankcal.documents.figures.plots.axes import FAINT, INK, label, legend, line_style, prepared
from tankcal.documents.figures.surfaces import Surface, round_number, surfaces, wall_radius_mm
from tankcal.documents.language import Language
from tankcal.model.arrays import Floats
from tankcal.model.result import Result

_SECTIONS = (0.1, 0.37, 0.63, 0.9)  # of the wall's run
_SWING = 0.3  # of the radius: the most that a magnified deviation takes


def sections(result: Result, ax: Axes | None = None, lang: str | Language = "en") -> Axes:
    """Four sections about the fitted axis, with their deviations magnified. Unseen stretches are pale."""
    ax, say = prepared(result, "sections", ax, lang)
    wall, radius = next(iter(surfaces(result).values())), wall_radius_mm(result)
    rows = np.unique([int(share * wall.run_mm.size) for share in _SECTIONS])
    largest = max(float(np.abs(wall.value_mm[:, rows]).max()), 1.0)
    times, ring = max(round_number(_SWING * radius / largest), 1.0), round_number(largest)
    closed = np.arange(wall.angle_deg.size + 1) % wall.angle_deg.size
    rays = np.array([np.sin(np.radians(wall.angle_deg)), np.cos(np.radians(wall.angle_deg))])[:, closed] / 1000
    for index, row in enumerate(rows):
        line, unseen = rays * (radius + times * wall.value_mm[closed, row]), wall.unseen[closed, row]
        name = say(f"plots.{wall.name}.section", at=say.quantity(say.number(wall.run_mm[row] / 1000, 2), "m"))
        ax.plot(*np.where(unseen, np.nan, line), label=name, zorder=3, **line_style(index))
        if unseen.any():
            ax.plot(*np.where(np.convolve(unseen, np.ones(3), "same"), line, np.nan), color="#c9ced4", linewidth=3)
    if wall.unseen[:, rows].any():
        ax.plot([], [], color="#c9ced4", linewidth=3, label=say("plots.unseen_short"))
    ax.plot(*rays * radius, color=INK, linewidth=0.7, label=say("plots.fitted_cylinder"))
    for sign, name in ((-1, "±" + say.quantity(say.exact(ring), "mm")), (1, "_")):
        ax.plot(*rays * (radius + sign * times * ring), color=FAINT, linewidth=0.5, linestyle=(0, (6, 4)), label=name)
    view = "plan" if wall.name == "shell" else "end"
    x, y = (say.with_unit(say(f"plots.{view}.{key}"), "m") for key in "xy")
    label(ax, say, say("plots.sections.title", times=say.exact(times)), x, y, grid=False)
    ax.set_aspect("equal", adjustable="datalim")
    legend(ax)
    return ax


def tilt(result: Result, ax: Axes | None = None, lang: str | Language = "en") -> Axes:
    """How far each section's centre is from the plumb line; in a horizontal tank, from the level line."""
    ax, say = prepared(result, "tilt", ax, lang)
    wall = next(iter(surfaces(result).values()))
    slope, towards = result.geometry.get("slope", 0.0), 0.0
    if wall.name == "shell":
        slope, towards = (result.geometry["cylinder"][key] for key in ("tilt", "tilt_direction_deg"))
    along, across = _centres(wall, towards)
    run, guessed = wall.run_mm / 1000, wall.unseen.mean(axis=0) > 0.5
    for index, (key, offset) in enumerate((("along", along + slope * wall.run_mm), ("across", across))):
        name = say(f"plots.{wall.name}.{key}")
        ax.plot(run, np.where(guessed, np.nan, offset), label=name, zorder=3, **line_style(index))
        if guessed.any():
            name = "_" if index == 0 else say("plots.unseen_short")
            ax.plot(run, np.where(guessed, offset, np.nan), ".", color="#c9ced4", label=name)
    ax.plot(run, slope * wall.run_mm, color=INK, linewidth=0.7, label=say("plots.fitted_axis"))
    title = say(f"plots.{wall.name}.tilt", tilt=say.number(slope, 4), towards=say.number(round(towards) % 360))
    x, y = say.with_unit(say(f"plots.{wall.name}.run"), "m"), say.with_unit(say("plots.centre_offset"), "mm")
    label(ax, say, title, x, y)
    legend(ax)
    return ax


def settlement(result: Result, ax: Axes | None = None, lang: str | Language = "en") -> Axes:
    """The level of the bottom's edge round the tank, its stations, and the plane that fits them."""
    ax, say = prepared(result, "settlement", ax, lang)
    found, bearing = result.geometry["form"]["settlement"], np.linspace(0, 360, 181)
    if bottom := surfaces(result).get("bottom"):
        edge, unseen = bottom.value_mm[:, -1], bottom.unseen[:, -1]
        ax.plot(bottom.angle_deg, np.where(unseen, np.nan, edge), label=say("plots.settlement.edge"), **line_style(0))
        if unseen.any():
            name = say("plots.unseen_short")
            ax.plot(bottom.angle_deg, np.where(unseen, edge, np.nan), color="#c9ced4", linewidth=3, label=name)
    plane = found["mean_mm"] + found["amplitude_mm"] * np.cos(np.radians(bearing - found["highest_bearing_deg"]))
    ax.plot(bearing, plane, label=say("plots.settlement.plane", fit=say.number(found["r2"], 2)), **line_style(1))
    name = say("plots.settlement.stations")
    ax.plot(found["bearing_deg"], found["level_mm"], "o", color=INK, markersize=4, label=name, clip_on=False, zorder=3)
    ax.set(xlim=(0, 360), xticks=range(0, 361, 45))
    x, y = say.with_unit(say("plots.shell.angle"), "°"), say.with_unit(say("plots.bottom.value"), "mm")
    label(ax, say, say("plots.settlement.title"), x, y)
    legend(ax)
    return ax


def _centres(wall: Surface, towards_deg: float) -> tuple[Floats, Floats]:
    """Each section's centre off the fitted axis, in mm: towards an angle, and a quarter turn clockwise of that."""
    angle = np.radians(wall.angle_deg) - math.radians(towards_deg)
    return 2 * np.cos(angle) @ wall.value_mm / angle.size, 2 * np.sin(angle) @ wall.value_mm / angle.size
