"""A rectangular tank."""

from tankcal.pipeline.shapes.rectangular.drawing import draw_rectangular
from tankcal.pipeline.shapes.shape import Shape


class Rectangular(Shape):
    name = "rectangular"
    drawing = staticmethod(draw_rectangular)
