"""Errors that the survey does not know of, drawn from the uncertainties that it states."""

from dataclasses import dataclass, fields

from tankcal.model.keys.settings import Uncertainty
from tankcal.simulation.options import Options

_USUALLY_STATED = ("range_constant_mm", "wall_temperature_c", "datum_mm")


@dataclass(frozen=True)
class HiddenErrors:
    """Each is the true value less the stated one, and is named as its key of `[uncertainty]`."""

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


HIDDEN_INPUTS = tuple(field.name for field in fields(HiddenErrors))


def stated_uncertainty(options: Options) -> dict[str, float]:
    """The survey's `[uncertainty]`: expanded, k = 2."""
    if options.uncertainty is not None:
        return options.uncertainty
    drawn = [key for key in HIDDEN_INPUTS if options.roof == "floating" or not key.startswith("roof_")]
    return {key: getattr(Uncertainty(), key) for key in (drawn if options.hidden_errors else _USUALLY_STATED)}


def hidden_error(options: Options, key: str, which: str = "", *, usual: float | None = None) -> float:
    """One normal error of an input of work by hand, at its default uncertainty; the same for the same `which`."""
    expanded = Uncertainty.model_fields[key].default if usual is None else usual
    return float(options.random(f"hidden {key} {which}").normal(0, expanded / 2)) if options.hidden_errors else 0.0


def hidden_errors(options: Options, courses: int) -> HiddenErrors:
    """Normal errors of the stated inputs; all zero unless the scenario asks for them."""
    stated = stated_uncertainty(options) if options.hidden_errors else {}
    pairs = {
        key: options.random(f"hidden {key}").normal(0, stated.get(key, 0) / 2, 2).tolist() for key in HIDDEN_INPUTS
    }
    levelling, plate = tuple(pairs.pop("levelling_arcsec")), pairs.pop("plate_mm")[0]
    single = {key: first for key, (first, _) in pairs.items()}
    return HiddenErrors(levelling_arcsec=levelling, plate_mm=(plate,) * courses, **single)
