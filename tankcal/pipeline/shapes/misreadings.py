"""Names the cause where a file's numbers are not what they were taken for: rounded, not z-up, or heights in feet."""

import math
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.cloud import COARSEST_STEP_M
from tankcal.model.errors import InputError, refusal
from tankcal.model.keys.reading import METRES_PER_UNIT, UPRIGHT_AXES
from tankcal.model.messages import Message, joined
from tankcal.pipeline.fitting.rough_tank import Recogniser, RoughTank
from tankcal.pipeline.fitting.wall_search import LEAST_POINTS
from tankcal.pipeline.surveying.declaration import Declaration
from tankcal.pipeline.surveying.plausibility import UNIT_MATCH, as_typed
from tankcal.pipeline.surveying.stream import PointStream, Sample

_JUDGED_POINTS = 40_000
_LARGEST_TANK_M = 150.0  # points that spread wider may be in a smaller unit, which then explains their steps
_ON_BOTTOM_M = 0.3  # a datum is this near to a rough tank's lowest level
_UPRIGHT = 0.9  # the cosine of a standing tank's lean is above this
_CLEARLY_MORE = 1.5  # times the points on a wall
# Upside down is not tried: a datum on the roof, which is a commoner slip, would look the same.
_TURNS = {up: np.array([sign * np.eye(3)[at] for at, sign in UPRIGHT_AXES[up]]) for up in ("y", "-y", "x", "-x")}
_FROM_FEET = np.diag([1.0, 1.0, METRES_PER_UNIT["ft"]])


def may_be_in_smaller_unit(sample: Sample) -> bool:
    low, high = np.quantile(sample.points[:, :_JUDGED_POINTS], [0.1, 0.9], axis=1)
    return bool((high - low).max() > _LARGEST_TANK_M)


def refuse_coarse(stream: PointStream) -> None:
    """The stream must have been read once."""
    for file in stream.point_files:
        if (step := max(steps := file.cloud.steps_m)) > COARSEST_STEP_M:
            axes = ", ".join(axis for axis, each in zip("xyz", steps, strict=True) if each > COARSEST_STEP_M)
            raise refusal("scans.too-coarse", file.cloud.name, step_mm=1000 * step, axes=axes)


def misreading(recognise: Recogniser, declared: Declaration, stream: PointStream, sample: Sample) -> InputError | None:
    """For a survey that was refused: another reading of the points, which shows the tank with the datum on its bottom.

    The datum may have been typed as the file has it, or as it should be.
    """
    origin, points = np.array(stream.origin), sample.points[:, :_JUDGED_POINTS]
    if points.shape[1] < LEAST_POINTS:
        return None
    points = points + origin[:, None]
    plain = _tanks(recognise, points)
    is_plain = any(_stands_on(tank, origin) for tank in plain)
    support = max((tank.on_wall(points).sum() for tank in plain), default=0)
    readings = {("scans.not-z-up", up): turn for up, turn in _TURNS.items()}
    if all(file.cloud.metres_per_unit[1] == 1 for file in stream.point_files):
        readings["scans.heights-in-feet", "z"] = _FROM_FEET
    for (code, up), matrix in readings.items():
        moved, datums = matrix @ points, (matrix @ origin, origin)
        low, high = np.quantile(moved[2], [0.01, 0.99])
        if all(datum[2] > (low + high) / 2 for datum in datums):
            continue
        for tank in _tanks(recognise, moved):
            is_clearer = tank.on_wall(moved).sum() > _CLEARLY_MORE * support
            if not _is_nominal(tank, declared) or (is_plain and not is_clearer):
                continue
            # Flattened, any datum that is a little off comes near to the bottom.
            for datum in datums if is_clearer or up != "z" else datums[1:]:
                if _stands_on(tank, datum):
                    error = refusal(code, stream.files, up=up)
                    if declared.datum.point and datum is not origin:
                        retype = Message("scans.retype-points", point=as_typed(datum, 4))
                        error.remedy = joined([error.remedy, retype], ". ")
                    return error
    return None


def _tanks(recognise: Recogniser, points: Floats) -> list[RoughTank]:
    middle = np.median(points, axis=1)
    return [replace(tank, start=tank.start + middle) for tank in recognise(points - middle[:, None])]


def _is_nominal(tank: RoughTank, declared: Declaration) -> bool:
    return not declared.nominal_m3 or 1 / UNIT_MATCH < tank.volume / declared.nominal_m3 < UNIT_MATCH


def _stands_on(tank: RoughTank, datum: Floats) -> bool:
    (along,), offset = tank.local(datum[:, None])
    near = min(_ON_BOTTOM_M, tank.radius / 4)
    if abs(tank.direction[2]) > _UPRIGHT:
        return bool(abs(along) < near and np.linalg.norm(offset) < tank.radius + near)
    return -near < along < tank.length + near and math.dist(offset[:, 0], (0, 0, -tank.radius)) < near
