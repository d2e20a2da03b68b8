"""Finds the message that an English sentence was made from, for a result of format 1, which holds only the sentence."""

import re
import string
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import NamedTuple

from tankcal.model.catalogues import ENGLISH, catalogue, domains, template
from tankcal.model.messages import Message, Value, as_issued, joined, named

# Those whose wording no result holds. Their single words could only be mistaken for a user's names.
_NOT_IN_RESULTS = frozenset(
    {"labels", "names", "page", "pdf", "plots", "records", "workbook", "documents", "terminal", "views", "status"}
    | {"batch", "compare", "drafting", "gauging", "simulation"}
)
_FIGURE = r"[-+]?(?:\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?|nan|inf)"
_WORDS = r"(?:(?!\. [A-Z]).)+?"  # which do not run on into the next sentence
_SEPARATOR = re.compile(r"(?<=\.) (?=\S)|[,;:] ")
_USERS_OWN = ("file", "key", "name", "station", "target")  # fields, by how they begin
_LINKING_LETTERS = 3  # a wording with no more, as of "and" or "in", only links its fields
_LONGEST = 2000  # letters: no sentence of ours comes near it


class _Wording(NamedTuple):
    code: str
    literals: tuple[str, ...]
    pattern: str
    figures: frozenset[str]  # its fields that have a number's format
    letters: int  # in its literals


def recovered_warning(code: str, text: str, values: Mapping[str, Value]) -> str:
    """One whose English has changed since is still worded by its code, from the values that were kept with it."""
    own = [each for each in _wordings() if each.code.split(".")[1] == code]
    found = next(_matches(text, own), None) if len(text) <= _LONGEST else None
    return found or (as_issued(text, own[0].code, values) if len(own) == 1 else text)


@lru_cache(maxsize=4096)
def recovered(text: str) -> str:
    """A `Message` with the same English, or else the text itself.

    >>> place = recovered("a.csv, line 4")
    >>> place, place.values["part1"].code, place.values["part1"].values
    ('a.csv, line 4', 'common.line', {'number': 4})
    """
    if len(text) > _LONGEST:
        return text
    is_sentence = text.endswith(".")  # which is known whole or not at all, whereas a place may hold a user's names
    wordings = [each for each in _wordings() if each.letters > _LINKING_LETTERS or not is_sentence]
    if whole := next(_matches(text, wordings), None):
        return whole
    for gap in _SEPARATOR.finditer(text):
        first = next(_matches(text[: gap.start()], wordings), text[: gap.start()])
        rest = recovered(text[gap.end() :])
        is_known = [isinstance(part, Message) for part in (first, rest)]
        if first and rest and (all(is_known) if is_sentence else any(is_known)):
            return joined([first, rest], gap[0])
    return text


def _matches(text: str, wordings: list[_Wording]) -> Iterator[Message]:
    for code, literals, pattern, figures, _ in wordings:
        if all(literal in text for literal in literals) and (match := re.fullmatch(pattern, text)):
            values = {name: _value(name, part, name in figures) for name, part in match.groupdict().items()}
            yield as_issued(text, code, values)


def _value(field: str, text: str, is_figure: bool) -> Value:
    if is_figure:
        figure = text.replace(",", "")
        return int(figure) if figure.isdecimal() else float(figure)
    if field.startswith(_USERS_OWN):
        return text
    if template(f"names.{field}.{text}"):
        return named(field, text)
    return int(text) if re.fullmatch(r"0|[1-9]\d{0,9}", text) else recovered(text)


@cache
def _wordings() -> list[_Wording]:
    """Those with the most fixed text first. One that has none would match anything."""
    found = [
        _wording(entry.id if isinstance(entry.id, str) else entry.id[0], form)
        for domain in domains()
        if domain not in _NOT_IN_RESULTS
        for entry in catalogue(domain, ENGLISH)
        if entry.id and entry.string
        for form in ([entry.string] if isinstance(entry.string, str) else entry.string)
    ]
    telling = [each for each in found if each.figures or each.letters]
    return sorted(telling, key=lambda each: -sum(map(len, each.literals)))


def _wording(code: str, form: str) -> _Wording:
    parts, pattern = list(string.Formatter().parse(form)), ""
    for literal, field, spec, _ in parts:
        pattern += re.escape(literal)
        if field:
            is_repeated = f"(?P<{field}>" in pattern
            pattern += f"(?:{_WORDS})" if is_repeated else f"(?P<{field}>{_FIGURE if spec else _WORDS})"
    figures = frozenset(field for _, field, spec, _ in parts if field and spec)
    literals = tuple(literal for literal, *_ in parts)
    return _Wording(code, literals, pattern, figures, sum(map(str.isalpha, "".join(literals))))
