"""What tankcal says to people, as a code with values, so that it can be worded in any language later."""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Self

from tankcal.model.catalogues import ENGLISH, template

Value = str | int | float
_JOINED = "common.joined"


class Message(str):
    """Its English text, which remembers what it was made from.

    `code` is `<domain>.<key>` in the catalogues. A value that is a `Message` is translated in its turn; any other
    text is the user's own, and stays as it is. A whole `count` chooses among plural forms.

    >>> place = Message("common.line", number=12)
    >>> place, place.code, place.values
    ('line 12', 'common.line', {'number': 12})
    """

    code: str
    values: Mapping[str, Value]

    def __new__(cls, code: str, /, **values: object) -> Self:
        plain = {name: _plain(value) for name, value in values.items()}
        wording = template_for(code, plain)
        message = super().__new__(cls, (code if wording is None else wording).format(**plain))
        message.code, message.values = code, plain
        return message

    def __reduce__(self) -> tuple[object, ...]:
        return as_issued, (str(self), self.code, self.values)


def as_issued(text: str, code: str, values: Mapping[str, Value]) -> Message:
    """A stored message, which keeps the English that it was issued with, whatever the catalogue says today."""
    message = str.__new__(Message, text)
    message.code, message.values = code, values
    return message


def template_for(code: str, values: Mapping[str, object], language: str = ENGLISH) -> str | None:
    """The wording that these values go into; None if the catalogues lack it."""
    if code == _JOINED:
        return "{separator}".join(f"{{{name}}}" for name in values if name != "separator")
    count = values.get("count")
    return template(code, language, count if isinstance(count, int) else None)


def joined(parts: Iterable[str], separator: str = ", ") -> Message:
    """Several messages or names as one, each of which keeps its own translation.

    >>> joined(["a.csv", "", at_line(3)])
    'a.csv, line 3'
    """
    return Message(_JOINED, separator=separator, **{f"part{n}": part for n, part in enumerate(filter(None, parts))})


def verbatim(text: object) -> Message:
    """Text that has no translation: the user's own, a key, or a library's complaint."""
    return text if isinstance(text, Message) else joined([str(text)])


def named(group: str, key: str, underscore: str = "_") -> Message:
    """A `check` or an `input` within a sentence: its key in English, and its name in any other language."""
    return as_issued(key.replace("_", underscore), f"names.{group}.{key}", {})


def either(choices: Iterable[str]) -> Message:
    """Choices for a message.

    >>> either(["m", "cm", "mm"])
    'm, cm or mm'
    """
    *others, last = choices
    return Message("common.either", others=joined(others), last=last) if others else verbatim(last)


def listed(names: Iterable[str], most: int = 8) -> Message:
    """Names for a message, each once.

    >>> listed("abca", most=2)
    'a, b, …'
    """
    distinct = list(dict.fromkeys(names))
    return joined(distinct[:most] + ["…"] * (len(distinct) > most))


def at_line(number: int) -> Message:
    """A place in a text file."""
    return Message("common.line", number=number)


def cited(standard: Message, clause: str) -> Message:
    """The source of a limit.

    >>> cited(Message("common.gost-8346"), "9.1.1")
    'GOST 8.346, 9.1.1'
    """
    return joined([standard, clause])


def _plain(value: object) -> Value:
    """As JSON can hold it."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, Integral) else float(value)
    return value if isinstance(value, Message) else str(value)
