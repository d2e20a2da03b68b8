"""A volume for every millimetre, from the contents at the levels that were read (GOST 8.346, 10.3.2)."""

import math
from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats, Ints
from tankcal.model.capacity import COVERAGE_FACTOR, Capacity, Influence, stated
from tankcal.model.errors import InputError
from tankcal.model.findings import Notice, notice
from tankcal.model.messages import Message
from tankcal.model.survey import Survey
from tankcal.pipeline.methods.contents import Contents

# Errors of levels are independent, and each moves the curve only beside its own point. Points that are this many
# apart therefore share a row of the budget, which is exact at every level and keeps the budget small.
_LEVEL_ROWS = 32
_CURVE_SHARE = 0.25  # the curve's standard uncertainty between points, as a share of its distance from the chord
_BOTTOM_POWER = {"horizontal": 1.5, "sphere": 2.0}  # of the depth, to which the first litres are proportional
_DEEPEST_RESIDUE_MM = 1000
_FIRST_LEVEL_QUERIED_MM = 30


@dataclass(frozen=True)
class Points:
    """A run's distinct levels from the bottom up. `of` picks any of its columns at them."""

    level_mm: Floats
    rows: Ints
    groups: Ints

    def of(self, column: Floats) -> Floats:
        return np.bincount(self.groups, column[self.rows]) / np.bincount(self.groups)


def points_of(contents: Contents, name: str) -> Points:
    """Rows at one level are averaged. A dry gauge keeps reading 0, so of those only the fullest counts."""
    level, volume = contents.level_mm, contents.volume_m3
    used = np.isfinite(level)
    dry = level == (contents.gauge_offset_mm or 0.0)
    if dry.any():
        fullest = volume[dry].max()
        # An empty tank is not a point of the curve: it may take many litres to reach the datum.
        used &= ~dry | ((volume == fullest) & (fullest > 1e-12 or not contents.from_empty))
    rows = np.flatnonzero(used)
    levels, groups = np.unique(level[rows], return_inverse=True)
    if len(levels) < 2:
        raise InputError(
            Message("the log has fewer than two different levels"), Message("give the level after each dose"), name
        )
    return Points(levels, rows, groups)


def _slopes_of(x: Floats, y: Floats, *, rising: bool = True) -> Floats:
    """Those of the parabola through each point and its neighbours; if `rising`, limited so that no cubic falls."""
    slopes = np.gradient(y, x, edge_order=2 if len(x) > 2 else 1)
    if not rising:
        return slopes
    chords = np.diff(y) / np.diff(x)
    steepest = 3 * np.minimum(np.append(chords, np.inf), np.append(np.inf, chords))  # Hyman's bound
    return np.clip(slopes, 0, np.maximum(steepest, 0))


def through(x: Floats, y: Floats, at: Floats, *, rising: bool = True) -> Floats:
    """The cubic Hermite curve through the points. Midway between even steps it equals Bessel's formula (10).

    >>> through(np.array([0.0, 1, 2, 3]), np.array([1.0, 4, 9, 16]), np.array([0.5, 1.5]))
    array([2.25, 6.25])
    """
    slopes = _slopes_of(x, y, rising=rising)
    left = np.clip(np.searchsorted(x, at) - 1, 0, len(x) - 2)
    width, rise = np.diff(x)[left], np.diff(y)[left]
    t = np.clip((at - x[left]) / width, 0, 1)
    bend = (1 - t) * (width * slopes[left] - rise) - t * (width * slopes[left + 1] - rise)
    return y[left] + t * rise + t * (1 - t) * bend


