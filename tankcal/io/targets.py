"""The named targets of a scan, in its own frame."""

from tankcal.model.arrays import Point
from tankcal.model.keys.points import Scan
from tankcal.model.survey import Survey


def read_targets(survey: Survey, scan: Scan) -> dict[str, Point]:
    return {}
