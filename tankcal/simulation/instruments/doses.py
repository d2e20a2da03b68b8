"""A horizontal tank filled dose by dose. The liquid's mass is followed, so no formula of the standards is used."""

import math

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.simulation.hidden import hidden_error
from tankcal.simulation.instruments.site import Fieldwork, Instrument, Site
from tankcal.simulation.instruments.tape import by_hand
from tankcal.simulation.options import Options
from tankcal.simulation.tank import EXPANSION_PER_K, Tank
from tankcal.simulation.truth import Truth, effects
from tankcal.simulation.values import Entries

_STEP_MM = 2  # of the true table that levels are looked up in
_COLDEST_C, _WARMEST_C = 4, 60  # at which both liquids are dosed
_FIRST_MM, _RISE_MM = 10, 20  # the first level aimed at, and the rise aimed at with each dose
_GAUGE_SD_MM, _TAPE_SD_MM, _THERMOMETER_SD_C = 0.4, 0.3, 0.03
_FILLING_MM_S = 0.15
_DIESEL_15C_KG_M3 = 840.0
_MEASURE_EXPANSION_PER_K = 37.5e-6  # by volume
_COMPRESSIBILITY_PER_MPA = {"water": 46e-5, "product": 76e-5}
_DOSE_PERCENT = {"measures": 0.1, "meter": 0.15}  # what the standards allow, k = 2


def _doses(site: Site) -> Fieldwork:
    """One run to the top, and a second at four points to check it (NML 3-14, 22.3)."""
    liquid, tank = site.options.liquid, site.tank
    if not _COLDEST_C <= tank.wall_temperature_c <= _WARMEST_C:
        raise refusal("simulation.dose-temperature", place="wall_temperature_c", least=_COLDEST_C, most=_WARMEST_C)
    holding, top = _holding(tank), tank.max_level_mm + 8
    aims = np.linspace(_FIRST_MM, top, math.ceil((top - _FIRST_MM) / _RISE_MM) + 1)
    runs = [_run(site, holding, aims, "doses.csv"), _run(site, holding, top * np.arange(1, 5) / 4, "second-run.csv")]
    density = round(float(_density(liquid, np.array(tank.wall_temperature_c))), 1) if liquid == "product" else None
    return by_hand(site.options, {"deadwood": [], "liquid": {"kind": liquid, "density_kg_m3": density}, "doses": runs})


def _holding(tank: Tank) -> Truth:
    """What the tank holds at 20 °C, from its lowest point to a little above its table."""
    mesh, scale = tank.inner.mesh(), 1 + tank.strain
    lowest = _STEP_MM * math.floor(1000 * (mesh[..., 2].min() - tank.datum[2]) / _STEP_MM - 1)
    level_mm = np.arange(lowest, tank.max_level_mm + 40.0, _STEP_MM)
    return Truth(level_mm, {"surface": tank.volumes_below(mesh, level_mm, scale)} | effects(tank, level_mm, scale))


def _density(liquid: str, celsius: Floats) -> Floats:
    """Water after Kell (1975); a diesel fuel after the petroleum measurement tables of 1980. In kg/m³."""
    if liquid == "water":
        terms = [999.83952, 16.945176, -7.9870401e-3, -46.170461e-6, 105.56302e-9, -280.54253e-12]
        return np.polynomial.polynomial.polyval(celsius, terms) / (1 + 16.879850e-3 * celsius)
    growth = (186.9696 + 0.4862 * _DIESEL_15C_KG_M3) / _DIESEL_15C_KG_M3**2 * (celsius - 15)
    return _DIESEL_15C_KG_M3 * np.exp(-growth * (1 + 0.8 * growth))


def _run(site: Site, holding: Truth, aims_mm: Floats, name: str) -> Entries:
    """Writes one log, and returns its `[[doses]]`."""
    options, random = site.options, site.options.random(f"run {name}")
    count, progress = len(aims_mm), aims_mm / aims_mm[-1]
    start = site.tank.wall_temperature_c
    tank_c = start + random.uniform(-0.8, 0.8) * progress
    dose_c = start + random.uniform(-1, 1) + random.uniform(-0.5, 0.5) * progress
    pressure_mpa = np.round(0.2 + random.normal(0, 0.005, count), 3)

    kg_per_l = _kg_per_litre_shown(options, dose_c, pressure_mpa)
    # The gauge is of steel too, and grows with the tank: it reads the level that the tank would have at 20 °C.
    growth = 1 + EXPANSION_PER_K * (tank_c + hidden_error(options, "wetted_wall_c") - 20)
    kg_per_m3 = _density(options.liquid, tank_c) * growth**3
    shown_l = _planned_litres(kg_per_m3 * np.interp(aims_mm, holding.level_mm, holding.volume_m3), kg_per_l)
    level = np.interp(np.cumsum(shown_l * kg_per_l) / kg_per_m3, holding.volume_m3, holding.level_mm)

    def thermometer(celsius: Floats, which: str) -> list[str]:
        read = celsius + hidden_error(options, "liquid_temperature_c", which)
        return [f"{each:.1f}" for each in read + random.normal(0, _THERMOMETER_SD_C, count)]

    gauge = np.maximum(level + random.uniform(-3, 3) + random.normal(0, _GAUGE_SD_MM, count), 0)
    columns = {
        "elapsed_s": [f"{each:.0f}" for each in 60 + aims_mm / _FILLING_MM_S],
        "dose_l": [f"{each:.0f}" for each in shown_l],
        "level_mm": [f"{each:.0f}" for each in gauge],
        "dose_temperature_c": thermometer(dose_c, "doses"),
        "tank_temperature_c": thermometer(tank_c, "tank"),
    }
    if options.source == "meter":
        columns["pressure_mpa"] = [f"{each:.3f}" for each in pressure_mpa]
    site.write_csv(name, columns, zip(*columns.values(), strict=True))
    dips = level[-1] + hidden_error(options, "dip_mm") + random.normal(0, _TAPE_SD_MM, 2)
    return {"file": name, "source": options.source, "tape_level_mm": [round(each) for each in dips]}


def _kg_per_litre_shown(options: Options, dose_c: Floats, pressure_mpa: Floats) -> Floats:
    error = hidden_error(options, "dose_percent", usual=_DOSE_PERCENT[options.source]) / 100
    if options.source == "measures":
        litres = 1 + _MEASURE_EXPANSION_PER_K * (dose_c - 20)
    else:
        litres = 1 + _COMPRESSIBILITY_PER_MPA[options.liquid] * pressure_mpa
    return (1 + error) * litres * _density(options.liquid, dose_c) / 1000


def _planned_litres(aims_kg: Floats, kg_per_l: Floats) -> Floats:
    """Doses that whole measures make up, each as near as that allows to what is missing from its aim."""
    litres = np.zeros(len(aims_kg))
    for row, aim in enumerate(aims_kg):
        missing = (aim - litres @ kg_per_l) / kg_per_l[row]
        measure = 10 if 300 < missing < 3000 else 5 if 100 < missing <= 300 else 1
        litres[row] = measure * max(round(missing / measure), 1)
    return litres


DOSES = Instrument(_doses, ("source", "liquid"))
