"""What all plots share: their axes, wording and numbers."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import offset_copy

from tankcal.documents.figures.series import LINES, lesser_terms
from tankcal.documents.language import Language
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.model.result import Result

INK, FAINT = "#1c2430", "#8a929c"
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
WIDTH_IN = 6.7
HEIGHTS_IN = {"shell_map": 3.4, "low_head_map": 3.4, "high_head_map": 3.4, "bottom_map": 4.2, "sections": 4.2}
HEIGHTS_IN |= {"network": 4.2, "tilt": 3.0, "settlement": 3.0, "capacity": 3.0, "terms": 3.0, "budget": 3.0}


def has_plot(result: Result, name: str) -> bool:
    geometry = result.geometry
    if name in ("shell_map", "sections", "tilt"):
        return "shell_unseen" in result.maps or "barrel_unseen" in result.maps
    if name.endswith("_map"):
        return f"{name.removesuffix('_map')}_unseen" in result.maps
    if name == "settlement":
        return bool(geometry.get("form", {}).get("settlement"))
    if name == "network":
        return sum(each["x"] is not None for each in geometry.get("network", {}).get("points", {}).values()) > 1
    return name != "terms" or bool(lesser_terms(result))


def prepared(result: Result, name: str, ax: Axes | None, lang: str | Language) -> tuple[Axes, Language]:
    """The axes to draw a plot on, new ones of pyplot's if none are given, and its language."""
    say = lang if isinstance(lang, Language) else Language(lang)
    if not has_plot(result, name):
        raise InputError(
            Message('this result has nothing to show in "{name}"', name=name),
            Message("plots.available(result) names its plots"),
        )
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(1.25 * WIDTH_IN, 1.25 * HEIGHTS_IN[name]), layout="constrained").add_subplot()
    return ax, say


def label(ax: Axes, say: Language, title: str, x: str, y: str, *, grid: bool = True) -> None:
    ax.set_title(title, loc="left", y=1.0, fontsize="medium", fontweight="bold", **AS_TYPED)
    ax.set_xlabel(x, **AS_TYPED)
    ax.set_ylabel(y, **AS_TYPED)
    for axis in (ax.xaxis, ax.yaxis):
        localise(axis, say)
    ax.grid(color="#e2e5e9", linewidth=0.6)
    ax.grid(grid)
    ax.set_axisbelow(True)


def localise(axis: Axis, say: Language) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: say.exact(round(float(value), 12))))


def legend(ax: Axes, handles: Sequence[Artist] | None = None, *, below: bool = False) -> None:
    """Outside the axes, where it hides nothing."""
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1.0)}
    if below:
        under = offset_copy(ax.transAxes, ax.get_figure().figure, y=-32, units="points")  # type: ignore[union-attr]
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.0), "bbox_transform": under, "ncols": 3}
    made = ax.legend(handles=handles, frameon=False, fontsize="small", handlelength=2.8, borderaxespad=0, **place)
    for text in made.get_texts():
        text.update(AS_TYPED)


def line_style(index: int) -> dict[str, Any]:
    colour, dashes = LINES[index % len(LINES)]
    return {"color": colour, "linestyle": (0, dashes) if dashes else "-", "linewidth": 1.4}
