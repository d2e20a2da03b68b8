"""Wording, numbers and dates in each language. The wording is that of the gettext catalogues."""

import datetime
import math
import string
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import cached_property

from babel.dates import format_date
from babel.numbers import get_decimal_symbol, get_group_symbol

from tankcal.documents.document import Field, Number
from tankcal.model.catalogues import ENGLISH, LANGUAGES, catalogue, template
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Check, Notice
from tankcal.model.messages import Message, Value, template_for, verbatim

NO_VALUE = "—"
NO_BREAK = "\u00a0"
_EXACT = Context(prec=400, rounding=ROUND_HALF_UP)
_GROUPED_FROM = 10_000


class MissingPhrase(LookupError):
    """A phrase that no catalogue holds: a fault of ours, not of the input."""


def volume_decimals(total_m3: float) -> int:
    """Three, as GOST 8.346 (10.3.3) asks; more in a tank below that standard's 3 m³, to keep four figures."""
    return 3 + min(max(math.ceil(math.log10(3 / max(total_m3, 1e-9)) - 1e-9), 0), 4)


def coefficient_decimals(total_m3: float) -> int:
    """One more than the volumes: nine millimetres of a coefficient then add no more error than a volume's rounding."""
    return volume_decimals(total_m3) + 1 + (total_m3 < 300)


