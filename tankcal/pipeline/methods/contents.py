"""From a run's doses to what the tank holds at each level read, at 20 °C (GOST 8.346, annex Ж)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from statistics import fmean

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.doses import Run
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.methods.liquid import Doses, Liquid
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.methods.rules import dose_percent
from tankcal.pipeline.volume.corrections import REFERENCE_TEMPERATURE_C

_WATER_EXPANSION_PER_K = 200e-6  # Ж.1.2
_TANK_EXPANSION_PER_K = 37.5e-6  # by volume, Ж.4.1
_COMPRESSIBILITY_PER_MPA = {"water": 49e-5, "product": 80e-5}  # Ж.2.2 for water; for a product, a diesel fuel's
# Expanded uncertainties of what a log leaves out.
_UNREAD_TEMPERATURE_C = 15.0
_UNREAD_DIFFERENCE_C = 2.0
_UNREAD_PRESSURE_MPA = 0.3

_STEP = 1e-3
_GAUGE_QUERIED_MM, _GAUGE_REFUSED_MM = 20, 300


@dataclass(frozen=True)
class _Errors:
    """An error in each uncertain input, in the unit that its name ends with."""

    dose_percent: float = 0.0
    dose_temperature_c: float = 0.0
    tank_temperature_c: float = 0.0
    unread_temperature_c: float = 0.0
    liquid_expansion_percent: float = 0.0
    wetted_wall_c: float = 0.0
    measure_expansion_percent: float = 0.0
    tank_expansion_percent: float = 0.0
    compression_percent: float = 0.0
    unread_pressure_mpa: float = 0.0
    residue_percent: float = 0.0


@dataclass(frozen=True)
class Shift:
    """An uncertain input, and what one unit of each of its independent parts adds to the contents of each row."""

    unit: str
    expanded: float
    rows: tuple[Floats, ...]


@dataclass(frozen=True)
class Contents:
    """One value for each row of a run."""

    level_mm: Floats  # from the datum; NaN where none was read
    terms: Mapping[str, Floats]  # they add up to the contents, in m³
    shifts: Mapping[str, Shift]
    tank_temperature_c: Floats
    gauge_offset_mm: float | None
    from_empty: bool  # whether the run shows the whole contents, and not only how they change
    notices: tuple[Notice, ...]

    @property
    def volume_m3(self) -> Floats:
        return np.sum(list(self.terms.values()), axis=0)


def contents_of(survey: Survey, keys: Doses, run: Run, place: str) -> Contents:
    liquid = survey.liquid or Liquid()
    _refuse_levels(keys, run)
    offset, notices = _gauge_offset(keys, run, place)
    level = run.level_mm + (offset or 0.0)
    dose_c, tank_c, assumed = _temperatures(survey, run)

    def stages(errors: _Errors) -> dict[str, Floats]:
        return _stages(survey, liquid, keys, replace(run, level_mm=level), dose_c, tank_c, errors)

    base = stages(_Errors())
    volume = base["wall_temperature"]
    rate = {
        each.name: (stages(_Errors(**{each.name: _STEP}))["wall_temperature"] - volume) / _STEP
        for each in fields(_Errors)
    }
    terms = dict(zip(base, np.diff(list(base.values()), axis=0, prepend=0.0), strict=True))
    from_empty, emptiness = _reaches_empty(keys, run, place)
    shifts = _shifts(survey, liquid, keys, run, tank_c, rate)
    return Contents(level, terms, shifts, tank_c, offset, from_empty, (*run.notices, *notices, *assumed, *emptiness))


def _stages(
    survey: Survey, liquid: Liquid, keys: Doses, run: Run, dose_c: Floats, tank_c: Floats, errors: _Errors
) -> dict[str, Floats]:
    """The contents after each row, as one correction after another is applied."""
    dose_c = dose_c + errors.dose_temperature_c + errors.unread_temperature_c
    tank_c = tank_c + errors.tank_temperature_c + errors.unread_temperature_c
    density, expansion = _density_and_expansion(liquid, tank_c)
    expansion = expansion * (1 + errors.liquid_expansion_percent / 100)
    residue = (keys.residue_l or 0.0) / 1000 * (1 + errors.residue_percent / 100)

    def held(doses: Floats) -> Floats:
        return np.cumsum(doses) if keys.direction == "fill" else doses.sum() - np.cumsum(doses)

    shown = run.dose_m3 * keys.meter_factor * (1 + 0.005 * keys.dosing_shift_l)  # Ж.2.1 в
    doses = shown * (1 + errors.dose_percent / 100)
    stages = {"doses": held(doses) + residue}
    if keys.source == "measures":  # Ж.1
        growth = liquid.measure_expansion_per_k * (1 + errors.measure_expansion_percent / 100)
        doses = doses * (1 + growth * (dose_c - REFERENCE_TEMPERATURE_C))
        stages["measure_temperature"] = held(doses) + residue
    else:  # Ж.15
        given = liquid.compressibility_per_mpa
        squeeze = (_COMPRESSIBILITY_PER_MPA[liquid.kind] if given is None else given) * (
            1 + errors.compression_percent / 100
        )
        in_tank = density * survey.settings.gravity_m_s2 * _filled(run.level_mm) / 2e9
        in_meter = _filled(run.pressure_mpa) if np.isfinite(run.pressure_mpa).any() else 0.0
        doses = doses * (1 + squeeze * (in_meter + errors.unread_pressure_mpa - in_tank))
        stages["pressure"] = held(doses) + residue
    doses = doses * (1 + expansion * (tank_c - dose_c))  # Ж.3
    contents = held(doses * (1 - expansion * tank_c)) + tank_c * held(doses * expansion) + residue  # Ж.17
    stages["liquid_temperature"] = contents
    wall = _tank_expansion(survey) * (1 + errors.tank_expansion_percent / 100)
    stages["wall_temperature"] = contents * (1 + wall * (REFERENCE_TEMPERATURE_C - tank_c - errors.wetted_wall_c))
    return stages


def _tank_expansion(survey: Survey) -> float:
    if survey.tank.material == "concrete":
        return 0.0
    linear = survey.settings.expansion_per_k
    return _TANK_EXPANSION_PER_K if linear is None else 3 * linear


def _density_and_expansion(liquid: Liquid, tank_c: Floats) -> tuple[Floats, Floats]:
    """Ж.6 and Ж.4. The stated density is that of the first sample from the tank."""

    def expansion(density: float) -> float:
        if liquid.expansion_per_k is not None:
            return liquid.expansion_per_k
        return _WATER_EXPANSION_PER_K if liquid.kind == "water" else 1.825 / density - 0.001315

    densities = [liquid.density_kg_m3 or 998.2]
    for warming in np.diff(tank_c).tolist():
        densities.append(densities[-1] * (1 - expansion(densities[-1]) * warming))
    return np.array(densities), np.array([expansion(density) for density in densities])


def water_expansion_per_k(celsius: float) -> float:
    """Of pure water, from the density formula of Tanaka and others (Metrologia 38, 2001).

    >>> round(1e6 * water_expansion_per_k(20))
    207
    """

    def density(t: float) -> float:
        return 1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881))

    return math.log(density(celsius - 0.5) / density(celsius + 0.5))


def _shifts(
    survey: Survey, liquid: Liquid, keys: Doses, run: Run, tank_c: Floats, rate: Mapping[str, Floats]
) -> dict[str, Shift]:
    stated = survey.uncertainty
    expansion = stated.liquid_expansion_percent
    if liquid.kind == "water" and liquid.expansion_per_k is None:  # the standard's one figure holds near 20 °C only
        error = water_expansion_per_k(max(float(tank_c.mean()), 0.0)) / _WATER_EXPANSION_PER_K - 1
        expansion = math.hypot(expansion, 200 * error)
    shifts = {
        "dose": Shift("%", dose_percent(survey), (rate["dose_percent"],)),
        "liquid_temperature": Shift(
            "°C", stated.liquid_temperature_c, (rate["dose_temperature_c"], rate["tank_temperature_c"])
        ),
        "liquid_expansion": Shift("%", expansion, (rate["liquid_expansion_percent"],)),
        "wetted_wall": Shift("°C", stated.wetted_wall_c, (rate["wetted_wall_c"],)),
        "vessel_expansion": Shift(
            "%", stated.vessel_expansion_percent, (rate["measure_expansion_percent"], rate["tank_expansion_percent"])
        ),
    }
    read = [bool(np.isfinite(column).any()) for column in (run.dose_temperature_c, run.tank_temperature_c)]
    if not all(read):
        shifts["unread_warming"] = Shift("°C", _UNREAD_DIFFERENCE_C, (rate["dose_temperature_c"],))
    if not any(read) and not survey.conditions.wall_temperature_c:
        shifts["unread_temperature"] = Shift("°C", _UNREAD_TEMPERATURE_C, (rate["unread_temperature_c"],))
    if keys.source == "meter":
        shifts["compression"] = Shift("%", stated.compression_percent, (rate["compression_percent"],))
        if not np.isfinite(run.pressure_mpa).any():
            shifts["unread_pressure"] = Shift("MPa", _UNREAD_PRESSURE_MPA, (rate["unread_pressure_mpa"],))
    if keys.residue_l:
        shifts["residue"] = Shift("%", stated.residue_percent, (rate["residue_percent"],))
    return shifts


def _filled(column: Floats) -> Floats:
    """Gaps are filled evenly from dose to dose (Ж.7 to Ж.10), and the first and last readings hold beyond them."""
    read = np.flatnonzero(np.isfinite(column))
    return np.interp(np.arange(len(column)), read, column[read])


def _temperatures(survey: Survey, run: Run) -> tuple[Floats, Floats, list[Notice]]:
    """Of each dose, and of the tank's contents after it."""
    read = [_filled(each) for each in (run.dose_temperature_c, run.tank_temperature_c) if np.isfinite(each).any()]
    if len(read) == 2:
        return read[0], read[1], []
    if read:
        missing = "tank_temperature_c" if np.isfinite(run.dose_temperature_c).any() else "dose_temperature_c"
        return (
            read[0],
            read[0],
            [
                notice(
                    "dose-temperature-shared",
                    "{file} has no {column}: the doses and the tank are taken to be equally warm.",
                    file=run.name,
                    column=missing,
                )
            ],
        )
    celsius = fmean(survey.conditions.wall_temperature_c or [REFERENCE_TEMPERATURE_C])
    same = np.full(len(run.dose_m3), celsius)
    return (
        same,
        same,
        [
            notice(
                "dose-temperature-assumed",
                "{file} has no temperatures: the liquid is taken to be at {celsius:g} °C throughout. "
                "Add the columns dose_temperature_c and tank_temperature_c.",
                file=run.name,
                celsius=celsius,
            )
        ],
    )


