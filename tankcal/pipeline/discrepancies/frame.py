"""Holds the frame that levels are counted in, the datum and the vertical, against the tank that was measured."""

from collections.abc import Iterator

from tankcal.model.capacity import Capacity
from tankcal.model.discrepancy import Discrepancy, Effect
from tankcal.model.findings import Notice, notice
from tankcal.model.messages import Message

_ROUGHNESS_MM = 1.5  # by which the bob's own spot may differ from the measured bottom round it


def datum_off_bottom(miss_mm: float, slack_mm: float, stated_mm: float, capacity: Capacity) -> Iterator[Discrepancy]:
    """`slack_mm` is how well the bottom is known there, and `stated_mm` the datum's expanded uncertainty."""
    if (excess_mm := abs(miss_mm) - slack_mm - stated_mm) <= 0:
        return
    is_wrong = excess_mm > _ROUGHNESS_MM
    yield Discrepancy(
        "datum-off-bottom",
        Message("findings.datum-under-bottom" if miss_mm > 0 else "findings.datum-over-bottom", miss_mm=abs(miss_mm)),
        Message("findings.datum-off-bottom.remedy"),
        "datum",
        "open" if is_wrong else "covered",
        Effect(capacity.middles_mm, capacity.layers * (abs(miss_mm) if is_wrong else excess_mm)),
    )


def unconfirmed_lean(lean: float, greatest: float, effect_m3: float, *, confirmed: bool) -> Iterator[Notice]:
    """`effect_m3` is what the table would change by if the tank stood true and the cloud were off level."""
    if abs(lean) > greatest and not confirmed:
        yield notice("findings.lean-unconfirmed", percent=100 * abs(lean)).settled_by("confirmed.lean", abs(effect_m3))
