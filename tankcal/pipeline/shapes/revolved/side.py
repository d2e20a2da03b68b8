"""The side decides whether plate and paint come off, so it is held against the stations and the surroundings."""

from collections.abc import Sequence

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.errors import refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.geometry import Side
from tankcal.model.messages import Message
from tankcal.pipeline.surveying.plausibility import assumed_side
from tankcal.pipeline.surveying.stream import Sample

SURROUNDINGS_M = 0.3  # points further out are not the tank's
NECK_M = 0.1  # a scanner in the neck hangs no further out of the tank
SEEN_FROM_OUTSIDE = 0.02  # of the points: so many beside and under the tank mean that it was seen from outside
_NOT_FROM_INSIDE = 0.1  # and so many put a typed "inside" in doubt


def known_stations(sample: Sample) -> Floats:
    """(3, n), from the datum."""
    return np.reshape([each.station for each in sample.sources if each.station is not None], (-1, 3)).T


def judged_side(typed: Side | None, within: Sequence[bool], around: float) -> tuple[Side, list[Notice]]:
    """`within` is of each known station, and `around` the share of the points that lie beside and under the tank."""
    if typed is None:
        return assumed_side(any(within) if within else around < SEEN_FROM_OUTSIDE)
    contrary = [inside != (typed == "inside") for inside in within]
    if within and all(contrary):
        raise refusal(f"horizontal.not-{typed}", place="conditions.side", remedy=Message("horizontal.correct-side"))
    if any(contrary):
        return typed, [
            notice(
                "horizontal.stations-on-other-side", count=sum(contrary), side=Message(f"scans.side.{typed}")
            ).in_doubt("scan")
        ]
    if not within and typed == "inside" and around > _NOT_FROM_INSIDE:
        return typed, [notice("horizontal.side-doubtful", percent=100 * around).in_doubt("conditions.side")]
    return typed, []
