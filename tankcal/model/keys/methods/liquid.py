"""Keys for calibration by liquid (GOST 8.346, annex Г; NML 3-14, 22)."""

from typing import Annotated, Literal

from pydantic import Field

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Flag, Name, NotNegative, Number, Positive, Repeated, Section, Word
from tankcal.model.keys.methods.sizes import Distance, Size

_Expansion = Annotated[Number, Field(ge=0, le=3e-3)]


class Liquid(Section):
    kind: Word[Literal["water", "product"]] = "water"
    density_kg_m3: Annotated[Number, Field(ge=600, le=1300)] | None = None
    expansion_per_k: _Expansion | None = None
    compressibility_per_mpa: Annotated[Number, Field(ge=0, le=5e-3)] | None = None
    measure_expansion_per_k: Annotated[_Expansion, Field(le=5e-4)] = 37.5e-6
    repeat_limit_percent: Annotated[Positive, Field(le=10)] = 0.2
    join_limit_percent: Annotated[Positive, Field(le=25)] = 3.0
    up_to_mm: Annotated[Distance, Field(ge=10)] | None = None
    diameter_mm: Size | None = None
    gauge_pipe: Flag = False
    mobile_rig: Flag = False

    def _check(self) -> None:
        if self.kind == "product" and self.density_kg_m3 is None:
            raise refusal("survey.product-density", place="density_kg_m3")


class Doses(Section):
    """One run: a log of doses and levels. The first run makes the table, and later ones check it."""

    file: Name
    sheet: Name | None = None
    source: Word[Literal["measures", "meter"]]
    direction: Word[Literal["fill", "drain"]] = "fill"
    residue_l: Annotated[NotNegative, Field(le=1e9)] | None = None
    pulses_per_l: Positive | None = None
    meter_factor: Annotated[Number, Field(ge=0.9, le=1.1)] = 1.0
    dosing_shift_l: Annotated[Number, Field(ge=-10, le=10)] = 0.0
    flow_range_l_min: tuple[NotNegative, Positive] | None = None
    dynamic_mm: tuple[Distance, Distance] | None = None
    tape_level_mm: Repeated[Distance] | None = None
    gauge_level_mm: Distance | None = None
    reference_height_after_mm: Repeated[Size] | None = None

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
