"""The parts of a view, and how they become HTML or plain text. All text is escaped here."""

import base64
import html
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from tankcal.model.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 200
_MOST_LETTERS = 1000
_PIXELS_PER_INCH = 105
_TONES = {"plain": "", "warning": "#e69f00", "failure": "#d55e00"}


@dataclass(frozen=True)
class Title:
    text: str


@dataclass(frozen=True)
class Text:
    text: str
    tone: Literal["plain", "warning", "failure"] = "plain"


@dataclass(frozen=True)
class Grid:
    """`align` has an l or an r for each column. `marked` rows have failed."""

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = "ll"
    caption: str = ""
    marked: Sequence[int] = ()


@dataclass(frozen=True)
class Picture:
    description: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class Fold:
    """Closed until it is clicked, and left out of plain text."""

    title: str
    blocks: Iterable["Block"]


Block = Title | Text | Grid | Picture | Fold


class Shown:
    """Blocks that show themselves."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._html, self._text = as_html(blocks), as_text(blocks)

    def _repr_html_(self) -> str:
        return self._html

    def __repr__(self) -> str:
        return self._text


def as_html(blocks: Iterable[Block]) -> str:
    """The classes keep Jupyter from typesetting a name with two dollar signs as a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(_markup, blocks))}</div>'


def as_text(blocks: Iterable[Block]) -> str:
    return "\n".join(line for block in blocks for line in _lines(block))


def _clean(text: str) -> str:
    return printable(text if len(text) <= _MOST_LETTERS else text[:_MOST_LETTERS] + "…")


def _escaped(text: str) -> str:
    return html.escape(_clean(text))


def _markup(block: Block, *, folded: bool = False) -> str:
    match block:
        case Title(text):
            return f'<p style="font-weight:bold;font-size:1.1em;margin:0.5em 0">{_escaped(text)}</p>'
        case Text(text, tone):
            bar = _TONES[tone] and f";border-left:4px solid {_TONES[tone]};padding-left:0.6em"
            return f'<p style="margin:0.4em 0;text-align:left{bar}">{_escaped(text)}</p>'
        case Grid():
            return _table(block) if block.rows else ""
        case Picture():
            return "" if folded else _image(block)
        case Fold(title, blocks):
            inner = "".join(_markup(each, folded=True) for each in blocks)
            summary = f'<summary style="cursor:pointer">{_escaped(title)}</summary>'
            return inner and f'<details>{summary}<div style="margin-left:1.2em">{inner}</div></details>'


def _table(grid: Grid) -> str:
    sides = ["left" if each == "l" else "right;white-space:nowrap" for each in grid.align]

    def row(kind: str, cells: Sequence[str], marked: bool = False) -> str:
        inner = (
            f'<{kind} style="text-align:{side}">{_escaped(cell)}</{kind}>'
            for side, cell in zip(sides, cells, strict=True)
        )
        return ('<tr style="background:rgba(213,94,0,0.2)">' if marked else "<tr>") + "".join(inner) + "</tr>"

    caption = grid.caption and f'<p style="font-weight:bold;margin:0.8em 0 0">{_escaped(grid.caption)}</p>'
    head = f"<thead>{row('th', grid.head)}</thead>" if grid.head else ""
    body = "".join(row("td", cells, number in grid.marked) for number, cells in enumerate(grid.rows))
    return f'{caption}<table style="margin:0.4em 0;table-layout:auto">{head}<tbody>{body}</tbody></table>'


def _image(picture: Picture) -> str:
    from tankcal.documents.figures.canvas import rendered

    widths = []

    def draw() -> "Figure":
        figure = picture.draw()
        widths.append(round(_PIXELS_PER_INCH * figure.get_figwidth()))
        return figure

    source = "data:image/png;base64," + base64.b64encode(rendered(draw, "png")).decode("ascii")
    return f'<div><img alt="{_escaped(picture.description)}" width="{widths[0]}" src="{source}"></div>'


def _lines(block: Block) -> Iterator[str]:
    if isinstance(block, Title | Text):
        yield _clean(block.text)
    elif isinstance(block, Grid) and block.rows:
        rows = [[_clean(cell) for cell in row] for row in (block.head, *block.rows) if row]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        yield from [_clean(block.caption)] if block.caption else []
        for row in rows:
            cells = zip(row, widths, block.align, strict=True)
            yield "  ".join(
                cell.ljust(width) if side == "l" else cell.rjust(width) for cell, width, side in cells
            ).rstrip()
