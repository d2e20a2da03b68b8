"""Tables from finished dimensions, by tape and by liquid."""
