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
    unit: str | None  # if the text has one, or might have

    def __new__(
        cls, text: str, value: float | None = None, decimals: int | None = None, unit: str | None = None
    ) -> Self:
        number = super().__new__(cls, text)
        number.value, number.decimals, number.unit = value, decimals, unit
        return number


class Live(str):
    """A cell that a workbook computes by its `formula` or, if it has none, lets the reader type in."""

    shown: str  # until then
    formula: str
    choices: Sequence[str]
    calm: str | None  # any other text that the formula gives is an alarm

    def __new__(cls, shown: str, formula: str = "", choices: Sequence[str] = (), calm: str | None = None) -> Self:
        cell = super().__new__(cls, shown)
        cell.shown, cell.formula, cell.choices, cell.calm = shown, formula, choices, calm
        return cell

    @staticmethod
    def quoted(text: str) -> str:
        """A phrase of ours, as it stands in a formula."""
        return '"' + text.replace('"', '""') + '"'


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
    caption: str = ""


@dataclass(frozen=True)
class Fields:
    """Labels with their values. On paper, an empty value is a line to fill in by hand."""

    rows: Sequence[Field]
    letters: int = 0  # the least room for a label on a terminal


@dataclass(frozen=True)
class Table:
    """It may have no `head`. One with no rows is not shown. In a workbook, a short row's last cell takes the rest."""

    head: Row
    rows: Sequence[Row]
    align: str = "l"  # l, c or r for each column; the last letter goes on
    widths: Sequence[float] = ()  # the columns' shares of a sheet of paper
    marks: Mapping[int, Mark] = field(default_factory=dict)  # by row
    caption: str = ""
    small: bool = False
    name: str = ""  # by which a page finds it
    letters: Sequence[int] = ()  # the room for each column on a terminal; absent: what it needs
    footnote: str = ""
    stressed: int | None = None  # a column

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


@dataclass(frozen=True)
class Section:
    """A sheet of a workbook, a card of a page, or what stands under one heading on paper."""

    title: str
    blocks: Sequence["Block"]
    name: str = ""  # on the sheet's tab, or by which a page finds it


@dataclass(frozen=True)
class Widget:
    """A part that only a page has. Its words, and its blocks, go into the fragment of that name in `widgets.toml`."""

    name: str
    words: Mapping[str, str] = field(default_factory=dict)
    blocks: Sequence["Block"] = ()


# What only a form to sign has


@dataclass(frozen=True)
class Letterhead:
    name: str
    lines: Sequence[str]
    logo: bytes = b""  # PNG


@dataclass(frozen=True)
class Frame:
    """It holds a PNG of the user's, or is left empty to draw in."""

    png: bytes = b""


@dataclass(frozen=True)
class Tally:
    """Its `{sheets}` becomes their number, with those of any documents that are bound before this one."""

    text: str


class Signer(NamedTuple):
    role: str
    position: str = ""
    name: str = ""
    stamps: bool = False  # beside the signature


@dataclass(frozen=True)
class Approvals:
    """The corners of a title page. Whoever signs there dates it by hand."""

    left: Signer | None
    right: Signer


@dataclass(frozen=True)
class Signatures:
    signers: Sequence[Signer]


@dataclass(frozen=True)
class Contents:
    title: str


class Band(NamedTuple):
    title: str
    mark: Mark | None
    rows: Sequence[Row]


@dataclass(frozen=True)
class LongTable:
    """It runs down several columns of each sheet, with its notes and its signer at the foot of every one."""

    head: Row
    bands: Sequence[Band]
    widths: Sequence[float]
    columns: int
    notes: Sequence[str]
    signer: Signer | None
    heading: Sequence[Field] = ()  # if a form says what heads each sheet


Block = (
    (Title | Heading | Text | Verdict | Items | Fields | Table | Picture | Drawing | PageBreak)
    | (Fold | Section | Widget)
    | (Letterhead | Frame | Tally | Approvals | Signatures | Contents | LongTable)
)


@dataclass(frozen=True)
class Document:
    """The title, the subject, the fingerprint and any `flag` head or foot each sheet; a `stamp` lies across it."""

    title: str
    blocks: Sequence[Block]
    subject_label: str = ""
    subject: str = ""
    fingerprint: str = ""
    owner: str = ""
    flag: str = ""
    stamp: str = ""
    numbered: bool = False  # its headings
    tab: str = ""  # of a workbook's first sheet, in place of the title
    data: Mapping[str, object] | None = None  # what a page's script works from
    is_bound: bool = False  # with others, and numbered through
    sheets_before: Callable[[], int] = int  # of those others, which may still be being set


def headed(heading: str, blocks: Iterable[Block]) -> list[Block]:
    """With no blocks there is no heading either."""
    found = list(blocks)
    return [Heading(heading), *found] if found else []
