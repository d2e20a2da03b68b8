"""A spherical tank that is given by its diameter."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

from tankcal.model.keys.methods.sizes import Dimensions, Head
from tankcal.model.keys.settings import Uncertainty
from tankcal.pipeline.shapes.sized import SizedBody, SizedGeometry, SizeError, required_m
from tankcal.pipeline.volume.body import Band, Variation
from tankcal.pipeline.volume.heads import head_form


class SphereBody(SizedBody):
    """Two hemispherical heads, with no shell between them."""

    SHAPE = HEAD_TERM = "sphere"
    FOREIGN_DIMENSIONS = (
        "width_mm", "height_mm", "length_mm", "slope", "dip_from_low_end_mm", "dip_from_axis_mm", "tilt_direction_deg",
        "roll_deg",
    )  # fmt: skip

    @classmethod
    def of_dimensions(cls, sizes: Dimensions, heads: Sequence[Head]) -> Self:
        cls.refuse_heads(heads)
        radius = required_m(sizes, "diameter_mm") / 2
        return cls((Band(0.0, radius, radius),), (head_form("spherical", radius, radius),) * 2)

    def size_variations(self, stated: Uncertainty, *, is_dip_known: bool) -> Iterator[Variation]:
        yield self.diameter_variation(stated.diameter_mm)

    def with_diameter_off(self, error: SizeError) -> list[Self]:
        (wider,) = super().with_diameter_off(error)
        return [replace(wider, heads=(replace(self.heads[0], depth_m=wider.bands[0].radius_m),) * 2)]

    def geometry(self) -> SizedGeometry:
        return self.extent().but(diameter_mm=2000 * self.bands[0].radius_m)
