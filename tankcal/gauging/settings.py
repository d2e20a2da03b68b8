"""What the method leaves to its user. The errors' defaults are those of the examples in MI 3252-2009, annex В."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from tankcal.gauging.density import Group
from tankcal.model.errors import InputError
from tankcal.model.gauging import refuse_outside
from tankcal.model.messages import Message

Signs = Literal["printed", "physical"]

_LARGEST = {
    "wall_expansion_per_c": 1e-4,
    "tape_expansion_per_c": 1e-4,
    "expansion_per_c": 5e-3,
    "level_error_mm": 100,
    "water_error_mm": 100,
    "temperature_error_c": 20,
    "density_error_kg_m3": 50,
    "density_error_percent": 5,
    "density_temperature_error_c": 20,
    "processing_error_percent": 5,
}


@dataclass(frozen=True)
class Settings:
    """An error is the limit of an instrument's error, plus or minus."""

    group: Group
    _: KW_ONLY
    hydrometer_c: float | None = None  # 15 or 20, if the density is a glass hydrometer's reading
    wall_expansion_per_c: float = 12.5e-6
    tape_expansion_per_c: float = 12.5e-6  # 23e-6 for aluminium, 0 for a level gauge
    roof_sign: Signs = "printed"
    level_error_mm: float = 2.0
    water_error_mm: float = 2.0  # counts only where there is water
    temperature_error_c: float = 0.5
    density_error_kg_m3: float = 0.5
    density_error_percent: float | None = None  # in place of the one above
    density_temperature_error_c: float = 0.5
    processing_error_percent: float = 0.0
    expansion_per_c: float | None = None  # β in the errors; absent: the liquid's own, by API MPMS 11.1

    def __post_init__(self) -> None:
        for name, largest in _LARGEST.items():
            refuse_outside(name, getattr(self, name), 0, largest)
        refuse_signs("roof_sign", self.roof_sign)


def refuse_signs(name: str, signs: str) -> None:
    if signs not in ("printed", "physical"):
        raise InputError(
            Message("{signs!r:.40} is not known", signs=signs), Message("give printed or physical"), place=name
        )
