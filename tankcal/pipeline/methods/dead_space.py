"""The level below which the outlet draws nothing (GOST 8.346 with amendment 1: 9.2.5, Д.11, Ж.5)."""

import math
from collections.abc import Iterator
from statistics import fmean

from tankcal.model.errors import InputError
from tankcal.model.findings import Check, Notice, notice
from tankcal.model.geometry import Geometry
from tankcal.model.keys.methods.fittings import DeadSpace
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.methods.rules import GOST, agreement, cite

_CLAUSES = {
    "height_mm": "9.1.14.4",
    "pipe_mm": "9.2.5.2",
    "pipe_mark_mm": "9.2.5.2",
    "staff_on_mark_mm": "9.2.5.4",
    "staff_on_flange_mm": "9.2.5.4",
    "from_high_end_mm": "9.2.6.1",
    "dip_from_high_end_mm": "9.2.7.1",
}


def dead_level(
    survey: Survey, keys: DeadSpace, geometry: Geometry, datum_height_mm: float
) -> tuple[float, list[Notice]]:
    """The outlet's height over the shell, plus what the shell rises between the dip point and the outlet."""
    if survey.tank.dead_level_mm:
        raise InputError(
            Message("the dead level is given twice"),
            Message("keep one of tank.dead_level_mm and [dead_space]"),
            place="dead_space",
        )
    if survey.tank.shape not in ("horizontal", "rectangular"):
        raise InputError(
            Message("this table is for a lying tank, and this one is {shape}", shape=survey.tank.shape),
            Message("give tank.dead_level_mm instead"),
            place="dead_space",
        )
    slope = abs(geometry.slope or 0.0) if keys.slope is None else keys.slope
    if keys.slope is None and geometry.slope is None and (keys.end or keys.from_high_end_mm):
        raise InputError(
            Message("doses do not show the tank's slope"),
            Message("add it; 0 for a level tank"),
            place="dead_space.slope",
        )
    plumb_share = 1.0 if geometry.gauge_pipe else 1 / math.hypot(1, slope)
    along_pipe = _height(survey, keys, plumb_share) + (slope * _towards_high_end(keys, geometry) if slope else 0)
    # A pipe is placed by the reference height, which counts from the datum already.
    level = along_pipe * plumb_share - (0.0 if keys.pipe_mm else datum_height_mm)
    if level >= 0:
        return level, []
    return 0.0, [
        notice(
            "outlet-below-datum",
            "The outlet lies {depth_mm:.0f} mm below the datum, where no level can be read: the dead level is given as 0.",
            depth_mm=-level,
        )
    ]


def _height(survey: Survey, keys: DeadSpace, plumb_share: float) -> float:
    """As measured, or from the length of a suction pipe that hangs from the neck's lid (formulas 8а and 8б)."""
    if not keys.pipe_mm:
        return fmean(keys.height_mm or ())
    if not survey.tank.reference_height_mm:
        raise InputError(
            Message("a suction pipe is placed by the reference height"),
            Message("add it"),
            place="tank.reference_height_mm",
        )
    flange = fmean(keys.staff_on_mark_mm) - fmean(keys.staff_on_flange_mm)
    lid = flange + fmean(survey.tank.reference_height_mm) * plumb_share + keys.gasket_mm
    pipe = fmean(keys.pipe_mark_mm) + fmean(keys.pipe_mm)
    if pipe > lid:
        raise InputError(
            Message("the pipe is {pipe:g} mm long, and its lid is {lid:.0f} mm above the datum", pipe=pipe, lid=lid),
            Message("check it"),
            place="dead_space.pipe_mm",
        )
    return lid - pipe


def _towards_high_end(keys: DeadSpace, geometry: Geometry) -> float:
    """From the dip point to the outlet, along the tank."""
    length = geometry.length_mm
    if keys.dip_from_high_end_mm:
        dip = fmean(keys.dip_from_high_end_mm)
    elif length and geometry.dip_from_low_end_mm is not None:
        dip = length - geometry.dip_from_low_end_mm
    else:
        raise InputError(
            Message("the tank slopes, so the dip point's place counts"),
            Message("add it"),
            place="dead_space.dip_from_high_end_mm",
        )
    outlet = fmean(keys.from_high_end_mm) if keys.from_high_end_mm else {"high": 0.0, "low": length}.get(keys.end or "")
    if outlet is None:
        raise InputError(
            Message("the tank slopes, so the outlet's place counts"),
            Message("add it"),
            place="dead_space.from_high_end_mm",
        )
    for key, distance in (("from_high_end_mm", outlet), ("dip_from_high_end_mm", dip)):
        if length and distance > length:
            raise InputError(
                Message(
                    "{distance:g} mm is beyond the cylindrical part, {length:.0f} mm long",
                    distance=distance,
                    length=length,
                ),
                Message("check it"),
                place=f"dead_space.{key}",
            )
    return dip - outlet


def dead_space_checks(survey: Survey) -> Iterator[Check]:
    for key, clause in _CLAUSES.items():
        if len(readings := getattr(survey.dead_space, key, None) or ()) > 1:
            yield agreement("dead-space", readings, 2, cite(GOST, clause), f"dead_space.{key}")
