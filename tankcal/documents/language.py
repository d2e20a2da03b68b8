"""The wording, numbers and dates of the documents, in each language.

Phrases are in `texts/<part>.toml`, one file for each part of the report, as `key = ["English", "Russian", "Romanian"]`.
A phrase's full key is `<part>.<key>`. Three parts are reached through methods, since their keys come from a result:
`names` (methods, terms, inputs, levels, checks, units), `warnings` (by code) and `remarks` (by English wording).
"""

import datetime
import math
import re
import string
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from babel.dates import format_date

from tankcal.model.catalogues import LANGUAGES, template
from tankcal.model.catalogues import catalogue as domain
from tankcal.model.errors import InputError
from tankcal.model.findings import Check, Notice
from tankcal.model.messages import Message, template_for, verbatim

NO_VALUE = "—"
_SPACE = "\u00a0"
_EXACT = Context(prec=400, rounding=ROUND_HALF_UP)
_FIGURE = re.compile(r"[-+−]?\d[\d,]*(\.\d+)?(e[-+]?\d+)?")
# The same in every language: a survey's key, a file's name, a route, anything without small Latin letters.
_NO_WORDS = re.compile(r"[^a-z]*|\[+\w+\]+|\S*\w[._\[]\w\S*|\S+( - \S+)+")
_OUR_WORDS = frozenset({"side", "surface", "place", "standard", "observation"})


class MissingPhrase(LookupError):
    """A phrase that no catalogue holds: a fault of ours, not of the input."""


@cache
def catalogue(part: str) -> Mapping[str, tuple[str, ...]]:
    """The phrases of one part, each in the order of `LANGUAGES`. Nested tables give dotted keys."""

    def flattened(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, tuple[str, ...]]]:
        for key, value in table.items():
            yield from (
                flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, tuple(value))]
            )

    source = files("tankcal.documents") / "texts" / f"{part}.toml"
    return dict(flattened(tomllib.loads(source.read_text(encoding="utf-8")), "")) if source.is_file() else {}


def volume_decimals(total_m3: float) -> int:
    """Three, as GOST 8.346 (10.3.3) asks; more in a tank below that standard's 3 m³, to keep four figures."""
    return 3 + min(max(math.ceil(math.log10(3 / max(total_m3, 1e-9)) - 1e-9), 0), 4)


def coefficient_decimals(total_m3: float) -> int:
    """One more than the volumes: nine millimetres of a coefficient then add no more error than a volume's rounding."""
    return volume_decimals(total_m3) + 1 + (total_m3 < 300)


