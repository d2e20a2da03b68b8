"""The numbers that the standards leave open, and the stated uncertainties."""

from typing import Annotated

from pydantic import Field

from tankcal.model.errors import refusal
from tankcal.model.keys.base import NotNegative, Number, Percent, Positive, Section
from tankcal.model.keys.methods import SmallTankUncertainty

_MOST_UNCERTAIN = 1e5  # in any key's unit; more can only be a slip

Share = Annotated[Number, Field(ge=0, le=1)]


class Settings(Section):
    uncertainty_limit_percent: Positive | None = None
    """The limit on the expanded uncertainty of the total capacity. If absent, it is the standard's."""
    expansion_per_k: Annotated[Number, Field(ge=0, le=3e-4)] | None = None
    """The wall's linear expansion. If absent, it is 11.5e-6 (MP 18-18/030), or 12.5e-6 for doses (GOST 8.346)."""
    elastic_modulus_gpa: Annotated[Number, Field(ge=1, le=1000)] = 210.0
    """The steel's modulus of elasticity. The default is MP 18-18/030's."""
    gravity_m_s2: Annotated[Number, Field(ge=9.7, le=9.9)] = 9.8066
    """The acceleration of gravity. The default is MP 18-18/030's."""
    first_course_weight: Share = 1.0
    """The first course's weight in the liquid head. GOST 8.570 and ISO 7507 are said to use 0.8."""
    cross_check: bool = False
    """True measures a scan from inside again as a cavity of any form. If the two differ, the result is a draft."""
    # Telling the tank from what is not the tank
    deviation_limit_mm: Annotated[Number, Field(ge=50, le=1000)] = 300.0
    """Points further than this from the ideal shape are never steel."""
    band_sigmas: Annotated[Number, Field(ge=3, le=10)] = 4.5
    """The half-thickness of a layer of points, in units of the measured noise."""
    least_band_mm: Annotated[Number, Field(ge=2, le=50)] = 8.0
    """The least such half-thickness. The default lets in weld beads."""
    steepest_dent: Annotated[Number, Field(ge=0.01, le=0.5)] = 0.1
    """The steepest slope by which a dent joins the wall."""
    largest_step_mm: Annotated[Number, Field(ge=10, le=200)] = 60.0
    """Neighbouring cells further apart than this are never one surface. The default exceeds any lap."""
    # When to refuse
    least_shell_seen: Share = 0.25
    """A survey that saw a smaller share of the shell's circle is refused."""
    least_bottom_seen: Share = 0.25
    """A survey that saw a smaller share of the bottom is refused."""
    datum_tolerance_mm: Positive = 100.0
    """A datum further than this from the bottom found is refused."""
    unsurveyed_top_mm: Positive = 1500.0
    """How far the table may reach above the surveyed wall: one course, and at most a fifth of the height."""
    # When to warn, and to fail
    unseen_warning_percent: Percent = 10.0
    """If more of a surface is unseen, a warning asks for another station."""
    unseen_limit_percent: Percent = 50.0
    """If more of a surface is unseen, a check fails. A horizontal tank's barrel is then refused."""
    cavity_unseen_limit_percent: Percent = 30.0
    """For `shape = "any"`: a check fails if more of the cavity's surface is unseen."""
    cavity_open_limit_percent: Percent = 1.0
    """The same for the part of it that no steel which was seen leads to. A hatch is not counted."""
    left_out_limit_percent: Percent = 5.0
    """A check fails if more of the places near the shell that have points are far from any taken as steel."""
    stepped_limit_percent: Percent = 30.0
    """A check fails if more of the shell's height has an upright step, like the edge of cladding or a misplaced
    scan."""
    assumed_plate_mm: Positive = 8.0
    """The plate that is taken off from outside when no course is given. It is uncertain by as much. In a cavity of
    any form, it is the thickness of plates that were seen from one side, if none was seen from both."""
    greatest_lean: Positive = 0.02
    """A vertical tank that leans further needs `confirmed.lean`: the cloud is more likely off level."""
    greatest_slope: Positive = 0.02
    """The same for a horizontal tank's slope, together with the roll that puts the datum beside its lowest line."""
    finding_limit: Annotated[Number, Field(ge=0, le=1)] = 1 / 3
    """Findings that add up to less than this share of the expanded uncertainty only widen it."""
    clutter_limit: Annotated[Number, Field(ge=0, le=3)] = 1.5
    """The same for things that may leave with the crew, and for manholes."""


