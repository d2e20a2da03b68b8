"""Reads the XML input of GNU Gama's `gama-local` (.gkf), as its manual describes it."""

from tankcal.io.gama.elements import is_gama
from tankcal.io.gama.reading import read_gama

__all__ = ["is_gama", "read_gama"]