@dataclass(frozen=True)
class Language:
    """One of `LANGUAGES`. Calling it gives a phrase, with values put in; a float takes the language's decimal sign.

    >>> russian = Language("ru")
    >>> russian("common.sheet", sheet=2, sheets=9), russian.number(-2.0005, 3), russian.date("2025-03-01")
    ('Лист 2 из 9', '−2,001', '01.03.2025')

    What a result holds and the catalogues lack stays in English, and is listed in `untranslated`.
    """

    code: str = "en"
    untranslated: set[str] = field(default_factory=set, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "code", self.code.strip().lower())
        if self.code not in LANGUAGES:
            raise InputError(
                Message('there are no documents in "{code}"', code=self.code),
                Message("choose en, ru or ro"),
                place="--lang",
            )

    def __call__(self, key: str, /, **values: object) -> str:
        wording = self.find(key)
        if wording is None:
            raise MissingPhrase(key)
        return self._filled(wording, values)

    def find(self, key: str) -> str | None:
        """A phrase as the catalogue has it, or None."""
        return template(key, self.code)

    def phrases(self, part: str) -> dict[str, str]:
        """A whole catalogue, with its `{fields}` left open, for a template or a script."""
        return {str(entry.id).partition(".")[2]: str(entry.string) for entry in domain(part, self.code) if entry.id}

    # What a result holds

    def name(self, group: str, key: str) -> str:
        """What a `method`, `shape`, `term`, `input`, `level`, `volume`, `check` or `label` of a result is called."""
        if found := self.find(f"names.{group}.{key}"):
            return found
        if group == "method" and "+" in key:
            return " + ".join(self.name(group, part) for part in key.split("+"))
        self.untranslated.add(f"names.{group}.{key}")
        return re.sub("[-_]", " ", key).capitalize()

    def unit(self, unit: str) -> str:
        """A unit as results spell it ("mm", "m³", "arcsec"), in this language. A pure number has none."""
        if unit in ("", "1"):
            return ""
        if (found := self.find(f"names.unit.{unit}")) is None and re.search("[A-Za-z]", unit):
            self.untranslated.add(f"names.unit.{unit}")
        return unit if found is None else found

    def with_unit(self, label: str, unit: str) -> str:
        """The heading of a column or an axis."""
        return f"{label}, {self.unit(unit)}"

    def warning(self, notice: Notice) -> str:
        """A warning's message."""
        if self.code == "en":
            return notice.message
        if worded := self._message(notice.message):
            return worded
        wordings = catalogue("warnings").get(notice.code)
        values = {key: self._worded(notice.code, key, value) for key, value in notice.values.items()}
        try:
            return self._filled(wordings[LANGUAGES.index(self.code) - 1] if wordings else "{?}", values)
        except (KeyError, ValueError, TypeError):  # unknown, or stored by a release in which it had other values
            self.untranslated.add(f"warnings.{notice.code}")
            return notice.message

    def worded(self, text: str) -> str:
        """A `Message` by its code. Any other text is the user's own, and stays as it is."""
        return text if self.code == "en" else self._message(text) or text

    def refusal(self, error: InputError) -> str:
        """Its file, place, cause and remedy, as `str` gives them in English."""
        cause, remedy, place = (self.worded(part) for part in (error.cause, error.remedy, error.place or ""))
        return str(InputError(verbatim(cause), verbatim(remedy), error.file, place))

    def check(self, check: Check) -> Check:
        """The same check, with its name, unit, source, place and advice as a reader sees them."""
        return replace(
            check,
            name=self.name("check", check.name),
            unit=self.unit(check.unit),
            source=self.remark(check.source),
            place=self.remark(check.place),
            advice=self.remark(check.advice),
        )

    def remark(self, english: str) -> str:
        """A place, a source or a piece of advice, which a result holds as English text with its figures in it."""
        translated = (
            english if self.code == "en" else self._message(english) or translated_remark(english.strip(), self)
        )
        if translated is None:
            self.untranslated.add(f"remarks: {english}")
        return english if translated is None else translated

    def _message(self, text: str) -> str | None:
        if not isinstance(text, Message) or not (found := template_for(text.code, text.values, self.code)):
            return None
        values = {key: self.remark(each) if isinstance(each, Message) else each for key, each in text.values.items()}
        return self._filled(found, values)

    def _worded(self, code: str, key: str, value: object) -> object:
        """Most of a warning's texts are names of the user's; a few are words of ours."""
        if (code, key) == ("calibration-failed", "names"):
            return "; ".join(self.name("check", each).lower() for each in str(value).split(", "))
        if (code, key) == ("part-load", "name"):
            return translated_remark(str(value), self) or value
        if key == "motions":
            return ", ".join(map(self.remark, str(value).split(", ")))
        return self.remark(value) if isinstance(value, str) and key in _OUR_WORDS else value

    # Numbers and dates

    @property
    def decimal_sign(self) -> str:
        return "." if self.code == "en" else ","

    @property
    def group_sign(self) -> str:
        return "," if self.code == "en" else _SPACE

    def number(self, value: float | None, decimals: int = 0, *, grouped: bool = True, signed: bool = False) -> str:
        """Rounded half away from zero. Thousands are grouped from five digits up; columns are better without."""
        if value is None or not math.isfinite(value):
            return "∞" if value == math.inf else NO_VALUE
        rounded = _EXACT.quantize(Decimal(f"{value:.15g}"), Decimal(1).scaleb(-decimals))
        digits = f"{rounded.copy_abs():{',' if grouped and abs(rounded) >= 10_000 else ''}f}"
        return self.localised(("-" if rounded < 0 else "+" if signed and rounded else "") + digits)

    def figures(self, value: float | None, figures: int = 2, *, most_decimals: int = 9) -> str:
        """To so many significant figures, but for the whole part, which is kept. Uncertainties get two (GUM 7.2.6)."""
        if not value or not math.isfinite(value) or abs(value) < 0.5 * 10**-most_decimals:
            return self.number(value)
        power = int(f"{value:.{figures - 1}e}".partition("e")[2])
        return self.number(value, min(max(figures - 1 - power, 0), most_decimals))

    def exact(self, value: float | None) -> str:
        """As it was typed: with all its decimals and no more."""
        if value is None or not math.isfinite(value):
            return self.number(value)
        return self.localised(f"{Decimal(f'{value + 0.0:.13g}'):f}")

    def quantity(self, number: str, unit: str) -> str:
        """A number, as one of the methods above wrote it, joined to its unit."""
        word = self.unit(unit) if number != NO_VALUE else ""
        return number + word if word in ("", "°", "″") else f"{number}{_SPACE}{word}"

    def against(self, check: Check) -> tuple[str, str]:
        """A check's value and limit, with figures enough to show a failed value apart from its limit."""
        figures = 3
        while not check.passed and figures < 9 and f"{abs(check.value):.{figures}g}" == f"{check.limit:.{figures}g}":
            figures += 1
        whole = math.isfinite(check.value) and check.value == round(check.value)
        value = self.number(check.value) if whole else self.figures(check.value, figures, most_decimals=figures + 3)
        return value, self.exact(float(f"{check.limit:.{max(figures, 4)}g}"))

    def date(self, date: datetime.date | str | None) -> str:
        """From a date, or its ISO form as a result's settings hold it. An absent date gives an empty text."""
        if not date:
            return ""
        date = datetime.date.fromisoformat(date) if isinstance(date, str) else date
        return format_date(date, "d MMMM y" if self.code == "en" else "dd.MM.y", self.code)

    def localised(self, figure: str) -> str:
        """A figure that Python formatted, with this language's signs."""
        return figure.translate({ord("."): self.decimal_sign, ord(","): self.group_sign, ord("-"): "−"})

    def _filled(self, template: str, values: Mapping[str, object]) -> str:
        pieces = []
        for literal, key, spec, conversion in string.Formatter().parse(template):
            pieces.append(literal)
            if key is not None:
                value = repr(values[key]) if conversion else values[key]
                text = format(value, spec or ("g" if isinstance(value, float) else ""))
                pieces.append(text if isinstance(value, str) else self.localised(text))
        return "".join(pieces)


