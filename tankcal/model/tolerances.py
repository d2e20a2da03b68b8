"""A standard's limits as values, each with its clause, and the checks that they make."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from tankcal.model.findings import Check, at_least, at_most
from tankcal.model.messages import Message, as_issued


@dataclass(frozen=True)
class Tolerance:
    """A check's `place` is the key that settles it, unless it is a message."""

    limit: float
    source: Message

    def at_most(self, name: str, value: float, unit: str, place: str, advice: Message, binding: bool = True) -> Check:
        check = at_most(name, value, self.limit, unit, source=self.source, place=place, advice=advice, binding=binding)
        return _keyed(check)

    def at_least(self, name: str, value: float, unit: str, place: str, advice: Message) -> Check:
        return _keyed(at_least(name, value, self.limit, unit, source=self.source, place=place, advice=advice))

    def spread(self, name: str, readings_mm: Sequence[float], place: str) -> Check:
        """Of one size's repeated readings."""
        spread = max(readings_mm) - min(readings_mm)
        return self.at_most(f"{name}-repeats", spread, "mm", place, Message("standards.measure-again"))

    def count(self, readings: Sequence[float], place: str) -> Check:
        return self.at_least("readings-taken", len(readings), "", place, Message("standards.read-twice"))


def _keyed(check: Check) -> Check:
    """One section's readings, as in `tape.course[1].diameter_mm[2]`, are settled by their whole key."""
    return check if isinstance(check.place, Message) else check.settled_by(re.sub(r"(?<=_mm)\[\d+]$", "", check.place))


@dataclass(frozen=True)
class Range:
    least: float
    most: float
    unit: str
    source: Message

    def within(self, name: str, values: Iterable[float], place: str) -> Check:
        """The value that is nearest to, or farthest beyond, an end of the range, against that end."""
        middle = (self.least + self.most) / 2
        worst = max(values, key=lambda value: abs(value - middle))
        unit = as_issued(self.unit, f"names.unit.{self.unit}", {})
        advice = Message("standards.repeat-within", least=self.least, most=self.most, unit=unit)
        if worst < middle:
            return Tolerance(self.least, self.source).at_least(name, worst, self.unit, place, advice)
        return Tolerance(self.most, self.source).at_most(name, worst, self.unit, place, advice)


# The sizes of one table of the survey that must be read repeatedly, by key, with any limit on their spread in mm.
Repeats = Mapping[str, Tolerance | None]


def condensed(checks: Iterable[Check]) -> tuple[Check, ...]:
    """Of each kind of check, every one that failed, or else the one that came nearest to its limit."""
    kept: list[Check] = []
    for _, group in groupby(sorted(checks, key=lambda check: check.name), key=lambda check: check.name):
        kind = list(group)
        nearest = min(kind, key=lambda check: abs(abs(check.value) / check.limit - 1) if check.limit else 0)
        kept += [check for check in kind if not check.passed] or [nearest]
    return tuple(kept)
