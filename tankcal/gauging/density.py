"""Density and volume at standard conditions (API MPMS 11.1-2004, as in annex Г of MI 3252-2009)."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tankcal.gauging.refusals import Refusals
from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal

Group = Literal["crude", "products", "lubricants"]
Base = Literal["60f", "15c", "20c"]

_BASE_C = {"60f": (60 - 32) / 1.8, "15c": 15.0, "20c": 20.0}
_KPA_PER_PSI = 6.894757
_ATMOSPHERE_KPA = 101.325

_HEAVIEST = 1163.5  # kg/m³ at 60 °F, in every group
# From each density at 60 °F upwards: K₀, K₁, K₂ (table Г.1) and Dₐ (table Г.2).
_BANDS = {
    "crude": np.array([[610.6, 341.0957, 0.0, 0.0, 2.0]]),
    "products": np.array(
        [
            [610.6, 192.4571, 0.2438, 0.0, 1.5],
            [770.3520, 1489.0670, 0.0, -0.00186840, 8.5],
            [787.5195, 330.3010, 0.0, 0.0, 2.0],
            [838.3127, 103.8720, 0.2701, 0.0, 1.3],
        ]
    ),
    "lubricants": np.array([[800.9, 0.0, 0.34878, 0.0, 1.0]]),
}
_SCALE_SHIFT = (-3.536296, 7.438081, -1.871251, -4.089591, 1.269056, 1.080760, -0.267408, -0.148759)
_DELTA_60 = 0.01374979547
_BASE_68_F = 60.0068749
_CLOSURE_KG_M3 = 1e-6
_MOST_ITERATIONS = 15  # as the standard sets
_BISECTIONS = 44  # narrow the widest band to 3e-11 kg/m³
# What an empty cell or a refused row is worked with, so that no formula meets a value outside its range.
STAND_IN_KG_M3, STAND_IN_C = 850.0, 15.0
_BLOCK = 16_000  # values worked on together, so that the intermediate arrays stay in the processor's cache


@dataclass(frozen=True)
class Density:
    """A liquid at a temperature and gauge pressure, and at the standard conditions. Numbers have the inputs' shape.

    A volume at these conditions, times `cpl` and a base's `ctl`, is the volume at that base. Nothing is rounded.
    """

    group: Group
    temperature_c: Floats
    pressure_kpa: Floats
    glass_factor: Floats  # 1 unless a hydrometer was read
    observed_kg_m3: Floats  # at this temperature and pressure, with the glass factor applied
    density_60f_kg_m3: Floats
    density_15c_kg_m3: Floats
    density_20c_kg_m3: Floats
    ctl_60f: Floats
    ctl_15c: Floats
    ctl_20c: Floats
    cpl: Floats
    expansion_60f_per_c: Floats
    expansion_per_c: Floats  # at this temperature
    compressibility_per_kpa: Floats


def to_standard(
    group: Group,
    observed_kg_m3: ArrayLike,
    temperature_c: ArrayLike,
    pressure_kpa: ArrayLike = 0.0,
    *,
    hydrometer_c: float | None = None,
) -> Density:
    """From a density observed at a temperature and gauge pressure (Г.1), for one value or for arrays.

    `hydrometer_c`, 15 or 20, says that a glass hydrometer graduated at that temperature was read.

    >>> round(float(to_standard("products", 708.9, 22).density_15c_kg_m3), 1)
    715.4
    """
    shape, (observed, celsius, pressure) = _flat(observed_kg_m3, temperature_c, pressure_kpa)
    refusals = Refusals(observed.size, at_once=True)
    return _shaped(observe(group, observed, celsius, pressure, hydrometer_c, refusals), shape)


def from_standard(
    group: Group,
    standard_kg_m3: ArrayLike,
    temperature_c: ArrayLike,
    pressure_kpa: ArrayLike = 0.0,
    *,
    base: Base = "15c",
) -> Density:
    """From a density at a standard temperature to a temperature and gauge pressure (Г.2, Г.3).

    >>> round(float(from_standard("products", 715.4, 22).observed_kg_m3), 1)
    708.9
    """
    if base not in _BASE_C:
        raise refusal("gauging.unknown-base", base=base, names=", ".join(_BASE_C))
    shape, (standard, celsius, pressure) = _flat(standard_kg_m3, temperature_c, pressure_kpa)
    refusals = Refusals(standard.size, at_once=True)
    return _shaped(carry(group, density_at_60f(group, standard, base, refusals), celsius, pressure, refusals), shape)


def observe(
    group: Group, read: Floats, celsius: Floats, pressure: Floats, hydrometer_c: float | None, refusals: Refusals
) -> Density:
    """`to_standard` on rows. The figures of a refused row mean nothing."""
    celsius, pressure = _conditions(celsius, pressure, refusals)
    glass = glass_factor(celsius, hydrometer_c)
    observed = _plausible(read, refusals) * glass
    density_60f = _solve(group, observed, celsius, pressure, refusals)
    return _describe(group, density_60f, celsius, pressure, glass, observed)


def carry(group: Group, density_60f: Floats, celsius: Floats, pressure: Floats, refusals: Refusals) -> Density:
    """From 60 °F to other conditions, on rows."""
    celsius, pressure = _conditions(celsius, pressure, refusals)
    return _describe(group, density_60f, celsius, pressure, np.ones_like(celsius))


def density_at_60f(group: Group, standard: Floats, base: Base, refusals: Refusals) -> Floats:
    standard = _plausible(standard, refusals)
    if base != "60f":
        return _solve(group, standard, np.full_like(standard, _BASE_C[base]), np.zeros_like(standard), refusals)
    lightest = _bands(group)[0, 0]
    _refuse_outside(group, standard, _BASE_C[base], lightest, _HEAVIEST, refusals)
    return standard.clip(lightest, _HEAVIEST)


def glass_factor(celsius: Floats, hydrometer_c: float | None) -> Floats:
    """Formulas Б.3 and Б.4: the hydrometer's own expansion since the temperature at which it was graduated."""
    if hydrometer_c is None:
        return np.ones_like(celsius)
    if hydrometer_c not in (15, 20):
        raise refusal("gauging.unknown-hydrometer", hydrometer_c=hydrometer_c)
    warmer = celsius - hydrometer_c
    return 1 - 23e-6 * warmer - 2e-8 * warmer**2 if hydrometer_c == 15 else 1 - 25e-6 * warmer


