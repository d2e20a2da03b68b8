"""Plots, drawings and views of a result."""
