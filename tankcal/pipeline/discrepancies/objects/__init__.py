"""What stands inside a tank: told from false returns, measured as solids, and held against the survey."""
