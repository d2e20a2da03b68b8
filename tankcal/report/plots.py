"""Plots of a result: see `tankcal.documents.plots`."""

from tankcal.documents.plots import *  # noqa: F403
