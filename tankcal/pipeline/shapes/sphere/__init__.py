"""A spherical tank."""

from tankcal.pipeline.shapes.shape import Shape


class Sphere(Shape):
    name = "sphere"
