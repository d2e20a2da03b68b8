"""A spherical tank."""

from tankcal.pipeline.shapes.shape import Shape
from tankcal.pipeline.shapes.sphere.drawing import draw_sphere


class Sphere(Shape):
    name = "sphere"
    drawing = staticmethod(draw_sphere)
