"""What is done with a table: density, mass and standard volume, transfers, and a tanker's factor."""

from tankcal.gauging.density import Density, from_standard, to_standard

__all__ = ["Density", "from_standard", "to_standard"]
