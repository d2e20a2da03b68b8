"""What is kept of a horizontal tank's geometry: plain values for `result.json`, and its maps."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tankcal.kernels import horizontal as kernels
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.horizontal.finding import Site
from tankcal.pipeline.shapes.horizontal.outline import Outline
from tankcal.pipeline.shapes.horizontal.patches import Patches
from tankcal.pipeline.shapes.horizontal.plating import inset_of
from tankcal.pipeline.shapes.horizontal.reduction import PARTS
from tankcal.pipeline.shapes.horizontal.seams import Courses
from tankcal.pipeline.surveying.stream import PointStream


def geometry(
    placed: PointStream, site: Site, patches: Sequence[Patches], courses: Courses, removed: Wall | None
) -> dict[str, Any]:
    """Diameters are inner ones; the heads and the length are those of the surveyed face. `removed` lies between."""
    outline, barrel = site.outline, patches[0]
    points = outline.on_part(kernels.BARREL, barrel.u.ravel(), barrel.v.ravel(), barrel.offset.ravel())[0]
    axis = outline.axis.refitted(points)
    deviation = axis.deviations(axis.local(outline.axis.placed(points)))[~barrel.filled.ravel()]
    radii = outline.axis.radius + barrel.offset - (inset_of(removed)(barrel.run) if removed else 0)
    heads = [_head(outline, each) for each in patches[1:]]
    return {
        "shape": "horizontal",
        "side": site.side,
        "datum_m": list(placed.origin),
        "slope": axis.slope,
        "heading_deg": axis.heading_deg,
        "axis_m": [(placed.origin + axis.moved(along).origin).tolist() for along in (0, outline.length)],
        "diameter_mm": 2000 * math.sqrt(float(np.mean(radii**2))),
        "length_mm": 1000 * outline.length,
        "dip_from_low_end_mm": 1000 * float(outline.axis.local(np.zeros((3, 1)))[2, 0]),
        "courses_from": courses.source,
        "courses": _courses(barrel, radii, courses),
        "heads": heads,
        "barrel": {"deviation_mm": [1000 * float(deviation.min()), 1000 * float(deviation.max())], **barrel.report},
        **{name: {**head, **each.report} for name, head, each in zip(PARTS[1:], heads, patches[1:], strict=True)},
    }


def maps(patches: Sequence[Patches]) -> dict[str, NDArray[Any]]:
    """Angles run from the top, clockwise as seen from the low end. Deviations are outwards from the fitted shape."""
    found: dict[str, NDArray[Any]] = {}
    for name, each in zip(PARTS, patches, strict=True):
        found |= {
            f"{name}_angle_deg": np.degrees(each.angle),
            f"{name}_{'from_pole' if each.part else 'from_low_end'}_mm": 1000 * each.run,
            f"{name}_deviation_mm": (1000 * each.offset).astype(np.float32),
            f"{name}_filled": each.filled,
            f"{name}_unseen": each.unseen,
        }
    return found


def _head(outline: Outline, patches: Patches) -> dict[str, Any]:
    meridian, seen = outline.heads[patches.part - kernels.LOW_HEAD], ~patches.unseen
    form = replace(meridian.form, knuckle_radius_m=meridian.form.knuckle_radius_m or meridian.knuckle)
    return {
        "shape": form.shape,
        "depth_mm": 1000 * meridian.depth,
        **form.sizes_mm,
        "misfit_mm": 1000 * math.sqrt(np.average(patches.offset[seen] ** 2, weights=patches.area[seen])),
    }


def _courses(barrel: Patches, radii: NDArray[np.float64], courses: Courses) -> list[dict[str, float]]:
    """Each course's diameter of equal area, and those that a rod would read upright and level (GOST 8.346, 9.1.3)."""
    found = []
    for start, end in zip([0.0, *courses.ends], courses.ends, strict=False):
        apart = np.abs(barrel.run - (start + end) / 2)
        section = radii[:, apart <= max((end - start - barrel.surface.grid.height) / 2, apart.min())].mean(axis=1)
        top, right, bottom, left = np.interp(np.arange(4) * math.pi / 2, barrel.angle, section, period=2 * math.pi)
        found.append(
            {
                "top_mm": 1000 * float(end),
                "diameter_mm": 2000 * math.sqrt(float(np.mean(section**2))),
                "vertical_diameter_mm": 1000 * float(top + bottom),
                "horizontal_diameter_mm": 1000 * float(left + right),
            }
        )
    return found
