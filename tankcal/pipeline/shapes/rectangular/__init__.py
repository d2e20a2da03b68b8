"""A rectangular tank."""

from tankcal.pipeline.shapes.drafting import SLOPE, Entry, Form
from tankcal.pipeline.shapes.rectangular.body import RectangularBody
from tankcal.pipeline.shapes.rectangular.drawing import draw_rectangular
from tankcal.pipeline.shapes.shape import Shape


class Rectangular(Shape):
    name = "rectangular"
    form = Form(
        dimensions=(
            Entry("length_mm", required=True),
            Entry("width_mm", required=True),
            Entry("height_mm", required=True),
            SLOPE,
            Entry("dip_from_low_end_mm"),
        )
    )
    drawing = staticmethod(draw_rectangular)
    body = RectangularBody
    expanding_dimensions = 2
    has_low_end = True
