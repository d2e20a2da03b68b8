"""What a table may be trusted for: all that keeps it from being final, and where each uncertainty came from."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from tankcal.model.capacity import Capacity, Influence, Source
from tankcal.model.findings import Check, OpenPoint, exceeded, failures
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.messages import Message
from tankcal.model.result import Budget, Result
from tankcal.model.standard import Standard
from tankcal.model.survey import Survey

# Inputs that take their uncertainty from a key of another name.
_SHARED_KEYS = {"fill_density": "density", "height": "length", "width": "length"}
_MEASURED_BY = {"flat_bottom": "bottom"}  # inputs that stand in for a measurement, and the keys that give it
_MEASUREMENTS = ("scan", "observations", "mesh", "tape", "doses", "dimensions")
_CONFIRMATIONS = ("levelled", "bare_steel", "datum")


def with_status(survey: Survey, result: Result, standard: Standard, omissions_m3: Mapping[str, float]) -> Result:
    """`omissions_m3` has what the lack of a key may cost, where the method can tell."""
    measurements = next(key for key in _MEASUREMENTS if getattr(survey, key))
    keys = {result.uncertainty_check.name: _largest_input_key(result.budget)}
    failed = [_failed(check, keys.get(check.name) or measurements) for check in failures(result.checks)]
    assumed = [OpenPoint(each.code, each.message, each.key, each.effect_m3) for each in result.warnings if each.key]
    missing = [
        OpenPoint("required", Message(f"status.required.{key}"), key, omissions_m3.get(key))
        for key in (*_unstated(survey), *standard.missing(survey))
        if key not in {each.key for each in assumed}
    ]
    drafts = [*assumed, *missing, *(_unconfirmed(survey) if survey.by_points else ())]
    return replace(
        result,
        capacity=_with_sources(result.capacity, survey.uncertainty),
        open_points=(*sorted(failed, key=_smallness), *sorted(drafts, key=_smallness)),
        missing_records=tuple(standard.missing_records(survey)),
    )


def _unstated(survey: Survey) -> Iterator[str]:
    """What any standard needs to know of a tank that was surveyed by points."""
    conditions = survey.conditions
    if survey.by_points and conditions.side is None:
        yield "conditions.side"
    if survey.by_points and conditions.side == "outside" and conditions.fill_level_mm is None:
        yield "conditions.fill_level_mm"


def _failed(check: Check, likely_key: str) -> OpenPoint:
    return OpenPoint(check.name, exceeded(check), check.key or likely_key, check.effect_m3)


def _largest_input_key(budget: Budget) -> str | None:
    name = max(budget.contributions_m3, key=lambda name: budget.contributions_m3[name][-1], default="")
    stating = uncertainty_key(name)
    return _MEASURED_BY.get(name, stating and f"uncertainty.{stating}")


def _smallness(point: OpenPoint) -> float:
    return math.inf if point.effect_m3 is None else -abs(point.effect_m3)


def _unconfirmed(survey: Survey) -> Iterator[OpenPoint]:
    confirmed = survey.confirmed
    lacking = [key for key in _CONFIRMATIONS if not getattr(confirmed, key)] + ["by"] * (not confirmed.by.strip())
    for key in lacking:
        yield OpenPoint("unconfirmed", Message(f"status.unconfirmed.{key}"), f"confirmed.{key}")


def _with_sources(capacity: Capacity, uncertainty: Uncertainty) -> Capacity:
    sourced = (replace(each, source=each.source or _source(each, uncertainty)) for each in capacity.influences)
    return replace(capacity, influences=tuple(sourced))


def _source(influence: Influence, uncertainty: Uncertainty) -> Source:
    key = uncertainty_key(influence.name)
    if influence.evaluation == "A" or (influence.unit == "1" and not key):
        return "measured"
    return "stated" if key in uncertainty.model_fields_set else "default"


def uncertainty_key(name: str) -> str | None:
    """The key of `[uncertainty]` that states an input's uncertainty: its name, and a unit.

    >>> uncertainty_key("dip"), uncertainty_key("fill_density"), uncertainty_key("shell_sampling")
    ('dip_mm', 'density_percent', None)
    """
    name = _SHARED_KEYS.get(name, name)
    keys = (f"{name}{unit}" for unit in ("", "_mm", "_c", "_percent", "_ppm", "_arcsec", "_deg"))
    return next((key for key in keys if key in Uncertainty.model_fields), None)
