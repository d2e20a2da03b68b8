"""Blocks as HTML. Any text that is not `Html` already is escaped, so users' text stays text."""

import base64
import re
import tomllib
from collections.abc import Iterable
from functools import cache
from html import escape
from importlib.resources import files
from string import Template

from tankcal.documents.document import (
    Block,
    Fields,
    Fold,
    Heading,
    Items,
    Picture,
    Section,
    Table,
    Text,
    Title,
    Verdict,
    Widget,
)

# Controls but for a new line, marks that turn the direction of writing, and halves of a pair.
_UNPRINTABLE = re.compile("[\x00-\t\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_PIXELS_PER_MM = 105 / 25.4
_FRAGMENT_STYLE = """
.tankcal h1, .tankcal h2, .tankcal .caption { font-size: 1em; font-weight: bold; margin: .6em 0 .2em }
.tankcal h1 { font-size: 1.1em }
.tankcal p, .tankcal table { margin: .4em 0; text-align: left; table-layout: auto }
.tankcal th, .tankcal td { text-align: left }
.tankcal .figure { text-align: right; white-space: nowrap }
.tankcal p.warning, .tankcal p.failure { border-left: 4px solid #e69f00; padding-left: .6em }
.tankcal p.failure { border-color: #d55e00 }
.tankcal tr.failed, .tankcal tr.noted { background: rgba(213, 94, 0, .2) !important }
.tankcal summary { cursor: pointer }
.tankcal details > :not(summary) { margin-left: 1.2em }
"""


class Html(str):
    """Text that is markup."""


Content = str | Iterable["Content"] | None


def escaped(content: Content) -> Html:
    if isinstance(content, Html):
        return content
    if content is None or isinstance(content, str):
        return Html(escape(_UNPRINTABLE.sub(" ", content or "")))
    return Html("".join(map(escaped, content)))


def tag(element: str, /, *content: Content, **attributes: str | None) -> Html:
    """Classes follow the element's name after dots, and an attribute's underscores become hyphens.

    >>> tag("p.note", "<b>", tag("i", "&"), data_x='"', id=None)
    '<p class="note" data-x="&quot;">&lt;b&gt;<i>&amp;</i></p>'
    """
    name, *classes = element.split(".")
    named = {"class": " ".join(filter(None, classes)) or None, **attributes}
    start = name + "".join(
        f' {key.replace("_", "-")}="{escaped(value)}"' for key, value in named.items() if value is not None
    )
    return Html(f"<{start}>" if name in ("input", "img") else f"<{start}>{escaped(content)}</{name}>")


def as_html(blocks: Iterable[Block]) -> Html:
    """With a style of its own, to stand in another's page.

    The classes keep Jupyter from typesetting a name with two dollar signs as a formula.
    """
    return tag("div.tankcal.tex2jax_ignore.mathjax_ignore", tag("style", Html(_FRAGMENT_STYLE)), map(markup, blocks))


def markup(block: Block) -> Content:
    match block:
        case Title(text, lines):
            return tag("h1", text), (tag("p", line) for line in lines)
        case Heading(text):
            return tag("h2", text)
        case Text(text, tone):
            return tag(f"p.{tone}", text)
        case Verdict(text, passed):
            return tag("p" if passed else "p.failure", tag("strong", text))
        case Items(texts, tone) if texts:
            return tag(f"ul.{tone}", (tag("li", text) for text in texts))
        case Fields(rows):
            return markup(Table((), rows))
        case Table() if block.rows:
            return block.caption and tag("p.caption", block.caption), _table(block)
        case Picture(caption, draw, width_mm):
            source = "data:image/png;base64," + base64.b64encode(draw("png")).decode("ascii")
            return tag("div", tag("img", alt=caption, width=f"{_PIXELS_PER_MM * width_mm:.0f}", src=source))
        case Fold(title, blocks, note, is_open):
            inner = escaped(markup(part) for part in blocks if not isinstance(part, Picture))
            summary = tag("summary", title, note and (" ", tag("span.note", note)))
            return inner and tag("details", summary, inner, open="" if is_open else None)
        case Section(title, blocks, name):
            return tag("section.card", tag("h2", title), map(markup, blocks), id=name or None)
        case Widget(name, words, blocks):
            filling = {key: escaped(text) for key, text in words.items()}
            return Html(_widgets()[name].substitute(filling, blocks=escaped(map(markup, blocks))))
    return None


@cache
def _widgets() -> dict[str, Template]:
    """A fragment's lines are joined with no space between."""
    fragments = tomllib.loads((files(__package__) / "widgets.toml").read_text(encoding="utf-8"))
    return {name: Template("".join(map(str.strip, text.splitlines()))) for name, text in fragments.items()}


def _table(table: Table) -> Html:
    """Cells carry their headings, to stack under them on a phone."""
    kinds = [".figure" if side == "r" else "" for side in table.sides]
    headings = table.head or [""] * len(kinds)
    head = tag("tr", (tag(f"th{kind}", heading) for kind, heading in zip(kinds, headings, strict=True)))
    rows = (
        tag(
            f"tr.{table.marks.get(number, '')}",
            (
                tag(f"td{kind}", cell, data_head=heading or None)
                for kind, heading, cell in zip(kinds, headings, row, strict=True)
            ),
        )
        for number, row in enumerate(table.rows)
    )
    return tag("table", tag("thead", head) if table.head else None, tag("tbody", rows), id=table.name or None)
