"""What a stage has to say besides its numbers: warnings, and checks against limits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from tankcal.model.messages import Message, Value


@dataclass(frozen=True)
class Notice:
    """A warning. Programs match on `code`; `values` are the facts in `message`, for wording it another way."""

    code: str
    message: str
    values: Mapping[str, Value] = field(default_factory=dict)


def notice(code: str, template: str = "", /, **values: object) -> Notice:
    """The warning `<domain>.<its code>`, or one of several wordings of it, `<domain>.<its code>.<variant>`."""
    message = Message(template or code, **values)
    return Notice(code if template else code.split(".")[1], message, message.values)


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

    @property
    def outcome(self) -> Literal["met", "failed", "noted"]:
        """A limit that is exceeded and does not bind is only noted."""
        return "met" if self.passed else "failed" if self.binding else "noted"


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
    return Check(name, float(value), float(limit), unit, passed, source, place, "" if passed else advice)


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
    return Check(name, float(value), float(limit), unit, passed, source, place, "" if passed else advice, binding)