def refuse_hydrometer(hydrometer_c: float | None, base: Base) -> None:
    if hydrometer_c is not None:
        raise refusal("gauging.standard-not-read", base_c=_BASE_C[base])


def refuse_temperature(celsius: Floats, refusals: Refusals) -> None:
    refusals.add(~(np.abs(celsius - 50) <= 100 + 1e-9), "gauging.temperature-range", celsius=celsius)


def refuse_density(density: Floats, refusals: Refusals) -> None:
    """What no liquid of any group could be."""
    refusals.add((density > 0.3) & (density < 2), "gauging.density-in-grams", density=density)
    inside = (density >= 470.35) & (density <= 1209.55)  # the printed ends are rounded
    refusals.add(~inside, "gauging.density-range", density=density)


def _plausible(density: Floats, refusals: Refusals) -> Floats:
    refuse_density(density, refusals)
    return np.where(refusals.refused, STAND_IN_KG_M3, density)


def _conditions(celsius: Floats, pressure: Floats, refusals: Refusals) -> tuple[Floats, Floats]:
    """Within the method's range. A partial vacuum counts as no pressure, as API MPMS 11.1 directs."""
    refuse_temperature(celsius, refusals)
    inside = (pressure >= -_ATMOSPHERE_KPA) & (pressure <= 1500 * _KPA_PER_PSI + 0.01)
    refusals.add(~inside, "gauging.pressure-range", pressure=pressure)
    return np.where(refusals.refused, STAND_IN_C, celsius), np.where(refusals.refused | (pressure <= 0), 0.0, pressure)


