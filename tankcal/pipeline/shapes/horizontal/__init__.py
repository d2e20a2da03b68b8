"""A horizontal tank from points: its barrel and both heads as measured surfaces."""
