"""Graduation tables and uncertainty budgets for storage tanks."""
