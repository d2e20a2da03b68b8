"""Gauging's records as sheets for a terminal, as plain values for JSON, and as columns for CSV."""
