"""Robust fits of lines, circles and cylinders to points."""
