"""A vertical tank that is given by its sizes, or taped."""

import math
from dataclasses import dataclass, replace
from typing import Self

from tankcal.model.arrays import Point
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.methods.sizes import Dimensions, DipKeys, Head, HeadKeys
from tankcal.model.keys.methods.tape import Tape, TapeHead
from tankcal.pipeline.shapes.cylindrical import FLAT, CylindricalBody
from tankcal.pipeline.shapes.sized import SizedGeometry, metres
from tankcal.pipeline.volume.body import STEP_M
from tankcal.pipeline.volume.solids import Wedge

_OPEN_TOP = TapeHead.model_construct(shape="flat", thickness_mm=(0.0,), flange_mm=(0.0,))


@dataclass(frozen=True)
class VerticalBody(CylindricalBody):
    """x runs up from the foot of the shell. `slope` is its lean, and `dip_m` the datum's distance from the axis."""

    SHAPE = "vertical"
    FOREIGN_DIMENSIONS = ("dip_from_low_end_mm", "roll_deg")
    FOREIGN_TAPE_KEYS = ("levels", "dip_from_front_mm", "mark_from_back_mm")
    SLOPE_TABLE = "[tape.plumb]"
    IS_DIPPED_ON_SHELL = False

    dip_bearing: float = 0.0  # the angle round the axis from its low side to the datum

    @property
    def rises(self) -> tuple[float, float]:
        cosine = 1 / math.hypot(1, self.slope)
        return cosine, max(abs(self.slope) * cosine, 1e-9)

    @property
    def datum_m(self) -> float:
        (along, across), (x, y, _) = self.rises, self.datum_place_m
        return along * x + (across * y if self.slope else 0.0) + self.datum_height_m

    @property
    def datum_place_m(self) -> Point:
        bottom, radius = self.heads[0], self.bands[0].radius_m
        y = -self.dip_m * math.cos(self.dip_bearing)
        if isinstance(bottom.solid, Wedge):
            depth = bottom.depth_m * (1 + bottom.solid.deep_at * y / radius) / 2
        else:
            depth = float(replace(bottom, radius_m=radius).depth_at(abs(self.dip_m)))
        return -depth, y, self.dip_m * math.sin(self.dip_bearing)

    @classmethod
    def second_head(cls, first: Head) -> tuple[Head, Notice]:
        return FLAT, notice("methods.top-assumed-flat")

    @classmethod
    def second_taped_head(cls) -> tuple[TapeHead, Notice]:
        return _OPEN_TOP, notice("methods.top-assumed-open")

    @classmethod
    def refuse_head(cls, shape: str, keys: HeadKeys) -> None:
        if shape == "guppy":
            raise refusal("methods.upright-guppy", place="shape")

    def dipped_by_dimensions(self, sizes: Dimensions) -> Self:
        return self._dipped(sizes, "dimensions", sizes.tilt_direction_deg)

    def dipped_by_tape(self, tape: Tape, lean_deg: float | None, reference_height_m: float | None) -> Self:
        if self.slope < 0:
            raise refusal("methods.lean-negative", place="tape.slope")
        return self._dipped(tape, "tape", lean_deg)

    def _dipped(self, keys: DipKeys, table: str, lean_deg: float | None) -> Self:
        """With the datum on its bottom: where the survey says, or else where the bottom is deepest."""
        body, radius, bottom = self, self.bands[0].radius_m, self.heads[0]
        distance, key = metres(keys.dip_from_axis_mm), f"{table}.dip_from_axis_mm"
        wedge = bottom.solid if isinstance(bottom.solid, Wedge) else None
        if distance is None:
            distance = radius if bottom.depth_m < 0 or wedge else 0.0
            if wedge and lean_deg is None and wedge.deep_at * bottom.depth_m > 0:
                lean_deg = 180.0
            if bottom.solid or self.slope:
                body = self.noting(notice("methods.dip-radius-assumed", distance_mm=1000 * distance, key=key))
        elif distance > radius + 1e-9:
            raise refusal("methods.dip-beyond-wall", place=key, dip_mm=1000 * distance, radius_mm=1000 * radius)
        elif distance and lean_deg is None and (self.slope or wedge):
            raise refusal("methods.lean-direction-needed", place=f"{table}.tilt_direction_deg")
        return replace(body, dip_m=distance, dip_bearing=math.radians(lean_deg or 0))

    def with_dip_moved(self) -> Self:
        """Inwards, since it may be at the wall."""
        return replace(self, dip_m=self.dip_m + (-STEP_M if self.dip_m > STEP_M else STEP_M))

    @property
    def dip_reach_m(self) -> float:
        return self.bands[0].radius_m

    def geometry(self) -> SizedGeometry:
        return super().geometry().but(dip_from_axis_mm=1000 * self.dip_m)