def capacity_of(survey: Survey, contents: Contents, points: Points, top_mm: int, name: str) -> Capacity:
    """The run's layers up to `top_mm`, with its terms and influences."""
    x, volume = points.level_mm, points.of(contents.volume_m3)
    power = _BOTTOM_POWER.get(survey.tank.shape, 1.0)
    foot_share, foot_error, notices = _foot(survey, contents, x, volume, power, name)
    footed = x[0] > 0

    def with_foot(values: Floats) -> Floats:
        return np.append(foot_share * values[0], values) if footed else values

    x, volume = np.append(0.0, x) if footed else x, with_foot(volume)
    area = _slopes_of(x, volume)
    depth = min(power * volume[0] / max(area[0], 1e-12), _DEEPEST_RESIDUE_MM) if volume[0] > 0 else 0.0
    # One layer is kept under the datum even if it is empty: it carries the uncertainty of the volume at level 0.
    edges = np.arange(min(math.floor(x[0] - depth), -1), top_mm + 1, dtype=np.float64)
    # No level below the first can be read, so how the liquid lies there is a matter of form only.
    beneath = np.clip(1 + (edges - x[0]) / depth, 0, 1) ** power if depth else np.ones_like(edges)

    def layers(cumulative: Floats) -> Floats:
        return np.diff((cumulative * beneath)[1:], prepend=0.0)

    def spread(values: Floats) -> Floats:
        return layers(through(x, values, edges, rising=False))

    curve = through(x, volume, edges)
    shares = {
        term: np.interp(edges, x, np.divide(with_foot(points.of(values)), volume, where=volume > 0, out=0 * volume))
        for term, values in contents.terms.items()
        if term != "doses"
    }
    terms = {term: layers(share * curve) for term, share in shares.items()}
    terms = {"doses": layers(curve) - np.sum(list(terms.values()), axis=0), **terms}
    influences = [
        stated(key, shift.unit, shift.expanded, np.array([spread(with_foot(points.of(row))) for row in shift.rows]))
        for key, shift in contents.shifts.items()
    ]
    read = np.arange(len(x)) >= footed
    misread = [
        spread(-area * read * (np.arange(len(x)) % _LEVEL_ROWS == row)) for row in range(min(len(x), _LEVEL_ROWS))
    ]
    all_moved = layers(-np.interp(edges, x, area))
    if contents.gauge_offset_mm is not None:  # the gauge's reading beside the tape's is one more
        misread.append(all_moved)
    influences += [
        stated("level", "mm", survey.uncertainty.level_mm, np.array(misread)),
        stated("dip", "mm", survey.uncertainty.dip_mm, all_moved),
        *_dip_rounding(contents, all_moved),
        Influence("interpolation", "1", _CURVE_SHARE, layers(np.abs(curve - np.interp(edges, x, volume)))),
    ]
    if footed:
        influences.append(Influence("first_dose", "m³", foot_error, layers(np.interp(edges, x[:2], [1.0, 0.0]))))
    return Capacity(int(edges[0]), terms, tuple(influences), tuple(notices))


def _dip_rounding(contents: Contents, all_moved: Floats) -> list[Influence]:
    """The dip that sets the gauge's zero is read to whole millimetres, and repeating it gives the same figure."""
    if contents.gauge_offset_mm is None:
        return []
    return [Influence("dip_rounding", "mm", 1 / math.sqrt(12), all_moved, "rectangular")]


def _foot(
    survey: Survey, contents: Contents, x: Floats, volume: Floats, power: float, name: str
) -> tuple[float, float, list[Notice]]:
    """What lies below the datum, as a share of the first point's volume, and its standard uncertainty in m³.

    The first point's volume and area are continued downwards as a power of the depth.
    """
    first, held = float(x[0]), float(volume[0])
    if first <= 0 or held <= 0:
        return 0.0, 0.0, []
    chord = float((volume[1] - held) / (x[1] - first))
    area = float(np.clip(_slopes_of(x, volume)[0], 0.3 * chord, 1.5 * chord))
    depth = power * held / max(area, 1e-12)
    residue = held * max(1 - first / depth, 0) ** power
    by_tangent = max(held - area * first, 0)
    # The first three levels set the tangent too, so their errors grow on the way down.
    reach = min(first / float(x[1] - first), 1.0)
    noise = area * survey.uncertainty.level_mm / COVERAGE_FACTOR * math.hypot(1 + 1.5 * reach, 2 * reach, reach / 2)
    error = math.hypot(residue - by_tangent, 0.05 * (held - residue), noise)
    starts_at_zero = bool(((contents.level_mm == 0) & (contents.volume_m3 <= 1e-12)).any())
    if depth - first < 2 + (0.2 * first if starts_at_zero else 0):  # nothing, within what the extrapolation can tell
        return 0.0, math.hypot(_residue_if_sloping(survey, first, held, area) or residue, 0.02 * held), []
    notices = []
    if first > _FIRST_LEVEL_QUERIED_MM or starts_at_zero:
        notices.append(
            notice(
                "first-dose-extrapolated",
                "{file} first reads a level at {level_mm:g} mm. Volumes below it are extrapolated, to {residue_m3:.4f} m³ "
                "at level 0. Add a row for the dose that just reaches the datum.",
                file=name,
                level_mm=first,
                residue_m3=residue,
            )
        )
    return residue / held, error, notices


def _residue_if_sloping(survey: Survey, first_mm: float, held_m3: float, area: float) -> float:
    """A lying tank may slope a little, and then its first litres form a wedge, which deepens as the power 2.5."""
    if survey.tank.shape != "horizontal":
        return 0.0
    return held_m3 * max(1 - first_mm * area / (2.5 * held_m3), 0) ** 2.5
