"""HTML from Python values. Any text that is not `Html` already is escaped, so users' text stays text."""

import html
from collections.abc import Iterable, Sequence


class Html(str):
    """Text that is markup."""


Content = str | Iterable["Content"] | None


def escaped(content: Content) -> Html:
    if content is None or isinstance(content, str):
        return content if isinstance(content, Html) else Html(html.escape(content or ""))
    return Html("".join(map(escaped, content)))


def tag(name: str, *content: Content, **attributes: str) -> Html:
    """An element; classes follow its name after dots, and an attribute's underscores become hyphens.

    >>> tag("p.note", "<b>", tag("i", "&"), data_x='"')
    '<p class="note" data-x="&quot;">&lt;b&gt;<i>&amp;</i></p>'
    """
    element, *classes = name.split(".")
    named = {"class": " ".join(classes), **attributes} if classes else attributes
    start = element + "".join(f' {key.replace("_", "-")}="{html.escape(value)}"' for key, value in named.items())
    return Html(f"<{start}>" if element == "input" else f"<{start}>{escaped(content)}</{element}>")


def table(head: Sequence[str], rows: Iterable[Sequence[Content]], align: str, **attributes: str) -> Html:
    """`align` has an l or an r for each column. Cells carry their headings, to stack under them on a phone."""
    kinds = [".figure" if each == "r" else "" for each in align]
    heads = (tag(f"th{kind}", words) for kind, words in zip(kinds, head, strict=True))
    lines = (
        tag("tr", (tag(f"td{kind}", cell, data_head=words) for kind, words, cell in zip(kinds, head, row, strict=True)))
        for row in rows
    )
    return tag("table", tag("thead", tag("tr", heads)), tag("tbody", lines), **attributes)
