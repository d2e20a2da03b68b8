"""From a run's doses to what the tank holds at each level read, at 20 °C (GOST 8.346, annex Ж)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from statistics import fmean
from typing import Self

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.doses import Run
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.methods.liquid import Doses, Liquid
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.messages import Message, joined
from tankcal.model.survey import Survey
from tankcal.pipeline.volume.corrections import REFERENCE_TEMPERATURE_C

_WATER_EXPANSION_PER_K = 200e-6  # Ж.1.2
_TANK_EXPANSION_PER_K = 37.5e-6  # by volume, Ж.4.1
_COMPRESSIBILITY_PER_MPA = {"water": 49e-5, "product": 80e-5}  # Ж.2.2 for water; for a product, a diesel fuel's
# Expanded uncertainties of what a log leaves out.
_UNREAD_TEMPERATURE_C = 15.0
_UNREAD_DIFFERENCE_C = 2.0
_UNREAD_PRESSURE_MPA = 0.3
_DOSE_PERCENT = {"measures": 0.1, "meter": 0.15}  # what both standards allow them

_WATER_KG_M3 = 998.2  # at 20 °C
_STEP = 1e-3  # of a finite difference, in the input's own unit
_GAUGE_QUERIED_MM, _GAUGE_REFUSED_MM = 20, 300  # between the tape and the gauge: more than a zero's shift, and a slip
_MISREAD_MM = 1  # one division of a tape
_RIPPLE_MM = 2  # by which a level may move with no dose


@dataclass(frozen=True)
class Dosing:
    """What a survey says of all its runs."""

    liquid: Liquid
    uncertainty: Uncertainty
    dose_percent: float
    tank_expansion_per_k: float  # by volume
    gravity_m_s2: float
    wall_temperature_c: tuple[float, ...] | None

    @classmethod
    def of(cls, survey: Survey) -> Self:
        linear = survey.settings.expansion_per_k if survey.tank.material == "steel" else 0.0
        return cls(
            survey.liquid or Liquid(),
            survey.uncertainty,
            dose_percent(survey.uncertainty, survey.doses[0]),
            _TANK_EXPANSION_PER_K if linear is None else 3 * linear,
            survey.settings.gravity_m_s2,
            survey.conditions.wall_temperature_c,
        )


def dose_percent(stated: Uncertainty, first_run: Doses) -> float:
    """The expanded uncertainty of a dose."""
    return _DOSE_PERCENT[first_run.source] if stated.dose_percent is None else stated.dose_percent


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

    run: Run
    keys: Doses
    entry: str  # of those keys in the survey, as in `doses[1]`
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


def contents_of(dosing: Dosing, keys: Doses, run: Run, entry: str) -> Contents:
    _refuse_levels(keys, run)
    offset, about_gauge = _gauge_offset(keys, run, entry)
    levelled = replace(run, level_mm=run.level_mm + (offset or 0.0))
    dose_c, tank_c, assumed = _temperatures(run, dosing.wall_temperature_c)

    def volume(errors: _Errors) -> Floats:
        return _stages(dosing, keys, levelled, dose_c, tank_c, errors)["wall_temperature"]

    stages = _stages(dosing, keys, levelled, dose_c, tank_c, _Errors())
    terms = dict(zip(stages, np.diff(list(stages.values()), axis=0, prepend=0.0), strict=True))
    exact = stages["wall_temperature"]
    rate = {each.name: (volume(_Errors(**{each.name: _STEP})) - exact) / _STEP for each in fields(_Errors)}
    from_empty, about_residue = _reaches_empty(keys, run, entry)
    shifts, notices = _shifts(dosing, keys, run, tank_c, rate), (*run.notices, *about_gauge, *assumed, *about_residue)
    return Contents(run, keys, entry, levelled.level_mm, terms, shifts, tank_c, offset, from_empty, notices)


def _stages(
    dosing: Dosing, keys: Doses, run: Run, dose_c: Floats, tank_c: Floats, errors: _Errors
) -> dict[str, Floats]:
    """The contents after each row, as one correction after another is applied."""
    liquid = dosing.liquid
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
        squeeze = _COMPRESSIBILITY_PER_MPA[liquid.kind] if given is None else given
        squeeze *= 1 + errors.compression_percent / 100
        in_tank = density * dosing.gravity_m_s2 * _filled(run.level_mm) / 2e9
        in_meter = _filled(run.pressure_mpa) if np.isfinite(run.pressure_mpa).any() else 0.0
        doses = doses * (1 + squeeze * (in_meter + errors.unread_pressure_mpa - in_tank))
        stages["pressure"] = held(doses) + residue
    doses = doses * (1 + expansion * (tank_c - dose_c))  # Ж.3
    contents = held(doses * (1 - expansion * tank_c)) + tank_c * held(doses * expansion) + residue  # Ж.17
    stages["liquid_temperature"] = contents
    wall = dosing.tank_expansion_per_k * (1 + errors.tank_expansion_percent / 100)
    stages["wall_temperature"] = contents * (1 + wall * (REFERENCE_TEMPERATURE_C - tank_c - errors.wetted_wall_c))
    return stages


def _density_and_expansion(liquid: Liquid, tank_c: Floats) -> tuple[Floats, Floats]:
    """Ж.6 and Ж.4. The stated density is that of the first sample from the tank."""

    def expansion(density: float) -> float:
        if liquid.expansion_per_k is not None:
            return liquid.expansion_per_k
        return _WATER_EXPANSION_PER_K if liquid.kind == "water" else 1.825 / density - 0.001315

    densities = [liquid.density_kg_m3 or _WATER_KG_M3]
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


def _shifts(dosing: Dosing, keys: Doses, run: Run, tank_c: Floats, rate: Mapping[str, Floats]) -> dict[str, Shift]:
    stated, liquid = dosing.uncertainty, dosing.liquid
    expansion = stated.liquid_expansion_percent
    if liquid.kind == "water" and liquid.expansion_per_k is None:  # the standard's one figure holds near 20 °C only
        error = water_expansion_per_k(max(float(tank_c.mean()), 0.0)) / _WATER_EXPANSION_PER_K - 1
        expansion = math.hypot(expansion, 200 * error)
    shifts = {
        "dose": Shift("%", dosing.dose_percent, (rate["dose_percent"],)),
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
    if not any(read) and not dosing.wall_temperature_c:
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


def _temperatures(run: Run, wall_c: tuple[float, ...] | None) -> tuple[Floats, Floats, list[Notice]]:
    """Of each dose, and of the tank's contents after it."""
    read = [_filled(each) for each in (run.dose_temperature_c, run.tank_temperature_c) if np.isfinite(each).any()]
    if len(read) == 2:
        return read[0], read[1], []
    if read:
        missing = "tank_temperature_c" if np.isfinite(run.dose_temperature_c).any() else "dose_temperature_c"
        return read[0], read[0], [notice("methods.dose-temperature-shared", file=run.name, column=missing)]
    same = np.full(len(run.dose_m3), fmean(wall_c or [REFERENCE_TEMPERATURE_C]))
    return same, same, [notice("methods.dose-temperature-assumed", file=run.name, celsius=same[0])]


