"""What all plots share: their axes, wording and numbers, and how they become figures and files."""

import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import TypeVar

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike

from tankcal.documents.figures.scales import COLOURS, LINES, PALE
from tankcal.documents.language import Language
from tankcal.model.errors import refusal
from tankcal.model.result import Result
from tankcal.pipeline.shapes.choice import drawing_of
from tankcal.pipeline.shapes.drawing import TankDrawing

_Part = TypeVar("_Part")
Margins = tuple[float, float, float, float]  # left, right, below and above

WIDTH_IN, _HEIGHT_IN = 6.7, 3.0
_MARGINS_IN = (1.05, 1.85, 0.47, 0.27)  # fixed, because a layout engine would double the time to draw
COLOUR_SCALE = LinearSegmentedColormap.from_list("tankcal", COLOURS)
_STYLE = ("default", {"font.size": 8.5, "svg.hashsalt": "tankcal", "savefig.dpi": 170})
_UNDATED = {"svg": ("Date", "Creator"), "pdf": ("CreationDate",), "png": ("Software",)}
_ON_SCREEN = 1.25  # how much larger than on paper a figure of pyplot's is, as its letters are


@dataclass(frozen=True)
class Canvas:
    """Axes, with the language that they are labelled in."""

    ax: Axes
    say: Language

    def heading(self, code: str, unit: str) -> str:
        return self.say.with_unit(self.say(code), unit)

    def curve(self, number: int, x: ArrayLike, y: ArrayLike, name: str = "_", zorder: float = 2) -> Line2D:
        """Each number has a colour and dashes of its own. A name that starts with _ stays out of the legend."""
        colour, dashes = LINES[number % len(LINES)]
        style = (0, dashes) if dashes else "-"
        return self.ax.plot(x, y, color=colour, linestyle=style, linewidth=1.4, label=name, zorder=zorder)[0]

    def unseen(self, x: ArrayLike, y: ArrayLike, *, named: bool = True) -> None:
        self.ax.plot(x, y, color=PALE, linewidth=3, label=self.say("plots.unseen_short") if named else "_")

    def label(self, title: str, x: str, y: str, *, grid: bool = True) -> None:
        ax = self.ax
        as_typed(ax.set_title(title, loc="left", y=1.0, fontsize="medium", fontweight="bold"))
        as_typed(ax.set_xlabel(x), ax.set_ylabel(y))
        self.localise(ax.xaxis, ax.yaxis)
        ax.grid(color="#e2e5e9", linewidth=0.6)
        ax.grid(grid)
        ax.set_axisbelow(True)

    def by_level(self, title: str, quantity: str, unit: str = "m³") -> None:
        self.label(title, self.heading("common.level", "mm"), self.say.with_unit(quantity, unit))
        self.ax.margins(x=0)
        self.legend()

    def localise(self, *axes: Axis) -> None:
        for axis in axes:
            axis.set_major_formatter(FuncFormatter(lambda value, _: self.say.exact(round(float(value), 12))))

    def legend(self, handles: Sequence[Artist] | None = None, *, below: bool = False) -> None:
        """Outside the axes, where it hides nothing; and only if there is something to explain."""
        ax = self.ax
        if not (ax.get_legend_handles_labels()[0] if handles is None else handles):
            return
        under = offset_copy(ax.transAxes, ax.figure.figure, y=-32, units="points")
        legend = ax.legend(
            handles=handles,
            loc="upper center" if below else "upper left",
            bbox_to_anchor=(0.5, 0.0) if below else (1.01, 1.0),
            bbox_transform=under if below else ax.transAxes,
            ncols=3 if below else 1,
            frameon=False,
            fontsize="small",
            handlelength=2.8,
            borderaxespad=0,
        )
        as_typed(*legend.get_texts())


@dataclass
class Plot:
    """One plot of a result. It is called with the result, an `ax` to draw on and a language, and returns the axes."""

    name: str
    draw: Callable[[Canvas, Result], None]
    applies: Callable[[Result], bool] = lambda result: True
    height_in: float = _HEIGHT_IN
    margins_in: Margins = _MARGINS_IN

    def __post_init__(self) -> None:
        self.__doc__ = self.draw.__doc__ or self.__doc__

    def __call__(self, result: Result, ax: Axes | None = None, lang: str | Language = "en") -> Axes:
        say = lang if isinstance(lang, Language) else Language(lang)
        if not self.applies(result):
            raise refusal("plots.nothing-to-show", name=self.name)
        if ax is None:
            from matplotlib import pyplot  # only here, since it chooses a back end and keeps every figure

            size = _ON_SCREEN * WIDTH_IN, _ON_SCREEN * self.height_in
            ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
        self.draw(Canvas(ax, say), result)
        return ax

    def figure(self, result: Result, lang: str | Language = "en") -> Figure:
        size = np.array([WIDTH_IN, self.height_in])
        left, right, below, above = self.margins_in / np.repeat(size, 2)
        with matplotlib.style.context(list(_STYLE)):
            figure = Figure(tuple(size))
            self(result, figure.add_axes((left, below, 1 - left - right, 1 - below - above)), lang)
        return figure


def tank_plot(
    name: str,
    draw: Callable[[Canvas, TankDrawing, _Part], None],
    part: Callable[[TankDrawing], _Part | None],
    height_in: float = _HEIGHT_IN,
    margins_in: Margins = _MARGINS_IN,
) -> Plot:
    """The plot of a part of the tank's drawing, for the results that have that part."""

    @wraps(draw)
    def draw_part(canvas: Canvas, result: Result) -> None:
        if shown := part(tank := drawing_of(result)):
            draw(canvas, tank, shown)

    return Plot(name, draw_part, lambda result: bool(part(drawing_of(result))), height_in, margins_in)


def panels(say: Language, height_in: float, rows: int = 1, columns: int = 1) -> tuple[Figure, list[Canvas]]:
    """A figure that pyplot knows nothing of, with axes in a grid."""
    figure = Figure((WIDTH_IN, height_in), layout="constrained")
    return figure, [Canvas(ax, say) for ax in figure.subplots(rows, columns, squeeze=False).flat]


def rendered(draw: Callable[[], Figure], file_type: str) -> bytes:
    """Any figure, drawn and saved in our style."""
    with matplotlib.style.context(list(_STYLE)), warnings.catch_warnings(), io.BytesIO() as file:
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw().savefig(file, format=file_type, metadata=dict.fromkeys(_UNDATED.get(file_type, ())) or None)
        return file.getvalue()


def as_typed(*texts: Text) -> None:
    """So that a user's dollar signs make no formula."""
    for text in texts:
        text.set(parse_math=False, usetex=False)
