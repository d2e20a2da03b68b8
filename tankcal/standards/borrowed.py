"""Rules that one standard sets and the others are silent on. Whatever a survey measures is held to them."""

from functools import partial

from tankcal.model.messages import Message, cited
from tankcal.model.standard import DoseRules, FittingRules, HeightRule, TapeRules
from tankcal.model.tolerances import Tolerance

_gost, _nml = partial(cited, Message("common.gost-8346")), partial(cited, Message("common.nml-3-14"))
_HEIGHT_SPREAD_MM = Tolerance(2, _gost("9.1.14.1"))

# A standard completes each with its own rules, and may replace any of these.
tape_rules = partial(
    TapeRules,
    length_closure_mm=Tolerance(2, _nml("21.7 b")),
    inner_length_closure_mm=Tolerance(3, _nml("21.7 f")),
    asymmetry_mm=Tolerance(300, _nml("19.2")),
    head_perimeter_percent=Tolerance(1, _nml("19.2")),
)
dose_rules = partial(
    DoseRules,
    tape_level_mm=Tolerance(2, _gost("9.2.3.10")),
    reference_height=HeightRule(Tolerance(0.1, _gost("9.2.3.11")), _HEIGHT_SPREAD_MM),
    meter_flow=_gost("5.3.5.5"),
    second_run=_nml("22.3"),
)
fitting_rules = partial(
    FittingRules,
    dead_space_mm={
        "height_mm": Tolerance(2, _gost("9.1.14.4")),
        **dict.fromkeys(("pipe_mm", "pipe_mark_mm"), Tolerance(2, _gost("9.2.5.2"))),
        **dict.fromkeys(("staff_on_mark_mm", "staff_on_flange_mm"), Tolerance(2, _gost("9.2.5.4"))),
        "from_high_end_mm": Tolerance(2, _gost("9.2.6.1")),
        "dip_from_high_end_mm": Tolerance(2, _gost("9.2.7.1")),
    },
    yearly_height=HeightRule(Tolerance(0.1, _gost("9.1.14.3")), _HEIGHT_SPREAD_MM),
)