def _refuse_levels(keys: Doses, run: Run) -> None:
    rows, is_filling = np.flatnonzero(np.isfinite(run.level_mm)), keys.direction == "fill"
    if len(rows) < 2:
        raise refusal("methods.too-few-levels", run.name)
    rise = np.diff(run.level_mm[rows]) * (1 if is_filling else -1)
    dosed = np.diff(np.cumsum(run.dose_m3)[rows])
    # After a top-up that could hardly move the level, it may be read a little the other way.
    is_slight = (rise >= -_MISREAD_MM) & (dosed * rise.sum() < _MISREAD_MM * dosed.sum()) & (rise.sum() > 0)
    if (backwards := (rise < 0) & ~is_slight).any():
        before, row = rows[backwards.argmax() :][:2]
        reverse = Message("methods.set-direction", other="drain" if is_filling else "fill")
        remedy = reverse if (rise <= 0).all() else Message("methods.keep-order")
        code = "methods.level-falls" if is_filling else "methods.level-rises"
        place = joined([run.places[row], "level_mm"])
        raise refusal(code, run.name, place, remedy, from_mm=run.level_mm[before], to_mm=run.level_mm[row])
    if (dry := (dosed <= 0) & (rise > _RIPPLE_MM)).any():
        raise refusal("methods.no-dose", run.name, run.places[rows[dry.argmax() + 1]])


def _gauge_offset(keys: Doses, run: Run, entry: str) -> tuple[float | None, list[Notice]]:
    """Ж.12: the tape less the gauge, at the highest level."""
    if not keys.tape_level_mm:
        return None, []
    tape = fmean(keys.tape_level_mm)
    gauge = float(np.nanmax(run.level_mm)) if keys.gauge_level_mm is None else keys.gauge_level_mm
    if abs(offset := tape - gauge) > min(_GAUGE_REFUSED_MM, gauge / 2):
        raise refusal("methods.gauge-unlike-tape", place=f"{entry}.tape_level_mm", tape_mm=tape, gauge_mm=gauge)
    if abs(offset) <= _GAUGE_QUERIED_MM:
        return offset, []
    large = notice("methods.gauge-offset-large", file=run.name, offset_mm=offset)
    return offset, [large.in_doubt(f"{entry}.gauge_level_mm", offset, "level", until_stated=True)]


def _reaches_empty(keys: Doses, run: Run, entry: str) -> tuple[bool, list[Notice]]:
    if keys.residue_l is not None:
        return True, []
    if keys.direction == "fill":
        return not (run.dose_m3[0] == 0 and run.level_mm[0] > 0), []
    if run.level_mm[-1] <= 0:
        key = f"{entry}.residue_l"
        return True, [notice("methods.residue-assumed", file=run.name, key=key).settled_by(key)]
    return bool(np.isnan(run.level_mm[-1])), []
