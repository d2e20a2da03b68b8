"""The numbers that the standards leave open, and the stated uncertainties. The manual gives the reasons."""

from typing import Annotated

from pydantic import Field

from tankcal.model.errors import refusal
from tankcal.model.keys.base import NotNegative, Number, Percent, Positive, Section
from tankcal.model.keys.methods import SmallTankUncertainty

_MOST_UNCERTAIN = 1e5  # in any key's unit; more can only be a slip

Share = Annotated[Number, Field(ge=0, le=1)]


class Settings(Section):
    uncertainty_limit_percent: Positive | None = None
    expansion_per_k: Annotated[Number, Field(ge=0, le=3e-4)] | None = None
    elastic_modulus_gpa: Annotated[Number, Field(ge=1, le=1000)] = 210.0
    gravity_m_s2: Annotated[Number, Field(ge=9.7, le=9.9)] = 9.8066
    first_course_weight: Share = 1.0
    # Telling the tank from what is not the tank
    deviation_limit_mm: Annotated[Number, Field(ge=50, le=1000)] = 300.0
    band_sigmas: Annotated[Number, Field(ge=3, le=10)] = 4.5
    least_band_mm: Annotated[Number, Field(ge=2, le=50)] = 8.0
    steepest_dent: Annotated[Number, Field(ge=0.01, le=0.5)] = 0.1
    largest_step_mm: Annotated[Number, Field(ge=10, le=200)] = 60.0
    # When to refuse
    least_shell_seen: Share = 0.25
    least_bottom_seen: Share = 0.25
    datum_tolerance_mm: Positive = 100.0
    unsurveyed_top_mm: Positive = 1500.0
    # When to warn, and to fail
    unseen_warning_percent: Percent = 10.0
    unseen_limit_percent: Percent = 50.0
    left_out_limit_percent: Percent = 5.0
    stepped_limit_percent: Percent = 30.0
    assumed_plate_mm: Positive = 8.0


class Uncertainty(SmallTankUncertainty):
    """Expanded uncertainties, k = 2."""

    range_constant_mm: NotNegative = 1.0
    range_scale_ppm: NotNegative = 5.0
    angle_arcsec: NotNegative = 3.0
    levelling_arcsec: NotNegative = 3.0
    datum_mm: NotNegative = 1.0
    wall_temperature_c: NotNegative = 2.0
    expansion_percent: Percent = 5.0
    plate_mm: NotNegative = 0.2
    paint_mm: NotNegative = 0.1
    elastic_modulus_percent: Percent = 4.0
    density_percent: Percent = 1.0
    deadwood_percent: Percent = 2.0
    bottom_table_percent: Percent = 0.25
    flat_bottom_mm: NotNegative = 10.0
    bottom_flexing_mm: NotNegative = 0.5
    roof_mass_percent: Percent = 2.0
    roof_level_mm: NotNegative = 2.0
    roof_area_percent: Percent = 1.0
    roof_immersion_mm: NotNegative = 2.0

    def _check(self) -> None:
        for key, value in self:
            if value and value > _MOST_UNCERTAIN:
                raise refusal("survey.implausible", place=key, given=value)


class ShapeLimits(Section):
    """Limits after API 653, taken from secondary sources. They inform, unless `binding`."""

    binding: bool = False
    plumb_share: Positive = 0.01
    plumb_mm: Positive = 127.0
    roundness_mm: Positive | None = None
    upper_roundness_factor: Positive = 3.0
    dent_mm: Positive = 30.0
    settlement_spacing_mm: Annotated[Number, Field(ge=500)] = 9750.0
    settlement_least_r2: Share = 0.9
    yield_strength_mpa: Positive = 207.0
    bottom_bulge_mm_per_m: Positive = 30.8