def _refuse_levels(keys: Doses, run: Run) -> None:
    rows = np.flatnonzero(np.isfinite(run.level_mm))
    if len(rows) < 2:
        raise InputError(
            Message("the log has fewer than two levels"), Message("give the level after each dose"), run.name
        )
    filling = keys.direction == "fill"
    rise = np.diff(run.level_mm[rows]) * (1 if filling else -1)
    if (rise < 0).any():
        before, row = rows[(rise < 0).argmax() :][:2]
        other = "drain" if filling else "fill"
        raise InputError(
            Message(
                "the level {value} from {level_mm:g} to {level_mm_2:g} mm while doses are {value_2}",
                value="falls" if filling else "rises",
                level_mm=run.level_mm[before],
                level_mm_2=run.level_mm[row],
                value_2="added" if filling else "drawn",
            ),
            Message('set direction = "{other}"', other=other)
            if (rise <= 0).all()
            else Message("correct the level, and keep the rows in the order measured"),
            run.name,
            f"{run.places[row]}, level_mm",
        )
    dry = (np.diff(np.cumsum(run.dose_m3)[rows]) <= 0) & (rise > 2)
    if dry.any():
        place = run.places[rows[dry.argmax() + 1]]
        raise InputError(
            Message("the level moves without a dose"), Message("fill in the dose, or remove the row"), run.name, place
        )


