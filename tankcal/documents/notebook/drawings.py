"""Pictures of values that stand by themselves. The plots of a whole result are in `documents.plots`."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from tankcal.documents.document import Picture
from tankcal.documents.figures.canvas import Canvas, panels, rendered
from tankcal.documents.figures.scales import INK, LINES
from tankcal.documents.language import Language
from tankcal.model.arrays import Floats
from tankcal.model.messages import Message

_MOST_DOTS = 30_000
_CLEARLY_LONGER = 1.2  # so that a round tank is always seen from the same side


class Curve(NamedTuple):
    title: str
    unit: str
    values: Floats


def picture(caption: str, figure: Callable[[], Figure]) -> Picture:
    return Picture(caption, partial(rendered, figure))


def drawn(caption: str, *draws: Callable[[Canvas], None], height_in: float = 3.0) -> Picture:
    """Each draws on axes of its own, side by side."""

    def figure() -> Figure:
        sheet, canvases = panels(Language(), height_in, columns=len(draws))
        for draw, canvas in zip(draws, canvases, strict=True):
            draw(canvas)
        return sheet

    return picture(caption, figure)


def by_level(level_mm: Floats, *curves: Curve) -> Picture:
    def draw(curve: Curve, canvas: Canvas) -> None:
        canvas.curve(0, level_mm, curve.values)
        canvas.label(curve.title, canvas.heading("common.level", "mm"), curve.unit)
        canvas.ax.margins(x=0)

    caption = "; ".join(curve.title for curve in curves)
    return drawn(caption, *(partial(draw, curve) for curve in curves), height_in=2.6)


def dots(caption: str, points: Floats, stations: Floats | None = None) -> Picture:
    """Points (3, n) from above, and from their longer side."""
    shown = points[:, :: max(points.shape[1] // _MOST_DOTS, 1)]
    size = float(np.clip(120 / np.sqrt(shown.shape[1] + 1), 0.8, 3))

    def draw(title: str, across: int, up: int, canvas: Canvas) -> None:
        ax = canvas.ax
        ax.plot(shown[across], shown[up], ".", color=LINES[0][0], markersize=size, markeredgewidth=0)
        if stations is not None and stations.size:
            name = Message("plots.network.stations")
            ax.plot(stations[across], stations[up], "^", color=LINES[1][0], markeredgecolor=INK, label=name)
            if up == 1:
                ax.legend(loc="upper right")
        canvas.label(title, *(Message("views.from-datum", axis="xyz"[axis]) for axis in (across, up)), grid=False)
        ax.set_aspect("equal", adjustable="datalim")

    along = int(shown[1].std() > _CLEARLY_LONGER * shown[0].std())
    above, beside = (
        partial(draw, Message("views.from-above"), 0, 1),
        partial(draw, Message("views.from-side"), along, 2),
    )
    return drawn(caption, above, beside, height_in=3.4)
