"""What the gauging commands put out: lines for a terminal, plain values for JSON, and columns for CSV.

The documents to sign that `--record` writes are in `report.records`.
"""
