"""What kind of tank a bare sample of points shows, and roughly where and how large it is."""

from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.pipeline.fitting.rough_tank import RoughTank
from tankcal.pipeline.fitting.wall_search import LEAST_POINTS, thin
from tankcal.pipeline.shapes.choice import SCANNED_SHAPES


def recognise(points: Floats, shape: str | None = None) -> list[RoughTank]:
    """The tanks among points (3, n) in no order, z up; first the one whose wall has most of them."""
    if points.shape[1] < LEAST_POINTS:
        return []
    middle = np.median(points, axis=1)
    shapes = [each for name, each in SCANNED_SHAPES.items() if shape in (None, name)]
    centred = points - middle[:, None]
    found = [replace(tank, start=tank.start + middle) for each in shapes for tank in each.recognise(centred)]
    thinned = thin(centred)[0] + middle[:, None]
    distinct: list[RoughTank] = []
    for each in sorted(found, key=lambda each: -int(each.on_wall(thinned).sum())):
        if not any(other.within((each.start + each.direction * each.length / 2)[:, None])[0] for other in distinct):
            distinct.append(each)
    return distinct
