"""What `tankcal init` says of a horizontal tank."""

from tankcal.model.arrays import Flags, Floats
from tankcal.model.messages import Message
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.shapes.drafting import BY_SECTION, DIAMETER, PAIR, SLOPE, Entry, Form, Sketching, TapeForm

_OTHER_END = Message("drafting.other-end")
FORM = Form(
    dimensions=(
        DIAMETER,
        Entry("length_mm", required=True, hint="barrel"),
        SLOPE,
        Entry("dip_from_low_end_mm", hint="dip"),
    ),
    heads=(Message("drafting.low-end"), _OTHER_END),
    tape=TapeForm(
        attitude_table="tape.levels",
        attitude=(
            Entry("side", hint="levels"),
            Entry("front_mm", PAIR),
            Entry("back_mm", PAIR),
            Entry("distance_mm", PAIR),
        ),
        course_order=Message("drafting.from-front"),
        heads=(Message("drafting.front"), _OTHER_END),
        more_keys=(Entry("dip_from_front_mm", PAIR, required=True),),
        more_course_keys=(Entry("outer_width_mm", BY_SECTION),),
    ),
    standard="gost-8.346",
    is_default=True,
)


class HorizontalSketching(Sketching):
    size_wording = "drafting.horizontal-size"
    usual_height_m = (0.5, 5.0)
    has_floor = swells = False
    course_order = Message("drafting.from-low-end")
    station_margin_m = 0.1  # a scanner may hang in the neck

    def height(self, tank: RoughTank) -> float:
        return 2 * tank.radius

    def clear_of_necks(self, offsets: Floats) -> Flags:
        return offsets[2] < 0
