"""The shapes of virtual tank. This is the one place that chooses among them."""

from tankcal.simulation.options import Options
from tankcal.simulation.shapes.any.survey import COMPARTMENT
from tankcal.simulation.shapes.horizontal import HORIZONTAL
from tankcal.simulation.shapes.standing import SPHERE, VESSEL
from tankcal.simulation.shapes.vertical import VERTICAL
from tankcal.simulation.tank import Shape

SHAPES = {"vertical": VERTICAL, "horizontal": HORIZONTAL, "sphere": SPHERE}
WHOLES = {"any": COMPARTMENT}


def shape_of(options: Options) -> Shape:
    """A vertical tank that is given heads is a vessel on legs."""
    shape = SHAPES[options.shape]
    return VESSEL if shape is VERTICAL and options.heads else shape
