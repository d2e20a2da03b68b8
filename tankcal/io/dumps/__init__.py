"""Total stations' own files, and our table of observations."""

from tankcal.io.dumps.reading import detect_dump, read_dump

__all__ = ["detect_dump", "read_dump"]
