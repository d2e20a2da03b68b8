"""A rectangular tank."""

from tankcal.pipeline.shapes.shape import Shape


class Rectangular(Shape):
    name = "rectangular"
