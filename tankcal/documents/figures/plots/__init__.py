"""Plots of a result, by matplotlib. docs/page-and-plots.md describes them.

Each takes a result, an `ax` to draw on and a language, and returns the axes. Only without an `ax` is pyplot used.
"""

from tankcal.documents.figures.plots.catalogue import available, figure, picture
from tankcal.documents.figures.plots.form import sections, settlement, tilt
from tankcal.documents.figures.plots.maps import bottom_map, high_head_map, low_head_map, shell_map
from tankcal.documents.figures.plots.survey_network import network
from tankcal.documents.figures.plots.volumes import budget, capacity, terms

__all__ = [
    "available",
    "bottom_map",
    "budget",
    "capacity",
    "figure",
    "high_head_map",
    "low_head_map",
    "network",
    "picture",
    "sections",
    "settlement",
    "shell_map",
    "terms",
    "tilt",
]
