"""The plots by name: as figures of their own, and as pictures for documents."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tankcal.documents.figures.plots.axes import HEIGHTS_IN, WIDTH_IN, has_plot
from tankcal.documents.figures.plots.form import sections, settlement, tilt
from tankcal.documents.figures.plots.maps import bottom_map, high_head_map, low_head_map, shell_map
from tankcal.documents.figures.plots.survey_network import network
from tankcal.documents.figures.plots.volumes import budget, capacity, terms
from tankcal.documents.language import Language
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.model.result import Result

_IN_ORDER = (shell_map, bottom_map, low_head_map, high_head_map, sections, tilt, settlement, capacity, terms, budget)
_PLOTS: dict[str, Callable[[Result, Axes, str | Language], Axes]] = {
    plot.__name__: plot for plot in (*_IN_ORDER, network)
}
_STYLE = {"font.size": 8.5, "svg.hashsalt": "tankcal", "savefig.dpi": 170}
# Left, right, below and above. They are fixed because a layout engine would double the time to draw.
_MARGINS_IN, _MAP_MARGINS_IN = (1.05, 1.85, 0.47, 0.27), (0.8, 0.9, 0.68, 0.27)
_UNDATED: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None},
    "png": {"Software": None},
}


def available(result: Result) -> tuple[str, ...]:
    """The names of the plots that this result has, in the order of a report."""
    return tuple(name for name in _PLOTS if has_plot(result, name))


def figure(result: Result, name: str, lang: str | Language = "en") -> Figure:
    """One plot on a figure of its own, 17 cm wide, which pyplot knows nothing of."""
    if name not in _PLOTS:
        raise InputError(
            Message('there is no plot "{name}"', name=name),
            Message("choose among {result}", result=", ".join(available(result))),
        )
    height = HEIGHTS_IN[name]
    left, right, below, above = _MAP_MARGINS_IN if name.endswith("_map") else _MARGINS_IN
    with matplotlib.style.context(["default", _STYLE]):
        made = Figure((WIDTH_IN, height))
        box = (left / WIDTH_IN, below / height, 1 - (left + right) / WIDTH_IN, 1 - (below + above) / height)
        _PLOTS[name](result, made.add_axes(box), lang)
    return made


def picture(result: Result, name: str, lang: str | Language = "en", file_type: str = "svg") -> bytes:
    """One plot as an `svg`, `png` or `pdf` file: the same bytes each time, whatever the user's matplotlib style."""
    return rendered(lambda: figure(result, name, lang), file_type)


def rendered(draw: Callable[[], Figure], file_type: str) -> bytes:
    """Any figure, drawn and saved in our style."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings(), io.BytesIO() as file:
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw().savefig(file, format=file_type, metadata=_UNDATED.get(file_type))
        return file.getvalue()
