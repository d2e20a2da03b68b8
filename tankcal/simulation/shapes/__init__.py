"""The shapes of virtual tank, a folder each. This is the one place that chooses among them."""

from tankcal.simulation.shapes.any.survey import COMPARTMENT
from tankcal.simulation.shapes.horizontal import HORIZONTAL
from tankcal.simulation.shapes.vertical import VERTICAL

SHAPES = {"vertical": VERTICAL, "horizontal": HORIZONTAL}
WHOLES = {"any": COMPARTMENT}