@dataclass(frozen=True)
class Language:
    """One of `LANGUAGES`. Calling it words a code, with values put in.

    >>> russian = Language("ru")
    >>> russian("common.sheet", sheet=2, sheets=9), russian.number(-2.0005, 3), russian.date(datetime.date(2025, 3, 1))
    ('Лист 2 из 9', '−2,001', '01.03.2025')

    What a result holds and the catalogues lack stays in English, and is listed in `untranslated`.
    """

    code: str = ENGLISH
    untranslated: set[str] = field(default_factory=set, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "code", self.code.strip().lower())
        if self.code not in LANGUAGES:
            raise refusal("documents.no-language", place="--lang", language=self.code)

    def __call__(self, code: str, /, **values: object) -> str:
        if self.find(code) is None:
            raise MissingPhrase(code)
        return self.worded(Message(code, **values))

    @property
    def is_english(self) -> bool:
        return self.code == ENGLISH

    def labelled(self, code: str, /, **values: object) -> Field:
        """A label, and what `<code>.value` says beside it."""
        return self(code, **values), self(f"{code}.value", **values)

    def find(self, code: str) -> str | None:
        """A phrase with its `{fields}` open, or None."""
        return template(code, self.code)

    def phrases(self, domain: str) -> dict[str, str]:
        """A whole catalogue by key, with its `{fields}` open, for a script."""
        entries = catalogue(domain, self.code)
        return {str(entry.id).removeprefix(f"{domain}."): str(entry.string) for entry in entries if entry.id}

    # What a result holds

    def worded(self, text: str) -> str:
        """A `Message` by its code. Any other text is the user's own, and stays as it is."""
        if self.is_english or not isinstance(text, Message):
            return text
        wording = template_for(text.code, text.values, self.code)
        try:
            return self._filled("{?}" if wording is None else wording, text.values)
        except (KeyError, ValueError):  # unknown, or stored by a release in which it had other values
            self.untranslated.add(text.code)
            return text

    def warning(self, notice: Notice) -> str:
        return self.worded(notice.message)

    def refusal(self, error: InputError) -> str:
        """Its file, place, cause and remedy, as `str` gives them in English."""
        cause, remedy, place = map(self.worded, (error.cause, error.remedy, error.place or ""))
        return str(InputError(verbatim(cause), verbatim(remedy), error.file, place))

    def check(self, check: Check) -> Check:
        """The same check, with its name, unit, source, place and advice as a reader sees them."""
        source, place, advice = map(self.worded, (check.source, check.place, check.advice))
        name, unit = self.name("check", check.name), self.unit(check.unit)
        return replace(check, name=name, unit=unit, source=source, place=place, advice=advice)

    def name(self, group: str, key: str) -> str:
        """What a `method`, `shape`, `term`, `input`, `level`, `volume`, `check` or `label` of a result is called."""
        if name := self.find(f"names.{group}.{key}"):
            return name
        if "+" in key:
            return " + ".join(self.name(group, part) for part in key.split("+"))
        self.untranslated.add(f"names.{group}.{key}")
        return key.replace("-", " ").replace("_", " ").capitalize()

    def keyword(self, group: str, key: str, underscore: str = "_") -> str:
        """For a terminal: in English the key itself, by which JSON and CSV can be searched; otherwise its name."""
        if self.is_english or not key:
            return key.replace("_", underscore)
        name = self.name(group, key)
        return name[0].lower() + name[1:]

    def unit(self, unit: str) -> str:
        """A unit as results spell it ("mm", "m³", "arcsec"), in this language. A pure number has none."""
        if unit in ("", "1"):
            return ""
        if (name := self.find(f"names.unit.{unit}")) is None and any(map(str.isalpha, unit)):
            self.untranslated.add(f"names.unit.{unit}")
        return name or unit

    def with_unit(self, label: str, unit: str) -> str:
        """The heading of a column or an axis."""
        return f"{label}, {self.unit(unit)}"

    # Numbers and dates

    @cached_property
    def decimal_sign(self) -> str:
        return get_decimal_symbol(self.code)

    @cached_property
    def group_sign(self) -> str:
        """Never a point, as Romanian may have it: a reader of two languages would take that for a decimal sign."""
        return get_group_symbol(self.code).replace(".", NO_BREAK)

    @property
    def list_sign(self) -> str:
        """Between figures, where a comma may be a decimal sign."""
        return "; " if self.decimal_sign == "," else ", "

    @cached_property
    def _signs(self) -> Mapping[int, str]:
        return {ord("."): self.decimal_sign, ord(","): self.group_sign, ord("-"): "−"}

    def localised(self, figure: str) -> str:
        """A figure that Python formatted, with this language's signs."""
        return figure.translate(self._signs)

    def formatted(self, value: float, spec: str) -> str:
        """As the field of a message is, which in English keeps a minus that can be typed."""
        return format(value, spec) if self.is_english else self.localised(format(value, spec))

    def amount(self, value: float, spec: str, unit: str) -> str:
        """A formatted figure with its unit, for a terminal."""
        return f"{self.formatted(value, spec)} {unit if self.is_english else self.unit(unit)}"

    def number(self, value: float | None, decimals: int = 0, *, grouped: bool = True, signed: bool = False) -> Number:
        """Rounded half away from zero. Thousands are grouped from five digits up; columns are better without."""
        if value is None or not math.isfinite(value):
            return Number("∞" if value == math.inf else NO_VALUE)
        rounded = _EXACT.quantize(Decimal(f"{value:.15g}"), Decimal(1).scaleb(-decimals))
        digits = f"{rounded.copy_abs():{',' if grouped and abs(rounded) >= _GROUPED_FROM else ''}f}"
        sign = "-" if rounded < 0 else "+" if signed and rounded else ""
        return Number(self.localised(sign + digits), value, decimals)

    def figures(self, value: float | None, figures: int = 2, *, most_decimals: int = 9) -> Number:
        """To so many significant figures, but for the whole part, which is kept. Uncertainties get two (GUM 7.2.6)."""
        if not value or not math.isfinite(value) or abs(value) < 0.5 * 10**-most_decimals:
            return self.number(value)
        power = int(f"{value:.{figures - 1}e}".partition("e")[2])
        return self.number(value, min(max(figures - 1 - power, 0), most_decimals))

    def exact(self, value: float | None) -> Number:
        """As it was typed: with all its decimals and no more."""
        if value is None or not math.isfinite(value):
            return self.number(value)
        return Number(self.localised(f"{Decimal(f'{value + 0.0:.13g}'):f}"), value)

    def quantity(self, number: Number, unit: str) -> Number:
        """A number joined to its unit."""
        name = self.unit(unit)
        after = "" if number == NO_VALUE else name if name in ("", "°", "″") else NO_BREAK + name
        return Number(number + after, number.value, number.decimals, name)

    def against(self, check: Check) -> tuple[Number, Number]:
        """A check's value and limit, with figures enough to show a failed value apart from its limit."""
        figures = 3
        while not check.passed and figures < 9 and f"{abs(check.value):.{figures}g}" == f"{check.limit:.{figures}g}":
            figures += 1
        whole = math.isfinite(check.value) and check.value == round(check.value)
        value = self.number(check.value) if whole else self.figures(check.value, figures, most_decimals=figures + 3)
        limit = self.exact(float(f"{check.limit:.{max(figures, 4)}g}"))
        return value, Number(limit, check.limit, len(limit.partition(self.decimal_sign)[2]))

    def date(self, date: datetime.date | None) -> str:
        """An absent date gives an empty text."""
        return format_date(date, "d MMMM y" if self.is_english else "dd.MM.y", self.code) if date else ""

    def _filled(self, wording: str, values: Mapping[str, Value]) -> str:
        pieces = []
        for literal, name, spec, conversion in string.Formatter().parse(wording):
            value = "" if name is None else values[name]
            if isinstance(value, str):
                text = format(repr(value) if conversion else self._within_sentence(value), spec or "")
            else:
                text = self.formatted(value, spec or ("g" if isinstance(value, float) else ""))
            pieces += [literal, text]
        return "".join(pieces)

    def _within_sentence(self, text: str) -> str:
        """The catalogues begin a name with a capital, which it loses where the English has none."""
        worded = self.worded(text)
        is_name = isinstance(text, Message) and text.code.startswith("names.") and text[:1].islower()
        return worded[:1].lower() + worded[1:] if is_name and worded[1:2].islower() else worded


IN_ENGLISH = Language()
