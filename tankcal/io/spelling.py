"""Tells a misspelt key from one that names another quantity, or the same in another unit."""

import re
from collections.abc import Collection, Iterable

_UNIT_WORDS = (
    "mm cm dm m km um in inch inches ft feet m2 m3 cm3 dm3 ft3 l ml litres liters gal bbl us imp kg g t lb api "
    "c f k degc degf deg degrees gon rad mrad arcsec arcmin pa hpa kpa mpa gpa bar mbar mmhg psi percent ppm s h per"
)
_UNITS = frozenset(_UNIT_WORDS.split())
# Words that are a slip away from a word of some key, and have a meaning of their own.
_OTHER_WORDS = frozenset(("min", "mix", "weight", "eight", "full", "dead", "head", "roof", "root", "well", "hull"))
_SHORTEST_WORD, _LONG_WORD = 3, 8  # letters: a shorter word cannot be recognised after a slip; a long one, after two


def misspelt(key: str, known: Iterable[str], every_key: Collection[str]) -> str | None:
    """The known key that has the same words and the same unit, but for slips, abbreviations and their order.

    >>> known = ["air_temperature_c", "top_mm"]
    >>> [misspelt(key, known, known) for key in ("air_temp_c", "tpo_mm", "oil_temperature_c", "top_m")]
    ['air_temperature_c', 'top_mm', None, None]
    """
    return _only(
        each
        for each in known
        if "".join(_words(key)) == "".join(_words(each))
        or (_parts(key)[1] == _parts(each)[1] and _same_quantity(key, each, every_key))
    )


def in_other_unit(key: str, known: Iterable[str], every_key: Collection[str]) -> str | None:
    """The known key of the same quantity, where this one has another unit or none."""
    return _only(each for each in known if _parts(each)[1] and _same_quantity(key, each, every_key))


def _only(keys: Iterable[str]) -> str | None:
    found = list(keys)
    return found[0] if len(found) == 1 else None


def _words(key: str) -> list[str]:
    return re.findall(r"[^\W_]+", key[:100])


def _parts(key: str) -> tuple[list[str], str]:
    """The words that name the quantity, and its unit."""
    words, unit = _words(key), ""
    while len(words) > 1 and words[-1] in _UNITS:
        unit = words.pop() + unit
    return words, unit


def _same_quantity(key: str, known: str, every_key: Collection[str]) -> bool:
    typed, meant = _parts(key)[0], _parts(known)[0]
    if sorted(typed) == sorted(meant) or "".join(typed) == "".join(meant):
        return True
    real = _OTHER_WORDS.union(*map(_words, every_key))
    return len(typed) == len(meant) and all(_is_form_of(*pair, real) for pair in zip(typed, meant, strict=True))


def _is_form_of(typed: str, meant: str, real_words: Collection[str]) -> bool:
    if meant in (typed, f"{typed}s", typed.removesuffix("s")):
        return True
    if typed in real_words or len(meant) < _SHORTEST_WORD:
        return False
    shortened = len(typed) >= _SHORTEST_WORD and meant.startswith(typed)
    return shortened or _within(typed, meant, 2 if len(meant) >= _LONG_WORD else 1)


def _within(typed: str, meant: str, slips: int) -> bool:
    """A slip is a letter added, lost or changed, or two letters exchanged."""
    while typed and meant and typed[0] == meant[0]:
        typed, meant = typed[1:], meant[1:]
    if typed == meant or not slips:
        return typed == meant
    rests = [(typed[1:], meant), (typed, meant[1:]), (typed[1:], meant[1:])]
    rests += [(typed[2:], meant[2:])] * (typed[:2] == meant[1::-1])
    return any(_within(*rest, slips - 1) for rest in rests)
