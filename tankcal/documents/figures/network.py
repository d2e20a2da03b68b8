"""The survey's stations and marks in plan, with their error ellipses."""

from collections.abc import Mapping

import numpy as np
from matplotlib.patches import Ellipse

from tankcal.documents.figures.canvas import Canvas, Plot, as_typed
from tankcal.documents.figures.scales import FAINT, INK, round_number
from tankcal.model.geometry import ScannedGeometry
from tankcal.model.network_report import NetworkReport
from tankcal.model.result import Result
from tankcal.model.text import printable
from tankcal.pipeline.shapes.choice import drawing_of, geometry_of

_Places = Mapping[str, tuple[float, float]]

_MOST_NAMES, _LONGEST_NAME = 60, 24  # more would leave no room for the plot
_ELLIPSE_SHARE = 0.1  # of the network's extent: the most that a magnified semi-axis takes


def _report(result: Result) -> NetworkReport:
    geometry = geometry_of(result)
    return (geometry.network if isinstance(geometry, ScannedGeometry) else None) or NetworkReport(points={})


def _places(report: NetworkReport) -> _Places:
    return {name: (at.x, at.y) for name, at in report.points.items() if at.x is not None and at.y is not None}


def _network(canvas: Canvas, result: Result) -> None:
    """The stations, the traverses' legs and the tank, with standard error ellipses magnified."""
    ax, say, report = canvas.ax, canvas.say, _report(result)
    places = _places(report)
    if (plan := drawing_of(result).plan_m) is not None:
        ax.fill(*plan, facecolor="#eceef1", edgecolor=FAINT, zorder=0.8, label=say("common.tank"))
    for number, traverse in enumerate(report.traverses):
        x, y = np.array([places[name] for name in traverse.route if name in places]).reshape(-1, 2).T
        canvas.curve(0, x, y, "_" if number else say("plots.network.legs"))
    stations = {setup.station for setup in report.setups}
    for key, marker, names in (("stations", "^", places.keys() & stations), ("marks", "o", places.keys() - stations)):
        if names:
            x, y = np.array([places[name] for name in sorted(names)]).T
            ax.plot(x, y, marker, color=INK, markersize=4, zorder=4, label=say(f"plots.network.{key}"))
    _ellipses(canvas, report, places)
    for name in places if len(places) <= _MOST_NAMES else ():
        short = printable(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…")
        box = {"color": "white", "alpha": 0.75, "pad": 0.3}
        as_typed(ax.annotate(short, places[name], (5, 5), textcoords="offset points", size="small", zorder=5, bbox=box))
    canvas.label(say("plots.network.title"), *(canvas.heading(f"plots.network.{axis}", "m") for axis in "xy"))
    ax.update_datalim(ax.dataLim.expanded(1.14, 1.14).corners())  # room for the names
    ax.locator_params(nbins=4)
    ax.set_aspect("equal", adjustable="datalim")
    canvas.legend()


def _ellipses(canvas: Canvas, report: NetworkReport, places: _Places) -> None:
    say, ellipses = canvas.say, {name: ellipse for name in places if (ellipse := report.points[name].ellipse)}
    largest_mm = max((ellipse.major_mm for ellipse in ellipses.values()), default=0.0)
    extent_m = float(np.ptp(list(places.values()), axis=0).max())
    if not largest_mm or not extent_m:
        return
    times = round_number(1000 * _ELLIPSE_SHARE * extent_m / largest_mm)
    words = say("plots.network.ellipses", times=say.number(times), largest=say.quantity(say.figures(largest_mm), "mm"))
    for number, (name, ellipse) in enumerate(ellipses.items()):
        major, minor = (2 * times * half_mm / 1000 for half_mm in (ellipse.major_mm, ellipse.minor_mm))
        patch = Ellipse(places[name], major, minor, angle=90 - ellipse.azimuth_deg, label="_" if number else words)
        canvas.ax.add_patch(patch).set(facecolor="#d55e0026", edgecolor="#d55e00", zorder=3)


network = Plot("network", _network, lambda result: len(_places(_report(result))) > 1, height_in=4.2)
