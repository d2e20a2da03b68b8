"""A spherical tank."""

from tankcal.pipeline.shapes.drafting import DIAMETER, Form
from tankcal.pipeline.shapes.shape import Shape
from tankcal.pipeline.shapes.sphere.body import SphereBody
from tankcal.pipeline.shapes.sphere.drawing import draw_sphere


class Sphere(Shape):
    name = "sphere"
    form = Form(dimensions=(DIAMETER,))
    drawing = staticmethod(draw_sphere)
    body = SphereBody
    is_diameter_high = True
    bottom_power = 2.0
