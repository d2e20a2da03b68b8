"""A rectangular tank."""

from tankcal.pipeline.shapes.drafting import SLOPE, Example, Form
from tankcal.pipeline.shapes.rectangular.body import RectangularBody
from tankcal.pipeline.shapes.rectangular.drawing import draw_rectangular
from tankcal.pipeline.shapes.shape import Shape


class Rectangular(Shape):
    name = "rectangular"
    form = Form(
        dimensions=(
            Example("length_mm", 4700, required=True),
            Example("width_mm", 2000, required=True),
            Example("height_mm", 2600, required=True),
            SLOPE,
            Example("dip_from_low_end_mm", 2350),
        )
    )
    drawing = staticmethod(draw_rectangular)
    body = RectangularBody
    expanding_dimensions = 2
    has_low_end = True
