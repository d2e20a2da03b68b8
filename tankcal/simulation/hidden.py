"""Errors that the survey does not know of, drawn from the uncertainties that it states."""

from dataclasses import dataclass
from typing import get_args

from tankcal.model.keys.settings import Uncertainty
from tankcal.simulation.scenario import Scenario, Uncertain

_USUALLY_STATED = ("range_constant_mm", "wall_temperature_c", "datum_mm")


@dataclass(frozen=True)
class HiddenErrors:
    """Each is the true value less the stated one."""

    range_constant_mm: float
    range_scale_ppm: float
    levelling_arcsec: tuple[float, ...]  # of the whole survey about the datum, towards x and towards y of the site
    wall_temperature_c: float
    datum_mm: float
    plate_mm: tuple[float, ...]  # for each course; one gauge measures them all, so they err alike
    paint_mm: float
    deadwood_percent: float
    roof_mass_percent: float
    roof_level_mm: float


def stated_uncertainty(scenario: Scenario) -> dict[str, float]:
    """The survey's `[uncertainty]`: expanded, k = 2."""
    if scenario.uncertainty is not None:
        return {str(key): value for key, value in scenario.uncertainty.items()}
    drawn = [key for key in get_args(Uncertain) if scenario.roof == "floating" or not key.startswith("roof_")]
    return {key: getattr(Uncertainty(), key) for key in (drawn if scenario.hidden_errors else _USUALLY_STATED)}


def hidden_error(scenario: Scenario, key: str, which: str = "", *, usual: float | None = None) -> float:
    """One normal error of an input of work by hand, at its default uncertainty; the same for the same `which`."""
    expanded = Uncertainty.model_fields[key].default if usual is None else usual
    return float(scenario.random(f"hidden {key} {which}").normal(0, expanded / 2)) if scenario.hidden_errors else 0.0


def hidden_errors(scenario: Scenario, courses: int) -> HiddenErrors:
    """Normal errors of the stated inputs; all zero unless the scenario asks for them."""
    stated = stated_uncertainty(scenario) if scenario.hidden_errors else {}

    def draw(key: str, count: int = 1) -> tuple[float, ...]:
        return tuple(scenario.random(f"hidden {key}").normal(0, stated.get(key, 0) / 2, count).tolist())

    return HiddenErrors(
        range_constant_mm=draw("range_constant_mm")[0],
        range_scale_ppm=draw("range_scale_ppm")[0],
        levelling_arcsec=draw("levelling_arcsec", 2),
        wall_temperature_c=draw("wall_temperature_c")[0],
        datum_mm=draw("datum_mm")[0],
        plate_mm=draw("plate_mm") * courses,
        paint_mm=draw("paint_mm")[0],
        deadwood_percent=draw("deadwood_percent")[0],
        roof_mass_percent=draw("roof_mass_percent")[0],
        roof_level_mm=draw("roof_level_mm")[0],
    )
