"""How a sphere is drawn: as two hemispheres, one on the other."""

from tankcal.model.arrays import Maps
from tankcal.model.geometry import Geometry, HeadGeometry
from tankcal.pipeline.shapes.drawing import Sizes, TankDrawing, drawn_from_sizes
from tankcal.pipeline.shapes.outline import Outline
from tankcal.pipeline.shapes.revolved.drawing import draw_upright
from tankcal.pipeline.shapes.sphere.measurement import HALVES, SphereGeometry


def draw_sphere(geometry: Geometry, maps: Maps) -> TankDrawing:
    radius = (geometry.diameter_mm or 1.0) / 2
    outline = Outline(True, radius, 0, (HeadGeometry(shape="spherical", depth_mm=radius),) * 2)
    if isinstance(geometry, SphereGeometry):
        return draw_upright(geometry, maps, outline, HALVES)
    return drawn_from_sizes(outline, Sizes(geometry.diameter_mm), geometry.lowest_level_mm)
