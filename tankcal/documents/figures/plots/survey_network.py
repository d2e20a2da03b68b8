"""The survey's stations and marks in plan, with their error ellipses."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Ellipse

from tankcal.documents.figures.plots.axes import AS_TYPED, FAINT, INK, label, legend, line_style, prepared
from tankcal.documents.figures.surfaces import round_number
from tankcal.documents.language import Language
from tankcal.model.result import Result
from tankcal.model.text import printable

_MOST_NAMES, _LONGEST_NAME = 60, 24
_ELLIPSE_SHARE = 0.1  # of the network's extent: the most that a magnified semi-axis takes
_NAME: dict[str, Any] = {"fontsize": "small", "zorder": 5, "bbox": {"color": "white", "alpha": 0.75, "pad": 0.3}}
_TANK: dict[str, Any] = {"facecolor": "#eceef1", "edgecolor": FAINT, "zorder": 0.8}


def network(result: Result, ax: Axes | None = None, lang: str | Language = "en") -> Axes:
    """The stations, the traverses' legs and the tank, with standard error ellipses magnified."""
    ax, say = prepared(result, "network", ax, lang)
    report = result.geometry["network"]
    points = {name: point for name, point in report["points"].items() if point["x"] is not None}
    places = {name: (point["x"], point["y"]) for name, point in points.items()}
    if cylinder := result.geometry.get("cylinder"):
        x, y, _ = cylinder["centre_m"]
        ax.add_patch(Circle((x, y), cylinder["radius_mm"] / 1000, label=say("common.tank"), **_TANK))
    elif ends := result.geometry.get("axis_m"):
        ax.plot(*np.array(ends).T[:2], color="#c9ced4", linewidth=6, label=say("common.tank"))
    for index, traverse in enumerate(report.get("traverses", ())):
        route = np.array([places[name] for name in traverse.get("route", ()) if name in places]).reshape(-1, 2)
        ax.plot(*route.T, label="_" if index else say("plots.network.legs"), **line_style(0))
    stations = {setup["station"] for setup in report.get("setups", ())}
    for key, marker, names in (("stations", "^", places.keys() & stations), ("marks", "o", places.keys() - stations)):
        if names:
            where = np.array([places[name] for name in sorted(names)]).T
            ax.plot(*where, marker, color=INK, markersize=4, zorder=4, label=say(f"plots.network.{key}"))
    _ellipses(ax, say, points)
    for name in list(places) if len(places) <= _MOST_NAMES else ():
        ax.annotate(_shown(name), places[name], (5, 5), textcoords="offset points", **_NAME, **AS_TYPED)
    x, y = (say.with_unit(say(f"plots.network.{key}"), "m") for key in "xy")
    label(ax, say, say("plots.network.title"), x, y)
    ax.update_datalim(ax.dataLim.expanded(1.14, 1.14).corners())  # room for the names
    ax.locator_params(nbins=4)
    ax.set_aspect("equal", adjustable="datalim")
    legend(ax)
    return ax


def _ellipses(ax: Axes, say: Language, points: Mapping[str, Mapping[str, Any]]) -> None:
    known = [point for point in points.values() if point.get("ellipse")]
    largest_mm = max((point["ellipse"]["major_mm"] for point in known), default=0.0)
    extent_m = float(np.ptp([(point["x"], point["y"]) for point in points.values()], axis=0).max())
    if not largest_mm or not extent_m:
        return
    times = round_number(1000 * _ELLIPSE_SHARE * extent_m / largest_mm)
    words = say("plots.network.ellipses", times=say.number(times), largest=say.quantity(say.figures(largest_mm), "mm"))
    for index, point in enumerate(known):
        major, minor = (2 * times * point["ellipse"][key] / 1000 for key in ("major_mm", "minor_mm"))
        style: dict[str, Any] = {"facecolor": "#d55e0026", "edgecolor": "#d55e00", "label": "_" if index else words}
        angle = 90 - point["ellipse"]["azimuth_deg"]
        ax.add_patch(Ellipse((point["x"], point["y"]), major, minor, angle=angle, zorder=3, **style))


def _shown(name: str) -> str:
    """Without control characters, which an SVG file cannot hold, and short enough to leave room for the plot."""
    return printable(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…")
