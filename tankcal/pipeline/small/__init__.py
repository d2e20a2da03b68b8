"""Horizontal and small tanks: from finished dimensions, by tape and by liquid."""
