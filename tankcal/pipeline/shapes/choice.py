"""The one place that chooses a shape."""

from collections.abc import Mapping

from tankcal.model.geometry import Geometry
from tankcal.model.result import Result
from tankcal.pipeline.shapes.any.shape import AnyShape
from tankcal.pipeline.shapes.drawing import TankDrawing
from tankcal.pipeline.shapes.horizontal.shape import Horizontal
from tankcal.pipeline.shapes.rectangular import Rectangular
from tankcal.pipeline.shapes.shape import ScannedShape, Shape, UnchartedShape
from tankcal.pipeline.shapes.sphere import Sphere
from tankcal.pipeline.shapes.vertical.shape import Vertical

SHAPES: Mapping[str, Shape] = {
    shape.name: shape for shape in (Vertical(), Horizontal(), Sphere(), Rectangular(), AnyShape())
}
SCANNED_SHAPES = {name: shape for name, shape in SHAPES.items() if isinstance(shape, ScannedShape)}
POINT_SHAPES = {name: shape for name, shape in SHAPES.items() if isinstance(shape, ScannedShape | UnchartedShape)}


def geometry_of(result: Result) -> Geometry:
    """Typed, whether the result is fresh or stored."""
    return SHAPES[result.geometry["shape"]].geometry(result.geometry)


def drawing_of(result: Result) -> TankDrawing:
    return SHAPES[result.geometry["shape"]].drawing(geometry_of(result), result.maps)
