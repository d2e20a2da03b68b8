"""The one place that chooses a shape."""

from collections.abc import Mapping

from tankcal.model.geometry import Geometry
from tankcal.model.result import Result
from tankcal.pipeline.shapes.any.shape import AnyShape
from tankcal.pipeline.shapes.drawing import TankDrawing
from tankcal.pipeline.shapes.horizontal.shape import Horizontal
from tankcal.pipeline.shapes.meshed import MeshGeometry, draw_meshed
from tankcal.pipeline.shapes.rectangular import Rectangular
from tankcal.pipeline.shapes.shape import ScannedShape, Shape, UnchartedShape
from tankcal.pipeline.shapes.sphere.shape import Sphere
from tankcal.pipeline.shapes.vertical.shape import Vertical

SHAPES: Mapping[str, Shape] = {
    shape.name: shape for shape in (Vertical(), Horizontal(), Sphere(), Rectangular(), AnyShape())
}
SCANNED_SHAPES = {name: shape for name, shape in SHAPES.items() if isinstance(shape, ScannedShape)}
POINT_SHAPES = {name: shape for name, shape in SHAPES.items() if isinstance(shape, ScannedShape | UnchartedShape)}
CROSS_CHECKER: UnchartedShape = AnyShape()


def geometry_of(result: Result) -> Geometry:
    """Typed, whether the result is fresh or stored."""
    if "inner_bodies" in result.geometry:
        return MeshGeometry.model_validate(result.geometry)
    return SHAPES[result.geometry["shape"]].geometry(result.geometry)


def drawing_of(result: Result) -> TankDrawing:
    if isinstance(geometry := geometry_of(result), MeshGeometry):
        return draw_meshed(result.maps)
    return SHAPES[result.geometry["shape"]].drawing(geometry, result.maps)
