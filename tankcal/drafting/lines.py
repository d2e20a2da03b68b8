"""The lines of a draft. Only what was seen is in force, and a figure that was not seen is never written."""

import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from tankcal.io.toml_writer import toml_text
from tankcal.model.catalogues import template
from tankcal.model.errors import InputError
from tankcal.model.messages import Message, joined
from tankcal.model.text import printable
from tankcal.pipeline.shapes.drafting import BLANK, Entry

Say = Callable[[str | InputError], str]  # words it in the reader's language
MARK = Message("drafting.mark")
_WIDTH = 118


@dataclass(frozen=True)
class Line:
    """
    >>> print(given("file", 'Бак "1".laz', "LAZ").text(str))
    file = "Бак \\"1\\".laz"  # LAZ
    >>> print(marked("top_mm").text(str))
    # top_mm = ?  # FILL IN
    """

    state: Literal["given", "optional", "marked"]
    key: str
    value: object
    comment: str

    def text(self, say: Say) -> str:
        pair = toml_text({self.key: self.value}).strip()
        if self.state != "given":
            pair = "# " + pair.replace(f'"{BLANK}"', BLANK)
        comment = joined([MARK if self.state == "marked" else "", self.comment], ": ")
        return f"{pair}  # {printable(say(comment))}" if comment else pair


@dataclass(frozen=True)
class Note:
    words: str | InputError

    def text(self, say: Say) -> str:
        lines = textwrap.wrap(printable(say(self.words)), _WIDTH, break_long_words=False, break_on_hyphens=False)
        return "\n".join(f"## {line}" for line in lines)


class Table:
    """It is in force only if one of its lines is, since most tables cannot stand empty."""

    def __init__(self, header: str, *lines: Line | Note | None, note: Message | None = None) -> None:
        self.header, self.note, self.lines = header, note, [line for line in lines if line]
        self.keys = [line for line in lines if isinstance(line, Line)]

    @property
    def keys_to_fill(self) -> list[str]:
        return [f"{self.header.strip('[]')}.{line.key}" for line in self.keys if line.state == "marked"]

    def text(self, say: Say) -> str:
        header = self.header
        if all(line.state != "given" for line in self.keys):
            header = f"# {header}  # {say(MARK)}" if self.keys_to_fill else f"# {header}"
        above = [Note(self.note).text(say)] if self.note else []
        return "\n".join([*above, header, *(line.text(say) for line in self.lines)])


Block = Line | Note | Table


def hint(name: str, /, **values: object) -> Message:
    return Message(f"drafting.key.{name}", **values)


def given(key: str, value: object, comment: str = "") -> Line:
    """A value that was seen."""
    return Line("given", key, value, comment)


def optional(key: str, value: object = BLANK, comment: str = "") -> Line:
    return Line("optional", key, value, comment or _usual_hint(key))


def marked(key: str, value: object = BLANK, comment: str = "") -> Line:
    """One that the user must supply. A `value` is a proposal that the files gave rise to."""
    return Line("marked", key, value, comment or _usual_hint(key))


def entries(keys: Iterable[Entry]) -> Iterator[Line]:
    for each in keys:
        yield (marked if each.required else optional)(each.key, each.blank, each.hint and hint(each.hint))


def _usual_hint(key: str) -> str:
    return hint(key) if template(f"drafting.key.{key}") else ""
