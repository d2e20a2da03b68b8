"""Horizontal and small tanks: from finished dimensions, by tape and by liquid."""

from tankcal.pipeline.methods.liquid import measure_liquid
from tankcal.pipeline.methods.methods import measure_geometry
from tankcal.pipeline.methods.verdicts import judge

__all__ = ["judge", "measure_geometry", "measure_liquid"]
