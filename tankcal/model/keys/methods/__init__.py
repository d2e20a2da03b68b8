"""Keys for tanks calibrated from dimensions, by tape or by liquid."""

from typing import Annotated

from pydantic import Field

from tankcal.model.keys.base import NotNegative, Percent, Section
from tankcal.model.keys.methods.fittings import DeadSpace, Neck, YearlyCheck
from tankcal.model.keys.methods.liquid import Doses, Liquid
from tankcal.model.keys.methods.sizes import Dimensions, Head
from tankcal.model.keys.methods.tape import Tape


class SmallTankKeys(Section):
    """The top-level tables of a survey that these methods use."""

    dimensions: Dimensions | None = None
    head: tuple[Head, ...] = ()
    tape: Tape | None = None
    liquid: Liquid | None = None
    doses: Annotated[tuple[Doses, ...], Field(max_length=20)] = ()
    neck: Neck | None = None
    dead_space: DeadSpace | None = None
    yearly_check: YearlyCheck | None = None


class SmallTankUncertainty(Section):
    """The keys of `[uncertainty]` that only these methods use. One that is None follows from the size or the source."""

    # Finished dimensions
    diameter_mm: NotNegative | None = None
    length_mm: NotNegative | None = None
    # Dimensions and tape
    head_depth_mm: NotNegative = 1.0
    slope: Annotated[NotNegative, Field(le=0.1)] = 0.0002
    dip_position_mm: NotNegative = 5.0
    # Tape
    tape_percent: Percent = 0.02
    reading_mm: NotNegative = 1.0
    head_form_percent: Percent = 0.5
    # Liquid
    dose_percent: Percent | None = None
    level_mm: NotNegative = 1.0
    dip_mm: NotNegative = 1.0
    liquid_temperature_c: NotNegative = 0.2
    liquid_expansion_percent: Percent = 5.0
    wetted_wall_c: NotNegative = 2.0
    vessel_expansion_percent: Percent = 10.0
    compression_percent: Percent = 20.0
    residue_percent: Percent = 2.0
