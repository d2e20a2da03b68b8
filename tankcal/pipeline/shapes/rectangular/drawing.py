"""How a rectangular tank is drawn: as a lying one with four corners and flat ends."""

import numpy as np

from tankcal.model.arrays import Maps
from tankcal.model.geometry import Geometry
from tankcal.pipeline.shapes.drawing import Sizes, TankDrawing, drawn_from_sizes
from tankcal.pipeline.shapes.outline import Outline, dip_share_along
from tankcal.pipeline.shapes.sized import SizedGeometry

# Each stands twice, so that a side is lit as a plane.
_CORNERS = np.repeat([[1.0, 1, -1, -1], [1, -1, -1, 1]], 2, axis=1)


def draw_rectangular(geometry: Geometry, maps: Maps) -> TankDrawing:
    assert isinstance(geometry, SizedGeometry)
    sizes = Sizes(None, geometry.length_mm, geometry.width_mm, geometry.height_mm)
    length, width, height = (size or 1.0 for size in sizes[1:])
    section, slope = _CORNERS * [[width / height], [1]], geometry.slope or 0
    outline = Outline(False, height / 2, length, section=section, slope=slope, dip_share=dip_share_along(geometry))
    return drawn_from_sizes(outline, sizes, geometry.lowest_level_mm)