def _gauge_offset(keys: Doses, run: Run, place: str) -> tuple[float | None, list[Notice]]:
    """Ж.12: the tape less the gauge, at the highest level."""
    if not keys.tape_level_mm:
        return None, []
    gauge = float(np.nanmax(run.level_mm)) if keys.gauge_level_mm is None else keys.gauge_level_mm
    offset = fmean(keys.tape_level_mm) - gauge
    if abs(offset) > min(_GAUGE_REFUSED_MM, gauge / 2):
        raise InputError(
            Message(
                "the tape read {tape_level_mm:g} mm where the gauge read {gauge:g} mm",
                tape_level_mm=fmean(keys.tape_level_mm),
                gauge=gauge,
            ),
            Message("give both in millimetres, at the same level"),
            place=f"{place}.tape_level_mm",
        )
    if abs(offset) <= _GAUGE_QUERIED_MM:
        return offset, []
    return offset, [
        notice(
            "gauge-offset-large",
            "{file}: the tape and the gauge differ by {offset_mm:.0f} mm, and every level is moved by that. Check both.",
            file=run.name,
            offset_mm=offset,
        )
    ]


def _reaches_empty(keys: Doses, run: Run, place: str) -> tuple[bool, list[Notice]]:
    if keys.residue_l is not None:
        return True, []
    if keys.direction == "fill":
        return not (run.dose_m3[0] == 0 and run.level_mm[0] > 0), []
    if run.level_mm[-1] > 0:
        return False, []
    if np.isnan(run.level_mm[-1]):
        return True, []
    return True, [
        notice(
            "residue-assumed",
            "{file} ends at level 0, and the tank is taken to be empty there. If liquid stayed below the datum, "
            "every volume is too small: set {key}.",
            file=run.name,
            key=f"{place}.residue_l",
        )
    ]