def _bands(group: Group) -> Floats:
    if group not in _BANDS:
        raise refusal("gauging.unknown-group", group=group, names=", ".join(_BANDS))
    return _BANDS[group]


class _Liquid(NamedTuple):
    shifted: Floats  # the density at 60 °F on the 1968 scale (Г.13)
    alpha: Floats  # its expansion per °F (Г.16)
    alpha_slope: Floats  # Dₐ

    def ctl(self, fahrenheit_68: Floats) -> Floats:
        """Formula Г.17."""
        warmer = fahrenheit_68 - _BASE_68_F
        return np.exp(-self.alpha * warmer * (1 + 0.8 * self.alpha * (warmer + _DELTA_60)))

    def compressibility_per_psi(self, fahrenheit_68: Floats) -> Floats:
        """Formula Г.19."""
        return 1e-5 * np.exp(-1.9947 + 0.00013427 * fahrenheit_68 + (793920 + 2326 * fahrenheit_68) / self.shifted**2)


def _liquid(bands: Floats, density: Floats) -> _Liquid:
    band = np.add.reduce(density >= bands[1:, :1], dtype=np.uint8).astype(np.intp) if len(bands) > 1 else 0
    k0, k1, k2, alpha_slope = (column.take(band) for column in bands.T[1:])
    a = _DELTA_60 / 2 * ((k0 / density + k1) / density + k2)
    b = (2 * k0 + k1 * density) / (k0 + (k1 + k2 * density) * density)
    shifted = density * (1 + (np.exp(a * (1 + 0.8 * a)) - 1) / (1 + a * (1 + 1.6 * a) * b))
    return _Liquid(shifted, (k0 / shifted + k1) / shifted + k2, alpha_slope)


def _fahrenheit_68(celsius: Floats) -> Floats:
    """Formulas Г.10 to Г.12: the correlations were fitted on the temperature scale of 1968."""
    reduced, shift = celsius / 630, np.zeros_like(celsius)
    for coefficient in _SCALE_SHIFT:
        shift += coefficient
        shift *= reduced
    return 1.8 * (celsius - shift) + 32


