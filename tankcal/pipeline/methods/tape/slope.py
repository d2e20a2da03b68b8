"""A tank's slope or lean from a tape protocol."""

import math
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from tankcal.model.errors import refusal
from tankcal.model.keys.methods.tape import PlumbLine, Tape, WaterLevels
from tankcal.model.messages import Message
from tankcal.pipeline.methods.tape.shell import Shell

_STEEPEST = 0.2  # water levels or a plumb line that show more than this were misread
_LONGEST_BASE = 1.1  # times the shell's length: the readings may be taken on the heads
_SHORTEST_BASE_M = 0.1  # a shell of one course leaves none between the usual places of the readings


@dataclass(frozen=True)
class Slope:
    tangent: float
    base_m: float | None = None  # the distance between the two readings that gave it
    direction_deg: float | None = None  # of an upright tank's lean, from the dip point, as the lines are numbered
    scatter: float | None = None  # the tangent's standard deviation, where a fit gives one
    degrees_of_freedom: float = math.inf


def slope_of(tape: Tape, shell: Shell) -> Slope | None:
    """None if the protocol does not give it."""
    if tape.levels:
        slope, place = _from_water(tape.levels, shell), "tape.levels"
    elif tape.plumb:
        slope, place = _from_plumb_line(tape, tape.plumb, shell), "tape.plumb"
    else:
        return None if tape.slope is None else Slope(tape.slope, direction_deg=tape.tilt_direction_deg)
    base, length = 1000 * (slope.base_m or 0), 1000 * sum(band.length_m for band in shell.bands)
    if abs(slope.tangent) > _STEEPEST or base > _LONGEST_BASE * length:
        raise refusal("methods.slope-impossible", place=place, slope=slope.tangent, base_mm=base, length_mm=length)
    return slope


def _from_water(levels: WaterLevels, shell: Shell) -> Slope:
    """GOST 8.346, Д.1, less the step between the two end courses (NML 3-14, formula 3)."""
    front, back = shell.courses[0], shell.courses[-1]
    step = float(front.along_y.mean() - back.along_y.mean()) / 2
    if levels.side == "outside":  # the tubes stand on the top line, where a wider course shortens the column
        step = -(step + front.plate_m + front.paint_m - back.plate_m - back.paint_m)
    base = fmean(levels.distance_mm) / 1000
    return Slope(((fmean(levels.front_mm) - fmean(levels.back_mm)) / 1000 - step) / base, base)


def _from_plumb_line(tape: Tape, plumb: PlumbLine, shell: Shell) -> Slope:
    lengths = [fmean(course.length_mm) for course in tape.course]
    # Unless it is given, the readings are three quarters up the first course and halfway up the last.
    usual_mm = sum(lengths) - 0.75 * lengths[0] - lengths[-1] / 2
    base = (fmean(plumb.distance_mm) if plumb.distance_mm else usual_mm) / 1000
    if base < _SHORTEST_BASE_M:
        raise refusal("methods.plumb-base-needed", place="tape.plumb.distance_mm", remedy=Message("common.add-it"))
    if plumb.largest_mm:  # formulas 7 to 11, with the courses' measured radii for their sums of plates
        step = shell.courses[0].outer_radius_m - shell.courses[-1].outer_radius_m
        lean = (fmean(plumb.largest_mm) - plumb.rim_mm) / 1000 + step
        return Slope(max(lean, 0.0) / base, base, tape.tilt_direction_deg)
    if tape.tilt_direction_deg is not None:
        raise refusal("methods.direction-twice", place="tape.tilt_direction_deg", remedy=Message("common.remove-it"))
    # Formulas 4 to 6 and 12: the first harmonic of top less bottom, by least squares instead of by eye.
    pairs = zip(plumb.top_mm or (), plumb.bottom_mm or (), strict=True)
    outward = np.array([fmean(top) - fmean(bottom) for top, bottom in pairs]) / 1000
    outward = (outward - outward.mean()) * (-1 if plumb.side == "outside" else 1)
    count = len(outward)
    turn = np.exp(2j * math.pi * np.arange(count) / count)
    harmonic = complex(2 * (outward * turn).mean())
    residuals = outward - (harmonic * turn.conj()).real
    scatter = math.sqrt((residuals**2).sum() / (count - 3) * 2 / count)
    direction = math.degrees(math.atan2(harmonic.imag, harmonic.real)) % 360
    return Slope(abs(harmonic) / base, base, direction, scatter / base, count - 3)
