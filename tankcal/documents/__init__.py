"""Results, worded and drawn for people."""
