"""Which standard a survey follows, and the checks that all its methods share."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from statistics import fmean

from tankcal.model.errors import InputError
from tankcal.model.findings import Check, at_least, at_most
from tankcal.model.messages import Message
from tankcal.model.survey import Survey

GOST, NML, MP = "gost-8.346", "nml-3-14", "mp-18-18-030"
TITLES = {GOST: "GOST 8.346", NML: "NML 3-14", MP: "MP 18-18/030"}

_ONLY_SHAPE = {GOST: "horizontal", MP: "vertical"}


def standard_of(survey: Survey, method: str = "") -> str:
    """The survey's choice; otherwise GOST 8.346 for a horizontal tank, and NML 3-14 for any other.

    A vertical tank that was measured by points, in whole or in part, stays under MP 18-18/030.
    """
    shape, chosen = survey.tank.shape, survey.tank.standard
    if chosen and _ONLY_SHAPE.get(chosen, shape) != shape:
        raise InputError(
            Message(
                "{titles} covers {only_shape} tanks only, and this one is {shape}",
                titles=TITLES[chosen],
                only_shape=_ONLY_SHAPE[chosen],
                shape=shape,
            ),
            Message('remove the key, or set it to "{nml}"', nml=NML),
            place="tank.standard",
        )
    return chosen or (GOST if shape == "horizontal" else MP if shape == "vertical" and "points" in method else NML)


def field_rule(survey: Survey) -> str:
    """The standard whose checks apply to work by tape or by liquid. MP 18-18/030 has none."""
    return GOST if standard_of(survey) == GOST else NML


def neck_immersion_mm(survey: Survey) -> float:
    return fmean(survey.neck.immersion_mm) if survey.neck else 0.0


def cite(standard: str, clause: str) -> str:
    return f"{TITLES[standard]}, {clause}"


def by_liquid(cause: Message) -> str:
    return f"{cause}: the tank must be calibrated by liquid."


def agreement(name: str, readings: Sequence[float], limit_mm: float, source: str, place: str) -> Check:
    """The spread of one size's repeated readings, against its tolerance."""
    advice = Message("The repeated readings disagree: measure this size again.")
    return at_most(
        f"{name}-repeats", max(readings) - min(readings), limit_mm, "mm", source=source, place=place, advice=advice
    )


def twice(readings: Sequence[float], source: str, place: str) -> Check:
    advice = Message("Each size must be read at least twice: give the readings as a list, as in [2750, 2751].")
    return at_least("readings-taken", len(readings), 2, "", source=source, place=place, advice=advice)


def within(
    name: str, values: Iterable[float], lowest: float, highest: float, unit: str, source: str, place: str
) -> Check:
    """The value that is nearest to, or farthest beyond, an end of its range, against that end."""
    middle = (lowest + highest) / 2
    worst = max(values, key=lambda value: abs(value - middle))
    advice = Message(
        "The standard's conditions are {lowest:g} to {highest:g} {unit}: repeat the work within them.",
        lowest=lowest,
        highest=highest,
        unit=unit,
    )
    if worst < middle:
        return at_least(name, worst, lowest, unit, source=source, place=place, advice=advice)
    return at_most(name, worst, highest, unit, source=source, place=place, advice=advice)


def condensed(checks: Iterable[Check]) -> tuple[Check, ...]:
    """Of each kind of check, every one that failed, or else the one that came nearest to its limit."""
    kept: list[Check] = []
    for _, group in groupby(sorted(checks, key=lambda check: check.name), key=lambda check: check.name):
        kind = list(group)
        nearest = min(kind, key=lambda check: abs(abs(check.value) / check.limit - 1) if check.limit else 0)
        kept += [check for check in kind if not check.passed] or [nearest]
    return tuple(kept)
