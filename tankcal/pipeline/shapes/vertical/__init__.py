"""An upright tank: its shell and its bottom as measured surfaces, by MP 18-18/030."""
