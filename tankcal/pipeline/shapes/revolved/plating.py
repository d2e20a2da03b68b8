"""The wall between the outer face and the liquid, with courses that run along the axis from the low rim."""

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity, stated
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.revolved.mesh import FaceMesh, Inset, layers_within
from tankcal.pipeline.volume.corrections import Plating


def inset_of(wall: Wall, *, with_plate: bool = True) -> Inset:
    """The paint and plate at each of a row of rings, as its mean over the stretch that the ring stands for."""

    def inset(along: Floats) -> Floats:
        reach = np.gradient(along) if along.size > 1 else np.zeros(1)
        places = 1000 * (along[:, None] + reach[:, None] * np.linspace(-0.48, 0.48, 25)).ravel()
        depth = wall.paint_mm[wall.course_at(places)] + with_plate * wall.thickness_mm @ wall.plates_at(places)
        return depth.reshape(along.size, -1).mean(axis=1) / 1000

    return inset


def with_wall_removed(uncertainty: Uncertainty, capacity: Capacity, face: FaceMesh, plating: Plating) -> Capacity:
    """From the outer face to the inner one, square to the surface. A head has the nearest course's wall."""

    def within(inset: Inset) -> Floats:
        return layers_within(face.rings(inset), capacity.lowest_mm, capacity.top_mm).sum(axis=0)

    whole = inset_of(plating.wall)
    bare, inner = within(inset_of(plating.wall, with_plate=False)), within(whole)
    per_mm = within(lambda along: whole(along) + 0.001) - inner
    influences = [stated("paint", "mm", uncertainty.paint_mm, per_mm), stated("plate", "mm", plating.plate_mm, per_mm)]
    return capacity.plus({"paint": bare - capacity.layers, "plate": inner - bare}, influences)
