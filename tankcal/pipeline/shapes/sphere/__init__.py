"""A spherical tank, from its diameter or from points."""