class Uncertainty(SmallTankUncertainty):
    """Expanded uncertainties, k = 2."""

    range_constant_mm: NotNegative = 1.0
    """The instrument's constant after calibration. It acts along each ray. MP 18-18/030 allows 4 mm."""
    range_scale_ppm: NotNegative = 5.0
    """The distance meter's scale, with the air known to a few degrees."""
    angle_arcsec: NotNegative = 3.0
    """What remains of the vertical index error. Random errors of angle count in the sampling."""
    levelling_arcsec: NotNegative = 3.0
    """The levelling, as a two-axis compensator gives it. It tilts the whole cloud about the datum."""
    datum_mm: NotNegative = 1.0
    """The datum's height, from sighting the spot where the bob lands. It moves every level."""
    wall_temperature_c: NotNegative = 2.0
    """The wall's temperature, from a few readings on a shell that is not equally warm. With a steel tape, the
    difference between tape and wall."""
    expansion_percent: Percent = 5.0
    """The spread of handbook values for the expansion of mild steel. It is rectangular."""
    plate_mm: NotNegative = 0.2
    """The plates' thickness, by an ultrasonic gauge. One gauge measures all courses, so they err alike."""
    paint_mm: NotNegative = 0.1
    """The paint's thickness, by a coating gauge."""
    elastic_modulus_percent: Percent = 4.0
    """The modulus of elasticity. Steels lie between about 203 and 217 GPa. It is rectangular."""
    density_percent: Percent = 1.0
    """A product's density from batch to batch. The stored density and the fill's err separately."""
    deadwood_percent: Percent = 2.0
    """The volume of pipes and columns, measured by tape. All err alike."""
    bottom_table_percent: Percent = 0.25
    """The table of `bottom.file`, taken to be a volumetric calibration."""
    flat_bottom_mm: NotNegative = 10.0
    """The level of a bottom that was taken as flat. This alone fails most tanks, as it should."""
    bottom_flexing_mm: NotNegative = 0.5
    """The mean sinking of a well-bedded bottom under the full load, which is not corrected (Е.5). It is rectangular."""
    roof_mass_percent: Percent = 2.0
    """A floating roof's mass. It acts from the float level up."""
    roof_level_mm: NotNegative = 2.0
    """The roof's touch level. It acts inside the unfit zone."""
    roof_area_percent: Percent = 1.0
    """The floats' area. It acts inside the unfit zone, and above it only with `extra_immersion_mm`."""
    roof_immersion_mm: NotNegative = 2.0
    """The roof's extra immersion. It acts from the float level up."""

    def _check(self) -> None:
        for key, value in self:
            if value and value > _MOST_UNCERTAIN:
                raise refusal("survey.implausible", place=key, given=value)


class ShapeLimits(Section):
    """Limits after API 653, taken from secondary sources. They inform, unless `binding`."""

    binding: bool = False
    """True makes a limit that is exceeded fail the result. Otherwise it is only reported."""
    plumb_share: Positive = 0.01
    """The limit of the lean, as a share of the height."""
    plumb_mm: Positive = 127.0
    """The limit of the lean at the top, however high the tank is."""
    roundness_mm: Positive | None = None
    """The limit of the radius less its mean, 0.3 m above the datum. If absent, it is 13, 19, 25 or 32 for diameters
    under 12, 45 and 75 m and above."""
    upper_roundness_factor: Positive = 3.0
    """How many times that limit the courses may be out of round."""
    dent_mm: Positive = 30.0
    """The limit of a dent or bulge, measured from the undented wall. The default is our own figure."""
    settlement_spacing_mm: Annotated[Number, Field(ge=500)] = 9750.0
    """The spacing L of the stations round the bottom's edge, of which there are eight or more. Each may depart from a
    cosine, less its neighbours' mean, by 11·L²·Y/(2·E·H)."""
    settlement_least_r2: Share = 0.9
    """If that cosine has a smaller R², the limit is only a guide."""
    yield_strength_mpa: Positive = 207.0
    """The steel's yield strength Y in that limit."""
    bottom_bulge_mm_per_m: Positive = 30.8
    """The limit of a bulge or hollow in the bottom's cone, for each metre of its radius."""
