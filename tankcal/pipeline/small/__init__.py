"""Horizontal and small tanks: from finished dimensions, by tape and by liquid."""

from tankcal.pipeline.small.liquid import measure_liquid
from tankcal.pipeline.small.methods import measure_geometry
from tankcal.pipeline.small.verdicts import judge

__all__ = ["judge", "measure_geometry", "measure_liquid"]
