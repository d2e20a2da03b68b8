"""Which standard a survey follows, and the checks that all its methods share."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from statistics import fmean

from tankcal.model.errors import InputError
from tankcal.model.findings import Check, at_least, at_most
from tankcal.model.messages import Message
from tankcal.model.survey import Survey

GOST, NML, MP = "gost-8.346", "nml-3-14", "mp-18-18-030"
TITLES = {GOST: "GOST 8.346", NML: "NML 3-14", MP: "MP 18-18/030"}

_STEEPEST_SLOPE = 0.03
_REFERENCE_HEIGHT_PERCENT = 0.1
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


def dose_percent(survey: Survey) -> float:
    """The expanded uncertainty of a dose: as stated, or what both standards allow measures (0.1 %) or a meter."""
    if survey.uncertainty.dose_percent is not None:
        return survey.uncertainty.dose_percent
    return 0.1 if survey.doses and survey.doses[0].source == "measures" else 0.15


def slope_checks(survey: Survey, slope: float, *, binding: bool) -> tuple[Check, ...]:
    if survey.tank.shape != "horizontal" or standard_of(survey) != GOST:
        return ()
    advice = by_liquid(Message("Under GOST 8.346 this is too steep for the geometric method"))
    source = cite(GOST, "9.1.1")
    return (at_most("slope", abs(slope), _STEEPEST_SLOPE, "", source=source, advice=advice, binding=binding),)


def reference_height_change(
    survey: Survey, name: str, readings: tuple[float, ...], clause: str, place: str, advice: str
) -> Iterator[Check]:
    """A later reference height against the table's own, in per cent of that (GOST 8.346, annex М)."""
    if not survey.tank.reference_height_mm:
        raise InputError(
            Message("there is no reference height to compare this with"),
            Message("add tank.reference_height_mm"),
            place=place,
        )
    change = 100 * (fmean(readings) / fmean(survey.tank.reference_height_mm) - 1)
    yield at_most(name, change, _REFERENCE_HEIGHT_PERCENT, "%", source=cite(GOST, clause), place=place, advice=advice)
    if len(readings) > 1:
        yield agreement("reference-height", readings, 2, cite(GOST, "9.1.14.1"), place)
