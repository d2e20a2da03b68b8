"""Total stations' own files, and our table of observations."""

from tankcal.io.dumps.observations import OBSERVATIONS
from tankcal.io.dumps.reading import detect_dump, read_dump

__all__ = ["OBSERVATIONS", "detect_dump", "read_dump"]
