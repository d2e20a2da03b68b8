"""A rectangular tank that is given by its sizes."""

from collections.abc import Sequence
from typing import Self

from tankcal.model.keys.methods.sizes import Dimensions, Head
from tankcal.pipeline.shapes.sized import SizedBody, SizedGeometry, SizeError, required_m
from tankcal.pipeline.volume.body import Band
from tankcal.pipeline.volume.solids import Box


class RectangularBody(SizedBody):
    SHAPE = "rectangular"
    BAND = ("box", Box())
    FOREIGN_DIMENSIONS = ("diameter_mm", "dip_from_axis_mm", "tilt_direction_deg", "roll_deg")

    @classmethod
    def of_dimensions(cls, sizes: Dimensions, heads: Sequence[Head]) -> Self:
        cls.refuse_heads(heads)
        height, length, width = (required_m(sizes, key) for key in ("height_mm", "length_mm", "width_mm"))
        return cls((Band(length, height / 2, width / 2),), slope=sizes.slope)

    def with_diameter_off(self, error: SizeError) -> list[Self]:
        return []

    def with_lengths_off(self, error: SizeError) -> list[Self]:
        higher = self.grown([0], radius_m=error(2 * self.bands[0].radius_m) / 2)
        wider = self.grown([0], half_width_m=error(2 * self.bands[0].half_width_m) / 2)
        return [*super().with_lengths_off(error), higher, wider]

    def geometry(self) -> SizedGeometry:
        height, width = 2000 * self.bands[0].radius_m, 2000 * self.bands[0].half_width_m
        return self.axial_geometry().but(dip_from_low_end_mm=1000 * self.dip_m, height_mm=height, width_mm=width)
