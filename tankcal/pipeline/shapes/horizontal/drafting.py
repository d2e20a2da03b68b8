"""What `tankcal init` says of a horizontal tank."""

import numpy as np

from tankcal.model.arrays import Flags, Floats
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.shapes.drafting import DIAMETER, SLOPE, Example, Footing, Form, Sketching, TapeForm

FORM = Form(
    dimensions=(
        DIAMETER,
        Example("length_mm", 4700, "without any heads", required=True),
        SLOPE,
        Example("dip_from_low_end_mm", 2350, "from the start of the cylindrical part"),
    ),
    heads=("the low end", "the other end"),
    tape=TapeForm(
        attitude_table="tape.levels",
        attitude=(
            Example("side", "outside", "columns of still water at both ends give the slope"),
            Example("front_mm", [115, 114]),
            Example("back_mm", [60, 60]),
            Example("distance_mm", [4488, 4489]),
        ),
        course_order="from the front",
        heads=("the front", "the other end"),
        more_keys=(Example("dip_from_front_mm", [2350, 2351], "along the shell", required=True),),
        more_course_keys=(
            Example("outer_width_mm", [[2610, 2610], [2609, 2609], [2609, 2609]], "by section, for ovality"),
        ),
    ),
    standard="gost-8.346",
    is_default=True,
)


class HorizontalSketching(Sketching):
    size_wording = "drafting.horizontal-size"
    usual_height_m = (0.5, 5.0)
    has_floor = swells = False
    course_order = "from the low end"
    usual_plate_mm = 4
    station_margin_m = 0.1  # a scanner may hang in the neck

    def height(self, tank: RoughTank) -> float:
        return 2 * tank.radius

    def footing(self, tank: RoughTank, points: Floats) -> Footing:
        """Under the middle of the axis."""
        up = np.array([0.0, 0.0, 1.0]) - tank.direction[2] * tank.direction
        return Footing(tank, tank.start + tank.direction * tank.length / 2 - tank.radius * up / np.linalg.norm(up))

    def clear_of_necks(self, offsets: Floats) -> Flags:
        return offsets[2] < 0
