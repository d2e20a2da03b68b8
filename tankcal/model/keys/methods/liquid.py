"""Keys for calibration by liquid (GOST 8.346, annex Г; NML 3-14, 22)."""

from typing import Annotated, Literal

from pydantic import Field

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Flag, Name, NotNegative, Number, Positive, Repeated, Section, Word
from tankcal.model.keys.methods.sizes import Distance, Size

_Expansion = Annotated[Number, Field(ge=0, le=3e-3)]


class Liquid(Section):
    kind: Word[Literal["water", "product"]] = "water"
    """If absent, water is assumed with a warning."""
    density_kg_m3: Annotated[Number, Field(ge=600, le=1300)] | None = None
    """The density of the first sample from the tank. A product needs it."""
    expansion_per_k: _Expansion | None = None
    """By volume. If absent, it is 200e-6 for water and 1.825/ρ − 0.001315 for a product (GOST 8.346, Ж.1.2, Ж.4)."""
    compressibility_per_mpa: Annotated[Number, Field(ge=0, le=5e-3)] | None = None
    """If absent, it is 49e-5 for water (Ж.2.2) and 80e-5, a diesel fuel's usual figure, for a product."""
    measure_expansion_per_k: Annotated[_Expansion, Field(le=5e-4)] = 37.5e-6
    """The measures' expansion by volume. The tank's is steel's 37.5e-6 too, or three times
    `settings.expansion_per_k`."""
    repeat_limit_percent: Annotated[Positive, Field(le=10)] = 0.2
    """The limit between runs, beside what the levels' errors explain. NML 3-14 gives no figure, so the default is twice
    the measures' error."""
    join_limit_percent: Annotated[Positive, Field(le=25)] = 3.0
    """By how much the sections by liquid and by geometry may differ where they join. The default is our estimate."""
    up_to_mm: Annotated[Distance, Field(ge=10)] | None = None
    """The level at which geometry takes over. If absent, it is where the doses end."""
    diameter_mm: Size | None = None
    """The tank's diameter. It gives the limit level (GOST 8.346, formula 9), and a ceiling for the log's levels."""
    gauge_pipe: Flag = False
    """True if levels are read along a pipe square to the shell."""
    mobile_rig: Flag = False
    """True for a mobile rig, which may work with liquid as cold as 2 °C."""

    def _check(self) -> None:
        if self.kind == "product" and self.density_kg_m3 is None:
            raise refusal("survey.product-density", place="density_kg_m3")


class Doses(Section):
    """One run: a log of doses and levels. The first run makes the table, and later ones check it."""

    file: Name
    """The log, as text or a workbook."""
    sheet: Name | None = None
    """The workbook's sheet."""
    source: Word[Literal["measures", "meter"]]
    """Proving measures and a meter have different corrections and limits."""
    direction: Word[Literal["fill", "drain"]] = "fill"
    """Whether the tank was filled or drained."""
    residue_l: Annotated[NotNegative, Field(le=1e9)] | None = None
    """What the tank held before filling, or after draining."""
    pulses_per_l: Positive | None = None
    """The meter's pulses to the litre, for a log of pulses."""
    meter_factor: Annotated[Number, Field(ge=0.9, le=1.1)] = 1.0
    """From the meter's certificate."""
    dosing_shift_l: Annotated[Number, Field(ge=-10, le=10)] = 0.0
    """The shift C from the meter's certificate, which gives the factor 1 + 0.005 C (GOST 8.346, Ж.2.1)."""
    flow_range_l_min: tuple[NotNegative, Positive] | None = None
    """The lowest and the highest flow for which the meter was proved."""
    dynamic_mm: tuple[Distance, Distance] | None = None
    """The levels between which the flow was not stopped for a reading."""
    tape_level_mm: Repeated[Distance] | None = None
    """One level dipped with the tape, twice. Its difference from the gauge's moves every level (Ж.12)."""
    gauge_level_mm: Distance | None = None
    """The same level by the gauge. If absent, it is the log's highest."""
    reference_height_after_mm: Repeated[Size] | None = None
    """Measured with the tank full. It must be within 0.1 % of `tank.reference_height_mm`."""

    def _check(self) -> None:
        if self.gauge_level_mm is not None and not self.tape_level_mm:
            raise refusal("survey.gauge-without-tape")
        for key in ("flow_range_l_min", "dynamic_mm"):
            if (pair := getattr(self, key)) and pair[0] >= pair[1]:
                raise refusal("survey.empty-range", place=key)
        if self.source == "measures":
            for key in ("pulses_per_l", "meter_factor", "dosing_shift_l", "flow_range_l_min", "dynamic_mm"):
                if getattr(self, key) != type(self).model_fields[key].default:
                    raise refusal("survey.only-for-meter", place=key)
