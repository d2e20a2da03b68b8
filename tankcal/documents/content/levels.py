"""What the characteristic levels are called."""

from tankcal.model.geometry import Geometry
from tankcal.pipeline.shapes.vertical.geometry import FittedCylinder

# MP 18-18/030 (3.17, 3.21, 12.3.5) means by its limit the level of the total capacity, and not the shell's top.
_OF_UPRIGHT_SCAN = {"max_level": "filling_limit", "limit_level": "shell_top"}


def level_term(geometry: Geometry, key: str) -> str:
    """The name among `names.level` for a key of `Result.levels_mm`."""
    return _OF_UPRIGHT_SCAN.get(key, key) if geometry.part(FittedCylinder) else key