def _solve(group: Group, observed: Floats, celsius: Floats, pressure: Floats, refusals: Refusals) -> Floats:
    bands, psi = _bands(group), pressure / _KPA_PER_PSI
    density, closed = np.empty_like(observed), np.empty(observed.size, dtype=bool)
    for start in range(0, observed.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        density[block], closed[block] = _newton(bands, observed[block], celsius[block], psi[block])
    if not closed.all():
        rows = np.flatnonzero(~closed)
        low, high = np.zeros_like(observed), np.full_like(observed, np.inf)
        for limit, end in ((low, bands[0, 0]), (high, _HEAVIEST)):
            limit[rows] = _at(bands, np.full(rows.size, end), celsius[rows], psi[rows])
        _refuse_outside(group, observed, celsius, low, high, refusals)
        rows = rows[~refusals.refused[rows]]
        density[rows] = _bisect(bands, observed[rows], celsius[rows], psi[rows])
    return density


def _newton(bands: Floats, observed: Floats, celsius: Floats, psi: Floats) -> tuple[Floats, Floats]:
    """Г.1.5 to Г.1.16, step for step, since published figures show where the iteration stopped."""
    fahrenheit, fahrenheit_68, pressed = 1.8 * celsius + 32, _fahrenheit_68(celsius), psi.any()
    density = observed.clip(bands[0, 0], _HEAVIEST)
    solved, rows, settled = density.copy(), np.arange(density.size), np.ones(density.size, dtype=bool)
    for _ in range(_MOST_ITERATIONS):
        liquid = _liquid(bands, density)
        factor, warming = liquid.ctl(fahrenheit_68), liquid.alpha * (fahrenheit - 60)
        slope = 1 + liquid.alpha_slope * warming * (1 + 1.6 * warming)
        if pressed:
            squeeze = psi * liquid.compressibility_per_psi(fahrenheit_68)
            factor /= 1 - squeeze
            slope -= 2 * squeeze / (1 - squeeze) * (793920 + 2326 * fahrenheit) / density**2
        solved[rows] = density
        left = np.flatnonzero(np.abs(observed - density * factor) >= _CLOSURE_KG_M3)
        density = (density + (observed / factor - density) / slope).clip(bands[0, 0], _HEAVIEST)
        if left.size < rows.size:
            kept = (each[left] for each in (density, observed, fahrenheit, fahrenheit_68, psi))
            rows, (density, observed, fahrenheit, fahrenheit_68, psi) = rows[left], kept
        if not rows.size:
            break
    settled[rows] = False
    return solved, settled


def _bisect(bands: Floats, observed: Floats, celsius: Floats, psi: Floats) -> Floats:
    """Where two bands of products meet, the iteration can circle for ever."""
    low, high = np.full_like(observed, bands[0, 0]), np.full_like(observed, _HEAVIEST)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        under = _at(bands, middle, celsius, psi) < observed
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    misses = [np.abs(_at(bands, end, celsius, psi) - observed) for end in (low, high)]
    return np.where(misses[0] < misses[1], low, high)


def _at(bands: Floats, density_60f: Floats, celsius: Floats, psi: Floats) -> Floats:
    liquid, fahrenheit_68 = _liquid(bands, density_60f), _fahrenheit_68(celsius)
    return density_60f * liquid.ctl(fahrenheit_68) / (1 - psi * liquid.compressibility_per_psi(fahrenheit_68))


def _refuse_outside(
    group: Group, density: Floats, celsius: ArrayLike, low: ArrayLike, high: ArrayLike, refusals: Refusals
) -> None:
    refusals.add(
        (density + _CLOSURE_KG_M3 < np.asarray(low)) | (density - _CLOSURE_KG_M3 > np.asarray(high)),
        "gauging.group-range",
        density=density,
        celsius=celsius,
        group=group,
        low=low,
        high=high,
    )


def _describe(
    group: Group, density_60f: Floats, celsius: Floats, pressure: Floats, glass: Floats, observed: Floats | None = None
) -> Density:
    figures = np.empty((9, density_60f.size))
    bands, bases = _bands(group), _fahrenheit_68(np.array([[15.0], [20.0]]))
    for start in range(0, density_60f.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        liquid, fahrenheit_68 = _liquid(bands, density_60f[block]), _fahrenheit_68(celsius[block])
        ctl, at_bases = liquid.ctl(fahrenheit_68), liquid.ctl(bases)
        per_kpa = liquid.compressibility_per_psi(fahrenheit_68) / _KPA_PER_PSI
        expansion = 1.8 * liquid.alpha * (1 + 1.6 * liquid.alpha * (fahrenheit_68 - _BASE_68_F))
        cpl = 1 / (1 - per_kpa * pressure[block])
        standard = density_60f[block] * at_bases
        figures[:, block] = (*standard, ctl, *(ctl / at_bases), cpl, 1.8 * liquid.alpha, expansion, per_kpa)
    if observed is None:
        observed = density_60f * figures[2] * figures[5]
    return Density(group, celsius, pressure, glass, observed, density_60f, *figures)


def _flat(*values: ArrayLike) -> tuple[tuple[int, ...], list[Floats]]:
    arrays = np.broadcast_arrays(*(np.asarray(each, dtype=np.float64) for each in values))
    return arrays[0].shape, [each.ravel() for each in arrays]


def _shaped(density: Density, shape: tuple[int, ...]) -> Density:
    _, *arrays = vars(density).values()
    return Density(density.group, *(each.reshape(shape)[()] for each in arrays))
