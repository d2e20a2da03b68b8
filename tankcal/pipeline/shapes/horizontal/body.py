"""A horizontal tank that is given by its sizes, or taped. Formulas are of GOST 8.346."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean
from typing import Self

from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.methods.sizes import Dimensions, Head, HeadKeys
from tankcal.model.keys.methods.tape import Tape
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.messages import Message
from tankcal.pipeline.shapes.cylindrical import CylindricalBody
from tankcal.pipeline.shapes.outline import LOPSIDED_HEADS
from tankcal.pipeline.shapes.sized import SizedGeometry, metres
from tankcal.pipeline.volume.body import STEP, Variation, certified


class HorizontalBody(CylindricalBody):
    SHAPE = "horizontal"
    FOREIGN_DIMENSIONS = ("height_mm", "dip_from_axis_mm", "tilt_direction_deg")
    FOREIGN_TAPE_KEYS = ("plumb", "dip_from_axis_mm", "tilt_direction_deg")
    SLOPE_TABLE = "[tape.levels]"
    IS_DIPPED_ON_SHELL = True

    @classmethod
    def second_head(cls, first: Head) -> tuple[Head, Notice]:
        return first, notice("methods.heads-assumed-alike")

    @classmethod
    def refuse_head(cls, shape: str, keys: HeadKeys) -> None:
        if shape == "truncated-cylinder" and not keys.deep_side:
            raise refusal("methods.deep-side-needed", place="deep_side")

    def dipped_by_dimensions(self, sizes: Dimensions) -> Self:
        if sizes.roll_deg:
            self.refuse_rolling("dimensions.roll_deg")
        return replace(super().dipped_by_dimensions(sizes), roll_cosine=math.cos(math.radians(sizes.roll_deg)))

    def refuse_rolling(self, place: str) -> None:
        """A gauge rolls with its tank, which must be the same all round for only the readings to change."""
        band = self.bands[0]
        if band.radius_m != band.half_width_m or any(head.shape in LOPSIDED_HEADS for head in self.heads):
            raise refusal("methods.roll-not-round", place=place)

    @property
    def roll_deg(self) -> float:
        return math.degrees(math.acos(self.roll_cosine))

    def size_variations(self, stated: Uncertainty, *, is_dip_known: bool) -> Iterator[Variation]:
        yield from super().size_variations(stated, is_dip_known=is_dip_known)
        if self.roll_deg:
            rolled = replace(self, roll_cosine=math.cos(math.radians(self.roll_deg + STEP)))
            yield certified("roll", "°", stated.roll_deg, [rolled])

    def dipped_by_tape(self, tape: Tape, lean_deg: float | None, reference_height_m: float | None) -> Self:
        if not tape.mark_from_back_mm:
            return self.dipped_at(metres(tape.dip_from_front_mm), "tape.dip_from_front_mm")
        if reference_height_m is None and self.slope and not tape.gauge_pipe:
            raise refusal("methods.dip-needs-height", place="tank.reference_height_mm", remedy=Message("common.add-it"))
        # Д.28: a plumb line from the gauge mark meets the shell nearer to the low end.
        drift = 0.0 if tape.gauge_pipe else (reference_height_m or 0) * self.rises[0]
        return self.dipped_at(self.length_m - fmean(tape.mark_from_back_mm) / 1000 - drift, "tape.mark_from_back_mm")

    def levels_mm(self, neck_immersion_mm: float) -> dict[str, float]:
        """The limit level, where the liquid closes the neck (Д.47) or sooner the top of the low end (Д.49); and the
        initial level, which wets its whole length (Д.28).
        """
        radius = self.bands[self.dip_band].radius_m
        under_neck = 2 * radius - neck_immersion_mm / 1000
        if under_neck <= radius:
            raise refusal("methods.neck-too-deep", place="neck.immersion_mm")
        neck_x = self.dip_m + (0 if self.gauge_pipe else self.slope * under_neck)
        at_neck = float(self.level_mm(neck_x, under_neck - radius))
        if not self.slope:
            return {"limit_level": at_neck}
        tops = [(0.0, self.bands[0].radius_m), (self.length_m, self.bands[-1].radius_m)]
        low, high = tops if self.slope > 0 else tops[::-1]
        return {
            "limit_level": min(at_neck, float(self.level_mm(*low))),
            "initial_level": max(float(self.level_mm(high[0], -radius)), 0.0),
        }

    def geometry(self) -> SizedGeometry:
        geometry = super().geometry().but(dip_from_low_end_mm=1000 * self.dip_from_low_end_m)
        return geometry.but(roll_deg=self.roll_deg) if self.roll_deg else geometry

    def taped_geometry(self) -> SizedGeometry:
        return self.geometry().but(low_end="back" if self.slope < 0 else "front")
