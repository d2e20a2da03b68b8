"""The numbers that the standards leave open, and the stated uncertainties. docs/survey.md gives the reasons."""

from typing import Annotated

from pydantic import Field

from tankcal.model.keys.base import NotNegative, Number, Positive, Section
from tankcal.model.keys.small import SmallTankUncertainty


class Settings(Section):
    uncertainty_limit_percent: Positive | None = None
    expansion_per_k: Annotated[Number, Field(ge=0, le=3e-4)] | None = None
    elastic_modulus_gpa: Annotated[Number, Field(ge=1, le=1000)] = 210.0
    gravity_m_s2: Annotated[Number, Field(ge=9.7, le=9.9)] = 9.8066


class Uncertainty(SmallTankUncertainty):
    """Expanded uncertainties, k = 2."""

    range_constant_mm: NotNegative = 1.0
    wall_temperature_c: NotNegative = 2.0
    datum_mm: NotNegative = 1.0
    plate_mm: NotNegative = 0.2
    paint_mm: NotNegative = 0.1
    deadwood_percent: NotNegative = 2.0
