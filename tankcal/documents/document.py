"""A document as content with no format: `content` says it in these blocks, and `render` sets them in each format.

Every text is already in its language. A format passes over a hint that it has no use for.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

Row = Sequence[str]
Field = tuple[str, str]
Tone = Literal["plain", "note", "warning", "failure"]
Mark = Literal["failed", "noted", "total", "dead", "unfit"]


class Number(str):
    """A number as it is written, which remembers its value, so that a workbook can hold that."""

    value: float | None
    decimals: int | None  # absent: as it was typed

    def __new__(cls, text: str, value: float | None = None, decimals: int | None = None) -> Self:
        number = super().__new__(cls, text)
        number.value, number.decimals = value, decimals
        return number


@dataclass(frozen=True)
class Title:
    text: str
    lines: Sequence[str] = ()  # under it
    above_mm: float = 0


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Text:
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Verdict:
    text: str
    passed: bool = True


@dataclass(frozen=True)
class Items:
    texts: Sequence[str]
    tone: Tone = "plain"


@dataclass(frozen=True)
class Fields:
    """Labels with their values. On paper, an empty value is a line to fill in by hand."""

    rows: Sequence[Field]


@dataclass(frozen=True)
class Table:
    """It may have no `head`. One with no rows is not shown."""

    head: Row
    rows: Sequence[Row]
    align: str = "l"  # l, c or r for each column; the last letter goes on
    widths: Sequence[float] = ()  # the columns' shares of a sheet of paper
    marks: Mapping[int, Mark] = field(default_factory=dict)  # by row
    caption: str = ""
    small: bool = False
    name: str = ""  # by which a page finds it

    @property
    def sides(self) -> str:
        """`align`, with a letter for every column."""
        return self.align.ljust(len(self.head or self.rows[0]), self.align[-1])


@dataclass(frozen=True)
class Picture:
    caption: str
    draw: Callable[[str], bytes]  # gives a file of the type asked for, "svg" or "png"
    width_mm: float = 170


class Stroke(NamedTuple):
    points: Sequence[tuple[float, float]]
    pen: str = "thin"
    ink: str = ""  # fills it


class Label(NamedTuple):
    x: float
    y: float
    text: str
    side: str = "c"
    turn: int = 0
    width: float = 70


@dataclass(frozen=True)
class Drawing:
    """In millimetres of the sheet, y downwards. `document.typ` has the pens and inks."""

    width: float
    height: float
    lines: Sequence[Stroke]
    labels: Sequence[Label]


@dataclass(frozen=True)
class PageBreak:
    pass


@dataclass(frozen=True)
class Fold:
    """Closed until it is clicked, and left out of plain text. No picture is drawn inside one."""

    title: str
    blocks: Iterable["Block"]
    note: str = ""  # beside the title
    open: bool = False


Block = Title | Heading | Text | Verdict | Items | Fields | Table | Picture | Drawing | PageBreak | Fold
