"""A scanned tank as Open3D geometry, and a picture of it that needs no display and no graphics card."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from itertools import cycle
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from tankcal.documents.document import Block, Text, Title
from tankcal.documents.figures.canvas import COLOUR_SCALE, WIDTH_IN
from tankcal.documents.figures.scales import LEAST_HALF_SCALE_MM
from tankcal.documents.notebook.drawings import picture
from tankcal.io.scene import triangles_of
from tankcal.model.arrays import Floats, Labels
from tankcal.model.errors import refusal
from tankcal.model.measurement import PointStages, Sheet
from tankcal.model.messages import Message
from tankcal.model.result import Result
from tankcal.pipeline.shapes.choice import drawing_of

if TYPE_CHECKING:
    from open3d.geometry import PointCloud, TriangleMesh

_SURFACE_COLOURS = ("#56b4e9", "#009e73", "#0072b2")
_LEFT_OUT_COLOURS = {
    "inside": "#d55e00",
    "outside": "#000000",
    "above": "#b9bec6",
    "below": "#cc79a7",
    "beside": "#f0c800",
}
_HIDING_NOTHING = ("inside", "outside", "below")  # with a floor, these stay when the tank is cut open
_PIXELS = 560


@dataclass(frozen=True, eq=False)
class Scene:
    """In metres from the datum. The surface is coloured by its deviation, from `-scale_mm` to `scale_mm`."""

    points: "PointCloud"  # coloured by label
    surface: "TriangleMesh"
    labels: NDArray[np.str_] = field(repr=False)  # of each point
    colours: Mapping[str, str] = field(repr=False)  # by label
    uncut: Sequence[str] = field(repr=False)  # the labels whose near half the picture keeps
    total: int  # the points that the survey has
    scale_mm: float
    azimuth_deg: float = 200.0  # where the picture is seen from: clockwise from y, and over the horizon
    elevation_deg: float = 25.0

    def seen_from(self, azimuth_deg: float, elevation_deg: float = 25.0) -> "Scene":
        return replace(self, azimuth_deg=azimuth_deg, elevation_deg=elevation_deg)

    def open_window(self) -> None:
        """Open3D's own viewer, on this machine's display. It returns when the window is closed."""
        _open3d().visualization.draw_geometries([self.points, self.surface], "tankcal", mesh_show_back_face=False)


def view_in_3d(result: Result, most_points: int = 200_000) -> Scene:
    """A scanned tank's labelled points and fitted surface, as Open3D geometry. Its points are read once more.

    Raises `InputError`, saying what to install, where Open3D cannot be loaded.
    """
    if not isinstance(stages := result.stages, PointStages):
        raise refusal("views.no-points")
    if most_points < 1:
        raise refusal("views.too-few-points", place="most_points", most_points=most_points)
    open3d, names, spare = _open3d(), stages.labels, cycle(_SURFACE_COLOURS)
    colours = {name: _LEFT_OUT_COLOURS.get(name) or next(spare) for name in names}
    points, labels = _thinned(stages, most_points)
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points))
    cloud.colors = open3d.utility.Vector3dVector(np.array([to_rgb(colour) for colour in colours.values()])[labels])
    sheets = stages.sheets()
    scale_mm = max(LEAST_HALF_SCALE_MM, *(math.ceil(1000 * np.abs(sheet.deviation).max()) for sheet in sheets))
    uncut = [*_HIDING_NOTHING, *(name for name, surface in drawing_of(result).surfaces.items() if surface.is_level)]
    total = stages.total
    return Scene(cloud, _mesh(sheets, scale_mm), np.array(names)[labels], colours, uncut, total, scale_mm)


def _open3d() -> ModuleType:
    # Or, in Jupyter, importing it starts a WebRTC back end that nothing here uses.
    os.environ.setdefault("OPEN3D_DISABLE_WEB_VISUALIZER", "true")
    try:
        return import_module("open3d")
    except (ImportError, OSError) as error:
        raise refusal("views.no-open3d", error=error) from None


def _thinned(stages: PointStages, most_points: int) -> tuple[Floats, Labels]:
    """A fair share of the points, batch by batch, so that memory does not grow with the scan."""
    share, random = min(most_points / stages.total, 1.0), np.random.default_rng(0)
    points, labels = [], []
    for batch in stages.labelled_points():
        kept = random.choice(batch.labels.size, int(share * batch.labels.size), replace=False)
        points.append(batch.points.T[kept])
        labels.append(batch.labels[kept])
    return np.vstack(points), np.concatenate(labels)


def _mesh(sheets: Sequence[Sheet], scale_mm: float) -> "TriangleMesh":
    """Its triangles face the liquid, so that a viewer that hides their backs looks through the near wall."""
    open3d = _open3d()
    vectors, mesh = open3d.utility.Vector3dVector, open3d.geometry.TriangleMesh()
    for each in sheets:
        places, deviation = each.places, each.deviation
        corners = open3d.utility.Vector3iVector(triangles_of(each)[:, ::-1].astype(np.int32))
        sheet = open3d.geometry.TriangleMesh(vectors(np.array(places.reshape(-1, 3))), corners)
        sheet.vertex_colors = vectors(np.array(COLOUR_SCALE(0.5 + 500 * deviation.ravel() / scale_mm)[:, :3]))
        mesh += sheet
    return mesh.compute_vertex_normals()


def scene(found: Scene) -> Iterator[Block]:
    yield Title(title := Message("views.scene", shown=len(found.labels), total=found.total))
    yield picture(title, partial(_figure, found))
    yield Text(Message("views.scene-note"))


def _figure(found: Scene) -> Figure:
    azimuth, elevation = math.radians(found.azimuth_deg), math.radians(found.elevation_deg)
    level = np.array([math.sin(azimuth), math.cos(azimuth), 0.0])
    towards = math.cos(elevation) * level + [0.0, 0.0, math.sin(elevation)]
    right = np.array([-level[1], level[0], 0.0])
    camera = np.array([right, np.cross(towards, right), towards])
    box = found.surface.get_axis_aligned_bounding_box()
    centre = box.get_center()
    half = 1.15 * float(np.abs((np.asarray(found.surface.vertices) - centre) @ camera[:2].T).max())

    figure = Figure((WIDTH_IN, 4.0))
    axes = [figure.add_axes((left, 0.13, 0.48, 0.81)) for left in (0.01, 0.51)]
    points = np.asarray(found.points.points) - centre
    cut = ~np.isin(found.labels, found.uncut) & (points @ level > 0)
    x, y, depth = (points[~cut] @ camera.T).T
    order, size = np.argsort(depth), float(np.clip(3e4 / (x.size + 1), 0.3, 6))
    axes[0].scatter(x[order], y[order], size, np.asarray(found.points.colors)[~cut][order], linewidths=0)
    present = {name: colour for name, colour in found.colours.items() if name in found.labels}
    keys = [Line2D([], [], marker="o", linestyle="", color=colour, label=name) for name, colour in present.items()]
    figure.legend(handles=keys, loc="lower left", ncols=4, frameon=False, handletextpad=0, columnspacing=0.8)
    axes[1].imshow(_cast(found.surface, centre, camera, half), extent=(-half, half, -half, half), origin="lower")
    bar = ScalarMappable(Normalize(-found.scale_mm, found.scale_mm), COLOUR_SCALE)
    figure.colorbar(bar, axes[1].inset_axes((0.1, -0.05, 0.8, 0.03)), orientation="horizontal")
    for ax, title in zip(axes, (Message("views.by-label"), Message("views.by-deviation")), strict=True):
        ax.set_title(title, loc="left", fontsize="medium", fontweight="bold")
        ax.set(xlim=(-half, half), ylim=(-half, half), aspect="equal", xticks=[], yticks=[], frame_on=False)
    return figure


def _cast(surface: "TriangleMesh", centre: Floats, camera: Floats, half: float) -> Floats:
    """The colour of each pixel, by Open3D's ray caster, which runs on the processor."""
    open3d = _open3d()
    vertices, corners = (np.asarray(surface.vertices) - centre) @ camera.T, np.asarray(surface.triangles)
    facing = corners[np.asarray(surface.triangle_normals) @ camera[2] > 0]
    image = np.ones((_PIXELS, _PIXELS, 3))
    if not facing.size:
        return image
    caster = open3d.t.geometry.RaycastingScene()
    caster.add_triangles(open3d.core.Tensor(vertices.astype(np.float32)), open3d.core.Tensor(facing.astype(np.uint32)))
    rays = np.zeros((_PIXELS, _PIXELS, 6), np.float32)
    rays[..., 0], rays[..., 1] = np.meshgrid(*[np.linspace(-half, half, _PIXELS)] * 2)
    rays[..., 2], rays[..., 5] = vertices[:, 2].max() + 1, -1
    found = caster.cast_rays(open3d.core.Tensor(rays))
    hit = np.isfinite(found["t_hit"].numpy())
    u, v = found["primitive_uvs"].numpy()[hit].T
    colours = np.asarray(surface.vertex_colors)[facing[found["primitive_ids"].numpy()[hit]]]
    light = 0.8 + 0.2 * np.abs(found["primitive_normals"].numpy()[hit][:, 2:])
    image[hit] = light * np.einsum("kn,nkc->nc", [1 - u - v, u, v], colours)
    return image.clip(0, 1)
