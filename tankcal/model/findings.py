"""What a stage has to say besides its numbers: warnings, and checks against limits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Notice:
    """A warning. Programs match on `code`; `values` are the facts in `message`, for wording it another way."""

    code: str
    message: str
    values: Mapping[str, float | str] = field(default_factory=dict)


def notice(code: str, template: str, /, **values: float | str) -> Notice:
    """A warning from a fixed template, so that one code always has one wording and users' text is never a template.

    >>> notice("rows-skipped", "{file}: {count} rows were skipped.", file="{a}.csv", count=2).message
    '{a}.csv: 2 rows were skipped.'
    """
    return Notice(code, template.format(**values), values)


def listed(names: Iterable[str], most: int = 8) -> str:
    """Names for a message, each once.

    >>> listed("abca", most=2)
    'a, b, …'
    """
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:most] + ["…"] * (len(distinct) > most))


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


def failures(checks: Iterable[Check]) -> list[Check]:
    """Those that fail the survey, or the gauging."""
    return [check for check in checks if check.outcome == "failed"]


def at_least(name: str, value: float, limit: float, unit: str, *, source: str, place: str, advice: str) -> Check:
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
    advice: str = "",
    binding: bool = True,
) -> Check:
    """Checks that |value| <= limit. A value that equals its limit but for rounding passes; NaN fails.

    >>> at_most("thickness-repeats", 8.3 - 8.0, 0.3, "mm").passed
    True
    """
    passed = bool(abs(value) <= limit * (1 + 1e-9))
    return Check(name, float(value), float(limit), unit, passed, source, place, "" if passed else advice, binding)
