"""What a stage has to say besides its numbers: warnings, and checks against limits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from tankcal.model.catalogues import template
from tankcal.model.messages import Message, Value, joined

Bound = Literal["at_most", "at_least", "within"]
# Checks that were stored with no `bound`, and whose limit is a least value.
_STORED_AS_LEAST = ("readings-taken", "sections-taken", "capacity-for-tape", "dynamic-start", "settlement-cosine")


@dataclass(frozen=True)
class Notice:
    """A warning. Programs match on `code`; `values` are the facts in `message`, for wording it another way."""

    code: str
    message: str
    values: Mapping[str, Value] = field(default_factory=dict)
    key: str = ""  # of the survey; a warning that has one keeps the result a draft until that key settles it
    effect_m3: float | None = None  # the most that the table may be out by, where that can be told

    def settled_by(self, key: str, effect_m3: float | None = None) -> "Notice":
        """The same warning, as one that keeps the result a draft."""
        return replace(self, key=key, effect_m3=self.effect_m3 if effect_m3 is None else effect_m3)

    def in_doubt(
        self,
        key: str = "",
        size: float | None = None,
        of: str = "volume",
        *,
        above_mm: float | None = None,
        until_stated: bool = False,
    ) -> "Notice":
        """The same warning, as one that must be weighed before the result is final."""
        return Doubt(self.code, self.message, self.values, key, None, size, of, above_mm, until_stated)


@dataclass(frozen=True)
class Doubt(Notice):
    """A warning of something that may be right, and makes the table wrong if it is not.

    One that is small against the uncertainty, or has no key, widens it. Any other keeps the result a draft, until the
    survey is mended or `confirmed.checked` names its code.
    """

    size: float | None = None  # of the error, if it can be told
    of: str = "volume"  # a share of every "volume", millimetres of "level", or so many units of an input by its name
    above_mm: float | None = None  # the level from which it counts
    until_stated: bool = False  # it doubts a default, so that any value of its key settles it


def notice(code: str, /, **values: object) -> Notice:
    """The warning `<domain>.<its code>`, or one of several wordings of it, `<domain>.<its code>.<variant>`."""
    message = Message(code, **values)
    return Notice(code.split(".")[1], message, message.values)


@dataclass(frozen=True)
class Check:
    """A measured value against its limit. A failed check that is `binding` fails the survey (exit status 1)."""

    name: str
    value: float
    limit: float
    unit: str
    passed: bool
    source: str = ""  # the standard and clause that set the limit
    place: str = ""  # the course, leg, row or key concerned
    advice: str = ""  # the likely cause and what to do, shown when it fails
    binding: bool = True
    key: str = ""  # of the survey, that would settle a failure
    effect_m3: float | None = None  # the most that the table may be out by if it fails, where that can be told
    of_tank: bool = False  # it judges the tank's condition, and not the table
    bound: Bound | None = None  # how the limit bounds the value; `within` is on either side of zero

    @property
    def direction(self) -> Bound:
        """Its `bound`. A check that was stored with none is read by its name, or by its figures and its outcome."""
        if self.bound:
            return self.bound
        if self.name in _STORED_AS_LEAST:
            return "at_least"
        if self.value < 0 < self.limit and self.passed == (-self.value <= self.limit * (1 + 1e-9)):
            return "within"
        beyond = self.value - self.limit if self.passed else self.limit - self.value
        return "at_least" if beyond > 1e-9 * abs(self.limit) else "at_most"

    def settled_by(self, key: str) -> "Check":
        """The same check, with the key that would settle it if it has failed."""
        return self if self.passed else replace(self, key=key)

    @property
    def outcome(self) -> Literal["met", "failed", "noted"]:
        """A limit that is exceeded and does not bind is only noted."""
        return "met" if self.passed else "failed" if self.binding else "noted"


@dataclass(frozen=True)
class OpenPoint:
    """One thing that keeps a result from being final, with the key of the survey that settles it."""

    code: str
    message: str
    key: str
    effect_m3: float | None = None  # the most that the table may be out by, where that can be told


@dataclass(frozen=True)
class Findings:
    """What a stage checked and what it warns of. They add up, in order."""

    checks: tuple[Check, ...] = ()
    notices: tuple[Notice, ...] = ()

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(self.checks + other.checks, self.notices + other.notices)

    def plus(self, checks: Iterable[Check] = (), notices: Iterable[Notice] = ()) -> "Findings":
        return self + Findings(tuple(checks), tuple(notices))


def failures(checks: Iterable[Check]) -> list[Check]:
    """Those that fail the survey, or the gauging."""
    return [check for check in checks if check.outcome == "failed"]


def at_least(name: str, value: float, limit: float, unit: str, *, source: str, place: str, advice: Message) -> Check:
    """Checks that value >= limit, with the same allowance for rounding as `at_most`."""
    passed = bool(value >= limit - 1e-9 * abs(limit))
    check = Check(name, float(value), float(limit), unit, passed, source, place, "" if passed else advice)
    return replace(check, bound="at_least")


def at_most(
    name: str,
    value: float,
    limit: float,
    unit: str,
    *,
    source: str = "",
    place: str = "",
    advice: Message | Literal[""] = "",
    binding: bool = True,
) -> Check:
    """Checks that |value| <= limit. A value that equals its limit but for rounding passes; NaN fails.

    >>> at_most("thickness-repeats", 8.3 - 8.0, 0.3, "mm").passed
    True
    """
    passed = bool(abs(value) <= limit * (1 + 1e-9))
    check = Check(name, float(value), float(limit), unit, passed, source, place, "" if passed else advice, binding)
    return replace(check, bound="within" if value < 0 else "at_most")


def exceeded(check: Check) -> Message:
    """What a check that was not met found, and what to do about it."""
    name = Message(code) if template(code := f"names.check.{check.name}") else check.name
    unit = Message(code) if template(code := f"names.unit.{check.unit}") else check.unit.removeprefix("1")
    value, limit = (joined([Message("status.figure", value=each), unit], " ") for each in (check.value, check.limit))
    found = Message("status.exceeded", check=joined([name, check.place]), value=value, limit=limit)
    return joined([found, check.advice], " ")
