"""What the method leaves to its user. The errors' defaults are those of the examples in MI 3252-2009, annex В."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Literal, get_args

from tankcal.gauging.density import Group
from tankcal.model.errors import refusal
from tankcal.model.gauging import Between, refuse_out_of_range

Signs = Literal["printed", "physical"]
MetalExpansion = Annotated[float, Between(0, 1e-4)]
LevelError = Annotated[float, Between(0, 100)]
TemperatureError = Annotated[float, Between(0, 20)]


@dataclass(frozen=True)
class Settings:
    """An error is the limit of an instrument's error, plus or minus."""

    group: Group
    _: KW_ONLY
    hydrometer_c: float | None = None  # 15 or 20, if the density is a glass hydrometer's reading
    wall_expansion_per_c: MetalExpansion = 12.5e-6
    tape_expansion_per_c: MetalExpansion = 12.5e-6  # 23e-6 for aluminium, 0 for a level gauge
    roof_sign: Signs = "printed"
    level_error_mm: LevelError = 2.0
    water_error_mm: LevelError = 2.0  # counts only where there is water
    temperature_error_c: TemperatureError = 0.5
    density_error_kg_m3: Annotated[float, Between(0, 50)] = 0.5
    density_error_percent: Annotated[float | None, Between(0, 5)] = None  # in place of the one above
    density_temperature_error_c: TemperatureError = 0.5
    processing_error_percent: Annotated[float, Between(0, 5)] = 0.0
    # β in the errors; absent: the liquid's own, by API MPMS 11.1
    expansion_per_c: Annotated[float | None, Between(0, 5e-3)] = None

    def __post_init__(self) -> None:
        refuse_out_of_range(self)
        refuse_signs("roof_sign", self.roof_sign)


def refuse_signs(name: str, signs: str) -> None:
    if signs not in get_args(Signs):
        raise refusal("gauging.unknown-signs", place=name, signs=signs)
