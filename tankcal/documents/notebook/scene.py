"""A vertical tank as Open3D geometry, and a picture of it that needs no display and no graphics card."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tankcal.documents.figures.exports import fitted_sheets
from tankcal.documents.figures.scales import LEAST_HALF_SCALE_MM
from tankcal.documents.notebook import drawings
from tankcal.documents.notebook.blocks import Block, Picture, Text, Title
from tankcal.io.scene import triangles_of
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.model.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tankcal.pipeline.shapes.vertical.surveyed import Surveyed

COLOURS = {
    "shell": "#56b4e9",
    "bottom": "#009e73",
    "inside": "#d55e00",
    "outside": "#000000",
    "above": "#b9bec6",
    "below": "#cc79a7",
    "beside": "#f0c800",
}
_PIXELS = 560


@dataclass(frozen=True, eq=False)
class Scene:
    """In metres from the datum. The surface is coloured by its deviation, from `-scale_mm` to `scale_mm`."""

    points: Any  # open3d.geometry.PointCloud, coloured by label
    surface: Any  # open3d.geometry.TriangleMesh
    labels: NDArray[np.str_] = field(repr=False)  # of each point
    total: int  # the points that the survey has
    scale_mm: float
    azimuth_deg: float = 200.0  # where the picture is seen from: clockwise from y, and over the horizon
    elevation_deg: float = 25.0

    def seen_from(self, azimuth_deg: float, elevation_deg: float = 25.0) -> "Scene":
        return replace(self, azimuth_deg=azimuth_deg, elevation_deg=elevation_deg)

    def open_window(self) -> None:
        """Open3D's own viewer, on this machine's display. It returns when the window is closed."""
        _open3d().visualization.draw_geometries([self.points, self.surface], "tankcal", mesh_show_back_face=False)


def _open3d() -> Any:
    # Or, in Jupyter, importing it starts a WebRTC back end that nothing here uses.
    os.environ.setdefault("OPEN3D_DISABLE_WEB_VISUALIZER", "true")
    try:
        import open3d
    except (ImportError, OSError) as error:
        raise InputError(
            Message("the 3-D view needs Open3D, which cannot be loaded ({error})", error=error),
            Message(
                'in the folder of tankcal, run pip install ".[3d]" (on Debian and Ubuntu also apt-get install libusb-1.0-0 '
                "libgl1 libgomp1), and restart the kernel"
            ),
        ) from None
    return open3d


def build(result: Result, most_points: int) -> Scene:
    if "surveyed" not in result.stages:
        cause = Message("only a fresh result of a vertical tank surveyed by points has a 3-D view")
        raise InputError(cause, Message("make one with tankcal.calibrate: a stored result keeps no points"))
    if most_points < 1:
        raise InputError(
            Message("{most_points} points cannot be shown", most_points=most_points),
            Message("give 1 or more"),
            place="most_points",
        )
    open3d, tank = _open3d(), result.stages["surveyed"]
    from matplotlib.colors import to_rgb

    from tankcal.pipeline.shapes.vertical.reduction import LABELS

    points, labels = _thinned(tank, most_points)
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points))
    cloud.colors = open3d.utility.Vector3dVector(np.array([to_rgb(COLOURS[name]) for name in LABELS])[labels])
    mesh, scale_mm = _mesh(open3d, tank)
    return Scene(cloud, mesh, np.array(LABELS)[labels], tank.sample.total, scale_mm)


def _thinned(tank: "Surveyed", most_points: int) -> tuple[Floats, NDArray[np.uint8]]:
    """A fair share of the points, batch by batch, so that memory does not grow with the scan."""
    from tankcal.pipeline.shapes.vertical.reduction import label_points

    share, lots, points, labels = min(most_points / tank.sample.total, 1.0), np.random.default_rng(0), [], []
    for batch, label, _ in label_points(tank.placed, tank.screens, tank.shell.cylinder):
        kept = lots.choice(label.size, int(share * label.size), replace=False)
        points.append(batch.T[kept])
        labels.append(label[kept])
    return np.vstack(points), np.concatenate(labels)


def _mesh(open3d: Any, tank: "Surveyed") -> tuple[Any, float]:
    """Its triangles face the liquid, so that a viewer that hides their backs looks through the near wall."""
    sheets = fitted_sheets(tank)
    scale_mm = max(LEAST_HALF_SCALE_MM, *(math.ceil(1000 * np.abs(off).max()) for _, off, _ in sheets))
    vectors, mesh = open3d.utility.Vector3dVector, open3d.geometry.TriangleMesh()
    for places, off, _ in sheets:
        corners = open3d.utility.Vector3iVector(triangles_of(*off.shape)[:, ::-1].astype(np.int32))
        sheet = open3d.geometry.TriangleMesh(vectors(np.array(places.reshape(-1, 3))), corners)
        sheet.vertex_colors = vectors(np.array(drawings.scale()(0.5 + 500 * off.ravel() / scale_mm)[:, :3]))
        mesh += sheet
    return mesh.compute_vertex_normals(), scale_mm


def scene(found: Scene) -> Iterator[Block]:
    yield Title(f"Open3D: {len(found.labels):,} of {found.total:,} points, and the fitted surface")
    yield Picture("The labelled points and the fitted surface, cut open", lambda: _figure(found))
    yield Text(
        "The near half of the wall and of the roof is cut away. Deviations are outwards from the cylinder, and upwards "
        "from the bottom's cone. view.seen_from(azimuth_deg, elevation_deg) turns the picture. On a machine with a "
        "display, view.open_window() opens Open3D's interactive viewer."
    )


def _figure(found: Scene) -> "Figure":
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.lines import Line2D

    azimuth, elevation = math.radians(found.azimuth_deg), math.radians(found.elevation_deg)
    level = np.array([math.sin(azimuth), math.cos(azimuth), 0.0])
    towards = math.cos(elevation) * level + [0.0, 0.0, math.sin(elevation)]
    right = np.array([-level[1], level[0], 0.0])
    camera = np.array([right, np.cross(towards, right), towards])
    box = found.surface.get_axis_aligned_bounding_box()
    centre = box.get_center()
    half = 1.15 * float(np.abs((np.asarray(found.surface.vertices) - centre) @ camera[:2].T).max())

    titles = ("Points, by label", "Fitted surface, by its deviation in mm")
    figure, axes = drawings.panels([(title, "", "") for title in titles], 4.3)
    figure.set_layout_engine("none")
    for ax, left in zip(axes, (0.01, 0.51), strict=True):
        ax.set_position((left, 0.12, 0.48, 0.82))
    points = np.asarray(found.points.points) - centre
    cut = np.isin(found.labels, ("shell", "above", "beside")) & (points @ level > 0)
    x, y, depth = (points[~cut] @ camera.T).T
    order, size = np.argsort(depth), float(np.clip(3e4 / (x.size + 1), 0.3, 6))
    axes[0].scatter(x[order], y[order], size, np.asarray(found.points.colors)[~cut][order], linewidths=0)
    present = [name for name in COLOURS if name in found.labels]
    keys = [Line2D([], [], marker="o", linestyle="", color=COLOURS[name], label=name) for name in present]
    axes[0].legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False, handletextpad=0)
    axes[1].imshow(_cast(found.surface, centre, camera, half), extent=(-half, half, -half, half), origin="lower")
    bar = ScalarMappable(Normalize(-found.scale_mm, found.scale_mm), drawings.scale())
    figure.colorbar(bar, axes[1].inset_axes((0.1, -0.05, 0.8, 0.03)), orientation="horizontal")
    for ax in axes:
        ax.set(xlim=(-half, half), ylim=(-half, half), aspect="equal", xticks=[], yticks=[], frame_on=False)
    return figure


def _cast(surface: Any, centre: Floats, camera: Floats, half: float) -> Floats:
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
