"""The one reader of tables of volume by level, as people keep them: for comparing, for gauging and for a bottom."""

from tankcal.io.tables.volumes.figures import Clues
from tankcal.io.tables.volumes.reading import VolumeTable, read_volume_table

__all__ = ["Clues", "VolumeTable", "read_volume_table"]
