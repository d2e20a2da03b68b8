"""What the gauging commands put out: sheets for a terminal, records to sign, and values for JSON and CSV."""