@lru_cache(maxsize=4096)
def translated_remark(english: str, language: Language) -> str | None:
    """By the catalogue's patterns, or sentence by sentence. None if any part of it is unknown."""
    if _FIGURE.fullmatch(english):
        return language.localised(english)
    if (
        _NO_WORDS.fullmatch(english)
        and english not in catalogue("remarks")
        and not english.startswith(("GOST", "MP ", "MI "))
    ):
        return re.sub(r"(?<=\d)\.(?=\d+°)", language.decimal_sign, english)
    for stop in re.finditer(r"(?<=\.) +(?=\S)", english):
        if (first := translated_remark(english[: stop.start()], language)) is not None:
            rest = translated_remark(english[stop.end() :], language)
            return None if rest is None else f"{first} {rest}"
    for pattern, wordings in _remarks():
        if match := pattern.fullmatch(english):
            parts = {key: _field(key, text, language) for key, text in match.groupdict().items()}
            if None not in parts.values():
                return wordings[LANGUAGES.index(language.code) - 1].format(**parts)
    return None


def _field(key: str, text: str, language: Language) -> str | None:
    if key.startswith(("file", "name", "key")) or (key == "clause" and not re.search("[a-z]{2}", text)):
        return text
    if key.startswith("list"):
        return re.sub(" (and|or) ", lambda word: f" {language(f'common.{word[1]}')} ", text)
    if key == "several":
        parts = [translated_remark(each, language) for each in re.split("[,;] ", text)]
        return None if None in parts else ", ".join(map(str, parts))
    if key in ("input", "unit") and (named := language.find(f"names.{key}.{text}")):
        return named[0].lower() + named[1:] if key == "input" else named
    return translated_remark(text, language)


@cache
def _remarks() -> list[tuple[re.Pattern[str], tuple[str, ...]]]:
    """Each English wording as a pattern, those with the most fixed text first."""
    patterns = []
    for english, wordings in catalogue("remarks").items():
        parts = list(string.Formatter().parse(english))
        pattern = "".join(re.escape(literal) + (f"(?P<{key}>.+?)" if key else "") for literal, key, *_ in parts)
        patterns.append((sum(len(literal) for literal, *_ in parts), re.compile(pattern, re.DOTALL), wordings))
    return [(pattern, wordings) for _, pattern, wordings in sorted(patterns, key=lambda each: -each[0])]
