"""From the measured surfaces to the room within them, and to the sizes that a result states."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tankcal.kernels import revolved as kernels
from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity
from tankcal.model.geometry import HeadGeometry, SurfaceCoverage
from tankcal.pipeline.shapes.revolved import mesh
from tankcal.pipeline.shapes.revolved.axis_search import Axis
from tankcal.pipeline.shapes.revolved.outline import FittedOutline
from tankcal.pipeline.shapes.revolved.patches import Patches, sampling_of, sensitivity_of
from tankcal.pipeline.surfaces.sensitivity import instrument_influences
from tankcal.pipeline.surveying.stations import Stations


class ScannedHead(SurfaceCoverage, HeadGeometry):
    pass


def room_within(face: mesh.FaceMesh, names: Sequence[str], patches: Sequence[Patches], stations: Stations) -> Capacity:
    """`names` are of the terms that the barrel and the two heads count under."""
    rings = face.rings()
    lowest, highest = mesh.level_range_mm(rings)
    lowest_mm = min(math.floor(lowest - 0.01), 0)
    layers = mesh.layers_within(rings, lowest_mm, math.ceil(highest))
    room = Capacity(lowest_mm, {})
    for name, term in zip(names, layers, strict=True):
        room = room.plus({name: term})
    sensitivities = [sensitivity_of(face.outline, each, room, highest) for each in patches]
    sampling = [sampling_of(face.outline, *each) for each in zip(patches, sensitivities, strict=True)]
    return room.plus(influences=[*instrument_influences(sensitivities, stations), *sampling])


def refitted_axis(outline: FittedOutline, barrel: Patches) -> tuple[Axis, tuple[float, float]]:
    """That of the measured barrel, and the least and the greatest deviation from its cylinder in millimetres."""
    points = outline.on_part(kernels.BARREL, barrel.u.ravel(), barrel.v.ravel(), barrel.offset.ravel())[0]
    axis = outline.axis.refitted(points)
    deviation = 1000 * axis.deviations(axis.local(outline.axis.to_survey(points)))[~barrel.filled.ravel()]
    return axis, (deviation.min(), deviation.max())


def head_geometry(outline: FittedOutline, patches: Patches) -> HeadGeometry:
    meridian, seen = outline.heads[patches.part - kernels.LOW_HEAD], ~patches.unseen
    form = replace(meridian.form, knuckle_radius_m=meridian.form.knuckle_radius_m or meridian.knuckle)
    misfit = math.sqrt(np.average(patches.offset[seen] ** 2, weights=patches.area[seen]))
    return HeadGeometry(shape=form.shape, depth_mm=1000 * meridian.depth, misfit_mm=1000 * misfit, **form.sizes_mm)


def diameter_mm(radii: Floats) -> float:
    """Of the circle with the same area."""
    return 2000 * math.sqrt(float(np.mean(radii**2)))
