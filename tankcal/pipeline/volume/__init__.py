"""Slices, deadwood, corrections, the budget and the table."""
