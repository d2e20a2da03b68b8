"""The wall of a horizontal tank, whose courses run along the axis from the low end."""

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import Capacity, stated
from tankcal.model.findings import Notice, notice
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.horizontal.mesh import FaceMesh, Inset, layers_within
from tankcal.pipeline.shapes.horizontal.outline import FittedOutline
from tankcal.pipeline.volume.corrections import Plating

_LENGTH_SLACK = 0.03  # share by which the courses may miss the barrel's length unremarked
_LEVEL_SLOPE = 5e-4  # under this, nobody on site can tell the low end
_UNLIKE_ENDS_MM = 0.5  # if the wall differs more when turned end for end, it matters which end is low


def check_wall(wall: Wall | None, outline: FittedOutline, *, outside: bool) -> list[Notice]:
    if wall is None:
        return []
    notices, length, last = [], 1000 * outline.length, float(wall.top_mm[-1])
    if abs(last / length - 1) > _LENGTH_SLACK:
        misplaced = notice("horizontal.courses-off-length", courses_mm=last, length_mm=length)
        notices.append(misplaced.in_doubt("course", float(np.ptp(wall.thickness_mm + wall.paint_mm)), "plate"))
    plate = (wall.thickness_mm + wall.paint_mm)[wall.course_at(np.linspace(0, length, 50))]
    if outside and outline.axis.slope < _LEVEL_SLOPE and np.abs(plate - plate[::-1]).mean() > _UNLIKE_ENDS_MM:
        notices.append(notice("horizontal.low-end-unclear", bearing_deg=(outline.axis.heading_deg + 180) % 360))
    return notices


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
