"""A log of doses, as the reader hands it to the pipeline."""

from dataclasses import dataclass

from tankcal.model.arrays import Floats
from tankcal.model.findings import Notice


@dataclass(frozen=True)
class Run:
    """One value for each row, in the order measured; NaN where nothing was read. A level is read after its dose."""

    name: str  # the file, as messages should name it
    places: tuple[str, ...]  # each row, as messages should name it
    level_mm: Floats
    dose_m3: Floats  # as the measures or the meter showed it, before any correction; never NaN or negative
    dose_temperature_c: Floats
    tank_temperature_c: Floats
    pressure_mpa: Floats  # above the atmosphere, in the meter
    time_s: Floats
    flow_l_min: Floats
    notices: tuple[Notice, ...] = ()
