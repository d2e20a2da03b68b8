"""Plots of a result, by matplotlib.

Each takes a result, an `ax` to draw on and a language, and returns the axes. Only without an `ax` is pyplot used.
"""

from matplotlib.figure import Figure

from tankcal.documents.figures.canvas import Plot, rendered
from tankcal.documents.figures.form import sections, settlement, tilt
from tankcal.documents.figures.maps import disc_map, shell_map
from tankcal.documents.figures.network import network
from tankcal.documents.figures.shadows import shadows
from tankcal.documents.figures.volumes import budget, capacity, terms
from tankcal.documents.language import Language
from tankcal.model.errors import refusal
from tankcal.model.messages import joined
from tankcal.model.result import Result
from tankcal.pipeline.shapes.choice import drawing_of

bottom_map, low_head_map, high_head_map = map(disc_map, ("bottom", "low_head", "high_head"))


def available(result: Result) -> tuple[str, ...]:
    """The names of the plots that this result has, in the order of a report."""
    return tuple(name for name, plot in _plots(result).items() if plot.applies(result))


def figure(result: Result, name: str, lang: str | Language = "en") -> Figure:
    """One plot on a figure of its own, 17 cm wide, which pyplot knows nothing of."""
    if not (plot := _plots(result).get(name)):
        raise refusal("plots.unknown", name=name, names=joined(available(result)))
    return plot.figure(result, lang)


def picture(result: Result, name: str, lang: str | Language = "en", file_type: str = "svg") -> bytes:
    """One plot as an `svg`, `png` or `pdf` file: the same bytes each time, whatever the user's matplotlib style."""
    return rendered(lambda: figure(result, name, lang), file_type)


def _plots(result: Result) -> dict[str, Plot]:
    """Any surface that a shape brings has a map, whether or not it has a name here."""
    discs = [disc_map(name) for name, surface in drawing_of(result).surfaces.items() if not surface.is_wall]
    maps = (shell_map, bottom_map, low_head_map, high_head_map, *discs)
    return {plot.name: plot for plot in (*maps, shadows, sections, tilt, settlement, capacity, terms, budget, network)}
